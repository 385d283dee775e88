"""Which sensors are grossly biased, and which other choices of them would fit nearly as well."""

from dataclasses import dataclass, replace

import numpy as np

from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.diagnosis.evidence import Explanation, SizePriors, explanations
from steamfit.identification.error_split import GROSS, Deviations, ErrorSplit, learn_split
from steamfit.identification.joint import JointFit
from steamfit.identification.minimax import SOUND_PSI
from steamfit.solvers.problem import NotConverged

_NEARLY_AS_WELL = 6.0  # in log weight. Generous, since no real model is exact and so the weights are too sharp
_MOST_SOLVED = 5  # choices of sensors, in full
_APART = 2.0  # sigmas by which another choice must move a coefficient to matter


@dataclass
class Choice:
    """A set of biased sensors, solved with their levels all but free."""

    biased: tuple[int, ...]
    point: Point
    log_weight: float


@dataclass
class Biases:
    split: ErrorSplit
    best: Choice
    rivals: list[Choice]

    @property
    def gross(self) -> list[int]:
        """Those that are beyond what a single reading may be off by."""
        return [k for k in self.best.biased if abs(self.best.point.offsets[0, k]) > SOUND_PSI]


def find_biases(campaign: Campaign, point: Point, candidates: np.ndarray, keep_all: bool) -> Biases:
    """`point` is a fit with independent errors, from which gross errors have been eliminated."""
    used, plant = _with_steady_outcasts(point, candidates), campaign.plant
    biased = tuple(np.flatnonzero(used.any(axis=0) & ~point.used.any(axis=0)).tolist())
    deviations = JointFit(campaign, point).deviations(used)
    split = ErrorSplit.without_scatter(plant.sensors, len(used), cautious=False)
    found = _choices(deviations, split, biased, keep_all)
    for _ in range(3 if plant.file.equipment else 0):  # each of the two bears on the other
        biased = found[0].members
        split = learn_split(deviations, biased)
        found = _choices(deviations, split, biased, keep_all)
        if found[0].members == biased:
            break
    biased = found[0].members

    def solved(choice: Explanation, start: Point) -> Choice:
        own = replace(campaign, split=split.with_gross(choice.members)).least_squares(start, used)
        # The full sum of squares takes the place of the linear one, which knows nothing of bounds.
        widening = (own.offsets[0, list(choice.members)] / GROSS) ** 2 @ (1 / choice.variances - 1)
        return Choice(choice.members, own, choice.log_weight + (choice.misfit - own.objective - widening) / 2)

    choices = [solved(found[0], point)]
    if biased:
        deviations = JointFit(replace(campaign, split=split), choices[0].point).deviations(used)
        found = _choices(deviations, split, biased, keep_all)
    for choice in _worth_solving(deviations, split, found):
        try:
            if choice.members != biased:
                choices.append(solved(choice, choices[0].point))
        except NotConverged:
            continue
    best, *others = sorted(choices, key=lambda choice: -choice.log_weight)
    return Biases(split, best, [c for c in others if c.log_weight > best.log_weight - _NEARLY_AS_WELL])


def _with_steady_outcasts(point: Point, candidates: np.ndarray) -> np.ndarray:
    """The readings in use, and those of a sensor that was set aside in most rows for one and the same error."""
    off = np.ma.array(point.deviations, mask=~candidates)
    steady = (np.abs(off - np.ma.median(off, axis=0)) < SOUND_PSI).filled(False)
    mostly_aside = 2 * point.used.sum(axis=0) < candidates.sum(axis=0)
    mostly_steady = steady.sum(axis=0) > np.maximum(0.7 * candidates.sum(axis=0), 1)
    return point.used | (steady & mostly_aside & mostly_steady)


def _choices(deviations: Deviations, split: ErrorSplit, start: tuple[int, ...], keep_all: bool) -> list[Explanation]:
    evidence = deviations.evidence(split).integrated(deviations.root(split), deviations.levels())[0]
    removable = deviations.sensors.removable & (deviations.used.sum(axis=0) > 1) & (not keep_all)
    return explanations(
        evidence.in_units_of(np.full(len(removable), GROSS)), SizePriors.either_way(removable * 1.0), [start]
    )


def _worth_solving(deviations: Deviations, split: ErrorSplit, found: list[Explanation]) -> list[Explanation]:
    """The best, and those that clear one of its sensors and give coefficients unlike any before them."""
    shared = deviations.evidence(split).integrated(deviations.root(split), deviations.levels())[1]
    count, chosen, seen = len(deviations.coefficient_sigmas), [], list[np.ndarray]()
    sigmas = np.linalg.norm(shared.root[:count], axis=1)
    for choice in found:
        if choice is found[0] or set(found[0].members) - set(choice.members):
            place = shared.means(GROSS * choice.spread(len(deviations.sensors)))[:count] / sigmas
            if all(np.abs(place - other).max() > _APART for other in seen):
                seen.append(place)
                chosen.append(choice)
    return chosen[:_MOST_SOLVED]
