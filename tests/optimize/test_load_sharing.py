"""Sharing load at least cost. With quadratic costs, the marginal costs of all that run are equal."""

import pytest
from iapws import IAPWS97
from pytest import approx

import steamfit

# Fuel heat is a Q + b Q**2, in MW.
A, B, PRICES = (1.05, 1.1, 1.02), (0.002, 0.001, 0.004), (30, 28, 33)
GAIN = (IAPWS97(P=4, T=673.15).h - IAPWS97(P=4, T=378.15).h) / 1e3  # MW for each kg/s


@pytest.fixture(scope="module")
def boilers():
    equipment = {"water": {"type": "source", "T": 105}, "feed": "header", "main": "header", "users": "sink"}
    equipment |= {f"B{k}": {"type": "boiler", "efficiency": f"1 / ({A[k]} + {B[k]} * B{k}.Q)"} for k in range(3)}
    return steamfit.load(
        {
            "equipment": equipment,
            "connections": ["water -> feed", "main -> users", *(f"feed -> B{k} -> main" for k in range(3))],
            "inputs": {"main.p": 40, "users.m": 60, "B1.outlet.m": 20, "B2.outlet.m": 20}
            | {f"B{k}.outlet.T": 400 for k in range(3)},
            "prices": {f"B{k}": PRICES[k] for k in range(3)},
            "optimize": {"levers": {f"B{k}.outlet.m": [2, 70] for k in range(3)}},
        }
    )


def closed_form(running):
    slopes = {k: 2 * PRICES[k] * B[k] for k in running}
    marginal = (60 * GAIN + sum(PRICES[k] * A[k] / slopes[k] for k in running)) / sum(
        1 / slope for slope in slopes.values()
    )
    return [(marginal - PRICES[k] * A[k]) / slopes[k] if k in running else 0 for k in range(3)], marginal


@pytest.mark.parametrize("out", [None, 0, 1])
def test_boilers_share_the_load_at_equal_marginal_cost(boilers, out):
    result = steamfit.optimize(boilers, {} if out is None else {f"B{out}.in_service": 0})
    heats, marginal = closed_form([k for k in range(3) if k != out])
    assert result.values[["B0.Q", "B1.Q", "B2.Q"]].iloc[0].tolist() == approx(heats, abs=1e-4)
    assert result.values["operating_cost"].item() == approx(
        sum(PRICES[k] * (A[k] * q + B[k] * q**2) for k, q in enumerate(heats))
    )
    assert result.to_json()["rows"][0]["marginal"]["users.m"]["marginal"] == approx(marginal * GAIN, rel=1e-6)
    assert steamfit.simulate(boilers, result.settings()).values["operating_cost"].item() == approx(
        result.cases["best"].item()
    )


def test_a_fuel_without_a_price_is_refused(boilers):
    with pytest.raises(steamfit.InputError, match="the fuel of B1, B2 has no price"):
        steamfit.load(boilers.document.content | {"prices": {"B0": 30}})


def test_the_price_of_power_decides_whether_to_condense():
    best = steamfit.optimize("steam-system", baseline="design", sweep={"price.power": [40, 400]})
    assert best.values["condensing_flow"].tolist() == approx([8, 55], rel=1e-4)
    assert (best.values["T1a.extraction.m"] < 160.001 * 0.45359237 / 3.6).all()  # its control's range
    more = steamfit.optimize("steam-system", {"price.power": 40, "MP_demand": 272.036}, baseline="design")
    slope = (more.cases["best"].item() - best.cases["best"].iloc[0]) / 0.5
    assert best.marginal().loc["MP_demand", "marginal"] == approx(slope, rel=2e-3)


def test_the_present_of_a_row_is_how_it_was_run_with_what_was_out():
    """In this row the second boiler is cold, and the first is below its most though the third runs."""
    row = steamfit.reconcile("steam-system").values.loc["simulated 4"]
    table = steamfit.optimize("steam-system", baseline="simulated 4").comparison()
    assert table.loc["operating_cost", "present"] == approx(row["operating_cost"], rel=2e-3)
    assert table.loc["B3.outlet.m", "present"] == approx(row["B3.outlet.m"], rel=0.02)
    assert table.loc["B2.outlet.m", "best"] == 0 and table.loc["operating_cost", "best"] < row["operating_cost"]
