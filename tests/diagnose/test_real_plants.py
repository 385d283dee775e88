"""Made-up cases of what real plants do: large faults, repairs, broken tags, other laws and other seasons."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import steamfit
from benchmarks.diagnosis import Twin
from benchmarks.other_laws import truths
from benchmarks.twins import Instruments, inputs_at, states

CASES = Path(__file__).with_name("cases")


def said(result):
    return " ".join(statement.text for statement in result.verdict())


def diagnosed(plant, baseline, later):
    fit = steamfit.identify(CASES / f"{plant}.yaml", CASES / f"{baseline}.csv")
    return fit, steamfit.diagnose(CASES / f"{plant}.yaml", CASES / f"{later}.csv", fit=fit)


def likely(result):
    return result.findings.query("probability > 0.5").index.tolist()


def test_a_heater_that_has_lost_most_of_its_surface_is_named_beside_its_rival():
    result = diagnosed("small", "sound", "heater-weak")[1]
    assert set(result.findings["names"]) == {"H1"} and result.groups["probability"].iloc[0] > 0.95
    assert result.findings.at["H1: fouling", "size_percent"] == pytest.approx(-86, abs=3)
    assert result.heat_rate_change == pytest.approx(33, abs=2)


def test_a_restored_heater_is_a_repair_and_no_leak():
    result = diagnosed("small", "heater-weak", "sound")[1]
    assert result.findings["repair"].to_dict() == {"H1: fouling": True} and result.findings["size"].item() > 0
    assert result.heat_rate_change == pytest.approx(-33, abs=2) and "has been made good" in said(result)


def test_an_overhauled_turbine_is_named_with_its_gain():
    result = diagnosed("small", "hp-worn", "sound")[1]
    assert likely(result) == ["HP1, HP2: efficiency"] and set(result.findings["kind"]) == {"equipment"}
    assert result.findings["size"].iloc[0] == pytest.approx(0.04, abs=0.003)
    assert result.heat_rate_change == pytest.approx(-76, abs=4)


def test_a_tag_that_copies_another_is_the_only_bad_one_and_hides_no_fouling():
    fit, result = diagnosed("boiler", "boiler-base", "boiler-fouled")
    assert fit.bad_sensors["fault"].to_dict() == {"F_gas": "copy"} and "repeats F_water, times 3.6" in said(fit)
    assert set(fit.exclusions.index.get_level_values("tag")) == {"F_gas"}
    assert result.findings.at["tubes: fouling", "probability"] > 0.9


def test_a_thermometer_that_is_off_by_another_amount_in_each_row_is_erratic():
    result = diagnosed("cooling", "cooling-base", "cooling-thermometer")[1]
    assert likely(result) == ["T_in: erratic"] and -5 < result.findings["size"].iloc[0] < -1


@pytest.fixture(scope="module")
def sound():
    return pd.read_csv(CASES / "worn-cycle-sound.csv", index_col=0)


@pytest.mark.parametrize(
    ("file", "label"),
    [
        ("condenser-in-pa", "p_condenser: wrong unit"),
        ("main-in-pa", "p_main: wrong unit"),
        ("stuck-32768", "T_H4: error code"),
        ("over-range", "T_main: error code"),
    ],
)
def test_a_wild_tag_is_named_and_moves_nothing_else(sound, file, label):
    result = steamfit.diagnose("worn-cycle", CASES / f"{file}.csv")
    without = steamfit.diagnose("worn-cycle", sound.drop(columns=label.partition(":")[0]))
    assert result.findings.index.tolist() == [label] and abs(result.heat_rate_change) < 1
    assert result.heat_rate_change == pytest.approx(without.heat_rate_change, abs=1e-3)
    pd.testing.assert_frame_equal(result.values, without.values, rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "labels"),
    [
        (lambda rows: {"T_H4": rows["T_H6"], "T_H6": rows["T_H4"]}, {"T_H4: swapped", "T_H6: swapped"}),
        (lambda rows: {"T_feed": 1.8 * rows["T_feed"] + 32}, {"T_feed: wrong unit"}),
        (lambda rows: {"p_deaerator": 5 + np.resize([0.002, -0.001, 0, 0.001], 9)}, {"p_deaerator: stuck"}),
        (lambda rows: {"p_main": 1.15 * rows["p_main"]}, {"p_main: gain"}),
        (lambda rows: {"T_H6": rows["T_feed"]}, {"T_H6: copy"}),
    ],
)
def test_a_bad_sensor_is_named_by_how_it_fails(sound, change, labels):
    result = steamfit.diagnose("worn-cycle", sound.assign(**change(sound)))
    assert set(likely(result)) == labels and abs(result.heat_rate_change) < 3


def test_identify_is_not_moved_by_an_error_code():
    rows = pd.read_csv(CASES / "sound.csv", index_col=0)
    coded, without = (steamfit.identify(CASES / "small.yaml", rows.assign(p_hrh=code)) for code in (-32768, np.nan))
    assert coded.bad_sensors["fault"].to_dict() == {"p_hrh": "error code"}
    assert coded.parameters["value"].tolist() == pytest.approx(without.parameters["value"].tolist(), rel=1e-4)


def test_neither_the_order_of_the_rows_nor_rounding_changes_the_answer():
    rows = pd.read_csv(steamfit.load("worn-cycle").own_data, index_col=0)["2025-05-01":"2025-05-08"]
    rows = rows.set_axis([f"row {k}" for k in range(len(rows))])  # the leak begins among them
    one, other = (
        steamfit.diagnose("worn-cycle", own) for own in (rows, rows.sample(frac=1, random_state=0) * (1 + 1e-9))
    )
    columns = ["probability", "size", "heat_rate"]
    pd.testing.assert_frame_equal(one.findings[columns], other.findings[columns], rtol=1e-3, atol=1e-4)
    assert one.heat_rate_change == pytest.approx(other.heat_rate_change, rel=1e-3)


def test_equipment_that_is_switched_with_load_as_ever_costs_nothing():
    content, random = steamfit.load("reference-cycle").document.content, np.random.default_rng(0)
    status = {"sensors": content["sensors"] | {"H7_on": {"measures": "H7.in_service", "exact": True}}}
    plant = steamfit.load(content | status | {"status": {"H7": "H7_on"}})
    instruments = Instruments.drawn(plant, "fixed", random)

    def readings(loads):
        rows = [
            row | {"H7.in_service": float(x > 0.76)}
            for row, x in zip(inputs_at(plant, loads, random), loads, strict=True)
        ]
        return instruments.read(plant, states(plant, rows))

    fit = steamfit.identify(plant, readings(np.linspace(0.6, 1, 12)), stages=(2, 3))
    result = steamfit.diagnose(plant, readings(np.linspace(0.62, 0.98, 10)), fit=fit)
    assert not likely(result) and result.breakdown.set_index("name").at["H7.in_service", "heat_rate"] == 0


@pytest.fixture(scope="module")
def winter():
    """A plain plant file, on four winter weeks of a simulated plant that obeys other laws."""
    return steamfit.load(truths.PLANT_FILES["plain"], truths.baseline_fit("plain", "winter", seed=0))


@pytest.mark.parametrize("case", ["july", "july_condenser"])
def test_a_winter_baseline_says_what_it_cannot_judge_in_july(winter, case):
    result = steamfit.diagnose(winter, truths.noisy_rows("plain", case, seed=0))
    assert (result.findings["probability"] < 0.9).all() and "condenser" in result.to_json()["unjudged"]
    assert "cannot be judged" in said(result) and "good" not in {statement.level for statement in result.verdict()}
    assert abs(result.heat_rate_change - truths.case_rows("plain", case)["cost"].mean()) < result.heat_rate_change_sigma


@pytest.mark.parametrize(
    ("case", "label"), [("july_HP", "HP1, HP2: efficiency"), ("february_packing", "HP1 to IP1: packing leak")]
)
def test_what_the_weather_does_not_touch_is_named_in_any_season(winter, case, label):
    finding = steamfit.diagnose(winter, truths.noisy_rows("plain", case, seed=0)).findings.loc[label]
    assert finding["probability"] > 0.5
    assert finding["heat_rate"] == pytest.approx(truths.case_rows("plain", case)["cost"].mean(), rel=0.3)


def diagnosed_week(truth, baseline, case, seed):
    plant = steamfit.load(truths.PLANT_FILES[truth], truths.baseline_fit(truth, baseline, seed))
    return steamfit.diagnose(plant, truths.noisy_rows(truth, case, seed, baseline))


def test_a_fault_that_grows_with_load_is_one_fault_and_not_two():
    result = diagnosed_week("second", "winter", "august_bleed_valve", seed=0)
    assert likely(result) == ["E6: extraction line loss"]


def test_heavy_fouling_is_solved_in_full_before_it_loses_to_a_bypass():
    result = diagnosed_week("third", "year", "july_HV7", seed=0)
    assert likely(result) == ["HV7: fouling"]


def test_a_heater_whose_fouling_cannot_be_weighed_gets_no_sure_cause():
    result = diagnosed_week("second", "year", "february_E6", seed=2)
    assert 0.4 < result.findings["probability"].max() <= 0.5 and "E6.UA could not be weighed" in said(result)


def test_a_fault_that_is_in_no_list_is_unexplained(winter):
    plant = truths.plant_file("plain") | {"diagnose": {"drop": ["HP*: efficiency"]}}
    fit = truths.baseline_fit("plain", "winter", seed=0)
    result = steamfit.diagnose(plant, truths.noisy_rows("plain", "february_HP", seed=0), fit=fit)
    assert (result.findings["probability"] < 0.5).all() and "Unexplained" in said(result)


def test_a_reconciled_row_holds_the_fitted_coefficients_and_covers_the_true_heat_rate(winter):
    result = steamfit.reconcile(winter, truths.noisy_rows("plain", "year", seed=0)[::60])
    assert (result.quantity("condenser.UA")["value"] == winter.value("condenser.UA", winter.start)).all()
    errors = result.values["heat_rate"].to_numpy() - truths.case_rows("plain", "year")["true_heat_rate"][::60]
    assert (errors.abs() < 1.96 * result.sigmas["heat_rate"].to_numpy()).mean() >= 0.85


def test_a_spray_that_answers_to_a_heaters_outage_hides_no_cost():
    twin = Twin("kharanor", seed=2)
    outage = next(fault for fault in twin.possible if (*fault.names, fault.fault) == ("HPH6", "out of service"))
    readings, _, _, change = twin.run({outage: 1})
    result = steamfit.diagnose(twin.plant, readings)
    assert result.findings["names"].iloc[0] == "HPH6" and result.heat_rate_change == pytest.approx(change, rel=0.1)
