"""The best setting of a plant's levers, and why: the saving by lever, its uncertainty, and the limits that bind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from steamfit.flowsheets.outages import switched_off
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.saving import Saving, savings
from steamfit.flowsheets.simulation import Case, simulate
from steamfit.solvers.errors import InputError, SolveError, listing
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, NotConverged, Objective, Problem, Solution
from steamfit.solvers.sensitivity import Tangent

Interval = tuple[float, float]
_OPTIONS = {"mu_init": 1e-4, "tol": 1e-9, "max_iter": 150, "expect_infeasible_problem": "yes"}
_MOST_CHANGES = 8  # of the controls' states
_OVERSTEP = 2e-3  # of a quantity's size


@dataclass(frozen=True)
class Request:
    """SI units. A lever that is neither an input nor a coefficient follows from those that are, within its range."""

    goal: str
    levers: Mapping[str, Interval]
    limits: Mapping[str, Interval]
    hold: Sequence[str]  # results that stay as they are, such as the power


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
    controlled = [name for c in plant.controls if c.lever in base.set_points for name in (c.hold, c.lever)]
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
    start, settings = _taken_over(start, levers)
    present = present and start
    request = _for_what_runs(start, request)
    problem = _problem(start, request, settings, targets)
    try:
        solution = solve(problem, options=_OPTIONS)
    except NotConverged as failure:
        raise _conflict(start, problem, request, targets, failure) from None
    best = replace(start, values=solution.values[0])
    for _ in range(_MOST_CHANGES):
        if not (better := _with_a_control_changed(best, solution, request, settings, targets)):
            break
        best, problem, solution = better
    total, by_lever = Saving(np.nan, np.nan), dict[str, Saving]()
    if present:
        total, by_lever = savings(base, present, (problem, solution), request.goal, settings, changes)
    binding = _binding(plant, problem, solution, request)
    return Optimum(present, best, settings, total, by_lever, binding, trouble, _marginal(best, solution, settings))


def _taken_over(case: Case, levers: list[str]) -> tuple[Case, list[str]]:
    """The same point with the controls on these levers put on manual, and the names that can then be set at will."""
    plant, wanted, settings = case.plant, case.plant.indices(levers), []
    stopped = plant.indices(case.stopped)
    for control in plant.controls:
        hold, lever = plant.indices([control.hold, control.lever])
        if control.lever in case.set_points and lever not in stopped and (lever in wanted or hold in wanted):
            manual = {control.lever: case.values[lever]}
            # Another control on the same quantity takes it over where it is.
            others = [c for c in plant.controls if c != control and plant.quantities[c.hold].index == hold]
            if not case.free[hold] and any(c.lever in case.set_points for c in others):
                manual[control.hold] = case.values[hold]
            try:
                case = simulate(case, manual)
            except InputError:  # nothing else can hold the quantity, so this lever must follow the others
                settings += [name for name in levers if plant.quantities[name].index == hold]
            else:
                settings += [] if lever in wanted else [control.lever]
    held = plant.indices([*case.as_asked().held, *plant.parameters])
    own = [name for name in levers if (k := plant.quantities[name].index) in held and k not in stopped]
    return case, [name for name in dict.fromkeys(own + settings) if not case.free[plant.quantities[name].index]]


def _for_what_runs(case: Case, request: Request) -> Request:
    """A least load does not apply to equipment that is out of service."""
    plant, stopped = case.plant, case.plant.indices(case.stopped)
    levers, limits = (
        {name: ends for name, ends in ranges.items() if plant.quantities[name].index not in stopped}
        for ranges in (request.levers, request.limits)
    )
    return replace(request, levers=levers, limits=limits)


def _control_bounds(case: Case) -> dict[str, Interval]:
    """Within these, each control stays as it is: holding, or at an end with its quantity on one side."""
    plant, free, bounds = case.plant, case.free, dict[str, Interval]()
    for control in plant.controls:
        hold, lever = plant.indices([control.hold, control.lever])
        if control.lever not in case.set_points or free[lever]:
            bounds[control.lever] = control.low, control.high
        elif free[hold] and lever not in plant.indices(case.stopped):
            (low, high), set_point = bounds.get(control.hold, (-np.inf, np.inf)), case.set_points[control.lever]
            above = case.values[hold] > set_point
            bounds[control.hold] = (max(low, set_point), high) if above else (low, min(high, set_point))
    for valve in plant.check_valves:
        if valve.lever in case.released and not any(
            switch.stop == valve.lever for switch in switched_off(plant, case.values)
        ):
            bounds[valve.lever] = 0.0, np.inf
        elif free[plant.quantities[valve.hold].index]:
            bounds[valve.hold] = 0.0, np.inf
    return bounds


def _with_a_control_changed(
    best: Case, solution: Solution, request: Request, settings: list[str], targets: Mapping[str, float]
) -> tuple[Case, Problem, Solution] | None:
    """A control at the edge of its state may hold the optimum back. Step over that edge, and look again."""
    plant, scale = best.plant, best.plant.model.scale(best.values)
    goal, index = plant.quantities[request.goal].index, plant.indices(settings)
    for edge in plant.indices(_control_bounds(best)):
        if (
            not (solution.at_bound[edge] and best.free[edge])
            or abs(solution.bound_multipliers[edge]) * scale[edge] < 1e-7 * scale[goal]
        ):
            continue
        slopes = Tangent(plant.model, best.values, best.free, index).at(best.values)[1][edge] * scale[index]
        slopes[solution.at_bound[index] * slopes * solution.at_bound[edge] > 0] = 0  # these can go no further
        if np.abs(slopes).max(initial=0) < 1e-6 * scale[edge]:
            continue
        step = _OVERSTEP * solution.at_bound[edge] * scale[edge] * slopes / (slopes @ slopes) * scale[index]
        moved = np.clip(best.values[index] + step, plant.lower[index], plant.model.upper[index])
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
    for name, (low, high) in [*request.limits.items(), *request.levers.items(), *_control_bounds(start).items()]:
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


def _name_of(plant: Plant, request: Request, index: int) -> str:
    """Of the names that share a place in the model, the one that the request used."""
    used = (name for name in [*request.limits, *request.levers] if plant.quantities[name].index == index)
    return next(used, plant.model.names[index])


def _binding(plant: Plant, problem: Problem, solution: Solution, request: Request) -> list[Binding]:
    scale = plant.model.scale(solution.values[0])
    goal = problem.objective.positions[0]
    size_of_goal = scale[goal] if plant.has_equipment else abs(solution.values[0, goal])
    worth = np.abs(solution.bound_multipliers)
    return [
        Binding(
            _name_of(plant, request, k),
            "upper" if solution.bound_multipliers[k] > 0 else "lower",
            solution.values[0, k],
            worth[k],
        )
        for k in np.flatnonzero((solution.at_bound != 0) & (worth * scale > 1e-7 * size_of_goal)).tolist()
    ]


def _conflict(
    start: Case, problem: Problem, request: Request, targets: Mapping[str, float], failure: NotConverged
) -> SolveError:
    """Stretch every limit and target by the same share, as little as will do. Those that resist are in conflict."""
    plant, model = start.plant, start.plant.model
    lower, upper, free = np.array(problem.lower), np.array(problem.upper), problem.free.copy()
    results = np.setdiff1d(plant.indices(targets), plant.indices([*plant.inputs, *plant.parameters]))
    wanted = np.union1d(results, np.flatnonzero(problem.start != start.values))
    lower[wanted] = upper[wanted] = problem.start[wanted]
    free[wanted] = True
    below, above = np.flatnonzero(free & (lower > plant.lower)), np.flatnonzero(free & (upper < model.upper))
    index, sign = np.concatenate([below, above]), np.repeat([-1.0, 1.0], [len(below), len(above)])
    bounds, rows, scale = np.concatenate([lower[below], upper[above]]), np.arange(len(index)), model.scale(start.values)
    links = Links(
        np.tile(rows, 2),
        np.concatenate([index, np.full(len(index), model.size)]),
        np.concatenate([sign, -scale[index]]),
        np.full(len(index), -np.inf),
        sign * bounds,
    )
    stretch = Objective(np.array([model.size]), slope=1.0)
    try:
        least = solve(
            Problem(
                model,
                start.values,
                free,
                stretch,
                links=links,
                extras=np.ones(1),
                redundant_rows=problem.redundant_rows,
            )
        )
    except NotConverged:
        return SolveError(f"The optimisation did not converge. {failure}")
    if least.extras[0] < 1e-7:
        return SolveError(f"The limits can be met, but the optimisation did not converge. {failure}")

    def worded(k: Any, relation: str, value: float) -> str:
        name = _name_of(plant, request, k)
        return f"{name} {relation} {plant.describe(name, value) if name in plant.quantities else f'{value:.5g}'}"

    force = least.link_multipliers * scale[index]
    parts = [
        worded(index[r], "=" if index[r] in wanted else "<=" if sign[r] > 0 else ">=", bounds[r])
        for r in np.argsort(-force)
        if force[r] > 1e-3
    ]
    pressing = np.flatnonzero((least.at_bound[:-1] != 0) & (np.abs(least.bound_multipliers[:-1]) * scale > 1e-3))
    parts += [
        worded(k, *(("<=", model.upper[k]) if least.at_bound[k] > 0 else (">=", plant.lower[k]))) for k in pressing
    ]
    return SolveError(f"No setting meets this request. In conflict: {listing(parts, 12, '; ')}.")
