"""Run IPOPT on a scaled problem: through cyipopt, or where that is not installed, the IPOPT that CasADi ships."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from steamfit.solvers.errors import InputError
from steamfit.solvers.kernel import NATIVE
from steamfit.solvers.problem import Outcome
from steamfit.solvers.scaled import ScaledProblem
from steamfit.solvers.statuses import Status

try:
    import cyipopt
except ImportError:
    cyipopt = None

# cyipopt wants an int for these options, and a float for every other number.
_WHOLE_NUMBERS = """
    max_iter acceptable_iter print_level file_print_level print_frequency_iter num_linear_variables
    adaptive_mu_kkterror_red_iters quality_function_max_section_steps accept_after_max_steps max_soc soc_method
    watchdog_shortened_iter_trigger watchdog_trial_iter_max max_filter_resets filter_reset_trigger max_resto_iter
    max_soft_resto_iters min_refinement_steps max_refinement_steps limited_memory_max_history
    limited_memory_max_skipping derivative_test_first_index mumps_print_level mumps_mem_percent mumps_scaling
    mumps_permuting_scaling mumps_pivot_order ma27_print_level ma57_print_level ma57_pivot_order ma57_block_size
    ma57_node_amalgamation ma57_small_pivot_flag ma77_print_level ma77_buffer_lpage ma77_buffer_npage ma77_file_size
    ma77_maxstore ma77_nemin ma86_print_level ma86_nemin ma97_print_level ma97_nemin pardiso_msglvl pardiso_max_iter
    pardiso_max_iterative_refinement_steps pardiso_iter_coarse_size pardiso_iter_max_levels pardiso_iter_max_row_fill
    pardiso_max_droptol_corrections spral_cpu_block_size spral_nemin spral_print_level
""".split()  # noqa: SIM905

Multipliers = tuple[np.ndarray, np.ndarray, np.ndarray]  # of the rows, the lower bounds and the upper bounds


def typed_option(name: str, setting: Any) -> int | float | str:
    """A user's setting in the type that IPOPT wants, as a file of options would be read."""
    if isinstance(setting, bool):
        return "yes" if setting else "no"
    try:
        number = float(setting)
    except (TypeError, ValueError):
        return str(setting)
    return int(number) if name in _WHOLE_NUMBERS and number.is_integer() else number


def run_ipopt(
    scaled: ScaledProblem, options: Mapping[str, Any], step: np.ndarray, multipliers: Multipliers | None = None
) -> Outcome:
    if not len(scaled.unknowns):
        nothing = np.zeros(0)
        return Outcome(Status.Solve_Succeeded, nothing, np.zeros(len(scaled.row_lower)), nothing, nothing)
    with NATIVE:
        if cyipopt:
            return _through_cyipopt(scaled, options, step, multipliers)
        from steamfit.solvers.casadi_ipopt import through_casadi

        return through_casadi(scaled, options, step, multipliers)


def _through_cyipopt(
    scaled: ScaledProblem, options: Mapping[str, Any], step: np.ndarray, multipliers: Multipliers | None
) -> Outcome:
    count, rows = len(scaled.unknowns), len(scaled.row_lower)
    ipopt = cyipopt.Problem(count, rows, scaled, *scaled.bounds(), scaled.row_lower, scaled.row_upper)
    try:
        for name, setting in options.items():
            try:
                ipopt.add_option(name, setting)
            except TypeError:
                raise InputError(f"IPOPT does not accept the option {name} = {setting!r}.") from None
        step, info = ipopt.solve(step, *(multipliers or ()))
    finally:
        ipopt.close()
    return Outcome(Status(info["status"]), step, info["mult_g"], info["mult_x_L"], info["mult_x_U"], scaled.iterations)
