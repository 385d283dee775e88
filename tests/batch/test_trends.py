"""Fouling and drift over simulated months."""

import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.jobs.each_group import Fitting


def test_months_of_a_steam_cycle_show_fouling_and_drift_each_for_what_it_is(tmp_path):
    plant, random, months = steamfit.load("reference-cycle"), np.random.default_rng(0), []
    sensors, share, loads = plant.sensors, np.linspace(0, 1, 4), np.linspace(179.5, 110, 7).tolist()
    surfaces, drifts, heat_rates = plant.value("condenser.UA", plant.start) * (1 - 0.3 * share), -4 * share, []
    for month, (surface, drift) in enumerate(zip(surfaces, drifts, strict=True), 1):
        states = steamfit.simulate(plant, {"condenser.UA": surface}, sweep={"steam_flow": loads})
        true = sensors.from_si(np.array([state.values[sensors.index] for state in states.estimates]))
        noisy = true + random.normal(size=true.shape) * sensors.observe(true).sigmas / sensors.factor
        months.append(pd.DataFrame(noisy, pd.date_range(f"2024-{month:02}-10", periods=7), sensors.tags))
        months[-1]["T_feed"] += drift  # reading low, it looks just like fouling of H7, which is fitted
        heat_rates.append(states.values["heat_rate"].iloc[0])
    result = steamfit.identify(plant, pd.concat(months), by="month")

    changes = result.changes.set_index("name")
    assert changes["kind"].to_dict() == {"condenser.UA": "coefficient", "T_feed": "sensor"}
    for name, truth in (("condenser.UA", surfaces), ("T_feed", drifts)):
        assert abs(changes.at[name, "change"] - (truth[-1] - truth[0])) < 3 * changes.at[name, "sigma"]
    clean = plant.value("H7.UA", plant.start)
    for name, truth in (("condenser.UA", surfaces), ("T_feed", drifts), ("heat_rate", heat_rates), ("H7.UA", clean)):
        own = result.trends[result.trends["name"] == name]
        assert len(own) == 4 and (abs(own["value"] - truth) < 3 * own["sigma"]).all(), name
    alarms = result.trends.query("name == 'T_feed'")["alarm_percent"]
    assert alarms.iloc[0] < 50 < alarms.iloc[-1]
    result.report(tmp_path / "trends.html")
    page = (tmp_path / "trends.html").read_text()
    assert "fouling or wear: condenser.UA falls" in page and "Sensor drift: the error of T_feed falls" in page
    assert page.count("<svg") == 4


def test_constant_errors_and_spikes_are_no_change(splitter, splitter_data):
    data = splitter_data(32, "3h", split=0.55)
    data["W2"] += 9
    data.iloc[20, 2] += 25
    result = steamfit.identify(splitter, data, by="day")
    assert result.changes.empty and "No coefficient and no sensor changes" in repr(result)
    own = result.trends.query("name == 'W2'")
    assert (abs(own["value"] - 9) < 3.5 * own["sigma"]).all()


def test_where_only_one_sensor_sees_a_coefficient_the_data_cannot_tell(splitter, splitter_data):
    data = splitter_data(32, "3h", split=np.repeat([0.6, 0.58, 0.56, 0.54], 8)).drop(columns="B")
    result = steamfit.identify(splitter, data, by="day")
    (line,) = result.changes.to_dict("records")
    assert line["kind"] == "cannot tell" and {line["name"], line["or"]} == {"split", "A"}
    assert "The data cannot tell" in repr(result)


def test_fits_that_a_drifting_sensor_drags_along_are_not_passed_off_as_a_trend(splitter, splitter_data):
    data = splitter_data(24, "3h")
    data["A"] -= np.repeat([0, 4, 8], 8)
    result = steamfit.identify(splitter, data, by="day", keep_all=True)
    assert result.changes[["name", "kind"]].values.tolist() == [["A", "sensor"]]
    assert "taken together: split" in repr(result) and set(result.rows["removed"]) == {""}


def test_fouling_that_is_cleaned_off_again_is_found(splitter, splitter_data):
    data = splitter_data(40, "3h", split=np.repeat([0.6, 0.57, 0.54, 0.57, 0.6], 8))
    (line,) = steamfit.identify(splitter, data, by="day").changes.to_dict("records")
    assert (line["name"], line["kind"], line["steady"]) == ("split", "coefficient", False)
    assert line["span"] == pytest.approx(0.06, abs=0.008)


def test_a_coefficient_that_follows_load_is_not_called_fouling(splitter, splitter_data):
    load = np.linspace(20, 100, 32)
    result = steamfit.identify(splitter, splitter_data(32, load=load, split=0.5 + load / 500), by="load")
    assert "The part-load law is off: split rises" in repr(result) and "fouling" not in repr(result)


def test_each_bad_group_gets_its_status(splitter, splitter_data, monkeypatch):
    data, real = splitter_data(40, "3h", load=np.repeat([80, 0, 80, 80, 80], 8)), Fitting.__call__
    data.iloc[16:24] = data.iloc[24] = np.nan
    monkeypatch.setattr(Fitting, "__call__", lambda self, rows: 1 / 0 if len(rows) == 7 else real(self, rows))
    result = steamfit.identify(splitter, data, by="day")
    assert list(result.groups["status"]) == ["ok", "shutdown", "no_data", "failed", "ok"] and not result.ok
    assert [row["status"] for row in result.to_json()["rows"]] == ["ok"] * 8 + ["failed"] * 7 + ["ok"] * 8
    assert result.trends.query("name == 'split'")["value"].isna().tolist() == [False, True, True, True, False]


def test_files_are_groups_on_the_command_line(cli, splitter_file, splitter_data, tmp_path):
    splitter_data(6).to_csv(tmp_path / "before.csv")
    splitter_data(6, split=0.5, seed=1).to_excel(tmp_path / "after.xlsx")
    found = cli(
        "identify", splitter_file, "before.csv", "after.xlsx", "--by", "file", "--json", "--out", "out.csv"
    ).json
    assert found["command"] == "identify"
    assert [row["group"] for row in found["rows"]] == ["before.csv"] * 6 + ["after.xlsx"] * 6
    splits = [group["parameters"]["split"]["value"] for group in found["groups"]]
    assert splits == pytest.approx([0.6, 0.5], abs=0.006)
    assert pd.read_csv(tmp_path / "out.csv").query("name == 'split'")["value"].tolist() == pytest.approx(splits)
    assert "a fit file holds one" in cli("identify", splitter_file, "--by", "day", "--save", "f.yaml", status=2).stderr
