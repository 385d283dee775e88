"""The equations of a made-up 660 MW once-through unit: mill, furnace, boiler, turbine and load control. SI units.

They share only the steam tables with the filters' models. Beyond those models they have a mill, twelve unevenly heated
wall lumps, a superheater, mass storage and pressure waves, a flame that lags, gas whose heat capacity and emissivity
vary, and thermocouples that lag.
"""

from functools import cache
from typing import Any

import casadi as ca
import numpy as np

from steamfit.flowsheets.properties import water

SAMPLE = 2.0  # s
POWER, COAL, WATER, AIR = 660e6, 63.0, 520.0, 640.0  # at full load
HEATING_VALUE, STEAM_PRESSURE, STEAM_TEMPERATURE = 25e6, 25e6, 813.15

WALLS, LATER = 12, 8  # lumps of the first pass, and of the second pass and superheater
_FLUX = 0.7 + 0.6 * np.sin(np.linspace(0.2, 2.7, WALLS))  # highest at the burners
_VOLUME = np.r_[np.full(WALLS, 34 / WALLS), np.full(LATER, 30.0)]
_METAL = np.r_[np.full(WALLS, 125e6 / WALLS), np.full(LATER, 35e6)]
_FILM = np.r_[np.full(WALLS, 8.5e6 / WALLS), np.full(LATER, 2e6)]
_FRICTION = np.r_[np.linspace(3.4e6, 2.6e6, WALLS), np.linspace(2.2e6, 0, LATER)]  # above the turbine's pressure

#: Each state, with a start from which the unit settles.
STATES: dict[str, Any] = {
    "feeder": COAL,
    "chute": COAL,
    "primary_air": 1.0,
    "raw_coal": 6400.0,
    "ground_coal": 9900.0,
    "airborne_coal": 450.0,
    "T_gas": 1550.0,
    "h": np.r_[np.linspace(1430e3, 2000e3, WALLS), np.linspace(2160e3, 3300e3, LATER)],
    "T_metal": np.r_[np.linspace(625, 700, WALLS), np.linspace(720, 870, LATER)],
    "p_steam": STEAM_PRESSURE,
    "reheat_power": 0.7 * POWER,
    "power_setpoint": POWER,
    "valve": 1.0,
    "feedwater": WATER,
    "air": AIR,
    "load": 1.0,
    "pressure_integral": 0.0,
    "temperature_integral": 0.0,
    "T_water_probe": 662.0,
    "T_metal_probe": 695.0,
}


@cache
def _table() -> Any:
    """(p, h) to temperature, density, and the density's slopes with p and h."""
    p, h = np.arange(22.5e6, 34e6, 0.25e6), np.arange(1100e3, 3700e3, 10e3)
    grid = np.meshgrid(p, h, indexing="ij")
    density = 1 / water.volume(*grid)
    columns = np.array([water.temperature(*grid), density, *np.gradient(density, p, h)])
    return ca.interpolant("steam", "linear", [p, h], columns.ravel(order="F"))


def _mill(x: dict, feeder_demand: Any, wear: Any) -> tuple[Any, dict]:
    """All mills as one. More primary air lifts more coal off the table at once; grinding follows the feeder slowly.

    `wear` divides the rate of grinding. At 1 and near 570 MW, the mean delay is that of the paper's f2, 320 s, and the
    air's lead is near that of f1, 80 s, so the earlier estimate is as good as it can be.
    """
    ground = x["raw_coal"] / (55 + x["raw_coal"] / 400) / wear  # a deep bed grinds less well
    lifted = x["ground_coal"] * x["primary_air"] / 110
    classified = x["airborne_coal"] / 5
    rejected = 0.3 * classified
    return classified - rejected, {
        "feeder": (feeder_demand - x["feeder"]) / 8,
        "chute": (x["feeder"] - x["chute"]) / 15,
        "primary_air": (0.5 + 0.5 * feeder_demand / COAL - x["primary_air"]) / 12,
        "raw_coal": x["chute"] + rejected - ground,
        "ground_coal": ground - lifted,
        "airborne_coal": lifted - classified,
    }


def _furnace(x: dict, coal: Any, heating_value: Any, T_air: Any, recirculation: Any) -> tuple[Any, Any]:
    """The heat to each lump's metal, and the rate of change of the gas temperature."""
    T, flow = x["T_gas"], coal + x["air"] + recirculation
    enthalpy = (1080 + 0.12 * T) * T
    emission = 8.6e-5 * (coal / COAL) ** 0.1
    to_walls = 0.63 * emission * ca.DM(_FLUX / _FLUX.sum()) * (T**4 - x["T_metal"][:WALLS] ** 4)
    radiated_later = 0.37 * emission * (T**4 - 780.0**4)
    later = radiated_later + 0.54 * flow * (enthalpy - 750e3)  # the reheater and economiser take the rest
    brought = coal * heating_value + x["air"] * 1040 * T_air + recirculation * 0.72e6
    surplus = brought - flow * enthalpy - ca.sum1(to_walls) - radiated_later
    return ca.vertcat(to_walls, ca.repmat(later / LATER, LATER)), surplus / 6e6


