"""The quadratic programme that stands for a fit near one point."""

from dataclasses import dataclass

import numpy as np

from steamfit.solvers.quadratic import Curvature, Whitening, least_distance
from steamfit.solvers.reduced_space import Hessian, Linearised, Unsuited

_STIFFNESS = 1e4  # of a spring, over the greatest curvature
_OVERSTEP = 1e-10  # by which rounding may put a point beyond a limit
_AT_ONCE, _MOST_ROUNDS = 100, 6  # limits that are taken in, beside one for each copy, and how often


@dataclass
class Step:
    """A change of all unknowns, with the multipliers of the equations and of the limits."""

    change: np.ndarray
    of_rows: np.ndarray
    of_limits: np.ndarray
    near: np.ndarray  # the limits that it reaches or nearly reaches


class Programme:
    """A step may use up no more than each limit's `room`.

    The curvature need be positive only along the limits that are active. Springs hold the step to those that are
    `held`, which makes it positive across them too, and changes nothing while they stay active.
    """

    def __init__(
        self,
        linear: Linearised,
        hessian: Hessian,
        curvature: Curvature,
        room: np.ndarray,
        held: np.ndarray,
        damping: float,
    ) -> None:
        self.linear, self.hessian, self._room, self._held = linear, hessian, room, held
        if len(held):
            self._rows = linear.limits(held)
            steepest = max(np.abs(curvature.own).max(initial=1), np.abs(curvature.common).max(initial=1))
            self._springs = _STIFFNESS * steepest / np.maximum(self._rows.lengths(), 1e-6) ** 2
            curvature = curvature.with_squares(self._rows, self._springs)
        self._whitening = Whitening(curvature, damping)
        self._chosen: np.ndarray | None = None

    def solve(self, slope: np.ndarray, residuals: np.ndarray, chosen: np.ndarray) -> Step:
        """`chosen` are the limits that are likely to matter. Others are taken in as they are overstepped."""
        linear, whitening = self.linear, self._whitening
        restoring = linear.restoring(residuals)
        own, common = linear.reduced(slope + self.hessian.whole @ restoring)
        if len(self._held):
            pulls = self._rows.total(self._springs * self._left(restoring)[self._held], len(own))
            own, common = own - pulls[0], common - pulls[1]
        free = whitening.of_slope(-own, -common)
        change = restoring + linear.change(*whitening.undone(*free))
        unhindered = left = self._left(change)
        of_limits = np.zeros(len(left))
        for _ in range(_MOST_ROUNDS):
            if len(chosen):
                if self._chosen is None or not np.array_equal(chosen, self._chosen):
                    self._chosen, self._whitened = chosen, whitening.of_rows(linear.limits(chosen))
                if (multipliers := least_distance(self._whitened, unhindered[chosen])) is None:
                    break
                pushes = self._whitened.total(multipliers, len(own))
                change = restoring + linear.change(*whitening.undone(free[0] - pushes[0], free[1] - pushes[1]))
                of_limits[chosen], left = multipliers, self._left(change)
                left[chosen] = np.maximum(left[chosen], 0)
            if not len(overstepped := np.flatnonzero(left < -_OVERSTEP)):
                of_rows = linear.multipliers(slope + self.hessian.whole @ change + linear.space.push(of_limits))
                nearest = np.argsort((left - of_limits)[chosen])[: 2 * np.count_nonzero(of_limits)]
                return Step(change, of_rows, of_limits, np.sort(chosen[nearest]))
            chosen = np.union1d(chosen, overstepped[np.argsort(left[overstepped])[: _AT_ONCE + len(own)]])
        raise Unsuited

    def _left(self, change: np.ndarray) -> np.ndarray:
        return self._room - self.linear.space.towards_limits(change)
