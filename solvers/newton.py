"""Near an answer at which no bound is active, Gauss-Newton steps on one factorisation reach it for less than IPOPT.

They leave out the curvature of the equations, so they are drawn to a least sum of squares and never to a saddle. They
give up at the first sign of trouble, and what they find counts only once IPOPT has confirmed it.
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
_FAST, _SLOW = 0.05, 0.5  # a step over those before it: beyond the first, factor again; beyond the second, give up
_MARGIN = 0.1  # of IPOPT's tolerances
_FARTHEST = 10  # times the size of an unknown
_POLYNOMIAL_ERROR = 0.5  # times the cube of the distance
_SETTLED = 1e-6  # a scaled step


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
        slopes = len(self.step) if scaled.has_squares else 0
        self._allowed = _MARGIN * np.repeat([tolerance, row_tolerance], [slopes, len(multipliers)])
        self._lower, self._upper = scaled.bounds()
        self._longest = _FARTHEST * np.maximum(scaled.magnitude / scaled.scale, 1)[scaled.unknowns]
        self._factors: Any = None

    def converge(self) -> bool:
        """The steam tables are most of the work, so they are evaluated only once for each run of steps."""
        for _ in range(_MOST_RUNS):
            state = self.scaled.state(self.step)
            errors = self._errors(state)
            if (np.abs(errors) < self._allowed).all():
                return True
            if not self._run(state, errors):
                return False
        return False

    def _errors(self, state: State) -> np.ndarray:
        scaled = self.scaled
        rows = scaled.constraints(self.step, state) - scaled.row_lower
        if not scaled.has_squares:
            return rows
        return np.concatenate([scaled.lagrangian_gradient(self.step, self.multipliers, state), rows])

    def _run(self, state: State, errors: np.ndarray) -> bool:
        scaled, count, sizes = self.scaled, len(self.step), list[float]()
        for _ in range(_MOST_STEPS):
            change = self._factors.solve(errors) if self._factors else None
            if change is None or (sizes and np.abs(change[:count]).max() > max(_FAST * sizes[-1], _SETTLED)):
                if not self._factorise(state):
                    return False
                change = self._factors.solve(errors)
            size = np.abs(change[:count]).max()
            # The unknowns and the multipliers may take turns, so a step is set against the last two.
            stalled = len(sizes) > 1 and size > max(_SLOW * max(sizes[-2:]), _SETTLED)
            if stalled or not self._take(change):
                return False
            sizes.append(size)
            if size < _POLYNOMIAL_ERROR * min(sum(sizes), 0.1) ** 3:  # the polynomials can tell no more
                return True
            state = scaled.evaluator.near(scaled.values(self.step)[: scaled.cells])
            errors = self._errors(state)
            if (np.abs(errors) < self._allowed).all():
                return True
        return False

    def _take(self, change: np.ndarray) -> bool:
        count = len(self.step)
        wanted = self.step - change[:count]
        # A flow that the equations put at zero may come out just below it.
        self.step = np.minimum(np.maximum(wanted, self._lower), self._upper)
        if self.scaled.has_squares:
            self.multipliers -= change[count:]
        return np.abs(self.step - wanted).max() < _SETTLED and bool((np.abs(self.step) < self._longest).all())

    @cached_property
    def _pattern(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """The matrix, its entries that never change, and the place in it of each entry.

        It is the Jacobian of a square system, or else that of the conditions for a least sum of squares.
        """
        scaled, size, constant = self.scaled, len(self._allowed), np.zeros(0)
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
