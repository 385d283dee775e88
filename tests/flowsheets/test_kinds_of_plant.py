"""Whole plants of each kind, against their published figures, over their load range and with equipment out."""

from copy import deepcopy

import pytest
from pytest import approx

import steamfit
from tests.flowsheets.sketch import CASES, Solved, block, steam


@pytest.mark.parametrize(
    ("source", "figures", "temperatures"),
    [
        (CASES / "ideal.yaml", {"net_efficiency": 37.1}, {}),
        (CASES / "textbook.yaml", {"net_efficiency": 36.91}, {}),
        (CASES / "supercritical.yaml", {"gross_power": 594.663}, {}),
        (CASES / "pwr.yaml", {"gross_power": 570, "MSR.Q": 73.224, "MSR.steam.m": 43.317}, {}),
        (CASES / "hrsg.yaml", {}, {"evaporator.gas_outlet.T": 259.25, "stack.T": 156.89}),
        (
            "nuclear",
            {
                "gross_power": 570,
                "thermal_power": 2820,
                "reheater.Q": 73.224,
                "reheater.drain.m": 43.317,
                "HP1.extraction.m": 342.451,
            },
            {"outfall.T": 25},
        ),
        ("heat-recovery", {"steam_flow": 14}, {"evaporator.gas_outlet.T": 259.25, "stack.T": 156.89}),
        # The book's balance of its second turbine, in Btu/h over 3413 Btu/kWh
        ("steam-system", {"G2.power": (244 * 1359.8 - 143.377 * 1267.8 - 100.623 * 1251.4) / 3413}, {}),
    ],
    ids=lambda item: getattr(item, "stem", item) if not isinstance(item, dict) else "",
)
def test_the_published_figures_are_met(source, figures, temperatures):
    v = Solved(source)
    assert {name: v[name] for name in figures} == approx(figures, rel=1e-3)
    assert {name: v[name] for name in temperatures} == approx(temperatures, abs=0.2)


def test_the_steam_system_matches_a_balance_by_hand():
    v, psi, btu, klb = Solved("steam-system"), 0.06894757, 2.326, 0.45359237 / 3.6
    live, middle = steam(635 * psi + 1.01325, (720 - 32) / 1.8).h, 1267.8 * btu
    grid = steam(85 * psi + 1.01325, h=middle)
    low_section = 30 * klb * 0.72 * (middle - steam(0.1, s=grid.s).h)
    assert v["G1.power"] == approx(((271.536 - 143.377 + 30) * klb * (live - middle) + low_section) / 1e3, rel=1e-4)
    assert v["steam_flow"] == approx(271.536 + 100.623 + 30, rel=1e-5)


EXAMPLES = {
    "nuclear": (["steam_flow"], ["FP1", "FP2", "reheater", "LP_heater", "HP_heater"]),
    "heat-recovery": (["exhaust_flow"], ["burner"]),
    "steam-system": (
        ["MP_demand", "LP_demand"],
        ["B1", "B2", "B3", "T1a", "T1b", "T2a", "T2b", "T1a.extraction", "T2a.extraction", "HP_letdown", "MP_letdown"],
    ),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_solves_from_cold_at_any_load_with_any_redundant_equipment_out(name):
    loaded, (loads, redundant) = steamfit.load(name), EXAMPLES[name]
    assert not loaded.file.equations
    for out in [None, *redundant]:
        for share in (0.3, 1.05):
            changes = {load: share * loaded.value(load, loaded.start) for load in loads}
            v = Solved(loaded, changes | ({f"{out}.in_service": 0} if out else {}))
            assert not v.row["implausible"], (out, share)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_fitted_to_its_simulated_readings(name):
    fit = steamfit.identify(name)
    states = steamfit.reconcile(name, fit=fit)
    rows = states.rows
    assert (rows["status"] == "ok").all() and rows["passed"].mean() > 0.8 and not rows["removed"].any()
    if name == "steam-system":  # whose loads and line-ups swing widely, as they did in the baseline
        parts = steamfit.diagnose(name, fit=fit).breakdown["heat_rate"]
        assert parts.iloc[0] == approx(parts.iloc[-1], rel=0.002)
        is_off = states.quantity("B2.outlet.m")["value"] < 1e-3
        assert is_off.any() and states.quantity("B2.outlet.T")["value"].isna().equals(is_off)
        running = states.quantity("B2.outlet.T")["value"].mean()
        assert states.plant.fit.baseline.usual["B2.outlet.T"][0] == approx(running + 273.15, abs=1)


def test_a_textbook_cycle_answers_what_if():
    efficiencies = steamfit.simulate(CASES / "textbook.yaml", sweep={"net_power": [30, 105]}).values["net_efficiency"]
    assert efficiencies.tolist() == approx([36.91, 36.91], abs=0.01)
    assert Solved(CASES / "textbook.yaml", {"boiler.outlet.p": 120})["net_efficiency"] > 38


def test_heaters_hold_their_ttd_and_dca_down_to_low_load():
    content = deepcopy(steamfit.load("reference-cycle").document.content)
    heaters = [f"H{k}" for k in range(1, 8)]
    content["equipment"] |= {name: block("heater", pressure_ratio=0.99, ttd="3 K", dca="5.6 K") for name in heaters}
    content["equipment"]["H7"]["ttd"] = "-1.7 K"
    content["design"] = {name: value for name, value in content["design"].items() if "ttd" not in name}
    loaded = steamfit.load(content | {"identify": {}})
    v = Solved(loaded, {"steam_flow": 0.3 * 179.5})
    assert [v[f"{name}.T_sat"] - v[f"{name}.outlet.T"] for name in heaters] == approx([3] * 6 + [-1.7])
    assert [v[f"{name}.drain.T"] - v[f"{name}.inlet.T"] for name in heaters] == approx([5.6] * 7)
    assert Solved(loaded, {"H6.in_service": 0})["H6.steam.m"] == approx(0, abs=1e-6)


def test_three_real_turbines_are_reconciled_on_days_that_the_fit_has_not_seen(shared):
    from benchmarks.cogeneration import study

    result, errors = study(shared / "cogeneration")
    assert len(result.rows) > 40 and (result.rows["status"] == "ok").all() and result.rows["passed"].mean() > 0.95
    assert (errors["model"] < [0.12, 0.29, 0.038]).all()


@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_a_plant_far_from_the_usual_size_is_sized_alike(size):
    usual = steamfit.load("reference-cycle")
    content = usual.document.content
    scaled = content | {"inputs": content["inputs"] | {"steam_flow": 179.5 * size, "river.m": 7358.7 * size}}
    names = "heat_rate", "condenser.p", "H7.ttd"
    assert Solved(scaled, {"steam_flow": 100 * size})[names] == approx(
        Solved(usual, {"steam_flow": 100})[names], rel=1e-5
    )
