"""The three methods against one another, and against closed forms."""

import numpy as np
import pandas as pd
import pytest

import steamfit

METHODS = "mhe", "kalman", "ekf"

LINEAR = {
    "variables": ["a", "b", "u", "total"],
    "equations": ["der(a) == -0.5 * a + 0.2 * b + u", "der(b) == 0.3 * a - 0.1 * b", "total == a + 2 * b"],
    "sensors": {"A": {"measures": "a", "sigma": 0.3}, "S": {"measures": "total", "sigma": 0.5}},
    "correlations": [["A", "S", 0.4]],
    "track": {
        "noise": {"a": 0.1},
        "drift": {"u": 0.2},
        "initial": {"a": {"value": 1, "sigma": 2}, "b": {"value": -1, "sigma": 3}, "u": {"value": 0, "sigma": 1}},
    },
}


def timed(times, **columns):
    return pd.DataFrame(columns, pd.Index(times, name="time"))


def textbook_filter(readings, lead):
    """a, b and u of LINEAR, with their sigmas. `lead` is the weight of a step's new end."""
    F, C = np.array([[-0.5, 0.2, 1], [0.3, -0.1, 0], [0, 0, 0]]), np.array([[1.0, 0, 0], [1, 2, 0]])
    R, x, P = np.array([[0.09, 0.06], [0.06, 0.25]]), np.array([1.0, -1, 0]), np.diag([4.0, 9, 1])
    found = []
    for dt, y in zip(np.diff(readings.index, prepend=0), readings.to_numpy(), strict=True):
        implicit = np.linalg.inv(np.eye(3) - lead * dt * F)
        A, seen = implicit @ (np.eye(3) + (1 - lead) * dt * F), ~np.isnan(y)
        x, P = A @ x, A @ P @ A.T + implicit @ np.diag([0.01 * dt, 0, 0.04 * dt]) @ implicit.T
        gain = P @ C[seen].T @ np.linalg.inv((C @ P @ C.T + R)[np.ix_(seen, seen)])
        x, P = x + gain @ (y - C @ x)[seen], P - gain @ C[seen] @ P
        found.append([*x, *np.sqrt(P.diagonal())])
    return np.array(found)


@pytest.mark.parametrize("scheme, lead", [("trapezoid", 0.5), ("backward", 1.0)])
@pytest.mark.parametrize("method, window", [("kalman", 1), ("ekf", 1), *(("mhe", n) for n in (1, 2, 3, 10, 40))])
def test_every_method_and_window_is_the_kalman_filter_on_a_linear_model(method, window, scheme, lead):
    random = np.random.default_rng(0)
    values = np.where(random.random((2, 30)) < 0.2, np.nan, random.normal(size=(2, 30)))
    readings = timed(np.cumsum([0, *random.uniform(0.3, 0.8, 29)]), A=values[0], S=values[1])
    result = steamfit.track(LINEAR, readings, method=method, window=window, scheme=scheme, keep_all=True)
    found = np.hstack([result.values[["a", "b", "u"]], result.sigmas[["a", "b", "u"]]])
    np.testing.assert_allclose(found, textbook_filter(readings, lead), atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    "choices", [{"method": "kalman"}, {"method": "ekf"}, {"window": 2}, {"window": 4, "arrival_cost": False}]
)
def test_measured_inputs_give_the_least_squares_fit_of_all_samples(bundled, choices):
    readings = bundled("tank").iloc[:20]
    count = 20 if choices.get("arrival_cost", True) else 5
    y, variances = readings.iloc[-count:].to_numpy().ravel(), np.diag(np.tile([1e-6, 1, 1], count))
    ends = np.eye(count - 1, count), np.eye(count - 1, count, 1)
    balances = np.kron(ends[1] - ends[0], [1000, 0, 0]) - np.kron(ends[0] + ends[1], [0, 0.05, -0.05])
    gain = variances @ balances.T @ np.linalg.inv(balances @ variances @ balances.T)

    result = steamfit.track("tank", readings, **choices)
    names, covariance = ["level", "inflow", "outflow"], variances - gain @ balances @ variances
    np.testing.assert_allclose(result.values[names].iloc[-1], (y - gain @ balances @ y)[-3:], rtol=1e-7)
    np.testing.assert_allclose(result.sigmas[names].iloc[-1], np.sqrt(covariance.diagonal()[-3:]), rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_a_ramp_has_no_lag(method):
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 30))
    readings = timed(times, h=0.1 + times**2 / 1000, m_in=100 + 2 * times, m_out=100.0)
    values = steamfit.track("tank", readings, method=method).values
    np.testing.assert_allclose(values[["level", "inflow", "outflow"]], readings, rtol=1e-7)


