"""Sequential quadratic programming in the independent unknowns, to bring a fit to its answer before IPOPT starts.

A plant has hundreds of unknowns and few degrees of freedom, so these steps cost little, and unlike a barrier they
lose nothing to bounds. They give up at any trouble, and what they find counts only once IPOPT has confirmed it.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from steamfit.solvers.engines import Multipliers
from steamfit.solvers.model import State
from steamfit.solvers.programme import Programme, Step
from steamfit.solvers.reduced_space import Hessian, Linearised, ReducedSpace, Unsuited
from steamfit.solvers.scaled import ScaledProblem

_MOST_TRIALS = 100
_MOST_RELEASES, _MOST_CORRECTIONS, _MOST_RESTORATIONS = 3, 4, 3  # in one trial
_FIRST_DAMPING, _LEAST_DAMPING, _CAUTIOUS = 1e-4, 1e-10, 0.1
_STRAIGHT, _WIDEST, _SHORT, _NARROWEST = 8.0, 1.0, 1e-3, 1e-7  # radii of the trust region
_SLIGHT, _NEARLY, _CLEAN, _SETTLED = 1e-2, 1e-3, 1e-9, 1e-10  # scaled residuals
_FAST = 0.1  # a correction over the one before it
_ROUNDING = 1e-11  # of the objective
_MARGIN = 0.8  # of IPOPT's tolerances
_INSIDE = 2e-14  # IPOPT moves a start that is nearer to a bound, and the model would be evaluated once more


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
    """A step within the trust region, before and after its corrections for the curvature of the equations."""

    programme: Programme
    plain: Step
    corrected: Step
    end: np.ndarray
    of_limits: np.ndarray  # without those of the edge of the trust region
    settles_fast: bool


class _Search:
    """`step` leads from the start. No independent unknown moves at once by more than `radius` times its size."""

    def __init__(self, space: ReducedSpace, warm: bool) -> None:
        self.space, self.scaled, self._warm = space, space.scaled, warm
        self.radius, self._trials = _WIDEST, 0
        self.of_rows, self.of_limits = np.zeros(space.equations), np.zeros(len(space.limit_ends))
        self._near = np.zeros(0, int)
        self._kept: Programme | None = None  # for one more step, if its corrections settled fast
        # A slope with no curvature, as that of a minimax, would lead the first step to infinity.
        self._damping = _FIRST_DAMPING if np.any(self.scaled.problem.objective.slope) else _LEAST_DAMPING
        lower, upper = self.scaled.bounds()
        self._lower = lower + _INSIDE * np.clip(np.abs(lower), 1, 1e30)
        self._upper = upper - _INSIDE * np.clip(np.abs(upper), 1, 1e30)
        self._driving = space.limit_unknowns[space.driving_limits, 0]
        self._foreseen = self._forgone = 0.0  # the last step's gain, and what a region as wide as a value might add
        self._settle_at(np.zeros(space.count))

    def converge(self, tolerance: float, row_tolerance: float) -> None:
        while True:
            self._advance()
            slope, active = self._slope + self.space.push(self.of_limits), self.of_limits.nonzero()[0]
            unsettled = max(np.abs(slope).max(), np.abs(self._room[active] * self.of_limits[active]).max(initial=0))
            if unsettled < _MARGIN * tolerance:
                if self._broken < _MARGIN * row_tolerance:
                    return
                self.radius = min(self.radius, _SHORT)

    def approach(self, gain: float) -> None:
        """Until the equations nearly hold, and a step gains less than this or just what was foreseen."""
        while True:
            before = self._objective
            self._advance()
            gained = before - self._objective
            was_cut_short = np.isinf(self._foreseen)
            left = min(abs(gained), abs(gained - self._foreseen) + self._forgone)
            if self._broken < _NEARLY and left < gain and not was_cut_short:
                return

    def multipliers(self) -> Multipliers:
        space = self.space
        ends = np.zeros((2, space.count + len(self.scaled.link_scale)))
        ends.ravel()[space.limit_numbers] = self.of_limits
        return (
            np.append(self.of_rows, (ends[0] - ends[1])[space.count :]),
            ends[1, : space.count],
            ends[0, : space.count],
        )

    def _settle_at(self, step: np.ndarray) -> None:
        scaled, self.step = self.scaled, step
        self._objective, self._residuals = scaled.objective(step), self._residuals_at(step)
        self._slope, self._room = self._slope_at(step, self.of_rows), self._room_at(step)
        self._broken = max(np.abs(self._residuals).max(), -self._room.min())
        positions = scaled.unknowns[self._driving]
        self._sizes = np.fmax(scaled.magnitude, np.abs(scaled.values(step)))[positions] / scaled.scale[positions]

    def _advance(self) -> None:
        """Take one step, in a trust region that shrinks until the step does good."""
        with suppress(Unsuited):
            if (kept := self._kept) and self._take(self._trial(kept, self._trusted())):
                self._kept = None
                return
        linear = Linearised(self.space, self.scaled.jacobian(self.step))
        hessian = self._hessian(linear)
        while self._trials < _MOST_TRIALS and self.radius > _NARROWEST:
            self._trials += 1
            try:
                trial = self._released(linear, hessian)
            except Unsuited:  # too many limits are in the way, which a shorter step may not meet
                if self._damping >= _CAUTIOUS:
                    raise
                self.radius, self._damping = self.radius / 4, _CAUTIOUS
                continue
            if self._take(trial) or self._take_to_kink(trial):
                return
            self.radius = min(self._length(trial), self.radius) / 4
        raise Unsuited

    def _hessian(self, linear: Linearised) -> Hessian:
        """Far from the answer the multipliers mean little, and Gauss-Newton's step is the safer one."""
        of_rows = np.zeros(len(self.of_rows))
        if np.abs(self._residuals).max() < _SLIGHT and (self._trials or self._warm):
            of_rows = self.of_rows if self._trials else linear.multipliers(self._slope)
        return linear.with_hessian(self.scaled.hessian(self.step, of_rows, 1.0))

    def _trusted(self) -> np.ndarray:
        """The room of each limit, within the trust region."""
        room, driving = self._room.copy(), self.space.driving_limits
        room[driving] = np.minimum(room[driving], self.radius * self._sizes)
        return room

    def _released(self, linear: Linearised, hessian: Hessian) -> _Trial:
        """On a programme that holds on to no limit which its step would leave."""
        room, of_limits = self._trusted(), self.of_limits
        for _ in range(_MOST_RELEASES):
            held = (of_limits * (room == self._room)).nonzero()[0]
            programme = Programme(linear, hessian, held, self._near, self._damping)
            plain = programme.solve(self._slope, self._residuals, room)
            if plain.of_limits[held].all():
                break
            of_limits, self._near = plain.of_limits, programme.near()
        return self._trial(programme, room, plain)

    def _trial(self, programme: Programme, room: np.ndarray, plain: Step | None = None) -> _Trial:
        """The corrections are more steps on the same factors, with the steam tables as polynomials."""
        found = plain = plain or programme.solve(self._slope, self._residuals, room)
        residuals, sizes = self._residuals, [np.abs(plain.change).max()]
        while len(sizes) <= _MOST_CORRECTIONS and sizes[-1] > _SETTLED:
            step = self._moved(self.step + found.change)
            state = self._estimated(step)
            slope = self._slope_at(step, self.of_rows + found.of_rows, state) - programme.hessian.whole @ found.change
            left = self._residuals_at(step, state)
            if not (np.abs(left).max() < 1 and np.isfinite(slope.sum())):
                break
            better, residuals = programme.solve(slope, residuals + left, room), residuals + left
            better.of_rows += found.of_rows
            sizes.append(np.abs(better.change - found.change).max())
            if sizes[-1] > sizes[-2]:
                break
            found = better
            if sizes[-1] > 0.8 * sizes[-2] or sizes[-1] < 0.01 * sizes[0] ** 2:
                break
        self._near = programme.near()
        end, settles_fast = self._moved(self.step + found.change), sizes[-1] < sizes[0] * _FAST ** (len(sizes) - 1)
        if not settles_fast and np.abs(found.change).max() > _SHORT:
            end = self._restored(programme.linear, end)
        return _Trial(programme, plain, found, end, found.of_limits * (room == self._room), settles_fast)

    def _take(self, trial: _Trial) -> bool:
        """If it does good."""
        programme, plain, found = trial.programme, trial.plain, trial.corrected
        step = self._with_outputs(programme.linear, trial.end)
        if not self._is_better(step, self.of_rows + plain.of_rows, trial.of_limits):
            return False
        self._foreseen = -plain.change @ (self.scaled.gradient(self.step) + programme.hessian.whole @ plain.change / 2)
        self._forgone = (found.of_limits - trial.of_limits)[self.space.driving_limits] @ self._sizes
        before, length = self._objective, self._length(trial)
        self.of_rows, self.of_limits = self.of_rows + found.of_rows, trial.of_limits
        self._settle_at(step)
        self._kept = programme if trial.settles_fast and self._damping == _LEAST_DAMPING else None
        # A leak that opens from nothing has a long way to go for its size, and that way is straight.
        is_straight = self._broken < _NEARLY and abs(before - self._objective - self._foreseen) < 0.1 * self._foreseen
        growth = 8 if is_straight or self._broken < _CLEAN else 2
        self.radius = min(max(self.radius, growth * length), _STRAIGHT if is_straight else _WIDEST)
        self._damping = max(self._damping / 10, _LEAST_DAMPING)
        return True

    def _take_to_kink(self, trial: _Trial) -> bool:
        """Part of a step that crossed a kink, as at a dew line. Only from its rounded corner can steps follow it."""
        change, of_rows = trial.corrected.change, self.of_rows + trial.plain.of_rows
        (rows, columns), left = self.scaled.jacobianstructure(), self._residuals_at(trial.end)
        # The dearest residual is taken as zero up to the kink, and as growing in a straight line from there.
        row = np.argmax(np.abs(left * of_rows))
        slope = (self.scaled.jacobian(trial.end) * change[columns])[rows == row].sum() + self._residuals[row]
        if not 0 < (share := 1 - left[row] / slope) < 0.95:
            return False
        of_limits = self.of_limits + share * (trial.of_limits - self.of_limits)
        step = self._with_outputs(trial.programme.linear, self._moved(self.step + share * change))
        if not self._is_better(step, of_rows, of_limits):
            return False
        self.radius = min(self._length(trial), self.radius) / 2
        self.of_rows, self.of_limits, self._kept = self.of_rows + share * trial.corrected.of_rows, of_limits, None
        self._foreseen = np.inf
        self._settle_at(step)
        return True

    def _with_outputs(self, linear: Linearised, step: np.ndarray) -> np.ndarray:
        """Outputs are explicit, and so are set exactly at no cost. A temperature's kink then cannot flatter a step."""
        return self._moved(step + linear.restoring(self.space.is_output * self._residuals_at(step)))

    def _length(self, trial: _Trial) -> float:
        return np.abs(trial.corrected.change[self._driving] / self._sizes).max()

    def _restored(self, linear: Linearised, step: np.ndarray) -> np.ndarray:
        """Back on the equations, as far as those polynomials and the last slopes can lead."""
        best, least = step, np.inf
        for _ in range(_MOST_RESTORATIONS):
            left = self._residuals_at(step, self._estimated(step))
            if not (worst := np.abs(left).max()) < least:
                return best
            best, least, step = step, worst, self._moved(step + linear.restoring(left))
        return step

    def _is_better(self, step: np.ndarray, of_rows: np.ndarray, of_limits: np.ndarray) -> bool:
        """By the objective plus a price on what is broken; or, if little is, by the Lagrangian."""
        before, left, room = self._residuals, self._residuals_at(step), self._room_at(step)
        rise = self.scaled.objective(step) - self._objective - _ROUNDING * (1 + abs(self._objective))
        overstepped = (np.minimum(self._room, 0) - np.minimum(room, 0)).sum()
        prices = 2 * np.abs(of_rows) + 0.01 * np.abs(of_rows).max()
        if rise + prices @ (np.abs(left) - np.abs(before)) + 2 * of_limits.max() * overstepped < 0:
            return True
        pushed = of_limits @ self.space.towards_limits(step - self.step)
        return np.abs(left).max() < _NEARLY and rise + of_rows @ (left - before) + pushed < 0

    def _slope_at(self, step: np.ndarray, of_rows: np.ndarray, state: State | None = None) -> np.ndarray:
        """Of the Lagrangian, without the limits."""
        of_links = np.zeros(len(self.scaled.link_scale))
        return self.scaled.lagrangian_gradient(step, np.concatenate([of_rows, of_links]), state)

    def _residuals_at(self, step: np.ndarray, state: State | None = None) -> np.ndarray:
        return (self.scaled.constraints(step, state) - self.scaled.row_lower)[: self.space.equations]

    def _room_at(self, step: np.ndarray) -> np.ndarray:
        return self.space.limit_ends - self.space.towards_limits(step)

    def _estimated(self, step: np.ndarray) -> State:
        return self.scaled.evaluator.near(self.scaled.values(step)[: self.scaled.cells])

    def _moved(self, step: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(step, self._lower), self._upper)
