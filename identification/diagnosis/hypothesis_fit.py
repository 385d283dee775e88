"""The conditions solved in full with one set of faults, and linearised there for every other set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from steamfit.flowsheets.baseline import covariance_root
from steamfit.identification.diagnosis.conditions import Conditions
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.evidence import Evidence, Explanation, Follower
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.measurements import whitening_of
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.problem import Links

_WANDER = 0.1  # of its typical size: how far each fault of the plant goes with an unexplained change of one sigma
_OPTIONS = {"max_iter": 60, "tol": 1e-5, "mu_init": 1e-4, "mumps_pivtol": 1e-9}


def fault_problem(
    model: FaultModel, conditions: Conditions, start: np.ndarray, at_start: np.ndarray, faults: Explanation
) -> EstimationProblem:
    """The readings, with the baseline as the prior of the coefficients and offsets, and these faults of free size.

    `at_start` has the amount of every fault in the states from which it starts.
    """
    leaky, members, fitted = model.leaky, list(faults.members), len(model.fitted)
    steps, whole = model.steps[:, members], model.priors.whole[members]
    moved = np.flatnonzero(steps.any(axis=1) | (np.arange(len(steps)) < fitted))
    index, healthy = model.index[moved], leaky.start[model.index]
    start = start.copy()
    resting = np.setdiff1d(np.arange(len(steps)), moved)
    start[:, model.index[resting]] = healthy[resting]
    problem = EstimationProblem(leaky, start, shared=index)
    amounts = problem.add_unknowns("fault", np.where(model.of_plant[members], at_start[members], faults.amounts))
    offsets = problem.add_unknowns("offset", conditions.means)
    problem.add_priors(amounts, whole.astype(float), np.sqrt(faults.variances))
    if len(held := moved[moved >= fitted]):
        matrix = np.hstack([np.eye(len(held)), -steps[held]])
        problem.add_equations("faults", matrix, np.append(model.index[held], amounts), healthy[held])
    if (signed := model.priors.one_way[members]).any():
        rows = np.arange(signed.sum())
        problem.add_links("signs", Links(rows, amounts[signed], 1 + 0.0 * rows, 0.0 * rows, np.inf + rows))
    whitening = whitening_of(conditions.covariance)
    matrix = np.hstack([whitening, -whitening[:, :fitted] @ steps[:fitted]])
    targets = np.concatenate([healthy[:fitted], conditions.means, np.zeros(len(members))])
    problem.add_squares("baseline", matrix, np.concatenate([model.index[:fitted], offsets, amounts]), targets)

    count = len(leaky.sensors)
    places = np.vstack([offsets.reshape(-1, count), np.repeat(amounts, count).reshape(-1, count)])
    for k, (used, units, shapes) in enumerate(zip(conditions.used, conditions.units, conditions.shapes, strict=True)):
        loadings = np.vstack([np.outer(shapes, units), model.shifts(start[k])[:, members].T])
        problem.add_readings(k, conditions.rows[k], used, offsets=(places, loadings))
        model.unobservable.regularise(problem, k, conditions.rows[k], used)
    return problem


@dataclass
class HypothesisFit:
    """Linearised where the faults have these `amounts`.

    The *causes* are the errors of the fitted coefficients and of the offsets, and then the faults' amounts.
    """

    model: FaultModel
    conditions: Conditions
    values: np.ndarray
    amounts: np.ndarray
    solved: bool = False  # with just these faults, and not row by row

    def __post_init__(self) -> None:
        model, conditions, leaky = self.model, self.conditions, self.model.leaky
        index, fitted = leaky.sensors.index, len(model.fitted)
        self.fits: list[LinearFit] = []
        #: For each condition: what each parameter does to the values, and each cause to the readings.
        self.effects: list[np.ndarray] = []
        self._changes = []
        for k, (values, units) in enumerate(zip(self.values, conditions.units, strict=True)):
            directions, effects = model.tangent.at(values)
            row, read = conditions.rows[k], effects[index]
            of_offsets = np.hstack([np.diag(units * shape) for shape in conditions.shapes[k]])
            # The residuals of a plant that is as the baseline has it.
            residuals = (
                row.values - values[index] + read @ (values - leaky.start)[model.index] - of_offsets @ conditions.means
            )
            of_faults = read @ model.steps + model.shifts(values)
            self._changes.append(np.column_stack([read[:, :fitted], of_offsets, of_faults, residuals]))
            self.fits.append(
                LinearFit(directions, leaky.model.scale(values), leaky.sensors, row.sigmas, conditions.used[k])
            )
            self.effects.append(effects)
        self._evidence = Evidence.of(self.fits, self._changes)
        self._faults = len(conditions.covariance) + np.arange(len(model.hypotheses))
        self._integrated: dict[float, tuple[Evidence, Follower]] = {}

    def solved_with(self, faults: Explanation) -> "HypothesisFit":
        solution = fault_problem(self.model, self.conditions, self.values, self.amounts, faults).solve(
            False, _OPTIONS, retry=False
        )
        amounts = np.zeros(len(self.amounts))
        amounts[list(faults.members)] = solution.extras[: len(faults.members)]
        return HypothesisFit(self.model, self.conditions, solution.values, amounts * self.model.of_plant, solved=True)

    def integrated(self, unexplained: float) -> tuple[Evidence, Follower]:
        """The evidence on the faults, if all sensors and the plant have also moved by about `unexplained` sigmas."""
        if unexplained not in self._integrated:
            model, covariance = self.model, self.conditions.covariance
            count, parts = len(model.leaky.sensors), self.conditions.shapes.shape[1]
            drift = np.pad(np.repeat([1, 0.5][:parts], count) * unexplained, (len(model.fitted), 0))
            wander = _WANDER * unexplained * np.sqrt(model.priors.odds) * (model.of_plant & ~model.priors.whole)
            root = linalg.block_diag(_root(covariance + np.diag(drift**2)), np.diag(wander)[:, wander > 0])
            self._integrated[unexplained] = self._evidence.integrated(root, self._faults)
        return self._integrated[unexplained]

    @cached_property
    def visibility(self) -> np.ndarray:
        """By how many sigmas each fault of typical size shows."""
        return np.sqrt(np.maximum(self.integrated(0)[0].products.diagonal()[:-1], 0))

    def distances(self, amounts: np.ndarray) -> np.ndarray:
        """About how many sigmas the linearisation is off by, for each line of amounts."""
        return (amounts - self.amounts) ** 2 @ (self.model.shares * self.visibility)

    def distance(self, faults: Explanation) -> float:
        return float(self.distances(faults.spread(len(self.amounts))))

    def wandering(self, unexplained: float, faults: Explanation, weights: np.ndarray) -> tuple[float, float]:
        """Mean and variance of a weighted sum of the faults' amounts that are put down to the unexplained change."""
        follower = self.integrated(unexplained)[1]
        own = weights @ follower.root[self._faults]
        return float(weights @ follower.means(faults.spread(len(self.amounts)))[self._faults]), float(own @ own)

    def state(self, condition: int, unexplained: float, faults: Explanation) -> tuple[np.ndarray, np.ndarray]:
        """The values of one condition if these are the faults, and their variances."""
        at_baseline, of_faults, variances = self._state_terms(condition, unexplained)
        own = of_faults[:, list(faults.members)]
        return at_baseline + own @ faults.amounts, variances + ((own @ faults.covariance) * own).sum(axis=1)

    @cached_property
    def _states(self) -> dict[tuple[int, float], tuple[np.ndarray, np.ndarray, np.ndarray]]:
        return {}

    def _state_terms(self, condition: int, unexplained: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if (condition, unexplained) not in self._states:
            model, fit, effects = self.model, self.fits[condition], self.effects[condition]
            follower, values = self.integrated(unexplained)[1], self.values[condition]
            refitted = fit.factor @ (fit.gain @ self._changes[condition][fit.used])
            of_causes = -refitted[:, :-1]
            of_causes[:, : len(model.fitted)] += effects[:, : len(model.fitted)]
            of_causes[:, self._faults] += effects @ model.steps
            healthy = values - effects @ (values - model.leaky.start)[model.index] + refitted[:, -1]
            self._states[condition, unexplained] = (
                healthy + of_causes @ follower.means(0 * self.amounts),
                of_causes[:, self._faults] + of_causes @ follower.slopes,
                fit.value_sigmas(None) ** 2 + ((of_causes @ follower.root) ** 2).sum(axis=1),
            )
        return self._states[condition, unexplained]


def _root(covariance: np.ndarray) -> np.ndarray:
    try:
        return linalg.cholesky(covariance, lower=True, check_finite=False)
    except linalg.LinAlgError:
        return covariance_root(covariance)
