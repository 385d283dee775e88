"""Combustion, and the radiation of the flame."""

from collections.abc import Callable
from typing import Any

from pyomo.environ import exp

from steamfit.flowsheets.equipment.base import FRACTION, POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import energy
from steamfit.flowsheets.equipment.smooth import flowing, power, stagnant
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.properties import gas
from steamfit.flowsheets.properties.gas import MOLAR_MASS

STEFAN_BOLTZMANN = 5.670374e-8
CARBON, HYDROGEN, SULPHUR = (
    MOLAR_MASS["CO2"] - MOLAR_MASS["O2"],
    MOLAR_MASS["H2O"] - MOLAR_MASS["O2"] / 2,
    MOLAR_MASS["SO2"] - MOLAR_MASS["O2"],
)


class Furnace(Equipment):
    """Burns coal, oil or gas, given by its mass fractions as fired and its lower heating value. The rest is ash."""

    KIND = "furnace"
    USUALLY_GIVEN = "excess_air", "outlet.T", "fuel"
    DESIGN_FIGURES = {"area": ("outlet.T",)}
    FAULTS = (
        Degradation("fuel quality", "heating_value", -0.04, either_way=True, odds=3),
        Degradation("slagging", "area", -0.15),
    )

    def equations(self) -> None:
        air, outlet = self.inlet_ports("inlet", "gas", at_least=1), self.outlet_port(fluid="gas")
        fuel = self.variable("fuel", "kg/s", 20, POSITIVE)
        excess_air = self.variable("excess_air", "", 1.2, (1, None))
        heating_value = self.sized("heating_value", "MJ/kg", 25)
        T_flame = self.variable("T_adiabatic", "degC", 1800, (0, gas.TEMPERATURE_RANGE[1] - 273.15))
        burnt = fuel * (1 - self.unburnt(excess_air))
        carbon, hydrogen = self.sized("carbon", "", 0.6, FRACTION), self.sized("hydrogen", "", 0.04, FRACTION)
        formed = combustion_products(self, carbon, hydrogen)
        supplied = {j: sum(stream.flows[j] for stream in air) for j in outlet.flows}
        recirculated = self.variable("recirculated_O2", "kg/s", 0)  # the flowsheet ties it to the gas that comes back
        casing_loss = self.coefficient("casing_loss", 0, "MW") * flowing(outlet.m)
        at_rest = stagnant(outlet.m) * 1e3
        flame = gas.enthalpy_flow(outlet.flows, T_flame)

        self.equation("excess air", supplied["O2"] - recirculated == -excess_air * burnt * formed["O2"])
        for j in outlet.flows:
            self.equation(f"{j} balance", outlet.flows[j] == supplied[j] + burnt * formed.get(j, 0))
        self.equation(
            "flame temperature", flame + at_rest * (T_flame - air[0].T) == energy(air) + burnt * heating_value
        )
        given_up = flame - outlet.H + at_rest * (T_flame - outlet.T)
        self.equation("heat balance", given_up == casing_loss + self.radiation(T_flame, outlet, given_up))
        self.equation("pressure", outlet.p == air[0].p)
        self.account("fuel_heat", fuel * heating_value)
        self.account("auxiliary_power", fuel * self.coefficient("mill_energy", 0, "kJ/kg"))
        self.account("mass_in", burnt * sum(formed.values()))
        self.account("energy_in", burnt * heating_value - casing_loss)

    def unburnt(self, excess_air: Any) -> Any:
        """The share of the fuel that is lost. It rises steeply as the air runs short."""
        floor = self.coefficient("unburnt_loss", 0, bounds=(0, 0.2), possible=FRACTION)
        without_excess = self.coefficient("starvation_loss", 0.1, bounds=(0, 0.5), possible=FRACTION)
        width = self.coefficient("starvation_width", 0.05, bounds=(0.001, 0.5))
        return self.result("unburnt", floor + without_excess * exp(-(excess_air - 1) / width), "%")

    def suited_defaults(self, value_of: Callable[[str], float]) -> dict[str, float]:
        """Gas burns out with next to no excess air. It is known by its hydrogen, or as a lean gas by its nitrogen."""
        is_gas = value_of("hydrogen") > 0.18 * value_of("carbon") or value_of("nitrogen") > 0.1
        return {"starvation_loss": 0.0} if is_gas else {}

    def radiation(self, T_flame: Any, outlet: Any, given_up: Any) -> Any:
        """Gurvich's law, T_flame / T_exit = 1 + Bo**-0.6, with every constant taken into the effective area."""
        surfaces = self.outlet_ports("heat", "heat")
        if not surfaces:
            return 0
        area, exponent = (
            self.sized("area", "m2", 100),
            self.coefficient("exponent", 0.6, bounds=(0.1, 1.2), kind="exponent"),
        )
        radiated = self.variable("Q", "MW", 200, POSITIVE)
        heat_capacity_flow = (given_up + 1e3 * stagnant(outlet.m)) / (T_flame - outlet.T + 1 - flowing(outlet.m))
        boltzmann_number = heat_capacity_flow / (STEFAN_BOLTZMANN * area * T_flame**3)

        self.equation("radiation", T_flame / outlet.T == 1 + power(1 / boltzmann_number, exponent) + self.banked(""))
        self.equation("shares of the radiation", radiated == energy(surfaces))
        for number, surface in enumerate(surfaces, start=1):
            self.equation(f"total for surface {number}", surface.total == radiated)
        return radiated


def combustion_products(block: Equipment, C: Any, H: Any) -> dict[str, Any]:
    """Kilograms of each gas made by a kilogram of fuel with this carbon and hydrogen. Oxygen's is negative."""
    optional = "oxygen", "nitrogen", "sulphur", "moisture"
    O, N, S, W = (block.coefficient(name, 0, bounds=(0, 1)) for name in optional)  # noqa: E741
    block.equation("analysis", block.variable("ash", "", 0.1, (-1e-3, 1)) == 1 - C - H - O - N - S - W)
    return {
        "N2": N,
        "O2": O - MOLAR_MASS["O2"] * (C / CARBON + H / (2 * HYDROGEN) + S / SULPHUR),
        "CO2": C * MOLAR_MASS["CO2"] / CARBON,
        "H2O": W + H * MOLAR_MASS["H2O"] / HYDROGEN,
        "SO2": S * MOLAR_MASS["SO2"] / SULPHUR,
    }
