"""What a change of settings saves, and how sure that is."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.simulation import Case
from steamfit.flowsheets.uncertainty import Propagation
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Problem, Solution


@dataclass
class Saving:
    """In the goal's SI unit. The sigma is NaN without a fit."""

    amount: float
    sigma: float


def savings(
    base: Case, present: Case, optimum: tuple[Problem, Solution], goal: str, settings: list[str], exact: Collection[str]
) -> tuple[Saving, dict[str, Saving]]:
    """In all, and of moving each lever alone. The names in `exact` were set by the user, and so have no error.

    The errors of the coefficients and of the baseline's state move the present goal and the best one alike, and
    what is left over is the saving's.
    """
    plant, (problem, solution) = present.plant, optimum
    index, model, best = plant.quantities[goal].index, plant.model, solution.values[0]
    errors = Propagation(base, present, exact)
    at_present = errors.at(present.values)[index]

    def saving(values: np.ndarray, moved: np.ndarray) -> Saving:
        sigma = np.linalg.norm(at_present - moved) if plant.fit else np.nan
        return Saving(present.values[index] - values[index], float(sigma))

    # One lever alone may overstep a bound that the others would have cleared, such as a valve's least drop.
    lower, by_lever = np.where((model.lower == 0) & np.isinf(model.upper), -np.inf, model.lower), {}
    for name, lever in zip(settings, plant.indices(settings), strict=True):
        start = present.values.copy()
        start[lever] = best[lever]
        try:
            values = solve(replace(present.problem(), start=start, lower=lower), warm=True).values[0]
            by_lever[name] = saving(values, errors.at(values, also_exact=lever)[index])
        except NotConverged:
            by_lever[name] = Saving(np.nan, np.nan)

    # The optimum moves with what is held, along the limits that bind. Its multipliers say what that costs.
    pulls = solution.jacobian[0] * solution.row_multipliers[0, model.jacobian_rows]
    slopes = np.bincount(model.jacobian_columns, np.nan_to_num(pulls), model.size) * ~problem.free
    return saving(best, slopes @ errors.of_held(best)), by_lever
