"""Carry the errors of a fit, and of a reconciled baseline, to a case that is worked out from them."""

from collections.abc import Collection

import numpy as np

from steamfit.flowsheets.simulation import Case
from steamfit.solvers.sensitivity import Tangent


class Propagation:
    """For cases that hold the same values as `case`. Those come from `base`, but for the `exact` ones that were set.

    Errors are matrices with a line for each of the model's values, and a column for each independent error.
    """

    def __init__(self, base: Case, case: Case, exact: Collection[str]) -> None:
        plant, errors = base.plant, base.errors
        if errors is None:
            errors = np.zeros((plant.model.size, len(plant.fit.names) if plant.fit else 0))
            if plant.fit:
                errors[plant.indices(plant.fit.names)] = plant.fit.root
            if plant.solved and {*case.held} - {*base.held, *exact}:  # a result is held at the baseline's value
                errors = Propagation(base, base, ()).at(base.values)
        self.of_held = np.nan_to_num(errors) * ~case.free[:, None]
        self.of_held[plant.indices(exact)] = 0
        self._uncertain = np.flatnonzero(self.of_held.any(axis=1))
        self._tangent = Tangent(plant.model, case.values, case.free, self._uncertain) if len(self._uncertain) else None

    def at(self, values: np.ndarray, also_exact: int | None = None) -> np.ndarray:
        if self._tangent is None:
            return self.of_held
        return self._tangent.at(values)[1] @ (self.of_held[self._uncertain] * (self._uncertain != also_exact)[:, None])
