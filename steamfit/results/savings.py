"""The result of `optimize`."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.batch.computed import Computed
from steamfit.flowsheets.optimisation import Optimum
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.request import Request
from steamfit.flowsheets.simulation import exceeded_limits
from steamfit.loading.cases import as_estimate, extrapolations
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.results.operation import control_table, operation_json, saturations
from steamfit.solvers.errors import SolveError, listing
from steamfit.tables.rows import RowTables

_LISTED_CASES = 20
OUTSIDE = "The optimum lies outside the conditions that were identified"


class Optimization(RowsResult):
    """Each row is a best state. Tables of one row are of the first unless `row` says otherwise."""

    command = "optimize"

    def __init__(
        self,
        plant: Plant,
        request: Request,
        labels: Sequence[str],
        outcomes: Sequence[Optimum | str],
        swept: list[str],
        notes: Sequence[str],
    ) -> None:
        super().__init__(plant, labels, Computed(len(outcomes), self._estimate), notes)
        self._request, self._outcomes = request, outcomes
        self.goal, self.swept = request.goal, swept
        #: Of the first row, against the present settings, with one standard deviation from the fit's covariance.
        self.saving_percent, self.saving_sigma_percent = self.cases[["saving_percent", "saving_sigma_percent"]].iloc[0]

    def _estimate(self, row: int) -> Estimate:
        if isinstance(outcome := self._outcomes[row], str):
            return as_estimate(self.plant, None, message=outcome)
        return as_estimate(self.plant, outcome.best.values)

    def _optimum(self, row: int | str) -> Optimum:
        outcome = self._outcomes[self._position(row)]
        if isinstance(outcome, str):
            raise SolveError(outcome)
        return outcome

    def _percent(self, optimum: Optimum, amount: float) -> float:
        reference = abs(self.plant.value(self.goal, (optimum.present or optimum.best).values))
        return 100 * amount / self.plant.quantities[self.goal].unit.factor / reference if reference else np.nan

    @property
    def cases(self) -> pd.DataFrame:
        """For each row: what was swept or held, the goal at the present and the best settings, and the saving."""
        return self._cases.copy()

    @cached_property
    def _cases(self) -> pd.DataFrame:
        plant, shown, lines = self.plant, list(dict.fromkeys([*self.swept, *self._request.hold])), []
        for o in self._outcomes:
            if isinstance(o, str):
                lines.append([np.nan] * (len(shown) + 4))
                continue
            goals = (
                plant.value(self.goal, o.present.values) if o.present else np.nan,
                plant.value(self.goal, o.best.values),
            )
            savings = self._percent(o, o.total.amount), self._percent(o, o.total.sigma)
            lines.append([*(plant.value(name, o.best.values) for name in shown), *goals, *savings])
        columns = [*shown, "present", "best", "saving_percent", "saving_sigma_percent"]
        return pd.DataFrame(lines, pd.Index(self.labels, name="label", dtype=str), columns)

    def comparison(self, row: int | str = 0) -> pd.DataFrame:
        """The present and the best state side by side: levers, limited quantities, then results.

        Args:
            row: A case's number or label.
        """
        optimum, plant, request = self._optimum(row), self.plant, self._request
        roles = {name: "lever" if name in optimum.settings else "follows" for name in request.levers}
        roles |= dict.fromkeys(request.hold, "held") | {self.goal: "minimised"}
        for role, names in (("limited", request.limits), ("result", [*plant.file.variables, *plant.indicators])):
            roles |= {name: role for name in names if name not in roles}
        lines = []
        for name, role in roles.items():
            unit, ends = plant.quantities[name].unit, {**request.levers, **request.limits}.get(name, (np.nan, np.nan))
            present = plant.value(name, optimum.present.values) if optimum.present else np.nan
            best = plant.value(name, optimum.best.values)
            if abs(best) <= 1e-6 * abs(np.nan_to_num(present)) and name != self.goal:
                best = 0.0  # IPOPT stops a hair short of a bound of zero
            lines.append((role, present, best, unit.name, *map(unit.from_si, ends)))
        return pd.DataFrame(
            lines, pd.Index(roles, name="quantity"), ["role", "present", "best", "unit", "lowest", "highest"]
        )

    def savings(self, row: int | str = 0) -> pd.DataFrame:
        """In percent: each lever moved alone, what they add or lose together, and the total.

        Args:
            row: A case's number or label.
        """
        optimum = self._optimum(row)
        parts = {name: (saving.amount, saving.sigma) for name, saving in optimum.by_lever.items()}
        parts["(interaction)"] = optimum.total.amount - np.nansum([amount for amount, _ in parts.values()]), np.nan
        parts["(total)"] = optimum.total.amount, optimum.total.sigma
        lines = [[self._percent(optimum, number) for number in pair] for pair in parts.values()]
        return pd.DataFrame(lines, pd.Index(parts, name="lever"), ["saving_percent", "sigma_percent"])

    def binding(self, row: int | str = 0) -> pd.DataFrame:
        """The limits that hold the optimum back, and the further saving in percent for each unit of relaxing one.

        Args:
            row: A case's number or label.
        """
        optimum, lines = self._optimum(row), {}
        for limit in optimum.binding:
            if limit.name in self.plant.quantities:
                unit = self.plant.quantities[limit.name].unit
                value = float(f"{round(unit.from_si(limit.value), 5) + 0:.5g}")
                lines[limit.name] = limit.side, value, unit.name, self._percent(optimum, limit.worth * unit.factor)
        return pd.DataFrame(lines.values(), pd.Index(lines, name="limit"), ["side", "at", "unit", "percent_per_unit"])

    def marginal(self, row: int | str = 0) -> pd.DataFrame:
        """The marginal cost: how much the best goal rises for one more unit of each held result and each input.

        Args:
            row: A case's number or label.
        """
        optimum, goal, lines = self._optimum(row), self.plant.quantities[self.goal].unit, {}
        for name, slope in optimum.marginal.items():
            unit = self.plant.quantities[name].unit
            per_unit = f"{goal.name} per {unit.name}".strip() if unit.name else goal.name
            value = self.plant.value(name, optimum.best.values)
            lines[name] = value, unit.name, slope * unit.factor / goal.factor, per_unit
        return pd.DataFrame(
            lines.values(), pd.Index(lines, name="quantity"), ["at", "unit", "marginal", "marginal_unit"]
        )

    def controls(self, row: int | str = 0) -> pd.DataFrame:
        """Each control at the optimum, by its lever. One whose lever the optimisation moves is on manual.

        Args:
            row: A case's number or label.
        """
        return control_table(self._optimum(row).best)

    def settings(self, row: int | str = 0) -> dict[str, float]:
        """Every input and moved coefficient at the optimum, to pass to `simulate` as `set`.

        Args:
            row: A case's number or label.
        """
        optimum, plant = self._optimum(row), self.plant
        moved = [
            name
            for name in [*plant.parameters, *(switch.name for switch in plant.switches)]
            if optimum.best.values[plant.quantities[name].index] != plant.start[plant.quantities[name].index]
        ]
        best, values = optimum.best, optimum.best.values.copy()
        controlled = plant.indices(name for control in plant.controls for name in (control.hold, control.lever))
        names = [name for name in plant.inputs if plant.quantities[name].index not in controlled]
        for control in reversed(plant.controls):
            names.append(control.hold if control.lever in best.set_points else control.lever)
            values[plant.quantities[control.hold].index] = best.set_points.get(
                control.lever, values[plant.quantities[control.hold].index]
            )
        stopped = plant.indices(best.stopped)
        return {
            name: float(plant.value(name, values))
            for name in names + moved
            if plant.quantities[name].index not in stopped
        }

    def verdict(self) -> list[Statement]:
        said, outside, single = [], [], len(self.labels) == 1
        for row, (label, outcome) in enumerate(zip(self.labels, self._outcomes, strict=True)):
            if isinstance(outcome, str):
                said.append(Statement("bad", f"{label}: {outcome}"))
                continue
            said += [self._saving_verdict(row, outcome), *(self._cautions(outcome) if single else ())]
            if extrapolations(self.plant, outcome.best.values):
                outside.append(label)
        if not single:
            said = [*said[:_LISTED_CASES], Statement("info", "Each saving is against the baseline's own settings.")]
        if outside and not single:
            said.append(Statement("warning", f"{OUTSIDE} for: {listing(outside, 6, '; ')}."))
        return said + self._fit_verdict()

    def _saving_verdict(self, row: int, optimum: Optimum) -> Statement:
        label = self.labels[row]
        best = self.plant.describe(self.goal, optimum.best.values[self.plant.quantities[self.goal].index])
        if optimum.present is None:
            why = f"The present settings cannot be compared: {optimum.trouble}"
            return Statement("warning", f"{label}: the best {self.goal} is {best}. {why}")
        present = self.plant.value(self.goal, optimum.present.values)
        saving, sigma = self._percent(optimum, optimum.total.amount), self._percent(optimum, optimum.total.sigma)
        amount = f"{saving:.3g} +/- {sigma:.2g}%" if np.isfinite(sigma) else f"{saving:.3g}%"
        text = f"{label}: the best settings take {self.goal} from {present:.5g} to {best}, a saving of {amount}."
        if abs(saving) < 2 * sigma:
            text += " That is within two standard deviations of none."
        return Statement("good" if saving > 2 * np.nan_to_num(sigma) else "warning", text)

    def _cautions(self, optimum: Optimum) -> list[Statement]:
        said = [Statement("info", f"Held back by: {listing(self.binding().index)}.")] if optimum.binding else []
        said += [Statement("info", f"At the optimum, {sentence}") for sentence in saturations(optimum.best)]
        for sentence in exceeded_limits(self.plant, optimum.present.values) if optimum.present else ():
            said.append(Statement("warning", f"At present, {sentence}"))
        said += [Statement("bad", f"At the optimum: {text}") for text in self.plant.implausible(optimum.best.values)]
        if outside := extrapolations(self.plant, optimum.best.values):
            said.append(Statement("warning", f"{OUTSIDE}: {listing(outside, separator='; ')}."))
        return said

    def _fit_verdict(self) -> list[Statement]:
        if self.plant.fit:
            return [Statement("info", "A saving's error is one sigma, from the fit and from the baseline's state.")]
        return [Statement("warning", "The coefficients are not identified, so a saving has no uncertainty. Use --fit.")]

    def summary(self) -> dict[str, pd.DataFrame]:
        if len(self.labels) > 1 or not self.ok:
            return {f"{self.plant.header(self.goal)} by case": self.cases}
        return {
            "Present and best": self.comparison(),
            "Saving by lever": self.savings().round(4),
            "Limits that bind": self.binding(),
            f"Marginal {self.goal}": self.marginal(),
            **({"Controls": self.controls()} if self.plant.controls else {}),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        if len(self.labels) > 1 or not self.ok:
            return {"cases": self._case_table(self._tables, self.cases)}
        return {
            "comparison": self.comparison(),
            "savings": self.savings(),
            "binding": self.binding(),
            "streams": self.streams(),
            "marginal": self.marginal(),
        }

    def _table_pieces(self) -> Iterator[dict[str, pd.DataFrame]]:
        if len(self.labels) == 1:
            return super()._table_pieces()
        cases = self.cases
        return ({"cases": self._case_table(tables, cases.iloc[rows])} for rows, tables in self._pieces())

    def _case_table(self, tables: RowTables, cases: pd.DataFrame) -> pd.DataFrame:
        best = tables.wide(tables.values).rename(columns=self.plant.header)
        return pd.concat([tables.rows()[["status", "message"]], cases, best], axis="columns")

    def _row_json(self, row: int) -> dict[str, Any]:
        entry = {name: self._cases[name].iloc[row] for name in ("saving_percent", "saving_sigma_percent")}
        if isinstance(optimum := self._outcomes[row], str):
            return entry
        for name in ("comparison", "savings", "binding", "marginal"):
            entry[name] = getattr(self, name)(row).to_dict("index")
        entry |= operation_json(optimum.best)
        return entry | {"settings": self.settings(row), "outside_fit": extrapolations(self.plant, optimum.best.values)}

    def _json(self) -> dict[str, Any]:
        return super()._json() | {
            "goal": self.goal,
            "saving_percent": self.saving_percent,
            "saving_sigma_percent": self.saving_sigma_percent,
        }
