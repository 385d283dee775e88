"""A convex quadratic programme in each copy's local variables, and a few coupling ones that all copies share.

A block Cholesky factorisation whitens the variables, which leaves a least distance programme: see Lawson and Hanson,
Solving Least Squares Problems, chapter 23. The whitened vector holds the local variables of each copy in turn, and then
the coupling ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

_MOST_ACTIVE_SETS = 4
_ACCURACY = 1e-11  # of the distance, to which an active inequality must be met


@dataclass
class Rows:
    """Linear functions, each of one copy's local variables and of the coupling ones."""

    copy: np.ndarray
    local: np.ndarray
    coupling: np.ndarray

    def lengths(self) -> np.ndarray:
        return np.sqrt((self.local**2).sum(axis=1) + (self.coupling**2).sum(axis=1))


@dataclass
class ArrowMatrix:
    """A symmetric matrix that is block diagonal, with a border."""

    local: np.ndarray  # (copies, local, local)
    across: np.ndarray  # (copies, local, coupling)
    coupling: np.ndarray

    def with_squares(self, rows: Rows, weights: np.ndarray) -> "ArrowMatrix":
        local, across, weighted = self.local.copy(), self.across.copy(), weights[:, None] * rows.local
        for copy in set(rows.copy.tolist()):
            its = rows.copy == copy
            local[copy] += weighted[its].T @ rows.local[its]
            across[copy] += weighted[its].T @ rows.coupling[its]
        return ArrowMatrix(local, across, self.coupling + (rows.coupling.T * weights) @ rows.coupling)


class Whitening:
    """The change of variables that turns a Hessian, with `damping` on its diagonal, into the identity."""

    def __init__(self, curvature: ArrowMatrix, damping: float) -> None:
        copies, local, coupling = curvature.across.shape
        self._local = np.array([_inverse_root(matrix, damping) for matrix in curvature.local])
        self._across = self._local @ curvature.across
        self._flat = self._across.reshape(copies * local, coupling)
        self._coupling = _inverse_root(curvature.coupling - self._flat.T @ self._flat, damping)

    def whiten_gradient(self, local: np.ndarray, coupling: np.ndarray) -> np.ndarray:
        local = (self._local @ local[:, :, None]).ravel()
        return np.concatenate([local, self._coupling @ (coupling - local @ self._flat)])

    def whiten_rows(self, rows: Rows) -> "Inequalities":
        copies, width = sorted(set(rows.copy.tolist())), rows.local.shape[1]
        local, coupling = np.zeros((len(rows.copy), len(copies) * width)), rows.coupling.copy()
        for place, copy in enumerate(copies):
            its = rows.copy == copy
            local[its, place * width : (place + 1) * width] = block = rows.local[its] @ self._local[copy].T
            coupling[its] -= block @ self._across[copy]
        columns = np.add.outer(np.array(copies, int) * width, np.arange(width)).ravel()
        columns = np.concatenate([columns, len(self._flat) + np.arange(coupling.shape[1])])
        return Inequalities(np.concatenate([local, coupling @ self._coupling.T], axis=1), columns)

    def unwhiten(self, whitened: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coupling = whitened[len(self._flat) :] @ self._coupling
        local = whitened[: len(self._flat)] - self._flat @ coupling
        return (local.reshape(len(self._local), 1, -1) @ self._local)[:, 0], coupling


def _inverse_root(matrix: np.ndarray, damping: float) -> np.ndarray:
    """A negative eigenvalue counts as positive, so that a step leads away from a saddle."""
    if not matrix.size:
        return matrix
    triangle, failed = lapack.dpotrf(matrix + damping * np.eye(len(matrix)), lower=1)
    if not failed:
        return lapack.dtrtri(triangle, lower=1)[0]
    curvatures, directions = np.linalg.eigh(matrix)
    return directions.T / np.sqrt(np.abs(curvatures) + damping)[:, None]


class Inequalities:
    """Linear functions of some `columns` of the whitened variables, a row of `matrix` for each."""

    def __init__(self, matrix: np.ndarray, columns: np.ndarray) -> None:
        self.matrix, self.columns = matrix, columns
        self._lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))

    def least_distance(self, slack: np.ndarray, active: np.ndarray) -> np.ndarray | None:
        """The multipliers of the shortest vector that keeps each function within its `slack`, or None if infeasible.

        `active` is a guess of the active set.
        """
        if slack.min(initial=0) >= 0:
            return np.zeros(len(slack))
        if not self._lengths.all():
            return None
        found = self._by_active_set(slack, active)
        return self._by_least_squares(slack) if found is None else found

    def _by_active_set(self, slack: np.ndarray, active: np.ndarray) -> np.ndarray | None:
        """Drop the inequalities with negative multipliers, or else add those violated. It is quick, but may fail."""
        for _ in range(_MOST_ACTIVE_SETS):
            multipliers, new_slack = np.zeros(len(slack)), slack
            if len(rows := self.matrix[active]):
                _, amounts, failed = lapack.dposv(rows @ rows.T, -slack[active])
                if failed:
                    return None
                multipliers[active] = amounts
                if amounts.min() < 0:
                    active = multipliers > 0
                    continue
                shift = amounts @ rows
                new_slack = slack + self.matrix @ shift
                if not np.abs(new_slack / self._lengths)[active].max() < _ACCURACY * np.sqrt(shift @ shift):
                    return None
            if not (violated := (new_slack < 0) & ~active).any():
                return multipliers
            active = active | violated
        return None

    def _by_least_squares(self, slack: np.ndarray) -> np.ndarray | None:
        """Lawson and Hanson's reduction to non-negative least squares."""
        largest, width = (-slack / self._lengths).max(), self.matrix.shape[1]
        matrix = np.column_stack([self.matrix, -slack / largest]) / self._lengths[:, None]
        try:
            amounts = nnls(matrix.T, np.eye(1, width + 1, width)[0], maxiter=10 * len(slack) + 30)[0]
        except (RuntimeError, ValueError):  # it cycles, or an entry is not a number
            return None
        residual = 1 - amounts @ matrix[:, -1]
        return amounts * largest / residual / self._lengths if residual > 1e-10 else None
