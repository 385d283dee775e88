"""Reading a list of sensors that is kept as a table."""

import logging
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from steamfit.data.grid import Cells, Grid
from steamfit.data.layout import Header, padded_row, remarks
from steamfit.data.names import Tags, folded
from steamfit.data.numbers import NUMBER, NumberReader
from steamfit.data.options import ReadOptions
from steamfit.data.readings import listed
from steamfit.data.sources import open_source
from steamfit.solvers.errors import InputError

_TAG_HEADERS = ("tag", "tag name", "tagname")
_NUMBER_AND_UNIT = rf"(?:{NUMBER})(?: *[%°]| +\pL)[^,]*"
_IN_PERCENT = ("percent_of_reading", "percent_of_range", "class")
_TEXT_COLUMNS = ("tag", "measures", "unit", "description")


class Record(dict[str, str]):
    """A row's filled cells by header. `row` is its number in the file, and `place` names it for a message."""

    def __init__(self, cells: dict[str, str], row: int, place: str) -> None:
        super().__init__(cells)
        self.row, self.place = row, place


def read_table(path: str | Path, options: ReadOptions = ReadOptions()) -> list[Record]:  # noqa: B008 (it is frozen)
    """The rows under the header that has a `tag` column. Numbers, also as in `0,5 %`, get a decimal point."""
    headers = Tags(_TAG_HEADERS)
    notes: list[str] = []
    grid = open_source(path, headers, options, notes).whole()
    for note in notes:  # a plant has no notes of its own
        logging.getLogger("steamfit").warning("%s: %s", path, note.replace("give --encoding", "save it as UTF-8"))
    candidates = [row for row, cells in enumerate(grid.head) if any(folded(cell) in _TAG_HEADERS for cell in cells)]
    if not candidates:
        widest = max(grid.head, key=len)
        raise InputError(f"{grid.name} has no column headed 'tag'. Its columns are: {listed(filter(None, widest))}.")
    header = candidates[0]
    names = ["tag" if folded(name) in _TAG_HEADERS else folded(name) for name in padded_row(grid, header)]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{grid.place(grid.lines[header])}: two columns are headed '{twice[0]}'.")
    # People leave off the empty cells at the end of a row.
    rows = np.arange(header + 1, len(grid))
    rows = rows[~remarks(grid, Header.at(grid, header), rows, short_ok=True)]
    rows = rows[~grid.cells(rows, 0).match("#( .*)?")]
    columns = {name: grid.cells(rows, column) for column, name in enumerate(names) if name}
    texts = {name: cells.text.to_pylist() for name, cells in columns.items()}
    _point_decimals(grid, {name: cells for name, cells in columns.items() if name not in _TEXT_COLUMNS}, texts, options)
    for name in (name for name in texts if name.replace(" ", "_") in _IN_PERCENT):
        texts[name] = [text.removesuffix("%").strip() for text in texts[name]]
    filled = [{name: cells[at] for name, cells in texts.items() if cells[at]} for at in range(len(rows))]
    lines = grid.lines[rows].tolist()
    return [
        Record(cells, line, grid.place(line))
        for cells, line in zip(filled, lines, strict=True)
        if set(cells.values()) - {"-"}
    ]


def _point_decimals(grid: Grid, columns: dict[str, Cells], texts: dict[str, list[str]], options: ReadOptions) -> None:
    numbers = {}
    for name, cells in columns.items():
        at = np.flatnonzero(cells.match(NUMBER) | cells.match(_NUMBER_AND_UNIT))
        leading = pc.replace_substring_regex(cells.text.take(at), r"(?: *[%°]| +\pL).*", "")
        numbers[name] = at, Cells(leading, cells.lines[at], cells.stored[at])
    try:
        reader = NumberReader(grid, lambda: [cells for _, cells in numbers.values()], options.decimal)
        values = {name: reader.read(cells) for name, (_, cells) in numbers.items()}
    except InputError as error:
        raise InputError(f"{error} Or write it with one more decimal.") from None
    for name, (at, cells) in numbers.items():
        for row, written, value in zip(at, cells.text.to_pylist(), values[name], strict=True):
            if not written.isdigit() and np.isfinite(value):
                texts[name][row] = repr(float(value)).removesuffix(".0") + texts[name][row].removeprefix(written)
