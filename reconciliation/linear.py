"""Least squares linearised about a solution: what is observable, how well, and how the residuals scatter."""

from functools import cached_property

import numpy as np
from scipy import linalg

from steamfit.flowsheets.sensors import Sensors

CRITICAL = 1e-9  # a redundancy below this is zero but for rounding
ALIKE = 0.99  # residuals correlated beyond this cannot be told apart
_SEEN = 1e-9  # a direction that moves no reading by this share of its size is unobservable
_AFFECTED = 1e-6


class LinearFit:
    """`directions` has a row for each model value and spans the moves that the equations allow.

    `used` marks the sensors in the fit. Vectors and matrices over readings count only those.
    """

    def __init__(
        self, directions: np.ndarray, scale: np.ndarray, sensors: Sensors, sigmas: np.ndarray, used: np.ndarray
    ) -> None:
        self.directions, self.scale, self.used = directions, scale, used
        self.index, self.sigmas = sensors.index[used], sigmas[used]
        self.whitening = sensors.whitening(sigmas, used)
        measured = directions[self.index]

        # The rank is judged without the sigmas, so that one very accurate sensor cannot hide the others.
        _, strengths, turned = np.linalg.svd(measured / scale[self.index, None], len(measured) < measured.shape[1])
        self.rank = int(np.count_nonzero(strengths > _SEEN * max(strengths.max(initial=0), 1)))
        seen, self._unseen = turned[: self.rank].T, turned[self.rank :].T
        design = self.whitening @ (measured @ seen)
        heaviest_first = np.argsort(-np.abs(design).max(axis=1, initial=0))
        #: Orthonormal columns that span what the model can do to the whitened readings.
        self.basis, self._root = np.zeros_like(design), seen
        if self.rank:
            self.basis[heaviest_first], triangle, order = linalg.qr(
                design[heaviest_first], mode="economic", pivoting=True, check_finite=False
            )
            self._root = seen[:, order] @ linalg.lapack.dtrtri(triangle)[0]

    @property
    def dof(self) -> int:
        return len(self.index) - self.rank

    @cached_property
    def factor(self) -> np.ndarray:
        """The covariance of the model's values is factor @ factor.T."""
        return self.directions @ self._root

    @cached_property
    def blind(self) -> np.ndarray:
        """The moves that no sensor sees, as shares of each value's size."""
        return self.directions @ self._unseen / self.scale[:, None]

    @cached_property
    def unobservable(self) -> np.ndarray:
        return ~(np.abs(self.blind).max(axis=1, initial=0) < _AFFECTED)

    @cached_property
    def gain(self) -> np.ndarray:
        """factor @ gain is the change of each value for a change of each reading."""
        return self.basis.T @ self.whitening

    def value_sigmas(self, disturbances: np.ndarray | None = None) -> np.ndarray:
        """NaN where unobservable. Each column of `disturbances` is a one-sigma error of the model itself."""
        variance = np.einsum("ij,ij->i", self.factor, self.factor)
        if disturbances is not None and disturbances.size:
            variance += ((disturbances - self.factor @ (self.gain @ disturbances[self.index])) ** 2).sum(axis=1)
        return np.where(self.unobservable, np.nan, np.sqrt(variance))

    def variance_shares(self, index: int) -> np.ndarray:
        """Each reading's share in the variance of one value. They add up to one."""
        own = self.factor[index] @ self.basis.T
        parts = (own @ self.whitening) * np.linalg.solve(self.whitening, own)
        return parts / (parts.sum() or np.nan)

    @cached_property
    def redundancy(self) -> np.ndarray:
        """The variance of each residual over that of its reading: 0 if nothing checks it, 1 if the rest fix it."""
        share = 1 - ((self.factor[self.index] / self.sigmas[:, None]) ** 2).sum(axis=1)
        return np.where(share > CRITICAL, share, 0.0)

    @cached_property
    def signatures(self) -> np.ndarray:
        """Column i is what an error of one sigma in reading i does to the whitened residuals."""
        unit_errors = self.whitening * self.sigmas
        return unit_errors - self.basis @ (self.basis.T @ unit_errors)

    def groups(self) -> list[list[int]]:
        """Sensors whose errors look alike, by their numbers among all sensors."""
        checked = np.flatnonzero(self.redundancy > 0)
        signatures = self.signatures[:, checked]
        signatures = signatures / np.maximum(np.linalg.norm(signatures, axis=0), CRITICAL)
        alike = np.abs(signatures.T @ signatures) > ALIKE
        numbers = np.flatnonzero(self.used)[checked]
        found = {tuple(numbers[row].tolist()) for row in alike[alike.sum(axis=1) > 1]}
        return [list(group) for group in sorted(found) if not any(set(group) < set(other) for other in found)]


def leading_rows(matrix: np.ndarray) -> np.ndarray:
    """As many rows as there are columns, chosen to be large and unlike one another."""
    if not matrix.size:
        return np.zeros(0, int)
    return linalg.qr(np.nan_to_num(matrix).T, mode="r", pivoting=True)[1][: matrix.shape[1]]


def holding(directions: np.ndarray, scale: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The directions that leave the `held` values where they are."""
    if not len(held) or not directions.size:
        return directions
    return directions @ linalg.null_space(directions[held] / scale[held, None], rcond=_SEEN)
