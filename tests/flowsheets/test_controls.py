"""Controls that saturate, in simulate, in sweeps and under optimize."""

import pandas as pd
import pytest
from pytest import approx

import steamfit
from tests.flowsheets.sketch import Solved, block, control, plant, steam


def sprayed(**sections):
    """Ten kilograms of steam a second get a given heat, and then a spray."""
    equipment = {"a": block("source", p=100, T=400, m=10), "SH": "heat_input", "spray": "attemperator", "b": "sink"}
    sections = {"inputs": {"SH.Q": 5}, "controls": [control("b.T", "540 degC", "spray.spray.m", 0, "2 t/h")]} | sections
    return plant(
        equipment | {"water": block("source", p=120, T=200)},
        "a -> SH -> spray -> b",
        "water -> spray.spray",
        **sections,
    )


def spray_needed(heat, celsius=540):
    wanted = steam(100, celsius).h
    return 10 * (steam(100, 400).h + 100 * heat - wanted) / (wanted - steam(120, 200).h)


@pytest.fixture(scope="module")
def spray():
    return sprayed()


def test_a_spray_holds_until_it_is_shut_or_wide_open(spray):
    swept = steamfit.simulate(spray, sweep={"SH.Q": [2, 4.5, 8, 5, 3]})
    assert swept.values["water.m"].tolist() == approx([0, spray_needed(4.5), 2 / 3.6, spray_needed(5), 0], abs=1e-6)
    assert swept.tables()["results"]["spray.spray.m control"].tolist() == [
        "lower end",
        "holding",
        "upper end",
        "holding",
        "lower end",
    ]
    shut = Solved(spray, {"SH.Q": 2})
    assert shut["b.h"] == approx(steam(100, 400).h + 200) and shut.states == ["lower end"]
    assert "spray.spray.m is at its lower end, so b.T is" in shut.result.verdict()[1].text


def test_setting_the_lever_overrides_its_control_and_setting_the_quantity_moves_the_set_point(spray):
    by_hand = Solved(spray, {"spray.spray.m": 1})
    assert by_hand["water.m"] == approx(1) and by_hand["b.T"] < 520 and by_hand.states == ["manual"]
    assert Solved(spray, {"b.T": 550})["water.m"] == approx(spray_needed(5, 550))
    assert Solved(spray, {"b.T": 500}, free=["spray.spray.m"])["water.m"] == approx(spray_needed(5, 500))
    by_firing = Solved(spray, {"b.T": 550}, free=["SH.Q"])
    assert by_firing["b.T", "water.m"] == approx([550, spray_needed(5)])


@pytest.mark.parametrize(("heat", "flow"), [(2, 0), (8, 2 / 3.6)])
def test_a_control_may_be_at_an_end_in_the_design_run(heat, flow):
    loaded = sprayed(inputs={"SH.Q": heat})
    assert Solved(loaded)["water.m"] == approx(flow, abs=1e-6) and steamfit.check(loaded).ok
    assert Solved(loaded, {"SH.Q": 5})["b.T"] == approx(540)


def test_a_lever_that_is_also_listed_as_an_input_is_still_moved():
    assert Solved(sprayed(inputs={"SH.Q": 5, "spray.spray.m": 0.1}))["b.T"] == approx(540)


def test_a_lever_is_an_unknown_in_reconcile_and_a_baseline_keeps_its_own_set_point():
    loaded = sprayed(sensors={"Q": {"measures": "SH.Q", "sigma": 0.01}, "T": {"measures": "b.T", "sigma": 1}})
    data = pd.DataFrame({"Q": [5.0], "T": [552.0]})
    assert steamfit.reconcile(loaded, data).values["water.m"].item() == approx(spray_needed(5, 552), rel=1e-5)
    assert Solved(loaded, {"SH.Q": 4.8}, data=data)["b.T"] == approx(552)


def test_a_valve_holds_a_pressure_until_it_is_wide_open():
    equipment = {
        "a": block("source", T=500),
        "V": block("valve", flow_area="size"),
        "T": "turbine",
        "b": block("sink", p=5),
    }
    sections = {
        "inputs": {"a.m": 50},
        "design": {"T.inlet.p": 80, "V.opening": 0.5},
        "controls": [control("a.p", 100, "V.opening", 0, 1)],
    }
    loaded = plant(equipment, "a -> V -> T -> b", **sections)
    low, high = Solved(loaded, {"a.m": 15}), Solved(loaded, {"a.m": 70})
    assert low["a.p"] == approx(100) and low["V.opening"] < 0.2
    assert high["V.opening"] == approx(1) and high["a.p"] > 112 and high.states == ["upper end"]


