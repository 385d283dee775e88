"""Feedwater heaters, the deaerator and the condenser."""

from typing import Any

from steamfit.flowsheets.equipment.base import FRACTION, POSITIVE, TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import (
    conductance,
    energy,
    mass,
    passage,
    saturation_pressure,
    shell_pressure,
    throttled,
    vessel_balances,
    warming,
)
from steamfit.flowsheets.equipment.smooth import either, larger, positive_part, smaller, stagnant
from steamfit.flowsheets.equipment.streams import Water, liquid_cp
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties import water

_MOST_TRANSFER_UNITS = 12
_CP_STEAM = 2500  # J/(kg K), roughly
_LINE_LOSS = Degradation("extraction line loss", "steam_pressure_ratio", -0.08, odds=0.3)


class Heater(Equipment):
    """A closed heater. It draws the steam that its surface condenses, and takes the drains of the heaters above it.

    A `ttd` or a `dca` that the plant holds at every load takes the place of `UA` or of `drain_cooling`.
    """

    KIND = "heater"
    USUALLY_GIVEN = "ttd", "level"
    DESIGN_FIGURES = {"UA": ("ttd", "outlet.T"), "drain_cooling": ("dca", "drain.T")}
    CHECK_VALVES = ("steam",)
    FAULTS = (
        Degradation("fouling", "UA", -0.3),
        Degradation("drain level", "drain_cooling", -0.5),
        Degradation("fouling", "ttd", 0.7, either_way=True),  # where these two are held in the place of those
        Degradation("drain level", "dca", 0.7),
        _LINE_LOSS,
        Degradation("out of service", "in_service", -1, whole=True),
        Leak("tube leak", "inlet", "cascade", 0.02),
        Leak("bypass", "inlet", "outlet", 0.15),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="liquid")
        steam, cascade = self.inlet_port("steam", "steam"), self.inlet_ports("cascade")
        drain = self.outlet_port("drain", "liquid")
        in_service = self.coefficient("in_service", 1, bounds=FRACTION, kind="switch")
        p = shell_pressure(self, steam, guess=10)
        Q = self.result("Q", inlet.m * (outlet.h - inlet.h), "MW")
        passed_on = (energy(cascade) + 1e-9 * water.liquid_enthalpy(p)) / (mass(cascade) + 1e-9)

        passage(self, inlet, outlet)
        too_cold, gained = self.heat_transfer(p, inlet, outlet, steam), (outlet.h - inlet.h) / liquid_cp(inlet.h)
        self.equation("heat transfer", in_service * too_cold == (1 - in_service) * gained)
        self.equation("drain pressure", drain.p == p)
        too_warm = self.drain_cooler(p, inlet, drain)
        self.equation("drain cooler", in_service * too_warm == (1 - in_service) * (passed_on - drain.h))
        vessel_balances(self, p, [steam, *cascade], [drain], -Q)
        throttled(self, "cascade", cascade, in_service * p)

    def heat_transfer(self, p: Any, inlet: Water, outlet: Water, steam: Water) -> Any:
        """By how many kelvin the outlet is colder than the surface makes it."""
        T_sat = water.saturation_temperature(p)
        if self.held("ttd") and not self.given("UA"):
            return T_sat - self.coefficient("ttd", 3, TEMPERATURE_DIFFERENCE, (None, None)) - outlet.T
        self.result("ttd", T_sat - outlet.T, TEMPERATURE_DIFFERENCE)
        UA, flow = conductance(self, "flow", inlet.m, guess=1000, exponent=0.4), inlet.m + stagnant(inlet.m)
        mean_cp = (abs(outlet.h - inlet.h) + 0.01 * _CP_STEAM) / (larger(outlet.T - inlet.T, 0) + 0.01)
        cp = either(inlet.is_liquid, liquid_cp(inlet.h), mean_cp)
        rise = warming(T_sat, inlet, UA, cp)
        if self.given("desuperheating"):
            superheat = steam.m * positive_part(steam.h - water.vapour_enthalpy(p), 1e3)
            rise += self.coefficient("desuperheating", 0.5, bounds=FRACTION) * superheat / (flow * cp)
        self.expect(
            _MOST_TRANSFER_UNITS - UA / (flow * cp),
            "the surface is all but infinite. A ttd near or below zero needs the coefficient desuperheating",
            inlet.m,
        )
        # Steam may be wet, and then only its enthalpy shows what it has gained.
        return either(inlet.is_liquid, inlet.T + rise - outlet.T, (inlet.h + cp * rise - outlet.h) / _CP_STEAM)

    def drain_cooler(self, p: Any, inlet: Water, drain: Water) -> Any:
        """By how many J/kg the drain is warmer than the cooler makes it."""
        T_sat, h_liquid = water.saturation_temperature(p), water.liquid_enthalpy(p)
        cp = liquid_cp(either(inlet.is_liquid, inlet.h, h_liquid))
        if self.held("dca") and not self.given("drain_cooling"):
            cooled = smaller(inlet.T + self.coefficient("dca", 5.6, TEMPERATURE_DIFFERENCE), T_sat - 0.1)
            return cp * (drain.T - cooled) + larger(drain.h - h_liquid, 0)
        self.result("dca", drain.T - inlet.T, TEMPERATURE_DIFFERENCE)
        return drain.h - h_liquid + self.coefficient("drain_cooling", 0, bounds=FRACTION) * cp * (T_sat - inlet.T)


