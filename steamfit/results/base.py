"""What every result offers: a verdict, tables, JSON and a report. Terminals, files and notebooks draw on these."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from steamfit.data import write_tables
from steamfit.flowsheets.plant import Plant
from steamfit.loading.observations import row_number
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.json_text import plain
from steamfit.solvers.errors import OutputError, SolveError
from steamfit.solvers.files import require_no_input
from steamfit.solvers.progress import progress
from steamfit.tables.digest import Digest
from steamfit.tables.rows import RowTables

JSON_FORMAT = 1
PIECE = 128  # rows in memory at a time


class Result:
    """What a verb returns. Printing it shows the verdict and the summary."""

    # Subclasses give `verdict`, `summary`, `tables` and `_json`.
    command: str

    def __init__(self, plant: Plant, notes: Sequence[str] = ()) -> None:
        self.plant = plant
        #: What was read, assumed or left out.
        self.notes = [*plant.document.notes, *notes]
        #: The files that it came from, and what each is. Writing the result never replaces one.
        self.input_files = dict(plant.files)

    @property
    def ok(self) -> bool:
        """Whether every solve converged."""
        return True

    def verdict(self) -> list[Statement]:
        """What a reader should know first."""
        return []

    def summary(self) -> dict[str, pd.DataFrame]:
        """Short tables to read, by title."""
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Whole tables to process, the main one first."""
        return self.summary()

    def _table_pieces(self) -> Iterator[dict[str, pd.DataFrame]]:
        """The same as `tables`. Each piece adds lines to the tables that it names."""
        yield self.tables()

    def _json(self) -> dict[str, Any]:
        return {}

    def to_json(self) -> dict[str, Any]:
        """The document that `--json` prints, with None for what cannot be known."""
        return plain(self._lazy_json())

    def _lazy_json(self) -> dict[str, Any]:
        verdict = [statement.text for statement in self.verdict()]
        head = {"format": JSON_FORMAT, "command": self.command, "plant": self.plant.name, "verdict": verdict}
        return head | self._json() | {"notes": self.notes}

    def write(self, path: str | Path) -> None:
        """Write the tables. Excel gets every one, and CSV and Parquet get the main one.

        Args:
            path: A name that ends in .xlsx, .csv or .parquet, and is not one of the inputs.
        """
        with self._writing(path):
            write_tables(self.tables(), path)

    def report(self, path: str | Path) -> None:
        """Write one HTML file that works offline.

        Args:
            path: The file's name, which is not one of the inputs.
        """
        from steamfit.reports import write_report

        with self._writing(path):
            write_report(self, Path(path))

    @contextmanager
    def _writing(self, path: str | Path, may_replace: str | None = None) -> Iterator[None]:
        require_no_input(path, self.input_files, may_replace)
        try:
            with progress(f"Writing {Path(path).name}"):
                yield
        except OutputError as error:
            error.result = self
            raise

    def figures(self) -> dict[str, Any]:
        """The report's Matplotlib figures, by title."""
        from steamfit.reports import figures

        return figures(self)

    def _repr_html_(self) -> str:
        from steamfit.reports import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        from steamfit.reports.terminal import as_text

        return as_text(self)


class RowsResult(Result):
    """A result with a state of the plant for each row: a condition, a case or an instant."""

    def __init__(
        self, plant: Plant, labels: Sequence[str], estimates: Sequence[Estimate], notes: Sequence[str] = ()
    ) -> None:
        super().__init__(plant, notes)
        self.labels, self.estimates = list(labels), estimates  # those of a long run stay on disk

    @property
    def ok(self) -> bool:
        return all(estimate.status != "failed" for estimate in self.estimates)

    def raise_if_nothing_solved(self) -> None:
        if self.estimates and all(estimate.status == "failed" for estimate in self.estimates):
            raise SolveError(f"{self.labels[0]}: {self.estimates[0].message}")

    @cached_property
    def _tables(self) -> RowTables:
        return RowTables(self.plant, self.labels, list(self.estimates))

    @cached_property
    def _digest(self) -> Digest:
        digest = Digest(self.plant)
        for _, tables in self._pieces():
            digest.add(tables)
        return digest

    def _pieces(self) -> Iterator[tuple[slice, RowTables]]:
        """The tables of a few rows at a time, and which rows those are."""
        if len(self.labels) <= PIECE:
            yield slice(0, len(self.labels)), self._tables
            return
        for start in range(0, len(self.labels), PIECE):
            rows = slice(start, start + PIECE)
            yield rows, RowTables(self.plant, self.labels[rows], self.estimates[rows])

    @property
    def rows(self) -> pd.DataFrame:
        """Status and tests of each row."""
        return pd.concat(tables.rows() for _, tables in self._pieces())

    @property
    def sensors(self) -> pd.DataFrame:
        """A line for each row and sensor: measured, estimated, residuals and state."""
        return self._tables.sensors()

    @property
    def values(self) -> pd.DataFrame:
        """A column for each variable, in its own unit. NaN is unknown."""
        return self._tables.wide(self._tables.values)

    @property
    def sigmas(self) -> pd.DataFrame:
        """The standard deviations of `values`."""
        return self._tables.wide(self._tables.sigmas)

    def quantity(self, name: str) -> pd.DataFrame:
        """A quantity's `value` and `sigma` in each row.

        Args:
            name: Any of its names. `values` has a stream only by its upstream end.
        """
        found = self.plant.quantity(name)
        lines = [
            (found.unit.from_si(value), sigma / found.unit.factor)
            for value, sigma in (
                e.apart.get(name) or (e.values[found.index], e.sigmas[found.index]) for e in self.estimates
            )
        ]
        return pd.DataFrame(lines, pd.Index(self.labels, name="label"), ["value", "sigma"])

    def streams(self, row: int | str = 0) -> pd.DataFrame:
        """Flow, pressure, temperature, enthalpy, entropy and quality of each connection.

        Args:
            row: A row's number, counted from 0, or its label.
        """
        return self._tables.streams(self._position(row))

    def pyomo_model(self, row: int | str = 0) -> Any:
        """The Pyomo model at one row's solution.

        Args:
            row: A row's number, counted from 0, or its label.
        """
        point = self.estimates[self._position(row)].point
        if point is None:
            raise SolveError(f"row {row} has no solution.")
        return self.plant.pyomo_model(point)

    def _position(self, row: int | str) -> int:
        return row_number(self.labels, row) if isinstance(row, str) else row

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"results": self._tables.main(), "sensors": self.sensors}

    def _json(self) -> dict[str, Any]:
        return {"units": RowTables(self.plant, [], []).units(), "rows": self._rows_json()}

    def _rows_json(self) -> Iterator[dict[str, Any]]:
        for rows, tables in self._pieces():
            for row, entry in enumerate(tables.documents(), rows.start):
                yield entry | self._row_json(row)

    def _row_json(self, row: int) -> dict[str, Any]:
        """What a verb adds to a row's entry, or replaces in it."""
        return {}
