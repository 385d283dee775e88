"""Choosing, correcting, grouping and optimising rows. All data is simulated."""

import numpy as np
import pandas as pd
import pytest

import steamfit


@pytest.fixture
def untidy(splitter_data):
    load = 80 + 20 * np.sin(np.arange(72) * np.pi / 12)
    load[10:15] = 0
    data = splitter_data(72, load=load)
    data.iloc[30:50, 2] = data.iloc[30, 2]
    data.iloc[60, 0] = 0  # the load's meter fails while the plant runs
    return data


def test_shutdowns_and_frozen_readings_keep_their_rows_and_are_said(splitter, untidy):
    result = steamfit.reconcile(splitter, untidy)
    rows = result.to_json()["rows"]
    assert [k for k, row in enumerate(rows) if row["status"] != "ok"] == list(range(10, 15))
    assert len(rows) == 72 and rows[10]["status"] == "shutdown" and result.ok
    assert [k for k, row in enumerate(rows) if "frozen" in row["reasons"].get("A", "")] == list(range(31, 50))
    assert rows[40]["sensors"]["A"]["measured"] == pytest.approx(untidy["A"].iloc[30])
    assert rows[60]["removed"] == ["W"]
    assert "5 rows of shutdown" in " ".join(result.notes) and "A was frozen" in " ".join(result.notes)


def test_keep_all_solves_every_row_with_every_reading(splitter, untidy):
    rows = steamfit.reconcile(splitter, untidy, keep_all=True).rows
    assert set(rows["status"]) == {"ok"} and set(rows["removed"]) == {""}


def test_steady_reconciles_the_means_of_steady_periods(splitter, splitter_data):
    load = np.concatenate([np.full(30, 100), np.linspace(100, 60, 8), np.full(35, 60), np.zeros(40)])
    result = steamfit.reconcile(splitter, splitter_data(len(load), "min", load=load), steady=True)
    assert result.values["gross_power"].to_numpy() == pytest.approx([100, 60], abs=0.7)
    assert "2 steady periods" in " ".join(result.notes)


def test_groups_give_the_whole_bias_even_of_a_reading_that_is_kept(splitter, splitter_data):
    data = splitter_data(144, "30min")
    data["A"] += np.repeat([0, 1, 6], 48)
    result = steamfit.reconcile(splitter, data, by="day")
    own = result.trends.query("name == 'A'")
    assert list(own["group"]) == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert (abs(own["value"] - [0, 1, 6]) < 3 * own["sigma"]).all()
    # The others give the flow to 1 / sqrt(2 + 0.8 ** 2), and a median scatters 1.25 times as much as a mean.
    assert own["sigma"].to_numpy() == pytest.approx(1.25 * np.hypot(0.5, 0.6 / 2.64**0.5) / 48**0.5, rel=0.3)
    assert own["alarm_percent"].iloc[0] < 15 and own["alarm_percent"].iloc[2] == 100
    assert "A mostly alarms in 1 of 3 groups" in repr(result)
    assert result.to_json()["rows"][50]["group"] == "2024-01-02"
    assert "Share of alarms by sensor and group" in result.figures()


def test_a_bias_that_identify_found_can_be_subtracted(splitter, splitter_data):
    data = splitter_data(24)
    data["W2"] += 12
    fit = steamfit.identify(splitter, data)
    plain, corrected = (steamfit.reconcile(splitter, data, fit=fit, correct_bias=flag) for flag in (False, True))
    assert set(plain.rows["removed"]) == {"W2"} and (corrected.rows["removed"] == "").sum() >= 22
    assert corrected.sensors.xs("W2", level="tag")["measured"].to_numpy() == pytest.approx(data["W2"].to_numpy())
    assert "W2 +1" in corrected.notes[-1]


TWO_BOILERS = {
    "variables": {"gross_power": {"guess": 100}, "a": {"guess": 50}, "b": {"guess": 50}, "fuel": {"guess": 7500}},
    "equations": ["gross_power == a + b", "fuel == a**2 + 2 * b**2"],
    "inputs": {"a": 50, "b": 50},
    "sensors": {"A": {"measures": "a", "sigma": 1}, "B": {"measures": "b", "sigma": 1}},
    "optimize": {"minimize": "fuel", "levers": {"a": [0, 100], "b": [0, 100]}},
}


def test_every_row_is_optimised_as_the_closed_form_says(tmp_path, monkeypatch):
    monkeypatch.setattr("steamfit.results.base.PIECE", 2)
    data = pd.DataFrame({"A": [50, 30, np.nan, 110, 10], "B": [50, 60, np.nan, 110, 20]}, list("pqrst"))
    result = steamfit.optimize(TWO_BOILERS, data=data, baseline="all", out=tmp_path / "out.csv")
    assert list(result.rows["status"]) == ["ok", "ok", "no_data", "failed", "ok"]
    good = data.loc[["p", "q", "t"]]
    savings = 100 * (1 - 2 / 3 * (good["A"] + good["B"]) ** 2 / (good["A"] ** 2 + 2 * good["B"] ** 2))
    written = pd.read_csv(tmp_path / "out.csv", index_col=0)
    assert written["saving_percent"].dropna().to_dict() == pytest.approx(savings.to_dict())
    assert result.to_json()["saving_percent"] == pytest.approx(savings.mean())
    assert "Over 3 of 5 rows" in repr(result) and "Saving in each row" in result.figures()
    assert [row["saving_percent"] for row in result.to_json()["rows"][3:]] == [None, pytest.approx(savings["t"])]
    assert "_tables" not in vars(result) and not isinstance(result.estimates, list)
    assert result.tables()["cases"].to_csv() == (tmp_path / "out.csv").read_text()


def test_a_sweep_is_the_same_with_two_workers():
    alone, shared = (steamfit.optimize(TWO_BOILERS, sweep={"gross_power": [60, 90, 250]}, jobs=n) for n in (1, 2))
    assert list(shared.rows["status"]) == ["ok", "ok", "failed"] and alone.to_json() == shared.to_json()
