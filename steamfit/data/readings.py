"""A table of readings, with the notes on how it was come by."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from steamfit.solvers.errors import listing


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each condition or instant, one column for each tag, in the sensors' units. NaN is no reading."""

    values: pd.DataFrame
    labels: list[str]
    notes: list[str] = field(default_factory=list)
    source: str = ""
    averaged: np.ndarray | None = None  # the number of samples that each row is the mean of

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Sequence[int] | np.ndarray | slice) -> "Readings":
        """The rows at these positions, or where this mask is true."""
        positions = np.arange(len(self))[rows if isinstance(rows, slice | np.ndarray) else list(rows)]
        labels = [self.labels[row] for row in positions]
        averaged = None if self.averaged is None else self.averaged[positions]
        return replace(self, values=self.values.iloc[positions], labels=labels, averaged=averaged)

    def by_time(self) -> "Readings":
        """A copy in order of time or number. Equal times, and rows with text labels, keep their order."""
        index = self.values.index
        ordered = isinstance(index, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(index)
        return self.take(index.argsort(kind="stable") if ordered else slice(None))


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a note, cut short if there are many."""
    return listing((str(name)[:80] for name in names), most)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
