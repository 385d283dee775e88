"""The rows of one period as the search sees them: without the readings that say nothing, and with their noise."""

from dataclasses import dataclass

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import LEVEL, LOAD
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.sensor_faults import often
from steamfit.reconciliation.checks import Checks, outer
from steamfit.reconciliation.measurements import random_shares
from steamfit.reconciliation.settling import is_wild


@dataclass
class Period:
    """Its errors are those of the sound plant, so that all sets of faults are weighed on the same scale."""

    rows: Observations
    numbers: np.ndarray  # of these rows, among all that were given
    sound: Checks  # linearised with no fault
    noise: np.ndarray  # each row's covariance
    of_terms: np.ndarray  # what each of the baseline's terms does to the readings
    expected: np.ndarray  # and what all are expected to do
    offsets: np.ndarray  # of which this is the sensors' part
    root: np.ndarray  # of their covariance, with what has drifted since
    failed: np.ndarray  # sensors that are wild in many rows

    @classmethod
    def of(cls, model: FaultModel, rows: Observations, starts: np.ndarray | None = None) -> "Period | None":
        """None if no row can be solved. `starts` are states of the user's plant."""
        plant, baseline = model.plant, model.baseline
        used = rows.usable & ~baseline.failed
        numbers = np.flatnonzero(used[:, : len(plant.sensors.data_tags)].any(axis=1))
        if starts is None and len(numbers):
            solved, starts = model.reconciler.points(rows[numbers], (used & ~baseline.biased)[numbers])
            numbers = numbers[solved]
        if starts is None or not len(numbers):
            return None
        rows, used = rows[numbers], used[numbers]
        wild = is_wild(plant, rows, starts[:, plant.sensors.index]) & ~baseline.biased
        wild &= True if rows.excluded is None else ~rows.excluded
        failed = often(wild, rows.present)
        checks = model.checks(rows, used & ~wild & ~failed, model.into_leaky(starts))
        shares, of_coefficients = random_shares(plant, rows), checks.read[:, :, : len(baseline.names)]
        noise = checks.scatter(checks.units * np.sqrt(shares)) + outer(of_coefficients * np.sqrt(baseline.wander))

        # The rows share the sensors' drift, and a part of all that scatters.
        scatter = np.append(baseline.wander, np.atleast_2d(shares).mean(axis=0) * plant.sensors.removable)
        shared = np.pad(baseline.drift(rows.middle_time), (len(baseline.names), 0))
        shared += ASSUME.unaveraged * scatter if len(rows) > 1 else 0
        shares_of_terms = np.select([baseline.shape == LEVEL, baseline.shape == LOAD], [1, ASSUME.bend])
        since = np.diag(np.sqrt(shared)[baseline.source] * shares_of_terms)
        of_terms, root = checks.of_terms(baseline, of_coefficients), np.hstack([baseline.root, since[:, since.any(0)]])
        expected = of_terms @ baseline.mean, of_terms @ baseline.mean_offsets
        return cls(rows, numbers, checks, noise, of_terms, *expected, root, failed)
