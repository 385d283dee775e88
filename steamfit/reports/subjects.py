"""What a report asks of a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.reconciliation.estimate import Estimate
from steamfit.tables.digest import Digest
from steamfit.tables.rows import RowTables

SHOWN_ROWS = 6  # beyond this many, the terminal and the report summarise rather than list


@dataclass(frozen=True)
class Statement:
    """One sentence of a verdict. `level` is good, info, warning or bad."""

    level: str
    text: str


class Result(Protocol):
    command: str
    plant: Plant
    notes: list[str]

    def verdict(self) -> list[Statement]: ...

    def summary(self) -> dict[str, pd.DataFrame]: ...


class RowsResult(Result, Protocol):
    labels: list[str]
    estimates: Sequence[Estimate]

    @cached_property
    def _tables(self) -> RowTables: ...

    @cached_property
    def _digest(self) -> Digest: ...
