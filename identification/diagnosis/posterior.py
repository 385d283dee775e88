"""Weigh all sets of faults together. The leading ones are solved in full, since a large fault is not linear."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import special

from steamfit.identification.diagnosis.conditions import Conditions
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypothesis_fit import HypothesisFit
from steamfit.identification.evidence import NEGLIGIBLE, Explanation, SizePriors, explanations, weigh_all
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.solvers.errors import SolveError

#: The prior of a change that is in no list: by how many sigmas it moves each sensor, and its probability.
UNEXPLAINED = {0.0: 0.97, 0.35: 0.02, 0.8: 0.007, 2.0: 0.003}
_LINEAR, _SLIGHT = 0.7, 0.08  # sigmas by which a linearisation may be off, and the share of a coefficient it may span
_CONTENDING = 5.0  # in log weight, below the best


@dataclass(eq=False)
class Scenario:
    """A set of faults with a size of the unexplained change, weighed on the fit that is nearest to it."""

    faults: Explanation
    unexplained: float
    fit: HypothesisFit
    probability: float = 0.0

    @cached_property
    def log_weight(self) -> float:
        return self.faults.log_weight + np.log(UNEXPLAINED[self.unexplained])


@dataclass
class Posterior:
    scenarios: list[Scenario]  # the likeliest first
    first: HypothesisFit  # at which the search began
    linear: bool  # the likeliest could not be solved in full
    #: The rows' own states, where the likeliest faults are allowed for in them, and those faults' amounts.
    rows: tuple[np.ndarray, np.ndarray] | None = None

    @cached_property
    def faults_of_the_plant(self) -> dict[str, float]:
        """The probability of each, the likeliest first."""
        model, found = self.first.model, defaultdict[str, float](float)
        for s in self.scenarios:
            for k in (k for k in s.faults.members if model.of_plant[k]):
                found[model.hypotheses[k].label] += s.probability
        return {label: min(p, 1.0) for label, p in sorted(found.items(), key=lambda pair: -pair[1])}

    def state(self, condition: int, about: np.ndarray, most: int = 60) -> np.ndarray:
        """The root mean square distance of a condition's values from `about`, over the scenarios."""
        squares, leading = np.zeros(len(about)), self.scenarios[:most]
        for s in leading:
            values, variances = s.fit.state(condition, s.unexplained, s.faults)
            squares += s.probability * ((values - about) ** 2 + variances)
        return np.sqrt(squares / sum(s.probability for s in leading))


