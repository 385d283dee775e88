"""`SolverFactory("steamfit")`: solve any smooth Pyomo model, compiled once and re-solved warm."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from steamfit.solvers.compiler import Compilation, bounds_of, compile_model, require_smooth
from steamfit.solvers.engines import typed_option
from steamfit.solvers.errors import InputError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.kernel import NATIVE
from steamfit.solvers.problem import NotConverged, Problem, Solution
from steamfit.solvers.sensitivity import redundant_rows
from steamfit.solvers.statuses import OUT_OF_TIME, Status
from steamfit.solvers.structure import solve_in_pieces

_COST = "objective"
_ENDINGS = {
    Status.Infeasible_Problem_Detected: TerminationCondition.infeasible,
    Status.Diverging_Iterates: TerminationCondition.unbounded,
    Status.Maximum_Iterations_Exceeded: TerminationCondition.maxIterations,
    **dict.fromkeys(OUT_OF_TIME, TerminationCondition.maxTimeLimit),
}


@pyo.SolverFactory.register("steamfit", doc="IPOPT, with exact sparse derivatives from CasADi")
class PyomoSolver:
    """A Pyomo solver for smooth, continuous models, which may use steamfit's steam tables.

    Args:
        options: IPOPT's options, for every solve. They can also be set on the attribute `options`.
    """

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        self._compilation: Compilation | None = None
        self._compiled_from: list[Any] = []
        self._previous: Solution | None = None

    def available(self, exception_flag: bool = False) -> bool:
        """Always true, since IPOPT is installed with steamfit.

        Args:
            exception_flag: Part of Pyomo's interface, and of no effect.
        """
        return True

    def license_is_valid(self) -> bool:
        """Always true."""
        return True

    def __enter__(self) -> "PyomoSolver":
        return self

    def __exit__(self, *_: object) -> None:
        self._compilation = None

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: dict[str, Any] | None = None,
        *,
        load_solutions: bool = True,
        timelimit: float | None = None,
        **_: Any,
    ) -> SolverResults:
        """Solve from the model's present values. Keywords that concern other solvers' files have no effect.

        Args:
            model: A Pyomo model or block, with at most one active objective.
            tee: Print IPOPT's log.
            options: IPOPT's options, for this solve.
            load_solutions: Put the solution into the model, and its duals into a suffix named `dual`. If off, the
                model is left alone, `model.solutions.load_from(results)` loads the solution, and a failure is told
                by the results' termination condition instead of being raised.
            timelimit: The most seconds for each run of IPOPT.

        Raises:
            InputError: The model holds something that is not smooth and continuous.
            SolveError: The solve failed. The model's values are as they were.
        """
        require_smooth(model)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise InputError(f"the model has {len(objectives)} active objectives; deactivate all but one.")
        compilation = self._compile(model, objectives)
        problem = _problem(compilation, objectives)
        settings = {name: typed_option(name, item) for name, item in {**self.options, **(options or {})}.items()}
        if tee:
            settings.setdefault("print_level", 5)
        if timelimit is not None:
            settings["max_wall_time"] = float(timelimit)

        results = SolverResults()
        results.solver.name = "steamfit"
        try:
            solution = self._previous = _solved(problem, self._previous, settings)
        except NotConverged as failure:
            if load_solutions:
                raise
            ending = _ENDINGS.get(failure.status or Status.Internal_Error, TerminationCondition.error)
            results.solver.status = TerminationCondition.to_solver_status(ending)
            results.solver.termination_condition, results.solver.message = ending, str(failure)
            return results
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        results.solver.iterations, results.solver.time = solution.iterations, solution.seconds

        places = zip(compilation.members, problem.free, solution.values[0].tolist(), strict=False)
        values = [(variable, value) for (variable,), free, value in places if free]
        duals = _duals(model, compilation, solution, objectives)
        if load_solutions:
            for variable, value in values:
                variable.set_value(value, skip_validation=True)
            for constraint, dual in duals:
                model.dual[constraint] = dual
        else:
            _keep_in(results, values, duals)
        return results

    def _compile(self, model: Any, objectives: list[Any]) -> Compilation:
        def expressions() -> list[Any]:
            named = self._compilation.named_expressions if self._compilation else []
            constraints = model.component_data_objects(pyo.Constraint, active=True)
            return [item.expr for item in (*constraints, *objectives, *named)]

        if self._compilation is None or list(map(id, expressions())) != list(map(id, self._compiled_from)):
            with NATIVE:
                self._compilation = compile_model(model, {_COST: objectives[0]} if objectives else {})
            self._compiled_from, self._previous = expressions(), None
        return self._compilation


def _solved(problem: Problem, previous: Solution | None, settings: Mapping[str, Any]) -> Solution:
    """If IPOPT fails from the model's own values, it gets a start from solving the equations piece by piece."""
    try:
        return solve(problem, previous or False, settings)
    except NotConverged as failure:
        stopped_by_user = failure.status == Status.Maximum_Iterations_Exceeded and "max_iter" in settings
        if stopped_by_user or failure.status in OUT_OF_TIME:
            raise
        model = problem.model
        inequalities = np.flatnonzero(model.row_lower != model.row_upper)
        left_out = np.concatenate([problem.redundant_rows, inequalities, model.output_rows])
        start = solve_in_pieces(model, problem.start, problem.free, left_out)
        try:
            return solve(replace(problem, start=start), False, settings)
        except NotConverged:
            raise failure from None


