"""Many rows, linearised side by side: what their readings show once each row's own unknowns have been fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.baseline import Baseline
from steamfit.flowsheets.model_error import shapes_at
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import SEEN
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import Tangent


@dataclass
class Checks:
    """Arrays have a line for each row, and then one for each sensor. SI units.

    `directions` and `effects` are those of a `Tangent`. After the sensors they have lines for other watched values.
    """

    plant: Plant
    points: np.ndarray
    used: np.ndarray
    residuals: np.ndarray
    units: np.ndarray  # the stated sigmas at the model's values, in which offsets are counted
    directions: np.ndarray
    effects: np.ndarray

    @classmethod
    def at(
        cls,
        plant: Plant,
        tangent: Tangent,
        rows: Observations,
        used: np.ndarray,
        points: np.ndarray,
        watched: Sequence[int] | np.ndarray = (),
    ) -> "Checks":
        index, count = np.append(plant.sensors.index, watched).astype(int), len(plant.sensors)
        # Condensate lies at the corner of its temperature. Just below it, rounding cannot choose the side.
        below = points.copy()
        below[
            :, plant.indices(f"{name}.outlet.h" for name, part in plant.parts.items() if part.kind == "condenser")
        ] -= 2e3
        with np.errstate(all="ignore"):
            origins, directions, effects = tangent.at_each(below, index)
        if not np.isfinite(origins[:, :count].sum() + directions[:, :count].sum() + effects[:, :count].sum()):
            raise SolveError("A measured quantity has no value or no slope here. Give bounds or guesses.")
        points = points.copy()
        points[:, index] = origins
        read = origins[:, :count]
        residuals, units = np.where(used, rows.values - read, 0), plant.sensors.sigmas_at(read)
        return cls(plant, points, used, residuals, units, directions, effects)

    def without(self, readings: np.ndarray) -> "Checks":
        return replace(self, used=self.used & ~readings, residuals=np.where(readings, 0, self.residuals))

    @property
    def read(self) -> np.ndarray:
        """The effects on the readings alone."""
        return self.effects[:, : self.used.shape[1]]

    @cached_property
    def _sizes(self) -> np.ndarray:
        """Near the sigmas, but with no exact sensor so heavy that it hides the others."""
        return np.maximum(self.units, 1e-4 * self.plant.model.scale(self.points)[:, self.plant.sensors.index])

    @cached_property
    def _projector(self) -> np.ndarray:
        """It takes from a change of the readings, in their sizes, all that another state could do."""
        moves = self.directions[:, : self.used.shape[1]] * (self.used / self._sizes)[:, :, None]
        basis, strengths, _ = np.linalg.svd(moves, full_matrices=False)
        basis = basis * (strengths > SEEN * strengths.max(axis=1, keepdims=True, initial=1e4))[:, None]
        return diagonal(self.used) - basis @ basis.transpose(0, 2, 1)

    @cached_property
    def dof(self) -> np.ndarray:
        return np.einsum("kii->k", self._projector).round().astype(int)

    def scatter(self, sigmas: np.ndarray) -> np.ndarray:
        """The covariance of random errors with these sigmas."""
        sigmas = np.where(self.used, sigmas, 0)
        return self.plant.sensors.correlation * sigmas[:, :, None] * sigmas[:, None, :]

    def whitening(self, covariance: np.ndarray) -> tuple[np.ndarray, float]:
        """Matrices that turn changes of the readings into independent checks, and the log of the noise's volume."""
        projector, identity = self._projector, np.eye(self.used.shape[1])
        noise = projector @ (covariance / self._sizes[:, :, None] / self._sizes[:, None, :]) @ projector
        # What is projected out gets a variance of one, which changes nothing but lets the matrix be factored.
        floor = 1e-12 * np.abs(noise).max(axis=(1, 2), keepdims=True, initial=1)
        triangle = np.linalg.cholesky(noise + identity - projector + floor * identity)
        volume = 2 * np.log(np.einsum("kii->ki", triangle)).sum()
        return np.linalg.solve(triangle, projector) / self._sizes[:, None, :], float(volume)

    @cached_property
    def refit(self) -> tuple[np.ndarray, np.ndarray]:
        """By plain least squares: how the watched values follow the readings, and their variances."""
        count, weights = self.used.shape[1], (self.used / self._sizes)[:, :, None]
        design, watched = self.directions[:, :count] * weights, self.directions[:, count:]
        solved = np.linalg.solve(outer(design.transpose(0, 2, 1)) + np.eye(design.shape[2]), watched.transpose(0, 2, 1))
        return ((design * weights) @ solved).transpose(0, 2, 1), np.einsum("kwd,kdw->kw", watched, solved)

    def of_terms(self, baseline: Baseline, effects: np.ndarray) -> np.ndarray:
        """What each of a baseline's terms does to the readings. `effects` are those of its coefficients."""
        sources = np.concatenate([effects, diagonal(self.units)], axis=2)
        return (
            sources[:, :, baseline.source] * shapes_at(self.plant, baseline.span, self.points)[:, None, baseline.shape]
        )


def diagonal(lines: np.ndarray) -> np.ndarray:
    """A diagonal matrix for each line."""
    return lines[:, :, None] * np.eye(lines.shape[1])


def outer(columns: np.ndarray) -> np.ndarray:
    """For each row, the covariance of errors of which each column is one sigma."""
    return columns @ columns.transpose(0, 2, 1)
