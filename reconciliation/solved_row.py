"""One row at a solution of its problem: its tests and its uncertainties."""

from dataclasses import dataclass

import numpy as np

from steamfit.reconciliation.bad_data import GrossErrors, chi_square_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import CRITICAL, LinearFit
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.measurements import Measurements
from steamfit.solvers.problem import Solution

WILD = "far beyond anything that the plant could do"


@dataclass
class SolvedRow:
    solution: Solution
    measured: Measurements
    fit: LinearFit
    errors: GrossErrors

    def __post_init__(self) -> None:
        self.values, self.used = self.solution.values[0], self.fit.used
        self.residuals = self.measured.values - self.values[self.measured.index]
        self.whitened = self.fit.whitening @ self.residuals[self.used]
        self.objective = float(self.whitened @ self.whitened)

    def estimate(self, unfit: dict[int, str], loss: Loss | None) -> Estimate:
        """`unfit` has the readings that were set aside before any solve, with the reasons."""
        plant = self.measured.plant
        baseline = plant.fit and plant.fit.baseline
        fit, errors, measured, used = self.fit, self.errors, self.measured, self.used
        sigmas, objective = np.linalg.norm(measured.errors(fit, self.values), axis=1), self.objective
        if errors.rivals:
            sigmas = np.hypot(sigmas, self._doubt())
        redundancy, normalised = np.full((2, len(plant.sensors)), np.nan)
        if baseline:
            of_noise = fit.signatures * (measured.noise / measured.sigmas)[used]
            checked = (of_noise**2).sum(axis=0)
            redundancy[used], normalised[used] = np.where(checked > CRITICAL, checked, 0), fit.statistics(self.whitened)
        else:
            redundancy[used] = fit.redundancy
        if loss:
            sigmas, objective = self._with_loss(loss)
        limit = chi_square_limit(fit.dof, plant.file.confidence)
        reasons = {k: _reason(statistic) for k, statistic in errors.statistics.items()}
        unknown = fit.unobservable.copy()
        unknown[plant.sensors.idle(self.values)] = True
        at_bound = (self.solution.at_bound[: len(sigmas)] != 0) & ~unknown
        return Estimate(
            values=np.where(unknown, np.nan, self.values),
            sigmas=np.where(unknown, np.nan, sigmas),
            observations=measured.row,
            objective=objective,
            dof=fit.dof,
            limit=limit if fit.dof else None,
            passed=objective <= limit if fit.dof or objective > limit else None,
            removed=dict(sorted((unfit | reasons).items())),
            rivals={bad: list(others) for bad, others in errors.rivals.items()},
            groups=fit.groups(),
            redundancy=redundancy,
            at_bound=np.flatnonzero(at_bound).tolist(),
            point=self.values,
            normalised=normalised if baseline else None,
        )

    def _with_loss(self, loss: Loss) -> tuple[np.ndarray, float]:
        """The sigmas of the least squares that has the same optimum, and the sum of the losses."""
        measured, robust = self.measured, self.used & self.measured.plant.sensors.removable
        deviations = (self.residuals - measured.lasting_errors(self.solution)) / measured.noise
        noise = measured.noise.copy()
        noise[robust] /= np.sqrt(loss.weights(deviations[robust]))
        weighed = measured.with_noise(noise)
        fit = weighed.linear_fit(self.values, self.fit.directions, self.used)
        return np.linalg.norm(weighed.errors(fit, self.values), axis=1), self.solution.objective

    def _doubt(self) -> np.ndarray:
        """How far the values would be off if a rival were at fault instead, as a root mean square over the odds."""
        variance = np.zeros(len(self.values))
        for bad, others in self.errors.rivals.items():
            for rival, odds in others.items():
                used = self.used.copy()
                used[bad], used[rival] = True, False
                fit = self.measured.linear_fit(self.values, self.fit.directions, used)
                shift = fit.factor @ (fit.gain @ self.residuals[fit.used])
                variance += odds / (1 + sum(others.values())) * shift**2
        return np.sqrt(variance)


def _reason(statistic: float) -> str:
    if np.isnan(statistic):
        return "biased in the baseline"
    if np.isinf(statistic):
        return WILD
    if statistic == 0:
        return "it would hold the plant just at a change of phase, where no fit converges"
    return f"{statistic:.1f} standard deviations from what the others imply"
