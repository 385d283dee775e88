"""What every layout of a file comes down to, and the checks on rows that they share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from steamfit.data.grid import Cells, Grid
from steamfit.data.names import Match, Tags
from steamfit.data.numbers import is_number
from steamfit.data.quality import QualityColumn, marks_some_bad
from steamfit.data.sources import Source
from steamfit.solvers.errors import InputError


class Series(NamedTuple):
    """A tag as the file names it. Of several with one tag, the least loose is taken."""

    tag: str
    looseness: int = 0
    written: str = ""


@dataclass(frozen=True)
class Piece:
    """The readings in one block of a file. `which` gives each cell's position in `series`.

    `qualities` go cell for cell with `cells`. So do `labels` if each tag has its own; else there is one for each row.
    """

    cells: Cells
    series: Sequence[Series]
    which: np.ndarray
    labels: Cells | None
    units: Sequence[tuple[Series, str]] = ()
    qualities: Sequence[Cells] = ()
    skipped: Sequence[tuple[int, str]] = ()
    unused: Sequence[str] = ()


@dataclass(frozen=True)
class Layout:
    """`pieces` goes through the file from its start. `qualities` says what a tag's quality cells came from."""

    description: str
    pieces: Callable[[], Iterator[Piece]]
    qualities: Callable[[str], Sequence[QualityColumn]]
    label_header: str = ""
    own_labels: bool = False
    unused: Sequence[str] = field(default_factory=list)


@dataclass(frozen=True)
class Header:
    """`names` are as many as the widest row has cells; the header's own row has `length`."""

    names: list[str]
    length: int
    line: int
    place: str

    @classmethod
    def at(cls, grid: Grid, row: int) -> "Header":
        return cls(padded_row(grid, row), int(grid.widths[row]), int(grid.lines[row]), grid.place(grid.lines[row]))


def blocks_below(source: Source, line: int) -> Iterator[tuple[Grid, np.ndarray]]:
    """Each block, and its rows after this line."""
    for grid in source.blocks():
        yield grid, np.flatnonzero(grid.lines > line)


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


def remarks(grid: Grid, header: Header, rows: np.ndarray, short_ok: bool = False) -> np.ndarray:
    """Which rows are remarks. Any other with a cell too many or too few is refused: its readings may have shifted."""
    named = max((position + 1 for position, name in enumerate(header.names) if name), default=0)
    if not grid.separator or (grid.widths[rows] == header.length).all():
        return np.zeros(len(rows), bool)
    odd = (grid.widths[rows] < named) & (not short_ok)
    for column in range(named, min(grid.width, named + 1000)):
        odd |= grid.cells(rows, column).filled() & (grid.widths[rows] != header.length)
    # A separator too many is harmless at the end of a row, unless it may be an empty last cell that was pushed there.
    regular = rows[grid.widths[rows] == header.length]
    for column in range(named, header.length):
        if (stray := grid.cells(rows, column).filled()).mean() < 0.5:
            odd |= stray
    if named and not short_ok and not grid.cells(regular, named - 1).filled().all():
        odd |= (grid.widths[rows] > header.length) & grid.cells(rows, named - 1).filled()
    for row in rows[odd]:
        cells = grid.row(row)
        if not cells[0].startswith(("#", "//")) and (any(map(is_number, cells[1:])) or len(cells) > named):
            commas = grid.separator == "," and len(cells) > named
            hint = " Numbers and text that hold a comma need quotation marks." if commas else ""
            raise InputError(
                f"{grid.place(grid.lines[row])} has {len(cells)} cells, but the header on line {header.line} "
                f"has {named}, so its values cannot be matched to columns.{hint}"
            )
    return odd


def second_header(place: str, first_line: int) -> InputError:
    return InputError(
        f"{place}: a second header differs from the one on line {first_line}. Keep one table in a file, and give "
        "several files."
    )


def described(grid: Grid, rows: Sequence[int] | np.ndarray) -> list[tuple[int, str]]:
    """Each row's line, and how the first few begin."""
    starts = [next(filter(None, grid.row(row)), "")[:30] if at < 5 else "" for at, row in enumerate(sorted(rows))]
    return list(zip(grid.lines[np.array(sorted(rows), int)].tolist(), starts, strict=True))


def refuse_unowned_quality(grid: Grid, header: Header, rows: np.ndarray, columns: Sequence[int]) -> None:
    """None of these columns is used, which must not leave a reading that is marked bad in use."""
    for column in columns:
        if marks_some_bad(grid.cells(rows, column).distinct()[0]):
            name = header.names[column] or column + 1
            raise InputError(
                f"{header.place}: the column '{name}' marks rows as bad, and it is not clear which readings it means. "
                f"If all, give `--quality-column '{name}'`. If one tag's, head it 'TAG quality'. If none, give "
                "`--quality-column none`."
            )
