"""The water and steam side of a boiler."""

from typing import Any, ClassVar

from steamfit.flowsheets.equipment.base import POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import (
    counterflow,
    flow_factor,
    passage,
    power,
    saturation_pressure,
    throttled,
    vessel_balances,
)
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.properties import water


class TubeBank(Equipment):
    """Tubes heated by gas in counterflow, by a furnace's radiation, or by both.

    With neither connected the heat comes from outside the model, and an input or a sensor must tell how much.
    """

    FLUID: ClassVar[str] = "water"
    USUALLY_GIVEN = ("outlet.T",)
    FAULTS = (
        Degradation("fouling", "UA", -0.15),
        Degradation("slagging", "radiant_share", -0.15),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid=self.FLUID), self.outlet_port(fluid=self.FLUID)
        Q = self.variable("Q", "MW", 20)

        passage(self, inlet, outlet)
        self.equation("heat balance", inlet.m * (outlet.h - inlet.h) == Q)
        self.account("heat_to_steam", Q)
        if self.FLUID == "liquid":
            self.expect(-outlet.x, "the water boils")
        heat_the_metal(self, Q, self.metal_temperature(Q, inlet, outlet), self.heat_sources(inlet, outlet))

    def metal_temperature(self, Q: Any, inlet: Water, outlet: Water) -> Any:
        if not self.given("K_film"):
            return outlet.T
        K, T_metal = self.sized("K_film", "kW/(K (kg/s)^0.8)", 100), self.variable("T_metal", "degC", 600)
        self.equation("metal to steam", K * power(inlet.m, 0.8) * (T_metal - outlet.T) == Q)
        return T_metal

    def heat_sources(self, inlet: Water, outlet: Water) -> list[Any]:
        sources = []
        if self.connected("gas_inlet", "gas_outlet"):
            gas_in, gas_out = self.inlet_port("gas_inlet", "gas"), self.outlet_port("gas_outlet", "gas")
            UA, exponent = (
                self.sized("UA", "kW/K", 200),
                self.coefficient("exponent", 0.6, bounds=(0, 1.2), kind="exponent"),
            )
            conductance = UA * flow_factor(self.relative("gas_flow", gas_in.m), exponent)
            convected = self.variable("Q_gas", "MW", 20)
            difference = counterflow(self, gas_in, gas_out, inlet, outlet)

            passage(self, gas_in, gas_out, "gas_")
            self.equation("gas heat balance", convected == gas_in.H - gas_out.H)
            self.equation("heat transfer", convected == conductance * difference)
            sources.append(convected)
        if self.connected("heat"):
            radiation = self.inlet_port("heat", "heat")
            self.equation("radiation", self.sized("radiant_share", "", 0.1, (0, 1)) * radiation.total == radiation.Q)
            sources.append(radiation.Q)
        return sources


def heat_the_metal(block: Equipment, Q: Any, T_metal: Any, sources: list[Any]) -> None:
    """What the sources give is stored in the metal or passed on as Q."""
    stored = 0
    if block.given("metal_heat_capacity"):
        capacity, heat = block.coefficient("metal_heat_capacity", 10, "MJ/K"), block.variable("metal_heat", "MJ", 1e3)
        block.equation("heat in the metal", heat == capacity * (T_metal - 273.15))
        stored = block.der(heat)
        block.account("energy_in", -stored)
    if sources:
        block.equation("metal heat balance", sum(sources) == Q + stored)
    else:
        block.account("energy_in", block.result("Q_supplied", Q + stored, "MW"))


class Economizer(TubeBank):
    """A tube bank that carries water."""

    FLUID = "liquid"


class Superheater(TubeBank):
    """A tube bank that carries steam: radiant, platen or convective, by what is connected to it. Also a reheater."""

    FLUID = "steam"


class Waterwall(Equipment):
    """Risers that boil part of the circulating water. They take the radiation that other surfaces leave."""

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port()
        quality, Q = self.coefficient("exit_quality", 0.2, bounds=(0.01, 1)), self.variable("Q", "MW", 200, POSITIVE)
        h_liquid, h_vapour = water.liquid_enthalpy(outlet.p), water.vapour_enthalpy(outlet.p)

        passage(self, inlet, outlet)
        self.equation("heat balance", inlet.m * (outlet.h - inlet.h) == Q)
        self.equation("circulation", outlet.h == h_liquid + quality * (h_vapour - h_liquid))
        self.account("heat_to_steam", Q)
        T_metal = outlet.T_sat
        if self.given("K_boiling"):
            K, T_metal = self.sized("K_boiling", "kW/K^3", 100), self.variable("T_metal", "degC", 400)
            self.equation("nucleate boiling", power(Q / K, 1 / 3) == T_metal - outlet.T_sat)
        heat_the_metal(self, Q, T_metal, [self.inlet_port("heat", "heat").Q] if self.connected("heat") else [])


class Drum(Equipment):
    """Separates saturated steam from water. With no waterwall on `downcomer` and `riser`, it is heated itself."""

    USUALLY_GIVEN = "p", "level"

    def equations(self) -> None:
        feeds, steam = self.inlet_ports("inlet", "liquid", at_least=1), self.outlet_ports("outlet", "steam", at_least=1)
        blowdowns = self.outlet_ports("blowdown", "liquid")
        p = saturation_pressure(self, guess=100)
        h_liquid = water.liquid_enthalpy(p)

        self.equation("feed pressure", feeds[0].p == p)
        for number, outlet in enumerate(steam + blowdowns, start=1):
            self.equation(f"outlet {number} pressure", outlet.p == p)
            self.equation(
                f"outlet {number} saturation", outlet.h == (water.vapour_enthalpy(p) if outlet in steam else h_liquid)
            )
        if self.connected("downcomer", "riser"):
            down, riser = self.outlet_port("downcomer", "liquid"), self.inlet_port("riser")
            self.equation("downcomer pressure", down.p == p)
            self.equation("subcooling", down.m * (h_liquid - down.h) == sum(f.m * (h_liquid - f.h) for f in feeds))
            vessel_balances(self, p, [*feeds, riser], [*steam, *blowdowns, down])
        else:
            Q = self.variable("Q", "MW", 200, POSITIVE)
            vessel_balances(self, p, feeds, steam + blowdowns, Q)
            self.account("heat_to_steam", Q)
            self.account("energy_in", Q)


class Attemperator(Equipment):
    """Cools steam with a spray of water, which is throttled to the steam's pressure."""

    USUALLY_GIVEN = ("spray.m",)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="steam"), self.outlet_port(fluid="steam")
        spray = self.inlet_port("spray", "liquid")
        throttled(self, "spray", [spray], inlet.p)
        self.result("enthalpy_drop", inlet.h - outlet.h, "kJ/kg")

        self.equation("mass balance", outlet.m == inlet.m + spray.m)
        self.equation("energy balance", outlet.H == inlet.H + spray.H)
        self.equation("pressure", outlet.p == inlet.p)
