"""The Kalman filter for a linear model that is given as matrices."""

import math
from typing import Any

import numpy as np
from scipy.linalg import lapack

from steamfit.solvers.errors import InputError


class KalmanFilter:
    """The Kalman filter for `x[k+1] = A x[k] + B u[k] + w` and `y[k] = C x[k] + D u[k] + v`.

    After a `step`, `x` and `P` describe the state at that sample. Only square roots of covariances are updated, so `P`
    cannot turn indefinite. The step's statistics are `innovation` (readings less their prediction),
    `innovation_covariance`, and `nis`, the normalised innovation squared, which is chi-square with `dof` degrees of
    freedom if the model is right.

    Args:
        A: The state matrix.
        C: The output matrix.
        Q: The covariance of the process noise w.
        R: The covariance of the readings' noise v.
        x0: The state at the first sample, before its readings.
        P0: The covariance of `x0`.
        B: The input matrix.
        D: The feedthrough matrix.
    """

    def __init__(self, A: Any, C: Any, Q: Any, R: Any, x0: Any, P0: Any, B: Any = None, D: Any = None) -> None:
        self.x = _matrix("x0", x0, 1 if np.ndim(x0) < 2 else None, None).ravel()
        n = len(self.x)
        self._A, self._C = _matrix("A", A, n, n), _matrix("C", C, None, n)
        m = len(self._C)
        self._B = None if B is None else _matrix("B", B, n, None)
        self._D = None if D is None else _matrix("D", D, m, None if self._B is None else self._B.shape[1])
        self._inputs = max((matrix.shape[1] for matrix in (self._B, self._D) if matrix is not None), default=0)
        self._root = _covariance_root("P0", P0, n)

        # Each row is one independent error, and what it does to the readings and to the state.
        to_both = np.hstack([self._C.T, np.eye(n)])
        self._carry, self._process = self._A.T @ to_both, _covariance_root("Q", Q, n) @ to_both
        self._errors = np.zeros((m + 2 * n, m + n), order="F")
        self._errors[:m, :m], self._errors[m : m + n] = _covariance_root("R", R, m), self._root @ to_both
        self._upper = np.triu(np.ones((n, n)))
        self._predicted = self.x

        self.innovation, self.nis, self.dof = np.full(m, np.nan), 0.0, 0
        self._triangle, self._started = np.zeros((0, 0)), False

    def step(self, y: Any, u: Any = None) -> np.ndarray:
        """Take the next sample, and return `x`.

        Args:
            y: Its readings. NaN is a missing one.
            u: Its inputs.
        """
        m, n = self._C.shape
        x, errors = self._predicted, self._errors
        innovation = _vector("y", y, m) - self._C.dot(x)
        if self._inputs or u is not None:
            u = _vector("u", u, self._inputs)
            if not math.isfinite(u.dot(u)):
                raise InputError("u must hold a number for each input. Only a reading may be missing.")
            if self._D is not None:
                innovation -= self._D.dot(u)
        present, count = innovation, m
        if not math.isfinite(innovation.dot(innovation)):
            seen = np.isfinite(innovation)
            innovation[~seen] = np.nan
            present, count, errors = innovation[seen], int(seen.sum()), errors[:, np.append(seen, np.ones(n, bool))]

        triangle, nis = lapack.dgeqrf(errors)[0], 0.0
        if count:
            whitened, singular = lapack.dtrtrs(triangle[:count, :count], present, 0, 1)
            if singular:
                raise InputError("a reading has no variance, nor has its prediction. Give it some in R.")
            x, nis = x + whitened.dot(triangle[:count, count:]), float(whitened.dot(whitened))
        self.x, self.innovation, self.nis, self.dof, self._triangle = x, innovation, nis, count, triangle
        self._root = triangle[count : count + n, count:] * self._upper

        self._errors[m : m + n] = self._root.dot(self._carry)
        if not self._started:
            self._errors[m + n :], self._started = self._process, True
        self._predicted = self._A.dot(x) if self._B is None else self._A.dot(x) + self._B.dot(u)
        return x

    @property
    def P(self) -> np.ndarray:
        """The covariance of `x`."""
        return self._root.T @ self._root

    @property
    def innovation_covariance(self) -> np.ndarray:
        """NaN in the rows and columns of missing readings."""
        root, seen = np.triu(self._triangle[: self.dof, : self.dof]), np.isfinite(self.innovation)
        covariance = np.full((len(seen), len(seen)), np.nan)
        covariance[np.ix_(seen, seen)] = root.T @ root
        return covariance

    @property
    def log_likelihood(self) -> float:
        """Of the last step's readings, given all before them."""
        spread = np.log(np.abs(self._triangle.diagonal()[: self.dof])).sum()
        return float(-spread - (self.nis + self.dof * math.log(2 * math.pi)) / 2)


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None


def _vector(name: str, given: Any, size: int) -> np.ndarray:
    vector = _numbers(name, () if given is None else given).ravel()
    if len(vector) != size:
        raise InputError(f"{name} has {len(vector)} values, and the model needs {size}.")
    return vector


def _matrix(name: str, given: Any, rows: int | None, columns: int | None) -> np.ndarray:
    matrix = np.atleast_2d(_numbers(name, given)).copy()
    if np.ndim(given) == 1 and rows == matrix.size:
        matrix = matrix.T
    if matrix.ndim > 2 or matrix.shape != (rows or len(matrix), columns or matrix.shape[1]) or not matrix.size:
        raise InputError(f"{name} has the shape {np.shape(given)}, and needs ({rows or 'any'}, {columns or 'any'}).")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} must hold finite numbers.")
    return matrix


def _covariance_root(name: str, given: Any, size: int) -> np.ndarray:
    """S with S.T @ S equal to the covariance, which may be singular."""
    covariance = _matrix(name, given, size, size)
    sigmas = np.sqrt(np.abs(covariance.diagonal()))
    sizes = np.where(sigmas > 0, sigmas, 1)
    correlation = covariance / np.outer(sizes, sizes)
    variances, directions = np.linalg.eigh(correlation)
    if variances[0] < -1e-8 or not np.allclose(correlation, correlation.T, atol=1e-8):
        raise InputError(f"{name} is no covariance: it must be symmetric, with no negative eigenvalue.")
    return (directions * np.sqrt(np.maximum(variances, 0))).T * sigmas
