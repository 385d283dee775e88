"""Weighted least squares for one steady condition at a time, with the removal of bad readings."""

from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations, Sensors
from steamfit.reconciliation.bad_data import Finding, chi_square_limit, find_bad, glaring_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit, holding, leading_rows
from steamfit.solvers.errors import SolveError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Objective, Problem, Solution

_ROUNDS = 6  # of linearising and searching again
_WILD = 10  # times the limit of the global test
# In the scaled problem, a gradient of 1e-6 is an error of under a millionth of a sigma.
_NEARBY = {"max_iter": 60, "tol": 1e-6, "compl_inf_tol": 1e-8}
_ANCHOR_WEIGHT = 1e-3


def least_squares(sensors: Sensors, observations: Observations, used: np.ndarray, offset: int = 0) -> Objective:
    """The weighted sum of squares of one row, for the copy of the model that starts at position `offset`."""
    positions, readings = sensors.index[used] + offset, observations.values[used]
    if not sensors.correlations:
        return Objective(positions, readings, observations.sigmas[used] ** -2.0)
    whitening = sensors.whitening(observations.sigmas, used)
    return Objective.quadratic(positions, readings, whitening.T @ whitening)


def anchors(plant: Plant, fit: LinearFit) -> np.ndarray:
    """Values that pin down just the unobservable directions. Held lightly, they keep IPOPT from wandering."""
    core = plant.model.size - len(plant.model.outputs)
    return leading_rows(fit.blind[:core])


def anchoring(plant: Plant, held: np.ndarray, values: np.ndarray, offset: int = 0) -> Objective:
    return Objective(held + offset, values[held], _ANCHOR_WEIGHT / plant.model.scale(values)[held] ** 2)


def start_from_readings(plant: Plant, observations: Observations, used: np.ndarray) -> np.ndarray:
    """Plain equations have only guesses to start from, and readings are better. A flowsheet has its design point."""
    start = plant.start.copy()
    if not plant.file.equipment:
        measured = used & plant.free[plant.sensors.index]
        start[plant.sensors.index[measured]] = observations.values[measured]
    return start


def linear_fit(plant: Plant, estimate: Estimate) -> LinearFit:
    """The linearised problem behind an estimate. It is too large to keep for every row, and quick to make again."""
    point = np.asarray(estimate.point)
    return LinearFit(
        plant.tangent.at(point)[0], plant.model.scale(point), plant.sensors, estimate.observations.sigmas, estimate.used
    )


def pressing_bounds(plant: Plant, solution: Solution) -> np.ndarray:
    """Bounds that hold a fit back, for each copy. They act as equations, and may be all that exposes a bad reading."""
    force = (np.abs(solution.bound_multipliers) * (solution.at_bound != 0))[: solution.values.size]
    return force.reshape(solution.values.shape) * plant.model.scale(solution.values) > 1e-2


@dataclass
class _Solved:
    solution: Solution
    directions: np.ndarray
    coefficient_effects: np.ndarray
    fit: LinearFit
    residuals: np.ndarray  # of every sensor
    objective: float
    finding: Finding

    @property
    def values(self) -> np.ndarray:
        return self.solution.values[0]


