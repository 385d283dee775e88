"""Orthogonal wires, found by A* on a lattice. Lines of the lattice get their coordinates later, when drawing.

Along each axis, TRACKS lines run between two cells, and three through each cell.
"""

import heapq
from collections.abc import Hashable, Iterator
from itertools import pairwise, product

from steamfit.reports.diagram.network import Link, Network
from steamfit.reports.diagram.placement import Cells

TRACKS = 5
PERIOD = TRACKS + 3
# Costs, in steps of the lattice. A wire runs along another only if there is no other way.
_BEND, _CROSSING, _OVERLAP, _OFF_CENTRE = 5.0, 5.0, 300.0, 1.5
_DIRECTIONS = (0, 1), (0, -1), (1, 0), (-1, 0)

Point = tuple[int, int]  # down, across


def centre(cell: int) -> int:
    return cell * PERIOD + TRACKS + 1


def route(network: Network, cells: Cells) -> dict[Link, list[Point]]:
    """The ends and corners of each link's wire. The ends lie within their cards."""

    def length(link: Link) -> int:
        return sum(abs(a - b) for a, b in zip(cells[link.source], cells[link.target], strict=True))

    lattice, main = _Lattice(cells), set(network.main)
    ordered = sorted(network.links, key=lambda link: (link not in main or length(link) > 3, length(link)))
    wires = {}
    for link in ordered:
        source, target = cells[link.source], cells[link.target]
        downwards = link.connection.source_port.startswith("extraction") and target[0] > source[0]
        wires[link] = lattice.wire(source, target, bundle(network, link), downwards)
    return wires


def bundle(network: Network, link: Link) -> Hashable:
    """Wires with the same key may share their way: a furnace's radiation, and the branches of a splitter or mixer."""
    if link not in network.main:
        if link.connection.kind == "heat" or network.kind_of(link.source) in ("splitter", "header"):
            return link.source, "from"
        if network.kind_of(link.target) in ("mixer", "header"):
            return link.target, "to"
    return link


class _Lattice:
    def __init__(self, cells: Cells) -> None:
        self.height, self.width = ((max(along) + 1) * PERIOD + TRACKS for along in zip(*cells.values(), strict=True))
        self.cards = {point: cell for cell in cells.values() for point in _points_of(cell)}
        self.points: dict[Point, Hashable] = {}
        self.steps: dict[tuple[Point, Point], Hashable] = {}

    def wire(self, source: Point, target: Point, owner: Hashable, downwards: bool) -> list[Point]:
        """`downwards` makes it leave by the bottom of its card."""
        path = self._shortest(source, target, owner, downwards)
        for a, b in pairwise(path):
            self.steps[a, b] = owner
            self.steps[b, a] = None  # not even its own bundle runs against a wire
        self.points |= dict.fromkeys(path[1:-1], owner)
        corners = [b for a, b, c in zip(path, path[1:], path[2:], strict=False) if a[0] != c[0] and a[1] != c[1]]
        return [path[0], *corners, path[-1]]

    def _shortest(self, source: Point, target: Point, owner: Hashable, downwards: bool) -> list[Point]:
        goal = centre(target[0]), centre(target[1])
        queue: list[tuple] = [(0.0, 0.0, point, (0, 0), ()) for point in _points_of(source)]
        heapq.heapify(queue)
        done = set()
        while True:
            _, cost, point, heading, trail = heapq.heappop(queue)
            if trail and self.cards.get(point) == target:
                return _unwound((point, trail))
            if (point, heading) not in done:
                done.add((point, heading))
                for step, direction, price in self._moves(point, heading, target, owner):
                    if downwards and not trail and direction != (1, 0):
                        continue
                    left = max(abs(step[0] - goal[0]) - 1, 0) + max(abs(step[1] - goal[1]) - 1, 0)
                    heapq.heappush(queue, (cost + price + left, cost + price, step, direction, (point, trail)))

    def _moves(self, point: Point, heading: Point, target: Point, owner: Hashable) -> Iterator[tuple]:
        on_another = self.points.get(point, owner) != owner
        for direction in _DIRECTIONS:
            step = point[0] + direction[0], point[1] + direction[1]
            card, leaving = self.cards.get(step), heading == (0, 0)
            if not (0 <= step[0] < self.height and 0 <= step[1] < self.width) or (card and (leaving or card != target)):
                continue
            if direction == (-heading[0], -heading[1]):
                continue
            price = 1.0
            if (point, step) in self.steps:
                price = 0.6 if self.steps[point, step] == owner else _OVERLAP
            if not leaving and direction != heading:
                price += _OVERLAP if on_another else _BEND
            if (leaving or card) and point[abs(direction[0])] % PERIOD != TRACKS + 1:
                price += _OFF_CENTRE
            yield step, direction, price + _CROSSING * on_another


def _points_of(cell: Point) -> list[Point]:
    return [(centre(cell[0]) + down, centre(cell[1]) + across) for down, across in product((-1, 0, 1), repeat=2)]


def _unwound(trail: tuple) -> list[Point]:
    path = []
    while trail:
        point, trail = trail
        path.append(point)
    return path[::-1]
