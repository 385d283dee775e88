"""The result of `identify --by`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.changes import Cause
from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, LEAK, SENSOR
from steamfit.identification.evidence import MOST_AT_ONCE
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.results.groups import bias_lines, rounded, sensor_summaries, side_by_side, trend_table, with_groups
from steamfit.results.summaries import blind_spots
from steamfit.solvers.errors import InputError, count_of, listing
from steamfit.tables.kinds import BIAS, COEFFICIENT, RESULT

UNCLEAR = "cannot tell"
ONE_FIT = "--by gives a fit for each group, and a fit file holds one. To save one, run identify on that group's rows."
_RESTLESS = 2.0  # groups that differ by this much more variance than the noise explains are worth a warning
FIGURES = "psi", "objective", "k", "dof"


@dataclass
class GroupFit:
    """`parameters` and `heat_rate` are in their own units, as in a single identification."""

    estimates: list[Estimate]
    parameters: dict[str, dict]
    figures: dict[str, float]
    heat_rate: Sequence[float]  # at the plant file's inputs, and its sigma
    precision: dict[str, float]  # the sigmas from random errors alone: the systematic ones cancel in a change


@dataclass
class Group:
    name: str
    rows: int
    place: float  # in time, or in order
    status: str = "ok"  # or failed, no_data or shutdown
    message: str = ""
    labels: list[str] = field(default_factory=list)  # of the conditions that were picked
    observations: Observations | None = None
    fit: GroupFit | None = None
    biases: np.ndarray | None = None  # a value and a sigma for each sensor, if the group could be compared

    def estimates(self, size: int) -> list[Estimate]:
        if self.fit or (rows := self.observations) is None:
            return self.fit.estimates if self.fit else []
        return [Estimate.unknown(size, rows[k], self.status, self.message) for k in range(len(rows))]


class Trends(RowsResult):
    """Its rows are the conditions that were fitted, group after group."""

    command = "identify --by"  # a report has other figures for it

    def __init__(
        self,
        plant: Plant,
        by: str,
        names: Sequence[str],
        groups: Sequence[Group],
        causes: Sequence[Cause],
        unexplained: float,
        notes: Sequence[str],
    ) -> None:
        labels = [label for group in groups for label in group.labels]
        super().__init__(plant, labels, [e for group in groups for e in group.estimates(plant.model.size)], notes)
        self.by, self._names, self._groups, self._causes, self._unexplained = by, names, groups, causes, unexplained
        self._group_of = np.array([group.name for group in groups for _ in group.labels], object)
        self._compared = [group.name for group in groups if group.biases is not None]

    @property
    def rows(self) -> pd.DataFrame:
        return super().rows.assign(group=self._group_of)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """For each group: its status, its rows, the conditions picked from them, and the figures of its fit."""
        lines = [
            {"status": g.status, "rows": g.rows, "conditions": len(g.labels), "message": g.message}
            | (g.fit.figures if g.fit else {})
            for g in self._groups
        ]
        index = pd.Index([group.name for group in self._groups], name="group")
        table = pd.DataFrame(lines, index, ["status", "rows", "conditions", *FIGURES, "message"])
        return table.astype(dict.fromkeys(FIGURES, float) | {"dof": "Int64"})

    @cached_property
    def trends(self) -> pd.DataFrame:
        """By group: each coefficient, the heat rate at the plant file's inputs, and each sensor's bias and alarms."""
        plant, lines = self.plant, []
        for g in self._groups:
            for name in self._names:
                absent = {"unit": plant.quantities[name].unit.name, "flags": g.status}
                found = g.fit.parameters[name] if g.fit else absent
                lines.append({"group": g.name, "kind": COEFFICIENT, "name": name, **found})
            if g.fit and HEAT_RATE in plant.quantities:
                found = dict(zip(("value", "sigma"), g.fit.heat_rate, strict=True))
                unit = plant.quantities[HEAT_RATE].unit.name
                lines.append({"group": g.name, "kind": RESULT, "name": HEAT_RATE, "unit": unit, **found})
            if g.fit:
                biases = np.full((len(plant.sensors), 2), np.nan) if g.biases is None else g.biases
                lines += bias_lines(plant, g.name, biases, self._digest, np.flatnonzero(self._group_of == g.name))
        return trend_table(lines)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """What changed, the clearest first. `change` is from the first group to the last, and `or` names rivals."""
        lines = []
        for cause in self._causes:
            rivals = ", ".join(rival.name for rival in cause.rivals)
            amounts: Any = np.array([cause.course[-1] - cause.course[0], cause.sigma, np.ptp(cause.course)])
            if cause.suspect.kind == EQUIPMENT:
                # The search is linear, and a large change of a coefficient is not, so its own sigma would be too small.
                amounts = self._fitted_change(cause) or amounts * [1, np.nan, 1]
            lines.append((cause.suspect.name, _kind(cause), *amounts, cause.suspect.unit, cause.steady, rivals))
        return pd.DataFrame(lines, columns=["name", "kind", "change", "sigma", "span", "unit", "steady", "or"])

    def _fitted_change(self, cause: Cause) -> tuple[float, float, float] | None:
        """Change, sigma and span by the groups' own fits, if those are sharp enough to show it."""
        if cause.suspect.name not in self._names:
            return None
        places, values, sigmas = self._course(cause.suspect.name)
        if not (sigmas > 0).all() or np.isnan(values).any():
            return None
        change, sigma, span = values[-1] - values[0], np.hypot(sigmas[0], sigmas[-1]), np.ptp(values)
        if cause.steady and len(values) > 2:
            line, covariance = np.polyfit(
                (places - places[0]) / np.ptp(places), values, 1, w=1 / sigmas, cov="unscaled"
            )
            change, sigma, span = line[0], np.sqrt(covariance[0, 0]), abs(line[0])
        sigma *= np.sqrt(self._unexplained)
        return (change, sigma, span) if span > 3 * sigma else None

    def _course(self, name: str) -> np.ndarray:
        """The places of the groups that were compared, a coefficient's value in each, and its precision."""
        fits = [(g.place, g.fit) for g in self._groups if g.fit and g.biases is not None]
        return np.reshape(
            [(place, fit.parameters[name]["value"], fit.precision[name]) for place, fit in fits], (-1, 3)
        ).T

    def fit_content(self) -> dict[str, Any]:
        raise InputError(ONE_FIT)

    def verdict(self) -> list[Statement]:
        fitted = [group for group in self._groups if group.fit]
        text = f"Fitted {count_of(len(self._names), 'coefficient')} in {len(fitted)} of {len(self._groups)} groups"
        said = [Statement("info", f"{text}, by {self.by}.")]
        said += [Statement("bad", f"{g.name}: {g.message}") for g in self._groups if g.status == "failed"][:5]
        for status, words in (("shutdown", "Shut down"), ("no_data", "Without usable rows")):
            if names := [group.name for group in self._groups if group.status == status]:
                said.append(Statement("info", f"{words}: {listing(names, 6)}."))
        said += [Statement("warning", self._cause_text(k)) for k in range(len(self._causes))]
        if len(self._compared) < 2:
            said.append(Statement("warning", "Fewer than two groups can be compared, so nothing is said of changes."))
        elif not self._causes:
            said.append(Statement("good", "No coefficient and no sensor changes by more than the scatter explains."))
        return said + self._heat_rate_verdict() + self._doubts(fitted) + blind_spots(self)

    def _cause_text(self, number: int) -> str:
        cause, line = self._causes[number], self.changes.iloc[number]
        name, kind, unit = cause.suspect.name, line["kind"], f" {line['unit']}".rstrip()
        subject = f"the error of {name}" if cause.suspect.kind == SENSOR else name
        span = f"from {self._compared[0]} to {self._compared[-1]}"
        if self.by == "load":
            span = "from the lowest load to the highest"
        if abs(line["change"]) > 0.7 * line["span"]:
            spread = f" +/- {rounded(line['sigma'], 2):g}" if np.isfinite(line["sigma"]) else ""
            how = "rises" if line["change"] > 0 else "falls"
            if cause.steady and self.by != "file":
                how += " steadily"
            claim = f"{subject} {how} by about {rounded(abs(line['change']), 3):g}{spread}{unit} {span}"
        else:
            claim = f"{subject} moves up and down over about {rounded(line['span'], 3):g}{unit}"
        others = listing((f"the error of {r.name}" if r.kind == SENSOR else r.name for r in cause.rivals), 4)
        doubt = f" A change in {others} would look the same." if others else ""
        if kind == UNCLEAR:
            return f"The data cannot tell equipment from sensor: perhaps {claim}.{doubt}"
        if kind == SENSOR:
            return f"{'A sensor follows load' if self.by == 'load' else 'Sensor drift'}: {claim}.{doubt}"
        if kind == LEAK:
            return f"A leak changes, as a share of its stream: {claim}.{doubt} diagnose says what it costs."
        head = "The part-load law is off" if self.by == "load" else "The equipment changes, as with fouling or wear"
        held = (
            ""
            if name in self._names or name not in self.plant.parameters
            else f" It is held in the fits, which it distorts: add --free {name}."
        )
        return f"{head}: {claim}.{doubt}{held}"

    def _heat_rate_verdict(self) -> list[Statement]:
        lines = self.trends[self.trends["kind"] == RESULT].dropna(subset="value")
        if len(lines) < 2:
            return []
        first, last = lines.iloc[0], lines.iloc[-1]
        precision = {g.name: g.fit.precision[HEAT_RATE] for g in self._groups if g.fit}
        sigma = np.hypot(precision[first["group"]], precision[last["group"]])
        change = f"{last['value'] - first['value']:+.1f} +/- {sigma:.1f}"
        text = f"At the plant file's inputs, the heat rate is {first['value']:.0f} {first['unit']} with the fit of"
        return [Statement("info", f"{text} {first['group']}, and changes by {change} with that of {last['group']}.")]

    def _doubts(self, fitted: list[Group]) -> list[Statement]:
        texts, tested = [], self.groups.query("status == 'ok'").query("dof > 0")
        if apart := [group.name for group in fitted if group.biases is None]:
            texts.append(f"Left out of the comparison, as nothing in them could be tested: {listing(apart, 6)}.")
        if len(self._causes) >= MOST_AT_ONCE:
            texts.append(f"The search stops at about {MOST_AT_ONCE} changes. So many suggest that the model is off.")
        if self._unexplained > _RESTLESS:
            texts.append(
                f"The readings stray {np.sqrt(self._unexplained):.1f} times as far as their sigmas allow. The search "
                "allows for that, but an error of the model may pass for a change where groups differ in load."
            )
        limits = [chi_square_limit(dof, 1 - 0.01 / len(tested)) for dof in tested["dof"]]
        if len(poor := tested.index[tested["objective"] > np.array(limits)]):
            texts.append(f"The sum of squares is too large, and the intervals too narrow, in: {listing(poor, 6)}.")
        flags = self.trends[self.trends["group"].isin([group.name for group in fitted])]
        for flag in ("undetermined", "weakly determined", "at a bound"):
            if len(names := flags.loc[flags["flags"].str.contains(flag), "name"].unique()):
                texts.append(f"Coefficients {flag} in some groups: {listing(names)}.")
        if uneven := [name for name in self._names if name not in self._named() and self._differs(name)]:
            texts.append(
                f"These differ between the groups' own fits, yet show no change when all are taken together: "
                f"{listing(uneven, 6)}. A faulty sensor may drag some of the fits along."
            )
        biases = self.trends[self.trends["kind"] == BIAS].groupby("name", sort=False)["value"].count()
        if self._compared and len(blind := biases.index[biases == 0]):
            texts.append(f"No bias can be seen in these, and their drift may pass for a true change: {listing(blind)}.")
        return [Statement("warning", text) for text in texts]

    def _differs(self, name: str) -> bool:
        _, values, sigmas = self._course(name)
        known = np.isfinite(values) & (sigmas > 0)
        if known.sum() < 2:
            return False
        squares = ((values[known] - np.average(values[known], weights=sigmas[known] ** -2)) / sigmas[known]) ** 2
        return bool(squares.sum() > chi_square_limit(known.sum() - 1, 1 - 0.01 / len(self._names)))

    def _named(self) -> list[str]:
        return [suspect.name for cause in self._causes for suspect in (cause.suspect, *cause.rivals)]

    def summary(self) -> dict[str, pd.DataFrame]:
        own = {"What changed": self.changes, "Coefficients": side_by_side(self.trends, [COEFFICIENT, RESULT])}
        return own | sensor_summaries(self.trends, self._named()) | {"Groups": self.groups}

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = with_groups(super().tables(), self._group_of)
        return {"trends": self.trends, "changes": self.changes, "groups": self.groups} | rows

    def _row_json(self, row: int) -> dict[str, Any]:
        return {"group": self._group_of[row]}

    def _json(self) -> dict[str, Any]:
        document, groups = super()._json(), self.groups.astype({"dof": object}).reset_index().to_dict("records")
        for entry, group in zip(groups, self._groups, strict=True):
            entry["parameters"] = group.fit.parameters if group.fit else {}
        tables = {"trends": self.trends.to_dict("records"), "changes": self.changes.to_dict("records")}
        return document | {"command": "identify", "by": self.by, "groups": groups} | tables

    def extra_figures(self) -> dict[str, Any]:
        from steamfit.reports.by_group import trend_figures

        return trend_figures(
            self.trends, list(self.groups.index), self._named(), "Heat rate at the plant file's inputs"
        )


def _kind(cause: Cause) -> str:
    if len({h.kind == SENSOR for h in (cause.suspect, *cause.rivals)}) > 1:
        return UNCLEAR
    return COEFFICIENT if cause.suspect.kind == EQUIPMENT else cause.suspect.kind
