"""Judge the point at which IPOPT stopped on that point's own scale, not on the scale of its start.

An equation's own size is that of its largest term, |derivative * value|. An unknown's own size is its value, but one
near zero needs a floor: the least change that would upset an equation, and at most one SI unit.
"""

from functools import cached_property

import numpy as np

from steamfit.solvers.problem import Outcome, Solution
from steamfit.solvers.scaled import ScaledProblem, Sizes

RESIDUAL_TOLERANCE = 1e-7  # of an equation's largest term
_SMALL_TERMS_TOLERANCE = 1e-6  # the same, where the terms are smaller than is typical
_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-4  # of its floor: an unknown this small may be a zero that IPOPT has not quite reached
_UNSETTLED = 1e-6  # the share of its own size by which an unknown is still off its best
_WIDEST_SPREAD = 1e-6  # between the parts of a cost: beyond it, rounding in the largest exceeds the tolerance
_SAME_SCALE = 100.0  # IPOPT's verdict stands if its scale was within this factor of the point's own


class EndPoint:
    """Arrays have a line for each copy of the model, unless they are by position or by unknown."""

    def __init__(self, scaled: ScaledProblem, outcome: Outcome) -> None:
        self.scaled, self.outcome, self.model = scaled, outcome, scaled.model
        self.by_position = scaled.values(outcome.step)
        self.values = scaled.per_copy(self.by_position)
        self._overshoot, self.jacobian = self._evaluate(self.values)
        self.excess = np.abs(self._overshoot)
        self.terms = self.model.largest_terms(self.jacobian, np.abs(self.values))

    def _evaluate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each row lies above its range (or below, if negative), and the Jacobian. Sets the idle outputs."""
        model, idle = self.model, self.scaled.idle_outputs
        outputs = values[:, model.size - len(model.outputs) :]
        outputs[idle] = 0
        state = self.scaled.evaluator.at(values)
        outputs[idle] = 0 - state.residuals[:, model.output_rows][idle]
        overshoot = state.residuals - np.clip(state.residuals, model.row_lower, model.row_upper)
        overshoot[np.isnan(overshoot)] = np.inf
        overshoot[~self.scaled.imposed] = 0
        return overshoot, state.jacobian.copy()

    @cached_property
    def typical_misfit(self) -> np.ndarray:
        """Each row's excess over the size that its terms typically have."""
        return self.excess / self.model.row_scale(self.jacobian, self.model.scale(self.values))

    @cached_property
    def broken(self) -> np.ndarray:
        """The rows that do not hold."""
        broken = self.excess > RESIDUAL_TOLERANCE * self.terms
        if broken.any():
            broken = self.excess > _SMALL_TERMS_TOLERANCE * self.terms
            if broken.any():
                broken &= False if self._only_noise else self._at_zeros[0]
            broken |= self.typical_misfit > RESIDUAL_TOLERANCE
        return broken

    @property
    def own_misfit(self) -> np.ndarray:
        """Each broken row's excess over its own size."""
        return np.nan_to_num(np.where(self.broken, self.excess / np.fmax(self.terms, self.excess), 0), nan=np.inf)

    @property
    def holds_but_for_rounding(self) -> bool:
        """Rounding in a constant, as in exp(x) - 1 near x = 0, can be large beside every term that varies."""
        floor = np.where(self.scaled.per_copy(self.scaled.column >= 0), self._floor, 0)
        sizes = self.model.row_scale(self.jacobian, np.fmax(np.abs(self.values), floor))
        return bool((self.excess <= _ROUNDING * sizes)[self.broken].all())

    @property
    def _floor(self) -> np.ndarray:
        return np.minimum(self.model.typical, 1.0)

    @property
    def _negligible(self) -> np.ndarray:
        sizes = np.abs(self.values)
        return self.scaled.per_copy(self.scaled.column >= 0) & (sizes > 0) & (sizes < _NEGLIGIBLE * self._floor)

    @property
    def _only_noise(self) -> bool:
        """Whether every row holds, to first order, once the negligible unknowns are zero. It saves `_at_zeros` work."""
        model = self.model
        copy, entry = np.nonzero(self._negligible[:, model.jacobian_columns])
        left, noise = self._overshoot.copy(), self.values[copy, model.jacobian_columns[entry]]
        np.subtract.at(left, (copy, model.jacobian_rows[entry]), self.jacobian[copy, entry] * noise)
        return bool((np.abs(left) <= _SMALL_TERMS_TOLERANCE * self.terms)[self.scaled.imposed].all())

    @cached_property
    def _at_zeros(self) -> tuple[np.ndarray, np.ndarray]:
        """With the unknowns that stand for zero set to zero: the rows that are broken, and those that have terms left.

        The balances of a shut pipe have nothing but noise for terms, and hold once that is taken away. A small value
        that some equation needs is no zero.
        """
        model, zeros = self.model, self._negligible
        each_term = np.abs(self.jacobian * self.values[:, model.jacobian_columns])
        while True:
            excess, terms = self.excess, self.terms
            if zeros.any():
                values = np.where(zeros, 0, self.values)
                overshoot, jacobian = self._evaluate(values)
                excess, terms = np.abs(overshoot), model.largest_terms(jacobian, np.abs(values))
            broken = excess > _SMALL_TERMS_TOLERANCE * terms
            to_blame = each_term >= 0.01 * np.minimum(excess, self.terms)[:, model.jacobian_rows]
            copy, entry = np.nonzero(broken[:, model.jacobian_rows] & to_blame)
            needed = copy, model.jacobian_columns[entry]
            if not zeros[needed].any():
                return broken, (broken | (terms > 0)) & self.scaled.imposed
            zeros[needed] = False

    @cached_property
    def _row_sizes(self) -> np.ndarray:
        """Infinite for a row that says nothing of scale."""
        sizes = np.fmax(self.terms, self.excess)
        return np.where(self._at_zeros[1] & (sizes > 0), sizes, np.inf)

    @cached_property
    def _upsetting(self) -> np.ndarray:
        """By position, the least change that moves some equation by its own size."""
        model, shared = self.model, self.scaled.problem.shared
        changes = self._row_sizes[:, model.jacobian_rows] / np.abs(self.jacobian)
        by_position = np.full(len(self.by_position), np.inf)
        least = self.scaled.per_copy(by_position)
        np.minimum.at(least.T, model.jacobian_columns, np.where(changes > 0, changes, np.inf).T)
        least[:, shared] = least[:, shared].min(axis=0)
        return by_position

    @cached_property
    def sizes(self) -> Sizes:
        """The point's own scale."""
        scaled, step, unknowns = self.scaled, self.outcome.step, self.scaled.unknowns
        if not scaled.has_objective or not len(step):
            magnitude = np.fmax(np.abs(self.by_position), np.minimum(self._upsetting, 1.0))
            return Sizes(magnitude, self._upsetting, scaled.objective_scale)

        floor = np.minimum(scaled.spread(self._floor, scaled.problem.extra_scale), self._upsetting)
        magnitude = np.fmax(np.abs(self.by_position), floor)
        rows, columns = scaled.hessianstructure()
        diagonal = np.where(rows == columns, scaled.hessian(step, self.outcome.row_multipliers, 1.0), 0)
        curvature = np.abs(np.nan_to_num(np.bincount(rows, diagonal, len(step))))
        length = magnitude[unknowns] / scaled.scale[unknowns]
        # What counts as a large change of the scaled objective. Squares are in sigmas wherever they started.
        large = 1.0 if scaled.has_squares else self._size_of_cost(length, curvature) / 10 or 1.0
        # A tiny guess must not hide that a longer step would lower the objective.
        reach = np.minimum(self._upsetting[unknowns], scaled.scale[unknowns] * np.sqrt(large / curvature))
        magnitude[unknowns] = np.fmax(magnitude[unknowns], np.minimum(reach, 1.0))
        return Sizes(magnitude, self._upsetting, scaled.objective_scale / large)

    def _size_of_cost(self, length: np.ndarray, curvature: np.ndarray) -> float:
        """The most that one unknown changes it over its own `length`; less, if that would hide another's slope."""
        slope = np.abs(np.nan_to_num(self.scaled.gradient(self.outcome.step)))
        changes = np.maximum(slope * length, curvature * length**2)
        left = self._slope_left * length + self._barrier_left()[: 2 * len(length)].reshape(2, -1).sum(axis=0)
        unsettled = (slope > 0) & (curvature > 0) & (left > _UNSETTLED * changes)
        return float(max(changes[unsettled].min(initial=changes.max()), _WIDEST_SPREAD * changes.max()))

    @cached_property
    def _slope_left(self) -> np.ndarray:
        """By unknown, the slope of the scaled objective that no equation or bound takes up."""
        outcome = self.outcome
        slope = self.scaled.lagrangian_gradient(outcome.step, outcome.row_multipliers)
        return np.abs(slope + outcome.upper_multipliers - outcome.lower_multipliers)

    def stationary(self, tolerance: float) -> bool:
        """Whether IPOPT's test of optimality would be passed on the point's own scale too."""
        scaled, unknowns = self.scaled, self.scaled.unknowns
        if not scaled.has_objective or not len(unknowns):
            return True

        def growth(magnitude: np.ndarray) -> np.ndarray:
            return (np.minimum(magnitude, scaled.widest) / scaled.scale)[unknowns]

        at_most = growth(np.fmax(np.abs(self.by_position), 1.0))
        if scaled.has_squares and at_most.max() < _SAME_SCALE:
            return True
        slope = self._slope_left
        if scaled.has_squares and (slope * at_most)[at_most >= _SAME_SCALE].max() < tolerance:
            return True

        sharper = self.sizes.objective_scale / scaled.objective_scale
        factor = growth(self.sizes.magnitude) * sharper
        if ((factor >= _SAME_SCALE) & (slope * factor > tolerance)).any():
            return False
        return sharper < _SAME_SCALE or self._barrier_left().max() * sharper < tolerance

    def _barrier_left(self) -> np.ndarray:
        """Push times distance of each lower bound, upper bound and row. It is zero once the barrier has faded."""
        scaled, outcome = self.scaled, self.outcome
        (lower, upper), rows = scaled.bounds(), scaled.constraints(outcome.step)
        slack = np.minimum(rows - scaled.row_lower, scaled.row_upper - rows)
        gaps = np.concatenate([outcome.step - lower, upper - outcome.step, slack])
        pushes = np.concatenate([outcome.lower_multipliers, outcome.upper_multipliers, outcome.row_multipliers])
        return np.where(np.isfinite(gaps), np.abs(pushes * gaps), 0)

    @property
    def badly_scaled(self) -> bool:
        """Whether the scale on which IPOPT worked was so far from this point's own as to explain a failure."""
        if not (np.isfinite(self.excess).all() and np.isfinite(self.by_position[self.scaled.unknowns]).all()):
            return False
        grown = (np.abs(self.by_position) > 1e3 * self.scaled.magnitude)[self.scaled.unknowns]
        decades = np.abs(np.log10(self._row_sizes.ravel() / self.scaled.row_scale))
        if grown.any() or (decades[np.isfinite(decades)] > 6).any():
            return True
        # A cost that started at its least had no slope by which to scale it.
        return not self.broken.any() and self.sizes.objective_scale * _SAME_SCALE < self.scaled.objective_scale

    @cached_property
    def at_bound(self) -> np.ndarray:
        """By position: 1 at the upper bound, -1 at the lower, else 0."""
        scaled, unknowns = self.scaled, self.scaled.unknowns
        values = self.by_position[unknowns]
        below, above = values - scaled.lower[unknowns], scaled.upper[unknowns] - values
        near, gap = 1e-6 * scaled.magnitude[unknowns], np.minimum(below, above)
        if ((gap < near) & (gap > 1e-3 * np.abs(values))).any():  # near zero, or merely small
            near = np.minimum(near, 1e-3 * self._upsetting[unknowns])
        at_bound = np.zeros(len(self.by_position), int)
        at_bound[unknowns] = (above < near).astype(int) - (below < near)
        return at_bound

    def solution(self) -> Solution:
        scaled, outcome, count = self.scaled, self.outcome, len(self.scaled.rows)
        multipliers = outcome.row_multipliers / scaled.objective_scale
        of_rows, of_bounds = np.zeros(self.excess.size), np.zeros(len(self.by_position))
        of_rows[scaled.rows] = multipliers[:count] / scaled.row_scale[scaled.rows]
        of_bounds[scaled.unknowns] = outcome.upper_multipliers - outcome.lower_multipliers
        return Solution(
            values=self.values,
            extras=self.by_position[scaled.cells :],
            jacobian=self.jacobian,
            objective=scaled.objective(outcome.step) / scaled.objective_scale,
            row_multipliers=of_rows.reshape(self.excess.shape),
            link_multipliers=multipliers[count:] / scaled.link_scale,
            bound_multipliers=of_bounds / scaled.scale / scaled.objective_scale,
            at_bound=self.at_bound,
            iterations=outcome.iterations,
            seconds=outcome.seconds,
        )
