"""Joining files, averaging onto a period, and options in the plant file."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

import steamfit
from steamfit.cli import app
from steamfit.cli.data_options import READING
from steamfit.data import ReadOptions, read_data
from steamfit.data.averaging import time_means
from steamfit.flowsheets.plantfile.reading_section import ReadingSection
from steamfit.solvers.errors import InputError

A, B, C = (f"2024-03-14 10:0{minute}" for minute in range(3))
PLANT = """
variables: {a: {guess: 1}, b: {guess: 1}}
parameters: {k: {value: 1}}
equations: [b == k * a]
track: {drift: {k: 0.1}}
sensors:
  one:flow: {measures: a, sigma: 0.01}
  two:flow: {measures: b, sigma: 0.01}
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return [f"{name}.csv" for name in texts]

    return write


def test_files_are_joined_by_time_whatever_their_order_and_form(files):
    paths = files(
        late=f"time,F1\n{C},5\n{B},3\n", early=f"F1;Zeit\n1,0;{A}\n3,0;{B}\n", other=f"t,tag,value\n{B},T,4\n"
    )
    readings = read_data(paths, ["F1", "T"])
    assert readings.values.index.tolist() == [pd.Timestamp(time) for time in (A, B, C)]
    assert_array_equal(readings.values, [[1, nan], [3, 4], [5, nan]])
    assert not any("not in the file" in note for note in readings.notes)


def test_like_columns_are_told_apart_by_their_file(files):
    paths = files(one=f"time,flow\n{A},1\n", two_march=f"time,flow\n{A},2\n")
    with pytest.raises(InputError, match="'flow' at 2024-03-14T10:00:00 reads 1 in one.csv and 2 in two_march.csv"):
        read_data(paths, ["flow"])
    tags = ["one:flow", "two:flow"]
    assert_array_equal(read_data(paths, tags, ReadOptions(file_alias={"two": "two_*"})).values, [[1, 2]])
    assert_array_equal(read_data({"two": paths[0], "one": pd.read_csv(paths[1])}, tags).values, [[2, 1]])


def test_zones_are_reconciled_or_asked_for(files):
    paths = files(utc="time,F1\n2024-03-14T09:00Z,1\n", local=f"time,T\n{A},2\n")
    with pytest.raises(InputError, match="local.csv have none.*--timezone"):
        read_data(paths, ["F1", "T"])
    readings = read_data(paths, ["F1", "T"], ReadOptions(timezone="Europe/Berlin"))
    assert (readings.labels, readings.values.to_numpy().tolist()) == (["2024-03-14T10:00:00+01:00"], [[1, 2]])


def test_tests_are_joined_by_label_or_else_follow_one_another(files):
    a, b, c = files(a="test,F1\nfull,1\nhalf,3\n", b="test,T\nhalf,4\nfull,2\n", c="test,F1\nfull,5\n")
    assert_array_equal(read_data([a, b], ["F1", "T"]).values, [[1, 2], [3, 4]])
    assert read_data([a, c], ["F1"]).values["F1"].tolist() == [1, 3, 5]


@pytest.mark.parametrize("verb", ["check", "reconcile", "identify", "track"])
def test_each_command_takes_several_files(files, tmp_path, capsys, verb):
    paths = files(one=f"time,flow\n{A},1\n{B},2\n", two=f"time,flow\n{A},1\n{B},2\n")
    (tmp_path / "plant.yaml").write_text(PLANT)
    assert not app([verb, "plant.yaml", *paths, "--json"], standalone_mode=False)
    printed = capsys.readouterr()
    assert "Joined 2 files by time into 2 rows." in printed.err
    assert verb == "check" or [row["sensors"]["two:flow"]["measured"] for row in json.loads(printed.out)["rows"]] == [
        1,
        2,
    ]


