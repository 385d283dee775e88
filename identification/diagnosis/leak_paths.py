"""The ways in which a flowsheet may leak, and its plant file with all of them put in and shut."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx

from steamfit.flowsheets.faults import REHEATER_LOSS, Degradation, Leak
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.expressions import is_law
from steamfit.flowsheets.topology import Connection, flow_graph, reheated_between
from steamfit.solvers.errors import InputError, nearest

OUTSIDE = "outside"
_TO_CONDENSER = {"steam": 0.015, "extraction": 0.1, "drain": 0.3}  # typical shares of the stream
_LOST = 0.01


@dataclass(frozen=True)
class LeakPath:
    """From the stream at a port to another port, or to OUTSIDE. Ports are written BLOCK.PORT."""

    fault: str
    source: str
    target: str
    typical: float
    odds: float = 1.0
    is_inside: bool = False  # the casings, where no sensor on an inlet sees it

    @property
    def ends(self) -> tuple[str, ...]:
        blocks = (port.partition(".")[0] for port in (self.source, self.target) if port != OUTSIDE)
        return tuple(dict.fromkeys(blocks))


def leak_block(number: int) -> str:
    return f"possible_leak_{number + 1}"


def law_factor(owner: str, coefficient: str) -> str:
    return f"possible_factor_{owner}_{coefficient}"


def leak_paths(plant: Plant) -> list[LeakPath]:
    """Those that the blocks declare, that follow from the flow diagram, and that the plant file adds."""
    ports = {end for connection in plant.connections for end in connection.ends}
    found = [
        LeakPath(leak.fault, f"{owner}.{leak.source}", f"{owner}.{leak.target}", leak.typical, leak.odds)
        for owner, faults in plant.faults.items()
        for leak in faults
        if isinstance(leak, Leak) and f"{owner}.{leak.source}" in ports
    ]
    found += _from_the_flowsheet(plant)
    for number, added in enumerate(plant.file.diagnose.add):
        if added.source is not None:
            with plant.document.at("diagnose", "add", number):
                if added.source not in ports:
                    raise InputError(f"nothing flows at '{added.source[:80]}'.{nearest(added.source, ports)}")
                if added.target != OUTSIDE and str(added.target).partition(".")[0] not in plant.parts:
                    raise InputError(f"'to' must be a port, such as condenser.cascade, or {OUTSIDE}.")
            found.append(LeakPath(added.fault or "leak", added.source, str(added.target), abs(added.typical)))
    return found


def _from_the_flowsheet(plant: Plant) -> Iterator[LeakPath]:
    kind = {name: part.kind for name, part in plant.parts.items()}
    water = [c for c in plant.connections if c.kind == "water"]

    def flow(connection: Connection) -> float:
        return float(plant.start[plant.quantities[f"{connection.name}.m"].index])

    def feeding(block: str, beyond: Sequence[str] = ("line",)) -> Connection | None:
        """What leaves the first equipment upstream that is not of these kinds: by default, pipes and valves."""
        own = next((c for c in water if c.ends[1] == f"{block}.inlet"), None)
        return feeding(own.source, beyond) if own and kind[own.source] in beyond else own

    exhausts = [
        c
        for c in water
        if kind[c.target] == "condenser"
        and plant.parts[c.target].sides[c.target_port] == plant.parts[c.target].sides["outlet"]
    ]
    condenser = max(exhausts, key=flow).target if exhausts else None
    admitted = [c for name in kind if kind[name] == "turbine" and (c := feeding(name)) and kind[c.source] != "turbine"]
    steam = list(dict.fromkeys(admitted))
    if steam:
        live = max(steam, key=lambda c: plant.start[plant.quantities[f"{c.name}.p"].index])
        yield LeakPath("steam lost", live.name, OUTSIDE, _LOST)
    pumped = [c for c in water if kind[c.source] == "heater" and c.source_port == "outlet" and flow(c) > 0]
    if pumped:
        hottest = max(
            pumped, key=lambda c: (kind[c.target] != "heater", plant.start[plant.quantities[f"{c.name}.p"].index])
        )
        yield LeakPath("feedwater lost", hottest.name, OUTSIDE, _LOST, 0.5)
    reheats = (reheated_between(plant.parts, plant.connections, name) for name in kind)
    main = (max(pairs, key=lambda pair: sum(flow(c) for c in water if c.target in pair)) for pairs in reheats if pairs)
    for high, intermediate in dict.fromkeys(main):
        while (entering := feeding(high)) and kind[entering.source] == "turbine":
            high = entering.source
        # The packing is behind the first stage, which lies between the ends of the first compartment.
        for end in ("inlet", "outlet") if entering and feeding(intermediate) else ():
            yield LeakPath("packing leak", f"{high}.{end}", f"{intermediate}.inlet", 0.02, 0.5, is_inside=True)
    for pump in (c.source for c in water if kind[c.source] == "pump" and c.source_port == "outlet"):
        if suction := feeding(pump, beyond=("line", "pump", "splitter")):
            is_vessel = kind[suction.source] in ("condenser", "deaerator") and suction.source_port == "outlet"
            back = f"{suction.source}.cascade" if is_vessel else f"{pump}.inlet"
            yield LeakPath("recirculation", f"{pump}.outlet", back, 0.1)
    if condenser is None:
        return
    hotwell = f"{condenser}.cascade"
    for c in steam:
        yield LeakPath("steam leak", c.name, hotwell, _TO_CONDENSER["steam"])
    for c in water:
        if kind[c.source] == "turbine" and kind[c.target] in ("heater", "deaerator"):
            yield LeakPath("extraction leak", c.name, hotwell, _TO_CONDENSER["extraction"], 0.3)
        elif kind[c.source] == "turbine" and kind[c.target] in ("tube bank", "separator"):
            yield LeakPath("steam leak", c.name, hotwell, _TO_CONDENSER["steam"], 0.3)
        elif kind[c.source] in ("heater", "separator") and c.source_port == "drain" and c.target != condenser:
            yield LeakPath("drain dump", c.name, hotwell, _TO_CONDENSER["drain"])


def with_leaks(plant: Plant, paths: Sequence[LeakPath]) -> tuple[dict[str, Any], dict[str, Connection]]:
    """The content of the plant file, and for each block that is put in, the connection in which it stands.

    So that they can degrade, a coefficient that is given by an expression gets a factor too, and a reheater that has
    no pressure ratio gets one of 1.
    """
    content = dict(plant.document.content)
    equipment = {name: {"type": e} if isinstance(e, str) else dict(e) for name, e in content["equipment"].items()}
    at_port = {end: connection for connection in plant.connections for end in connection.ends}
    taps, joins, branches = defaultdict(list), defaultdict(list), []
    equations = list(content.get("equations") or [])

    def way_in(port: str, name: str) -> str:
        """A port that takes one connection gets a mixer in its line."""
        if port not in at_port or port.endswith(".cascade"):
            return port
        joins[port].append(join := f"{name}_join")
        equipment[join] = {"type": "gas_mixer" if at_port[port].kind == "gas" else "mixer"}
        return join

    for number, path in enumerate(paths):
        name, is_gas = leak_block(number), at_port[path.source].kind == "gas"
        equipment[name] = {"type": "gas_splitter" if is_gas else "leak", "share": "0"}
        taps[path.source].append(name)
        target = path.target
        if target == OUTSIDE:
            equipment[target := f"{name}_lost"] = {"type": "stack" if is_gas else "sink"}
            if not is_gas and (port := _needs_makeup(plant, at_port[path.source])):
                equipment[f"{name}_makeup"] = {"type": "source", "p": "2 bar", "h": "84.1 kJ/kg"}  # 20 degC
                equations.append(f"{name}_makeup.m == {name}_lost.m")
                branches.append(f"{name}_makeup -> {way_in(port, name)}")
        branches.append(f"{name}.{'branch' if is_gas else 'leak'} -> {way_in(target, name)}")

    lines, places = [], dict[str, Connection]()
    for c in plant.connections:
        leaving, entering = c.ends
        between = [*joins[leaving], *taps[leaving], *taps[entering], *joins[entering]]
        places |= dict.fromkeys(between, c)
        lines.append(" -> ".join([_as_written(plant, leaving), *between, _as_written(plant, entering)]))
    parameters = dict(content.get("parameters") or {})
    for owner, coefficient, law in _laws(plant):
        parameters[law_factor(owner, coefficient)] = {"value": "1", "fit": "false"}
        equipment[owner][coefficient] = f"({law}) * {law_factor(owner, coefficient)}"
    for owner, faults in plant.faults.items():
        if REHEATER_LOSS in faults and f"{owner}.{REHEATER_LOSS.coefficient}" not in plant.quantities:
            equipment[owner][REHEATER_LOSS.coefficient] = "1"
    changed = {
        "equipment": equipment,
        "connections": lines + branches,
        "equations": equations,
        "parameters": parameters,
    }
    return content | changed, places


def _as_written(plant: Plant, end: str) -> str:
    """A port that takes several connections is numbered by their order."""
    block, _, port = end.partition(".")
    plain = port.rstrip("0123456789")
    return f"{block}.{plain}" if plain in plant.parts[block].sides else end


def _needs_makeup(plant: Plant, line: Connection) -> str | None:
    """The port at which water must come in for a loss from this line, unless a source of the plant's makes it up."""
    graph = flow_graph(plant.parts, plant.connections, "water")
    upstream = nx.ancestors(graph, (line.target, plant.parts[line.target].sides[line.target_port]))
    given = set(plant.indices([*plant.inputs, *plant.parameters]))
    sources = [block for block, _ in upstream if plant.parts[block].kind == "source"]
    if any(plant.quantities[f"{block}.outlet.m"].index not in given for block in sources):
        return None
    ways = {"condenser": "cascade"} | ({} if sources else {"deaerator": "cascade", "pump": "inlet"})
    ports = (
        f"{block}.{ways[kind]}" for kind in ways for block, _ in sorted(upstream) if plant.parts[block].kind == kind
    )
    return next(ports, None)


def _laws(plant: Plant) -> Iterator[tuple[str, str, str]]:
    for owner, faults in plant.faults.items():
        settings = plant.file.equipment[owner].settings
        for name in {fault.coefficient: None for fault in faults if isinstance(fault, Degradation)}:
            if name in settings and settings[name].value and is_law(settings[name].value):
                yield owner, name, settings[name].value
