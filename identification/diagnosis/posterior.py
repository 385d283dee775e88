"""Weigh all sets of faults together. The finalists are solved in full, since a large fault is not linear."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from math import log

import numpy as np
from scipy import special

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypothesis_fit import HypothesisFit
from steamfit.identification.diagnosis.period import Period
from steamfit.identification.evidence import NEGLIGIBLE, Explanation, explanations, weigh_all
from steamfit.identification.scatter import Unsteadiness
from steamfit.solvers.errors import SolveError

_LINEAR = 1.0  # sigmas by which a linearisation may be off
_ALIKE = 0.1  # the share of a fault's effect that a rival may leave, and yet be worth solving


@dataclass(eq=False)
class Scenario:
    """A set of faults with a size of the unexplained change, weighed on one fit."""

    faults: Explanation
    unexplained: float
    fit: HypothesisFit
    probability: float = 0.0

    @cached_property
    def log_weight(self) -> float:
        return self.faults.log_weight + log(dict(ASSUME.unexplained)[self.unexplained])

    @cached_property
    def is_far(self) -> bool:
        return self.fit.distance(self.faults) > _LINEAR

    @property
    def key(self) -> tuple[tuple[int, ...], tuple[int, ...], float]:
        return self.faults.members, self.fit.unsteady_causes, self.unexplained

    @property
    def changes_the_plant(self) -> bool:
        return bool(self.fit.model.of_plant[list(self.faults.members)].any())

    @property
    def is_explained(self) -> bool:
        return not self.unexplained and bool(self.fit.model.is_listed[list(self.faults.members)].all())

    @cached_property
    def trust(self) -> np.ndarray:
        """For each member, the chance that it is what it seems, and not the likeness of a fault that is in no list."""
        members, model = list(self.faults.members), self.fit.model
        # A whole class of faults was not weighed, or one of the same equipment.
        trust = np.array(
            [0.5 if model.notes or model.hypotheses[k].names[0] in model.unweighed else 1 for k in members]
        )
        if self.is_explained:
            return trust
        alone = weigh_all(self.fit.integrated(0)[0], self.fit.priors, [self.faults.members])[0]
        signals = alone.amounts**2 / alone.covariance.diagonal()
        left = max(alone.misfit - self.faults.misfit, 0) + signals[~model.is_listed[members]].sum()
        return trust * signals / (signals + ASSUME.mimicry**2 * left + 1e-300)


@dataclass
class Posterior:
    scenarios: list[Scenario]  # the likeliest first
    first: HypothesisFit  # with no fault

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """Of each listed cause by its label, the likeliest first."""
        hypotheses, found = self.first.model.hypotheses, defaultdict[str, float](float)
        for s in self.scenarios:
            pairs = [(hypotheses[k], trust) for k, trust in zip(s.faults.members, s.trust, strict=True)]
            for label in {h.label for h, _ in pairs if h.listed}:
                found[label] += s.probability * max(trust for h, trust in pairs if h.label == label)
        labels = sorted(found, key=lambda label: (-round(found[label], 6), label))
        return {label: min(found[label], 1.0) for label in labels}

    def doubt(self, about: Scenario, most: int = 60) -> np.ndarray:
        """The root mean square distance of a row's values from those of one scenario."""
        leading, centre = self.scenarios[:most], about.fit.state(about.faults)[0]
        states = [s.fit.state(s.faults) for s in leading]
        squares = [
            (values - centre) ** 2 + (0 if s is about else own)
            for s, (values, own) in zip(leading, states, strict=True)
        ]
        return np.nan_to_num(np.sqrt(np.average(squares, axis=0, weights=[s.probability for s in leading])))


def weigh_faults(model: FaultModel, period: Period, solves: int = 8, beam: int = 12) -> Posterior:
    first = HypothesisFit(model, period, period.sound, np.zeros(len(model.parameters)), Unsteadiness(np.zeros(0)))
    unsteady = first.unsteadiness()
    if unsteady.spikes.any():
        first = replace(first, checks=first.checks.without(unsteady.spikes))
    fits = _with_each_unsteadiness(first, unsteady)
    finalists, scenarios = _search(fits, beam, ())
    tried = set[tuple[int, ...]]()
    while len(tried) < solves:
        contending = [s for s in scenarios if s.log_weight > scenarios[0].log_weight - NEGLIGIBLE / 3]
        best = [s for s in scenarios[:1] if s.fit.distance(s.faults) > _LINEAR / 3]  # its sizes are what is reported
        others = (s for s in chain(finalists, contending, _oversized(scenarios[0], fits)) if s.is_far)
        wanted = next((s for s in chain(best, others) if _of_plant(s) not in tried), None)
        if wanted is None:
            break
        tried.add(_of_plant(wanted))
        with suppress(SolveError, np.linalg.LinAlgError):  # an absurd set may have no state, and then stays linear
            solved = _solved(wanted)
            own = _with_each_unsteadiness(solved, solved.unsteadiness())
            found = _search(own, beam, wanted.faults.members)[1]
            fits += own
            scenarios = _on_nearest(fits, [*scenarios, *found])
            finalists = _on_nearest(fits, finalists)
    # Unless it was solved, an outage is only its likeness at some other size.
    scenarios[1:] = [s for s in scenarios[1:] if not (s.is_far and model.priors.whole[list(s.faults.members)].any())]
    for s in (s for s in scenarios if s.is_far):  # its fit would have to survive each error of the linearisation
        s.log_weight -= np.log(np.fmax(s.fit.errors(s.faults.spread(len(model.hypotheses))), 1)).sum()
    scenarios = _ranked(scenarios)
    scenarios = [s for s in scenarios if s.log_weight > scenarios[0].log_weight - NEGLIGIBLE]
    for scenario, weight in zip(scenarios, special.softmax([s.log_weight for s in scenarios]), strict=True):
        scenario.probability = float(weight)
    return Posterior(scenarios, fits[0])


