"""Weighted least squares for one steady condition at a time, with serial elimination of gross errors."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.case import Case, measured_case
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import GrossErrors, chi_square_limit, find_gross_errors, gross_error_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit, holding
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.measurements import Measurements
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.reconciliation.settling import first_points, is_settled, is_wild, settle, stepped
from steamfit.reconciliation.solved_row import SolvedRow
from steamfit.reconciliation.unobservable import Unobservable
from steamfit.solvers.errors import SolveError
from steamfit.solvers.problem import NotConverged, Solution
from steamfit.solvers.statuses import Status

_ROUNDS = 6  # of linearising and searching again
_DRAGGED = 10  # sigmas of one reading, or times the limit of the global test
# In the scaled problem, a gradient of 1e-6 is an error of under a millionth of a sigma.
_NEARBY = {"max_iter": 60, "tol": 1e-6, "compl_inf_tol": 1e-8}
_GROSS = 3.0  # of its own sigmas: a sensor that was biased in the baseline, and is this far off, has not been mended


def pressing_bounds(plant: Plant, solution: Solution) -> np.ndarray:
    """Bounds that hold a fit back, for each copy. They act as equations, and may be all that exposes a bad reading."""
    force = (np.abs(solution.bound_multipliers) * (solution.at_bound != 0))[: solution.values.size]
    return force.reshape(solution.values.shape) * plant.model.scale(solution.values) > 1e-2


def is_alarming(plant: Plant, estimate: Estimate) -> bool:
    """Whether a row fails its test, or has lost a reading that the baseline did not find biased."""
    lost = estimate.observations.screened()[0] & ~estimate.used
    if plant.fit and plant.fit.baseline:
        lost &= ~plant.fit.baseline.biased
    return estimate.status == "ok" and bool(estimate.passed is False or lost.any())


class Reconciler:
    """No row depends on another. With a `loss`, gross errors are weighed down by it, and none is set aside."""

    def __init__(self, plant: Plant, keep_all: bool = False, loss: Loss | None = None) -> None:
        self.plant, self.sensors, self.keep_all, self.loss = plant, plant.sensors, keep_all, loss
        self.confidence, self._unobservable = plant.file.confidence, Unobservable(plant)
        self._biased = plant.baseline.biased if plant.baseline else np.zeros(len(plant.sensors), bool)
        self.solver_seconds = 0.0

    @cached_property
    def _squares(self) -> "Reconciler":
        return Reconciler(self.plant, keep_all=True)

    @cached_property
    def _without_fit(self) -> "Reconciler":
        return Reconciler(replace(self.plant, fit=None), self.keep_all or bool(self.loss))

    def starts(self, rows: Observations) -> np.ndarray:
        """For `reconcile`, which is quicker if they are found for many rows at once. NaN where there is none."""
        points = first_points(self.plant, rows)
        return (
            settle(self.plant, rows, rows.usable & ~self._biased, points)
            if self.plant.has_equipment
            else points * np.nan
        )

    def points(self, rows: Observations, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the rows that can be solved, and where to linearise each of those."""
        start = first_points(self.plant, rows)
        points = settle(self.plant, rows, used, start)
        for k in np.flatnonzero(~is_settled(self.plant, points)).tolist():
            with suppress(SolveError), np.errstate(all="ignore"):
                points[k] = self._without_fit._search(rows[k].without(~used[k]), used[k], start[k], False).values
        solved = np.flatnonzero(is_settled(self.plant, points))
        return solved, points[solved]

    def reconcile(self, row: Observations, start: np.ndarray | None = None) -> Estimate:
        """Never raises for a failed solve: the estimate has a status."""
        size, as_table = self.plant.model.size, Observations.of([row])
        candidates, unfit = row.screened(self.keep_all)
        if not candidates[: len(self.sensors.data_tags)].any():
            return replace(Estimate.unknown(size, row, "no_data", "No valid reading."), removed=unfit)
        start = self.starts(as_table)[0] if start is None else start
        if not (is_near := bool(is_settled(self.plant, start))):
            start = first_points(self.plant, as_table)[0]
        try:
            with np.errstate(all="ignore"):
                return self._search(row, candidates, start, is_near).estimate(unfit, self.loss)
        except SolveError as failure:
            return replace(Estimate.unknown(size, row, "failed", str(failure)), removed=unfit)

    def problem(self, estimate: Estimate) -> EstimationProblem:
        """The problem that an estimate solves, started at it."""
        measured = Measurements(self.plant, estimate.observations, np.asarray(estimate.point))
        return self._problem(measured, estimate.used, measured.point)[0]

    def linear_fit(self, estimate: Estimate) -> LinearFit:
        """The linearised problem behind an estimate. It is too large to keep for every row, and quick to make again."""
        measured = Measurements(self.plant, estimate.observations, np.asarray(estimate.point))
        return measured.linear_fit(measured.point, measured.directions, estimate.used)

    def case(self, estimate: Estimate) -> Case:
        """An estimate as the baseline of a what-if. With a fit, it brings the errors of its state."""
        measured = Measurements(self.plant, estimate.observations, np.asarray(estimate.point))
        fit = measured.linear_fit(measured.point, measured.directions, estimate.used)
        errors = measured.errors(fit, measured.point) if self.plant.fit else None
        return replace(measured_case(self.plant, measured.point), errors=errors)

    def _search(self, row: Observations, candidates: np.ndarray, start: np.ndarray, is_near: bool) -> SolvedRow:
        if self.plant.fit and not is_near:  # what a baseline expects depends on the state
            start, is_near = self._without_fit._search(row, candidates, start, False).values, True
        measured = Measurements(self.plant, row, start if is_near else self.plant.reference)
        if self.keep_all or self.loss:
            # A loss that levels off has an optimum at every wild reading, so it starts from least squares.
            squares = self._squares._solve(measured, candidates, GrossErrors(), start, is_near)
            return self._solve(measured, candidates, GrossErrors(), squares.values) if self.loss else squares
        if not is_near:
            return self._from_afar(measured, candidates, start)
        # To take a biased sensor back would let a row slip, unnoticed, into another reading of the baseline's data.
        read = start[measured.index]
        unmended = candidates & self._biased & (np.abs(measured.values - read) > _GROSS * measured.units)
        wild = candidates & is_wild(self.plant, row, read) & self.plant.has_equipment
        candidates = candidates & ~unmended & ~wild
        fit, errors = measured.linear_fit(start, measured.directions, candidates), GrossErrors()
        residuals = (measured.values - read)[candidates]
        if self._is_alarming(fit, fit.unexplained(fit.whitening @ residuals)):
            errors = self._find(measured, candidates, start, measured.directions)
        else:
            start = stepped(self.plant, start, fit.factor @ (fit.gain @ residuals))
        found = self._eliminate(candidates, self._solve(measured, candidates, errors, start))
        gross = [k for k, z in found.errors.statistics.items() if z > _DRAGGED]
        strangeness = self._from_design(measured)
        if gross and strangeness[found.used].max() > strangeness[gross].min():
            with suppress(NotConverged):  # a stranger reading may have dragged the start, and put a sound one at fault
                found = min(found, self._from_sane_point(measured, candidates, self.plant.start), key=self._cost)
        aside = {k: np.inf if wild[k] else np.nan for k in np.flatnonzero(unmended | wild).tolist()}
        found.errors = replace(found.errors, statistics=found.errors.statistics | aside)
        return found

    def _from_afar(self, measured: Measurements, candidates: np.ndarray, start: np.ndarray) -> SolvedRow:
        """Wild readings drag the plain fit to where its slopes mislead. So they are looked for at a sane point too."""
        options, first = [], None
        with suppress(NotConverged):
            first = self._solve(measured, candidates, GrossErrors(), start, is_near=False)
            options.append(self._eliminate(candidates, first))
            if first.objective < _DRAGGED * chi_square_limit(first.fit.dof, self.confidence):
                return options[0]
        try:
            options.insert(0, self._from_sane_point(measured, candidates, start))
        except NotConverged:
            if first is None:
                raise
        return min(options, key=self._cost)

    def _from_sane_point(self, measured: Measurements, candidates: np.ndarray, start: np.ndarray) -> SolvedRow:
        plant, sane, start = self.plant, self.plant.reference, start.copy()
        errors = self._find(measured, candidates, sane, plant.tangent_to_nothing.at(sane)[0])
        aside = self.sensors.index[list(errors.statistics)]
        start[aside] = start[aside] if plant.has_equipment else plant.start[aside]
        return self._eliminate(candidates, self._solve(measured, candidates, errors, start, is_near=False))

    def _cost(self, option: SolvedRow) -> float:
        """Of two that fit alike, the one whose readings are nearer the design point is the cheaper."""
        price = gross_error_limit(self.confidence, len(self.sensors)) ** 2
        strangeness = np.log1p(self._from_design(option.measured)[option.fit.used]).sum()
        return option.objective + price * len(option.errors.statistics) + 1e-3 * strangeness

    def _from_design(self, measured: Measurements) -> np.ndarray:
        return np.abs(measured.values - self.plant.start[measured.index]) / measured.sigmas

    def _eliminate(self, candidates: np.ndarray, solved: SolvedRow) -> SolvedRow:
        """Search for gross errors at a solution, and solve without them, until the two agree."""
        tried = {frozenset(solved.errors.statistics): solved}
        for _ in range(_ROUNDS if solved.errors.statistics or self._is_alarming(solved.fit, solved.whitened) else 0):
            pressing = np.flatnonzero(pressing_bounds(self.plant, solved.solution))
            within_bounds = holding(solved.fit.directions, solved.fit.scale, pressing)
            errors = self._find(solved.measured, candidates, solved.values, within_bounds)
            if (bad := frozenset(errors.statistics)) in tried:
                if tried[bad] is solved:
                    return replace(solved, errors=errors)
                break
            try:
                solved = tried[bad] = self._solve(solved.measured, candidates, errors, solved.values)
            except NotConverged:
                break
        return min(tried.values(), key=self._cost)

    def _is_alarming(self, fit: LinearFit, whitened: np.ndarray) -> bool:
        gross = np.abs(fit.statistics(whitened)).max(initial=0) > gross_error_limit(self.confidence, len(whitened))
        return bool(gross or whitened @ whitened > chi_square_limit(fit.dof, self.confidence))

    def _find(
        self, measured: Measurements, candidates: np.ndarray, values: np.ndarray, directions: np.ndarray
    ) -> GrossErrors:
        fit = measured.linear_fit(values, directions, candidates)
        residuals = measured.values - values[measured.index]
        return find_gross_errors(fit, residuals, self.sensors.removable, self._from_design(measured), self.confidence)

    def _problem(
        self, measured: Measurements, used: np.ndarray, start: np.ndarray
    ) -> tuple[EstimationProblem, np.ndarray]:
        """Also the values that it regularises."""
        problem = EstimationProblem(self.plant, start, loss=self.loss)
        measured.add_to(problem, used)
        return problem, self._unobservable.regularise(problem, 0, measured.row, used)

    def _solve(
        self,
        measured: Measurements,
        candidates: np.ndarray,
        errors: GrossErrors,
        start: np.ndarray,
        is_near: bool = True,
    ) -> SolvedRow:
        plant, used = self.plant, candidates.copy()
        used[list(errors.statistics)] = False
        problem, held = self._problem(measured, used, start)
        try:
            solution = problem.solve(is_near or bool(plant.has_equipment), _NEARBY)
        except NotConverged as failure:
            if not self.keep_all and (sensor := self._at_a_kink(failure, used)) is not None:
                errors = replace(errors, statistics=errors.statistics | {sensor: 0.0})
                return self._solve(measured, candidates, errors, start, is_near)
            solution = self._by_continuation(measured, used, start if plant.has_equipment else plant.start)
        values = solution.values[0]
        if np.abs((values - start) / plant.model.scale(start))[held].max(initial=0) > 0.03:  # the regularisation pulls
            solution = self._problem(measured, used, values)[0].solve(solution)
        self.solver_seconds += solution.seconds
        values = solution.values[0]
        directions = plant.tangent_to_nothing.at(values, solution.jacobian[0])[0]
        return SolvedRow(solution, measured, measured.linear_fit(values, directions, used), errors)

    def _at_a_kink(self, failure: NotConverged, used: np.ndarray) -> int | None:
        """The sensor about which IPOPT hops to and fro, as where a temperature is best just as steam turns wet."""
        model = self.plant.model
        if failure.values is None or failure.status != Status.Maximum_Iterations_Exceeded:
            return None
        misfits = np.abs(model.scaled(failure.values[0])[0])
        of_outputs = np.zeros(model.size)
        of_outputs[model.outputs] = misfits[model.output_rows]
        own = of_outputs[self.sensors.index] * (used & self.sensors.removable)
        return int(np.argmax(own)) if 0.1 * misfits.max() < own.max() and misfits.max() < 1e-2 else None

    def _by_continuation(self, measured: Measurements, used: np.ndarray, values: np.ndarray) -> Solution:
        """Walk from a start, with readings that lead from it to the real ones."""
        start = values
        for share in (0.1, 0.25, 0.5, 0.75, 1.0):
            solution = self._problem(measured.nearer_to(start, share), used, values)[0].solve()
            values = solution.values[0]
        return solution
