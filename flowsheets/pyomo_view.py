"""A compiled plant as a Pyomo model again, for users to read, change and solve."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

import steamfit.solvers.pyomo_plugin  # noqa: F401  (so that the model can be solved at once)
from steamfit.flowsheets.flowsheet import Flowsheet
from steamfit.flowsheets.measurands import measured_by
from steamfit.solvers.pyomo_parts import as_variables, set_value


def _sheet(plant: Any) -> Flowsheet:
    """With the names made that the plant holds."""
    sheet = (
        plant.source.sheet(plant.document) if plant.source else Flowsheet(plant.file, plant.document, plant.own_types)
    )
    for name in [*plant.inputs, *plant.parameters]:
        sheet.find(name)
    return sheet


def _members(plant: Any, model: Any) -> dict[int, list[Any]]:
    """The variables and parameters at each place of the compiled model."""
    members = defaultdict(list)
    for item in model.component_data_objects((pyo.Var, pyo.Param)):
        if hasattr(item, "name") and item.name in plant.pyomo_index:
            members[plant.pyomo_index[item.name]].append(item)
    return members


def pyomo_model(plant: Any, values: np.ndarray) -> Any:
    if plant.source:
        return plant.source.at(plant, values)
    sheet = _sheet(plant)
    model = sheet.model
    model.specified = pyo.Constraint(pyo.Any)
    model.setpoint = pyo.Param(pyo.Any, mutable=True, within=pyo.Reals)
    for index, items in _members(plant, model).items():
        for item in items:
            set_value(item, values[index])
    for name in [*plant.inputs, *plant.parameters]:
        item = sheet.find(name).expression
        if item.is_variable_type():
            item.fix()
        elif not item.is_parameter_type():
            model.setpoint[name] = float(values[plant.quantities[name].index])
            model.specified[name] = item == model.setpoint[name]
    for _, rate in sheet.derivatives.values():
        rate.fix(0.0)
    model.quantity = lambda name: sheet.find(name).expression
    return model


class PlantCopy:
    """Fills `block` with the plant's equations. Indexed as the compiled model is, it gives Pyomo's expressions."""

    def __init__(
        self,
        plant: Any,
        values: np.ndarray,
        free: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        redundant_rows: np.ndarray,
        block: Any,
    ) -> None:
        self._plant, self._sheet = plant, _sheet(plant)
        model, outputs = self._sheet.model, plant.model.outputs
        self._measured = {
            plant.sensors.each[plant.sensors.number(tag)].index: measured_by(self._sheet, entry).expression
            for tag, entry in plant.file.sensors.items()
        }
        self._members = _members(plant, model)
        moving = [items[0] for index, items in self._members.items() if free[index] and items[0].is_parameter_type()]
        self._swaps = as_variables(model, moving)
        for index, items in self._members.items():
            items[:] = [self._swaps.get(id(item), item) for item in items]
            for item in items:
                set_value(item, values[index])
                if item.is_variable_type():
                    item.bounds, item.fixed = (lower[index], upper[index]), not free[index] and item is items[0]
        left_out = {plant.model.equations[row] for row in redundant_rows}
        for law in model.component_data_objects(pyo.Constraint, active=True):
            if self._sheet.equation_names.get(id(law), law.name) in left_out:
                law.deactivate()
        block.transfer_attributes_from(model)

        block.add_component("held_or_bounded", limits := pyo.Constraint(pyo.Any))
        for index in outputs[(~free | np.isfinite(lower) | np.isfinite(upper))[outputs]].tolist():
            ends = (lower[index], self[index], upper[index]) if free[index] else (self[index], values[index])
            limits[plant.model.names[index]] = ends

    def __getitem__(self, index: int) -> Any:
        if index in self._members:
            return self._members[index][0]
        found = self._measured[index] if index in self._measured else self._defined(index)
        return replace_expressions(found, self._swaps, remove_named_expressions=False) if self._swaps else found

    def _defined(self, index: int) -> Any:
        name = next(name for name, quantity in self._plant.quantities.items() if quantity.index == index)
        is_goal = name == self._plant.file.optimize.minimize and name not in self._sheet.names
        return self._sheet.parse(name) if is_goal else self._sheet.find(name).expression
