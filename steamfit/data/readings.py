"""What reading a data file takes and gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from steamfit.solvers.errors import InputError, listing


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave open. Each field is also a command-line flag."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    missing: Sequence[float | str] = ()
    good_quality: Sequence[str] = ()
    ignore_unit: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes . or , and not '{self.decimal}'.")
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"--dates takes day-first or month-first, and not '{self.dates}'.")
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise InputError(f"--timezone takes a name such as Europe/Berlin, not '{self.timezone}'.") from None
        for name in ("missing", "good_quality", "ignore_unit"):
            given = getattr(self, name)
            several = (given,) if isinstance(given, str | int | float) else () if given is None else tuple(given)
            object.__setattr__(self, name, several)


@dataclass(frozen=True, eq=False)
class Readings:
    """One row for each condition or instant, one column for each tag, in the sensors' units. NaN is no reading."""

    values: pd.DataFrame
    labels: list[str]
    notes: list[str] = field(default_factory=list)
    source: str = ""

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Sequence[int] | np.ndarray | slice) -> "Readings":
        """The rows at these positions, or where this mask is true."""
        positions = np.arange(len(self))[rows if isinstance(rows, slice | np.ndarray) else list(rows)]
        return replace(self, values=self.values.iloc[positions], labels=[self.labels[row] for row in positions])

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
