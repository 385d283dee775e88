"""The quadratic programme that stands for a fit near one point."""

from dataclasses import dataclass

import numpy as np

from steamfit.solvers.quadratic import Limits, Whitening
from steamfit.solvers.reduced_space import Hessian, Linearised, Unsuited

_STIFFNESS = 1e4  # of a spring, over the greatest curvature
_OVERSTEP = 1e-10  # by which rounding may put a point beyond a limit
_AT_ONCE, _MOST_ROUNDS = 100, 12  # limits that are taken in, beside one for each copy, and how often


@dataclass
class Step:
    """A change of all unknowns and of the equations' multipliers, with the multipliers of the limits."""

    change: np.ndarray
    of_rows: np.ndarray
    of_limits: np.ndarray


class Programme:
    """The curvature need be positive only along the limits that are active.

    Springs hold the step to those that are `held`, which makes it positive across them too, and changes nothing while
    they stay active. Those and the `near` ones are watched, and others are taken in as they are overstepped.
    """

    def __init__(
        self, linear: Linearised, hessian: Hessian, held: np.ndarray, near: np.ndarray, damping: float
    ) -> None:
        self.linear, self.hessian, curvature = linear, hessian, hessian.reduced
        self._springs = np.zeros(len(linear.space.limit_ends))
        if len(held):
            rows = linear.limits(held)
            steepest = max(np.abs(curvature.own).max(initial=1), np.abs(curvature.common).max(initial=1))
            self._springs[held] = _STIFFNESS * steepest / np.maximum(rows.lengths(), 1e-6) ** 2
            curvature = curvature.with_squares(rows, self._springs[held])
        self._whitening, self._active = Whitening(curvature, damping), self._springs > 0
        self._watch(np.concatenate([held, near]))

    def solve(self, slope: np.ndarray, residuals: np.ndarray, room: np.ndarray) -> Step:
        """The step may use up no more than each limit's `room`."""
        linear, space = self.linear, self.linear.space
        restoring = linear.restoring(residuals)
        free = -self._whitening.of_slope(*linear.reduced(slope + self.hessian.whole @ restoring))
        for _ in range(_MOST_ROUNDS):
            watched, whitened, of_limits = self._watched, free.copy(), np.zeros(len(room))
            if len(watched):
                of_limits[watched] = self._hinder(whitened, room[watched] - space.towards_limits(restoring, watched))
            change, self._active = restoring + linear.change(*self._whitening.undone(whitened)), of_limits > 0
            self._left = left = room - space.towards_limits(change)
            left[watched] = np.maximum(left[watched], 0)
            if not left.min() < -_OVERSTEP:
                of_rows = linear.multipliers(slope + self.hessian.whole @ change + space.push(of_limits))
                return Step(change, of_rows, of_limits)
            overstepped = np.flatnonzero(left < -_OVERSTEP)
            worst = overstepped[np.argsort(left[overstepped])[: _AT_ONCE + space.scaled.copies]]
            self._watch(np.concatenate([watched, worst]))
        raise Unsuited

    def _hinder(self, whitened: np.ndarray, room: np.ndarray) -> np.ndarray:
        """Let the springs pull on a step, and the watched limits push it back. Returns their multipliers."""
        limits, springs = self._limits, self._springs[self._watched]
        whitened[limits.columns] += (springs * np.where(springs > 0, room, 0)) @ limits.matrix
        left = room - limits.matrix @ whitened[limits.columns]
        if (multipliers := limits.least_distance(left, self._active[self._watched])) is None:
            raise Unsuited
        whitened[limits.columns] -= multipliers @ limits.matrix
        return multipliers

    def near(self) -> np.ndarray:
        """The limits that the last step reached, and as many again that it nearly reached."""
        active = self._active[self._watched]
        return self._watched[np.argsort(self._left[self._watched] - active)[: 2 * np.count_nonzero(active)]]

    def _watch(self, limits: np.ndarray) -> None:
        self._watched = np.array(sorted(set(limits.tolist())), int)
        if len(limits):
            self._limits: Limits = self._whitening.of_rows(self.linear.limits(self._watched))
