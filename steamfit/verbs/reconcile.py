"""`reconcile`: the best estimate of a plant's state from each row of readings."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from flowsheets.plant import Plant
from reconciliation.estimate import Estimate
from reconciliation.steady import Reconciler, linear_fit
from solvers.errors import InputError, listing
from steamfit.loading import DataSource, PlantSource, load, observe, read
from steamfit.results import SHOWN_ROWS, RowsResult, Statement
from steamfit.summaries import blind_spots, row_verdict, sensor_record, sensor_sheet, value_ranges


def reconcile(
    plant: PlantSource,
    data: DataSource = None,
    *,
    fit: Any = None,
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    explain: Sequence[str] = (),
    truth: DataSource = None,
    strict: bool = True,
    **reading: Any,
) -> "Reconciliation":
    """Weighted least squares for each row of `data`, with bad readings set aside unless `keep_all`.

    `exclude` sets aside sensors (`TAG`) or single readings (`TAG@LABEL`).
     For each quantity in `explain`, the result lists the sensors behind its
    uncertainty. `truth` holds true values, in one row or one for each, for the indices Se and Sm. A row that does not
    converge gets the status `failed`; if none converges, SolveError is raised, unless `strict` is off.
    `reading` takes the options for data files, such as `decimal` and `dates`.
    """
    plant = load(plant, fit)
    explain = [explain] if isinstance(explain, str) else list(explain)
    for name in explain:
        _index_of(plant, name)
    readings = read(plant, data, reading)
    true_values = None if truth is None else observe(plant, read(plant, truth, reading)).values
    if true_values is not None and len(true_values) not in (1, len(readings)):
        raise InputError(f"the true values have {len(true_values)} rows, and need 1 or {len(readings)}.")
    observations, reconciler = observe(plant, readings, exclude), Reconciler(plant, keep_all)
    estimates = [reconciler.reconcile(observations[row]) for row in range(len(readings))]
    result = Reconciliation(plant, readings.labels, estimates, readings.notes, explain, true_values)
    if strict:
        result.raise_if_nothing_solved()
    return result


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
        return super().rows if self._truth is None else super().rows.assign(**self._indices())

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
        said = [Statement("good" if failing <= 0.1 * len(estimates) else "warning", text)]
        for status, words in (("failed", "did not converge"), ("no_data", "have no valid reading")):
            if labels := [label for label, e in zip(self.labels, estimates, strict=True) if e.status == status]:
                said.append(Statement("bad", f"{len(labels)} {words}: {listing(labels, 5)}."))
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
