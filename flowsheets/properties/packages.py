"""Water and flue gas as IDAES property packages, on a mass basis in SI units."""

from typing import Any

from idaes.core import (
    Component,
    EnergyBalanceType,
    MaterialBalanceType,
    MaterialFlowBasis,
    MomentumBalanceType,
    Phase,
    PhysicalParameterBlock,
    StateBlock,
    StateBlockData,
    declare_process_block_class,
)
from pyomo.common.config import ConfigValue
from pyomo.environ import Expr_if, Expression, Var, units

from steamfit.flowsheets.properties import gas, water

_FLOW, _ENTHALPY = units.kg / units.s, units.J / units.kg
_ENTROPY, _DENSITY = _ENTHALPY / units.K, units.kg / units.m**3
_MOLAR_MASS = 0.018015268 * units.kg / units.mol
_DERIVED = "mw", "flow_vol", "flow_mol", "dens_mol", "enth_mol", "entr_mol"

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
    """IAPWS-IF97 as one mixed phase: flow, pressure and enthalpy fix the state, whether liquid, wet or superheated.

    The state variables are `flow_mass`, `pressure` and `enth_mass`. A state also has `temperature`, `entr_mass`,
    `dens_mass`, `flow_vol`, `flow_mol`, `enth_mol`, `entr_mol`, `dens_mol`, `mw` and `vapor_frac`, all with units.
    """

    def build(self) -> None:
        super().build()
        self._state_block_class = SteamState  # noqa: F821
        self.Mix, self.H2O = Phase(), Component()

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        _describe(metadata, "flow_mass", "pressure", "enth_mass", "temperature", "entr_mass", "dens_mass")
        metadata.add_properties({name: {"method": "_derived"} for name in _DERIVED})
        metadata.define_custom_properties({"vapor_frac": {"method": "_vapor_frac", "units": units.dimensionless}})


@declare_process_block_class("SteamState", block_class=StateBlock)
class SteamStateData(_MassBasis):
    def build(self) -> None:
        super().build()
        self.flow_mass = Var(initialize=100.0, bounds=(0, None), units=_FLOW)
        self.pressure = Var(initialize=20e5, bounds=water.PRESSURE_RANGE, units=units.Pa)
        self.enth_mass = Var(initialize=500e3, bounds=water.ENTHALPY_RANGE, units=_ENTHALPY)
        p, h = self._without_units()
        self.temperature = Expression(expr=water.temperature(p, h) * units.K)
        self.entr_mass = Expression(expr=water.entropy(p, h) * _ENTROPY)
        self.dens_mass = Expression(expr=_DENSITY / water.volume(p, h))
        _split_by_enthalpy(self.parent_component().parent_block())

    def _without_units(self) -> tuple[Any, Any]:
        return self.pressure / units.Pa, self.enth_mass / _ENTHALPY

    def _derived(self) -> None:
        """IDAES calls this when a unit first asks for one of them, so our own blocks do not pay for them."""
        self.mw = Expression(expr=_MOLAR_MASS)
        self.flow_vol = Expression(expr=self.flow_mass / self.dens_mass)
        self.flow_mol = Expression(expr=self.flow_mass / _MOLAR_MASS)
        self.dens_mol = Expression(expr=self.dens_mass / _MOLAR_MASS)
        self.enth_mol = Expression(expr=self.enth_mass * _MOLAR_MASS)
        self.entr_mol = Expression(expr=self.entr_mass * _MOLAR_MASS)

    def _vapor_frac(self) -> None:
        x = water.quality(*self._without_units())
        self.vapor_frac = Expression(expr=Expr_if(x <= 0, 0, Expr_if(x >= 1, 1, x)))

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass": self.flow_mass, "pressure": self.pressure, "enth_mass": self.enth_mass}

    def get_material_flow_terms(self, _phase: str, _component: str) -> Any:
        return self.flow_mass

    def get_enthalpy_flow_terms(self, _phase: str) -> Any:
        return self.flow_mass * self.enth_mass

    def get_material_density_terms(self, _phase: str, _component: str) -> Any:
        return self.dens_mass

    def get_energy_density_terms(self, _phase: str) -> Any:
        return self.dens_mass * self.enth_mass - self.pressure


def _split_by_enthalpy(unit: Any) -> None:
    """By default a Separator gives its outlets its inlet's temperature, which leaves the quality of wet steam open.

    At one pressure, equal enthalpy says the same of water and of superheated steam, and also holds when it is wet.
    """
    config: Any = getattr(unit, "config", None)
    basis = getattr(config, "energy_split_basis", None)
    if basis is None:
        return
    from idaes.models.unit_models.separator import EnergySplittingType

    if basis == EnergySplittingType.equal_temperature and config.momentum_balance_type != MomentumBalanceType.none:
        config.energy_split_basis = EnergySplittingType.equal_molar_enthalpy


@declare_process_block_class("GasProperties")
class GasPropertiesData(PhysicalParameterBlock):
    """Air and flue gas as an ideal mixture. The state variables are `flow_mass_comp`, `pressure` and `temperature`."""

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("argon", ConfigValue(default=False, description="Whether argon is a species of its own"))

    def build(self) -> None:
        super().build()
        self._state_block_class = GasState  # noqa: F821
        self.Vap = Phase()
        self.species = (*gas.SPECIES, "Ar") if self.config.argon else gas.SPECIES
        for species in self.species:
            self.add_component(species, Component())

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        _describe(metadata, "flow_mass", "flow_mass_comp", "pressure", "temperature")


@declare_process_block_class("GasState", block_class=StateBlock)
class GasStateData(_MassBasis):
    def build(self) -> None:
        super().build()
        # A species that is absent would sit on a bound of zero, so the blocks keep these flows positive instead.
        typical = {"N2": 180.0, "O2": 20.0, "CO2": 30.0, "H2O": 15.0, "SO2": 1.0, "Ar": 3.0}
        species = self.params.species
        self.flow_mass_comp = Var(species, initialize={name: typical[name] for name in species}, units=_FLOW)
        self.pressure = Var(initialize=101_325.0, bounds=(1e3, None), units=units.Pa)
        self.temperature = Var(initialize=700.0, bounds=gas.TEMPERATURE_RANGE, units=units.K)
        self.flow_mass = Expression(expr=sum(self.flow_mass_comp.values()))

    def define_state_vars(self) -> dict[str, Any]:
        return {"flow_mass_comp": self.flow_mass_comp, "pressure": self.pressure, "temperature": self.temperature}

    def get_material_flow_terms(self, _phase: str, component: str) -> Any:
        return self.flow_mass_comp[component]

    def get_enthalpy_flow_terms(self, _phase: str) -> Any:
        flows = {species: flow / _FLOW for species, flow in self.flow_mass_comp.items()}
        return gas.enthalpy_flow(flows, self.temperature / units.K) * units.W
