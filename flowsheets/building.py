"""From a plant file to a compiled plant: give every quantity its role, compile, and run the design case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from steamfit.flowsheets.design import run_design, start_enthalpies, take_design
from steamfit.flowsheets.faults import REHEATER_LOSS, Degradation
from steamfit.flowsheets.flowsheet import ATMOSPHERE, Flowsheet, Named
from steamfit.flowsheets.measurands import measured_by
from steamfit.flowsheets.operation import assign_controls, assign_switches, settle_controls, status_tags
from steamfit.flowsheets.plant import Parameter, Plant, Quantity
from steamfit.flowsheets.plantfile import expressions
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.expressions import is_law
from steamfit.flowsheets.plantfile.schema import Coefficient, PlantFile
from steamfit.flowsheets.sensor_setup import place_sensors, positive_sigma
from steamfit.flowsheets.sensors import Sensors
from steamfit.flowsheets.status import loosen_bounds, with_statuses
from steamfit.flowsheets.topology import reheated_between
from steamfit.flowsheets.units import Unit
from steamfit.solvers.compiler import compile_model
from steamfit.solvers.errors import InputError


def build_plant(document: Document, own_types: Mapping[str, Any], base: Plant | None = None) -> Plant:
    file = document.validated(PlantFile)
    if not (file.equipment or file.variables):
        raise InputError(f"{document.name}: a plant needs 'equipment' or 'variables'.")
    return compile_plant(Flowsheet(file, document, own_types), base)


def compile_plant(sheet: Flowsheet, base: Plant | None = None) -> Plant:
    """If the flowsheet only adds shut branches to the plant `base`, it takes that one's design and runs none."""
    file, document, measured = sheet.file, sheet.document, {}
    tags = status_tags(sheet)
    for tag, entry in file.sensors.items():
        with document.at("sensors", tag):
            measured[tag] = measured_by(sheet, entry)
    _find_mentioned_names(sheet)
    plant, positions = _compile(sheet, {f"sensor {tag}": named.expression for tag, named in measured.items()})

    usual_bounds = _apply_bounds(plant, sheet)
    _assign_parameters(plant, sheet)
    figures = _assign_inputs(plant, sheet)
    _suit_defaults(plant, sheet)
    figures += assign_controls(plant, sheet)
    tags = assign_switches(plant, sheet, tags)
    if base:
        take_design(plant, base, sheet.blocks)
    else:
        start_enthalpies(plant, sheet.blocks, keep=plant.indices([*plant.inputs, *plant.parameters, *figures]))
        run_design(plant, figures, {rated: share for rated, share in sheet.shares.items() if share in figures})
    for index, (low, high) in usual_bounds.items():
        if low < plant.start[index] < high or not plant.free[index] and low <= plant.start[index] <= high:
            plant.model.lower[index], plant.model.upper[index] = low, high
    constant = (set(plant.constants) | set(plant.internal)) - set(file.variables) - set(tags)
    plant.reported = [name for name in plant.reported if name not in constant]
    if not base:
        settle_controls(plant)

    plant.sensors = place_sensors(plant, measured, positions)
    if tags:
        plant.sensors = with_statuses(plant, tags)
        loosen_bounds(plant, tags)
    return plant


def _find_mentioned_names(sheet: Flowsheet) -> None:
    file = sheet.file
    sections: dict[tuple[str, ...], Any] = {
        ("inputs",): file.inputs,
        ("design",): file.design,
        ("bounds",): file.bounds,
        ("limits",): file.limits,
        ("optimize", "levers"): file.optimize.levers,
        ("optimize", "hold"): file.optimize.hold or [],
        ("track",): file.track.names(),
        ("load",): [file.load] if file.load else [],
    }
    for path, names in sections.items():
        for name in names:
            with sheet.document.at(*path, name):
                sheet.find(name)
    for number, control in enumerate(file.controls):
        with sheet.document.at("controls", number):
            sheet.find(control.hold)
            sheet.find(control.lever)
    if goal := file.optimize.minimize:
        with sheet.document.at("optimize", "minimize"):
            if goal in sheet.names or expressions.DOTTED_NAME.fullmatch(goal):
                sheet.find(goal)
            else:
                sheet.names[goal] = Named(sheet.parse(goal), Unit(), "result")


