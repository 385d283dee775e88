"""One period of a diagnosis in the users' units: its findings with their costs, and its heat rate part by part."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.model_error import load_of
from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.identification.diagnosis.findings import Amount, Finding, Verdict
from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, LEAK
from steamfit.loading.prices import heating_value
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.steady import is_alarming

KJ_PER_KWH = 3600.0  # in a heat rate of one
Price = tuple[float, str] | None


@dataclass
class Period:
    name: str
    verdict: Verdict | None
    status: str  # ok, failed, no_data or shutdown
    message: str
    rows: int  # that were solved
    hours: float  # in which the plant ran. NaN without dates
    power: float = np.nan  # the mean net power, in W. NaN if no row shows it
    heat_rate: float = np.nan  # likewise
    loads: np.ndarray = field(default_factory=lambda: np.zeros(0))
    unread: Sequence[str] = ()  # the tags of which no row has a reading
    is_tested: bool = False  # whether any usual fault would show
    alarming: int = 0  # the rows that fail their test, or lose a reading

    @classmethod
    def of(
        cls, plant: Plant, name: str, verdict: Verdict | None, estimates: Sequence[Estimate], hours: float
    ) -> "Period":
        if verdict is None:
            status, message = (
                (estimates[0].status, estimates[0].message) if estimates else ("shutdown", "The plant is shut down.")
            )
            return cls(name, None, status, message, 0, hours)
        solved = [estimate for estimate in estimates if estimate.point is not None]
        points, means = np.array([e.point for e in solved]), pd.DataFrame(np.array([e.values for e in solved])).mean()
        power, heat_rate = (
            means[plant.quantities[own].index] if own in plant.quantities else np.nan
            for own in ("net_power", HEAT_RATE)
        )
        read = np.any([estimate.observations.present for estimate in solved], axis=0)
        unread = [tag for k, tag in enumerate(plant.sensors.data_tags) if not read[k]]
        tests = verdict.is_tested, sum(is_alarming(plant, estimate) for estimate in solved)
        return cls(
            name, verdict, "ok", "", len(points), hours, power, heat_rate, load_of(plant, points), unread, *tests
        )

    @property
    def findings(self) -> list[Finding]:
        return self.verdict.findings if self.verdict else []

    @property
    def change(self) -> Amount:
        return self.verdict.parts["total"] if self.verdict else (np.nan, np.nan)

    def costs(self, plant: Plant, heat_rate: Amount, price: Price) -> dict[str, dict[str, Any]]:
        """A rise of the heat rate as the power lost on the same fuel, and as the fuel burnt for the same power."""
        factors = {
            HEAT_RATE: (KJ_PER_KWH, "kJ/kWh"),
            "power": (self.power / self.heat_rate / 1e6, "MW"),
            "fuel": (self.power * 3600 / 1e9, "GJ/h"),
        }
        if heat := heating_value(plant):
            factors["fuel_mass"] = self.power / heat * 3.6, "t/h"
        if price:
            factors["money"] = self.power * 3600 * price[0], f"{price[1]}/h" if price[1] else "per h"
        return {name: amount(heat_rate, *factor) for name, factor in factors.items()}

    def fuel_burnt(self, heat_rate: Amount) -> np.ndarray:
        """In J over the period, with its sigma."""
        return np.array(heat_rate) * self.power * self.hours * 3600

    def breakdown(self, plant: Plant, weather: Sequence[str]) -> pd.DataFrame:
        """In kJ/kWh. The first line is the expected heat rate, and the lines below it add up to the last."""
        columns, verdict = ["category", "name", HEAT_RATE, "sigma", "expected", "actual", "unit"], self.verdict
        if verdict is None or np.isnan(verdict.expected):
            return pd.DataFrame(columns=columns)
        faulty = {f.through_input: f.label for f in verdict.findings if f.through_input and f.probability > 0.5}
        lines: list[tuple[Any, ...]] = []
        for part in verdict.inputs:
            category = EQUIPMENT if part.name in faulty else "weather" if part.name in weather else "operation"
            unit = plant.quantities[part.name].unit
            values = unit.from_si(part.expected), unit.from_si(part.actual), unit.name
            lines.append((category, faulty.get(part.name, part.name), part.heat_rate, np.nan, *values))
        for kind in (EQUIPMENT, LEAK):
            own = [f for f in verdict.findings if f.kind == kind and not f.through_input]
            lines += [(kind, f.label, *_weighed(f)) for f in own]
            rest = verdict.parts[kind][0] - sum(f.probability * f.heat_rate[0] for f in own)
            lines.append((kind, "less likely causes", rest, np.nan))
        lines.append(("unexplained", "in no list", *verdict.parts["unexplained"]))
        order = ["operation", "weather", EQUIPMENT, LEAK, "unexplained"]
        lines.sort(key=lambda line: (order.index(line[0]), -abs(line[2])))
        ends = ("expected", "", verdict.expected, np.nan), ("actual", "", verdict.healthy + self.change[0], np.nan)
        table = pd.DataFrame(
            [dict(zip(columns, line, strict=False)) for line in (ends[0], *lines, ends[1])], columns=columns
        )
        table[[HEAT_RATE, "sigma"]] *= KJ_PER_KWH
        return table.fillna({"unit": ""})


def _weighed(finding: Finding) -> tuple[float, float]:
    """The mean and the sigma of a cause's cost, which is none if the cause is not there."""
    (cost, sigma), probability = finding.heat_rate, finding.probability
    return probability * cost, np.sqrt(probability * sigma**2 + probability * (1 - probability) * cost**2)


def amount(pair: Amount | np.ndarray, factor: float, unit: str) -> dict[str, Any]:
    return {"value": pair[0] * factor, "sigma": pair[1] * abs(factor), "unit": unit}


def history(periods: Sequence[Period], finding: Finding) -> tuple[str, np.ndarray]:
    """Since when a cause of the last period has stood, and the fuel that it has cost since, in J with its sigma.

    A period counts if the cause or one of its rivals is likelier than not. Their errors are shared, and add up.
    """
    rivals = {other.label for other in periods[-1].findings if other.group == finding.group}
    since, burnt, missed = periods[-1].name, periods[-1].fuel_burnt(finding.heat_rate), 0
    for period in periods[-2::-1]:
        own = [other for other in period.findings if other.label in rivals]
        if sum(other.probability for other in own) > 0.5:
            same = next((other for other in own if other.label == finding.label), own[0])
            since, burnt, missed = period.name, burnt + period.fuel_burnt(same.heat_rate), 0
        elif (missed := missed + 1) > 1:  # one weak period does not end a fault that is seen on both sides of it
            break
    return since, burnt
