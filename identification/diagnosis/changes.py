"""What changed from group to group: the equipment, a leak, or a sensor's error.

Fits made one group at a time cannot say, since a drifting sensor drags the coefficients along. So all groups are
linearised about the same coefficients and taken together. The hypotheses are those of `diagnose`, and each may hold
by a constant amount.
The fewest of them are then let change over the groups, and any other that would do as well is named as a rival.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, LEAK, SENSOR, Hypothesis
from steamfit.identification.evidence import Evidence
from steamfit.reconciliation.bad_data import chi_square_limit

MOST_CAUSES = 8
_FALSE_ALARM = 0.01  # the chance of naming any cause where nothing changed
_USUAL = {LEAK: 0.5, SENSOR: 2.5}  # typical sizes by which each may be off, constantly
_USUAL_SHARE = 0.2  # and the share by which a coefficient may
_BLIND = 7.5  # an amount that is known no better than this many typical sizes is not known
_MOST_KNOTS = 27  # of an uneven change
_RIVAL_MARGIN, _RIVAL_SHARE = (
    9.0,
    0.02,
)  # a rival's sum of squares is this near: odds of 90 to 1, and a little for bends


@dataclass
class Cause:
    suspect: Hypothesis
    steady: bool  # in a straight line
    course: np.ndarray  # in the suspect's unit, for each group, from an arbitrary level
    sigma: float  # of the change from the first group to the last
    gain: float  # the fall of the sum of squares
    rivals: list[Hypothesis]


Term = tuple[int, int]  # a suspect, and the shape of its change


class Search:
    """`places` says where each group stands, in time or in order."""

    def __init__(self, suspects: Sequence[Hypothesis], evidence: Sequence[Evidence], places: np.ndarray) -> None:
        self.suspects = suspects
        products = np.array([part.products for part in evidence])
        self._curvature, self._slope, self._squares = products[:, :-1, :-1], products[:, :-1, -1], products[:, -1, -1]
        self._usual = np.array(
            [_USUAL_SHARE / abs(h.share) if h.kind == EQUIPMENT else _USUAL[h.kind] for h in suspects]
        )
        self._rank, self._least = self._all_free()
        #: How much wider than their sigmas the readings scatter within groups, as a ratio of variances.
        self.scatter = max(1.0, self._least / max(sum(part.dof for part in evidence) - self._rank, 20))
        self._shapes = _shapes(places) if len(places) > 1 else []
        confidence = 1 - _FALSE_ALARM / len(suspects) / max(len(self._shapes), 1)
        self._prices = np.array([chi_square_limit(shape.shape[1], confidence) for shape in self._shapes])
        self._terms, self.unexplained = self._choose() if self._shapes else ([], 1.0)

    def causes(self) -> list[Cause]:
        """The largest first."""
        _, _, inverse, pull = self._model(self._terms)
        start, found = len(self.suspects), []
        for term in self._terms:
            suspect, shape = self.suspects[term[0]], self._shapes[term[1]]
            own = slice(start, start := start + shape.shape[1])
            gains = self._gains([other for other in self._terms if other != term])[:, term[1]]
            margin = _RIVAL_MARGIN * self.unexplained + _RIVAL_SHARE * gains[term[0]]
            near = [self.suspects[k] for k in np.argsort(-gains) if gains[k] > gains[term[0]] - margin]
            # A leak does not close by degrees.
            near = [s for s in near if not (term[1] == 0 and s.kind == LEAK and self._falls(s, term))]
            rivals = {(s.kind, s.name): s for s in near if (s.kind, s.name) != (suspect.kind, suspect.name)}
            ends = shape[-1] - shape[0]
            sigma = np.sqrt(self.unexplained * ends @ inverse[own, own] @ ends) * abs(suspect.size)
            course = shape @ (inverse @ pull)[own] * suspect.size
            found.append(Cause(suspect, term[1] == 0, course, sigma, gains[term[0]], list(rivals.values())))
        return sorted(found, key=lambda cause: -cause.gain)

    def _falls(self, rival: Hypothesis, term: Term) -> bool:
        """Whether it would have to, in the place of this term."""
        terms = [*(other for other in self._terms if other != term), (self.suspects.index(rival), term[1])]
        _, _, inverse, pull = self._model(terms)
        return bool((inverse @ pull)[-1] < 0)

    def amounts(self, group: int, wanted: Sequence[int], free: Sequence[int], priors: np.ndarray) -> np.ndarray:
        """In one group: the amount and sigma of each `wanted` suspect in its unit, fitted beside the `free` ones."""
        found = []
        for suspect in wanted:
            chosen = [suspect, *(other for other in free if other != suspect)]
            inverse = np.linalg.inv(self._curvature[group][np.ix_(chosen, chosen)] + np.diag(priors[chosen] ** -2.0))
            amount, sigma = inverse[0] @ self._slope[group, chosen], np.sqrt(inverse[0, 0])
            seen = self.suspects[suspect].size if sigma < _BLIND else np.nan
            found.append((amount * seen, sigma * np.sqrt(self.scatter) * seen))
        return np.array(found).reshape(-1, 2)

    def _choose(self) -> tuple[list[Term], float]:
        """Add the best while it pays. An early choice may have stood in for later ones, so each is then made again."""
        terms: list[Term] = []
        while len(terms) < MOST_CAUSES and (best := self._best(terms, self.scatter)):
            terms.append(best)
        unexplained = max(self.scatter, self._scatter_between(terms))
        for _ in range(3):
            before = set(terms)
            for term in terms[::-1]:
                terms.remove(term)
                terms += filter(None, [self._best(terms, unexplained)])
            if set(terms) == before:
                break
        return terms, unexplained

    def _best(self, terms: list[Term], scatter: float) -> Term | None:
        profit = self._gains(terms) - scatter * self._prices
        taken = {(self.suspects[k].kind, self.suspects[k].name) for k, _ in terms}
        profit[[(suspect.kind, suspect.name) in taken for suspect in self.suspects]] = 0
        suspect, shape = np.unravel_index(np.argmax(profit), profit.shape)
        return (int(suspect), int(shape)) if profit.max() > 0 else None

    def _model(self, terms: list[Term]) -> tuple[np.ndarray, ...]:
        """For each unknown, its suspect and its course over the groups; then their covariance and right-hand side."""
        count, groups = len(self.suspects), len(self._slope)
        which = np.concatenate([np.arange(count), *(np.full(self._shapes[s].shape[1], k) for k, s in terms)])
        courses = np.hstack([np.ones((groups, count)), *(self._shapes[s] for _, s in terms)])
        priors = self._usual[which] * np.where(np.arange(len(which)) < count, 1, 5)
        matrix = np.diag(priors**-2.0)
        for course, curvature in zip(courses, self._curvature, strict=True):
            matrix += np.outer(course, course) * curvature[np.ix_(which, which)]
        return which, courses, np.linalg.inv(matrix), (courses * self._slope[:, which]).sum(axis=0)

    def _gains(self, terms: list[Term]) -> np.ndarray:
        """The fall of the sum of squares if one more suspect changes, with a column for each shape."""
        which, courses, inverse, pull = self._model(terms)
        gains = np.zeros((len(self.suspects), len(self._shapes)))
        for k, usual in enumerate(self._usual):
            shared = courses * self._curvature[:, k, which]
            for s, shape in enumerate(self._shapes):
                overlap = shape.T @ shared
                own = shape.T @ (shape * self._curvature[:, k, k, None]) - overlap @ inverse @ overlap.T
                left = shape.T @ self._slope[:, k] - overlap @ (inverse @ pull)
                gains[k, s] = left @ np.linalg.solve(own + np.eye(len(own)) / (5 * usual) ** 2, left)
        return gains

    def _all_free(self) -> tuple[int, float]:
        """The number of unknowns and the sum of squares, if everything could change from group to group."""
        strengths, directions = np.linalg.eigh(self._curvature * np.outer(self._usual, self._usual))
        seen = strengths > np.maximum(1e-6, 1e-12 * strengths[:, -1:])
        pulls = np.einsum("gij,gi->gj", directions, self._slope * self._usual)
        return int(seen.sum()), float(self._squares.sum() - (pulls[seen] ** 2 / strengths[seen]).sum())

    def _scatter_between(self, terms: list[Term]) -> float:
        """How much more than by chance the groups still differ. In a real plant everything wanders a little."""
        _, _, inverse, pull = self._model(terms)
        dof = self._rank - self._rank / len(self._slope) - sum(self._shapes[s].shape[1] for _, s in terms)
        return float((self._squares.sum() - pull @ inverse @ pull - self._least) / max(dof, 20))


def _shapes(places: np.ndarray) -> list[np.ndarray]:
    """A straight line; and with more than two groups, any broken line, for a step or for cleaning after fouling."""
    line = ((places - places.mean()) / np.ptp(places))[:, None]
    order = np.arange(len(places))
    knots = np.linspace(0, order[-1], min(len(order), _MOST_KNOTS))
    tents = np.column_stack([np.interp(order, knots, peak) for peak in np.eye(len(knots))])
    return [line, np.linalg.svd(tents - tents.mean(axis=0), full_matrices=False)[0][:, : len(knots) - 1]][: order[-1]]
