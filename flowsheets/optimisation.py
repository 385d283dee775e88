"""The best setting of a plant's levers, and why: the saving by lever, its uncertainty, and the limits that bind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.saving import Saving, savings
from steamfit.flowsheets.simulation import Case, simulate
from steamfit.solvers.errors import InputError, SolveError, listing
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, NotConverged, Objective, Problem, Solution
from steamfit.solvers.sensitivity import Tangent

Interval = tuple[float, float]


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


def optimise(base: Case, request: Request, changes: Mapping[str, float]) -> Optimum:
    """`changes` sets inputs, coefficients or held results first. A lever that is set stays there."""
    plant = base.plant
    fixed = set(plant.indices(changes))
    settable = set(plant.indices([*base.held, *plant.parameters]))
    settings = [name for name in request.levers if plant.quantity(name).index in settable - fixed]
    if not settings:
        raise InputError(
            f"{plant.name} has no lever to move. List inputs under 'optimize: levers:', or give --lever NAME=LOW:HIGH."
        )
    # To set the load in other terms, as a steam flow or a net power, is to let the held results follow from it.
    restated = fixed & set(
        plant.indices(name for name in (plant.load, "net_power") if name in plant.quantities and name)
    )
    hold = [] if restated else request.hold
    results = [name for name in dict.fromkeys([*hold, *changes]) if plant.quantity(name).index not in settable]
    targets = {name: base.values[plant.quantities[name].index] for name in results} | dict(changes)
    slack = _slack_inputs(base, results, settings, fixed)
    settings = [name for name in settings if name not in slack]

    present, trouble = None, ""
    try:
        present = simulate(base, targets, slack)
    except SolveError as failure:
        trouble = str(failure)
    start = present or simulate(base, {name: base.values[plant.quantities[name].index] for name in results}, slack)
    problem = _problem(start, request, settings, targets)
    try:
        solution = solve(
            problem, options={"mu_init": 1e-4, "tol": 1e-9, "max_iter": 150, "expect_infeasible_problem": "yes"}
        )
    except NotConverged as failure:
        raise _conflict(start, problem, request, targets, failure) from None
    best = replace(start, values=solution.values[0])
    total, by_lever = Saving(np.nan, np.nan), dict[str, Saving]()
    if present:
        total, by_lever = savings(base, present, (problem, solution), request.goal, settings, changes)
    return Optimum(present, best, settings, total, by_lever, _binding(plant, problem, solution, request), trouble)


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
    lower, upper = plant.model.lower.copy(), plant.model.upper.copy()
    problem.free[plant.indices(settings)] = True
    problem.start = start.values.copy()
    problem.start[plant.indices(targets)] = list(targets.values())
    for name, (low, high) in [*request.limits.items(), *request.levers.items()]:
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
    worth = np.abs(solution.bound_multipliers)
    gap = np.minimum(solution.values[0] - problem.lower, problem.upper - solution.values[0]) / scale
    return [
        Binding(
            _name_of(plant, request, k),
            "upper" if solution.bound_multipliers[k] > 0 else "lower",
            solution.values[0, k],
            worth[k],
        )
        for k in np.flatnonzero((gap < 1e-5) & (worth * scale > 1e-7 * scale[problem.objective.positions[0]])).tolist()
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
    below, above = np.flatnonzero(free & (lower > model.lower)), np.flatnonzero(free & (upper < model.upper))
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
        worded(k, *(("<=", model.upper[k]) if least.at_bound[k] > 0 else (">=", model.lower[k]))) for k in pressing
    ]
    return SolveError(f"No setting meets this request. In conflict: {listing(parts, 12, '; ')}.")
