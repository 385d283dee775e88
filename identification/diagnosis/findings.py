"""What an engineer reads of the weighed faults: causes, their odds and costs, and what would settle them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from steamfit.identification.diagnosis.changed_rows import likely_scenario
from steamfit.identification.diagnosis.costs import InputPart, Prices, beyond_the_baseline, input_parts, slopes
from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, LEAK, SENSOR
from steamfit.identification.diagnosis.posterior import Posterior, Scenario
from steamfit.identification.sensor_faults import SHIFT, failure_of
from steamfit.reconciliation.placement import SHARE_SIGMAS, TEMPERATURE_SIGMA

LEAST_PROBABILITY = 0.05
UNEXPLAINED = "unexplained"
_PARTS = EQUIPMENT, LEAK, UNEXPLAINED, "total"
_EXCLUSIVE = 0.4  # two causes are rivals if they meet this seldom against chance
SETTLES = 2.0  # sigmas between what two causes predict
Amount = Sequence[float]  # a value and its sigma


@dataclass
class Finding:
    """`size` and `heat_rate` are what they would be if this cause is there. The heat rate is in SI units."""

    kind: str
    names: list[str]
    fault: str
    label: str
    probability: float
    size: Amount
    unit: str
    percent: float  # the size against the coefficient or the stream
    heat_rate: Amount
    group: int = 0  # causes that the sensors cannot tell apart share one
    through_input: str = ""  # it is a change of this input, and so no part of the plant's change at its own inputs
    detail: str = ""  # a sentence on how a sensor fails, or on a size that is not steady
    is_repair: bool = False


@dataclass
class Rivalry:
    """Causes that the sensors cannot tell apart."""

    probability: float  # that one of them is there
    measurement: str = ""  # the one that would best tell the two likeliest apart
    separation: float = 0.0  # by how many sigmas
    sensor: str = ""  # the tag of one that is already there
    is_read: bool = False  # whether these rows have readings of it that can be used


@dataclass
class Verdict:
    """Of one period. Heat rates are in SI units, and NaN if the plant has none."""

    findings: list[Finding]
    groups: list[Rivalry]
    unexplained: float  # the probability of a change that is in no list
    linear: bool
    unjudged: list[str]  # equipment whose faults could hide at these loads or in this weather
    is_tested: bool  # whether any usual fault would show
    parts: dict[str, Amount] = field(default_factory=dict)  # of the change: equipment, leak, unexplained and total
    expected: float = np.nan  # with the baseline's usual inputs
    healthy: float = np.nan  # with today's
    inputs: list[InputPart] = field(default_factory=list)


def verdict_on(posterior: Posterior, values: np.ndarray, sigmas: np.ndarray, frozen: np.ndarray) -> Verdict:
    """`values` are the rows' states in the leaky plant, `sigmas` those of a usual one, and `frozen` marks sensors."""
    first, scenarios, prices = posterior.first, posterior.scenarios, _prices(posterior)
    model, likely = first.model, prices.get(id(likely_scenario(posterior).fit))
    weights, moments, totals = np.array([s.probability for s in scenarios]), defaultdict(list), []
    for s in scenarios:
        members, own = [model.hypotheses[k] for k in s.faults.members], prices.get(id(s.fit))
        costs, covariance = own.of_faults(s) if own else (np.full(len(members), np.nan), 0 * s.faults.covariance)
        for label in {h.label for h in members if h.listed}:
            same = np.array([h.label == label for h in members], float)  # a sensor may be off by an amount and a share
            size = same @ s.faults.amounts, same @ s.faults.covariance @ same
            moments[label].append((s.probability, *size, same @ costs, same @ covariance @ same))
        # A change of an input is no part of the plant's change at its own inputs.
        kinds = [h.kind if h.listed else UNEXPLAINED for h in members]
        counted = np.array(
            [
                [part in (kind, "total") and not h.input for kind, h in zip(kinds, members, strict=True)]
                for part in _PARTS
            ],
            float,
        )
        totals.append(
            np.column_stack([counted @ costs, np.diag(counted @ covariance @ counted.T)]) + (0 if own else np.nan)
        )
        totals[-1][2:] += own.of_the_rest(s) if own else 0
    lines, (unjudged, hidden) = np.array(totals), beyond_the_baseline(first, likely.margins if likely else None)
    lines[:, 2:, 1] += hidden

    findings = _failed(posterior, values, frozen)
    for label, probability in posterior.probabilities.items():
        if probability >= LEAST_PROBABILITY:
            findings.append(_finding(posterior, label, np.array(moments[label])))
    findings.sort(key=lambda f: (-round(f.probability, 3), -round(np.nan_to_num(f.heat_rate[0]), 7), f.label))
    groups = _grouped(findings, posterior, sigmas)
    _name_sensor_faults(findings, posterior, values)
    is_tested = bool((first.visibility[model.of_plant if model.of_plant.any() else slice(None)] > SETTLES).any())
    unexplained = float(weights @ [not s.is_explained for s in scenarios])
    verdict = Verdict(findings, groups, unexplained, scenarios[0].is_far, unjudged, is_tested)
    verdict.parts = {name: _mixed(weights, *lines[:, k].T) for k, name in enumerate(_PARTS)}
    if likely and np.isfinite(heat_rates := values[:, model.watched[-1]]).any():
        verdict.healthy = float(np.nanmean(heat_rates)) - verdict.parts["total"][0]
        verdict.inputs = input_parts(likely, values)
        verdict.expected = verdict.healthy - sum(part.heat_rate for part in verdict.inputs)
    return verdict


