"""The Pyomo model of a plant file, and the meaning of every name in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from steamfit.flowsheets.plantfile import expressions
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.schema import PlantFile
from steamfit.flowsheets.topology import Connection
from steamfit.flowsheets.units import STANDARD_ATMOSPHERE, Unit, split_quantity, to_si, unit
from steamfit.solvers.errors import InputError, nearest

_FUNCTIONS = {"exp": pyo.exp, "log": pyo.log, "sqrt": pyo.sqrt}
ATMOSPHERE = "atmosphere"


@dataclass
class Named:
    """A Pyomo variable or expression in SI units, and the unit in which users see it."""

    expression: Any
    unit: Unit
    role: str = "variable"  # as for a block's quantities; or `stream` for one that is not reported
    in_design: float | None = None
    kind: str = ""


class Flowsheet:
    def __init__(self, file: PlantFile, document: Document, own_types: Mapping[str, Any]) -> None:
        self.file, self.document = file, document
        model = self.model = pyo.ConcreteModel(name="plant")
        model.variables, model.equations = pyo.Var(pyo.Any, dense=False), pyo.Constraint(pyo.Any)
        self.names: dict[str, Named] = {}
        self.derivatives: dict[str, tuple[Any, Any]] = {}
        self.equation_names: dict[int, str] = {}
        self.blocks: dict[str, Any] = {}
        self.connections: list[Connection] = []
        self.closure: dict[str, Any] = {}
        self.expectations: dict[str, Any] = {}
        self.indicators: list[str] = []
        self._being_defined: list[str] = []
        with document.at(ATMOSPHERE):
            self.atmosphere = to_si(file.atmosphere, unit("bar")) if file.atmosphere else STANDARD_ATMOSPHERE
        if file.equipment or file.connections:
            self._add_equipment(own_types)
        self._add_plain_equations()
        self._add_coefficient_laws()

    def _add_equipment(self, own_types: Mapping[str, Any]) -> None:
        # IDAES takes seconds to import, and plain equations do without it.
        from steamfit.flowsheets.connections import lay_out
        from steamfit.flowsheets.indicators import indicators, total

        self.blocks, self.connections = lay_out(self.model, self.file, self.document, own_types)
        blocks = list(self.blocks.values())
        for name, (expression, unit_name) in indicators(blocks).items():
            if name not in self.file.variables and name not in self.file.parameters:
                self.names[name] = Named(expression, unit(unit_name), "result")
                self.indicators.append(name)
        for owner, block in self.blocks.items():
            for name, item in block.declared.items():
                self.names[f"{owner}.{name}"] = Named(item.expression, item.unit, item.role, item.in_design, item.kind)
            for port, record in block.ports.items():
                for name, unit_name in list(record.stream.UNITS.items())[: record.stream.REPORTED]:
                    role = "stream" if record.is_inlet else "result"
                    self.names[f"{owner}.{port}.{name}"] = Named(getattr(record.stream, name), unit(unit_name), role)
            self._add_constants(owner, block)
            self.derivatives |= {f"{owner}.{name}": pair for name, pair in block.derivatives.items()}
            self.expectations |= {f"In {owner}, {words}.": margin for words, margin in block.expectations.items()}
            self.equation_names |= {id(law): f"{owner}: {name}" for name, law in block.law.items()}
        self.closure = {ledger: total(blocks, ledger) for ledger in ("mass_in", "energy_in")}

        generators = [name for name, block in self.blocks.items() if "shaft_power" in block.declared]
        turbine_power = total(blocks, "turbine_power")
        if len(generators) > 1 or (generators and turbine_power is None):
            with self.document.at("equipment", generators[-1]):
                raise InputError("a plant has at most one generator, which needs a turbine to drive it.")
        for name in generators:
            self._equate(f"{name}: shaft power", self.blocks[name].shaft_power, turbine_power)

    def _add_constants(self, owner: str, block: Any) -> None:
        """What a block fixes in Pyomo's own way, as a fixed Var or a mutable Param, is a coefficient like any other."""
        known = {id(named.expression): named for named in self.names.values()}
        for item in block.component_data_objects((pyo.Var, pyo.Param)):
            if hasattr(item, "is_constant") and item.is_fixed() and not item.is_constant():
                if id(item) in known:
                    known[id(item)].role = "coefficient"
                else:
                    name = item.getname(fully_qualified=True, relative_to=block)
                    self.names[f"{owner}.{name}"] = Named(item, Unit(), "coefficient")

    def _add_plain_equations(self) -> None:
        file = self.file
        for section, entries in (("variables", file.variables), ("parameters", file.parameters)):
            for name in entries:
                if not expressions.NAME.fullmatch(name) or (section == "parameters" and name in file.variables):
                    raise InputError(
                        f"{self.document.where(section, name)}: a name is used once, starts with a letter, "
                        "and has only letters, digits and _."
                    )
        for name, parameter in file.parameters.items():
            with self.document.at("parameters", name):
                own = unit(parameter.unit or _written_unit(parameter.value))
                self.names[name] = Named(self._new_variable(name, self.to_si(parameter.value, own)), own, "coefficient")
        for name, variable in file.variables.items():
            if variable.equals is None:
                with self.document.at("variables", name):
                    own = unit(variable.unit or _written_unit(variable.guess))
                    self.names[name] = Named(self._new_variable(name, self.to_si(variable.guess or "1", own)), own)
        for name in file.variables:
            with self.document.at("variables", name):
                self.find(name)
        for number, equation in enumerate(file.equations):
            with self.document.at("equations", number):
                left, right = map(self.parse, expressions.sides(equation))
                self._equate(f"equation {number + 1} ({' '.join(equation.split())[:80]})", left, right)

    def _add_coefficient_laws(self) -> None:
        for owner, entry in self.file.equipment.items():
            for name, setting in entry.settings.items():
                with self.document.at("equipment", owner, name):
                    named = self.find(f"{owner}.{name}")
                    if is_law(setting.value):
                        self._equate(f"{owner}: {name}", named.expression, named.unit.to_si(self.parse(setting.value)))

    def _new_variable(self, name: str, value: float) -> Any:
        self.model.variables[name].set_value(value)
        return self.model.variables[name]

    def _equate(self, name: str, left: Any, right: Any) -> None:
        if isinstance(left - right, float | int):
            raise InputError("this equation holds no variable.")
        self.model.equations[name] = left - right == 0
        self.equation_names[id(self.model.equations[name])] = name

    def to_si(self, written: str, own: Unit, difference: bool = False) -> float:
        return to_si(written, own, difference, self.atmosphere)

    def parse(self, text: str) -> Any:
        """In an expression, each name stands for its value in its own unit."""

        def value_of(name: str) -> Any:
            named = self.find(name)
            return named.unit.from_si(named.expression)

        return expressions.build(text, value_of, _FUNCTIONS, self._derivative)

    def _derivative(self, name: str) -> Any:
        named = self.find(name)
        if named.role in ("coefficient", "sized"):
            raise InputError(f"der takes a variable, and {name} is a parameter.")
        if name not in self.derivatives:
            self.derivatives[name] = named.expression, self._new_variable(f"der({name})", 0.0)
        return self.derivatives[name][1] / named.unit.factor

    def find(self, name: str) -> Named:
        """Some names are made when first asked for, so that a model holds only what it uses."""
        if name not in self.names:
            self.names[name] = self._make(name)
        return self.names[name]

    def _make(self, name: str) -> Named:
        if name in self.file.variables:
            return self._define(name)
        if name == ATMOSPHERE:
            return Named(self._new_variable(name, self.atmosphere), unit("bar"), "coefficient")
        owner, *rest = name.split(".")
        block = self.blocks.get(owner)
        if block is None:
            raise InputError(f"unknown name '{name[:80]}'.{nearest(name, self.names | self.file.variables)}")
        if len(rest) == 2 and rest[0] in block.ports and rest[1] in (stream := block.ports[rest[0]].stream).UNITS:
            return Named(getattr(stream, rest[1]), unit(stream.UNITS[rest[1]]), "stream")
        known = [*block.declared, *block.possible_names]
        known += [f"{port}.{quantity}" for port, record in block.ports.items() for quantity in record.stream.UNITS]
        if ".".join(rest) in block.possible_names:
            raise InputError(f"{name} exists only if it is given a value on {owner}.")
        known = [candidate for candidate in known if rest and candidate.endswith(f".{rest[-1]}")] or known
        raise InputError(f"{owner} has no '{'.'.join(rest)[:80]}'.{nearest(name, [f'{owner}.{k}' for k in known])}")

    def _define(self, name: str) -> Named:
        """A variable with `equals`: another name for a quantity, or the value of an expression."""
        if name in self._being_defined or len(self._being_defined) > 8:
            raise InputError(f"{name} is defined in terms of itself, or through too many others. Use an equation.")
        self._being_defined.append(name)
        entry = self.file.variables[name]
        text = str(entry.equals)
        if expressions.DOTTED_NAME.fullmatch(text):
            other = self.find(text)
            named = Named(other.expression, shown_in(entry.unit, other.unit), "result")
        else:
            own = unit(entry.unit or "")
            named = Named(own.to_si(self.parse(text)), own, "result")
        self._being_defined.pop()
        return named


def shown_in(written: str | None, own: Unit) -> Unit:
    """The unit in which to show a quantity. On a plain number that has no unit, it is a label."""
    if not written:
        return own
    chosen = unit(written)
    if not own.name and chosen.dimension:
        return Unit(chosen.name, dimension=chosen.dimension)
    chosen.require_like(own)
    return chosen.as_difference() if own.interval else chosen


def is_law(setting: str) -> bool:
    return setting not in ("size", "free") and split_quantity(setting) is None


def _written_unit(written: str | None) -> str:
    return (split_quantity(written or "0") or (0, ""))[1]
