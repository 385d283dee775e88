import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.examples import folders

# NIST StRD Misra1a
MISRA = pd.DataFrame(
    {
        "x": [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0],
        "y": [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78],
    }
)
ROONEY = pd.DataFrame({"x": [1.0, 2, 3, 4, 5, 7], "y": [8.3, 10.3, 19.0, 16.0, 15.6, 19.8]})


def saturation_curve(a, b, sigma, x_accuracy):
    return {
        "variables": ["x", "y"],
        "parameters": {"a": {"value": a}, "b": {"value": b}},
        "equations": ["y == a * (1 - exp(-b * x))"],
        "sensors": {"x": {"measures": "x", **x_accuracy}, "y": {"measures": "y", "sigma": sigma}},
    }


def line(parameters=None, equation="y == a + b * x"):
    sensors = {"x": {"measures": "x", "exact": True}, "y": {"measures": "y", "sigma": 1}}
    return {
        "variables": ["x", "y"],
        "parameters": parameters or {"a": 0, "b": 1},
        "equations": [equation],
        "sensors": sensors,
    }


@pytest.mark.parametrize("x_accuracy", [{"exact": True}, {"sigma": 1e-9}, {"sigma": 1e-6}, {"sigma": 1e-3}])
@pytest.mark.parametrize("start", [(500, 1e-4), (250, 5e-4)])
def test_misra1a_gives_the_certified_values(start, x_accuracy):
    result = steamfit.identify(saturation_curve(*start, 0.1018787633, x_accuracy), MISRA)
    assert result.parameters["value"].tolist() == pytest.approx([238.94212918, 5.5015643181e-4], rel=1e-6)
    assert result.parameters["sigma"].tolist() == pytest.approx([2.7070075241, 7.2668688436e-6], rel=1e-5)
    assert (result.objective, result.dof) == (pytest.approx(12, rel=1e-5), 12)
    assert "b (-1.00)" in result.parameters.loc["a", "correlated_with"]
    assert any("Stage 1 was skipped for every condition" in statement.text for statement in result.verdict())


def test_rooney_and_biegler_give_the_published_covariance():
    result = steamfit.identify(saturation_curve(15, 0.5, 2.549032526, {"exact": True}), ROONEY)
    assert result.parameters["value"].tolist() == pytest.approx([19.1426, 0.5311], rel=2e-5)
    np.testing.assert_allclose(result.covariance, [[6.22864, -0.4322], [-0.4322, 0.04124]], rtol=3e-4)


def test_stage_2_is_the_minimax_line_and_stage_3_keeps_its_cap():
    data = pd.DataFrame({"x": [0.0, 1, 1, 1, 2], "y": [0.0, 8, 8, 8, 0]})
    second = steamfit.identify(line(), data, keep_all=True, stages=[2])
    assert (second.psi, second.model_error) == pytest.approx((4, 1), abs=1e-3)
    assert second.parameters["value"].tolist() == pytest.approx([4, 0], abs=1e-3)
    third = steamfit.identify(line(), data, keep_all=True)
    assert third.psi == pytest.approx(4.08, abs=1e-3)  # plain least squares would leave 4.8
    assert third.objective < second.objective


def test_what_the_data_cannot_determine_is_said_so():
    data = pd.DataFrame({"x": np.arange(8.0), "y": 3 + 2 * np.arange(8.0)})
    found = steamfit.identify(line({"a": 1, "b": 1, "c": 1}, "y == a + b * c * x"), data).to_json()["parameters"]
    assert found["a"]["value"] == pytest.approx(3)
    assert [found[name][key] for name in "bc" for key in ("value", "sigma", "flags")] == [
        None,
        None,
        "undetermined",
    ] * 2


@pytest.mark.parametrize("start", [0, 1, 10, 1e6])
@pytest.mark.parametrize("size", [1e2, 1e7])
def test_the_fit_owes_nothing_to_a_start_of_the_wrong_size(start, size):
    x = np.arange(10.0)
    y = size * (25 * x + 40 + np.random.default_rng(0).normal(size=10))
    content = line({"a": start, "b": start})
    content["sensors"]["y"]["sigma"] = size
    result = steamfit.identify(content, pd.DataFrame({"x": x, "y": y}))
    values, covariance = np.polyfit(x, y, 1, w=np.full(10, 1 / size), cov="unscaled")
    np.testing.assert_allclose(result.parameters["value"], values[::-1], rtol=1e-5)
    np.testing.assert_allclose(result.parameters["sigma"], np.sqrt(covariance.diagonal())[::-1], rtol=1e-5)
    assert result.exclusions.empty


def test_one_wild_point_among_few_is_set_aside():
    y = [0.2, 0.9, 32.0, 3.3, 3.8, 5.1]
    result = steamfit.identify(line(), pd.DataFrame({"x": np.arange(6.0), "y": y}))
    assert result.exclusions["measured"].tolist() == [32.0]


def test_a_curve_of_the_wrong_shape_is_model_error_and_keeps_its_readings():
    x = np.arange(10.0)
    result = steamfit.identify(line(), pd.DataFrame({"x": x, "y": 5 * x**2}))
    assert result.exclusions.empty and result.model_error == pytest.approx(50 - 3, abs=0.01)


