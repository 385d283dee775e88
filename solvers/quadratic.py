"""A convex quadratic programme whose unknowns are each copy's own and a few that all copies have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls


@dataclass
class Rows:
    """Linear functions, each of one copy's own unknowns and of the common ones."""

    copy: np.ndarray
    own: np.ndarray
    common: np.ndarray

    def total(self, weights: np.ndarray, copies: int) -> tuple[np.ndarray, np.ndarray]:
        """The slope of their weighted sum, for each copy's unknowns and for the common ones."""
        own = np.zeros((copies, self.own.shape[1]))
        np.add.at(own, self.copy, weights[:, None] * self.own)
        return own, weights @ self.common

    def lengths(self) -> np.ndarray:
        return np.sqrt((self.own**2).sum(axis=1) + (self.common**2).sum(axis=1))


@dataclass
class Curvature:
    """A symmetric matrix shaped like an arrow."""

    own: np.ndarray  # (copies, own, own)
    across: np.ndarray  # (copies, own, common)
    common: np.ndarray

    def with_squares(self, rows: Rows, weights: np.ndarray) -> "Curvature":
        own, across, weighted = self.own.copy(), self.across.copy(), weights[:, None] * rows.own
        for copy in set(rows.copy.tolist()):
            its = rows.copy == copy
            own[copy] += weighted[its].T @ rows.own[its]
            across[copy] += weighted[its].T @ rows.common[its]
        return Curvature(own, across, self.common + (rows.common.T * weights) @ rows.common)


class Whitening:
    """The change of unknowns that turns a curvature, with `damping` on its diagonal, into the identity."""

    def __init__(self, curvature: Curvature, damping: float) -> None:
        copies, own, common = curvature.across.shape
        self._own = _inverse_root(curvature.own, damping)
        self._across = self._own @ curvature.across
        self._flat = self._across.reshape(copies * own, common)
        self._common = _inverse_root(curvature.common - self._flat.T @ self._flat, damping)

    def of_slope(self, own: np.ndarray, common: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = (self._own @ own[:, :, None])[:, :, 0]
        return own, self._common @ (common - own.ravel() @ self._flat)

    def of_rows(self, rows: Rows) -> Rows:
        own, common = np.empty_like(rows.own), rows.common.copy()
        for copy in set(rows.copy.tolist()):
            its = rows.copy == copy
            own[its] = rows.own[its] @ self._own[copy].T
            common[its] -= own[its] @ self._across[copy]
        return Rows(rows.copy, own, common @ self._common.T)

    def undone(self, own: np.ndarray, common: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        common = common @ self._common
        return ((own - self._across @ common)[:, None, :] @ self._own)[:, 0], common


def _inverse_root(matrices: np.ndarray, damping: float) -> np.ndarray:
    """A curvature that is negative counts as positive, so that a step leads away from a saddle."""
    try:
        return np.linalg.inv(np.linalg.cholesky(matrices + damping * np.eye(matrices.shape[-1])))
    except np.linalg.LinAlgError:
        curvatures, directions = np.linalg.eigh(matrices)
        return directions.mT / np.sqrt(np.abs(curvatures) + damping)[..., None]


def least_distance(rows: Rows, limits: np.ndarray) -> np.ndarray | None:
    """The multipliers of the shortest vector that keeps each row at or below its limit, or None if there is none.

    Lawson and Hanson, Solving Least Squares Problems, reduce this to non-negative least squares.
    """
    lengths, count = rows.lengths(), len(limits)
    if not lengths.all():
        return None
    excess = -limits / lengths
    if (largest := excess.max()) <= 0:
        return np.zeros(count)
    copies, place = np.unique(rows.copy, return_inverse=True)
    own = np.zeros((count, len(copies), rows.own.shape[1]))
    own[np.arange(count), place] = rows.own
    matrix = np.column_stack([own.reshape(count, -1), rows.common, -limits / largest]) / lengths[:, None]
    try:
        amounts = nnls(matrix.T, np.eye(1, matrix.shape[1], matrix.shape[1] - 1)[0], maxiter=10 * count + 30)[0]
    except (RuntimeError, ValueError):  # it cycles, or an entry is not a number
        return None
    left = 1 - amounts @ matrix[:, -1]
    return amounts * largest / left / lengths if left > 1e-10 else None
