"""The quadratic subproblem of one SQP step, in the reduced space.

Its step is a normal step, which meets the linearised equations, plus a step in their null space: see Nocedal and
Wright, Numerical Optimization, chapters 16 and 18.
"""

from dataclasses import dataclass

import numpy as np

from steamfit.solvers.quadratic import Inequalities, Whitening
from steamfit.solvers.reduced_space import Hessian, Linearised, Unsuited

_PENALTY = 1e4  # over the reduced Hessian's largest entry
_FEASIBILITY_TOLERANCE = 1e-10  # by which rounding may put a point beyond a bound
_AT_ONCE, _MOST_ROUNDS = 100, 12  # additions to the working set, beside one for each copy, and how often


@dataclass
class Step:
    """A change of all variables and of the equations' multipliers, with the multipliers of the inequalities."""

    change: np.ndarray
    equality_duals: np.ndarray
    inequality_duals: np.ndarray


class Subproblem:
    """The reduced Hessian need be positive definite only in the null space of the active inequalities.

    A quadratic penalty on the slacks of the `penalised` ones makes it so in all directions, as in an augmented
    Lagrangian, and changes nothing while they stay active. The working set starts with those and the `nearly_active`
    ones, and others are added as they are violated.
    """

    def __init__(
        self, linear: Linearised, hessian: Hessian, penalised: np.ndarray, nearly_active: np.ndarray, damping: float
    ) -> None:
        self.linear, self.hessian, curvature = linear, hessian, hessian.reduced
        self._penalties = np.zeros(len(linear.space.inequality_bounds))
        if len(penalised):
            rows = linear.inequality_rows(penalised)
            largest = max(np.abs(curvature.local).max(initial=1), np.abs(curvature.coupling).max(initial=1))
            self._penalties[penalised] = _PENALTY * largest / np.maximum(rows.lengths(), 1e-6) ** 2
            curvature = curvature.with_squares(rows, self._penalties[penalised])
        self._whitening, self._active = Whitening(curvature, damping), self._penalties > 0
        self._use_working_set(np.concatenate([penalised, nearly_active]))

    def solve(self, gradient: np.ndarray, residuals: np.ndarray, slack: np.ndarray) -> Step:
        """The step may use up no more than each inequality's `slack`."""
        linear, space = self.linear, self.linear.space
        normal_step = linear.normal_step(residuals)
        unconstrained = -self._whitening.whiten_gradient(*linear.reduced(gradient + self.hessian.whole @ normal_step))
        for _ in range(_MOST_ROUNDS):
            working_set, whitened, inequality_duals = self._working_set, unconstrained.copy(), np.zeros(len(slack))
            if len(working_set):
                working_slack = slack[working_set] - space.inequality_values(normal_step, working_set)
                inequality_duals[working_set] = self._project(whitened, working_slack)
            change = normal_step + linear.change(*self._whitening.unwhiten(whitened))
            self._active = inequality_duals > 0
            self._new_slack = new_slack = slack - space.inequality_values(change)
            new_slack[working_set] = np.maximum(new_slack[working_set], 0)
            if not new_slack.min() < -_FEASIBILITY_TOLERANCE:
                equality_duals = linear.multipliers(
                    gradient + self.hessian.whole @ change + space.inequality_gradient(inequality_duals)
                )
                return Step(change, equality_duals, inequality_duals)
            violated = np.flatnonzero(new_slack < -_FEASIBILITY_TOLERANCE)
            worst = violated[np.argsort(new_slack[violated])[: _AT_ONCE + space.scaled.copies]]
            self._use_working_set(np.concatenate([working_set, worst]))
        raise Unsuited

    def _project(self, whitened: np.ndarray, slack: np.ndarray) -> np.ndarray:
        """Add the penalties' term to a step, and project it on the working set. Returns that set's multipliers."""
        inequalities, penalties = self._inequalities, self._penalties[self._working_set]
        whitened[inequalities.columns] += (penalties * np.where(penalties > 0, slack, 0)) @ inequalities.matrix
        new_slack = slack - inequalities.matrix @ whitened[inequalities.columns]
        if (multipliers := inequalities.least_distance(new_slack, self._active[self._working_set])) is None:
            raise Unsuited
        whitened[inequalities.columns] -= multipliers @ inequalities.matrix
        return multipliers

    def nearly_active(self) -> np.ndarray:
        """The last step's active set, and as many again of those with the least slack."""
        active = self._active[self._working_set]
        order = np.argsort(self._new_slack[self._working_set] - active)
        return self._working_set[order[: 2 * np.count_nonzero(active)]]

    def _use_working_set(self, chosen: np.ndarray) -> None:
        self._working_set = np.array(sorted(set(chosen.tolist())), int)
        if len(chosen):
            self._inequalities: Inequalities = self._whitening.whiten_rows(
                self.linear.inequality_rows(self._working_set)
            )
