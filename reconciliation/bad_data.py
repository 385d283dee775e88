"""Find the fewest readings whose removal leaves the rest consistent.

The search runs on the linearised problem, where the effect of removing any set of readings is a small solve.
Removing the largest residual first goes wrong when errors mask one another, so it starts from a robust fit as well.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import special
from scipy.linalg import lapack

from steamfit.reconciliation.linear import CRITICAL, LinearFit

_PLAUSIBLE = 4.0  # another explanation whose sum of squares is within this is reported too
_ROBUST_WIDTH = 2.4  # Cauchy's constant for 95% efficiency


@cache
def chi_square_limit(dof: int, confidence: float) -> float:
    return float(special.chdtri(max(dof, 1), 1 - confidence))


@cache
def normal_limit(confidence: float, tests: int = 1) -> float:
    """The two-sided limit that `tests` sound readings all keep with this confidence (Sidak)."""
    return float(special.ndtri((1 + confidence ** (1 / max(tests, 1))) / 2))


def gross_error_limit(confidence: float, readings: int) -> float:
    """Beyond this a reading is bad even if the sum of squares, with many degrees of freedom, lets it pass."""
    return normal_limit(max(confidence, 0.999), readings)


@dataclass
class Explanation:
    """The state of the fit with the readings `bad` left out. Arrays count the readings of the linear fit."""

    bad: list[int]
    objective: float
    gains: np.ndarray  # the fall of the objective if a kept reading went too
    costs: np.ndarray  # its rise if each of `bad` came back: the square of that reading's test statistic
    swaps: Callable[[], np.ndarray]  # the gains if each of `bad` came back, a line for each


@dataclass
class ErrorSearch:
    """With S the effect of a one-sigma error in each reading on the whitened residuals r: S'S, S'r and r'r."""

    overlap: np.ndarray
    evidence: np.ndarray
    objective: float
    removable: np.ndarray

    def without(self, bad: list[int]) -> Explanation:
        across = self.overlap[bad]
        inverse = lapack.dgesv(across[:, bad], np.eye(len(bad)))[2] if bad else np.zeros((0, 0))
        errors, taken_up = inverse @ self.evidence[bad], inverse @ across
        evidence = self.evidence - errors @ across
        checked = self.overlap.diagonal() - np.einsum("ij,ij->j", across, taken_up)
        evidence[bad] = checked[bad] = 0
        objective, variances = self.objective - errors @ self.evidence[bad], inverse.diagonal()

        def swaps() -> np.ndarray:
            """A reading that comes back changes the fit by rank one."""
            returned = taken_up / variances[:, None]
            return self._gains(evidence + returned * errors[:, None], checked + returned * taken_up)

        return Explanation(bad, objective, self._gains(evidence, checked), errors**2 / variances, swaps)

    def _gains(self, evidence: np.ndarray, checked: np.ndarray) -> np.ndarray:
        return evidence**2 / np.where(self.removable & (checked > 1e3 * CRITICAL), checked, np.inf)

    def best_near(self, suspects: np.ndarray, price: float, preference: np.ndarray) -> Explanation:
        """Add, drop and swap readings while that lowers the objective plus `price` for each one removed."""
        now = self.without([])
        for suspect in suspects:
            if now.gains[suspect] > 0:
                now = self.without([*now.bad, int(suspect)])
        for _ in range(4 * len(self.removable)):
            better = self._improved(now, price, preference)
            if better is None:
                break
            now = better
        return now

    def _improved(self, now: Explanation, price: float, preference: np.ndarray) -> Explanation | None:
        if now.bad and now.costs.min() < price:
            return self.restoring(now, int(np.argmin(now.costs)))
        if now.gains.max(initial=0) > price:
            return self.without([*now.bad, int(np.argmax(now.gains * preference))])
        for reading, merit in zip(now.bad, now.swaps() * preference, strict=True):
            if merit.max() > merit[reading] * (1 + 1e-9):
                return self.without([*(k for k in now.bad if k != reading), int(np.argmax(merit))])
        return None

    def restoring(self, now: Explanation, position: int) -> Explanation:
        return self.without(now.bad[:position] + now.bad[position + 1 :])

    def rivals(self, now: Explanation) -> dict[int, dict[int, float]]:
        """For each bad reading, those that would explain the data about as well, with their relative likelihood."""
        found = {}
        for reading, gains in zip(now.bad, now.swaps(), strict=True):
            close = np.flatnonzero((gains > 0) & (gains > gains[reading] - _PLAUSIBLE))
            found[reading] = {int(k): min(1.0, np.exp((gains[k] - gains[reading]) / 2)) for k in close if k != reading}
        return found


