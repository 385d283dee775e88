"""Feedwater heaters, the deaerator and the condenser."""

from steamfit.flowsheets.equipment.base import TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import (
    approach_to_saturation,
    energy,
    flow_factor,
    mass,
    passage,
    positive_part,
    saturation_pressure,
    throttled,
    vessel_balances,
)
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties import water

_MOST_TRANSFER_UNITS = 12


class Heater(Equipment):
    """A closed heater. It draws the steam that its surface condenses, and takes the drains of the heaters above it."""

    USUALLY_GIVEN = "ttd", "level"
    FAULTS = (
        Degradation("fouling", "UA", -0.3),
        Degradation("drain level", "drain_cooling", -0.5),
        Degradation("out of service", "in_service", -1, whole=True),
        Leak("tube leak", "inlet", "cascade", 0.02),
        Leak("bypass", "inlet", "outlet", 0.15),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="liquid")
        steam, cascade = self.inlet_port("steam", "steam"), self.inlet_ports("cascade")
        drain = self.outlet_port("drain", "liquid")
        UA, exponent = (
            self.sized("UA", "kW/K", 1000),
            self.coefficient("exponent", 0.4, bounds=(0, 1.2), kind="exponent"),
        )
        line_ratio = self.coefficient("steam_pressure_ratio", 1.0, bounds=(0.3, 1))
        drain_cooling = self.coefficient("drain_cooling", 0, bounds=(0, 1))
        in_service = self.coefficient("in_service", 1, bounds=(0, 1), kind="switch")
        p = saturation_pressure(self, guess=10)
        T_sat, h_liquid = water.saturation_temperature(p), water.liquid_enthalpy(p)
        Q = self.result("Q", inlet.m * (outlet.h - inlet.h), "MW")
        self.result("ttd", T_sat - outlet.T, TEMPERATURE_DIFFERENCE)
        self.result("dca", drain.T - inlet.T, TEMPERATURE_DIFFERENCE)

        conductance = UA * flow_factor(self.relative("flow", inlet.m), exponent)
        T_out = approach_to_saturation(T_sat, inlet, conductance)
        if self.given("desuperheating"):
            superheat = steam.m * positive_part(steam.h - water.vapour_enthalpy(p), 1e3)
            T_out += self.coefficient("desuperheating", 0.5, bounds=(0, 1)) * superheat / (inlet.m * inlet.cp)
        warming = (outlet.h - inlet.h) / inlet.cp
        cooled = h_liquid - drain_cooling * inlet.cp * (T_sat - inlet.T)
        passed_on = (energy(cascade) + 1e-9 * h_liquid) / (mass(cascade) + 1e-9)

        passage(self, inlet, outlet)
        self.equation("heat transfer", in_service * (T_out - outlet.T) == (1 - in_service) * warming)
        self.equation("shell pressure", p == line_ratio * steam.p)
        self.equation("drain pressure", drain.p == p)
        self.equation("drain cooler", drain.h == in_service * cooled + (1 - in_service) * passed_on)
        vessel_balances(self, p, [steam, *cascade], [drain], -Q)
        throttled(self, "cascade", cascade, p)
        self.expect(
            _MOST_TRANSFER_UNITS - conductance / (inlet.m * inlet.cp),
            "the surface is all but infinite. A ttd near or below zero needs the coefficient desuperheating",
        )


class Deaerator(Equipment):
    """Mixes water with the steam that brings it to saturation. Also a contact heater."""

    USUALLY_GIVEN = ("level",)

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "liquid", at_least=1), self.outlet_port(fluid="liquid")
        steam, cascade = self.inlet_port("steam", "steam"), self.inlet_ports("cascade")
        line_ratio = self.coefficient("steam_pressure_ratio", 1.0, bounds=(0.3, 1))
        subcooling = self.coefficient("subcooling", 0, TEMPERATURE_DIFFERENCE, (0, 15))
        p = saturation_pressure(self, guess=5)

        self.equation("shell pressure", p == line_ratio * steam.p)
        self.equation("inlet pressure", inlets[0].p == p)
        self.equation("outlet pressure", outlet.p == p)
        self.equation("saturation", outlet.h == water.liquid_enthalpy(p) - subcooling * outlet.cp)
        vessel_balances(self, p, [*inlets, steam, *cascade], [outlet])
        throttled(self, "cascade", cascade, p)


class Condenser(Equipment):
    """Its pressure follows from its surface and its cooling water. With no cooling circuit, an input gives it."""

    USUALLY_GIVEN = "p", "ttd", "level"
    FAULTS = (
        Degradation("fouling or air", "UA", -0.25, odds=3),
        Degradation("cooling flow", "cooling_inlet.m", -0.15),
    )

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "steam", at_least=1), self.outlet_port(fluid="liquid")
        cascade = self.inlet_ports("cascade")
        subcooling = self.coefficient("subcooling", 0, TEMPERATURE_DIFFERENCE, (0, 15))
        p, Q = saturation_pressure(self, guess=0.1), self.variable("Q", "MW", 200)

        for number, inlet in enumerate(inlets, start=1):
            self.equation(f"inlet {number} pressure", inlet.p == p)
        self.equation("outlet pressure", outlet.p == p)
        self.equation("saturation", outlet.h == water.liquid_enthalpy(p) - subcooling * outlet.cp)
        vessel_balances(self, p, inlets + cascade, [outlet], -Q)
        if not self.connected("cooling_inlet", "cooling_outlet"):
            self.account("energy_in", -Q)
            return

        cold, warm = self.inlet_port("cooling_inlet", "liquid"), self.outlet_port("cooling_outlet", "liquid")
        UA, exponent = (
            self.sized("UA", "kW/K", 30_000),
            self.coefficient("exponent", 0.5, bounds=(0, 1.2), kind="exponent"),
        )
        conductance = UA * flow_factor(self.relative("cooling_flow", cold.m), exponent)
        T_sat = water.saturation_temperature(p)
        self.result("ttd", T_sat - warm.T, TEMPERATURE_DIFFERENCE)

        passage(self, cold, warm, "cooling_")
        self.equation("cooling water heat balance", cold.m * (warm.h - cold.h) == Q)
        self.equation("heat transfer", approach_to_saturation(T_sat, cold, conductance) == warm.T)
