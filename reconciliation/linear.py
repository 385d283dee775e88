"""Least squares linearised about a solution: what is observable, how well, and how the residuals scatter."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from steamfit.flowsheets.sensors import Sensors
from steamfit.solvers.errors import SolveError

CRITICAL = 1e-9  # a redundancy below this is zero but for rounding
ALIKE = 0.99  # residuals correlated beyond this cannot be told apart
SEEN = 1e-9  # a direction that moves no reading by this share of its size is unobservable
AFFECTED = 1e-6  # a value that an unobservable direction moves by this share of its size is unknown


def seen_and_unseen(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns for the directions that these rows, each of about size one, do and do not depend on."""
    _, strengths, turned = np.linalg.svd(rows, len(rows) < rows.shape[1])
    rank = np.count_nonzero(strengths > SEEN * strengths.max(initial=1))
    return turned[:rank].T, turned[rank:].T


def _sees_all(rows: np.ndarray) -> bool:
    """The usual case, which norms that bound the singular values can tell."""
    if not 0 < (count := rows.shape[1]) <= len(rows):
        return False
    inverse, singular = lapack.dtrtrs(lapack.dgeqrf(rows)[0][:count], np.eye(count))
    return not singular and SEEN * max(lapack.dlange("F", rows), 1) * lapack.dlange("F", inverse) < 1


class LinearFit:
    """`directions` has a row for each model value and spans the moves that the equations allow.

    `used` marks the sensors in the fit. Vectors and matrices over readings count only those. `prior` holds further
    rows over the directions, once with each of about size one and once whitened. They follow the readings in `basis`.
    """

    def __init__(
        self,
        directions: np.ndarray,
        scale: np.ndarray,
        sensors: Sensors,
        sigmas: np.ndarray,
        used: np.ndarray,
        prior: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self.directions, self.scale, self.used = directions, scale, used
        self.index, self.sigmas = sensors.index[used], sigmas[used]
        self.whitening = sensors.whitening(sigmas, used)
        measured = directions[self.index]
        rows, design = measured / scale[self.index, None], self.whitening @ measured
        if prior:
            rows, design = np.concatenate([rows, prior[0]]), np.concatenate([design, prior[1]])
        if not np.isfinite(design.sum()):
            raise SolveError("A measured quantity has no value or no slope here. Give bounds or guesses.")

        #: The moves that nothing sees, as shares of each value's size.
        self.blind, visible = directions[:, :0], directions
        # The rank is judged without the sigmas, so that one very accurate sensor cannot hide the others.
        if not _sees_all(rows):
            seen, unseen = seen_and_unseen(rows)
            design, visible, self.blind = design @ seen, directions @ seen, directions @ unseen / scale[:, None]
        self.rank, self.dof = design.shape[1], len(design) - design.shape[1]

        #: Orthonormal columns that span what the model can do to the whitened readings.
        self.basis = np.zeros_like(design)
        #: The covariance of the model's values is factor @ factor.T.
        self.factor = visible
        if self.rank:
            # Householder's method is stable for very unequal weights if the heavy rows lead and columns are pivoted.
            heaviest_first = np.abs(design).max(axis=1).argsort()[::-1]
            packed, order, reflectors, _, _ = lapack.dgeqp3(design[heaviest_first])
            self.basis[heaviest_first] = lapack.dorgqr(packed, reflectors)[0]
            self.factor = lapack.dtrtrs(packed[: self.rank], visible.T[order - 1], 0, 1)[0].T

    def unexplained(self, whitened: np.ndarray) -> np.ndarray:
        """What the fit leaves of whitened errors."""
        return whitened - self.basis @ (self.basis.T @ whitened)

    def left_by_refit(self, changes: np.ndarray, index: np.ndarray) -> np.ndarray:
        """What the fit leaves of changes to all sensors' readings. `index` has the value that each one measures."""
        return changes - self.factor[index] @ (self.gain @ changes[self.used])

    @cached_property
    def spread(self) -> np.ndarray:
        """Each value's sigma, but for what nothing sees."""
        return np.sqrt(np.einsum("ij,ij->i", self.factor, self.factor))

    @cached_property
    def unobservable(self) -> np.ndarray:
        return ~(np.abs(self.blind).max(axis=1, initial=0) < AFFECTED)

    @cached_property
    def gain(self) -> np.ndarray:
        """factor @ gain is the change of each value for a change of each reading."""
        return self.basis[: len(self.index)].T @ self.whitening

    def value_sigmas(self) -> np.ndarray:
        """NaN where unobservable."""
        return np.where(self.unobservable, np.nan, self.spread)

    def variance_shares(self, index: int) -> np.ndarray:
        """Each reading's share in the variance of one value. They add up to one."""
        own = self.factor[index] @ self.basis.T
        parts = (own @ self.whitening) * np.linalg.solve(self.whitening, own)
        return parts / (parts.sum() or np.nan)

    @cached_property
    def redundancy(self) -> np.ndarray:
        """The variance of each residual over that of its reading: 0 if nothing checks it, 1 if the rest fix it."""
        share = 1 - (self.spread[self.index] / self.sigmas) ** 2
        return np.where(share > CRITICAL, share, 0.0)

    @cached_property
    def signatures(self) -> np.ndarray:
        """Column i is what an error of one sigma in reading i does to the whitened residuals."""
        return self.unexplained(self.unit_errors())

    def unit_errors(self) -> np.ndarray:
        """An error of one sigma in each reading, whitened."""
        return self.whitening * self.sigmas

    def statistics(self, whitened: np.ndarray) -> np.ndarray:
        """The measurement test of each reading in use, from the whitened residuals."""
        return whitened @ self.unit_errors() / np.maximum(np.linalg.norm(self.signatures, axis=0), 1e-3)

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
    return directions @ linalg.null_space(directions[held] / scale[held, None], rcond=SEEN)
