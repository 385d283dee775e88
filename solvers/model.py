"""A compiled model: numbers in, residuals and exact sparse derivatives out. It pickles, and needs no Pyomo."""

import threading
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

# Held while CasADi builds something or IPOPT runs: both keep state that all threads share.
NATIVE = threading.RLock()


class State(NamedTuple):
    """Each has a line for each copy."""

    residuals: np.ndarray
    jacobian: np.ndarray


class Evaluator:
    """Evaluates several copies of a model at once, into arrays that the next call overwrites."""

    def __init__(self, model: "CompiledModel", copies: int) -> None:
        functions = model.first_order, model.second_order, model.first_order_from_jets
        first, second, from_jets = (f if copies == 1 else f.map(copies) for f in functions)
        self._point = np.zeros((copies, model.size))
        self.residuals = np.zeros((copies, len(model.equations)))
        self.jacobian = np.zeros((copies, len(model.jacobian_rows)))
        self._jets = np.zeros(first.nnz_out(2))
        self._multipliers = np.zeros_like(self.residuals)
        self._hessian = np.zeros((copies, len(model.hessian_rows)))
        self._first = self._bind(first, [self._point], [self.residuals, self.jacobian, self._jets])
        self._second = self._bind(second, [self._point, self._jets, self._multipliers], [self._hessian])
        self._near_point = np.zeros_like(self._point)
        self._near = State(np.zeros_like(self.residuals), np.zeros_like(self.jacobian))
        self._from_jets = self._bind(from_jets, [self._near_point, self._jets], list(self._near))
        self._evaluated = False
        self.key: Any = None  # a caller's own name for the point, which lasts until the next is asked for
        # The outputs and their rows come last.
        self._core, self._core_rows = model.size - len(model.outputs), len(model.equations) - len(model.outputs)
        self._definitions = np.zeros((copies, len(model.outputs)))

    @staticmethod
    def _bind(function: Any, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[Any, Any]:
        buffer, run = function.buffer()
        for position, array in enumerate(inputs):
            buffer.set_arg(position, array.data)
        for position, array in enumerate(outputs):
            buffer.set_res(position, array.data)
        return buffer, run

    def at(self, values: np.ndarray) -> "Evaluator":
        """Update `residuals` and `jacobian`."""
        values, core, self.key = values.reshape(self._point.shape), self._core, None
        if not (self._evaluated and (values[:, :core] == self._point[:, :core]).all()):
            self._point[:, :core] = values[:, :core]
            self._first[1]()
            self._definitions[:] = self.residuals[:, self._core_rows :]
            self._evaluated = True
        # An output only adds to its own row, so a change to outputs alone needs no new evaluation.
        np.add(self._definitions, values[:, core:], out=self.residuals[:, self._core_rows :])
        return self

    def near(self, values: np.ndarray) -> State:
        """An estimate for a tenth of the work: the steam tables are their polynomials about the last point."""
        self._near_point[:] = values.reshape(self._point.shape)
        self._from_jets[1]()
        return self._near

    def hessian(self, multipliers: np.ndarray) -> np.ndarray:
        """Second derivatives of the weighted sum of the residuals, at the point last evaluated."""
        self._multipliers[:] = multipliers.reshape(self._multipliers.shape)
        self._second[1]()
        return self._hessian


class _Evaluators(threading.local):
    """Each thread has its own, and a copy or a pickle starts with none."""

    def __init__(self) -> None:
        self.by_copies: dict[int, Evaluator] = {}

    def __reduce__(self) -> tuple[type, tuple]:
        return _Evaluators, ()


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
    first_order: Any
    first_order_from_jets: Any
    second_order: Any
    _evaluators: _Evaluators = field(default_factory=_Evaluators, repr=False)

    @property
    def size(self) -> int:
        return len(self.names)

    def evaluator(self, copies: int = 1) -> Evaluator:
        """The calling thread's own."""
        by_copies = self._evaluators.by_copies
        if copies not in by_copies:
            with NATIVE:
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
