"""Plants that were built in Pyomo or IDAES, with no plant file."""

import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from iapws import IAPWS97
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Heater
from pyomo.environ import units as u
from pyomo.network import Arc

import steamfit
from steamfit import InputError
from steamfit.modelling import SteamProperties, water


def splitter():
    m = pyo.ConcreteModel(name="splitter")
    m.F = pyo.Var([1, 2, 3], initialize=50, bounds=(0, None))
    m.balance = pyo.Constraint(expr=m.F[1] == m.F[2] + m.F[3])
    return m


def valve(exponent=0.5):
    """In units that are not SI. The flow is k * opening * drop ** exponent."""
    m = pyo.ConcreteModel()
    m.drop, m.flow = pyo.Var(initialize=400, units=u.kPa), pyo.Var(initialize=10, units=u.tonne / u.hour)
    m.k = pyo.Param(initialize=1.0, mutable=True, units=u.tonne / u.hour)
    m.opening = pyo.Var(initialize=0.8, bounds=(0, 1))
    m.law = pyo.Constraint(expr=m.flow == m.k * m.opening * (m.drop / u.kPa) ** exponent)
    m.power = pyo.Expression(expr=u.convert(m.flow * m.drop / (1000 * u.kg / u.m**3), u.kW))
    m.drop.fix(), m.opening.fix()
    return m


def valve_plant(m, **more):
    sensors = {"DP": {"measures": m.drop, "unit": "bar", "sigma": 1e-5}, "F": {"measures": m.flow, "sigma": 0.1}}
    return steamfit.from_pyomo(m, sensors, [m.k], **more)


VALVE_TESTS = pd.DataFrame({"DP": [1.0, 4, 9], "F": [12.1, 23.9, 36.1]})


@pytest.fixture(scope="module")
def valve_fit():
    return steamfit.identify(valve_plant(valve()), VALVE_TESTS)


def test_a_balance_is_reconciled_as_in_the_textbook():
    m = splitter()
    plant = steamfit.from_pyomo(m, {f"FT{k}": {"measures": m.F[k], "sigma": 1} for k in m.F})
    result = steamfit.reconcile(plant, pd.DataFrame({"FT1": [101.5], "FT2": [60.0], "FT3": [40.0]}))
    assert result.values.iloc[0].to_dict() == pytest.approx({"F[1]": 101, "F[2]": 60.5, "F[3]": 40.5})
    assert result.sigmas.iloc[0].tolist() == pytest.approx([(2 / 3) ** 0.5] * 3)
    assert result.pyomo_model().F[1].value == pytest.approx(101)
    assert [variable.value for variable in m.F.values()] == [50] * 3


def test_what_is_fixed_stays_so_and_an_inequality_holds():
    m = splitter()
    m.F[3].fix(40)
    m.most = pyo.Param(initialize=100.5, mutable=True)
    m.capacity = pyo.Constraint(expr=m.F[1] <= m.most)
    plant = steamfit.from_pyomo(m, {"in": {"measures": "F[1]", "sigma": 1}, "out": {"measures": "F[2]", "sigma": 1}})
    result = steamfit.reconcile(plant, pd.DataFrame({"in": [99.0, 102], "out": [60.0, 60]}), keep_all=True)
    assert result.values["F[1]"].tolist() == pytest.approx([99.5, 100.5])


def test_a_mutable_parameter_is_identified_in_its_own_units(valve_fit):
    x = 0.8 * np.sqrt(100 * VALVE_TESTS["DP"])
    k = valve_fit.parameters.loc["k"]
    assert (k["value"], k["sigma"]) == pytest.approx((x @ VALVE_TESTS["F"] / (x @ x), 0.1 / np.sqrt(x @ x)), rel=1e-3)
    assert valve_fit.parameters.index.tolist() == ["k"] and k["unit"] == "t/h"
    model = valve_fit.pyomo_model(1)
    assert (model.k.value, model.drop.value, model.drop.fixed) == (pytest.approx(k["value"]), pytest.approx(400), True)
    model.drop.fix(100)
    pyo.SolverFactory("steamfit").solve(model)
    assert model.flow.value == pytest.approx(8 * k["value"])


def test_a_fit_is_saved_and_opened_with_the_same_equations_only(valve_fit, tmp_path):
    valve_fit.save(path := tmp_path / "valve.fit")
    result = steamfit.simulate(valve_plant(valve()), {"drop": "16 bar", "opening": 0.5}, fit=path)
    flow = 20 * valve_fit.parameters.loc["k", "value"]
    assert result.values[["flow", "power"]].iloc[0].tolist() == pytest.approx([flow, flow / 3600 * 1600])
    with pytest.raises(InputError, match="other equations"):
        steamfit.load(valve_plant(valve(exponent=0.6)), path)


