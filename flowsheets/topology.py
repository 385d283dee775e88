"""How the equipment of a plant is joined, and what follows from that alone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import networkx  # which takes long to import, and most runs do without

NO_FLOW = 1e-3  # kg/s: a flow below this counts as none


@dataclass(frozen=True)
class Connection:
    source: str
    source_port: str
    target: str
    target_port: str
    kind: str  # water, gas, heat or shaft

    @property
    def name(self) -> str:
        return f"{self.source}.{self.source_port}"

    @property
    def ends(self) -> tuple[str, str]:
        return self.name, f"{self.target}.{self.target_port}"


@dataclass(frozen=True)
class Part:
    """What a block declares of itself. See `Equipment`."""

    kind: str
    sides: Mapping[str, int]  # by port. Fluid passes between the ports of one side, as through a heater's tubes
    zero_when_stopped: tuple[str, ...] = ()
    design_figures: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    banking: str | None = None  # see `Equipment.banked`


def flow_graph(parts: Mapping[str, Part], connections: Iterable[Connection], kind: str) -> "networkx.MultiDiGraph":
    """A node for each side of a block, and an edge for each connection of this kind, which is the edge's key."""
    import networkx as nx

    graph = nx.MultiDiGraph()
    for c in connections:
        if c.kind == kind:
            sides = parts[c.source].sides[c.source_port], parts[c.target].sides[c.target_port]
            graph.add_edge((c.source, sides[0]), (c.target, sides[1]), c)
    return graph


def reheated_between(parts: Mapping[str, Part], connections: Sequence[Connection], bank: str) -> list[tuple[str, str]]:
    """Each pair of turbines of which one exhausts to the other through this tube bank. Only a reheater has any."""
    if parts[bank].kind != "tube bank":
        return []
    import networkx as nx

    graph = nx.DiGraph([(c.source, c.target) for c in connections if c.kind == "water"])
    passing = "tube bank", "line", "attemperator", "mixer", "header", "splitter", "leak"
    piping = graph.subgraph(name for name in graph if parts[name].kind in passing)
    before, after = ({bank} | reach(piping, bank) for reach in (nx.ancestors, nx.descendants))
    turbines = [name for name in graph if parts[name].kind == "turbine"]
    exhausting = [name for name in turbines if before.intersection(graph.successors(name))]
    admitting = [name for name in turbines if after.intersection(graph.predecessors(name))]
    return list(product(exhausting, admitting))


def stopped_with(
    parts: Mapping[str, Part], connections: Sequence[Connection], ports: Iterable[str]
) -> tuple[list[Connection], list[str]]:
    """The streams that carry nothing if these ports do not, and the blocks that then stand idle."""
    graph, ports = flow_graph(parts, connections, "water"), set(ports)
    stopped = {c for c in connections if ports.intersection(c.ends)}
    sides = {
        side: ({c for *_, c in graph.in_edges(side, keys=True)}, {c for *_, c in graph.out_edges(side, keys=True)})
        for side in graph
    }
    count = 0
    while len(stopped) > count:
        count = len(stopped)
        for entering, leaving in sides.values():
            if (entering and entering <= stopped) or (leaving and leaving <= stopped):
                stopped |= entering | leaving
    idle = [
        block
        for (block, side), (entering, leaving) in sides.items()
        if entering | leaving <= stopped and side == parts[block].sides.get("inlet", side)
    ]
    for block, part in parts.items():
        drivers = {c.source for c in connections if c.kind == "shaft" and c.target == block}
        if part.kind == "generator" and drivers and drivers.issubset(idle):
            idle.append(block)
    return [c for c in connections if c in stopped], idle


def fires_out(
    parts: Mapping[str, Part], connections: Sequence[Connection], idle: Sequence[str]
) -> dict[str, list[str]]:
    """The furnaces that heat only idle blocks, each with every block on its way from the air's source to the stack."""
    import networkx as nx

    gas, water = (flow_graph(parts, connections, kind) for kind in ("gas", "water"))
    # Water goes round and round in risers, so nothing that enters or leaves says whether it has stopped.
    closed = [
        loop
        for loop in nx.weakly_connected_components(water)
        if len(loop) == 2 and nx.is_strongly_connected(water.subgraph(loop))
    ]
    cooled = {block for block, _ in set(water) - set().union(*closed)}
    found: dict[str, list[str]] = {}
    for path in nx.weakly_connected_components(gas):
        blocks = [block for block in parts if any(block == node[0] for node in path)]
        heated = cooled.intersection(blocks)
        if heated and heated.issubset(idle):
            found |= {block: blocks for block in blocks if parts[block].kind == "furnace"}
    return found


def recirculated(parts: Mapping[str, Part], connections: Sequence[Connection], furnace: str) -> list[Connection]:
    """The streams of flue gas that turn back towards this furnace, each where it last leaves the way to the stack."""
    import networkx as nx

    graph, home = flow_graph(parts, connections, "gas"), (furnace, parts[furnace].sides["outlet"])
    loop = nx.descendants(graph, home) & nx.ancestors(graph, home)
    found, seen, waiting = [], {home}, [home]
    while waiting:
        for source, _, connection in graph.in_edges(waiting.pop(), keys=True):
            if source in loop and not set(graph.successors(source)) <= loop | {home}:
                found.append(connection)
            elif source in loop and source not in seen:
                seen.add(source)
                waiting.append(source)
    return found
