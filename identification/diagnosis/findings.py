"""What an engineer reads of the weighed faults: causes, their odds and costs, and what would settle them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

import numpy as np

from steamfit.flowsheets.faults import Degradation
from steamfit.identification.diagnosis.costs import (
    HEAT_RATE,
    InputPart,
    Prices,
    between_conditions,
    expectation,
    fault_slopes,
)
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, LEAK
from steamfit.identification.diagnosis.posterior import Posterior, Scenario
from steamfit.identification.evidence import Evidence, SizePriors, probabilities, weigh_all
from steamfit.reconciliation.placement import SHARE_SIGMAS, TEMPERATURE_SIGMA

LEAST_PROBABILITY = 0.05
_EXCLUSIVE, _ALIKE = (
    0.4,
    0.5,
)  # two causes are rivals if they meet this seldom against chance, and their effects are so alike
_LEADING = 60  # the scenarios over which a change of an input is weighed
_ONE_OF_TWO = 0.95  # or if one of them is there this surely: beside a third fault, unlike effects may stand in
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
    parts: dict[str, Amount] = field(default_factory=dict)  # of the change: equipment, leak, unexplained and total
    expected: float = np.nan  # with the baseline's usual inputs
    healthy: float = np.nan  # with today's
    inputs: list[InputPart] = field(default_factory=list)


def verdict_on(posterior: Posterior) -> Verdict:
    model = posterior.first.model
    scenarios, prices = posterior.scenarios, _prices(posterior)
    present = np.zeros((len(scenarios), len(model.hypotheses)), bool)
    moments: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    totals = []
    for line, s in zip(present, scenarios, strict=True):
        members = list(s.faults.members)
        line[members] = True
        own = prices.get(id(s.fit))
        costs, covariance = own.of_faults(s) if own else (np.full(len(members), np.nan), 0 * s.faults.covariance)
        labels = np.array([model.hypotheses[member].label for member in members])
        for label in dict.fromkeys(labels.tolist()):
            same = (labels == label).astype(float)  # a sensor may be off by an amount and by a share at once
            size = same @ s.faults.amounts, same @ s.faults.covariance @ same
            moments[label].append((s.probability, *size, same @ costs, same @ covariance @ same))
        kinds = np.array([[model.hypotheses[k].kind == kind for k in members] for kind in (EQUIPMENT, LEAK)], float)
        rest = own.of_the_rest(s) if own else (np.nan, np.nan)
        parts = [*zip(kinds @ costs, np.diag(kinds @ covariance @ kinds.T), strict=True), rest]
        totals.append([*parts, (costs.sum() + rest[0], covariance.sum() + rest[1])])
    weights = np.array([s.probability for s in scenarios])
    names = EQUIPMENT, LEAK, "unexplained", "total"
    verdict = Verdict([], [], float(weights @ [s.unexplained > 0 for s in scenarios]), posterior.linear)
    verdict.parts = {name: _mixed(weights, *np.array(totals)[:, k].T) for k, name in enumerate(names)}

    by_label = {h.label: h for h in reversed(model.hypotheses)}
    for label, lines in moments.items():
        h, (own_weights, *columns) = by_label[label], np.array(lines).T
        if (probability := min(float(own_weights.sum()), 1.0)) >= LEAST_PROBABILITY:
            amount, sigma = _mixed(own_weights, *columns[:2])
            size, percent = (amount * h.size, sigma * abs(h.size)), 100 * amount * h.share if h.share else np.nan
            cost = _mixed(own_weights, *columns[2:])
            verdict.findings.append(
                Finding(h.kind, list(h.names), h.fault, label, probability, size, h.unit, percent, cost)
            )
    if prices and (expected := expectation(prices[id(scenarios[0].fit)])):
        verdict.expected, verdict.healthy, verdict.inputs = expected
        verdict.findings += _changed_inputs(model, verdict.inputs, scenarios)
    verdict.findings.sort(key=lambda finding: (-round(finding.probability, 3), -np.nan_to_num(finding.heat_rate[0])))
    verdict.groups = _grouped(verdict.findings, posterior, present)
    return verdict


def _mixed(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Amount:
    mean = np.average(means, weights=weights)
    return float(mean), float(np.sqrt(np.average(np.abs(variances) + (means - mean) ** 2, weights=weights)))


def _prices(posterior: Posterior) -> dict[int, Prices]:
    """By the id of each fit. Those that carry weight are priced in full."""
    plant = posterior.first.model.plant
    if HEAT_RATE not in plant.quantities or not plant.inputs:
        return {}
    fits, weights = {id(s.fit): s.fit for s in posterior.scenarios}, defaultdict[int, float](float)
    for s in posterior.scenarios:
        weights[id(s.fit)] += s.probability
    weights[id(posterior.scenarios[0].fit)] = 1
    at_first = fault_slopes(posterior.first)
    prices = {key: Prices.of(fit, at_first, weights[key] > LEAST_PROBABILITY) for key, fit in fits.items()}
    correction = between_conditions(posterior, prices[id(posterior.scenarios[0].fit)])
    return {key: replace(own, correction=correction) for key, own in prices.items()}


def _changed_inputs(model: FaultModel, inputs: list[InputPart], scenarios: list[Scenario]) -> list[Finding]:
    """A fault such as a loss of cooling flow is a change of an input. It shows against that input's usual value."""
    plant, found = model.plant, []
    told = {sensor.index for sensor in plant.sensors.each if sensor.exact}  # as a status is: nothing to weigh
    by_index = {index: part for part in inputs if (index := plant.quantities[part.name].index) not in told}
    for owner, faults in plant.faults.items():
        for fault in (fault for fault in faults if isinstance(fault, Degradation)):
            quantity, label = plant.quantities.get(f"{owner}.{fault.coefficient}"), f"{owner}: {fault.fault}"
            part = by_index.get(quantity.index) if quantity else None
            if not part or not part.expected or any(fnmatchcase(label, p) for p in plant.file.diagnose.drop):
                continue
            index = model.leaky.quantities[part.name].index
            if _weighed_input(fault, part, index, scenarios[:1])[0] < LEAST_PROBABILITY:
                continue
            probability, (change, sigma) = _weighed_input(fault, part, index, scenarios[:_LEADING])
            if probability >= LEAST_PROBABILITY:
                unit, slope = plant.quantities[part.name].unit, part.heat_rate / (part.actual - part.expected)
                size, cost = (change / unit.factor, sigma / unit.factor), (slope * change, abs(slope) * sigma)
                known = probability, size, unit.name, 100 * change / part.expected, cost
                found.append(Finding(EQUIPMENT, [owner], fault.fault, label, *known, through_input=part.name))
    return found


