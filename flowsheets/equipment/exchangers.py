"""Heat consumers, a general heat exchanger, and the moisture separator and reheater of a wet-steam cycle."""

from steamfit.flowsheets.equipment.base import FRACTION, POSITIVE, TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import conductance, passage, shell_pressure, vessel_balances
from steamfit.flowsheets.equipment.smooth import clipped, flowing, larger, smaller, stagnant
from steamfit.flowsheets.equipment.zones import WaterSide, counterflow_by_zones, mean_difference
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties import water


class Cooler(Equipment):
    """A consumer of heat: a process, or a district's network. The plant gives two of its flow, `Q` and outlet state."""

    KIND = "consumer"
    USUALLY_GIVEN = "Q", "outlet.T"
    ZERO_WHEN_STOPPED = ("Q",)
    FAULTS = (Degradation("fouling", "pressure_drop", 0.3),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port(fluid="liquid")
        Q = self.variable("Q", "MW", 20, POSITIVE)

        passage(self, inlet, outlet)
        self.equation("heat balance", inlet.m * (inlet.h - outlet.h) == Q)
        self.account("useful_heat", self.coefficient("useful_share", 1, bounds=FRACTION) * Q)
        self.account("energy_in", -Q)
        self.switch("inlet.m")


class HeatExchanger(Equipment):
    """Water or steam heats water or steam in counterflow. Either may change phase."""

    KIND = "heat exchanger"
    SIDES = ("hot",)
    USUALLY_GIVEN = ("outlet.T",)
    DESIGN_FIGURES = {"UA": ("outlet.T", "hot_outlet.T", "pinch")}
    FAULTS = (
        Degradation("fouling", "UA", -0.25),
        Leak("bypass", "inlet", "outlet", 0.1),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        hot_in, hot_out = self.inlet_port("hot_inlet"), self.outlet_port("hot_outlet")
        Q, in_service = self.variable("Q", "MW", 5), self.coefficient("in_service", 1, bounds=FRACTION, kind="switch")
        UA = conductance(self, "flow", inlet.m, guess=200, exponent=0.4) * in_service * flowing(inlet.m)
        difference = counterflow_by_zones(self, WaterSide(hot_out, hot_in), WaterSide(inlet, outlet), "hot stream")

        passage(self, inlet, outlet)
        passage(self, hot_in, hot_out, "hot_")
        self.equation("heat balance", (inlet.m + stagnant(inlet.m)) * (outlet.h - inlet.h) == Q)
        self.equation("hot heat balance", hot_in.m * (hot_in.h - hot_out.h) == Q)
        self.equation("heat transfer", UA * flowing(hot_in.m) * difference == Q)


class Separator(Equipment):
    """Drains a share of the water in wet steam, its `efficiency`. As a flash tank it drains all of it."""

    KIND = "separator"
    DESIGN_FIGURES = {"efficiency": ("moisture", "outlet.x")}
    FAULTS = (Degradation("carry-over", "efficiency", -0.1),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port(fluid="steam")
        drain = self.outlet_port("drain", "liquid")
        efficiency, p = self.coefficient("efficiency", 1.0, bounds=FRACTION), outlet.p
        h_liquid, h_vapour = water.liquid_enthalpy(p), water.vapour_enthalpy(p)
        wetness = clipped(1 - water.quality(p, inlet.h), 0, 1)
        left = self.result("moisture", (1 - efficiency) * wetness / (1 + 1e-12 - efficiency * wetness))
        ratio = self.coefficient("pressure_ratio", 1.0, bounds=(0.05, 1), possible=FRACTION)

        self.equation("pressure loss", p == ratio * inlet.p)
        self.equation("drain pressure", drain.p == p)
        self.equation("separation", drain.m == efficiency * wetness * inlet.m)
        self.equation("mass balance", outlet.m == inlet.m - drain.m)
        self.equation("drain enthalpy", drain.h == smaller(inlet.h, h_liquid))
        self.equation("steam enthalpy", outlet.h == larger(inlet.h, h_vapour) - left * (h_vapour - h_liquid))


class SteamReheater(Equipment):
    """Dries and superheats steam on tubes in which hotter steam condenses. It draws the steam that it condenses."""

    KIND = "heater"
    USUALLY_GIVEN = ("ttd",)
    DESIGN_FIGURES = {"UA": ("ttd", "outlet.T"), "vent_share": ("vent.m",)}
    CHECK_VALVES = ("steam",)
    FAULTS = (
        Degradation("fouling", "UA", -0.2),
        Degradation("excess venting", "vent_share", 0.9),
        Degradation("out of service", "in_service", -1, whole=True),
        Leak("tube leak", "steam", "outlet", 0.05),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="steam"), self.outlet_port(fluid="steam")
        steam, drain = self.inlet_port("steam", "steam"), self.outlet_port("drain", "liquid")
        vents = [self.outlet_port("vent", "steam")] if self.connected("vent") else []
        Q, in_service = self.variable("Q", "MW", 50), self.coefficient("in_service", 1, bounds=FRACTION, kind="switch")
        UA = conductance(self, "flow", inlet.m, guess=2000, exponent=0.6) * in_service * flowing(inlet.m)
        p = shell_pressure(self, steam, guess=40)
        T_sat, heated = water.saturation_temperature(p), WaterSide(inlet, outlet)
        ends = T_sat - inlet.T, self.result("ttd", T_sat - outlet.T, TEMPERATURE_DIFFERENCE)
        difference, _ = mean_difference(lambda _: T_sat, heated.T, heated.phase_changes(), ends)

        passage(self, inlet, outlet)
        self.equation("heat balance", (inlet.m + stagnant(inlet.m)) * (outlet.h - inlet.h) == Q)
        self.equation("heat transfer", UA * difference == Q)
        self.equation("drain pressure", drain.p == p)
        self.equation("condensation", drain.h == water.liquid_enthalpy(p))
        for vent in vents:
            self.equation("venting", vent.m == self.coefficient("vent_share", 0.02, bounds=(0, 0.9)) * steam.m)
            self.equation("vent pressure", vent.p == p)
            self.equation("vent enthalpy", vent.h == steam.h)
        vessel_balances(self, p, [steam], [drain, *vents], -Q)
        self.expect(ends[1] + 0.1, "the steam leaves hotter than that which heats it condenses", steam.m)
