"""`optimize`: the settings that burn the least fuel, and what the saving rests on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flowsheets.document import Document
from flowsheets.optimisation import Optimum, Request
from flowsheets.plant import Plant
from flowsheets.simulation import exceeded_limits, with_parameters
from solvers.errors import InputError, SolveError, listing, place
from steamfit.batch.optimising import Sweeping, with_plant
from steamfit.batch.running import Batch
from steamfit.batch.work import Failure
from steamfit.cases import Changes, Sweep, as_estimate, baseline_case, cases_asked, extrapolations, solved
from steamfit.loading import DataSource, PlantSource, compiled, load, read
from steamfit.results import RowsResult, Statement

EVERY_ROW = "all"
Ranges = Mapping[str, tuple[float | str | None, float | str | None]]


def optimize(
    plant: PlantSource,
    set: Changes | None = None,
    *,
    fit: Any = None,
    minimize: str | None = None,
    levers: Ranges | None = None,
    limits: Ranges | None = None,
    sweep: Sweep | None = None,
    data: DataSource = None,
    baseline: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> "Optimization":
    """Minimise net specific fuel use, or the name or expression in `minimize`, at the baseline's power.

    `set` changes the power, the weather or a coefficient first, or fixes a lever. `levers` and `limits` add to or
    replace those of the plant file, as (lowest, highest). `sweep` repeats the optimisation over one or two names.
    The baseline is the reconciled row `baseline` of the data, by default the first, or `"design"`; `"all"` takes
    every row in turn. `jobs` processes, or the workers of the Dask `scheduler`, share the rows or the cases of a sweep;
    with `out`, a killed run resumes.
    """
    batch = Batch(jobs, scheduler, out)
    plant, request = prepare(load(plant, fit), minimize, levers or {}, limits or {})
    asked = cases_asked(plant, set or {}, sweep or {})
    data = plant.own_data if data is None else data
    if baseline == EVERY_ROW:
        from steamfit.verbs.optimize_rows import optimize_rows

        if sweep:
            raise InputError("--sweep takes one baseline, and not all.")
        with batch:
            return optimize_rows(plant, request, asked[0][1], read(plant, data, reading), batch)
    base, label, notes = baseline_case(plant, data, baseline, reading)
    work, cases = Sweeping(solved(base), request), [changes for _, changes in asked]
    with batch:
        found = batch.map(work, cases, plant, request, work.base.values, cases) if sweep else [work(cases[0])]
        outcomes = [_received(plant, outcome) for outcome in found]
        result = Optimization(plant, request, [name or label for name, _ in asked], outcomes, list(sweep or ()), notes)
        batch.finish(result)
    return result


def prepare(plant: Plant, minimize: str | None, levers: Ranges, limits: Ranges) -> tuple[Plant, Request]:
    section = plant.file.optimize
    goal = (
        minimize or section.minimize or next((n for n in ("specific_fuel", "heat_rate") if n in plant.quantities), None)
    )
    if goal is None:
        raise InputError(
            f"{plant.name} has no fuel use or heat rate. Say what to minimise, under 'optimize: minimize:' or with --minimize."
        )
    if goal not in plant.quantities:
        plant = _with_goal(plant, goal)
    with place("lever"):
        lever_ranges = {name: plant.interval(name, ends) for name, ends in {**section.levers, **levers}.items()}
    with place("limit"):
        limit_ranges = plant.limits | {name: plant.interval(name, ends) for name, ends in limits.items()}
    hold = (
        section.hold
        if section.hold is not None
        else [name for name in ("gross_power",) if name in plant.quantities and name != goal]
    )
    return replace(plant, limits=limit_ranges), Request(goal, lever_ranges, limit_ranges, hold)


def _with_goal(plant: Plant, goal: str) -> Plant:
    """An expression needs a place in the compiled model."""
    content = plant.document.content
    content = content | {"optimize": {**(content.get("optimize") or {}), "minimize": goal}}
    other = compiled(
        Document(plant.document.name, content, elsewhere={("optimize", "minimize"): "--minimize"}), plant.own_types
    )
    values = {name: plant.start[plant.quantities[name].index] for name in plant.parameters}
    return replace(with_parameters(other, values), fit=plant.fit)


def _received(plant: Plant, outcome: Optimum | Failure) -> Optimum | str:
    """The optimum, or the reason why there is none."""
    if isinstance(outcome, Failure) and outcome.bad_input:
        raise InputError(outcome.message)
    return outcome.message if isinstance(outcome, Failure) else with_plant(outcome, plant)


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
        estimates = [
            as_estimate(plant, None, message=o) if isinstance(o, str) else as_estimate(plant, o.best.values)
            for o in outcomes
        ]
        super().__init__(plant, labels, estimates, notes)
        self._request, self._outcomes = request, outcomes
        self.goal, self.swept = request.goal, swept
        #: Of the first row, against the present settings, with one standard deviation from the fit's covariance.
        self.saving_percent, self.saving_sigma_percent = self.cases[["saving_percent", "saving_sigma_percent"]].iloc[0]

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
        return pd.DataFrame(
            lines, self._tables.index, [*shown, "present", "best", "saving_percent", "saving_sigma_percent"]
        )

    def comparison(self, row: int | str = 0) -> pd.DataFrame:
        """The present and the best state side by side: levers, limited quantities, then results."""
        optimum, plant, request = self._optimum(row), self.plant, self._request
        roles = {name: "lever" if name in optimum.settings else "follows" for name in request.levers}
        roles |= dict.fromkeys(request.hold, "held") | {self.goal: "minimised"}
        for role, names in (("limited", request.limits), ("result", [*plant.file.variables, *plant.indicators])):
            roles |= {name: role for name in names if name not in roles}
        lines = []
        for name, role in roles.items():
            unit, ends = (
                plant.quantities[name].unit,
                request.limits.get(name) or request.levers.get(name) or (np.nan, np.nan),
            )
            present = plant.value(name, optimum.present.values) if optimum.present else np.nan
            best = plant.value(name, optimum.best.values)
            lines.append(
                (role, present, round(best, 7) + 0 if abs(best) < 1e-6 else best, unit.name, *map(unit.from_si, ends))
            )
        return pd.DataFrame(
            lines, pd.Index(roles, name="quantity"), ["role", "present", "best", "unit", "lowest", "highest"]
        )

    def savings(self, row: int | str = 0) -> pd.DataFrame:
        """In percent: each lever moved alone, what they add or lose together, and the total."""
        optimum = self._optimum(row)
        parts = {name: (saving.amount, saving.sigma) for name, saving in optimum.by_lever.items()}
        parts["(interaction)"] = optimum.total.amount - np.nansum([amount for amount, _ in parts.values()]), np.nan
        parts["(total)"] = optimum.total.amount, optimum.total.sigma
        lines = [[self._percent(optimum, number) for number in pair] for pair in parts.values()]
        return pd.DataFrame(lines, pd.Index(parts, name="lever"), ["saving_percent", "sigma_percent"])

    def binding(self, row: int | str = 0) -> pd.DataFrame:
        """The limits that hold the optimum back, and the further saving in percent for each unit that one is relaxed."""
        optimum, lines = self._optimum(row), {}
        for limit in optimum.binding:
            if limit.name in self.plant.quantities:
                unit = self.plant.quantities[limit.name].unit
                value = float(f"{round(unit.from_si(limit.value), 5) + 0:.5g}")
                lines[limit.name] = limit.side, value, unit.name, self._percent(optimum, limit.worth * unit.factor)
        return pd.DataFrame(lines.values(), pd.Index(lines, name="limit"), ["side", "at", "unit", "percent_per_unit"])

    def settings(self, row: int | str = 0) -> dict[str, float]:
        """Every input and moved coefficient at the optimum, to pass to `simulate` as `set`."""
        optimum, plant = self._optimum(row), self.plant
        moved = [
            name
            for name in plant.parameters
            if optimum.best.values[plant.quantities[name].index] != plant.start[plant.quantities[name].index]
        ]
        return {name: float(plant.value(name, optimum.best.values)) for name in [*plant.inputs, *moved]}

    def verdict(self) -> list[Statement]:
        said = []
        for row, (label, outcome) in enumerate(zip(self.labels[:20], self._outcomes, strict=False)):
            if isinstance(outcome, str):
                said.append(Statement("bad", f"{label}: {outcome}"))
            else:
                said += self._row_verdict(row, outcome)[: 1 if len(self.labels) > 1 else None]
        if len(self.labels) > 1 and (
            outside := [
                k
                for k, o in zip(self.labels, self._outcomes, strict=True)
                if not isinstance(o, str) and extrapolations(self.plant, o.best.values)
            ]
        ):
            said.append(
                Statement(
                    "warning",
                    f"The optimum lies outside the conditions that were identified for: {listing(outside, 6, '; ')}.",
                )
            )
        return said + self._fit_verdict()

    def _fit_verdict(self) -> list[Statement]:
        said = []
        if not self.plant.fit:
            said.append(
                Statement(
                    "warning",
                    "The coefficients are the plant file's, not identified ones, so the saving has no uncertainty. Use --fit.",
                )
            )
        return said

    def _row_verdict(self, row: int, optimum: Optimum) -> list[Statement]:
        plant, label, case = self.plant, self.labels[row], self.cases.iloc[row]
        best = plant.describe(self.goal, optimum.best.values[plant.quantities[self.goal].index])
        if optimum.present is None:
            return [
                Statement(
                    "warning",
                    f"{label}: the best {self.goal} is {best}. The present settings cannot be compared: {optimum.trouble}",
                )
            ]
        saving, sigma = case["saving_percent"], case["saving_sigma_percent"]
        spread = f" +/- {sigma:.2g}" if np.isfinite(sigma) else ""
        text = f"{label}: the best settings take {self.goal} from {case['present']:.5g} to {best}, a saving of {saving:.3g}{spread}%."
        said = [Statement("good" if saving > 2 * np.nan_to_num(sigma) else "warning", text)]
        if abs(saving) < 2 * sigma:
            said.append(Statement("warning", "That is within two standard deviations of no saving."))
        if np.isfinite(sigma):
            said.append(Statement("info", "That error comes from the fitted coefficients, not from the assumed ones."))
        if len(binding := self.binding(row)):
            said.append(Statement("info", f"Held back by: {listing(binding.index)}."))
        said += [
            Statement("warning", f"At present, {sentence}")
            for sentence in exceeded_limits(plant, optimum.present.values)
        ]
        if outside := extrapolations(plant, optimum.best.values):
            said.append(
                Statement(
                    "warning",
                    f"The optimum lies outside the conditions that were identified: {listing(outside, separator='; ')}.",
                )
            )
        return said

    def summary(self) -> dict[str, pd.DataFrame]:
        if len(self.labels) > 1 or not self.ok:
            return {f"{self.plant.header(self.goal)} by case": self.cases}
        return {
            "Present and best": self.comparison(),
            "Saving by lever": self.savings().round(4),
            "Limits that bind": self.binding(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        if len(self.labels) > 1 or not self.ok:
            best = self.values.rename(columns=self.plant.header)
            return {"cases": pd.concat([self.rows[["status", "message"]], self.cases, best], axis="columns")}
        return {
            "comparison": self.comparison(),
            "savings": self.savings(),
            "binding": self.binding(),
            "streams": self.streams(),
        }

    def _json(self) -> dict[str, Any]:
        document, cases = super()._json(), self.cases
        for row, entry in enumerate(document["rows"]):
            entry |= cases.iloc[row][["saving_percent", "saving_sigma_percent"]].to_dict()
            if entry["status"] == "ok":
                entry |= {
                    name: getattr(self, name)(row).to_dict("index") for name in ("comparison", "savings", "binding")
                }
                entry |= {
                    "settings": self.settings(row),
                    "outside_fit": extrapolations(self.plant, self.estimates[row].values),
                }
        return document | {
            "goal": self.goal,
            "saving_percent": self.saving_percent,
            "saving_sigma_percent": self.saving_sigma_percent,
        }
