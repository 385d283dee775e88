"""One row's readings as a baseline sees them: less the errors that it expects, and with the doubt that it leaves.

The coefficients are held. What their errors do to the readings is linear, and is part of the readings' covariance. So
a level that the fit could not pin down cancels between the baseline and the row, and no coefficient takes up a fault.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import covariance_root
from steamfit.flowsheets.model_error import shapes_at
from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.errors import SolveError
from steamfit.solvers.problem import Solution

_HEAT_RATE_SHARE = 0.002  # a state is as near to the true heat rate as to a good meter


class Measurements:
    """Linearised at a `point` near the row's solution. `values` have the expected errors taken off."""

    def __init__(self, plant: Plant, row: Observations, point: np.ndarray) -> None:
        self.plant, self.row, self.point, self.index = plant, row, point, plant.sensors.index
        self.directions, self._effects = plant.tangent.at(point)
        #: The sigma of the part of each reading's error that is new in this row.
        self.noise, self.values = row.sigmas * np.sqrt(random_shares(plant, row)), row.values
        #: The coefficients' expected errors; and roots of the covariance of those errors and of the readings' own.
        self._expected, self._of_coefficients = np.zeros(0), np.zeros((0, 0))
        self._lasting = np.zeros((len(row.values), 0))
        self._whitenings: dict[bytes, np.ndarray] = {}
        self.units = plant.sensors.sigmas_at(point[self.index])
        if plant.baseline:
            self._effects = self._at_nearest_state(self._effects)
            baseline, count = plant.baseline.without_gross_errors, len(plant.baseline.names)
            summing = baseline.summing(shapes_at(plant, baseline.span, point))
            mean, root = summing @ baseline.mean, summing @ baseline.root
            since = np.append(baseline.wander, baseline.drift(row.middle_time))
            root, effects = covariance_root(root @ root.T + np.diag(since)), self._effects[self.index]
            self._expected, self._of_coefficients = mean[:count], root[:count]
            self._lasting = effects @ root[:count] + self.units[:, None] * root[count:]
            self.values = row.values - effects @ mean[:count] - self.units * mean[count:]

    def with_noise(self, noise: np.ndarray) -> "Measurements":
        changed = copy(self)
        changed.noise, changed._whitenings = noise, {}
        return changed

    def nearer_to(self, values: np.ndarray, share: float) -> "Measurements":
        """With readings that lie this share of the way from those of a state to the real ones."""
        changed = copy(self)
        changed.values = values[self.index] + share * (self.values - values[self.index])
        return changed

    @property
    def sigmas(self) -> np.ndarray:
        return np.sqrt(self.noise**2 + (self._lasting**2).sum(axis=1))

    def whitening(self, sigmas: np.ndarray, used: np.ndarray) -> np.ndarray:
        if not self._lasting.size:
            return self.plant.sensors.whitening(sigmas, used)
        if (key := used.tobytes()) not in self._whitenings:
            scatter = self.plant.sensors.correlation * np.outer(self.noise, self.noise)
            self._whitenings[key] = whitening_of((scatter + self._lasting @ self._lasting.T)[used][:, used])
        return self._whitenings[key]

    def linear_fit(self, values: np.ndarray, directions: np.ndarray, used: np.ndarray) -> LinearFit:
        like_sensors: Any = self  # it has their `index` and `whitening`
        return LinearFit(directions, self.plant.model.scale(values), like_sensors, self.sigmas, used)

    def _at_nearest_state(self, effects: np.ndarray) -> np.ndarray:
        """What each coefficient does that no other state could do. This changes no test.

        The true state does not obey the held coefficients. Of the states that do, a row then gets the one whose
        readings and heat rate are nearest to the true ones.
        """
        plant, scale = self.plant, self.plant.model.scale(self.point)
        index = self.index[plant.sensors.removable | self.row.present]
        sigmas = np.maximum(self.units, 1e-6 * scale[self.index])[plant.sensors.removable | self.row.present]
        if HEAT_RATE in plant.quantities and np.isfinite(effects[own := plant.quantities[HEAT_RATE].index]).all():
            index, sigmas = np.append(index, own), np.append(sigmas, _HEAT_RATE_SHARE * scale[own])
        design, moves = self.directions[index] / sigmas[:, None], effects[index] / sigmas[:, None]
        return (
            effects - self.directions @ linalg.lstsq(design, moves, 1e-10, check_finite=False, lapack_driver="gelsy")[0]
        )

    def errors(self, fit: LinearFit, values: np.ndarray) -> np.ndarray:
        """The true state less a solution: a column for each independent error, and one for the known difference."""
        if not self._lasting.size:
            return fit.factor
        used, mixing = fit.used, np.linalg.cholesky(self.plant.sensors.correlation[np.ix_(fit.used, fit.used)])
        of_readings = np.hstack([self._lasting[used], self.noise[used, None] * mixing])
        parts = np.vstack([np.pad(self._of_coefficients, ((0, 0), (0, used.sum()))), -fit.gain @ of_readings])
        residuals = (self.values - values[self.index])[used]
        shown = fit.unexplained(fit.whitening @ of_readings)  # what the row's residuals show of them is known
        known = np.pad(self._expected, (0, fit.rank)) + parts @ shown.T @ fit.whitening @ residuals
        known[len(self._expected) :] += fit.gain @ residuals
        return np.hstack([self._effects, fit.factor]) @ np.column_stack([parts - parts @ shown.T @ shown, known])

    def lasting_errors(self, solution: Solution) -> np.ndarray:
        """Of each reading, at a solution of a problem with a loss."""
        return self._lasting @ solution.extras[: self._lasting.shape[1]]

    def add_to(self, problem: EstimationProblem, used: np.ndarray) -> None:
        """A loss is for the random errors alone, so under one the lasting errors are unknowns. Else they drop out."""
        index = self.index[used]
        if not self._lasting.size:
            problem.add_readings(0, replace(self.row, values=self.values, sigmas=self.noise), used)
        elif not problem.loss:
            problem.add_squares("readings", self.whitening(self.sigmas, used), index, self.values[used])
        else:
            zeros = np.zeros(self._lasting.shape[1])
            lasting, whitening = problem.add_unknowns("offset", zeros), self.plant.sensors.whitening(self.noise, used)
            matrix, robust = np.hstack([whitening, whitening @ self._lasting[used]]), self.plant.sensors.removable[used]
            problem.add_squares(
                "readings", matrix, np.append(index, lasting), np.append(self.values[used], zeros), robust
            )
            problem.add_priors(lasting, 0.0, 1.0)