def _boiler(x: dict, steam: Any, heat: Any, h_feed: Any, turbine_flow: Any) -> dict:
    """Each lump's flow is linear in dp/dt, and the last must equal the turbine's, which fixes dp/dt."""
    T, density, by_pressure, by_enthalpy = ca.horzsplit(steam.T)
    convected = ca.DM(_FILM) * (x["feedwater"] / WATER) ** 0.8 * (x["T_metal"] - T)
    dp, flow, upstream, dh = ca.SX.sym("dp"), x["feedwater"], h_feed, []
    for i, volume in enumerate(_VOLUME.tolist()):
        dh.append((flow * (upstream - x["h"][i]) + convected[i] + volume * dp) / (volume * density[i]))
        flow, upstream = flow - volume * (by_enthalpy[i] * dh[i] + by_pressure[i] * dp), x["h"][i]
    rate = ca.substitute((turbine_flow - flow) / ca.jacobian(flow, dp), dp, 0)
    return {
        "h": ca.substitute(ca.vertcat(*dh), dp, rate),
        "T_metal": (heat - convected) / ca.DM(_METAL),
        "p_steam": rate,
    }


def _rates(x: dict, steam: Any, request: Any, feeder_demand: Any, heating_value: Any, wear: Any) -> tuple[dict, dict]:
    T_steam, T_water = steam[0, WALLS + LATER - 1], steam[0, WALLS - 1]
    h_feed, T_air, recirculation = 1130e3 + 250e3 * x["load"], 523 + 50 * x["load"], 90 - 40 * x["load"]
    turbine_flow = WATER * x["valve"] * x["p_steam"] / STEAM_PRESSURE * ca.sqrt(STEAM_TEMPERATURE / T_steam)
    work = POWER * turbine_flow / WATER * (x["h"][-1] - 1380e3) / 1926e3
    power = 0.3 * work + x["reheat_power"]

    # The valve holds power but yields to pressure, the boiler's demand holds pressure, and the ratio of coal to water
    # holds temperature.
    low_pressure, cold = 1 - x["p_steam"] / STEAM_PRESSURE, STEAM_TEMPERATURE - T_steam
    demand = request / POWER + 0.25 * low_pressure + x["pressure_integral"]
    coal_request = COAL * demand * (1 + 2e-4 * cold + x["temperature_integral"])

    coal, rates = _mill(x, feeder_demand, wear)
    heat, rates["T_gas"] = _furnace(x, coal, heating_value, T_air, recirculation)
    rates |= _boiler(x, steam, heat, h_feed, turbine_flow)
    rates |= {
        "reheat_power": (0.7 * work - x["reheat_power"]) / 10,
        "power_setpoint": (request - x["power_setpoint"]) / 150,
        "valve": ((x["power_setpoint"] - power) / POWER - 0.7 * low_pressure) / 20,
        "feedwater": (WATER * demand * (1 - 6e-4 * cold) - x["feedwater"]) / 150,
        "air": (AIR * demand - x["air"]) / 30,
        "load": (power / POWER - x["load"]) / 150,
        "pressure_integral": low_pressure / 3000,
        "temperature_integral": 2e-4 * cold / 700,
        "T_water_probe": (T_water - x["T_water_probe"]) / 4,
        "T_metal_probe": (x["T_metal"][WALLS - 1] - x["T_metal_probe"]) / 8,
    }
    return rates, {
        "coal": coal * heating_value / HEATING_VALUE,  # the flow of the usual coal that brings the same heat
        "coal_request": coal_request,
        "power": power / 1e6,
        "air": x["air"],
        "T_air": T_air - 273.15,
        "recirculation": recirculation,
        "feedwater": x["feedwater"],
        "p_feed": _pressures(x)[0] / 1e5,
        "h_feed": h_feed,
        "T_water": x["T_water_probe"] - 273.15,
        "T_metal": x["T_metal_probe"] - 273.15,
        "T_steam": T_steam - 273.15,
        "p_steam": x["p_steam"] / 1e5,
    }


def _pressures(x: dict) -> Any:
    return x["p_steam"] + ca.DM(_FRICTION) * (x["feedwater"] / WATER) ** 2


@cache
def functions() -> tuple[Any, Any, list[str]]:
    """`advance` and `signals`, of the state and (request, feeder demand, heating value, wear); and signal names."""
    x = {name: ca.SX.sym(name, np.size(start)) for name, start in STATES.items()}
    packed, given, steam = ca.vertcat(*x.values()), ca.SX.sym("given", 4), ca.SX.sym("steam", 4, WALLS + LATER)
    rates, signals = _rates(x, steam, *ca.vertsplit(given))
    points = ca.Function("points", [packed], [ca.horzcat(_pressures(x), x["h"]).T])
    laws = ca.Function("laws", [packed, steam, given], [ca.vertcat(*map(rates.get, x)), ca.vertcat(*signals.values())])

    state, held = ca.MX.sym("state", packed.numel()), ca.MX.sym("held", 4)
    slope, shown = laws(state, _table().map(WALLS + LATER)(points(state)), held)
    rate = ca.Function("rate", [state, held], [slope])
    shown = dict(zip(signals, ca.vertsplit(shown), strict=True))
    shown["T_feed"] = _table()(ca.vertcat(1e5 * shown["p_feed"], shown.pop("h_feed")))[0] - 273.15
    advance = ca.simpleRK(rate, 3, 4)(state, held, SAMPLE)
    return (
        ca.Function("advance", [state, held], [advance]),
        ca.Function("signals", [state, held], [ca.vertcat(*shown.values())]),
        list(shown),
    )
