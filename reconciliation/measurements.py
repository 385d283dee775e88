"""One row's readings together with what a fit knows, as one vector of measurements with one covariance.

A fitted coefficient counts as one more reading. Its error goes with the errors of the sensors' offsets, so a level
that the fit could not pin down cancels between the baseline and the row, and the tests are as sharp as they can be.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from steamfit.flowsheets.baseline import DRIFT
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.errors import SolveError
from steamfit.solvers.problem import Solution


class Measurements:
    """The sensors, then the coefficients. `values` have the offsets expected at this `load` taken off."""

    def __init__(self, plant: Plant, row: Observations, load: float = 0.0) -> None:
        self.plant, self.row, self.load = plant, row, load
        sensors, record = plant.sensors, plant.fit
        baseline, self.count = record and record.baseline, len(sensors)
        self._uncertain = np.flatnonzero(record.covariance.diagonal() > 0) if record else np.zeros(0, int)
        self.coefficients = plant.indices(record.names if record else ())[self._uncertain]
        self.index = np.append(sensors.index, self.coefficients)
        self.removable = np.append(sensors.removable, np.zeros(len(self.coefficients), bool))
        self.values = np.append(row.values, plant.start[self.coefficients])
        #: The sigma of the part of each reading's error that is new in this row.
        self.noise = row.sigmas * np.sqrt(random_shares(plant, row))
        self._whitenings: dict[bytes, np.ndarray] = {}
        if baseline:
            self.values[: self.count] -= baseline.without_gross_errors.mean_at(load) * row.sigmas

    @cached_property
    def _known(self) -> np.ndarray:
        """The covariance of the coefficients, then of the offsets in sigmas."""
        if not (record := self.plant.fit):
            return np.zeros((0, 0))
        if not record.baseline:
            return np.pad(record.covariance[np.ix_(self._uncertain, self._uncertain)], (0, self.count))
        chosen = np.append(self._uncertain, len(record.names) + np.arange(self.count))
        return record.baseline.without_gross_errors.covariance_at(self.load)[chosen][:, chosen]

    def with_noise(self, noise: np.ndarray) -> "Measurements":
        changed = Measurements(self.plant, self.row, self.load)
        changed.noise = noise
        return changed

    def completed(self, used: np.ndarray) -> np.ndarray:
        """A mask of sensors, with the coefficients added."""
        return np.append(used, np.ones(len(self.coefficients), bool))

    @cached_property
    def _covariance(self) -> np.ndarray:
        order = np.roll(np.arange(len(self.index)), -len(self.coefficients))
        # An offset above its estimate makes a reading high, but a coefficient above its estimate makes that one low.
        factors = np.append(self.row.sigmas, -np.ones(len(self.coefficients)))
        matrix = self._known[order][:, order] * np.outer(factors, factors)
        matrix[: self.count, : self.count] += self.plant.sensors.correlation * np.outer(self.noise, self.noise)
        return matrix

    @cached_property
    def sigmas(self) -> np.ndarray:
        return np.sqrt(self._covariance.diagonal()) if self._known.size else self.noise

    def whitening(self, sigmas: np.ndarray, used: np.ndarray) -> np.ndarray:
        if not self._known.size:
            return self.plant.sensors.whitening(sigmas, used)
        if (key := used.tobytes()) not in self._whitenings:
            self._whitenings[key] = whitening_of(self._covariance[used][:, used])
        return self._whitenings[key]

    def linear_fit(self, values: np.ndarray, directions: np.ndarray, used: np.ndarray) -> LinearFit:
        like_sensors: Any = self  # it has their `index` and `whitening`
        return LinearFit(directions, self.plant.model.scale(values), like_sensors, self.sigmas, self.completed(used))

    def directions(self, values: np.ndarray, jacobian: np.ndarray | None = None) -> np.ndarray:
        """The moves that the equations allow, those of the coefficients included."""
        own, effects = self.plant.tangent.at(values, jacobian)
        return np.hstack([own, effects[:, self._uncertain] * self.plant.model.scale(values)[self.coefficients]])

    def _lasting(self, used: np.ndarray) -> np.ndarray:
        """The sensors whose offsets are unknowns of the problem."""
        variances = self._known.diagonal()[len(self.coefficients) :] if self._known.size else 0
        return np.flatnonzero(used & (variances > 0))

    def deviations(self, solution: Solution, used: np.ndarray) -> np.ndarray:
        """The random part of each reading's error, in its own sigmas, at a solution of the problem."""
        residuals, lasting = (self.values - solution.values[0, self.index])[: self.count], self._lasting(used)
        residuals[lasting] -= solution.extras[: len(lasting)] * self.row.sigmas[lasting]
        return residuals / self.noise

    def add_to(self, problem: EstimationProblem, used: np.ndarray) -> None:
        """A loss is for the random errors alone, so under one the offsets are unknowns. Otherwise they drop out."""
        problem.shared = self.coefficients
        if not problem.loss and len(self._lasting(used)):
            chosen = self.completed(used)
            problem.add_squares(
                "readings", self.whitening(self.sigmas, chosen), self.index[chosen], self.values[chosen]
            )
            return
        fitted, offsets = len(self.coefficients), None
        lasting = self._lasting(used)
        positions = np.append(self.coefficients, problem.add_unknowns("offset", np.zeros(len(lasting))))
        if len(lasting):
            offsets = np.zeros((1, self.count), int), np.zeros((1, self.count))
            offsets[0][0, lasting], offsets[1][0, lasting] = positions[fitted:], self.row.sigmas[lasting]
        row = replace(self.row, values=self.values[: self.count], sigmas=self.noise)
        problem.add_readings(0, row, used, offsets=offsets)
        if len(positions):
            chosen = np.append(np.arange(fitted), fitted + lasting)
            means = np.append(self.values[self.count :], np.zeros(len(lasting)))
            problem.add_squares("baseline", whitening_of(self._known[np.ix_(chosen, chosen)]), positions, means)


