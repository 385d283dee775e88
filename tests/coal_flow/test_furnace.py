"""Magni's furnace with the values that suit a 660 MW unit, against a twin written here from the paper's equations."""

import numpy as np
import pandas as pd
import pytest
from iapws import IAPWS97
from scipy import optimize

import steamfit
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.simulation import closure

PRESSURE, FLOW = 28e6, 520.0


def furnace(lumps=4):
    names = [f"wall{number}" for number in range(1, lumps + 1)]
    lump = {
        "type": "wall_lump",
        "Q_radiated": f"{4 * 13.93 / lumps} * (T_gas / 1000)**4",
        "conductance": 10 / lumps,
        "metal_heat_capacity": 110 / lumps,
        "volume": 30 / lumps,
    }
    return {
        "equipment": {"feed": {"type": "source", "m": FLOW, "p": 280, "T": 310}, "out": "sink"}
        | dict.fromkeys(names, lump),
        "connections": [" -> ".join(["feed", *names, "out"])],
        "variables": {"coal": {"unit": "kg/s"}, "T_gas": {"guess": 1500, "bounds": [600, 2500]}},
        "equations": [
            "25 * coal + 640 * 1.05e-3 * 573 + 35 == (coal + 690) * 1.25e-3 * T_gas + 92.88 * (T_gas / 1000)**4"
        ],
        "inputs": {"coal": 63},
        "sensors": {
            "T_water": {"measures": "out.T", "sigma": 0.3},
            "T_metal": {"measures": f"{names[-1]}.T_metal", "sigma": 1},
        },
        "track": {"drift": {"coal": 0.1}},
    }


def radiated(coal, heating_value):
    def surplus(T):
        return heating_value * coal + 640 * 1.05e-3 * 573 + 35 - (coal + 690) * 1.25e-3 * T - 92.88e-12 * T**4

    return 1.393e-5 * optimize.brentq(surplus, 600, 2500) ** 4


def twin(coal=63.0, heating_value=25.0, seconds=400, noise=1.0):
    """At rest for 100 s, and then with this coal. Euler's method, in steps of a quarter of a second."""
    before, after, h_in = radiated(63, 25), radiated(coal, heating_value), water.enthalpy(PRESSURE, 583.15)
    h = h_in + before / FLOW * np.arange(1, 5)
    metal, rows = water.temperature(PRESSURE, h) + before / 2.5e6, []
    for step in range(4 * seconds):
        T = water.temperature(PRESSURE, h)
        rows.append((T[-1], metal[-1]))
        convected = 2.5e6 * (metal - T)
        metal = metal + 0.25 * ((before if step < 400 else after) - convected) / 27.5e6
        h = h + 0.25 * (FLOW * (np.append(h_in, h[:-1]) - h) + convected) * water.volume(PRESSURE, h) / 7.5
    readings = np.array(rows[::4]) - 273.15 + noise * np.random.default_rng(0).normal(0, [0.3, 1], (seconds, 2))
    return pd.DataFrame(readings, np.arange(seconds, dtype=float), ["T_water", "T_metal"])


@pytest.fixture(scope="module")
def plant():
    return steamfit.load(furnace())


@pytest.mark.parametrize("lumps", [1, 4, 9])
def test_the_outlet_is_the_same_in_any_number_of_lumps(lumps):
    plant = steamfit.load(furnace(lumps))
    outlet = IAPWS97(P=28, h=IAPWS97(P=28, T=583.15).h + 4 * radiated(63, 25) / FLOW / 1e3)
    assert outlet.region == 3
    assert plant.value("out.T", plant.start) == pytest.approx(outlet.T - 273.15, abs=1e-3)
    assert plant.value("out.T", plant.start) == pytest.approx(389.0, abs=0.05)
    assert plant.value(f"wall{lumps}.T_metal", plant.start) == pytest.approx(421.2, abs=0.05)
    assert len(plant.derivatives) == 2 * lumps
    assert closure(plant, plant.start) == pytest.approx({"mass": 0, "energy": 0}, abs=1e-9)


def test_the_filter_follows_a_step_of_coal(plant):
    coal = steamfit.track(plant, twin(coal=67), method="ekf").values["coal"]
    assert 105 < coal.loc[100:].gt(63 + 0.9 * 4).idxmax() <= 140
    assert coal.loc[200:].mean() == pytest.approx(67, abs=0.1)


def test_poorer_coal_reads_as_less_coal(plant):
    coal = steamfit.track(plant, twin(heating_value=0.95 * 25), method="ekf").values["coal"]
    assert coal.loc[200:].mean() == pytest.approx(0.95 * 63, rel=0.01)


def test_the_walls_parameters_are_found_from_a_transient():
    content = furnace()
    for name in ("wall1", "wall2", "wall3", "wall4"):
        content["equipment"][name] = content["equipment"][name] | {
            "conductance": "film",
            "metal_heat_capacity": "metal",
        }
    content["parameters"] = {"film": {"value": "1.5 MW/K"}, "metal": {"value": "50 MJ/K"}}
    content["sensors"]["coal"], content["track"] = {"measures": "coal", "sigma": 0.01}, {}
    data = twin(coal=70, seconds=200, noise=0).assign(coal=lambda table: 63 + 7 * np.heaviside(table.index - 100, 0.5))
    found = steamfit.fit_transient(content, data.loc[60:]).parameters
    assert found["value"].tolist() == pytest.approx([2.5, 27.5], rel=0.02)


def test_a_lump_takes_its_share_of_a_furnace():
    content = {
        "equipment": {
            "air": {"type": "gas_source", "p": 1.01325, "T": 300},
            "furnace": {"type": "furnace", "heating_value": 25, "carbon": 0.65, "hydrogen": 0.04},
            "stack": "stack",
            "feed": {"type": "source", "m": FLOW, "p": 280, "T": 310},
            "lower": {"type": "wall_lump", "conductance": 5, "radiant_share": 0.6},
            "upper": {"type": "wall_lump", "conductance": 5, "radiant_share": "free"},
            "out": "sink",
        },
        "connections": [
            "air -> furnace -> stack",
            "feed -> lower -> upper -> out",
            "furnace.heat -> lower.heat",
            "furnace.heat -> upper.heat",
        ],
        "inputs": {"furnace.fuel": 50, "furnace.excess_air": 1.2},
        "design": {"furnace.outlet.T": 1300},
    }
    plant = steamfit.load(content)
    assert plant.value("lower.Q", plant.start) == pytest.approx(0.6 * plant.value("furnace.Q", plant.start))
    assert closure(plant, plant.start) == pytest.approx({"mass": 0, "energy": 0}, abs=1e-8)
