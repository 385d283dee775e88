"""The sensors' lasting errors as constant states, by Friedland's "Treatment of Bias in Recursive Filtering".

The filter runs on corrected readings, and carries along how its estimate depends on the offsets and what its residuals
say of them. Their prior is applied afterwards, so it may change as the scatter is learnt.

Readings are weighed and tested by their whole sigmas. With only a small random part for that, every error of the model
would pass for information. The sigmas of the results then count only the scatter that is really there.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from steamfit.flowsheets.baseline import DRIFT, Baseline, covariance_root, load_position
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import normal_limit
from steamfit.reconciliation.dynamic.horizon import Node
from steamfit.reconciliation.dynamic.innovations import ALARM_CONFIDENCE
from steamfit.reconciliation.dynamic.scatter import Scatter
from steamfit.reconciliation.dynamic.update import Lasting, Update

# Samples. As the point of linearisation jitters with the noise, offsets that nothing shows seem to show a little. That
# must not add up for ever.
MEMORY = 300


def has_lasting_errors(plant: Plant) -> bool:
    shares = plant.sensors.systematic
    return bool(_baseline(plant) or (shares > 0).any() or (plant.has_equipment and np.isnan(shares).any()))


def _baseline(plant: Plant) -> Baseline | None:
    """A fit that found no offsets has nothing to say of them."""
    baseline = plant.fit.baseline if plant.fit else None
    return baseline.without_gross_errors if baseline and baseline.systematic.any() else None


class Offsets:
    """The offsets are `mean`, give or take `root`, in stated sigmas. A baseline adds their slopes against load."""

    def __init__(self, plant: Plant, linear: bool) -> None:
        self._plant, sensors, self._kept = plant, plant.sensors, 1 if linear else 1 - 1 / MEMORY
        self.baseline = _baseline(plant)
        self._correlated = np.linalg.cholesky(sensors.correlation)
        #: The sensors whose error is split by their scatter. The error of an assumed input is all lasting.
        self.unstated = np.isnan(sensors.systematic) & sensors.removable & plant.has_equipment
        self._learning, self._levels = self.unstated.any(), np.eye(len(sensors))
        stated = np.nan_to_num(sensors.systematic, nan=float(plant.has_equipment))
        self._stated = self.baseline.systematic if self.baseline else stated
        self.scatter, self.read = Scatter(len(sensors)), np.zeros(len(sensors), bool)
        self.prior_mean = self.baseline.offsets.ravel() if self.baseline else np.zeros(len(sensors))
        #: With a baseline: a root of the covariance of its coefficients and offsets together.
        self._joint = np.zeros((0, 0))
        if self.baseline:
            drift = np.zeros(len(self.baseline.covariance))
            drift[-2 * len(sensors) : -len(sensors)] = DRIFT**2 * self.baseline.systematic
            self._joint = covariance_root(self.baseline.covariance + np.diag(drift))
        self._fading = self._kept * np.eye(len(self.prior_mean))
        self._split()
        self.mean, self.root = self.prior_mean, self.prior_root

    def _split(self) -> None:
        scatter, stated = self.scatter, self._stated
        if self.baseline:
            self.systematic = stated
            self.random = np.maximum(np.where(self.unstated, scatter.random, 0), 1 - stated)
            self.prior_root = self._joint[-len(self.prior_mean) :]
        else:
            self.systematic = np.where(self.unstated, scatter.systematic, stated)
            self.random = np.where(self.unstated, scatter.random, 1 - stated)
            self.prior_root = np.sqrt(self.systematic)[:, None] * self._correlated
        #: The sensors whose split is not known yet.
        self.undecided = self.unstated & ~scatter.learnt
        self._decided = np.flatnonzero(~self.undecided) if self.undecided.any() and not self.baseline else None
        at_most, at_least = np.sqrt([np.where(self.undecided, 1, self.random), self.random])
        scatters = np.array([np.ones(len(stated)), at_most, at_least])
        self._excess = -np.diff(scatters[:, :, None] * self._plant.sensors.correlation * scatters[:, None], axis=0)

    @property
    def sources(self) -> np.ndarray:
        """Of each sensor's systematic share."""
        if self.baseline:
            return np.full(len(self.random), "fitted")
        return np.select([self.undecided, self.unstated], ["assumed", "learnt"], "stated")

    def given_offsets(self) -> tuple[np.ndarray, np.ndarray]:
        """How the baseline's coefficients depend on the offsets, and a root of their covariance if those are known."""
        coefficients = self._joint[: -len(self.prior_mean)]
        slopes = coefficients @ np.linalg.pinv(self.prior_root, 1e-6)
        return slopes, coefficients - slopes @ self.prior_root

    def loading(self, point: np.ndarray) -> np.ndarray:
        """Each sensor's error at this point, in its sigmas, for each offset."""
        levels, plant = self._levels, self._plant
        if not self.baseline:
            return levels
        load = point[plant.quantities[plant.load].index] if plant.load else 0.0
        return np.hstack([levels, load_position(load, self.baseline.loads) * levels])

    def correct(self, node: Node) -> None:
        """Bring a node's readings and prediction to the offsets as they are now estimated."""
        if node.assumed is not self.mean or self.baseline:
            node.assumed, node.loading = self.mean, self.loading(node.point)
            row = node.readings
            node.corrected = Observations(
                row.values - row.sigmas * (node.loading @ self.mean), row.sigmas, row.in_range
            )
        prediction, past = node.prediction, node.prediction.lasting
        if past and past.assumed is not self.mean:
            target = prediction.target - prediction.carried @ (past.effect @ (self.mean - past.assumed))
            node.prediction = replace(prediction, target=target, lasting=replace(past, assumed=self.mean))

    def carry(self, node: Node, update: Update) -> None:
        """Work out `update.lasting`."""
        assert node.loading is not None
        prediction, used, count = update.prediction, update.used, len(self.mean)
        past = prediction.lasting or Lasting.at_start(self.mean, np.zeros((0, count)))
        unit_errors = update.whitening * update.sigmas
        inherited = prediction.whitened(prediction.mix @ prediction.carried)
        errors = np.concatenate([unit_errors @ node.loading[used], inherited @ past.effect])
        effect = update.basis.T @ errors
        signatures = errors - update.basis @ effect

        # What each reading's error, and each error handed on, adds to the evidence and to the update's errors.
        taken = np.concatenate([signatures, update.basis], axis=1).T
        from_readings = taken[:, : len(unit_errors)] @ unit_errors @ self._levels[used]
        from_past = np.zeros((len(taken), past.excess.shape[1]))
        from_past[:count, :count], from_past[:, count:] = self._fading, taken[:, len(unit_errors) :] @ inherited
        update.lasting = Lasting(
            self.mean,
            effect,
            from_readings @ self._excess @ from_readings.T + from_past @ past.excess @ from_past.T,
            self._kept * past.information + signatures.T @ signatures,
            self._kept * past.evidence + (update.residuals + signatures @ self.mean) @ signatures,
        )

    def learn(self, seconds: float, row: Observations, used: np.ndarray, residuals: np.ndarray) -> None:
        """From one more sample and its normalised residuals."""
        self.read |= used
        if self._learning:
            values = np.where(used & self.unstated, row.values, np.nan)
            if self.scatter.add(seconds, values, row.sigmas, np.where(self.unstated, residuals, np.nan)):
                self._split()

    def estimate(self, known: Lasting) -> None:
        prior = self.prior_root
        precision = prior.T @ known.information @ prior + np.eye(prior.shape[1])
        self.root = lapack.dtrtrs(lapack.dpotrf(precision)[0], prior.T, 0, 1)[0].T
        evidence = known.evidence - known.information @ self.prior_mean
        self.mean = self.prior_mean + self.root @ (evidence @ self.root)

    def applied(self, update: Update) -> tuple[np.ndarray, np.ndarray]:
        """The values with the offsets as they are now estimated, and their sigmas."""
        assert update.lasting
        known, factor = update.lasting, update.factor
        lasting = factor @ (known.effect @ self.root)
        moves = np.concatenate([-lasting @ self.root.T, factor], axis=1)
        excess, doubtful = np.einsum("kij,ij->ki", moves @ known.excess, moves)
        change = np.einsum("ij,ij->i", lasting, lasting) - doubtful
        # A lasting error is the worse for a level, and a random one for a rate. In doubt, each value takes its worse.
        if self._decided is not None:
            lasting = factor @ (known.effect[:, self._decided] @ self.root[self._decided])
        change = np.maximum(change, np.einsum("ij,ij->i", lasting, lasting)) - excess
        values = update.mean - update.factor @ (known.effect @ (self.mean - known.assumed))
        return values, np.sqrt(np.maximum(update.spread**2 + change, 0))

    def biased(self) -> np.ndarray:
        """The sensors whose offset has moved from its prior by more than a sigma, and by far more than chance."""
        count = len(self.random)
        moves = np.abs(self.mean - self.prior_mean)[:count]
        if moves.max() > 1:
            expected = (self.prior_root[:count] ** 2).sum(axis=1) - (self.root[:count] ** 2).sum(axis=1)
            return np.flatnonzero((moves > 1) & (moves**2 > normal_limit(ALARM_CONFIDENCE, count) ** 2 * expected))
        return np.zeros(0, int)
