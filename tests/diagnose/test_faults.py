"""Simulated faults, made by a truth that has leak lines of its own."""

import numpy as np
import pandas as pd
import pytest

import steamfit
from benchmarks import diagnosis
from benchmarks.faulty_twins import FAULTS, Fault

KNOWN = {f"{' '.join(fault.names)}: {fault.fault}": fault for fault in FAULTS["reference-cycle"]}
LARGEST = "boiler: steam leak", "boiler: steam lost", "condenser: fouling or air", "LP1 LP2 LP3: efficiency"


def said(result):
    return " ".join(statement.text for statement in result.verdict())


@pytest.mark.parametrize("name", [*LARGEST, "HP1 HP2: efficiency", "H5: drain dump", "H7: out of service"])
def test_a_fault_is_named_and_priced(cycle, name):
    readings, sound, _, change = cycle.run({KNOWN[name]: 1}, seed=1)
    result = steamfit.diagnose(cycle.plant, readings)
    findings = result.to_json()["findings"]
    assert any(KNOWN[name].is_exactly(f) for f in findings if f["group"] == findings[0]["group"])
    assert result.heat_rate_change == pytest.approx(change, rel=0.2)
    assert abs(result.heat_rate_change - change) < 2.5 * result.heat_rate_change_sigma
    parts = result.breakdown["heat_rate"]
    assert parts.iloc[:-1].sum() == pytest.approx(parts.iloc[-1])
    assert parts.iloc[-1] == pytest.approx(sound + change, abs=30)
    assert (result.rows["removed"] == "").mean() >= 0.8


@pytest.mark.parametrize("name", LARGEST)
def test_reconcile_lets_the_plant_change_and_keeps_its_sound_sensors(cycle, name):
    readings, sound, _, change = cycle.run({KNOWN[name]: 1}, seed=2)
    healthy = steamfit.reconcile(cycle.plant, cycle.run({}, seed=2)[0])
    result = steamfit.reconcile(cycle.plant, readings)
    found = (result.values["heat_rate"] - healthy.values["heat_rate"]).mean()
    assert abs(found - change) < max(0.3 * change, 1.96 * result.sigmas["heat_rate"].mean())
    if name in ("boiler: steam leak", "condenser: fouling or air"):
        assert found == pytest.approx(change, rel=0.15) and "diagnose" in said(result)
        assert (result.rows["removed"] == "").mean() >= 0.8


def test_a_leak_parts_the_flows_that_the_model_holds_as_one(cycle):
    result = steamfit.reconcile(cycle.plant, cycle.run({KNOWN["boiler: steam leak"]: 1}, seed=3)[0][:2])
    feed, steam = (result.sensors.xs(tag, level="tag")["value"] for tag in ("F_feed", "F_main"))
    assert (steam / feed).tolist() == pytest.approx([0.98, 0.98], abs=0.005)
    assert result.quantity("boiler.inlet.m")["value"].tolist() == pytest.approx(feed.tolist())
    assert "boiler to condenser: steam leak" in result.to_json()["rows"][0]["faults"]


def test_without_a_fit_the_equipment_is_suspected(cycle):
    result = steamfit.reconcile("reference-cycle", cycle.run({KNOWN["condenser: fouling or air"]: 1.3}, seed=3)[0])
    assert "The equipment, such as condenser" in said(result)


def test_a_shifted_sensor_is_no_loss_and_a_spike_is_no_finding(cycle):
    readings = cycle.run({Fault("sensor", ("T_H4",), "shift", 5): 1}, seed=4)[0]
    readings.loc[3, "F_main"] *= 1.4
    readings.loc[6, "p_main"] = 0
    result = steamfit.diagnose(cycle.plant, readings)
    assert result.findings.query("probability > 0.5").index.tolist() == ["T_H4: shift"]
    assert result.findings["size"].iloc[0] == pytest.approx(2.5, abs=0.3) and abs(result.heat_rate_change) < 5