@pytest.mark.parametrize("scheme, order", [("trapezoid", 2), ("backward", 1)])
@pytest.mark.parametrize("method", ["mhe", "ekf"])
def test_order_of_the_scheme_on_a_nonlinear_decay(scheme, order, method):
    plant = {"variables": ["x"], "equations": ["der(x) == -x**2"], "sensors": {"X": {"measures": "x", "sigma": 1e-6}}}

    def error(steps):
        readings = timed(np.linspace(0, 1, steps + 1), X=[1.0, *[np.nan] * steps])
        return steamfit.track(plant, readings, method=method, scheme=scheme, window=3).values["x"].iloc[-1] - 0.5

    assert np.log2(error(10) / error(20)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_an_unmeasured_outflow_follows_from_the_level(method):
    times = np.arange(12.0)
    readings = timed(times, h=0.1 + 0.004 * times, m_in=100.0, m_out=np.nan)
    result = steamfit.track("tank", readings, method=method)
    assert np.isnan(result.values["outflow"].iloc[0])
    np.testing.assert_allclose(result.values["outflow"].iloc[1:], 96, rtol=1e-6)
    np.testing.assert_allclose(result.sigmas["outflow"].iloc[1:], 3**0.5, rtol=1e-6)
    assert "Backward differences" in str(result)


@pytest.mark.parametrize("method", METHODS)
def test_a_level_that_is_never_read_is_unknown(bundled, method):
    result = steamfit.track("tank", bundled("tank").iloc[:15].assign(h=np.nan), method=method)
    assert result.values["level"].isna().all() and result.sigmas["level"].isna().all()
    np.testing.assert_allclose(result.values["inflow"], bundled("tank")["m_in"].iloc[:15], rtol=1e-6)
    assert "Unknown (no sensor sees them): level" in str(result)


def test_a_hidden_state_appears_once_the_samples_show_it_however_bad_the_guess():
    plant = {
        "variables": ["x", "v"],
        "equations": ["der(x) == v", "der(v) == -1e-5 * v**2"],
        "sensors": {"X": {"measures": "x", "sigma": 1}},
    }
    times = np.arange(15.0)
    readings, speed = timed(times, X=1e5 * np.log1p(0.005 * times)), 500 / (1 + 0.005 * times)
    horizon, extended = (steamfit.track(plant, readings, method=method) for method in ("mhe", "ekf"))
    np.testing.assert_allclose(horizon.values["v"], [np.nan, *speed[1:]], rtol=1e-4)
    # The filter cannot go back and linearise the first sample again.
    assert ((extended.values["v"] - speed).abs() < extended.sigmas["v"]).tolist() == [False] + [True] * 14


def test_only_the_horizon_keeps_bounds():
    random = np.random.default_rng(0)
    readings = timed(0.1 * np.arange(40), h=random.normal(0, 1e-3, 40), m_in=random.normal(50, 1, 40), m_out=50.0)
    horizon, unbounded = (steamfit.track("tank", readings, method=method) for method in ("mhe", "ekf"))
    assert horizon.values["level"].min() >= 0 > unbounded.values["level"].min()
    assert ["level"] in [row["at_bound"] for row in horizon.to_json()["rows"]]
    assert "Beyond their bounds" in str(unbounded)


@pytest.mark.parametrize("method", ["mhe", "ekf"])
def test_a_fouling_surface_is_followed(method):
    plant = {
        "variables": {"T": {"guess": 50}, "Q": {"guess": 100}},
        "parameters": {"UA": {"value": 5, "bounds": [0, None]}},
        "equations": ["40 * der(T) == Q - UA * (T - 20)"],
        "sensors": {"TT": {"measures": "T", "sigma": 0.1}, "QT": {"measures": "Q", "sigma": 1}},
        "track": {"drift": {"UA": 0.1}, "per": "1 min"},
    }
    times, random = 2.0 * np.arange(150), np.random.default_rng(0)
    UA, T = 3 - times / 1000, 55 + 5 * np.sin(times / 30)
    Q = 40 * 5 / 30 * np.cos(times / 30) + UA * (T - 20)
    readings = timed(times, TT=T + random.normal(0, 0.1, 150), QT=Q + random.normal(0, 1, 150))
    result = steamfit.track(plant, readings, method=method, window=4)
    errors = (result.values["UA"] - UA).iloc[1:]
    assert np.isnan(result.values["UA"].iloc[0])
    assert (errors.abs() < 3.5 * result.sigmas["UA"].iloc[1:]).all()
    assert errors.iloc[20:].std() < 0.02


def test_a_long_run_of_the_extended_filter_stays_consistent(simulation):
    truth = simulation.drum_readings(1500, 0)
    result = steamfit.track("drum", simulation.noisy(truth, "drum", 1), method="ekf")
    assert result.ok and result.rows["objective"].iloc[500:].mean() == pytest.approx(2, abs=0.15)
    assert result.sigmas.iloc[-1].tolist() == pytest.approx(result.sigmas.iloc[500].tolist(), rel=0.01)
