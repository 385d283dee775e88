import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import steamfit
from steamfit import InputError, fit_transient

TIMES = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.2, 200))
COOLING = {
    "variables": {"T": {"guess": 50}},
    "parameters": {"tau": {"value": 4, "bounds": [0.1, 100]}, "ambient": {"value": 30}},
    "equations": ["tau * der(T) == ambient - T"],
    "sensors": {"T": {"measures": "T", "sigma": 0.3}},
}


def curve(times, tau=10.0, ambient=20.0, start=90.0):
    return ambient + (start - ambient) * np.exp(-times / tau)


def cooling(seed=1, start=90.0):
    return pd.DataFrame({"T": curve(TIMES, start=start) + np.random.default_rng(seed).normal(0, 0.3, 200)}, TIMES)


def with_parameters(**parameters):
    return COOLING | {"parameters": COOLING["parameters"] | parameters}


def test_values_and_errors_are_those_of_regression_on_the_closed_form():
    data = cooling()
    fit = fit_transient(COOLING, data)
    values, covariance = optimize.curve_fit(curve, TIMES, data["T"], (5, 25, 80), np.full(200, 0.3), True)
    assert fit.parameters["value"].tolist() == pytest.approx(values[:2], rel=1e-4)
    assert fit.parameters["sigma"].tolist() == pytest.approx(covariance.diagonal()[:2] ** 0.5, rel=1e-3)
    assert fit.objective == pytest.approx((((curve(TIMES, *values) - data["T"]) / 0.3) ** 2).sum(), rel=1e-4)
    assert (fit.dof, [statement.level for statement in fit.verdict()]) == (197, ["good"])
    assert fit.to_json()["parameters"]["tau"]["value"] == fit.parameters.loc["tau", "value"]


def test_a_saved_fit_is_applied_by_track(tmp_path):
    fit = fit_transient(COOLING, cooling())
    fit.save(tmp_path / "fit.yaml")
    error = {
        applied: steamfit.track(COOLING, cooling(2), method="ekf", fit=applied, keep_all=True).values["T"]
        - curve(TIMES)
        for applied in (tmp_path / "fit.yaml", fit, None)
    }
    saved, direct, unfitted = (series.iloc[20:].abs().max() for series in error.values())
    assert saved == pytest.approx(direct) and saved < 0.2 and unfitted > 3


def test_runs_after_a_gap_start_afresh_and_spikes_are_set_aside():
    data = pd.concat([cooling(), cooling(2, start=-30).set_axis(TIMES + 1000)])
    data.iloc[[30, 250]], data.iloc[60:63] = [[0.0], [500.0]], np.nan
    fit = fit_transient(COOLING, data)
    assert fit.sensors.loc["T", ["used", "spikes"]].tolist() == [395, 2]
    assert fit.dof == 395 - 4
    assert (abs(fit.parameters["value"] - [10, 20]) < 3 * fit.parameters["sigma"]).all()
    assert "too large" in fit_transient(COOLING, data, keep_all=True).verdict()[1].text


def test_what_the_data_cannot_determine_is_said():
    plant = with_parameters(share={"value": 2}) | {
        "variables": {"T": {"guess": 50}, "unmeasured": {"guess": 1}},
        "equations": ["share * tau * der(T) == ambient - T"],
    }
    fit, plain = fit_transient(plant, cooling()), fit_transient(COOLING, cooling())
    assert fit.parameters["flags"].to_dict() == {"tau": "undetermined", "ambient": "", "share": "undetermined"}
    assert fit.parameters["value"].isna().tolist() == [True, False, True]
    assert fit.parameters.loc["ambient", "sigma"] == pytest.approx(plain.parameters.loc["ambient", "sigma"], rel=1e-3)
    applied = steamfit.load(plant, fit)
    assert applied.start[applied.indices(["tau", "share"])].prod() == pytest.approx(10, rel=0.02)


def test_an_unmeasured_variable_costs_no_degree_of_freedom():
    plant = COOLING | {"variables": {"T": {"guess": 50}, "a": {}, "b": {}}}
    assert fit_transient(plant | {"equations": [*COOLING["equations"], "a + b == T"]}, cooling()).dof == pytest.approx(
        197, abs=8
    )


def test_priors_bounds_and_the_choice_of_parameters():
    plain = fit_transient(COOLING, cooling()).parameters.loc["ambient"]
    prior = fit_transient(with_parameters(ambient={"value": 20.5, "sigma": plain["sigma"]}), cooling())
    assert prior.parameters.loc["ambient", "value"] == pytest.approx((20.5 + plain["value"]) / 2, abs=0.01)
    bounded = fit_transient(with_parameters(tau={"value": 4, "bounds": [1, 5]}), cooling(), free="tau")
    assert bounded.parameters["flags"].to_dict() == {"tau": "at a bound"}


def test_a_parameter_that_may_drift_is_fitted_as_a_constant():
    drifting = fit_transient(COOLING | {"track": {"drift": {"ambient": 5}}}, cooling())
    assert drifting.objective == pytest.approx(fit_transient(COOLING, cooling()).objective)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="no dynamics"):
        fit_transient(COOLING | {"equations": ["tau * T == ambient"]}, cooling())
    with pytest.raises(InputError, match="backwards"):
        fit_transient(COOLING, cooling().iloc[::-1])
    with pytest.raises(InputError, match="Did you mean 'tau'"):
        fit_transient(COOLING, cooling(), free="tua")
    with pytest.raises(InputError, match="three times"):
        fit_transient(COOLING, cooling().iloc[:2])
    with pytest.raises(InputError, match="nothing to fit"):
        fit_transient(with_parameters(tau={"value": 4, "fit": False}, ambient={"value": 3, "fit": False}), cooling())