def random_shares(plant: Plant, row: Observations) -> np.ndarray:
    """Of each reading's stated variance: what no baseline accounts for.

    A mean keeps the systematic part whole. A scatter that was learnt holds errors of the model too, so it is never
    taken to fall with more averaging than the baseline's rows had. A stated one falls, though not without limit.
    """
    baseline, stated, least = plant.fit and plant.fit.baseline, plant.sensors.systematic, ASSUME.least_scatter**2
    samples = np.ones(1) if row.averaged is None else np.asarray(row.averaged)[..., None]
    own = 1 - np.nan_to_num(stated)
    of_mean = np.where(np.isnan(stated), 1, np.maximum(own / samples, np.minimum(own, least)))
    if not baseline:
        return 1 - own + of_mean
    seen = np.where(baseline.failed, 1, baseline.random)
    learnt = np.minimum(seen * np.maximum(baseline.averaged / samples, 1), np.maximum(seen, 1))
    return np.where(np.isnan(stated), learnt, np.maximum(of_mean, least / 4))


def whitening_of(covariance: np.ndarray) -> np.ndarray:
    """A matrix L such that L @ errors is uncorrelated, with unit variance."""
    sigmas = np.sqrt(covariance.diagonal())
    correlation = covariance / np.outer(sigmas, sigmas)
    for ridge in (1e-13, 1e-9, 1e-5):  # a fit file's rounding can leave a variance a hair below zero
        triangle, failed = lapack.dpotrf(correlation + ridge * np.eye(len(sigmas)), lower=1)
        if not failed:
            return lapack.dtrtri(triangle, lower=1)[0] / sigmas
    raise SolveError("The fit's covariance is not positive definite. Run identify again.")
