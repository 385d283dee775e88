"""What is in service in each row of data, as a status tag or a flow threshold tells it.

A status reaches the estimation as exact readings: of the switch itself, of the flows that stop while it is off, and
of the stop valve that stands open while it is on.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.outages import Outage, outage_of
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.response import Response
from steamfit.flowsheets.sensors import Observations, Sensor, Sensors
from steamfit.flowsheets.simulation import design_case, simulate
from steamfit.flowsheets.topology import fires_out, stopped_with
from steamfit.flowsheets.units import to_si
from steamfit.solvers.errors import InputError, SolveError

_EXACT = 1e-6  # of a quantity's size
_LEEWAY = 1e-4  # likewise


@dataclass(frozen=True)
class Status:
    """Sensors go by their number."""

    tag: int | None  # None if it never changes
    threshold: float  # SI
    usually_on: bool  # for a row in which the tag has no reading
    state: int  # the assumed reading of the switch, for rows in which the tag itself is not that reading
    while_on: tuple[int, ...]
    while_off: tuple[int, ...]
    meaningless: tuple[int, ...]  # while it is off, as a thermometer in a cold pipe is
    idle: tuple[int, ...] = ()  # the model's values that then mean nothing


@dataclass(frozen=True)
class SensorsWithStatus(Sensors):
    statuses: tuple[Status, ...] = ()

    def switches(self) -> list[int]:
        return [self.each[status.state].index for status in self.statuses]

    def idle(self, values: np.ndarray) -> list[int]:
        pairs = zip(self.statuses, self.switches(), strict=True)
        return [index for status, switch in pairs if values[switch] < 0.5 for index in status.idle]

    def observe(self, readings: np.ndarray) -> Observations:
        seen = super().observe(readings)
        values, unused, needed = (
            seen.values.copy(),
            np.zeros(seen.values.shape, bool),
            np.zeros(seen.values.shape, bool),
        )
        for status in self.statuses:
            reading = np.full(values.shape[:-1], np.nan) if status.tag is None else seen.values[..., status.tag]
            on = np.where(np.isnan(reading), status.usually_on, reading > status.threshold)
            values[..., status.state] = on
            if status.tag is not None and self.index[status.tag] == self.index[status.state]:
                values[..., status.tag] = np.where(np.isnan(reading), np.nan, on)
                unused[..., status.state] = ~np.isnan(reading)
            unused[..., [*status.while_on, *status.meaningless]] |= ~on[..., None]
            unused[..., list(status.while_off)] = True
            needed[..., list(status.while_off)] |= ~on[..., None]
        return replace(seen, values=np.where(unused & ~needed, np.nan, values))


def with_statuses(plant: Plant, tags: dict[str, str | None]) -> Sensors:
    """`tags` has the tag for each switch that the data decide, or None for one that is always off."""
    sensors, statuses = list(plant.sensors.each), []
    numbers: dict[int, int] = {}

    def assumed(name: str, why: str) -> int:
        quantity = plant.quantities[name]
        if quantity.index not in numbers:
            numbers[quantity.index] = len(sensors)
            sigma = _EXACT * plant.size_of(name) / quantity.unit.factor
            sensors.append(Sensor(f"{name} ({why})", name, quantity.index, quantity.unit, sigma, exact=True, assumed=0))
        return numbers[quantity.index]

    for name, tag in tags.items():
        subject, index = name.rpartition(".")[0], plant.quantities[name].index
        number = None if tag is None else plant.sensors.number(tag)
        with plant.document.at("status", subject):
            threshold = 0.5 if number is None else _threshold(plant, sensors[number], subject)
        if number is not None and sensors[number].index == index:
            sensors[number] = replace(sensors[number], floor=_EXACT, share=0.0, exact=True)
        status = Status(number, threshold, plant.start[index] > 0.5, assumed(name, "status"), (), (), ())
        for switch in (switch for switch in plant.switches if switch.name == name):
            outage = outage_of(plant, [switch])
            status = replace(
                status,
                while_on=tuple(assumed(stop, "open") for stop in (switch.stop, *outage.banking) if stop),
                while_off=tuple(assumed(flow, "shut") for flow in _independent(plant, outage)),
                meaningless=tuple(k for k, s in enumerate(plant.sensors.each) if _is_idle(plant, s, outage.places)),
                idle=_idle_states(plant, outage.places),
            )
        statuses.append(status)
    return SensorsWithStatus(tuple(sensors), plant.sensors.correlations, statuses=tuple(statuses))


def start_in_service(plant: Plant, row: Observations, start: np.ndarray) -> np.ndarray | None:
    """A start for a row that has other equipment in service than `start` has: the design point, with that running.

    None if they agree, or if the plant cannot run so at its design inputs.
    """
    sensors = plant.sensors
    if not (isinstance(sensors, SensorsWithStatus) and plant.solved):
        return None
    wanted = {}
    for status in sensors.statuses:
        reading = row.values[status.state if status.tag is None or row.present[status.state] else status.tag]
        wanted[sensors.each[status.state].measures] = float(not reading < 0.5)
    if (np.round(start[plant.indices(wanted)]) == list(wanted.values())).all():
        return None
    if (key := tuple(wanted.values())) not in plant.starts:
        try:
            plant.starts[key] = simulate(design_case(plant), wanted).values
        except (InputError, SolveError):
            plant.starts[key] = None
    return plant.starts[key]


def loosen_bounds(plant: Plant, switches: Collection[str]) -> None:
    """A fit converges badly on a value that an equation pins to its very bound, as a stopped flow is pinned to zero."""
    ports = []
    for name in switches:
        own = [switch.flow.rpartition(".")[0] for switch in plant.switches if switch.name == name]
        owner = name.partition(".")[0]
        # A heater is bypassed: what stops is on its shell side.
        ports += own or [
            f"{owner}.{port}"
            for port, side in plant.parts[owner].sides.items()
            if side != plant.parts[owner].sides["inlet"]
        ]
    streams, idle = stopped_with(plant.parts, plant.connections, ports)
    names = [f"{stream.name}.m" for stream in streams] + [s.flow for s in plant.switches if s.name in switches]
    names += [f"{block}.{name}" for block in idle for name in plant.parts[block].zero_when_stopped]
    names += [
        f"{block}.{name}"
        for blocks in fires_out(plant.parts, plant.connections, idle).values()
        for block in blocks
        for name in ("fuel", "m", "Q")
    ]
    places = np.unique(plant.indices(name for name in names if name in plant.quantities))
    plant.loosened = places[plant.model.lower[places] == 0].tolist()
    plant.model.lower[plant.loosened] = -_LEEWAY * plant.model.typical[plant.loosened]


def _threshold(plant: Plant, sensor: Sensor, subject: str) -> float:
    entry = plant.file.status.get(subject)
    if entry and entry.above is not None:
        return to_si(entry.above, sensor.unit)
    if sensor.index != plant.quantities[f"{subject}.in_service"].index:
        raise InputError(f"{sensor.tag} measures {sensor.measures}. Say 'above' what reading {subject} is in service.")
    return 0.5


def _independent(plant: Plant, outage: Outage) -> list[str]:
    """Those of the stopped flows that do not follow from the others."""
    response, chosen = Response(plant, plant.reference), list[str]()
    for name in outage.flows:
        if not response.follows(plant.quantities[name].index, plant.indices(chosen), outage.adjustable(plant)):
            chosen.append(name)
    return chosen


def _idle_states(plant: Plant, places: set[str]) -> tuple[int, ...]:
    """The temperatures and enthalpies of stopped streams, but for those that a flowing stream shares."""
    stopped, flowing = set[int](), set[int]()
    for name, quantity in plant.quantities.items():
        port, _, what = name.rpartition(".")
        if port and what in ("T", "h", "s", "x"):
            (stopped if port in places else flowing).add(quantity.index)
    return tuple(sorted(stopped - flowing))


def _is_idle(plant: Plant, sensor: Sensor, places: set[str]) -> bool:
    name = sensor.measures
    while (variable := plant.file.variables.get(name)) and variable.equals:
        name = variable.equals
    is_status = name in plant.internal
    return name.rpartition(".")[0] in places and not is_status
