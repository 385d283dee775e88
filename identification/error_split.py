"""How much of each sensor's variance is systematic: as stated, as the rows' scatter shows, or as caution demands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from steamfit.flowsheets.sensors import Sensors
from steamfit.identification.evidence import Evidence, left_over
from steamfit.reconciliation.linear import LinearFit

STATED, LEARNT, ASSUMED, INDEPENDENT = "stated", "learnt", "assumed", "independent"
GROSS = 10.0  # the typical size of a sensor's gross bias, in its sigmas
LEAST_RANDOM = 0.04  # no model follows a plant across its loads more closely than a fifth of a sigma
_FEWEST_ROWS, _FEWEST_DOF = 4, 12  # from which scatter is learnt
_FEWEST_CHECKS = 3  # on the sensors' levels, beyond what the coefficients take up
_ROWS_FOR_SLOPES = 8
_SIGNIFICANT = 3.0  # in deviance: what a systematic part, or a slope, must gain
_UNDERSTATED = 6.0  # and what it must gain to suppose that the parts add up to more than the stated variance
_SHRINKAGE = 2.0  # degrees of freedom that the other sensors' scatter counts for in each one's own


@dataclass(frozen=True)
class ErrorSplit:
    """Shares of each sensor's stated variance. `with_load` is that of a slope, at either end of the range of load."""

    systematic: np.ndarray
    with_load: np.ndarray
    random: np.ndarray
    basis: np.ndarray

    @classmethod
    def independent(cls, count: int) -> "ErrorSplit":
        return cls(np.zeros(count), np.zeros(count), np.ones(count), np.full(count, INDEPENDENT, object))

    @classmethod
    def without_scatter(cls, sensors: Sensors, rows: int, cautious: bool) -> "ErrorSplit":
        """As stated. Otherwise, if `cautious`, the rows may scatter by a whole sigma and their mean is no surer."""
        stated = np.isfinite(sensors.systematic)
        systematic = np.where(stated, sensors.systematic, 1 - 1 / rows if cautious else 0)
        random = np.where(stated, np.maximum(1 - systematic, LEAST_RANDOM), 1)
        basis = np.where(stated, STATED, ASSUMED if cautious else INDEPENDENT).astype(object)
        return cls(systematic, np.zeros(len(sensors)), random, basis)

    @property
    def sigmas(self) -> np.ndarray:
        """Of the offsets: a line for the levels and a line for the slopes."""
        return np.sqrt([self.systematic, self.with_load])

    def with_gross(self, biased: Sequence[int]) -> "ErrorSplit":
        systematic = self.systematic.copy()
        systematic[list(biased)] = GROSS**2
        return replace(self, systematic=systematic)

    def root(self, sensors: Sensors) -> np.ndarray:
        """Of the covariance of the levels and the slopes. Sensors that are correlated are so in both parts."""
        mixing = np.linalg.cholesky(sensors.correlation)
        root = linalg.block_diag(*(line[:, None] * mixing for line in self.sigmas))
        return root[:, root.any(axis=0)]


@dataclass
class Deviations:
    """A joint fit, linearised in the sensors alone.

    For each condition, `changes` has a column for each coefficient, level and slope, and one of residuals.
    """

    sensors: Sensors
    directions: list[np.ndarray]
    scales: list[np.ndarray]
    sigmas: np.ndarray
    used: np.ndarray
    changes: np.ndarray
    coefficient_sigmas: np.ndarray  # of their priors, in the units of their columns

    def fits(self, random: np.ndarray) -> list[LinearFit]:
        parts = zip(self.directions, self.scales, self.sigmas * np.sqrt(random), self.used, strict=True)
        return [LinearFit(directions, scale, self.sensors, sigmas, used) for directions, scale, sigmas, used in parts]

    def root(self, split: ErrorSplit) -> np.ndarray:
        return linalg.block_diag(np.diag(self.coefficient_sigmas), split.root(self.sensors))

    def levels(self) -> np.ndarray:
        """Their columns."""
        return len(self.coefficient_sigmas) + np.arange(len(self.sensors))

    def evidence(self, split: ErrorSplit) -> Evidence:
        return Evidence.of(self.fits(split.random), self.changes)


