"""`from_pyomo`: a plant from a model that the user built in Pyomo or IDAES."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo

from steamfit.flowsheets.flowsheet import shown_in
from steamfit.flowsheets.own_model import OwnModel
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.expressions import names_in
from steamfit.flowsheets.pyomo_units import pyomo_unit, unit_of
from steamfit.flowsheets.units import unit
from steamfit.solvers.errors import InputError, nearest, place
from steamfit.solvers.pyomo_parts import component, constraints, leaves

_IN_THE_MODEL = "equipment", "connections", "equations", "design", "controls"


def from_pyomo(
    model: Any,
    sensors: Mapping[str, Mapping[str, Any]] | None = None,
    parameters: Mapping[str, Any] | Iterable[Any] = (),
    *,
    inputs: Mapping[str, Any] | Iterable[Any] | None = None,
    variables: Mapping[str, Any] | Iterable[Any] = (),
    rates: Iterable[tuple[Any, Any]] = (),
    **sections: Any,
) -> Plant:
    """Compile a Pyomo or IDAES model into a plant that every verb takes. The model is copied, and left as it is.

    Its active constraints and its bounds hold in every condition. A fixed variable, a mutable parameter and a
    coefficient of a steamfit block are constants, unless they are among `parameters` or `inputs`.

    Those two and `variables` each take a list of components, or a mapping from names of your choice to components.
    A mapping may also give the component as `equals`, beside `unit` and what a plant file has there, such as `sigma`.

    Args:
        model: A whole `ConcreteModel`, with smooth constraints. Its values are the start, and need be no solution.
        sensors: By tag, as in a plant file. `measures` may be a Pyomo variable or expression.
        parameters: What `identify` adjusts: variables or mutable parameters that have one value in all conditions.
        inputs: What is given in a simulation, and unknown in each row of data. By default, the fixed variables that
            appear in what a sensor measures, and any mutable parameter that one measures by itself.
        variables: Variables or expressions to report first.
        rates: For `track`, pairs of a state and the variable that is its change in one second.
        **sections: Other keys of a plant file, such as `name`, `correlations`, `limits`, `optimize` and `track`.

    Returns:
        The plant. Its quantities go by the names given here, else by Pyomo's, and are in their Pyomo units.
    """
    if not isinstance(model, pyo.Model) or not model.is_constructed():
        raise InputError("from_pyomo takes a whole ConcreteModel, and not a block of one or an abstract model.")
    if misplaced := [key for key in _IN_THE_MODEL if key in sections]:
        raise InputError(f"from_pyomo takes no '{misplaced[0]}': that belongs in the Pyomo model.")
    naming = _Naming(model)
    content: dict[str, Any] = {"name": "model" if model.name == "unknown" else model.name} | sections
    content["parameters"] = naming.section("parameters", parameters, held=True)
    content["inputs"] = naming.section("inputs", inputs or (), held=True)
    shown = naming.section("variables", variables)
    with place("rates"):
        states = dict(naming.state(*pair) for pair in rates)
    content["sensors"], measured = naming.sensors(sensors or {})
    if inputs is None:
        taken = {id(naming.items[name]) for name in [*content["parameters"], *states, *states.values()]}
        given = [leaf for item in measured for leaf in leaves([item]) if leaf.is_variable_type() or leaf is item]
        given = [leaf for leaf in given if leaf.is_fixed() and id(leaf) not in taken]
        content["inputs"] = naming.section("inputs", given, held=True)

    in_use = leaves(law.expr for law in constraints(model))
    own = [leaf for leaf in in_use if leaf.parent_block() is model and not leaf.is_fixed()]
    first = [*shown, *content["inputs"], *(naming.name(item) for item in own)]
    first += [entry["measures"] for entry in content["sensors"].values() if entry.get("measures") in naming.items]
    constant = {*content["parameters"], *states.values()}
    content["variables"] = {name: shown.get(name, {}) for name in first if name not in constant}
    if not (in_use or measured):
        raise InputError("the model has no active constraint with a variable in it.")
    return OwnModel(model, naming.items, naming.units, states).plant(Document("from_pyomo", content))


class _Naming:
    """Turns the arguments into a plant file's sections, in which names stand for the components."""

    def __init__(self, model: Any) -> None:
        self.model, self.items, self.units = model, dict[str, Any](), dict[str, str]()

    def item(self, given: Any) -> Any:
        item = self.items.get(given, component(self.model, given)) if isinstance(given, str) else given
        if item is None and isinstance(given, str):
            known = [*self.items, *(variable.name for variable in self.model.component_data_objects(pyo.Var))]
            raise InputError(f"the model has no '{given[:80]}'.{nearest(given, known)}")
        if hasattr(item, "is_indexed") and item.is_indexed():
            if len(item) != 1:
                raise InputError(f"{item.name} has {len(item)} members. Choose one by its index.")
            (item,) = item.values()
        if not (hasattr(item, "is_numeric_type") and item.is_numeric_type() and (parts := leaves([item]))):
            raise InputError("this must be a variable, a parameter made with mutable=True, or an expression of them.")
        if strangers := [leaf.name for leaf in parts if leaf.model() is not self.model]:
            raise InputError(f"{strangers[0]} belongs to another model.")
        return item

    def name(self, item: Any, otherwise: str = "") -> str:
        """The name that it has been given, else Pyomo's."""
        given = [name for name, known in self.items.items() if known is item]
        if not (name := given[0] if given else item.name if item.is_component_type() else otherwise):
            raise InputError("an expression needs a name. Give a mapping of names to expressions.")
        self.items[name] = item
        return name

    def section(self, key: str, given: Mapping[str, Any] | Iterable[Any], held: bool = False) -> dict[str, dict]:
        entries = {}
        for name, entry in given.items() if isinstance(given, Mapping) else ((None, one) for one in _members(given)):
            with place(f"{key} > {name}" if name else key):
                entry = dict(entry) if isinstance(entry, Mapping) else {"equals": entry}
                item = self.item(entry.pop("equals", None))
                if name is not None:
                    self._claim(name, item)
                name = name or self.name(item)
                if "unit" in entry:
                    self.units[name] = _convertible(entry.pop("unit"), item)
                entries[name] = {"value": self._value(name)} | entry if held and "value" not in entry else entry
        return entries

    def _claim(self, name: str, item: Any) -> None:
        known = self.items.get(name, component(self.model, name))
        if known is not None and not any(member is item for member in _members([known])):
            raise InputError("this name stands for something else, in the model or in another argument.")
        self.items[name] = item

    def _value(self, name: str) -> str:
        item = self.items[name]
        if item.is_expression_type():
            raise InputError("this must be a variable or a mutable parameter, and not an expression.")
        if (value := pyo.value(item, exception=False)) is None:
            raise InputError(f"{item.name} has no value. Give it one to start from.")
        return repr(float(shown_in(self.units.get(name), unit_of(item)).from_si(pyomo_unit(item).to_si(value))))

    def state(self, state: Any, rate: Any) -> tuple[str, str]:
        state, rate = self.item(state), self.item(rate)
        if not (state.is_variable_type() and rate.is_variable_type()):
            raise InputError("a state and its rate must both be variables.")
        if bool(unit_of(state).name) != bool(unit_of(rate).name):
            raise InputError(f"give both {state.name} and {rate.name} Pyomo units, or neither.")
        return self.name(state), self.name(rate)

    def sensors(self, given: Mapping[str, Mapping[str, Any]]) -> tuple[dict[str, Any], list[Any]]:
        """The section, and what its sensors read."""
        entries, measured = {}, []
        for tag, entry in given.items():
            with place(f"sensors > {tag}"):
                if not isinstance(entry, Mapping) or "measures" not in entry:
                    raise InputError("this must be a mapping with 'measures' and an accuracy, such as 'sigma'.")
                text = entry["measures"]
                if isinstance(text, str) and text not in self.items and component(self.model, text) is None:
                    measured += [self.item(name) for name in names_in(text) if name not in ("exp", "log", "sqrt")]
                else:
                    measured.append(self.item(text))
                    _convertible(entry.get("unit", ""), measured[-1])
                    text = self.name(measured[-1], f"measured by {tag}")
                entries[tag] = {**entry, "measures": text}
        return entries, measured


def _members(given: Any) -> list[Any]:
    """An indexed component stands for all its members."""
    listed = [given] if isinstance(given, str) or hasattr(given, "is_indexed") else given
    return [m for one in listed for m in (one.values() if hasattr(one, "ctype") and one.is_indexed() else [one])]


def _convertible(written: str, item: Any) -> str:
    """In a plant file, a unit on a plain number is only a label. Here it would be taken for a conversion."""
    wanted = unit(written)
    if wanted.dimension and not unit_of(item).name and (wanted.factor != 1 or wanted.offset):
        raise InputError(
            f"{str(item)[:80]} has no Pyomo units, so it cannot be converted to {written}. Give it units in the model, "
            "or leave out 'unit' if the numbers are alike."
        )
    return written
