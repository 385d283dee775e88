"""Air and flue gas, outside the furnace and the tube banks."""

from steamfit.flowsheets.equipment.base import POSITIVE, Equipment
from steamfit.flowsheets.equipment.laws import counterflow, energy, flow_factor, passage, same_flow
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties.gas import OXYGEN_IN_DRY_AIR, SPECIES
from steamfit.flowsheets.units import STANDARD_ATMOSPHERE


class GasSource(Equipment):
    """Moist air enters the plant, or another gas if its mass fractions are given. The rest is nitrogen."""

    USUALLY_GIVEN = "T", "m"

    def equations(self) -> None:
        outlet = self.outlet_port(fluid="gas")
        m = self.variable("m", "kg/s", 200, POSITIVE)
        self.result("T", outlet.T, "degC")
        defaults = {"O2": OXYGEN_IN_DRY_AIR * 0.99, "CO2": 0, "H2O": 0.01, "SO2": 0}
        fractions = {j: self.coefficient(j, default, bounds=(0, 1)) for j, default in defaults.items()}
        fractions["N2"] = 1 - sum(fractions.values())

        for j in SPECIES:
            self.equation(f"{j} flow", outlet.flows[j] == fractions[j] * m)
        self.equation("pressure", outlet.p == self.coefficient("p", STANDARD_ATMOSPHERE / 1e5, "bar"))
        self.account("mass_in", outlet.m)
        self.account("energy_in", outlet.H)


class Stack(Equipment):
    """Gas leaves the plant."""

    def equations(self) -> None:
        inlet = self.inlet_port(fluid="gas")
        self.result("T", inlet.T, "degC")
        self.account("mass_in", -inlet.m)
        self.account("energy_in", -self.result("loss", inlet.H, "MW"))


class AirHeater(Equipment):
    """Flue gas heats air in counterflow."""

    USUALLY_GIVEN = ("outlet.T",)
    FAULTS = (
        Degradation("fouling", "UA", -0.15),
        Leak("air leakage", "inlet", "gas_outlet", 0.05),
    )

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="gas"), self.outlet_port(fluid="gas")
        gas_in, gas_out = self.inlet_port("gas_inlet", "gas"), self.outlet_port("gas_outlet", "gas")
        UA, exponent = (
            self.sized("UA", "kW/K", 300),
            self.coefficient("exponent", 0.6, bounds=(0, 1.2), kind="exponent"),
        )
        conductance, Q = UA * flow_factor(self.relative("gas_flow", gas_in.m), exponent), self.variable("Q", "MW", 20)

        passage(self, inlet, outlet)
        passage(self, gas_in, gas_out, "gas_")
        self.equation("air heat balance", outlet.H - inlet.H == Q)
        self.equation("gas heat balance", gas_in.H - gas_out.H == Q)
        self.equation("heat transfer", conductance * counterflow(self, gas_in, gas_out, inlet, outlet) == Q)


class Fan(Equipment):
    """Follows its system curve: `pressure_rise` holds at the rated flow, and goes with the square of the flow."""

    FAULTS = (Degradation("losses", "efficiency", -0.08),)

    def equations(self) -> None:
        inlet, outlet = self.inlet_port(fluid="gas"), self.outlet_port(fluid="gas")
        efficiency = self.coefficient("efficiency", 0.75, bounds=(0.3, 0.95))
        rise = self.sized("pressure_rise", "bar", 0.04) * self.relative("flow", inlet.m) ** 2
        work = self.result("power", inlet.volume_flow * rise / efficiency, "MW")

        same_flow(self, inlet, outlet)
        self.equation("system curve", outlet.p == inlet.p + rise)
        self.equation("energy balance", inlet.H + work == outlet.H)
        self.account("auxiliary_power", work)
        self.account("energy_in", work)


class GasSplitter(Equipment):
    """Sends a `share` of the gas to `branch`: a parallel pass, recirculation, or a leak."""

    def equations(self) -> None:
        inlet, share = self.inlet_port(fluid="gas"), self.sized("share", guess=0.3, bounds=(0, 1))

        for name, part in (("outlet", 1 - share), ("branch", share)):
            outlet = self.outlet_port(name, "gas")
            for j in SPECIES:
                self.equation(f"{name} {j}", outlet.flows[j] == part * inlet.flows[j])
            self.equation(f"{name} temperature", outlet.T == inlet.T)
            self.equation(f"{name} pressure", outlet.p == inlet.p)


class GasMixer(Equipment):
    """Joins gases at the pressure of the first."""

    def equations(self) -> None:
        inlets, outlet = self.inlet_ports("inlet", "gas", at_least=1), self.outlet_port(fluid="gas")

        for j in SPECIES:
            self.equation(f"{j} balance", outlet.flows[j] == sum(inlet.flows[j] for inlet in inlets))
        self.equation("energy balance", energy(inlets) == outlet.H)
        self.equation("pressure", outlet.p == inlets[0].p)