def _compile(sheet: Flowsheet, further: dict[str, Any]) -> tuple[Plant, dict[str, int]]:
    file, names = sheet.file, sheet.names
    wanted = {name: named.expression for name, named in names.items()} | further
    wanted |= {f"der({name})": rate for name, (_, rate) in sheet.derivatives.items()}
    wanted |= {f"net {ledger}": amount for ledger, amount in sheet.closure.items() if amount is not None}
    wanted |= sheet.expectations
    apart = {id(named.expression) for named in names.values() if named.role in ("coefficient", "sized", "internal")}
    apart |= {id(rate) for _, rate in sheet.derivatives.values()}
    with sheet.document.at():
        compilation = compile_model(sheet.model, wanted, mergeable=lambda variable: id(variable) not in apart)
    model, positions = compilation.model, compilation.positions
    # A mutable Param is held at its own place, and not at that of the output which repeats it.
    places = {id(group[0]): k for k, group in enumerate(compilation.members)}
    positions |= {name: places[id(item)] for name, item in wanted.items() if id(item) in places}
    for row, constraint in enumerate(compilation.constraints):
        model.equations[row] = sheet.equation_names.get(id(constraint), constraint.name)
    # Where names share a place, messages use the plant file's own, else the first.
    for name in [*reversed(wanted), *file.variables]:
        model.names[positions[name]] = name

    start = compilation.values()
    for name, named in names.items():
        if start[positions[name]] == 0 and named.role != "stream":
            model.typical[positions[name]] = named.unit.factor
    headline = [*file.variables, *sheet.indicators]
    plant = Plant(
        name=file.name,
        document=sheet.document,
        file=file,
        model=model,
        start=start,
        quantities={name: Quantity(positions[name], named.unit) for name, named in names.items()},
        reported=headline + [name for name, named in names.items() if named.role != "stream" and name not in headline],
        indicators=sheet.indicators,
        parameters={},
        inputs=list(file.inputs),
        derivatives={name: (positions[name], positions[f"der({name})"]) for name in sheet.derivatives},
        limits={},
        sensors=Sensors(),
        connections=sheet.connections,
        closure={ledger: positions[f"net {ledger}"] for ledger in sheet.closure if f"net {ledger}" in positions},
        expectations={sentence: positions[sentence] for sentence in sheet.expectations},
        usually_given=[
            f"{owner}.{name}"
            for owner, block in sheet.blocks.items()
            for name in block.USUALLY_GIVEN
            if f"{owner}.{name}" in names
        ],
        atmosphere=sheet.atmosphere,
        faults={owner: _faults(sheet, owner) for owner in sheet.blocks},
        parts=sheet.parts,
        pyomo_index={member.name: k for k, group in enumerate(compilation.members) for member in group},
    )
    return plant, positions


def _faults(sheet: Flowsheet, owner: str) -> tuple[Any, ...]:
    """Where a table gives a coefficient, the fault is in the factor on that table."""
    block, faults = sheet.blocks[owner], []
    declared = list(block.FAULTS)
    if REHEATER_LOSS.coefficient in block.possible_names and reheated_between(sheet.parts, sheet.connections, owner):
        declared.append(REHEATER_LOSS)
    for fault in declared:
        factor = isinstance(fault, Degradation) and sheet.factors.get(f"{owner}.{fault.coefficient}")
        faults.append(replace(fault, coefficient=factor.partition(".")[2], amount=0.0) if factor else fault)
    return tuple(faults)


def _settings(file: PlantFile) -> dict[str, tuple[tuple[str, ...], Coefficient]]:
    """Each value that the plant file holds in all conditions, with its place in the file."""
    found: dict[str, tuple[tuple[str, ...], Coefficient]] = {
        name: (("parameters", name), entry) for name, entry in file.parameters.items()
    }
    for owner, entry in file.equipment.items():
        found |= {f"{owner}.{name}": (("equipment", owner, name), item) for name, item in entry.settings.items()}
    return found


