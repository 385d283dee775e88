"""Spikes, jumps, gaps, failed solves and bad input."""

import pickle
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit import InputError, SolveError, Tracker

WALK = {
    "variables": ["x", "y"],
    "parameters": {"k": {"value": 2}},
    "equations": ["der(x) == 0", "y == k * x"],
    "sensors": {"X": {"measures": "x", "sigma": 1, "valid": [-100, 100]}},
    "track": {"noise": {"x": 0.5}},
}
each_method = pytest.mark.parametrize("method", ["mhe", "kalman", "ekf"])


def walk(times, readings, **choices):
    return steamfit.track(WALK, pd.DataFrame({"X": readings}, pd.Index(times, name="time")), **choices)


@each_method
@pytest.mark.parametrize("tag, wild", [("h", 0.13), ("m_out", 400.0)])
def test_a_spike_counts_as_a_missing_reading(bundled, method, tag, wild):
    spiked, missing = bundled("tank").iloc[:40], bundled("tank").iloc[:40]
    spiked.loc[2.0, tag], missing.loc[2.0, tag] = wild, np.nan
    result = steamfit.track("tank", spiked, method=method)
    assert result.rows["removed"][result.rows["alarm"]].to_dict() == {2.0: tag}
    pd.testing.assert_frame_equal(result.values, steamfit.track("tank", missing, method=method).values, rtol=1e-6)
    kept = steamfit.track("tank", spiked, method=method, keep_all=True).rows.loc[2.0]
    assert (kept["removed"], kept["passed"], kept["alarm"]) == ("", False, True)


@each_method
def test_a_lasting_jump_is_believed_in_the_end(bundled, method):
    readings = bundled("tank").iloc[:50]
    readings.loc[2.0:, "h"] += 0.05
    result = steamfit.track("tank", readings, method=method)
    assert result.rows.index[result.rows["removed"] == "h"].tolist() == [2.0, 2.1, 2.2, 2.3, 2.4]
    assert "Found anew" in result.rows.loc[2.5, "message"]
    assert (result.values["level"] - readings["h"]).loc[2.5:].abs().max() < 3e-3


def test_process_noise_that_the_plant_file_leaves_out_is_noticed():
    random = np.random.default_rng(0)
    readings = pd.DataFrame({"X": np.cumsum(random.normal(0, 0.5, 200)) + random.normal(0, 1, 200)})
    readings.index = pd.Index(np.arange(200.0), name="time")
    told, untold = (str(steamfit.track(plant, readings, method="kalman")) for plant in (WALK, WALK | {"track": {}}))
    assert "too hopeful" in untold and "too hopeful" not in told


def test_a_reading_out_of_range_is_set_aside():
    result = walk([0.0, 1, 2], [1.0, -999, 1.0])
    assert result.rows[["status", "removed", "alarm"]].loc[1].tolist() == ["no_data", "X", True]
    assert result.values["x"].tolist() == pytest.approx([1, 1, 1])


@each_method
def test_a_gap_does_not_pretend_to_know_the_flows_within_it(bundled, method):
    readings = bundled("tank").iloc[:60].drop(index=bundled("tank").index[20:38])
    result = steamfit.track("tank", readings, method=method)
    assert not result.rows["alarm"].any() and "gap of 1.9 s" in result.rows.loc[3.8, "message"]
    assert result.values.loc[3.8, "level"] == pytest.approx(readings.loc[3.8, "h"], rel=1e-6)
    assert result.sigmas.loc[3.8, "level"] == pytest.approx(1e-3)


@each_method
def test_a_random_walk_widens_over_a_gap_and_a_long_gap_cuts_it_loose(method):
    sigmas = walk([0.0, 1, 2, 3, 43, 44, 5000], [1.0, 1, 1, 1, np.nan, 1, 1], method=method).sigmas["x"]
    assert sigmas[43] ** 2 == pytest.approx(sigmas[3] ** 2 + 40 * 0.25)
    assert sigmas[5000] == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("method", ["mhe", "ekf"])
def test_a_model_without_a_solution_fails_and_says_so(method):
    plant = WALK | {"equations": ["der(x) == 0", "y**2 == -1 - x**2"]}
    readings = pd.DataFrame({"X": [1.0, 1]}, pd.Index([0.0, 1], name="time"))
    with pytest.raises(SolveError, match="equation 2"):
        steamfit.track(plant, readings, method=method)
    result = steamfit.track(plant, readings, method=method, strict=False)
    assert not result.ok and result.values.isna().all(axis=None) and "No result at 2 samples" in str(result)


