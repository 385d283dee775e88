"""What a reader of a diagnosis should know first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.identification.diagnosis.findings import SETTLES
from steamfit.identification.diagnosis.hypotheses import SENSOR
from steamfit.reports.subjects import Statement
from steamfit.reports.text import with_error
from steamfit.results.periods import Period
from steamfit.solvers.errors import count_of, listing

_FEW_ROWS = 4
_WORTH_SAYING = 0.3  # the probability of a group of causes
_FAR = 0.25  # of the baseline's range of load, beyond either end


def _worded(part: dict[str, Any], signed: bool = False) -> str:
    return f"{with_error(part['value'], part['sigma'], signed)} {part['unit']}".strip()


def _cost(costs: dict[str, Any]) -> str:
    others = listing(
        _worded(costs[name])
        for name in ("power", "fuel", "money")
        if name in costs and np.isfinite(costs[name]["value"])
    )
    return _worded(costs["heat_rate"], signed=True) + (f" ({others})" if others else "")


def headline(period: Period, breakdown: pd.DataFrame, costs: dict[str, Any], by: str | None) -> list[Statement]:
    value, sigma = period.change
    if np.isnan(value):
        return (
            [Statement("info", "The plant has no heat rate or no inputs, so nothing is priced.")]
            if period.verdict
            else []
        )
    when = f"In {period.name}" if by else f"Over {count_of(period.rows, 'row')}"
    text = f"{when}, the plant's condition changes the heat rate by {_cost(costs)} against the baseline."
    said = [Statement("warning" if value > 2 * sigma else "good", text)]
    if len(breakdown):
        totals = breakdown.groupby("category", sort=False)["heat_rate"].sum()
        parts = listing(f"{name} {round(part) + 0:+d}" for name, part in totals.drop(["expected", "actual"]).items())
        said.append(
            Statement(
                "info",
                f"Expected at this load: {totals['expected']:.0f} kJ/kWh. Actual: {totals['actual']:.0f}. "
                f"The gap: {parts}.",
            )
        )
    return said


def of_findings(period: Period, entries: list[dict[str, Any]]) -> list[Statement]:
    if period.verdict is None:
        return []
    said, costs = [], np.zeros(len(period.verdict.groups))
    for finding in period.findings:
        costs[finding.group] += finding.probability * np.nan_to_num(finding.heat_rate[0])
    for number in np.argsort(-costs, kind="stable"):
        group = period.verdict.groups[number]
        own = [(f, entry) for f, entry in zip(period.findings, entries, strict=True) if f.group == number]
        (first, entry), rivals = own[0], own[1:]
        if group.probability < _WORTH_SAYING:
            continue
        size = _worded(entry["size"], signed=True)
        if np.isfinite(first.percent) and first.unit != "%":
            size = (
                f"{first.percent:.2g}% of the stream" if first.kind == "leak" else f"{size}, or {first.percent:+.2g}%"
            )
        text = f"{first.label} (probability {first.probability:.2f}): {size}."
        if first.kind != SENSOR and np.isfinite(first.heat_rate[0]):
            text += f" It costs {_cost(entry)}."
        if "since" in entry:
            so_far = entry.get("money_so_far", entry["fuel_so_far"])
            priced = first.kind != SENSOR and np.isfinite(so_far["value"])
            text += f" Seen since {entry['since']}" + (f", with {_worded(so_far)} lost so far." if priced else ".")
        if rivals:
            others = listing((f"{f.label} ({f.probability:.2f})" for f, _ in rivals), 4, "; ")
            cure = "settle it" if group.separation > SETTLES else "tell them apart best, though not for sure"
            text += f" The sensors cannot tell it from: {others}. A measurement of {group.measurement} would {cure}."
        said.append(Statement("warning", text))
    if period.verdict.unexplained > 0.5:
        text = (
            "The readings have moved in a way that no listed fault explains. "
            "The findings allow for that, and are the less sure."
        )
        said.append(Statement("warning", f"{text} Look for a fault that the plant file lacks, or identify again."))
    return said or [Statement("good", "No fault of the equipment, no leak and no shift of a sensor is likely.")]


def cautions(plant: Plant, periods: Sequence[Period], last: Period) -> list[Statement]:
    assert plant.fit
    said = [Statement("bad", f"{period.name}: {period.message}") for period in periods if period.status == "failed"][:5]
    if idle := [period.name for period in periods if period.status in ("shutdown", "no_data")]:
        said.append(Statement("info", f"Shut down, or without readings: {listing(idle, 6)}."))
    texts = []
    if few := [period.name for period in periods if 0 < period.rows < _FEW_ROWS]:
        where = f" in {listing(few, 4)}" if len(periods) > 1 else ""
        texts.append(
            f"Fewer than {_FEW_ROWS} rows{where} are too few to tell a spike from a lasting change. "
            "Give more rows, over a range of load."
        )
    if plant.load in plant.fit.seen:
        low, high = plant.fit.seen[plant.load]
        loads, margin = np.concatenate([period.loads for period in periods]), _FAR * (high - low) + 0.02 * abs(high)
        if outside := int(((loads < low - margin) | (loads > high + margin)).sum()):
            span = f"{plant.describe(plant.load, low)} to {plant.describe(plant.load, high)}"
            texts.append(
                f"In {outside} of {len(loads)} rows, {plant.load} is far outside the baseline's {span}. "
                "There an error of the model may pass for a fault: leave those rows out, "
                "or make a baseline that covers them."
            )
    if last.verdict and last.verdict.linear:
        texts.append("The likeliest faults could not be solved in full, so their sizes and costs are linear estimates.")
    said += [Statement("warning", text) for text in texts]
    if plant.fit.baseline is None:
        text = "This fit is of format 1, without the sensors' offsets. A new one from identify would be sharper."
        said.append(Statement("info", text))
    elif len(biased := np.array(plant.sensors.tags)[plant.fit.baseline.biased]):
        said.append(Statement("info", f"Biased in the baseline, and left out while they stay so: {listing(biased)}."))
    return said