def test_a_limit_holds_unless_the_readings_show_it_broken():
    content = line({"a": 1}, "y == a * x") | {"limits": {"y": [None, 10]}}
    marginal = steamfit.identify(content, pd.DataFrame({"x": [10.0], "y": [11.0]}))
    assert marginal.values["y"].item() == pytest.approx(10, abs=1e-5)
    broken = steamfit.identify(content, pd.DataFrame({"x": [5.0, 20], "y": [5.0, 20]}))
    assert broken.parameters.loc["a", "value"] == pytest.approx(1)
    assert "The readings put y beyond its limit, which is not enforced in: 2." in broken.notes


def test_priors_bounds_and_pins():
    data = pd.DataFrame({"x": [1.0], "y": [10.0]})
    with_prior = steamfit.identify(line({"a": {"value": 8, "sigma": 1}}, "y == a * x"), data).parameters.loc["a"]
    assert (with_prior["value"], with_prior["sigma"]) == pytest.approx((9, 0.5**0.5))
    bounded = steamfit.identify(line({"a": {"value": 5, "bounds": [0, 9]}}, "y == a * x"), data).parameters.loc["a"]
    assert (bounded["value"], bounded["flags"]) == (pytest.approx(9), "at a bound")
    assert steamfit.identify(line(), data, pin={"a": 4}).parameters["value"].to_dict() == pytest.approx({"b": 6})


def test_other_starts_find_a_better_optimum():
    x = np.linspace(0, 2, 9)
    content = line({"a": {"value": -0.15, "bounds": [-5, 5]}}, "y == 400 * (a + 0.14)**2 * x + a * x**2")
    data = pd.DataFrame({"x": x, "y": 400 * 3.14**2 * x + 3 * x**2})
    assert steamfit.identify(content, data, keep_all=True).objective > 10
    result = steamfit.identify(content, data, keep_all=True, starts=8)
    assert result.parameters.loc["a", "value"] == pytest.approx(3) and max(result.optima) > 10


def test_leaving_one_out_matches_the_closed_form():
    x, y = np.arange(5.0), np.array([0.3, 0.8, 2.9, 2.6, 4.1])
    result = steamfit.identify(line(), pd.DataFrame({"x": x, "y": y}), leave_one_out=True)
    missed = [abs(y[k] - np.polyval(np.polyfit(np.delete(x, k), np.delete(y, k), 1), x[k])) for k in range(5)]
    assert result.validation["psi"].tolist() == pytest.approx(missed, abs=2e-3)


def test_stage_1_alone_removes_only_the_guilty():
    content = {
        "variables": ["F", "G"],
        "parameters": {"share": 0.5},
        "equations": ["G == share * F"],
        "sensors": {f"{name}{k}": {"measures": name, "sigma": 1} for name in "FG" for k in range(3)},
    }
    data = pd.DataFrame([{"F0": 100.4, "F1": 120, "F2": 99.5, "G0": 60.3, "G1": 59.6, "G2": 40}])
    screening = steamfit.identify(content, data, stages=[1]).screening.iloc[0]
    assert set(screening["removed"].split(", ")) == {"F1", "G2"}
    assert (screening["psi_before"], screening["psi"]) == pytest.approx((10.25, 0.45), abs=0.01)


@pytest.mark.parametrize(("readings", "blamed"), [((50.0, 70.0), "B"), ((30.0, 50.0), "A")])
def test_of_two_readings_that_explain_a_misfit_equally_the_stranger_one_goes(readings, blamed):
    content = {
        "variables": {"F": {"guess": 50}, "G": {"guess": 50}},
        "parameters": {"share": 1.0},
        "equations": ["G == share * F"],
        "sensors": {"A": {"measures": "F", "sigma": 1}, "B": {"measures": "G", "sigma": 1}},
    }
    data = pd.DataFrame(50 + np.random.default_rng(0).normal(size=(30, 2)), columns=["A", "B"])
    data.iloc[7] = readings
    assert steamfit.identify(content, data).rows["removed"].tolist() == [""] * 7 + [blamed] + [""] * 22


def test_kharanor_beats_the_published_fit(kharanor_fit):
    result, coefficients = kharanor_fit, kharanor_fit.parameters
    assert len(result.exclusions) <= 18 and len(coefficients) <= 62
    assert (len(result.exclusions), result.psi, result.objective, result.k) == pytest.approx(
        (6, 3.37, 178.6, 124.4), rel=0.02
    )
    kept = result.deviations.query("state != 'removed'").drop(index=result.plant.sensors.tags[60:], level="tag")
    assert (kept["k"].max(), (kept["k"] ** 2).sum(), kept["k"].sum()) == pytest.approx(
        (result.psi, result.objective, result.k)
    )
    assert coefficients.filter(like="efficiency", axis=0)["value"].between(0.6 - 1e-6, 0.95 + 1e-6).all()
    sized = coefficients.filter(regex="UA|cone", axis=0)
    assert ((sized["value"] - sized["start"]).abs() < 0.3 * sized["start"] + 2 * sized["sigma"]).all()


def test_kharanor_on_the_readings_that_the_published_fit_kept():
    left_out = ["p_c2_in", "p_c5_in", "p_c7_in", "p_c9_in", "T_c8_out", "F_condensate"]
    result = steamfit.identify("kharanor", keep_all=True, exclude=left_out, stages=(2, 3))
    assert (len(result.exclusions), result.objective) == pytest.approx((18, 164), rel=0.02)


def test_rows_of_a_shutdown_are_left_out():
    rows = pd.read_csv(folders()["worn-cycle"] / "data.csv", index_col=0, parse_dates=True)[:6]
    result = steamfit.identify("worn-cycle", pd.concat([rows[:4], 0.01 * rows[4:]]), stages=(2, 3))
    assert len(result.rows) == 4 and any("shut down" in note for note in result.notes)
