"""Show a result as text: the verdict, then its short tables."""

import io
import math
import re
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from steamfit.reports.subjects import Result

_STYLES = {"good": "green", "info": "", "warning": "yellow", "bad": "bold red"}
_STATE_STYLES = {"removed": "red", "suspect": "yellow", "failed": "red"}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def cell_text(cell: Any) -> str:
    """Five significant digits, without an exponent where that is readable. Unknown is a dash."""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return "-"
    if pd.api.types.is_bool(cell):
        return "yes" if cell else "no"
    if pd.api.types.is_float(cell):
        if not math.isfinite(cell):
            return "-"
        return f"{cell:.0f}" if 1e5 <= abs(cell) < 1e9 else f"{cell + 0:.5g}"
    return " ".join(map(str, cell)) if isinstance(cell, tuple) else _CONTROL.sub(" ", str(cell))


def show(result: "Result", console: Console) -> None:
    for statement in result.verdict():
        console.print(Text(cell_text(statement.text), _STYLES[statement.level]), soft_wrap=True)
    for title, frame in result.summary().items():
        if len(frame):
            console.print()
            console.print(Text(cell_text(title), "bold"), soft_wrap=True)
            table = _table(frame)
            # A number is never cut short to fit.
            table.width = Measurement.get(console, console.options.update_width(400), table).maximum
            console.print(table, crop=False)


def _table(frame: pd.DataFrame) -> Table:
    frame = frame if frame.index.names == [None] else frame.reset_index(allow_duplicates=True)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, dtype in frame.dtypes.items():
        table.add_column(Text(cell_text(name)), justify="right" if dtype.kind in "fiu" else "left", max_width=70)
    for line in frame.itertuples(index=False):
        table.add_row(*(Text(text, _STATE_STYLES.get(text, "")) for text in map(cell_text, line)))
    return table


def as_text(result: "Result") -> str:
    buffer = io.StringIO()
    show(result, Console(file=buffer, width=120, force_jupyter=False))
    return buffer.getvalue()
