"""Equipment out of service or at zero flow, and flows that must not reverse."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import steamfit
from tests.flowsheets.sketch import CASES, Solved, block, plant, steam


@pytest.fixture(scope="module")
def headers():
    return steamfit.load(CASES / "headers.yaml")


def test_no_flow_to_the_condenser():
    v = Solved(CASES / "cogeneration.yaml", {"prv.inlet.m": 0, "T1.extraction.m": 15})
    assert v["condenser.inlet.m", "T2.power"] == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(("out", "other"), [("B1", "B2"), ("B2", "B1")])
def test_a_twin_takes_over_whichever_flow_was_given(headers, out, other):
    total = sum(Solved(headers)["B1.outlet.m", "B2.outlet.m"])
    assert Solved(headers, {f"{out}.in_service": 0})[f"{out}.Q", f"{other}.outlet.m"] == approx([0, total], abs=1e-6)


def test_a_sweep_brings_equipment_back(headers):
    flows = steamfit.simulate(headers, sweep={"B2.in_service": [0, 1]}).values["B2.outlet.m"]
    assert flows.tolist() == approx([0, Solved(headers)["B2.outlet.m"]], abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"B2.in_service": 0, "B2.outlet.m": 5}, "B2.outlet.m cannot be set while B2 is out of service"),
        ({"B2.in_service": 0.5}, "1 in service and 0 out of it"),
    ],
)
def test_a_contradiction_is_refused(headers, changes, expected):
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.simulate(headers, changes)


def side_by_side(kind, p, **sections):
    equipment = {
        "a": block("source", T=p[2]),
        "A": block("header", p=p[0]),
        "X1": kind,
        "X2": kind,
        "B": block("header", p=p[1]),
        "b": "sink",
    }
    return plant(equipment, "a -> A -> X1 -> B -> b", "A -> X2 -> B", **sections)


@pytest.mark.parametrize(
    ("kind", "p"),
    [
        (block("turbine", cone=0.005), (60, 5, 450)),
        (block("pipe", pressure_drop=1, rated_flow=10), (6, 5, 250)),
        (block("valve", flow_area=0.01, opening=0.5), (60, 5, 450)),
        (block("pump", shutoff_ratio=1.3, rated_flow=10, rated_pressure_rise=20, speed=1), (2, 22, 20)),
    ],
    ids=["turbine", "pipe", "valve", "pump"],
)
def test_equipment_whose_flow_the_pressures_decide_can_be_shut(kind, p):
    loaded = side_by_side(kind, p)
    assert Solved(loaded, {"X1.in_service": 0})["b.m"] == approx(Solved(loaded)["b.m"] / 2)


def test_standby_equipment_is_sized_as_if_it_ran():
    equipment = {
        "a": block("source", T=450),
        "A": block("header", p=60),
        "B": block("header", p=5),
        "b": "sink",
        "X1": "turbine",
    }
    design = {"X1.inlet.m": 10, "X2.inlet.m": 4}
    loaded = plant(
        equipment | {"X2": block("turbine", in_service=0)}, "a -> A -> X1 -> B -> b", "A -> X2 -> B", design=design
    )
    assert [Solved(loaded, changes)["b.m"] for changes in ({}, {"X2.in_service": 1})] == approx([10, 14])


def test_a_fired_boiler_of_furnace_and_bank_can_stand_cold():
    equipment, connections, inputs = (
        {"feed": block("source", T=105), "F": "header", "H": block("header", p=40), "users": "sink"},
        [],
        {"users.m": 30, "bank2.outlet.m": 10},
    )
    for k in "12":
        equipment |= {f"air{k}": block("gas_source", T=25), f"stack{k}": "stack", f"bank{k}": "heat_input"}
        equipment[f"burner{k}"] = block(
            "furnace", carbon=0.7487, hydrogen=0.2513, heating_value=50.03, excess_air=1.1, casing_loss=0.2
        )
        connections += [f"F -> bank{k} -> H", f"air{k} -> burner{k} -> bank{k}.gas -> stack{k}"]
        inputs[f"bank{k}.outlet.T"] = 400
    loaded = plant(
        equipment, "feed -> F", "H -> users", *connections, inputs=inputs, design={"stack1.T": 180, "stack2.T": 180}
    )
    for changes in ({"bank2.in_service": 0}, {"bank2.outlet.m": 0}):
        v = Solved(loaded, changes)
        assert v["burner2.fuel", "bank1.outlet.m"] == approx([0, 30], abs=1e-4) and not v.row["implausible"]


def bled(**sections):
    """An extraction that the pressures alone drive, into a header."""
    equipment = {
        "a": block("source", T=480),
        "HP": "turbine",
        "LP": "turbine",
        "out": block("sink", p=0.1),
        "H": block("header", p=5),
        "users": "sink",
    }
    sections = {"inputs": {"a.m": 30}, "design": {"a.p": 60, "users.m": 10}} | sections
    return plant(equipment, "a -> HP -> LP -> out", "HP.extraction -> H -> users", **sections)


def test_an_extraction_shuts_before_it_runs_backwards():
    swept = steamfit.simulate(bled(), sweep={"a.m": [25, 10, 30]})
    assert swept.values["users.m"].tolist() == approx([5.3, 0, 10], abs=0.2)
    assert swept.values["HP.outlet.p"].tolist() == approx([5, 2.5, 5], abs=0.2)
    assert [row["shut_check_valves"] for row in swept.to_json()["rows"]] == [[], ["HP.extraction"], []]


def test_an_extraction_can_be_shut_by_hand():
    v = Solved(bled(), {"HP.extraction.in_service": 0})
    assert v["users.m", "H.p"] == approx([0, 5], abs=1e-6) and v["HP.outlet.p"] > 7


@pytest.mark.parametrize("kind", [block("heater", UA=200), "deaerator"], ids=["heater", "deaerator"])
def test_a_heater_draws_nothing_from_steam_that_is_colder_than_its_water(kind):
    equipment = {"a": block("source", m=20), "X": kind, "b": "sink", "bleed": block("source", p=2, T=200)}
    connections, inputs = ["a -> X -> b", "bleed -> X.steam"], {"a.h": 300}
    if kind != "deaerator":
        equipment["drain"], inputs["a.p"] = "sink", 20
        connections.append("X.drain -> drain")
    v = Solved(plant(equipment, *connections, inputs=inputs), {"a.h": 600})
    assert v["bleed.m", "b.h"] == approx([0, 600], abs=1e-5) and v.row["shut_check_valves"] == ["X.steam"]


def test_a_status_tag_and_a_flow_threshold_say_what_runs_in_each_row():
    equipment = {"a": block("source", T=450), "A": block("header", p=60), "B": block("header", p=5), "b": "sink"}
    equipment |= {f"T{k}": block("turbine", cone=0.005) for k in "12"} | {
        f"G{k}": block("generator", fixed_loss=0.2) for k in "12"
    }
    sensors = {
        tag: {"measures": name, "sigma": sigma}
        for tag, name, sigma in (
            ("F", "b.m", 0.3),
            ("F1", "T1.inlet.m", 0.3),
            ("t1", "T1.outlet.T", 2),
            ("W2", "G2.power", 0.05),
        )
    }
    connections = "a -> A -> T1 -> B -> b", "A -> T2 -> B", "T1.shaft -> G1.shaft", "T2.shaft -> G2.shaft"
    loaded = plant(
        equipment, *connections, sensors=sensors, status={"T1": {"tag": "F1", "above": "3 t/h"}, "T2": "run2"}
    )
    inlet = steam(60, 450)
    flow = 0.005 * np.sqrt((60**2 - 5**2) * 1e5 / (60 * inlet.v))
    drop = 0.85 * (inlet.h - steam(5, s=inlet.s).h)
    power, exhaust = 0.985e-3 * flow * drop - 0.2, steam(5, h=inlet.h - drop).T - 273.15
    rows = [
        (2 * flow, flow, exhaust, power, 1),
        (flow, 0.6, 35, power, 1),
        (flow, flow, exhaust, 0.01, 0),
        (2 * flow, flow, exhaust, power, np.nan),
    ]
    result = steamfit.reconcile(loaded, pd.DataFrame(rows, columns=["F", "F1", "t1", "W2", "run2"]))
    assert result.rows["passed"].all() and not result.rows["removed"].any()
    assert set(result.sensors.index.get_level_values("tag")) == {"F", "F1", "t1", "W2", "run2"}
    for table in (result.summary()[f"{result.labels[0]}: sensors"], steamfit.check(loaded).sensors):
        assert list(table.index) == ["F", "F1", "t1", "W2"]
    assert result.values["gross_power"].tolist() == approx([2 * power, power, power, 2 * power], rel=1e-4)
    assert result.values[["T1.in_service", "T2.in_service"]].round(4).to_numpy().tolist() == [
        [1, 1],
        [0, 1],
        [1, 0],
        [1, 1],
    ]
    what_if = Solved(loaded, {"A.p": 50}, data=pd.DataFrame(rows[1:2], columns=["F", "F1", "t1", "W2", "run2"]))
    assert what_if["G1.power"] == approx(0, abs=1e-6) and what_if["b.m"] == approx(flow * 5 / 6, rel=0.01)


@pytest.mark.parametrize(
    ("status", "expected"),
    [({"Z": "tag"}, "'Z' cannot be taken out of service"), ({"HP": "F"}, "Say 'above' what reading HP is in service")],
)
def test_a_wrong_status_is_refused(status, expected):
    with pytest.raises(steamfit.InputError, match=expected):
        bled(status=status, sensors={"F": {"measures": "a.m", "sigma": 1}})


def test_a_drum_boiler_with_its_whole_gas_path_can_stand_cold():
    coal = block("furnace", carbon=0.6, hydrogen=0.04, heating_value=24, excess_air=1.2, casing_loss=0.3)
    equipment = {
        "air": block("gas_source", T=25),
        "fan": block("fan", pressure_rise=0.03),
        "AH": "air_heater",
        "fire": coal,
    }
    equipment |= {"eco": "economizer", "drum": "drum", "walls": "waterwall", "SH": "superheater", "stack": "stack"}
    equipment |= {
        "feed": block("source", T=105),
        "F": "header",
        "package": "boiler",
        "H": block("header", p=40),
        "users": "sink",
    }
    loaded = plant(
        equipment,
        "air -> fan -> AH -> fire -> SH.gas -> eco.gas -> AH.gas -> stack",
        "feed -> F -> eco -> drum -> SH -> H -> users",
        "drum.downcomer -> walls -> drum.riser",
        "fire.heat -> walls.heat",
        "F -> package -> H",
        inputs={"users.m": 30, "SH.outlet.m": 20, "package.outlet.T": 400},
        design={"SH.outlet.T": 420, "eco.outlet.T": 200, "AH.outlet.T": 180, "stack.T": 150},
        sensors={
            name: {"measures": name, "sigma": 0.2}
            for name in ("users.m", "SH.outlet.m", "package.outlet.T", "fire.fuel", "package.Q")
        },
        status={"drum": {"tag": "SH.outlet.m", "above": 1}},
    )
    for changes in ({"drum.in_service": 0}, {"SH.outlet.m": 0}):
        v = Solved(loaded, changes)
        assert v["fire.fuel", "air.m", "package.outlet.m"] == approx([0, 0, 30], abs=1e-4) and not v.row["implausible"]
    heat = 0.03 * (steam(40, 400).h - steam(40, 105).h)
    rows = pd.DataFrame([[30, 0.3, 400, 0.1, heat]], columns=loaded.sensors.data_tags)
    result = steamfit.reconcile(loaded, rows)
    assert result.rows["passed"].all() and result.values["fuel_heat"].item() == approx(heat / 0.9, rel=1e-4)
