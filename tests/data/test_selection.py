"""All data here is simulated, except where the coal unit is named."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.data import Readings, group_rows, read_data, select
from steamfit.solvers.errors import InputError

COAL = Path(__file__).parents[3] / "shared/data/coal-unit/readings.csv"


def series(step="min", **columns):
    values = pd.DataFrame(columns, dtype=float)
    values.index = pd.date_range("2024-12-29", periods=len(values), freq=step)
    return Readings(values, [time.isoformat() for time in values.index])


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(0, 0.2, count)


def test_steady_periods_leave_out_ramps_and_shutdowns():
    load = np.r_[np.full(60, 200.0), np.linspace(195, 105, 60), np.full(90, 100.0), np.zeros(60)] + noise(270)
    chosen = select(series(MW=load), load="MW", steady=True)
    assert chosen.readings.values["MW"].round().tolist() == [200, 200, 100, 100, 100]
    for at, rows in enumerate(chosen.rows):
        assert len(rows) == 30
        assert chosen.readings.values["MW"].iloc[at] == pytest.approx(load[rows].mean())
        assert chosen.scatter["MW"].iloc[at] == pytest.approx(load[rows].std(ddof=1))
    assert "Dropped 60 rows" in chosen.notes[0]


def test_drifting_temperatures_are_not_steady():
    readings = series(MW=200 + noise(60), T=np.r_[np.linspace(400, 490, 30), 540 + noise(30)])
    chosen = select(readings, load="MW", sigmas={"T": 1.0}, steady=True)
    assert [rows.tolist() for rows in chosen.rows] == [list(range(30, 60))]


def test_no_period_spans_a_gap_whatever_the_order_of_rows():
    readings = series("10min", MW=200 + noise(14)).take([12, 0, 1, 3, 4, 5, 8, 10, 11])
    chosen = select(readings, load="MW", steady=True)
    assert [rows.tolist() for rows in chosen.rows] == [[3, 4, 5], [7, 8, 0]]


def test_no_steady_period_is_said():
    with pytest.raises(InputError, match="no steady period"):
        select(series(MW=np.linspace(100, 200, 50)), load="MW", steady=True)


def test_rows_without_times_are_assumed_steady():
    readings = Readings(pd.DataFrame({"MW": [100.0, 150.0]}, ["a", "b"]), ["a", "b"])
    chosen = select(readings, load="MW", steady=True, count=5)
    assert chosen.readings.labels == ["a", "b"] and "assumed" in chosen.notes[0]
    assert chosen.scatter.isna().all().all()


@pytest.mark.parametrize("stretches", [[(100, 160)], [(100, 1000)], [(100, 160), (400, 450), (700, 800)]])
def test_frozen_stretches_are_blanked(stretches):
    values, expected = 500 + noise(1000), np.zeros(1000, bool)
    for start, end in stretches:
        values[start:end], expected[start + 1 : end] = values[start], True
    readings = series(T=values).take(np.arange(1000)[::-1])
    chosen = select(readings)
    assert np.array_equal(chosen.readings.values["T"].isna(), expected[::-1])
    assert [stretch.rows for stretch in chosen.frozen] == [end - start - 1 for start, end in stretches]
    assert readings.values["T"].notna().all()
    assert not select(readings, keep_frozen=True).frozen


def test_what_rightly_holds_still_is_not_frozen():
    minutes = np.arange(3000)
    readings = series(
        constant=np.full(3000, 5),
        mills=3 + minutes // 700,
        set_point=np.clip(150 + 90 * np.sin(minutes / 100), 100, 200),
        coarse=np.round(20 + 10 * np.sin(minutes / 400)),
        spray=np.where(minutes < 300, 0, 5 + noise(3000)),
    )
    chosen = select(readings)
    assert not chosen.frozen and chosen.notes[0].endswith("constant.")


def test_picked_conditions_span_the_load_and_are_complete():
    load = np.r_[np.linspace(100, 200, 101), 200 + noise(400)]
    readings = series(MW=load, T=np.where(np.arange(501) % 3 == 0, 500 + noise(501), np.nan))
    values = select(readings, load="MW", count=5).readings.values
    assert np.sort(values["MW"]) == pytest.approx([100, 125, 150, 175, 200], abs=8)
    assert values.notna().all().all()


def test_groups():
    readings = series("D", MW=[100, 200, 120, np.nan, 180])

    def grouped(by):
        return {name: rows.tolist() for name, rows in group_rows(readings, by, "MW", bands=2).items()}

    assert grouped("week") == {"2024-W52": [0], "2025-W01": [1, 2, 3, 4]}
    assert grouped("month") == {"2024-12": [0, 1, 2], "2025-01": [3, 4]}
    assert grouped("load") == {"100 to 150": [0, 2], "150 to 200": [1, 4], "load unknown": [3]}
    with pytest.raises(InputError, match="Did you mean 'week'"):
        grouped("weak")


@pytest.mark.skipif(not COAL.exists(), reason="the coal unit's data is not beside the checkout")
def test_the_coal_unit_has_steady_periods_at_all_loads():
    readings = read_data(COAL, list(pd.read_csv(COAL, index_col=0, nrows=0).columns))
    chosen = select(readings, load="1JT66801S", steady=True, count=6)
    assert np.sort(chosen.readings.values["1JT66801S"]) == pytest.approx(np.linspace(100, 225, 6), abs=8)
    assert not chosen.frozen  # its historian repeats values within a dead band


def test_a_plant_without_a_load_has_steady_periods():
    plant = {"variables": {"v": {"guess": 5}}, "sensors": {"F": {"measures": "v", "sigma": 0.1}}}
    times = pd.date_range("2024-03-14", periods=60, freq="min")
    data = pd.DataFrame({"F": np.random.default_rng(0).normal(5, 0.1, 60)}, times)
    rows = steamfit.reconcile(plant, data, steady=True).to_json()["rows"]
    assert [row["sensors"]["F"]["measured"] for row in rows] == pytest.approx(
        data["F"].resample("30min").mean().tolist()
    )
