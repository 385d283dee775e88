"""Turbines and the generator."""

from typing import Any

from pyomo.environ import sqrt

from steamfit.flowsheets.equipment.base import Equipment
from steamfit.flowsheets.equipment.laws import isentropic_enthalpy, mass, positive_part, power, tapped
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.faults import Degradation


class Turbine(Equipment):
    """A compartment: the stages between two extractions. It drives the generator, unless its `shaft` is connected."""

    USUALLY_GIVEN = ("outlet.p",)
    FAULTS = (
        Degradation("efficiency", "efficiency", -0.03),
        Degradation("flow capacity", "cone", 0.03, either_way=True),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="steam"), self.outlet_port(fluid="steam")
        extractions, leaks = self.outlet_ports("extraction", "steam"), self.outlet_ports("leak", "steam")
        efficiency = self.coefficient("efficiency", 0.85, bounds=(0.3, 0.98))
        flow = self.result("flow", inlet.m - mass(leaks), "kg/s")
        if self.given("wetness_loss"):
            wetness = sum(positive_part(1 - end.x, 2e-3) for end in (inlet, outlet)) / 2
            efficiency = efficiency * (1 - self.coefficient("wetness_loss", 1.0, bounds=(0, 2)) * wetness)

        self.flow_law(flow, inlet, outlet)
        ideal = isentropic_enthalpy(self, inlet, outlet, guess=3200)
        self.equation("expansion", inlet.h - outlet.h == efficiency * (inlet.h - ideal) - self.exhaust_loss(outlet))
        self.equation("mass balance", flow == mass([outlet, *extractions]))
        for number, extraction in enumerate(extractions, start=1):
            tapped(self, f"extraction {number}", extraction, outlet)
        for number, leak in enumerate(leaks, start=1):
            tapped(self, f"leak {number}", leak, inlet)
        if leaks:
            self.equation("leak-off", mass(leaks) == self.coefficient("leak_share", 0.01, bounds=(0, 0.2)) * inlet.m)

        work = self.result("power", flow * (inlet.h - outlet.h), "MW")
        if self.connected("shaft") or isinstance(self, DriveTurbine):
            self.equation("drive", self.outlet_port("shaft", "shaft").power == work)
        else:
            self.account("turbine_power", work)
            self.account("energy_in", -work)

    def exhaust_loss(self, outlet: Water) -> Any:
        """The kinetic energy that leaves the last blades. It takes back part of what a deeper vacuum gives."""
        if not self.given("leaving_loss"):
            return 0
        speed = self.relative("volume_flow", outlet.volume_flow, "m3/s", 2000)
        return self.coefficient("leaving_loss", 30, "kJ/kg") * speed**2

    def flow_law(self, flow: Any, inlet: Water, outlet: Water) -> None:
        cone = self.sized("cone", "m2", 0.1)
        self.equation("cone law", flow * sqrt(inlet.v / inlet.p) == cone * power(1 - (outlet.p / inlet.p) ** 2, 0.5))


class DriveTurbine(Turbine):
    """Drives a feed pump. Its governor admits the steam that the pump needs, and its efficiency includes that loss."""

    def flow_law(self, flow: Any, inlet: Water, outlet: Water) -> None:
        self.result("pressure_ratio", outlet.p / inlet.p)


class Generator(Equipment):
    """Turns the power of every turbine that drives nothing else into electricity."""

    FAULTS = (Degradation("losses", "efficiency", -0.005, odds=0.3),)

    def equations(self) -> None:
        efficiency = self.coefficient("efficiency", 0.985, bounds=(0.9, 1))
        fixed_loss = self.coefficient("fixed_loss", 0, "MW")
        shaft_power = self.variable("shaft_power", "MW", 100)  # the flowsheet ties it to the turbines

        self.account("gross_power", self.result("power", efficiency * shaft_power - fixed_loss, "MW"))
        self.account("auxiliary_power", self.coefficient("house_load", 0, "MW"))
