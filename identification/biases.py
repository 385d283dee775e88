"""Which sensors are grossly biased, and which other choices of them would fit nearly as well."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.error_split import Deviations, ErrorSplit, learn_split
from steamfit.identification.evidence import Explanation, SizePriors, explanations
from steamfit.identification.joint import JointFit
from steamfit.identification.minimax import SOUND_PSI
from steamfit.solvers.problem import NotConverged

_NEARLY_AS_WELL = 6.0  # in log weight. Generous, since no real model is exact and so the weights are too sharp
_RIVAL_WEIGHT = 0.3
_MOST_SOLVED = 6  # choices of sensors, in full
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
    def doubts(self) -> np.ndarray:
        """For each rival, the share of its distance from the best that counts as one sigma.

        The likeliest rival lies inside the intervals whatever its odds, since no real model makes those exact.
        """
        weights = np.array([rival.log_weight for rival in self.rivals])
        return np.sqrt(_RIVAL_WEIGHT * np.exp(weights - weights.max(initial=-np.inf)))

    @property
    def gross(self) -> list[int]:
        """Those that are beyond what a single reading may be off by."""
        return [k for k in self.best.biased if abs(self.best.point.offsets[0, k]) > SOUND_PSI]


def find_biases(campaign: Campaign, point: Point, candidates: np.ndarray, keep_all: bool) -> Biases:
    """`point` is a fit with independent errors, from which gross errors have been eliminated."""
    used, plant = with_steady_outcasts(point, candidates), campaign.plant
    biased = tuple(np.flatnonzero(used.any(axis=0) & ~point.used.any(axis=0)).tolist())
    deviations = JointFit(campaign, point).deviations(used)
    bounded = _within_bounds(campaign, point, deviations)
    split = ErrorSplit.without_scatter(plant.sensors, len(used), cautious=False)
    found = _choices(bounded, split, biased, keep_all)
    for _ in range(3 if plant.has_equipment else 0):  # each of the two bears on the other
        biased = found[0].members
        split = learn_split(deviations, biased)
        found = _choices(bounded, split, biased, keep_all)
        if found[0].members == biased:
            break
    biased = found[0].members

    if not biased:
        return Biases(split, Choice((), replace(point, used=used), 0.0), [])

    def with_biased(members: tuple[int, ...]) -> Campaign:
        return replace(campaign, split=_cautious(split).with_gross(members))

    def solved(choice: Explanation, start: Point) -> Choice:
        own = with_biased(choice.members).trial(start, used)
        # The full sum of squares takes the place of the linear one, which knows nothing of bounds.
        widening = (own.offsets[0, list(choice.members)] / ASSUME.gross_bias) ** 2 @ (1 / choice.variances - 1)
        return Choice(choice.members, own, choice.log_weight + (choice.misfit - own.objective - widening) / 2)

    choices, linear = [], {choice.members: choice.log_weight for choice in found}
    for choice in _worth_solving(bounded, split, found):
        with suppress(NotConverged):
            choices.append(solved(choice, point))
    best, *others = sorted(choices, key=lambda choice: -choice.log_weight) or [Choice((), point, 0.0)]
    rivals = []
    for rival in others:
        # The odds hang on the fit about which they are taken, so the more doubtful of the two counts.
        behind = min(best.log_weight - rival.log_weight, linear[best.biased] - linear[rival.biased])
        if set(best.biased) - set(rival.biased) and behind < _NEARLY_AS_WELL:
            with suppress(NotConverged):
                rivals.append(replace(rival, point=with_biased(rival.biased).least_squares(rival.point, used)))
    return Biases(split, best, rivals)


def _within_bounds(campaign: Campaign, point: Point, deviations: Deviations) -> Deviations:
    """With a prior over the range of each bounded coefficient, since the linear fit would overstep the bounds."""
    model, index = campaign.plant.model, campaign.index
    ranged = np.flatnonzero(np.isfinite(model.upper - model.lower)[index] & np.isinf(campaign.prior_sigmas))
    low, high = (
        (ends - point.values[0])[index[ranged]] / campaign.sizes[ranged] for ends in (model.lower, model.upper)
    )
    sigmas, changes = deviations.coefficient_sigmas.copy(), deviations.changes.copy()
    sigmas[ranged] = np.maximum((high - low) / np.sqrt(12), 1e-9)
    changes[:, :, -1] -= changes[:, :, ranged] @ ((low + high) / 2)
    return replace(deviations, coefficient_sigmas=sigmas, changes=changes)


def _cautious(split: ErrorSplit) -> ErrorSplit:
    """A gross bias is judged by the level of the readings, and not by a shape across load that no model gets right."""
    return replace(split, random=np.ones(len(split.random)), with_load=9 * split.with_load)


def with_steady_outcasts(point: Point, candidates: np.ndarray) -> np.ndarray:
    """The readings in use, and those of a sensor that was set aside in most rows for one and the same error."""
    off = np.ma.array(point.deviations, mask=~candidates)
    steady = (np.abs(off - np.ma.median(off, axis=0)) < SOUND_PSI).filled(False)
    mostly_aside = 2 * point.used.sum(axis=0) < candidates.sum(axis=0)
    mostly_steady = steady.sum(axis=0) > np.maximum(0.7 * candidates.sum(axis=0), 1)
    return point.used | (steady & mostly_aside & mostly_steady)


def _choices(deviations: Deviations, split: ErrorSplit, start: tuple[int, ...], keep_all: bool) -> list[Explanation]:
    evidence = deviations.evidence(_cautious(split)).integrated(deviations.root(_cautious(split)), deviations.levels())[
        0
    ]
    removable = deviations.sensors.removable & (deviations.checks.used.sum(axis=0) > 1) & (not keep_all)
    return explanations(
        evidence.in_units_of(np.full(len(removable), ASSUME.gross_bias)),
        SizePriors.either_way(removable * 1.0),
        [start],
        40,
    )


def _worth_solving(deviations: Deviations, split: ErrorSplit, found: list[Explanation]) -> list[Explanation]:
    """The best, and those that clear one of its sensors and give coefficients unlike any before them."""
    shared = deviations.evidence(_cautious(split)).integrated(deviations.root(_cautious(split)), deviations.levels())[1]
    count, chosen, seen = len(deviations.coefficient_sigmas), list[Explanation](), list[np.ndarray]()
    sigmas = np.linalg.norm(shared.root[:count], axis=1)
    for choice in found:
        if choice is found[0] or set(found[0].members) - set(choice.members):
            place = shared.means(ASSUME.gross_bias * choice.spread(len(deviations.sensors)))[:count] / sigmas
            in_earnest = (
                np.abs(ASSUME.gross_bias * choice.amounts).min(initial=np.inf) > SOUND_PSI or choice is found[0]
            )
            merely_more = any(set(earlier.members) < set(choice.members) for earlier in chosen)
            if in_earnest and not merely_more and all(np.abs(place - other).max() > _APART for other in seen):
                seen.append(place)
                chosen.append(choice)
    return chosen[:_MOST_SOLVED]
