"""Fits from bad starts and at odd scales, and stage 3's cap."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit

CASES = Path(__file__).with_name("cases")
PROPORTION = {
    "variables": {"x": {"guess": 100}, "y": {"guess": 100}},
    "parameters": {"a": 1, "b": 0},
    "equations": ["y == a * x + b"],
    "sensors": {"x": {"measures": "x", "exact": True}, "y": {"measures": "y", "sigma": 1}},
}


def case(name, **options):
    return steamfit.identify(CASES / f"{name}.yaml", CASES / f"{name}.csv", **options)


def warnings(result):
    return " ".join(statement.text for statement in result.verdict() if statement.level in ("warning", "bad"))


@pytest.mark.parametrize(
    ("name", "keep_all", "certified"),
    [
        ("bennett5", True, [-2.5235058043e3, 4.6736564644e1, 9.3218483193e-1]),
        ("mgh10", False, [5.6096364710e-3, 6.1813463463e3, 3.4522363462e2]),
        (
            "thurber",
            False,
            [1288.13968, 1491.0792535, 583.23836877, 75.416644291, 0.96629502864, 0.39797285797, 0.049727297349],
        ),
    ],
)
def test_nists_hard_problems_reach_the_certified_values(name, keep_all, certified):
    result = case(name, keep_all=keep_all)
    assert result.parameters["value"].tolist() == pytest.approx(certified, rel=1e-6)
    assert result.exclusions.empty and result.objective == pytest.approx(result.dof, rel=1e-5)


def test_a_tiny_coefficient_that_starts_at_zero_is_found_and_serves_as_a_baseline():
    result = case("radiation")
    assert result.parameters.loc["k", ["value", "sigma"]].tolist() == pytest.approx(
        [4.98859e-11, 2.0909e-13], rel=1e-4, abs=0
    )
    assert result.objective == pytest.approx(4.655, abs=1e-3)
    content = result.plant.document.content
    content = content | {"sensors": content["sensors"] | {"T": {"measures": "T", "sigma": 5}}}
    later = steamfit.reconcile(content, pd.DataFrame({"T": [1300.0], "q": [150.0]}), fit=result)
    # The weighted mean of 150 ± 2 and of k T^4, linearised about the answer, where T is 1309 K.
    slope = 4 * 4.98859e-11 * 1309**3
    implied, variance = 4.98859e-11 * 1309**4 - 9 * slope, (5 * slope) ** 2 + (2.0909e-13 * 1309**4) ** 2
    expected = (150 * variance + implied * 4) / (variance + 4), np.sqrt(4 * variance / (variance + 4))
    # The coefficient is held, so the state lies a little off that mean, and its sigma says by how much.
    q, T = later.values.iloc[0][["q", "T"]]
    assert q == pytest.approx(4.98859e-11 * T**4, rel=1e-4) and q == pytest.approx(expected[0], abs=0.15)
    assert later.sigmas["q"].item() == pytest.approx(np.hypot(expected[1], q - expected[0]), abs=0.02)


def test_errors_that_are_all_but_one_error_are_warned_of():
    result = steamfit.reconcile(CASES / "correlated.yaml", CASES / "correlated.csv")
    assert result.values["v"].item() == pytest.approx(99, abs=0.01)
    assert "A and B are given a correlation of 0.999999" in warnings(result)


@pytest.mark.parametrize(("rows", "seeds"), [(100, 16), (1000, 2)])
def test_sound_rows_give_plain_least_squares_however_many_they_are(rows, seeds):
    beyond_three = 0
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        x = random.uniform(50, 150, rows)
        y = 2 * x + 5 + random.normal(size=rows)
        result = steamfit.identify(PROPORTION, pd.DataFrame({"x": x, "y": y}), stages=(2, 3))
        assert (np.abs(result.parameters["value"] - np.polyfit(x, y, 1)) < 1e-3 * result.parameters["sigma"]).all()
        assert result.model_error == 0 and "cap" not in warnings(result)
        beyond_three += result.psi > 3
    assert beyond_three


def test_klers_cap_is_an_option_and_the_verdict_says_when_it_binds():
    x = np.linspace(50, 150, 200)
    y = 2 * x + np.resize([0.5, -0.5], 200) + 2.9 * (np.arange(200) == 100)
    plain, capped = (
        steamfit.identify(PROPORTION, pd.DataFrame({"x": x, "y": y}), cap=cap) for cap in ("sound", "kler")
    )
    assert (plain.psi, capped.psi) == pytest.approx((3.4 - 2.9 / 200, 3), abs=1e-3)
    assert (plain.to_json()["cap"], capped.to_json()["cap"]) == (None, 3)
    assert "cap of 3 sigmas binds" in warnings(capped)
    with pytest.raises(steamfit.InputError, match="one of sound, kler, none"):
        steamfit.identify(PROPORTION, cap="tight")
