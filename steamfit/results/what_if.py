"""The result of `simulate`: cases beside their baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.simulation import Case, closure, exceeded_limits
from steamfit.loading.cases import extrapolations
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.results.operation import control_table, operation_json, saturations
from steamfit.solvers.errors import SolveError, listing


class Simulation(RowsResult):
    """What `simulate` returns. Each row is a case."""

    command = "simulate"

    def __init__(
        self,
        base: Case,
        base_label: str,
        labels: Sequence[str],
        estimates: Sequence[Estimate],
        changes: list[dict[str, float]],
        swept: list[str],
        notes: Sequence[str],
        cases: Sequence[Case | None] = (),
    ) -> None:
        super().__init__(base.plant, labels, estimates, notes)
        self._base, self._changes, self._cases = base, changes, list(cases) or [None] * len(labels)
        self.baseline_label, self.swept = base_label, swept

    @property
    def settings(self) -> pd.DataFrame:
        """What was set in each row, in its own unit."""
        return pd.DataFrame([self._set_in(row) for row in range(len(self.labels))], self._tables.index)

    def _set_in(self, row: int) -> dict[str, float]:
        return {name: self.plant.quantities[name].unit.from_si(value) for name, value in self._changes[row].items()}

    @property
    def baseline(self) -> pd.Series:
        """Every variable before the changes. NaN if the plant file alone does not fix them."""
        known = self.plant.solved or self._base.values is not self.plant.start
        return pd.Series(
            {name: self.plant.value(name, self._base.values) if known else np.nan for name in self.plant.reported}
        )

    def comparison(self, row: int | str = 0) -> pd.DataFrame:
        """The headline quantities and whatever was set, beside the baseline.

        Args:
            row: A case's number or label.
        """
        position, plant = self._position(row), self.plant
        names = list(dict.fromkeys([*self._changes[position], *self._tables.headline(position).index]))
        estimate, units = self.estimates[position], [plant.quantities[name].unit for name in names]
        table = pd.DataFrame(
            {"value": [plant.value(name, estimate.values) for name in names]}, pd.Index(names, name="quantity")
        )
        if plant.fit:
            table["sigma"] = estimate.sigmas[plant.indices(names)] / [unit.factor for unit in units]
        if self._changes[position] and self.baseline.notna().any():
            table.insert(0, "baseline", [plant.value(name, self._base.values) for name in names])
            table["change"] = (table["value"] - table["baseline"]).round(9)
        return table.assign(unit=[unit.name for unit in units])

    def controls(self, row: int | str = 0) -> pd.DataFrame:
        """Each control by its lever, with its `state`: holding, lower end, upper end, manual or out of service.

        Args:
            row: A case's number or label.
        """
        if (case := self._cases[self._position(row)]) is None:
            raise SolveError(f"row {row} has no solution.")
        return control_table(case)

    def verdict(self) -> list[Statement]:
        plant, said = self.plant, []
        solved = [(label, e.values) for label, e in zip(self.labels, self.estimates, strict=True) if e.status == "ok"]
        if solved:
            gaps = [abs(gap) for _, values in solved for gap in closure(plant, values).values()]
            closing = f" Mass and energy close to {max(*gaps, 1e-16):.0e}." if gaps else ""
            if max(gaps, default=0) > 1e-6:
                closing = (
                    f" But mass or energy is out of balance by {max(gaps):.2%}: a block does not account for some."
                )
            what = (
                f"{len(solved)} of {len(self.labels)} cases of {plant.name}"
                if self.swept
                else f"{plant.name} at {self.labels[0]}"
            )
            said.append(Statement("good" if max(gaps, default=0) < 1e-6 else "warning", f"Solved {what}.{closing}"))
        said += [
            Statement("bad", f"{label}: {e.message}")
            for label, e in zip(self.labels, self.estimates, strict=True)
            if e.status != "ok"
        ][:10]
        warnings, cases = [], dict(zip(self.labels, self._cases, strict=True))
        for label, values in solved:
            where = f"{label}: " if self.swept else ""
            at_ends = saturations(case) if (case := cases[label]) else []
            warnings += [where + text for text in plant.implausible(values) + at_ends + exceeded_limits(plant, values)]
            if outside := extrapolations(plant, values, [*self._changes[0], str(plant.load)]):
                warnings.append(
                    f"{where}Outside the conditions that were identified: {listing(outside, separator='; ')}."
                )
        if len(warnings) > 10:
            warnings[10:] = [f"{len(warnings) - 10} more warnings of these kinds."]
        return said + [Statement("warning", text) for text in warnings]

    def summary(self) -> dict[str, pd.DataFrame]:
        if self.swept:
            headline = [name for name in self._tables.headline(0).index if name not in self.swept]
            chosen = [name for name in headline if name in _SWEEP_COLUMNS or name in self.plant.file.variables][:8]
            table = pd.concat([self.settings[self.swept], self.values[chosen]], axis="columns")
            return {"Cases": table.rename(columns=self.plant.header).reset_index(drop=True)}
        controls = {"Controls": self.controls()} if self.plant.controls else {}
        return {"Results": self.comparison(), **controls, "Streams": self.streams().drop(columns="fluid")}

    def tables(self) -> dict[str, pd.DataFrame]:
        tests = ["objective", "dof", "limit", "passed", "removed"]
        results = self._tables.main().drop(columns=tests).dropna(axis="columns", how="all")
        settings = self.settings.rename(columns=self.plant.header)
        results = pd.concat([settings.drop(columns=results.columns, errors="ignore"), results], axis="columns")
        for control in self.plant.controls:
            states = [case and control_table(case).loc[control.lever, "state"] for case in self._cases]
            results[f"{control.lever} control"] = states
        if self.swept:
            return {"results": results}
        controls = {"controls": self.controls()} if self.plant.controls else {}
        return {"results": results, "comparison": self.comparison(), "streams": self.streams(), **controls}

    def _row_json(self, row: int) -> dict[str, Any]:
        estimate = self.estimates[row]
        entry: dict[str, Any] = {"set": self._set_in(row)}
        if case := self._cases[row]:
            entry |= operation_json(case)
        if estimate.status == "ok":
            entry["closure"] = closure(self.plant, estimate.values)
            entry["exceeded_limits"] = exceeded_limits(self.plant, estimate.values)
            entry["streams"] = self.streams(row).rename(columns=lambda header: header.split(" ")[0]).to_dict("index")
        return entry

    def _json(self) -> dict[str, Any]:
        return super()._json() | {"baseline": {"label": self.baseline_label, "variables": self.baseline.to_dict()}}


_SWEEP_COLUMNS = "gross_power", "net_power", "heat_rate", "specific_fuel", "utilisation", "operating_cost"
