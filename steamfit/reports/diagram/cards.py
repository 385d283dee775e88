"""What is written on each node's card: its name, the state of what leaves it, and its doubtful sensors."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from steamfit.flowsheets.topology import NO_FLOW
from steamfit.reports import style
from steamfit.reports.diagram.network import Network, Node
from steamfit.reports.text import shortened

SIGNS = {"removed": "✕", "suspect": "!"}
FAULT = "fault"
MARK_COLOURS = {state: style.STATE_COLOURS[state] for state in SIGNS} | {FAULT: "#7b3294"}
_LETTERS, _MOST_MARKS = 12, 3
_JOINING_PORTS = "steam", "spray"


@dataclass(frozen=True)
class Line:
    text: str
    colour: str = style.INK
    bold: bool = False
    mark: str = ""  # the state of the sensor that this line names, or FAULT


def cards(
    network: Network,
    values: np.ndarray,
    read: Collection[int],
    states: Mapping[str, str],
    faults: Mapping[str, Sequence[str]] | None = None,
) -> tuple[dict[Node, list[Line]], list[Line]]:
    """The lines of each card, and those for doubtful sensors that belong to no block."""
    plant = network.plant
    doubtful = defaultdict(list)
    for state in SIGNS:
        for sensor in plant.sensors.each:
            if states.get(sensor.tag) == state:
                name = sensor.tag if sensor.assumed is None else f"assumed {sensor.measures.rpartition('.')[2]}"
                doubtful[_node_of(network, sensor.measures)].append((name, state))
    found = {}
    for node in network.nodes:
        lines = [Line(text) for text in _wrapped(node.block, _LETTERS - 1)]
        own = () if node.gas_side and Node(node.block) in network.nodes else (faults or {}).get(node.block, ())
        marks = [Line(text, "white", mark=FAULT) for fault in own for text in textwrap.wrap(fault, _LETTERS + 2)]
        marks += _marks(doubtful[node], _MOST_MARKS)
        if _stands_idle(network, node, values):
            found[node] = [*lines, Line("no flow", style.GREY), *marks]
            continue
        for prefix, name in _quantities(network, node):
            quantity = plant.quantities[name]
            text = f"{prefix}{_number(plant.value(name, values))} {quantity.unit.name.replace('degC', '°C')}"
            lines.append(Line(text, style.BLUE, True) if quantity.index in read else Line(text, "#4a5563"))
        found[node] = lines + marks
    return found, _marks(doubtful[None], 8)


def _stands_idle(network: Network, node: Node, values: np.ndarray) -> bool:
    """Its temperatures then mean nothing."""
    own = [link.connection for link in network.links if node in (link.source, link.target)]
    flows = [network.plant.value(f"{c.name}.m", values) for c in own if c.kind in ("water", "gas")]
    return bool(flows) and bool(np.all(np.abs(flows) < NO_FLOW))


def _quantities(network: Network, node: Node) -> list[tuple[str, str]]:
    """Names to show, each with a prefix. A flow is shown only where it changes."""
    plant, block = network.plant, node.block
    entering = [link.connection for link in network.links if link.target == node]
    leaving = [link.connection for link in (*network.main, *network.links) if link.source == node]
    streams = [c for c in leaving + entering if c.kind in ("water", "gas")]
    shown = []
    if streams:
        stream = streams[0]
        shown = [("", f"{stream.name}.{part}") for part in (("T", "p") if stream.kind == "water" else ("T",))]
        flows = [plant.value(f"{c.name}.m", plant.start) for c in entering if c.kind == stream.kind]
        if network.kind_of(node) == "header":
            shown.append(("", f"{block}.m"))
        elif not leaving or not np.isclose(flows, plant.value(f"{stream.name}.m", plant.start), 1e-9, 0).any():
            shown.append(("", f"{stream.name}.m"))
    shown += [("+", f"{c.name}.m") for c in entering if c.target_port in _JOINING_PORTS]
    if network.kind_of(node) in ("turbine", "generator", "pump", "fan"):
        shown.append(("", f"{block}.power"))
    if network.kind_of(node) == "consumer":
        shown.append(("", f"{block}.Q"))
    shown.append(("+", f"{block}.fuel"))
    return [(prefix, name) for prefix, name in shown if name in plant.quantities]


def _node_of(network: Network, name: str) -> Node | None:
    """A sensor on a stream belongs to the card that shows the stream: that of the block which it leaves."""
    plant = network.plant
    if name.partition(".")[0] not in network.kinds and name in plant.quantities:
        index, entry = plant.quantities[name].index, plant.file.variables.get(name)
        same = [other for other, quantity in plant.quantities.items() if quantity.index == index and "." in other]
        name = entry.equals if entry and entry.equals in same else same[0] if same else name
    block, port = (*name.split("."), "")[:2]
    for link in network.links:
        c = link.connection
        if (block, port) in ((c.source, c.source_port), (c.target, c.target_port)):
            return link.source
    return next((node for node in (Node.at(block, port), Node(block)) if node in network.nodes), None)


def _marks(sensors: list[tuple[str, str]], most: int) -> list[Line]:
    if len(sensors) > most:
        sensors = [*sensors[: most - 1], (f"{len(sensors) - most + 1} more", sensors[most - 1][1])]
    return [
        Line(text if number else f"{SIGNS[state]} {text}", "white", mark=state)
        for tag, state in sensors
        for number, text in enumerate(_wrapped(tag, _LETTERS))
    ]


def _wrapped(name: str, letters: int) -> list[str]:
    """At most three lines, broken after an underscore or the like if there is one."""
    lines = [""]
    for word in re.split(r"(?<=[-_. /])", shortened(name, 2 * _LETTERS)):
        for piece in textwrap.wrap(word, _LETTERS, drop_whitespace=False):
            if lines[-1] and len(lines[-1] + piece) > letters and len(lines) < 3:
                lines.append("")
            lines[-1] += piece
    return lines


def _number(value: float) -> str:
    if not np.isfinite(value):
        return "?"
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{round(value, 4) + 0:.3g}"