@pytest.mark.parametrize(
    "times, words",
    [
        ([0.0, 1, 1], "sample 3: the time 1.* repeats"),
        ([0.0, 2, 1], "sample 3: the times run backwards, from 2"),
        (["a", "b", "c"], "must hold times or seconds"),
    ],
)
def test_bad_times_in_a_table(times, words):
    with pytest.raises(InputError, match=words):
        walk(times, 1.0)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"equations": ["y == k * x"], "track": {}}, "no dynamics"),
        ({"track": {"noise": {"y": 1}}}, "y is not a state"),
        ({"track": {"drift": {"x": 1}}}, "x is a state"),
        ({"track": {"drift": {"kk": 1}}}, "Did you mean 'k'"),
        ({"track": {"noise": {"x": -1}}}, "cannot be negative"),
        ({"track": {"per": "0 s"}}, "positive time"),
        ({"track": {"initial": {"k": {"value": 1, "sigma": 1}}}}, "k is held"),
        ({"track": {"initial": {"x": {"value": 1, "sigma": 0}}}}, "must be positive"),
        ({"track": {"windw": 3}}, "window"),
    ],
)
def test_bad_plant_files(change, words):
    with pytest.raises(InputError, match=words):
        Tracker(WALK | change)


def test_bad_arguments_leave_a_tracker_as_it_was():
    for choices, words in (({"method": "ukf"}, "one of mhe, kalman, ekf"), ({"window": 0}, "whole number")):
        with pytest.raises(InputError, match=words):
            Tracker(WALK, **choices)
    tracker = Tracker(WALK)
    tracker.step(5, {"X": 1})
    for time, readings, words in (
        (5, {}, "repeats"),
        (4, {}, "backwards"),
        (np.nan, {}, "times are all numbers"),
        (datetime.now(UTC), {}, "times are all numbers"),
        (6, {"x": 1}, "Did you mean 'X'"),
        (6, {"X": "Bad"}, "must be a number"),
    ):
        with pytest.raises(InputError, match=words):
            tracker.step(time, readings)
    sample = tracker.step(9, {"X": None})
    assert (sample.status, sample.values["y"], sample.sigmas["y"]) == (
        "no_data",
        pytest.approx(2),
        pytest.approx(8**0.5),
    )


def test_a_tracker_counts_real_seconds_when_the_clocks_change():
    tracker, before = Tracker(WALK), datetime(2024, 3, 31, 0, 59, 58, tzinfo=UTC)
    for time, readings in ((before, {"X": 1}), (before + timedelta(seconds=4), {})):
        sample = tracker.step(time.astimezone(ZoneInfo("Europe/Berlin")), readings)
    assert sample.sigmas["x"] ** 2 == pytest.approx(1 + 4 * 0.25)


@each_method
def test_a_tracker_gives_what_track_gives_in_constant_memory(bundled, method):
    readings, tracker, sizes = bundled("tank").iloc[:61], Tracker("tank", method, 4), []
    expected = steamfit.track("tank", readings, method=method, window=4)
    for time, row in readings.iterrows():
        sample = tracker.step(time, row)
        assert sample.values == pytest.approx(expected.values.loc[time].to_dict())
        if time in (3.0, 6.0):
            sizes.append(len(pickle.dumps(tracker)))
    assert sample.sigmas == pytest.approx(expected.sigmas.iloc[-1].to_dict())
    assert sizes[1] < sizes[0] + 30  # less than a byte for each sample


def test_tables_are_keyed_by_time(tmp_path):
    times = pd.date_range("2024-05-01", periods=4, freq="min", tz="Europe/Berlin")
    result = walk(times, [1.0, 2, 3, 2])
    assert (result.times == times).all() and (result.values.index == times).all()
    assert result.sensors.loc[(times[1], "X"), "measured"] == 2
    for name in ("out.csv", "out.xlsx", "out.parquet"):
        result.write(tmp_path / name)
    assert pd.read_csv(tmp_path / "out.csv").columns[0] == "time"


def test_the_command_line(cli, tmp_path):
    document = cli("track", "drum", "--method", "kalman", "--json").json
    row = document["rows"][-1]
    assert (document["method"], len(document["rows"]), row["label"], row["status"]) == ("kalman", 300, "29.9", "ok")
    assert row["variables"]["level"]["value"] == row["sensors"]["LT"]["value"] == pytest.approx(0.765, abs=0.03)
    (tmp_path / "data.csv").write_text("time,h,m_in,m_out\n" + "".join(f"{t},0.1,99,99\n" for t in range(12)))
    assert "window of" in cli("track", "tank", "data.csv", "--study", "--window", 2).stdout
