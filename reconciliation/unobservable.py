"""Hold still what no sensor sees, so that a solver cannot wander there."""

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import LinearFit, leading_rows
from steamfit.reconciliation.problem import EstimationProblem


class Unobservable:
    """For each set of sensors in use, as few values as pin down what they leave open. A problem regularises these."""

    def __init__(self, plant: Plant) -> None:
        self._plant, point = plant, plant.reference
        self._about = plant.tangent_to_nothing.at(point)[0], plant.model.scale(point), plant.sensors
        self._found: dict[bytes, np.ndarray] = {}

    def regularise(self, problem: EstimationProblem, copy: int, row: Observations, used: np.ndarray) -> np.ndarray:
        """Returns the values' indices."""
        model, key = self._plant.model, used.tobytes()
        if key not in self._found:
            if len(self._found) > 1000:
                self._found.clear()
            blind = LinearFit(*self._about, row.sigmas, used).blind
            self._found[key] = leading_rows(blind[: model.size - len(model.outputs)])
        index = self._found[key]
        problem.regularise(problem.positions(copy, index), model.scale(problem.start[copy])[index])
        return index
