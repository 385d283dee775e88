"""The Kalman filter on a plant's own equations, extended by linearising anew at each sample."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from steamfit.reconciliation.dynamic.dynamics import Dynamics
from steamfit.reconciliation.dynamic.hidden import Hidden, hidden_states
from steamfit.reconciliation.dynamic.horizon import VAGUE, Node, window_problem
from steamfit.reconciliation.dynamic.innovations import GrossErrors, innovation_test
from steamfit.reconciliation.dynamic.offsets import Offsets
from steamfit.reconciliation.dynamic.update import Update
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import Linearisation, Tangent, nudged

_PASSES = 25
_SCREENED_PASSES = 12  # after these the choice of readings stands, so that it cannot go round in circles
_SETTLED = 0.01, 1e-8  # the equations hold within this share of each value's sigma, plus this share of its size
_NEAR = 0.02


@dataclass
class Absorbed:
    node: Node  # with its gross errors left out, and its point at the estimate
    update: Update
    errors: GrossErrors


class Filter:
    """Unless `extended`, it keeps the linearisation on which it first settles."""

    def __init__(self, dynamics: Dynamics, extended: bool, keep_all: bool, offsets: Offsets | None) -> None:
        self.dynamics, self.sensors, self.extended, self.keep_all = dynamics, dynamics.plant.sensors, extended, keep_all
        self.offsets = offsets
        self._about: Linearisation | None = None
        self._frozen = False
        model = dynamics.model
        self.hidden = Hidden.nothing(model.size)
        self._watched = np.union1d(np.arange(model.size - len(model.outputs)), [*self.sensors.index, *dynamics.index])

    @property
    def visible_states(self) -> np.ndarray:
        return self.dynamics.is_state & ~self.hidden.affected[self.dynamics.index]

    def find_hidden(self, point: np.ndarray, working: np.ndarray, given: Iterable[int]) -> Hidden:
        dynamics = self.dynamics
        if dynamics.linear or not self.extended:
            return self.hidden
        if not dynamics.plant.file.equipment:
            point = nudged(dynamics.model, point, dynamics.free)
        return hidden_states(dynamics, self.linearised(point), self.sensors.index[working], np.fromiter(given, int))

    def linearised(self, point: np.ndarray) -> Linearisation:
        if self._about is None:
            self._about = Tangent(self.dynamics.model, point, self.dynamics.free).linearised(point)
        elif not (self._frozen or self._about.point is point):
            self._about = self._about.tangent.linearised(point)
        return self._about

    def update(self, node: Node) -> Update:
        """One linear step about the node's point, with its readings as they are."""
        if self.offsets:
            self.offsets.correct(node)
        readings = node.corrected or node.readings
        node.update = Update(self.linearised(node.point), node.prediction, self.sensors, readings, node.used)
        return node.update

    def replay(self, nodes: list[Node], before: Update | None = None) -> list[Update]:
        """Such a step for each node in turn. Without `before`, the first keeps its prediction."""
        updates = []
        for node in nodes:
            if before and node.step:
                node.prediction = self.dynamics.predict(before, node.step)
            updates.append(before := self.update(node))
            if self.offsets:
                self.offsets.carry(node, before)
        return updates

    def absorb(self, node: Node, before: Update | None = None, after_jump: bool = False) -> Absorbed:
        if self.offsets:
            self.offsets.correct(node)
        try:
            found = self._iterate(node, before, after_jump)
        except SolveError:
            point = window_problem(self.dynamics, [node]).solve().values[0]
            found = self._iterate(replace(node, point=point), before, after_jump)
        if self.offsets:
            self.offsets.carry(found.node, found.update)
        self._frozen |= self.dynamics.linear or (not self.extended and bool(node.used.any()))
        return found

    def _iterate(self, whole: Node, before: Update | None, after_jump: bool) -> Absorbed:
        point, errors = whole.point, GrossErrors()
        usual = point if whole.step else self.dynamics.plant.start
        changes = np.abs(whole.readings.values - usual[self.sensors.index]) / whole.readings.sigmas
        jumping = self.dynamics.may_jump if after_jump else np.zeros(0, int)
        for count in range(_PASSES):
            node, whole.point = whole, point
            update = self.update(node)
            if not self.keep_all and count < _SCREENED_PASSES:
                errors = innovation_test(update, self.sensors.removable, changes, jumping)
            if errors.readings or errors.links:
                node = self._without(node, errors, before)
                update = self.update(node)
            if self._frozen or self.dynamics.linear:
                node.point = update.mean
                return Absorbed(node, update, errors)
            node.point = point = self._towards(point, update)
            completed = self.linearised(point).completed(update.mean)
            excess = np.abs(completed - update.mean) - _SETTLED[0] * update.spread - _SETTLED[1] * update.scale
            if not (excess[self._watched] > 0).any():
                update.mean = completed
                return Absorbed(node, update, errors)
        name = self.dynamics.model.names[self._watched[np.nanargmax((excess / update.scale)[self._watched])]]
        raise SolveError(f"The estimate of {name} does not settle. Give bounds, or values under 'track: initial'.")

    def _without(self, node: Node, errors: GrossErrors, before: Update | None) -> Node:
        node = replace(node, used=node.used.copy())
        node.used[list(errors.readings)] = False
        if errors.links and node.step and before:
            # One sample cannot tell which states jumped together, so all are found anew.
            cut = node.step.cut | (self.visible_states & self.dynamics.is_state[errors.links].any())
            cut[errors.links] = True
            node.step = replace(node.step, cut=cut)
            node.prediction = self.dynamics.predict(before, node.step)
        return node

    def _towards(self, point: np.ndarray, update: Update) -> np.ndarray:
        """The next point to linearise about: the estimate, unless that is mostly noise or beyond a bound."""
        model, curved = self.dynamics.model, self.dynamics.curved
        target = np.where(np.isfinite(update.mean), update.mean, point)
        if update.is_vague(curved, VAGUE):
            shapes, sigmas, moves = update.principal_errors(curved, VAGUE)
            in_sigmas = ((target - point) / update.scale)[curved] @ shapes / sigmas
            # While the well-known values are still on their way, the vague ones soak up the error of linearising.
            under_way = np.abs((target - moves @ in_sigmas - point) / update.scale)[curved].max() > _NEAR
            unconvincing = np.inf if under_way else np.minimum(sigmas / VAGUE, 4)
            target = target - moves @ np.clip(in_sigmas, -unconvincing, unconvincing)
        if (beyond := (target < model.lower) | (target > model.upper)).any():
            return np.where(beyond, point + 0.9 * (np.clip(target, model.lower, model.upper) - point), target)
        return target
