"""The equations of one instant, linearised about any point and solved for all but their degrees of freedom."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from steamfit.reconciliation.linear import leading_rows
from steamfit.solvers.errors import SolveError, listing
from steamfit.solvers.model import CompiledModel

_STEEPEST = 1e4  # if a value follows another more steeply than this, they should change places


@dataclass
class Linearisation:
    """The equations hold, to first order, at `origin + directions @ z` for every z.

    Each z moves one of the `independent` values by its `scale`.
    """

    point: np.ndarray
    origin: np.ndarray
    directions: np.ndarray
    scale: np.ndarray
    independent: np.ndarray

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        return (values - self.origin)[self.independent] / self.scale[self.independent]

    def completed(self, values: np.ndarray) -> np.ndarray:
        """The solution that has the same independent values."""
        return self.origin + self.directions @ self.coordinates(values)


class Lineariser:
    """Dense throughout, since at the size of a dynamic model the set-up of a sparse solve costs more than it saves."""

    def __init__(self, model: CompiledModel, free: np.ndarray, redundant_rows: np.ndarray) -> None:
        self.model = model
        self._columns = np.setdiff1d(np.flatnonzero(free), model.outputs)
        self._rows = np.setdiff1d(np.arange(len(model.equations)), np.append(model.output_rows, redundant_rows))
        self._arrange(np.arange(len(self._rows)))
        self._arranged = False

    def _arrange(self, following: np.ndarray) -> None:
        """Rows: the equations, then the outputs. Columns: the values that follow, then the independent ones."""
        model = self.model
        self._order = np.concatenate([self._columns[following], np.delete(self._columns, following)])
        self._all_rows = np.concatenate([self._rows, model.output_rows])
        row, column = np.full(len(model.equations), -1), np.full(model.size, -1)
        row[self._all_rows], column[self._order] = np.arange(len(self._all_rows)), np.arange(len(self._order))
        row, column = row[model.jacobian_rows], column[model.jacobian_columns]
        self._entries = np.flatnonzero((row >= 0) & (column >= 0))
        self._entry_columns = model.jacobian_columns[self._entries]
        self._cells = (row * (len(self._order) + 1) + column)[self._entries]
        self._arranged = True

    def at(self, point: np.ndarray) -> Linearisation:
        scale = self.model.scale(point)
        system = self._system(point, scale)
        found = self._solved(point, scale, system, _STEEPEST) if self._arranged else None
        if found is None:
            best = self._order[leading_rows(system[: len(self._rows), :-1].T)]
            self._arrange(np.searchsorted(self._columns, best))
            found = self._solved(point, scale, self._system(point, scale), 1e12)
        if found is None:
            raise SolveError("The equations are singular here. Give guesses nearer the answer, and not zero.")
        return found

    def _system(self, point: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """The scaled Jacobian, with the residuals as its last column."""
        state = self.model.evaluator().at(point)
        system = np.zeros((len(self._all_rows), len(self._order) + 1))
        system.ravel()[self._cells] = state.jacobian[0, self._entries] * scale[self._entry_columns]
        system[:, -1] = state.residuals[0, self._all_rows]
        equations = system[: len(self._rows)]
        equations /= np.abs(equations[:, :-1]).max(axis=1, keepdims=True, initial=1e-300)
        if not np.isfinite(equations.sum()):
            broken = (self.model.equations[row] for row in self._rows[~np.isfinite(equations).all(axis=1)])
            raise SolveError(f"These have no value or no slope here: {listing(broken, 4)}. Give bounds or guesses.")
        return system

    def _solved(
        self, point: np.ndarray, scale: np.ndarray, system: np.ndarray, steepest: float
    ) -> Linearisation | None:
        count, outputs = len(self._rows), self.model.outputs
        following, independent = self._order[:count], self._order[count:]
        solved, singular = np.zeros((0, len(independent) + 1)), 0
        if count:
            _, _, solved, singular = lapack.dgesv(system[:count, :count], system[:count, count:])
        if singular or not np.abs(solved[:, :-1]).max(initial=0) < steepest:
            return None
        moves = np.zeros((len(point), len(independent) + 1))
        moves[independent, np.arange(len(independent))] = scale[independent]
        moves[following] = solved * -scale[following, None]
        moves[outputs] = system[count:, :count] @ solved - system[count:, count:]
        return Linearisation(point, point + moves[:, -1], moves[:, :-1], scale, independent)
