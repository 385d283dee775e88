"""What every layout of a file comes down to, and the checks on rows that they share."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.grid import Cells, Grid
from steamfit.data.names import Match, Tags
from steamfit.data.numbers import NUMBER
from steamfit.data.readings import listed
from steamfit.data.times import CLOCK, DATE
from steamfit.solvers.errors import InputError

is_number = re.compile(NUMBER, re.IGNORECASE).fullmatch


@dataclass(frozen=True)
class Column:
    """One tag's cells, wherever in the file they stood."""

    tag: str
    cells: Cells
    unit: str = ""
    quality: Cells | None = None
    labels: Cells | None = None


@dataclass(frozen=True)
class Layout:
    """Either the columns share `labels`, or each has its own, or there are none."""

    description: str
    columns: list[Column]
    labels: Cells | None = None
    label_header: str = ""
    quality_header: str = ""
    unused: list[str] = field(default_factory=list)


def best_matches(names: list[str], tags: Tags, place: str) -> dict[int, Match]:
    """The position of each tag among `names`. A tag that stands twice is refused."""
    matches = {position: match for position, name in enumerate(names) if (match := tags.match(name))}
    best: dict[str, int] = {}
    for position, match in sorted(matches.items(), key=lambda item: item[1].looseness):
        first = best.setdefault(match.tag, position)
        if first != position and matches[first].looseness == match.looseness:
            raise InputError(
                f"{place}: the tag '{match.tag}' stands twice, as '{names[first]}' and '{names[position]}'. "
                "Remove or rename one."
            )
    return {position: matches[position] for position in sorted(best.values())}


def padded_row(grid: Grid, row: int | np.integer) -> list[str]:
    cells = grid.row(row)
    return cells + [""] * (grid.width - len(cells))


def aligned_rows(grid: Grid, header: int, rows: np.ndarray, notes: list[str], short_ok: bool = False) -> np.ndarray:
    """The rows without remarks. A row with a cell too many or too few is refused: its readings may have shifted."""
    names = grid.row(header)
    named = max((position + 1 for position, name in enumerate(names) if name), default=0)
    even = bool((grid.widths[rows] == len(names)).all())
    if even or not grid.separator:
        return rows
    odd = (grid.widths[rows] < named) & (not short_ok)
    for column in range(named, min(grid.width, named + 1000)):
        odd |= grid.cells(rows, column).filled()
    # A separator too many is harmless at the end of a row, unless it may be an empty last cell that was pushed there.
    regular = rows[grid.widths[rows] == len(names)]
    if named and not short_ok and not grid.cells(regular, named - 1).filled().all():
        odd |= (grid.widths[rows] > len(names)) & grid.cells(rows, named - 1).filled()
    for row in rows[odd]:
        cells = grid.row(row)
        if not cells[0].startswith(("#", "//")) and (any(map(is_number, cells[1:])) or len(cells) > named):
            commas = grid.separator == "," and len(cells) > named
            hint = " Numbers and text that hold a comma need quotation marks." if commas else ""
            raise InputError(
                f"{grid.place(grid.lines[row])} has {len(cells)} cells, but the header on line {grid.lines[header]} "
                f"has {named}, so its values cannot be matched to columns.{hint}"
            )
    note_skipped(grid, rows[odd], notes)
    return rows[~odd]


def note_skipped(grid: Grid, rows: np.ndarray, notes: list[str]) -> None:
    if len(rows):
        shown = [f"{grid.lines[row]} ('{next(filter(None, grid.row(row)), '')[:30]}')" for row in rows[:5]]
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        notes.append(f"Rows left out as headings, remarks or totals: {listed(shown)}{more}.")


def holds(grid: Grid, rows: np.ndarray, column: int, pattern: str) -> bool:
    """Whether most of the first filled cells in a column are of this pattern."""
    cells = grid.cells(rows[:200], column)
    return bool(2 * cells.match(pattern).sum() > cells.filled().sum())


def label_cells(grid: Grid, rows: np.ndarray, column: int, taken: set[int]) -> tuple[Cells, set[int]]:
    """A column of labels, joined to its neighbour if one has the date and the other the time of day."""
    cells = grid.cells(rows, column)
    for day, clock in ((column, column + 1), (column + 1, column)):
        if column + 1 not in taken and holds(grid, rows, clock, CLOCK) and holds(grid, rows, day, DATE):
            days = pc.replace_substring_regex(grid.cells(rows, day).text, "[ T]00:00:00$", "")
            space = pa.scalar(" ", pa.large_string())
            text = pc.utf8_trim_whitespace(pc.binary_join_element_wise(days, grid.cells(rows, clock).text, space))
            return Cells(text, cells.lines, np.zeros(len(rows), bool)), {day, clock}
    return cells, {column}


def one_unit(tag: str, stated: list[str], place: str) -> str:
    different = list(dict.fromkeys(filter(None, stated)))
    if len({text.lower().replace(" ", "") for text in different}) > 1:
        raise InputError(f"{place}: '{tag}' is given in several units: {listed(different)}. Keep to one.")
    return different[0] if different else ""
