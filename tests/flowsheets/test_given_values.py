"""What a user wrote is used, or the run says why it cannot be."""

from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import steamfit
from steamfit.modelling import Equipment, passage

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("impossible-spray", "meets its lower limit of 0 kg/s"),
        ("very-hot", "h meets its upper limit of 4160 kJ/kg"),
        ("out-of-bounds", "x meets its upper limit of 10"),
        ("uphill-valve", "V.pressure_drop meets its lower limit of 0 bar"),
    ],
)
def test_inputs_that_cannot_hold_are_refused_and_the_limit_is_named(name, cause):
    with pytest.raises(steamfit.SolveError, match=cause):
        steamfit.simulate(CASES / f"{name}.yaml")
    check = steamfit.check(CASES / f"{name}.yaml")
    assert not check.ok and cause in check.verdict()[0].text
    assert not any("valid plant" in statement.text for statement in check.verdict())


@pytest.mark.parametrize(
    ("name", "changes", "kept"),
    [
        ("uphill-valve", {"b.p": 8}, {"a.T": 400, "a.p": 10}),
        ("impossible-spray", {"out.T": 450}, {"steam.T": 480, "water.T": 150}),
        ("out-of-bounds", {"z": 8}, {"x": 4}),
    ],
)
def test_the_other_inputs_stand_when_the_impossible_one_is_changed(name, changes, kept):
    values = steamfit.simulate(CASES / f"{name}.yaml", changes).values.iloc[0]
    assert values[list(kept)].to_dict() == pytest.approx(kept)


def test_an_input_stands_in_a_plant_that_needs_more():
    plant = {"variables": {"x": {}, "y": {}, "z": {"equals": "2 * x"}, "w": {"equals": "x + y"}}, "inputs": {"z": 50}}
    assert steamfit.simulate(plant, {"y": 1}).values["w"].item() == pytest.approx(26)


def heating(gain):
    class Heating(Equipment):
        def equations(self):
            inlet, outlet = self.inlet_port(), self.outlet_port()
            passage(self, inlet, outlet)
            self.equation("heating", outlet.h == inlet.h + gain(self, inlet))

    plant = {
        "equipment": {"a": {"type": "source", "p": 10, "h": 100}, "X": "heating", "b": "sink"},
        "connections": ["a -> X -> b"],
        "inputs": {"a.m": 1},
        "sensors": {"F": {"measures": "a.m", "sigma": 0.1}, "h": {"measures": "b.h", "sigma": 1}},
    }
    return steamfit.load(plant, blocks={"heating": Heating})


def fixed_var(block, _):
    block.gain = pyo.Var()
    block.gain.fix(50e3)
    return block.gain


def mutable_param(block, _):
    block.gain = pyo.Param(initialize=50e3, mutable=True)
    return block.gain


def fixed_variable(block, _):
    block.variable("gain").fix(50e3)
    return block.gain


@pytest.mark.parametrize("gain", [fixed_var, mutable_param, fixed_variable])
def test_what_a_block_fixes_is_a_coefficient(gain):
    plant = heating(gain)
    assert steamfit.simulate(plant).values["b.h"].item() == pytest.approx(150)
    assert steamfit.simulate(plant, {"X.gain": 70e3}).values["b.h"].item() == pytest.approx(170)
    reconciled = steamfit.reconcile(plant, pd.DataFrame({"F": [1.0], "h": [151.0]}))
    assert reconciled.values["b.h"].item() == pytest.approx(150)


def test_a_misspelt_ledger_is_refused():
    def misspelt(block, inlet):
        block.account("auxilary_power", inlet.m)

    with pytest.raises(steamfit.InputError, match="X.*Did you mean 'auxiliary_power'"):
        heating(misspelt)
