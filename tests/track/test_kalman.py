"""The filter for matrices, against the textbook recursion, the Nile data and Herlambang's drum."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import steamfit
from steamfit import InputError, KalmanFilter


def test_equals_the_textbook_recursion_with_inputs_and_missing_readings():
    random = np.random.default_rng(0)
    A, B, C, D, G, H = (random.normal(size=shape) for shape in ((4, 4), (4, 2), (3, 4), (3, 2), (4, 2), (3, 3)))
    A, Q, R, x, P = 0.4 * A, G @ G.T, H @ H.T + np.eye(3), np.ones(4), np.diag([1.0, 2, 3, 0])
    ours = KalmanFilter(A, C, Q, R, x, P, B, D)
    for number in range(60):
        y, u, seen = random.normal(size=3), random.normal(size=2), random.random(3) > (0.3 if number != 5 else 1)
        innovation, S = (y - C @ x - D @ u)[seen], (C @ P @ C.T + R)[np.ix_(seen, seen)]
        gain = P @ C[seen].T @ np.linalg.inv(S)
        x, P = x + gain @ innovation, P - gain @ C[seen] @ P

        ours.step(np.where(seen, y, np.nan), u)
        np.testing.assert_allclose(np.c_[ours.x, ours.P], np.c_[x, P], atol=1e-9)
        np.testing.assert_allclose(ours.innovation_covariance[np.ix_(seen, seen)], S, atol=1e-9)
        assert (ours.nis, ours.dof) == (pytest.approx(innovation @ np.linalg.solve(S, innovation)), seen.sum())
        if seen.any():
            assert ours.log_likelihood == pytest.approx(stats.multivariate_normal(cov=S).logpdf(innovation))
        x, P = A @ x + B @ u, A @ P @ A.T + Q


def test_100_000_ill_conditioned_steps_end_at_the_riccati_solution():
    A, C, Q, R = np.array([[1, 1.0], [0, 1]]), np.array([[1.0, 0]]), np.diag([0, 1e-14]), np.array([[1e-8]])
    ours = KalmanFilter(A, C, Q, R, [0, 0], 1e12 * np.eye(2))
    for y in 2.0 * np.arange(100_000) + np.random.default_rng(0).normal(0, 1e-4, 100_000):
        ours.step(y)
    predicted = 1e-8 * linalg.solve_discrete_are(A.T, C.T, 1e8 * Q, 1e8 * R)
    np.testing.assert_allclose(A @ ours.P @ A.T + Q, predicted, rtol=1e-6)
    assert abs(ours.x[1] - 2) < 4 * ours.P[1, 1] ** 0.5 < 1e-5


@pytest.mark.parametrize(
    "change, words",
    [
        ({"A": np.eye(3)}, r"A has the shape \(3, 3\), and needs \(2, 2\)"),
        ({"Q": [[1, 2], [2, 1]]}, "Q is no covariance"),
        ({"R": np.nan}, "R must hold finite"),
        ({"C": "text"}, "C must be an array"),
        ({"B": [1, 0]}, "u has 0 values, and the model needs 1"),
        ({"C": np.eye(2), "R": np.eye(2)}, "y has 1 values"),
        ({"R": 0, "P0": np.zeros((2, 2))}, "no variance"),
    ],
)
def test_bad_matrices_are_named(change, words):
    model = {"A": np.eye(2), "C": [1, 0], "Q": np.eye(2), "R": 1, "x0": [0, 0], "P0": np.eye(2)}
    with pytest.raises(InputError, match=words):
        KalmanFilter(**model | change).step(1.0)


@pytest.fixture(scope="module")
def nile(shared):
    problem = json.loads((shared / "reference-problems" / "nile.json").read_text())
    return problem, np.array([problem["variables"][f"x{year}"]["measured"] for year in range(1, 101)])


def test_nile_likelihood_is_the_published_one(nile):
    published, flows = nile[0]["published"], nile[1]
    ours = KalmanFilter(1, 1, published["process_variance"], published["measurement_variance"], 0, 1e6)
    terms = [(ours.step(flow), ours.log_likelihood)[1] for flow in flows]
    assert sum(terms[1:]) == pytest.approx(published["loglik"], abs=2e-4)


@pytest.mark.parametrize(
    "choices",
    [{"method": "kalman"}, {"method": "ekf"}, {"window": 1}, {"window": 7}, {"window": 99, "arrival_cost": False}],
)
def test_nile_from_a_plant_file(nile, choices):
    (problem, flows), published = nile, nile[0]["published"]
    plant = {
        "variables": ["x"],
        "equations": ["der(x) == 0"],
        "sensors": {"flow": {"measures": "x", "sigma": published["measurement_variance"] ** 0.5}},
        "track": {"noise": {"x": published["process_variance"] ** 0.5}},
    }
    result = steamfit.track(plant, pd.DataFrame({"flow": flows}, pd.Index(np.arange(100.0), name="time")), **choices)
    expected = problem["recomputed"]
    assert result.values["x"].iloc[-1] == pytest.approx(expected["values"]["x100"], rel=1e-8)
    assert result.sigmas["x"].iloc[-1] == pytest.approx(expected["sigmas"]["x100"], rel=1e-7)
    assert result.rows["objective"].sum() == pytest.approx(expected["objective"], rel=1e-7)


def drum_errors(simulation, runs, process_sigmas, sensor_sigmas):
    """By (run, step, state), with the mean normalised innovation squared. The model is linearised by hand."""
    truth = simulation.drum(300, runs, process_sigmas, seed=0) - simulation.DRUM_STEADY
    readings = truth + np.random.default_rng(1).normal(size=truth.shape) * sensor_sigmas
    A, Q, R = np.diag(1 - 0.1 / np.array([306, 153])), np.diag(process_sigmas) ** 2, np.diag(sensor_sigmas) ** 2
    steps = [
        [(*ours.step(y), ours.nis) for ours in [KalmanFilter(A, np.eye(2), Q, R, [0, 0], R)] for y in run]
        for run in readings
    ]
    return np.array(steps)[..., :2] - truth, np.mean(np.array(steps)[..., 2])


def test_drum_has_the_papers_error_at_every_length(simulation):
    errors, nis = drum_errors(simulation, 500, [1e-4, 1e-4], [1e-4, 1e-4])
    for steps in (100, 200, 300):
        assert np.sqrt((errors[:, :steps] ** 2).mean(axis=1)).mean(axis=0) == pytest.approx([7.86e-5] * 2, rel=0.03)
    assert nis == pytest.approx(2.0, abs=0.1)


@pytest.mark.parametrize("method", ["kalman", "ekf"])
def test_drum_example_with_realistic_sensors(simulation, method):
    errors, tests = [], []
    for seed in range(10):
        truth = simulation.drum_readings(300, seed)
        result = steamfit.track("drum", simulation.noisy(truth, "drum", 100 + seed), method=method)
        errors.append(np.sqrt(((result.values[["level", "T"]].to_numpy() - truth.to_numpy()) ** 2).mean(axis=0)))
        tests.append(result.rows["objective"].iloc[1:].mean())
    assert (np.mean(errors, axis=0) < [1.7e-3, 0.25]).all()
    assert np.mean(tests) == pytest.approx(2.0, abs=0.1)
