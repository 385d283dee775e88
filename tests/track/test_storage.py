"""Storage in the blocks, against outside steam tables and closed forms, and the feedwater train through its ramp."""

import numpy as np
import pandas as pd
import pytest
from iapws import IAPWS97
from ruamel.yaml import YAML

import steamfit
from steamfit.examples import folders

RAMP = slice(24, 121)  # 120 s to 600 s


def example(name):
    return YAML(typ="safe").load(folders()[name] / "plant.yaml")


def exact(**measures):
    return {tag: {"measures": name, "sigma": 1e-4} for tag, name in measures.items()}


def timed(times, **columns):
    return pd.DataFrame(columns, pd.Index(times, name="time"))


def inventory(bar, liquid_volume, volume, metal):
    """kg and MJ."""
    liquid, vapour = (IAPWS97(P=bar / 10, x=x) for x in (0, 1))
    masses = np.array([liquid.rho * liquid_volume, vapour.rho * (volume - liquid_volume)])
    return masses.sum(), masses @ [liquid.u, vapour.u] / 1e3 + metal * (liquid.T - 273.15)


def test_vessels_hold_what_the_steam_tables_say_and_at_rest_are_the_steady_blocks():
    dry, plant = example("feedwater-train"), steamfit.load("feedwater-train")
    for name, vessel in {
        "deaerator": (7, 70 * 1.8, 180, 25),
        "H1": (20, 4 * 0.8, 15, 20),
        "drum": (150, 28 * 1.2, 70, 100),
    }.items():
        stored = [plant.value(f"{name}.stored_{part}", plant.start) for part in ("mass", "energy")]
        assert stored == pytest.approx(inventory(*vessel), rel=1e-6)
    for entry in dry["equipment"].values():
        if isinstance(entry, dict):
            for key in entry.keys() & {"volume", "area", "metal_heat_capacity"}:
                del entry[key]
    inputs = {name: value for name, value in dry["inputs"].items() if "level" not in name}
    steady = steamfit.load(dry | {"inputs": inputs, "sensors": {}, "track": {}})
    assert not steady.derivatives
    for name in steady.reported:
        assert plant.value(name, plant.start) == pytest.approx(steady.value(name, steady.start), rel=1e-6, abs=1e-8)


def test_a_hotwell_that_fills_holds_back_condensate():
    plant = {
        "equipment": {"feed": "source", "c": {"type": "condenser", "volume": 900, "area": 60}, "out": "sink"},
        "connections": ["feed -> c -> out"],
        "inputs": {"feed.m": 100, "feed.h": 2300, "c.p": 0.05, "c.level": 0.5},
        "sensors": exact(m="feed.m", h="feed.h", p="c.p", L="c.level"),
    }
    times = 10.0 * np.arange(5)
    last = steamfit.track(plant, timed(times, m=100.0, h=2300.0, p=0.05, L=0.5 + 1e-4 * times)).values.iloc[-1]
    mass, energy = np.subtract(inventory(0.05, 30.006, 900, 0), inventory(0.05, 30, 900, 0))
    assert last["out.m"] == pytest.approx(100 - mass, rel=1e-6)
    assert last["c.Q"] == pytest.approx(230 - (100 - mass) * IAPWS97(P=0.005, x=0).h / 1e3 - energy, rel=1e-6)


@pytest.mark.parametrize("method", ["mhe", "ekf"])
def test_a_mixed_tank_washes_out_exponentially(method):
    plant = {
        "equipment": {"feed": "source", "tank": {"type": "tank", "area": 2}, "out": "sink"},
        "connections": ["feed -> tank -> out"],
        "inputs": {"feed.m": 10, "feed.h": 200, "feed.p": 2, "tank.level": 1},
        "sensors": exact(m="feed.m", h="feed.h", p="feed.p", m_out="out.m", h_out="out.h", L="tank.level"),
    }
    readings = timed(5.0 * np.arange(41), m=10.0, h=300.0, p=2.0, m_out=10.0, h_out=np.nan, L=np.nan)
    readings.loc[0, ["h_out", "L"]] = 100, 1
    last = steamfit.track(plant, readings, method=method, window=3).values.iloc[-1]
    mass = 2 * IAPWS97(P=0.2, h=100).rho
    assert last["out.h"] == pytest.approx(300 - 200 * np.exp(-10 * 200 / mass), rel=1e-4)
    assert last["tank.level"] == pytest.approx(mass / 2 / IAPWS97(P=0.2, h=last["out.h"]).rho, rel=1e-5)


