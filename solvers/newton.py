"""Near an answer at which no bound is active, Gauss-Newton steps on one factorisation reach it for less than IPOPT.

They leave out the curvature of the equations, so they are drawn to a least sum of squares and never to a saddle. They
give up at the first sign of trouble, and what they find counts only once IPOPT has confirmed it.

They solve the KKT conditions, as in Nocedal and Wright, Numerical Optimization, chapters 10 and 18. A factorisation is
kept for as long as the steps contract fast, as in the chord method.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from steamfit.solvers.model import State
from steamfit.solvers.scaled import ScaledProblem

_MOST_UNKNOWNS = 4000  # beyond this, shared coefficients fill the factors, and IPOPT's ordering does better
_MOST_RUNS, _MOST_STEPS = 6, 10
# The ratio of a step to those before it: beyond the first, factor again; beyond the second, give up.
_FAST_CONTRACTION, _SLOW_CONTRACTION = 0.05, 0.5
_MARGIN = 0.1  # of IPOPT's tolerances
_FARTHEST = 10  # times the size of an unknown
_POLYNOMIAL_ERROR = 0.5  # times the cube of the distance
_STEP_TOLERANCE = 1e-6  # a scaled step


def suits(scaled: ScaledProblem) -> bool:
    """A square system or plain least squares, under equations only."""
    problem, count, rows = scaled.problem, len(scaled.unknowns), len(scaled.row_lower)
    if not (0 < count <= _MOST_UNKNOWNS and (scaled.row_lower == scaled.row_upper).all()):
        return False
    if (
        problem.minimize_row is not None
        or problem.loss is not None
        or (len(problem.shared) and problem.independent is not None)
    ):
        return False
    return count >= rows if scaled.has_squares else count == rows and not scaled.has_objective


class Newton:
    """`step` leads from the start, and `multipliers` are those of the rows."""

    def __init__(self, scaled: ScaledProblem, multipliers: np.ndarray, tolerance: float, row_tolerance: float) -> None:
        self.scaled, self.step = scaled, np.zeros(len(scaled.unknowns))
        self.multipliers = multipliers.copy() if scaled.has_squares else np.zeros(len(multipliers))
        gradient_size = len(self.step) if scaled.has_squares else 0
        self._tolerances = _MARGIN * np.repeat([tolerance, row_tolerance], [gradient_size, len(multipliers)])
        self._lower, self._upper = scaled.bounds()
        self._longest = _FARTHEST * np.maximum(scaled.magnitude / scaled.scale, 1)[scaled.unknowns]
        self._factors: Any = None

    def converge(self) -> bool:
        """The steam tables are most of the work, so they are evaluated only once for each run of steps."""
        for _ in range(_MOST_RUNS):
            state = self.scaled.state(self.step)
            residuals = self._kkt_residuals(state)
            if (np.abs(residuals) < self._tolerances).all():
                return True
            if not self._chord_steps(state, residuals):
                return False
        return False

    def _kkt_residuals(self, state: State) -> np.ndarray:
        scaled = self.scaled
        rows = scaled.constraints(self.step, state) - scaled.row_lower
        if not scaled.has_squares:
            return rows
        return np.concatenate([scaled.lagrangian_gradient(self.step, self.multipliers, state), rows])

    def _chord_steps(self, state: State, residuals: np.ndarray) -> bool:
        scaled, count, sizes = self.scaled, len(self.step), list[float]()
        for _ in range(_MOST_STEPS):
            change = self._factors.solve(residuals) if self._factors else None
            if change is None or (
                sizes and np.abs(change[:count]).max() > max(_FAST_CONTRACTION * sizes[-1], _STEP_TOLERANCE)
            ):
                if not self._factorise(state):
                    return False
                change = self._factors.solve(residuals)
            size = np.abs(change[:count]).max()
            # The unknowns and the multipliers may take turns, so a step is set against the last two.
            stalled = len(sizes) > 1 and size > max(_SLOW_CONTRACTION * max(sizes[-2:]), _STEP_TOLERANCE)
            if stalled or not self._accept(change):
                return False
            sizes.append(size)
            if size < _POLYNOMIAL_ERROR * min(sum(sizes), 0.1) ** 3:  # the polynomials can tell no more
                return True
            state = scaled.evaluator.near(scaled.values(self.step)[: scaled.cells])
            residuals = self._kkt_residuals(state)
            if (np.abs(residuals) < self._tolerances).all():
                return True
        return False

    def _accept(self, change: np.ndarray) -> bool:
        count = len(self.step)
        wanted = self.step - change[:count]
        # A flow that the equations put at zero may come out just below it.
        self.step = np.minimum(np.maximum(wanted, self._lower), self._upper)
        if self.scaled.has_squares:
            self.multipliers -= change[count:]
        return np.abs(self.step - wanted).max() < _STEP_TOLERANCE and bool((np.abs(self.step) < self._longest).all())

    @cached_property
    def _pattern(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """The matrix, its entries that never change, and the place in it of each entry.

        It is the Jacobian of a square system, or else the KKT matrix of a least sum of squares.
        """
        scaled, size, constant = self.scaled, len(self._tolerances), np.zeros(0)
        rows, columns = scaled.jacobianstructure()
        if scaled.has_squares:
            one, other, curvature = scaled.curvature_of_squares()
            mirrored, below = one != other, rows + len(self.step)
            rows = np.concatenate([one, other[mirrored], below, columns])
            columns = np.concatenate([other, one[mirrored], columns, below])
            constant = np.concatenate([curvature, curvature[mirrored]])
        cells, places = np.unique(columns * size + rows, return_inverse=True)
        starts = np.searchsorted(cells, size * np.arange(size + 1))
        parts = np.zeros(len(cells)), (cells % size).astype(np.intc), starts.astype(np.intc)
        return sparse.csc_array(parts, (size, size)), constant, places

    def _factorise(self, state: State) -> bool:
        (matrix, constant, places), jacobian = self._pattern, self.scaled.jacobian(self.step, state)
        entries = np.concatenate([constant, jacobian, jacobian]) if self.scaled.has_squares else jacobian
        if not np.isfinite(entries).all():
            return False
        matrix.data[:] = np.bincount(places, entries, matrix.nnz)
        try:
            self._factors = splu(matrix, relax=1, panel_size=1)
        except RuntimeError:  # singular
            return False
        return True
