"""Run IPOPT on a scaled problem: through cyipopt, or where that is not installed, the IPOPT that CasADi ships."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

import numpy as np

from steamfit.solvers.errors import InputError
from steamfit.solvers.model import NATIVE
from steamfit.solvers.problem import Outcome
from steamfit.solvers.scaled import ScaledProblem
from steamfit.solvers.statuses import Status

try:
    import cyipopt
except ImportError:
    cyipopt = None

Multipliers = tuple[np.ndarray, np.ndarray, np.ndarray]  # of the rows, the lower bounds and the upper bounds


def run_ipopt(scaled: ScaledProblem, options: Mapping[str, Any], multipliers: Multipliers | None) -> Outcome:
    if not len(scaled.unknowns):
        nothing = np.zeros(0)
        return Outcome(Status.Solve_Succeeded, nothing, np.zeros(len(scaled.row_lower)), nothing, nothing)
    with NATIVE:
        started = perf_counter()
        if cyipopt:
            outcome = _through_cyipopt(scaled, options, multipliers)
        else:
            from steamfit.solvers.casadi_ipopt import through_casadi

            outcome = through_casadi(scaled, options, multipliers)
        outcome.seconds = perf_counter() - started
    return outcome


def _through_cyipopt(scaled: ScaledProblem, options: Mapping[str, Any], multipliers: Multipliers | None) -> Outcome:
    count, rows = len(scaled.unknowns), len(scaled.row_lower)
    ipopt = cyipopt.Problem(count, rows, scaled, *scaled.bounds(), scaled.row_lower, scaled.row_upper)
    try:
        for name, setting in options.items():
            try:
                ipopt.add_option(name, setting)
            except TypeError:
                raise InputError(f"IPOPT does not accept the option {name} = {setting!r}.") from None
        step, info = ipopt.solve(np.zeros(count), *(multipliers or ()))
    finally:
        ipopt.close()
    return Outcome(Status(info["status"]), step, info["mult_g"], info["mult_x_L"], info["mult_x_U"], scaled.iterations)
