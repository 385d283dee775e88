"""Boundaries of the water side, and what carries water and steam between the large equipment."""

from steamfit.flowsheets.equipment.base import POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import (
    energy,
    isentropic_enthalpy,
    mass,
    passage,
    power,
    same_flow,
    tapped,
    throttled,
)
from steamfit.flowsheets.faults import Degradation

GRAVITY = 9.80665


class Source(Equipment):
    """Water or steam enters the plant."""

    USUALLY_GIVEN = "m", "p", "T"

    def equations(self) -> None:
        outlet = self.outlet_port()
        for name in ("m", "p", "T", "h"):
            self.result(name, getattr(outlet, name), outlet.UNITS[name])
        self.account("mass_in", outlet.m)
        self.account("energy_in", outlet.H)


class Sink(Equipment):
    """Water or steam leaves the plant."""

    USUALLY_GIVEN = "m", "p"

    def equations(self) -> None:
        inlet = self.inlet_port()
        for name in ("m", "p", "T", "h"):
            self.result(name, getattr(inlet, name), inlet.UNITS[name])
        self.account("mass_in", -inlet.m)
        self.account("energy_in", -inlet.H)


class Pipe(Equipment):
    """Loses pressure to friction and to height, and heat to its surroundings."""

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        enthalpy_loss = self.coefficient("enthalpy_loss", 0, "kJ/kg")
        height = self.coefficient("height", 0, "m", (None, None))

        passage(self, inlet, outlet, lift=GRAVITY * height / inlet.v)
        self.equation("energy balance", outlet.h == inlet.h - enthalpy_loss - GRAVITY * height)
        self.account("energy_in", -inlet.m * (enthalpy_loss + GRAVITY * height))


class Valve(Equipment):
    """Throttles to whatever the plant asks for. Given a `flow_area`, it reports how far open it must be."""

    USUALLY_GIVEN = ("outlet.p",)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        drop = self.variable("pressure_drop", "bar", 1.0, POSITIVE)
        self.result("pressure_ratio", outlet.p / inlet.p)

        same_flow(self, inlet, outlet)
        self.equation("energy balance", outlet.h == inlet.h)
        self.equation("pressure drop", outlet.p == inlet.p - drop)
        if self.given("flow_area"):
            area, opening = self.sized("flow_area", "m2", 0.01), self.variable("opening", "", 0.5, (0, 1))
            self.equation("flow law", inlet.m == area * opening * power(2 * drop / inlet.v, 0.5))


class Mixer(Equipment):
    """Joins streams at the pressure of the first. The others are throttled to it."""

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", at_least=1), self.outlet_port()

        self.equation("mass balance", outlet.m == mass(inlets))
        self.equation("energy balance", energy(inlets) == outlet.H)
        self.equation("pressure", outlet.p == inlets[0].p)
        throttled(self, "inlet", inlets, outlet.p)


class Splitter(Equipment):
    """Divides a stream. What lies downstream, or an input, decides each branch's flow."""

    USUALLY_GIVEN = ("share2",)

    def equations(self) -> None:
        inlet, outlets = self.inlet_port(), self.outlet_ports("outlet", at_least=1)

        self.equation("mass balance", inlet.m == mass(outlets))
        for number, outlet in enumerate(outlets, start=1):
            tapped(self, f"outlet {number}", outlet, inlet)
            if number > 1:
                self.result(f"share{number}", outlet.m / inlet.m)


class Pump(Equipment):
    """Gives the head that its circuit needs. A motor drives it, unless its `shaft` is connected to a turbine."""

    USUALLY_GIVEN = ("pressure_rise",)
    FAULTS = (Degradation("losses", "efficiency", -0.08),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="liquid")
        efficiency = self.coefficient("efficiency", 0.8, bounds=(0.3, 0.95))
        rise = self.variable("pressure_rise", "bar", 10, POSITIVE)
        if self.given("efficiency_droop"):
            droop = self.coefficient("efficiency_droop", 0.5, bounds=(0, 1))
            efficiency = efficiency * (1 - droop * (self.relative("flow", inlet.m) - 1) ** 2)

        same_flow(self, inlet, outlet)
        ideal = isentropic_enthalpy(self, inlet, outlet, guess=100)
        self.equation("efficiency", efficiency * (outlet.h - inlet.h) == ideal - inlet.h)
        self.equation("pressure rise", outlet.p == inlet.p + rise)
        work = self.result("power", inlet.m * (outlet.h - inlet.h), "MW")
        if self.given("shutoff_ratio"):
            shutoff, speed = (
                self.coefficient("shutoff_ratio", 1.25, bounds=(1, 3)),
                self.variable("speed", bounds=POSITIVE),
            )
            flow, head = self.relative("flow", inlet.m), self.relative("pressure_rise", rise, "bar", 10)
            self.equation("pump curve", head == shutoff * speed**2 - (shutoff - 1) * flow**2)
        if self.connected("shaft"):
            self.equation("drive", self.inlet_port("shaft", "shaft").power == work)
        else:
            self.account("auxiliary_power", work / self.coefficient("motor_efficiency", 1.0, bounds=(0.5, 1)))
            self.account("energy_in", work)


class Tank(Equipment):
    """Holds well-mixed liquid, at the pressure of its inlet."""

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
        self.account("mass_in", -self.der(M))
        self.account("energy_in", -self.der(U))
