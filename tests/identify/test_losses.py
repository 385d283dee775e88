"""Robust losses, against SciPy's and against closed forms."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq, least_squares

import steamfit

LINE = {
    "variables": ["x", "y"],
    "parameters": {"a": 1, "b": 0},
    "equations": ["y == a * x + b"],
    "sensors": {"x": {"measures": "x", "exact": True}, "y": {"measures": "y", "sigma": 1}},
}
METERS = {"variables": ["F"], "sensors": {f"F{k}": {"measures": "F", "sigma": 1} for k in range(5)}}
READINGS = pd.DataFrame([[99.5, 100.2, 100.4, 99.9, 130.0]], columns=list(METERS["sensors"]))


@pytest.mark.parametrize(("loss", "width"), [("huber", 1.345), ("cauchy", 2.3849)])
def test_a_robust_line_is_scipys(loss, width):
    x = np.arange(30.0)
    y = 2 * x + 5 + np.random.default_rng(0).normal(size=30) + 25 * (x % 9 == 8)
    result = steamfit.identify(LINE, pd.DataFrame({"x": x, "y": y}), loss=loss)
    outside = least_squares(lambda p: p[0] * x + p[1] - y, [2, 5], loss=loss, f_scale=width, ftol=1e-14, xtol=1e-14)
    assert result.parameters["value"].tolist() == pytest.approx(outside.x, rel=1e-5)
    of_the_sound = np.sqrt(np.polyfit(x[x % 9 != 8], y[x % 9 != 8], 1, cov="unscaled")[1].diagonal())
    assert (result.parameters["sigma"] / of_the_sound).between(0.98, 1.12).all() and result.exclusions.empty


@pytest.mark.parametrize(
    ("loss", "slope"),
    [
        ("fair", lambda z: z / (1 + abs(z) / 1.3998)),
        (lambda z: 7 * pyo.sqrt(1 + z**2), lambda z: z / np.sqrt(1 + z**2)),
    ],
)
def test_a_row_under_a_loss_balances_its_slopes_and_is_still_tested(loss, slope):
    result = steamfit.reconcile(METERS, READINGS, loss=loss)
    assert result.values["F"].item() == pytest.approx(
        brentq(lambda F: slope(READINGS.iloc[0] - F).sum(), 90, 130), abs=1e-5
    )
    assert result.sensors["state"].tolist() == ["ok"] * 4 + ["suspect"]
    assert 0.5 < result.sigmas["F"].item() < 0.6 and not result.rows["passed"].item()


def test_correlated_readings_and_a_baseline_take_a_loss_too():
    result = steamfit.reconcile(METERS | {"correlations": [["F0", "F1", 0.5]]}, READINGS, loss="cauchy")
    assert result.values["F"].item() == pytest.approx(100.1, abs=0.1)
    plant = steamfit.load("reference-cycle", steamfit.identify("reference-cycle", loss="huber"))
    data = pd.read_csv(plant.own_data, index_col=0)[:1]
    sound = steamfit.reconcile(plant, data, exclude=["F_main"]).values["steam_flow"].item()
    data["F_main"] *= 1.3
    assert steamfit.reconcile(plant, data, loss="cauchy").values["steam_flow"].item() == pytest.approx(sound, rel=1e-3)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [("hubert", "Did you mean 'huber'"), (abs, "smooth and curved"), (lambda z: max(z, 1), "Pyomo expression")],
)
def test_a_bad_loss_is_refused(loss, expected):
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.reconcile(METERS, READINGS, loss=loss)
