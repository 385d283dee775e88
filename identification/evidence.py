"""The one search for causes: weigh sets of them against one another, by their Gaussian evidence on linearised rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from steamfit.flowsheets.assumptions import ASSUME

MOST_AT_ONCE = 10
NEGLIGIBLE = 9.0  # in log weight, below the best set


@dataclass
class Evidence:
    """Normal equations over some causes, once each condition's own unknowns are eliminated.

    The last line and column of `products` are those of the residuals.
    """

    products: np.ndarray
    dof: int
    log_volume: float = 0.0  # what the causes that were integrated out add to the deviance

    @classmethod
    def of(cls, whitened: np.ndarray, dof: int, log_volume: float = 0.0) -> "Evidence":
        """`whitened` has a matrix for each row, with a column for each cause and one for the residuals."""
        checks = whitened.reshape(-1, whitened.shape[-1])
        return cls(checks.T @ checks, dof, log_volume)

    @classmethod
    def beside(cls, lasting: np.ndarray, root: np.ndarray, whitened: np.ndarray, dof: int, volume: float) -> "Evidence":
        """The same from a line for each check, beside `lasting` errors whose prior has this `root`."""
        if len(lasting) > root.shape[1]:
            both = cls.of(np.hstack([lasting, whitened]), dof, volume)
            kept = np.arange(len(root), len(both.products) - 1)
            return both.integrated(np.pad(root, ((0, len(kept)), (0, 0))), kept)[0]
        errors = lasting @ root  # few rows are quicker by their own covariance
        triangle = np.linalg.cholesky(np.eye(len(errors)) + errors @ errors.T)
        left = linalg.solve_triangular(triangle, whitened, lower=True, check_finite=False)
        return cls.of(left, dof, volume + 2 * np.log(triangle.diagonal()).sum())

    @property
    def deviance(self) -> float:
        """Minus twice the log likelihood if none of the causes acts, but for a constant."""
        return float(self.products[-1, -1] + self.log_volume)

    def in_units_of(self, sizes: np.ndarray) -> "Evidence":
        factors = np.append(sizes, 1)
        return Evidence(self.products * np.outer(factors, factors), self.dof, self.log_volume)

    def integrated(self, root: np.ndarray, kept: np.ndarray) -> tuple["Evidence", "Follower"]:
        """Let the causes be `root @ u`, with u standard normal, beside any amounts of those `kept`."""
        kept, pulls = np.append(kept, -1), root.T @ self.products[:-1]
        triangle = linalg.cholesky(np.eye(root.shape[1]) + pulls[:, :-1] @ root, lower=True, check_finite=False)
        absorbed = linalg.solve_triangular(triangle, pulls[:, kept], lower=True, check_finite=False)
        products = self.products[np.ix_(kept, kept)] - absorbed.T @ absorbed
        volume = self.log_volume + 2 * np.log(triangle.diagonal()).sum()
        return Evidence(products, self.dof, volume), Follower(root, triangle, absorbed)


@dataclass
class Follower:
    """What becomes of the causes that were integrated out, for given amounts of those that were kept."""

    _root: np.ndarray
    _triangle: np.ndarray
    _absorbed: np.ndarray

    @cached_property
    def root(self) -> np.ndarray:
        """Of their covariance."""
        return linalg.solve_triangular(self._triangle, self._root.T, lower=True, check_finite=False).T

    def means(self, amounts: np.ndarray) -> np.ndarray:
        return self.root @ (self._absorbed[:, -1] - self._absorbed[:, : len(amounts)] @ amounts)


@dataclass
class SizePriors:
    """For each hypothesis. Its amount is counted in its typical size."""

    odds: np.ndarray
    one_way: np.ndarray  # a positive amount is wear, and a negative one is a repair
    whole: np.ndarray  # above zero for a cause whose amount is one, give or take this much
    given: tuple[int, ...] = ()  # known to be there
    slopes: np.ndarray | None = None  # the evidence's column for its change with load, or zero if it has none

    @classmethod
    def either_way(cls, odds: np.ndarray) -> "SizePriors":
        return cls(odds, np.zeros(len(odds), bool), np.zeros(len(odds)))


@dataclass
class Explanation:
    """A set of hypotheses, and what is known of their amounts if it is the true one."""

    members: tuple[int, ...]
    log_weight: float
    amounts: np.ndarray
    covariance: np.ndarray
    variances: np.ndarray  # of the amounts' priors, once widened to suit them
    misfit: float  # the sum of squares that is left, with the priors

    def spread(self, count: int) -> np.ndarray:
        """The amounts, among all the hypotheses."""
        every = np.zeros(count)
        every[list(self.members)] = self.amounts
        return every


def explanations(
    evidence: Evidence, priors: SizePriors, starts: Sequence[tuple[int, ...]] = (), beam: int = 12
) -> list[Explanation]:
    """The sets that carry nearly all the weight, the likeliest first, by a beam search."""
    found: dict[tuple[int, ...], Explanation] = {}

    def weigh_new(sets: Sequence[tuple[int, ...]]) -> list[Explanation]:
        sets = [tuple(sorted({*members, *priors.given})) for members in sets] if priors.given else sets
        new = [members for members in dict.fromkeys(sets) if members not in found]
        found.update(zip(new, weigh_all(evidence, priors, new), strict=True))
        return sorted((found[members] for members in set(sets)), key=lambda e: (-round(e.log_weight, 6), e.members))

    def leading() -> list[Explanation]:
        least = max(e.log_weight for e in found.values()) - NEGLIGIBLE
        return weigh_new([members for members, e in found.items() if e.log_weight > least])

    level = weigh_new([(), *starts])
    for _ in range(MOST_AT_ONCE):
        level = weigh_new(_extensions(evidence, priors, level[:beam], beam))
        if not level or level[0].log_weight < leading()[0].log_weight - NEGLIGIBLE / 2:
            break
    # An early choice may have stood in for later ones.
    for _ in range(MOST_AT_ONCE):
        best = leading()[:6]
        fewer = weigh_new([tuple(k for k in e.members if k != gone) for e in best for gone in e.members])
        weigh_new(_extensions(evidence, priors, [*best, *fewer[:beam]], beam))
        if leading()[0] is best[0]:
            break
    return leading()


def weigh_all(evidence: Evidence, priors: SizePriors, sets: Sequence[tuple[int, ...]]) -> list[Explanation]:
    found: dict[tuple[int, ...], Explanation] = {}
    for size in {len(members) for members in sets}:
        found |= {e.members: e for e in _weigh(evidence, priors, [m for m in sets if len(m) == size])}
    return [found[members] for members in sets]


def _weigh(evidence: Evidence, priors: SizePriors, sets: Sequence[tuple[int, ...]]) -> list[Explanation]:
    """Sets of one size, all at once. The unknowns are the members' amounts, and then their slopes if they have any."""
    members, products = np.array(sets, int).reshape(len(sets), -1), evidence.products
    size, whole = members.shape[1], priors.whole[members] > 0
    slopes = members[:, :0] if priors.slopes is None else priors.slopes[members]
    unknowns, widening, of_slopes = np.hstack([members, slopes]), np.ones(members.shape), np.zeros(slopes.shape)
    curvature, gradient = products[unknowns[:, :, None], unknowns[:, None, :]], products[unknowns, -1]
    means, identity = np.hstack([whole, of_slopes]), np.eye(unknowns.shape[1])
    pull = gradient - np.einsum("sij,sj->si", curvature, means)
    for last in (False, False, False, True):  # a Student prior is a normal one whose variance follows the amount
        variances = np.hstack([np.where(whole, priors.whole[members] ** 2, widening), of_slopes + 1e-12])
        covariance = np.linalg.inv(curvature + identity / variances[:, None, :])
        steps, own = np.einsum("sij,sj->si", covariance, pull), np.abs(np.einsum("sii->si", covariance))[:, :size]
        amounts = (means + steps)[:, :size]
        if not last:
            widening = np.where(whole, 1, np.maximum((ASSUME.tail + amounts**2 + own) / (ASSUME.tail + 1), 1))
            of_slopes = (ASSUME.law_with_load * amounts[:, : slopes.shape[1]]) ** 2 * (slopes > 0)
    misfit = products[-1, -1] - (means * (gradient + pull) + steps * pull).sum(axis=1)
    volume = np.log(variances).sum(axis=1) - np.linalg.slogdet(covariance)[1]
    each = np.log(ASSUME.fault_odds * priors.odds[members]) - ASSUME.tail / 2 * (1 / widening - 1 + np.log(widening))
    worse = special.ndtr(amounts / np.sqrt(own))
    each += np.where(priors.one_way[members] & ~whole, np.log(2 * (worse + ASSUME.repairs * (1 - 2 * worse))), 0)
    weights = each.sum(axis=1) - (misfit + volume + evidence.log_volume) / 2
    parts = sets, weights.tolist(), amounts, covariance[:, :size, :size], variances[:, :size], misfit
    return [Explanation(*own) for own in zip(*parts, strict=True)]


