"""The water and steam side of a boiler."""

from typing import Any, ClassVar

from steamfit.flowsheets.equipment.base import EFFICIENCY, FRACTION, POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import (
    conductance,
    heat_given_up,
    mixing,
    passage,
    pressure_loss,
    saturation_pressure,
    throttled,
    vessel_balances,
)
from steamfit.flowsheets.equipment.smooth import flowing, larger, power, stagnant
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.equipment.zones import GasSide, WaterSide, counterflow_by_zones
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties import water


class TubeBank(Equipment):
    """Tubes heated by gas in counterflow, by a furnace's radiation, or by both.

    With neither connected the heat comes from outside the model, and an input or a sensor must tell how much.
    """

    KIND = "tube bank"
    FLUID: ClassVar[str] = "water"
    USUALLY_GIVEN = ("outlet.T",)
    DESIGN_FIGURES = {"UA": ("outlet.T", "gas_outlet.T"), "radiant_share": ("outlet.T",), "K_film": ("T_metal",)}
    ZERO_WHEN_STOPPED = "Q", "Q_supplied"
    FAULTS = (
        Degradation("fouling", "UA", -0.15),
        Degradation("slagging", "radiant_share", -0.15),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid=self.FLUID), self.outlet_port(fluid=self.FLUID)
        Q = self.variable("Q", "MW", 20)

        passage(self, inlet, outlet)
        T_metal, sources = self.metal_temperature(Q, inlet, outlet), self.heat_sources(inlet, outlet)
        flow = inlet.m + stagnant(inlet.m) if sources and not self.is_fired_to_suit() else inlet.m
        self.equation("heat balance", flow * (outlet.h - inlet.h) == Q)
        self.account("heat_to_steam", Q if sources else larger(Q, 0))  # heat that it gives away is no negative fuel
        if self.FLUID == "liquid":
            self.expect(1e-6 - outlet.x, "the water boils", inlet.m)
        heat_the_metal(self, Q, T_metal, sources)
        self.switch("inlet.m")

    def is_fired_to_suit(self) -> bool:
        """Whether the plant holds the outlet's state. With no water it is then the fire that goes out."""
        return self.held("outlet.T", "outlet.h", "outlet.x")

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
            UA = conductance(self, "gas_flow", gas_in.m, guess=200, exponent=0.6) * flowing(gas_in.m)
            UA, banked = (UA, self.banked()) if self.is_fired_to_suit() else (UA * flowing(inlet.m), 0)
            convected = self.variable("Q_gas", "MW", 20)
            heated = WaterSide(inlet, outlet, one_phase=self.config.dry)
            difference = counterflow_by_zones(self, GasSide(gas_out, gas_in), heated, "gas")

            passage(self, gas_in, gas_out, "gas_")
            self.equation("gas heat balance", convected == heat_given_up(gas_in, gas_out))
            self.equation("heat transfer", convected == UA * difference + banked)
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
        block.account("outside_heat", larger(Q, 0))


class Boiler(Equipment):
    """A whole fired boiler, as its maker rates it: by an `efficiency`, which may be a curve against its load."""

    KIND = "boiler"
    USUALLY_GIVEN = "outlet.T", "outlet.m"
    ZERO_WHEN_STOPPED = "Q", "fuel_heat", "fuel"
    FAULTS = (Degradation("losses", "efficiency", -0.03),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="steam")
        efficiency = self.coefficient("efficiency", 0.9, bounds=(0.5, 1), possible=(EFFICIENCY[0], 1.2))
        Q, fired = self.variable("Q", "MW", 50), self.variable("fuel_heat", "MW", 55)
        if self.given("heating_value"):
            self.result("fuel", fired / self.sized("heating_value", "MJ/kg", 25), "kg/s")
        blown_down = 0
        if self.connected("blowdown"):
            blowdown = self.outlet_port("blowdown", "liquid")
            share = self.coefficient("blowdown_share", 0.02, bounds=(0, 0.2), possible=FRACTION)
            self.equation("blowdown", blowdown.m == share * inlet.m)
            self.equation("blowdown pressure", blowdown.p == outlet.p)
            self.equation("blowdown saturation", blowdown.h == water.liquid_enthalpy(outlet.p))
            self.equation("mass balance", outlet.m == inlet.m - blowdown.m)
            pressure_loss(self, inlet, outlet)
            blown_down = blowdown.H
        else:
            passage(self, inlet, outlet)

        self.equation("heat balance", outlet.H + blown_down - inlet.H == Q)
        self.equation("firing", efficiency * fired == Q)
        self.account("heat_to_steam", Q)
        self.account("fuel_heat", fired)
        self.account("energy_in", Q)
        self.switch("inlet.m")


