"""Go from one solution to another in steps, with the controls and the non-return valves acting on the way."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steamfit.flowsheets.case import Case
from steamfit.flowsheets.controls import Loop, arranged, check_valves_at, lever_bounds, overrun, settled
from steamfit.flowsheets.response import Response
from steamfit.solvers.errors import SolveError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, NotConverged, Objective

_LARGEST_STEP = 0.3  # of an input's size; a longer one risks landing on another root
_SMALLEST_STEP = 1 / 64  # of the whole way
_MOST_CHANGES = 6  # of the controls' states within one step


def step_to(case: Case, target: np.ndarray, loops: Sequence[Loop]) -> Case:
    """`case` holds neither the levers nor the quantities of the `loops`. The result holds what they came to hold."""
    plant, origin, free = case.plant, case.values, case.free
    distance = np.abs(target - origin) / plant.model.scale(np.fmax(np.abs(origin), np.abs(target)))
    longest = 1 / max(1, np.ceil(np.nanmax(distance[~free], initial=0) / _LARGEST_STEP))
    # Non-return valves are left out until one may be needed, which is seldom.
    valves, final = check_valves_at(plant, free, loops, origin), list(loops)
    loops = [*loops, *valves] if any(valve.holder is not None for valve in valves) else final
    values, slope, done, step = origin, 0 * origin, 0.0, longest

    def aim(reach: float) -> tuple[np.ndarray, list[Loop]]:
        """The held values at this share of the way, with the set points on their way from what was."""
        moving = list(loops)
        for k, loop in enumerate(final):
            was = origin[plant.quantities[loop.controls[0].hold].index]
            moving[k] = loops[k].with_set_points(
                [c.set_point - (1 - reach) * (c.set_point - was) for c in loop.controls]
            )
        return np.where(free, values + slope * (reach - done), target - (1 - reach) * (target - origin)), moving

    while done < 1:
        reach = 1.0 if done + step > 1 - 1e-9 else done + step
        try:
            solved, loops = _step(replace(case, values=values), *aim(reach), patient=step < 4 * _SMALLEST_STEP)
        except NotConverged as failure:
            if len(loops) < len(final) + len(valves):
                loops = [*loops, *valves]
                continue
            step /= 2
            if step < _SMALLEST_STEP:
                end, loops = aim(1.0)
                raise _beyond_reach(replace(case, values=values), end, loops, failure) from None
            continue
        values, slope, done, step = solved, (solved - values) / (reach - done), reach, min(2 * step, longest)
    case = case.with_loops(loops)
    return replace(case, values=plant.without_noise(values, case.free))


def _step(case: Case, start: np.ndarray, loops: list[Loop], patient: bool) -> tuple[np.ndarray, list[Loop]]:
    """`start` has the held values of this step, and a guess of the rest."""
    problem = case.problem()
    if not loops:
        return solve(replace(problem, start=start), warm=True, retry=patient).values[0], loops
    response = Response(case.plant, case.values)
    expected = settled(response, loops, case.free, start)
    try:
        return _solve_and_settle(case, response, start, expected, patient)
    except NotConverged:
        # A lever may have met its end a little sooner than the slopes foretold.
        sooner = settled(response, loops, case.free, 2 * start - case.values)
        if sooner == expected:
            raise
        return _solve_and_settle(case, response, start, sooner, patient)


def _solve_and_settle(
    case: Case, response: Response, start: np.ndarray, loops: list[Loop], patient: bool
) -> tuple[np.ndarray, list[Loop]]:
    plant, problem = case.plant, case.problem()
    for _ in range(_MOST_CHANGES):
        free, held = arranged(plant, loops, case.free, start)
        predicted = response.predict(free, held)
        guess = held if predicted is None else np.where(free & np.isfinite(predicted), predicted, held)
        values = solve(replace(problem, start=guess, free=free), warm=True, retry=patient).values[0]
        response = Response(plant, values)
        before, loops = loops, settled(response, loops, case.free, values)
        if loops == before and (control := overrun(plant, loops, values)):
            raise NotConverged(f"{control.lever} cannot hold {control.hold} within its range.")
        if loops == before:
            return values, loops
        start = values
    raise NotConverged("Its controls find no steady state: they take turns at their ends.")


def _beyond_reach(case: Case, target: np.ndarray, loops: list[Loop], failure: NotConverged) -> SolveError:
    """Go as far towards the target as the bounds allow, and name the one that is in the way."""
    plant, problem = case.plant, case.problem()
    problem.free, target = arranged(plant, loops, case.free, target)
    problem.lower, problem.upper = lever_bounds(plant, [control for loop in loops for control in loop.controls])
    moved = np.flatnonzero(~problem.free & (np.abs(target - case.values) > 1e-12 * np.abs(target)))
    problem.lower[moved], problem.upper[moved] = -np.inf, np.inf
    rows, progress = np.arange(len(moved) + 1), plant.model.size
    problem.free[moved] = True
    problem.extras, problem.objective = np.zeros(1), Objective(np.array([progress]), slope=-1.0)
    problem.links = Links(
        np.concatenate([rows[:-1], rows]),
        np.concatenate([moved, np.full(len(rows), progress)]),
        np.concatenate([np.ones(len(moved)), case.values[moved] - target[moved], [1.0]]),
        lower=np.append(case.values[moved], 0),
        upper=np.append(case.values[moved], 1),
    )
    reached, cause, names = case.values, str(failure), list(plant.model.names)
    for name in (*case.held, *(name for control in plant.controls for name in (control.hold, control.lever))):
        names[plant.quantities[name].index] = name
    try:
        furthest = solve(problem)
        push = (np.abs(furthest.bound_multipliers) * (furthest.at_bound != 0))[:-1] * plant.model.scale(case.values)
        index = int(np.argmax(push))
        if push[index] > 1e-4 and furthest.extras[0] < 1 - 1e-6 and (name := names[index]) in plant.quantities:
            side, bounds = ("upper", problem.upper) if furthest.at_bound[index] > 0 else ("lower", problem.lower)
            reached = furthest.values[0]
            cause = f"There {name} meets its {side} limit of {plant.describe(name, bounds[index])}."
    except NotConverged:
        pass
    names = [names[index] for index in moved if names[index] not in plant.internal]
    where = ", ".join(f"{name} = {plant.describe(name, reached[plant.quantities[name].index])}" for name in names[:6])
    return SolveError(f"{plant.name} cannot do this. It gets as far as {where or 'its start'}. {cause}")
