"""Water and steam from pressure and enthalpy, in any phase.

The functions at the end take numbers, arrays or Pyomo expressions, in SI units. They invert the forward equations of
IAPWS-IF97 by Newton's method, and evaluate only the region that a state is in, so a solver never meets an equation
outside its range.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import casadi as ca

from flowsheets.properties import if97
from flowsheets.properties.if97 import REGION_3_PRESSURE, REGION_3_TEMPERATURE, Properties
from solvers.jets import JetFunction, Symbol, jet, polynomials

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


def _newton(unknowns: Symbol, residuals: Symbol, start: Symbol, steps: int) -> Symbol:
    improved = unknowns - ca.solve(ca.jacobian(residuals, unknowns), residuals)
    for _ in range(steps):
        start = ca.substitute(improved, unknowns, start)
    return start


def _saturated(p: Symbol, in_region_3: bool) -> tuple[Symbol, Symbol]:
    """T, h', h'', s', s'', v', v'' at pressure p, as values and as a jet."""
    T = if97.saturation_temperature(p)

    def listed(liquid: Properties, vapour: Properties) -> Symbol:
        return ca.vertcat(liquid.T, liquid.h, vapour.h, liquid.s, vapour.s, liquid.v, vapour.v)

    outside = listed(if97.region_1(p, T), if97.region_2(p, T))
    if not in_region_3:
        return outside, jet(outside, p)

    v = ca.SX.sym("v", 2)
    liquid, vapour = if97.region_3(v[0], T), if97.region_3(v[1], T)
    residuals = ca.vertcat(liquid.p, vapour.p) - p
    # The densities leave the critical one as a power of the distance from the critical temperature.
    distance = (1 - T / if97.CRITICAL_TEMPERATURE) / (1 - REGION_3_TEMPERATURE / if97.CRITICAL_TEMPERATURE)
    guess = 1 / (if97.CRITICAL_DENSITY + ca.vertcat(253 * distance**0.37, -208.4 * distance**0.33))
    solved = _newton(v, residuals, guess, 7)
    values = listed(liquid, vapour)
    at_entry = ca.substitute(ca.substitute(values, v, solved), p, ca.SX(REGION_3_PRESSURE))
    jump = ca.evalf(ca.substitute(outside, p, ca.SX(REGION_3_PRESSURE)) - at_entry)
    t = ca.fmin((p - REGION_3_PRESSURE) / _FADE, 1)
    values += jump * (1 - t**3 * (10 - 15 * t + 6 * t**2))
    return ca.substitute(values, v, solved), ca.substitute(jet(values, p, v, residuals), v, solved)


@cache
def _saturation_functions() -> tuple[Any, Any]:
    """Pressure to saturated values, and pressure to their jet."""
    p, pressure = ca.SX.sym("p"), ca.MX.sym("p")
    capped = ca.fmin(pressure, HIGHEST_SATURATION_PRESSURE)
    low, high = _saturated(p, False), _saturated(p, True)
    values, jets = (
        _function([pressure], _choose(capped > REGION_3_PRESSURE, [_function([p], a), _function([p], b)], capped))
        for a, b in zip(low, high, strict=True)
    )
    return values, jets


def _gibbs_state(region: Callable[[Symbol, Symbol], Properties]) -> Any:
    """(p, h), and a guess of (v, T), to the jet of T, s and v in region 1 or 2."""
    x, guess, T = ca.SX.sym("x", 2), ca.SX.sym("guess", 2), ca.SX.sym("T")
    state = region(x[0], T)
    solved = _newton(T, state.h - x[1], guess[1], 6)
    return _function([x, guess], ca.substitute(jet(ca.vertcat(T, state.s, state.v), x, T, state.h - x[1]), T, solved))


def _helmholtz_state() -> Any:
    """The same in region 3."""
    x, guess, y = ca.SX.sym("x", 2), ca.SX.sym("guess", 2), ca.SX.sym("y", 2)
    state = if97.region_3(y[0], y[1])
    residuals = ca.vertcat(state.p, state.h) - x
    outputs = jet(ca.vertcat(state.T, state.s, state.v), x, y, residuals)
    return _function([x, guess], ca.substitute(outputs, y, _newton(y, residuals, guess, 8)))


def _locator(high_pressure: bool) -> Any:
    """(p, h) and the saturated values, to the single-phase region (0, 1, 2 for regions 1, 2, 3) and a guess of (v, T)."""
    x, saturated = ca.SX.sym("x", 2), ca.SX.sym("saturated", 7)
    p, h = x[0], x[1]
    T_sat, h_liquid, h_vapour, _, _, v_liquid, v_vapour = ca.vertsplit(saturated)
    is_vapour = h > (h_liquid + h_vapour) / 2
    as_liquid, as_ideal_gas = 273.15 + h / 4190, 273.15 + (h - 2501e3) / (1860 + 1.3e-4 * (h - 2501e3))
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
    x, saturated = ca.MX.sym("x", 2), ca.MX.sym("saturated", 7)
    p, h = x[0], x[1]
    saturated_values, saturated_jet = _saturation_functions()
    located = _choose(p > REGION_3_PRESSURE, [_locator(False), _locator(True)], x, saturated)
    regions = [_gibbs_state(if97.region_1), _gibbs_state(if97.region_2), _helmholtz_state()]
    single = _choose(located[0], regions, x, located[1:])
    edge, wet = _two_phase(True)(x, saturated_jet(p), single), _two_phase(False)(x, saturated_jet(p), ca.DM.zeros(18))
    zones = [_function([x, saturated], zone) for zone in (single, edge, wet)]

    values = saturated_values(p)
    depth = ca.fmin(h - values[1], values[2] - h)  # into the wet region
    zone = (p < HIGHEST_SATURATION_PRESSURE) * ((depth > -_NEAR_SATURATION) + (depth > _NEAR_SATURATION))
    return _function([x], _choose(zone, zones, x, values))


_state = JetFunction("water", 2, ("T", "s", "v"), _state_function)
_saturation = JetFunction(
    "saturation", 1, ("T", "h'", "h''", "s'", "s''", "v'", "v''"), lambda: _saturation_functions()[1]
)


def temperature(p: Any, h: Any) -> Any:
    return _state("T", p, h)


def entropy(p: Any, h: Any) -> Any:
    return _state("s", p, h)


def volume(p: Any, h: Any) -> Any:
    return _state("v", p, h)


def saturation_temperature(p: Any) -> Any:
    return _saturation("T", p)


def liquid_enthalpy(p: Any) -> Any:
    return _saturation("h'", p)


def vapour_enthalpy(p: Any) -> Any:
    return _saturation("h''", p)


def liquid_volume(p: Any) -> Any:
    return _saturation("v'", p)


def vapour_volume(p: Any) -> Any:
    return _saturation("v''", p)


def quality(p: Any, h: Any) -> Any:
    """The share of vapour, carried on below 0 for subcooled water and above 1 for superheated steam."""
    return (h - liquid_enthalpy(p)) / (vapour_enthalpy(p) - liquid_enthalpy(p))


def enthalpy(p: float, T: float | None = None, s: float | None = None) -> float:
    """For numbers only: the enthalpy at a pressure and either a temperature or an entropy. NaN if there is none."""
    from scipy.optimize import brentq

    function, wanted = (entropy, s) if T is None else (temperature, T)
    try:
        return brentq(lambda h: function(p, h) - wanted, *ENTHALPY_RANGE, xtol=1e-7, rtol=1e-14)
    except ValueError:
        return float("nan")
