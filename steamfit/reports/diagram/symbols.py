"""A small symbol and a tint for each kind of equipment. Symbols are strokes within -1 to 1, with y downwards."""

import numpy as np

Strokes = list[list[tuple[float, float]]]

_CIRCLE = [(float(np.cos(angle)), float(np.sin(angle))) for angle in np.linspace(0, 2 * np.pi, 17)]
_BOX = [(-1.5, -0.9), (1.5, -0.9), (1.5, 0.9), (-1.5, 0.9), (-1.5, -0.9)]
_VESSEL = [[(x + (0.8 if x > 0 else -0.8), y) for x, y in _CIRCLE], [(-1.8, 0.1), (1.8, 0.1)]]
_COIL = [[(-2.2, 0), (-1.5, 0), (-1.1, -0.8), (-0.4, 0.8), (0.4, -0.8), (1.1, 0.8), (1.5, 0), (2.2, 0)]]
_EXCHANGER: Strokes = [_CIRCLE, [(-1.7, 0), (-0.6, 0), (-0.25, -0.5), (0.25, 0.5), (0.6, 0), (1.7, 0)]]
_PUMP: Strokes = [_CIRCLE, [(-1, 0), (0, -1), (1, 0)]]
_BRANCH: Strokes = [[(-1.4, -0.5), (1.4, -0.5)], [(0, -0.5), (0, 0.9)]]
_HEADER: Strokes = [[(-2.2, 0), (2.2, 0)], [(-1.1, -0.9), (-1.1, 0)], [(0, 0), (0, 0.9)], [(1.1, -0.9), (1.1, 0)]]
_FLAME: Strokes = [[(0, 1), (-0.8, 0.5), (-0.7, -0.3), (-0.3, 0.1), (0.1, -1), (0.8, 0.1), (0.7, 0.7), (0, 1)]]
_SPRAY: Strokes = [[(-1.5, 0.9), (1.5, 0.9)], [(-0.8, 0.4), (0, -0.9), (0.8, 0.4)], [(0, -0.9), (0, 0.4)]]
_HOT, _WET, _MACHINE, _PLAIN = "#fdf0e4", "#e6f0fa", "#e9e6f3", "#f6f7f8"

_LOOKS: dict[tuple[str, ...], tuple[Strokes, str]] = {
    ("tube bank",): (_COIL, _HOT),
    ("furnace", "burner", "boiler"): (_FLAME, "#fbdcbc"),
    ("air heater",): ([_BOX, [(-1.5, 0.9), (1.5, -0.9)]], _HOT),
    ("drum",): (_VESSEL, _HOT),
    ("deaerator", "tank", "separator"): (_VESSEL, _WET),
    ("heater", "condenser", "heat exchanger"): (_EXCHANGER, _WET),
    ("consumer",): (_COIL, _WET),
    ("attemperator",): (_SPRAY, _PLAIN),
    ("pump", "fan"): (_PUMP, _PLAIN),
    ("line",): ([[(-1.3, -0.8), (1.3, 0.8), (1.3, -0.8), (-1.3, 0.8), (-1.3, -0.8)]], _PLAIN),
    ("splitter", "mixer"): (_BRANCH, _PLAIN),
    ("header",): (_HEADER, _PLAIN),
    ("pipe",): ([[(-1.8, -0.4), (1.8, -0.4)], [(-1.8, 0.4), (1.8, 0.4)]], _PLAIN),
    ("stack",): ([[(-0.8, 1), (-0.4, -1), (0.4, -1), (0.8, 1), (-0.8, 1)]], "white"),
    ("source", "sink"): ([], "white"),
    ("turbine",): ([], _MACHINE),  # the card itself has a turbine's shape
    ("generator",): ([_CIRCLE, [(-0.6, 0.1), (-0.3, -0.35), (0.3, 0.35), (0.6, -0.1)]], _MACHINE),
}


def look_of(kind: str) -> tuple[Strokes, str]:
    """A block that declares no kind gets a plain card."""
    return next((look for kinds, look in _LOOKS.items() if kind in kinds), ([], _PLAIN))
