from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from iapws import IAPWS97

import steamfit
from steamfit.modelling import Equipment, passage


@pytest.fixture(scope="module")
def cycle():
    return steamfit.load("reference-cycle")


def test_the_reference_cycle_matches_tespy(cycle):
    assert steamfit.simulate(cycle).values["gross_power"].item() == pytest.approx(225.08, rel=5e-5)
    for stream, theirs in pd.read_csv(Path(__file__).with_name("tespy_design_point.csv"), index_col=0).iterrows():
        ours = {name: cycle.value(f"{stream}.{name}", cycle.start) for name in "mpT"}
        assert (ours["m"], ours["p"]) == pytest.approx((theirs["m"], theirs["p"]), rel=3e-3), stream
        assert ours["T"] == pytest.approx(theirs["T"], abs=0.3), stream


def test_half_load_is_near_tespy_which_also_bends_the_efficiencies(cycle):
    half = steamfit.simulate(cycle, {"steam_flow": 179.5 / 2}).values.iloc[0]
    assert (half["gross_power"], half["boiler.outlet.p"]) == pytest.approx((114.75, 65.35), rel=0.01)


@pytest.mark.parametrize(("name", "full"), [("reference-cycle", 179.5), ("kharanor", 180)])
def test_every_load_converges_from_cold_and_balances(name, full):
    plant, rows = steamfit.load(name), []
    for percent in range(35, 106, 5):
        result = steamfit.simulate(plant, {"steam_flow": full * percent / 100})
        assert max(map(abs, result.to_json()["rows"][0]["closure"].values())) < 1e-6
        rows.append(result.values.iloc[0])
    table = pd.DataFrame(rows)
    assert table["gross_power"].is_monotonic_increasing
    assert name != "kharanor" or table["drum.p"].min() < 165.29 < table["drum.p"].max()


def test_the_heat_that_goes_in_comes_out(cycle):
    v = steamfit.simulate(cycle, {"steam_flow": 100}).values.iloc[0]
    cooling = v["river.m"] * (v["outfall.h"] - v["river.h"]) / 1e3
    assert v["heat_to_steam"] + v["auxiliary_power"] == pytest.approx(v["gross_power"] / 0.985 + cooling, rel=1e-7)


def test_an_extraction_turns_from_wet_to_dry(cycle):
    quality = [
        steamfit.simulate(cycle, {"reheater.outlet.T": T}).streams().loc["LP1.extraction", "x"] for T in (450, 535)
    ]
    assert quality[0] < 1 and np.isnan(quality[1])


@pytest.mark.parametrize(
    ("name", "flow", "error", "expected"),
    [
        ("reference-cycle", -5, steamfit.InputError, "steam_flow = -5 kg/s is below its lower limit of 0"),
        ("reference-cycle", 540, steamfit.SolveError, "boiler.outlet.p meets its upper limit of 150 bar"),
        ("kharanor", 540, steamfit.SolveError, "throttle.pressure_drop meets its lower limit of 0 bar"),
    ],
)
def test_an_impossible_request_names_the_limit(name, flow, error, expected):
    with pytest.raises(error, match=expected):
        steamfit.simulate(name, {"steam_flow": flow})


def test_a_result_can_be_set_in_the_place_of_an_input(cycle):
    with pytest.raises(
        steamfit.InputError, match="one input too many.*first: (gross_power, steam_flow|steam_flow, gross_power)"
    ):
        steamfit.simulate(cycle, {"gross_power": 150})
    with pytest.raises(steamfit.InputError, match="one input too few.*steam_flow"):
        steamfit.simulate(cycle, free=["steam_flow"])
    flow = steamfit.simulate(cycle, {"gross_power": "150000 kW"}, free=["steam_flow"]).values["steam_flow"].item()
    assert steamfit.simulate(cycle, {"steam_flow": flow}).values["gross_power"].item() == pytest.approx(150)


@pytest.mark.parametrize("heater", ["H7", "H3"])
def test_a_heater_out_of_service_draws_no_steam_and_costs_heat(cycle, heater):
    result = steamfit.simulate(cycle, {f"{heater}.in_service": 0})
    assert result.streams().query(f"to == '{heater}.steam'")["m [kg/s]"].item() == pytest.approx(0, abs=1e-4)
    assert result.comparison().loc["heat_rate", "change"] > 5


def test_a_sweep_of_two_names_has_a_row_for_each_pair_and_a_status_for_what_fails(cycle):
    result = steamfit.simulate(cycle, sweep={"steam_flow": [150, 400], "river.T": [10, "86 degF"]})
    assert list(result.rows["status"]) == ["ok", "ok", "failed", "failed"]
    assert result.values["gross_power"].iloc[0] > result.values["gross_power"].iloc[1]
    assert result.settings["river.T"].tolist() == pytest.approx([10, 30, 10, 30])


