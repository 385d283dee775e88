"""The directions in which a solution can move and still satisfy the equations."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from steamfit.solvers.errors import SolveError, listing
from steamfit.solvers.model import CompiledModel

SIDE_BY_SIDE = 32  # points that are evaluated at once
_RANK_TOLERANCE = 1e-10
_LARGEST_DENSE = 4000  # equations; beyond this the dense factorisation costs more than it saves
_SMALLEST_SPARSE = 100  # equations; below this the set-up of a sparse solve costs more than it saves


def _independent_columns(matrix: np.ndarray, rank: int | None = None) -> np.ndarray:
    if not matrix.size:
        return np.zeros(0, int)
    triangle, order = linalg.qr(matrix, mode="r", pivoting=True)
    return np.sort(order[: rank or np.count_nonzero(np.abs(triangle.diagonal()) > _RANK_TOLERANCE)])


def _core(model: CompiledModel, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equality rows and free columns, less the free outputs and their rows, which add nothing to a rank."""
    rows, columns = model.row_lower == model.row_upper, free.copy()
    rows[model.output_rows[free[model.outputs]]] = False
    columns[model.outputs] = False
    return np.flatnonzero(rows), np.flatnonzero(columns)


def nudged(model: CompiledModel, values: np.ndarray, free: np.ndarray) -> np.ndarray:
    """A nearby point at which no derivative is zero by coincidence, as at a guess of zero."""
    step = 0.02 * model.scale(values) * np.random.default_rng(0).uniform(0.2, 1, model.size)
    with np.errstate(invalid="ignore"):  # an output may be undefined at the guesses
        down = np.maximum(values - step, (values + model.lower) / 2)
        moved = np.where(values + step < model.upper, values + step, down)
    return model.with_outputs(np.where(free, moved, values))


def redundant_rows(model: CompiledModel, values: np.ndarray, free: np.ndarray, nudge: bool = True) -> np.ndarray:
    """Equations that follow from the others, such as the last mass balance of a closed loop."""
    rows, columns = _core(model, free)
    if len(rows) > _LARGEST_DENSE:
        return np.zeros(0, int)
    jacobian = _dense_jacobian(model, nudged(model, values, free) if nudge else values, rows, columns)
    return np.delete(rows, _independent_columns(jacobian.T))