class Reconciler:
    """Each row starts from the last good one. `restart` forgets it, so that earlier rows leave no trace."""

    def __init__(self, plant: Plant, keep_all: bool = False) -> None:
        self.plant, self.sensors, self.keep_all = plant, plant.sensors, keep_all
        self.confidence = plant.file.confidence
        self._reference = plant.reference
        self._reference_directions = plant.tangent.at(self._reference)[0]
        self._anchors: dict[bytes, np.ndarray] = {}
        self._last: _Solved | None = None
        self.solver_seconds = 0.0

    def restart(self) -> None:
        self._last = None

    def reconcile(self, observations: Observations) -> Estimate:
        """Never raises for a failed solve: the estimate has a status."""
        size = self.plant.model.size
        candidates, unfit = observations.screened(self.keep_all)
        if not candidates[: len(self.sensors.data_tags)].any():
            return replace(Estimate.unknown(size, observations, "no_data", "No valid reading."), removed=unfit)
        try:
            with np.errstate(all="ignore"):
                solved = self._search(observations, candidates)
        except SolveError as failure:
            return replace(Estimate.unknown(size, observations, "failed", str(failure)), removed=unfit)
        self._last = solved
        return self._estimate(solved, observations, unfit)

    def _search(self, observations: Observations, candidates: np.ndarray) -> _Solved:
        plain = None
        try:
            plain = self._solve(observations, candidates, Finding({}, {}), self._last, patient=self.keep_all)
        except NotConverged:
            if self.keep_all:
                raise
        if plain and (self.keep_all or not self._alarming(plain)):
            return plain
        if plain and plain.objective < _WILD * chi_square_limit(plain.fit.dof, self.confidence):
            return self._settle(observations, candidates, plain)

        # Wild readings drag the plain fit to where its slopes mislead. Look for them from a sane point as well.
        options = []
        try:
            sane = self._reference if self._last is None else self._last.values
            finding = self._find(observations, candidates, sane, self.plant.tangent.at(sane)[0])
            options.append(
                self._settle(observations, candidates, self._solve(observations, candidates, finding, self._last))
            )
        except NotConverged:
            if plain is None:
                raise
        if plain and not (options and len(options[0].finding.statistics) == 1 and not self._alarming(options[0])):
            options.append(self._settle(observations, candidates, plain))
        return min(options, key=self._cost)

    def _cost(self, option: _Solved) -> float:
        return option.objective + glaring_limit(self.confidence, len(self.sensors)) ** 2 * len(
            option.finding.statistics
        )

    def _settle(self, observations: Observations, candidates: np.ndarray, solved: _Solved) -> _Solved:
        """Search for bad readings at a solution, and solve without them, until the two agree."""
        tried = {frozenset(solved.finding.statistics): solved}
        for _ in range(_ROUNDS):
            finding = self._find(observations, candidates, solved.values, self._within_bounds(solved))
            if (bad := frozenset(finding.statistics)) in tried:
                if tried[bad] is solved:
                    return replace(solved, finding=finding)
                break
            try:
                solved = tried[bad] = self._solve(observations, candidates, finding, solved)
            except NotConverged:
                break
        return min(tried.values(), key=self._cost)

    def _alarming(self, solved: _Solved) -> bool:
        fit = solved.fit
        normalised = np.abs(solved.residuals[fit.used]) / fit.sigmas / np.sqrt(np.maximum(fit.redundancy, 1e-6))
        glaring = normalised.max(initial=0) > glaring_limit(self.confidence, len(normalised))
        return bool(glaring or solved.objective > chi_square_limit(fit.dof, self.confidence))

    def _within_bounds(self, solved: _Solved) -> np.ndarray:
        scale = self.plant.model.scale(solved.values)
        return holding(solved.directions, scale, np.flatnonzero(pressing_bounds(self.plant, solved.solution)))

    def _find(
        self, observations: Observations, candidates: np.ndarray, values: np.ndarray, directions: np.ndarray
    ) -> Finding:
        sensors = self.sensors
        fit = LinearFit(directions, self.plant.model.scale(values), sensors, observations.sigmas, candidates)
        oddness = np.abs(observations.values - self.plant.start[sensors.index]) / observations.sigmas
        return find_bad(fit, observations.values - values[sensors.index], sensors.removable, oddness, self.confidence)

    def _solve(
        self,
        observations: Observations,
        candidates: np.ndarray,
        finding: Finding,
        near: _Solved | None,
        patient: bool = True,
    ) -> _Solved:
        plant, used = self.plant, candidates.copy()
        used[list(finding.statistics)] = False
        squares = least_squares(self.sensors, observations, used)
        held = self._anchors_for(observations, used)
        if near is None or not plant.file.equipment:
            start = start_from_readings(plant, observations, used)
        else:
            start = self._predicted(near, observations, used)

        def problem(objective: Objective, values: np.ndarray) -> Problem:
            if len(held):
                objective = Objective.sum(objective, anchoring(plant, held, values))
            return Problem(plant.model, values, plant.free, objective, redundant_rows=plant.redundant_rows)

        try:
            solution = solve(problem(squares, start), near.solution if near else bool(plant.file.equipment), _NEARBY)
        except NotConverged:
            if not patient and plant.file.equipment:
                raise
            # Walk from the plant's own start, with readings that lead from it to the real ones.
            values, own = plant.start, plant.start[squares.positions]
            for share in (0.1, 0.25, 0.5, 0.75, 1.0):
                solution = solve(problem(replace(squares, target=own + share * (squares.target - own)), values))
                values = solution.values[0]
        if len(held) and np.abs((solution.values[0] - start) / plant.model.scale(start))[held].max() > 0.03:
            solution = solve(problem(squares, solution.values[0]), solution)  # so that the anchors pull on nothing

        self.solver_seconds += solution.seconds
        values = solution.values[0]
        directions, effects = plant.tangent.at(values, solution.jacobian[0])
        fit = LinearFit(directions, plant.model.scale(values), self.sensors, observations.sigmas, used)
        residuals = observations.values - values[self.sensors.index]
        whitened = fit.whitening @ residuals[used]
        return _Solved(solution, directions, effects, fit, residuals, float(whitened @ whitened), finding)

    def _predicted(self, near: _Solved, observations: Observations, used: np.ndarray) -> np.ndarray:
        """A linear step from a nearby solution saves IPOPT an iteration, as long as it is short and within bounds."""
        model, fit = self.plant.model, near.fit
        if not (used == fit.used).all():
            fit = LinearFit(near.directions, fit.scale, self.sensors, observations.sigmas, used)
        step = fit.factor @ (fit.gain @ (observations.values - near.values[self.sensors.index])[used])
        moved, core = near.values + step, model.size - len(model.outputs)
        safe = (np.abs(step) < fit.scale)[:core].all() and ((model.lower <= moved) & (moved <= model.upper)).all()
        return moved if safe else near.values

    def _anchors_for(self, observations: Observations, used: np.ndarray) -> np.ndarray:
        key = used.tobytes()
        if key not in self._anchors:
            if len(self._anchors) > 1000:
                self._anchors.clear()
            scale = self.plant.model.scale(self._reference)
            fit = LinearFit(self._reference_directions, scale, self.sensors, observations.sigmas, used)
            self._anchors[key] = anchors(self.plant, fit)
        return self._anchors[key]

    def _estimate(self, solved: _Solved, observations: Observations, unfit: dict[int, str]) -> Estimate:
        fit, finding, record = solved.fit, solved.finding, self.plant.fit
        sigmas = fit.value_sigmas(solved.coefficient_effects @ record.root if record else None)
        if finding.rivals:
            sigmas = np.hypot(sigmas, self._doubt(solved, observations))
        redundancy = np.full(len(self.sensors), np.nan)
        redundancy[fit.used] = fit.redundancy
        limit = chi_square_limit(fit.dof, self.confidence)
        reasons = {k: f"{z:.1f} standard deviations from what the others imply" for k, z in finding.statistics.items()}
        return Estimate(
            values=np.where(fit.unobservable, np.nan, solved.values),
            sigmas=sigmas,
            observations=observations,
            objective=solved.objective,
            dof=fit.dof,
            limit=limit if fit.dof else None,
            passed=solved.objective <= limit if fit.dof or solved.objective > limit else None,
            removed=dict(sorted((unfit | reasons).items())),
            rivals={bad: list(others) for bad, others in finding.rivals.items()},
            groups=fit.groups(),
            redundancy=redundancy,
            at_bound=np.flatnonzero((solved.solution.at_bound != 0) & ~fit.unobservable).tolist(),
            point=solved.values,
        )

    def _doubt(self, solved: _Solved, observations: Observations) -> np.ndarray:
        """How far the values would be off if a rival were at fault instead, as a root mean square over the odds."""
        variance = np.zeros(self.plant.model.size)
        for bad, others in solved.finding.rivals.items():
            for rival, odds in others.items():
                used = solved.fit.used.copy()
                used[bad], used[rival] = True, False
                fit = LinearFit(solved.directions, solved.fit.scale, self.sensors, observations.sigmas, used)
                shift = fit.factor @ (fit.gain @ solved.residuals[used])
                variance += odds / (1 + sum(others.values())) * shift**2
        return np.sqrt(variance)
