"""Reading cells as numbers, with the one decimal mark that the file proves or the user gives."""

import re
from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.grid import Cells, Grid
from steamfit.solvers.errors import InputError

_SIGN = "[-+−–]?"
_SPACERS = "'’ \xa0\u2009\u202f"
_OTHER = {".": ",", ",": "."}
_TWO_WAYS = _SIGN + "[1-9][0-9]{0,2}[.,][0-9]{3}"


def _plain(mark: str, sign: str = _SIGN) -> str:
    return f"{sign}(?:[0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)(?:e{sign}[0-9]+)?"


def _written(mark: str) -> str:
    """Any number with this decimal mark, perhaps with its thousands, or India's lakhs, set apart."""
    spacer = f"[{_OTHER[mark]}{_SPACERS}]"
    return f"{_plain(mark)}|{_SIGN}[1-9][0-9]{{0,2}}(?:{spacer}[0-9]{{2,3}})*{spacer}[0-9]{{3}}(?:[{mark}][0-9]*)?"


NUMBER = f"{_written('.')}|{_written(',')}"
PERCENT_SIGN = "[ \xa0\u202f]*%"
READING = f"(?:{NUMBER})(?:{PERCENT_SIGN})?"
is_number = re.compile(NUMBER, re.IGNORECASE).fullmatch
is_reading = re.compile(READING, re.IGNORECASE).fullmatch


class NumberReader:
    """Reads cells by one decimal mark. When a cell first needs it, it is settled from all the file's `columns`."""

    def __init__(self, grid: Grid, columns: Callable[[], Iterable[Cells]], decimal: str | None) -> None:
        self._grid, self._columns = grid, columns
        self._thousands_allowed = self._settled = decimal is not None
        self.known_mark = decimal

    @property
    def mark(self) -> str:
        return self.known_mark or "."

    def read(self, cells: Cells) -> np.ndarray:
        """The numbers, and NaN for words and empty cells."""
        values = np.full(len(cells), np.nan)
        values[cells.stored] = _floats(cells.text.filter(cells.stored))
        written = ~cells.stored & cells.filled()
        if written.any():
            values[written] = self._read_text(cells if written.all() else cells.take(written))
        return values

    def _read_text(self, cells: Cells) -> np.ndarray:
        if not self._settled and cells.match(".*[.,].*").any():
            self.known_mark, self._settled = self._find_mark(), True
        values = np.full(len(cells), np.nan)
        plain = cells.match(_plain(self.mark, "[-+]?"))
        text = cells.text.filter(plain)
        values[plain] = _floats(text if self.mark == "." else pc.replace_substring(text, ",", "."))
        if not plain.all():
            values[~plain] = self._read_unusual(cells.take(~plain))
        return values

    def _read_unusual(self, cells: Cells) -> np.ndarray:
        valid = cells.match(_written(self.mark))
        if (foreign := ~valid & cells.match(_written(_OTHER[self.mark]))).any():
            at = foreign.argmax()
            raise InputError(
                f"{self._grid.place(cells.lines[at])}: '{cells[at]}' does not have the decimal mark '{self.mark}' "
                "that the file is read with. Use one mark throughout, and name it with --decimal."
            )
        if (doubtful := valid & cells.match(_TWO_WAYS) & cells.match(f".*[{_OTHER[self.mark]}].*")).any():
            # 1,234 among decimal points may be a slip of the hand, unless the file sets thousands apart elsewhere.
            proof = f"{_SIGN}[0-9]+[{_OTHER[self.mark]}][0-9]{{2,3}}[.,][0-9.,]+"
            self._thousands_allowed = self._thousands_allowed or any(c.match(proof).any() for c in self._columns())
            if not self._thousands_allowed:
                self._refuse(cells.take(doubtful))
        text = pc.replace_substring_regex(cells.text.filter(valid), f"[{_OTHER[self.mark]}{_SPACERS}]", "")
        values = np.full(len(cells), np.nan)
        values[valid] = _floats(pc.replace_substring_regex(pc.replace_substring(text, ",", "."), "[−–]", "-"))
        return values

    def _find_mark(self) -> str | None:
        doubtful = None
        for column in self._columns():
            cells = column.take(~column.stored)
            point, comma = cells.match(_written(".")), cells.match(_written(","))
            if (point != comma).any():
                return "." if (point & ~comma).sum() >= (comma & ~point).sum() else ","
            if doubtful is None and (two_ways := cells.match(_TWO_WAYS)).any():
                doubtful = cells.take(two_ways)
        # Where commas part the cells, the decimal mark is a point.
        if doubtful is not None and self._grid.separator != "," and not self._typed_with_points(doubtful):
            self._refuse(doubtful)
        return None

    def _typed_with_points(self, doubtful: Cells) -> bool:
        """Text in a DataFrame or a Parquet file was written by a program."""
        return self._grid.by_program and "." in doubtful[0]

    def _refuse(self, cells: Cells) -> NoReturn:
        mark = "." if "." in cells[0] else ","
        raise InputError(
            f"{self._grid.place(cells.lines[0])}: '{cells[0]}' can be read two ways. Give `--decimal {mark}` if it is "
            f"a fraction, or `--decimal {_OTHER[mark]}` if it is {cells[0].replace(mark, '')}."
        )


def _floats(text: pa.Array) -> np.ndarray:
    return text.cast(pa.float64()).to_numpy(zero_copy_only=False)
