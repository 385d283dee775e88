"""Water and flue gas as IDAES property packages, on a mass basis in SI units."""

from typing import Any

from idaes.core import (
    Component,
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    Phase,
    PhysicalParameterBlock,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from pyomo.environ import Expression, Var, units

from steamfit.flowsheets.properties import gas, water

_FLOW, _ENTHALPY = units.kg / units.s, units.J / units.kg

# IDAES's decorator adds these classes to the module.
SteamProperties: Any
SteamState: Any
GasProperties: Any
GasState: Any


def _describe(metadata: Any, *properties: str) -> None:
    metadata.add_default_units(
        {"time": units.s, "length": units.m, "mass": units.kg, "amount": units.mol, "temperature": units.K}
    )
    metadata.add_properties({name: {"method": None} for name in properties})


class _MassBasis(StateBlockData):
    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.mass

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal


@declare_process_block_class("SteamProperties")
class SteamPropertiesData(PhysicalParameterBlock):
    """IAPWS-IF97 as one mixed phase: flow, pressure and enthalpy fix the state, whether liquid, wet or superheated."""

    def build(self) -> None:
        super().build()
        self._state_block_class = SteamState  # noqa: F821
        self.Mix, self.H2O = Phase(), Component()

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        _describe(metadata, "flow_mass", "pressure", "enth_mass", "temperature", "entr_mass", "dens_mass")


@declare_process_block_class("SteamState", block_class=StateBlock)
class SteamStateData(_MassBasis):
    def build(self) -> None:
        super().build()
        self.flow_mass = Var(initialize=100.0, bounds=(0, None), units=_FLOW)
        self.pressure = Var(initialize=20e5, bounds=water.PRESSURE_RANGE, units=units.Pa)
        self.enth_mass = Var(initialize=500e3, bounds=water.ENTHALPY_RANGE, units=_ENTHALPY)
        p, h = self.pressure, self.enth_mass
        self.temperature = Expression(expr=water.temperature(p, h))
        self.entr_mass = Expression(expr=water.entropy(p, h))
        self.dens_mass = Expression(expr=1 / water.volume(p, h))

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass": self.flow_mass, "pressure": self.pressure, "enth_mass": self.enth_mass}

    def get_material_flow_terms(self, _phase: str, _component: str) -> Any:
        return self.flow_mass

    def get_enthalpy_flow_terms(self, _phase: str) -> Any:
        return self.flow_mass * self.enth_mass


@declare_process_block_class("GasProperties")
class GasPropertiesData(PhysicalParameterBlock):
    def build(self) -> None:
        super().build()
        self._state_block_class = GasState  # noqa: F821
        self.Vap = Phase()
        for species in gas.SPECIES:
            self.add_component(species, Component())

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        _describe(metadata, "flow_mass", "flow_mass_comp", "pressure", "temperature")


@declare_process_block_class("GasState", block_class=StateBlock)
class GasStateData(_MassBasis):
    def build(self) -> None:
        super().build()
        # A species that is absent would sit on a bound of zero, so the blocks keep these flows positive instead.
        typical = {"N2": 180.0, "O2": 20.0, "CO2": 30.0, "H2O": 15.0, "SO2": 1.0}
        self.flow_mass_comp = Var(gas.SPECIES, initialize=typical, units=_FLOW)
        self.pressure = Var(initialize=101_325.0, bounds=(1e3, None), units=units.Pa)
        self.temperature = Var(initialize=700.0, bounds=gas.TEMPERATURE_RANGE, units=units.K)
        self.flow_mass = Expression(expr=sum(self.flow_mass_comp.values()))

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass_comp": self.flow_mass_comp, "pressure": self.pressure, "temperature": self.temperature}

    def get_material_flow_terms(self, _phase: str, component: str) -> Any:
        return self.flow_mass_comp[component]

    def get_enthalpy_flow_terms(self, _phase: str) -> Any:
        return gas.enthalpy_flow(self.flow_mass_comp, self.temperature)
