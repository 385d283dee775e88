"""Reduced-space sequential quadratic programming (SQP), to bring a fit to its answer before IPOPT starts.

It is an active-set method with a box trust region on the nonbasic variables, an l1 merit function and second-order
corrections: see Nocedal and Wright, Numerical Optimization, chapters 15 and 18. Unlike theirs, it accepts any decrease
of the merit function, and near feasibility one of the Lagrangian too.

A plant has hundreds of variables and few degrees of freedom, so these steps cost little, and unlike a barrier method's
they lose nothing to bounds. They give up at any trouble, and what they find counts only once IPOPT has confirmed it.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from steamfit.solvers.engines import Multipliers
from steamfit.solvers.model import State
from steamfit.solvers.reduced_space import Hessian, Linearised, ReducedSpace, Unsuited
from steamfit.solvers.scaled import ScaledProblem
from steamfit.solvers.subproblem import Step, Subproblem

_MOST_TRIALS = 100
_MOST_ACTIVE_SETS, _MOST_CORRECTIONS, _MOST_RESTORATIONS = 3, 4, 3  # in one trial
_FIRST_DAMPING, _LEAST_DAMPING, _HIGH_DAMPING = 1e-4, 1e-10, 0.1
_LINEAR_RADIUS, _MAX_RADIUS, _SHORT_RADIUS, _MIN_RADIUS = 8.0, 1.0, 1e-3, 1e-7  # of the trust region
_EXACT_HESSIAN_BELOW, _NEARLY_FEASIBLE, _FEASIBLE = 1e-2, 1e-3, 1e-9  # scaled residuals
_STEP_TOLERANCE = 1e-10
_FAST_CONTRACTION = 0.1  # the ratio of a correction to the one before it
_ROUNDING = 1e-11  # of the objective
_MARGIN = 0.8  # of IPOPT's tolerances
_BOUND_PUSH = 2e-14  # IPOPT moves a start that is nearer to a bound, and the model would be evaluated once more


def converged(
    scaled: ScaledProblem, warm: bool, tolerance: float, row_tolerance: float
) -> tuple[np.ndarray, Multipliers] | None:
    """The step to a stationary point, and its multipliers. `warm` says that the start is near it."""
    with suppress(Unsuited):
        search = _Search(ReducedSpace(scaled), warm and scaled.copies == 1)  # of many copies, some are far
        search.converge(tolerance, row_tolerance)
        return search.step, search.multipliers()
    return None


def approached(scaled: ScaledProblem, gain: float) -> tuple[np.ndarray, Multipliers] | None:
    """The same for a point from which the scaled objective has about `gain` left to fall."""
    with suppress(Unsuited):
        search = _Search(ReducedSpace(scaled), warm=False)
        search.approach(gain)
        return search.step, search.multipliers()
    return None


class _Trial(NamedTuple):
    """A step within the trust region, before and after its second-order corrections."""

    subproblem: Subproblem
    uncorrected: Step
    corrected: Step
    end: np.ndarray
    inequality_duals: np.ndarray  # without those of the trust region's boundary
    converges_fast: bool


class _Search:
    """`step` leads from the start. No nonbasic variable moves at once by more than `radius` times its size."""

    def __init__(self, space: ReducedSpace, warm: bool) -> None:
        self.space, self.scaled, self._warm = space, space.scaled, warm
        self.radius, self._trials = _MAX_RADIUS, 0
        self.equality_duals, self.inequality_duals = np.zeros(space.equations), np.zeros(len(space.inequality_bounds))
        self._nearly_active = np.zeros(0, int)
        self._reusable: Subproblem | None = None  # for one more step, if its corrections converged fast
        # A linear objective, as that of a minimax, would lead the first step to infinity.
        self._damping = _FIRST_DAMPING if np.any(self.scaled.problem.objective.slope) else _LEAST_DAMPING
        lower, upper = self.scaled.bounds()
        self._lower = lower + _BOUND_PUSH * np.clip(np.abs(lower), 1, 1e30)
        self._upper = upper - _BOUND_PUSH * np.clip(np.abs(upper), 1, 1e30)
        self._nonbasic = space.inequality_unknowns[space.nonbasic_bounds, 0]
        # The last step's predicted reduction, and what a radius of one might add to it.
        self._predicted = self._beyond_radius = 0.0
        self._move_to(np.zeros(space.count))

    def converge(self, tolerance: float, row_tolerance: float) -> None:
        while True:
            self._advance()
            gradient = self._gradient + self.space.inequality_gradient(self.inequality_duals)
            active = self.inequality_duals.nonzero()[0]
            complementarity = np.abs(self._slack[active] * self.inequality_duals[active]).max(initial=0)
            kkt_error = max(np.abs(gradient).max(), complementarity)
            if kkt_error < _MARGIN * tolerance:
                if self._infeasibility < _MARGIN * row_tolerance:
                    return
                self.radius = min(self.radius, _SHORT_RADIUS)

    def approach(self, gain: float) -> None:
        """Until nearly feasible, with an actual reduction that is below `gain` or just as predicted."""
        while True:
            before = self._objective
            self._advance()
            actual = before - self._objective
            was_cut_short = np.isinf(self._predicted)
            remaining = min(abs(actual), abs(actual - self._predicted) + self._beyond_radius)
            if self._infeasibility < _NEARLY_FEASIBLE and remaining < gain and not was_cut_short:
                return

    def multipliers(self) -> Multipliers:
        space = self.space
        ends = np.zeros((2, space.count + len(self.scaled.link_scale)))
        ends.ravel()[space.inequality_numbers] = self.inequality_duals
        return (
            np.append(self.equality_duals, (ends[0] - ends[1])[space.count :]),
            ends[1, : space.count],
            ends[0, : space.count],
        )

    def _move_to(self, step: np.ndarray) -> None:
        scaled, self.step = self.scaled, step
        self._objective, self._residuals = scaled.objective(step), self._residuals_at(step)
        self._gradient, self._slack = self._gradient_at(step, self.equality_duals), self._slack_at(step)
        self._infeasibility = max(np.abs(self._residuals).max(), -self._slack.min())
        positions = scaled.unknowns[self._nonbasic]
        self._sizes = np.fmax(scaled.magnitude, np.abs(scaled.values(step)))[positions] / scaled.scale[positions]

    def _advance(self) -> None:
        """Take one step, in a trust region that shrinks until the step is accepted."""
        with suppress(Unsuited):
            if (reusable := self._reusable) and self._accept(self._trial(reusable, self._trust_region_slack())):
                self._reusable = None
                return
        linear = Linearised(self.space, self.scaled.jacobian(self.step))
        hessian = self._hessian(linear)
        while self._trials < _MOST_TRIALS and self.radius > _MIN_RADIUS:
            self._trials += 1
            try:
                trial = self._active_set_trial(linear, hessian)
            except Unsuited:  # too many inequalities are in the way, which a shorter step may not meet
                if self._damping >= _HIGH_DAMPING:
                    raise
                self.radius, self._damping = self.radius / 4, _HIGH_DAMPING
                continue
            if self._accept(trial) or self._accept_up_to_kink(trial):
                return
            self.radius = min(self._length(trial), self.radius) / 4
        raise Unsuited

    def _hessian(self, linear: Linearised) -> Hessian:
        """Far from the answer the multipliers mean little, and Gauss-Newton's step is the safer one."""
        equality_duals = np.zeros(len(self.equality_duals))
        if np.abs(self._residuals).max() < _EXACT_HESSIAN_BELOW and (self._trials or self._warm):
            equality_duals = self.equality_duals if self._trials else linear.multipliers(self._gradient)
        return linear.with_hessian(self.scaled.hessian(self.step, equality_duals, 1.0))

    def _trust_region_slack(self) -> np.ndarray:
        """The slack of each inequality, within the trust region."""
        slack, nonbasic = self._slack.copy(), self.space.nonbasic_bounds
        slack[nonbasic] = np.minimum(slack[nonbasic], self.radius * self._sizes)
        return slack

    def _active_set_trial(self, linear: Linearised, hessian: Hessian) -> _Trial:
        """Solve the subproblem again until each penalised inequality stays in the active set."""
        slack, inequality_duals = self._trust_region_slack(), self.inequality_duals
        for _ in range(_MOST_ACTIVE_SETS):
            penalised = (inequality_duals * (slack == self._slack)).nonzero()[0]
            subproblem = Subproblem(linear, hessian, penalised, self._nearly_active, self._damping)
            uncorrected = subproblem.solve(self._gradient, self._residuals, slack)
            if uncorrected.inequality_duals[penalised].all():
                break
            inequality_duals, self._nearly_active = uncorrected.inequality_duals, subproblem.nearly_active()
        return self._trial(subproblem, slack, uncorrected)

    def _trial(self, subproblem: Subproblem, slack: np.ndarray, uncorrected: Step | None = None) -> _Trial:
        """The second-order corrections reuse the factorisation, and take the steam tables as polynomials."""
        found = uncorrected = uncorrected or subproblem.solve(self._gradient, self._residuals, slack)
        residuals, sizes = self._residuals, [np.abs(uncorrected.change).max()]
        while len(sizes) <= _MOST_CORRECTIONS and sizes[-1] > _STEP_TOLERANCE:
            step = self._clipped(self.step + found.change)
            state = self._approximate_state(step)
            gradient = self._gradient_at(step, self.equality_duals + found.equality_duals, state)
            gradient = gradient - subproblem.hessian.whole @ found.change
            new_residuals = self._residuals_at(step, state)
            if not (np.abs(new_residuals).max() < 1 and np.isfinite(gradient.sum())):
                break
            better, residuals = subproblem.solve(gradient, residuals + new_residuals, slack), residuals + new_residuals
            better.equality_duals += found.equality_duals
            sizes.append(np.abs(better.change - found.change).max())
            if sizes[-1] > sizes[-2]:
                break
            found = better
            if sizes[-1] > 0.8 * sizes[-2] or sizes[-1] < 0.01 * sizes[0] ** 2:
                break
        self._nearly_active = subproblem.nearly_active()
        end = self._clipped(self.step + found.change)
        converges_fast = sizes[-1] < sizes[0] * _FAST_CONTRACTION ** (len(sizes) - 1)
        if not converges_fast and np.abs(found.change).max() > _SHORT_RADIUS:
            end = self._restore_feasibility(subproblem.linear, end)
        inequality_duals = found.inequality_duals * (slack == self._slack)
        return _Trial(subproblem, uncorrected, found, end, inequality_duals, converges_fast)

    def _accept(self, trial: _Trial) -> bool:
        """If it reduces the merit function."""
        subproblem, uncorrected, found = trial.subproblem, trial.uncorrected, trial.corrected
        step = self._with_outputs(subproblem.linear, trial.end)
        if not self._reduces_merit(step, self.equality_duals + uncorrected.equality_duals, trial.inequality_duals):
            return False
        change = uncorrected.change
        self._predicted = -change @ (self.scaled.gradient(self.step) + subproblem.hessian.whole @ change / 2)
        boundary_duals = found.inequality_duals - trial.inequality_duals
        self._beyond_radius = boundary_duals[self.space.nonbasic_bounds] @ self._sizes
        before, length = self._objective, self._length(trial)
        self.equality_duals, self.inequality_duals = self.equality_duals + found.equality_duals, trial.inequality_duals
        self._move_to(step)
        self._reusable = subproblem if trial.converges_fast and self._damping == _LEAST_DAMPING else None
        # A leak that opens from nothing has a long way to go for its size, and that way is linear.
        as_predicted = abs(before - self._objective - self._predicted) < 0.1 * self._predicted
        is_linear = self._infeasibility < _NEARLY_FEASIBLE and as_predicted
        growth = 8 if is_linear or self._infeasibility < _FEASIBLE else 2
        self.radius = min(max(self.radius, growth * length), _LINEAR_RADIUS if is_linear else _MAX_RADIUS)
        self._damping = max(self._damping / 10, _LEAST_DAMPING)
        return True

    def _accept_up_to_kink(self, trial: _Trial) -> bool:
        """Part of a step that crossed a kink, as at a dew line. Only from its rounded corner can steps follow it."""
        change, equality_duals = trial.corrected.change, self.equality_duals + trial.uncorrected.equality_duals
        (rows, columns), new_residuals = self.scaled.jacobianstructure(), self._residuals_at(trial.end)
        # The residual with the largest penalty is taken as zero up to the kink, and as linear from there.
        row = np.argmax(np.abs(new_residuals * equality_duals))
        derivative = (self.scaled.jacobian(trial.end) * change[columns])[rows == row].sum() + self._residuals[row]
        if not 0 < (share := 1 - new_residuals[row] / derivative) < 0.95:
            return False
        inequality_duals = self.inequality_duals + share * (trial.inequality_duals - self.inequality_duals)
        step = self._with_outputs(trial.subproblem.linear, self._clipped(self.step + share * change))
        if not self._reduces_merit(step, equality_duals, inequality_duals):
            return False
        self.radius = min(self._length(trial), self.radius) / 2
        self.equality_duals = self.equality_duals + share * trial.corrected.equality_duals
        self.inequality_duals, self._reusable = inequality_duals, None
        self._predicted = np.inf
        self._move_to(step)
        return True

    def _with_outputs(self, linear: Linearised, step: np.ndarray) -> np.ndarray:
        """Outputs are explicit, and so are set exactly at no cost. A temperature's kink then cannot flatter a step."""
        return self._clipped(step + linear.normal_step(self.space.is_output * self._residuals_at(step)))

    def _length(self, trial: _Trial) -> float:
        return np.abs(trial.corrected.change[self._nonbasic] / self._sizes).max()

    def _restore_feasibility(self, linear: Linearised, step: np.ndarray) -> np.ndarray:
        """Chord steps towards the equations, with the last Jacobian and the steam tables' polynomials."""
        best, least = step, np.inf
        for _ in range(_MOST_RESTORATIONS):
            new_residuals = self._residuals_at(step, self._approximate_state(step))
            if not (worst := np.abs(new_residuals).max()) < least:
                return best
            best, least, step = step, worst, self._clipped(step + linear.normal_step(new_residuals))
        return step

    def _reduces_merit(self, step: np.ndarray, equality_duals: np.ndarray, inequality_duals: np.ndarray) -> bool:
        """The l1 merit function, with a penalty for each equation; or, if nearly feasible, the Lagrangian."""
        before, new_residuals, slack = self._residuals, self._residuals_at(step), self._slack_at(step)
        rise = self.scaled.objective(step) - self._objective - _ROUNDING * (1 + abs(self._objective))
        added_violation = (np.minimum(self._slack, 0) - np.minimum(slack, 0)).sum()
        penalties = 2 * np.abs(equality_duals) + 0.01 * np.abs(equality_duals).max()
        added_penalty = penalties @ (np.abs(new_residuals) - np.abs(before))
        if rise + added_penalty + 2 * inequality_duals.max() * added_violation < 0:
            return True
        inequality_term = inequality_duals @ self.space.inequality_values(step - self.step)
        lagrangian_rise = rise + equality_duals @ (new_residuals - before) + inequality_term
        return np.abs(new_residuals).max() < _NEARLY_FEASIBLE and lagrangian_rise < 0

    def _gradient_at(self, step: np.ndarray, equality_duals: np.ndarray, state: State | None = None) -> np.ndarray:
        """Of the Lagrangian, without the inequalities."""
        link_duals = np.zeros(len(self.scaled.link_scale))
        return self.scaled.lagrangian_gradient(step, np.concatenate([equality_duals, link_duals]), state)

    def _residuals_at(self, step: np.ndarray, state: State | None = None) -> np.ndarray:
        return (self.scaled.constraints(step, state) - self.scaled.row_lower)[: self.space.equations]

    def _slack_at(self, step: np.ndarray) -> np.ndarray:
        return self.space.inequality_bounds - self.space.inequality_values(step)

    def _approximate_state(self, step: np.ndarray) -> State:
        return self.scaled.evaluator.near(self.scaled.values(step)[: self.scaled.cells])

    def _clipped(self, step: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(step, self._lower), self._upper)