def saturated_outlet(block: Equipment, p: Any, outlet: Water) -> None:
    subcooling = block.coefficient("subcooling", 0, TEMPERATURE_DIFFERENCE, (0, 15), possible=POSITIVE)
    block.equation("outlet pressure", outlet.p == p)
    block.equation("saturation", outlet.h == water.liquid_enthalpy(p) - subcooling * liquid_cp(outlet.h))


class Deaerator(Equipment):
    """Mixes water with the steam that brings it to saturation. Also a contact heater."""

    KIND = "deaerator"
    USUALLY_GIVEN = ("level",)
    CHECK_VALVES = ("steam",)
    FAULTS = (_LINE_LOSS,)

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "liquid", at_least=1), self.outlet_port(fluid="liquid")
        steam, cascade = self.inlet_port("steam", "steam"), self.inlet_ports("cascade")
        p = shell_pressure(self, steam, guess=5)

        self.equation("inlet pressure", inlets[0].p == p)
        saturated_outlet(self, p, outlet)
        vessel_balances(self, p, [*inlets, steam, *cascade], [outlet])
        throttled(self, "inlet", inlets, p)
        throttled(self, "cascade", cascade, p)
        self.switch("steam.m", stop="steam.back_pressure")


class Condenser(Equipment):
    """Its pressure follows from its surface and its cooling water. With no cooling circuit, an input gives it."""

    KIND = "condenser"
    USUALLY_GIVEN = "p", "ttd", "level"
    DESIGN_FIGURES = {"UA": ("p", "ttd")}
    ZERO_WHEN_STOPPED = ("Q",)
    FAULTS = (
        Degradation("fouling or air", "UA", -0.25, odds=3),
        Degradation("cooling flow", "cooling_inlet.m", -0.15),
        Degradation("subcooling", "subcooling", 1.0, amount=2.0),
    )

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "steam", at_least=1), self.outlet_port(fluid="liquid")
        cascade = self.inlet_ports("cascade")
        p, Q = saturation_pressure(self, guess=0.1), self.variable("Q", "MW", 200)

        for number, inlet in enumerate(inlets, start=1):
            self.equation(f"inlet {number} pressure", inlet.p == p)
        saturated_outlet(self, p, outlet)
        vessel_balances(self, p, inlets + cascade, [outlet], -Q)
        throttled(self, "cascade", cascade, p)
        if not self.connected("cooling_inlet", "cooling_outlet"):
            self.account("energy_in", -Q)
            return

        cold, warm = self.inlet_port("cooling_inlet", "liquid"), self.outlet_port("cooling_outlet", "liquid")
        UA = conductance(self, "cooling_flow", cold.m, guess=30_000, exponent=0.5)
        T_sat = water.saturation_temperature(p)
        self.result("ttd", T_sat - warm.T, TEMPERATURE_DIFFERENCE)

        passage(self, cold, warm, "cooling_")
        self.equation("cooling water heat balance", (cold.m + stagnant(cold.m)) * (warm.h - cold.h) == Q)
        self.equation("heat transfer", cold.T + warming(T_sat, cold, UA, liquid_cp(cold.h)) == warm.T)
        self.expect(either(warm.is_liquid, 1, -1), "the cooling water is steam, or boils", cold.m)
