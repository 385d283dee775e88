"""A Pyomo or IDAES model that the user built, in the place of a plant file's equipment and equations."""

import re
from copy import deepcopy
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from pyomo.network import Arc, Port

from steamfit.flowsheets.building import compile_plant
from steamfit.flowsheets.flowsheet import Flowsheet, Named, shown_in
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.schema import PlantFile
from steamfit.flowsheets.pyomo_units import declaration, pyomo_unit, unit_of
from steamfit.solvers.errors import InputError
from steamfit.solvers.pyomo_parts import as_variables, component, constraints, leaves, set_value
from steamfit.solvers.translate import Translator, new_symbol


class OwnModel:
    """A copy of the model as it was handed over. `items` are its parts that have names, `units` how those are shown."""

    def __init__(self, model: Any, items: dict[str, Any], units: dict[str, str], rates: dict[str, str]) -> None:
        self._model, self._items, self.units, self.rates = model, items, units, rates
        self._model, self._items = self.copy()
        if list(self._model.component_objects(Arc, active=True)):
            pyo.TransformationFactory("network.expand_arcs").apply_to(self._model)
        #: Whether it is a flowsheet of units with ports, and not plain equations.
        self.has_units = bool(list(model.component_objects(Port)))

    def copy(self) -> tuple[Any, dict[str, Any]]:
        if self._model is None:
            raise InputError("a plant that was pickled has lost its Pyomo model. Call from_pyomo again.")
        memo: dict = {}
        return self._model.clone(memo), deepcopy(self._items, memo)

    def sheet(self, document: Document) -> "OwnSheet":
        return OwnSheet(document.validated(PlantFile), document, self)

    def plant(self, document: Document) -> Plant:
        plant = compile_plant(self.sheet(document))
        # A fit file knows its plant by the equations. Pyomo adds a number to each call that differs from run to run.
        laws = [re.sub(r", \d+\)", ")", str(law.expr)) for law in constraints(self._model)]
        plant.file, plant.source = plant.file.model_copy(update={"equations": laws}), self
        return plant

    def at(self, plant: Plant, values: np.ndarray) -> Any:
        """The model with these values, and with the inputs and parameters fixed."""
        model, items = self.copy()
        for leaf in leaves([*(law.expr for law in constraints(model)), *items.values()]):
            set_value(leaf, values[plant.pyomo_index[leaf.name]])
        rates = [plant.model.names[rate] for _, rate in plant.derivatives.values()]
        for name in [*plant.inputs, *plant.parameters, *self.rates.values(), *rates]:
            item = items.get(name, component(model, name))
            if item is not None and item.is_variable_type():
                item.fix()
        if not hasattr(model, "quantity"):
            model.quantity = lambda name: items[name] if name in items else model.find_component(name)
        return model

    def __getstate__(self) -> dict[str, Any]:
        # The user's classes may not be importable in another process, and the compiled model does without them.
        return {**self.__dict__, "_model": None, "_items": {}}


