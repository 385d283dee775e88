"""Errors that are the same in every row: closed forms, simulated twins, and a real condenser."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit
from benchmarks import error_bars, psa_condenser
from benchmarks.twins import Instruments, inputs_at, states

STORED = Path(__file__).with_name("format-2.fit")


def offset_plant(**accuracy):
    return {
        "variables": ["x", "y"],
        "parameters": {"b": 0},
        "equations": ["y == x + b"],
        "sensors": {"x": {"measures": "x", "exact": True}, "y": {"measures": "y", "sigma": 2, **accuracy}},
    }


def said(result):
    return " ".join(statement.text for statement in result.verdict())


ROWS = pd.DataFrame({"x": np.arange(25.0), "y": np.arange(25.0) + 10 + np.resize([1, -1, 0, 0.5, -0.5], 25)})


@pytest.mark.parametrize(
    "plant", [offset_plant(systematic=0.75), offset_plant(random=1), offset_plant() | {"systematic": 0.75}]
)
def test_only_the_random_part_averages_away(plant):
    result = steamfit.identify(plant, ROWS)
    assert result.parameters.loc["b", ["value", "sigma"]].tolist() == pytest.approx([10, np.sqrt(3 + 1 / 25)], rel=1e-4)
    assert "As stated for one sensor: 0.87 of a sigma is the same in every row" in said(result)


def test_plain_equations_keep_independent_errors():
    assert steamfit.identify(offset_plant(), ROWS).parameters.at["b", "sigma"] == pytest.approx(2 / 5)


@pytest.mark.parametrize("source", ["result", "format-2.fit", "format-3.fit"])
def test_the_systematic_part_cancels_between_the_baseline_and_a_later_row(source):
    plant = offset_plant(systematic=0.75)
    fit = steamfit.identify(plant, ROWS) if source == "result" else STORED.with_name(source)
    result = steamfit.reconcile(plant, pd.DataFrame({"x": [0.0], "y": [12.0]}), fit=fit, keep_all=True)
    # The row's own scatter, that of the baseline's mean, and a drift of a fifth of the systematic sigma.
    assert result.rows["objective"].item() == pytest.approx(2**2 / (1 + 1 / 25 + 0.04 * 3), rel=1e-3)
    assert result.sigmas["y"].item() == pytest.approx(np.sqrt(3), rel=0.01)


def test_the_baseline_follows_a_change_of_the_sensor_list():
    row = pd.DataFrame({"x": [0.0], "y": [15.0], "new": [10.0]})
    corrected = offset_plant(systematic=0.75, bias=5)
    assert steamfit.reconcile(corrected, row, fit=STORED, keep_all=True).rows["objective"].item() > 20
    assert steamfit.reconcile(corrected, row.assign(y=10.0), fit=STORED).rows["objective"].item() == pytest.approx(
        0, abs=1e-6
    )
    added = offset_plant(systematic=0.75)
    added["sensors"] = {"new": {"measures": "y", "sigma": 0.01, "systematic": 0}, **added["sensors"]}
    assert steamfit.reconcile(added, row.assign(y=10.0), fit=STORED).sigmas["y"].item() == pytest.approx(0.01, rel=0.01)


def test_a_fit_of_format_2_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "x.fit").write_text("".join(STORED.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(steamfit.InputError, match="baseline.*cut short"):
        steamfit.load(offset_plant(), tmp_path / "x.fit")


def test_a_steady_mean_keeps_the_systematic_part():
    plant = {"variables": ["F"], "sensors": {"F": {"measures": "F", "sigma": 2, "random": 1.5}}}
    data = pd.DataFrame(
        {"F": 100 + np.resize([0.3, -0.3, 0.1], 9)}, pd.date_range("2024-01-01", periods=9, freq="10min")
    )
    result = steamfit.reconcile(plant, data, steady=True)
    samples = result.estimates[0].observations.averaged
    assert samples > 2 and result.sigmas["F"].iloc[0] == pytest.approx(np.sqrt(4 - 1.5**2 + 1.5**2 / samples))


@pytest.mark.parametrize(
    ("accuracy", "expected"), [({"random": 3}, "between zero and"), ({"random": 1, "systematic": 0.5}, "either")]
)
def test_an_impossible_split_is_refused(accuracy, expected):
    with pytest.raises(steamfit.InputError, match=f"sensors > y.*{expected}"):
        steamfit.load(offset_plant(**accuracy))


def test_a_profile_interval_is_open_where_the_data_leave_it_so():
    plant = offset_plant() | {
        "parameters": {"b": {"value": 2, "bounds": [0, None]}},
        "equations": ["y == x * (1 - exp(-b))"],
    }
    result = steamfit.identify(plant, pd.DataFrame({"x": [100.0], "y": [99.0]}))
    line = result.parameters.loc["b"]
    assert line["low"] == pytest.approx(-np.log((1 + 1.96 * 2) / 100), rel=0.02) and line["high"] == np.inf
    assert f"b is above {line['low']:.4g}" in said(result) and result.to_json()["parameters"]["b"]["high"] is None


def test_a_coefficient_that_is_mostly_its_prior_is_flagged():
    flags = [
        steamfit.identify(offset_plant() | {"parameters": {"b": {"value": 10, "sigma": sigma}}}, ROWS).parameters.at[
            "b", "flags"
        ]
        for sigma in (0.2, 2)
    ]
    assert flags == ["mostly its prior", ""]


def test_where_either_of_two_sensors_may_be_biased_the_interval_spans_both():
    plant = offset_plant() | {"systematic": 0.75}
    plant["sensors"] = plant["sensors"] | {"twin": {"measures": "y", "sigma": 2}}
    result = steamfit.identify(plant, ROWS.assign(twin=ROWS["y"] + 30))
    line = result.parameters.loc["b"]
    assert line["low"] < 10 < 40 < line["high"] and 30 < 1.96 * line["sigma"] < 40
    (rival,) = result.rival_choices
    assert {*rival["biased"], *rival["in_the_place_of"]} == {"y", "twin"} and "read in two ways" in said(result)


def test_the_intervals_of_simulated_twins_hold_the_truth():
    found = pd.DataFrame(
        line for seed in range(4) for line in error_bars.one_twin("reference-cycle", seed, counts=(12,))
    )
    table = error_bars.summary(found.assign(all=0), ["all"]).iloc[0]
    assert 90 <= table["coefficient %"] < 100 and table["heat rate %"] > 85 and table["saving %"] > 85
    assert all(0.7 < table[f"{figure} rms"] < 1.3 for figure in ("coefficient", "saving"))
    assert 0.2 < table["heat rate rms"] < 1.3  # no baseline can show that the twins' laws are exact
    assert table["lost %"] < 7 and table["advice %"] < 10 and table["failed %"] == 0


@pytest.fixture(scope="module")
def cycle():
    return steamfit.load("reference-cycle")


@pytest.mark.parametrize(("errors", "systematic"), [("white", 0), ("mixed", 0.71), ("fixed", 0.98)])
def test_the_split_is_learnt_and_told(cycle, errors, systematic):
    random = np.random.default_rng(1)
    data = Instruments.drawn(cycle, errors, random).read(
        cycle, states(cycle, inputs_at(cycle, np.linspace(0.6, 1, 12), random))
    )
    result = steamfit.identify(cycle, data, stages=(2, 3))
    assert (result.sensor_errors["systematic"] / result.sensor_errors["sigma"]).median() == pytest.approx(
        systematic, abs=0.07
    )
    assert "Learnt from the rows" in said(result) and not result.parameters["wander"].any()
    assert "assumed to be no surer than one reading" in said(steamfit.identify(cycle, data[::4], stages=(2, 3)))


def test_a_coefficient_that_moves_from_row_to_row_is_allowed_to(cycle):
    random = np.random.default_rng(2)
    rows = [
        row | {"HP1.cone": cycle.start[cycle.quantities["HP1.cone"].index] * (1 + 0.01 * random.normal())}
        for row in inputs_at(cycle, np.linspace(0.6, 1, 20), random)
    ]
    true = states(cycle, rows)
    result = steamfit.identify(cycle, Instruments.drawn(cycle, "fixed", random).read(cycle, true), stages=(2, 3))
    assert result.parameters.at["HP1.cone", "wander"] == pytest.approx(cycle.value("HP1.cone", true).std(), rel=0.35)


def test_a_real_condensers_temperature_is_covered_in_the_other_campaigns(shared):
    table = psa_condenser.held_out(["Tv"], shared / "psa-condenser")
    assert np.average(table["covered, %"], weights=table["rows"]) > 85


def test_the_allowance_for_drift_grows_with_the_baselines_age():
    plant, start = offset_plant(systematic=0.75), pd.Timestamp("2020-01-01")
    fit = steamfit.identify(plant, ROWS.set_axis(pd.date_range(start, periods=25, freq="min")))
    later = pd.DataFrame({"x": [0.0], "y": [12.0]}, [start + pd.Timedelta(days=4 * 365.25)])
    objective = steamfit.reconcile(plant, later, fit=fit, keep_all=True).rows["objective"].item()
    assert objective == pytest.approx(2**2 / (1 + 1 / 25 + (0.2**2 + 4 * 0.3**2) * 3), rel=1e-3)


@pytest.mark.parametrize(("old", "new"), [("term_count: 3", "term_count: 4"), ("  - '0 0 ", "  - '9 0 ")])
def test_a_damaged_fit_of_format_3_is_refused(tmp_path, old, new):
    text = STORED.with_name("format-3.fit").read_text()
    assert old in text
    (tmp_path / "x.fit").write_text(text.replace(old, new))
    with pytest.raises(steamfit.InputError, match="baseline.*(cut short|a source below)"):
        steamfit.load(offset_plant(), tmp_path / "x.fit")