def test_the_other_verbs_take_it(tmp_path):
    m = valve()
    plant = valve_plant(m, variables={"kg": {"equals": m.flow, "unit": "kg/s"}}, limits={"flow": [8, None]})
    assert "drop" in str(steamfit.check(plant))
    for goal in ("power", "power + flow"):
        best = steamfit.optimize(plant, minimize=goal, levers={"opening": (0.1, 1)})
        assert best.values["kg"].iloc[-1] == pytest.approx(8 / 3.6)
    rows = steamfit.reconcile(pickle.loads(pickle.dumps(plant)), pd.DataFrame({"DP": [4.0], "F": [16.0]}))
    rows.report(tmp_path / "report.html")
    assert rows.values["kg"].iloc[0] == pytest.approx(16 / 3.6)


def test_a_state_with_a_rate_is_tracked():
    m = pyo.ConcreteModel()
    m.mass, m.filling = pyo.Var(initialize=1, units=u.tonne), pyo.Var(initialize=0, units=u.kg / u.min)
    m.inflow = pyo.Var(initialize=1, units=u.kg / u.s)
    m.balance = pyo.Constraint(expr=m.filling == u.convert(m.inflow, u.kg / u.min))
    sensors = {"M": {"measures": m.mass, "sigma": 0.01}, "F": {"measures": m.inflow, "sigma": 0.1}}
    plant = steamfit.from_pyomo(m, sensors, rates=[(m.mass, m.filling)])
    readings = pd.DataFrame({"M": [1, np.nan, np.nan], "F": 2.0}, pd.Index([0.0, 50, 100], name="time"))
    assert steamfit.track(plant, readings).values["mass"].tolist() == pytest.approx([1, 1.1, 1.2])


def test_an_idaes_flowsheet_with_arcs():
    m = pyo.ConcreteModel()
    fs = m.fs = FlowsheetBlock(dynamic=False)
    fs.steam = SteamProperties()
    fs.boiler, fs.pipe = Heater(property_package=fs.steam), Heater(property_package=fs.steam)
    fs.line = Arc(source=fs.boiler.outlet, destination=fs.pipe.inlet)
    fs.boiler.inlet.flow_mass.fix(10), fs.boiler.inlet.pressure.fix(50e5)
    fs.boiler.inlet.enth_mass.fix(water.enthalpy(50e5, T=400))
    fs.boiler.heat_duty.fix(27e6), fs.pipe.heat_duty.fix(-1e5)
    sensors = {
        "F": {"measures": fs.boiler.inlet.flow_mass, "unit": "t/h", "sigma": 0.001},
        "T1": {"measures": fs.boiler.control_volume.properties_out[0].temperature, "unit": "degC", "sigma": 0.1},
        "T2": {"measures": fs.pipe.control_volume.properties_out[0].temperature, "unit": "degC", "sigma": 0.1},
    }
    parameters = {"loss": {"equals": fs.pipe.heat_duty, "unit": "kW"}}
    plant = steamfit.from_pyomo(m, sensors, parameters, inputs=[fs.boiler.inlet.flow_mass, fs.boiler.heat_duty])
    outlets = [IAPWS97(P=5, h=IAPWS97(P=5, T=700).h - 400 / flow).T - 273.15 for flow in (5, 10)]
    fit = steamfit.identify(plant, pd.DataFrame({"F": [18.0, 36], "T1": 700 - 273.15, "T2": outlets}))
    assert fit.parameters.loc["loss", "value"] == pytest.approx(-400, rel=1e-3)
    assert plant.has_equipment and fs.line.active


@pytest.mark.parametrize(
    "arguments, words",
    [
        (lambda m: {"parameters": ["G"]}, "the model has no 'G'"),
        (lambda m: {"parameters": {"x": m.F}}, "F has 3 members"),
        (lambda m: {"parameters": {"x": 2 * m.F[1]}}, "parameters > x: .*not an expression"),
        (lambda m: {"parameters": {"x": 2.0}}, "mutable=True"),
        (lambda m: {"parameters": [m.F[1]], "inputs": [m.F[1]]}, "also under 'inputs'"),
        (lambda m: {"variables": {"F[1]": m.F[2]}}, "stands for something else"),
        (lambda m: {"inputs": [splitter().F[1]]}, "another model"),
        (lambda m: {"inputs": m.F}, "one input too many"),
        (
            lambda m: {"sensors": {"T": {"measures": m.F[1], "unit": "t/h", "sigma": 1}}},
            "sensors > T: .*no Pyomo units",
        ),
        (lambda m: {"sensors": {"T": m.F[1]}}, "mapping with 'measures'"),
        (lambda m: {"sensors": {"T": {"measures": m.F[1], "sigam": 1}}}, "Did you mean 'sigma'"),
        (lambda m: {"equations": ["a == b"]}, "belongs in the Pyomo model"),
    ],
)
def test_bad_arguments(arguments, words):
    m = splitter()
    with pytest.raises(InputError, match=words):
        steamfit.from_pyomo(m, **arguments(m))


def test_an_integer_is_refused():
    m = splitter()
    m.F[1].domain = pyo.Integers
    with pytest.raises(InputError, match=r"F\[1\] is not continuous"):
        steamfit.from_pyomo(m)
