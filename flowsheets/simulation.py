"""What the plant would do: hold the inputs and parameters, and step from a known solution to the one asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.specification import require_square
from steamfit.solvers.errors import InputError, SolveError, nearest
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, NotConverged, Objective, Problem
from steamfit.solvers.structure import solve_in_pieces

_LARGEST_STEP = 0.3  # of an input's size; a longer one risks landing on another root
_SMALLEST_STEP = 1 / 64  # of the whole way


@dataclass(frozen=True)
class Case:
    """A steady point, and which of its values are held."""

    plant: Plant
    values: np.ndarray
    held: tuple[str, ...]  # beside the parameters
    released: tuple[str, ...] = ()  # parameters that are solved for
    errors: np.ndarray | None = None  # of a reconciled baseline: each column is what one sigma of an error does

    @property
    def free(self) -> np.ndarray:
        free = self.plant.free.copy()
        free[self.plant.indices(self.released)] = True
        free[self.plant.indices(self.held)] = False
        return free

    def problem(self) -> Problem:
        return Problem(self.plant.model, self.values, self.free, redundant_rows=self.plant.redundant_rows)


def design_case(plant: Plant) -> Case:
    return Case(plant, plant.start, tuple(plant.inputs))


def simulate(base: Case, changes: Mapping[str, float], free: Sequence[str] = ()) -> Case:
    """Hold each of `changes` at its SI value, and solve for the inputs or parameters in `free`."""
    plant = base.plant
    case = _rearranged(base, changes, free)
    for name, value in changes.items():
        plant.require_within_bounds(name, value)
    if not plant.solved or (case.held, case.released) != (base.held, base.released):
        require_square(plant, list(case.held), list(case.released))
    target = case.values.copy()
    target[plant.indices(changes)] = list(changes.values())
    if not plant.solved and base.values is plant.start:
        return replace(case, values=_from_guesses(replace(case, values=target)))
    return replace(case, values=_step_to(case, target))


def _from_guesses(case: Case) -> np.ndarray:
    plant, problem = case.plant, case.problem()
    if plant.file.equipment:
        problem.start = solve_in_pieces(plant.model, case.values, case.free, plant.redundant_rows)
    try:
        return solve(problem).values[0]
    except NotConverged as failure:
        limits = "" if failure.values is None else plant.limits_met(failure.values[0], case.free)
        raise SolveError(f"{plant.name} has no solution at these inputs. {failure}{limits}") from None


def _rearranged(base: Case, changes: Mapping[str, float], free: Sequence[str]) -> Case:
    plant = base.plant
    constant = {plant.quantities[name].index: name for name in plant.parameters}
    held = {plant.quantities[name].index: name for name in base.held}
    released = list(base.released)
    for name in free:
        index = plant.quantity(name).index
        if index in plant.indices(changes):
            raise InputError(f"{name} cannot be both set and free.")
        if index in constant:
            released.append(constant[index])
        elif held.pop(index, None) is None:
            raise InputError(
                f"{name} is not an input or a coefficient, so it is free already.{nearest(name, base.held)}"
            )
    if len(set(plant.indices(changes))) < len(changes):
        raise InputError(f"one input too many: two of {', '.join(changes)} are the same quantity.")
    for name in changes:
        if plant.quantity(name).index not in constant:
            held.setdefault(plant.quantity(name).index, name)
    return Case(plant, base.values, tuple(held.values()), tuple(released))


def _step_to(case: Case, target: np.ndarray) -> np.ndarray:
    problem, origin = case.problem(), case.values
    distance = np.abs(target - origin) / case.plant.model.scale(np.fmax(np.abs(origin), np.abs(target)))
    longest = 1 / max(1, np.ceil(np.nanmax(distance, initial=0) / _LARGEST_STEP))
    values, slope, done, step = origin, 0 * origin, 0.0, longest
    while done < 1:
        reach = 1.0 if done + step > 1 - 1e-9 else done + step
        start = np.where(problem.free, values + slope * (reach - done), target - (1 - reach) * (target - origin))
        try:
            solved = solve(replace(problem, start=start), warm=True, retry=step < 4 * _SMALLEST_STEP).values[0]
        except NotConverged as failure:
            step /= 2
            if step < _SMALLEST_STEP:
                raise _beyond_reach(replace(case, values=values), target, failure) from None
            continue
        values, slope, done, step = solved, (solved - values) / (reach - done), reach, min(2 * step, longest)
    return values


def _beyond_reach(case: Case, target: np.ndarray, failure: NotConverged) -> SolveError:
    """Go as far towards the target as the bounds allow, and name the one that is in the way."""
    plant, problem = case.plant, case.problem()
    moved = np.flatnonzero(~problem.free & (target != case.values))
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
    reached, cause = case.values, str(failure)
    try:
        furthest = solve(problem)
        push = (np.abs(furthest.bound_multipliers) * (furthest.at_bound != 0))[:-1] * plant.model.scale(case.values)
        index = int(np.argmax(push))
        if push[index] > 1e-4 and (name := plant.model.names[index]) in plant.quantities:
            side, bounds = (
                ("upper", plant.model.upper) if furthest.at_bound[index] > 0 else ("lower", plant.model.lower)
            )
            reached, cause = (
                furthest.values[0],
                f"There {name} meets its {side} limit of {plant.describe(name, bounds[index])}.",
            )
    except NotConverged:
        pass
    names = [plant.model.names[index] for index in moved]
    where = ", ".join(f"{name} = {plant.describe(name, reached[plant.quantities[name].index])}" for name in names[:6])
    return SolveError(f"{plant.name} cannot do this. It gets as far as {where or 'its start'}. {cause}")


def closure(plant: Plant, values: np.ndarray) -> dict[str, float]:
    """Net mass and energy across the plant's boundary, as shares of its largest flows. Zero if it balances."""
    streams = [connection.name for connection in plant.connections if connection.kind == "water"]
    if not streams:
        return {}
    flows, enthalpies = (values[plant.indices(f"{stream}.{name}" for stream in streams)] for name in "mh")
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
            return replace(plant, start=_step_to(design_case(plant), start))
        except SolveError:
            pass  # the design inputs may be out of reach with these coefficients, yet real conditions within it
    return replace(plant, start=start, solved=False)
