import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from iapws import IAPWS97
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Heater, Mixer, MomentumMixingType

from steamfit.flowsheets.properties import gas, if97
from steamfit.modelling import SteamProperties, water

# IAPWS R7-97(2012), Tables 5 and 15: T in K, p in MPa, v, h in kJ/kg, s in kJ/(kg K).
GIBBS_CHECKS = [
    (if97.region_1, 300, 3, 0.100215168e-2, 0.115331273e3, 0.392294792),
    (if97.region_1, 300, 80, 0.971180894e-3, 0.184142828e3, 0.368563852),
    (if97.region_1, 500, 3, 0.120241800e-2, 0.975542239e3, 0.258041912e1),
    (if97.region_2, 300, 0.0035, 0.394913866e2, 0.254991145e4, 0.852238967e1),
    (if97.region_2, 700, 0.0035, 0.923015898e2, 0.333568375e4, 0.101749996e2),
    (if97.region_2, 700, 30, 0.542946619e-2, 0.263149474e4, 0.517540298e1),
]
# Table 33: T, density, p, h, s.
HELMHOLTZ_CHECKS = [
    (650, 500, 0.255837018e2, 0.186343019e4, 0.405427273e1),
    (650, 200, 0.222930643e2, 0.237512401e4, 0.485438792e1),
    (750, 500, 0.783095639e2, 0.225868845e4, 0.446971906e1),
]


@pytest.mark.parametrize(("region", "T", "p", "v", "h", "s"), GIBBS_CHECKS)
def test_regions_1_and_2_match_the_standard(region, T, p, v, h, s):
    state = region(ca.DM(p * 1e6), ca.DM(T))
    assert [float(x) for x in (state.v, state.h, state.s)] == pytest.approx([v, h * 1e3, s * 1e3], rel=1e-8)
    found = water.enthalpy(p * 1e6, T)
    assert [found, water.entropy(p * 1e6, found), water.volume(p * 1e6, found)] == pytest.approx(
        [h * 1e3, s * 1e3, v], rel=1e-8
    )


@pytest.mark.parametrize(("T", "density", "p", "h", "s"), HELMHOLTZ_CHECKS)
def test_region_3_matches_the_standard(T, density, p, h, s):
    state = if97.region_3(ca.DM(1 / density), ca.DM(T))
    assert [float(x) for x in (state.p, state.h, state.s)] == pytest.approx([p * 1e6, h * 1e3, s * 1e3], rel=1e-8)
    at = float(state.p), float(state.h)
    assert [water.temperature(*at), 1 / water.volume(*at)] == pytest.approx([T, density], rel=1e-8)


@pytest.mark.parametrize(("p", "T"), [(0.1, 0.372755919e3), (1, 0.453035632e3), (10, 0.584149488e3)])
def test_region_4_matches_the_standard(p, T):
    assert water.saturation_temperature(p * 1e6) == pytest.approx(T, rel=1e-8)


@pytest.mark.parametrize("p", [0.001, 0.1, 8, 16.5, 16.7, 19, 21.9])
def test_saturation_matches_an_independent_implementation(p):
    liquid, vapour = IAPWS97(P=p, x=0), IAPWS97(P=p, x=1)
    ours = [
        f(p * 1e6) for f in (water.liquid_enthalpy, water.vapour_enthalpy, water.liquid_volume, water.vapour_volume)
    ]
    assert ours == pytest.approx([liquid.h * 1e3, vapour.h * 1e3, liquid.v, vapour.v], rel=1e-7)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.one_of(st.floats(-3, 2).map(lambda e: 10**e), st.floats(15, 40)),
    st.one_of(st.floats(275, 1060), st.floats(620, 720)),
)
def test_any_single_phase_state_inverts_an_independent_implementation(p, T):
    assume(p > 22.1 or (p < 21.9 and abs(T - water.saturation_temperature(p * 1e6)) > 0.06))
    # The standard's regions disagree a little where they meet.
    assume(p < 16.5 or min(abs(T - 623.15), abs(T - float(if97.boundary_2_3_temperature(p * 1e6)))) > 0.1)
    oracle = IAPWS97(P=p, T=T)
    at = p * 1e6, oracle.h * 1e3
    assert [water.temperature(*at), water.entropy(*at), water.volume(*at)] == pytest.approx(
        [T, oracle.s * 1e3, oracle.v], rel=1e-7
    )


