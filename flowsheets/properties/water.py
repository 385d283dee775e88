"""Water and steam from pressure and enthalpy, in any phase.

The functions at the end take numbers, arrays or Pyomo expressions, in SI units. They invert the forward equations of
IAPWS-IF97 by Newton's method, and evaluate only the region that a state is in, so a solver never meets an equation
outside its range.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import casadi as ca
import numpy as np

from steamfit.flowsheets.properties import if97
from steamfit.flowsheets.properties.if97 import REGION_3_PRESSURE, REGION_3_TEMPERATURE, Properties
from steamfit.solvers.errors import InputError
from steamfit.solvers.jets import JetFunction, Symbol, jet, polynomials

PRESSURE_RANGE = 620.0, 100e6
ENTHALPY_RANGE = 0.0, 4160e3
HIGHEST_SATURATION_PRESSURE = 22.0e6  # above this the two phases are too alike to tell apart

# Temperature has a kink at each saturation line, on which a solver can cycle. It is rounded within this many kelvin,
# which moves a saturated state's temperature by 0.009 K and no state outside the band at all.
_ROUNDING = 0.05
_NEAR_SATURATION = 4e3  # J/kg; wide enough to hold the rounding
_FADE = 0.1e6  # Pa, over which the standard's small jump in saturated properties at region 3 is faded out


def _function(inputs: list[Symbol], output: Symbol) -> Any:
    return ca.Function("water", inputs, [output], {"cse": True} if isinstance(output, ca.SX) else {})


def _choose(index: Symbol, branches: list[Any], *arguments: Symbol) -> Symbol:
    return ca.Function.conditional("choose", branches[:-1], branches[-1])(index, *arguments)


def _iterated(unknowns: Symbol, step: Symbol, start: Symbol, count: int) -> Symbol:
    for _ in range(count):
        start = ca.substitute(unknowns - step, unknowns, start)
    return start


def _newton(unknowns: Symbol, residuals: Symbol, start: Symbol, count: int) -> Symbol:
    return _iterated(unknowns, ca.solve(ca.jacobian(residuals, unknowns), residuals), start, count)


def _at(expression: Symbol, symbols: Symbol, values: Symbol) -> Symbol:
    """Merging common terms cancels each step from a series' centre, once the centre is put at the point itself."""
    return ca.cse(ca.substitute(expression, symbols, values))


def _listed(liquid: Properties, vapour: Properties) -> Symbol:
    return ca.vertcat(liquid.T, liquid.h, vapour.h, liquid.s, vapour.s, liquid.v, vapour.v)


def _saturated_below_region_3(p: Symbol) -> Symbol:
    """The jet of T, h', h'', s', s'', v' and v'' at pressure p."""
    T, centre = if97.saturation_temperature(p), ca.SX.sym("centre", 2)
    near = _listed(*(region(p, T, (centre[0], centre[1])) for region in (if97.region_1, if97.region_2)))
    return _at(jet(near, p), centre, ca.vertcat(p, T))


def _saturated_in_region_3(p: Symbol) -> Symbol:
    T, v, centre = if97.saturation_temperature(p), ca.SX.sym("v", 2), ca.SX.sym("centre", 3)
    phases = [if97.region_3(v[k], T) for k in range(2)]
    near = [if97.region_3(v[k], T, (centre[k], centre[2])) for k in range(2)]
    # The densities leave the critical one as a power of the distance from the critical temperature.
    distance = (1 - T / if97.CRITICAL_TEMPERATURE) / (1 - REGION_3_TEMPERATURE / if97.CRITICAL_TEMPERATURE)
    guess = 1 / (if97.CRITICAL_DENSITY + ca.vertcat(253 * distance**0.37, -208.4 * distance**0.33))
    solved = _newton(v, ca.vertcat(phases[0].p, phases[1].p) - p, guess, 6)
    mismatch = _listed(if97.region_1(p, T), if97.region_2(p, T)) - _at(_listed(*phases), v, solved)
    t = ca.fmin((p - REGION_3_PRESSURE) / _FADE, 1)
    fading = ca.evalf(ca.substitute(mismatch, p, ca.SX(REGION_3_PRESSURE))) * (1 - t**3 * (10 - 15 * t + 6 * t**2))
    jets = jet(_listed(*near) + fading, p, v, ca.vertcat(near[0].p, near[1].p) - p)
    return _at(_at(jets, centre, ca.vertcat(v, T)), v, solved)


