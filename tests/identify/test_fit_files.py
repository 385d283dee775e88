from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit

SPLITTER = {
    "variables": {"F1": {"guess": 100}, "F2": {"guess": 50}},
    "parameters": {"split": {"value": 0.5, "bounds": [0, 1]}},
    "equations": ["F2 == split * F1"],
    "sensors": {"A": {"measures": "F1", "sigma": 1}, "B": {"measures": "F2", "sigma": 1}},
}
STORED = Path(__file__).with_name("format-1.fit")


def test_a_stored_fit_of_format_1_opens_whole():
    result = steamfit.simulate(SPLITTER, {"F1": 200}, fit=STORED)
    assert (result.values["F2"].item(), result.sigmas["F2"].item()) == pytest.approx((120, 2))
    assert result.plant.fit.biases == {"B": 0.25}


def test_the_first_releases_fit_of_an_example_opens_with_it():
    result = steamfit.reconcile("kharanor", fit=STORED.with_name("kharanor-format-1.fit"))
    assert len(result.plant.fit.names) == 43 and result.rows["passed"].all()


def test_a_saved_fit_gives_what_the_result_gives(kharanor_fit, tmp_path):
    kharanor_fit.save(tmp_path / "k.fit")
    text = (tmp_path / "k.fit").read_text()
    (tmp_path / "k.fit").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    from_file, direct = (steamfit.simulate("kharanor", fit=fit) for fit in (tmp_path / "k.fit", kharanor_fit))
    pd.testing.assert_frame_equal(from_file.values, direct.values, rtol=1e-8)
    pd.testing.assert_frame_equal(from_file.sigmas, direct.sigmas, rtol=1e-6, atol=1e-7)
    assert abs(from_file.values["heat_rate"].item() - steamfit.simulate("kharanor").values["heat_rate"].item()) > 10
    with pytest.raises(steamfit.InputError, match="does not suit reference-cycle"):
        steamfit.simulate("reference-cycle", fit=tmp_path / "k.fit")


def test_a_sensor_that_the_fit_does_not_know_is_named():
    fit = steamfit.identify(SPLITTER, pd.DataFrame({"A": [100.0, 80], "B": [60.0, 48]}))
    renamed = SPLITTER | {"sensors": {"A": SPLITTER["sensors"]["A"], "b": SPLITTER["sensors"]["B"]}}
    assert steamfit.check(SPLITTER, fit=fit).notes == []
    assert steamfit.check(renamed, fit=fit).notes[0].endswith("no offsets for: b.")


def test_reconciled_sigmas_include_the_error_of_the_coefficients():
    data = pd.DataFrame({"A": [100.0], "B": [np.nan]})
    assert steamfit.reconcile(SPLITTER, data, fit=STORED).sigmas["F2"].item() == pytest.approx(np.hypot(0.6, 1))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("steamfit_fit: 1", "steamfit_fit: 4", "format 4; upgrade"),
        ("steamfit_fit: 1", "steamfit_fit: 2", "baseline.*cut short"),
        ("steamfit_fit: 1", "variables: 1", "not a fit file"),
        ("  split:", "  share:", "no such coefficient"),
        ("value: 0.6", "value: 1.6", "above its upper limit"),
        ("- '0.0001'", "- '-0.0001'", "not a covariance"),
        ("- '0.0001'", "- '0.0001 3'", "cut short"),
        ("covariance:\n- '0.0001'", "", "covariance.*required"),
    ],
)
def test_a_damaged_fit_is_refused(tmp_path, old, new, expected):
    assert old in STORED.read_text()
    (tmp_path / "x.fit").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.load(SPLITTER, fit=tmp_path / "x.fit")
