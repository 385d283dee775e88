"""Follow a plant one sample at a time, by any method, in constant memory."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from flowsheets.plant import Plant
from flowsheets.sensors import OUT_OF_RANGE, Observations
from flowsheets.track_section import TrackSection
from reconciliation.bad_data import chi_square_limit
from reconciliation.dynamic.dynamics import Dynamics, Step
from reconciliation.dynamic.filtering import Filter
from reconciliation.dynamic.horizon import Node, solve_window
from reconciliation.dynamic.screening import ALARM_CONFIDENCE, Faults
from reconciliation.dynamic.update import NOTHING_KNOWN, Update
from reconciliation.estimate import Estimate
from reconciliation.linear import CRITICAL
from solvers.errors import SolveError, listing
from solvers.problem import Solution

PATIENCE = 3  # samples in a row for which a reading may be a spike, a sensor just missing, or a solve just fail
GAP, LONG_GAP = 3, 100  # in usual steps: one is crossed in steps without readings, and the other cuts the states loose
ALARM_SAMPLES = 20


@dataclass
class TrackedEstimate(Estimate):
    alarm: bool = False  # a reading was set aside, a state jumped, or the recent samples fail their test together
    jumped: bool = False
    after_gap: bool = False


class Follower:
    def __init__(self, plant: Plant, settings: TrackSection, keep_all: bool) -> None:
        self.plant, self.sensors, self.settings, self.keep_all = plant, plant.sensors, settings, keep_all
        self.dynamics = Dynamics(plant, settings.scheme)
        self.filter = Filter(self.dynamics, settings.method != "kalman", keep_all)
        #: The links that have had a backward step although the scheme is the trapezoid.
        self.differenced = np.zeros(len(self.dynamics.index), bool)
        self._nodes: list[Node] = []
        self._solution: Solution | None = None
        self._seconds = self._node_seconds = np.nan
        self._steps: deque[float] = deque([], 15)
        self._tests: deque[tuple[float, int]] = deque([], ALARM_SAMPLES)
        self._rejections, self._absences = np.zeros(len(self.sensors), int), np.full(len(self.sensors), PATIENCE)
        self._failures, self._begun = 0, False

    def expect(self, usual_step: float) -> None:
        """This tells a gap from a step until there are steps to judge by."""
        self._steps.extend([usual_step] * PATIENCE)

    def step(self, seconds: float, readings: Observations) -> TrackedEstimate:
        """Times must rise. Never raises for a failed solve: the estimate has a status."""
        usable, unfit = readings.screened(self.keep_all)
        try:
            with np.errstate(all="ignore"):
                estimate = self._advance(seconds, readings, usable)
            self._failures, self._node_seconds, self._begun = 0, seconds, True
        except SolveError as failure:
            nothing = np.full(self.plant.model.size, np.nan)
            estimate = TrackedEstimate(nothing, nothing, readings, "failed", str(failure))
            self._failures, self._solution = self._failures + 1, None
            if self._failures >= PATIENCE:
                self._nodes = []
        if seconds > self._seconds:
            self._steps.append(seconds - self._seconds)
        self._seconds = seconds
        if unfit:
            estimate.removed = dict(sorted((unfit | estimate.removed).items()))
            estimate.alarm |= OUT_OF_RANGE in unfit.values()
        return estimate

    def _advance(self, seconds: float, readings: Observations, usable: np.ndarray) -> TrackedEstimate:
        earlier, before, gap = self._nodes, None, 0.0
        if earlier:
            last, elapsed = earlier[-1], seconds - self._node_seconds
            steps = elapsed / median(self._steps) if self._steps else 1.0
            if steps > GAP + 1e-6:
                last, step = self._cross_gap(last, elapsed, round(steps))
                earlier, gap = [], elapsed
            else:
                step = self._step(last, elapsed)
            node, before = self._next(last, step, readings, usable), last.belief
        else:
            prediction = NOTHING_KNOWN if self._begun else self.dynamics.initial
            node = Node(readings, usable, None, prediction, self.dynamics.start(readings.values, usable))

        doubt_the_past = before is not None and self._rejections.max() >= PATIENCE
        node, update, faults = self.filter.absorb(node, before, doubt_the_past)
        values, at_bound = update.belief.mean, []
        if self.settings.method == "mhe":
            nodes = [*earlier[-self.settings.window :], node]
            solution, update = self._solve(nodes, self._solution if earlier else None)
            values = solution.values[-1]
            bounded = solution.at_bound[: solution.values.size][-len(values) :] != 0
            at_bound = np.flatnonzero(bounded & ~update.belief.unobservable).tolist()
            self._nodes, self._solution = nodes, solution
        else:
            self._nodes = [node]
        self._absences = np.where(node.used, 0, self._absences + 1)
        self._rejections = np.where(node.used, 0, self._rejections + usable)
        if self._rejections.max() > 2 * PATIENCE and not faults.readings:
            self._rejections[:] = 0  # the sensor that was at fault has fallen silent
        estimate = self._estimate(readings, values, update, faults, gap)
        estimate.at_bound = at_bound
        return estimate

    def _step(self, last: Node, seconds: float) -> Step:
        differenced = self.dynamics.differenced(self.filter.linearised(last.point), self._absences < PATIENCE)
        self.differenced |= differenced
        return self.dynamics.step(seconds, differenced)

    def _next(self, last: Node, step: Step, readings: Observations, usable: np.ndarray) -> Node:
        assert last.belief is not None
        return Node(readings, usable, step, self.dynamics.predict(last.belief, step), last.point)

    def _cross_gap(self, last: Node, seconds: float, steps: int) -> tuple[Node, Step]:
        """The last node in the gap, and the step from it. One long step would pretend to know what the inputs did."""
        if steps > LONG_GAP:
            return last, replace(self._step(last, seconds), cut=self.dynamics.is_state)
        step = self._step(last, seconds / steps)
        silence = self.sensors.observe(np.full(len(self.sensors.data_tags), np.nan))
        for _ in range(steps - 1):
            last = self.filter.absorb(self._next(last, step, silence, silence.present), None, False)[0]
        return last, step

    def _solve(self, nodes: list[Node], last: Solution | None) -> tuple[Solution, Update]:
        """Solve the window, then run the filter along the solution: that gives the sigmas and the next arrival cost."""
        if not self.settings.arrival_cost and nodes[0].step is not None:
            nodes[0] = replace(nodes[0], step=None, prediction=NOTHING_KNOWN)
            self._refilter(nodes)
        solution = solve_window(self.dynamics, nodes, last)
        for node, point in zip(nodes, solution.values, strict=True):
            node.point = point
        return solution, self._refilter(nodes[-1:] if self.dynamics.linear else nodes)

    def _refilter(self, nodes: list[Node]) -> Update:
        update = self.filter.update(nodes[0])
        for node in nodes[1:]:
            assert node.step is not None
            node.prediction = self.dynamics.predict(update.belief, node.step)
            update = self.filter.update(node)
        return update

    def _estimate(
        self, readings: Observations, values: np.ndarray, update: Update, faults: Faults, gap: float
    ) -> TrackedEstimate:
        belief, dof = update.belief, update.dof
        redundancy = 1 - (belief.spread[self.sensors.index] / readings.sigmas) ** 2
        limit = chi_square_limit(dof, self.plant.file.confidence) if dof else None
        self._tests.append((update.objective, dof))
        recent, recent_dof = map(sum, zip(*self._tests, strict=True))
        messages = [f"Follows a gap of {gap:.6g} s."] if gap else []
        if faults.links:
            messages.append(f"Jumped, against the model: {listing(self.dynamics.names[k] for k in faults.links)}.")
        if silent := not (faults.readings or update.used[: len(self.sensors.data_tags)].any()):
            messages.append("No valid reading: the values are predictions.")
        return TrackedEstimate(
            values=np.where(belief.unobservable, np.nan, values),
            sigmas=np.where(belief.unobservable, np.nan, belief.spread),
            observations=readings,
            status="no_data" if silent else "ok",
            message=" ".join(messages),
            objective=update.objective,
            dof=dof,
            limit=limit,
            passed=False if faults.links else update.objective <= limit if limit else None,
            removed={k: f"{z:.1f} standard deviations from what the rest imply" for k, z in faults.readings.items()},
            rivals=faults.rivals,
            redundancy=np.where(update.used, redundancy * (redundancy > CRITICAL), np.nan),
            point=values,
            after_gap=gap > 0,
            jumped=bool(faults.links),
            alarm=bool(faults.readings or faults.links or recent > chi_square_limit(recent_dof, ALARM_CONFIDENCE)),
        )
