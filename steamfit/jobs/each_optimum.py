"""The work behind `optimize`: one optimum for each case of a sweep, or for each row of data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from steamfit.batch.work import Work
from steamfit.flowsheets.optimisation import Binding, Optimum, Request, optimise
from steamfit.flowsheets.saving import Saving
from steamfit.flowsheets.simulation import Case
from steamfit.jobs.each_row import Reconciling, Row
from steamfit.reconciliation.estimate import Estimate


def with_plant(optimum: Optimum, plant: Any) -> Optimum:
    """An optimum travels without its plant and its baseline's errors, which are far larger."""
    present = optimum.present and replace(optimum.present, plant=plant, errors=None)
    return replace(optimum, present=present, best=replace(optimum.best, plant=plant, errors=None))


@dataclass
class Sweeping(Work):
    base: Case
    request: Request

    title = "Optimising cases"
    outcomes = Optimum, Case, Saving, Binding

    def __call__(self, changes: Mapping[str, float]) -> Optimum:
        return with_plant(optimise(self.base, self.request, changes), None)


@dataclass
class OptimisingRows(Work):
    """Each row is reconciled afresh, just as if it were the only baseline."""

    reconciling: Reconciling
    request: Request
    changes: Mapping[str, float]

    title = "Optimising rows"
    outcomes = Reconciling.outcomes + Sweeping.outcomes

    def __call__(self, row: Row) -> tuple[Estimate, Optimum | None]:
        baseline = self.reconciling(row)
        if baseline.point is None:
            return baseline, None
        base = self.reconciling.reconciler.case(baseline)
        return baseline, Sweeping(base, self.request)(self.changes)
