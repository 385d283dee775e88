"""From a plant file to a compiled plant: give every quantity its role, compile, and run the design case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from flowsheets import expressions
from flowsheets.design import run_design, start_enthalpies
from flowsheets.document import Document
from flowsheets.flowsheet import ATMOSPHERE, Flowsheet, Named, is_law, shown_in
from flowsheets.plant import Parameter, Plant, Quantity
from flowsheets.plantfile import PlantFile, SensorEntry, Setting
from flowsheets.sensors import Sensor, Sensors, make_sensor
from flowsheets.units import Unit, unit
from solvers.compiler import compile_model
from solvers.errors import InputError


def build_plant(document: Document, own_types: Mapping[str, Any]) -> Plant:
    file = document.validated(PlantFile)
    if not (file.equipment or file.variables):
        raise InputError(f"{document.name}: a plant needs 'equipment' or 'variables'.")
    sheet = Flowsheet(file, document, own_types)
    measured = {}
    for tag, entry in file.sensors.items():
        with document.at("sensors", tag):
            measured[tag] = _measured(sheet, entry)
    _find_mentioned_names(sheet)
    plant, positions = _compile(sheet, {f"sensor {tag}": named.expression for tag, named in measured.items()})

    _apply_bounds(plant)
    _assign_parameters(plant, sheet)
    figures = _assign_inputs(plant, sheet)
    start_enthalpies(plant, sheet.blocks, keep=plant.indices([*plant.inputs, *plant.parameters, *figures]))
    run_design(plant, figures)

    sensors = []
    for tag, entry in file.sensors.items():
        index, own = positions[f"sensor {tag}"], measured[tag].unit
        with document.at("sensors", tag):
            variable = file.variables.get(entry.measures)
            size_is_known = plant.solved or bool(file.equipment) or bool(variable and variable.guess)
            sensors.append(make_sensor(tag, entry, index, own, plant.model.typical[index] / own.factor, size_is_known))
    plant.sensors = _correlated(plant, Sensors((*sensors, *_assumptions(plant))))
    return plant


def _measured(sheet: Flowsheet, entry: SensorEntry) -> Named:
    if not expressions.DOTTED_NAME.fullmatch(entry.measures):
        expression = sheet.parse(entry.measures)
        with_units = [
            name for name in expressions.names_in(entry.measures) if name in sheet.names and sheet.names[name].unit.name
        ]
        if isinstance(expression, float):
            raise InputError("a sensor must measure a variable.")
        if entry.unit and with_units:
            raise InputError(
                "an expression has no unit to convert from. Measure a variable that has 'equals' and 'unit'."
            )
        return Named(expression, Unit(unit(entry.unit or "").name))
    named = sheet.find(entry.measures)
    own = shown_in(entry.unit, named.unit)
    if own.gauge:
        return Named(named.expression - sheet.find(ATMOSPHERE).expression, replace(own, offset=0.0))
    return Named(named.expression, own)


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
    if goal := file.optimize.minimize:
        with sheet.document.at("optimize", "minimize"):
            if expressions.DOTTED_NAME.fullmatch(goal):
                sheet.find(goal)
            else:
                sheet.names[goal] = Named(sheet.parse(goal), Unit(), "result")


def _compile(sheet: Flowsheet, further: dict[str, Any]) -> tuple[Plant, dict[str, int]]:
    file, names = sheet.file, sheet.names
    wanted = {name: named.expression for name, named in names.items()} | further
    wanted |= {f"der({name})": rate for name, (_, rate) in sheet.derivatives.items()}
    wanted |= {f"net {ledger}": amount for ledger, amount in sheet.closure.items() if amount is not None}
    wanted |= sheet.expectations
    apart = {id(named.expression) for named in names.values() if named.role in ("coefficient", "sized")}
    apart |= {id(rate) for _, rate in sheet.derivatives.values()}
    with sheet.document.at():
        compilation = compile_model(sheet.model, wanted, mergeable=lambda variable: id(variable) not in apart)
    model, positions = compilation.model, compilation.positions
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
        pyomo_index={member.name: k for k, group in enumerate(compilation.members) for member in group},
    )
    return plant, positions


def _settings(file: PlantFile) -> dict[str, tuple[tuple[str, ...], Setting]]:
    """Each value that the plant file holds in all conditions, with its place in the file."""
    found: dict[str, tuple[tuple[str, ...], Setting]] = {
        name: (("parameters", name), entry) for name, entry in file.parameters.items()
    }
    for owner, entry in file.equipment.items():
        found |= {f"{owner}.{name}": (("equipment", owner, name), item) for name, item in entry.settings.items()}
    return found


def _apply_bounds(plant: Plant) -> None:
    file, model = plant.file, plant.model
    written = [(name, path, setting.bounds) for name, (path, setting) in _settings(file).items()]
    written += [(name, ("variables", name), variable.bounds) for name, variable in file.variables.items()]
    written += [(name, ("bounds", name), bounds) for name, bounds in file.bounds.items()]
    for name, path, bounds in written:
        with plant.document.at(*path):
            index, (low, high) = plant.quantities[name].index, plant.interval(name, bounds)
            model.lower[index], model.upper[index] = max(model.lower[index], low), min(model.upper[index], high)
            if model.lower[index] > model.upper[index]:
                raise InputError(f"these bounds leave {name} no value that its equipment allows.")
    plant.start = np.clip(plant.start, model.lower, model.upper)
    for name, bounds in file.limits.items():
        with plant.document.at("limits", name):
            plant.limits[name] = plant.interval(name, bounds)


def _hold(plant: Plant, name: str, written: str) -> None:
    index, value = plant.quantities[name].index, plant.to_si(name, written)
    plant.require_within_bounds(name, value)
    plant.start[index] = value


def _positive_sigma(plant: Plant, name: str, written: str) -> float:
    sigma = plant.to_si(name, written, difference=True)
    if sigma <= 0:
        raise InputError("the sigma must be positive.")
    return sigma


def _assign_parameters(plant: Plant, sheet: Flowsheet) -> None:
    file, settings = plant.file, _settings(plant.file)
    for name, named in sheet.names.items():
        if named.role in ("coefficient", "sized") and name not in file.inputs:
            rated = name.rpartition(".")[2].startswith("rated_")
            plant.parameters[name] = Parameter(sized=named.role == "sized", rated=rated)
    if any(entry.measures == ATMOSPHERE for entry in file.sensors.values()) and ATMOSPHERE not in file.inputs:
        plant.parameters.pop(ATMOSPHERE, None)
        plant.inputs.append(ATMOSPHERE)

    for name, (path, setting) in settings.items():
        with plant.document.at(*path):
            if setting.value == "free" or is_law(setting.value):
                if setting.fit or setting.sigma:
                    raise InputError("only a number or 'size' can be fitted. Fit the parameters of the expression.")
                plant.parameters.pop(name, None)
                continue
            if name in file.inputs:
                raise InputError(f"{name} is also under 'inputs'. Give it in one place.")
            if setting.value != "size":
                _hold(plant, name, setting.value)
            prior = _positive_sigma(plant, name, setting.sigma) if setting.sigma else None
            plant.parameters[name] = Parameter(setting.fit, prior, sized=setting.value == "size")

    for number, pattern in enumerate(file.identify.free):
        with plant.document.at("identify", "free", number):
            for name in plant.matching_parameters(pattern):
                plant.parameters[name] = replace(plant.parameters[name], fit=True)
    constant = set(plant.parameters) - set(file.variables)
    plant.reported = [name for name in plant.reported if name not in constant]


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
    for name, named in sheet.names.items():
        reference = plant.parameters.get(name.replace(".relative_", ".rated_"))
        if named.in_design is not None and reference and reference.sized:
            plant.start[plant.quantities[name].index] = named.in_design
            figures.append(name)
    return figures


def _assumptions(plant: Plant) -> list[Sensor]:
    assumed = []
    for name, entry in plant.file.inputs.items():
        if entry.sigma is not None:
            quantity = plant.quantities[name]
            with plant.document.at("inputs", name):
                sigma = _positive_sigma(plant, name, entry.sigma) / quantity.unit.factor
            value = quantity.unit.from_si(plant.to_si(name, entry.value))
            assumed.append(Sensor(f"{name} (assumed)", name, quantity.index, quantity.unit, sigma, assumed=value))
    return assumed


def _correlated(plant: Plant, sensors: Sensors) -> Sensors:
    for number, (first, second, coefficient) in enumerate(plant.file.correlations):
        with plant.document.at("correlations", number):
            sensors = sensors.with_correlation(first, second, coefficient)
    with plant.document.at("correlations"):
        sensors.require_possible_correlations()
    return sensors


def pyomo_model(plant: Plant, values: np.ndarray) -> Any:
    import solvers.pyomo_plugin  # noqa: F401  (so that the model can be solved at once)

    sheet = Flowsheet(plant.file, plant.document, plant.own_types)
    model = sheet.model
    model.specified = pyo.Constraint(pyo.Any)
    model.setpoint = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
    held = {name: sheet.find(name).expression for name in [*plant.inputs, *plant.parameters]}
    for variable in model.component_data_objects(pyo.Var):
        if variable.name in plant.pyomo_index:
            variable.set_value(float(values[plant.pyomo_index[variable.name]]), skip_validation=True)
    for name, item in held.items():
        if item.is_variable_type():
            item.fix()
        else:
            model.setpoint[name] = float(values[plant.quantities[name].index])
            model.specified[name] = item == model.setpoint[name]
    for _, rate in sheet.derivatives.values():
        rate.fix(0.0)
    model.quantity = lambda name: sheet.find(name).expression
    return model
