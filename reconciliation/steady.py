"""Weighted least squares for one steady condition at a time, with serial elimination of gross errors."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.baseline import load_position
from steamfit.flowsheets.case import Case, measured_case
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.status import start_in_service
from steamfit.reconciliation.bad_data import GrossErrors, chi_square_limit, find_gross_errors, gross_error_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit, holding
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.measurements import Measurements, load_of
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.reconciliation.solved_row import SolvedRow
from steamfit.reconciliation.starts import predicted, start_from_readings
from steamfit.reconciliation.unobservable import Unobservable
from steamfit.solvers.errors import SolveError
from steamfit.solvers.ipopt import approach
from steamfit.solvers.problem import NotConverged, Solution
from steamfit.solvers.statuses import Status

_ROUNDS = 6  # of linearising and searching again
_WILD = 10  # times the limit of the global test
# In the scaled problem, a gradient of 1e-6 is an error of under a millionth of a sigma.
_NEARBY = {"max_iter": 60, "tol": 1e-6, "compl_inf_tol": 1e-8}
_ROUGH = 10.0  # what the sum of squares may have left to fall at a start
_GROSS = 3.0  # of its own sigmas: a sensor that was biased in the baseline, and is this far off, has not been mended
_SAME_LOAD = 0.05  # of the baseline's half-range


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
    """Each row starts from the last good one. `restart` forgets it, so that earlier rows leave no trace.

    With a `loss`, gross errors are weighed down by it, and none is set aside. `origin` is a solution of the plant's
    equations from which the first row starts, in the place of the design point.
    """

    def __init__(
        self, plant: Plant, keep_all: bool = False, loss: Loss | None = None, origin: np.ndarray | None = None
    ) -> None:
        self.plant, self.sensors, self.keep_all, self.loss = plant, plant.sensors, keep_all, loss
        self.confidence, self._baseline = plant.file.confidence, plant.fit and plant.fit.baseline
        self._reference, self._origin, self._unobservable = plant.reference, origin, Unobservable(plant)
        self._last: SolvedRow | None = None
        self.solver_seconds = 0.0

    @cached_property
    def _squares(self) -> "Reconciler":
        return Reconciler(self.plant, keep_all=True)

    def restart(self) -> None:
        self._last = None

    def reconcile(self, row: Observations) -> Estimate:
        """Never raises for a failed solve: the estimate has a status."""
        size = self.plant.model.size
        candidates, unfit = row.screened(self.keep_all)
        if not candidates[: len(self.sensors.data_tags)].any():
            return replace(Estimate.unknown(size, row, "no_data", "No valid reading."), removed=unfit)
        try:
            with np.errstate(all="ignore"):
                solved = self._search(row, candidates)
        except SolveError as failure:
            return replace(Estimate.unknown(size, row, "failed", str(failure)), removed=unfit)
        self._last = solved
        return solved.estimate(unfit, self.loss)

    def problem(self, estimate: Estimate) -> EstimationProblem:
        """The problem that an estimate solves, started at it."""
        point = np.asarray(estimate.point)
        return self._problem(self._measured(estimate.observations, point), estimate.used, point)[0]

    def linear_fit(self, estimate: Estimate) -> LinearFit:
        """The linearised problem behind an estimate. It is too large to keep for every row, and quick to make again."""
        point = np.asarray(estimate.point)
        measured = self._measured(estimate.observations, point)
        return measured.linear_fit(point, measured.directions(point), estimate.used)

    def case(self, estimate: Estimate) -> Case:
        """An estimate as the baseline of a what-if. With a fit, it brings the errors of its state."""
        errors = self.linear_fit(estimate).factor if self.plant.fit else None
        return replace(measured_case(self.plant, np.asarray(estimate.point)), errors=errors)

    def _measured(self, row: Observations, values: np.ndarray) -> Measurements:
        return Measurements(self.plant, row, load_of(self.plant, values))

    def _search(self, row: Observations, candidates: np.ndarray) -> SolvedRow:
        if self.loss:
            # A loss that levels off has an optimum at every wild reading, so it starts from least squares.
            squares = self._squares._solve(row, candidates, GrossErrors(), None)
            return self._solve(row, candidates, GrossErrors(), None, start=squares.values)
        if self.keep_all:
            return self._solve(row, candidates, GrossErrors(), self._last)
        biased = candidates & (self._baseline.biased if self._baseline else False)
        known = np.flatnonzero(biased).tolist()
        first = None
        with suppress(NotConverged):
            first = self._solve(row, candidates, GrossErrors(dict.fromkeys(known, np.nan)), self._last, patient=False)
        if not (first and known):
            return self._searched(row, candidates, first, known)
        # To take these back would let a row slip, unnoticed, into another reading of the baseline's data.
        unmended = biased & (np.abs(first.residuals[: len(biased)]) > _GROSS * row.sigmas)
        known = [k for k in known if not unmended[k]]
        first.errors = GrossErrors({k: z for k, z in first.errors.statistics.items() if not unmended[k]})
        found = self._searched(row, candidates & ~unmended, first, known)
        statistics = found.errors.statistics | dict.fromkeys(np.flatnonzero(unmended).tolist(), np.nan)
        return replace(found, errors=replace(found.errors, statistics=statistics))

    def _searched(
        self, row: Observations, candidates: np.ndarray, first: SolvedRow | None, known: list[int]
    ) -> SolvedRow:
        """`first` is the fit without the `known` suspects, if it converged."""
        if first and not known and not self._alarming(first):
            return first
        if first and first.objective < _WILD * chi_square_limit(first.fit.dof, self.confidence):
            return self._eliminate(candidates, first)

        # Wild readings drag the plain fit to where its slopes mislead. Look for them from a sane point as well.
        options = []
        try:
            sane = self._reference if self._last is None else self._last.values
            measured = self._measured(row, sane)
            errors = self._find(measured, candidates, sane, measured.directions(sane))
            options.append(self._eliminate(candidates, self._solve(row, candidates, errors, self._last)))
        except NotConverged:
            if first is None:
                raise
        cured = options and len(options[0].errors.statistics.keys() - known) == 1 and not self._alarming(options[0])
        if first and not cured:
            options.append(self._eliminate(candidates, first))
        return min(options, key=self._cost)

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
        for _ in range(_ROUNDS):
            pressing = np.flatnonzero(pressing_bounds(self.plant, solved.solution))
            within_bounds = holding(solved.fit.directions, solved.fit.scale, pressing)
            errors = self._find(solved.measured, candidates, solved.values, within_bounds)
            if (bad := frozenset(errors.statistics)) in tried:
                if tried[bad] is solved:
                    return replace(solved, errors=errors)
                break
            try:
                solved = tried[bad] = self._solve(solved.measured.row, candidates, errors, solved)
            except NotConverged:
                break
        return min(tried.values(), key=self._cost)

    def _alarming(self, solved: SolvedRow) -> bool:
        largest = np.abs(solved.statistics()).max(initial=0)
        gross = largest > gross_error_limit(self.confidence, int(solved.used.sum()))
        return bool(gross or solved.objective > chi_square_limit(solved.fit.dof, self.confidence))

    def _find(
        self, measured: Measurements, candidates: np.ndarray, values: np.ndarray, directions: np.ndarray
    ) -> GrossErrors:
        fit = measured.linear_fit(values, directions, candidates)
        residuals = measured.values - values[measured.index]
        return find_gross_errors(fit, residuals, measured.removable, self._from_design(measured), self.confidence)

    def _problem(
        self, measured: Measurements, used: np.ndarray, start: np.ndarray
    ) -> tuple[EstimationProblem, np.ndarray]:
        """Also the values that it regularises."""
        problem = EstimationProblem(self.plant, start, loss=self.loss)
        measured.add_to(problem, used)
        return problem, self._unobservable.regularise(problem, 0, measured.row, used)

    def _solve(
        self,
        row: Observations,
        candidates: np.ndarray,
        errors: GrossErrors,
        near: SolvedRow | None,
        patient: bool = True,
        start: np.ndarray | None = None,
    ) -> SolvedRow:
        plant, used = self.plant, candidates.copy()
        used[list(errors.statistics)] = False
        start, is_far = self._start(row, used, near) if start is None else (start, False)
        if (switched := start_in_service(plant, row, start)) is not None:
            start, near = switched, None
        if is_far and plant.fit and plant.has_equipment:
            start = self._with_coefficients_held(row, used, start)
        measured = self._measured(row, start)
        problem, held = self._problem(measured, used, start)
        try:
            solution = problem.solve(near.solution if near else bool(plant.has_equipment), _NEARBY)
        except NotConverged as failure:
            if not self.keep_all and (sensor := self._at_a_kink(failure, used)) is not None:
                errors = replace(errors, statistics=errors.statistics | {sensor: 0.0})
                return self._solve(row, candidates, errors, near, patient)
            if not patient and plant.has_equipment:
                raise
            solution = self._by_continuation(row, used)
        values = solution.values[0]
        # Once more, if the regularisation pulls or the offsets were taken at another load.
        pulled = np.abs((values - start) / plant.model.scale(start))[held].max(initial=0) > 0.03
        if pulled or self._load_moved(measured, values):
            measured = self._measured(row, values)
            solution = self._problem(measured, used, values)[0].solve(solution)
        self.solver_seconds += solution.seconds
        values = solution.values[0]
        directions = measured.directions(values, solution.jacobian[0])
        return SolvedRow(solution, measured, measured.linear_fit(values, directions, used), errors)

    def _start(self, row: Observations, used: np.ndarray, near: SolvedRow | None) -> tuple[np.ndarray, bool]:
        """Also whether it may be far from the answer."""
        if not self.plant.has_equipment:
            return start_from_readings(self.plant, row, used), True
        known = self._origin if near is None else near.values
        if known is None:
            return self.plant.start.copy(), True
        measured = self._measured(row, known)
        if near and (used == near.used).all():
            fit = near.fit
        else:
            fit = measured.linear_fit(known, near.fit.directions if near else measured.directions(known), used)
        moved = predicted(self.plant.model, fit, known, measured.values - known[measured.index])
        return (known, True) if moved is None else (moved, False)

    def _with_coefficients_held(self, row: Observations, used: np.ndarray, start: np.ndarray) -> np.ndarray:
        """A rough fit. On a long way, free coefficients would take up each step's error, and end at a false optimum."""
        problem = self._problem(self._measured(row, start), used, start)[0]
        problem.shared = problem.shared[:0]
        found = approach(problem.nlp(), _ROUGH)
        return found.values[0] if found else start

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

    def _load_moved(self, measured: Measurements, values: np.ndarray) -> bool:
        if not self._baseline or not self._baseline.offsets[1].any():
            return False
        before, now = load_position(np.array([measured.load, load_of(self.plant, values)]), self._baseline.loads)
        return bool(abs(now - before) > _SAME_LOAD)

    def _by_continuation(self, row: Observations, used: np.ndarray) -> Solution:
        """Walk from the plant's own start, with readings that lead from it to the real ones."""
        values = self.plant.start
        own = values[self.sensors.index]
        for share in (0.1, 0.25, 0.5, 0.75, 1.0):
            between = replace(row, values=own + share * (row.values - own))
            solution = self._problem(self._measured(between, values), used, values)[0].solve()
            values = solution.values[0]
        return solution
