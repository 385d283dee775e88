"""The plant with its possible leaks: that every flowsheet has one, and what happens when they open."""

import numpy as np
import pytest

import steamfit
from steamfit.flowsheets import building
from steamfit.flowsheets.faults import REHEATER_LOSS
from steamfit.flowsheets.simulation import with_parameters
from steamfit.loading.faults import fault_model
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Problem

BACK_PRESSURE = {
    "equipment": {"boiler": "heat_input", "T": "turbine", "process": "cooler", "pump": "pump"},
    "connections": ["boiler -> T -> process -> pump -> boiler"],
    "inputs": {"boiler.outlet.m": 20, "boiler.outlet.T": 480, "T.outlet.p": 5, "process.outlet.T": 120},
    "design": {"boiler.outlet.p": 60},
}
# The names say nothing of what the equipment is.
REHEAT = {
    "equipment": {
        **dict.fromkeys("ad", "heat_input"),
        **dict.fromkeys("bcef", "turbine"),
        **dict.fromkeys("hj", "pump"),
        "g": "condenser",
        "i": "deaerator",
        "k": "heater",
    },
    "connections": [
        "a -> b -> c -> d -> e -> f -> g -> h -> i -> j -> k -> a",
        "b.extraction -> k.steam",
        "e.extraction -> i.steam",
        "k.drain -> i.cascade",
    ],
    "inputs": {"a.outlet.m": 100, "a.outlet.T": 540, "d.outlet.T": 540, "g.p": 0.06},
    "design": {"b.inlet.p": 130, "b.outlet.p": 45, "c.outlet.p": 25, "e.outlet.p": 6, "k.ttd": 3},
}
TOO_FEW_INPUTS = {
    "equipment": {"cold": "source", "steam": "source", "H": "heater", "warm": "sink", "drain": "sink"},
    "connections": ["cold -> H -> warm", "steam -> H.steam", "H.drain -> drain"],
    "inputs": {"cold.p": 50, "cold.T": 100, "steam.p": 10, "steam.T": 250, "H.ttd": 3},
}


def with_reheater(**settings):
    return REHEAT | {"equipment": REHEAT["equipment"] | {"d": {"type": "heat_input", **settings}}}


def solved(leaky, changes):
    """Gives each quantity in its own unit, at the plant's inputs and with these coefficients."""
    start, free = leaky.start.copy(), leaky.free.copy()
    start[leaky.indices(changes)], free[leaky.indices(leaky.inputs)] = list(changes.values()), False
    values = solve(Problem(leaky.model, start, free, redundant_rows=leaky.redundant_rows), warm=True).values[0]
    assert np.abs(leaky.model.scaled(values)[0]).max() < 1e-6  # the redundant rows too
    return lambda name: leaky.value(name, values)


def opened(source, label, amount=1):
    model = fault_model(steamfit.load(source))
    ((share, typical),) = next(h.steps for h in model.hypotheses if h.label == label)
    return solved(model.leaky, {share: amount * typical})


@pytest.mark.parametrize(
    "source", [BACK_PRESSURE, REHEAT, TOO_FEW_INPUTS, "coal-unit", "cogeneration", "nuclear", "steam-system"]
)
def test_shut_leaks_leave_the_plant_as_it_is(source):
    plant = steamfit.load(source)
    model = fault_model(plant)
    leaky, (directions, effects) = model.leaky, model.tangent.at(model.leaky.start)
    assert not model.notes and any(h.kind == "leak" for h in model.hypotheses)
    assert (leaky.inputs, leaky.square, leaky.solved) == (plant.inputs, plant.square, plant.solved)
    assert np.abs(leaky.model.scaled(leaky.start)[0]).max() < 1e-6
    assert np.isfinite(directions).all() and np.isfinite(effects).all()
    assert directions.shape[1] == plant.tangent.at(plant.start)[0].shape[1]


