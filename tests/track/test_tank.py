"""Guo's tank: the figures that a correct mass balance gives."""

import numpy as np
import pandas as pd
import pytest

import steamfit


def level(readings, **choices):
    return steamfit.track("tank", readings, keep_all=True, **choices).values["level"].to_numpy()


def test_the_bundled_files_are_what_the_script_makes(simulation, bundled):
    """The train is slow to simulate, so only its first 40 samples are made again."""
    for (example, file), readings in simulation.example_files(train_samples=40).items():
        pd.testing.assert_frame_equal(
            bundled(example, file).iloc[: len(readings)], readings, rtol=1e-4, check_dtype=False, check_index_type=False
        )


def test_case_d_is_ten_times_case_c(bundled):
    c, d = bundled("tank", "case-c.csv"), bundled("tank", "case-d.csv")
    assert c["h"].std() == pytest.approx(0.00711, abs=5e-6)
    assert level(d, window=3).std() / level(c, window=3).std() == pytest.approx(10, abs=0.005)


@pytest.mark.parametrize("scheme, amplitude", [("backward", 5.8e-3), ("trapezoid", 6.55e-3)])
@pytest.mark.parametrize("window, arrival_cost", [(11, False), (3, True)])
def test_case_c_does_not_fade_with_the_window(bundled, scheme, amplitude, window, arrival_cost):
    found = level(bundled("tank", "case-c.csv"), scheme=scheme, window=window, arrival_cost=arrival_cost)
    assert found.std(ddof=1) == pytest.approx(amplitude, abs=1e-4)


def test_faster_sampling_is_better(bundled):
    cases = [bundled("tank", f"case-{name}.csv") for name in "abc"]
    levels = [level(case, window=5, arrival_cost=False) for case in cases]
    errors = [np.std(found - case["h"]) for found, case in zip(levels, cases, strict=True)]
    assert levels[0].std(ddof=1) == pytest.approx(cases[0]["h"].std(), rel=0.002)
    assert errors[0] < errors[1] < errors[2]


def test_noise_falls_to_two_fifths_and_the_sigma_says_so(simulation):
    """Errors stay alike for some 15 samples, so it takes thousands. The filter gives the horizon's answer, sooner."""
    truth = simulation.tank(0.1 * np.arange(5000))
    readings = simulation.noisy(truth, "tank", 0)
    result = steamfit.track("tank", readings, method="kalman")
    np.testing.assert_allclose(level(readings.iloc[:60], window=10), result.values["level"].iloc[:60], atol=1e-9)
    error = np.sqrt(np.mean((result.values["level"] - truth["h"]) ** 2))
    assert error < 0.4e-3
    assert error == pytest.approx(result.sigmas["level"].median(), rel=0.15)
    assert not result.rows["alarm"].any()
    assert result.innovations.loc["h"].tolist() == pytest.approx([0, 1, 0], abs=0.1)


def test_the_study_shows_what_window_and_period_buy(simulation):
    truth = simulation.tank(0.1 * np.arange(100))
    study = steamfit.window_study(
        "tank", simulation.noisy(truth, "tank", 0), truth=truth, windows=[1, 5], every=[1, 10]
    )
    sigma = study.runs["sigma"]
    assert sigma[0.1, True, 1] == pytest.approx(sigma[0.1, True, 5])
    assert sigma[0.1, True, 1] < sigma[0.1, False, 5] < sigma[0.1, False, 1]
    assert study.runs.loc[(0.1, True, 1), "error"] < study.runs.loc[(1.0, True, 1), "error"]
    assert "every 0.1 s and a window of 1, with the arrival cost" in study.to_json()["verdict"][0]