def _duals(model: Any, compilation: Compilation, solution: Solution, objectives: list[Any]) -> list[tuple[Any, float]]:
    """The rise of the objective for a unit rise of each constraint's bound, if the model asks for them."""
    suffix = getattr(model, "dual", None)
    if not (isinstance(suffix, pyo.Suffix) and suffix.import_enabled()):
        return []
    duals = []
    sense = objectives[0].sense if objectives else pyo.minimize
    for constraint, multiplier in zip(compilation.constraints, solution.row_multipliers[0].tolist(), strict=False):
        # An equation is compiled as left - right. Pyomo takes a constant side for the bound, on whichever side it is.
        turned = constraint.equality and constraint.body is constraint.expr.args[1]
        duals.append((constraint, sense * multiplier if turned else -sense * multiplier))
    return duals


def _keep_in(results: SolverResults, values: list[tuple[Any, float]], duals: list[tuple[Any, float]]) -> None:
    """In the form that `model.solutions.load_from` reads."""
    symbols, kept = SymbolMap(), results.solution.add()
    kept.status = SolutionStatus.optimal
    for entries, key, pairs in ((kept.variable, "Value", values), (kept.constraint, "Dual", duals)):
        for component, number in pairs:
            symbols.addSymbol(component, component.name)
            entries[component.name] = {key: number}
    kept._cuid = False
    results._smap, results._smap_id = symbols, None


def _problem(compilation: Compilation, objectives: list[Any]) -> Problem:
    """The problem that the Pyomo components now describe: bounds, and what is fixed, may change between solves."""
    model, start = compilation.model, compilation.values()
    free = np.ones(model.size, bool)
    for position, (component,) in enumerate(compilation.members):
        free[position] = component.is_variable_type() and not component.fixed
        model.lower[position], model.upper[position] = bounds_of(component)
        if free[position] and not component.is_continuous():
            raise InputError(f"{component.name} is not continuous, and IPOPT solves smooth problems only.")
        if free[position] and model.lower[position] > model.upper[position]:
            raise InputError(f"the lower bound of {component.name} is above its upper bound.")
    for row, constraint in enumerate(compilation.constraints):
        if not constraint.equality:
            model.row_lower[row], model.row_upper[row] = bounds_of(constraint)
    problem = Problem(model, start, free, redundant_rows=redundant_rows(model, start, free))
    if objectives:
        # The cost's row is `output - cost`, so with the output held at zero it is minus the cost.
        start[compilation.positions[_COST]], free[compilation.positions[_COST]] = 0.0, False
        problem.minimize_row, problem.minimize_sign = int(model.output_rows[0]), -float(objectives[0].sense)
    return problem
