"""A scaled problem in its independent unknowns alone. Through the linearised equations, all others follow them.

Each copy of the model has independent unknowns of its *own*. The shared values and the extras are *common*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from steamfit.solvers.quadratic import Curvature, Rows
from steamfit.solvers.scaled import ScaledProblem

_MOST_LINKS = 800  # with more, a barrier finds the active ones sooner
_STEEPEST = 1e7  # a follower that moves this much with an independent unknown shows that the split does not suit


class Unsuited(Exception):
    """The problem has not this form, or not at this point."""


@dataclass
class Hessian:
    """Of the Lagrangian."""

    whole: sparse.csc_array
    reduced: Curvature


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
    """What depends on the problem's structure alone. Indices count its unknowns.

    The *limits* are the bounds and the links, each as a linear function that must not exceed a number.
    """

    def __init__(self, scaled: ScaledProblem) -> None:
        if (independent := scaled.problem.independent) is None or scaled.problem.loss or not scaled.has_squares:
            raise Unsuited
        if len(scaled.link_scale) > _MOST_LINKS:
            raise Unsuited
        self.scaled, self.count, self.equations = scaled, len(scaled.unknowns), len(scaled.rows)
        columns, shared = scaled.per_copy(scaled.column), scaled.problem.shared
        self.own, self.shared = columns[:, independent], columns[0, shared]
        self.common = np.append(self.shared, scaled.column[scaled.cells :])
        self.width = len(independent) + len(shared)
        self._copy = scaled.unknowns // scaled.model.size
        self._copy[self.common] = -1
        follows = self._copy >= 0
        follows[self.own] = False
        self.followers = np.flatnonzero(follows)
        is_square = len(self.followers) == self.equations == self.count - self.own.size - len(self.common)
        if not is_square or (self.own < 0).any() or (scaled.row_lower != scaled.row_upper)[: self.equations].any():
            raise Unsuited
        self.is_output = np.isin(scaled.rows % len(scaled.model.equations), scaled.model.output_rows)  # by equation
        members = np.delete(columns, shared, axis=1)
        #: Each copy's unknowns, padded with -1.
        self.members = members[:, (members >= 0).any(axis=0)]
        self._number = np.zeros(self.count, int)  # among its kind
        self._number[self.followers] = np.arange(self.equations)
        self._number[self.own] = np.arange(len(independent))
        self._number[self.common] = np.arange(len(self.common))
        self._lay_out_jacobian(follows)
        self._lay_out_hessian()
        self._lay_out_limits()

    def _lay_out_jacobian(self, follows: np.ndarray) -> None:
        rows, columns = self.scaled.jacobianstructure()
        square, side = (np.flatnonzero((rows < self.equations) & kind[columns]) for kind in (follows, ~follows))
        self.square = _Pattern(square, rows[square], self._number[columns[square]], (self.equations, self.equations))
        after_own = np.where(self._copy[columns[side]] < 0, self.own.shape[1], 0)
        self.side = side, rows[side], self._number[columns[side]] + after_own

    def _lay_out_hessian(self) -> None:
        """Whole, and in parts: within each copy, across from it to the common unknowns, and between those."""
        one, other = self.scaled.hessianstructure()
        mirrored = np.flatnonzero(one != other)
        entries = np.append(np.arange(len(one)), mirrored)
        one, other = np.append(one, other[mirrored]), np.append(other, one[mirrored])
        first, second, common = self._copy[one], self._copy[other], len(self.common)
        within, across, between = (first >= 0) & (second >= 0), (first < 0) & (second >= 0), (first < 0) & (second < 0)
        if (first != second)[within].any():
            raise Unsuited
        self.whole = _Pattern(entries, one, other, (self.count, self.count))
        self.within = _Pattern(entries[within], one[within], other[within], (self.count + 1, self.count + 1))
        rows, shape = (second * common + self._number[one])[across], (self.scaled.copies * common, self.count + 1)
        self.across = _Pattern(entries[across], rows, other[across], shape)
        self.between = entries[between], (self._number[one] * common + self._number[other])[between]

    def _lay_out_limits(self) -> None:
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
        drives = np.zeros(len(unknowns), bool)
        drives[self.own] = drives[self.shared] = True
        #: Each limit's number among the upper ends of the unknowns and the links, and then their lower ends.
        self.limit_numbers = np.flatnonzero(np.isfinite(ends) | np.tile(drives, 2))
        #: The limits of the unknowns that drive the model. These are there even if infinite, for a trust region.
        self.driving_limits = np.flatnonzero(np.tile(drives, 2)[self.limit_numbers])
        is_lower, line = np.divmod(self.limit_numbers, len(unknowns))
        self.limit_unknowns, self.limit_factors = unknowns[line], factors[line] * (1 - 2 * is_lower[:, None])
        self.limit_ends, self.limit_copies = ends[self.limit_numbers], copies.max(axis=1).clip(0)[line]
        self.first_extra, self._ones = self.count - len(scaled.problem.extras), np.ones(shape[1])

    def towards_limits(self, step: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        return (self.limit_factors[chosen] * step[self.limit_unknowns[chosen]]) @ self._ones

    def push(self, multipliers: np.ndarray) -> np.ndarray:
        """What the limits add to the slope of the Lagrangian."""
        active = multipliers.nonzero()[0]
        pushes = self.limit_factors[active] * multipliers[active, None]
        return np.bincount(self.limit_unknowns[active].ravel(), pushes.ravel(), self.count)


class Linearised:
    """The reduced space at one point, from the scaled problem's Jacobian there."""

    def __init__(self, space: ReducedSpace, jacobian: np.ndarray) -> None:
        self.space, self._jacobian = space, jacobian
        if not np.isfinite(jacobian.sum()):
            raise Unsuited
        try:
            self._factors = splu(space.square.of(jacobian), relax=1, panel_size=1)
        except RuntimeError:  # singular
            raise Unsuited from None

    @cached_property
    def _moves(self) -> np.ndarray:
        """How each unknown moves with its copy's own unknowns and the shared ones. The last line is for padding."""
        space, own, (entries, rows, columns) = self.space, self.space.own.shape[1], self.space.side
        side, moves = np.zeros((space.equations, space.width), order="F"), np.zeros((space.count + 1, space.width))
        side[rows, columns] = -self._jacobian[entries]
        moves[space.followers] = self._factors.solve(side)
        moves[space.own, np.arange(own)] = moves[space.shared, np.arange(own, space.width)] = 1
        if not np.abs(moves).max(initial=0) < _STEEPEST:
            raise Unsuited
        return moves

    @cached_property
    def _by_copy(self) -> np.ndarray:
        return self._moves[self.space.members]

    def with_hessian(self, entries: np.ndarray) -> Hessian:
        """From the scaled problem's entries. It lasts until the next is asked for."""
        if not np.isfinite(entries.sum()):
            raise Unsuited
        space, (copies, own), shared = self.space, self.space.own.shape, len(self.space.shared)
        (between, cells), count = space.between, len(space.common)
        within = self._by_copy.mT @ (space.within.of(entries) @ self._moves)[space.members]
        across = (space.across.of(entries) @ self._moves).reshape(copies, count, space.width)
        common = np.bincount(cells, entries[between], count**2).astype(float).reshape(count, count)
        through_shared = across[:, :, own:].sum(axis=0)
        common[:, :shared] += through_shared
        common[:shared] += through_shared.T
        common[:shared, :shared] += within[:, own:, own:].sum(axis=0)
        across[:, :shared, :own] += within[:, own:, :own]
        return Hessian(space.whole.of(entries), Curvature(within[:, :own, :own], across[:, :, :own].mT, common))

    def restoring(self, residuals: np.ndarray) -> np.ndarray:
        """Newton's step for the equations, with the independent unknowns held."""
        change = np.zeros(self.space.count)
        change[self.space.followers] = -self._factors.solve(residuals)
        return change

    def multipliers(self, slope: np.ndarray) -> np.ndarray:
        """Those of the equations that take up this slope in the followers."""
        return -self._factors.solve(slope[self.space.followers], "T")

    def reduced(self, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        space, own = self.space, self.space.own.shape[1]
        by_copy, common = (slope[space.members][:, None, :] @ self._by_copy)[:, 0], slope[space.common]
        common[: len(space.shared)] += by_copy[:, own:].sum(axis=0)
        return by_copy[:, :own], common

    def limits(self, chosen: np.ndarray) -> Rows:
        space, own = self.space, self.space.own.shape[1]
        unknowns, factors = space.limit_unknowns[chosen], space.limit_factors[chosen]
        rows = np.zeros((len(chosen), own + len(space.common)))
        rows[:, : space.width] = np.einsum("ij,ijk->ik", factors, self._moves[unknowns])
        if space.first_extra < space.count:
            extra = np.nonzero(unknowns >= space.first_extra)
            np.add.at(rows, (extra[0], space.width + unknowns[extra] - space.first_extra), factors[extra])
        return Rows(space.limit_copies[chosen], rows[:, :own], rows[:, own:])

    def change(self, own: np.ndarray, common: np.ndarray) -> np.ndarray:
        """Of all unknowns, for one of the independent ones."""
        space, change = self.space, np.zeros(self.space.count + 1)
        driving = np.empty((len(own), space.width, 1))
        driving[:, : own.shape[1], 0], driving[:, own.shape[1] :, 0] = own, common[: len(space.shared)]
        change[space.members] = (self._by_copy @ driving)[:, :, 0]
        change[space.common] = common
        return change[:-1]
