"""The base of every block: an IDAES unit model whose `equations` method states its laws in SI units."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from idaes.core import ProcessBlock, UnitModelBlockData
from pyomo.common.config import ConfigValue
from pyomo.core.expr import EqualityExpression
from pyomo.environ import Any as AnyIndex
from pyomo.environ import Constraint, Var
from pyomo.network import Port

from steamfit.flowsheets.equipment.smooth import either
from steamfit.flowsheets.equipment.streams import Gas, Heat, Shaft, Stream, Water
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.topology import NO_FLOW
from steamfit.flowsheets.units import Unit, unit
from steamfit.solvers.errors import InputError, nearest

Bounds = tuple[float | None, float | None]
POSITIVE: Bounds = 0, None
TEMPERATURE_DIFFERENCE, PRESSURE_DIFFERENCE = "delta_degC", "delta_bar"
FRACTION: Bounds = 0, 1
EFFICIENCY: Bounds = 0.01, 1
LEDGERS = (
    *("mass_in", "energy_in", "turbine_power", "gross_power", "auxiliary_power"),
    *("heat_to_steam", "fuel_heat", "outside_heat", "useful_heat"),
)

# Enthalpies that are liquid, and superheated, at every pressure that a plant sees.
START_ENTHALPY = {"liquid": 100e3, "steam": 3200e3}


@dataclass
class PortRecord:
    stream: Stream
    is_inlet: bool
    fluid: str


@dataclass
class Declared:
    """A quantity of a block. `role` is variable, result, coefficient, sized (one with no default), or internal."""

    expression: Any
    unit: Unit
    role: str
    kind: str = ""  # of a coefficient: see `Equipment.coefficient`
    possible: Bounds | None = None  # in SI units, where physics allows more than the bounds do


class Equipment(UnitModelBlockData):
    """Subclass this and write `equations`. Defaults, guesses and bounds are in the unit declared beside them."""

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("connected", ConfigValue(default=(), description="The ports in use, once for each connection"))
    CONFIG.declare("given", ConfigValue(default=(), description="The names for which the plant gives a value"))
    CONFIG.declare("held", ConfigValue(default=(), description="Those of them that it gives in every condition"))
    CONFIG.declare("checked", ConfigValue(default=(), description="Outlets that lead into a non-return valve"))
    CONFIG.declare("dry", ConfigValue(default=False, description="Whether what enters is sure to be dry steam"))

    #: What the block is, for whatever treats a kind alike: "turbine", "generator", "condenser", "line" and so on.
    KIND: ClassVar[str] = ""
    #: Quantities that a plant usually gives for this block. They are suggested when an input is missing.
    USUALLY_GIVEN: ClassVar[tuple[str, ...]] = ()
    #: For each coefficient, the quantities that usually size it. They are suggested for `design`.
    DESIGN_FIGURES: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    #: Its own quantities that are zero when nothing flows through it.
    ZERO_WHEN_STOPPED: ClassVar[tuple[str, ...]] = ()
    #: In a chain of connections, NAME.gas stands for `gas_inlet` or `gas_outlet`, and so on for each of these.
    SIDES: ClassVar[tuple[str, ...]] = ("gas", "cooling")
    #: Inlets at which it has a non-return valve.
    CHECK_VALVES: ClassVar[tuple[str, ...]] = ()
    #: How this block can go wrong.
    FAULTS: ClassVar[tuple[Degradation | Leak, ...]] = ()

    @classmethod
    def block(cls, **config: Any) -> Any:
        """A Pyomo component of this type, for a flowsheet that has `steam_properties` and `gas_properties`.

        Args:
            **config: The block's options: `connected` lists the ports in use, and `given` the coefficients.
        """
        container = type(cls.__name__, (ProcessBlock,), {"_ComponentDataClass": cls, "__module__": cls.__module__})
        return container(rule=lambda block: block.build(), **config)

    @classmethod
    def brings_argon(cls, given: tuple[str, ...]) -> bool:
        """Whether a plant that gives these names for the block needs argon as a species of its own.

        Args:
            given: The names, without the block's own.
        """
        return False

    def suited_defaults(self, value_of: Callable[[str], float]) -> dict[str, float]:
        """Defaults that depend on other coefficients, by name and in SI units.

        Args:
            value_of: Gives a coefficient's value from its name.
        """
        return {}

    def equations(self) -> None:
        """Declare the block's ports and quantities, and state its laws."""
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
        self.passages: list[tuple[Stream, Stream]] = []
        self.shares: dict[str, str] = {}
        self.switches: dict[str, tuple[str, str | None]] = {}
        self.banking: str | None = None
        self.check_valves: dict[str, str] = {}
        self.law = Constraint(AnyIndex)
        self.equations()

    # Ports. A fluid is water (liquid or steam, where that is known), gas, heat or shaft.

    def inlet_port(self, name: str = "inlet", fluid: str = "water") -> Any:
        """A stream that enters.

        Args:
            name: The port's name in plant files.
            fluid: water, gas, heat or shaft. To say liquid or steam in the place of water only sets the start value.
        """
        return self._port(name, fluid, is_inlet=True)

    def outlet_port(self, name: str = "outlet", fluid: str = "water") -> Any:
        """A stream that leaves.

        Args:
            name: The port's name in plant files.
            fluid: As for `inlet_port`.
        """
        return self._port(name, fluid, is_inlet=False)

    def inlet_ports(self, name: str, fluid: str = "water", at_least: int = 0) -> list[Any]:
        """A port for each connection made to `name`: `name`, `name2`, `name3`...

        Args:
            name: The port's name in plant files.
            fluid: As for `inlet_port`.
            at_least: The number of connections that must be made.
        """
        return [self._port(numbered, fluid, is_inlet=True) for numbered in self._numbered(name, at_least)]

    def outlet_ports(self, name: str, fluid: str = "water", at_least: int = 0) -> list[Any]:
        """A port for each connection made from `name`.

        Args:
            name: The port's name in plant files.
            fluid: As for `inlet_port`.
            at_least: The number of connections that must be made.
        """
        return [self._port(numbered, fluid, is_inlet=False) for numbered in self._numbered(name, at_least)]

    def connected(self, *names: str) -> bool:
        """Whether any of these optional ports is in use.

        Args:
            *names: The ports' names.
        """
        self.possible_ports.update(names)
        return any(name in self.config.connected for name in names)

    def _numbered(self, name: str, at_least: int) -> list[str]:
        self.possible_ports.add(name)
        return [numbered_port(name, k) for k in range(max(self.config.connected.count(name), at_least))]

    def _port(self, name: str, fluid: str, is_inlet: bool) -> Stream:
        stream: Stream
        if fluid in ("heat", "shaft"):
            kind = Heat if fluid == "heat" else Shaft
            powers = Var(list(kind.UNITS), initialize=1e7, bounds=POSITIVE if fluid == "heat" else None)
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
        """The Pyomo port, for an arc.

        Args:
            name: The port's name.
        """
        return self.component(f"{name}_port" if self.ports[name].fluid in ("heat", "shaft") else name)

    # Quantities

    def variable(self, name: str, unit: str = "", guess: float = 1.0, bounds: Bounds = (None, None)) -> Any:
        """An unknown of each condition.

        Args:
            name: Its name in the block.
            unit: The unit in which users see it, and of `guess` and `bounds`.
            guess: Its start value.
            bounds: Its lowest and highest value, with None for an open end.
        """
        return self._declare(name, unit, guess, bounds, "variable")

    def coefficient(
        self,
        name: str,
        default: float,
        unit: str = "",
        bounds: Bounds = POSITIVE,
        kind: str = "",
        possible: Bounds | None = None,
    ) -> Any:
        """A constant that the plant file may set, make depend on load, or have identified.

        Args:
            name: Its name in the block.
            default: Its value unless the plant file gives one.
            unit: The unit in which users see it, and of `default` and the bounds.
            bounds: The range that a fit keeps to.
            kind: Keeps advice sensible: an "exponent" is itself a law of load, and a "switch" is set and not fitted.
            possible: The wider range that physics allows, which a plant file may use.
        """
        variable = self._declare(name, unit, default, bounds, "coefficient")
        self.declared[name].kind = kind
        if possible:
            low, high = (None if end is None else _unit(unit).to_si(end) for end in possible)
            self.declared[name].possible = low, high
        return variable

    def sized(self, name: str, unit: str = "", guess: float = 1.0, bounds: Bounds = POSITIVE) -> Any:
        """A coefficient with no default: unless the plant file gives it, the design run works it out.

        Args:
            name: Its name in the block.
            unit: The unit in which users see it, and of `guess` and `bounds`.
            guess: Its start value.
            bounds: Its lowest and highest value, with None for an open end.
        """
        return self._declare(name, unit, guess, bounds, "sized")

    def result(self, name: str, expression: Any, unit: str = "") -> Any:
        """Give an expression a name, so that it is reported and can be measured or specified.

        Args:
            name: Its name in the block.
            expression: Its value in SI units.
            unit: The unit in which users see it.
        """
        self.declared[name] = Declared(expression, _unit(unit), "result")
        return expression

    def given(self, name: str) -> bool:
        """Whether the plant gives this coefficient, for parts of a model that exist only then.

        Args:
            name: The coefficient's name.
        """
        self.possible_names.add(name)
        return name in self.config.given

    def held(self, *names: str) -> bool:
        """Whether the plant gives any of these in every condition, and not only as a design figure.

        Args:
            *names: Names in the block, such as "ttd" or "outlet.T".
        """
        return any(name in self.config.held for name in names)

    def relative(self, name: str, quantity: Any, unit: str = "kg/s", guess: float = 100.0) -> Any:
        """`quantity` as a share of its value in the design run, which is the coefficient `rated_<name>`.

        Args:
            name: The share is reported as `relative_<name>`.
            quantity: An expression in SI units.
            unit: The unit in which users see the rated value, and of `guess`.
            guess: The rated value's start.
        """
        if f"relative_{name}" not in self.declared:
            share = self.variable(f"relative_{name}")
            self.equation(f"relative {name}", quantity == share * self.sized(f"rated_{name}", unit, guess))
            self.declared[f"rated_{name}"].kind = "rated"
            self.shares[f"rated_{name}"] = f"relative_{name}"
        return self.declared[f"relative_{name}"].expression

    def der(self, variable: Any) -> Any:
        """The rate of change per second of a variable declared here. It is zero at steady state.

        Args:
            variable: What `variable` returned.
        """
        name = next((own for own, item in self.declared.items() if item.expression is variable), variable.local_name)
        if name not in self.derivatives:
            self.add_component(f"der_{name}", Var(initialize=0.0))
            self.derivatives[name] = variable, self.component(f"der_{name}")
        return self.derivatives[name][1]

    # Valves that the flow diagram leaves out

    def switch(self, flow: str, stop: str | None = None, name: str = "in_service") -> None:
        """Let the block be taken out of service, which stops a flow.

        Args:
            flow: The flow's name in the block, such as "inlet.m".
            stop: An `internal` quantity that frees the flow, if the block's own law would otherwise decide it.
            name: The switch's name. It is 1 in service and 0 out of it.
        """
        self.internal(name, value=1.0)
        self.switches[name] = flow, stop

    def check_valve(self, port: str) -> Any:
        """The pressure that a non-return valve holds back. It is zero until the flow would reverse.

        Args:
            port: The port whose flow it guards.
        """
        self.check_valves[f"{port}.back_pressure"] = f"{port}.m"
        return self.internal(f"{port}.back_pressure", "bar")

    def banked(self, unit: str = "MW") -> Any:
        """A term that frees the law by which this block decides a furnace's fuel, so that the fire can go out.

        Args:
            unit: That of the law's terms.
        """
        self.banking = "banked"
        return self.internal(self.banking, unit)

    def internal(self, name: str, unit: str = "", value: float = 0.0) -> Any:
        """A constant that only a switch or a non-return valve releases.

        Args:
            name: Its name in the block.
            unit: The unit of `value`.
            value: Its value while all is in service and open.
        """
        variable = self._declare(name, unit, value, (None, None), "internal")
        variable.fix()
        return variable

    def _declare(self, name: str, unit_name: str, value: float, bounds: Bounds, role: str) -> Any:
        if name in self.declared or self.component(name) is not None:
            raise InputError(f"the name '{name}' is already in use in {type(self).__name__}.")
        own = _unit(unit_name)
        variable = Var(initialize=own.to_si(value), bounds=[None if b is None else own.to_si(b) for b in bounds])
        # A quantity may bear the name of one of the block's methods, as `held` or `switch`.
        self.add_component(f"{name}_" if hasattr(self, name) else name.replace(".", "_"), variable)
        self.declared[name] = Declared(variable, own, role)
        return variable

    # Laws

    def equation(self, name: str, relation: Any) -> None:
        """State a law.

        Args:
            name: What messages call it.
            relation: `left == right`, in SI units.
        """
        if name in self.law or not isinstance(relation, EqualityExpression):
            raise InputError(f"equation '{name}' of {type(self).__name__} needs a name of its own and the form a == b.")
        self.law[name] = relation

    def expect(self, margin: Any, otherwise: str, flow: Any = None) -> None:
        """Warn of a result that solves the equations, but that no real plant would give.

        Args:
            margin: An expression that is negative in such a result.
            otherwise: The words of the warning.
            flow: Nothing is said while this flow is zero.
        """
        self.expectations[otherwise] = margin if flow is None else either(flow >= NO_FLOW, margin, 1)

    def account(self, ledger: str, amount: Any) -> None:
        """Add to a plant total.

        Args:
            ledger: `mass_in` and `energy_in` are what crosses the plant's boundary, and serve to check that it
                balances. The indicators are made of `turbine_power`, `gross_power`, `auxiliary_power`,
                `heat_to_steam`, `fuel_heat`, `outside_heat` (brought in by anything but fuel) and `useful_heat`.
            amount: An expression in SI units.
        """
        if ledger not in LEDGERS:
            raise InputError(f"{type(self).__name__} adds to '{ledger}', which is no ledger.{nearest(ledger, LEDGERS)}")
        self.accounts[ledger].append(amount)


def numbered_port(name: str, count_before: int) -> str:
    return f"{name}{count_before + 1}" if count_before else name


def _unit(name: str) -> Unit:
    differences = {TEMPERATURE_DIFFERENCE: "K", PRESSURE_DIFFERENCE: "bar"}
    return unit(differences[name]).as_difference() if name in differences else unit(name)
