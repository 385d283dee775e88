"""A file as rows of text cells, before anything is known of its layout."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.solvers.errors import InputError

MAX_CELLS = 400_000_000
HEAD_ROWS = 300
BLANKS = " \t\n\xa0\u2007\u2009\u200b\u202f\u3000"
_WIDE_SIGNS = {0xFEE0 + code: code for code in range(33, 127)} | str.maketrans("\u3000٫٬٪", " .'%")
_DIRECTION_MARKS = dict.fromkeys((0x200E, 0x200F, 0x061C, *range(0x202A, 0x202F)))
_NUMBER_OR_DATE = re.compile(r"\W*\d(?:[\d\WeETZ]|[AaPp][Mm]|[年月日时時分秒上下午前後])*")


@dataclass(frozen=True)
class Cells:
    """Some cells' text, their row numbers in the file, and whether the file stored each as a number."""

    text: pa.Array
    lines: np.ndarray
    stored: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, position: int | np.integer) -> str:
        return str(self.text[int(position)].as_py())

    def take(self, rows: np.ndarray) -> "Cells":
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Cells(self.text.take(positions), self.lines[positions], self.stored[positions])

    def match(self, pattern: str) -> np.ndarray:
        """Which cells are wholly this pattern, in any letter case."""
        return pc.match_substring_regex(self.text, f"(?i)^(?:{pattern})$").to_numpy(zero_copy_only=False)

    def filled(self) -> np.ndarray:
        return pc.binary_length(self.text).to_numpy() > 0

    def replaced(self, pattern: str, replacement: str) -> "Cells":
        return replace(self, text=pc.replace_substring_regex(self.text, f"(?i){pattern}", replacement))

    def ends_with(self, ending: str) -> np.ndarray:
        return pc.ends_with(self.text, ending).to_numpy(zero_copy_only=False)

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different texts in order of appearance, and each cell's position among them."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def without_repeats(self) -> tuple["Cells", np.ndarray]:
        """The first cell with each text, and each cell's position among those."""
        which = self.text.dictionary_encode().indices.to_numpy()
        return self.take(np.unique(which, return_index=True)[1]), which


def joined_cells(parts: Sequence[Cells]) -> Cells:
    return Cells(
        pa.concat_arrays([part.text for part in parts]),
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.stored for part in parts]),
    )


@dataclass(frozen=True)
class Grid:
    """A file, or a block of its rows.

    Cell (row, column) is `flat[starts[row] + stride * column]`. Arrow keeps millions of cells small and quick.
    """

    name: str
    flat: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    stride: int = 1
    stored: np.ndarray | None = None
    separator: str = ""
    by_program: bool = False  # a DataFrame or a Parquet file, whose text no one typed

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def width(self) -> int:
        return int(self.widths.max(initial=0))

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, among which the header is looked for."""
        return [self.row(row) for row in range(min(len(self), HEAD_ROWS))]

    def cells(self, rows: np.ndarray | int, columns: np.ndarray | int) -> Cells:
        """Part of a row or of a column, trimmed. A cell beyond the end of its row is empty."""
        rows, columns = np.broadcast_arrays(np.atleast_1d(rows), columns)
        absent = columns >= self.widths[rows]
        positions = np.where(absent, 0, self.starts[rows] + self.stride * columns)
        text = pc.utf8_trim(self.flat.take(pa.array(positions, mask=absent)).fill_null(""), BLANKS)
        stored = np.zeros(len(rows), bool) if self.stored is None else self.stored[positions] & ~absent
        return Cells(text, self.lines[rows], stored)

    def columns(self, rows: np.ndarray, columns: Sequence[int]) -> Cells:
        """The cells of these rows, one column after another."""
        return self.cells(np.tile(rows, len(columns)), np.repeat(np.array(columns, int), len(rows)))

    def take(self, rows: np.ndarray) -> "Grid":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def row(self, row: int | np.integer) -> list[str]:
        positions = self.starts[row] + self.stride * np.arange(self.widths[row])
        return [(cell or "").strip(BLANKS) for cell in self.flat.take(positions).to_pylist()]

    def place(self, line: int | np.integer) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"


def from_rows(name: str, rows: Iterable[tuple[int, Sequence[str]]], separator: str = "") -> Grid:
    """A grid of the numbered rows that hold anything."""
    filled = (row for row in rows if any(cell.strip(BLANKS) for cell in row[1]))
    blocks, lines, widths, total = [pa.array([], pa.large_string())], [], [], 0
    while block := list(islice(filled, 500)):
        blocks.append(pa.array([cells for _, cells in block], pa.list_(pa.large_string())).flatten())
        lines += [line for line, _ in block]
        widths += [len(cells) for _, cells in block]
        total += len(blocks[-1])
        check_size(name, total)
    sizes = np.array(widths, int)
    flat = plain_digits(pa.concat_arrays(blocks))
    return Grid(name, flat, np.cumsum(sizes) - sizes, sizes, np.array(lines, int), separator=separator)


def stacked(grids: Sequence[Grid]) -> Grid:
    """Blocks of one file as a single grid."""
    flat, stored = [], []
    for grid in grids:
        within = np.arange(grid.widths.sum()) - np.repeat(np.cumsum(grid.widths) - grid.widths, grid.widths)
        positions = np.repeat(grid.starts, grid.widths) + grid.stride * within
        flat.append(grid.flat.take(positions))
        stored.append(np.zeros(len(positions), bool) if grid.stored is None else grid.stored[positions])
    widths, lines = np.concatenate([grid.widths for grid in grids]), np.concatenate([grid.lines for grid in grids])
    check_size(grids[0].name, int(widths.sum()))
    whole = replace(grids[0], flat=pa.concat_arrays(flat), stored=np.concatenate(stored), stride=1)
    return replace(whole, starts=np.cumsum(widths) - widths, widths=widths, lines=lines)


def plain_digits(text: pa.Array) -> pa.Array:
    """Numbers and dates in full-width, Arabic or other digits, in ASCII ones. Names stay as they are."""
    foreign = pc.invert(pc.string_is_ascii(text)).fill_null(False)
    if not pc.any(foreign).as_py():
        return text
    encoded = text.filter(foreign).dictionary_encode()
    plain = pa.array(map(_in_ascii, encoded.dictionary.to_pylist()), text.type)
    return pc.replace_with_mask(text, foreign, plain.take(encoded.indices))


def _in_ascii(cell: str) -> str:
    cell = cell.translate(_DIRECTION_MARKS)
    plain = re.sub(r"\d", lambda digit: str(int(digit[0])), cell.translate(_WIDE_SIGNS))
    return plain if _NUMBER_OR_DATE.fullmatch(plain) else cell


def check_size(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} is too large: the limit is {MAX_CELLS:,} cells. Split it by time.")
