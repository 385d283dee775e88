"""The look that all figures share. Draw under `styled()`, and pass every text of a user's through `as_label`."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from steamfit.reports.text import shortened

WIDTH = 11.0  # inches: a figure fills a landscape page
INK, GREY, FAINT = "#1d2733", "#66717e", "#e3e7eb"
BLUE, GREEN, AMBER, RED = "#1c64a8", "#1e7d54", "#c77700", "#c4262e"
SERIES = BLUE, "#d9730d", GREEN, "#8a4fa8", "#0d98a8", "#7a5a3a"
MARKERS = "osD^vP"
STATE_COLOURS = {"suspect": AMBER, "removed": RED}
STATE_WORDS = {"suspect": "suspect", "removed": "set aside"}

_SETTINGS: dict[Any, Any] = {
    # Text is measured in DejaVu Sans. A browser that lacks it takes one of the narrower fonts, so nothing collides.
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=SERIES),
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "figure.labelsize": 9,
    "date.converter": "concise",
    "svg.fonttype": "none",
    "svg.hashsalt": "steamfit",
}


@contextmanager
def styled() -> Iterator[None]:
    """Also a decorator. The user's own Matplotlib settings are neither used nor changed."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # browsers do
        yield


class ReportFigure(Figure):
    """Shows in a notebook without pyplot."""

    def _repr_svg_(self) -> str:
        return as_svg(self)


@styled()
def as_svg(figure: Figure) -> str:
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    document = buffer.getvalue()
    return document[document.index("<svg") :]


def as_label(text: Any, most: int = 40) -> str:
    """One short line, in which $ starts no formula."""
    return shortened(text, most).replace("$", r"\$")


def with_unit(name: str, unit: str, most: int = 34) -> str:
    return as_label(name, most) + (f" [{as_label(unit, 14)}]" if unit else "")


def panels(count: int, columns: int = 3, height: float = 2.2, **shared: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, each `height` inches high."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = ReportFigure((WIDTH, height * rows + 0.6), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in range(count, len(grid)):
        grid[spare].remove()
        grid[spare - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


def listed_panels(names: Sequence[str], lines: int, columns: int) -> tuple[Figure, list[tuple[Axes, np.ndarray]]]:
    """Axes with a line for each name, side by side if there are more than `lines`, and the names' numbers in each."""
    parts = np.array_split(np.arange(len(names)), min(columns, math.ceil(len(names) / lines)))
    figure, grid = panels(len(parts), columns, 0.6 + 0.2 * max(len(parts[0]), 3), sharex=True)
    for axes, part in zip(grid, parts, strict=True):
        axes.set_yticks(part, [as_label(names[k], 34 if len(parts) < 3 else 26) for k in part])
        axes.set_ylim(part[0] + len(parts[0]) - 0.4, part[0] - 0.6)
        axes.tick_params(axis="y", length=0)
    return figure, list(zip(grid, parts, strict=True))


def key(label: str, colour: str, marker: str = "", line: Any = "none", **more: Any) -> Line2D:
    """An entry for `legend`."""
    return Line2D([], [], label=label, color=colour, marker=marker, linestyle=line, **more)


def legend(figure: Figure, keys: Sequence[Any], columns: int = 5) -> None:
    labels = [str(entry.get_label()) for entry in keys]
    # Matplotlib leaves out a label that starts with _.
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    figure.legend(keys, labels, loc="outside upper left", ncols=columns, columnspacing=1.4, handletextpad=0.5)
