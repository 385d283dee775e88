"""Follow a plant one sample at a time, by any method, in constant memory."""

from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.track_section import TrackSection
from steamfit.flowsheets.sensors import OUT_OF_RANGE, Observations
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reconciliation.dynamic.dynamics import Dynamics, Step
from steamfit.reconciliation.dynamic.filtering import Absorbed, Filter
from steamfit.reconciliation.dynamic.horizon import MEANINGLESS, VAGUE, Node, solve_window, window_problem
from steamfit.reconciliation.dynamic.innovations import ALARM_CONFIDENCE
from steamfit.reconciliation.dynamic.jumps import JumpTest
from steamfit.reconciliation.dynamic.offset_prior import OffsetPrior, has_lasting_errors
from steamfit.reconciliation.dynamic.offsets import Offsets
from steamfit.reconciliation.dynamic.start import fitted_constants, starting
from steamfit.reconciliation.dynamic.update import Prediction, Update
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.errors import SolveError, listing
from steamfit.solvers.problem import Solution
from steamfit.solvers.progress import progress

PATIENCE = 3  # samples in a row after which a silent sensor counts as absent, and failed solves lead to a fresh start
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
        self.dynamics = Dynamics(plant, settings.scheme, fitted_constants(plant))
        self.offsets = Offsets(OffsetPrior(plant), self.dynamics.linear) if has_lasting_errors(plant) else None
        self.filter = Filter(self.dynamics, settings.method != "kalman", keep_all, self.offsets)
        #: The links that have had a backward step although the scheme is the trapezoid.
        self.differenced = np.zeros(len(self.dynamics.index), bool)
        self._nodes: list[Node] = []
        self._solution: Solution | None = None
        self._seconds = self._node_seconds = np.nan
        self._steps: deque[float] = deque([], 15)
        self._tests: deque[tuple[float, int]] = deque([], ALARM_SAMPLES)
        self._absences, self._ever_read = np.full(len(self.sensors), PATIENCE), np.zeros(len(self.sensors), bool)
        self._jump_test = JumpTest()
        self._failures, self._begun = 0, False

    def follow(self, seconds: np.ndarray, readings: Observations, count: int | None = None) -> list[TrackedEstimate]:
        """A whole record, or its first `count` samples."""
        if len(seconds) > 1:  # to tell a gap from a step, until there are steps to judge by
            self._steps.extend([float(np.median(np.diff(seconds[:16])))] * PATIENCE)
        estimates = []
        with progress("Tracking", total=len(seconds[:count])) as advance:
            for row, time in enumerate(seconds[:count].tolist()):
                estimates.append(self.step(time, readings[row]))
                advance(1)
        return estimates

    def problem(self) -> EstimationProblem:
        """That of the last sample. A filter's has one copy."""
        if self._failures or not self._nodes:
            raise SolveError("this sample has no solution.")
        return window_problem(self.dynamics, self._corrected(self._nodes))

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
        if self._nodes and len(held := self.filter.hidden.held) and (usable & ~self._ever_read).any():
            self._ever_read |= usable
            if len(self.filter.find_hidden(self._nodes[0].point, self._ever_read, self._given()).held) < len(held):
                self._nodes = []  # what was assumed can now be seen
        earlier, before, gap = self._nodes, None, 0.0
        if earlier:
            last, elapsed = earlier[-1], seconds - self._node_seconds
            steps = elapsed / median(self._steps) if self._steps else 1.0
            if steps > GAP + 1e-6:
                last, step = self._cross_gap(last, elapsed, round(steps))
                earlier, gap, self._jump_test = [], elapsed, JumpTest()
            else:
                step = self._step(last, elapsed)
            node, before = self._next(last, step, readings, usable), last.update
        else:
            node, self._jump_test = self._first(readings, usable), JumpTest()

        absorbed = self.filter.absorb(node, before, self._jump_test.plant_has_jumped(self.filter))
        self._jump_test.add(usable, before, absorbed)
        node, update, solution, normalised = absorbed.node, absorbed.update, None, None
        nodes = [node]
        if self.settings.method == "mhe":
            nodes = [*earlier[-self.settings.window :], node]
            if not self.settings.arrival_cost and nodes[0].step is not None:
                nodes[0] = replace(nodes[0], step=None, prediction=self._starting(nodes[0].point, {}))
                update = self.filter.replay(nodes)[-1]
        if self.offsets and update.lasting:
            normalised = self._normalised(absorbed.update)
            self.offsets.prior.learn(seconds, readings, node.used, normalised)
            self.offsets.estimate(update.lasting)
        if self.settings.method == "mhe":
            solution, update = self._solve(nodes, self._solution if earlier else None)
        self._nodes, self._solution = nodes, solution
        self._absences = np.where(node.used, 0, self._absences + 1)
        return self._estimate(readings, update, absorbed, normalised, gap)

    def _normalised(self, update: Update) -> np.ndarray:
        """Each sensor's residual, less its offset, over the standard deviation that the weights expect of it."""
        normalised, redundancy = np.full(len(self.sensors), np.nan), update.redundancy
        weighted = update.deviations / update.sigmas
        normalised[update.used] = weighted / np.sqrt(np.where(redundancy > 0, redundancy, np.nan))
        return normalised

    def _first(self, readings: Observations, usable: np.ndarray) -> Node:
        start, self._ever_read = self.dynamics.start(readings.values, usable), usable.copy()
        self.filter.hidden = self.filter.find_hidden(start, usable, self._given())
        return Node(readings, usable, None, self._starting(start, self._given()), start)

    def _starting(self, point: np.ndarray, known: dict[int, tuple[float, float]]) -> Prediction:
        held = self.filter.hidden.holding(point, self.dynamics.model.scale(point))
        return starting(self.dynamics, held | known, self.offsets.prior if self.offsets else None)

    def _given(self) -> dict[int, tuple[float, float]]:
        """At a fresh start later on, only what was known of the parameters still holds."""
        parameters = self.plant.indices(self.plant.parameters)
        return {k: known for k, known in self.dynamics.initial.items() if not self._begun or k in parameters}

    def _step(self, last: Node, seconds: float) -> Step:
        differenced = self.dynamics.differenced(self.filter.linearised(last.point), self._absences < PATIENCE)
        self.differenced |= differenced
        return self.dynamics.step(seconds, differenced)

    def _next(self, last: Node, step: Step, readings: Observations, usable: np.ndarray) -> Node:
        assert last.update is not None
        return Node(readings, usable, step, self.dynamics.predict(last.update, step), last.point)

    def _cross_gap(self, last: Node, seconds: float, steps: int) -> tuple[Node, Step]:
        """The last node in the gap, and the step from it. One long step would pretend to know what the inputs did."""
        if steps > LONG_GAP:
            return last, replace(self._step(last, seconds), cut=self.filter.visible_states)
        step = self._step(last, seconds / steps)
        silence = self.sensors.observe(np.full(len(self.sensors.data_tags), np.nan))
        for _ in range(steps - 1):
            last = self.filter.absorb(self._next(last, step, silence, silence.present)).node
        return last, step

    def _corrected(self, nodes: list[Node]) -> list[Node]:
        if self.offsets:
            for node in nodes:
                self.offsets.correct(node)
        return nodes

    def _solve(self, nodes: list[Node], last: Solution | None) -> tuple[Solution, Update]:
        """Solve the window, then run the filter along the solution: that gives the sigmas and the next arrival cost."""
        solution = solve_window(self.dynamics, self._corrected(nodes), last)
        for node, values in zip(nodes, solution.values, strict=True):
            if node.update and not node.update.is_vague(self.dynamics.curved, VAGUE):
                node.point = values
        return solution, self.filter.replay(nodes[-1:] if self.dynamics.linear else nodes)[-1]

    def _estimate(
        self, readings: Observations, update: Update, absorbed: Absorbed, normalised: np.ndarray | None, gap: float
    ) -> TrackedEstimate:
        dof, curved, errors = update.dof, self.dynamics.curved, absorbed.errors
        values, sigmas, objective, at_bound = update.mean, update.spread, update.objective, []
        if self.offsets:
            # The tests are of the sample as it arrived, before the offsets were fitted to it.
            objective = absorbed.update.objective
            values, sigmas = self.offsets.applied(update)
        unknown = update.unobservable | self.filter.hidden.affected
        if update.is_vague(curved, MEANINGLESS):
            moves = update.principal_errors(curved, MEANINGLESS)[2]
            unknown |= (moves**2).sum(axis=1) > update.spread**2 / 2
        if solution := self._solution:
            values = solution.values[-1]
            at_bound = np.flatnonzero(solution.at_bound[: solution.values.size][-len(values) :] * ~unknown).tolist()
        redundancy = np.full(len(self.sensors), np.nan)
        redundancy[update.used] = update.redundancy
        limit = chi_square_limit(dof, self.plant.file.confidence) if dof else None
        self._tests.append((objective, dof))
        recent, recent_dof = map(sum, zip(*self._tests, strict=True))
        failing = recent > chi_square_limit(recent_dof, ALARM_CONFIDENCE)
        messages = [f"Follows a gap of {gap:.6g} s."] if gap else []
        if errors.links:
            jumped = listing(self.dynamics.names[k] for k in errors.links)
            messages.append(f"Found anew, since the readings kept contradicting the prediction: {jumped}.")
        if silent := not (errors.readings or update.used[: len(self.sensors.data_tags)].any()):
            messages.append("No valid reading: the values are predictions.")
        return TrackedEstimate(
            values=np.where(unknown, np.nan, values),
            sigmas=np.where(unknown, np.nan, sigmas),
            observations=readings,
            status="no_data" if silent else "ok",
            message=" ".join(messages),
            objective=objective,
            dof=dof,
            limit=limit,
            passed=False if errors.links else objective <= limit if limit else None,
            removed={k: f"{z:.1f} standard deviations from what the rest imply" for k, z in errors.readings.items()},
            rivals=errors.rivals,
            redundancy=redundancy,
            normalised=normalised,
            at_bound=at_bound,
            point=values,
            after_gap=gap > 0,
            jumped=bool(errors.links),
            alarm=bool(errors.readings or errors.links or failing or (self.offsets and len(self.offsets.biased()))),
        )
