"""Sequential quadratic programming in the independent unknowns, to bring a fit to its answer before IPOPT starts.

A plant has hundreds of unknowns and few degrees of freedom, so these steps cost little, and unlike a barrier they
lose nothing to bounds. They give up at any trouble, and what they find counts only once IPOPT has confirmed it.
"""

from contextlib import suppress

import numpy as np

from steamfit.solvers.engines import Multipliers
from steamfit.solvers.model import State
from steamfit.solvers.programme import Programme, Step
from steamfit.solvers.quadratic import Curvature
from steamfit.solvers.reduced_space import Hessian, Linearised, ReducedSpace, Unsuited
from steamfit.solvers.scaled import ScaledProblem

_MOST_TRIALS = 100
_MOST_RELEASES, _MOST_CORRECTIONS, _MOST_RESTORATIONS = 3, 4, 3  # in one trial
_FIRST_DAMPING, _LEAST_DAMPING, _CAUTIOUS = 1e-4, 1e-10, 0.1
_WIDEST, _SHORT, _NARROWEST = 1.0, 1e-3, 1e-7  # radii of the trust region
_SLIGHT, _NEARLY, _CLEAN, _SETTLED = 1e-2, 1e-3, 1e-9, 1e-10  # scaled residuals
_ROUNDING = 1e-11  # of the objective
_MARGIN = 0.8  # of IPOPT's tolerances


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


