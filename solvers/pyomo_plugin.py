"""`SolverFactory("steamfit")`: solve any smooth Pyomo model, compiled once and re-solved warm."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.environ import Constraint, Objective, SolverFactory, Suffix
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from steamfit.solvers.compiler import Compilation, bounds_of, compile_model
from steamfit.solvers.errors import InputError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Problem, Solution
from steamfit.solvers.sensitivity import redundant_rows
from steamfit.solvers.structure import solve_in_pieces

_COST = "objective"


@SolverFactory.register("steamfit", doc="IPOPT through cyipopt, with exact sparse derivatives from CasADi")
class PyomoSolver:
    """A failed solve raises SolveError and leaves the model's values as they were. `options` go to IPOPT."""

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        self._compilation: Compilation | None = None
        self._compiled_from: list[Any] = []
        self._previous: Solution | None = None

    def available(self, exception_flag: bool = False) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def __enter__(self) -> "PyomoSolver":
        return self

    def __exit__(self, *_: object) -> None:
        self._compilation = None

    def solve(self, model: Any, tee: bool = False, options: dict[str, Any] | None = None, **_: Any) -> SolverResults:
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one.")
        compilation = self._compile(model, objectives)
        problem = _problem(compilation, objectives)
        settings = {**self.options, **(options or {}), **({"print_level": 5} if tee else {})}
        try:
            solution = solve(problem, self._previous or False, settings)
        except NotConverged as failure:
            solution = _from_a_better_start(problem, settings, failure)
        self._previous = solution

        for (component,), free, value in zip(compilation.members, problem.free, solution.values[0], strict=False):
            if free:
                component.set_value(float(value), skip_validation=True)
        duals = getattr(model, "dual", None)
        if isinstance(duals, Suffix) and duals.import_enabled():
            sign = -objectives[0].sense if objectives else -1
            duals.update(zip(compilation.constraints, sign * solution.row_multipliers[0], strict=False))
        results = SolverResults()
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        results.solver.iterations, results.solver.time = solution.iterations, solution.seconds
        return results

    def _compile(self, model: Any, objectives: list[Any]) -> Compilation:
        def expressions() -> list[Any]:
            named = self._compilation.named_expressions if self._compilation else []
            return [item.expr for item in (*model.component_data_objects(Constraint, active=True), *objectives, *named)]

        if self._compilation is None or list(map(id, expressions())) != list(map(id, self._compiled_from)):
            self._compilation = compile_model(model, {_COST: objectives[0]} if objectives else {})
            self._compiled_from, self._previous = expressions(), None
        return self._compilation


def _from_a_better_start(problem: Problem, settings: dict[str, Any], failure: NotConverged) -> Solution:
    model = problem.model
    left_out = np.concatenate(
        [problem.redundant_rows, np.flatnonzero(model.row_lower != model.row_upper), model.output_rows]
    )
    try:
        return solve(
            replace(problem, start=solve_in_pieces(model, problem.start, problem.free, left_out)), False, settings
        )
    except NotConverged:
        raise failure from None


def _problem(compilation: Compilation, objectives: list[Any]) -> Problem:
    """The problem that the Pyomo components now describe: bounds, and what is fixed, may change between solves."""
    model, start = compilation.model, compilation.values()
    free = np.ones(model.size, bool)
    for position, (component,) in enumerate(compilation.members):
        free[position] = component.is_variable_type() and not component.fixed
        model.lower[position], model.upper[position] = bounds_of(component)
        if free[position] and not component.is_continuous():
            raise InputError(f"{component.name} is not continuous, and IPOPT solves smooth problems only.")
    for row, constraint in enumerate(compilation.constraints):
        if not constraint.equality:
            model.row_lower[row], model.row_upper[row] = bounds_of(constraint)
    problem = Problem(model, start, free, redundant_rows=redundant_rows(model, start, free))
    if objectives:
        # The cost's row is `output - cost`, so with the output held at zero it is minus the cost.
        start[compilation.positions[_COST]], free[compilation.positions[_COST]] = 0.0, False
        problem.minimize_row, problem.minimize_sign = int(model.output_rows[0]), -float(objectives[0].sense)
    return problem
