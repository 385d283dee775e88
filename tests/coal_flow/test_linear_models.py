import control
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from steamfit import InputError, LinearModel, fit_linear_model
from steamfit.examples import folders

PRINTED = folders()["coal-flow"] / "printed-matrices.yaml"
POLES = [0.6, 0.9 + 0.2j, 0.9 - 0.2j]


@pytest.fixture
def printed():
    with pytest.warns(RuntimeWarning, match=r"unstable.*1\.0366"):
        return LinearModel.load(PRINTED)


def record(seed, level=0.0, noise=0.02, samples=600):
    """y is of third order and z of first. Neither starts at rest."""
    random = np.random.default_rng(seed)
    a, b = random.choice([0.0, 1.0], (2, samples // 5 + 10)).repeat(5, axis=1) + level
    bottom = np.poly(POLES).real
    y = signal.lfilter([0, 0.1, 0.05, -0.02], bottom, a) + signal.lfilter([0, 0, -0.06], bottom, b) + 300
    z = signal.lfilter([0, 0.4], [1, -0.8], b) - 7
    y, z = np.array([y, z]) + noise * random.normal(size=(2, len(a)))
    return pd.DataFrame({"a": a, "b": b, "y": y, "z": z}, pd.Index(5.0 * np.arange(len(a)), name="time")).iloc[50:]


@pytest.fixture(scope="module")
def identified():
    return fit_linear_model(record(1), ["a", "b"], ["y", "z"], [record(2, 3), record(3, -2)], max_order=5)


def test_the_printed_matrices_are_unstable_yet_observable(printed):
    wider = printed.with_input_as_state("coal").to_control()
    assert printed.spectral_radius == pytest.approx(1.0366, abs=1e-4)
    assert np.linalg.matrix_rank(control.obsv(wider.A, wider.C)) == 9
    assert control.dcgain(printed.to_control()) == pytest.approx(np.array([[4, 8], [0.8, 0.2]]), abs=1e-6)


def test_the_printed_matrices_are_those_of_the_paper(printed, shared):
    table = pd.read_csv(shared / "coal-flow" / "matrices.csv")
    ours = {"A": printed.A, "B_l": printed.B[:, :1], "B_c": printed.B[:, 1:], "C": printed.C, "D": printed.D}
    assert [ours[r.matrix][r.row - 1, r.col - 1] for r in table.itertuples()] == table["value"].tolist()


def test_a_filter_on_the_unstable_matrices_is_stable(printed):
    data = pd.DataFrame({"request": 0.0, "coal": (np.arange(300) >= 20) * 2.0})
    outputs = printed.simulate(data)
    found = printed.input_filter("coal", 0.1, {"T_water": 0.3, "power": 0.5}).run(data[["request"]].join(outputs))
    assert outputs["T_water"].abs().max() > 1e4
    assert found["value"].iloc[-1] == pytest.approx(2, abs=0.01)


def test_validation_finds_the_orders_poles_and_gains(identified):
    assert identified.validation.query("chosen").index.tolist() == [("y", 3), ("z", 1)]
    assert np.sort_complex(np.linalg.eigvals(identified.A)) == pytest.approx(np.sort_complex([*POLES, 0.8]), abs=0.01)
    gains = np.array([[0.13 / 0.02, -0.06 / 0.02], [0, 2]])
    assert control.dcgain(identified.to_control()) == pytest.approx(gains, abs=0.02)
    assert identified.sigmas == pytest.approx({"y": 0.02, "z": 0.02}, rel=0.1)
    assert identified.period == 5


def test_it_predicts_new_data_and_survives_its_file(identified, tmp_path):
    identified.save(tmp_path / "model.yaml")
    new, again = record(4, 1, noise=0), LinearModel.load(tmp_path / "model.yaml")
    assert again.simulate(new).to_numpy() == pytest.approx(identified.simulate(new).to_numpy(), rel=1e-13)
    assert (again.simulate(new) - new[["y", "z"]]).iloc[100:].abs().max().max() < 0.03


def test_a_record_from_rest_with_missing_readings():
    def lag(seed):
        u = 10 + np.random.default_rng(seed).choice([0.0, 1.0], 40).repeat(5) * (np.arange(200) > 9)
        y = signal.lfilter([0, 0.06], [1, -0.98], u - 10) + 50
        return pd.DataFrame({"u": u, "y": np.where(np.arange(200) % 7 == 3, np.nan, y)}, 2.0 * np.arange(200))

    model = fit_linear_model(lag(0), "u", "y", lag(1), max_order=3, from_rest=True)
    assert pytest.approx(np.array([[0.98]]), abs=1e-5) == model.A
    assert model.simulate(pd.DataFrame({"u": [11.0]}))["y"][0] == pytest.approx(53, abs=1e-2)


def test_the_filter_equals_the_steady_gain_of_python_control(identified):
    data, wider = record(5), identified.with_input_as_state("b")
    data["b"] = 0.7
    data[["y", "z"]] = identified.simulate(data)
    found = identified.input_filter("b", 0.01).run(data.drop(columns="b"))
    noise, R = np.eye(5)[:, -1:], np.diag(list(identified.sigmas.values())) ** 2
    P = control.dlqe(wider.A, noise, wider.C, 0.01**2 * 5, R)[1]
    P -= P @ wider.C.T @ np.linalg.solve(wider.C @ P @ wider.C.T + R, wider.C @ P)
    assert found.iloc[-1].tolist() == pytest.approx([0.7, P[-1, -1] ** 0.5], rel=1e-6)


def test_an_input_with_no_lasting_effect_is_refused():
    washout = LinearModel([[0.5]], [[0.5]], [[-1]], [[1]], 1, {"u": 0}, {"y": 0}, {"y": 1})
    with pytest.raises(InputError, match="u cannot be observed"):
        washout.input_filter("u", 1)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.drop(index=500.0), "evenly spaced"),
        (lambda data: data.assign(b=2 * data["a"]), "move together"),
        (lambda data: data.assign(b=1.0), "never moves: b"),
        (lambda data: data.assign(a=data["a"].where(data.index != 500)), "a lacks some"),
        (lambda data: data.iloc[:20], "needs 75 readings"),
        (lambda data: data.set_axis(data.index * 2), "every 5 s, and the data every 10 s"),
    ],
)
def test_unfit_data_is_named(spoil, message):
    with pytest.raises(InputError, match=message):
        fit_linear_model(spoil(record(1)), ["a", "b"], "y", record(2))


def test_misuse_is_named(printed, identified, tmp_path):
    (tmp_path / "cut.yaml").write_text(PRINTED.read_text().replace("  - [0.0344, -0.9748]\n", ""))
    with pytest.raises(InputError, match="cut.yaml: B must be 8 rows of 2 numbers"):
        LinearModel.load(tmp_path / "cut.yaml")
    with pytest.raises(InputError, match="Did you mean 'coal'"):
        printed.input_filter("cole", 1)
    with pytest.raises(InputError, match="'sigmas' for T_water, power"):
        printed.input_filter("coal", 1)
    with pytest.raises(InputError, match="a sample every 5 s"):
        identified.input_filter("b", 1).run(record(1).iloc[::2])
