"""Small inputs with known answers, through the verbs. See cases/README.md for their source."""

from pathlib import Path

import pytest
from numpy import nan
from numpy.testing import assert_allclose

import steamfit

CASES = Path(__file__).parent / "cases"


def measured(plant, data, **options):
    rows = steamfit.reconcile(CASES / plant, CASES / data, strict=False, **options).to_json()["rows"]
    return [[nan if s["measured"] is None else s["measured"] for s in row["sensors"].values()] for row in rows], rows


@pytest.mark.parametrize(
    ("data", "readings"),
    [
        ("ip21.csv", [100, nan]),
        ("tagquality.csv", [100, nan]),
        ("piweb.csv", [100, nan]),
        ("wincc-log.csv", [100.5, nan]),
        ("wincc-trend.csv", [80, 82]),
        ("times.xlsx", [100, 101]),
    ],
)
def test_vendors_exports(data, readings):
    values, rows = measured("flow.yaml", data)
    assert_allclose([row[0] for row in values], readings)
    assert [row["label"][:11] + row["label"][13:19] for row in rows] == ["2024-03-14T:00:00", "2024-03-14T:01:00"]


@pytest.mark.parametrize("data", ["row-number.csv", "epoch-ms.csv", "ignition.csv", "chinese.csv"])
def test_a_rate_comes_out_per_second(data):
    last = steamfit.track(CASES / "level.yaml", CASES / data).to_json()["rows"][-1]
    assert last["label"].startswith("2024-03-14T10:03:00")
    assert last["variables"]["rate"]["value"] == pytest.approx(0.001, rel=1e-3)


def test_a_workbook_whose_archive_disagrees_about_dates_is_intact():
    assert measured("flow.yaml", "zip-times.xlsx")[0] == [[100], [101]]


def test_a_row_of_units():
    rows = measured("units-row.yaml", "units-row.csv")[1]
    assert rows[0]["variables"]["v"]["value"] == pytest.approx(100.1111, abs=1e-4)


def test_ambiguous_tons_and_pounds_are_refused_until_they_are_explained():
    with pytest.raises(steamfit.InputError) as refusal:
        measured("spellings.yaml", "spellings.csv")
    assert all(f"--unit-means '{spelling}=" in str(refusal.value) for spelling in ("ton/hr", "Mlb/hr", "mlb/hr"))
    means = {"ton/hr": "ston/h", "Mlb/hr": "MMlb/h", "mlb/hr": "klb/h"}
    values = measured("spellings.yaml", "spellings.csv", unit_means=means)[0]
    assert_allclose(values, [[90.718474, 100, 45359.237, 45.359237]])


def test_a_pressure_drop_gains_no_atmosphere():
    assert_allclose(measured("differential.yaml", "differential.csv")[0], [[2.0]])


def test_a_sigma_that_shows_one_percent():
    sensors = steamfit.load(CASES / "percent-list.yaml").sensors
    assert_allclose(sensors.observe([100.5, 60.0, 39.8] * sensors.factor).sigmas, [1.005, 0.6, 0.398])
