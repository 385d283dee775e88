"""The result of `optimize --baseline all`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.optimisation import Optimum, Request
from steamfit.flowsheets.plant import Plant
from steamfit.loading.cases import extrapolations
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.savings import OUTSIDE, Optimization
from steamfit.solvers.errors import listing

_LISTED_ROWS = 20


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
        self.saving_percent, self.saving_sigma_percent = self.cases[["saving_percent", "saving_sigma_percent"]].mean()

    def _estimate(self, row: int) -> Estimate:
        estimate, baseline = super()._estimate(row), self._baselines[row]
        return replace(estimate, status=baseline.status) if baseline and baseline.status != "ok" else estimate

    @property
    def cases(self) -> pd.DataFrame:
        """Also whether the baseline's readings agreed with the model, and which were set aside."""
        tags = self.plant.sensors.tags
        return super().cases.assign(
            baseline_passed=pd.array([b.passed if b else None for b in self._baselines], "boolean"),
            baseline_removed=[", ".join(tags[k] for k in b.removed) if b else "" for b in self._baselines],
        )

    def _optima(self) -> Iterator[tuple[int, Optimum]]:
        return ((row, outcome) for row, outcome in enumerate(self._outcomes) if not isinstance(outcome, str))

    def _present_and_best(self, name: str) -> np.ndarray:
        found = np.full((2, len(self.labels)), np.nan)
        for row, optimum in self._optima():
            found[:, row] = [self.plant.value(name, c.values) if c else np.nan for c in (optimum.present, optimum.best)]
        return found

    def verdict(self) -> list[Statement]:
        plant, savings, said = self.plant, self.cases["saving_percent"].dropna(), []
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
            "The present settings cannot be compared": lambda optimum, _: optimum.present is None,
            "The readings and the model disagree, so the baseline is doubtful,": lambda _, b: b.passed is False,
            "Some inputs are not measured, and are assumed to be near the plant file's,": lambda _, b: np.isnan(
                b.values[plant.indices(plant.inputs)]
            ).any(),
            OUTSIDE: lambda optimum, _: extrapolations(plant, optimum.best.values),
        }
        for words, applies in doubts.items():
            if labels := [
                self.labels[row] for row, optimum in self._optima() if applies(optimum, self._baselines[row])
            ]:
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

    def _row_json(self, row: int) -> dict[str, Any]:
        entry, baseline = super()._row_json(row), self._baselines[row]
        if baseline is None:
            return entry
        return entry | {"removed": [self.plant.sensors.tags[k] for k in baseline.removed], "passed": baseline.passed}

    def _json(self) -> dict[str, Any]:
        return super()._json() | {"command": "optimize"}

    def extra_figures(self) -> dict[str, Any]:
        from steamfit.reports.by_group import saving_figures

        load = next((name for name in (*self._request.hold, self.plant.load) if name), None)
        along = pd.Series(np.arange(len(self.labels)) + 1, name="row")
        if load:
            along = pd.Series(self._present_and_best(load)[1], name=self.plant.header(load))
        levers = {self.plant.header(name): self._present_and_best(name) for name in self._request.levers}
        return saving_figures(self.cases["saving_percent"], levers, along) if any(self._optima()) else {}
