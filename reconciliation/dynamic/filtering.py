"""The Kalman filter on a plant's own equations, extended by linearising anew at each sample."""

from dataclasses import replace

import numpy as np

from reconciliation.dynamic.dynamics import Dynamics
from reconciliation.dynamic.horizon import Node, solve_window
from reconciliation.dynamic.linearisation import Linearisation, Lineariser
from reconciliation.dynamic.screening import Faults, find_faults
from reconciliation.dynamic.update import Belief, Update
from solvers.errors import SolveError

_PASSES = 25
_SCREENED_PASSES = 12  # after these the choice of readings stands, so that it cannot go round in circles
_SETTLED = 0.01, 1e-8  # the equations hold within this share of each value's sigma, plus this share of its size


class Filter:
    """Unless `extended`, it keeps the linearisation on which it first settles."""

    def __init__(self, dynamics: Dynamics, extended: bool, keep_all: bool) -> None:
        self.dynamics, self.sensors, self.extended, self.keep_all = dynamics, dynamics.plant.sensors, extended, keep_all
        self.lineariser = Lineariser(dynamics.model, dynamics.free, dynamics.redundant_rows)
        self._about: Linearisation | None = None
        self._frozen = False
        model = dynamics.model
        self._watched = np.union1d(np.arange(model.size - len(model.outputs)), [*self.sensors.index, *dynamics.index])

    def linearised(self, point: np.ndarray) -> Linearisation:
        if self._about is None or not (self._frozen or self._about.point is point):
            self._about = self.lineariser.at(point)
        return self._about

    def update(self, node: Node) -> Update:
        """One linear step about the node's point, with its readings as they are."""
        update = Update(self.linearised(node.point), node.prediction, self.sensors, node.readings, node.used)
        node.belief = update.belief
        return update

    def absorb(self, node: Node, before: Belief | None, doubt_the_past: bool) -> tuple[Node, Update, Faults]:
        """The node with its faults left out and its point at the estimate."""
        try:
            found = self._iterate(node, before, doubt_the_past)
        except SolveError:
            point = solve_window(self.dynamics, [node], warm=False).values[0]
            found = self._iterate(replace(node, point=point), before, doubt_the_past)
        self._frozen |= (self.dynamics.linear or not self.extended) and bool(node.used.any())
        return found

    def _iterate(self, whole: Node, before: Belief | None, doubt_the_past: bool) -> tuple[Node, Update, Faults]:
        point, faults = whole.point, Faults()
        for count in range(_PASSES):
            node = replace(whole, point=point)
            update = self.update(node)
            if not self.keep_all and count < _SCREENED_PASSES:
                faults = find_faults(update, self.sensors.removable, doubt_the_past)
            if faults.readings or faults.links:
                node = self._without(node, faults, before)
                update = self.update(node)
            belief = update.belief
            if self._frozen:
                node.point = belief.mean
                return node, update, faults
            node.point = point = self._towards(point, belief)
            completed = self.linearised(point).completed(belief.mean)
            excess = np.abs(completed - belief.mean) - _SETTLED[0] * belief.spread - _SETTLED[1] * belief.scale
            if not (excess[self._watched] > 0).any():
                belief.mean = completed
                return node, update, faults
        name = self.dynamics.model.names[self._watched[np.nanargmax((excess / belief.scale)[self._watched])]]
        raise SolveError(f"The estimate of {name} does not settle. Give bounds, or values under 'track: initial'.")

    def _without(self, node: Node, faults: Faults, before: Belief | None) -> Node:
        node = replace(node, used=node.used.copy())
        node.used[list(faults.readings)] = False
        if faults.links and node.step and before:
            node.step = replace(node.step, cut=node.step.cut.copy())
            node.step.cut[faults.links] = True
            node.prediction = self.dynamics.predict(before, node.step)
        return node

    def _towards(self, point: np.ndarray, belief: Belief) -> np.ndarray:
        """The next point to linearise about: inside the bounds, beyond which the equations may mean nothing."""
        model, target = self.dynamics.model, np.where(np.isfinite(belief.mean), belief.mean, point)
        beyond = np.clip(target, model.lower, model.upper)
        return np.where(beyond == target, target, point + 0.9 * (beyond - point))
