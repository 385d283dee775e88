"""Solve a problem with IPOPT, or say why it could not be solved."""

from collections.abc import Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

import cyipopt
import numpy as np

from steamfit.solvers.errors import listing
from steamfit.solvers.problem import NotConverged, Problem, Solution
from steamfit.solvers.scaled import ScaledProblem

RESIDUAL_TOLERANCE = 1e-7  # of an equation's largest term
INFEASIBLE, TOO_MANY_ITERATIONS = 2, -1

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
_REASONS = {
    INFEASIBLE: "The equations cannot all hold within the bounds. Check the inputs and bounds that they involve.",
    TOO_MANY_ITERATIONS: "IPOPT ran out of iterations. Try start values nearer the answer.",
    3: "IPOPT's steps became too small. Look for a kink or a singular point in the equations.",
    4: "The unknowns grew without limit. Add bounds.",
    -2: "IPOPT could not find its way back to the equations. Try start values nearer the answer.",
    -10: "There are more equations than unknowns. Remove an input or an equation.",
    -13: "An equation or its derivative is not a number, as with a root or logarithm of zero or less. "
    "Give a guess or bounds that keep clear of it.",
}


def solve(
    problem: Problem, warm: Solution | bool = False, options: Mapping[str, Any] | None = None, retry: bool = True
) -> Solution:
    """Solve, or raise NotConverged.

    `warm` says that the start is near the answer; an earlier solution of the same shape also lends its multipliers.
    A warm attempt that fails is followed by a cold one, unless `retry` is off.
    """
    options = options or {}
    if warm:
        try:
            return _attempt(problem, {**_OPTIONS, **_WARM, **options}, warm)
        except NotConverged:
            if not retry:
                raise
    solution = _attempt(problem, {**_OPTIONS, **options}, False)
    growth = np.abs(solution.values) / problem.model.scale(np.atleast_2d(problem.start))
    if np.nanmax(growth, initial=0) > 1e3:
        # The scaling came from a start far from the answer, so the tolerances meant little.
        return solve(replace(problem, start=solution.values, extras=solution.extras), solution, options)
    return solution


def _attempt(problem: Problem, options: Mapping[str, Any], warm: Solution | bool) -> Solution:
    with np.errstate(all="ignore"):
        scaled = ScaledProblem(problem)
        lower, upper = scaled.bounds()
        step, rows = np.zeros(len(lower)), len(scaled.row_lower)
        info: dict[str, Any] = {"status": 0, "mult_g": np.zeros(rows), "mult_x_L": step, "mult_x_U": step}
        started = perf_counter()
        if len(step):
            ipopt = cyipopt.Problem(len(step), rows, scaled, lower, upper, scaled.row_lower, scaled.row_upper)
            for name, setting in options.items():
                ipopt.add_option(name, setting)
            step, info = ipopt.solve(step, **(_start_multipliers(scaled, warm, options["mu_init"]) if warm else {}))
            ipopt.close()
        return _checked(scaled, step, info, perf_counter() - started)


def _start_multipliers(scaled: ScaledProblem, warm: Solution | bool, barrier: float) -> dict[str, np.ndarray]:
    lower, upper = scaled.bounds()
    rows, bounds = np.zeros(len(scaled.row_lower)), np.zeros(len(lower))
    if isinstance(warm, Solution) and warm.bound_multipliers.shape == scaled.origin.shape:
        rows[: len(scaled.rows)] = (warm.row_multipliers.ravel() * scaled.row_scale)[scaled.rows]
        if warm.link_multipliers.shape == scaled.link_scale.shape:
            rows[len(scaled.rows) :] = warm.link_multipliers * scaled.link_scale
        bounds = (warm.bound_multipliers * scaled.scale)[scaled.unknowns] * scaled.objective_scale
    return {
        "lagrange": rows * scaled.objective_scale,
        "zl": np.maximum(-bounds * (lower > -1e-6), barrier / np.maximum(-lower, 1e-6)),
        "zu": np.maximum(bounds * (upper < 1e-6), barrier / np.maximum(upper, 1e-6)),
    }


def _checked(scaled: ScaledProblem, step: np.ndarray, info: dict[str, Any], seconds: float) -> Solution:
    model, problem = scaled.model, scaled.problem
    everything = scaled.values(step)
    values = scaled.per_copy(everything)
    state = scaled.evaluator.at(values)
    residuals = state.residuals.copy()
    values[:, model.outputs] -= np.where(scaled.idle_outputs, residuals[:, model.output_rows], 0)
    residuals[:, model.output_rows] = np.where(scaled.idle_outputs, 0, residuals[:, model.output_rows])
    excess = np.maximum(model.row_lower - residuals, residuals - model.row_upper)
    misfit = np.nan_to_num(excess / model.row_scale(state.jacobian, model.scale(values)), nan=np.inf)
    if problem.minimize_row is not None:
        misfit[:, problem.minimize_row] = 0

    lower, upper = scaled.bounds()
    near = 1e-6 * scaled.magnitude[scaled.unknowns] / scaled.scale[scaled.unknowns]
    at_bound = np.zeros(len(everything), int)
    at_bound[scaled.unknowns] = (upper - step < near).astype(int) - (step - lower < near)
    status = info["status"]
    if status not in (0, 1, 6) or misfit.max(initial=0) > RESIDUAL_TOLERANCE:
        status = INFEASIBLE if status in (0, 1, 6) else status
        raise NotConverged(_explain(scaled, status, misfit, at_bound), values, status)

    multipliers = info["mult_g"] / scaled.objective_scale
    row_multipliers, bound_multipliers = np.zeros(residuals.size), np.zeros(len(everything))
    row_multipliers[scaled.rows] = multipliers[: len(scaled.rows)] / scaled.row_scale[scaled.rows]
    bound_multipliers[scaled.unknowns] = (info["mult_x_U"] - info["mult_x_L"]) / scaled.scale[scaled.unknowns]
    return Solution(
        values=values,
        extras=everything[scaled.cells :],
        jacobian=state.jacobian.copy(),
        objective=scaled.objective(step) / scaled.objective_scale,
        row_multipliers=row_multipliers.reshape(residuals.shape),
        link_multipliers=multipliers[len(scaled.rows) :] / scaled.link_scale,
        bound_multipliers=bound_multipliers / scaled.objective_scale,
        at_bound=at_bound,
        iterations=scaled.iterations,
        seconds=seconds,
    )


def _explain(scaled: ScaledProblem, status: int, misfit: np.ndarray, at_bound: np.ndarray) -> str:
    model = scaled.model
    message = _REASONS.get(status, f"IPOPT stopped with status {status}. Try start values nearer the answer.")
    worst_by_row = misfit.max(axis=0, initial=0)
    if status == -13:
        worst_by_row[model.jacobian_rows[~np.isfinite(scaled.evaluator.jacobian).all(axis=0)]] = np.inf
    worst = [row for row in np.argsort(-worst_by_row)[:4] if worst_by_row[row] > RESIDUAL_TOLERANCE]
    if worst:
        offs = (
            f"off by {worst_by_row[row]:.2g} of its largest term" if worst_by_row[row] < 1e300 else "not a number"
            for row in worst
        )
        message += (
            f" Worst equations: {'; '.join(f'{model.equations[r]} ({o})' for r, o in zip(worst, offs, strict=True))}."
        )
    bounded = np.flatnonzero(scaled.per_copy(at_bound).any(axis=0))
    if len(bounded):
        message += f" At a bound: {listing((model.names[index] for index in bounded), 6)}."
    return message
