"""Checks on a fit: how well it predicts a condition that it has not seen, and whether other starts agree with it."""

from dataclasses import replace

import numpy as np

from steamfit.flowsheets.simulation import with_parameters
from steamfit.identification.campaign import Campaign, Point, parameter_sizes
from steamfit.identification.joint import converged
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.problem import NotConverged
from steamfit.solvers.progress import counted

_SPREAD = 0.3  # of a coefficient's size, for the other starts


def leave_one_out(campaign: Campaign, start: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Each reading's deviation in sigmas, when its condition is reconciled with coefficients fitted to the others.

    `start` must not come from the full fit, or what the others leave open would be filled in from the one left out.
    NaN where a reading is not used or a solve failed.
    """
    deviations = np.full(used.shape, np.nan)
    for condition, in_use in counted("Leaving each condition out", list(enumerate(used))):
        others = np.arange(len(used)) != condition
        try:
            point = converged(campaign.subset(others), start[others], used[others])
        except NotConverged:
            continue
        plant = with_parameters(campaign.plant, dict(zip(campaign.names, point.values[0, campaign.index], strict=True)))
        row = campaign.observations[condition].without(~in_use)
        estimate = Reconciler(replace(plant, fit=None), keep_all=True).reconcile(row)
        deviations[condition] = (row.values - estimate.values[plant.sensors.index]) / row.sigmas
    return deviations


def other_starts(campaign: Campaign, start: np.ndarray, used: np.ndarray, count: int) -> list[Point | None]:
    """Least squares from seeded random coefficients. None where it did not converge."""
    model, index, random = campaign.plant.model, campaign.index, np.random.default_rng(0)
    own, sizes = campaign.plant.start[index], parameter_sizes(campaign.plant, campaign.names)
    found = list[Point | None]()
    low = np.maximum(model.lower[index], own - _SPREAD * sizes)
    high = np.minimum(model.upper[index], own + _SPREAD * sizes)
    for _ in counted("Other starts", range(count)):
        moved = start.copy()
        moved[:, index] = random.uniform(low, high)
        try:
            found.append(converged(campaign, campaign.least_squares(moved, used), used))
        except NotConverged:
            found.append(None)
    return found