def test_a_dead_sensor_does_not_hide_a_leak(cycle):
    readings, _, _, change = cycle.run({KNOWN["boiler: steam leak"]: 1}, seed=5)
    result = steamfit.diagnose(cycle.plant, readings.assign(T_crossover=np.arange(10) / 100))
    assert {"T_crossover: stuck", "boiler to condenser: steam leak"} <= {
        *result.findings.query("probability > 0.5").index
    }
    assert result.heat_rate_change == pytest.approx(change, rel=0.2)


def test_what_the_sensors_cannot_tell_apart_is_shown_together(cycle):
    readings = cycle.run({}, seed=6)[0]
    result = steamfit.diagnose(cycle.plant, readings.assign(W_gross=0.99 * readings["W_gross"]))
    first = result.groups.iloc[0]
    assert len(first["causes"]) > 1 and first["probability"] > 0.9 and first["measure"]
    assert "cannot tell it from" in said(result)
    assert result.findings.at["W_gross: shift", "probability"] > 0.2  # its sigma is in MW, and yet it has a gain


def test_without_its_meter_the_usual_cooling_flow_tells_a_bad_thermometer(cycle):
    readings = cycle.run({}, seed=6)[0].drop(columns="F_cooling")
    result = steamfit.diagnose(cycle.plant, readings.assign(T_cooling_in=readings["T_cooling_in"] - 1))
    assert result.findings.index.tolist() == ["T_cooling_in: shift"]
    assert result.findings["size"].item() == pytest.approx(-1, abs=0.15)


def test_a_change_that_is_in_no_list_is_called_unexplained(cycle):
    readings = cycle.run({}, seed=7)[0]
    sensors = cycle.plant.sensors
    sigmas = sensors.sigmas_at(cycle.plant.start[sensors.index]) / sensors.factor
    result = steamfit.diagnose(cycle.plant, readings + 1.2 * sigmas * np.random.default_rng(0).normal(size=len(sigmas)))
    assert result.to_json()["unexplained"] > 0.9 and "no listed fault explains" in said(result)
    assert (result.findings["probability"] < 0.9).all()


def test_less_cooling_water_is_a_finding_and_warmer_water_is_weather(cycle):
    truth, random = cycle.truth, np.random.default_rng(8)
    changes = {"river.m": 0.8 * truth.start[truth.quantities["river.m"].index], "river.T": 299.0}
    rows = [row | changes for row in diagnosis.inputs_at(truth, np.linspace(0.6, 0.95, 6), random)]
    result = steamfit.diagnose(cycle.plant, cycle.instruments.read(truth, diagnosis.states(truth, rows)))
    assert result.findings.at["condenser: cooling flow", "size_percent"] == pytest.approx(-20, abs=2)
    totals = result.breakdown.groupby("category")["heat_rate"].sum()
    assert totals["weather"] > 100 and totals["equipment"] > 30 and abs(result.heat_rate_change) < 10


def test_identify_by_calls_a_leak_a_leak(cycle):
    months = [cycle.run({KNOWN["boiler: steam leak"]: size}, seed=k)[0][:7] for k, size in enumerate((1e-4, 0.7, 1.4))]
    times = [pd.Timestamp(2024, month, day) for month in (1, 2, 3) for day in range(1, 8)]
    result = steamfit.identify("reference-cycle", pd.concat(months).set_axis(times), by="month")
    assert result.changes[["name", "kind"]].iloc[0].tolist() == ["boiler to condenser: steam leak", "leak"]
    assert result.changes["change"].iloc[0] == pytest.approx(0.028, abs=0.006) and "Sensor drift" not in said(result)


def test_a_small_study_of_random_faults():
    found = diagnosis.summary(pd.DataFrame(diagnosis.cases("reference-cycle", seed=1)))
    assert found["costly faults"] >= 4 and found["first, %"] >= 90 and found["median error, %"] < 10
    assert found["of those right, %"] >= 90 and found["of those with such a finding, %"] == 0
