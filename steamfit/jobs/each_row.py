"""Reconciling the rows of a data file, as work that can be shared out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from steamfit.batch.work import Failure, Work
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.loading.exports import Screened
from steamfit.loading.observations import observe, seconds_of
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.steady import Reconciler, is_alarming

if TYPE_CHECKING:
    from steamfit.identification.diagnosis.fault_model import FaultModel

FROZEN = "frozen at one value"


@dataclass
class Row:
    """Arrays count the plant's `data_tags`, in the sensors' own units."""

    readings: np.ndarray
    excluded: np.ndarray
    frozen: np.ndarray
    stopped: bool
    averaged: float = 1.0  # how many samples it is the mean of
    time: float = np.nan  # in seconds since 1970
    start: np.ndarray | None = None  # of its solve, once that has been found

    def observations(self, plant: Plant) -> Observations:
        aside = np.zeros(len(plant.sensors), bool)
        aside[: len(self.readings)] = self.excluded | self.frozen
        return replace(
            plant.sensors.observe(self.readings),
            excluded=aside,
            averaged=np.array(self.averaged),
            times=np.array(self.time),
        )

    def noted(self, estimate: Estimate) -> Estimate:
        """With the true reason for each reading that was set aside as frozen."""
        frozen = dict.fromkeys(np.flatnonzero(self.frozen & ~self.excluded).tolist(), FROZEN)
        return replace(estimate, removed=estimate.removed | frozen)


class Rows:
    """The same as arrays with a line for each row. Rows are made only as they are needed."""

    def __init__(self, *arrays: np.ndarray) -> None:
        self.arrays = arrays

    def __len__(self) -> int:
        return len(self.arrays[0])

    def __getitem__(self, rows: slice) -> Sequence[Row]:
        return [Row(*parts) for parts in zip(*(array[rows] for array in self.arrays), strict=True)]

    def take(self, positions: np.ndarray) -> "Rows":
        return Rows(*(array[positions] for array in self.arrays))


def rows_of(plant: Plant, screened: Screened, exclude: Sequence[str] = ()) -> Rows:
    readings = screened.readings
    values = readings.values.to_numpy(float)
    excluded = np.asarray(observe(plant, readings, exclude).excluded) if exclude else np.zeros(values.shape, bool)
    averaged = np.broadcast_to(1.0 if readings.averaged is None else readings.averaged, len(values))
    return Rows(
        values, excluded[:, : values.shape[1]], screened.frozen, screened.stopped, averaged, seconds_of(readings)
    )


@dataclass
class Reconciling(Work):
    plant: Plant
    keep_all: bool = False
    loss: Loss | None = None
    plant_may_change: bool = False  # an alarming row is weighed against the plant's faults too

    title = "Reconciling rows"
    chunk = 32
    outcomes = Estimate, Observations

    @cached_property
    def reconciler(self) -> Reconciler:
        return Reconciler(self.plant, self.keep_all, self.loss)

    @cached_property
    def faults(self) -> "FaultModel":
        """Imported and compiled at the first alarm, since most runs do without it."""
        from steamfit.loading.faults import fault_model

        return fault_model(self.plant)

    def __getstate__(self) -> dict[str, Any]:
        # A worker may lack the user's blocks, and should not compile in any case.
        return self.__dict__ | ({"faults": self.faults} if self.plant_may_change else {})

    def prepare(self, items: Sequence[Row]) -> None:
        if running := [row for row in items if not row.stopped]:
            starts = self.reconciler.starts(Observations.of([row.observations(self.plant) for row in running]))
            for row, start in zip(running, starts, strict=True):
                row.start = start

    def __call__(self, row: Row) -> Estimate:
        if row.stopped:
            return self._unknown(row, "shutdown", "The plant is shut down. --keep-all solves such rows too.")
        estimate = self.reconciler.reconcile(row.observations(self.plant), row.start)
        if self.plant_may_change and is_alarming(self.plant, estimate):
            from steamfit.identification.diagnosis.changed_rows import reconsidered

            estimate = reconsidered(self.faults, estimate)
        return row.noted(estimate)

    def estimate(self, row: Row, outcome: Estimate | Failure) -> Estimate:
        return self._unknown(row, "failed", outcome.message) if isinstance(outcome, Failure) else outcome

    def _unknown(self, row: Row, status: str, message: str) -> Estimate:
        return Estimate.unknown(self.plant.model.size, row.observations(self.plant), status, message)
