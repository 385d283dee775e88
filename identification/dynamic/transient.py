"""Fit a dynamic plant's parameters to a record, as one estimation problem.

Each sample is a copy of the plant. The copies share the parameters and are joined as in the moving horizon.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.dynamic.dynamics import Dynamics, Step
from steamfit.reconciliation.dynamic.follower import GAP
from steamfit.reconciliation.dynamic.horizon import linked_copies
from steamfit.reconciliation.dynamic.offset_prior import OffsetPrior, has_lasting_errors
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.errors import SolveError
from steamfit.solvers.problem import NotConverged, Solution
from steamfit.solvers.scaled import ScaledProblem
from steamfit.solvers.sensitivity import Tangent

# Every value is regularised towards its start, so that what nothing determines cannot wander. Each pass starts from
# the last one's answer until that pulls on nothing, and the errors are worked out with next to no regularisation.
# Let go at once, the initial states would run off to make up for poor first values of the parameters.
_FIRST_WEIGHT, _SECOND_WEIGHT, _WEIGHT, _FAINTEST_WEIGHT = 1.0, 1e-2, 1e-4, 1e-9
_PASSES = 20
_OPTIONS = {"mumps_pivtol": 1e-9}  # or MUMPS puts off the pivots of lightly held values, and its factors fill up
_SPIKE = 6.0  # times the sigma, or times the scatter of the sensor's residuals if that is larger
_SPIKE_ROUNDS = 4
_PROBES = 16


@dataclass
class FittedRecord:
    """In SI units. Arrays over readings have a row for each sample."""

    names: list[str]
    values: np.ndarray  # (samples, model size)
    covariance: np.ndarray
    undetermined: np.ndarray
    at_bound: np.ndarray
    used: np.ndarray
    spikes: np.ndarray
    deviations: np.ndarray  # reading less model, in sigmas
    offsets: OffsetPrior | None  # not fitted, but what they may be counts in the covariance
    objective: float  # with the process noise and the priors
    dof: int
    pieces: int  # stretches between gaps, each with an initial state of its own
    problem: EstimationProblem  # started at its solution


def fit_record(
    plant: Plant, names: Sequence[str], seconds: np.ndarray, readings: Observations, keep_all: bool = False
) -> FittedRecord:
    record = _Record(plant, list(names), seconds, readings, keep_all)
    usable = record.used.copy()
    solution = record.problem(record.start, _FIRST_WEIGHT).solve()
    solution = record.problem(solution.values, _SECOND_WEIGHT, solution.extras).solve(solution, _OPTIONS)
    solution = record.settled(solution)
    for _ in range(0 if keep_all else _SPIKE_ROUNDS):
        if not (spikes := record.spikes(solution.values)).any():
            break
        record.used &= ~spikes
        solution = record.settled(solution)

    covariance, effects, undetermined, dof = record.errors(solution)
    deviations, offsets = record.deviations(solution.values), None
    if has_lasting_errors(unfitted := replace(plant, fit=None)):
        offsets = OffsetPrior(unfitted)
        for k, time in enumerate(seconds):
            offsets.learn(time, readings[k], record.used[k], np.where(record.used[k], deviations[k], np.nan))
        covariance = covariance + (effects @ offsets.root) @ (effects @ offsets.root).T
    return FittedRecord(
        names=record.names,
        values=solution.values,
        covariance=covariance,
        undetermined=undetermined,
        at_bound=solution.at_bound[record.shared] != 0,
        used=record.used,
        spikes=usable & ~record.used,
        deviations=deviations,
        offsets=offsets,
        objective=solution.objective,
        dof=dof,
        pieces=1 + sum(bool(step.cut.all()) for step in record.steps),
        problem=record.problem(solution.values, _WEIGHT, solution.extras),
    )


def _without_drift_of(plant: Plant, names: list[str]) -> Plant:
    """A parameter that may drift while it is tracked is constant while it is fitted."""
    section = plant.file.track
    kept = {
        key: {name: entry for name, entry in getattr(section, key).items() if name not in names}
        for key in ("drift", "initial")
    }
    return replace(plant, file=plant.file.model_copy(update={"track": section.model_copy(update=kept)}))


class _Record:
    def __init__(
        self, plant: Plant, names: list[str], seconds: np.ndarray, readings: Observations, keep_all: bool
    ) -> None:
        self.plant, self.names, self.readings, self.shared = plant, names, readings, plant.indices(names)
        self.dynamics = dynamics = Dynamics(_without_drift_of(plant, names), plant.file.track.scheme)
        self.used = np.array([readings[k].screened(keep_all)[0] for k in range(len(readings))])
        self.start = np.array([dynamics.start(row, used) for row, used in zip(readings.values, self.used, strict=True)])
        self.steps = self._steps(np.diff(seconds))

    def _steps(self, lengths: np.ndarray) -> list[Step]:
        dynamics, longest = self.dynamics, GAP * np.median(lengths) * (1 + 1e-6)
        about = Tangent(dynamics.model, self.start[0], dynamics.free).linearised(self.start[0])
        differenced = dynamics.differenced(about, self.used.mean(axis=0) > 0.5)
        cuts = [np.full(len(differenced), length > longest) for length in lengths]
        return [replace(dynamics.step(length, differenced), cut=cut) for length, cut in zip(lengths, cuts, strict=True)]

    def problem(self, values: np.ndarray, weight: float, noises: np.ndarray | float = 0.0) -> EstimationProblem:
        """The readings, the process noise, and the priors of the parameters and the initial state."""
        plant, model = self.plant, self.dynamics.model
        problem = linked_copies(self.dynamics, values, self.steps, noises)
        problem.shared = self.shared
        for copy, used in enumerate(self.used):
            problem.add_readings(copy, self.readings[copy], used)
        priors = dict(self.dynamics.initial)
        for name, index in zip(self.names, self.shared, strict=True):
            if sigma := plant.parameters[name].prior_sigma:
                priors[index] = plant.start[index], sigma
        problem.add_priors(np.array(list(priors), int), *np.reshape(list(priors.values()), (-1, 2)).T)
        held = np.tile(self.dynamics.free, (len(values), 1))
        held[0, self.shared], held[:, model.outputs] = True, False
        problem.regularise(np.flatnonzero(held), model.scale(values)[held], weight)
        return problem

    def settled(self, solution: Solution) -> Solution:
        for _ in range(_PASSES):
            problem = self.problem(solution.values, _WEIGHT, solution.extras)
            try:
                solution = problem.solve(solution, _OPTIONS, retry=False)
            except NotConverged:
                solution = problem.solve()
            (pull,) = problem.terms["regularisation"]
            if np.sum(pull.weight * (solution.values.ravel()[pull.positions] - pull.target) ** 2) < 1e-4:
                return solution
        raise SolveError("The fit does not settle. Give the parameters bounds or sigmas, or fit fewer of them.")

    def deviations(self, values: np.ndarray) -> np.ndarray:
        return (self.readings.values - values[:, self.plant.sensors.index]) / self.readings.sigmas

    def spikes(self, values: np.ndarray) -> np.ndarray:
        """A spike drags its neighbours' residuals along, so only those near the largest go in one round."""
        sizes = np.ma.array(np.abs(self.deviations(values)), mask=~self.used)
        relative = (sizes / np.maximum(1.48 * np.ma.median(sizes, axis=0), 1)).filled(0) * self.plant.sensors.removable
        return relative > max(_SPIKE, relative.max() / 2)

    def errors(self, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """The parameters' covariance, their change for each sensor's offset, which are undetermined, and the dof.

        The covariance is that of the linearised problem, from one sparse factorisation. Whatever owes its variance to
        the regularisation is undetermined. The trace of its weights times the covariance counts such directions.
        """
        problem = self.problem(solution.values, _FAINTEST_WEIGHT)
        scaled, (pull,) = ScaledProblem(problem.nlp()), problem.terms["regularisation"]
        unknowns, rows = len(scaled.unknowns), len(scaled.row_lower)
        here = np.zeros(unknowns)
        lower = sparse.csc_array(
            (scaled.hessian(here, np.zeros(rows), 0.5 / scaled.objective_scale), scaled.hessianstructure()),
            (unknowns, unknowns),
        )
        jacobian = sparse.csc_array((scaled.jacobian(here), scaled.jacobianstructure()), (rows, unknowns))
        system = sparse.block_array([[lower + sparse.tril(lower, -1).T, jacobian.T], [jacobian, None]], format="csc")

        own, weights = scaled.column[self.shared], np.zeros((unknowns + rows, 1))
        weights[scaled.column[pull.positions], 0] = pull.weight * scaled.scale[pull.positions] ** 2

        # The parameters touch every sample and would fill the factors, so they are eliminated last, by hand.
        rest = np.delete(np.arange(len(weights)), own)
        try:
            factors = splu(system[rest][:, rest].tocsc())
        except RuntimeError:
            raise SolveError("The equations are singular at the fit, so no standard errors follow.") from None
        moves = np.zeros((len(weights), len(own)))
        moves[own, np.arange(len(own))], moves[rest] = 1, -factors.solve(system[:, own][rest].toarray())
        curvatures, directions = np.linalg.eigh(moves[:unknowns].T @ (system[:unknowns, :unknowns] @ moves[:unknowns]))
        covariance = directions / np.maximum(curvatures, 1e-14 * curvatures[-1]) @ directions.T
        owed = covariance @ moves.T @ (weights * moves)
        undetermined = (owed @ covariance).diagonal() > 0.1 * covariance.diagonal()
        undetermined |= (directions[:, curvatures < 1e-13 * curvatures[-1]] ** 2).sum(axis=1) > 1e-8

        probes = np.sqrt(weights[rest]) * np.random.default_rng(0).choice([-1.0, 1.0], (len(rest), _PROBES))
        blind = round(np.trace(owed) + (probes * factors.solve(probes)).sum() / _PROBES)
        squares = len(scaled.problem.objective.positions) - len(pull.positions)
        dof, scale = squares - (unknowns - rows - blind), scaled.scale[self.shared]
        by_position = np.where(scaled.column[:, None] >= 0, moves[scaled.column] * scaled.scale[:, None], 0)
        effects = scale[:, None] * (covariance @ self._pull_of_offsets(problem, by_position))
        return covariance * np.outer(scale, scale), effects, undetermined, max(dof, 0)

    def _pull_of_offsets(self, problem: EstimationProblem, moves: np.ndarray) -> np.ndarray:
        """On each parameter, of one sigma in each sensor. `moves` is what the parameters do to each position."""
        sensors = self.plant.sensors
        pull = np.zeros((moves.shape[1], len(sensors)))
        for copy, (used, sigmas) in enumerate(zip(self.used, self.readings.sigmas, strict=True)):
            whitening = sensors.whitening(sigmas, used)
            seen = whitening @ moves[problem.positions(copy, sensors.index[used])]
            pull[:, used] += seen.T @ whitening * sigmas[used]
        return pull