def preferring(from_design: np.ndarray) -> np.ndarray:
    """Of readings that explain the misfit equally, the one furthest from the design point goes, and not rounding's."""
    return 1 + 1e-7 * np.log1p(from_design)


def robust_suspects(basis: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Readings far from a Cauchy fit, the worst first. Its width shrinks from the largest residual, step by step."""
    left, width = residuals, np.abs(residuals).max(initial=0)
    ridge = 1e-12 * np.eye(basis.shape[1])
    for _ in range(int(np.log(max(width, _ROBUST_WIDTH) / _ROBUST_WIDTH) / np.log(1.5)) + 5):
        weighted = basis.T / (1 + (left / max(width, _ROBUST_WIDTH)) ** 2)
        left = residuals - basis @ np.linalg.solve(weighted @ basis + ridge, weighted @ residuals)
        width /= 1.5
    order = np.argsort(-np.abs(left))
    return order[np.abs(left[order]) > _ROBUST_WIDTH]


@dataclass
class GrossErrors:
    """Sensors by their numbers among all sensors."""

    statistics: dict[int, float] = field(default_factory=dict)  # of each, against the prediction of the sound readings
    rivals: dict[int, dict[int, float]] = field(default_factory=dict)


def find_gross_errors(
    fit: LinearFit, residuals: np.ndarray, removable: np.ndarray, from_design: np.ndarray, confidence: float
) -> GrossErrors:
    """`residuals` are readings less model values. `from_design` has their distances from the design point."""
    whitened = fit.whitening @ residuals[fit.used]
    whitened -= fit.basis @ (fit.basis.T @ whitened)
    search = ErrorSearch(
        fit.signatures.T @ fit.signatures, fit.signatures.T @ whitened, whitened @ whitened, removable[fit.used]
    )
    preference = preferring(from_design[fit.used])
    gross = gross_error_limit(confidence, len(whitened)) ** 2

    def passes(explanation: Explanation) -> bool:
        return explanation.objective <= chi_square_limit(fit.dof - len(explanation.bad), confidence)

    def pruned(now: Explanation) -> Explanation:
        """Nothing is removed beyond what the global test demands."""
        while now.bad and now.costs.min() < gross and passes(fewer := search.restoring(now, int(np.argmin(now.costs)))):
            now = fewer
        return now

    price = normal_limit(confidence) ** 2
    starts = robust_suspects(fit.basis, whitened), np.zeros(0, int)
    options = [pruned(search.best_near(start, price, preference)) for start in starts]
    best = min(options, key=lambda option: option.objective + gross * len(option.bad))
    # A slight fault that could as well be in another reading is no ground for choosing one. The test fails instead.
    for reading, others in search.rivals(best).items():
        if max(others.values(), default=0) > 0.99 and best.costs[best.bad.index(reading)] < gross:
            best = search.restoring(best, best.bad.index(reading))
    number = np.flatnonzero(fit.used).tolist()
    return GrossErrors(
        {number[k]: float(np.sqrt(cost)) for k, cost in zip(best.bad, best.costs, strict=True)},
        {
            number[k]: {number[j]: odds for j, odds in others.items()}
            for k, others in search.rivals(best).items()
            if others
        },
    )
