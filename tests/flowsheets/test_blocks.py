"""Each block against a closed form or an outside number. Steam comes from the package iapws."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pyomo.environ import value
from pytest import approx
from scipy.integrate import quad

import steamfit
from steamfit.flowsheets.equipment import zones
from steamfit.flowsheets.equipment.piping import vapour_pressure
from steamfit.flowsheets.plantfile.document import read_document
from tests.flowsheets.sketch import CASES, Solved, block, plant, steam


def through(kind, inlet, *ports, outlet=None, **sections):
    """A source, the block X, and a sink on its outlet and on each further port."""
    equipment = {"a": block("source", **inlet), "X": kind, "b": block("sink", **(outlet or {}))}
    return plant(equipment | dict.fromkeys(ports, "sink"), "a -> X -> b", *(f"X.{p} -> {p}" for p in ports), **sections)


def isentropic_drop(inlet, bar):
    return inlet.h - steam(bar, s=inlet.s).h


def test_a_steam_valve_follows_iec_60534_and_chokes():
    valve = through(block("valve", flow_area=1e-3), {"p": 100, "T": 500}, inputs={"b.p": 80, "X.opening": 0.5})
    for bar, ratio in ((80, 0.2), (35, 0.65), (5, 0.65)):
        flux = (1 - ratio / (3 * 0.65)) * np.sqrt(2 * ratio * 100e5 * steam(100, 500).rho)
        assert Solved(valve, {"b.p": bar})["a.m"] == approx(0.5e-3 * flux, rel=1e-6)
    assert Solved(CASES / "valve-choke.yaml", {"lp.p": 5})["hp.m"] == approx(10, rel=0.012)


def test_a_water_valve_follows_bernoulli_until_the_water_flashes():
    valve = through(block("valve", flow_area=1e-3), {"p": 20, "T": 150}, inputs={"b.p": 18, "X.opening": 1})
    density, vapour = steam(20, 150).rho, PropsSI("P", "T", 423.15, "Q", 0, "Water")
    assert value(vapour_pressure(423.15)) == approx(vapour, rel=1e-4)
    assert Solved(valve)["a.m"] == approx(1e-3 * np.sqrt(2 * 2e5 * density), rel=1e-6)
    most = 0.9**2 * (20e5 - (0.96 - 0.28 * np.sqrt(vapour / 22.064e6)) * vapour)
    assert Solved(valve, {"b.p": 1})["a.m"] == approx(1e-3 * np.sqrt(2 * most * density), rel=1e-4)


def test_a_pipe_loses_pressure_to_friction_and_height():
    pipe = through(block("pipe", pressure_drop=2, height=10, enthalpy_loss=5), {"p": 10, "T": 20}, inputs={"a.m": 10})
    half = Solved(pipe, {"a.m": 5})
    assert half["b.p"] == approx(10 - 2 / 4 - steam(10, 20).rho * 9.80665 * 10 / 1e5)
    assert half["a.h"] - half["b.h"] == approx(5 + 0.0980665)


def test_a_line_that_is_shut_in_the_design_run_asks_for_its_rated_flow():
    line = steamfit.load(CASES / "zero-design-flow.yaml")
    assert Solved(line)["spare.p"] == approx(40)
    with pytest.raises(steamfit.InputError, match="line carries nothing in the design run.*rated_flow"):
        steamfit.simulate(line, {"spare.m": 5})
    assert Solved(line, {"spare.m": 5, "line.rated_flow": 10})["spare.p"] == approx(39.75)


def test_a_header_mixes_all_that_enters_at_one_pressure():
    equipment = {"hot": block("source", T=400, m=3), "cool": block("source", T=200, m=1), "H": block("header", p=10)}
    v = Solved(plant(equipment | {"x": block("sink", m=1.5), "y": "sink"}, "hot -> H -> x", "cool -> H -> y"))
    assert v["hot.p", "cool.p", "y.p", "y.m"] == approx([10, 10, 10, 2.5])
    assert v["x.h", "y.h"] == approx([(3 * steam(10, 400).h + steam(10, 200).h) / 4] * 2)


def test_a_pumps_efficiency_follows_flow_over_speed():
    pump = block("pump", efficiency=0.8, efficiency_droop=1, shutoff_ratio=1.25)
    pump = through(pump, {"p": 1, "T": 20}, inputs={"a.m": 100, "X.pressure_rise": 8})
    for flow, rise, speed in ((50, 2, 0.5), (50, 9.5, 1)):
        v = Solved(pump, {"a.m": flow, "X.pressure_rise": rise})
        efficiency = 0.8 * (1 - (flow / 100 / speed - 1) ** 2)
        assert v["X.speed", "X.power"] == approx([speed, flow * rise / steam(1, 20).rho / 10 / efficiency], rel=1e-3)


def test_a_turbine_follows_stodolas_cone_down_to_no_flow():
    turbine = through("turbine", {"T": 500}, outlet={"p": 10}, inputs={"a.m": 50}, design={"a.p": 100})

    def capacity(bar):
        return np.sqrt((bar**2 - 10**2) / (bar * steam(bar, 500).v))

    assert capacity(Solved(turbine, {"a.m": 20})["a.p"]) / capacity(100) == approx(0.4, rel=1e-6)
    assert Solved(turbine, {"a.m": 0})["a.p", "X.power"] == approx([10, 0], abs=1e-4)


def test_wetness_costs_efficiency_by_baumanns_rule():
    v = Solved(
        through(block("turbine", efficiency=0.9, wetness_loss=1), {"p": 50, "h": 2750, "m": 1}, outlet={"p": 10})
    )
    inlet = steam(50, h=2750)
    wetness = 1 - (inlet.x + steam(10, h=v["b.h"]).x) / 2
    assert 2750 - v["b.h"] == approx(0.9 * (1 - wetness) * isentropic_drop(inlet, 10), rel=2e-4)


def test_glands_leak_at_both_ends():
    ends = {"p": 100, "T": 500, "m": 100}
    v = Solved(
        through(
            block("turbine", leak_share=0.02, exhaust_leak_area=1e-4), ends, "leak", "exhaust_leak", outlet={"p": 30}
        )
    )
    drop = 0.85 * isentropic_drop(steam(100, 500), 30)
    exhaust = steam(30, h=steam(100, 500).h - drop)
    assert v["leak.m", "leak.h", "X.power"] == approx([2, steam(100, 500).h, 0.098 * drop], rel=1e-5)
    assert v["exhaust_leak.m", "exhaust_leak.h"] == approx([1e-4 * np.sqrt(30e5 / exhaust.v), exhaust.h], rel=1e-5)


def test_a_governing_stage_matches_its_valves_and_nozzles_drawn_one_by_one():
    """The case file has three valves, which take a half and two quarters of the flow."""
    equipment = {
        "steam": block("source", p=167, T=538),
        "out": block("sink", p=1),
        "generator": "generator",
    }
    equipment |= {
        "GS": block("governing_stage", efficiency=0.75, valves=3, first_share=0.5),
        "HP": block("turbine", efficiency=0.88),
    }
    lumped = plant(
        equipment, "steam -> GS -> HP -> out", inputs={"steam.m": 250}, design={"HP.inlet.p": 120, "GS.opening": 1}
    )
    content = read_document(CASES / "governing.yaml").content
    drawn = steamfit.load(
        content | {"design": content["design"] | {f"N{k}.inlet.p": 166.9 for k in "123"}}
    )  # wide valves
    for openings in ((1, 1, 0.03), (1, 1, 0), (1, 0.03, 0), (0.03, 0, 0)):
        theirs = Solved(drawn, dict(zip(("V1.opening", "V2.opening", "V3.opening"), openings, strict=True)))
        ours = Solved(lumped, {"steam.m": theirs["steam.m"]})
        assert ours["GS.power"] == approx(sum(theirs["N1.power", "N2.power", "N3.power"]), rel=0.04)
        assert ours["gross_power"] == approx(theirs["gross_power"], rel=0.003)


def test_a_table_gives_a_coefficient_against_any_quantity():
    table = {"against": "X.relative_flow", "points": [[0.4, "70 %"], [1, 0.88], [0.7, 0.84]]}
    turbine = through(block("turbine", efficiency=table), {"p": 100, "T": 500}, outlet={"p": 30}, inputs={"a.m": 10})
    assert [Solved(turbine, {"a.m": m})["X.efficiency"] for m in (4, 7, 10)] == approx([0.7, 0.84, 0.88])
    between = Solved(turbine, {"a.m": 5.5, "X.efficiency_factor": 0.5})
    assert 0.77 / 2 < between["X.efficiency"] < 0.84 / 2 and not between.row["implausible"]
    assert between["X.power"] == approx(
        5.5e-3 * between["X.efficiency"] * isentropic_drop(steam(100, 500), 30), rel=1e-5
    )
    assert "beyond the table of efficiency" in Solved(turbine, {"a.m": 2}).row["implausible"][0]
    assert turbine.health == ["X.efficiency_factor"]


def two_machines(*shafts):
    equipment = {
        "a": block("source", T=500, m=30),
        "H": block("header", p=60),
        "b": block("sink", p=5, m=10),
        "c": block("sink", p=2),
    }
    equipment |= {
        "T1": "turbine",
        "T2": "turbine",
        "G1": block("generator", efficiency=0.9),
        "G2": block("generator", fixed_loss=1),
    }
    return plant(equipment, "a -> H -> T1 -> b", "H -> T2 -> c", *shafts)


def test_each_generator_takes_the_turbines_on_its_shaft():
    v, inlet = Solved(two_machines("T1.shaft -> G1.shaft")), steam(60, 500)
    powers = [0.9 * 0.85 * 0.01 * isentropic_drop(inlet, 5), 0.985 * 0.85 * 0.02 * isentropic_drop(inlet, 2) - 1]
    assert v["G1.power", "G2.power", "gross_power"] == approx([*powers, sum(powers)], rel=1e-5)
    with pytest.raises(steamfit.InputError, match="T1.shaft -> G1.shaft.*These do not: T1, T2"):
        two_machines()


def test_a_boiler_burns_by_its_efficiency_and_blows_down():
    boiler = block("boiler", efficiency=0.88, heating_value=40, blowdown_share=0.05)
    v = Solved(through(boiler, {"p": 40, "T": 105, "m": 20}, "blowdown", outlet={"T": 400}))
    heat = (19 * steam(40, 400).h + steam(40, x=0).h - 20 * steam(40, 105).h) / 1e3
    assert v["heat_to_steam", "X.fuel", "boiler_efficiency"] == approx([heat, heat / 0.88 / 40, 88], rel=1e-6)


def test_heat_that_a_consumer_takes_is_useful_and_no_negative_fuel():
    borrowed = Solved(CASES / "consumer.yaml")
    assert borrowed["net_efficiency", "heat_to_steam"] == approx([19.7, 42.2], abs=0.05)
    content = borrowed.result.plant.document.content
    v = Solved(content | {"equipment": content["equipment"] | {"process": "cooler"}})
    assert v["useful_heat"] == approx(0.015 * (v["T.outlet.h"] - steam(5, 140).h))
    assert v["utilisation"] == approx(100 - 100 * 0.015 * v["T.power"] / v["heat_to_steam"])  # but for the generator


def test_a_separator_drains_its_share_of_the_water_and_a_flash_tank_all():
    wet = steam(10, x=0.88).h
    v = Solved(through(block("moisture_separator", efficiency=0.95), {"p": 10, "h": wet, "m": 100}, "drain"))
    assert v["drain.m", "X.moisture", "drain.h"] == approx([11.4, 0.6 / 88.6, steam(10, x=0).h], rel=1e-5)
    tank = through(block("flash_tank", pressure_ratio=0.05), {"p": 40, "m": 1}, "drain", inputs={"a.T": 240})
    assert Solved(tank)["b.m"] == approx(steam(2, h=steam(40, 240).h).x, rel=1e-5)
    assert Solved(tank, {"a.T": 90})["b.m", "drain.m"] == approx([0, 1], abs=1e-7)


def test_a_drum_can_give_wet_steam():
    v = Solved(through(block("steam_generator", moisture=0.02, p=60), {"T": 220, "m": 1}))
    assert v["b.h"] == approx(steam(60, x=0.98).h)


def surface(hot_T, cold_T, heat):
    """The UA of counterflow in kW/K, as the integral of dQ / dT. Temperatures go by the share of the heat."""
    return 1e3 * heat * quad(lambda q: 1 / (hot_T(q) - cold_T(q)), 0, 1, epsrel=1e-3, limit=30)[0]


def along(bar, h_from, h_to):
    return lambda q: PropsSI("T", "P", bar * 1e5, "H", 1e3 * (h_from + q * (h_to - h_from)), "IF97::Water")


def heated_by_steam(kind, cold, **sections):
    equipment = {
        "a": block("source", **cold),
        "X": kind,
        "b": "sink",
        "steam": block("source", p=41, h=2790),
        "drain": "sink",
    }
    return plant(equipment, "a -> X -> b", "steam -> X.steam", "X.drain -> drain", **sections)


def test_a_heater_on_steam_uses_the_cp_of_steam():
    assert Solved(CASES / "heater-on-steam.yaml")["out.T", "H.Q"] == approx([240, 79], abs=0.4)


def test_a_steam_reheater_dries_and_then_superheats():
    wet = steam(10, x=0.97).h
    v = Solved(heated_by_steam("steam_reheater", {"p": 10, "h": wet, "m": 100}, design={"X.ttd": 15}))
    assert v["X.UA"] == approx(surface(lambda q: steam(41, x=0).T, along(10, wet, v["b.h"]), v["X.Q"]), rel=0.02)
    assert v["steam.m"] == approx(1e3 * v["X.Q"] / (2790 - steam(41, x=0).h))


def test_a_heater_follows_its_transfer_units():
    v = Solved(heated_by_steam(block("heater", UA=800), {"p": 100, "T": 200, "m": 100}))
    assert v["X.UA"] == approx(surface(lambda q: steam(41, x=0).T, along(100, v["a.h"], v["b.h"]), v["X.Q"]), rel=0.05)


def test_a_heat_exchanger_condenses_and_boils_by_zones():
    equipment = {"a": block("source", p=5, T=100), "b": block("sink", T=200), "X": "heat_exchanger"}
    equipment |= {"hot": block("source", p=30, T=350, m=10), "drain": block("sink", T=180)}
    v = Solved(plant(equipment, "a -> X -> b", "hot -> X.hot -> drain"))
    hot, cold = along(30, v["drain.h"], v["hot.h"]), along(5, v["a.h"], v["b.h"])
    assert v["X.UA"] == approx(surface(hot, cold, v["X.Q"]), rel=0.01)
    assert v["X.pinch"] == approx(min(hot(q) - cold(q) for q in np.linspace(0, 1, 400)), abs=0.7)


def test_a_bank_in_which_water_boils_shows_its_pinch():
    crossed = Solved(CASES / "once-through-cross.yaml")
    assert crossed["bank.pinch"] == approx(280 - 311, abs=2) and "at the pinch" in crossed.row["implausible"][0]
    content = crossed.result.plant.document.content
    sound = steamfit.load(content | {"inputs": content["inputs"] | {"feed.m": 11}})
    v = Solved(sound)
    gas = [PropsSI("H", "P", 1e5, "T", T + 273.15, "Air") for T in v["stack.T", "gas.T"]]
    UA = surface(
        lambda q: PropsSI("T", "P", 1e5, "H", gas[0] + q * (gas[1] - gas[0]), "Air"),
        along(100, *v["feed.h", "out.h"]),
        v["bank.Q"],
    )
    assert v["bank.UA"] == approx(UA, rel=0.05)  # water's cp grows towards boiling, which a zone does not follow
    assert Solved(sound, {"bank.UA": 3 * UA})["bank.pinch"] == approx(0, abs=0.1)
    assert Solved(CASES / "evaporator-cross.yaml", {"gas.m": 30})["evap.pinch"] > 0


def test_an_evaporator_keeps_the_gas_above_boiling_at_any_flow():
    equipment = {
        "gas": block("gas_source", T=550),
        "X": block("evaporator", p=40),
        "stack": "stack",
        "a": block("source", T=235),
        "b": "sink",
    }
    hrsg = plant(equipment, "gas -> X.gas -> stack", "a -> X -> b", inputs={"gas.m": 100}, design={"X.pinch": 8})
    boiling = steam(40, x=0).T - 273.15
    assert Solved(hrsg)["X.approach"] == approx(boiling - 235)
    units = np.log((550 - boiling) / 8) * 0.3**-0.4
    assert Solved(hrsg, {"gas.m": 30})["X.pinch"] == approx((550 - boiling) * np.exp(-units), rel=0.01)


def test_gas_by_volume_with_argon_and_a_duct_burner():
    moles = {"O2": 0.13, "CO2": 0.035, "Water": 0.08, "Argon": 0.009, "N2": 0.746}
    given = {
        f"{name}_by_volume": moles[key]
        for name, key in {"O2": "O2", "CO2": "CO2", "H2O": "Water", "Ar": "Argon"}.items()
    }
    equipment = {"gas": block("gas_source", T=550, m=100, **given), "X": "duct_burner", "stack": "stack"}
    v = Solved(plant(equipment, "gas -> X -> stack", inputs={"X.fuel": 0.5}))

    def heat(flows, celsius):
        return sum(
            n * (PropsSI("Hmolar", "P", 100, "T", celsius + 273.15, j) - PropsSI("Hmolar", "P", 100, "T", 298.15, j))
            for j, n in flows.items()
        )

    total, methane = 100 / sum(share * PropsSI("M", j) for j, share in moles.items()), 0.5 / PropsSI("M", "Methane")
    before = {j: share * total for j, share in moles.items()}
    after = {j: n + methane * {"O2": -2, "CO2": 1, "Water": 2}.get(j, 0) for j, n in before.items()}
    assert v["gas.outlet.O2"] == approx(13 / 0.92)
    assert heat(after, v["stack.T"]) == approx(heat(before, 550) + 0.5 * 50.03e6, rel=1e-3)
    with pytest.raises(steamfit.InputError, match="all by mass or all by volume"):
        plant(equipment | {"gas": equipment["gas"] | {"SO2": 0.01}}, "gas -> X -> stack")


METHANE = block("furnace", carbon=0.7487, hydrogen=0.2513, heating_value=50.03, fuel=1, excess_air=1.05)


def test_gas_burns_out_where_coal_starves():
    def unburnt(furnace):
        return Solved(plant({"air": block("gas_source", T=25), "X": furnace, "stack": "stack"}, "air -> X -> stack"))[
            "X.unburnt"
        ]

    assert unburnt(METHANE) == 0
    assert unburnt(METHANE | {"starvation_loss": 0.1}) == approx(10 / np.e)
    assert unburnt(METHANE | {"carbon": 0.6, "hydrogen": 0.04, "heating_value": 24}) == approx(10 / np.e)


def test_recirculated_oxygen_is_not_fresh_air():
    equipment = {
        "air": block("gas_source", O2=0.2314, H2O=0, T=25),
        "windbox": "gas_mixer",
        "X": METHANE | {"excess_air": 1.2},
        "stack": "stack",
    }
    equipment |= {
        "bank": "heat_input",
        "a": block("source", p=50, T=100, m=100),
        "b": "sink",
        "back": block("gas_splitter", share=0.25),
    }
    connections = "air -> windbox -> X -> bank.gas -> back -> stack", "back.branch -> windbox", "a -> bank -> b"
    v = Solved(plant(equipment, *connections, design={"stack.T": 300}))
    assert v["air.m", "X.outlet.O2"] == approx([1.2 * 17.24, 100 * 0.4 / (1 + 0.4 + 2.4 * 3.794)], rel=1e-3)


def test_a_fan_and_an_air_heater():
    equipment = {
        "air": block("gas_source", T=20, m=10),
        "fan": block("fan", pressure_rise=0.05),
        "X": block("air_heater", UA=20),
    }
    equipment |= {"gas": block("gas_source", T=120, m=10), "warm": "stack", "stack": "stack"}
    v = Solved(plant(equipment, "air -> fan -> X -> warm", "gas -> X.gas -> stack"))
    assert v["fan.power"] == approx(10 / 1.197 * 5e3 / 0.75 / 1e6, rel=5e-3)  # moist air at 20 degC
    units = 20 / (10 * 1.026)  # the cp of moist air, with its argon counted as nitrogen
    assert (120 - v["stack.T"]) / (120 - v["fan.outlet.T"]) == approx(units / (1 + units), rel=3e-3)


def test_a_condenser_follows_its_transfer_units_and_an_attemperator_mixes():
    equipment = {
        "a": block("source", h=2300, m=10),
        "X": block("condenser", UA=3000),
        "b": "sink",
        "river": block("source", p=2, T=15, m=600),
        "sea": "sink",
    }
    v = Solved(plant(equipment, "a -> X -> b", "river -> X.cooling -> sea"))
    assert v["X.T_sat"] == approx(15 + 1e3 * v["X.Q"] / (600 * 4.184 * (1 - np.exp(-3000 / 600 / 4.184))), abs=0.03)
    sprayed = Solved(CASES / "impossible-spray.yaml", {"out.T": 450})
    assert sprayed["water.m"] == approx(
        50 * (steam(60, 480).h - steam(60, 450).h) / (steam(60, 450).h - steam(80, 150).h)
    )


def test_a_wrong_phase_and_an_inlet_below_its_vessel_are_warned_of():
    assert Solved(CASES / "pump-steam.yaml").row["implausible"] == ["In pump, what enters is flashing water or steam."]
    assert (
        "not steam" in Solved(through("turbine", {"p": 50, "T": 200, "m": 1}, outlet={"p": 30})).row["implausible"][0]
    )
    equipment = {
        "a": block("source", T=60, m=10),
        "low": block("source", p=2, T=80, m=1),
        "X": "deaerator",
        "b": "sink",
    }
    vessel = plant(equipment | {"steam": block("source", p=5, T=200)}, "a -> X -> b", "low -> X", "steam -> X.steam")
    assert Solved(vessel).row["implausible"] == ["In X, what enters at inlet2 has too low a pressure to get in."]


def test_default_bounds_widen_to_what_physics_allows():
    def turbine(efficiency):
        return through(block("turbine", efficiency=efficiency), {"p": 50, "T": 400, "m": 1}, outlet={"p": 10})

    def bounds(loaded):
        index = loaded.quantities["X.efficiency"].index
        return loaded.model.lower[index], loaded.model.upper[index]

    assert bounds(usual := turbine(0.8)) == (0.3, 0.98)
    assert bounds(turbine({"value": 0.8, "bounds": [0.1, None]})) == (0.1, 0.98)
    assert Solved(usual, {"X.efficiency": 1})["X.power"] == approx(isentropic_drop(steam(50, 400), 10) / 1e3, rel=1e-5)
    with pytest.raises(steamfit.InputError, match="X.efficiency = 1.01 is above its upper limit of 1"):
        turbine(1.01)


def test_a_zones_end_has_a_slope_where_a_bank_is_just_about_to_boil():
    positions = np.linspace(-0.02, 1.02, 5201)
    ends = np.array([value(zones._within_ends(position)) for position in positions.tolist()])
    assert np.abs(ends - np.clip(positions, 0, 1)).max() < 1e-3
    assert np.abs(np.diff(np.diff(ends) / np.diff(positions))).max() < 0.05
