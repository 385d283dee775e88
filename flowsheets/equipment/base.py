"""The base of every block: an IDAES unit model whose `equations` method states its laws in SI units."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, ClassVar

from idaes.core import ProcessBlock, UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.core.expr import EqualityExpression
from pyomo.environ import Any as AnyIndex
from pyomo.environ import Constraint, Var
from pyomo.network import Port

from steamfit.flowsheets.equipment.streams import Gas, Heat, Shaft, Stream, Water
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.units import Unit, unit
from steamfit.solvers.errors import InputError, nearest

Bounds = tuple[float | None, float | None]
POSITIVE: Bounds = 0, None
TEMPERATURE_DIFFERENCE, PRESSURE_DIFFERENCE = "delta_degC", "delta_bar"
LEDGERS = "mass_in", "energy_in", "turbine_power", "gross_power", "auxiliary_power", "heat_to_steam", "fuel_heat"

# Enthalpies that are liquid, and superheated, at every pressure that a plant sees.
START_ENTHALPY = {"liquid": 100e3, "steam": 3200e3}


@dataclass
class PortRecord:
    stream: Stream
    is_inlet: bool
    fluid: str


@dataclass
class Declared:
    """A quantity of a block. `role` is variable, result, coefficient, or sized (a coefficient with no default)."""

    expression: Any
    unit: Unit
    role: str
    in_design: float | None = None  # the value that it takes in the design run
    kind: str = ""  # of a coefficient: see `Equipment.coefficient`


class Equipment(UnitModelBlockData):
    """Subclass this and write `equations`. Defaults, guesses and bounds are in the unit declared beside them."""

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("connected", ConfigValue(default=(), description="The ports in use, once for each connection"))
    CONFIG.declare("given", ConfigValue(default=(), description="The names for which the plant gives a value"))

    #: Quantities that a plant usually gives for this block. They are suggested when an input is missing.
    USUALLY_GIVEN: ClassVar[tuple[str, ...]] = ()
    #: How this block can go wrong.
    FAULTS: ClassVar[tuple[Degradation | Leak, ...]] = ()

    @classmethod
    def block(cls, **config: Any) -> Any:
        """A Pyomo component of this type, for a flowsheet that has `steam_properties` and `gas_properties`."""
        container = type(cls.__name__, (ProcessBlock,), {"_ComponentDataClass": cls, "__module__": cls.__module__})
        return container(rule=lambda block: block.build(), **config)

    def equations(self) -> None:
        raise InputError(f"{type(self).__name__} must define the method equations().")

    def build(self) -> None:
        super().build()
        self.ports: dict[str, PortRecord] = {}
        self.possible_ports: set[str] = set()
        self.declared: dict[str, Declared] = {}
        self.possible_names: set[str] = set()
        self.derivatives: dict[str, tuple[Any, Any]] = {}
        self.accounts: dict[str, list[Any]] = defaultdict(list)
        self.expectations: dict[str, Any] = {}
        self.law = Constraint(AnyIndex)
        self.equations()

    # Ports. A fluid is water (liquid or steam, where that is known), gas, heat or shaft.

    def inlet_port(self, name: str = "inlet", fluid: str = "water") -> Any:
        return self._port(name, fluid, is_inlet=True)

    def outlet_port(self, name: str = "outlet", fluid: str = "water") -> Any:
        return self._port(name, fluid, is_inlet=False)

    def inlet_ports(self, name: str, fluid: str = "water", at_least: int = 0) -> list[Any]:
        """A port for each connection made to `name`: `name`, `name2`, `name3`..."""
        return [self._port(numbered, fluid, is_inlet=True) for numbered in self._numbered(name, at_least)]

    def outlet_ports(self, name: str, fluid: str = "water", at_least: int = 0) -> list[Any]:
        return [self._port(numbered, fluid, is_inlet=False) for numbered in self._numbered(name, at_least)]

    def connected(self, *names: str) -> bool:
        """Whether any of these optional ports is in use."""
        self.possible_ports.update(names)
        return any(name in self.config.connected for name in names)

    def _numbered(self, name: str, at_least: int) -> list[str]:
        self.possible_ports.add(name)
        return [numbered_port(name, k) for k in range(max(self.config.connected.count(name), at_least))]

    def _port(self, name: str, fluid: str, is_inlet: bool) -> Stream:
        stream: Stream
        if fluid in ("heat", "shaft"):
            kind = Heat if fluid == "heat" else Shaft
            powers = Var(list(kind.UNITS), initialize=1e7, bounds=POSITIVE)
            self.add_component(f"{name}_state", powers)
            self.add_component(f"{name}_port", Port(initialize={"power": powers}))
            stream = kind(powers)
        elif fluid in ("water", "gas", *START_ENTHALPY):
            flowsheet = self.flowsheet()
            package = flowsheet.gas_properties if fluid == "gas" else flowsheet.steam_properties
            states = package.build_state_block(flowsheet.time, defined_state=is_inlet)
            self.add_component(f"{name}_state", states)
            self.add_port(name, states)
            stream = (Gas if fluid == "gas" else Water)(states[flowsheet.time.first()])
        else:
            raise InputError(f"port {name}: the fluid must be water, liquid, steam, gas, heat or shaft, not '{fluid}'.")
        self.ports[name] = PortRecord(stream, is_inlet, fluid)
        return stream

    def pyomo_port(self, name: str) -> Any:
        return self.component(f"{name}_port" if self.ports[name].fluid in ("heat", "shaft") else name)

    # Quantities

    def variable(self, name: str, unit: str = "", guess: float = 1.0, bounds: Bounds = (None, None)) -> Any:
        """An unknown of each condition."""
        return self._declare(name, unit, guess, bounds, "variable")

    def coefficient(self, name: str, default: float, unit: str = "", bounds: Bounds = POSITIVE, kind: str = "") -> Any:
        """A constant that the plant file may set, make depend on load, or have identified.

        Its `kind` keeps advice sensible: an "exponent" is itself a law of load, and a "switch" is on or off.
        """
        variable = self._declare(name, unit, default, bounds, "coefficient")
        self.declared[name].kind = kind
        return variable

    def sized(self, name: str, unit: str = "", guess: float = 1.0, bounds: Bounds = POSITIVE) -> Any:
        """A coefficient with no default: unless the plant file gives it, the design run works it out."""
        return self._declare(name, unit, guess, bounds, "sized")

    def result(self, name: str, expression: Any, unit: str = "") -> Any:
        """Give an expression a name, so that it is reported and can be measured or specified."""
        self.declared[name] = Declared(expression, _unit(unit), "result")
        return expression

    def given(self, name: str) -> bool:
        """Whether the plant gives this coefficient, for parts of a model that exist only then."""
        self.possible_names.add(name)
        return name in self.config.given

    def relative(self, name: str, quantity: Any, unit: str = "kg/s", guess: float = 100.0) -> Any:
        """`quantity` as a share of its value in the design run, which is the coefficient `rated_<name>`."""
        if f"relative_{name}" not in self.declared:
            share = self.variable(f"relative_{name}")
            self.declared[f"relative_{name}"].in_design = 1.0
            self.equation(f"relative {name}", quantity == share * self.sized(f"rated_{name}", unit, guess))
            self.declared[f"rated_{name}"].kind = "rated"
        return self.declared[f"relative_{name}"].expression

    def der(self, variable: Any) -> Any:
        """The rate of change per second of a variable declared here. It is zero at steady state."""
        name = variable.local_name
        if name not in self.derivatives:
            self.add_component(f"der_{name}", Var(initialize=0.0))
            self.derivatives[name] = variable, self.component(f"der_{name}")
        return self.derivatives[name][1]

    def _declare(self, name: str, unit_name: str, value: float, bounds: Bounds, role: str) -> Any:
        if hasattr(self, name):
            raise InputError(f"the name '{name}' is already in use in {type(self).__name__}.")
        own = _unit(unit_name)
        variable = Var(initialize=own.to_si(value), bounds=[None if b is None else own.to_si(b) for b in bounds])
        self.add_component(name, variable)
        self.declared[name] = Declared(variable, own, role)
        return variable

    # Laws

    def equation(self, name: str, relation: Any) -> None:
        if name in self.law or not isinstance(relation, EqualityExpression):
            raise InputError(f"equation '{name}' of {type(self).__name__} needs a name of its own and the form a == b.")
        self.law[name] = relation

    def expect(self, margin: Any, otherwise: str) -> None:
        """A result in which `margin` is negative solves the equations, but no real plant would do it. It is told so."""
        self.expectations[otherwise] = margin

    def account(self, ledger: str, amount: Any) -> None:
        """Add to a plant total.

        `mass_in` and `energy_in` are what crosses the plant's boundary, and serve to check that it balances.
        `turbine_power`, `gross_power`, `auxiliary_power`, `heat_to_steam` and `fuel_heat` make the indicators.
        """
        if ledger not in LEDGERS:
            raise InputError(f"{type(self).__name__} adds to '{ledger}', which is no ledger.{nearest(ledger, LEDGERS)}")
        self.accounts[ledger].append(amount)


def numbered_port(name: str, count_before: int) -> str:
    return f"{name}{count_before + 1}" if count_before else name


def _unit(name: str) -> Unit:
    differences = {TEMPERATURE_DIFFERENCE: "K", PRESSURE_DIFFERENCE: "bar"}
    return unit(differences[name]).as_difference() if name in differences else unit(name)
