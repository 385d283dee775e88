"""Boundaries of the water side, and what carries water and steam between the large equipment."""

from typing import Any

from pyomo.environ import exp, sqrt

from steamfit.flowsheets.equipment.base import EFFICIENCY, FRACTION, POSITIVE, PRESSURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import (
    energy,
    isentropic_enthalpy,
    mass,
    mixing,
    passage,
    same_flow,
    tapped,
    throttled,
)
from steamfit.flowsheets.equipment.smooth import clipped, larger, power, ratio, smaller
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.properties.if97 import CRITICAL_TEMPERATURE

GRAVITY = 9.80665
_CRITICAL_PRESSURE = 22.064e6
# Wagner and Pruss's equation for the vapour pressure, as pairs of coefficient and exponent.
_WAGNER = (-7.85951783, 1), (1.84408259, 1.5), (-11.7866497, 3), (22.6807411, 3.5), (-15.9618719, 4), (1.80122502, 7.5)


class Source(Equipment):
    """Water or steam enters the plant."""

    KIND = "source"
    USUALLY_GIVEN = "m", "p", "T"

    def equations(self) -> None:
        outlet = self.outlet_port()
        for name in ("m", "p", "T", "h"):
            self.result(name, getattr(outlet, name), outlet.UNITS[name])
        self.account("mass_in", outlet.m)
        self.account("energy_in", outlet.H)
        self.switch("outlet.m")


class Sink(Equipment):
    """Water or steam leaves the plant."""

    KIND = "sink"
    USUALLY_GIVEN = "m", "p"

    def equations(self) -> None:
        inlet = self.inlet_port()
        for name in ("m", "p", "T", "h"):
            self.result(name, getattr(inlet, name), inlet.UNITS[name])
        self.account("mass_in", -inlet.m)
        self.account("energy_in", -inlet.H)
        self.switch("inlet.m")


class Pipe(Equipment):
    """Loses pressure to friction and to height, and heat to its surroundings."""

    KIND = "line"

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        enthalpy_loss = self.coefficient("enthalpy_loss", 0, "kJ/kg")
        height = self.coefficient("height", 0, "m", (None, None))

        passage(self, inlet, outlet, lift=GRAVITY * height / inlet.v + self.internal("stop_valve", "bar"))
        self.equation("energy balance", outlet.h == inlet.h - enthalpy_loss - GRAVITY * height)
        self.account("energy_in", -inlet.m * (enthalpy_loss + GRAVITY * height))
        self.switch("inlet.m", stop="stop_valve")