def _finding(posterior: Posterior, label: str, moments: np.ndarray) -> Finding:
    """`moments` has a line for each scenario with this cause: its weight, then size and cost with variances."""
    hypotheses, (weights, *columns) = posterior.first.model.hypotheses, moments.T
    h, (amount, sigma) = next(h for h in hypotheses if h.label == label), _mixed(weights, *columns[:2])
    change, slope = h.in_typical_sizes(amount)
    size, percent = (change * h.size, sigma * abs(slope * h.size)), 100 * change * h.share if h.share else np.nan
    known = posterior.probabilities[label], size, h.unit, percent, _mixed(weights, *columns[2:])
    finding = Finding(h.kind, list(h.names), h.fault, label, *known, through_input=h.input)
    finding.is_repair = bool(h.share > 0 if h.whole else h.one_way and amount < 0)
    if label in {hypotheses[k].label for k in posterior.scenarios[0].fit.varying}:
        finding.detail = "Its size changes within these rows, and this is the mean."
    if name := posterior.first.model.unweighed.get(h.names[0]):
        finding.detail += f" A fall of {name} could not be weighed against this: it is so large that it hardly acts."
        finding.detail = finding.detail.strip()
    return finding


def _failed(posterior: Posterior, values: np.ndarray, frozen: np.ndarray) -> list[Finding]:
    """The sensors whose readings were too wild or too still to be weighed."""
    period, sensors, found = posterior.first.period, posterior.first.model.leaky.sensors, []
    for k in np.flatnonzero(period.failed | frozen):
        sensor, errors = sensors.each[k], (period.rows.values - values[:, sensors.index])[:, k] / sensors.factor[k]
        errors = errors[np.isfinite(errors)]
        size = (errors.mean(), errors.std() / np.sqrt(len(errors))) if len(errors) else (np.nan, np.nan)
        found.append(
            Finding(
                SENSOR, [sensor.tag], SHIFT, f"{sensor.tag}: failed", 1.0, size, sensor.unit.name, np.nan, (0.0, 0.0)
            )
        )
    return found


def _name_sensor_faults(findings: list[Finding], posterior: Posterior, values: np.ndarray) -> None:
    """Only a sensor that the rows' states do without can be set beside what the others imply."""
    leaky, rows = posterior.first.model.leaky, posterior.first.period.rows
    tags = leaky.sensors.tags
    likely = [f for f in findings if f.kind == SENSOR and f.fault == SHIFT and f.probability > 0.5]
    suspects = [tags.index(finding.names[0]) for finding in likely]
    implied = np.where(np.isnan(values), posterior.scenarios[0].fit.checks.points, values)[:, leaky.sensors.index]
    for finding, k in zip(likely, suspects, strict=True):
        failure = failure_of(leaky, k, rows, implied, suspects)
        finding.fault, finding.label, finding.detail = failure.fault, f"{tags[k]}: {failure.fault}", failure.detail