class _Search:
    """`step` leads from the start. No independent unknown moves at once by more than `radius` times its size."""

    def __init__(self, space: ReducedSpace, warm: bool) -> None:
        self.space, self.scaled, self._warm = space, space.scaled, warm
        self.step, self.radius, self._trials = np.zeros(space.count), _WIDEST, 0
        self.of_rows, self.of_limits = np.zeros(len(self.scaled.row_lower)), np.zeros(len(space.limit_ends))
        self._near = np.zeros(0, int)
        # A slope with no curvature, as that of a minimax, would lead the first step to infinity.
        self._damping = _FIRST_DAMPING if np.any(self.scaled.problem.objective.slope) else _LEAST_DAMPING
        self._lower, self._upper = self.scaled.bounds()
        self._driving = space.limit_unknowns[space.driving_limits, 0]

    def converge(self, tolerance: float, row_tolerance: float) -> None:
        while True:
            linear, room, active = self._linearised(), self._room(self.step), np.flatnonzero(self.of_limits)
            slope = self.scaled.lagrangian_gradient(self.step, self.of_rows) + self.space.push(self.of_limits)
            unsettled = max(np.abs(slope).max(), np.abs(room[active] * self.of_limits[active]).max(initial=0))
            if unsettled < _MARGIN * tolerance:
                if self._broken() < _MARGIN * row_tolerance:
                    return
                self.radius = min(self.radius, _SHORT)
            self._advance(linear)

    def approach(self, gain: float) -> None:
        """Until the equations nearly hold, and a step gains less than this or just what was foreseen."""
        while True:
            before = self.scaled.objective(self.step)
            foreseen, forgone = self._advance(self._linearised())
            gained = before - self.scaled.objective(self.step)
            if self._broken() < _NEARLY and min(abs(gained), abs(gained - foreseen) + forgone) < gain:
                return

    def multipliers(self) -> Multipliers:
        space = self.space
        ends = np.zeros((2, space.count + len(self.scaled.link_scale)))
        ends.ravel()[space.limit_numbers] = self.of_limits
        of_rows = np.append(self.of_rows[: space.equations], (ends[0] - ends[1])[space.count :])
        return of_rows, ends[1, : space.count], ends[0, : space.count]

    def _linearised(self) -> Linearised:
        """Also sets the multipliers of the equations."""
        linear = Linearised(self.space, self.scaled.jacobian(self.step))
        slope = self.scaled.gradient(self.step) + self.space.push(self.of_limits)
        self.of_rows[: self.space.equations] = linear.multipliers(slope)
        return linear

    def _advance(self, linear: Linearised) -> tuple[float, float]:
        """Take one step, in a trust region that shrinks until the step does good.

        Returns the gain that the quadratic programme foresaw, and what a region as wide as a value's size might add.
        """
        scaled, space, residuals, room = self.scaled, self.space, self._residuals(self.step), self._room(self.step)
        # Far from the answer the multipliers mean little, and Gauss-Newton's step is the safer one.
        is_near = np.abs(residuals).max() < _SLIGHT and (self._trials or self._warm)
        hessian = space.hessian(scaled.hessian(self.step, self.of_rows if is_near else 0 * self.of_rows, 1.0))
        curvature, slope = linear.curvature(hessian), scaled.gradient(self.step)
        positions = scaled.unknowns[self._driving]
        sizes = np.fmax(scaled.magnitude, np.abs(scaled.values(self.step)))[positions] / scaled.scale[positions]
        while self._trials < _MOST_TRIALS and self.radius > _NARROWEST:
            self._trials += 1
            trusted = room.copy()
            trusted[space.driving_limits] = np.minimum(room[space.driving_limits], self.radius * sizes)
            try:
                programme, plain = self._released(linear, hessian, curvature, trusted, trusted == room, residuals)
                found = self._corrected(programme, plain, slope, residuals)
            except Unsuited:  # too many limits are in the way, which a shorter step may not meet
                if self._damping >= _CAUTIOUS:
                    raise
                self.radius, self._damping = self.radius / 4, _CAUTIOUS
                continue
            of_limits, self._near = found.of_limits * (trusted == room), found.near
            trial, length = self._restored(linear, found), np.abs(found.change[self._driving] / sizes).max()
            # Outputs are explicit, and so are set exactly at no cost. A temperature's kink then cannot flatter a step.
            trial = self._moved(trial + linear.restoring(np.where(space.is_output, self._residuals(trial), 0)))
            if self._is_better(trial, residuals, plain.of_rows, of_limits):
                self.step, self.of_limits = trial, of_limits
                self.radius = min(max(self.radius, (2 if self._broken() > _CLEAN else 8) * length), _WIDEST)
                self._damping = max(self._damping / 10, _LEAST_DAMPING)
                foreseen = -plain.change @ (slope + hessian.whole @ plain.change / 2)
                return foreseen, float((found.of_limits - of_limits)[space.driving_limits] @ sizes)
            self.radius = min(length, self.radius) / 4
        raise Unsuited

    def _released(
        self,
        linear: Linearised,
        hessian: Hessian,
        curvature: Curvature,
        room: np.ndarray,
        is_real: np.ndarray,
        residuals: np.ndarray,
    ) -> tuple[Programme, Step]:
        """A programme that holds on to no limit which its step would leave, and that step."""
        held, slope = np.flatnonzero(self.of_limits * is_real), self.scaled.gradient(self.step)
        for _ in range(_MOST_RELEASES):
            programme = Programme(linear, hessian, curvature, room, held, self._damping)
            if (found := programme.solve(slope, residuals, self._near)).of_limits[held].all():
                break
            held, self._near = np.flatnonzero(found.of_limits * is_real), found.near
        return programme, found

    def _corrected(self, programme: Programme, found: Step, slope: np.ndarray, residuals: np.ndarray) -> Step:
        """More steps on the same factors, with the steam tables as polynomials, which cost a tenth as much."""
        of_rows, last = np.zeros(len(self.of_rows)), np.abs(found.change).max()
        for _ in range(_MOST_CORRECTIONS):
            trial = self._moved(self.step + found.change)
            state, of_rows[: len(residuals)] = self._estimated(trial), of_rows[: len(residuals)] + found.of_rows
            slope = self.scaled.lagrangian_gradient(trial, of_rows, state) - programme.hessian.whole @ found.change
            left = self._residuals(trial, state)
            if not (np.abs(left).max() < 1 and np.isfinite(slope.sum())):
                break
            better, residuals = programme.solve(slope, residuals + left, found.near), residuals + left
            size = np.abs(better.change - found.change).max()
            if size > last:
                break
            if size > 0.8 * last or size < max(0.01 * np.abs(better.change).max() ** 2, _SETTLED):
                return better
            found, last = better, size
        return found

    def _restored(self, linear: Linearised, found: Step) -> np.ndarray:
        """Back on the equations, as far as those polynomials and the last slopes can lead."""
        best = step = self._moved(self.step + found.change)
        least = np.inf
        for _ in range(_MOST_RESTORATIONS if np.abs(found.change).max() > _SHORT else 0):
            left = self._residuals(step, self._estimated(step))
            if not (worst := np.abs(left).max()) < least:
                return best
            best, least, step = step, worst, self._moved(step + linear.restoring(left))
        return step

    def _is_better(self, trial: np.ndarray, residuals: np.ndarray, of_rows: np.ndarray, of_limits: np.ndarray) -> bool:
        """By the objective plus a price on what is broken; or, if little is, by the Lagrangian."""
        scaled, space, left = self.scaled, self.space, self._residuals(trial)
        before = scaled.objective(self.step)
        rise = scaled.objective(trial) - before - _ROUNDING * (1 + abs(before))
        was, now = space.towards_limits(self.step), space.towards_limits(trial)
        overstepped = (np.maximum(now - space.limit_ends, 0) - np.maximum(was - space.limit_ends, 0)).sum()
        prices = 2 * np.abs(of_rows) + 0.01 * np.abs(of_rows).max()
        if rise + prices @ (np.abs(left) - np.abs(residuals)) + 2 * of_limits.max() * overstepped < 0:
            return True
        return np.abs(left).max() < _NEARLY and rise + of_rows @ (left - residuals) + of_limits @ (now - was) < 0

    def _residuals(self, step: np.ndarray, state: State | None = None) -> np.ndarray:
        return (self.scaled.constraints(step, state) - self.scaled.row_lower)[: self.space.equations]

    def _room(self, step: np.ndarray) -> np.ndarray:
        return self.space.limit_ends - self.space.towards_limits(step)

    def _broken(self) -> float:
        return max(np.abs(self._residuals(self.step)).max(), -self._room(self.step).min())

    def _estimated(self, step: np.ndarray) -> State:
        return self.scaled.evaluator.near(self.scaled.values(step)[: self.scaled.cells])

    def _moved(self, step: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(step, self._lower), self._upper)
