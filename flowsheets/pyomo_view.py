"""A compiled plant as a Pyomo model again, for users to read, change and solve."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from steamfit.flowsheets.flowsheet import Flowsheet


def pyomo_model(plant: Any, values: np.ndarray) -> Any:
    import steamfit.solvers.pyomo_plugin  # noqa: F401  (so that the model can be solved at once)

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
