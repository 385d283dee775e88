from dataclasses import replace

import numpy as np
import pytest

import steamfit
from steamfit.flowsheets.case import measured_case
from steamfit.flowsheets.optimisation import optimise
from steamfit.loading.cases import baseline_case
from steamfit.solvers.ipopt import solve
from steamfit.verbs.optimize import prepare

# The cost of two boilers that share a load. At the optimum their marginal costs are equal: a = 2 b.
DISPATCH = {
    "variables": ["a", "b", "total", "cost"],
    "equations": ["total == a + b", "cost == a**2 + 2 * b**2"],
    "inputs": {"a": 45, "b": 45},
    "optimize": {"minimize": "cost", "hold": ["total"], "levers": {"a": [0, 100], "b": [0, 100]}},
}


@pytest.fixture(scope="module")
def kharanor(kharanor_fit):
    plant = steamfit.load("kharanor", fit=kharanor_fit)
    return plant, steamfit.optimize(plant)


def test_the_optimum_and_the_worth_of_a_limit_match_the_closed_form():
    result = steamfit.optimize(DISPATCH)
    assert result.values[["a", "b"]].iloc[0].tolist() == pytest.approx([60, 30])
    assert result.saving_percent == pytest.approx(100 * (6075 - 5400) / 6075)
    limited = steamfit.optimize(DISPATCH, limits={"a": (None, 50)}).binding().loc["a"]
    assert limited["percent_per_unit"] == pytest.approx(100 * (4 * 40 - 2 * 50) / 6075, rel=1e-5)


def test_any_expression_can_be_minimised():
    result = steamfit.optimize(DISPATCH, {"total": 60}, minimize="(a - 10)**2 + 1")
    assert result.values[["a", "b"]].iloc[0].tolist() == pytest.approx([10, 50])


def test_an_infeasible_request_names_the_limits_in_conflict():
    with pytest.raises(steamfit.SolveError, match="In conflict") as caught:
        steamfit.optimize(DISPATCH, limits={"a": (None, 30), "b": (None, 30), "cost": (None, 1e6)})
    assert set(str(caught.value).split("In conflict: ")[1].rstrip(".").split("; ")) == {
        "a <= 30",
        "b <= 30",
        "total = 90",
    }


def test_a_power_beyond_capacity_is_named(kharanor):
    with pytest.raises(steamfit.SolveError, match="gross_power = 300 MW is beyond its limit of 240 MW"):
        steamfit.optimize(kharanor[0], {"gross_power": 300})
    with pytest.raises(steamfit.SolveError, match="In conflict.*stack.T >= 200"):
        steamfit.optimize(kharanor[0], limits={"stack.T": (200, None)})


def test_simulate_confirms_the_optimum(kharanor):
    plant, best = kharanor
    again = steamfit.simulate(plant, best.settings())
    np.testing.assert_allclose(again.values[plant.indicators], best.values[plant.indicators], rtol=1e-7)
    assert not again.to_json()["rows"][0]["exceeded_limits"]
    assert 0 < best.saving_percent < 1.5 and best.saving_sigma_percent > 0
    assert best.comparison().loc["gross_power", "best"] == pytest.approx(
        best.comparison().loc["gross_power", "present"]
    )


def test_no_small_feasible_change_of_a_lever_improves_it(kharanor):
    plant, best = kharanor
    settings, table = best.settings(), best.comparison()
    del settings["steam_flow"]
    settings["gross_power"], feasible = table.loc["gross_power", "best"], 0
    for name, lever in table.query("role == 'lever'").iterrows():
        for step in (-0.004, 0.004):
            moved = lever["best"] + step * max(lever["best"], lever["present"])
            try:
                trial = steamfit.simulate(plant, settings | {name: moved}, free=["steam_flow"])
            except steamfit.SolveError:
                continue
            if not (
                trial.to_json()["rows"][0]["exceeded_limits"] or moved < lever["lowest"] or moved > lever["highest"]
            ):
                feasible += 1
                assert trial.values["specific_fuel"].item() > table.loc["specific_fuel", "best"] - 1e-6, name
    assert feasible >= 2


def test_fixing_a_lever_off_its_best_costs_fuel_whatever_the_others_do(kharanor):
    plant, best = kharanor
    for name in ("furnace.excess_air", "feed_pump.pressure_rise", "reheat_spray.enthalpy_drop", "river.m"):
        moved = steamfit.optimize(plant, {name: 1.01 * best.settings()[name]})
        assert moved.cases["best"].item() > best.cases["best"].item(), name


def test_the_sigma_of_the_saving_is_that_of_random_baselines(kharanor_fit):
    """Draw the coefficients and the state from their covariance, and optimise each draw in full, as it was run."""
    plant = steamfit.load("kharanor", kharanor_fit)
    levels = replace(plant.fit.baseline, shape=0 * plant.fit.baseline.shape)  # a draw is the same at every load
    plant, request = prepare(replace(plant, fit=replace(plant.fit, baseline=levels)), None, {}, {})
    base = baseline_case(plant, plant.own_data, None, {})[0]
    held, saving = plant.indices([*plant.inputs, *plant.fit.baseline.names]), optimise(base, request, {}).total
    for draw in np.random.default_rng(0).normal(size=(3, base.errors.shape[1])):
        values, error = base.values.copy(), 0.002 * base.errors @ draw
        values[held] += error[held]
        drawn = measured_case(plant, solve(replace(base, values=values).problem(), warm=True).values[0])
        expected = optimise(replace(base, errors=error[:, None]), request, {}).total.sigma
        assert abs(optimise(drawn, request, {}).total.amount - saving.amount) / expected == pytest.approx(1, abs=0.03)


def test_freeing_the_pump_head_as_the_paper_did_gives_a_saving_like_its_own(kharanor):
    plant, honest = kharanor
    freed = steamfit.optimize(
        plant,
        levers={"cooling_circuit.pressure_drop": (0, 10), "circulating_pump.pressure_rise": ("1.42 kgf/cm2", None)},
    )
    assert 2.5 < freed.saving_percent < 4 and freed.saving_percent > 3 * honest.saving_percent
    assert freed.savings()["saving_percent"].drop("(total)").idxmax() == "cooling_circuit.pressure_drop"


def test_the_best_heat_rate_against_load_and_a_warning_outside_the_fit(kharanor):
    result = steamfit.optimize(kharanor[0], sweep={"gross_power": [150, 190, 230]})
    assert result.ok and result.values["heat_rate"].is_monotonic_decreasing
    cold = steamfit.optimize(kharanor[0], {"river.T": 8})
    assert any("outside the conditions" in s.text and "river.T = 8 degC" in s.text for s in cold.verdict())


def test_a_limit_far_below_the_start_is_not_said_to_be_met():
    plant = {"variables": ["x", "cost"], "inputs": {"x": 30}, "equations": ["cost == exp(x) - 2*x"]}
    with pytest.raises(steamfit.SolveError, match="In conflict: cost <= 0.5"):  # the least is 0.614
        steamfit.optimize(plant, minimize="cost", levers={"x": (-10, 60)}, limits={"cost": (None, 0.5)})
