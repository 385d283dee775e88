"""What the plant would do: hold the inputs and parameters, and step from a known solution to the one asked for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from steamfit.flowsheets.case import Case, design_case, rearranged
from steamfit.flowsheets.controls import Loop, arranged
from steamfit.flowsheets.outages import with_outages
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.specification import require_square
from steamfit.flowsheets.stepping import step_to
from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged

__all__ = ["Case", "closure", "design_case", "exceeded_limits", "simulate", "with_parameters"]


def simulate(base: Case, changes: Mapping[str, float], free: Sequence[str] = ()) -> Case:
    """Hold each of `changes` at its SI value, and solve for the inputs or parameters in `free`.

    The controls of `base` act, but for those whose lever is among the changes.
    """
    plant, changed = base.plant, base.plant.indices(changes)
    case = rearranged(base, changes, free)
    for name, value in changes.items():
        plant.require_within_bounds(name, value)
    if not (plant.solved and plant.square) or not _asks_alike(case, base.as_asked()):
        _require_square(case)
    target = case.values.copy()
    target[plant.indices(name for name, is_switch in plant.internal.items() if not is_switch)] = 0
    target[changed] = list(changes.values())
    if not plant.solved and base.values is plant.start:
        case = replace(case, values=_from_guesses(case, target))
    set_points = case.set_points
    case, target = with_outages(case, target, list(changes))
    solved = step_to(case, target, case.loops())
    if problem := plant.needs_rating(solved.values):
        raise InputError(problem[0])
    return replace(solved, set_points=set_points)


def _asks_alike(case: Case, other: Case) -> bool:
    return (case.held, case.released, *case.set_points) == (other.held, other.released, *other.set_points)


def _states(case: Case) -> list[list[Loop]]:
    """The controls all holding, and all at rest."""
    holding = [replace(loop, holder=0) for loop in case.loops()]
    resting = [Loop(loop.controls, None, tuple(c.rest for c in loop.controls)) for loop in holding]
    return [holding, resting] if holding else [[]]


def _require_square(case: Case) -> None:
    """It is enough that the inputs fix the plant in one state of its controls."""
    first, *others = (case.with_loops(loops) for loops in _states(case))
    for other in others:
        with suppress(InputError):
            return require_square(case.plant, list(other.held), list(other.released))
    return require_square(case.plant, list(first.held), list(first.released))


def _from_guesses(case: Case, target: np.ndarray) -> np.ndarray:
    from steamfit.solvers.structure import solve_in_pieces  # which imports Pyomo, as a cached plant need not

    plant, causes = case.plant, []
    for loops in _states(case):
        free, start = arranged(plant, loops, case.free, target)
        if plant.file.equipment:
            start = solve_in_pieces(plant.model, start, free, plant.redundant_rows)
        try:
            return solve(replace(case.problem(), start=start, free=free)).values[0]
        except NotConverged as failure:
            causes.append(f"{failure}{'' if failure.values is None else plant.limits_met(failure.values[0], free)}")
    raise SolveError(f"{plant.name} has no solution at these inputs. {causes[0]}")


def closure(plant: Plant, values: np.ndarray) -> dict[str, float]:
    """Net mass and energy across the plant's boundary, as shares of its largest flows. Zero if it balances."""
    streams = [connection.name for connection in plant.connections if connection.kind == "water"]
    if not streams:
        return {}
    flows, enthalpies = (values[plant.indices(f"{stream}.{name}" for stream in streams)] for name in "mh")
    # A plant that stands still is judged by the flows that it usually has.
    flows = np.fmax(flows, 0.01 * plant.model.typical[plant.indices(f"{stream}.m" for stream in streams)])
    sizes = {"mass_in": flows.max(), "energy_in": (flows * enthalpies).max()}
    return {ledger[:-3]: float(values[index] / (sizes[ledger] or 1)) for ledger, index in plant.closure.items()}


def exceeded_limits(plant: Plant, values: np.ndarray) -> list[str]:
    """A sentence for each operating limit that a point breaks."""
    found = []
    for name, (low, high) in plant.limits.items():
        value = values[plant.quantities[name].index]
        limit = float(np.clip(value, low, high))
        if abs(value - limit) > 1e-6 * abs(value):
            side = "above" if value > limit else "below"
            found.append(f"{name} is {plant.describe(name, value)}, {side} its limit of {plant.describe(name, limit)}.")
    return found


def with_parameters(plant: Plant, values: Mapping[str, float]) -> Plant:
    """The same plant with other coefficients (SI), and its start moved to suit them where that can be done."""
    start = plant.start.copy()
    start[plant.indices(values)] = list(values.values())
    if plant.solved:
        try:
            case = design_case(plant).as_asked()
            moved = step_to(case, start, case.loops())
            if not moved.released:  # or a non-return valve has shut, which a start may not have
                return replace(plant, start=moved.values)
        except SolveError:
            pass  # the design inputs may be out of reach with these coefficients, yet real conditions within it
    return replace(plant, start=start, solved=False)
