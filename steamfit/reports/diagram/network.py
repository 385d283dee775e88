"""A plant as nodes and links, and the chains along which its main streams run."""

from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.topology import Connection

_FEED_TRAIN = "heater", "deaerator", "pump", "condenser"


class Node(NamedTuple):
    """The gas side of a tube bank or an air heater is a node of its own, so that gas and water never cross."""

    block: str
    gas_side: bool = False

    @classmethod
    def at(cls, block: str, port: str) -> "Node":
        return cls(block, port.startswith("gas_"))


@dataclass(frozen=True)
class Link:
    source: Node
    target: Node
    connection: Connection


class Network:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.kinds = {name: part.kind for name, part in plant.parts.items()}
        self.links = [
            Link(Node.at(c.source, c.source_port), Node.at(c.target, c.target_port), c) for c in plant.connections
        ]
        ends = [node for link in self.links for node in (link.source, link.target)]
        self.nodes = list(dict.fromkeys([*ends, *(Node(name) for name in self.kinds if Node(name, True) not in ends)]))
        #: Each node has at most one of these coming in, and one going out.
        self.main = self._main_links()
        self.chains = self._chains()
        self.links += self._generator_shafts()

    def kind_of(self, node: Node) -> str:
        return self.kinds[node.block]

    def symbol_of(self, node: Node) -> str:
        """Its kind, but for two types that are drawn unlike the others of theirs."""
        own_type = self.plant.file.equipment[node.block].type
        return own_type if own_type in ("pipe", "stack") else self.kind_of(node)

    def _at_design(self, name: str) -> float:
        return self.plant.value(name, self.plant.start) if name in self.plant.quantities else 0.0

    def _main_links(self) -> list[Link]:
        """From outlet to inlet, and where a stream divides or joins, along the larger flow."""

        def through(port: str) -> bool:
            return port.removeprefix("gas_").rstrip("0123456789") in ("inlet", "outlet")

        main: list[Link] = []
        for link in sorted(self.links, key=lambda link: -round(self._at_design(f"{link.connection.name}.m"), 3)):
            taken = any(link.source == other.source or link.target == other.target for other in main)
            if through(link.connection.source_port) and through(link.connection.target_port) and not taken:
                main.append(link)
        return main

    def _chains(self) -> list[list[Node]]:
        graph = nx.DiGraph((link.source, link.target) for link in self.main)
        graph.add_nodes_from(self.nodes)
        chains = []
        for members in nx.weakly_connected_components(graph):
            nodes = sorted(members, key=self.nodes.index)
            first = next((node for node in nodes if not graph.pred[node]), None) or self._start_of_loop(graph, nodes)
            chains.append(list(nx.dfs_preorder_nodes(graph, first)))
        return sorted(chains, key=lambda chain: (-len(chain), self.nodes.index(chain[0])))

    def _start_of_loop(self, graph: nx.DiGraph, nodes: list[Node]) -> Node:
        """A steam cycle starts at its drum, or where the feedwater enters the boiler."""
        turbines = [node for node in nodes if self.kind_of(node) == "turbine"]
        node = max(turbines or nodes, key=lambda node: self._at_design(f"{node.block}.inlet.p"))
        for _ in nodes:
            [before] = graph.pred[node]
            if self.kind_of(node) in ("drum", "boiler") or self.kind_of(before) in _FEED_TRAIN:
                break
            node = before
        return node

    def _generator_shafts(self) -> list[Link]:
        """Plant files leave this connection unsaid. It is drawn from the last turbine that drives nothing else."""
        busy = {link.source for link in self.links if link.connection.kind == "shaft"}
        driven = {link.target for link in self.links if link.connection.kind == "shaft"}
        generators = [name for name, kind in self.kinds.items() if kind == "generator"]
        chain = next((c for c in self.chains if any(self.kind_of(n) == "turbine" and n not in busy for n in c)), [])
        last = [node for node in chain if self.kind_of(node) == "turbine" and node not in busy][-1:]
        return [
            Link(turbine, Node(name), Connection(turbine.block, "shaft", name, "shaft", "shaft"))
            for name, kind in self.kinds.items()
            for turbine in last
            if kind == "generator" and (len(generators) == 1 or Node(name) not in driven)
        ]
