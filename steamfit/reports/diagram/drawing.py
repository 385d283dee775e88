"""Draw the cards and wires. All lengths are in points, and y runs downwards."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from steamfit.flowsheets.plant import Plant
from steamfit.reports import style
from steamfit.reports.diagram.cards import FAULT, MARK_COLOURS, SIGNS, Line, cards
from steamfit.reports.diagram.network import Link, Network, Node
from steamfit.reports.diagram.placement import place
from steamfit.reports.diagram.routing import PERIOD, TRACKS, bundle, centre, route
from steamfit.reports.diagram.symbols import look_of

FLUIDS = {
    "steam": "#e0643a",
    "water": "#2b7bc4",
    "drain": "#2b7bc4",
    "air": "#2fa79b",
    "flue gas": "#7b6a58",
    "radiation": "#d9a400",
    "shaft": style.INK,
}
_FONT, _LINE, _SYMBOL, _PAD, _SLOPE = 8.0, 10.2, 12.0, 3.0, 7.0
_PORT_SPACING, _TRACK_SPACING, _ARROW = 10.0, 6.0, 5.0
_HEAD, _NARROWEST = 36.0, 620.0  # room for the key
_CRITICAL_ENTHALPY, _AIR_OXYGEN = 2087.5, 18.0  # kJ/kg and %


class FlowDiagram:
    """Lays a plant out once, to draw any number of its states."""

    def __init__(self, plant: Plant) -> None:
        self.network = Network(plant)
        self.cells = place(self.network)
        self.wires = route(self.network, self.cells)

    def figure(
        self,
        values: np.ndarray,
        read: Collection[int],
        states: Mapping[str, str],
        faults: Mapping[str, Sequence[str]] | None = None,
    ) -> Figure:
        """`read` holds the indices of the values that sensors read, and `states` the sensors' states by tag.

        `faults` holds the texts to mark each block with.
        """
        lines, elsewhere = cards(self.network, values, read, states, faults)
        sizes = {node: _size(self.network.symbol_of(node), lines[node]) for node in self.cells}
        y, x = (self._coordinates(axis, sizes) for axis in (0, 1))
        y += _HEAD
        footer = _LINE * (len(elsewhere) + 1) if elsewhere else 0
        width, height = max(x[-1] + 4, _NARROWEST), y[-1] + 4 + footer
        figure = style.ReportFigure((width / 72, height / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()

        bundles = defaultdict(list)
        for link, points in self.wires.items():
            wire = np.array([(x[across], y[down]) for down, across in points])
            upright = points[-1][1] == points[-2][1]
            axis, edge = (1, sizes[link.target][0]) if upright else (0, sizes[link.target][1])
            middle = (x, y)[axis][centre(self.cells[link.target][1 - axis])]
            wire[-1, axis] = middle + np.sign(wire[-2, axis] - middle) * edge / 2
            bundles[bundle(self.network, link)].append((link, wire))
        for members in bundles.values():
            link = members[0][0]
            _draw_wires(axes, [wire for _, wire in members], self._fluid(link, values), link in self.network.main)
        for node, (row, column) in self.cells.items():
            _draw_card(axes, self.network.symbol_of(node), lines[node], x[centre(column)], y[centre(row)], sizes[node])
        if elsewhere:
            axes.text(4, y[-1] + _LINE / 2, "On no block:", fontsize=_FONT, va="center")
            room = max(map(_width, elsewhere)) + 2 * _PAD
            _write(axes, elsewhere, 4 + room / 2, y[-1] + _LINE, room)
        self._draw_key(axes, values, bool(read), {*states.values(), *([FAULT] if faults else [])})
        return figure

    def _coordinates(self, axis: int, sizes: dict[Node, tuple[float, float]]) -> np.ndarray:
        """Of the lattice's lines along one axis. A track that no wire uses takes no room."""
        used = {point[axis] for wire in self.wires.values() for point in wire}
        count = max(cell[axis] for cell in self.cells.values()) + 1
        found, at = [], 0.0
        for cell in range(count + 1):
            at += _ARROW + 1 if cell else 0
            for line in range(cell * PERIOD, cell * PERIOD + TRACKS):
                room = _TRACK_SPACING if line in used else 0
                found.append(at + room / 2)
                at += room
            at += _ARROW + 1
            if cell < count:
                extents = [sizes[node][axis] for node, place in self.cells.items() if place[axis] == cell]
                extent = max(extents, default=2 * _PORT_SPACING)
                found += [at + extent / 2 + side * _PORT_SPACING for side in (-1, 0, 1)]
                at += extent
        return np.array([*found, at - _ARROW])

    def _fluid(self, link: Link, values: np.ndarray) -> str:
        plant, connection = self.network.plant, link.connection
        if connection.kind not in ("water", "gas"):
            return "radiation" if connection.kind == "heat" else "shaft"
        if connection.source_port == "drain" and link not in self.network.main:
            return "drain"
        name = f"{connection.name}.{'h' if connection.kind == 'water' else 'O2'}"
        value = np.nan_to_num(plant.value(name, values), nan=plant.value(name, plant.start))
        if connection.kind == "water":
            return "steam" if value > _CRITICAL_ENTHALPY else "water"
        return "air" if value > _AIR_OXYGEN else "flue gas"

    def _draw_key(self, axes: Axes, values: np.ndarray, any_read: bool, states: set[str]) -> None:
        fluids = {self._fluid(link, values) for link in self.wires}
        keys: list[Any] = [
            style.key(fluid, colour, line=_dashes(fluid), linewidth=2)
            for fluid, colour in FLUIDS.items()
            if fluid in fluids
        ]
        keys += [
            Patch(color=style.STATE_COLOURS[state], label=f"{sign} {style.STATE_WORDS[state]}")
            for state, sign in SIGNS.items()
            if state in states
        ]
        if FAULT in states:
            keys.append(Patch(color=MARK_COLOURS[FAULT], label="fault"))
        spacing = {"columnspacing": 1.2, "handlelength": 1.6, "handletextpad": 0.5, "borderaxespad": 0.2}
        if keys:
            axes.legend(handles=keys, loc="upper left", ncols=len(keys), fontsize=_FONT, **spacing)
        words = "Values are at the outlet; + is steam, spray or fuel taken in; ? is unknown."
        if any_read:
            words += " Bold: a sensor reads it."
        if any(node.gas_side for node in self.cells):
            words += " Heating surfaces also appear in the gas path."
        axes.text(5, 26, words, fontsize=_FONT, color=style.GREY, va="center")


