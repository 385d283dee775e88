"""A row and a column for each node: gas path, boiler, turbines and feed train as rows, and the rest close by."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from steamfit.reports.diagram.network import Network, Node

MOST_COLUMNS = 20
# Costs, in columns of wire.
_NEXT_ROW, _ROW_PASSED, _NEW_ROW, _STRETCH = 1.5, 3.5, 3.0, 0.4

Cells = dict[Node, tuple[int, int]]


def place(network: Network) -> Cells:
    """Each node's row and column."""
    rows, branches = _rows_and_branches(network)
    grid = _Grid(network, max(*map(len, rows + branches), min(MOST_COLUMNS, math.isqrt(2 * len(network.nodes)))))
    grid.rows = [{} for _ in rows]
    for number in sorted(range(len(rows)), key=lambda number: -len(rows[number])):
        grid.spread(rows[number], number)
    waiting = list(branches)
    while waiting:
        cells = grid.cells()
        branch = max(waiting, key=lambda nodes: (bool(grid.anchors(nodes, cells)), -len(nodes)))
        waiting.remove(branch)
        grid.slot(branch)
    for branch in branches:  # a row that was opened later may suit it better
        grid.lift(branch)
        grid.slot(branch)
    return grid.cells()


def _rows_and_branches(network: Network) -> tuple[list[list[Node]], list[list[Node]]]:
    """Rows from top to bottom, each from left to right; and short chains, which go wherever there is room."""
    gas = {link.source for link in network.links if link.connection.kind == "gas"}
    rows, branches = [], []
    for in_gas in (True, False):
        for number, chain in enumerate(chain for chain in network.chains if (chain[0] in gas) == in_gas):
            if number and len(chain) <= MOST_COLUMNS / 2:
                branches.append(chain)
                continue
            furnace = next((k for k, node in enumerate(chain) if network.kind_of(node) == "furnace"), 0)
            if 0 < furnace <= MOST_COLUMNS / 2:
                branches.append(chain[:furnace])
                chain = chain[furnace:]
            for section, backwards in _sections(network, chain):
                count = math.ceil(len(section) / MOST_COLUMNS)
                ends = [math.ceil(len(section) * k / count) for k in range(count + 1)]
                rows += [section[a:b][:: -1 if (k + backwards) % 2 else 1] for k, (a, b) in enumerate(pairwise(ends))]
    in_rows = {node for row in rows for node in row}
    return rows, [branch for branch in branches if branch[0] not in in_rows]


def _sections(network: Network, chain: list[Node]) -> list[tuple[list[Node], bool]]:
    """Boiler, turbines and feed train. The last runs backwards, which puts each heater below its extraction."""
    turbines = [k for k, node in enumerate(chain) if network.kind_of(node) == "turbine"]
    if not turbines:
        return [(chain, False)]
    start, end = turbines[0] if turbines[0] > 3 else 0, turbines[-1] + 1
    driven = [
        link.target for link in network.links if link.source == chain[end - 1] and [link.target] in network.chains
    ]
    generators = [node for node in driven if network.kind_of(node) == "generator"]
    sections = (chain[:start], False), (chain[start:end] + generators, False), (chain[end:], True)
    return [(section, backwards) for section, backwards in sections if section]


class _Grid:
    def __init__(self, network: Network, columns: int) -> None:
        self.columns = columns
        self.rows: list[dict[int, Node | None]] = []  # None keeps a cell free for the row's own wire
        self.neighbours: dict[Node, list[Node]] = defaultdict(list)
        for link in network.links:
            if link.connection.kind != "heat":  # radiation may take a long way
                self.neighbours[link.source].append(link.target)
                self.neighbours[link.target].append(link.source)

    def cells(self) -> Cells:
        return {node: (number, column) for number, row in enumerate(self.rows) for column, node in row.items() if node}

    def anchors(self, nodes: list[Node], cells: Cells) -> list[tuple[int, int, int]]:
        """For each link to a node that has a place: the position in `nodes`, and that node's row and column."""
        return [(k, *cells[other]) for k, node in enumerate(nodes) for other in self.neighbours[node] if other in cells]

    def spread(self, nodes: list[Node], number: int) -> None:
        """Keep the order, and make the wires to other rows as short as can be, by dynamic programming."""
        columns = np.arange(self.columns)
        costs = np.zeros((len(nodes), self.columns))
        for k, _, column in self.anchors(nodes, self.cells()):
            costs[k] += np.abs(columns - column)
        steps = columns[:, None] - columns
        step_costs = np.where(steps > 0, _STRETCH * np.abs(steps) ** 1.2, np.inf)
        for k in range(1, len(nodes)):
            costs[k] += (costs[k - 1] + step_costs).min(axis=1)
        chosen = [int(costs[-1].argmin())]
        for earlier in costs[-2::-1]:
            chosen.insert(0, int((earlier + step_costs[chosen[0]]).argmin()))
        self.rows[number] = dict.fromkeys(range(chosen[0], chosen[-1])) | dict(zip(chosen, nodes, strict=True))

    def lift(self, nodes: list[Node]) -> None:
        rows = ({column: node for column, node in row.items() if node not in nodes} for row in self.rows)
        self.rows = [row for row in rows if row]

    def slot(self, nodes: list[Node]) -> None:
        """Put a short chain, either way round, in the free cells or the new row where its wires are shortest."""
        options = []
        for order in (nodes, nodes[::-1]):
            anchors = self.anchors(order, self.cells())
            for start in range(self.columns - len(nodes) + 1):
                across = sum(abs(start + k - column) for k, _, column in anchors)
                for number, row in reversed(list(enumerate(self.rows))):
                    if not any(start + k in row for k in range(len(nodes))):
                        down = sum(_rows_apart(abs(number - other)) for _, other, _ in anchors)
                        options.append((across + down, False, number, start, order))
                for number in range(len(self.rows), -1, -1):
                    down = sum(_rows_apart(abs(number - 0.5 - other) + 0.5) for _, other, _ in anchors)
                    options.append((across + down + _NEW_ROW, True, number, start, order))
        _, new, number, start, order = min(options, key=lambda option: option[0])
        if new:
            self.rows.insert(number, {})
        self.rows[number] |= dict(enumerate(order, start))


def _rows_apart(count: float) -> float:
    return _NEXT_ROW + _ROW_PASSED * (count - 1) if count else 0.0
