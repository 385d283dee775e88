"""What may have changed since the baseline: a coefficient, a whole cylinder, a leak, or a sensor."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.model_error import UNDECLARED
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.units import TEMPERATURE
from steamfit.identification.diagnosis.leak_paths import LeakPath, law_factor, leak_block
from steamfit.solvers.errors import InputError, nearest

EQUIPMENT, LEAK, SENSOR = "equipment", "leak", "sensor"


@dataclass(frozen=True)
class Hypothesis:
    """An amount of one is the typical size. It moves the parameters by `steps`, or a sensor's readings."""

    kind: str
    names: tuple[str, ...]  # the tag, the equipment, or the equipment at a leak's two ends
    fault: str
    steps: tuple[tuple[str, float], ...] = ()  # SI
    share: float = 0.0  # the typical size as a share of the coefficient, or of the stream that leaks
    size: float = 0.0  # the same in `unit`
    unit: str = ""
    odds: float = 1.0
    one_way: bool = True
    whole: bool = False
    sensor: int | None = None
    proportional: bool = False  # a sensor's error that grows with the reading
    input: str = ""  # one that it takes from its usual value, as a loss of cooling flow does
    compounds: bool = False  # it multiplies its coefficients, so that no amount takes them to zero
    listed: bool = True  # if not, it is weighed under no name, and counts as unexplained

    def in_typical_sizes(self, amount: float) -> tuple[float, float]:
        """The change that an amount makes, and its slope there."""
        return (
            (np.expm1(self.share * amount) / self.share, np.exp(self.share * amount)) if self.compounds else (amount, 1)
        )

    @property
    def label(self) -> str:
        return f"{(' to ' if self.kind == LEAK else ', ').join(self.names)}: {self.fault}"

    @property
    def name(self) -> str:
        """The sensor's tag or the coefficient's name, where there is just one."""
        if self.kind == SENSOR:
            return self.names[0]
        is_plain = self.kind == EQUIPMENT and len(self.steps) == 1 and self.steps[0][0].partition(".")[0] in self.names
        return self.steps[0][0] if is_plain else self.label


def catalogue(plant: Plant, leaky: Plant, paths: Sequence[LeakPath], fitted: Sequence[str]) -> list[Hypothesis]:
    """`leaky` is the plant with the `paths` put in. Any of the `fitted` coefficients may change too."""
    found = list(_of_equipment(plant, leaky))
    found += _of_cylinders(plant, found)
    for number, added in enumerate(plant.file.diagnose.add):
        with plant.document.at("diagnose", "add", number):
            if (added.coefficient is None) == (added.source is None) or not added.typical:
                raise InputError("give a 'coefficient', or a leak's 'from' and 'to', and a 'typical' share above zero.")
            if added.coefficient:
                fault = Degradation(added.fault or "change", "", added.typical, added.either_way)
                found += [_of_parameter(leaky, name, fault) for name in plant.matching_parameters(added.coefficient)]
    covered = {name for hypothesis in found for name, _ in hypothesis.steps}
    used_in_laws = " ".join(s.value for entry in plant.file.equipment.values() for s in entry.settings.values())
    for name in dict.fromkeys([*fitted, *plant.file.parameters]):
        if name not in covered and (name in fitted or name not in re.findall(r"\w+", used_in_laws)):
            found.append(_of_parameter(leaky, name, UNDECLARED if plant.faults else replace(UNDECLARED, odds=1)))
    for number, path in enumerate(paths):
        steps = ((f"{leak_block(number)}.share", path.typical),)
        found.append(Hypothesis(LEAK, path.ends, path.fault, steps, path.typical, path.typical, "", path.odds))
    covered = {name for hypothesis in found for name, _ in hypothesis.steps}
    others = [
        replace(_of_parameter(leaky, name, replace(UNDECLARED, odds=ASSUME.unlisted_odds)), listed=False)
        for name, parameter in plant.parameters.items()
        if name not in covered
        and not parameter.rated
        and parameter.kind != "switch"
        and plant.start[plant.quantities[name].index]
    ]
    return _reweighed(plant, [*found, *_of_sensors(plant)]) + others


def _of_parameter(leaky: Plant, name: str, fault: Degradation, owner: str = "") -> Hypothesis:
    quantity = leaky.quantities[name]
    value = leaky.start[quantity.index]
    step, share = fault.amount or fault.typical * (value or quantity.unit.factor), 0 if fault.amount else fault.typical
    if fault.whole and not value:  # what was out of service in the baseline may return
        step, share = -step, -share
    owner, _, coefficient = (owner, "", "") if owner else name.partition(".")
    words = f"{coefficient} {fault.fault}".strip() if fault.fault == UNDECLARED.fault else fault.fault
    size, unit = step / quantity.unit.factor, quantity.unit.name
    steps, one_way = ((name, step),), not fault.either_way
    compounds = bool(value and share) and not fault.whole and fault.fault != UNDECLARED.fault
    return Hypothesis(
        EQUIPMENT, (owner,), words, steps, share, size, unit, fault.odds, one_way, fault.whole, compounds=compounds
    )


