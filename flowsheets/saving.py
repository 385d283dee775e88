"""What a change of settings saves, and how sure that is."""

from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.simulation import Case
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged
from steamfit.solvers.sensitivity import Tangent


@dataclass
class Saving:
    """In the goal's SI unit. The sigma is NaN without a fit."""

    amount: float
    sigma: float


def savings(present: Case, best: Case, goal: str, settings: list[str]) -> tuple[Saving, dict[str, Saving]]:
    plant, record = present.plant, present.plant.fit
    index = plant.quantities[goal].index
    tangent = Tangent(plant.model, present.values, present.free, plant.indices(record.names)) if record else None

    def errors(values: np.ndarray) -> np.ndarray:
        """The goal's response to each independent error of the coefficients, with the settings as they are."""
        return tangent.at(values)[1][index] @ record.root if tangent and record else np.full(1, np.nan)

    def saving(values: np.ndarray) -> Saving:
        return Saving(present.values[index] - values[index], float(np.linalg.norm(at_present - errors(values))))

    at_present, by_lever = errors(present.values), {}
    # One lever alone may overstep a bound that the others would have cleared, such as a valve's least drop.
    lower = np.where((plant.model.lower == 0) & np.isinf(plant.model.upper), -np.inf, plant.model.lower)
    for name, lever in zip(settings, plant.indices(settings), strict=True):
        start = present.values.copy()
        start[lever] = best.values[lever]
        try:
            by_lever[name] = saving(solve(replace(present.problem(), start=start, lower=lower), warm=True).values[0])
        except NotConverged:
            by_lever[name] = Saving(np.nan, np.nan)
    return saving(best.values), by_lever
