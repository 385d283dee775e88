"""The design run: one way to start every plant, which also sizes its surfaces and cone constants.

Design figures such as extraction pressures and terminal differences cut a heat balance into small pieces that can be
solved one after another. Each piece needs no better start than knowing which streams are water and which are steam.
"""

from collections import defaultdict
from typing import Any

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.specification import candidate_inputs
from steamfit.solvers.errors import InputError, SolveError, count_of, listing
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import NotConverged, Objective, Problem
from steamfit.solvers.sensitivity import nudged, redundant_rows
from steamfit.solvers.structure import Imbalance, imbalance, solve_in_pieces

_IMPOSSIBLE_FIGURES = (
    "The figures for that equipment may be impossible, as with too little cooling water, "
    "or a ttd below zero on a heater that has no desuperheating."
)


def start_enthalpies(plant: Plant, blocks: dict[str, Any], keep: np.ndarray) -> None:
    """Ports that know their phase pass it on to those that do not, such as the ports of a pipe."""
    if not blocks:
        return
    from steamfit.flowsheets.equipment.base import START_ENTHALPY

    places = {
        owner: [
            (plant.quantities[f"{owner}.{name}.h"].index, port.fluid)
            for name, port in block.ports.items()
            if port.stream.KIND == "water"
        ]
        for owner, block in blocks.items()
    }
    known = {index: START_ENTHALPY[fluid] for ports in places.values() for index, fluid in ports if fluid != "water"}
    for _ in blocks:
        for ports in places.values():
            nearby = [known[index] for index, _ in ports if index in known]
            known = {index: nearby[0] for index, _ in ports if nearby} | known
    for index in known.keys() - set(keep):
        plant.start[index] = plant.model.typical[index] = known[index]


def run_design(plant: Plant, figures: list[str]) -> None:
    """Solve the design case in place. A plant with too few inputs is left unsolved, and can still be reconciled."""
    model = plant.model
    sized = [name for name, parameter in plant.parameters.items() if parameter.sized]
    given = [*plant.inputs, *(name for name in plant.parameters if name not in sized), *figures]
    _require_one_value_each(plant, given)
    steady = np.ones(model.size, bool)
    steady[[rate for _, rate in plant.derivatives.values()]] = False
    in_design, in_operation = steady.copy(), plant.free.copy()
    in_design[plant.indices(given)] = in_operation[plant.indices(plant.inputs)] = False

    dependent = redundant_rows(model, plant.start, steady if plant.file.equipment else plant.free)
    operation, design = imbalance(model, in_operation, dependent), imbalance(model, in_design, dependent)
    # Plain equations such as der(x) == u need have no steady state at their inputs.
    if plant.file.equipment or not plant.derivatives:
        _refuse_surplus(plant, operation, [], "input")
        _refuse_surplus(plant, design, figures, "design figure")
    unsized = [name for name in sized if plant.quantities[name].index in design.undetermined]
    if unsized:
        _refuse_shortage(plant, operation, design, unsized)

    guesses = plant.start
    try:
        if not design.shortage and not design.surplus:
            start = solve_in_pieces(model, guesses, in_design, dependent)
            plant.start = solve(Problem(model, start, in_design, redundant_rows=dependent), warm=True).values[0]
            plant.solved = True
        elif plant.file.equipment:
            plant.start = _nearest_solution(plant, guesses, in_design, dependent)
    except NotConverged as failure:
        cause = f"{failure}{'' if failure.values is None else plant.limits_met(failure.values[0], in_design)}"
        if sized:
            raise SolveError(f"{plant.document.name}: the design run failed. {cause} {_IMPOSSIBLE_FIGURES}") from None
        plant.failure = cause  # other inputs, or readings, may still have a solution
    if not plant.solved and not np.isfinite(model.evaluator().at(plant.start).jacobian).all():
        plant.start = nudged(model, plant.start, in_design)  # as where two default guesses make 1 / (a - b)
    plant.start = model.with_outputs(plant.start)
    plant.start[plant.indices(given)] = guesses[plant.indices(given)]  # a given temperature is an output too
    model.typical = np.fmax(np.abs(plant.start), model.typical / 100) if plant.solved else model.scale(plant.start)
    plant.redundant_rows = dependent if plant.file.equipment else _dependent_at_a_solution(plant, dependent)


def _nearest_solution(plant: Plant, guesses: np.ndarray, free: np.ndarray, dependent: np.ndarray) -> np.ndarray:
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


def _refuse_surplus(plant: Plant, system: Imbalance, figures: list[str], kind: str) -> None:
    if not system.surplus:
        return
    on_equipment = [f"{owner}.{name}" for owner, entry in plant.file.equipment.items() for name in entry.settings]
    candidates = [name for name in figures if name in plant.file.design] + plant.inputs
    candidates += [name for name in on_equipment if name in plant.parameters and name in plant.usually_given]
    involved = [name for name in candidates if plant.quantities[name].index in system.conflicting]
    equations = listing((plant.model.equations[row] for row in system.conflicting_rows), 6)
    few = involved and len(system.conflicting_rows) <= 6
    raise InputError(
        f"{plant.document.name}: {count_of(system.surplus, kind)} too many. "
        + (
            f"These determine one another: {listing(involved, 40)}{f', through {equations}' if few else ''}. "
            if involved
            else f"These clash: {equations}. "
        )
        + (
            f"Remove {system.surplus}, or write 'size' for a coefficient that they are to determine."
            if figures
            else f"Remove {system.surplus}."
        )
    )


def _refuse_shortage(plant: Plant, operation: Imbalance, design: Imbalance, unsized: list[str]) -> None:
    kind = "input" if operation.shortage else "design figure"
    open_in_both = (
        np.intersect1d(operation.undetermined, design.undetermined) if operation.shortage else design.undetermined
    )
    candidates = candidate_inputs(plant, open_in_both)
    owners = {name.split(".")[0] for name in candidates}
    coefficients = [name for name in unsized if not plant.parameters[name].rated]
    coefficients.sort(key=lambda name: name.split(".")[0] not in owners)
    raise InputError(
        f"{plant.document.name}: {count_of(design.shortage, kind)} too few. "
        f"Give {design.shortage} of: {listing(candidates or unsized, 20)}."
        + (
            f" Or give a value for one of: {listing(coefficients, 6)}."
            if coefficients and not operation.shortage
            else ""
        )
    )
