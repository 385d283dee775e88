"""The result of `diagnose`: the losses, ranked and priced."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.identification.diagnosis.findings import Finding
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.results.loss_tables import causes_by_cost, course
from steamfit.results.loss_verdict import cautions, headline, of_findings
from steamfit.results.periods import KJ_PER_KWH, Period, Price, amount, history
from steamfit.results.summaries import sensor_record


class Diagnosis(RowsResult):
    """With `by`, the findings and the breakdown are those of the last period that could be diagnosed.

    Its rows are the plant's state with the likely faults allowed for.
    """

    command = "diagnose"

    def __init__(
        self,
        plant: Plant,
        labels: Sequence[str],
        estimates: Sequence[Estimate],
        periods: Sequence[Period],
        by: str | None,
        price: Price,
        weather: Sequence[str],
        notes: Sequence[str],
    ) -> None:
        super().__init__(plant, labels, estimates, notes)
        self.by, self._periods, self._price, self._weather = by, periods, price, weather
        self._currency = price[1] if price else ""
        self._diagnosed = [period for period in periods if period.verdict]
        self._last = (self._diagnosed or periods)[-1]
        weights = np.array([period.rows for period in self._diagnosed])
        changes = np.reshape([period.change for period in self._diagnosed], (-1, 2))
        mean = weights @ changes / weights.sum() if len(weights) else np.full(2, np.nan)
        #: What the plant's condition adds to the heat rate at each row's own inputs: the mean over the rows, in kJ/kWh.
        self.heat_rate_change, self.heat_rate_change_sigma = map(float, mean * KJ_PER_KWH)

    def _entry(self, period: Period, finding: Finding) -> dict[str, Any]:
        entry = {name: getattr(finding, name) for name in ("kind", "names", "fault", "probability", "group")}
        entry |= {"size": amount(finding.size, 1, finding.unit), "size_percent": finding.percent}
        entry |= {"repair": bool(finding.is_repair), "detail": finding.detail}
        entry |= period.costs(self.plant, finding.heat_rate, self._price)
        if self.by and period is self._last:
            since, burnt = history(self._diagnosed, finding)
            entry |= {"since": since, "fuel_so_far": amount(burnt, 1e-9, "GJ")}
            entry |= {"money_so_far": amount(burnt, *self._price)} if self._price else {}
        return entry

    def _entries(self, period: Period) -> list[dict[str, Any]]:
        return [self._entry(period, finding) for finding in period.findings]

    def _table(self, period: Period) -> pd.DataFrame:
        lines = []
        for entry in self._entries(period):
            line: dict[str, Any] = {}
            for name, part in (entry | {"names": ", ".join(entry["names"])}).items():
                line |= (
                    {name: part["value"], f"{name}_sigma": part["sigma"]} if isinstance(part, dict) else {name: part}
                )
            lines.append(line | {"unit": entry["size"]["unit"]})
        first = [
            "kind",
            "names",
            "fault",
            "probability",
            "group",
            "size",
            "size_sigma",
            "unit",
            HEAT_RATE,
            "heat_rate_sigma",
        ]
        columns = list(dict.fromkeys([*first, *(lines[0] if lines else ())]))
        return pd.DataFrame(lines, pd.Index([finding.label for finding in period.findings], name="cause"), columns)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """Each cause with a probability of 0.05 or more, the likeliest first, with its size and costs if it is there.

        The heat rate is in kJ/kWh, power in MW, fuel in GJ/h and in t/h, and money for each hour.
        """
        return self._table(self._last)

    @property
    def groups(self) -> pd.DataFrame:
        """Causes that the sensors cannot tell apart, the probability that one is there, and what would settle it.

        `sensor` is one that already reads the quantity to `measure`: a second one is then needed, or its own readings.
        """
        return pd.DataFrame(
            self._groups(self._last), columns=["group", "causes", "probability", "measure", "sensor", "separation"]
        )

    def _groups(self, period: Period) -> list[dict[str, Any]]:
        return [
            {
                "group": number,
                "causes": [finding.label for finding in period.findings if finding.group == number],
                "probability": group.probability,
                "measure": group.measurement or None,
                "sensor": group.sensor or None,
                "separation": group.separation or None,
            }
            for number, group in enumerate(period.verdict.groups if period.verdict else ())
        ]

    @cached_property
    def breakdown(self) -> pd.DataFrame:
        """From the expected heat rate to the actual one, in kJ/kWh. A cause counts with its probability."""
        return self._last.breakdown(self.plant, self._weather)

    @property
    def periods(self) -> pd.DataFrame:
        """For each period: its status, the heat rate's change with its sigma, and the causes likelier than not."""
        lines = [
            (
                p.status,
                p.rows,
                p.hours,
                *np.multiply(p.change, KJ_PER_KWH),
                "; ".join(f.label for f in p.findings if f.probability > 0.5),
                p.message,
            )
            for p in self._periods
        ]
        columns = ["status", "rows", "hours", "heat_rate_change", "sigma", "causes", "message"]
        return pd.DataFrame(lines, pd.Index([period.name for period in self._periods], name="period"), columns)

    @property
    def timeline(self) -> pd.DataFrame:
        """The findings of every period."""
        tables = {period.name: self._table(period) for period in self._diagnosed if period.findings}
        return pd.concat(tables, names=["period"]) if tables else self.findings.iloc[:0]

    def verdict(self) -> list[Statement]:
        last = self._last
        said = headline(self.plant, last, self.breakdown, last.costs(self.plant, last.change, self._price), self.by)
        return (
            said
            + of_findings(self.plant, last, self._entries(last))
            + cautions(self.plant, self._periods, last, self.by)
        )

    def summary(self) -> dict[str, pd.DataFrame]:
        parts = self.breakdown[self.breakdown[HEAT_RATE].abs() >= 0.5]
        parts = parts.round({HEAT_RATE: 1, "sigma": 1, "expected": 8, "actual": 8})
        parts = parts.rename(columns={HEAT_RATE: "kJ/kWh", "expected": "usual", "actual": "now"})
        tables = {
            "Causes, with what each costs if it is there": causes_by_cost(self.findings, self._currency),
            "Expected against actual, with each cause weighed by its probability": parts.reset_index(drop=True),
        }
        if self.by:
            tables["Periods"] = course(self.periods, self._periods)
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {
            "findings": self.timeline if self.by else self.findings,
            "breakdown": self.breakdown,
            "periods": self.periods,
        }
        return own | super().tables() | {"sensor_record": sensor_record(self)}

    def _document(self, period: Period) -> dict[str, Any]:
        parts = period.breakdown(self.plant, self._weather)
        return {
            "heat_rate_change": amount(period.change, KJ_PER_KWH, "kJ/kWh"),
            "findings": self._entries(period),
            "groups": self._groups(period),
            "unexplained": period.verdict.unexplained if period.verdict else None,
            "unjudged": period.verdict.unjudged if period.verdict else [],
            "breakdown": parts.to_dict("records"),
        }

    def _json(self) -> dict[str, Any]:
        change = amount((self.heat_rate_change, self.heat_rate_change_sigma), 1, "kJ/kWh")
        document = super()._json() | self._document(self._last) | {"heat_rate_change": change}
        if self.by:
            heads = self.periods.reset_index()[["period", "status", "rows", "hours", "message"]].to_dict("records")
            document |= {
                "by": self.by,
                "periods": [head | self._document(p) for head, p in zip(heads, self._periods, strict=True)],
            }
        return document

    def extra_figures(self) -> dict[str, Any]:
        from steamfit.reports import diagnosis_figures as draw

        when = f", {self._last.name}" if self.by else ""
        state = next((estimate for estimate in reversed(self.estimates) if estimate.point is not None), None)
        return {
            f"Losses by cost{when}": draw.losses(self.findings, self._currency),
            f"From the expected heat rate to the actual one{when}": draw.waterfall(self.breakdown),
            "The faults over time": draw.timeline(self.periods, self.timeline) if self.by else None,
            f"Where the faults are{when}": state and draw.on_diagram(self.plant, state, self._last.findings),
        }