def test_options_live_in_the_plant_file_and_a_run_overrules_them(files, tmp_path):
    files(one="time;flow\n01/02/2024;1,500\n", second="time;flow\n01/02/2024;-1\n")
    reading = 'reading: {decimal: ",", dates: day-first, missing: -1, sheet: Data, file_alias: {two: sec*}}'
    (tmp_path / "plant.yaml").write_text(f"{PLANT}data: [one.csv, second.csv]\n{reading}\n")
    row = steamfit.reconcile("plant.yaml").to_json()["rows"][0]
    assert (row["label"], [sensor["measured"] for sensor in row["sensors"].values()]) == ("2024-02-01", [1.5, None])
    assert steamfit.reconcile("plant.yaml", dates="month-first").labels == ["2024-01-02"]
    for wrong, message in [
        ("dates: us", r"plant.yaml, line 10 \(reading\): --dates"),
        ("quality_column: Q", "nothing"),
    ]:
        (tmp_path / "plant.yaml").write_text(f"{PLANT}data: [one.csv]\n{reading.replace('dates: day-first', wrong)}\n")
        with pytest.raises(InputError, match=message):
            steamfit.reconcile("plant.yaml", dates=None if wrong.startswith("dates") else "day-first")


def test_each_option_is_a_flag_and_a_key():
    assert {field.name for field in fields(ReadOptions)} == set(READING) == set(ReadingSection.model_fields)


def test_the_three_real_turbines_read_as_one_plant(shared):
    paths = sorted((shared / "cogeneration").glob("*.csv"))
    tables = [pd.read_csv(path, index_col=0, parse_dates=True).add_prefix(f"{path.stem}:") for path in paths]
    expected = pd.concat(tables, axis="columns", sort=True)
    assert_allclose(read_data(paths, list(expected)).values, expected, rtol=1e-14)
    means = read_data(paths, list(expected), ReadOptions(period="10min")).values
    enough = expected.resample("10min").count() >= 5
    assert_allclose(means, expected.resample("10min").mean().where(enough).dropna(how="all"), rtol=1e-9, atol=1e-9)


def test_a_mean_is_over_time_and_not_over_readings(read):
    text = "time [s],tag,value\n0,F1,10\n45,F1,20\n50,F1,20\n55,F1,20\n60,F1,30\n119,F1,30\n0,T,1\n30,T,2\n90,T,4\n"
    readings = read(text, period="1 min")
    assert readings.labels == ["0", "60"]
    assert_allclose(readings.values, [[12.5, 1.5], [30, 3]])
    assert readings.averaged.tolist() == [2, 1]


def test_a_ramp_between_stored_points_has_its_exact_mean():
    times = np.sort(np.random.default_rng(0).uniform(0, 1000, 40))
    edges = np.arange(100.0, 901, 100)
    assert_allclose(time_means(times, 5 + 2 * times, edges, 1000, linear=True), 5 + 2 * (edges[:-1] + 50))


def test_gaps_and_bad_readings_stay_missing(read):
    minutes = [*range(10), *range(40, 50)]
    rows = [f"2024-03-14 10:{m:02},T,{'Bad' if 12 <= m < 18 else 7}" for m in range(50)]
    text = "\n".join(["time,tag,value", *rows, *(f"2024-03-14 10:{m:02}:20,F1,{1 + (m > 9)}" for m in minutes)])
    readings = read(text, period="10min")
    assert [label[11:16] for label in readings.labels] == ["10:00", "10:20", "10:30", "10:40"]
    assert_allclose(readings.values, [[1, 7], [nan, 7], [nan, 7], [2, 7]])
    assert_allclose(read(text, period="10min", max_gap="1h").values["F1"], [1, 1, 1, 1, 2 - 20 / 600])


def test_a_period_may_span_two_files_and_a_day_keeps_to_the_calendar(files):
    hours = pd.date_range("2023-10-28", "2023-10-30 23:00", freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"F1": np.arange(len(hours), dtype=float)}, hours)
    means = read_data([frame[30:], frame[:32]], ["F1"], ReadOptions(period="1 d")).values["F1"]
    assert means.to_dict() == pytest.approx(frame["F1"].groupby(hours.normalize()).mean().to_dict())
    with pytest.raises(InputError, match="reads 30 in data 1 and 31 in data 2"):
        read_data([frame[30:], frame[:32] + 1], ["F1"], ReadOptions(period="1 d"))
