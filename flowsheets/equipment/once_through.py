"""The furnace walls of a once-through boiler."""

from steamfit.flowsheets.equipment.base import Equipment
from steamfit.flowsheets.equipment.laws import flow_factor, passage
from steamfit.flowsheets.properties import water


class WallLump(Equipment):
    """A length of wall with one metal temperature and one well-mixed volume of water. Chain as many as you need.

    Metal and water store heat, as in Magni's model. The flow passes unchanged, so no mass is stored.
    `Q_radiated` is a share of a furnace's if `heat` is connected. Otherwise an input or an equation must give it.
    """

    KIND = "tube bank"
    USUALLY_GIVEN = ("Q_radiated",)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(), self.outlet_port()
        conductance, exponent = (
            self.sized("conductance", "MW/K", 2.5),
            self.coefficient("exponent", 0.8, "", (0, 1.2), kind="exponent"),
        )
        capacity, volume = self.coefficient("metal_heat_capacity", 0, "MJ/K"), self.coefficient("volume", 0, "m3")
        h = self.variable("h", "kJ/kg", 1700, (0, water.ENTHALPY_RANGE[1] / 1e3))
        T_metal, radiated = self.variable("T_metal", "degC", 400), self.variable("Q_radiated", "MW", 80)
        film = conductance * flow_factor(self.relative("flow", inlet.m), exponent)
        Q = self.result("Q", film * (T_metal - outlet.T), "MW")
        into_metal = capacity * self.der(T_metal) if self.given("metal_heat_capacity") else 0
        into_water = volume / outlet.v * self.der(h) if self.given("volume") else 0

        passage(self, inlet, outlet)
        self.equation("mixing", outlet.h == h)
        self.equation("metal heat balance", radiated - Q == into_metal)
        self.equation("water heat balance", inlet.m * (inlet.h - h) + Q == into_water)
        self.account("heat_to_steam", Q)
        self.account("energy_in", -into_metal - into_water)
        if self.connected("heat"):
            furnace = self.inlet_port("heat", "heat")
            self.equation("radiation", self.sized("radiant_share", "", 0.1, (0, 1)) * furnace.total == furnace.Q)
            self.equation("radiation received", radiated == furnace.Q)
        else:
            self.account("energy_in", radiated)
