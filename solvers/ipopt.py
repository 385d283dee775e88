"""Solve a problem with IPOPT, or say why it could not be solved."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from steamfit.solvers import sqp
from steamfit.solvers.acceptance import RESIDUAL_TOLERANCE, EndPoint
from steamfit.solvers.engines import Multipliers, run_ipopt
from steamfit.solvers.errors import listing
from steamfit.solvers.newton import Newton, suits
from steamfit.solvers.problem import NotConverged, Outcome, Problem, Solution
from steamfit.solvers.scaled import ScaledProblem, Sizes
from steamfit.solvers.statuses import CONVERGED, STALLED, Status, reason

_MOST_RESCALINGS = 40  # each gains about eight of the 308 powers of ten that a start can be out by
_OPTIONS: dict[str, Any] = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",  # a stray ipopt.opt in the working folder must not change results
    "nlp_scaling_method": "none",
    "check_derivatives_for_naninf": "yes",  # MUMPS crashes on a NaN
    "tol": 1e-8,
    "constr_viol_tol": 1e-9,
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 6,
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "yes",
    "max_iter": 400,
    "mu_init": 1e-2,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_mult_init_method": "mu-based",
    "mumps_pivot_order": 6,  # QAMD, which copes with the dense columns of shared coefficients
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
}
_WARM: dict[str, Any] = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-9,
    "max_iter": 25,
    "warm_start_bound_push": 1e-8,
    "warm_start_bound_frac": 1e-8,
    "warm_start_slack_bound_push": 1e-8,
    "warm_start_slack_bound_frac": 1e-8,
    "warm_start_mult_bound_push": 1e-12,
    "fast_step_computation": "yes",
}
_CONFIRM: dict[str, Any] = {
    "max_iter": 0,
    "warm_start_bound_push": 1e-14,
    "warm_start_bound_frac": 1e-14,
    "warm_start_slack_bound_push": 1e-14,
    "warm_start_slack_bound_frac": 1e-14,
    "warm_start_mult_bound_push": 1e-20,
    "bound_relax_factor": 0.0,
    "mu_strategy": "monotone",
}
_HAIR = 1e-12  # far within the tolerance of a row
_PRESSING = 1e-2  # a bound's scaled multiplier: more than the barrier alone gives, so the bound is active


def solve(
    problem: Problem, warm: Solution | bool = False, options: Mapping[str, Any] | None = None, retry: bool = True
) -> Solution:
    """A point that holds its equations and is stationary, both on its own scale. Otherwise raises NotConverged.

    `warm` says that the start is near the answer; an earlier solution of the same shape also lends its multipliers.
    A warm attempt that fails is followed by a cold one, unless `retry` is off.
    """
    options = options or {}
    with np.errstate(all="ignore"):
        end = _attempt(ScaledProblem(problem), options, warm, retry)
        if retry and end.outcome.status in STALLED and end.badly_scaled:
            again = _continued(end, end.sizes, options)
            end = again if again.outcome.status in CONVERGED else end
        if end.outcome.status not in CONVERGED:
            raise _failure(end, end.outcome.status, end.typical_misfit)
        return _accepted(end, options).solution()


def approach(problem: Problem, gain: float) -> Solution | None:
    """A point from which the objective has about `gain` left to fall, if cheap steps reach one.

    IPOPT has not seen it: it serves to choose between problems, and is never a result.
    """
    with np.errstate(all="ignore"):
        scaled = ScaledProblem(problem)
        if found := sqp.approached(scaled, gain * scaled.objective_scale):
            return EndPoint(scaled, Outcome(Status.Solve_Succeeded, found[0], *found[1])).solution()
    return None


def _accepted(end: EndPoint, options: Mapping[str, Any]) -> EndPoint:
    """IPOPT's tolerances meant little if the start was far from the answer. Then it goes on from where it stopped."""
    tolerance = max(1e-6, 10 * options.get("tol", 0))
    for _ in range(_MOST_RESCALINGS):
        if not end.broken.any() and end.stationary(tolerance):
            return end
        again = _continued(end, end.sizes, options)
        if again.outcome.status not in CONVERGED and again.holds_but_for_rounding:
            # Its own scale may ask for more digits than there are. What is left to do then shows on the earlier one.
            earlier = Sizes(end.scaled.magnitude, end.scaled.scale, end.scaled.objective_scale)
            again = _continued(again, earlier, options)
        if again.outcome.status not in CONVERGED:
            raise _failure(again, again.outcome.status, again.own_misfit)
        if again.holds_but_for_rounding and again.stationary(tolerance):
            return again
        stuck = np.array_equal(again.by_position, end.by_position, equal_nan=True)
        end = again
        if stuck:
            break
    status = Status.Infeasible_Problem_Detected if end.broken.any() else Status.Diverging_Iterates
    raise _failure(end, status, end.own_misfit)


