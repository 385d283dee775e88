"""The parts of a heat recovery steam generator that a fired boiler lacks."""

from typing import Any

from steamfit.flowsheets.equipment.base import POSITIVE, TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.boiler import Drum
from steamfit.flowsheets.equipment.furnace import combustion_products
from steamfit.flowsheets.equipment.laws import conductance, heat_given_up, passage, pressure_loss
from steamfit.flowsheets.equipment.smooth import flowing
from steamfit.flowsheets.equipment.streams import Water
from steamfit.flowsheets.equipment.zones import log_mean
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.properties import water


class Evaporator(Drum):
    """A drum with its gas-heated tubes, in which water boils at the drum's temperature."""

    DESIGN_FIGURES = {"UA": ("pinch", "outlet.m")}
    FAULTS = (Degradation("fouling", "UA", -0.15),)

    def heating(self, p: Any, feed: Water, Q: Any) -> None:
        gas_in, gas_out = self.inlet_port("gas_inlet", "gas"), self.outlet_port("gas_outlet", "gas")
        T_sat = water.saturation_temperature(p)
        pinch = self.result("pinch", gas_out.T - T_sat, TEMPERATURE_DIFFERENCE)
        self.result("approach", T_sat - feed.T, TEMPERATURE_DIFFERENCE)
        UA = conductance(self, "gas_flow", gas_in.m, guess=200, exponent=0.6) * flowing(gas_in.m)

        passage(self, gas_in, gas_out, "gas_")
        self.equation("gas heat balance", heat_given_up(gas_in, gas_out) == Q)
        self.equation("heat transfer", UA * log_mean(gas_in.T - T_sat, pinch) + self.banked() == Q)
        self.expect(pinch + 0.1, "the gas is colder than the boiling water at the pinch", gas_in.m)


class DuctBurner(Equipment):
    """Burns fuel in the oxygen that a gas turbine's exhaust still holds. The fuel is methane unless it is given."""

    KIND = "burner"
    USUALLY_GIVEN = ("fuel",)
    FAULTS = (Degradation("fuel quality", "heating_value", -0.04, either_way=True),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="gas"), self.outlet_port(fluid="gas")
        fuel = self.variable("fuel", "kg/s", 0.5, POSITIVE)
        Q = self.result("Q", fuel * self.coefficient("heating_value", 50.03, "MJ/kg"), "MW")
        carbon = self.coefficient("carbon", 0.7487, bounds=(0, 1))
        formed = combustion_products(self, carbon, self.coefficient("hydrogen", 0.2513, bounds=(0, 1)))

        for j in inlet.flows:
            self.equation(f"{j} balance", outlet.flows[j] == inlet.flows[j] + fuel * formed.get(j, 0))
        self.equation("heat balance", heat_given_up(inlet, outlet) + Q == 0)
        pressure_loss(self, inlet, outlet)
        self.expect(outlet.flows["O2"], "the fuel needs more oxygen than the gas holds")
        self.account("fuel_heat", Q)
        self.account("outside_heat", inlet.H)
        self.account("mass_in", fuel * sum(formed.values()))
        self.account("energy_in", Q)
        self.switch("fuel")
