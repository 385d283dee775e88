"""Air and flue gas, outside the furnace and the tube banks."""

from typing import Any

from steamfit.flowsheets.equipment.base import EFFICIENCY, FRACTION, POSITIVE, PRESSURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import conductance, counterflow, energy, heat_given_up, mass, passage, same_flow
from steamfit.flowsheets.equipment.smooth import flowing, stagnant
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties.gas import MOLAR_MASS, OXYGEN_IN_DRY_AIR
from steamfit.flowsheets.units import STANDARD_ATMOSPHERE
from steamfit.solvers.errors import InputError


class GasSource(Equipment):
    """Moist air enters the plant, or another gas if its fractions are given, by mass or by volume.

    The rest is nitrogen.
    """

    KIND = "source"
    USUALLY_GIVEN = "T", "m"

    @classmethod
    def brings_argon(cls, given: tuple[str, ...]) -> bool:
        return "Ar" in given or "Ar_by_volume" in given

    def equations(self) -> None:
        outlet = self.outlet_port(fluid="gas")
        m = self.variable("m", "kg/s", 200, POSITIVE)
        self.result("T", outlet.T, "degC")

        for j, fraction in self.mass_fractions([j for j in outlet.flows if j != "N2"]).items():
            self.equation(f"{j} flow", outlet.flows[j] == fraction * m)
        self.equation("pressure", outlet.p == self.coefficient("p", STANDARD_ATMOSPHERE / 1e5, "bar"))
        self.expect(outlet.flows["N2"] + 1e-6, "the fractions add up to more than one")
        self.account("mass_in", outlet.m)
        self.account("energy_in", outlet.H)

    def mass_fractions(self, species: list[str]) -> dict[str, Any]:
        if not [j for j in species if self.given(f"{j}_by_volume")]:
            of_air = {"O2": OXYGEN_IN_DRY_AIR * 0.99, "H2O": 0.01}
            fractions = {j: self.coefficient(j, of_air.get(j, 0), bounds=FRACTION) for j in species}
            return {"N2": 1 - sum(fractions.values())} | fractions
        if any(self.given(j) for j in species):
            raise InputError("give the fractions either all by mass or all by volume.")
        moles = {j: self.coefficient(f"{j}_by_volume", 0, bounds=FRACTION) for j in species}
        masses = {j: share * MOLAR_MASS[j] for j, share in ({"N2": 1 - sum(moles.values())} | moles).items()}
        return {j: part / sum(masses.values()) for j, part in masses.items()}


class Stack(Equipment):
    """Gas leaves the plant."""

    KIND = "sink"

    def equations(self) -> None:
        inlet = self.inlet_port(fluid="gas")
        self.result("T", inlet.T, "degC")
        self.account("mass_in", -inlet.m)
        self.account("energy_in", -self.result("loss", inlet.H, "MW"))


class AirHeater(Equipment):
    """Flue gas heats air in counterflow."""

    KIND = "air heater"
    USUALLY_GIVEN = ("outlet.T",)
    DESIGN_FIGURES = {"UA": ("outlet.T", "gas_outlet.T")}
    FAULTS = (
        Degradation("fouling", "UA", -0.15),
        Leak("air leakage", "inlet", "gas_outlet", 0.05),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="gas"), self.outlet_port(fluid="gas")
        gas_in, gas_out = self.inlet_port("gas_inlet", "gas"), self.outlet_port("gas_outlet", "gas")
        UA = conductance(self, "gas_flow", gas_in.m, guess=300, exponent=0.6) * flowing(gas_in.m) * flowing(inlet.m)
        Q = self.variable("Q", "MW", 20)

        passage(self, inlet, outlet)
        passage(self, gas_in, gas_out, "gas_")
        self.equation("air heat balance", -heat_given_up(inlet, outlet) == Q)
        self.equation("gas heat balance", heat_given_up(gas_in, gas_out) == Q)
        self.equation("heat transfer", UA * counterflow(self, gas_in, gas_out, inlet, outlet) == Q)


class Fan(Equipment):
    """Follows its system curve: `pressure_rise` holds at the rated flow, and goes with the square of the flow."""

    KIND = "fan"
    FAULTS = (Degradation("losses", "efficiency", -0.08),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="gas"), self.outlet_port(fluid="gas")
        efficiency = self.coefficient("efficiency", 0.75, bounds=(0.3, 0.95), possible=EFFICIENCY)
        rise = self.sized("pressure_rise", PRESSURE_DIFFERENCE, 0.04) * self.relative("flow", inlet.m) ** 2
        work = self.result("power", inlet.volume_flow * rise / efficiency, "MW")

        same_flow(self, inlet, outlet)
        self.equation("system curve", outlet.p == inlet.p + rise)
        self.equation("energy balance", heat_given_up(inlet, outlet) + work == 0)
        self.account("auxiliary_power", work)
        self.account("energy_in", work)


class GasSplitter(Equipment):
    """Sends a `share` of the gas to `branch`: a parallel pass, recirculation, or a leak."""

    KIND = "splitter"

    def equations(self) -> None:
        inlet, share = self.inlet_port(fluid="gas"), self.sized("share", guess=0.3, bounds=(0, 1))

        for name, part in (("outlet", 1 - share), ("branch", share)):
            outlet = self.outlet_port(name, "gas")
            for j in outlet.flows:
                self.equation(f"{name} {j}", outlet.flows[j] == part * inlet.flows[j])
            self.equation(f"{name} temperature", outlet.T == inlet.T)
            self.equation(f"{name} pressure", outlet.p == inlet.p)


class GasMixer(Equipment):
    """Joins gases at the pressure of the first."""

    KIND = "mixer"

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "gas", at_least=1), self.outlet_port(fluid="gas")

        for j in outlet.flows:
            self.equation(f"{j} balance", outlet.flows[j] == sum(inlet.flows[j] for inlet in inlets))
        at_rest = stagnant(mass(inlets)) * 1e3 * (inlets[0].T - outlet.T)
        self.equation("energy balance", energy(inlets) + at_rest == outlet.H)
        self.equation("pressure", outlet.p == inlets[0].p)
