"""What is known of the sensors' lasting errors apart from the residuals: as stated, as fitted, or from the scatter."""

import numpy as np

from steamfit.flowsheets.baseline import LOAD, Baseline, covariance_root
from steamfit.flowsheets.model_error import shapes_at
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.dynamic.scatter import Scatter


def has_lasting_errors(plant: Plant) -> bool:
    shares = plant.sensors.systematic
    return bool(_baseline(plant) or (shares > 0).any() or (plant.has_equipment and np.isnan(shares).any()))


def _baseline(plant: Plant) -> Baseline | None:
    """A fit that found no offsets has nothing to say of them."""
    baseline = plant.fit.baseline if plant.fit else None
    return baseline.without_gross_errors if baseline and baseline.systematic.any() else None


class OffsetPrior:
    """The offsets are `mean`, give or take `root`, in stated sigmas. A baseline adds their slopes against load.

    `systematic` is the share of each sensor's variance that lasts. `excess` holds two parts of the errors' correlation
    matrix: what is no scatter, and what may be none.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, sensors = plant, plant.sensors
        self.baseline, self.read = _baseline(plant), np.zeros(len(sensors), bool)
        self._levels, self._scatter = np.eye(len(sensors)), Scatter(len(sensors))
        self._unstated = np.isnan(sensors.systematic) & sensors.removable & plant.has_equipment
        self.mean = np.zeros(len(sensors))
        if self.baseline and plant.fit:
            self.mean, root = self.baseline.given_exact_laws(plant.fit.names)
            drift = np.pad(self.baseline.drift(np.nan), (len(plant.fit.names), len(sensors)))
            joint = covariance_root(root @ root.T + np.diag(drift))
            self._of_coefficients, self.root = np.split(joint, [-2 * len(sensors)])
        self._split()

    def learn(self, seconds: float, row: Observations, used: np.ndarray, residuals: np.ndarray) -> None:
        """From one more sample and its normalised residuals."""
        self.read |= used
        readings, residuals = np.where(used & self._unstated, (row.values, residuals), np.nan)
        if self._scatter.add(seconds, readings, row.sigmas, residuals):
            self._split()

    def _split(self) -> None:
        sensors, scatter, unstated = self._plant.sensors, self._scatter, self._unstated
        undecided = unstated & ~scatter.learnt
        if self.baseline:
            self.systematic, self.sources = self.baseline.systematic, np.full(len(sensors), "fitted")
            random = np.maximum(np.where(unstated, scatter.random, 0), 1 - self.systematic)
        else:
            # In a plant with equipment, the error of an assumed input is all lasting.
            stated = np.nan_to_num(sensors.systematic, nan=float(self._plant.has_equipment))
            self.systematic = np.where(unstated, scatter.systematic, stated)
            self.sources = np.select([undecided, unstated], ["assumed", "learnt"], "stated")
            self.root = np.sqrt(self.systematic)[:, None] * np.linalg.cholesky(sensors.correlation)
            random = np.where(unstated, scatter.random, 1 - stated)
        #: The offsets that are there for sure.
        self.certain = np.arange(len(self.mean)) if self.baseline else np.flatnonzero(~undecided)
        whole, at_most, at_least = (
            sensors.correlation * np.sqrt(np.outer(shares, shares))
            for shares in (np.ones(len(sensors)), np.where(undecided, 1, random), random)
        )
        self.excess = np.array([whole - at_most, at_most - at_least])

    def loading(self, point: np.ndarray) -> np.ndarray:
        """Each sensor's error at this point, in its sigmas, for each offset."""
        if not self.baseline:
            return self._levels
        return np.hstack([self._levels, shapes_at(self._plant, self.baseline.span, point)[LOAD] * self._levels])

    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """How the baseline's coefficients depend on the offsets, and a root of their covariance if those are known."""
        slopes = self._of_coefficients @ np.linalg.pinv(self.root, 1e-6)
        return slopes, self._of_coefficients - slopes @ self.root