def _dense_jacobian(model: CompiledModel, values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    jacobian = np.nan_to_num(model.scaled(values)[1][rows][:, columns].toarray(), posinf=1, neginf=-1)
    # Each row is brought to size one, or a row whose free terms are merely small would pass for empty.
    largest = np.abs(jacobian).max(axis=1, initial=0, keepdims=True)
    return jacobian / np.where(largest > 0, largest, 1)


class _Block:
    """Some rows and columns of the Jacobian. `entries` picks its own from the Jacobian's, and `rows` numbers them."""

    def __init__(self, model: CompiledModel, rows: np.ndarray, columns: np.ndarray, dense: bool) -> None:
        row, column = np.full(len(model.equations), -1), np.full(model.size, -1)
        row[rows], column[columns] = np.arange(len(rows)), np.arange(len(columns))
        row, column = row[model.jacobian_rows], column[model.jacobian_columns]
        inside = np.flatnonzero((row >= 0) & (column >= 0))
        self.entries, self._shape = inside[np.lexsort((row[inside], column[inside]))], (len(rows), len(columns))
        self.rows, self._columns = row[self.entries], column[self.entries]
        self._sparse = (
            None if dense else sparse.csc_array((np.ones(len(inside)), (self.rows, self._columns)), self._shape)
        )

    def of(self, entries: np.ndarray) -> np.ndarray | sparse.csc_array:
        if self._sparse is not None:
            own = copy(self._sparse)  # threads share a tangent
            own.data = entries
            return own
        matrix = np.zeros(self._shape, order="F")
        matrix[self.rows, self._columns] = entries
        return matrix


@dataclass
class Linearisation:
    """About `point`, the equations hold to first order at `origin + directions @ z` for every z."""

    point: np.ndarray
    origin: np.ndarray
    directions: np.ndarray
    scale: np.ndarray
    tangent: "Tangent"  # one that suits this point

    def completed(self, values: np.ndarray) -> np.ndarray:
        """The solution that has the same independent values."""
        return self.origin + self.directions @ ((values - self.origin) / self.scale)[self.tangent.independent]


class Tangent:
    """Differentiates a model's solution with one factorisation at each point.

    The free values split into `independent` ones, as many as the degrees of freedom, and the rest, which follow.
    `held` lists values that are not free but whose effect is wanted too. A split chosen at one point may be singular
    at another, or may have missed an equation that was idle there. It is then chosen anew.
    """

    def __init__(
        self, model: CompiledModel, values: np.ndarray, free: np.ndarray, held: Sequence[int] | np.ndarray = ()
    ) -> None:
        self.model, self.free, self.held = model, free, np.asarray(held, int)
        rows, columns = _core(model, free)
        in_general = len(rows) - len(redundant_rows(model, values, free))
        jacobian = _dense_jacobian(model, values, rows, columns)
        pivots = _independent_columns(jacobian)
        self._rows, self._basic = rows[_independent_columns(jacobian[:, pivots].T, len(pivots))], columns[pivots]
        self._complete, dense = len(pivots) >= in_general, len(pivots) < _SMALLEST_SPARSE
        self.independent = np.setdiff1d(columns, self._basic)
        self._outputs, self._output_rows = model.outputs[free[model.outputs]], model.output_rows[free[model.outputs]]
        self._square = _Block(model, self._rows, self._basic, dense)
        self._hold(self.held)

    def _hold(self, held: np.ndarray) -> None:
        self.held, self._driving = held, np.concatenate([self.independent, held])
        self._side = _Block(self.model, self._rows, self._driving, dense=True)
        self._core = np.append(self._basic, self._driving)
        self._definitions = _Block(self.model, self._output_rows, self._core, len(self._basic) < _SMALLEST_SPARSE)

    def holding(self, held: np.ndarray) -> "Tangent":
        """The same split, with the effects of other values. It spares the set-up, which is slow."""
        other = copy(self)
        other._hold(held)
        return other

    def at(self, values: np.ndarray, jacobian: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Two matrices with a row for each value of the model, at a solution.

        The columns of the first span the free directions, each a step of about the size of its independent value.
        The columns of the second are the derivatives with respect to the `held` values.
        """
        if jacobian is None:
            jacobian = self.model.evaluator().at(values).jacobian[0].copy()
        scale = self.model.scale(values)
        tangent, moves = self._suited(values, scale, jacobian, np.zeros(len(self.model.equations)), steepest=1e7)
        if moves is None:
            raise SolveError("The equations have no finite derivatives at the solution, so no uncertainty follows.")
        count = len(tangent.independent)
        return moves[:, :count], moves[:, count:-1] / scale[self.held]

    def at_each(
        self, points: np.ndarray, lines: np.ndarray | slice = slice(None)
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For points that need be no solutions: where Newton's step leads, and the two matrices of `at`.

        Only these `lines` of the values are given. All is NaN for a point that has no finite derivatives.
        """
        model, found = self.model, []
        for first in range(0, len(points), SIDE_BY_SIDE):
            some = points[first : first + SIDE_BY_SIDE]
            state = model.evaluator(len(some)).at(some)
            for point, jacobian, residuals in zip(some, state.jacobian.copy(), state.residuals.copy(), strict=True):
                scale = model.scale(point)
                tangent, moves = self._suited(point, scale, jacobian, residuals, steepest=1e7)
                count = len(tangent.independent)
                moves = (np.full((model.size, len(tangent._driving) + 1), np.nan) if moves is None else moves)[lines]
                found.append((point[lines] + moves[:, -1], moves[:, :count], moves[:, count:-1] / scale[self.held]))
        origins, own, effects = zip(*found, strict=True)
        directions = np.zeros((len(points), len(origins[0]), max(part.shape[1] for part in own)))
        for padded, part in zip(directions, own, strict=True):
            padded[:, : part.shape[1]] = part
        return np.array(origins), directions, np.array(effects)

    def linearised(self, point: np.ndarray) -> Linearisation:
        """About a point that need be no solution."""
        model, scale = self.model, self.model.scale(point)
        state = model.evaluator().at(point)
        jacobian, residuals = state.jacobian[0].copy(), state.residuals[0].copy()
        tangent, moves = self._suited(point, scale, jacobian, residuals, steepest=1e4)
        if moves is not None and tangent._complete:
            return Linearisation(point, point + moves[:, -1], moves[:, : len(tangent.independent)], scale, tangent)
        broken = ~np.isfinite(residuals)
        broken[model.jacobian_rows[~np.isfinite(jacobian)]], broken[model.output_rows] = True, False
        if broken.any():
            names = listing((model.equations[row] for row in np.flatnonzero(broken)), 4)
            raise SolveError(f"These have no value or no slope here: {names}. Give bounds or guesses.")
        raise SolveError("The equations are singular here. Give guesses nearer the answer, and not zero.")

    def _suited(
        self, values: np.ndarray, scale: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, steepest: float
    ) -> tuple["Tangent", np.ndarray | None]:
        if self._complete and (moves := self._moves(scale, jacobian, residuals, steepest)) is not None:
            return self, moves
        anew = Tangent(self.model, values, self.free, self.held)
        return anew, anew._moves(scale, jacobian, residuals, np.inf)

    def _moves(
        self, scale: np.ndarray, jacobian: np.ndarray, residuals: np.ndarray, steepest: float
    ) -> np.ndarray | None:
        """A column for each value that drives the rest, and then Newton's step."""
        model, count, driving = self.model, len(self._rows), len(self._driving)
        terms = jacobian * scale[model.jacobian_columns]
        own = terms[self._square.entries]
        sizes = np.bincount(self._square.rows, np.abs(own), count)
        if not 0 < sizes.min(initial=1) <= sizes.max(initial=1) < np.inf:
            return None
        side = np.concatenate([self._side.of(terms[self._side.entries]), residuals[self._rows, None]], axis=1)
        square, side, singular = self._square.of(own / sizes[self._square.rows]), side / sizes[:, None], False
        if not isinstance(square, np.ndarray):
            try:
                side = splu(square, relax=1, panel_size=1).solve(side)
            except RuntimeError:
                return None
        elif count:
            _, _, side, singular = linalg.lapack.dgesv(square, side, overwrite_a=True, overwrite_b=True)
        slope = np.abs(side[:, : len(self.independent)]).max(initial=0)
        if singular or not (slope < steepest and np.isfinite(side[:, -1].sum())):
            return None
        core = np.concatenate([-side, np.eye(driving, driving + 1)]) * scale[self._core, None]
        # An output may be undefined, as a heat rate is at zero power, and that must not condemn the rest.
        outputs = self._definitions.of(-jacobian[self._definitions.entries]) @ core
        outputs[:, -1] -= residuals[self._output_rows]
        moves = np.zeros((model.size, driving + 1))
        moves[self._core], moves[self._outputs] = core, outputs
        return moves
