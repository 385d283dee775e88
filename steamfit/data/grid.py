"""A file as rows of text cells, before anything is known of its layout."""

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

    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different texts in order of appearance, and each cell's position among them."""
        encoded = self.text.dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def without_repeats(self) -> tuple["Cells", np.ndarray]:
        """The first cell with each text, and each cell's position among those."""
        which = self.text.dictionary_encode().indices.to_numpy()
        return self.take(np.unique(which, return_index=True)[1]), which


@dataclass(frozen=True)
class Grid:
    """Cell (row, column) is `flat[starts[row] + stride * column]`. Arrow keeps millions of cells small and quick."""

    name: str
    flat: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    stride: int = 1
    stored: np.ndarray | None = None
    separator: str = ""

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
    grid = Grid(name, pa.concat_arrays(blocks), np.cumsum(sizes) - sizes, sizes, np.array(lines, int))
    return replace(grid, separator=separator)


def check_size(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{name} is too large: the limit is {MAX_CELLS:,} cells. Split it by time.")
