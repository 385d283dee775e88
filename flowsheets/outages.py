"""Equipment out of service: which flows stop, and what gives way so that they can."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.case import Case
from steamfit.flowsheets.plant import Plant, Switch
from steamfit.flowsheets.response import Response
from steamfit.flowsheets.topology import fires_out, stopped_with
from steamfit.solvers.errors import InputError


@dataclass(frozen=True)
class Outage:
    flows: list[str]  # that stop: first those of the equipment that is out, then the ones that depend on it
    duties: list[str]  # other quantities that are then zero, such as powers
    places: set[str]  # the ports at both ends of each stopped stream, and the blocks that stand idle
    fires: list[str]  # the fuel flows, among `flows`, of furnaces that have nothing left to heat
    banking: list[str]  # what lets those go out

    def adjustable(self, plant: Plant) -> np.ndarray:
        """What can change a flow that pressures drive: stop valves, and what this outage sets to zero."""
        return plant.indices([*plant.internal, *self.flows, *self.duties])


def outage_of(plant: Plant, switches: Sequence[Switch]) -> Outage:
    streams, idle = stopped_with(plant.parts, plant.connections, (s.flow.rpartition(".")[0] for s in switches))
    duties = [f"{block}.{name}" for block in idle for name in plant.parts[block].zero_when_stopped]
    furnaces = fires_out(plant.parts, plant.connections, idle)
    cold = dict.fromkeys(block for blocks in furnaces.values() for block in blocks)
    gases = [c for c in plant.connections if c.kind == "gas" and c.source in cold]
    fires = [f"{furnace}.fuel" for furnace in furnaces]
    banking = [
        f"{block}.{name}"
        for block in sorted(cold, key=lambda block: block not in furnaces)
        if (name := plant.parts[block].banking)
    ]
    return Outage(
        [switch.flow for switch in switches] + [f"{stream.name}.m" for stream in streams] + fires,
        [name for name in duties if name in plant.quantities],
        {*idle, *cold, *(end for stream in streams + gases for end in stream.ends)},
        fires,
        banking[: len(fires)],
    )


def switched_off(plant: Plant, values: np.ndarray) -> list[Switch]:
    return [switch for switch in plant.switches if values[plant.quantities[switch.name].index] < 0.5]


def with_outages(case: Case, target: np.ndarray, changed: Sequence[str]) -> tuple[Case, np.ndarray]:
    """The case and the target at which whatever `target` has out of service carries no flow.

    What comes back into service gets its flows from the plant file again, unless they are among the `changed`.
    """
    plant, target = case.plant, target.copy()
    was_off, off = switched_off(plant, case.values), switched_off(plant, target)
    if was_off:
        before = outage_of(plant, was_off)
        restored = np.setdiff1d(plant.indices(before.flows + before.duties), plant.indices(changed))
        target[restored] = plant.start[restored]
    if off:
        case = _stopped(case, target, changed, off)
    # A fire goes out when its water stops, whether a switch or an input stops that.
    is_dry = ~case.free & (target == 0)
    dry = [switch for switch in plant.switches if is_dry[plant.quantities[switch.flow].index]]
    if not dry or all(part.kind != "furnace" for part in plant.parts.values()):
        return case, target
    outage = outage_of(plant, dry)
    for fuel, banking in zip(outage.fires, outage.banking, strict=False):
        if case.free[index := plant.quantities[fuel].index]:
            case, target[index] = replace(case.holding(fuel).releasing(banking), stopped=(*case.stopped, fuel)), 0
    return case, target


def _stopped(case: Case, target: np.ndarray, changed: Sequence[str], off: list[Switch]) -> Case:
    """Sets what stops to zero in `target`."""
    plant, outage = case.plant, outage_of(case.plant, off)
    flows, zeros = plant.indices(outage.flows), plant.indices(outage.flows + outage.duties)
    for name, index in zip(changed, plant.indices(changed), strict=True):
        if index in zeros and abs(target[index]) > 1e-4 * plant.size_of(name):
            raise InputError(f"{name} cannot be set while {_subject(off[0])} is out of service.")
    target[zeros] = 0
    case = _without_idle_controls(replace(case, stopped=(*outage.flows, *outage.duties)), zeros)
    # The plant as it runs at its design point shows best what depends on what.
    response = Response(plant, plant.start)
    for name, index in zip(outage.flows, flows, strict=True):
        held = np.intersect1d(flows, np.flatnonzero(~case.free | _controlled(case)))
        if index in held or name in outage.fires or response.follows(index, held, outage.adjustable(plant)):
            continue
        own = [switch for switch in off if switch.flow == name]
        trials = (case.holding(name).releasing(other) for other in _givers(case, outage, own))
        workable = next((trial for trial in trials if _is_square(response, trial)), None)
        if workable is None and own:
            raise InputError(
                f"{plant.name}: the inputs decide the flow through {_subject(own[0])}, and nothing is there to take it "
                f"over. Give the plant a control that does, or set {name} = 0 and release an input with --free."
            )
        case = workable or case
    return case


def _subject(switch: Switch) -> str:
    return switch.name.rpartition(".")[0]


def _controlled(case: Case) -> np.ndarray:
    controlled = np.zeros(case.plant.model.size, bool)
    controlled[case.plant.indices(c.hold for c in case.controls)] = True
    return controlled


def _without_idle_controls(case: Case, zeros: np.ndarray) -> Case:
    """A lever that has stopped stays at zero. A control on a flow that has stopped holds it there."""
    plant, set_points = case.plant, dict(case.set_points)
    for control in plant.controls:
        if control.lever in set_points and plant.quantities[control.lever].index in zeros:
            del set_points[control.lever]
            case = case.holding(control.lever)
        elif control.lever in set_points and plant.quantities[control.hold].index in zeros:
            set_points[control.lever] = 0.0
    return replace(case, set_points=set_points)


def _is_square(response: Response, case: Case) -> bool:
    loops = case.loops()
    floating = [replace(loop, holder=None) for loop in loops]
    return any(response.is_square(case.with_loops(state).free) for state in (loops, floating))


def _givers(case: Case, outage: Outage, own: list[Switch]) -> Iterator[str]:
    """What may be released to stop a flow, the most natural first."""
    plant = case.plant
    fixed = [name for name in (*case.held, *plant.parameters) if name not in case.released]

    def among(names: Iterable[str]) -> list[str]:
        places = plant.indices(names)
        return [name for name in fixed if plant.quantities[name].index in places]

    yield from among(outage.duties)
    yield from (switch.stop for switch in own if switch.stop and switch.stop not in case.released)
    splitters = {place.partition(".")[0] for place in outage.places}
    yield from (
        name
        for name in fixed
        if (owner := name.partition(".")[0]) in splitters and plant.parts[owner].kind == "splitter"
    )
    # Its twin takes over: other equipment of the same kind whose flow was given.
    stopped = among(case.stopped)
    for kind in {plant.parts[switch.owner].kind for switch in own} - {"source", "sink", "consumer"}:
        for twin in plant.switches:
            if plant.parts[twin.owner].kind == kind and twin.flow not in outage.flows:
                theirs = outage_of(plant, [twin])
                yield from (name for name in among(theirs.flows + theirs.duties) if name not in stopped)