def test_the_design_is_taken_over_once_whatever_the_fit(monkeypatch, tmp_path):
    monkeypatch.setenv("STEAMFIT_CACHE", str(tmp_path))
    plant = steamfit.load(REHEAT)
    monkeypatch.delattr(building, "run_design")
    worn = fault_model(with_parameters(plant, {"b.efficiency": 0.7})).leaky
    monkeypatch.delattr(building, "take_design")
    sound = fault_model(plant).leaky
    assert (worn.value("b.efficiency", worn.start), sound.value("b.efficiency", sound.start)) == (0.7, 0.85)
    assert sound.value("b.cone", sound.start) == plant.value("b.cone", plant.start)
    assert (worn.model.typical == sound.model.typical).all()


@pytest.mark.parametrize("amount", [1, -0.5])
def test_a_loop_with_no_condenser_makes_up_what_it_loses(amount):
    value = opened(BACK_PRESSURE, "boiler: steam lost", amount)
    assert value("T.inlet.m") == pytest.approx(20 * (1 - 0.01 * amount))
    assert value("process.outlet.m") == pytest.approx(value("T.inlet.m"))
    assert value("pump.inlet.m") == pytest.approx(20)


@pytest.mark.parametrize("amount", [1, -0.5])
def test_a_packing_leak_passes_the_turbine_and_the_reheater(amount):
    value, leak = opened(REHEAT, "b to e: packing leak", amount), 2 * amount
    assert value("b.inlet.m") == pytest.approx(100 - leak)
    assert value("e.inlet.m") == pytest.approx(value("d.outlet.m") + leak)
    mixed = (value("d.outlet.m") * value("d.outlet.h") + leak * value("a.outlet.h")) / value("e.inlet.m")
    assert value("e.inlet.h") == pytest.approx(mixed)


@pytest.mark.parametrize("amount", [1, -0.5])
def test_a_pump_recirculates_to_its_vessel_or_else_to_its_suction(amount):
    share = 0.1 * amount
    value = opened(REHEAT, "j to i: recirculation", amount)
    assert (value("i.outlet.m"), value("k.inlet.m")) == pytest.approx((100 / (1 - share), 100))
    value = opened(BACK_PRESSURE, "pump: recirculation", amount)
    assert (value("pump.inlet.m"), value("process.outlet.m")) == pytest.approx((20 / (1 - share), 20))


@pytest.mark.parametrize("settings", [{}, {"pressure_ratio": 0.9}, {"pressure_drop": 2}])
def test_a_reheater_can_lose_pressure_however_its_loss_is_stated(settings):
    plant = steamfit.load(with_reheater(**settings))
    assert [owner for owner, faults in plant.faults.items() if REHEATER_LOSS in faults] == ["d"]
    assert ("d.pressure_ratio" in plant.parameters) == ("pressure_ratio" in settings)
    leaky = fault_model(plant).leaky
    assert leaky.value("d.pressure_ratio", leaky.start) == settings.get("pressure_ratio", 1)
    value = solved(leaky, {"d.pressure_ratio": 0.87})
    drop = 2 * value("d.relative_flow") ** 2 if "pressure_drop" in settings else 0
    assert value("d.outlet.p") == pytest.approx(0.87 * value("d.inlet.p") - drop)


def test_extraction_lines_and_condensate_have_faults_where_the_file_states_no_loss():
    plant = steamfit.load(REHEAT)
    model = fault_model(plant)
    steps = dict(step for h in model.hypotheses if h.fault == "extraction line loss" for step in h.steps)
    assert steps == {"i.steam_pressure_ratio": -0.08, "k.steam_pressure_ratio": -0.08}
    subcooling = next(fault.amount for fault in plant.faults["g"] if fault.fault == "subcooling")
    value = solved(model.leaky, {name: 1 + step for name, step in steps.items()} | {"g.subcooling": subcooling})
    assert (value("k.p"), value("i.p")) == pytest.approx((0.92 * value("b.outlet.p"), 0.92 * value("e.outlet.p")))
    assert value("g.T_sat") - value("g.outlet.T") == pytest.approx(2, abs=0.02)