def load_of(plant: Plant, values: np.ndarray) -> Any:
    """In one point of the model or many. Zero for a plant that has no load."""
    return values[..., plant.quantities[plant.load].index] if plant.load else np.zeros(values.shape[:-1])


def random_shares(plant: Plant, row: Observations) -> np.ndarray:
    """Of each reading's stated variance: what no baseline accounts for.

    A mean keeps the systematic part whole. A scatter that was learnt holds errors of the model too, so it is never
    taken to fall with more averaging than the baseline's rows had. A stated one falls, though not below the drift.
    """
    baseline, stated = plant.fit and plant.fit.baseline, plant.sensors.systematic
    samples = np.ones(1) if row.averaged is None else np.asarray(row.averaged)[..., None]
    own = 1 - np.nan_to_num(stated)
    of_mean = np.where(np.isnan(stated), 1, np.maximum(own / samples, np.minimum(own, DRIFT**2)))
    if not baseline:
        return 1 - own + of_mean
    learnt = np.minimum(baseline.random * np.maximum(baseline.averaged / samples, 1), 1)
    return np.where(np.isnan(stated), learnt, np.maximum(of_mean, DRIFT**2 / 4))


def whitening_of(covariance: np.ndarray) -> np.ndarray:
    """A matrix L such that L @ errors is uncorrelated, with unit variance."""
    sigmas = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sigmas, sigmas)
    for ridge in (1e-13, 1e-9, 1e-5):  # a fit file's rounding can leave a variance a hair below zero
        triangle, failed = lapack.dpotrf(correlation + ridge * np.eye(len(sigmas)), lower=1)
        if not failed:
            return lapack.dtrtri(triangle, lower=1)[0] / sigmas
    raise SolveError("The fit's covariance is not positive definite. Run identify again.")
