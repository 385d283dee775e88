"""The design run: one way to start every plant, which also sizes its surfaces and cone constants.

Design figures such as extraction pressures and terminal differences cut a heat balance into small pieces that can be
solved one after another. Each piece needs no better start than knowing which streams are water and which are steam.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from steamfit.flowsheets import advice
from steamfit.flowsheets.controls import grouped
from steamfit.flowsheets.plant import Control, Plant
from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Objective, Problem
from steamfit.solvers.sensitivity import nudged, redundant_rows
from steamfit.solvers.structure import imbalance, solve_in_pieces

_IMPOSSIBLE_FIGURES = (
    "The figures for that equipment may be impossible, as with too little cooling water, "
    "or a ttd below zero on a heater that has no desuperheating."
)
_OTHER_SIZES = 1e-2, 1e-4, 1e-6, 1e2
UNRATED = 1e9  # stands for the rated flow of a line that the design run leaves shut

Held = dict[str, float]  # names, and the values at which they are held


def start_enthalpies(plant: Plant, blocks: dict[str, Any], keep: np.ndarray) -> None:
    """Ports that know their phase pass it on to those that do not, such as the ports of a pipe."""
    if not blocks:
        return
    from steamfit.flowsheets.equipment.base import START_ENTHALPY

    places = defaultdict(list)
    for owner, block in blocks.items():
        for name, port in block.ports.items():
            if port.stream.KIND == "water":
                index = plant.quantities[f"{owner}.{name}.h"].index
                places[owner, plant.parts[owner].sides[name]].append((index, port.fluid))
    known = {index: START_ENTHALPY[fluid] for ports in places.values() for index, fluid in ports if fluid != "water"}
    for _ in blocks:
        for ports in places.values():
            nearby = [known[index] for index, _ in ports if index in known]
            known = {index: nearby[0] for index, _ in ports if nearby} | known
    for index in known.keys() - set(keep):
        plant.start[index] = plant.model.typical[index] = known[index]


def run_design(plant: Plant, figures: list[str], shares: Mapping[str, str]) -> None:
    """Solve the design case in place. A plant with too few inputs is left unsolved, and can still be reconciled.

    `figures` are held in this run only. `shares` names the relative flow that goes with each rated one.
    """
    model = plant.model
    sized = [name for name, parameter in plant.parameters.items() if parameter.sized]
    given = [*plant.inputs, *(name for name in plant.parameters if name not in sized), *figures, *plant.internal]
    _require_one_value_each(plant, given)
    steady = _steady(plant)
    dependent = redundant_rows(model, plant.start, steady if plant.file.equipment else plant.free)
    pattern, loops = advice.Pattern(plant, dependent), grouped(plant, plant.controls)

    def unknowns(held: Iterable[str]) -> np.ndarray:
        free = steady.copy()
        free[plant.indices(held)] = False
        return free

    choices = [_design_states(plant, controls, given) for controls in loops]
    chosen = _best(choices, lambda held: pattern.misfit(unknowns([*given, *held])))
    in_design = unknowns([*given, *_joined(chosen)])
    in_operation = _set_up_operation(plant, pattern, unknowns, in_design)
    _refuse_misfits(plant, pattern, in_operation, in_design, dependent)

    guesses, failures = plant.start, []
    # If a control cannot hold its set point at the design figures, it is at an end of its range.
    others = [[*chosen[:k], state, *chosen[k + 1 :]] for k, states in enumerate(choices) for state in states]
    levers = {c.lever: c.rest for c in plant.controls if plant.quantities[c.lever].index not in plant.indices(given)}
    for states in [chosen, *(other for other in others if other != chosen), [levers]]:
        held = _joined(states)
        start, free = guesses.copy(), unknowns([*given, *held])
        start[plant.indices(held)] = list(held.values())
        if not pattern.misfit(free) and not plant.solved and (states is chosen or loops):
            try:
                plant.start, plant.solved = _solved(plant, start, free, dependent, shares), True
            except NotConverged as failure:
                failures.append(_cause(plant, failure, free))
    if pattern.misfit(in_design) and plant.file.equipment:
        try:
            plant.start = _nearest_solution(plant, guesses, in_design, dependent)
        except NotConverged as failure:
            failures.append(f"{_cause(plant, failure, in_design)} It also has too few inputs to fix its state.")
    if failures and not plant.solved:
        if any(parameter.sized for parameter in plant.parameters.values()):
            raise SolveError(f"{plant.document.name}: the design run failed. {failures[0]} {_IMPOSSIBLE_FIGURES}")
        plant.failure = failures[0]  # other inputs, or readings, may still have a solution

    if not plant.solved and not np.isfinite(model.evaluator().at(plant.start).jacobian).all():
        plant.start = nudged(model, plant.start, in_design)  # as where two default guesses make 1 / (a - b)
    plant.start = model.with_outputs(plant.start)
    if not plant.solved:
        plant.start[plant.indices(given)] = guesses[plant.indices(given)]  # a given temperature is an output too
    model.typical = np.fmax(np.abs(plant.start), model.typical / 100) if plant.solved else model.scale(plant.start)
    model.typical[plant.indices(plant.unrated)] = 1.0
    plant.redundant_rows = dependent if plant.file.equipment else _dependent_at_a_solution(plant, dependent)


def take_design(plant: Plant, base: Plant, blocks: Mapping[str, Any]) -> None:
    """Stands for the design run where a plant adds to `base` only shut branches and coefficients of no effect."""
    model, start = plant.model, plant.start
    added = {name: parameter for name, parameter in plant.parameters.items() if name not in base.quantities}
    plant.parameters, plant.inputs = base.parameters | added, list(base.inputs)
    plant.unsized, plant.unrated = base.unsized, base.unrated
    plant.square, plant.solved, plant.failure = base.square, base.solved, base.failure

    places = {q.index: base.quantities[name].index for name, q in plant.quantities.items() if name in base.quantities}
    places |= {index: base.pyomo_index[name] for name, index in plant.pyomo_index.items() if name in base.pyomo_index}
    own, theirs, typical = list(places), list(places.values()), np.full(model.size, np.nan)
    start[own], typical[own] = base.start[theirs], base.model.typical[theirs]

    def state(owner: str, port: str) -> list[int]:
        return [plant.pyomo_index[variable.name] for variable in blocks[owner].pyomo_port(port).iter_vars()]

    for c in (c for c in plant.connections if c.source not in base.parts):  # each comes after the one that feeds it
        ports = blocks[c.source].ports
        if "inlet" in ports:
            entering, leaving = state(c.source, "inlet"), state(c.source, c.source_port)
            start[leaving], typical[leaving] = start[entering], typical[entering]
        if "inlet" not in ports or c.source_port != "outlet":
            stream = ports[c.source_port].stream
            flows = [plant.pyomo_index[m.name] for m in (stream.flows.values() if c.kind == "gas" else [stream.m])]
            start[flows], typical[flows], model.lower[flows] = 0, np.nan, -np.inf

    plant.start = model.with_outputs(start)
    given = plant.indices([*plant.inputs, *plant.parameters])
    plant.start[given] = start[given]  # a given temperature is an output too
    # What has no counterpart in `base` gets its magnitude as in a design run.
    model.typical = np.where(np.isnan(typical), np.fmax(np.abs(plant.start), model.typical / 100), typical)
    unknown = _steady(plant)
    unknown[plant.indices(added)] = False
    plant.redundant_rows = redundant_rows(model, plant.start, unknown)


def _steady(plant: Plant) -> np.ndarray:
    """Marks what may be unknown in a steady plant that has all its equipment in service."""
    steady = np.ones(plant.model.size, bool)
    steady[[rate for _, rate in plant.derivatives.values()]] = False
    steady[plant.indices(plant.internal)] = False
    return steady


def _cause(plant: Plant, failure: NotConverged, free: np.ndarray) -> str:
    return f"{failure}{'' if failure.values is None else plant.limits_met(failure.values[0], free)}"


def _joined(states: Iterable[Held]) -> Held:
    return {name: value for state in states for name, value in state.items()}


def _best(choices: Sequence[Sequence[Held]], misfit: Callable[[Held], int]) -> list[Held]:
    """A state for each loop: the first, unless another brings the equations nearer to square."""
    chosen = [states[0] for states in choices]
    for k, states in enumerate(choices):
        counts = [misfit(_joined([*chosen[:k], state, *chosen[k + 1 :]])) for state in states]
        chosen[k] = states[counts.index(min(counts))]
    return chosen


def _design_states(plant: Plant, controls: list[Control], given: list[str]) -> list[Held]:
    """What the controls on one quantity may hold in the design run, beside what the plant file gives."""
    taken, states = plant.indices(given), []
    open_levers = [c for c in controls if plant.quantities[c.lever].index not in taken]
    is_open = plant.quantities[controls[0].hold].index not in taken
    for k, holder in enumerate(open_levers):
        levers = {c.lever: c.high for c in open_levers[:k]} | {c.lever: c.low for c in open_levers[k + 1 :]}
        states.append(levers | ({holder.hold: holder.set_point} if is_open else {}))
    resting = {c.lever: c.low for c in open_levers}
    if is_open:
        states.append(resting | {controls[0].hold: controls[0].set_point})
    states += [resting, {c.lever: c.high for c in open_levers}]
    return [state for state in states if np.isfinite(list(state.values())).all()]


def _set_up_operation(
    plant: Plant, pattern: advice.Pattern, unknowns: Callable[[Iterable[str]], np.ndarray], in_design: np.ndarray
) -> np.ndarray:
    """Complete the inputs with what the controls hold, and return the unknowns of a condition."""
    choices = []
    for controls in grouped(plant, plant.controls):
        levers = dict.fromkeys((c.lever for c in controls), 0.0)
        holding = {controls[0].hold: 0.0} | {c.lever: 0.0 for c in controls[1:]}
        as_written = plant.quantities[controls[0].lever].index in plant.indices(plant.file.inputs)
        choices.append([levers, holding] if as_written else [holding, levers])
    chosen = _best(choices, lambda held: pattern.misfit(unknowns([*plant.inputs, *plant.parameters, *held])))
    order = plant.indices(plant.file.inputs).tolist()
    plant.inputs += _joined(chosen)
    plant.inputs.sort(key=lambda name: order.index(k) if (k := plant.quantities[name].index) in order else len(order))

    # A textbook cycle gives its pressures as inputs and has no design figures. Its equipment then has no fixed size.
    settings = {f"{owner}.{name}" for owner, entry in plant.file.equipment.items() for name in entry.settings}
    sizes = [name for name, p in plant.parameters.items() if p.sized and not (p.rated or p.fit or name in settings)]
    kept = [name for name in plant.parameters if name not in sizes]
    if not plant.file.design and not pattern.misfit(in_design) and not pattern.misfit(unknowns(plant.inputs + kept)):
        plant.parameters, plant.unsized = {name: plant.parameters[name] for name in kept}, sizes
    return unknowns([*plant.inputs, *plant.parameters])


def _refuse_misfits(
    plant: Plant, pattern: advice.Pattern, in_operation: np.ndarray, in_design: np.ndarray, dependent: np.ndarray
) -> None:
    plant.square = not pattern.misfit(in_operation)
    if plant.square and not pattern.misfit(in_design):
        return
    operation, design = imbalance(plant.model, in_operation, dependent), imbalance(plant.model, in_design, dependent)
    # Plain equations such as der(x) == u need have no steady state at their inputs.
    if plant.file.equipment or not plant.derivatives:
        if operation.surplus:
            raise advice.too_many_inputs(pattern, operation, in_operation, in_design)
        if design.surplus:
            raise advice.too_many_figures(pattern, design, in_design)
    if np.isin(plant.indices(name for name, p in plant.parameters.items() if p.sized), design.undetermined).any():
        raise advice.too_few(pattern, operation, design, in_operation, in_design)


def _solved(
    plant: Plant, guesses: np.ndarray, free: np.ndarray, dependent: np.ndarray, shares: Mapping[str, str]
) -> np.ndarray:
    model = plant.model
    start = _in_pieces(plant, guesses, free, dependent)
    # A line that is shut here has no rated flow. It loses nothing while it stays shut.
    shut = [name for name in shares if abs(start[plant.quantities[name].index]) < 1e-7 * plant.size_of(name)]
    if shut:
        guesses, free = guesses.copy(), free.copy()
        guesses[plant.indices(shut)], free[plant.indices(shut)] = UNRATED, False
        free[plant.indices(shares[name] for name in shut)] = True
        start = _in_pieces(plant, guesses, free, dependent)
    values = solve(Problem(model, start, free, redundant_rows=dependent), warm=True).values[0]
    plant.unrated = {name: shares[name] for name in shut}
    plant.parameters |= {name: replace(plant.parameters[name], sized=False) for name in shut}
    return plant.without_noise(values, free)


def _in_pieces(plant: Plant, guesses: np.ndarray, free: np.ndarray, dependent: np.ndarray) -> np.ndarray:
    """A size that is guessed far too large lies where its law is flat. Where a law fails, try other powers of ten."""
    model = plant.model
    sizes = plant.indices(name for name, parameter in plant.parameters.items() if parameter.sized)
    sizes = sizes[free[sizes] & np.isinf(model.upper[sizes])]

    def failing(values: np.ndarray) -> np.ndarray:
        residuals = model.scaled(model.with_outputs(values))[0]
        return np.setdiff1d(np.flatnonzero(~(np.abs(residuals) < 1e-6)), np.union1d(dependent, model.output_rows))

    best = solve_in_pieces(model, guesses, free, dependent)
    for factor in _OTHER_SIZES:
        rows = failing(best)
        to_blame = np.intersect1d(sizes, model.jacobian_columns[np.isin(model.jacobian_rows, rows)])
        if not len(to_blame):
            break
        trial = best.copy()
        trial[to_blame] = factor * guesses[to_blame]
        trial = solve_in_pieces(model, trial, free, dependent)
        best = trial if len(failing(trial)) < len(rows) else best
    return best


def _nearest_solution(plant: Plant, guesses: np.ndarray, free: np.ndarray, dependent: np.ndarray) -> np.ndarray:
    guesses = solve_in_pieces(plant.model, guesses, free, dependent)
    core = np.setdiff1d(np.flatnonzero(free), plant.model.outputs)
    near = Objective(core, guesses[core], plant.model.scale(guesses)[core] ** -2)
    return solve(Problem(plant.model, guesses, free, near, redundant_rows=dependent)).values[0]


def _dependent_at_a_solution(plant: Plant, dependent: np.ndarray) -> np.ndarray:
    """A nonlinear equation may follow from the others only where those hold, so look at a point where they do."""
    model, point = plant.model, nudged(plant.model, plant.start, plant.free)
    if not len(model.hessian_rows) or model.size > 600:
        return dependent
    with np.errstate(all="ignore"):
        for _ in range(30):
            residuals, jacobian = model.scaled(point)
            if not (np.isfinite(residuals).all() and np.isfinite(jacobian.data).all()):
                break
            if np.abs(residuals).max(initial=0) < 1e-13:
                return redundant_rows(model, point, plant.free, nudge=False)
            step = np.linalg.lstsq(jacobian.toarray()[:, plant.free], residuals, rcond=1e-9)[0]
            point[plant.free] -= step * model.scale(point)[plant.free]
    return dependent


def _require_one_value_each(plant: Plant, given: list[str]) -> None:
    by_index = defaultdict(list)
    for name in given:
        by_index[plant.quantities[name].index].append(name)
    for names in by_index.values():
        if len(names) > 1:
            raise InputError(
                f"{plant.document.name}: one input too many: {' and '.join(names)} are the same quantity. Give it once."
            )
