"""The result of `reconcile`: the plant's state in each row."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.steady import Reconciler
from steamfit.reports.subjects import SHOWN_ROWS, Statement
from steamfit.results.base import PIECE, RowsResult
from steamfit.results.summaries import (
    blind_spots,
    close_correlations,
    far_loads,
    plant_at_fault,
    row_verdict,
    sensor_record,
    sensor_sheet,
    value_ranges,
)
from steamfit.solvers.errors import SolveError, listing
from steamfit.tables.digest import Digest
from steamfit.tables.rows import RowTables


def index_of(plant: Plant, name: str) -> int:
    is_tag = name in plant.sensors.tags and name not in plant.quantities
    return int(plant.sensors.index[plant.sensors.number(name)]) if is_tag else plant.quantity(name).index


class Reconciliation(RowsResult):
    command = "reconcile"

    def __init__(
        self,
        plant: Plant,
        labels: Sequence[str],
        estimates: Sequence[Estimate],
        notes: Sequence[str] = (),
        explain: Sequence[str] = (),
        truth: np.ndarray | None = None,
        loss: Loss | None = None,
    ) -> None:
        super().__init__(plant, labels, estimates, notes)
        self._explain, self._truth, self._loss = explain, truth, loss

    def _filling(
        self, store: Any, estimates: Iterable[Estimate], with_tables: bool
    ) -> Iterator[dict[str, pd.DataFrame]]:
        """Take the estimates into `store` as they come, and yield the lines that they add to `tables`."""
        self._digest, coming = Digest(self.plant), iter(estimates)
        while piece := list(islice(coming, PIECE)):
            rows = slice(len(store), len(store) + len(piece))
            store.extend(piece)
            self._digest.add(tables := RowTables(self.plant, self.labels[rows], piece))
            if with_tables:
                yield self._row_tables(tables, rows)
        if with_tables:
            yield self._overall_tables()

    def _row_tables(self, tables: RowTables, rows: slice) -> dict[str, pd.DataFrame]:
        return {"results": tables.main(), "sensors": tables.sensors()}

    def _overall_tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._row_tables(self._tables, slice(None)) | self._overall_tables()

    def contributions(self, name: str, row: int | str = 0) -> pd.Series:
        """Each sensor's share of the variance that the readings give a quantity, the largest first.

        Args:
            name: A quantity, or a sensor's tag.
            row: Its position or its label.
        """
        estimate, index = self.estimates[self._position(row)], index_of(self.plant, name)
        shares = {}
        if estimate.point is not None and not np.isnan(estimate.values[index]):
            fit = Reconciler(replace(self.plant, fit=None)).linear_fit(estimate)
            shares = dict(
                zip(np.array(self.plant.sensors.tags)[fit.used].tolist(), fit.variance_shares(index), strict=True)
            )
        series = pd.Series(shares, name="share", dtype=float).rename_axis("tag")
        return series[series.abs() > 1e-6].sort_values(ascending=False)

    def estimation_model(self, row: int | str = 0) -> Any:
        """The problem that gave one row's state as a Pyomo model, with its objective, at its solution.

        Args:
            row: Its position or its label.
        """
        from steamfit.reconciliation.as_pyomo import as_pyomo

        estimate = self.estimates[self._position(row)]
        if estimate.point is None:
            raise SolveError(f"row {row} has no solution.")
        return as_pyomo(Reconciler(self.plant, loss=self._loss).problem(estimate))

    @property
    def rows(self) -> pd.DataFrame:
        return super().rows if self._truth is None else super().rows.assign(**self._indices)

    @cached_property
    def _indices(self) -> dict[str, np.ndarray]:
        """Shaker's eq. 63 and 64: the errors of the estimates and of the readings, as root mean squares in sigmas."""
        sensors, found = self.plant.sensors, np.full((2, len(self.estimates)), np.nan)
        for row, (e, truth) in enumerate(
            zip(
                self.estimates,
                np.broadcast_to(np.asarray(self._truth), (len(self.estimates), len(sensors))),
                strict=True,
            )
        ):
            errors = (np.array([e.values[sensors.index], e.observations.values]) - truth) / e.observations.sigmas
            counted = e.used & np.isfinite(errors).all(axis=0) & (np.arange(len(sensors)) < len(sensors.data_tags))
            if counted.any():
                found[:, row] = np.sqrt(np.mean(errors[:, counted] ** 2, axis=1))
        return {"se": found[0], "sm": found[1]}

    def _row_json(self, row: int) -> dict[str, Any]:
        entry = {} if self._truth is None else {name: numbers[row] for name, numbers in self._indices.items()}
        if self._explain:
            entry["contributions"] = {name: self.contributions(name, row).to_dict() for name in self._explain}
        return entry

    def verdict(self) -> list[Statement]:
        if len(self.estimates) <= SHOWN_ROWS:
            said = [
                s
                for label, e in zip(self.labels, self.estimates, strict=True)
                for s in row_verdict(self.plant, label, e)
            ]
        else:
            said = self._overall_verdict()
        said += plant_at_fault(self) + self._on_the_loads()
        if self.plant.has_equipment and not self.plant.fit:
            said.append(
                Statement("info", "The sigmas take the coefficients as exact. With --fit they include their errors.")
            )
        return said + [Statement("warning", text) for text in close_correlations(self.plant)] + blind_spots(self)

    def _on_the_loads(self) -> list[Statement]:
        plant = self.plant
        if not (plant.fit and plant.load):
            return []
        index = plant.quantities[plant.load].index
        outside = far_loads(plant, np.array([estimate.values[index] for estimate in self.estimates]))
        return [Statement("warning", f"{outside} The sigmas there may be too small.")] if outside else []

    def _overall_verdict(self) -> list[Statement]:
        estimates, tags = self.estimates, self.plant.sensors.tags
        clean = sum(e.passed is True and not e.removed for e in estimates)
        mended = sum(e.passed is True and bool(e.removed) for e in estimates)
        failing = sum(e.passed is False for e in estimates)
        text = f"Of {len(estimates)} rows, {clean} pass, {mended} pass with readings set aside, and {failing} fail."
        said = [Statement("good" if clean + mended >= 0.9 * len(estimates) else "warning", text)]
        if untested := sum(e.status == "ok" and e.passed is None for e in estimates):
            said.append(Statement("warning", f"{untested} have too few readings to be tested."))
        unsolved = ("failed", "bad", "did not converge"), ("no_data", "bad", "have no valid reading")
        for status, level, words in (*unsolved, ("shutdown", "info", "are of a shutdown")):
            if labels := [label for label, e in zip(self.labels, estimates, strict=True) if e.status == status]:
                said.append(Statement(level, f"{len(labels)} {words}: {listing(labels, 5)}."))
        if removals := Counter(tags[k] for e in estimates for k in e.removed).most_common():
            often = listing((f"{tag} ({count})" for tag, count in removals), 8)
            said.append(Statement("warning", f"Set aside, with the number of rows: {often}."))
        return said

    def summary(self) -> dict[str, pd.DataFrame]:
        tables = {}
        if len(self.estimates) > SHOWN_ROWS:
            return {"Sensors over all rows": sensor_record(self), "Results over all rows": value_ranges(self)}
        for row, label in enumerate(self.labels):
            if self.estimates[row].status == "ok":
                tables[f"{label}: sensors"] = sensor_sheet(self, row)
                tables[f"{label}: results"] = self._tables.headline(row)
                for name in self._explain:
                    shares = (100 * self.contributions(name, row)).round(1).head(8)
                    tables[f"{label}: sources of the variance of {name}"] = shares.to_frame("%")
        if self._truth is not None:
            tables["Errors in sigmas, of the estimates (se) and of the readings (sm)"] = self.rows[["se", "sm"]]
        return tables
