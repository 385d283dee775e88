"""A convex quadratic programme whose unknowns are each copy's own and a few that all copies have in common.

Once whitened, they stand in one vector: the copies' own in turn, and then the common ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

_MOST_EXCHANGES = 4
_ACCURACY = 1e-11  # of the distance, to which an active limit must be met


@dataclass
class Rows:
    """Linear functions, each of one copy's own unknowns and of the common ones."""

    copy: np.ndarray
    own: np.ndarray
    common: np.ndarray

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
        self._own = np.array([_inverse_root(matrix, damping) for matrix in curvature.own])
        self._across = self._own @ curvature.across
        self._flat = self._across.reshape(copies * own, common)
        self._common = _inverse_root(curvature.common - self._flat.T @ self._flat, damping)

    def of_slope(self, own: np.ndarray, common: np.ndarray) -> np.ndarray:
        own = (self._own @ own[:, :, None]).ravel()
        return np.concatenate([own, self._common @ (common - own @ self._flat)])

    def of_rows(self, rows: Rows) -> "Limits":
        copies, width = sorted(set(rows.copy.tolist())), rows.own.shape[1]
        own, common = np.zeros((len(rows.copy), len(copies) * width)), rows.common.copy()
        for place, copy in enumerate(copies):
            its = rows.copy == copy
            own[its, place * width : (place + 1) * width] = block = rows.own[its] @ self._own[copy].T
            common[its] -= block @ self._across[copy]
        columns = np.add.outer(np.array(copies, int) * width, np.arange(width)).ravel()
        columns = np.concatenate([columns, len(self._flat) + np.arange(common.shape[1])])
        return Limits(np.concatenate([own, common @ self._common.T], axis=1), columns)

    def undone(self, whitened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        common = whitened[len(self._flat) :] @ self._common
        own = whitened[: len(self._flat)] - self._flat @ common
        return (own.reshape(len(self._own), 1, -1) @ self._own)[:, 0], common


def _inverse_root(matrix: np.ndarray, damping: float) -> np.ndarray:
    """A curvature that is negative counts as positive, so that a step leads away from a saddle."""
    if not matrix.size:
        return matrix
    triangle, failed = lapack.dpotrf(matrix + damping * np.eye(len(matrix)), lower=1)
    if not failed:
        return lapack.dtrtri(triangle, lower=1)[0]
    curvatures, directions = np.linalg.eigh(matrix)
    return directions.T / np.sqrt(np.abs(curvatures) + damping)[:, None]


class Limits:
    """Linear functions of some `columns` of the whitened unknowns, a line of `matrix` for each."""

    def __init__(self, matrix: np.ndarray, columns: np.ndarray) -> None:
        self.matrix, self.columns = matrix, columns
        self._lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))

    def least_distance(self, room: np.ndarray, active: np.ndarray) -> np.ndarray | None:
        """The multipliers of the shortest vector that keeps each function within its `room`, or None if there is none.

        `active` is a guess of those that use it all up.
        """
        if room.min(initial=0) >= 0:
            return np.zeros(len(room))
        if not self._lengths.all():
            return None
        found = self._by_exchanges(room, active)
        return self._by_least_squares(room) if found is None else found

    def _by_exchanges(self, room: np.ndarray, active: np.ndarray) -> np.ndarray | None:
        """Let go of the limits that pull, or else take in those that are overstepped. It is quick, but may fail."""
        for _ in range(_MOST_EXCHANGES):
            multipliers, left = np.zeros(len(room)), room
            if len(rows := self.matrix[active]):
                _, amounts, failed = lapack.dposv(rows @ rows.T, -room[active])
                if failed:
                    return None
                multipliers[active] = amounts
                if amounts.min() < 0:
                    active = multipliers > 0
                    continue
                push = amounts @ rows
                left = room + self.matrix @ push
                if not np.abs(left / self._lengths)[active].max() < _ACCURACY * np.sqrt(push @ push):
                    return None
            if not (overstepped := (left < 0) & ~active).any():
                return multipliers
            active = active | overstepped
        return None

    def _by_least_squares(self, room: np.ndarray) -> np.ndarray | None:
        """Lawson and Hanson, Solving Least Squares Problems, reduce it to non-negative least squares."""
        largest, width = (-room / self._lengths).max(), self.matrix.shape[1]
        matrix = np.column_stack([self.matrix, -room / largest]) / self._lengths[:, None]
        try:
            amounts = nnls(matrix.T, np.eye(1, width + 1, width)[0], maxiter=10 * len(room) + 30)[0]
        except (RuntimeError, ValueError):  # it cycles, or an entry is not a number
            return None
        left = 1 - amounts @ matrix[:, -1]
        return amounts * largest / left / self._lengths if left > 1e-10 else None