def test_tube_metal_takes_heat_as_it_warms():
    plant = {
        "equipment": {"feed": "source", "sh": {"type": "superheater", "metal_heat_capacity": 50}, "out": "sink"},
        "connections": ["feed -> sh -> out"],
        "inputs": {"feed.m": 100, "feed.T": 400, "feed.p": 100, "out.T": 500},
        "sensors": exact(m="feed.m", T="feed.T", p="feed.p", T_out="out.T"),
    }
    times = 10.0 * np.arange(5)
    last = steamfit.track(plant, timed(times, m=100.0, T=400.0, p=100.0, T_out=500 + 0.1 * times)).values.iloc[-1]
    to_steam = 0.1 * (IAPWS97(P=10, T=777.15).h - IAPWS97(P=10, T=673.15).h)
    assert last[["sh.Q", "sh.Q_supplied"]].tolist() == pytest.approx([to_steam, to_steam + 50 * 0.1], rel=1e-6)


def errors(result, truth, unit="sensor_sigma"):
    sensors = result.sensors
    return ((sensors["value"] - truth.to_numpy().ravel()) / sensors[unit]).to_numpy().reshape(truth.shape)


def rms(numbers):
    return np.sqrt(np.nanmean(numbers**2))


@pytest.fixture(scope="module")
def steady_error(bundled):
    """With bad readings kept, which serves the steady method best here, since none is bad."""
    steady = steamfit.reconcile("feedwater-train", bundled("feedwater-train")[RAMP], keep_all=True)
    return rms(errors(steady, bundled("feedwater-train", "truth.csv")[RAMP]))


def test_steady_reconciliation_blames_sound_sensors_during_the_ramp(bundled):
    steady = steamfit.reconcile("feedwater-train", bundled("feedwater-train")[60:100:8])
    assert (steady.rows["removed"] != "").all()


@pytest.mark.parametrize("method, with_drift", [("mhe", True), ("ekf", True), ("ekf", False)])
def test_tracking_the_ramp_halves_the_error_and_raises_no_alarm(bundled, steady_error, method, with_drift):
    readings, truth = (bundled("feedwater-train", file)[: RAMP.stop] for file in ("data.csv", "truth.csv"))
    plant = "feedwater-train" if with_drift else example("feedwater-train") | {"track": {}}
    result = steamfit.track(plant, readings, method=method)
    assert rms(errors(result, truth)[RAMP]) < steady_error / 2
    assert rms(errors(result, truth, "sigma")) == pytest.approx(1, abs=0.1)
    assert result.ok and not result.rows["alarm"].any() and (~result.rows["passed"]).mean() < 0.08


@pytest.mark.parametrize("method", ["mhe", "ekf"])
@pytest.mark.parametrize(
    "lost, first", [(["L_deaerator", "L_H1"], 0), (["p_drum"], 0), (["p_drum"], 16), (["T_H1_steam"], 0)]
)
def test_what_the_sensors_barely_see_is_never_given_with_false_confidence(bundled, method, lost, first):
    readings, truth = (bundled("feedwater-train", file)[first : first + 16] for file in ("data.csv", "truth.csv"))
    result = steamfit.track("feedwater-train", readings, method=method, window=3, exclude=lost)
    assert result.ok and np.nanmax(np.abs(errors(result, truth, "sigma"))) < 4.5
    assert result.values["deaerator.level"].isna().all() == ("L_deaerator" in lost)


def test_a_level_gauge_that_comes_back_is_believed_at_once(bundled):
    readings = bundled("feedwater-train")[:12]
    readings["L_drum"] = np.where(readings.index < 25, np.nan, readings["L_drum"] + 0.3)
    result = steamfit.track("feedwater-train", readings, method="ekf")
    assert result.values["drum.level"].tolist() == pytest.approx([np.nan] * 5 + [1.5] * 7, abs=0.015, nan_ok=True)
    assert not result.rows["alarm"].any()


def test_spikes_and_a_lasting_bias_are_pinned_on_the_right_sensors(bundled):
    readings, truth = bundled("feedwater-train")[:60], bundled("feedwater-train", "truth.csv")[:60]
    readings.loc[0, "p_deaerator"], readings.loc[50, "p_drum"] = 0, 1e6
    readings.loc[150:, "F_feed"] += 20
    result = steamfit.track("feedwater-train", readings, method="ekf")
    expected = {0: "p_deaerator", 50: "p_drum"} | dict.fromkeys(range(150, 300, 5), "F_feed")
    assert result.rows["removed"][result.rows["alarm"]].to_dict() == expected
    assert np.nanmax(np.abs(errors(result, truth, "sigma"))) < 4.5