def _extensions(
    evidence: Evidence, priors: SizePriors, parents: Sequence[Explanation], beam: int
) -> list[tuple[int, ...]]:
    """The most promising sets that have one member more than one of `parents`."""
    products, count = evidence.products, len(priors.odds)
    scores = np.full((len(parents), count), -np.inf)
    for line, parent in zip(scores, parents, strict=True):
        members = list(parent.members)
        across = products[members]
        solved = np.linalg.solve(across[:, members] + np.diag(1 / parent.variances), across)
        curvature = np.maximum(products.diagonal() - (across * solved).sum(axis=0), 0)[:count]
        slope = (products[-1] - parent.amounts @ across)[:count]
        z = slope / np.sqrt(curvature + 0.3)
        gain = z**2 - np.log1p(curvature)
        line[:] = parent.log_weight + np.log(priors.odds + 1e-300) + gain / 2
        line[members] = line[priors.odds == 0] = -np.inf
    best = np.argsort(-scores.round(6), axis=None, kind="stable")[: 8 * beam]
    best = best[scores.ravel()[best] > scores.max(initial=-np.inf) - 2 * NEGLIGIBLE]
    pairs = zip(*(part.tolist() for part in np.divmod(best, max(count, 1))), strict=True)
    return [tuple(sorted((*parents[line].members, added))) for line, added in pairs]


def probabilities(found: Sequence[Explanation]) -> np.ndarray:
    return special.softmax([explanation.log_weight for explanation in found])


def rivals(evidence: Evidence, priors: SizePriors, best: Explanation, member: int) -> list[tuple[int, Explanation]]:
    """The causes that would do nearly as well in the place of one member, the best first, each with its set.

    A linearisation is off by a share of what it explains, so the more that is, the further behind a rival may be.
    """
    others = tuple(k for k in best.members if k != member)
    without = weigh_all(evidence, priors, [others])[0]
    candidates = [k for k in np.flatnonzero(priors.odds).tolist() if k not in best.members]
    swaps = zip(candidates, weigh_all(evidence, priors, [tuple(sorted((*others, k))) for k in candidates]), strict=True)
    least = max(best.log_weight - NEGLIGIBLE / 2 - 0.02 * (best.log_weight - without.log_weight), without.log_weight)
    return sorted(((k, e) for k, e in swaps if e.log_weight > least), key=lambda pair: -round(pair[1].log_weight, 6))
