"""`optimize --baseline all`: the best settings for every row of the data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from flowsheets.optimisation import Optimum, Request, optimise
from flowsheets.plant import Plant
from flowsheets.simulation import design_case
from reconciliation.estimate import Estimate
from solvers.errors import SolveError, listing
from steamfit.batch.optimising import OptimisingRows, with_plant
from steamfit.batch.reconciling import Reconciling, Rows
from steamfit.batch.running import Batch
from steamfit.batch.screening import screen
from steamfit.batch.work import Failure
from steamfit.cases import extrapolations, solved
from steamfit.data import Readings
from steamfit.results import Statement
from steamfit.verbs.optimization import OUTSIDE, Optimization

_LISTED_ROWS = 20


def optimize_rows(
    plant: Plant, request: Request, changes: Mapping[str, float], readings: Readings, batch: Batch
) -> "OptimizedRows":
    with suppress(SolveError):
        optimise(solved(design_case(plant)), request, changes)  # refuses a bad request before the long run
    screened = screen(plant, readings)
    values = screened.readings.values.to_numpy(float)
    rows = Rows(values, np.zeros(values.shape, bool), screened.frozen, screened.stopped)
    work, baselines, outcomes = OptimisingRows(Reconciling(plant), request, changes), [], list[Optimum | str]()
    for outcome in batch.map(work, rows, plant, request, changes, *rows.arrays):
        baseline, optimum = (None, None) if isinstance(outcome, Failure) else outcome
        baselines.append(baseline)
        outcomes.append(with_plant(optimum, plant) if optimum else (baseline or outcome).message)
    result = OptimizedRows(plant, request, readings.labels, outcomes, baselines, screened.readings.notes)
    batch.finish(result)
    return result


class OptimizedRows(Optimization):
    """`saving_percent` and its sigma are means over the rows, as all rows share the errors of the coefficients."""

    command = "optimize --baseline all"  # a report has other figures for it

    def __init__(
        self,
        plant: Plant,
        request: Request,
        labels: Sequence[str],
        outcomes: Sequence[Optimum | str],
        baselines: Sequence[Estimate | None],
        notes: Sequence[str],
    ) -> None:
        self._baselines = baselines
        super().__init__(plant, request, labels, outcomes, [], notes)
        for estimate, baseline in zip(self.estimates, baselines, strict=True):
            if baseline and baseline.status != "ok":
                estimate.status = baseline.status
        self.saving_percent, self.saving_sigma_percent = self.cases[["saving_percent", "saving_sigma_percent"]].mean()

    @property
    def cases(self) -> pd.DataFrame:
        """Also whether the baseline's readings agreed with the model, and which were set aside."""
        tags = self.plant.sensors.tags
        return super().cases.assign(
            baseline_passed=pd.array([b.passed if b else None for b in self._baselines], "boolean"),
            baseline_removed=[", ".join(tags[k] for k in b.removed) if b else "" for b in self._baselines],
        )

    def _optima(self) -> dict[int, Optimum]:
        return {row: outcome for row, outcome in enumerate(self._outcomes) if not isinstance(outcome, str)}

    def _present_and_best(self, name: str) -> np.ndarray:
        found = np.full((2, len(self.labels)), np.nan)
        for row, optimum in self._optima().items():
            found[:, row] = [self.plant.value(name, c.values) if c else np.nan for c in (optimum.present, optimum.best)]
        return found

    def verdict(self) -> list[Statement]:
        plant, optima, savings, said = self.plant, self._optima(), self.cases["saving_percent"].dropna(), []
        if len(savings):
            spread = f" +/- {self.saving_sigma_percent:.2g}" if np.isfinite(self.saving_sigma_percent) else ""
            text = (
                f"Over {len(savings)} of {len(self.labels)} rows, the best settings lower {self.goal} by a mean of "
                f"{self.saving_percent:.3g}{spread}%, from {savings.min():.3g}% to {savings.max():.3g}%."
            )
            clear = self.saving_percent > 2 * np.nan_to_num(self.saving_sigma_percent)
            said.append(Statement("good" if clear else "warning", text))
        if failed := [row for row, estimate in enumerate(self.estimates) if estimate.status == "failed"]:
            rows = listing((self.labels[row] for row in failed), 5)
            said.append(Statement("bad", f"No optimum for {rows}. In the first: {self.estimates[failed[0]].message}"))
        doubts = {
            "The present settings cannot be compared": lambda row, _: optima[row].present is None,
            "The readings and the model disagree, so the baseline is doubtful,": lambda _, b: b.passed is False,
            "Some inputs are not measured, and are assumed to be near the plant file's,": lambda _, b: np.isnan(
                b.values[plant.indices(plant.inputs)]
            ).any(),
            OUTSIDE: lambda row, _: extrapolations(plant, optima[row].best.values),
        }
        for words, applies in doubts.items():
            if labels := [self.labels[row] for row in optima if applies(row, self._baselines[row])]:
                said.append(Statement("warning", f"{words} in: {listing(labels, 5)}."))
        return said + self._fit_verdict()

    def summary(self) -> dict[str, pd.DataFrame]:
        plant, lines = self.plant, {}
        for name in [*self._request.levers, self.goal]:
            present, best = map(pd.Series, self._present_and_best(name))
            lines[name] = present.median(), best.median(), best.min(), best.max(), plant.quantity(name).unit.name
        columns = ["median present", "median best", "lowest best", "highest best", "unit"]
        levers = pd.DataFrame(lines.values(), pd.Index(lines, name="quantity"), columns)
        listed = {f"{plant.header(self.goal)} by row": self.cases} if len(self.labels) <= _LISTED_ROWS else {}
        return {"Levers over all rows": levers} | listed

    def _json(self) -> dict[str, Any]:
        document, cases = super()._json(), self.cases
        for entry, baseline, passed in zip(document["rows"], self._baselines, cases["baseline_passed"], strict=True):
            removed = [self.plant.sensors.tags[k] for k in baseline.removed] if baseline else []
            entry |= {"removed": removed, "passed": None if pd.isna(passed) else bool(passed)}
        return document | {"command": "optimize"}

    def extra_figures(self) -> dict[str, Any]:
        from steamfit.batch.figures import saving_figures

        load = next((name for name in (*self._request.hold, self.plant.load) if name), None)
        along = pd.Series(np.arange(len(self.labels)) + 1, name="row")
        if load:
            along = pd.Series(self._present_and_best(load)[1], name=self.plant.header(load))
        levers = {self.plant.header(name): self._present_and_best(name) for name in self._request.levers}
        return saving_figures(self.cases["saving_percent"], levers, along) if self._optima() else {}
