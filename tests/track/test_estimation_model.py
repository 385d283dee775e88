"""The moving horizon and the transient fit as Pyomo models."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import steamfit


def solved_from_afar(model):
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed and variable.value:
            variable.set_value(variable.value * 1.002, skip_validation=True)
    pyo.SolverFactory("steamfit").solve(model)
    return model


@pytest.mark.parametrize("method, row, copies", [("mhe", -1, 4), ("mhe", 1, 2), ("ekf", "0.5", 1)])
def test_a_window_solves_to_the_tracked_values(bundled, method, row, copies):
    result = steamfit.track("tank", bundled("tank").iloc[:12], method=method, window=3)
    model = solved_from_afar(result.estimation_model(row))
    assert len(model.plant) == copies
    expected = result.values.iloc[5 if row == "0.5" else row][["level", "inflow"]]
    assert [pyo.value(model.quantity(name, copies - 1)) for name in expected.index] == pytest.approx(expected, 1e-6)


def test_a_window_of_equipment_with_offsets(bundled):
    tracker = steamfit.Tracker("feedwater-train", window=2)
    sample = [tracker.step(time, row) for time, row in bundled("feedwater-train")[60:66].iterrows()][-1]
    model = solved_from_afar(tracker.estimation_model())
    for name in ("steam_flow", "drum_heat", "H1.outlet.T"):
        found = tracker.plant.quantity(name).unit.from_si(pyo.value(model.quantity(name, 2)))
        assert found == pytest.approx(sample.values[name], abs=0.002 * sample.sigmas[name])


def test_a_transient_fit_can_be_changed_and_solved():
    plant = {
        "variables": ["x"],
        "parameters": {"k": {"value": 1}},
        "equations": ["der(x) == -k * x"],
        "sensors": {"X": {"measures": "x", "sigma": 0.01}},
    }
    times = np.linspace(0, 2, 21)
    fit = steamfit.fit_transient(plant, pd.DataFrame({"X": np.exp(-0.5 * times)}, pd.Index(times, name="time")))
    model = solved_from_afar(fit.estimation_model())
    assert pyo.value(model.quantity("k", 20)) == pytest.approx(20 * np.tanh(0.025), rel=1e-6)  # the trapezoid's
    model.quantity("k").fix(0.0)
    pyo.SolverFactory("steamfit").solve(model)
    assert pyo.value(model.quantity("x", 7)) == pytest.approx(np.exp(-0.5 * times).mean(), rel=1e-6)