class OwnSheet(Flowsheet):
    """Every variable goes by its Pyomo name, unless the user gave it another."""

    def __init__(self, file: PlantFile, document: Document, source: OwnModel) -> None:
        self._source, self._by_id = source, dict[int, Named]()
        super().__init__(file, document, {})

    def _add_plain_equations(self) -> None:
        source, (self.model, items) = self._source, self._source.copy()
        self._added = pyo.Block(concrete=True)
        self.model.add_component("added_by_steamfit", self._added)
        self._added.variables, self._added.equations = pyo.Var(pyo.Any, dense=False), pyo.Constraint(pyo.Any)
        in_use = leaves([*(law.expr for law in constraints(self.model)), *items.values()])
        scaled = [leaf for leaf in in_use if leaf.is_parameter_type() and pyomo_unit(leaf).factor != 1]
        swaps = as_variables(self.model, scaled)
        items = {name: replace_expressions(item, swaps, remove_named_expressions=False) for name, item in items.items()}
        in_use = [swaps.get(id(leaf), leaf) for leaf in in_use]

        varying = {id(items[name]) for name in [*self.file.inputs, *source.rates, *source.rates.values()]}
        shared = {id(items[name]) for name in self.file.parameters}
        for leaf in in_use:
            if leaf.is_variable_type() and not (leaf.fixed or leaf.is_continuous()):
                raise InputError(f"{leaf.name} is not continuous, and IPOPT solves smooth problems only. Fix it.")
            given = leaf.is_fixed() or getattr(declaration(leaf), "role", "") in ("coefficient", "sized")
            constant = id(leaf) in shared or (given and id(leaf) not in varying)
            self._add(leaf.name, leaf, "coefficient" if constant else "variable", held=constant or id(leaf) in varying)
        self._add_expressions()
        for block in self.model.block_data_objects(active=True):
            if hasattr(block, "declared"):
                self._add_results(block)
        for name, item in items.items():
            with self.document.at(name):
                self._name(name, item)
        for state, rate in source.rates.items():
            self.derivatives[state] = self.names[state].expression, self.names[rate].expression
        for law in constraints(self.model):
            if not law.equality:
                self._bound(law)

    def _add(self, name: str, item: Any, role: str, held: bool = False) -> Named:
        """The compiled model is in SI units. What is held needs a variable in them."""
        own, in_si = pyomo_unit(item), item
        if own.factor != 1 and held:
            in_si = self._new_variable(name, own.to_si(item.value or 0))
            in_si.bounds = [None if bound is None else own.to_si(bound) for bound in item.bounds]
            self._equate(f"{name} in SI units", in_si, own.factor * item)
        elif own.factor != 1:
            in_si = own.factor * item
        self.names[name] = self._by_id[id(item)] = Named(in_si, unit_of(item), role)
        return self.names[name]

    def _add_expressions(self) -> None:
        """Report the model's own expressions, where they bring in no new unknown and can be differentiated."""
        for item in self.model.component_data_objects((pyo.Expression, pyo.Objective), active=True):
            if item.expr is not None and all(id(leaf) in self._by_id for leaf in leaves([item])):
                try:
                    Translator(lambda _: new_symbol("x"))(item)
                except InputError:
                    continue
                self._add(item.name, item, "result")
        for objective in self.model.component_data_objects(pyo.Objective):
            objective.deactivate()

    def _add_results(self, block: Any) -> None:
        """Of one of steamfit's own blocks."""
        for name, item in block.declared.items():
            if item.role == "result" and all(id(leaf) in self._by_id for leaf in leaves([item.expression])):
                self.names.setdefault(f"{block.name}.{name}", Named(item.expression, item.unit, "result"))
        self.derivatives |= {f"{block.name}.{name}": pair for name, pair in block.derivatives.items()}

    def _name(self, name: str, item: Any) -> None:
        known = self._by_id.get(id(item)) or self._add(name, item, "result")
        named = Named(known.expression, shown_in(self._source.units.get(name), known.unit), known.role)
        known.role = "stream"  # its Pyomo name is still understood, but it is reported once
        self.names[name] = named

    def _bound(self, law: Any) -> None:
        """A plant has equations and bounds, so an inequality becomes a bounded variable."""
        low, body, high = law.to_bounded_expression()
        law.deactivate()
        for side, smaller, larger in (("lower", low, body), ("upper", body, high)):
            if smaller is not None and larger is not None:
                name, margin = f"{law.name}: {side} margin", larger - smaller
                variable = self._new_variable(name, max(pyo.value(margin, exception=False) or 0, 0))
                variable.setlb(0)
                self._equate(name, variable, margin)
                self._add(name, variable, "stream")

    def _new_variable(self, name: str, value: float) -> Any:
        self._added.variables[name].set_value(value)
        return self._added.variables[name]

    def _equate(self, name: str, left: Any, right: Any) -> None:
        self._added.equations[name] = left - right == 0
        self.equation_names[id(self._added.equations[name])] = name

    def _make(self, name: str) -> Named:
        """Pyomo has several names for one variable, as through a port."""
        if known := self._by_id.get(id(component(self.model, name))):
            return Named(known.expression, known.unit, "stream")
        return super()._make(name)
