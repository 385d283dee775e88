"""The directions in which a solution can move and still satisfy the equations."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from steamfit.solvers.errors import SolveError
from steamfit.solvers.model import CompiledModel

_RANK_TOLERANCE = 1e-10
_LARGEST_DENSE = 4000  # equations; beyond this the dense factorisation costs more than it saves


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


class Tangent:
    """Differentiates a model's solution with one sparse factorisation at each point.

    The free values split into `independent` ones, as many as the degrees of freedom, and the rest, which follow.
    `held` lists values that are not free but whose effect is wanted too.
    """

    def __init__(
        self, model: CompiledModel, values: np.ndarray, free: np.ndarray, held: Sequence[int] | np.ndarray = ()
    ) -> None:
        self.model, self.free, self.held = model, free, np.asarray(held, int)
        rows, columns = _core(model, free)
        in_general = len(rows) - len(redundant_rows(model, values, free))
        jacobian = _dense_jacobian(model, values, rows, columns)
        pivots = _independent_columns(jacobian)
        rows, basic = rows[_independent_columns(jacobian[:, pivots].T, len(pivots))], columns[pivots]
        self._complete = len(rows) >= in_general
        self.independent = np.setdiff1d(columns, basic)
        following = free[model.outputs]
        self._rows = np.concatenate([rows, model.output_rows[following]])
        self._basic = np.concatenate([basic, model.outputs[following]])
        self._driving = np.concatenate([self.independent, self.held])

        row = _numbering(self._rows, len(model.equations))[model.jacobian_rows]
        basic_column = _numbering(self._basic, model.size)[model.jacobian_columns]
        driving_column = _numbering(self._driving, model.size)[model.jacobian_columns]
        square = np.flatnonzero((row >= 0) & (basic_column >= 0))
        self._square_entries = square[np.lexsort((row[square], basic_column[square]))]
        pattern = row[self._square_entries], basic_column[self._square_entries]
        self._square = sparse.csc_array((np.ones(len(square)), pattern), (len(self._rows),) * 2)
        self._side_entries = np.flatnonzero((row >= 0) & (driving_column >= 0))
        self._side_pattern = row[self._side_entries], driving_column[self._side_entries]

    def at(self, values: np.ndarray, jacobian: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Two matrices with a row for each value of the model.

        The columns of the first span the free directions, each a step of about the size of its independent value.
        The columns of the second are the derivatives with respect to the `held` values.
        """
        if jacobian is None:
            jacobian = self.model.evaluator().at(values).jacobian[0].copy()
        # A split chosen at another point may be singular here, or may have missed an equation that was idle there.
        found = self._directions(values, jacobian, largest=1e7) if self._complete else None
        found = found or Tangent(self.model, values, self.free, self.held)._directions(values, jacobian, np.inf)
        if found is None:
            raise SolveError("The equations have no finite derivatives at the solution, so no uncertainty follows.")
        return found

    def _directions(
        self, values: np.ndarray, jacobian: np.ndarray, largest: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        model, count = self.model, len(self.independent)
        scale = model.scale(values)
        entries = jacobian * scale[model.jacobian_columns] / model.row_scale(jacobian, scale)[model.jacobian_rows]
        directions = np.zeros((model.size, len(self._driving)))
        directions[self._driving, np.arange(len(self._driving))] = 1
        if len(self._rows) and len(self._driving):
            side = np.zeros((len(self._rows), len(self._driving)), order="F")
            side[self._side_pattern] = -entries[self._side_entries]
            self._square.data[:] = entries[self._square_entries]
            try:
                directions[self._basic] = splu(self._square, relax=1, panel_size=1).solve(side)
            except RuntimeError:
                return None
        # An output may be undefined, as a heat rate is at zero power, and that must not condemn the rest.
        if not np.abs(directions[: model.size - len(model.outputs), :count]).max(initial=0) < largest:
            return None
        directions *= scale[:, None]
        return directions[:, :count], directions[:, count:] / scale[self.held]


def _numbering(chosen: np.ndarray, size: int) -> np.ndarray:
    numbers = np.full(size, -1)
    numbers[chosen] = np.arange(len(chosen))
    return numbers