class Valve(Equipment):
    """Throttles to whatever the plant asks for. Given a `flow_area`, it reports how far open it must be."""

    KIND = "line"
    USUALLY_GIVEN = "outlet.p", "opening"
    DESIGN_FIGURES = {"flow_area": ("opening", "inlet.m")}
    ZERO_WHEN_STOPPED = ("opening",)
    FAULTS = (Degradation("erosion or deposits", "flow_area", 0.1, either_way=True, odds=0.5),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        drop = self.variable("pressure_drop", PRESSURE_DIFFERENCE, 1.0, POSITIVE)
        self.result("pressure_ratio", outlet.p / inlet.p)

        same_flow(self, inlet, outlet)
        self.equation("energy balance", outlet.h == inlet.h)
        self.equation("pressure drop", outlet.p == inlet.p - drop)
        if self.given("flow_area"):
            area, opening = self.sized("flow_area", "m2", 0.01), self.variable("opening", "", 0.5, (0, 1))
            self.equation("flow law", inlet.m == area * opening * self.mass_flux(inlet, drop))
        self.switch("inlet.m")

    def mass_flux(self, inlet: Water, drop: Any) -> Any:
        """As in IEC 60534: steam expands and chokes, and water chokes where it flashes. Wet steam lies between."""
        of_steam = self.coefficient("choked_drop_ratio", 0.65, bounds=(0.1, 1), possible=FRACTION)
        recovery = self.coefficient("recovery_factor", 0.9, bounds=(0.4, 1), possible=FRACTION)
        p_vapour = smaller(vapour_pressure(inlet.T), inlet.p)
        of_water = recovery**2 * (1 - (0.96 - 0.28 * sqrt(p_vapour / _CRITICAL_PRESSURE)) * p_vapour / inlet.p)
        void = larger(1 - clipped(1 - inlet.x, 0, 1) * water.liquid_volume(inlet.p) / inlet.v, 0)
        choked = void * of_steam + (1 - void) * of_water
        x = smaller(drop / inlet.p, choked)
        return (1 - void * x / (3 * choked)) * sqrt(2 * inlet.p / inlet.v) * power(x, 0.5, 1e-6)


def vapour_pressure(T: Any) -> Any:
    distance = larger(1 - T / CRITICAL_TEMPERATURE, 1e-6)
    return _CRITICAL_PRESSURE * exp(sum(a * distance**n for a, n in _WAGNER) / (1 - distance))


class Mixer(Equipment):
    """Joins streams at the pressure of the first. The others are throttled to it."""

    KIND = "mixer"

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", at_least=1), self.outlet_port()

        mixing(self, inlets, [outlet])
        self.equation("pressure", outlet.p == inlets[0].p)
        throttled(self, "inlet", inlets, outlet.p)


class Header(Equipment):
    """Any number of streams enter and leave, all at its pressure `p`. Those that leave are fully mixed."""

    KIND = "header"
    USUALLY_GIVEN = ("p",)

    def equations(self) -> None:
        inlets, outlets = self.inlet_ports("inlet", at_least=1), self.outlet_ports("outlet", at_least=1)
        for name in ("p", "T", "h"):
            self.result(name, getattr(outlets[0], name), Water.UNITS[name])
        self.result("m", mass(inlets), "kg/s")

        mixing(self, inlets, outlets)
        for number, inlet in enumerate(inlets, start=1):
            self.equation(f"inlet {number} pressure", inlet.p == outlets[0].p)
        for number, outlet in enumerate(outlets[1:], start=2):
            tapped(self, f"outlet {number}", outlet, outlets[0])


class Splitter(Equipment):
    """Divides a stream. What lies downstream, or an input, decides each branch's flow."""

    KIND = "splitter"
    USUALLY_GIVEN = ("share2",)

    def equations(self) -> None:
        inlet, outlets = self.inlet_port(), self.outlet_ports("outlet", at_least=1)

        self.equation("mass balance", inlet.m == mass(outlets))
        for number, outlet in enumerate(outlets, start=1):
            tapped(self, f"outlet {number}", outlet, inlet)
            if number > 1:
                self.result(f"share{number}", ratio(outlet.m, inlet.m))


class Pump(Equipment):
    """Gives the head that its circuit needs. A motor drives it, unless its `shaft` is connected to a turbine."""

    KIND = "pump"
    USUALLY_GIVEN = ("pressure_rise",)
    ZERO_WHEN_STOPPED = ("power",)
    FAULTS = (Degradation("losses", "efficiency", -0.08),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="liquid")
        efficiency = self.coefficient("efficiency", 0.8, bounds=(0.3, 0.95), possible=EFFICIENCY)
        rise = self.variable("pressure_rise", PRESSURE_DIFFERENCE, 10, POSITIVE)
        speed = self.speed_on_curve(inlet, rise)
        if self.given("efficiency_droop"):
            droop = self.coefficient("efficiency_droop", 0.5, bounds=(0, 1))
            efficiency = efficiency * (1 - droop * (self.relative("flow", inlet.m) / speed - 1) ** 2)

        same_flow(self, inlet, outlet)
        ideal = isentropic_enthalpy(self, inlet, outlet, guess=100)
        self.equation("efficiency", efficiency * (outlet.h - inlet.h) == ideal - inlet.h)
        self.equation("pressure rise", outlet.p == inlet.p + rise)
        work = self.result("power", inlet.m * (outlet.h - inlet.h), "MW")
        self.expect(1e-4 - inlet.x, "what enters is flashing water or steam", inlet.m)
        if self.connected("shaft"):
            self.equation("drive", self.inlet_port("shaft", "shaft").power == work)
        else:
            motor = self.coefficient("motor_efficiency", 1.0, bounds=(0.5, 1), possible=EFFICIENCY)
            self.account("auxiliary_power", work / motor)
            self.account("energy_in", work)

    def speed_on_curve(self, inlet: Water, rise: Any) -> Any:
        """As a share of the rated speed. A pump without a curve is taken to run at that."""
        if not self.given("shutoff_ratio"):
            self.switch("inlet.m")
            return 1
        shutoff = self.coefficient("shutoff_ratio", 1.25, bounds=(1, 3), possible=(1, None))
        speed = self.variable("speed", bounds=POSITIVE)
        flow, head = self.relative("flow", inlet.m), self.relative("pressure_rise", rise, PRESSURE_DIFFERENCE, 10)
        self.equation("pump curve", head + self.internal("stop_valve") == shutoff * speed**2 - (shutoff - 1) * flow**2)
        self.switch("inlet.m", stop="stop_valve")
        return sqrt(speed**2 + 1e-12)


class Tank(Equipment):
    """Holds well-mixed liquid, at the pressure of its inlet."""

    KIND = "tank"
    USUALLY_GIVEN = ("level",)

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "liquid", at_least=1), self.outlet_port(fluid="liquid")
        area, level = self.sized("area", "m2", 10), self.variable("level", "m", 1.0, POSITIVE)
        M, U = self.variable("stored_mass", "kg", 1e4), self.variable("stored_energy", "MJ", 1e3)

        self.equation("stored mass", M * outlet.v == area * level)
        self.equation("stored energy", M * outlet.h == U)
        self.equation("mass balance", mass(inlets) - outlet.m == self.der(M))
        self.equation("energy balance", energy(inlets) - outlet.H == self.der(U))
        self.equation("pressure", outlet.p == inlets[0].p)
        throttled(self, "inlet", inlets, outlet.p)
        self.account("mass_in", -self.der(M))
        self.account("energy_in", -self.der(U))
