"""Bring rows near their solutions side by side, by robust Gauss-Newton steps with the coefficients held.

Each row starts from the same point and takes its own steps, so no row depends on another. No wild reading can drag
it. What comes out is a place to linearise and a start for IPOPT, and never a result.
"""

from contextlib import suppress

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.status import start_in_service
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import SIDE_BY_SIDE

_MOST_STEPS = 20
_NEAR = 3.0  # sigmas: after a step that is no longer, the curvature of the equations is lost in the noise
_WIDTHS = np.geomspace(100, 3, 8)  # of Cauchy's loss in sigmas, narrowed so that a far start traps no sound reading


def first_points(plant: Plant, rows: Observations) -> np.ndarray:
    """A flowsheet has its design point, with each row's equipment in service. Plain equations do better on readings."""
    points = np.tile(plant.start, (len(rows), 1))
    for k, (point, usable) in enumerate(zip(points, rows.usable, strict=True)):
        if not plant.has_equipment:
            measured = usable & plant.free[plant.sensors.index]
            point[plant.sensors.index[measured]] = rows.values[k, measured]
        elif (switched := start_in_service(plant, rows[k], point)) is not None:
            point[:] = switched
    return points


def is_wild(plant: Plant, rows: Observations, values: np.ndarray) -> np.ndarray:
    """Readings that are further from these `values` of their sensors than any fault of a plant could take them."""
    sensors, (sigmas, sizes) = plant.sensors, ASSUME.wild
    scale = np.fmax(np.abs(values), plant.model.typical[sensors.index])
    is_far = np.abs(rows.values - values) > np.maximum(sigmas * sensors.sigmas_at(values), sizes * scale)
    return is_far & sensors.removable


def is_settled(plant: Plant, points: np.ndarray) -> np.ndarray:
    return ~np.isnan(points[..., plant.model.core]).any(axis=-1)


def stepped(plant: Plant, point: np.ndarray, step: np.ndarray) -> np.ndarray:
    """After a linear step, if that is short and keeps to the bounds."""
    model, scale = plant.model, plant.model.scale(point)
    beyond = np.abs(np.clip(point + step, model.lower, model.upper) - point - step)
    return point + step if ((beyond < 1e-6 * scale) & (np.abs(step) < 0.1 * scale))[model.core].all() else point


def settle(plant: Plant, rows: Observations, used: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A point for each row, or NaN where the steps lead nowhere. `start` has the coefficients."""
    points = np.full(start.shape, np.nan)
    with np.errstate(all="ignore"):
        for first in range(0, len(start), SIDE_BY_SIDE):
            own = slice(first, first + SIDE_BY_SIDE)
            with suppress(SolveError):
                points[own] = _settled(plant, rows[own], used[own], start[own])
    return points


def _settled(plant: Plant, rows: Observations, used: np.ndarray, start: np.ndarray) -> np.ndarray:
    model, sensors, points = plant.model, plant.sensors, start.copy()
    going, predicted = np.arange(len(start)), np.full(used.shape, np.inf)
    for _ in range(_MOST_STEPS):
        now = points[going]
        origins, directions, _ = plant.tangent_to_nothing.at_each(now)
        scale, read = model.scale(now), origins[:, sensors.index]
        units = np.maximum(sensors.sigmas_at(read), 1e-6 * scale[:, sensors.index])
        counted = used[going] & ~is_wild(plant, rows[going], read)
        residuals = np.where(counted, rows.values[going] - read, 0) / units
        design = directions[:, sensors.index] * (counted / units)[:, :, None]
        steps = _robust_steps(design, residuals, sensors.removable)
        steps /= np.maximum(2 * np.abs(steps).max(axis=1, keepdims=True, initial=0), 1)  # half a value's size at most
        wanted = origins + np.einsum("kij,kj->ki", directions, steps)
        moved = np.clip(wanted, now + 0.9 * (model.lower - now), now + 0.9 * (model.upper - now))
        points[going] = np.where(plant.free, moved, now)
        # A bound may keep a row from the point that it wants. That point then stays where it is.
        read = wanted[:, sensors.index]
        change = np.minimum(np.abs(read - now[:, sensors.index]), 10 * np.abs(read - predicted[going])) / units
        predicted[going], length = read, change.max(axis=1, initial=0)
        points[going[np.isnan(length)]] = np.nan
        if not len(going := going[length > _NEAR]):
            break
    points[going] = np.nan
    return points


def _robust_steps(design: np.ndarray, residuals: np.ndarray, robust: np.ndarray) -> np.ndarray:
    """By iteratively reweighted least squares. What the readings leave open stays where it is."""
    steps, left, damping = np.zeros((len(design), design.shape[2], 1)), residuals, np.eye(design.shape[2])
    for width in _WIDTHS:
        weighted = design.transpose(0, 2, 1) * np.where(robust, 1 / (1 + (left / width) ** 2), 1)[:, None]
        steps = np.linalg.solve(np.nan_to_num(weighted @ design) + damping, weighted @ residuals[:, :, None])
        left = residuals - (design @ steps)[:, :, 0]
    return steps[:, :, 0]
