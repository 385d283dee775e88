"""IDAES's own unit models on our steam properties, from their default start values, against the iapws package."""

import math

import pyomo.environ as pyo
import pytest
from iapws import IAPWS97
from idaes.core import FlowsheetBlock
from idaes.models import unit_models
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent

from steamfit.modelling import GasProperties, SteamProperties

LIVE, COLD, WET = IAPWS97(P=10, T=800), IAPWS97(P=0.5, T=320), IAPWS97(P=1, x=0.6)


@pytest.fixture
def sheet():
    m = pyo.ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.steam = SteamProperties()
    yield m.fs


def feed(port, flow, state):
    port.flow_mass.fix(flow)
    port.pressure.fix(state.P * 1e6)
    port.enth_mass.fix(state.h * 1e3)


def solve(sheet):
    pyo.SolverFactory("steamfit").solve(sheet.model())


@pytest.mark.parametrize("exhaust", [2.0, 0.005])
def test_turbine(sheet, exhaust):
    unit = sheet.unit = unit_models.Turbine(property_package=sheet.steam)
    feed(unit.inlet, 50, LIVE)
    unit.outlet.pressure.fix(exhaust * 1e6)
    unit.efficiency_isentropic.fix(0.85)
    solve(sheet)
    drop = LIVE.h - IAPWS97(P=exhaust, s=LIVE.s).h
    assert unit.work_mechanical[0].value == pytest.approx(-50 * 0.85 * drop * 1e3, rel=2e-5)
    assert_units_consistent(unit)


def test_compressor(sheet):
    unit, vapour = unit_models.Compressor(property_package=sheet.steam), IAPWS97(P=0.2, T=420)
    sheet.unit = unit
    feed(unit.inlet, 2, vapour)
    unit.ratioP.fix(3)
    unit.efficiency_isentropic.fix(0.75)
    solve(sheet)
    rise = IAPWS97(P=0.6, s=vapour.s).h - vapour.h
    assert unit.work_mechanical[0].value == pytest.approx(2 * rise * 1e3 / 0.75, rel=2e-5)


def test_pump(sheet):
    unit = sheet.unit = unit_models.Pump(property_package=sheet.steam)
    feed(unit.inlet, 30, COLD)
    unit.deltaP.fix(9.5e6)
    unit.efficiency_pump.fix(0.8)
    solve(sheet)
    outlet = IAPWS97(P=10, h=unit.outlet.enth_mass[0].value / 1e3)
    assert (outlet.h - COLD.h) * 1e3 == pytest.approx(9.5e6 * outlet.v / 0.8, rel=2e-5)
    assert_units_consistent(unit)


def test_valve(sheet):
    unit = sheet.unit = unit_models.Valve(property_package=sheet.steam)
    feed(unit.inlet, 18.015268, LIVE)  # 1000 mol/s
    unit.Cv.fix(2)
    unit.valve_opening.fix(0.5)
    solve(sheet)
    state = unit.control_volume.properties_out[0]
    assert state.pressure.value == pytest.approx(9e6)
    assert pyo.value(state.temperature) == pytest.approx(IAPWS97(P=9, h=LIVE.h).T, abs=1e-3)


@pytest.mark.parametrize("hot", [IAPWS97(P=4, T=450), WET, LIVE], ids=["water", "wet", "steam"])
def test_heat_exchanger(sheet, hot):
    side = {"property_package": sheet.steam}
    unit = sheet.unit = unit_models.HeatExchanger(hot_side=side, cold_side=side)
    feed(unit.hot_side_inlet, 10, hot)
    feed(unit.cold_side_inlet, 40, COLD)
    unit.area.fix(20)
    unit.overall_heat_transfer_coefficient.fix(1000)
    solve(sheet)
    duty = unit.heat_duty[0].value
    one = hot.T - IAPWS97(P=COLD.P, h=COLD.h + duty / 40e3).T
    other = IAPWS97(P=hot.P, h=hot.h - duty / 10e3).T - COLD.T
    assert duty == pytest.approx(20e3 * (one - other) / math.log(one / other), rel=2e-5)
    assert_units_consistent(unit)


def test_heat_exchanger_on_flue_gas(sheet):
    sheet.gas = GasProperties()
    unit = sheet.unit = unit_models.HeatExchanger(
        hot_side={"property_package": sheet.gas}, cold_side={"property_package": sheet.steam}
    )
    unit.hot_side_inlet.fix()
    feed(unit.cold_side_inlet, 80, COLD)
    unit.area.fix(1000)
    unit.overall_heat_transfer_coefficient.fix(50)
    solve(sheet)
    cooling = 700 - unit.hot_side_outlet.temperature[0].value
    assert unit.heat_duty[0].value / (246 * cooling) == pytest.approx(1140, rel=0.02)  # the gas's cp
    assert_units_consistent(unit)


@pytest.mark.parametrize("state", [COLD, WET, LIVE], ids=["water", "wet", "steam"])
def test_separator_keeps_the_energy(sheet, state):
    unit = sheet.unit = unit_models.Separator(property_package=sheet.steam)
    feed(unit.inlet, 10, state)
    unit.split_fraction[0, "outlet_1"].fix(0.3)
    solve(sheet)
    for outlet, flow in ((unit.outlet_1_state[0], 3), (unit.outlet_2_state[0], 7)):
        found = outlet.flow_mass.value, outlet.enth_mass.value / 1e3, pyo.value(outlet.vapor_frac)
        assert found == pytest.approx((flow, state.h, state.x), abs=1e-6)


def test_a_cycle_of_stock_units_and_its_clone(sheet):
    """Example 8.1 of Moran and Shapiro's Fundamentals of Engineering Thermodynamics: 37.1%."""
    steam = {"property_package": sheet.steam}
    sheet.turbine, sheet.pump = unit_models.Turbine(**steam), unit_models.Pump(**steam)
    sheet.condenser, sheet.boiler = unit_models.Heater(**steam), unit_models.Heater(**steam)
    chain = sheet.turbine, sheet.condenser, sheet.pump, sheet.boiler
    sheet.arcs = Arc(range(3), rule=lambda _, k: (chain[k].outlet, chain[k + 1].inlet))
    pyo.TransformationFactory("network.expand_arcs").apply_to(sheet)
    saturated = IAPWS97(P=8, x=1)
    feed(sheet.turbine.inlet, 100, saturated)
    sheet.turbine.outlet.pressure.fix(8e3)
    sheet.condenser.outlet.enth_mass.fix(IAPWS97(P=0.008, x=0).h * 1e3)
    sheet.pump.outlet.pressure.fix(8e6)
    sheet.boiler.outlet.enth_mass.fix(saturated.h * 1e3)
    sheet.turbine.efficiency_isentropic.fix(1)
    sheet.pump.efficiency_pump.fix(1)
    clone = sheet.model().clone().clone()
    solve(clone.fs)
    work = clone.fs.turbine.work_mechanical[0].value + clone.fs.pump.work_mechanical[0].value
    assert -work / clone.fs.boiler.heat_duty[0].value == pytest.approx(0.371, abs=5e-4)
    assert pyo.units.get_units(clone.fs.turbine.control_volume.properties_out[0].temperature) == pyo.units.K