@cache
def _saturation_function() -> Any:
    p, pressure = ca.SX.sym("p"), ca.MX.sym("p")
    capped = ca.fmin(pressure, HIGHEST_SATURATION_PRESSURE)
    branches = [_function([p], jets(p)) for jets in (_saturated_below_region_3, _saturated_in_region_3)]
    return _function([pressure], _choose(capped > REGION_3_PRESSURE, branches, capped))


def _rough_saturation() -> Any:
    """p to T, h', h'', v', v'' as polynomials: enough to find a state's region, for a twentieth of the work."""
    p = ca.SX.sym("p")
    T = if97.saturation_temperature(ca.fmin(p, HIGHEST_SATURATION_PRESSURE))
    z = (1 - T / if97.CRITICAL_TEMPERATURE) ** (1 / 3) - 0.45
    pressures = PRESSURE_RANGE[0] * (HIGHEST_SATURATION_PRESSURE / PRESSURE_RANGE[0]) ** (
        1 - np.linspace(0, 1, 300) ** 3
    )
    known, places = _saturation.jets(pressures)[:, :, 0].T, _function([p], z)(pressures[None]).full()[0]
    fits = [ca.polyval(ca.DM(np.polyfit(places, y, 12)), z) for y in (known[1], known[2], 1 / known[5], 1 / known[6])]
    return _function([p], ca.vertcat(T, fits[0], fits[1], 1 / fits[2], 1 / fits[3]))


def _single_phase(region: Callable[..., Properties], steps: int) -> Any:
    """(p, h), and a guess of (v, T), to the jet of T, s and v."""
    x, guess, y, centre = (ca.SX.sym(name, 2) for name in ("x", "guess", "y", "centre"))
    if region is if97.region_3:
        unknowns, arguments, state = y, y, region(y[0], y[1])
        solved = _newton(y, ca.vertcat(state.p, state.h) - x, guess, steps)
    else:
        unknowns, arguments, state = y[1], ca.vertcat(x[0], y[1]), region(x[0], y[1])
        solved = _iterated(y[1], (state.h - x[1]) / state.cp, guess[1], steps)
    near = region(arguments[0], arguments[1], (centre[0], centre[1]))
    residuals = (ca.vertcat(near.p, near.h) - x)[2 - unknowns.numel() :]
    jets = jet(ca.vertcat(near.T, near.s, near.v), x, unknowns, residuals)
    return _function([x, guess], _at(_at(jets, centre, arguments), unknowns, solved))


def _locator(high_pressure: bool) -> Any:
    """(p, h) and the saturated values, to the single-phase region, counted from 0, and a guess of (v, T)."""
    x, saturated = ca.SX.sym("x", 2), ca.SX.sym("saturated", 5)
    p, h = x[0], x[1]
    T_sat, h_liquid, h_vapour, v_liquid, v_vapour = ca.vertsplit(saturated)
    is_vapour = h > (h_liquid + h_vapour) / 2
    as_liquid, as_ideal_gas = (
        273.15 + h / (4190 + 1.1e-16 * h**3),
        273.15 + (h - 2501e3) / (1860 + 1.3e-4 * (h - 2501e3)),
    )
    if not high_pressure:
        T = ca.if_else(is_vapour, ca.fmax(as_ideal_gas, T_sat), ca.fmin(as_liquid, T_sat))
        return _function([x, saturated], ca.densify(ca.vertcat(is_vapour, 0, T)))

    cold, hot = if97.region_1(p, ca.SX(REGION_3_TEMPERATURE)), if97.region_2(p, if97.boundary_2_3_temperature(p))
    # Region 3 starts from a line between the known states on either side: its edges, or saturation.
    subcritical = p < HIGHEST_SATURATION_PRESSURE
    left = ca.if_else(
        subcritical * is_vapour, ca.vertcat(h_vapour, v_vapour, T_sat), ca.vertcat(cold.h, cold.v, cold.T)
    )
    right = ca.if_else(subcritical > is_vapour, ca.vertcat(h_liquid, v_liquid, T_sat), ca.vertcat(hot.h, hot.v, hot.T))
    share = ca.fmin(ca.fmax((h - left[0]) / ca.fmax(right[0] - left[0], 1), 0), 1)
    guess = ca.vertcat(left[1] * (right[1] / left[1]) ** share, left[2] + share * (right[2] - left[2]))
    located = ca.if_else(
        h <= cold.h,
        ca.vertcat(0, 0, ca.fmin(as_liquid, cold.T)),
        ca.if_else(h >= hot.h, ca.vertcat(1, 0, ca.fmax(as_ideal_gas, hot.T)), ca.vertcat(2, guess)),
    )
    return _function([x, saturated], ca.densify(located))


