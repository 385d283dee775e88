"""Published problems. Each `.answer.csv` is an independent solution that agrees with the named source."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit

FOLDER = Path(__file__).with_name("published")
SHAKER = pd.read_csv(FOLDER / "al-doura.answer.csv", index_col=0).fillna("")


@pytest.mark.parametrize(
    ("name", "objective", "dof", "passed"),
    [
        ("bypass", 6.4075, 4, True),
        ("bypass-unobservable", 4.59045, 1, False),
        ("pai-fisher", 0.11229667, 3, True),
        ("rooney-biegler", 4, 4, True),
        ("vdi-2048", 2.5370454, 3, True),
        ("nist-misra1a", 12, 12, True),
    ],
)
def test_reference_problem(name, objective, dof, passed):
    result = steamfit.reconcile(FOLDER / f"{name}.yaml", keep_all=True)
    answer, row, sensors = (
        pd.read_csv(FOLDER / f"{name}.answer.csv", index_col=0),
        result.rows.iloc[0],
        result.sensors.loc["published"],
    )
    assert (row["objective"], row["dof"], row["passed"]) == (pytest.approx(objective, rel=1e-5), dof, passed)
    np.testing.assert_allclose(result.values.iloc[0][answer.index], answer["value"], rtol=1e-6)
    np.testing.assert_allclose(result.sigmas.iloc[0][answer.index], answer["sigma"], rtol=1e-5)
    tested = answer.dropna().index
    np.testing.assert_allclose(
        sensors.loc[tested, "normalised_residual"].abs(), answer.loc[tested, "normalised"], rtol=1e-4
    )
    np.testing.assert_allclose(sensors.loc[tested, "single_test"], answer.loc[tested, "single_test"], rtol=1e-4)


def test_the_papers_model_gives_the_papers_estimates():
    result = steamfit.reconcile("al-doura-published")
    assert result.rows.loc["set 1", "objective"] == pytest.approx(20.7, abs=0.1)
    np.testing.assert_allclose(result.sensors.loc["set 1", "value"], SHAKER["estimate"], rtol=3e-3)
    rows = result.to_json()["rows"]
    assert rows[0]["critical"] == ["P_ri", "P_ro"]
    assert ["M", "M_sp"] in rows[0]["groups"]
    assert [len(row["removed"]) for row in rows] == [0, 1, 3, 10]
    assert all(row["label"].replace(" ", "") in SHAKER.loc[tag, "wrong_in"] for row in rows for tag in row["removed"])


def test_the_block_model_replaces_every_zero():
    result = steamfit.reconcile("al-doura")
    sensors = result.sensors
    assert result.rows.loc["set 1", ["passed", "removed"]].tolist() == [True, ""]
    zeros = sensors[sensors["measured"] == 0]
    assert len(zeros) == 11 and set(zeros["state"]) == {"removed"}
    np.testing.assert_allclose(
        zeros["value"], sensors.loc["set 1", "measured"][zeros.index.get_level_values("tag")], rtol=0.04
    )


@pytest.mark.parametrize("name", ["al-doura", "al-doura-published"])
def test_zeros_are_found_without_a_range_check(name):
    plant = steamfit.load(name)
    sensors = {tag: entry | {"valid": [None, None]} for tag, entry in plant.document.content["sensors"].items()}
    result = steamfit.reconcile(plant.document.content | {"sensors": sensors}, plant.own_data)
    removed = result.sensors.query("state == 'removed'")
    assert (removed["measured"] == 0).sum() == 11
    assert all(label.replace(" ", "") in SHAKER.loc[tag, "wrong_in"] for label, tag in removed.index)


def test_noisy_runs_have_the_statistics_of_theory():
    plant = steamfit.load("al-doura-published")
    exact = steamfit.reconcile(plant, SHAKER[["simulation"]].T).sensors.loc["simulation"]
    noise = np.random.default_rng(0).normal(size=(300, 34)) * exact["sensor_sigma"].to_numpy()
    result = steamfit.reconcile(
        plant,
        pd.DataFrame(exact["value"].to_numpy() + noise, columns=exact.index),
        keep_all=True,
        truth=exact[["value"]].T,
    )
    assert result.rows["objective"].mean() == pytest.approx(18, abs=1)
    assert result.rows["se"].mean() / result.rows["sm"].mean() == pytest.approx(0.69, abs=0.03)
    errors = (result.sensors["value"].unstack()[exact.index] - exact["value"]) / result.sensors["sigma"].unstack()[
        exact.index
    ]
    assert (errors.abs() < 1.96).mean().mean() == pytest.approx(0.95, abs=0.01)
