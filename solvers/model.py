"""A compiled model: numbers in, residuals and exact sparse derivatives out. It pickles, and needs no Pyomo."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from steamfit.solvers.kernel import Kernel, PerThread


class State(NamedTuple):
    """Each has a line for each copy."""

    residuals: np.ndarray
    jacobian: np.ndarray


@dataclass
class Lookup:
    """Calls of one jet function that do not feed one another. Slices count the numbers that a model keeps of jets."""

    arguments: Kernel  # from the values, and the numbers of the lookups before it
    table: Callable[[np.ndarray], np.ndarray]
    calls: int
    points: slice
    coefficients: slice


class Evaluator:
    """Evaluates several copies of a model at once. `residuals` and `jacobian` last until the next point."""

    def __init__(self, model: "CompiledModel", copies: int) -> None:
        self._model, self._point = model, np.zeros((copies, model.size))
        self.residuals = np.zeros((copies, len(model.equations)))
        self.jacobian = np.zeros((copies, len(model.jacobian_rows)))
        self._jets = np.full((copies, model.lookups[-1].coefficients.stop if model.lookups else 0), np.nan)
        self._evaluated = False
        self.key: Any = None  # a caller's own name for the point, which lasts until the next is asked for
        # The outputs and their rows come last.
        self._core, self._core_rows = model.size - len(model.outputs), len(model.equations) - len(model.outputs)
        self._definitions = np.zeros((copies, len(model.outputs)))

    def at(self, values: np.ndarray) -> "Evaluator":
        """Update `residuals` and `jacobian`."""
        values, core, self.key = values.reshape(self._point.shape), self._core, None
        if not (self._evaluated and (values[:, :core] == self._point[:, :core]).all()):
            self._point[:, :core] = values[:, :core]
            self._look_up()
            self.residuals, self.jacobian = self._model.first_order(self._point, self._jets)
            self._definitions[:] = self.residuals[:, self._core_rows :]
            self._evaluated = True
        # An output only adds to its own row, so a change to outputs alone needs no new evaluation.
        np.add(self._definitions, values[:, core:], out=self.residuals[:, self._core_rows :])
        return self

    def _look_up(self) -> None:
        jets, copies = self._jets, len(self._jets)
        for lookup in self._model.lookups:
            points = lookup.arguments(self._point, jets[:, : lookup.points.start])[0]
            if (points != jets[:, lookup.points]).any():  # a new flow or coefficient leaves the states as they were
                found = lookup.table(points.reshape(copies * lookup.calls, -1))
                jets[:, lookup.coefficients], jets[:, lookup.points] = found.reshape(copies, -1), points

    def near(self, values: np.ndarray) -> State:
        """An estimate for a fifth of the work: the steam tables are their polynomials about the last point."""
        return State(*self._model.first_order(values.reshape(self._point.shape), self._jets))

    def hessian(self, multipliers: np.ndarray) -> np.ndarray:
        """Second derivatives of the weighted sum of the residuals, at the point last evaluated."""
        return self._model.second_order(self._point, self._jets, multipliers.reshape(self.residuals.shape))[0]


@dataclass
class CompiledModel:
    """Equations `row_lower <= residuals(values) <= row_upper` over one vector of values.

    The vector holds every variable, fixed or not, every mutable parameter, and the *outputs*. An output is defined
    by a row of its own, `output - expression == 0`, and appears nowhere else.
    """

    names: list[str]
    equations: list[str]
    lower: np.ndarray
    upper: np.ndarray
    typical: np.ndarray  # positive magnitudes, for scaling
    row_lower: np.ndarray
    row_upper: np.ndarray
    outputs: np.ndarray
    output_rows: np.ndarray
    jacobian_rows: np.ndarray
    jacobian_columns: np.ndarray
    hessian_rows: np.ndarray
    hessian_columns: np.ndarray
    lookups: list[Lookup]
    first_order: Kernel  # from the values and the jets
    second_order: Kernel  # from those and the multipliers
    _evaluators: PerThread = field(default_factory=PerThread, repr=False)

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def core(self) -> slice:
        """The values that are no outputs."""
        return slice(self.size - len(self.outputs))

    def evaluator(self, copies: int = 1) -> Evaluator:
        """The calling thread's own."""
        by_copies = self._evaluators.by_count
        if copies not in by_copies:
            by_copies[copies] = Evaluator(self, copies)
        return by_copies[copies]

    def with_outputs(self, values: np.ndarray) -> np.ndarray:
        """A copy of one point, with each output set to its definition."""
        updated = values.copy()
        updated[self.outputs] = 0
        updated[self.outputs] = -self.evaluator().at(updated).residuals[0, self.output_rows]
        return updated

    def scale(self, values: np.ndarray) -> np.ndarray:
        return np.fmax(np.abs(values), self.typical)

    def row_scale(self, jacobian: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """`largest_terms`, with one for an equation that has none."""
        largest = self.largest_terms(jacobian, scale)
        return np.where(largest > 0, largest, 1.0)

    def largest_terms(self, jacobian: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """The size of each equation's largest term, for one copy or several."""
        terms = np.abs(jacobian) * scale[..., self.jacobian_columns]
        terms[~np.isfinite(terms)] = 0
        largest = np.zeros((*terms.shape[:-1], len(self.equations)))
        order, rows, starts = self._entries_by_row
        largest[..., rows] = np.maximum.reduceat(terms[..., order], starts, axis=-1)
        return largest

    @cached_property
    def _entries_by_row(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        order = np.argsort(self.jacobian_rows, kind="stable")
        return order, *np.unique(self.jacobian_rows[order], return_index=True)

    def scaled(self, values: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        """Residuals and Jacobian at one point, with every variable and equation of size one."""
        state, scale = self.evaluator().at(values), self.scale(values)
        rows = self.row_scale(state.jacobian[0], scale)
        entries = state.jacobian[0] * scale[self.jacobian_columns] / rows[self.jacobian_rows]
        matrix = sparse.csr_array((entries, (self.jacobian_rows, self.jacobian_columns)), (len(rows), self.size))
        return state.residuals[0] / rows, matrix
