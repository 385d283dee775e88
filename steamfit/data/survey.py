"""What each column of a table holds, judged from the first block of its rows."""

from collections.abc import Sequence

import numpy as np

from steamfit.data.date_forms import dates_and_clocks
from steamfit.data.grid import Cells, Grid
from steamfit.data.layout import Header
from steamfit.data.names import folded, split_unit
from steamfit.data.numbers import READING
from steamfit.data.options import NONE, Applied, ReadOptions, flag
from steamfit.solvers.errors import InputError

_SAMPLED_CELLS, _SAMPLED_ROWS = 200_000, 200


class Survey:
    """`numbers`, `dates` and `clocks` say of each column whether most of its filled cells are such."""

    def __init__(
        self,
        grid: Grid,
        header: Header,
        rows: np.ndarray,
        options: ReadOptions,
        applied: Applied,
        wide: bool,
    ) -> None:
        """If the table is `wide`, some of the `rows` may be headings or footers."""
        self.grid, self.names, self.place, self.options = grid, header.names, header.place, options
        self.columns, self.wide, self._applied = range(len(self.names)), wide, applied
        count = min(_SAMPLED_ROWS, max(_SAMPLED_CELLS // len(self.names), 10), len(rows))
        sample = rows[np.linspace(0, len(rows) - 1, count).astype(int)]
        cells, shape = grid.columns(sample, self.columns), (len(self.names), count)
        numbers = cells.match(READING)
        dates, clocks = np.zeros((2, len(cells)), bool)
        wordy = cells.filled() & (~numbers | bool(options.time_pattern))
        dates[wordy], clocks[wordy] = dates_and_clocks(cells.take(wordy), options.time_pattern)
        # Headings and footers have no number or date in any column, and say nothing of what the columns hold.
        body = (numbers & ~cells.match("1") | dates | clocks).reshape(shape).any(axis=0)
        body |= not (wide and body.any())
        self.rows = rows[rows >= sample[body.argmax()]] if count == len(rows) > 0 else rows
        filled = cells.filled().reshape(shape)[:, body].sum(axis=1)
        self.filled, self.any_number = filled > 0, numbers.reshape(shape)[:, body].sum(axis=1) > 0
        self.numbers, self.dates, self.clocks = (
            2 * kind.reshape(shape)[:, body].sum(axis=1) > filled for kind in (numbers, dates, clocks)
        )
        self._texts: dict[int, list[str]] = {}

    def cells(self, column: int) -> Cells:
        return self.grid.cells(self.rows, column)

    def texts(self, column: int) -> list[str]:
        """The column's different texts, as far as there are few."""
        if column not in self._texts:
            different = self.cells(column).text.unique()[:1000].to_pylist()
            self._texts[column] = [text for text in different if text != self.names[column] or len(different) < 3]
        return self._texts[column]

    def has_fractions(self, column: int) -> bool:
        return bool(self.cells(column).match(r"-?\d*[.,]\d*[1-9]\d*").any())

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def named(self, option: str) -> list[int] | None:
        """The columns that an option names by header or by number. None if it is not given, or names none here."""
        given = getattr(self.options, option)
        asked: Sequence[str] = [str(name) for name in (given if isinstance(given, tuple) else [given]) if name]
        columns = []
        for name in asked:
            if found := self._headed(name):
                self._applied.add((option, name))
            if len(found) > 1 and option not in ("quality_column", "unit_column"):
                raise InputError(
                    f"{self.place}: {len(found)} columns are headed '{name}'. Give {flag(option)} a number."
                )
            columns += found
        return columns if columns or NONE in asked else None

    def _headed(self, name: str) -> list[int]:
        exact = [column for column, header in enumerate(self.names) if header == name]
        alike = [
            c for c, header in enumerate(self.names) if folded(name) in map(folded, (header, split_unit(header)[0]))
        ]
        numbered = [int(name) - 1] if name.isdecimal() and 0 < int(name[:9]) <= len(self.names) else []
        return exact or alike or numbered
