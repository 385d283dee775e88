"""Lay the equipment of a plant file on an IDAES flowsheet and connect it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from idaes.core import FlowsheetBlock
from pyomo.common.log import LoggingIntercept
from pyomo.environ import Block, TransformationFactory
from pyomo.network import Arc

from steamfit.flowsheets.equipment import TYPES
from steamfit.flowsheets.equipment.base import Equipment, numbered_port
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.expressions import NAME
from steamfit.flowsheets.plantfile.schema import PlantFile
from steamfit.flowsheets.properties import packages
from steamfit.flowsheets.topology import Connection, Part
from steamfit.solvers.errors import InputError, listing, nearest


@dataclass
class _End:
    equipment: str
    port: str  # as written
    earlier: int  # connections made to the same port before this one


def lay_out(
    model: Any, file: PlantFile, document: Document, own_types: Mapping[str, type[Equipment]]
) -> tuple[dict[str, Equipment], list[Connection]]:
    """Add the flowsheet `model.fs`. Returns its blocks by name, and the connections."""
    fs = model.fs = FlowsheetBlock(dynamic=False)
    known = TYPES | dict(own_types)
    types, held, given = {}, {}, {}
    for name, entry in file.equipment.items():
        if entry.type not in known:
            where = document.where("equipment", name)
            raise InputError(f"{where}: unknown type '{entry.type}'.{nearest(entry.type, known)}")
        types[name] = known[entry.type]
        controlled = [quantity for control in file.controls for quantity in (control.hold, control.lever)]
        numbers = [key for key, setting in entry.settings.items() if setting.value not in ("size", "free")]
        held[name] = (*numbers, *_own(name, file.inputs))
        given[name] = (*entry.settings, *_own(name, [*file.inputs, *file.design, *controlled]))
    links, ports_in_use = _read_connections(file, document, types)
    argon = any(types[name].brings_argon(given[name]) for name in types)
    fs.steam_properties, fs.gas_properties = (
        packages.SteamProperties(),
        packages.GasProperties(argon=argon),
    )
    fs.arcs, blocks = Block(), {}
    for name in file.equipment:
        with document.at("equipment", name):
            if not NAME.fullmatch(name) or hasattr(fs, name):
                raise InputError("give it another name: letters, digits and _ only, and no word that IDAES reserves.")
            checked = tuple(
                numbered_port(source.port, source.earlier)
                for _, source, target in links
                if source.equipment == name and target.port in types[target.equipment].CHECK_VALVES
            )
            block = types[name].block(
                connected=tuple(ports_in_use[name]),
                given=given[name],
                held=held[name],
                checked=checked,
                dry=_gets_dry_steam(name, links, types),
            )
            with LoggingIntercept(module="pyomo.core"):  # Pyomo would print the error that it also raises
                fs.add_component(name, block)
            blocks[name] = block

    connections = []
    for number, source, target in links:
        with document.at("connections", number):
            connections.append(_connect(fs, blocks, source, target))
    joined = {end for c in connections for end in ((c.source, c.source_port), (c.target, c.target_port))}
    for name, block in blocks.items():
        if loose := [f"{name}.{port}" for port in block.ports if (name, port) not in joined]:
            raise InputError(
                f"{document.where('equipment', name)}: nothing is connected to {listing(loose)}. "
                "What enters or leaves the plant needs a source or a sink, and a shaft needs a pump or a generator."
            )
    TransformationFactory("network.expand_arcs").apply_to(model)
    return blocks, connections


def _own(owner: str, names: Iterable[str]) -> list[str]:
    return [name.removeprefix(f"{owner}.") for name in names if name.startswith(f"{owner}.")]


def _gets_dry_steam(name: str, links: list[tuple[int, _End, _End]], types: Mapping[str, type[Equipment]]) -> bool:
    """Whether its steam comes from a drum, and has been superheated before any turbine."""
    feeders = {to.equipment: source for _, source, to in links if (to.port, to.earlier) == ("inlet", 0)}
    dry = True
    for _ in feeders:
        if (source := feeders.get(name)) is None or source.port != "outlet":
            return False
        name, kind = source.equipment, types[source.equipment].KIND
        if kind not in ("tube bank", "turbine", "attemperator", "line", "splitter", "leak"):
            return kind == "drum" and dry
        dry = kind == "tube bank" or (dry and kind != "turbine")
    return False


def part_of(block: Equipment) -> Part:
    """Each passage is a side of its own. The other ports that carry one fluid meet in one vessel."""
    sides = {}
    for name, port in block.ports.items():
        passage = [k for k, ends in enumerate(block.passages, start=2) if any(port.stream is end for end in ends)]
        sides[name] = passage[0] if passage else int(port.stream.KIND == "gas")
    return Part(block.KIND, sides, block.ZERO_WHEN_STOPPED, block.DESIGN_FIGURES, block.banking)


def _read_connections(
    file: PlantFile, document: Document, types: Mapping[str, type[Equipment]]
) -> tuple[list[tuple[int, _End, _End]], dict[str, list[str]]]:
    links: list[tuple[int, _End, _End]] = []
    ports_in_use: dict[str, list[str]] = defaultdict(list)

    def end(text: str, direction: str) -> _End:
        name, _, port = text.strip().partition(".")
        if name not in file.equipment:
            raise InputError(f"there is no equipment '{name[:80]}'.{nearest(name, file.equipment)}")
        port = f"{port}_{direction}" if port in types[name].SIDES else port or direction
        ports_in_use[name].append(port)
        return _End(name, port, ports_in_use[name].count(port) - 1)

    for number, chain in enumerate(file.connections):
        with document.at("connections", number):
            steps = chain.replace("→", "->").split("->")
            if len(steps) < 2:
                raise InputError("a connection has the form 'a -> b' or 'a.port -> b -> c.port'.")
            links += [(number, end(source, "outlet"), end(target, "inlet")) for source, target in pairwise(steps)]
    return links, ports_in_use


def _connect(fs: Any, blocks: dict[str, Equipment], source: _End, target: _End) -> Connection:
    leaving, entering = _port(blocks, source, is_inlet=False), _port(blocks, target, is_inlet=True)
    kinds = blocks[source.equipment].ports[leaving].stream.KIND, blocks[target.equipment].ports[entering].stream.KIND
    if kinds[0] != kinds[1]:
        raise InputError(
            f"{source.equipment}.{leaving} carries {kinds[0]}, but {target.equipment}.{entering} takes {kinds[1]}. "
            "The gas side of a tube bank or an air heater is written NAME.gas."
        )
    arc = Arc(
        source=blocks[source.equipment].pyomo_port(leaving), destination=blocks[target.equipment].pyomo_port(entering)
    )
    fs.arcs.add_component(f"{source.equipment}_{leaving}_to_{target.equipment}_{entering}", arc)
    return Connection(source.equipment, leaving, target.equipment, entering, kinds[0])


def _port(blocks: dict[str, Equipment], end: _End, is_inlet: bool) -> str:
    block, port = blocks[end.equipment], numbered_port(end.port, end.earlier)
    if end.port not in block.ports:
        known = sorted({*block.ports, *block.possible_ports})
        raise InputError(
            f"{end.equipment} has no port '{end.port[:80]}'.{nearest(end.port, known)} It has {listing(known)}."
        )
    if block.ports[end.port].is_inlet != is_inlet:
        raise InputError(
            f"{end.equipment}.{end.port} is an {'outlet' if is_inlet else 'inlet'}: the arrow points the wrong way."
        )
    if port not in block.ports or (end.port[-1].isdigit() and end.port.rstrip("0123456789") in block.possible_ports):
        others = listing(sorted(block.possible_ports - {end.port}))
        remedy = f"Use a {'mixer' if is_inlet else 'splitter'} or a header" + (
            f", or another of its ports: {others}" if others else ""
        )
        raise InputError(f"{end.equipment}.{end.port} is connected twice. {remedy}.")
    return port