def _continued(end: EndPoint, sizes: Sizes, options: Mapping[str, Any]) -> EndPoint:
    solution = end.solution()
    problem = replace(end.scaled.problem, start=solution.values, extras=solution.extras)
    warm = solution if end.outcome.status in CONVERGED else True
    again = _attempt(ScaledProblem(problem, sizes), options, warm, retry=True)
    again.outcome.iterations += solution.iterations
    again.outcome.seconds += solution.seconds
    return again


def _attempt(scaled: ScaledProblem, options: Mapping[str, Any], warm: Solution | bool, retry: bool) -> EndPoint:
    started, start = perf_counter(), np.zeros(len(scaled.unknowns))
    settings = {**_OPTIONS, **_WARM, **options}
    multipliers = _start_multipliers(scaled, warm, settings["mu_init"]) if warm else None
    outcome = _confirmed(scaled, settings, multipliers)
    if outcome is None and warm:
        outcome = run_ipopt(scaled, settings, start, multipliers)
    if outcome is None or (retry and outcome.status not in CONVERGED):
        outcome = run_ipopt(scaled, {**_OPTIONS, **options}, start)
    outcome.seconds = perf_counter() - started
    return EndPoint(scaled, outcome)


def _confirmed(scaled: ScaledProblem, settings: Mapping[str, Any], multipliers: Multipliers | None) -> Outcome | None:
    """The end of cheaper steps than IPOPT's, if it passes IPOPT's own tests as it stands."""
    tolerances, found = (settings["tol"], min(settings["tol"], settings["constr_viol_tol"])), None
    if multipliers and suits(scaled) and np.max(multipliers[1:]) <= _PRESSING:
        newton, idle = Newton(scaled, multipliers[0], *tolerances), np.zeros(len(scaled.unknowns))
        if newton.converge():
            found = newton.step, (newton.multipliers, idle, idle)
    if not (found := found or sqp.converged(scaled, multipliers is not None, *tolerances)):
        return None
    outcome = run_ipopt(_not_square(scaled), {**settings, **_CONFIRM}, *found)
    return outcome if outcome.status == Status.Solve_Succeeded else None


def _not_square(scaled: ScaledProblem) -> ScaledProblem:
    """IPOPT factors a square problem for multipliers that nothing uses, unless one row has a hair of range."""
    if scaled.has_objective or not 0 < len(scaled.unknowns) == len(scaled.row_lower):
        return scaled
    ranged = copy(scaled)
    ranged.row_lower = scaled.row_lower - _HAIR * np.eye(1, len(scaled.row_lower))[0]
    return ranged


def _start_multipliers(scaled: ScaledProblem, warm: Solution | bool, barrier: float) -> Multipliers:
    lower, upper = scaled.bounds()
    rows, bounds = np.zeros(len(scaled.row_lower)), np.zeros(len(lower))
    if isinstance(warm, Solution) and warm.bound_multipliers.shape == scaled.origin.shape:
        rows[: len(scaled.rows)] = (warm.row_multipliers.ravel() * scaled.row_scale)[scaled.rows]
        if warm.link_multipliers.shape == scaled.link_scale.shape:
            rows[len(scaled.rows) :] = warm.link_multipliers * scaled.link_scale
        bounds = (warm.bound_multipliers * scaled.scale)[scaled.unknowns] * scaled.objective_scale
    return (
        rows * scaled.objective_scale,
        np.maximum(np.where(lower > -1e-6, -bounds, 0), barrier / np.maximum(-lower, 1e-6)),
        np.maximum(np.where(upper < 1e-6, bounds, 0), barrier / np.maximum(upper, 1e-6)),
    )


def _failure(end: EndPoint, status: Status, misfit: np.ndarray) -> NotConverged:
    model, message = end.model, reason(status)
    worst_by_row = np.nan_to_num(misfit, nan=np.inf).max(axis=0, initial=0)
    if status == Status.Invalid_Number_Detected:
        worst_by_row[model.jacobian_rows[~np.isfinite(end.jacobian).all(axis=0)]] = np.inf

    def described(row: int) -> str:
        off = worst_by_row[row]
        return f"{model.equations[row]} ({f'off by {off:.2g} of its largest term' if off < 1e300 else 'not a number'})"

    if worst := [row for row in np.argsort(-worst_by_row)[:4] if worst_by_row[row] > RESIDUAL_TOLERANCE]:
        message += f" Worst equations: {'; '.join(map(described, worst))}."
    bounded = np.flatnonzero(end.scaled.per_copy(end.at_bound).any(axis=0))
    if len(bounded):
        message += f" At a bound: {listing((model.names[index] for index in bounded), 6)}."
    return NotConverged(message, end.values, status)
