"""A scaled problem in its nonbasic variables alone. The linearised equations eliminate the basic ones.

This is elimination of variables, as in Nocedal and Wright, Numerical Optimization, chapter 15, with a fixed basis: the
nonbasic variables are those that the problem calls independent, the shared values and the extras. Each copy of the
model has *local* ones. The shared values and the extras are the *coupling* ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from steamfit.solvers.quadratic import ArrowMatrix, Rows
from steamfit.solvers.scaled import ScaledProblem

_MOST_LINKS = 800  # with more, a barrier finds the active ones sooner
_MAX_SENSITIVITY = 1e7  # of a basic variable to a nonbasic one: beyond it, the basis is nearly singular


class Unsuited(Exception):
    """The problem has not this form, or not at this point."""


@dataclass
class Hessian:
    """Of the Lagrangian."""

    whole: sparse.csc_array
    reduced: ArrowMatrix


class _Pattern:
    """A sparse matrix of some of a list's entries. Those that fall on one cell add up."""

    def __init__(self, entries: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> None:
        order = np.argsort(columns.astype(np.min_scalar_type(shape[1])), kind="stable")
        starts = np.searchsorted(columns[order], np.arange(shape[1] + 1)).astype(np.intc)
        self._entries = entries[order]
        self._matrix = sparse.csc_array((np.zeros(len(order)), rows[order].astype(np.intc), starts), shape)

    def of(self, entries: np.ndarray) -> sparse.csc_array:
        self._matrix.data = entries[self._entries]
        return self._matrix


class ReducedSpace:
    """What depends on the problem's structure alone. Indices count its variables.

    The *inequalities* are the bounds and the links, each as a linear function that must not exceed a number.
    """

    def __init__(self, scaled: ScaledProblem) -> None:
        if (independent := scaled.problem.independent) is None or scaled.problem.loss or not scaled.has_squares:
            raise Unsuited
        if len(scaled.link_scale) > _MOST_LINKS:
            raise Unsuited
        self.scaled, self.count, self.equations = scaled, len(scaled.unknowns), len(scaled.rows)
        columns, shared = scaled.per_copy(scaled.column), scaled.problem.shared
        self.local, self.shared = columns[:, independent], columns[0, shared]
        self.coupling = np.append(self.shared, scaled.column[scaled.cells :])
        self.width = len(independent) + len(shared)
        self._copy = scaled.unknowns // scaled.model.size
        self._copy[self.coupling] = -1
        is_basic = self._copy >= 0
        is_basic[self.local] = False
        self.basic = np.flatnonzero(is_basic)
        is_square = len(self.basic) == self.equations == self.count - self.local.size - len(self.coupling)
        if not is_square or (self.local < 0).any() or (scaled.row_lower != scaled.row_upper)[: self.equations].any():
            raise Unsuited
        self.is_output = np.isin(scaled.rows % len(scaled.model.equations), scaled.model.output_rows)  # by equation
        members = np.delete(columns, shared, axis=1)
        #: Each copy's variables, padded with -1.
        self.members = members[:, (members >= 0).any(axis=0)]
        self._number = np.zeros(self.count, int)  # among its kind
        self._number[self.basic] = np.arange(self.equations)
        self._number[self.local] = np.arange(len(independent))
        self._number[self.coupling] = np.arange(len(self.coupling))
        self._lay_out_jacobian(is_basic)
        self._lay_out_hessian()
        self._lay_out_inequalities()

    def _lay_out_jacobian(self, is_basic: np.ndarray) -> None:
        rows, columns = self.scaled.jacobianstructure()
        in_equations = rows < self.equations
        basis, rest = (np.flatnonzero(in_equations & kind[columns]) for kind in (is_basic, ~is_basic))
        self.basis = _Pattern(basis, rows[basis], self._number[columns[basis]], (self.equations, self.equations))
        after_local = np.where(self._copy[columns[rest]] < 0, self.local.shape[1], 0)
        self.nonbasic_columns = rest, rows[rest], self._number[columns[rest]] + after_local

    def _lay_out_hessian(self) -> None:
        """Whole, and in parts: within each copy, across from it to the coupling variables, and between those."""
        one, other = self.scaled.hessianstructure()
        mirrored = np.flatnonzero(one != other)
        entries = np.append(np.arange(len(one)), mirrored)
        one, other = np.append(one, other[mirrored]), np.append(other, one[mirrored])
        first, second, coupling = self._copy[one], self._copy[other], len(self.coupling)
        within, across, between = (first >= 0) & (second >= 0), (first < 0) & (second >= 0), (first < 0) & (second < 0)
        if (first != second)[within].any():
            raise Unsuited
        self.whole = _Pattern(entries, one, other, (self.count, self.count))
        self.within = _Pattern(entries[within], one[within], other[within], (self.count + 1, self.count + 1))
        rows, shape = (second * coupling + self._number[one])[across], (self.scaled.copies * coupling, self.count + 1)
        self.across = _Pattern(entries[across], rows, other[across], shape)
        self.between = entries[between], (self._number[one] * coupling + self._number[other])[between]

    def _lay_out_inequalities(self) -> None:
        """Each link's entries stand in one line, padded with zeros. A bound is a link with one entry."""
        scaled, (rows, columns, entries) = self.scaled, self.scaled.links()
        links, order = len(scaled.link_scale), np.argsort(rows, kind="stable")
        place = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        shape = self.count + links, place.max(initial=0) + 1
        unknowns, factors = np.zeros(shape, int), np.zeros(shape)
        unknowns[: self.count, 0], factors[: self.count, 0] = np.arange(self.count), 1
        cells = self.count + rows[order], place
        unknowns[cells], factors[cells] = columns[order], entries[order]
        copies = np.where(factors != 0, self._copy[unknowns], -1)
        if ((copies >= 0) & (copies != copies.max(axis=1, keepdims=True))).any():
            raise Unsuited
        lower, upper = scaled.bounds()
        ends = np.concatenate([upper, scaled.row_upper[self.equations :], -lower, -scaled.row_lower[self.equations :]])
        is_nonbasic = np.zeros(len(unknowns), bool)
        is_nonbasic[self.local] = is_nonbasic[self.shared] = True
        #: Each inequality's number among the upper bounds of the variables and the links, and then their lower ones.
        self.inequality_numbers = np.flatnonzero(np.isfinite(ends) | np.tile(is_nonbasic, 2))
        #: The bounds of the nonbasic variables. These are there even if infinite, for a trust region.
        self.nonbasic_bounds = np.flatnonzero(np.tile(is_nonbasic, 2)[self.inequality_numbers])
        is_lower, line = np.divmod(self.inequality_numbers, len(unknowns))
        self.inequality_unknowns, self.inequality_factors = unknowns[line], factors[line] * (1 - 2 * is_lower[:, None])
        self.inequality_bounds, self.inequality_copies = ends[self.inequality_numbers], copies.max(axis=1).clip(0)[line]
        self.first_extra, self._ones = self.count - len(scaled.problem.extras), np.ones(shape[1])

    def inequality_values(self, step: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        return (self.inequality_factors[chosen] * step[self.inequality_unknowns[chosen]]) @ self._ones

    def inequality_gradient(self, multipliers: np.ndarray) -> np.ndarray:
        """What the inequalities add to the gradient of the Lagrangian."""
        active = multipliers.nonzero()[0]
        terms = self.inequality_factors[active] * multipliers[active, None]
        return np.bincount(self.inequality_unknowns[active].ravel(), terms.ravel(), self.count)


class Linearised:
    """The reduced space at one point, from the scaled problem's Jacobian there."""

    def __init__(self, space: ReducedSpace, jacobian: np.ndarray) -> None:
        self.space, self._jacobian = space, jacobian
        if not np.isfinite(jacobian.sum()):
            raise Unsuited
        try:
            self._factors = splu(space.basis.of(jacobian), relax=1, panel_size=1)
        except RuntimeError:  # singular
            raise Unsuited from None

    @cached_property
    def _null_space(self) -> np.ndarray:
        """Each variable's derivatives by its copy's local variables and the shared ones. The last row is padding."""
        space, local, (entries, rows, columns) = self.space, self.space.local.shape[1], self.space.nonbasic_columns
        nonbasic_columns = np.zeros((space.equations, space.width), order="F")
        null_space = np.zeros((space.count + 1, space.width))
        nonbasic_columns[rows, columns] = -self._jacobian[entries]
        null_space[space.basic] = self._factors.solve(nonbasic_columns)
        null_space[space.local, np.arange(local)] = null_space[space.shared, np.arange(local, space.width)] = 1
        if not np.abs(null_space).max(initial=0) < _MAX_SENSITIVITY:
            raise Unsuited
        return null_space

    @cached_property
    def _by_copy(self) -> np.ndarray:
        return self._null_space[self.space.members]

    def with_hessian(self, entries: np.ndarray) -> Hessian:
        """From the scaled problem's entries. It lasts until the next is asked for."""
        if not np.isfinite(entries.sum()):
            raise Unsuited
        space, (copies, local), shared = self.space, self.space.local.shape, len(self.space.shared)
        (between, cells), count = space.between, len(space.coupling)
        within = self._by_copy.mT @ (space.within.of(entries) @ self._null_space)[space.members]
        across = (space.across.of(entries) @ self._null_space).reshape(copies, count, space.width)
        coupling = np.bincount(cells, entries[between], count**2).astype(float).reshape(count, count)
        through_shared = across[:, :, local:].sum(axis=0)
        coupling[:, :shared] += through_shared
        coupling[:shared] += through_shared.T
        coupling[:shared, :shared] += within[:, local:, local:].sum(axis=0)
        across[:, :shared, :local] += within[:, local:, :local]
        reduced = ArrowMatrix(within[:, :local, :local], across[:, :, :local].mT, coupling)
        return Hessian(space.whole.of(entries), reduced)

    def normal_step(self, residuals: np.ndarray) -> np.ndarray:
        """Newton's step for the equations, with the nonbasic variables held."""
        change = np.zeros(self.space.count)
        change[self.space.basic] = -self._factors.solve(residuals)
        return change

    def multipliers(self, gradient: np.ndarray) -> np.ndarray:
        """Those of the equations that cancel this gradient in the basic variables."""
        return -self._factors.solve(gradient[self.space.basic], "T")

    def reduced(self, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space, local = self.space, self.space.local.shape[1]
        by_copy, coupling = (gradient[space.members][:, None, :] @ self._by_copy)[:, 0], gradient[space.coupling]
        coupling[: len(space.shared)] += by_copy[:, local:].sum(axis=0)
        return by_copy[:, :local], coupling

    def inequality_rows(self, chosen: np.ndarray) -> Rows:
        space, local = self.space, self.space.local.shape[1]
        unknowns, factors = space.inequality_unknowns[chosen], space.inequality_factors[chosen]
        rows = np.zeros((len(chosen), local + len(space.coupling)))
        rows[:, : space.width] = np.einsum("ij,ijk->ik", factors, self._null_space[unknowns])
        if space.first_extra < space.count:
            extra = np.nonzero(unknowns >= space.first_extra)
            np.add.at(rows, (extra[0], space.width + unknowns[extra] - space.first_extra), factors[extra])
        return Rows(space.inequality_copies[chosen], rows[:, :local], rows[:, local:])

    def change(self, local: np.ndarray, coupling: np.ndarray) -> np.ndarray:
        """Of all variables, for a change of the nonbasic ones."""
        space, change = self.space, np.zeros(self.space.count + 1)
        nonbasic = np.empty((len(local), space.width, 1))
        nonbasic[:, : local.shape[1], 0], nonbasic[:, local.shape[1] :, 0] = local, coupling[: len(space.shared)]
        change[space.members] = (self._by_copy @ nonbasic)[:, :, 0]
        change[space.coupling] = coupling
        return change[:-1]