def _apply_bounds(plant: Plant, sheet: Flowsheet) -> dict[int, tuple[float, float]]:
    """A coefficient gets the range that physics allows. Returns the usual ranges, for those that keep to them."""
    file, model, usual = plant.file, plant.model, {}
    for name, named in sheet.names.items():
        if named.possible:
            index, (least, most) = plant.quantities[name].index, named.possible
            usual[index] = model.lower[index], model.upper[index]
            model.lower[index], model.upper[index] = (
                -np.inf if least is None else least,
                np.inf if most is None else most,
            )
    written = [(name, path, setting.bounds) for name, (path, setting) in _settings(file).items()]
    written += [(name, ("variables", name), variable.bounds) for name, variable in file.variables.items()]
    written += [(name, ("bounds", name), bounds) for name, bounds in file.bounds.items()]
    for name, path, bounds in written:
        with plant.document.at(*path):
            index, (low, high) = plant.quantities[name].index, plant.interval(name, bounds)
            model.lower[index], model.upper[index] = max(model.lower[index], low), min(model.upper[index], high)
            if model.lower[index] > model.upper[index]:
                raise InputError(f"these bounds leave {name} no value that its equipment allows.")
            if index in usual:
                usual[index] = (
                    usual[index][0] if bounds[0] is None else model.lower[index],
                    usual[index][1] if bounds[1] is None else model.upper[index],
                )
    plant.possible = {index: (model.lower[index], model.upper[index]) for index in usual}
    plant.start = np.clip(plant.start, model.lower, model.upper)
    for name, bounds in file.limits.items():
        with plant.document.at("limits", name):
            plant.limits[name] = plant.interval(name, bounds)
    return usual


def _hold(plant: Plant, name: str, written: str) -> None:
    index, value = plant.quantities[name].index, plant.to_si(name, written)
    plant.require_within_bounds(name, value)
    plant.start[index] = value


def _assign_parameters(plant: Plant, sheet: Flowsheet) -> None:
    file, settings = plant.file, _settings(plant.file)
    for name, named in sheet.names.items():
        if named.role in ("coefficient", "sized") and name not in file.inputs:
            plant.parameters[name] = Parameter(sized=named.role == "sized", kind=named.kind)
    if any(entry.measures == ATMOSPHERE for entry in file.sensors.values()) and ATMOSPHERE not in file.inputs:
        plant.parameters.pop(ATMOSPHERE, None)
        plant.inputs.append(ATMOSPHERE)

    for name, (path, setting) in settings.items():
        with plant.document.at(*path):
            if name in sheet.factors:
                plant.parameters.pop(name, None)
                prior = positive_sigma(plant, sheet.factors[name], setting.sigma) if setting.sigma else None
                plant.parameters[sheet.factors[name]] = Parameter(setting.fit, prior)
                continue
            if sheet.names[name].role == "internal":
                _hold(plant, name, setting.value)
                continue
            if setting.value == "free" or is_law(setting.value):
                if setting.fit or setting.sigma:
                    raise InputError("only a number or 'size' can be fitted. Fit the parameters of the expression.")
                plant.parameters.pop(name, None)
                continue
            if name in file.inputs:
                raise InputError(f"{name} is also under 'inputs'. Give it in one place.")
            if setting.value != "size":
                _hold(plant, name, setting.value)
            prior = positive_sigma(plant, name, setting.sigma) if setting.sigma else None
            plant.parameters[name] = Parameter(setting.fit, prior, setting.value == "size", sheet.names[name].kind)

    for number, pattern in enumerate(file.identify.free):
        with plant.document.at("identify", "free", number):
            for name in plant.matching_parameters(pattern):
                plant.parameters[name] = replace(plant.parameters[name], fit=True)


def _suit_defaults(plant: Plant, sheet: Flowsheet) -> None:
    for owner, block in sheet.blocks.items():
        own = {name: plant.start[plant.quantities[f"{owner}.{name}"].index] for name in block.declared}
        for name, value in block.suited_defaults(own.__getitem__).items():
            if not block.given(name):
                plant.start[plant.quantities[f"{owner}.{name}"].index] = value


def _assign_inputs(plant: Plant, sheet: Flowsheet) -> list[str]:
    """Returns the names that are held in the design run only."""
    for name, entry in plant.file.inputs.items():
        with plant.document.at("inputs", name):
            _hold(plant, name, entry.value)
    figures = []
    for name, written in plant.file.design.items():
        with plant.document.at("design", name):
            _hold(plant, name, written)
        if name in plant.parameters:
            plant.parameters[name] = replace(plant.parameters[name], sized=False)
        else:
            figures.append(name)
    for rated, share in sheet.shares.items():
        if rated in plant.parameters and plant.parameters[rated].sized:
            plant.start[plant.quantities[share].index] = 1.0
            figures.append(share)
    return figures
