"""Turbines and the generator."""

from typing import Any, ClassVar

from pyomo.environ import sqrt

from steamfit.flowsheets.equipment.base import EFFICIENCY, FRACTION, POSITIVE, Equipment, numbered_port
from steamfit.flowsheets.equipment.laws import isentropic_enthalpy, mass, tapped
from steamfit.flowsheets.equipment.smooth import flowing, positive_part, power
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.faults import Degradation

_WETTEST = 1900e3  # J/kg: a quality of 0.7 in a condenser, and of 0.4 at 100 bar
_MOST_VALVES = 8
_VALVE_OVERLAP = 0.02  # of a valve's flow
_EXPANSION_EXPONENT = 0.23  # (k - 1) / k of superheated steam


class Turbine(Equipment):
    """A compartment: the stages between two extractions. It drives the generator, unless its `shaft` is connected."""

    KIND = "turbine"
    USUALLY_GIVEN: ClassVar[tuple[str, ...]] = ("outlet.p",)
    DESIGN_FIGURES = {
        "cone": ("inlet.p", "outlet.p", "inlet.m"),
        "efficiency": ("outlet.h", "outlet.T", "outlet.x", "power"),
    }
    ZERO_WHEN_STOPPED: ClassVar[tuple[str, ...]] = "flow", "power"
    FAULTS = (
        Degradation("efficiency", "efficiency", -0.03),
        Degradation("flow capacity", "cone", 0.03, either_way=True),
        Degradation("gland wear", "leak_share", 0.8),
        Degradation("gland wear", "leak_area", 0.8),
        Degradation("exhaust gland wear", "exhaust_leak_share", 0.8),
        Degradation("exhaust gland wear", "exhaust_leak_area", 0.8),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="steam"), self.outlet_port(fluid="steam")
        extractions = self.extractions(outlet)
        efficiency = self.coefficient("efficiency", 0.85, bounds=(0.3, 0.98), possible=EFFICIENCY)
        flow = self.result("flow", inlet.m - self.gland("leak", inlet, inlet.m), "kg/s")
        if self.given("wetness_loss"):
            wetness = sum(positive_part(1 - end.x, 2e-3) for end in (inlet, outlet)) / 2
            efficiency *= 1 - self.coefficient("wetness_loss", 1.0, bounds=(0, 2), possible=POSITIVE) * wetness

        unthrottled = self.flow_law(flow, inlet, outlet)
        drop = inlet.h - isentropic_enthalpy(self, inlet, outlet, guess=3200)
        if unthrottled is not None:
            drop *= unthrottled
        self.equation("expansion", inlet.h - outlet.h == efficiency * drop - self.exhaust_loss(outlet))
        self.equation("mass balance", flow == mass([outlet, *extractions]) + self.gland("exhaust_leak", outlet, flow))
        self.expect(inlet.h - _WETTEST, "what enters is water or very wet, and not steam", inlet.m)
        self.drive(self.result("power", flow * (inlet.h - outlet.h), "MW"))

    def extractions(self, outlet: Water) -> list[Water]:
        """Each has a non-return valve, unless what it feeds has one."""
        taps = self.outlet_ports("extraction", "steam")
        for count, tap in enumerate(taps):
            port = numbered_port("extraction", count)
            if port in self.config.checked:
                tapped(self, f"extraction {count + 1}", tap, outlet)
            else:
                self.equation(f"extraction {count + 1} pressure", tap.p == outlet.p + self.check_valve(port))
                self.equation(f"extraction {count + 1} enthalpy", tap.h == outlet.h)
                self.switch(f"{port}.m", stop=f"{port}.back_pressure", name=f"{port}.in_service")
        return taps

    def gland(self, port: str, casing: Water, flow: Any) -> Any:
        """The steam that leaks at one end: a share of the flow, or what a choked labyrinth of this area passes."""
        leaks = self.outlet_ports(port, "steam")
        for number, leak in enumerate(leaks, start=1):
            tapped(self, f"{port} {number}", leak, casing)
        if leaks and self.given(f"{port}_area"):
            choked = self.sized(f"{port}_area", "m2", 1e-4) * sqrt(casing.p / casing.v)
            self.equation(f"{port}-off", mass(leaks) == choked * flowing(self.ports["inlet"].stream.m))
        elif leaks:
            share = self.coefficient(f"{port}_share", 0.01, bounds=(0, 0.2), possible=FRACTION)
            self.equation(f"{port}-off", mass(leaks) == share * flow)
        return mass(leaks)

    def exhaust_loss(self, outlet: Water) -> Any:
        """The kinetic energy that leaves the last blades. It takes back part of what a deeper vacuum gives."""
        if not self.given("leaving_loss"):
            return 0
        speed = self.relative("volume_flow", outlet.volume_flow, "m3/s", 2000)
        return self.coefficient("leaving_loss", 30, "kJ/kg") * speed**2

    def flow_law(self, flow: Any, inlet: Water, outlet: Water) -> Any:
        """Stodola's cone law. A law that throttles returns the share of the isentropic drop that it leaves."""
        cone = self.sized("cone", "m2", 0.1)
        passed = flow * sqrt(inlet.v / inlet.p) + cone * self.internal("stop_valve")
        ellipse = 1 - (outlet.p / inlet.p) ** 2
        # passed == cone * sqrt(ellipse), with the same term under both roots: Newton's method cycles on a root of zero.
        self.equation("cone law", sqrt(passed**2 + 0.1 * cone**2) == cone * power(ellipse + 0.1, 0.5, 1e-6))
        self.switch("inlet.m", stop="stop_valve")

    def drive(self, work: Any) -> None:
        if self.connected("shaft"):
            self.equation("drive", self.outlet_port("shaft", "shaft").power == work)
        else:
            self.account("turbine_power", work)
            self.account("energy_in", -work)