def _weighed_input(fault: Degradation, part: InputPart, index: int, scenarios: list[Scenario]) -> tuple[float, Amount]:
    """The probability that an input has changed, and by how much if so.

    `part` is of the first scenario. In another, a shifted sensor may stand in the place of the change.
    """
    states = [s.fit.state(len(s.fit.values) // 2, s.unexplained, s.faults) for s in scenarios]
    values, variances = np.array([(values[index], variances[index]) for values, variances in states]).T
    changes, sigmas = part.actual - part.expected + values - values[0], np.sqrt(part.scatter**2 + variances)
    priors = SizePriors(np.array([fault.odds]), np.array([not fault.either_way]), np.zeros(1, bool))
    weights = np.array([s.probability for s in scenarios]) / sum(s.probability for s in scenarios)
    for k, (change, sigma) in enumerate(zip(changes, sigmas, strict=True)):
        seen = np.array([fault.typical * part.expected, change]) / sigma
        weights[k] *= probabilities(weigh_all(Evidence(np.outer(seen, seen), 1), priors, [(), (0,)]))[1]
    if not weights.sum() > 0:
        return 0.0, (0.0, 0.0)
    return min(float(weights.sum()), 1.0), _mixed(weights, changes, sigmas**2)


def _grouped(findings: list[Finding], posterior: Posterior, present: np.ndarray) -> list[Rivalry]:
    """Each finding joins the group of the first likelier one that it stands in for. Sets their `group`."""
    model, scenarios = posterior.first.model, posterior.scenarios
    weights, labels = np.array([s.probability for s in scenarios]), np.array([h.label for h in model.hypotheses])
    there = [present[:, labels == finding.label].any(axis=1) for finding in findings]
    products = posterior.first.integrated(0)[0].products

    def are_rivals(first: int, second: int) -> bool:
        if not (there[first].any() and there[second].any()):
            return False
        i, j = (np.flatnonzero(labels == findings[k].label)[0] for k in (first, second))
        likeness = abs(products[i, j]) / np.sqrt(abs(products[i, i] * products[j, j]) + 1e-300)
        by_chance = findings[first].probability * findings[second].probability
        both, either = weights @ (there[first] & there[second]), weights @ (there[first] | there[second])
        return bool(both < _EXCLUSIVE * by_chance and (likeness > _ALIKE or either > _ONE_OF_TWO))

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
        probability = weights @ np.any([there[k] for k in (first, *others)], axis=0)
        one, other = (scenarios[np.argmax(there[a] & ~there[b])] for a, b in ((first, others[0]), (others[0], first)))
        found.append(_with_settling_measurement(min(float(probability), 1), one, other))
    return found


def _with_settling_measurement(probability: float, one: Scenario, other: Scenario) -> Rivalry:
    """That of a flow, a pressure or a temperature on any stream, or a second one where a sensor already is."""
    model, highest = one.fit.model, len(one.fit.values) - 1
    leaky, conditions = model.leaky, one.fit.conditions
    (mine, my_variances), (theirs, their_variances) = (
        s.fit.state(highest, s.unexplained, s.faults) for s in (one, other)
    )
    sensors = [(k, sensor) for k, sensor in enumerate(leaky.sensors.each) if not sensor.exact]
    places = {sensor.measures: (sensor.index, conditions.units[highest, k]) for k, sensor in sensors}
    for end in (end for c in model.plant.connections if c.kind in ("water", "gas") for end in c.ends):
        for part in (part for part in "Tpm" if f"{end}.{part}" in leaky.quantities):
            at = leaky.quantities[f"{end}.{part}"].index
            places[f"{end}.{part}"] = at, TEMPERATURE_SIGMA if part == "T" else SHARE_SIGMAS[part] * abs(mine[at])
    index, sigmas = map(np.array, zip(*places.values(), strict=True))
    noise = sigmas**2 + (my_variances + their_variances)[index] / 2
    separation = np.nan_to_num(np.abs(mine - theirs)[index] / np.sqrt(noise + 1e-300))
    best = int(np.argmax(separation))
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
        sensor.tag: bool(conditions.used[:, k].any())
        for k, sensor in sensors
        if sensor.index == index[best] and sensor.assumed is None
    }
    tag = max(there, key=there.__getitem__, default="")
    return Rivalry(probability, list(places)[best], float(separation[best]), tag, there.get(tag, False))