def test_sized_coefficients_given_outright_need_no_design_figures(cycle):
    content = cycle.document.content | {"design": {}, "equipment": dict(cycle.document.content["equipment"])}
    for name, line in steamfit.check(cycle).coefficients.query("source == 'sized'").iterrows():
        owner, coefficient = name.split(".")
        if not coefficient.startswith("rated"):
            content["equipment"][owner] = content["equipment"][owner] | {coefficient: line["value"]}
    assert steamfit.simulate(content).values["gross_power"].item() == pytest.approx(225.088, abs=0.01)


def test_methane_burns_by_its_stoichiometry():
    plant = {
        "equipment": {
            "air": {"type": "gas_source", "O2": 0.2314, "H2O": 0, "T": 25},
            "burner": {
                "type": "furnace",
                "carbon": 0.7487,
                "hydrogen": 0.2513,
                "heating_value": 50.03,
                "starvation_loss": 0,
            },
            "stack": "stack",
        },
        "connections": ["air -> burner -> stack"],
        "inputs": {"burner.fuel": 1, "burner.excess_air": 1.2},
    }
    v = steamfit.simulate(plant).values.iloc[0]
    assert v["air.m"] == pytest.approx(1.2 * 17.24, rel=1e-3)
    assert v["burner.outlet.O2"] == pytest.approx(100 * 0.4 / (1 + 0.4 + 2.4 * 3.794), rel=1e-3)
    assert v["burner.T_adiabatic"] + 273.15 == pytest.approx(2060.7, abs=3)  # from CoolProp's ideal gases


def test_a_coefficient_may_depend_on_load():
    plant = {
        "equipment": {
            "main": {"type": "source", "p": 100, "T": 500},
            "stage": {"type": "turbine", "cone": "free", "efficiency": "best - bend * (main.m / 10 - 1)**2"},
            "out": {"type": "sink", "p": 10},
        },
        "connections": ["main -> stage -> out"],
        "parameters": {"best": 0.9, "bend": 0.4},
        "inputs": {"main.m": 10},
    }
    inlet = IAPWS97(P=10, T=773.15)
    ideal = inlet.h - IAPWS97(P=1, s=inlet.s).h
    assert steamfit.simulate(plant, {"main.m": 5}).values["stage.power"].item() == pytest.approx(
        5 * 0.8 * ideal / 1e3, rel=1e-6
    )


def test_a_pump_follows_its_curve_and_its_circuit():
    plant = {
        "equipment": {
            "river": {"type": "source", "p": 1, "T": 20},
            "pump": {"type": "pump", "shutoff_ratio": 1.25},
            "pipe": {"type": "pipe", "pressure_drop": 2},
            "outfall": {"type": "sink", "p": 1},
        },
        "connections": ["river -> pump -> pipe -> outfall"],
        "inputs": {"river.m": 100},
    }
    half = steamfit.simulate(plant, {"river.m": 50}).values.iloc[0]
    assert (half["pump.pressure_rise"], half["pump.speed"]) == pytest.approx((0.5, 0.5))  # the affinity laws


def test_states_that_no_plant_reaches_are_told():
    plant = {
        "equipment": {
            "feed": {"type": "source", "p": 10, "T": 105, "m": 10},
            "bank": "economizer",
            "drum": "sink",
            "gas": {"type": "gas_source", "T": 400, "m": 5},
            "stack": "stack",
        },
        "connections": ["feed -> bank -> drum", "gas -> bank.gas -> stack"],
    }

    def told(stack, **changes):
        result = steamfit.simulate(plant | {"design": {"stack.T": stack}}, changes)
        assert result.quantity("bank.gas_inlet.T")["value"].item() == pytest.approx(400)
        return result.to_json()["rows"][0]["implausible"]

    assert told(150) == []
    assert told(95) == ["In bank, the gas leaves colder than what it heats enters."]
    assert told(150, **{"feed.m": 2}) == ["In bank, the water boils."]


class Cooler(Equipment):
    def equations(self):
        inlet, outlet = self.inlet_port(fluid="liquid"), self.outlet_port(fluid="liquid")
        passage(self, inlet, outlet)
        self.equation("cooling", self.coefficient("UA", 5, "kW/K") * (outlet.T - 293.15) == inlet.H - outlet.H)


def test_a_block_of_ones_own():
    content = {
        "equipment": {"hot": {"type": "source", "p": 5, "T": 80, "m": 1}, "cooler": "cooler", "out": "sink"},
        "connections": ["hot -> cooler -> out"],
    }
    outlet = steamfit.simulate(steamfit.load(content, blocks={"cooler": Cooler})).values["out.T"].item()
    assert outlet == pytest.approx(20 + 60 * 4.185 / 9.185, abs=0.05)


def test_the_pyomo_model_can_be_changed_and_solved(cycle):
    model = cycle.pyomo_model()
    model.quantity("steam_flow").fix(160)
    pyo.SolverFactory("steamfit").solve(model)
    expected = steamfit.simulate(cycle, {"steam_flow": 160}).values["gross_power"].item()
    assert pyo.value(model.quantity("gross_power")) / 1e6 == pytest.approx(expected)