def _mixed(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Amount:
    mean = np.average(means, weights=weights)
    return float(mean), float(np.sqrt(np.average(np.abs(variances) + (means - mean) ** 2, weights=weights)))


def _prices(posterior: Posterior) -> dict[int, Prices]:
    """By the id of each fit. Those that carry weight are priced in full."""
    if not posterior.first.model.is_priced:
        return {}
    fits, weights = {id(s.fit): s.fit for s in posterior.scenarios}, defaultdict[int, float](float)
    for s in posterior.scenarios:
        weights[id(s.fit)] += s.probability
    weights[id(likely_scenario(posterior).fit)], at_first = 1, slopes(posterior.first)[1]
    return {key: Prices.of(fit, at_first, weights[key] > 2 * LEAST_PROBABILITY) for key, fit in fits.items()}


def _grouped(findings: list[Finding], posterior: Posterior, sigmas: np.ndarray) -> list[Rivalry]:
    """Each finding joins the group of the first likelier one that it stands in for. Sets their `group`."""
    model, scenarios = posterior.first.model, posterior.scenarios
    weights, labels = np.array([s.probability for s in scenarios]), np.array([h.label for h in model.hypotheses])
    present = np.array([s.faults.spread(len(labels)) != 0 for s in scenarios])
    there = [present[:, labels == finding.label].any(axis=1) for finding in findings]
    products = scenarios[0].fit.integrated(0)[0].products

    def are_rivals(first: int, second: int) -> bool:
        if not (there[first].any() and there[second].any()):
            return False
        i, j = (np.flatnonzero(labels == findings[k].label)[0] for k in (first, second))
        likeness = abs(products[i, j]) / np.sqrt(abs(products[i, i] * products[j, j]) + 1e-300)
        by_chance = (weights @ there[first]) * (weights @ there[second])
        both, either = weights @ (there[first] & there[second]), weights @ (there[first] | there[second])
        # Their effects must be alike, unless one of them is surely there: beside a third, unlike ones may stand in.
        return bool(both < _EXCLUSIVE * by_chance and (likeness > 0.5 or either > 1 - LEAST_PROBABILITY))

    groups: list[list[int]] = []
    for k, finding in enumerate(findings):
        finding.group = next((g for g, members in enumerate(groups) if are_rivals(members[0], k)), len(groups))
        if finding.group == len(groups):
            groups.append([])
        groups[finding.group].append(k)
    found = []
    for first, *others in groups:
        if not others:
            found.append(Rivalry(findings[first].probability))
            continue
        probability = min(
            weights @ np.any([there[k] for k in (first, *others)], axis=0),
            sum(findings[k].probability for k in (first, *others)),
        )
        one, other = (scenarios[np.argmax(there[a] & ~there[b])] for a, b in ((first, others[0]), (others[0], first)))
        found.append(_with_settling_measurement(min(float(probability), 1), one, other, sigmas))
    return found


def _with_settling_measurement(probability: float, one: Scenario, other: Scenario, of_row: np.ndarray) -> Rivalry:
    """That of a flow, a pressure or a temperature on any stream, or a second one where a sensor already is."""
    model, leaky, checks = one.fit.model, one.fit.model.leaky, one.fit.checks
    (mine, my_variances), (theirs, their_variances) = (s.fit.state(s.faults) for s in (one, other))
    sensors = [(k, sensor) for k, sensor in enumerate(leaky.sensors.each) if not sensor.exact]
    places = {sensor.measures: (sensor.index, checks.units[:, k].mean()) for k, sensor in sensors}
    for end in (end for c in model.plant.connections if c.kind in ("water", "gas") for end in c.ends):
        for part in (part for part in "Tpm" if f"{end}.{part}" in leaky.quantities):
            at = leaky.quantities[f"{end}.{part}"].index
            places[f"{end}.{part}"] = at, TEMPERATURE_SIGMA if part == "T" else SHARE_SIGMAS[part] * abs(mine[at])
    index, sigmas = map(np.array, zip(*places.values(), strict=True))
    noise = sigmas**2 + of_row[index] ** 2 + (my_variances + their_variances)[index] / 2
    separation = np.nan_to_num(np.abs(mine - theirs)[index] / np.sqrt(noise + 1e-300))
    best = int(np.argmax(separation.round(6)))
    only = [model.hypotheses[k] for k in sorted({*one.faults.members} ^ {*other.faults.members})]
    leaks = [hypothesis for hypothesis in only if hypothesis.kind == LEAK]
    if separation[best] < SETTLES and leaks:
        # A leak can always be looked for where it is.
        leak = min(leaks, key=lambda hypothesis: len(hypothesis.names))
        ends = " to ".join(leak.names)
        return Rivalry(
            probability, f"the flow from {ends}" if leak.names[1:] else f"the {leak.fault} at {ends}", np.inf
        )
    there = {
        sensor.tag: bool(checks.used[:, k].any())
        for k, sensor in sensors
        if sensor.index == index[best] and sensor.assumed is None
    }
    tag = max(there, key=there.__getitem__, default="")
    return Rivalry(probability, list(places)[best], float(separation[best]), tag, there.get(tag, False))
