import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import steamfit
from steamfit.reconciliation.bad_data import ErrorSearch


def plant(equations, sensors, variables=None, **more):
    names = sorted(
        {word for equation in equations for word in equation.split() if word[0].isalpha()} | set(sensors.values())
    )
    entries = {tag: {"measures": name, "sigma": 1} for tag, name in sensors.items()}
    return {"variables": dict.fromkeys(names) | (variables or {}), "equations": equations, "sensors": entries, **more}


def one_row(content, keep_all=False, **readings):
    return steamfit.reconcile(content, pd.DataFrame([readings]), keep_all=keep_all).to_json()["rows"][0]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 7), st.integers(1, 6))
def test_a_random_flow_network_matches_the_closed_form(seed, nodes, more_pipes):
    """Every node has a balance, so one is always redundant, and some flows are unmeasured or unobservable."""
    random = np.random.default_rng(seed)
    pipes = [(k, (k + 1) % nodes) for k in range(nodes)] + [
        random.choice(nodes, 2, replace=False) for _ in range(more_pipes)
    ]
    incidence = np.zeros((nodes, len(pipes)))
    for pipe, (source, target) in enumerate(pipes):
        incidence[source, pipe], incidence[target, pipe] = -1, 1
    names = [f"F{k}" for k in range(len(pipes))]
    measured = np.flatnonzero((random.random(len(pipes)) < 0.7) | (np.arange(len(pipes)) == 0))
    sigmas, loops = 10 ** random.uniform(-1, 1, len(measured)), linalg.null_space(incidence)
    readings = (loops @ random.normal(0, 100, loops.shape[1]))[measured] + random.normal(size=len(measured)) * sigmas
    content = {
        "variables": names,
        "equations": [
            " + ".join(f"{sign:g} * {names[k]}" for k, sign in enumerate(line) if sign) + " == 0" for line in incidence
        ],
        "sensors": {
            f"m{k}": {"measures": names[k], "sigma": sigma} for k, sigma in zip(measured, sigmas.tolist(), strict=True)
        },
    }
    result = steamfit.reconcile(content, pd.DataFrame([readings], columns=list(content["sensors"])), keep_all=True)

    design = loops[measured] / sigmas[:, None]
    gain = loops @ linalg.pinv(design, atol=1e-9)
    unseen = np.abs(loops @ linalg.null_space(loops[measured], 1e-9)).max(axis=1, initial=0) > 1e-9
    np.testing.assert_allclose(result.values.iloc[0], np.where(unseen, np.nan, gain @ (readings / sigmas)), atol=1e-4)
    np.testing.assert_allclose(result.sigmas.iloc[0], np.where(unseen, np.nan, np.linalg.norm(gain, axis=1)), atol=1e-7)
    assert result.rows["dof"].item() == len(measured) - np.linalg.matrix_rank(design, 1e-9)


def test_an_equation_that_follows_only_at_a_solution_does_no_harm():
    content = plant(
        ["a == b + c", "a * h == b * h + c * h", "2 * a == 2 * b + 2 * c"], {"A": "a", "B": "b", "C": "c", "H": "h"}
    )
    row = one_row(content, A=103, B=60, C=40, H=7)
    assert (row["dof"], row["objective"], row["critical"]) == (1, pytest.approx(3), ["H"])


def test_equations_that_contradict_fail_and_give_no_statistics():
    content, data = plant(["a == b", "a == b + 1"], {"A": "a", "B": "b"}), pd.DataFrame({"A": [1.0], "B": [1.0]})
    with pytest.raises(steamfit.SolveError, match=r"Worst equations: equation \d \(a == b"):
        steamfit.reconcile(content, data)
    row = steamfit.reconcile(content, data, strict=False).to_json()["rows"][0]
    assert (row["status"], row["objective"], row["variables"]["a"]) == ("failed", None, {"value": None, "sigma": None})