def _two_phase(near_edge: bool) -> Any:
    """(p, h), the saturation jet and the nearest single phase's jet, to the jet of T, s and v."""
    x, at, saturated, single = ca.SX.sym("x", 2), ca.SX.sym("at", 2), ca.SX.sym("sat", 21), ca.SX.sym("single", 18)
    T, h_liquid, h_vapour, s_liquid, s_vapour, v_liquid, v_vapour = polynomials(saturated, [x[0] - at[0]])
    quality = (x[1] - h_liquid) / (h_vapour - h_liquid)
    s, v = s_liquid + quality * (s_vapour - s_liquid), v_liquid + quality * (v_vapour - v_liquid)
    if near_edge:
        T_single, s_single, v_single = polynomials(single, ca.vertsplit(x - at))
        outwards = ca.sign(quality - 0.5)
        t = outwards * (T_single - T) / _ROUNDING
        ramp = ca.if_else(ca.fabs(t) < 1, 3 / 16 + t / 2 + 3 * t**2 / 8 - t**4 / 16, ca.fmax(t, 0))
        T += outwards * _ROUNDING * ramp
        # A state meant to be saturated counts as single-phase, so that rounding cannot flip its derivatives.
        wet = ca.fabs(quality - 0.5) < 0.5 - 1e-9
        s, v = ca.if_else(wet, s, s_single), ca.if_else(wet, v, v_single)
    return _function([x, saturated, single], ca.substitute(jet(ca.vertcat(T, s, v), x), at, x))


@cache
def _state_function() -> Any:
    x, saturated = ca.MX.sym("x", 2), ca.MX.sym("saturated", 5)
    p, h = x[0], x[1]
    saturated_values, saturated_jet = _rough_saturation(), _saturation_function()
    located = _choose(p > REGION_3_PRESSURE, [_locator(False), _locator(True)], x, saturated)
    regions = [_single_phase(if97.region_1, 4), _single_phase(if97.region_2, 5), _single_phase(if97.region_3, 7)]
    single = _choose(located[0], regions, x, located[1:])
    edge, wet = _two_phase(True)(x, saturated_jet(p), single), _two_phase(False)(x, saturated_jet(p), ca.DM.zeros(18))
    zones = [_function([x, saturated], zone) for zone in (single, edge, wet)]

    values = saturated_values(p)
    depth = ca.fmin(h - values[1], values[2] - h)  # into the wet region
    zone = (p < HIGHEST_SATURATION_PRESSURE) * ((depth > -_NEAR_SATURATION) + (depth > _NEAR_SATURATION))
    return _function([x], _choose(zone, zones, x, values))


_state = JetFunction("water", 2, ("T", "s", "v"), _state_function)
_saturation = JetFunction("saturation", 1, ("T", "h'", "h''", "s'", "s''", "v'", "v''"), _saturation_function)


def temperature(p: Any, h: Any) -> Any:
    """The temperature in K.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("T", p, h)


def entropy(p: Any, h: Any) -> Any:
    """The entropy in J/(kg K).

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("s", p, h)


def volume(p: Any, h: Any) -> Any:
    """The specific volume in m3/kg.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("v", p, h)


def saturation_temperature(p: Any) -> Any:
    """The temperature of boiling, in K.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("T", p)


def liquid_enthalpy(p: Any) -> Any:
    """The enthalpy of saturated water, in J/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("h'", p)


def vapour_enthalpy(p: Any) -> Any:
    """The enthalpy of saturated steam, in J/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("h''", p)


def liquid_volume(p: Any) -> Any:
    """The specific volume of saturated water, in m3/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("v'", p)


def vapour_volume(p: Any) -> Any:
    """The specific volume of saturated steam, in m3/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("v''", p)


def quality(p: Any, h: Any) -> Any:
    """The share of vapour, carried on below 0 for subcooled water and above 1 for superheated steam.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return (h - liquid_enthalpy(p)) / (vapour_enthalpy(p) - liquid_enthalpy(p))


def enthalpy(p: float, T: float | None = None, s: float | None = None) -> float:
    """For numbers only: the enthalpy at a pressure and either a temperature or an entropy. NaN if there is none.

    Args:
        p: The pressure in Pa.
        T: The temperature in K.
        s: The entropy in J/(kg K).
    """
    from scipy.optimize import brentq

    if any(hasattr(given, "is_potentially_variable") for given in (p, T, s)):
        raise InputError("water.enthalpy takes numbers. In an equation, write temperature(p, h) == T for a variable h.")
    function, wanted = (entropy, s) if T is None else (temperature, T)
    try:
        return brentq(lambda h: function(p, h) - wanted, *ENTHALPY_RANGE, xtol=1e-7, rtol=1e-14)
    except ValueError:
        return float("nan")
