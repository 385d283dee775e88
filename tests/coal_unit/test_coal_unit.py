"""The example on real readings. To be quick, most fits take few conditions and skip stage 1."""

import numpy as np
import pytest

import steamfit
from benchmarks.coal_unit import coverage, model_power, power_error, split_in_time
from steamfit.reconciliation.steady import Reconciler

STEAM, FEEDWATER = "1FWS-STMFLW-A", "1FWS-FWFLW-A"
QUICKLY = {"conditions": 16, "stages": (2, 3)}
KELVIN_PER_DEGF = 5 / 9


@pytest.fixture(scope="module")
def readings(shared):
    return shared / "coal-unit/readings.csv"


@pytest.fixture(scope="module")
def fit(readings):
    return steamfit.identify("coal-unit", readings, **QUICKLY)


@pytest.fixture(scope="module")
def reconciled(readings, fit, tmp_path_factory):
    """Every twentieth row of the file as it is, with the fit read back from disk."""
    folder = tmp_path_factory.mktemp("coal")
    header, *lines = readings.read_text().splitlines()
    (folder / "some.csv").write_text("\n".join([header, *lines[::20]]))
    fit.save(folder / "unit.fit")
    return steamfit.reconcile("coal-unit", folder / "some.csv", fit=folder / "unit.fit")


def test_without_data_it_says_where_the_data_is_published(cli):
    assert "github.com/IDAES/publications" in "".join(cli("reconcile", "coal-unit", status=2).stderr.split())


def test_the_design_point_is_near_the_units_power():
    """The unit makes 220 MW from the design point's 1420 klb/h of feedwater."""
    assert steamfit.simulate("coal-unit").values["gross_power"].iloc[0] == pytest.approx(220, rel=0.03)


def test_the_leaving_loss_takes_back_part_of_a_deeper_vacuum():
    def gain(loss):
        cases = [{"LP4.leaving_loss": loss, "cooling_water.T": T} for T in (25, 15)]
        warm, cold = (steamfit.simulate("coal-unit", set=case).values["gross_power"].iloc[-1] for case in cases)
        return cold - warm

    assert 0 < gain(30) < 0.8 * gain(0)


def test_every_row_converges_on_enough_tags(reconciled):
    assert len(reconciled.plant.sensors.data_tags) >= 45
    assert reconciled.sensors["measured"].notna().all()
    assert set(reconciled.rows["status"]) == {"ok"}


def test_s602_is_found_25_kelvin_low_and_its_source_is_not_blamed(fit, reconciled):
    assert fit.biases.loc["S602", "bias"] * KELVIN_PER_DEGF == pytest.approx(-25, abs=3)
    assert "S614" not in {*fit.biases.index, *fit.advice["name"]}
    removed = (reconciled.sensors["state"] == "removed").groupby("tag").mean()
    assert removed["S602"] > 0.95
    assert removed["S614"] < 0.05


def test_the_full_fit_leaves_open_which_thermometer_of_the_ip_expansion_is_wrong(readings):
    """With S423 set aside the efficiency is 0.85, and with S502 it is 0.95."""
    full = steamfit.identify("coal-unit", readings)
    efficiency = full.parameters.loc["IP_efficiency"]
    assert efficiency["low"] < 0.86 and efficiency["high"] > 0.94
    assert any("two ways" in line and "S423" in line and "S502" in line for line in map(str, full.verdict()))


def test_a_row_alone_gives_what_it_gives_after_others(readings, fit):
    plant, rows = steamfit.load("coal-unit", fit), split_in_time(readings, 1)[0][-144::12]
    observed, reconciler = plant.sensors.observe(rows[plant.sensors.data_tags].to_numpy()), Reconciler(plant, True)
    in_turn = [
        reconciler.reconcile(observed[k], start).objective for k, start in enumerate(reconciler.starts(observed))
    ]
    alone = [Reconciler(plant, True).reconcile(observed[k]).objective for k in range(len(rows))]
    assert alone == pytest.approx(in_turn, rel=1e-5)


def test_rows_keep_to_the_baselines_choice_of_sensors(fit, reconciled):
    removed = (reconciled.sensors["state"] == "removed").groupby("tag").mean()
    biased = np.array(fit.plant.sensors.tags)[reconciled.plant.fit.baseline.biased]
    assert len(biased) >= 3 and removed[biased].min() > 0.85


def test_the_steam_meter_is_found_low_at_low_load(fit, reconciled):
    assert fit.advice.set_index(["kind", "name"]).loc[("bias with load", STEAM), "change"] > 0
    steam, feedwater = (reconciled.sensors.xs(tag, level="tag") for tag in (STEAM, FEEDWATER))
    power = reconciled.values["gross_power"]
    # The baseline knows the meter's slope with load, so its readings still count.
    assert max((meter["state"] == "removed").mean() for meter in (steam, feedwater)) < 0.1
    assert np.median((feedwater["measured"] / feedwater["value"])[power < 115]) == pytest.approx(1, abs=0.02)
    assert np.median((steam["measured"] / steam["value"])[power < 115]) == pytest.approx(0.92, abs=0.02)


def test_the_quick_fit_gives_hidden_power_on_a_sample_of_later_rows(readings):
    """This guards the quick fit. The full one keeps other thermometers, and docs/coal-unit.md gives its figure."""
    earlier, later = split_in_time(readings, 0.7)
    predicted = model_power(steamfit.identify("coal-unit", earlier, **QUICKLY), later[::8])
    assert power_error(predicted["value"].to_numpy(), later[::8]) < 0.45
    assert coverage(predicted, later[::8]) >= 90