@pytest.mark.parametrize("p", [0.005e6, 1e6, 16.4e6, 17e6, 20e6])
def test_temperature_rises_smoothly_through_both_saturation_lines(p):
    for edge in (water.liquid_enthalpy(p), water.vapour_enthalpy(p)):
        h = edge + np.linspace(-6e3, 6e3, 2401)
        T = water.temperature(p, h)
        assert np.diff(T).min() > -1e-9
        assert np.abs(np.diff(T, 2)).max() < 0.1 * np.diff(T).max()
        assert T[1200] == pytest.approx(water.saturation_temperature(p), abs=0.01)
        assert np.diff(water.entropy(p, h)) / 5 == pytest.approx(1 / T[1:], rel=2e-3)


@pytest.mark.parametrize("p", [0.005e6, 1e6, 10e6])
def test_the_volume_of_steam_has_no_kink_at_its_dew_line(p):
    v = water.volume(p, water.vapour_enthalpy(p) + np.linspace(-6e3, 6e3, 2401))
    assert np.abs(np.diff(v, 2)).max() < 0.05 * np.ptp(np.diff(v))
    assert v[1200] == pytest.approx(IAPWS97(P=p / 1e6, x=1).v, rel=4e-5)


def test_stock_idaes_units_boil_and_mix_on_our_package():
    m = pyo.ConcreteModel()
    fs = m.fs = FlowsheetBlock(dynamic=False)
    fs.steam = SteamProperties()
    fs.heater = Heater(property_package=fs.steam)
    fs.mixer = Mixer(property_package=fs.steam, momentum_mixing_type=MomentumMixingType.minimize)
    cold, hot = IAPWS97(P=5, T=320), IAPWS97(P=5, T=750)
    for port, flow, state in ((fs.heater.inlet, 10, cold), (fs.mixer.inlet_1, 1, cold), (fs.mixer.inlet_2, 2, hot)):
        port.flow_mass.fix(flow), port.pressure.fix(5e6), port.enth_mass.fix(state.h * 1e3)
    solver, outlet = pyo.SolverFactory("steamfit"), fs.heater.control_volume.properties_out[0]
    for wanted in (IAPWS97(P=5, T=400), IAPWS97(P=5, x=0.5), hot, cold):
        fs.heater.heat_duty.fix(10 * (wanted.h - cold.h) * 1e3)
        solver.solve(m)
        assert pyo.value(outlet.temperature) == pytest.approx(wanted.T, abs=1e-5)
    assert fs.mixer.outlet.enth_mass[0].value == pytest.approx((cold.h + 2 * hot.h) / 3 * 1e3)
    assert fs.mixer.outlet.pressure[0].value == pytest.approx(5e6)


def test_flue_gas_enthalpy_matches_the_idaes_package():
    from idaes.models_extra.power_generation.properties import FlueGasParameterBlock

    m = pyo.ConcreteModel()
    m.gas = FlueGasParameterBlock()
    m.state = m.gas.build_state_block([0], defined_state=True)
    state, moles = m.state[0], {"N2": 70, "O2": 4, "CO2": 14, "H2O": 12, "SO2": 0.2, "NO": 1e-9}
    for species, amount in moles.items():
        state.flow_mol_comp[species].fix(amount)
    state.pressure.fix(101325)
    flows = {j: moles[j] * gas.MOLAR_MASS[j] for j in gas.SPECIES}

    def theirs(T):
        state.temperature.fix(T)
        enthalpy_flow = state.enth_mol * state.flow_mol
        pyo.SolverFactory("steamfit").solve(m)
        return pyo.value(enthalpy_flow)

    for T in (600, 900, 1200):
        assert gas.enthalpy_flow(flows, T) - gas.enthalpy_flow(flows, 400) == pytest.approx(
            theirs(T) - theirs(400), rel=0.01
        )
