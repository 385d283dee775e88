"""What changed from group to group: the equipment, a leak, or a sensor's error.

Fits made one group at a time cannot say, since a drifting sensor drags the coefficients along. So all groups are
linearised about the same coefficients and taken together. The hypotheses are those of `diagnose`. Each may hold by a
constant amount, and the search is for those that also change: along a straight line, or in steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import LOAD, WEATHER
from steamfit.flowsheets.model_error import span_of
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypotheses import SENSOR, Hypothesis
from steamfit.identification.evidence import Evidence, SizePriors, explanations, rivals
from steamfit.identification.scatter import unsteadiness
from steamfit.reconciliation.checks import Checks
from steamfit.reconciliation.settling import is_wild

_MOST_STEPS = 8  # places at which an uneven change may happen


@dataclass
class Cause:
    suspect: Hypothesis
    steady: bool  # in a straight line
    course: np.ndarray  # in the suspect's unit, for each group, from an arbitrary level
    sigma: float  # of the change from the first group to the last
    gain: float  # the fall of the sum of squares
    rivals: list[Hypothesis]


def linearised(model: FaultModel, rows: Observations) -> Checks | None:
    """One group's rows without their spikes, or None if they test nothing."""
    plant = model.plant
    solved, points = model.reconciler.points(rows, rows.usable)
    if not len(solved):
        return None
    used = rows.usable[solved] & ~is_wild(plant, rows[solved], points[:, plant.sensors.index])
    checks = model.checks(rows[solved], used, model.into_leaky(points))
    whitening = checks.whitening(checks.scatter(checks.units))[0]
    errors, left = whitening * checks.units[:, None], (whitening @ checks.residuals[:, :, None])[:, :, 0]
    found = unsteadiness(errors, np.ones(errors.shape[2]), plant.sensors.removable, left, checks.dof)
    spikes = np.zeros(checks.used.shape, bool)
    spikes[:, plant.sensors.removable] = found.spikes
    return checks.without(spikes) if checks.dof.any() else None