class Economizer(TubeBank):
    """A tube bank that carries water."""

    FLUID = "liquid"


class Superheater(TubeBank):
    """A tube bank that carries steam: radiant, platen or convective, by what is connected to it. Also a reheater."""

    FLUID = "steam"


class Waterwall(Equipment):
    """Risers that boil part of the circulating water. They take the radiation that other surfaces leave."""

    KIND = "tube bank"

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

    KIND = "drum"
    USUALLY_GIVEN: ClassVar[tuple[str, ...]] = "p", "level"
    ZERO_WHEN_STOPPED = ("Q",)
    FAULTS: ClassVar[tuple[Degradation | Leak, ...]] = (Degradation("carry-over", "moisture", 0.9),)

    def equations(self) -> None:
        feeds, steam = self.inlet_ports("inlet", "liquid", at_least=1), self.outlet_ports("outlet", "steam", at_least=1)
        blowdowns = self.outlet_ports("blowdown", "liquid")
        p = saturation_pressure(self, guess=100)
        h_liquid, h_steam = water.liquid_enthalpy(p), water.vapour_enthalpy(p)
        if self.given("moisture"):
            h_steam -= self.coefficient("moisture", 0.0025, bounds=(0, 0.1), possible=FRACTION) * (h_steam - h_liquid)

        self.equation("feed pressure", feeds[0].p == p)
        throttled(self, "inlet", feeds, p)
        for number, outlet in enumerate(steam + blowdowns, start=1):
            self.equation(f"outlet {number} pressure", outlet.p == p)
            self.equation(f"outlet {number} saturation", outlet.h == (h_steam if outlet in steam else h_liquid))
        if self.connected("downcomer", "riser"):
            down, riser = self.outlet_port("downcomer", "liquid"), self.inlet_port("riser")
            self.passages.append((riser, down))  # the circulation is a loop of its own
            self.equation("downcomer pressure", down.p == p)
            subcooling = sum(feed.m * (h_liquid - feed.h) for feed in feeds)
            self.equation("subcooling", (down.m + stagnant(down.m)) * (h_liquid - down.h) == subcooling)
            vessel_balances(self, p, [*feeds, riser], [*steam, *blowdowns, down])
        else:
            Q = self.variable("Q", "MW", 200, POSITIVE)
            vessel_balances(self, p, feeds, steam + blowdowns, Q)
            self.account("heat_to_steam", Q)
            self.heating(p, feeds[0], Q)
        self.switch("outlet.m")

    def heating(self, p: Any, feed: Water, Q: Any) -> None:
        """Where the heat comes from, if no risers bring it."""
        self.account("outside_heat", Q)
        self.account("energy_in", Q)


class Attemperator(Equipment):
    """Cools steam with a spray of water, which is throttled to the steam's pressure."""

    KIND = "attemperator"
    USUALLY_GIVEN = ("spray.m",)
    ZERO_WHEN_STOPPED = ("enthalpy_drop",)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="steam"), self.outlet_port(fluid="steam")
        spray = self.inlet_port("spray", "liquid")
        throttled(self, "spray", [spray], inlet.p)
        self.result("enthalpy_drop", inlet.h - outlet.h, "kJ/kg")

        mixing(self, [inlet, spray], [outlet])
        self.equation("pressure", outlet.p == inlet.p)
        self.switch("spray.m")
