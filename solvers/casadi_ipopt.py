"""The IPOPT that CasADi ships, for where cyipopt cannot be installed. It gets the same callbacks and options."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from steamfit.solvers.errors import InputError
from steamfit.solvers.problem import Outcome
from steamfit.solvers.scaled import ScaledProblem
from steamfit.solvers.statuses import Status

_AS_A_PLAIN_WRAPPER = {
    "print_time": False,
    "show_eval_warnings": False,
    "inputs_check": False,
    "error_on_fail": False,
    "no_nlp_grad": True,
    "calc_lam_p": False,
}


class _Pattern:
    """CasADi's form of a matrix whose entries come as triplets, in any order and perhaps repeated."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, height: int, width: int) -> None:
        places, self._place_of_entry = np.unique(columns * height + rows, return_inverse=True)
        columns, rows = np.divmod(places, max(height, 1))
        self.sparsity = ca.Sparsity.triplet(height, width, rows.tolist(), columns.tolist())

    def nonzeros(self, entries: np.ndarray) -> np.ndarray:
        return np.bincount(self._place_of_entry, entries, self.sparsity.nnz())


class _Callback(ca.Callback):
    """`evaluate` takes an array for each input, and gives the nonzeros of each output."""

    def __init__(self, name: str, inputs: list[int], outputs: list[Any], evaluate: Callable[..., Sequence]) -> None:
        super().__init__()
        self._inputs, self._outputs, self._evaluate = inputs, outputs, evaluate
        self.raised: BaseException | None = None
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, position: int) -> Any:
        return ca.Sparsity.dense(self._inputs[position], 1)

    def get_sparsity_out(self, position: int) -> Any:
        return self._outputs[position]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence, results: Sequence) -> int:
        if self.raised:
            return 1
        try:
            given = (np.frombuffer(a) if a else np.zeros(n) for a, n in zip(arguments, self._inputs, strict=True))
            for result, numbers in zip(results, self._evaluate(*given), strict=True):
                if result:
                    np.frombuffer(result)[:] = numbers
        except BaseException as error:  # CasADi would swallow it, Ctrl-C too
            self.raised = error
            return 1
        return 0


def through_casadi(
    scaled: ScaledProblem, options: Mapping[str, Any], start: np.ndarray, multipliers: Sequence | None
) -> Outcome:
    count, rows, dense = len(scaled.unknowns), len(scaled.row_lower), ca.Sparsity.dense
    jacobian = _Pattern(*scaled.jacobianstructure(), rows, count)
    hessian = _Pattern(*scaled.hessianstructure()[::-1], count, count)  # CasADi takes the upper triangle
    point = [count, 0]  # the unknowns, and no parameters
    objective = _Callback("f", [count], [dense(1)], lambda x: [scaled.objective(x)])
    constraints = _Callback("g", [count], [dense(rows)], lambda x: [scaled.constraints(x)])
    derivatives = {
        "grad_f": _Callback(
            "grad_f", point, [dense(1), dense(count)], lambda x, _: [scaled.objective(x), scaled.gradient(x)]
        ),
        "jac_g": _Callback(
            "jac_g",
            point,
            [dense(rows), jacobian.sparsity],
            lambda x, _: [scaled.constraints(x), jacobian.nonzeros(scaled.jacobian(x))],
        ),
        "hess_lag": _Callback(
            "hess_lag",
            [*point, 1, rows],
            [hessian.sparsity],
            lambda x, _, factor, of_rows: [hessian.nonzeros(scaled.hessian(x, of_rows, factor[0]))],
        ),
    }
    step = ca.MX.sym("step", count)
    problem = {"x": step, "f": objective(step), "g": constraints(step) if rows else ca.MX(0, 1)}
    # CasADi makes this check itself, and IPOPT's own then reads a vector that was never filled, and crashes.
    options = {**options, "check_derivatives_for_naninf": "no"}
    try:
        ipopt = ca.nlpsol("ipopt", "ipopt", problem, _AS_A_PLAIN_WRAPPER | derivatives | {"ipopt": options})
    except RuntimeError as error:
        raise InputError(f"IPOPT does not accept these options. {str(error).rpartition(': ')[2]}") from None

    lower, upper = scaled.bounds()
    warm = {"lam_g0": multipliers[0], "lam_x0": multipliers[2] - multipliers[1]} if multipliers else {}
    found = ipopt(x0=start, lbx=lower, ubx=upper, lbg=scaled.row_lower, ubg=scaled.row_upper, **warm)
    for callback in (objective, constraints, *derivatives.values()):
        if callback.raised:
            raise callback.raised
    x, of_rows, of_bounds = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
    statistics = ipopt.stats()
    status = Status.__members__.get(statistics["return_status"], Status.Internal_Error)
    return Outcome(
        status, x, of_rows, np.maximum(-of_bounds, 0), np.maximum(of_bounds, 0), statistics.get("iter_count", 0)
    )