@lru_cache(4096)
def _width(line: Line) -> float:
    font = FontProperties(size=_FONT, weight="bold" if line.bold else "normal")
    wide = any(unicodedata.east_asian_width(letter) in "WF" for letter in line.text)  # not in the measuring font
    measured = text_to_path.get_text_width_height_descent(line.text, font, False)[0]
    return max(measured, _FONT * len(line.text)) if wide else measured


def _size(kind: str, lines: list[Line]) -> tuple[float, float]:
    """Height and width."""
    extra = (_SYMBOL if look_of(kind)[0] else 0) + 2 * _slope(kind)
    return max(_LINE * len(lines) + extra + 2 * _PAD, 28), max(max(map(_width, lines)) + 2 * _PAD, 40)


def _slope(kind: str) -> float:
    """A turbine's card has a turbine's shape."""
    return _SLOPE if kind == "turbine" else 0.0


def _dashes(fluid: str) -> Any:
    return (0, (2.5, 1.5)) if fluid in ("radiation", "drain") else "-"


def _strokes(lines: Iterable[np.ndarray], **looks: Any) -> PathPatch:
    return PathPatch(Path.make_compound_path(*map(Path, lines)), fill=False, clip_on=False, **looks)


def _draw_wires(axes: Axes, wires: list[np.ndarray], fluid: str, main: bool) -> None:
    colour, thickness, shafts = FLUIDS[fluid], 1.9 if main else 1.0, []
    for wire in wires:
        along = np.sign(wire[-1] - wire[-2])
        base, aside = wire[-1] - _ARROW * along, 0.55 * _ARROW * along[::-1]
        head = Polygon([wire[-1], base + aside, base - aside], color=colour, linewidth=0, zorder=1.5, clip_on=False)
        axes.add_artist(head)
        shafts.append(np.vstack([wire[:-1], base]))
    if any(len(wire) > 2 or np.abs(wire[0] - wire[1]).max() > 50 for wire in wires):
        axes.add_artist(_strokes(shafts, color="white", linewidth=thickness + 2.6))  # a crossing is no junction
    axes.add_artist(_strokes(shafts, color=colour, linewidth=thickness, linestyle=_dashes(fluid)))


def _draw_card(axes: Axes, kind: str, lines: list[Line], x: float, y: float, size: tuple[float, float]) -> None:
    (height, width), (strokes, tint), slope = size, look_of(kind), _slope(kind)
    left, right, top, bottom = x - width / 2, x + width / 2, y - height / 2, y + height / 2
    edge = next((MARK_COLOURS[line.mark] for line in lines if line.mark), None)
    outline = [(left, top + slope), (right, top), (right, bottom), (left, bottom - slope)]
    looks: dict[str, Any] = {"edgecolor": edge or "#8b96a3", "linewidth": 1.4 if edge else 0.6}
    axes.add_artist(Polygon(outline, facecolor=tint, zorder=2, clip_on=False, **looks))
    symbol = _SYMBOL if strokes else 0
    top = y - (_LINE * len(lines) + symbol) / 2
    if strokes:
        scaled = (4.3 * np.array(stroke) + (x, top + _SYMBOL / 2 - 0.5) for stroke in strokes)
        axes.add_artist(_strokes(scaled, color=style.INK, linewidth=0.7, zorder=2))
    _write(axes, lines, x, top + symbol, width)


def _write(axes: Axes, lines: list[Line], x: float, top: float, width: float) -> None:
    for number, line in enumerate(lines):
        y = top + number * _LINE
        if line.mark:
            colour = MARK_COLOURS[line.mark]
            axes.add_artist(Rectangle((x - width / 2, y), width, _LINE, color=colour, linewidth=0.3, zorder=2))
        font: dict[str, Any] = {"fontsize": _FONT, "color": line.colour, "weight": "bold" if line.bold else "normal"}
        axes.text(x, y + 0.72 * _LINE, line.text, ha="center", parse_math=False, **font)
