"""How much of each sensor's variance is systematic: as stated, as the rows' scatter shows, or as caution demands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.sensors import Sensors
from steamfit.identification.evidence import Evidence
from steamfit.identification.scatter import learn_scatter
from steamfit.reconciliation.checks import Checks

STATED, LEARNT, ASSUMED, INDEPENDENT = "stated", "learnt", "assumed", "independent"
_FEWEST_ROWS = 4  # from which scatter is learnt
_FEWEST_CHECKS = 3  # on the sensors' levels, beyond what the coefficients take up
_ROWS_FOR_SLOPES = 8
_SIGNIFICANT = 3.0  # in deviance: what a systematic part, or a slope, must gain
_UNDERSTATED = 6.0  # and what it must gain to suppose that the parts add up to more than the stated variance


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
        random = np.where(stated, np.maximum(1 - systematic, ASSUME.least_scatter**2), 1)
        basis = np.where(stated, STATED, ASSUMED if cautious else INDEPENDENT).astype(object)
        return cls(systematic, np.zeros(len(sensors)), random, basis)

    @property
    def sigmas(self) -> np.ndarray:
        """Of the offsets: a line for the levels and a line for the slopes."""
        return np.sqrt([self.systematic, self.with_load])

    def with_gross(self, biased: Sequence[int]) -> "ErrorSplit":
        systematic = self.systematic.copy()
        systematic[list(biased)] = ASSUME.gross_bias**2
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

    checks: Checks  # with the stated sigmas as its units
    changes: np.ndarray
    coefficient_sigmas: np.ndarray  # of their priors, in the units of their columns

    @property
    def sensors(self) -> Sensors:
        return self.checks.plant.sensors

    def root(self, split: ErrorSplit) -> np.ndarray:
        return linalg.block_diag(np.diag(self.coefficient_sigmas), split.root(self.sensors))

    def levels(self) -> np.ndarray:
        """Their columns."""
        return len(self.coefficient_sigmas) + np.arange(len(self.sensors))

    def evidence(self, split: ErrorSplit) -> Evidence:
        whitening = self.checks.whitening(self.checks.scatter(self.checks.units * np.sqrt(split.random)))[0]
        return Evidence.of(whitening @ self.changes, int(self.checks.dof.sum()))


def learn_split(deviations: Deviations, biased: Sequence[int]) -> ErrorSplit:
    """By restricted maximum likelihood. The `biased` sensors' levels say nothing of the others'."""
    sensors, rows = deviations.sensors, len(deviations.changes)
    cautious = ErrorSplit.without_scatter(sensors, rows, cautious=True)
    learnt = np.isnan(sensors.systematic) & sensors.removable
    if rows < _FEWEST_ROWS or not learnt.any():
        return cautious
    loose, least = np.where(sensors.removable, ASSUME.gross_bias**2, sensors.systematic != 0), ASSUME.least_scatter**2
    root = deviations.root(ErrorSplit(loose, loose * (rows >= _ROWS_FOR_SLOPES), cautious.random, learnt))
    scatter, usual, dof = learn_scatter(
        deviations.checks, deviations.changes, root, cautious.random, learnt, np.zeros(())
    )
    if not dof:
        return cautious
    evidence = deviations.evidence(replace(cautious, random=scatter))
    # Scatter may be the model's own. Only checks on the levels can show that it leaves no room for offsets.
    of_levels = evidence.integrated(deviations.root(cautious), deviations.levels())[0].products.diagonal()[:-1]
    if of_levels @ (cautious.systematic * learnt) < _FEWEST_CHECKS:
        return replace(cautious, random=np.where(learnt, np.clip(scatter, least, 1), cautious.random))

    def split_of(ratio: float, systematic: float, with_load: float) -> ErrorSplit:
        random = np.clip(ratio * scatter, least, 1)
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
    ratios = ratios[ratios * usual >= least * (1 - 1e-9)]
    pairs = [(1 / usual, 0.0), *((ratio, 1 - ratio * usual) for ratio in ratios if ratio * usual < 1)]
    pairs += [(1.0, share) for share in (0.0, 0.1, 0.3, 0.6, 1.0) if share > 1 - usual]
    slopes = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0) if deviations.changes[:, :, -1 - len(sensors) : -1].any() else (0.0,)
    best = min(((*pair, 0.0) for pair in pairs), key=deviance)
    if with_load := min(((*best[:2], share) for share in slopes), key=deviance)[2]:
        best = min(((*pair, with_load) for pair in pairs), key=deviance)
    return split_of(*best)
