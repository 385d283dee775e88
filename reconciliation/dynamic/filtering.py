"""The Kalman filter on a plant's own equations, extended by linearising anew at each sample."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from steamfit.reconciliation.dynamic.dynamics import Dynamics
from steamfit.reconciliation.dynamic.hidden import Hidden, hidden_states
from steamfit.reconciliation.dynamic.horizon import Node, solve_window
from steamfit.reconciliation.dynamic.innovations import Faults, find_faults
from steamfit.reconciliation.dynamic.linearisation import Linearisation, Lineariser
from steamfit.reconciliation.dynamic.update import Belief, Update
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import nudged

_PASSES = 25
_SCREENED_PASSES = 12  # after these the choice of readings stands, so that it cannot go round in circles
_SETTLED = 0.01, 1e-8  # the equations hold within this share of each value's sigma, plus this share of its size
VAGUE = 0.1  # of its size: a sigma beyond which an estimate is a poor point to linearise about
_NEAR = 0.02


@dataclass
class Absorbed:
    node: Node  # with its faults left out, and its point at the estimate
    update: Update
    faults: Faults


class Filter:
    """Unless `extended`, it keeps the linearisation on which it first settles."""

    def __init__(self, dynamics: Dynamics, extended: bool, keep_all: bool) -> None:
        self.dynamics, self.sensors, self.extended, self.keep_all = dynamics, dynamics.plant.sensors, extended, keep_all
        self.lineariser = Lineariser(dynamics.model, dynamics.free, dynamics.redundant_rows)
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
        if self._about is None or not (self._frozen or self._about.point is point):
            self._about = self.lineariser.at(point)
        return self._about

    def update(self, node: Node) -> Update:
        """One linear step about the node's point, with its readings as they are."""
        update = Update(self.linearised(node.point), node.prediction, self.sensors, node.readings, node.used)
        node.belief = update.belief
        return update

    def replay(self, nodes: list[Node], before: Belief | None = None) -> list[Update]:
        """Such a step for each node in turn. Without `before`, the first keeps its prediction."""
        updates = []
        for node in nodes:
            if before and node.step:
                node.prediction = self.dynamics.predict(before, node.step)
            updates.append(self.update(node))
            before = node.belief
        return updates

    def absorb(self, node: Node, before: Belief | None = None, doubt_the_past: bool = False) -> Absorbed:
        try:
            found = self._iterate(node, before, doubt_the_past)
        except SolveError:
            point = solve_window(self.dynamics, [node], warm=False).values[0]
            found = self._iterate(replace(node, point=point), before, doubt_the_past)
        self._frozen |= self.dynamics.linear or (not self.extended and bool(node.used.any()))
        return found

    def _iterate(self, whole: Node, before: Belief | None, doubt_the_past: bool) -> Absorbed:
        point, faults = whole.point, Faults()
        usual = point if whole.step else self.dynamics.plant.start
        oddness = np.abs(whole.readings.values - usual[self.sensors.index]) / whole.readings.sigmas
        for count in range(_PASSES):
            node = replace(whole, point=point)
            update = self.update(node)
            if not self.keep_all and count < _SCREENED_PASSES:
                faults = find_faults(update, self.sensors.removable, oddness, doubt_the_past)
            if faults.readings or faults.links:
                node = self._without(node, faults, before)
                update = self.update(node)
            belief = update.belief
            if self._frozen or self.dynamics.linear:
                node.point = belief.mean
                return Absorbed(node, update, faults)
            node.point = point = self._towards(point, belief)
            completed = self.linearised(point).completed(belief.mean)
            excess = np.abs(completed - belief.mean) - _SETTLED[0] * belief.spread - _SETTLED[1] * belief.scale
            if not (excess[self._watched] > 0).any():
                belief.mean = completed
                return Absorbed(node, update, faults)
        name = self.dynamics.model.names[self._watched[np.nanargmax((excess / belief.scale)[self._watched])]]
        raise SolveError(f"The estimate of {name} does not settle. Give bounds, or values under 'track: initial'.")

    def _without(self, node: Node, faults: Faults, before: Belief | None) -> Node:
        node = replace(node, used=node.used.copy())
        node.used[list(faults.readings)] = False
        if faults.links and node.step and before:
            # One sample cannot tell which states jumped together, so all are found anew.
            cut = node.step.cut | (self.visible_states & self.dynamics.is_state[faults.links].any())
            cut[faults.links] = True
            node.step = replace(node.step, cut=cut)
            node.prediction = self.dynamics.predict(before, node.step)
        return node

    def _towards(self, point: np.ndarray, belief: Belief) -> np.ndarray:
        """The next point to linearise about: the estimate, unless that is mostly noise or beyond a bound."""
        model, curved = self.dynamics.model, self.dynamics.curved
        target = np.where(np.isfinite(belief.mean), belief.mean, point)
        if belief.is_vague(curved, VAGUE):
            shapes, sigmas, moves = belief.principal_errors(curved, VAGUE)
            in_sigmas = ((target - point) / belief.scale)[curved] @ shapes / sigmas
            # While the well-known values are still on their way, the vague ones soak up the error of linearising.
            under_way = np.abs((target - moves @ in_sigmas - point) / belief.scale)[curved].max() > _NEAR
            unconvincing = np.inf if under_way else np.minimum(sigmas / VAGUE, 4)
            target = target - moves @ np.clip(in_sigmas, -unconvincing, unconvincing)
        if (beyond := (target < model.lower) | (target > model.upper)).any():
            return np.where(beyond, point + 0.9 * (np.clip(target, model.lower, model.upper) - point), target)
        return target
