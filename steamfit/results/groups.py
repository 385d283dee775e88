"""The tidy table of trends that `reconcile --by` and `identify --by` share, and the grouped result of `reconcile`."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Z_95
from steamfit.reports.subjects import Statement
from steamfit.results.states import Reconciliation
from steamfit.solvers.errors import listing
from steamfit.tables.digest import Digest
from steamfit.tables.kinds import BIAS, RESULT
from steamfit.tables.rows import RowTables
from steamfit.tables.sensor_roles import measuring

SHOWN_GROUPS = 8  # columns in a summary
_MEDIAN_ERROR = 1.2533 * 1.4826  # of normal readings: the median's standard error, in median deviations over root n
_MANY_ALARMS = 50  # percent
_FEWEST = 5  # readings that can show their scatter
_CLEAR = 4  # sigmas


def trend_table(lines: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """A line for each group and quantity. `low` and `high` are the ends of the 95% interval."""
    columns = ["group", "kind", "name", "value", "sigma", "low", "high", "unit", "alarm_percent", "flags"]
    table = pd.DataFrame(list(lines), columns=columns)
    table = table.astype(dict.fromkeys(["value", "sigma", "alarm_percent"], float))
    half, flags = Z_95 * table["sigma"], table["flags"].astype(object).fillna("").astype(str)
    return table.assign(low=table["value"] - half, high=table["value"] + half, flags=flags)


def bias_lines(plant: Plant, group: str, biases: np.ndarray, digest: Digest, rows: np.ndarray) -> list[dict[str, Any]]:
    """`biases` has a value and a sigma for each sensor, in its own unit. Alarms are a share of the readings tested."""
    tested = np.isfinite(digest["implied"][rows]).sum(axis=0)
    alarms = 100 * digest["alarm"][rows].sum(axis=0) / np.where(tested, tested, np.nan)
    return [
        {"group": group, "kind": BIAS, "name": s.tag, "value": value, "sigma": sigma, "unit": s.unit.name}
        | {"alarm_percent": share}
        for s, (value, sigma), share, shown in zip(
            plant.sensors.each, biases, alarms, measuring(plant.sensors), strict=True
        )
        if shown and s.assumed is None
    ]


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def side_by_side(trends: pd.DataFrame, kinds: Iterable[str], column: str = "value") -> pd.DataFrame:
    """A line for each quantity and a column for each group, or for some groups at even steps if there are many."""
    lines = trends[trends["kind"].isin(kinds)].drop_duplicates(["group", "name"])
    if lines.empty:
        return pd.DataFrame()
    groups = lines["group"].unique()
    shown = groups[np.linspace(0, len(groups) - 1, min(len(groups), SHOWN_GROUPS)).round().astype(int)]
    wide = lines.pivot(index="name", columns="group", values=column).loc[lines["name"].unique(), shown]
    wide = wide.map(lambda number: rounded(number, 2 if BIAS in kinds else 5)).rename_axis(columns=None)
    if column != "value":
        return wide.round()
    by_name = lines.groupby("name")
    sigmas = by_name["sigma"].max().map(lambda sigma: rounded(sigma, 2))
    return wide.assign(**{"largest sigma": sigmas, "unit": by_name["unit"].first()})


def with_groups(tables: dict[str, pd.DataFrame], group_of_row: np.ndarray) -> dict[str, pd.DataFrame]:
    """For tables with the same number of lines for each row."""
    for table in tables.values():
        table.insert(0, "group", group_of_row.repeat(len(table) // len(group_of_row)), allow_duplicates=True)
    return tables


def sensor_summaries(trends: pd.DataFrame, named: Iterable[str]) -> dict[str, pd.DataFrame]:
    """Of the sensors that are `named`, or clearly off or mostly alarming in some group. The others show only noise."""
    lines = trends[trends["kind"] == BIAS]
    clear = (lines["value"].abs() > _CLEAR * lines["sigma"]) | (lines["alarm_percent"] > _MANY_ALARMS)
    lines = lines[lines["name"].isin([*named, *lines.loc[clear, "name"]])]
    return {
        "Biases of the sensors that stand out": side_by_side(lines, [BIAS]),
        "Their alarms, in percent of the readings tested": side_by_side(lines, [BIAS], "alarm_percent"),
    }


class GroupedReconciliation(Reconciliation):
    """With each sensor's bias and share of alarms in each group of rows."""

    def __init__(self, by: str, groups: Mapping[str, np.ndarray], *arguments: Any) -> None:
        super().__init__(*arguments)
        self.by, self._groups = by, groups
        self._group_of = np.full(len(self.labels), "", object)
        for name, rows in groups.items():
            self._group_of[rows] = name

    @cached_property
    def groups(self) -> pd.DataFrame:
        """For each group: its rows, how many were solved, and how many of those fail the test."""
        failing, solved = np.array([e.passed is False for e in self.estimates]), self._digest["solved"]
        lines = [(len(rows), solved[rows].sum(), failing[rows].sum()) for rows in self._groups.values()]
        return pd.DataFrame(lines, pd.Index(list(self._groups), name="group"), ["rows", "solved", "failing"])

    @cached_property
    def trends(self) -> pd.DataFrame:
        """By group: the median of each result, and of each reading less what the other sensors imply."""
        plant, digest, lines = self.plant, self._digest, []
        for (group, rows), biases in zip(self._groups.items(), self._biases(), strict=True):
            values, sigmas = (pd.DataFrame(digest[part][rows]).median() for part in ("values", "sigmas"))
            lines += [
                {"group": group, "kind": RESULT, "name": name, "value": value, "sigma": sigma}
                | {"unit": plant.quantities[name].unit.name}
                for name, value, sigma in zip(digest.headline, values, sigmas, strict=True)
            ]
            lines += bias_lines(plant, group, biases, digest, rows)
        return trend_table(lines)

    def _biases(self) -> np.ndarray:
        """A value and a sigma for each group and sensor."""
        found = []
        for rows in self._groups.values():
            implied = pd.DataFrame(self._digest["implied"][rows], dtype=float)
            bias, count = implied.median(), implied.count()
            found.append((bias, (implied - bias).abs().median().where(count >= _FEWEST), count.where(count > 0)))
        biases, scatter, counts = np.array(found).swapaxes(0, 1)
        # A few rows may lie close together by chance, so no group is taken to scatter less than is usual.
        scatter = np.fmax(scatter, pd.DataFrame(scatter).median().to_numpy())
        return np.dstack([biases, _MEDIAN_ERROR * scatter / np.sqrt(counts)])

    @property
    def rows(self) -> pd.DataFrame:
        return super().rows.assign(group=self._group_of)

    def _alarming(self) -> list[str]:
        """Sensors that alarm in most readings of some group, the most often first."""
        shares = self.trends[self.trends["kind"] == BIAS].groupby("name", sort=False)["alarm_percent"]
        return list(shares.mean()[shares.max() > _MANY_ALARMS].sort_values(ascending=False, kind="stable").index)

    def verdict(self) -> list[Statement]:
        said, biases = [], self.trends[self.trends["kind"] == BIAS]
        for tag in (alarming := self._alarming())[:6]:
            own = biases[(biases["name"] == tag) & (biases["alarm_percent"] > _MANY_ALARMS)]
            worst = own.loc[own["value"].abs().idxmax()]
            amount = f"{worst['value']:+.3g} {worst['unit']}".strip()
            where = f"{len(own)} of {len(self._groups)} groups ({listing(own['group'], 3)})"
            said.append(Statement("warning", f"{tag} mostly alarms in {where}. It reads up to {amount} off."))
        if alarming[6:]:
            said.append(Statement("warning", f"So do {listing(alarming[6:])}."))
        if alarming:
            text = f"The coefficients are held, so fouling shows as bias too. identify --by {self.by} tells them apart."
            said.append(Statement("info", text))
        elif biases["alarm_percent"].notna().any():
            said.append(Statement("good", "No sensor alarms in most readings of any group."))
        return super().verdict() + said

    def summary(self) -> dict[str, pd.DataFrame]:
        own = {"Groups": self.groups, "Median results": side_by_side(self.trends, [RESULT])}
        return super().summary() | own | sensor_summaries(self.trends, ())

    def _row_tables(self, tables: RowTables, rows: slice) -> dict[str, pd.DataFrame]:
        return with_groups(super()._row_tables(tables, rows), self._group_of[rows])

    def _overall_tables(self) -> dict[str, pd.DataFrame]:
        return {"trends": self.trends, "groups": self.groups}

    def _row_json(self, row: int) -> dict[str, Any]:
        return super()._row_json(row) | {"group": self._group_of[row] or None}

    def _json(self) -> dict[str, Any]:
        groups = self.groups.reset_index().to_dict("records")
        return super()._json() | {"by": self.by, "groups": groups, "trends": self.trends.to_dict("records")}

    def extra_figures(self) -> dict[str, Any]:
        from steamfit.reports.by_group import trend_figures

        return trend_figures(self.trends, list(self._groups), self._alarming(), "Median heat rate as run")
