"""Identification on simulated readings of the reference cycle, whose true coefficients are known."""

import numpy as np
import pytest

import steamfit

LOADS = [0.55, 0.7, 0.85, 1.0]
TRUE = {"HP1.efficiency": 0.81, "HP2.efficiency": 0.86, "IP4.efficiency": 0.87, "condenser.UA": 31_000, "H7.UA": 1300}


@pytest.fixture(scope="module")
def cycle():
    return steamfit.load("reference-cycle")


def test_gross_errors_are_found_and_intervals_cover(cycle, twin):
    redundant = (
        steamfit.identify(cycle, twin(cycle, LOADS, 0)[0], stages=[2]).sensors["redundancy"].unstack().min() > 0.3
    )
    planted, found, sound, wronged, covered = 0, 0, 0, 0, []
    for seed in range(12):
        data, _ = twin(cycle, LOADS, seed, lambda load: TRUE)
        random, wrong = np.random.default_rng(100 + seed), np.zeros(data.shape, bool)
        for line in wrong:
            line[random.choice(np.flatnonzero(redundant[data.columns]), random.integers(1, 4), replace=False)] = True
        errors = random.choice([-1, 1], data.shape) * random.uniform(8, 14, data.shape) * data.attrs["sigmas"]
        result = steamfit.identify(cycle, data + wrong * errors)
        removed = (result.sensors["state"] == "removed").to_numpy().reshape(data.shape)
        planted, found = planted + wrong.sum(), found + (wrong & removed).sum()
        sound, wronged = sound + (~wrong).sum(), wronged + (~wrong & removed).sum()
        covered += [
            abs(line["value"] - TRUE.get(name, line["start"])) < 1.96 * line["sigma"]
            for name, line in result.parameters.iterrows()
        ]
    print(f"found {found}/{planted}, wrongly removed {wronged}/{sound}, covered {np.mean(covered):.3f}")
    assert found >= 0.9 * planted
    assert wronged < 0.01 * sound
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(
    ("defect", "kind", "name"),
    [
        (lambda load: {"H2.UA": 500}, "free", "H2.UA"),
        (lambda load: {"reheater.pressure_ratio": 0.85}, "free", "reheater.pressure_ratio"),
        (lambda load: {"HP1.efficiency": 0.84 - 0.25 * (1 - load)}, "load-dependent", "HP1.efficiency"),
    ],
)
def test_a_planted_defect_is_pointed_out(cycle, twin, defect, kind, name):
    best = steamfit.identify(cycle, twin(cycle, LOADS, 3, defect)[0]).advice.iloc[0]
    assert (best["kind"], best["name"]) == (kind, name) or f"{name} ({kind})" in best["or"]


def test_sound_data_gets_no_advice(cycle, twin):
    result = steamfit.identify(cycle, twin(cycle, LOADS, 4)[0])
    assert result.advice.empty and result.exclusions.empty and result.model_error == 0


@pytest.mark.parametrize("bias", [2.5, 12])
def test_a_biased_sensor_is_told_from_a_bad_reading(cycle, twin, bias):
    data, _ = twin(cycle, LOADS * 2, 5)
    data["T_deaerator"] += bias * 0.5
    data.loc[2, "F_main"] *= 1.15
    result = steamfit.identify(cycle, data)
    assert result.biases.index.tolist() == ["T_deaerator"]
    assert result.biases["bias"].item() == pytest.approx(bias * 0.5, abs=0.5)
    assert "F_main" in result.exclusions.index.get_level_values("tag")