def _of_equipment(plant: Plant, leaky: Plant) -> Iterator[Hypothesis]:
    told = {sensor.index for sensor in plant.sensors.each if sensor.exact}  # as a status is: nothing to weigh
    inputs = {index: name for name in plant.inputs if (index := plant.quantities[name].index) not in told}
    for owner, faults in plant.faults.items():
        for fault in (fault for fault in faults if isinstance(fault, Degradation)):
            name, factor = f"{owner}.{fault.coefficient}", law_factor(owner, fault.coefficient)
            if name in leaky.parameters and (fault.amount or fault.whole or leaky.start[leaky.quantities[name].index]):
                yield _of_parameter(leaky, name, fault, owner)
            elif name in plant.quantities and (own := inputs.get(plant.quantities[name].index)):
                yield replace(
                    _of_parameter(leaky, own, fault, owner), steps=(), input=own, compounds=False, whole=False
                )
            elif factor in leaky.parameters:
                size = fault.typical * float(plant.value(name, plant.start))
                yield replace(
                    _of_parameter(leaky, factor, replace(fault, amount=0.0), owner),
                    size=size,
                    unit=plant.quantities[name].unit.name,
                )


def cylinders(plant: Plant) -> dict[tuple[str, ...], float]:
    """Sets of compartments that wear together, with their odds.

    Unless the plant file lists them, they are the runs of turbines that exhaust into one another. A run is parted
    where the names change, as from IP4 to LP1. A long run of like names may part anywhere.
    """
    if (stated := plant.file.diagnose.cylinders) is not None:
        for number, names in enumerate(stated):
            with plant.document.at("diagnose", "cylinders", number):
                for name in set(names) - set(plant.parts):
                    raise InputError(f"there is no equipment '{name[:80]}'.{nearest(name, plant.parts)}")
        return dict.fromkeys(map(tuple, stated), 1.0)
    turbines = [name for name, part in plant.parts.items() if part.kind == "turbine"]
    following = {
        c.source: c.target
        for c in plant.connections
        if c.source_port == "outlet" and {c.source, c.target} <= {*turbines}
    }
    found: dict[tuple[str, ...], float] = {}
    for first in (name for name in turbines if name not in following.values()):
        run, by_stem = [first], defaultdict(list)
        while run[-1] in following:
            run.append(following[run[-1]])
        for name in run:
            by_stem[name.rstrip("0123456789")].append(name)
        found[tuple(run)] = 1.0 if len(by_stem) == 1 else 0.3
        found |= dict.fromkeys(map(tuple, by_stem.values()), 1.0)
        for cut in range(1, len(run)) if len(by_stem) in (1, len(run)) and len(run) > 4 else ():
            found |= dict.fromkeys((tuple(run[:cut]), tuple(run[cut:])), 0.4)
    return {names: odds for names, odds in found.items() if len(names) > 1}


def _of_cylinders(plant: Plant, single: list[Hypothesis]) -> list[Hypothesis]:
    found = []
    for names, odds in cylinders(plant).items():
        by_fault = defaultdict(list)
        for hypothesis in single:
            if hypothesis.names[0] in names:
                by_fault[hypothesis.fault].append(hypothesis)
        for parts in (parts for parts in by_fault.values() if len(parts) == len(names)):
            first, steps = parts[0], tuple(step for part in parts for step in part.steps)
            size, unit = (100 * first.share, "%") if first.unit else (float(np.mean([p.size for p in parts])), "")
            found.append(replace(first, names=names, steps=steps, size=size, unit=unit, odds=odds * first.odds))
    return found


def _of_sensors(plant: Plant) -> Iterator[Hypothesis]:
    """Any may be off by an amount. One that has a span, as a meter does, may be off by a share instead."""
    sensors = plant.sensors
    sigmas = sensors.sigmas_at(plant.reference[sensors.index]) / sensors.factor
    usual = sensors.from_si(plant.reference[sensors.index])
    for k, sensor in enumerate(sensors.each):
        if not sensor.exact:
            name, fault = (sensor.tag, "shift") if sensor.assumed is None else (sensor.measures, "not as assumed")
            shift = Hypothesis(
                SENSOR, (name,), fault, size=ASSUME.shift * sigmas[k], unit=sensor.unit.name, one_way=False, sensor=k
            )
            has_gain = sensor.share or (sensor.unit.dimension != TEMPERATURE and abs(usual[k]) > 10 * sigmas[k])
            yield replace(shift, odds=0.5) if has_gain else shift
            if has_gain:
                yield replace(shift, odds=0.5, proportional=True)


def _reweighed(plant: Plant, found: list[Hypothesis]) -> list[Hypothesis]:
    """A fault that is dropped loses its name. Readings that show just what it would do are then unexplained."""
    section, labels = plant.file.diagnose, [hypothesis.label for hypothesis in found]
    changes = [("odds", pattern, odds) for pattern, odds in section.odds.items()]
    for key, pattern, odds in [*changes, *(("drop", pattern, ASSUME.unlisted_odds) for pattern in section.drop)]:
        matches = [fnmatchcase(label, pattern) or label == pattern for label in labels]
        if not any(matches):
            with plant.document.at("diagnose", key):
                raise InputError(f"no fault matches '{pattern[:80]}'.{nearest(pattern, labels)}")
        for k in np.flatnonzero(matches):
            found[k] = replace(found[k], odds=found[k].odds * odds, listed=key == "odds")
    return found
