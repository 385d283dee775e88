"""Errors that stay the same from sample to sample, of sensors and of a fit. All data is simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import steamfit
from steamfit.flowsheets.baseline import Baseline, FitRecord, Span

HEATED = {
    "variables": ["T", "Q"],
    "parameters": {"loss": {"value": 3}},
    "equations": ["der(T) == Q - loss - 0.2 * T"],
    "sensors": {
        "A": {"measures": "T", "sigma": 0.5},
        "B": {"measures": "T", "sigma": 1},
        "F": {"measures": "Q", "sigma": 0.4},
    },
    "track": {"noise": {"T": 0.1}, "scheme": "backward"},
}
SIGMAS, COUNT = np.array([0.5, 1, 0.4]), 12
each_method = pytest.mark.parametrize("method", ["mhe", "kalman", "ekf"])


def heated_readings():
    values = [10, 10.5, 5] + SIGMAS * np.random.default_rng(0).normal(size=(COUNT, 3))
    return pd.DataFrame(values, pd.Index(np.arange(COUNT, dtype=float), name="time"), ["A", "B", "F"])


def all_at_once(readings, prior_mean, prior, random, correlation=None):
    """T and Q at the last sample with their sigmas, by one least squares over every T and Q, the loss and offsets.

    The weights are the whole sigmas. The errors have the `random` share of their variance.
    """
    eye, correlation = np.eye(COUNT), np.eye(3) if correlation is None else correlation
    states = np.hstack([np.kron(eye, [[1], [1], [0]]), np.kron(eye, [[0], [0], [1]])])
    read = np.hstack([states, np.zeros((3 * COUNT, 1)), np.tile(np.diag(SIGMAS), (COUNT, 1))])
    steps = np.hstack([1.2 * eye[1:] - eye[:-1], -eye[1:], np.ones((COUNT - 1, 1)), np.zeros((COUNT - 1, 3))])
    design = np.vstack([read, steps, np.eye(2 * COUNT + 4)[-4:]])

    def errors(sigmas):
        return block_diag(np.kron(eye, correlation * np.outer(sigmas, sigmas)), 0.01 * np.eye(COUNT - 1), prior)

    weighted = design.T @ np.linalg.inv(errors(SIGMAS))
    gain = np.linalg.solve(weighted @ design, weighted)[[COUNT - 1, 2 * COUNT - 1]]
    values = gain @ np.concatenate([readings.to_numpy().ravel(), np.zeros(COUNT - 1), prior_mean])
    return [*values, *np.sqrt((gain @ errors(SIGMAS * np.sqrt(random)) @ gain.T).diagonal())]


def last(result):
    return [*result.values[["T", "Q"]].iloc[-1], *result.sigmas[["T", "Q"]].iloc[-1]]


@each_method
def test_a_stated_split_gives_the_least_squares_of_all_samples(method):
    shares, correlation = np.array([0.9, 0.5, 0.7]), np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 1]])
    sensors = {
        tag: entry | {"systematic": s} for (tag, entry), s in zip(HEATED["sensors"].items(), shares, strict=True)
    }
    plant = HEATED | {"sensors": sensors, "correlations": [["A", "B", 0.3]]}
    result = steamfit.track(plant, heated_readings(), method=method, window=3)
    prior = block_diag(1e-8, correlation * np.sqrt(np.outer(shares, shares)))
    assert last(result) == pytest.approx(
        all_at_once(heated_readings(), [3, 0, 0, 0], prior, 1 - shares, correlation), 1e-5
    )
    assert "As stated: 50% to 90% of the variance of each sensor" in " ".join(result.to_json()["verdict"])


@each_method
def test_a_baseline_is_carried_with_its_joint_covariance(method):
    root = np.random.default_rng(1).normal(0, 0.3, (4, 4))
    systematic, offsets = np.full(3, 0.96), np.array([[0.4, -0.7, 0.2], [0, 0, 0]])
    terms = np.arange(4), np.zeros(4, int), np.append(0, offsets[0]), root
    baseline = Baseline(("loss",), Span(), *terms, systematic, 1 - systematic, np.zeros(3, bool), np.zeros(1))
    plant = replace(steamfit.load(HEATED), fit=FitRecord(("loss",), root[:1] @ root[:1].T, baseline=baseline))
    result = steamfit.track(plant, heated_readings(), method=method, window=3)
    prior = root @ root.T + np.diag([0, *0.2**2 * systematic])
    assert last(result) == pytest.approx(all_at_once(heated_readings(), [3, *offsets[0]], prior, 1 - systematic), 1e-5)


@each_method
def test_the_error_of_a_fitted_coefficient_is_carried(method):
    plant = replace(steamfit.load(HEATED), fit=FitRecord(("loss",), np.array([[0.25]])))
    result = steamfit.track(plant, heated_readings(), method=method, window=3)
    expected = all_at_once(heated_readings(), [3, 0, 0, 0], np.diag([0.25, 1e-8, 1e-8, 1e-8]), 1)
    assert last(result) == pytest.approx(expected, 1e-5)
    assert result.offsets.empty


def test_without_an_arrival_cost_the_offsets_come_from_the_window_alone():
    plant, readings = HEATED | {"systematic": 0.8}, heated_readings()
    forgetful = steamfit.track(plant, readings, window=3, arrival_cost=False)
    assert last(forgetful) == pytest.approx(last(steamfit.track(plant, readings.iloc[-4:], method="kalman")), 1e-6)


@cache
def feedwater_train():
    return steamfit.load("feedwater-train")


def train(truth, seed, lasting, scatter):
    sigmas = np.array([sensor.floor for sensor in feedwater_train().sensors.each])
    random = np.random.default_rng(seed)
    return truth + sigmas * (lasting * random.normal(size=len(sigmas)) + scatter * random.normal(size=truth.shape))


def in_sigmas(result, truth):
    return ((result.sensors["value"] - truth.to_numpy().ravel()) / result.sensors["sigma"]).to_numpy()


@pytest.mark.parametrize("lasting, scatter", [(1, 0.2), (0.5**0.5, 0.5**0.5), (0, 1)], ids=["fixed", "mixed", "white"])
def test_the_intervals_of_the_feedwater_train_hold(bundled, lasting, scatter):
    truth = bundled("feedwater-train", "truth.csv")
    runs = [steamfit.track(feedwater_train(), train(truth, seed, lasting, scatter), method="ekf") for seed in range(6)]
    errors = np.array([in_sigmas(run, truth) for run in runs])
    assert 0.92 < (np.abs(errors) < 1.96).mean() < 0.98
    assert np.sqrt((errors**2).mean()) == pytest.approx(1, abs=0.12)
    assert np.median([run.offsets["systematic"] for run in runs]) == pytest.approx(1 - scatter**2, abs=0.05)
    for run in runs:
        said = " ".join(statement.text for statement in run.verdict())
        assert "No alarm" in said and "too hopeful" not in said and "Learnt from the scatter" in said


def test_the_horizon_agrees_with_the_filter_and_a_tracker_with_both(bundled):
    readings = train(bundled("feedwater-train", "truth.csv")[20:60], 0, 1, 0.2)
    horizon, extended = (steamfit.track(feedwater_train(), readings, method=m, window=4) for m in ("mhe", "ekf"))
    assert np.abs((horizon.sensors["value"] - extended.sensors["value"]) / horizon.sensors["sigma"]).max() < 0.1
    np.testing.assert_allclose(horizon.sigmas.iloc[-1], extended.sigmas.iloc[-1], rtol=0.02)
    tracker = steamfit.Tracker("feedwater-train", "ekf")
    samples = [tracker.step(time, row) for time, row in readings.iterrows()]
    assert samples[-1].sigmas == pytest.approx(extended.sigmas.iloc[-1].to_dict())


def test_a_few_samples_take_the_worse_of_both_ends(bundled):
    readings, content = bundled("feedwater-train")[:6], steamfit.load("feedwater-train").document.content
    unsaid, white = (steamfit.track(content | more, readings, method="ekf") for more in ({}, {"systematic": 0}))
    assert not (unsaid.sigmas < 0.98 * white.sigmas).any(axis=None)
    assert unsaid.sensors["sigma"].iloc[-1] == pytest.approx(1.5, rel=0.02)  # a steam temperature that nothing checks
    assert "Assumed, since too few samples" in str(unsaid)


def test_a_plant_that_jitters_does_not_pass_for_scatter():
    plant = {
        "equipment": {"feed": "source", "tank": {"type": "tank", "area": 2}, "out": "sink"},
        "connections": ["feed -> tank -> out"],
        "inputs": {"feed.m": 10, "feed.h": 200, "feed.p": 2, "tank.level": 1},
        "sensors": {tag: {"measures": "feed.m", "sigma": 0.1} for tag in "AB"},
    }
    random = np.random.default_rng(0)
    flow = 10 + 0.1 * random.normal(size=(100, 1)) + 0.02 * random.normal(size=(100, 2))
    result = steamfit.track(
        plant, pd.DataFrame(flow, pd.Index(np.arange(100.0), name="time"), ["A", "B"]), method="ekf"
    )
    assert result.offsets["systematic"].min() > 0.9


def test_an_offset_beyond_its_sigma_raises_the_alarm():
    readings = pd.DataFrame({"A": 10.0, "B": 15.5, "F": 5.0}, pd.Index(np.arange(60.0), name="time"))
    readings.loc[:3, "B"] = 14  # so that it is never set aside
    result = steamfit.track(HEATED | {"systematic": 0.96}, readings, method="kalman")
    assert (result.rows["removed"] == "").all() and result.rows["alarm"].iloc[-1]
    assert "or else the model is: B (+4" in " ".join(result.to_json()["verdict"])


def test_an_offset_counts_in_the_error_of_a_transient_fit():
    """At rest, loss = Q - 0.2 T. However long the record, it is no surer than one reading of each."""
    plant = HEATED | {"sensors": {tag: HEATED["sensors"][tag] for tag in "AF"}, "systematic": 1, "track": {}}
    readings = pd.DataFrame({"A": 10.0, "F": 5.0}, pd.Index(np.arange(200.0), name="time"))
    assert steamfit.fit_transient(plant, readings).parameters.loc["loss", "sigma"] == pytest.approx(
        0.17**0.5, rel=0.005
    )