def let_down(*controls, **inputs):
    equipment = {"a": block("source", T=450), "HP": block("header", p=60), "V": "valve", "T": "turbine", "PRV": "valve"}
    equipment |= {"LP": "header", "users": "sink", "vent": "sink", "G": block("generator", fixed_loss=0.1)}
    connections = "a -> HP -> V -> T -> LP -> users", "HP -> PRV -> LP -> vent"
    return plant(
        equipment, *connections, inputs={"users.m": 10} | inputs, design={"T.inlet.p": 28}, controls=list(controls)
    )


@pytest.fixture(scope="module")
def staggered():
    turbine, valve = control("LP.p", 5, "T.inlet.m", 4, 20), control("LP.p", 4.9, "PRV.inlet.m", 0, 15)
    return let_down(turbine, valve, control("LP.p", 5.2, "vent.m", 0))


@pytest.mark.parametrize(
    ("demand", "expected"), [(15, [15, 0, 0, 5]), (30, [20, 10, 0, 4.9]), (1, [4, 0, 3, 5.2]), (20, [20, 0, 0, 5])]
)
def test_a_let_down_opens_when_the_turbine_is_full_and_a_vent_when_it_is_at_its_least(staggered, demand, expected):
    assert Solved(staggered, {"users.m": demand})["T.inlet.m", "PRV.inlet.m", "vent.m", "LP.p"] == approx(
        expected, abs=1e-5
    )


def test_a_demand_beyond_every_lever_names_the_last(staggered):
    with pytest.raises(steamfit.SolveError, match="users.m = 35 kg/s.*PRV.inlet.m meets its upper limit of 15 kg/s"):
        steamfit.simulate(staggered, {"users.m": 40})


def test_a_let_down_may_instead_hold_the_turbine_at_its_limit():
    loaded = let_down(control("T.inlet.m", 20, "PRV.inlet.m", 0), **{"LP.p": 5, "vent.m": 0})
    flows = steamfit.simulate(loaded, sweep={"users.m": [12, 30, 18]}).quantity("PRV.inlet.m")["value"]
    assert flows.tolist() == approx([0, 10, 0], abs=1e-6)
    assert Solved(loaded, {"T.in_service": 0})["PRV.inlet.m", "gross_power"] == approx([10, 0], abs=1e-5)


def test_the_next_control_takes_over_from_equipment_that_is_out(staggered):
    v = Solved(staggered, {"T.in_service": 0})
    assert v["PRV.inlet.m", "gross_power"] == approx([10, 0], abs=1e-5)
    assert v.states == ["out of service", "holding", "lower end"] and v.row["out_of_service"] == ["T"]


@pytest.mark.parametrize(("best", "state"), [(2, "lower end"), (4.5, "holding"), (8, "upper end")])
@pytest.mark.parametrize("start", [3, 7])
def test_a_control_changes_state_on_the_way_to_an_optimum(spray, start, best, state):
    loaded = sprayed(
        inputs={"SH.Q": start}, optimize={"minimize": f"(SH.Q - {best})**2 + 1", "levers": {"SH.Q": [1, 9]}}
    )
    result = steamfit.optimize(loaded)
    assert result.values["SH.Q"].item() == approx(best, abs=1e-4) and result.controls()["state"].item() == state
    assert result.values["b.T"].item() == approx(Solved(loaded, result.settings())["b.T"])


def test_a_set_point_can_be_the_lever_of_an_optimisation(spray):
    result = steamfit.optimize(spray, minimize="water.m", levers={"b.T": (530, 550)})
    assert result.values[["b.T", "water.m"]].iloc[0].tolist() == approx([550, spray_needed(5, 550)], rel=1e-5)


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        (control("b.TT", 540, "spray.spray.m"), "controls > item 1.*Did you mean"),
        (control("b.T", 540, "b.T"), "no control may hold it"),
        (control("b.T", "5 bar", "spray.spray.m"), "'bar' does not fit"),
        (control("b.T", 540, "spray.spray.m", -2, -1), "no room to move"),
        ({"hold": "b.T", "at": 540}, "with.*required"),
    ],
)
def test_a_wrong_control_is_refused(entry, expected):
    with pytest.raises(steamfit.InputError, match=expected):
        sprayed(controls=[entry])


def test_kharanor_stops_spraying_into_a_cold_reheater():
    low = Solved("kharanor", {"steam_flow": 0.37 * 180})
    assert low["reheat_spray.spray.m"] == approx(0, abs=1e-6) and low["hot_reheat_T"] > 490
    assert Solved("kharanor", {"steam_flow": 160})["main_steam_T", "hot_reheat_T"] == approx([565, 568])