def weigh_faults(
    model: FaultModel, conditions: Conditions, solves: int = 9, beam: int = 40, amounts: np.ndarray | None = None
) -> Posterior:
    """`amounts` are those of the faults with which the conditions start."""
    amounts = np.zeros(len(model.hypotheses)) if amounts is None else amounts
    first = HypothesisFit(model, conditions, conditions.start, amounts)
    fits, tried = [first], set[tuple[int, ...]]()
    waiting, scenarios = (
        _large_singles(first, max(solves // 3, 1)),
        _search(first, beam, tuple(np.flatnonzero(amounts).tolist())),
    )
    while len(tried) < solves:
        contending = (s for s in scenarios if s.log_weight > scenarios[0].log_weight - _CONTENDING)
        unsolved = (s for s in contending if _is_far(s, s is scenarios[0]))
        if (
            wanted := next(
                (s for s in chain(waiting, _outages(scenarios[0]), unsolved) if s.faults.members not in tried), None
            )
        ) is None:
            break
        tried.add(members := wanted.faults.members)
        try:
            fits.append(fit := wanted.fit.solved_with(wanted.faults))
        except SolveError:
            continue
        # The first fit's amounts are only roughly those of its states, so one that is solved like it takes its place.
        if amounts.any() and fits[0] is first and np.array_equal(fit.amounts != 0, amounts != 0):
            del fits[0]
        own = Scenario(weigh_all(fit.integrated(0)[0], model.priors, [members])[0], 0.0, fit)
        is_new = (
            model.priors.whole[list(members)].any()
            or wanted in waiting
            or wanted.fit.distance(wanted.faults) > 2 * _LINEAR
        )
        scenarios = _on_nearest(fits, [own, *scenarios, *(_search(fit, beam, members) if is_new else ())])
    if amounts.any() and scenarios[0].fit is first and fits[1:]:  # which cannot be priced in full
        scenarios = _on_nearest(fits[1:], scenarios)
    scenarios = [s for s in scenarios if s.log_weight > scenarios[0].log_weight - NEGLIGIBLE]
    weights = special.softmax([scenario.log_weight for scenario in scenarios])
    scenarios = [replace(s, probability=float(weight)) for s, weight in zip(scenarios, weights, strict=True)]
    return Posterior(scenarios, first, scenarios[0].fit.distance(scenarios[0].faults) > 3 * _LINEAR)


def _is_far(scenario: Scenario, is_best: bool) -> bool:
    fit, faults = scenario.fit, scenario.faults
    spanned = (fit.model.shares * np.abs(faults.spread(len(fit.amounts)) - fit.amounts)).max(initial=0)
    unsolved = (fit.model.of_plant[list(faults.members)].any() or fit.amounts.any()) and not fit.solved
    return bool(fit.distance(faults) > _LINEAR or (is_best and (unsolved or spanned > _SLIGHT)))


def _search(fit: HypothesisFit, beam: int, start: tuple[int, ...]) -> list[Scenario]:
    """The scenarios that carry weight on one fit. An unexplained change is tried for as long as it may pay."""
    found: list[Scenario] = []
    for size in UNEXPLAINED:
        evidence, best = fit.integrated(size)[0], max((s.log_weight for s in found), default=-np.inf)
        weighed = {e.members: e for e in explanations(evidence, fit.model.priors, [start], beam)}
        sets = dict.fromkeys(_possible(fit.model, members) for members in weighed)
        others = [members for members in sets if members not in weighed]
        weighed.update(zip(others, weigh_all(evidence, fit.model.priors, others), strict=True))
        ranked = [Scenario(weighed[members], size, fit) for members in sets]
        found += ranked
        is_simple = ranked[0].faults.misfit < chi_square_limit(evidence.dof, 0.8) and len(ranked[0].faults.members) < 3
        if is_simple or ranked[0].log_weight < best - _CONTENDING / 2:
            break
    return _ranked(found)


def _outages(best: Scenario) -> Iterator[Scenario]:
    """Equipment that seems to have lost most of its effect may be out of service instead."""
    model, faults = best.fit.model, best.faults
    for k, amount in zip(faults.members, faults.amounts, strict=True):
        if model.shares[k] * amount > 0.6 and not model.priors.whole[k]:
            for whole in np.flatnonzero(model.priors.whole).tolist():
                if model.hypotheses[whole].names == model.hypotheses[k].names:
                    members = _possible(model, tuple(sorted({*faults.members, whole})))
                    yield Scenario(weigh_all(best.fit.integrated(0)[0], model.priors, [members])[0], 0.0, best.fit)


def _possible(model: FaultModel, members: tuple[int, ...]) -> tuple[int, ...]:
    """Equipment that is out of service has no other fault. The linearisation would use one to mend its own error."""
    idle = [model.hypotheses[k].names for k in members if model.priors.whole[k]]
    return (
        tuple(k for k in members if model.priors.whole[k] or model.hypotheses[k].names not in idle) if idle else members
    )


def _on_nearest(fits: list[HypothesisFit], scenarios: list[Scenario]) -> list[Scenario]:
    """Each set of faults once, weighed on the fit that is nearest to it.

    Fits differ a little even where they are linear, so all that lie near the likeliest are weighed on its fit.
    """
    best = _weighed_on(fits, scenarios)[0]
    members, fit = best.faults.members, best.fit
    fewer = weigh_all(
        fit.integrated(best.unexplained)[0],
        fit.model.priors,
        [tuple(k for k in members if k != gone) for gone in members],
    )
    return _weighed_on(fits, [*scenarios, *(Scenario(faults, best.unexplained, fit) for faults in fewer)], fit)


def _weighed_on(
    fits: list[HypothesisFit], scenarios: list[Scenario], preferred: HypothesisFit | None = None
) -> list[Scenario]:
    found = []
    for size in {s.unexplained for s in scenarios}:
        own = {s.faults.members: s for s in reversed(scenarios) if s.unexplained == size}
        amounts = np.array([s.faults.spread(len(fits[0].amounts)) for s in own.values()])
        nearest = np.argmin([fit.distances(amounts) for fit in fits], axis=0)
        if preferred:
            nearest[preferred.distances(amounts) < _LINEAR] = [fit is preferred for fit in fits].index(True)
        for number, fit in enumerate(fits):
            near = [s for s, which in zip(own.values(), nearest, strict=True) if which == number]
            moved = weigh_all(
                fit.integrated(size)[0], fit.model.priors, [s.faults.members for s in near if s.fit is not fit]
            )
            found += [s for s in near if s.fit is fit] + [Scenario(faults, size, fit) for faults in moved]
    return _ranked(found)


def _ranked(scenarios: list[Scenario]) -> list[Scenario]:
    """Those far behind are kept while a linearisation that is off may be all that puts the best ahead."""
    ranked = sorted(scenarios, key=lambda scenario: (-scenario.log_weight, scenario.faults.members))
    trusted = next((s for s in ranked if s.fit.distance(s.faults) < _LINEAR), ranked[-1])
    return [scenario for scenario in ranked if scenario.log_weight > trusted.log_weight - NEGLIGIBLE]


def _large_singles(fit: HypothesisFit, most: int) -> list[Scenario]:
    """Faults that alone explain much, but are too large for the linearisation to do them justice."""
    model, evidence = fit.model, fit.integrated(0)[0]
    priors = model.priors
    of_any_size = SizePriors(priors.odds, priors.one_way, np.zeros(len(priors.odds), bool))
    singles = weigh_all(evidence, of_any_size, [(k,) for k in np.flatnonzero(model.of_plant).tolist()])
    large = [e for e in singles if e.misfit < 0.4 * evidence.products[-1, -1] and fit.distance(e) > 3 * _LINEAR]
    large = [e for e in large if not priors.whole[e.members[0]] or e.amounts[0] > 0.5]
    large.sort(key=lambda e: e.misfit * (0.5 if priors.whole[e.members[0]] else 1))
    return [Scenario(weigh_all(evidence, priors, [e.members])[0], 0.0, fit) for e in large[:most]]
