"""Reconciling the rows of a data file, as work that can be shared out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steamfit.batch.work import Failure, Work
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.steady import Reconciler

FROZEN = "frozen at one value"


@dataclass
class Row:
    """Arrays count the plant's `data_tags`, in the sensors' own units."""

    readings: np.ndarray
    excluded: np.ndarray
    frozen: np.ndarray
    stopped: bool
    averaged: float = 1.0  # how many samples it is the mean of

    def observations(self, plant: Plant) -> Observations:
        aside = np.zeros(len(plant.sensors), bool)
        aside[: len(self.readings)] = self.excluded | self.frozen
        return replace(plant.sensors.observe(self.readings), excluded=aside, averaged=np.array(self.averaged))


class Rows:
    """The same as arrays with a line for each row. Rows are made only as they are needed."""

    def __init__(self, *arrays: np.ndarray) -> None:
        self.arrays = arrays

    def __len__(self) -> int:
        return len(self.arrays[0])

    def __getitem__(self, rows: slice) -> Sequence[Row]:
        return [Row(*parts) for parts in zip(*(array[rows] for array in self.arrays), strict=True)]


@dataclass
class Reconciling(Work):
    plant: Plant
    keep_all: bool = False
    loss: Loss | None = None

    title = "Reconciling rows"
    chunk = 32
    outcomes = Estimate, Observations

    @cached_property
    def reconciler(self) -> Reconciler:
        return Reconciler(self.plant, self.keep_all, self.loss)

    def restart(self) -> None:
        self.reconciler.restart()

    def __call__(self, row: Row) -> Estimate:
        if row.stopped:
            return self._unknown(row, "shutdown", "The plant is shut down. --keep-all solves such rows too.")
        estimate = self.reconciler.reconcile(row.observations(self.plant))
        frozen = dict.fromkeys(np.flatnonzero(row.frozen & ~row.excluded).tolist(), FROZEN)
        return replace(estimate, removed=estimate.removed | frozen)

    def estimate(self, row: Row, outcome: Estimate | Failure) -> Estimate:
        return self._unknown(row, "failed", outcome.message) if isinstance(outcome, Failure) else outcome

    def _unknown(self, row: Row, status: str, message: str) -> Estimate:
        return Estimate.unknown(self.plant.model.size, row.observations(self.plant), status, message)
