"""Carry the errors of a fit, and of a reconciled baseline, to a case that is worked out from them."""

from collections.abc import Collection

import numpy as np

from steamfit.flowsheets.model_error import shapes_at
from steamfit.flowsheets.simulation import Case
from steamfit.solvers.sensitivity import Tangent


class Propagation:
    """For cases that hold the same values as `case`. Those come from `base`, but for the `exact` ones that were set.

    Errors are matrices with a line for each of the model's values, and a column for each independent error. The first
    columns are the baseline's: one for each error of its terms, and one for their mean, which no case applies.
    """

    def __init__(self, base: Case, case: Case, exact: Collection[str]) -> None:
        plant = self._plant = base.plant
        self._base, self._is_uncertain = base, ~case.free
        self._is_uncertain[plant.indices(exact)] = False
        errors = self._of_laws(base.values)
        if base.errors is not None:
            errors = np.hstack([0 * errors, np.nan_to_num(base.errors)])
        elif plant.solved and {*case.held} - {*base.held, *exact}:  # a result is held at the baseline's value
            errors = Propagation(base, base, ()).at(base.values)
        self._at_base = errors
        self._uncertain = np.flatnonzero(self.of_held(base.values).any(axis=1))
        self._tangent = Tangent(plant.model, case.values, case.free, self._uncertain) if len(self._uncertain) else None

    def _of_laws(self, values: np.ndarray) -> np.ndarray:
        """The coefficients' errors at the load and weather of this point."""
        plant, baseline = self._plant, self._plant.baseline
        if baseline is None:
            return np.zeros((plant.model.size, 0))
        summing = baseline.summing(shapes_at(plant, baseline.span, values))[: len(baseline.names)]
        errors = np.zeros((plant.model.size, baseline.root.shape[1] + 1))
        errors[plant.indices(baseline.names)] = np.column_stack([summing @ baseline.root, summing @ baseline.mean])
        return errors

    def of_held(self, values: np.ndarray) -> np.ndarray:
        errors, moved = self._at_base.copy(), self._of_laws(values) - self._of_laws(self._base.values)
        errors[:, : moved.shape[1]] += moved
        return errors * self._is_uncertain[:, None]

    def at(self, values: np.ndarray, also_exact: int | None = None) -> np.ndarray:
        errors = self.of_held(values)
        if self._tangent is None:
            return errors
        return self._tangent.at(values)[1] @ (errors[self._uncertain] * (self._uncertain != also_exact)[:, None])