class GoverningStage(Turbine):
    """Groups of nozzles whose valves open one after another, so that only the steam of the last one is throttled.

    `opening` is the flow as a share of what passes with every valve wide open.
    """

    USUALLY_GIVEN = "outlet.p", "opening"
    DESIGN_FIGURES = {**Turbine.DESIGN_FIGURES, "cone": ("opening",)}
    ZERO_WHEN_STOPPED = "flow", "power", "opening"

    def flow_law(self, flow: Any, inlet: Water, outlet: Water) -> Any:
        cone, opening = self.sized("cone", "m2", 0.01), self.variable("opening", "", 0.9, FRACTION)
        valves = self.coefficient("valves", 4, bounds=(1, _MOST_VALVES), kind="switch")
        first = self.coefficient("first_share", 0.25, bounds=(0.05, 0.95)) if self.given("first_share") else 1 / valves
        later = (1 - first + 1e-9) / (valves - 1 + 1e-9)
        ratio = self.result("pressure_ratio", outlet.p / inlet.p)

        self.equation("cone law", flow * sqrt(inlet.v / inlet.p) == opening * cone * power(1 - ratio**2, 0.5))
        self.switch("inlet.m")
        # A valve at a share of its full flow lowers the pressure before its nozzles, by the same law.
        flows, drops = [], []
        for number in range(_MOST_VALVES):
            size, before = (later, first + (number - 1) * later) if number else (first, 0)
            lift = (opening - before) / size
            share = positive_part(lift, _VALVE_OVERLAP) - positive_part(lift - 1, _VALVE_OVERLAP)
            nozzle_ratio = ratio / sqrt(ratio**2 + share**2 * (1 - ratio**2))
            flows.append(size * share)
            drops.append(size * share * (1 - nozzle_ratio**_EXPANSION_EXPONENT))
        return self.result("unthrottled", sum(drops) / (sum(flows) * (1 + 1e-9 - ratio**_EXPANSION_EXPONENT)))


class DriveTurbine(Turbine):
    """Drives a feed pump. Its governor admits the steam that the pump needs, and its efficiency includes that loss."""

    def flow_law(self, flow: Any, inlet: Water, outlet: Water) -> Any:
        self.result("pressure_ratio", outlet.p / inlet.p)
        self.switch("inlet.m")

    def drive(self, work: Any) -> None:
        self.equation("drive", self.outlet_port("shaft", "shaft").power == work)


class Generator(Equipment):
    """Turns into electricity the power of the turbines on its `shaft`, or of every turbine that drives nothing else."""

    KIND = "generator"
    ZERO_WHEN_STOPPED = "power", "shaft_power"
    FAULTS = (Degradation("losses", "efficiency", -0.005, odds=0.3),)

    def equations(self) -> None:
        efficiency = self.coefficient("efficiency", 0.985, bounds=(0.9, 1), possible=EFFICIENCY)
        shaft_power = self.variable("shaft_power", "MW", 100)  # the flowsheet ties it to the turbines
        fixed_loss = self.coefficient("fixed_loss", 0, "MW") * flowing(shaft_power / 1e6)  # none below a kilowatt

        self.account("energy_in", -sum(shaft.power for shaft in self.inlet_ports("shaft", "shaft")))
        self.account("gross_power", self.result("power", efficiency * shaft_power - fixed_loss, "MW"))
        self.account("auxiliary_power", self.coefficient("house_load", 0, "MW"))