def _of_plant(scenario: Scenario) -> tuple[int, ...]:
    return tuple(k for k in scenario.faults.members if scenario.fit.model.of_plant[k])


def _oversized(best: Scenario, fits: list[HypothesisFit]) -> Iterator[Scenario]:
    """Faults that could stand in for one of the best. Where a law saturates, their linear size is far too large."""
    alike = (fit for fit in fits if fit.unsteady_causes == best.fit.unsteady_causes and not fit.moves.any())
    first = next(alike, fits[0])
    members, priors = best.faults.members, replace(first.priors, given=())
    added = [k for k in np.flatnonzero(first.model.of_plant).tolist() if k not in members]
    for others in (tuple(k for k in members if k != gone) for gone in _of_plant(best)):
        sets = [members, others, *(tuple(sorted((*others, k))) for k in added)]
        own, without, *swaps = weigh_all(first.integrated(0)[0], priors, sets)
        most = own.misfit + _ALIKE * (without.misfit - own.misfit)
        large = (e for k, e in zip(added, swaps, strict=True) if abs(e.amounts[e.members.index(k)]) > ASSUME.tail)
        yield from _ranked([Scenario(e, 0.0, first) for e in large if e.misfit < most])[:2]


def _solved(scenario: Scenario) -> HypothesisFit:
    """Step until the faults' amounts are those about which the rows are linearised."""
    fit, faults = scenario.fit, scenario.faults
    for _ in range(6):
        fit = fit.moved_to(faults)
        fit = fit.with_unsteadiness(fit.unsteadiness()) if fit.unsteady.variances else fit
        faults = weigh_all(fit.integrated(scenario.unexplained)[0], fit.priors, [faults.members])[0]
        if fit.distance(faults) < _LINEAR / 3:
            break
    return fit


def _with_each_unsteadiness(fit: HypothesisFit, found: Unsteadiness) -> list[HypothesisFit]:
    """The likeliest way in which the rows differ; that with no unsteady fault; and that with a rival in one's place."""
    best = fit.with_unsteadiness(found)
    slight = {k: variance for k, variance in found.variances.items() if k not in best.varying}
    swaps = [found.swapped(k, rival) for k in best.varying for rival in found.rivals[k][:3]]
    others = replace(found, variances=slight if best.varying else {}), *swaps[:4]
    fits = [best, *map(fit.with_unsteadiness, others)]
    return list({own.unsteady_causes: own for own in reversed(fits)}.values())[::-1]


def _search(fits: list[HypothesisFit], beam: int, start: tuple[int, ...]) -> tuple[list[Scenario], list[Scenario]]:
    """The best for each size of the unexplained change, and all scenarios that carry weight.

    Under a large unexplained change, the best has just the few faults that do most, and none that only mends the
    linearisation. So the sizes go on growing for as long as the best may owe anything to that.
    """
    winners, found = list[Scenario](), list[Scenario]()
    for fit in fits:
        for size, _ in ASSUME.unexplained:
            own = [Scenario(e, size, fit) for e in explanations(fit.integrated(size)[0], fit.priors, [start], beam)]
            winners.append(own[0])
            found += own
            is_behind = own[0].log_weight < max(s.log_weight for s in winners) - NEGLIGIBLE / 3
            if is_behind and not (own[0].is_far and fit is fits[0] and not fit.moves.any()):
                break
    return winners, _ranked(found)


def _on_nearest(fits: list[HypothesisFit], scenarios: list[Scenario]) -> list[Scenario]:
    """Each scenario once, on the fit that is nearest to it.

    Fits differ a little even where they are linear, so all that lie near the likeliest are weighed on its fit.
    """
    scenarios, count = _ranked(scenarios), len(fits[0].model.hypotheses)
    leader = next((s.fit for s in scenarios if not s.is_far), fits[0])
    groups, found = defaultdict[tuple, dict](dict), []
    for s in sorted(scenarios, key=lambda s: not s.is_far):
        groups[s.key[1:]][s.faults.members] = s
    for (causes, size), by_members in groups.items():
        own, suited = list(by_members.values()), [fit for fit in fits if fit.unsteady_causes == causes]
        amounts = np.array([s.faults.spread(count) for s in own])
        distances = np.array([fit.distances(amounts) for fit in suited])
        distances[np.array([fit.checks is leader.checks for fit in suited])[:, None] & (distances < _LINEAR)] *= 0.3
        for number, fit in enumerate(suited):
            near = [s for s, nearest in zip(own, distances.argmin(axis=0), strict=True) if nearest == number]
            found += [s for s in near if s.fit is fit]
            if moved := [s.faults.members for s in near if s.fit is not fit]:
                found += [Scenario(e, size, fit) for e in weigh_all(fit.integrated(size)[0], fit.priors, moved)]
    return _ranked(found)


def _ranked(scenarios: list[Scenario]) -> list[Scenario]:
    return sorted(scenarios, key=lambda s: (-round(s.log_weight, 6), s.key))
