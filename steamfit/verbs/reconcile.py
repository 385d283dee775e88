"""`reconcile`: the best estimate of a plant's state from each row of readings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flowsheets.plant import Plant
from reconciliation.estimate import Estimate
from reconciliation.steady import linear_fit
from solvers.errors import InputError, listing
from steamfit.batch.digest import Digest
from steamfit.batch.reconciling import Reconciling, Rows
from steamfit.batch.running import Batch
from steamfit.batch.screening import chosen, grouped, require_grouping, screen
from steamfit.batch.spool import Spool
from steamfit.data.selection import GROUPINGS
from steamfit.loading import DataSource, PlantSource, as_list, load, observe, read
from steamfit.results import SHOWN_ROWS, RowsResult, Statement
from steamfit.rows import RowTables
from steamfit.summaries import blind_spots, row_verdict, sensor_record, sensor_sheet, value_ranges

_PIECE = 128  # rows in memory at a time


def reconcile(
    plant: PlantSource,
    data: DataSource = None,
    *,
    fit: Any = None,
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    explain: Sequence[str] = (),
    truth: DataSource = None,
    steady: bool = False,
    correct_bias: bool = False,
    by: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    strict: bool = True,
    **reading: Any,
) -> "Reconciliation":
    """Weighted least squares for each row of `data`, with bad readings set aside unless `keep_all`.

    `exclude` sets aside sensors (`TAG`) or single readings (`TAG@LABEL`). For each quantity in `explain`, the result
    lists the sensors behind its uncertainty. `truth` holds true values, in one row or one for each, for the indices Se
    and Sm. A row that does not converge gets the status `failed`; if none converges, SolveError is raised, unless
    `strict` is off.

    Unless `keep_all`, a row of a shutdown gets the status `shutdown`, and frozen readings are set aside. `steady`
    reconciles the means of steady periods instead of the rows. `correct_bias` subtracts the fit's sensor biases.
    `by` (day, week, month or load) adds each sensor's bias and share of alarms by group.

    `jobs` processes, or the workers of the Dask `scheduler` at that address, share the rows. `out` is written as they
    finish, and the same call resumes a run that was killed.
    `reading` takes the options for data files, such as `decimal` and `dates`.
    """
    batch = Batch(jobs, scheduler, out)
    require_grouping(by, GROUPINGS)
    plant = load(plant, fit)
    explain = as_list(explain)
    for name in explain:
        _index_of(plant, name)
    corrected, corrections = _corrected(plant) if correct_bias else (plant, [])
    screened = screen(plant, read(plant, data, reading), keep_all)
    if steady:
        screened = screen(plant, chosen(plant, screened.running(), steady=True), keep_all=True)
    readings = screened.readings
    true_values = None if truth is None else observe(plant, read(plant, truth, reading)).values
    if true_values is not None and len(true_values) not in (1, len(readings)):
        raise InputError(f"the true values have {len(true_values)} rows, and need 1 or {len(readings)}.")
    values = readings.values.to_numpy(float)
    excluded = np.asarray(observe(plant, readings, exclude).excluded) if exclude else np.zeros(values.shape, bool)
    rows = Rows(values, excluded[:, : values.shape[1]], screened.frozen, screened.stopped)

    estimates: Any = Spool(batch.out and batch.out.parent) if len(rows) > _PIECE else []
    arguments = corrected, readings.labels, estimates, [*readings.notes, *corrections], explain, true_values
    if by:
        from steamfit.verbs.groups import GroupedReconciliation

        result: Reconciliation = GroupedReconciliation(by, grouped(plant, screened, by), *arguments)
    else:
        result = Reconciliation(*arguments)
    work = Reconciling(corrected, keep_all)
    with batch:
        outcomes = enumerate(batch.map(work, rows, corrected, keep_all, *rows.arrays))
        solved = (work.estimate(rows[k : k + 1][0], outcome) for k, outcome in outcomes)
        batch.write(result._filling(estimates, solved, with_tables=out is not None))
    if strict:
        result.raise_if_nothing_solved()
    return result


def _corrected(plant: Plant) -> tuple[Plant, list[str]]:
    if plant.fit is None:
        raise InputError("--correct-bias takes the sensor biases from a fit. Give one with --fit.")
    if not (biases := plant.fit.biases):
        return plant, ["The fit holds no sensor bias, so no reading was corrected."]
    amounts = listing(
        (f"{s.tag} {biases[s.tag]:+.4g} {s.unit.name}".strip() for s in plant.sensors.each if s.tag in biases), 100
    )
    note = f"Subtracted the fit's biases, taking them as exact: {amounts}."
    return replace(plant, sensors=plant.sensors.with_biases(biases)), [note]


def _index_of(plant: Plant, name: str) -> int:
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
    ) -> None:
        super().__init__(plant, labels, estimates, notes)
        self._explain, self._truth = explain, truth

    def _filling(
        self, store: Any, estimates: Iterable[Estimate], with_tables: bool
    ) -> Iterator[dict[str, pd.DataFrame]]:
        """Take the estimates into `store` as they come, and yield the lines that they add to `tables`."""
        self._digest, coming = Digest(self.plant), iter(estimates)
        while piece := list(islice(coming, _PIECE)):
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
        """Each sensor's share of the variance that the readings give a quantity, the largest first."""
        estimate, index = self.estimates[self._position(row)], _index_of(self.plant, name)
        shares = {}
        if estimate.point is not None and not np.isnan(estimate.values[index]):
            fit = linear_fit(self.plant, estimate)
            shares = dict(
                zip(np.array(self.plant.sensors.tags)[fit.used].tolist(), fit.variance_shares(index), strict=True)
            )
        series = pd.Series(shares, name="share", dtype=float).rename_axis("tag")
        return series[series.abs() > 1e-6].sort_values(ascending=False)

    @property
    def rows(self) -> pd.DataFrame:
        pieces = (slice(start, start + _PIECE) for start in range(0, len(self.labels), _PIECE))
        table = pd.concat(RowTables(self.plant, self.labels[rows], self.estimates[rows]).rows() for rows in pieces)
        return table if self._truth is None else table.assign(**self._indices())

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

    def _json(self) -> dict[str, Any]:
        document = super()._json()
        indices = {} if self._truth is None else self._indices()
        for row, entry in enumerate(document["rows"]):
            entry |= {name: numbers[row] for name, numbers in indices.items()}
            if self._explain:
                entry["contributions"] = {name: self.contributions(name, row).to_dict() for name in self._explain}
        return document

    def verdict(self) -> list[Statement]:
        if len(self.estimates) <= SHOWN_ROWS:
            said = [
                s
                for label, e in zip(self.labels, self.estimates, strict=True)
                for s in row_verdict(self.plant, label, e)
            ]
        else:
            said = self._overall_verdict()
        if self.plant.file.equipment and not self.plant.fit:
            said.append(
                Statement("info", "The sigmas take the coefficients as exact. With --fit they include their errors.")
            )
        return said + blind_spots(self)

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
