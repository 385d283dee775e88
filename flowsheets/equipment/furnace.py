"""Combustion, and the radiation of the flame."""

from typing import Any

from pyomo.environ import exp

from steamfit.flowsheets.equipment.base import POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import energy, power
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.properties import gas
from steamfit.flowsheets.properties.gas import MOLAR_MASS, SPECIES

STEFAN_BOLTZMANN = 5.670374e-8
CARBON, HYDROGEN, SULPHUR = (
    MOLAR_MASS["CO2"] - MOLAR_MASS["O2"],
    MOLAR_MASS["H2O"] - MOLAR_MASS["O2"] / 2,
    MOLAR_MASS["SO2"] - MOLAR_MASS["O2"],
)


class Furnace(Equipment):
    """Burns coal, oil or gas, given by its mass fractions as fired and its lower heating value. The rest is ash."""

    USUALLY_GIVEN = "excess_air", "outlet.T", "fuel"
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
        formed, supplied = self.products(), {j: sum(stream.flows[j] for stream in air) for j in SPECIES}
        casing_loss = self.coefficient("casing_loss", 0, "MW")
        flame = gas.enthalpy_flow(outlet.flows, T_flame)

        self.equation("excess air", supplied["O2"] == -excess_air * burnt * formed["O2"])
        for j in SPECIES:
            self.equation(f"{j} balance", outlet.flows[j] == supplied[j] + burnt * formed[j])
        self.equation("flame temperature", flame == energy(air) + burnt * heating_value)
        self.equation("heat balance", flame == outlet.H + casing_loss + self.radiation(T_flame, outlet, flame))
        self.equation("pressure", outlet.p == air[0].p)
        self.account("fuel_heat", fuel * heating_value)
        self.account("auxiliary_power", fuel * self.coefficient("mill_energy", 0, "kJ/kg"))
        self.account("mass_in", burnt * sum(formed.values()))
        self.account("energy_in", burnt * heating_value - casing_loss)

    def unburnt(self, excess_air: Any) -> Any:
        """The share of the fuel that is lost. It rises steeply as the air runs short."""
        floor = self.coefficient("unburnt_loss", 0, bounds=(0, 0.2))
        without_excess = self.coefficient("starvation_loss", 0.1, bounds=(0, 0.5))
        width = self.coefficient("starvation_width", 0.05, bounds=(0.001, 0.5))
        return self.result("unburnt", floor + without_excess * exp(-(excess_air - 1) / width), "%")

    def products(self) -> dict[str, Any]:
        """Kilograms of each gas made by a kilogram of fuel. Oxygen's is negative."""
        C, H = self.sized("carbon", guess=0.6, bounds=(0, 1)), self.sized("hydrogen", guess=0.04, bounds=(0, 1))
        optional = "oxygen", "nitrogen", "sulphur", "moisture"
        O, N, S, W = (self.coefficient(name, 0, bounds=(0, 1)) for name in optional)  # noqa: E741
        self.equation("analysis", self.variable("ash", "", 0.1, (-1e-3, 1)) == 1 - C - H - O - N - S - W)
        return {
            "N2": N,
            "O2": O - MOLAR_MASS["O2"] * (C / CARBON + H / (2 * HYDROGEN) + S / SULPHUR),
            "CO2": C * MOLAR_MASS["CO2"] / CARBON,
            "H2O": W + H * MOLAR_MASS["H2O"] / HYDROGEN,
            "SO2": S * MOLAR_MASS["SO2"] / SULPHUR,
        }

    def radiation(self, T_flame: Any, outlet: Any, flame: Any) -> Any:
        """Gurvich's law, T_flame / T_exit = 1 + Bo**-0.6, with every constant taken into the effective area."""
        surfaces = self.outlet_ports("heat", "heat")
        if not surfaces:
            return 0
        area, exponent = (
            self.sized("area", "m2", 100),
            self.coefficient("exponent", 0.6, bounds=(0.1, 1.2), kind="exponent"),
        )
        radiated = self.variable("Q", "MW", 200, POSITIVE)
        heat_capacity_flow = (flame - outlet.H) / (T_flame - outlet.T)
        boltzmann_number = heat_capacity_flow / (STEFAN_BOLTZMANN * area * T_flame**3)

        self.equation("radiation", T_flame / outlet.T == 1 + power(1 / boltzmann_number, exponent))
        self.equation("shares of the radiation", radiated == energy(surfaces))
        for number, surface in enumerate(surfaces, start=1):
            self.equation(f"total for surface {number}", surface.total == radiated)
        return radiated