def learn_split(deviations: Deviations, biased: Sequence[int]) -> ErrorSplit:
    """By restricted maximum likelihood. The `biased` sensors' levels say nothing of the others'."""
    sensors, rows = deviations.sensors, len(deviations.used)
    cautious = ErrorSplit.without_scatter(sensors, rows, cautious=True)
    learnt = np.isnan(sensors.systematic) & sensors.removable
    if rows < _FEWEST_ROWS or not learnt.any():
        return cautious
    scatter, usual, dof = _scatter(deviations, cautious.random, learnt)
    if dof < _FEWEST_DOF:
        return cautious
    evidence = deviations.evidence(replace(cautious, random=scatter))
    # Scatter may be the model's own. Only checks on the levels can show that it leaves no room for offsets.
    of_levels = evidence.integrated(deviations.root(cautious), deviations.levels())[0].products.diagonal()[:-1]
    if of_levels @ (cautious.systematic * learnt) < _FEWEST_CHECKS:
        return replace(cautious, random=np.where(learnt, np.clip(scatter, LEAST_RANDOM, 1), cautious.random))

    def split_of(ratio: float, systematic: float, with_load: float) -> ErrorSplit:
        random = np.clip(ratio * scatter, LEAST_RANDOM, 1)
        return ErrorSplit(
            np.where(learnt, np.maximum(systematic, 1 - random), cautious.systematic),
            np.where(learnt, with_load, 0),
            np.where(learnt, random, cautious.random),
            np.where(learnt, LEARNT, cautious.basis),
        )

    def deviance(choice: tuple[float, float, float]) -> float:
        ratio, systematic, with_load = choice
        root = deviations.root(split_of(*choice).with_gross(biased))
        scaled = Evidence(evidence.products / ratio, evidence.dof).integrated(root, np.zeros(0, int))[0]
        prices = _SIGNIFICANT * np.count_nonzero([systematic, with_load])
        if abs(systematic + ratio * usual - 1) > 1e-6:
            prices += _UNDERSTATED
        return scaled.deviance + evidence.dof * np.log(ratio) + prices

    ratios = np.exp(np.linspace(-3, 3, 13) * np.sqrt(2 / dof))
    ratios = ratios[ratios * usual >= LEAST_RANDOM * (1 - 1e-9)]
    pairs = [(1 / usual, 0.0), *((ratio, 1 - ratio * usual) for ratio in ratios if ratio * usual < 1)]
    pairs += [(1.0, share) for share in (0.0, 0.1, 0.3, 0.6, 1.0) if share > 1 - usual]
    slopes = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0) if deviations.changes[:, :, -1 - len(sensors) : -1].any() else (0.0,)
    best = min(((*pair, 0.0) for pair in pairs), key=deviance)
    if with_load := min(((*best[:2], share) for share in slopes), key=deviance)[2]:
        best = min(((*pair, with_load) for pair in pairs), key=deviance)
    return split_of(*best)


def _scatter(deviations: Deviations, random: np.ndarray, learnt: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Each sensor's variance about its own offset, the usual one, and the degrees of freedom behind that.

    All sensors get the same share, unless they clearly differ. Each then gets its own by Förstner's iteration.
    """
    sensors, rows = deviations.sensors, len(deviations.used)
    loose = np.where(sensors.removable, GROSS**2, sensors.systematic != 0)
    root = deviations.root(ErrorSplit(loose, loose * (rows >= _ROWS_FOR_SLOPES), random, learnt))
    usual, dof = 1.0, 0.0
    for step in range(12):
        squares, redundancy = _squares_and_redundancy(deviations, random, root)
        dof, checked = redundancy[learnt].sum(), learnt & (redundancy > 0.05 * rows)
        if dof < _FEWEST_DOF or not checked.any():
            return random, usual, 0.0
        own = random * squares / np.maximum(redundancy, 1e-9)
        usual = max((random * squares)[learnt].sum() / dof, LEAST_RANDOM)
        if step == 0:
            counts = np.maximum(deviations.used.sum(axis=0) - 1 - (rows >= _ROWS_FOR_SLOPES), 1)[checked]
            tail = special.chdtrc(counts, counts * np.maximum(own[checked], LEAST_RANDOM) / usual)
            if np.minimum(tail, 1 - tail).min() > 5e-4 / checked.sum():
                return np.where(learnt, usual, random), usual, dof
        usual = max(float(np.median(own[checked])), LEAST_RANDOM)
        shrunk = np.maximum((random * squares + _SHRINKAGE * usual) / (redundancy + _SHRINKAGE), LEAST_RANDOM)
        before, random = random, np.where(learnt, shrunk, random)
        if np.abs(np.log(random / before)).max() < 0.1:
            break
    return random, usual, dof


def _squares_and_redundancy(deviations: Deviations, random: np.ndarray, root: np.ndarray) -> np.ndarray:
    """For each sensor over the conditions: its squared residuals, and what they would add up to by chance."""
    fits, totals = deviations.fits(random), np.zeros((2, len(random)))
    lefts = [left_over(fit, changes) for fit, changes in zip(fits, deviations.changes, strict=True)]
    shared = Evidence(np.vstack(lefts).T @ np.vstack(lefts), 0).integrated(root, np.zeros(0, int))[1]
    amounts = np.append(-shared.means(np.zeros(0)), 1)
    for fit, left in zip(fits, lefts, strict=True):
        absorbed = (fit.basis**2).sum(axis=1) + ((left[:, :-1] @ shared.root) ** 2).sum(axis=1)
        totals[:, fit.used] += (left @ amounts) ** 2, np.maximum(1 - absorbed, 0)
    return totals