class Comparison:
    """`places` says where each group stands, in time or in order. Bands of load test the laws themselves."""

    def __init__(self, model: FaultModel, groups: Sequence[Checks], places: np.ndarray, by_load: bool) -> None:
        self.model, hypotheses = model, model.hypotheses
        gradual = [h.listed and not (h.whole or h.input or (by_load and h.proportional)) for h in hypotheses]
        self._chosen = np.flatnonzero(gradual).tolist()
        self.suspects, count = [hypotheses[k] for k in self._chosen], len(self._chosen)
        points = np.vstack([checks.points for checks in groups])
        laws = replace(model.baseline, span=span_of(model.leaky, model.baseline.span.weather, points))
        kept = np.flatnonzero((laws.shape >= (WEATHER if by_load else LOAD)) & (laws.source < len(laws.names)))
        self._groups = []
        for checks in groups:
            of_faults = (checks.read @ model.steps + model.shifts(checks.points))[:, :, self._chosen]
            of_laws = checks.of_terms(laws, checks.read[:, :, : len(laws.names)])[:, :, kept]
            changes = np.concatenate([of_faults, of_laws, checks.residuals[:, :, None]], axis=2)
            whitening = checks.whitening(checks.scatter(checks.units))[0]
            self._groups.append(Evidence.of(whitening @ changes, checks.dof.sum()))

        # The unknowns: each suspect's amount in each shape, the last of which is constant; the laws; the residuals.
        self._shapes, rest = _shapes(places), len(kept) + 1
        which = np.append(np.tile(np.arange(count), self._shapes.shape[1]), count + np.arange(rest))
        products = np.zeros((len(which), len(which)))
        for shapes, group in zip(self._shapes, self._groups, strict=True):
            factors = np.append(np.repeat(shapes, count), np.ones(rest))
            products += np.outer(factors, factors) * group.products[np.ix_(which, which)]
        changing = count * (self._shapes.shape[1] - 1)
        root = linalg.block_diag(ASSUME.gross_bias / ASSUME.shift * np.eye(count), laws.root[np.ix_(kept, kept)])
        whole = Evidence(products, sum(group.dof for group in self._groups))
        self._evidence = whole.integrated(np.pad(root, ((changing, 0), (0, 0))), np.arange(changing))[0]
        shares = np.append(1, np.full(self._shapes.shape[1], 1 / self._shapes.shape[1]))[: self._shapes.shape[1] - 1]
        odds = np.outer(shares, model.priors.odds[self._chosen]).ravel()
        one_way = np.tile(model.priors.one_way[self._chosen] & (not by_load), len(shares))
        self._priors = SizePriors(odds, one_way, np.zeros(changing))
        self._best = explanations(self._evidence, self._priors)[0]
        #: How much wider than their sigmas the readings stray, as a ratio of variances.
        self.unexplained = max(self._best.misfit / max(whole.dof, 20), 1.0)
        if self.unexplained > 1:
            self._evidence = replace(self._evidence, products=self._evidence.products / self.unexplained)
            self._best = explanations(self._evidence, self._priors)[0]

    def causes(self) -> list[Cause]:
        """The largest first."""
        best, found = self._best, []
        shapes, suspects = np.divmod(np.array(best.members, int), len(self.suspects))
        gains, names = best.amounts**2 / best.covariance.diagonal(), np.array([self.suspects[k].name for k in suspects])
        for name in dict.fromkeys(names[np.argsort(-gains, kind="stable")].tolist()):
            own = names == name
            clearest = best.members[int(np.argmax(gains * own))]
            suspect, courses = self.suspects[clearest % len(self.suspects)], self._shapes[:, shapes] * own
            ends, course = (courses[-1] - courses[0]) * suspect.size, courses @ best.amounts * suspect.size
            swaps = rivals(self._evidence, self._priors, best, clearest)
            others = {h.name: h for k, _ in swaps if (h := self.suspects[k % len(self.suspects)]).name != name}
            sigma = np.sqrt(ends @ best.covariance @ ends)
            found.append(Cause(suspect, not shapes[own].any(), course, sigma, gains @ own, list(others.values())))
        return found

    def sensor_biases(self, group: int, changing: Sequence[str], aside: np.ndarray) -> np.ndarray:
        """In one group: each sensor's bias and sigma in its unit, beside what is `changing` and the sensors `aside`."""
        plant, products = self.model.plant, self._groups[group].products
        offsets = {h.sensor: k for k, h in enumerate(self.suspects) if h.sensor is not None and not h.proportional}
        free = {k for k, h in enumerate(self.suspects) if h.name in changing and not h.proportional}
        free |= {k for sensor, k in offsets.items() if aside[sensor]}

        def prior(h: Hypothesis) -> float:
            stated = plant.parameters[h.name].prior_sigma if h.name in plant.parameters else None
            return ASSUME.wild[0] if h.kind == SENSOR else abs(stated / h.steps[0][1] if stated else 1 / (h.share or 1))

        biases, priors = np.full((len(plant.sensors), 2), np.nan), np.array(list(map(prior, self.suspects)))
        for sensor, k in offsets.items():
            chosen = [k, *(free - {k})]
            inverse = np.linalg.inv(products[np.ix_(chosen, chosen)] + np.diag(priors[chosen] ** -2.0))
            if inverse[0, 0] < ASSUME.gross_bias**2 and plant.sensors.removable[sensor]:
                own = inverse[0] @ products[chosen, -1], np.sqrt(inverse[0, 0] * self.unexplained)
                biases[sensor] = np.multiply(own, self.suspects[k].size)
        return biases


def _shapes(places: np.ndarray) -> np.ndarray:
    """Columns: a straight line; with more than two groups, a step at each of some places; and a constant."""
    order = np.arange(len(places))
    if len(places) < 2:
        return np.ones((1, 1))
    knots = np.unique(np.linspace(0, len(places), _MOST_STEPS + 2)[1:-1].round().clip(1, order[-1]))
    knots = knots if len(places) > 2 else knots[:0]
    changes = np.column_stack([places / np.ptp(places), *(order >= knot for knot in knots)])
    return np.column_stack([changes - changes.mean(axis=0), np.ones(len(places))])