def test_errors_that_would_mask_one_another_are_all_found():
    """Two wrong points at the end of a line drag it so far that the largest residual is a sound one's."""
    places = [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 11.2]
    content = plant([f"y{k} == a + b * {x}" for k, x in enumerate(places)], {f"Y{k}": f"y{k}" for k in range(11)})
    readings = {f"Y{k}": 2.0 * x + 30 * (k >= 9) for k, x in enumerate(places)}
    dragged = one_row(content, keep_all=True, **readings)["sensors"]
    assert max(dragged, key=lambda tag: abs(dragged[tag]["weighted_residual"])) == "Y8"
    row = one_row(content, **readings)
    assert row["removed"] == ["Y9", "Y10"]
    assert row["variables"]["b"]["value"] == pytest.approx(2)


def test_what_a_returning_reading_does_to_the_search_is_what_a_refit_gives():
    random = np.random.default_rng(0)
    signatures, residuals = random.normal(size=(9, 12)), random.normal(size=9)
    search = ErrorSearch(signatures.T @ signatures, signatures.T @ residuals, residuals @ residuals, np.ones(12, bool))

    def squares_without(bad):
        return np.linalg.lstsq(signatures[:, bad], residuals)[1][0]

    for staying, gains in zip([[5, 9], [2, 9], [2, 5]], search.without([2, 5, 9]).swaps(), strict=True):
        expected = [0 if k in staying else squares_without(staying) - squares_without([*staying, k]) for k in range(12)]
        assert gains == pytest.approx(expected)


def test_a_fault_that_cannot_be_located_names_the_group_and_widens_the_estimate():
    row = one_row(plant([], {"A": "x", "B": "x"}, {"x": {"guess": 100}}), A=100, B=140)
    assert (row["rivals"], row["passed"]) == ({"B": ["A"]}, None)
    assert row["variables"]["x"]["sigma"] > 20


def test_a_slight_fault_that_cannot_be_located_removes_nothing():
    row = one_row(plant([], {"A": "x", "B": "x"}), A=100, B=103.5)
    assert (row["removed"], row["passed"], row["groups"]) == ([], False, [["A", "B"]])


def test_default_guesses_that_divide_by_zero_are_moved():
    row = one_row(plant(["y == 1 / ( a - b )", "a == 3 * b"], {"Y": "y"}), Y=0.25)
    assert row["variables"]["a"]["value"] == pytest.approx(6)


def test_a_bound_holds_and_is_reported():
    content = plant(["a == b + c"], {"A": "a", "B": "b"}, {"c": {"bounds": [0, None]}})
    row = one_row(content, A=100, B=101)
    assert (row["variables"]["c"]["value"], row["variables"]["a"]["value"]) == pytest.approx((0, 100.5), abs=1e-5)
    assert row["at_bound"] == ["c"]


def test_missing_readings_are_normal():
    content = plant(["a == b + c"], {"A": "a", "B": "b", "C": "c"})
    data = pd.DataFrame({"A": [100, 100, np.nan], "B": [60, np.nan, np.nan], "C": np.nan})
    result = steamfit.reconcile(content, data)
    np.testing.assert_allclose(result.values["c"], [40, np.nan, np.nan], atol=1e-6)
    assert result.rows["status"].tolist() == ["ok", "ok", "no_data"]
    assert result.rows["removed"].tolist() == ["", "", ""]


@pytest.mark.parametrize(
    ("accuracy", "reading", "sigma"),
    [
        ({"interval95": 1.959964}, 50, 1),
        ({"sigma": "2%"}, -50, 1),
        ({"sigma": "2%"}, 0, 0.2),
        ({"range": 250, "class": 1.5}, 50, 1.25),
        ({"percent_of_reading": 5, "percent_of_range": 0.4, "range": 100 / 0.65}, 100, 1.87179),
        ({"percent_of_reading": 5, "percent_of_range": 0.4, "range": 150}, 0, 0.2),
    ],
)
def test_ways_to_state_accuracy(accuracy, reading, sigma):
    content = {"variables": {"x": {"guess": 100}}, "sensors": {"X": {"measures": "x", **accuracy}}}
    assert one_row(content, X=reading)["sensors"]["X"]["sigma"] == pytest.approx(sigma, rel=1e-5)


