"""The best setting of a plant's levers, and why: the saving by lever, its uncertainty, and the limits that bind."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from steamfit.flowsheets.conflicts import conflict
from steamfit.flowsheets.optimised_controls import control_bounds, over_the_edge, taken_over
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.request import Request
from steamfit.flowsheets.saving import Saving, savings
from steamfit.flowsheets.simulation import Case, simulate
from steamfit.solvers.errors import InputError, SolveError, listing
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Objective, Problem, Solution
from steamfit.solvers.sensitivity import Tangent

_OPTIONS = {"mu_init": 1e-4, "tol": 1e-9, "max_iter": 150, "expect_infeasible_problem": "yes"}
_MOST_CHANGES = 8  # of the controls' states


@dataclass
class Binding:
    name: str
    side: str  # lower or upper
    value: float
    worth: float  # the fall of the goal for each SI unit by which the limit is relaxed


@dataclass
class Optimum:
    present: Case | None  # None if the present settings cannot meet the request at all
    best: Case
    settings: list[str]  # the levers that were moved
    total: Saving
    by_lever: dict[str, Saving]  # of moving each alone from its present to its best value
    binding: list[Binding]
    trouble: str = ""  # why there is no present
    marginal: dict[str, float] = field(default_factory=dict)  # the goal's rise with each input and held result


def optimise(base: Case, request: Request, changes: Mapping[str, float]) -> Optimum:
    """`changes` sets inputs, coefficients or held results first. A lever that is set stays there.

    The controls act, but for those whose lever or set point is among the request's levers.
    """
    plant, asked = base.plant, base.as_asked()
    fixed = set(plant.indices(changes))
    controlled = [name for c in base.controls for name in (c.hold, c.lever)]
    settable = set(plant.indices([*asked.held, *plant.parameters, *plant.internal, *controlled]))
    levers = [name for name in request.levers if plant.quantity(name).index in settable - fixed]
    if not levers:
        raise InputError(
            f"{plant.name} has no lever to move. List inputs under 'optimize: levers:', or give --lever NAME=LOW:HIGH."
        )
    # To set the load in other terms, as a steam flow or a net power, is to let the held results follow from it.
    restated = fixed & set(
        plant.indices(name for name in (plant.load, "net_power") if name in plant.quantities and name)
    )
    hold = [] if restated else request.hold
    results = [name for name in dict.fromkeys([*hold, *changes]) if plant.quantity(name).index not in settable]
    as_they_are = {name: base.values[plant.quantities[name].index] for name in results}
    targets = as_they_are | dict(changes)
    outages = {name: value for name, value in changes.items() if name in plant.internal}
    running = simulate(base, outages) if outages else base
    idle = plant.indices([*running.stopped, *controlled])
    slack = _slack_inputs(
        running, results, [name for name in levers if plant.quantities[name].index not in idle], fixed
    )

    present, trouble = None, ""
    try:
        present = simulate(base, targets, slack)
    except SolveError as failure:
        trouble = str(failure)
    start = present or simulate(running, {n: running.values[plant.quantities[n].index] for n in results}, slack)
    start, settings = taken_over(start, levers)
    present = present and start
    request = _for_what_runs(start, request)
    problem = _problem(start, request, settings, targets)
    try:
        solution = solve(problem, options=_OPTIONS)
    except NotConverged as failure:
        raise conflict(start, problem, request, targets, failure) from None
    best = replace(start, values=solution.values[0])
    for _ in range(_MOST_CHANGES):
        if not (better := _with_a_control_changed(best, solution, request, settings, targets)):
            break
        best, problem, solution = better
    best = replace(best, values=plant.without_noise(best.values, problem.free))
    total, by_lever = Saving(np.nan, np.nan), dict[str, Saving]()
    if present:
        total, by_lever = savings(base, present, (problem, solution), request.goal, settings, changes)
    binding = _binding(plant, problem, solution, request)
    return Optimum(present, best, settings, total, by_lever, binding, trouble, _marginal(best, solution, settings))


def _for_what_runs(case: Case, request: Request) -> Request:
    """A least load does not apply to equipment that is out of service."""
    plant, stopped = case.plant, case.plant.indices(case.stopped)
    levers, limits = (
        {name: ends for name, ends in ranges.items() if plant.quantities[name].index not in stopped}
        for ranges in (request.levers, request.limits)
    )
    return replace(request, levers=levers, limits=limits)


def _with_a_control_changed(
    best: Case, solution: Solution, request: Request, settings: list[str], targets: Mapping[str, float]
) -> tuple[Case, Problem, Solution] | None:
    """A control at the edge of its state may hold the optimum back. Step over that edge, and look again."""
    plant, scale = best.plant, best.plant.model.scale(best.values)
    goal, index = plant.quantities[request.goal].index, plant.indices(settings)
    for edge in plant.indices(control_bounds(best)):
        if (
            not (solution.at_bound[edge] and best.free[edge])
            or abs(solution.bound_multipliers[edge]) * scale[edge] < 1e-7 * scale[goal]
        ):
            continue
        moved = over_the_edge(best, solution, edge, index)
        if moved is None:
            continue
        try:
            beyond = simulate(best, dict(zip(settings, moved, strict=True)))
            problem = _problem(beyond, request, settings, targets)
            found = solve(problem, options=_OPTIONS)
        except SolveError:
            continue
        if found.values[0, goal] < best.values[goal] - 1e-7 * scale[goal]:
            return replace(beyond, values=found.values[0]), problem, found
    return None


def _marginal(best: Case, solution: Solution, settings: list[str]) -> dict[str, float]:
    """The rise of the goal for each SI unit of what is held, when the levers follow at their best."""
    plant, model = best.plant, best.plant.model
    slopes = np.bincount(
        model.jacobian_columns,
        np.nan_to_num(solution.row_multipliers[0, model.jacobian_rows] * solution.jacobian[0]),
        model.size,
    )
    moved = plant.indices([*settings, *best.stopped])
    return {name: slopes[k] for name in best.as_asked().held if (k := plant.quantities[name].index) not in moved}


def _slack_inputs(base: Case, results: list[str], settings: list[str], fixed: set[int]) -> list[str]:
    """An input to release for each result that is held: the load if possible, else the lever that moves it most."""
    plant = base.plant
    if not results:
        return []
    load = [
        name for name in base.held if plant.load and plant.quantities[name].index == plant.quantities[plant.load].index
    ]
    choices = list(dict.fromkeys([*(name for name in load if plant.quantities[name].index not in fixed), *settings]))
    if len(results) == 1 and choices[:1] == load:
        return load
    if len(choices) <= len(results):
        raise InputError(f"holding {listing(results)} uses up every lever, and leaves nothing to optimise.")
    index, scale = plant.indices(choices), plant.model.scale(base.values)
    effects = Tangent(plant.model, base.values, base.free, index).at(base.values)[1][plant.indices(results)]
    order = linalg.qr(effects * scale[index] / scale[plant.indices(results), None], mode="r", pivoting=True)[1]
    return [choices[k] for k in order[: len(results)]]


def _problem(start: Case, request: Request, settings: list[str], targets: Mapping[str, float]) -> Problem:
    plant, problem = start.plant, start.problem()
    lower, upper = plant.lower, plant.model.upper.copy()
    problem.free[plant.indices(settings)] = True
    problem.start = start.values.copy()
    for name, value in targets.items():
        if not start.free[plant.quantities[name].index]:  # a set point is not, while its control is at an end
            problem.start[plant.quantities[name].index] = value
    for name, (low, high) in [*request.limits.items(), *request.levers.items(), *control_bounds(start).items()]:
        index = plant.quantity(name).index
        if problem.free[index] or name in request.limits:
            lower[index], upper[index] = max(lower[index], low), min(upper[index], high)
        if lower[index] > upper[index]:
            raise InputError(f"the ranges given for {name} do not overlap.")
        if not problem.free[index] and not lower[index] <= problem.start[index] <= upper[index]:
            limit = plant.describe(name, np.clip(problem.start[index], lower[index], upper[index]))
            asked = plant.describe(name, problem.start[index])
            raise SolveError(f"No setting meets this request: {name} = {asked} is beyond its limit of {limit}.")
    return replace(problem, lower=lower, upper=upper, objective=Objective(plant.indices([request.goal]), slope=1.0))


def _binding(plant: Plant, problem: Problem, solution: Solution, request: Request) -> list[Binding]:
    scale = plant.model.scale(solution.values[0])
    goal = problem.objective.positions[0]
    size_of_goal = scale[goal] if plant.has_equipment else abs(solution.values[0, goal])
    worth = np.abs(solution.bound_multipliers)
    return [
        Binding(
            request.name_of(plant, k),
            "upper" if solution.bound_multipliers[k] > 0 else "lower",
            solution.values[0, k],
            worth[k],
        )
        for k in np.flatnonzero((solution.at_bound != 0) & (worth * scale > 1e-7 * size_of_goal)).tolist()
    ]
