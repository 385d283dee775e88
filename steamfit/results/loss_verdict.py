"""What a reader of a diagnosis should know first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.identification.diagnosis.findings import SETTLES, Finding, Rivalry
from steamfit.identification.diagnosis.hypotheses import LEAK, SENSOR
from steamfit.reports.subjects import Statement
from steamfit.reports.text import likelihood, to_its_error, with_error
from steamfit.results.groups import rounded
from steamfit.results.periods import Period
from steamfit.results.summaries import far_loads
from steamfit.solvers.errors import count_of, listing

_FEW_ROWS = 4
_WORTH_SAYING = 0.3  # the probability of a group of causes
_CLEAR_LEAD = 0.9  # the probability from which a cause is told from its rivals
_HELPS = 1.0  # sigmas between what two causes predict for a measurement
_LONG = 15 * 24  # hours
_MANY_UNREAD = 0.1  # of the sensors


def _worded(part: dict[str, Any], signed: bool = False) -> str:
    return f"{with_error(part['value'], part['sigma'], signed)} {part['unit']}".strip()


def _cost(costs: dict[str, Any]) -> str:
    """The other costs are in proportion to the heat rate, so its sigma stands for all."""
    others = listing(
        f"{to_its_error(costs[name]['value'], costs[name]['sigma'])} {costs[name]['unit']}"
        for name in ("power", "fuel", "money")
        if name in costs and np.isfinite(costs[name]["value"])
    )
    return _worded(costs["heat_rate"], signed=True) + (f" ({others})" if others else "")


def _size(plant: Plant, finding: Finding, size: dict[str, Any]) -> str:
    """A sentence, or nothing for a fault that is whole or not at all."""
    amount = _worded(size, signed=True)
    if finding.kind == SENSOR:
        if finding.names[0] not in plant.sensors.tags:
            return f"The assumed value is {amount} off."
        return finding.detail or f"It reads {amount} off."
    if finding.kind == LEAK and finding.is_repair:
        return f"It takes {with_error(-100 * size['value'], 100 * size['sigma'])}% less of the stream than it did."
    if finding.kind == LEAK:
        text = f"It takes {with_error(100 * size['value'], 100 * size['sigma'])}% of the stream"
        return (
            f"{text}, which cannot be: look for another cause too." if size["value"] - size["sigma"] > 1 else f"{text}."
        )
    faults = (fault for fault in plant.faults.get(finding.names[0], ()) if isinstance(fault, Degradation))
    own = next((fault for fault in faults if fault.fault == finding.fault), None)
    if own and own.whole:
        return "It is back in service." if finding.is_repair else ""
    if np.isfinite(finding.percent) and finding.unit != "%":
        amount = f"{rounded(finding.percent, 2):+g}% ({amount})"
    return f"Its {own.coefficient} has moved by {amount}." if own else f"It has moved by {amount}."


def _advice(group: Rivalry, causes: Sequence[Finding]) -> str:
    """What would tell the two likeliest causes apart, and which sensors are under suspicion beside that."""
    if not group.sensor:
        subject = f"A measurement of {group.measurement}"
    elif group.is_read:
        subject = f"A second measurement of {group.measurement}, independent of {group.sensor},"
    else:
        subject = f"Sound readings of {group.sensor}, which these rows lack,"
    if group.separation > SETTLES:
        text = f"{subject} would settle it."
    elif group.separation > _HELPS:
        text = f"{subject} would tell them apart best, though not for sure."
    else:
        text = "No one added sensor of usual accuracy would tell the first two apart."
    suspects = [cause.names[0] for cause in causes if cause.kind == SENSOR and cause.names[0] != group.sensor]
    return f"{text} Check {listing(suspects)}." if suspects else text


def headline(
    plant: Plant, period: Period, breakdown: pd.DataFrame, costs: dict[str, Any], by: str | None
) -> list[Statement]:
    value, sigma = period.change
    if period.verdict is None:
        return []
    if np.isnan(value):
        lacking = "inputs" if HEAT_RATE in plant.quantities else "heat rate"
        return [Statement("info", f"The plant has no {lacking}, so nothing is priced.")]
    when = f"{'On' if by == 'day' else 'In'} {period.name}" if by else f"Over {count_of(period.rows, 'row')}"
    text = f"{when}, the plant's condition changes the heat rate by {_cost(costs)} against the baseline."
    is_clear = period.is_tested and not period.verdict.unjudged and period.verdict.unexplained < 0.5
    said = [Statement("warning" if value > 2 * sigma else "good" if is_clear else "info", text)]
    if len(breakdown):
        totals = breakdown.groupby("category", sort=False)["heat_rate"].sum()
        gap = totals.drop(["expected", "actual"]).round()
        parts = listing(f"{name} {part:+.0f}" for name, part in gap.items() if part)
        text = (
            f"At this load, with the baseline's usual weather and settings, it would be "
            f"{totals['expected']:,.0f} kJ/kWh. It is {totals['actual']:,.0f}"
        )
        said.append(Statement("info", f"{text}: {parts}." if parts else f"{text}."))
    elif np.isnan(period.heat_rate):
        said = [Statement("warning", f"{text} The readings do not show the heat rate itself.")]
    else:
        text = "The plant could not be solved in full with and without its faults, so no heat rate is expected."
        said.append(Statement("info", text))
    return said


def of_findings(plant: Plant, period: Period, entries: list[dict[str, Any]]) -> list[Statement]:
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
        subject = f"{first.label} has been made good" if first.is_repair else first.label
        text = f"{subject}, {likelihood(first.probability)}. {_size(plant, first, entry['size'])}".strip()
        if first.kind != SENSOR:
            text = f"{text} {first.detail}".strip()
        if first.kind != SENSOR and np.isfinite(first.heat_rate[0]):
            text += f" That {'is a gain:' if first.heat_rate[0] < 0 else 'costs'} {_cost(entry)}."
        if "since" in entry:
            so_far = entry.get("money_so_far", entry["fuel_so_far"])
            priced = first.kind != SENSOR and so_far["value"] > 0
            text += f" Seen since {entry['since']}" + (f", with {_worded(so_far)} lost so far." if priced else ".")
        if rivals:
            others = listing((f"{f.label} ({f.probability:.0%})" for f, _ in rivals), 4, "; ")
            doubt = "do not rule out" if first.probability >= _CLEAR_LEAD else "cannot tell it from"
            text += f" The sensors {doubt}: {others}. {_advice(group, [f for f, _ in own])}"
        said.append(Statement("good" if first.is_repair and first.probability >= _CLEAR_LEAD else "warning", text))
    if not said and 2 * period.alarming > period.rows:
        text = f"No lasting fault stands out, but {period.alarming} of {period.rows} rows fail their test"
        said.append(Statement("warning", f"{text} or lose readings. reconcile --fit shows which."))
    if period.verdict.unexplained > 0.5:
        text = (
            "Unexplained: the readings have moved in a way that no listed fault explains. "
            "The findings allow for that, and are the less sure."
        )
        said.append(Statement("warning", f"{text} Look for a fault that the plant file lacks, or identify again."))
    if not period.is_tested:
        text = "These readings and this baseline test too little: no usual fault of the plant would show."
        said.append(Statement("warning", text))
    if period.verdict.unjudged:
        text = (
            f"These cannot be judged so far from the baseline's load and weather: {listing(period.verdict.unjudged)}."
        )
        said.append(Statement("warning", f"{text} The heat rate's interval covers what could hide there."))
    return said or [Statement("good", "No fault of the equipment, no leak and no shift of a sensor is likely.")]


def cautions(plant: Plant, periods: Sequence[Period], last: Period, by: str | None) -> list[Statement]:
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
    if by is None and last.hours > _LONG:
        texts.append(
            f"These rows cover {last.hours / 24:.0f} days, and each fault is taken as the same in all. One that "
            "began or grew among them may be taken for another. Use --by week."
        )
    if len(last.unread) > _MANY_UNREAD * len(plant.sensors.data_tags):
        texts.append(
            f"{len(last.unread)} of {len(plant.sensors.data_tags)} sensors have no readings, so faults may go unseen: "
            f"{listing(last.unread, 6)}."
        )
    if outside := far_loads(plant, np.concatenate([period.loads for period in periods])):
        texts.append(
            f"{outside} There an error of the model may pass for a fault: leave those rows out, "
            "or make a baseline that covers them."
        )
    if "utilisation" in plant.indicators and any(abs(finding.heat_rate[0]) > 0 for finding in last.findings):
        texts.append(
            "This plant supplies heat too, and its heat rate charges all fuel to the power. For a fault that loses "
            "power, go by the MW: fuel and money overstate it. For one that wastes fuel, go by those."
        )
    if last.verdict and last.verdict.linear:
        texts.append("The likeliest faults could not be solved in full, so their sizes and costs are linear estimates.")
    said += [Statement("warning", text) for text in texts]
    if plant.fit.baseline is None:
        text = "This fit is of format 1, without the sensors' offsets. A new one from identify would be sharper."
        said.append(Statement("info", text))
    elif not plant.fit.baseline.has_tested_laws and plant.has_equipment:
        text = "This fit is of format 2, and has not learnt how the model errs with load and weather."
        said.append(Statement("info", f"{text} A new one from identify would be sharper."))
    if plant.fit.baseline and len(biased := np.array(plant.sensors.tags)[plant.fit.baseline.biased]):
        said.append(
            Statement(
                "info",
                f"Biased in the baseline, and left out of each row's state while they stay so: {listing(biased)}.",
            )
        )
    return said