def test_sensors_in_other_units_and_gauge_pressure_against_a_barometer():
    content = {
        "variables": {"p": {"guess": "5 bar"}, "T": {"unit": "degC"}},
        "sensors": {
            "P": {"measures": "p", "unit": "psig", "sigma": "0.03 bar"},
            "BARO": {"measures": "atmosphere", "unit": "mbar", "sigma": 40},
            "T1": {"measures": "T", "unit": "DEG F", "sigma": 1.8},
        },
    }
    found = one_row(content, P=14.5037738, BARO=800, T1=212)["variables"]
    assert found["p"] == pytest.approx({"value": 1.8, "sigma": 0.05})
    assert found["T"] == pytest.approx({"value": 100, "sigma": 1})


def test_contributions_are_the_shares_of_the_variance():
    content = plant(["a == b + 2 * c"], {"B": "b", "C": "c"})
    shares = steamfit.reconcile(content, pd.DataFrame({"B": [1.0], "C": [1.0]})).contributions("a")
    assert shares.to_dict() == pytest.approx({"C": 0.8, "B": 0.2})


def test_check_says_what_is_unobservable_and_which_sensor_would_help():
    content = plant(["a == b + c", "d == 2 * c"], {"A": "a"}, {name: {"guess": 100} for name in "abcd"})
    result = steamfit.check(content, target="c")
    assert (result.unobservable, result.critical) == (["b", "c", "d"], ["A"])
    assert result.additions.index.tolist() == ["d", "c", "b"]


def test_the_predicted_gain_of_an_added_sensor_comes_true():
    cycle = steamfit.load("reference-cycle")
    place, best = next(steamfit.check(cycle).additions.iterrows())
    added = cycle.document.content["sensors"] | {"new": {"measures": place, "sigma": best["sensor_sigma"]}}
    assert steamfit.check(cycle.document.content | {"sensors": added}).target_sigma == pytest.approx(
        best["target_sigma"], rel=1e-6
    )


@pytest.mark.parametrize("name", ["reference-cycle", "kharanor"])
def test_a_whole_unit_gives_a_heat_rate_whose_interval_covers_the_truth(name, twin):
    plant = steamfit.load(name)
    data, truth = twin(plant, loads=np.linspace(0.6, 1, 5).repeat(12), seed=1)
    result = steamfit.reconcile(plant, data, keep_all=True)
    errors = (result.values["heat_rate"].to_numpy() - truth["heat_rate"].to_numpy()) / result.sigmas[
        "heat_rate"
    ].to_numpy()
    assert 0.6 < errors.std() < 1.3 and abs(errors.mean()) < 0.5


def test_an_oxygen_analyser_that_reads_air_costs_no_other_reading(twin):
    content = steamfit.load("kharanor").document.content
    plant = steamfit.load(
        content | {"sensors": content["sensors"] | {"O2": {"measures": "stack.inlet.O2", "sigma": 0.1}}}
    )
    data, truth = twin(plant, loads=[0.9], seed=3)
    result = steamfit.reconcile(plant, data.assign(O2=20.9))
    assert result.rows["removed"].item() == "O2"
    assert result.values["boiler_efficiency"].item() == pytest.approx(truth["boiler_efficiency"].item(), abs=0.5)


def test_dead_sensors_on_a_whole_unit_are_found_without_valid_ranges(twin):
    plant = steamfit.load("reference-cycle")
    data, truth = twin(plant, loads=[0.6], seed=2)
    dead = ["F_main", "p_condenser", "T_H4", "T_hp_bleed"]
    data[dead] = [0, 0, -9999, 3000]
    result = steamfit.reconcile(plant, data)
    assert set(result.to_json()["rows"][0]["removed"]) == set(dead)
    assert result.values["steam_flow"].item() == pytest.approx(truth["steam_flow"].item(), rel=0.01)
