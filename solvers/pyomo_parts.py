"""Find and change the parts of a Pyomo model."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_mutable_parameters, identify_variables, replace_expressions


def set_value(item: Any, value: float) -> None:
    """Of a mutable parameter, or of a variable even if that is a hair beyond its bounds."""
    if item.is_variable_type():
        item.set_value(float(value), skip_validation=True)
    else:
        item.set_value(float(value))


def constraints(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def component(model: Any, name: str) -> Any:
    """None if there is none of this name."""
    try:
        return model.find_component(name)
    except (OSError, ValueError, KeyError):  # Pyomo's parser of names raises OSError
        return None


def leaves(expressions: Iterable[Any]) -> list[Any]:
    """The variables and mutable parameters in these expressions, each once."""

    def of(expression: Any) -> Iterator[Any]:
        yield from identify_variables(expression)
        yield from (item for item in identify_mutable_parameters(expression) if item.is_parameter_type())

    return list({id(leaf): leaf for expression in expressions for leaf in of(expression)}.values())


def as_variables(model: Any, parameters: Iterable[Any]) -> Mapping[int, Any]:
    """Put fixed variables of the same names in the place of mutable parameters. Returns them by the old ones' ids."""
    swaps, replaced = {}, []
    for parameter in {id(item.parent_component()): item.parent_component() for item in parameters}.values():
        block, name = parameter.parent_block(), parameter.local_name
        variable = pyo.Var(*([pyo.Any] if parameter.is_indexed() else []), dense=False, units=parameter.get_units())
        block.del_component(parameter)
        block.add_component(name, variable)
        for index, item in parameter.sparse_items():
            variable[index].fix(item.value)
            swaps[id(item)] = variable[index]
        replaced.append(parameter)
    if swaps:
        model.replaced_parameters = replaced  # alive, so that their ids stay theirs
        for item in model.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective)):
            if item.expr is not None:
                item.set_value(replace_expressions(item.expr, swaps, descend_into_named_expressions=False))
    return swaps
