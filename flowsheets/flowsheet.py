"""The Pyomo model of a plant file, and the meaning of every name in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from steamfit.flowsheets.plantfile import expressions
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.expressions import is_law
from steamfit.flowsheets.plantfile.schema import PlantFile, Setting
from steamfit.flowsheets.plantwide import returned_oxygen, shaft_powers
from steamfit.flowsheets.topology import Connection, Part
from steamfit.flowsheets.units import STANDARD_ATMOSPHERE, Unit, split_quantity, to_si, unit
from steamfit.solvers.errors import InputError, listing, nearest

_FUNCTIONS = {"exp": pyo.exp, "log": pyo.log, "sqrt": pyo.sqrt}
ATMOSPHERE = "atmosphere"
COST, POWER_PRICE = "operating_cost", "power"


@dataclass
class Named:
    """A Pyomo variable or expression in SI units, and the unit in which users see it."""

    expression: Any
    unit: Unit
    role: str = "variable"  # as for a block's quantities; or `stream` for one that is not reported
    kind: str = ""
    possible: tuple[float | None, float | None] | None = None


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
        self.parts: dict[str, Part] = {}
        self.shares: dict[str, str] = {}  # the relative flow that goes with each rated one
        self.factors: dict[str, str] = {}  # the factor on each coefficient that a table gives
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
        from steamfit.flowsheets.connections import lay_out, part_of
        from steamfit.flowsheets.indicators import indicators, total

        self.blocks, self.connections = lay_out(self.model, self.file, self.document, own_types)
        self.parts = {owner: part_of(block) for owner, block in self.blocks.items()}
        blocks = list(self.blocks.values())
        for name, (expression, unit_name) in indicators(blocks).items():
            if name not in self.file.variables and name not in self.file.parameters:
                self.names[name] = Named(expression, unit(unit_name), "result")
                self.indicators.append(name)
        for owner, block in self.blocks.items():
            self._add_declared(owner, block)
            for port, record in block.ports.items():
                for name, unit_name in list(record.stream.UNITS.items())[: record.stream.REPORTED]:
                    role = "stream" if record.is_inlet else "result"
                    self.names[f"{owner}.{port}.{name}"] = Named(getattr(record.stream, name), unit(unit_name), role)
            self._add_constants(owner, block)
            self.derivatives |= {f"{owner}.{name}": pair for name, pair in block.derivatives.items()}
            self.expectations |= {f"In {owner}, {words}.": margin for words, margin in block.expectations.items()}
        self.closure = {ledger: total(blocks, ledger) for ledger in ("mass_in", "energy_in")}
        for tie in shaft_powers(self.blocks, self.parts, self.document):
            self._equate(*tie)
        for tie in returned_oxygen(self.blocks, self.parts, self.connections):
            self._equate(*tie)
        self._add_prices()

    def _add_declared(self, owner: str, block: Any) -> None:
        for name, item in block.declared.items():
            named = Named(item.expression, item.unit, item.role, item.kind, item.possible)
            self.names.setdefault(f"{owner}.{name}", named)
        self.shares |= {f"{owner}.{rated}": f"{owner}.{share}" for rated, share in block.shares.items()}
        self.equation_names |= {id(law): f"{owner}: {name}" for name, law in block.law.items()}

    def _add_prices(self) -> None:
        """The fuel of each block that burns any, less what the net power sells for."""
        if not self.file.prices:
            return
        amounts = {POWER_PRICE: -self.names["net_power"].expression} if "net_power" in self.names else {}
        for owner, block in self.blocks.items():
            if heat := block.accounts["fuel_heat"] or block.accounts["outside_heat"]:
                amounts[owner] = sum(heat)
        per_energy, cost = replace(unit("1/MWh"), name="per MWh"), 0
        for key, written in self.file.prices.items():
            with self.document.at("prices", key):
                if key not in amounts:
                    raise InputError(f"a price is for 'power', or for a block that burns fuel.{nearest(key, amounts)}")
                price = self._new_variable(f"price.{key}", self.to_si(written, per_energy))
                self.names[f"price.{key}"] = Named(price, per_energy, "coefficient", kind="price")
                cost += price * amounts[key]
        burners = [owner for owner, block in self.blocks.items() if block.accounts["fuel_heat"]]
        if unpriced := [owner for owner in burners if owner not in self.file.prices]:
            raise InputError(f"{self.document.where('prices')}: the fuel of {listing(unpriced)} has no price.")
        self.names[COST] = Named(cost, replace(unit("1/h"), name="per h"), "result")
        self.indicators.append(COST)

    def _add_constants(self, owner: str, block: Any) -> None:
        """What a block fixes in Pyomo's own way, as a fixed Var or a mutable Param, is a coefficient like any other."""
        known = {id(named.expression): named for named in self.names.values()}
        for item in block.component_data_objects((pyo.Var, pyo.Param)):
            if hasattr(item, "is_constant") and item.is_fixed() and not item.is_constant():
                if id(item) in known:
                    known[id(item)].role = "internal" if known[id(item)].role == "internal" else "coefficient"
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
                    if setting.points:
                        self._add_table(owner, name, setting)
                    elif is_law(setting.value):
                        self._equate(f"{owner}: {name}", named.expression, named.unit.to_si(self.parse(setting.value)))

    def _add_table(self, owner: str, name: str, setting: Setting) -> None:
        """A factor on the whole curve stands for the coefficient in a fit or a diagnosis."""
        from steamfit.flowsheets.curves import curve, within

        named, text, factor = self.names[f"{owner}.{name}"], str(setting.against), f"{owner}.{name}_factor"
        against = self.find(text) if expressions.DOTTED_NAME.fullmatch(text) else Named(self.parse(text), Unit())
        if isinstance(against.expression, float):
            raise InputError("a table must be against a quantity of the plant.")
        points = [(self.to_si(x, against.unit), self.to_si(y, named.unit)) for x, y in setting.points]
        self.names[factor] = Named(self._new_variable(factor, 1.0), Unit(), "coefficient")
        self.factors[f"{owner}.{name}"] = factor
        value = curve(against.expression, points)
        self._equate(f"{owner}: {name}", named.expression, self.names[factor].expression * value)
        self.expectations[f"In {owner}, {text} lies beyond the table of {name}."] = within(against.expression, points)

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
        if rest == ["relative_flow"] and "inlet" in block.ports:
            block.relative("flow", block.ports["inlet"].stream.m)
            self._add_declared(owner, block)
            return self.names[name]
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


def _written_unit(written: str | None) -> str:
    return (split_quantity(written or "0") or (0, ""))[1]
