"""The properties of water and steam with their derivatives, for many states at once.

They invert the forward equations of IAPWS-IF97 by Newton's method. Each state takes only the region that it is in, so
a solver never meets an equation outside its range.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import casadi as ca
import numpy as np

from steamfit.flowsheets.properties import if97
from steamfit.flowsheets.properties.if97 import REGION_3_PRESSURE, REGION_3_TEMPERATURE, Properties
from steamfit.solvers.jets import Symbol, jet, polynomials
from steamfit.solvers.kernel import Kernel

PRESSURE_RANGE = 620.0, 100e6
HIGHEST_SATURATION_PRESSURE = 22.0e6  # above this the two phases are too alike to tell apart

# Temperature has a kink at each saturation line, on which a solver can cycle. It is rounded within this many kelvin,
# which moves a saturated state's temperature by 0.009 K and no state outside the band at all. The kink in steam's
# volume is rounded with it.
_ROUNDING = 0.05
_NEAR_SATURATION = 4e3  # J/kg; wide enough to hold the rounding
_FADE = 0.1e6  # Pa, over which the standard's small jump in saturated properties at region 3 is faded out


@dataclass
class SaturationTable:
    """From p to the jet of T, h', h'', s', s'', v' and v''."""

    below_region_3: Kernel
    in_region_3: Kernel

    def __call__(self, p: np.ndarray) -> np.ndarray:
        p, jets = np.minimum(p, HIGHEST_SATURATION_PRESSURE), np.empty((len(p), 21))
        is_high = p[:, 0] > REGION_3_PRESSURE
        if not is_high.any():
            return self.below_region_3(p)[0]
        jets[~is_high], jets[is_high] = self.below_region_3(p[~is_high])[0], self.in_region_3(p[is_high])[0]
        return jets


@dataclass
class StateTable:
    """From (p, h) to the jet of T, s and v."""

    locate: Kernel
    regions: list[Kernel]
    saturation: SaturationTable
    two_phase: Kernel

    def __call__(self, x: np.ndarray) -> np.ndarray:
        (region, guess, depth), jets = self.locate(x), np.zeros((len(x), 18))
        for number, single_phase in enumerate(self.regions):
            if len(own := (region == number).nonzero()[0]):
                jets[own] = single_phase(x[own], guess[own])[0]
        if len(wet := (depth > -_NEAR_SATURATION).nonzero()[0]):
            jets[wet] = self.two_phase(x[wet], depth[wet], self.saturation(x[wet, :1]), jets[wet])[0]
        return jets


@cache
def saturation_table() -> SaturationTable:
    p = ca.SX.sym("p")
    return SaturationTable(_kernel([p], _saturated_below_region_3(p)), _kernel([p], _saturated_in_region_3(p)))


@cache
def state_table() -> StateTable:
    regions = [_single_phase(if97.region_1, 4), _single_phase(if97.region_2, 5), _single_phase(if97.region_3, 7)]
    return StateTable(_locator(), regions, saturation_table(), _two_phase())


def _kernel(inputs: list[Symbol], *outputs: Symbol) -> Kernel:
    return Kernel(ca.Function("water", inputs, list(map(ca.densify, outputs)), {"cse": True}))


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


def _rough_saturation(p: Symbol) -> tuple[Symbol, ...]:
    """T, h', h'', v' and v'' as polynomials: enough to find a state's region, for a tenth of the work."""
    T = if97.saturation_temperature(ca.fmin(p, HIGHEST_SATURATION_PRESSURE))
    z = (1 - T / if97.CRITICAL_TEMPERATURE) ** (1 / 3) - 0.45
    pressures = PRESSURE_RANGE[0] * (HIGHEST_SATURATION_PRESSURE / PRESSURE_RANGE[0]) ** (
        1 - np.linspace(0, 1, 300) ** 3
    )
    known, places = saturation_table()(pressures[:, None]).T[::3], _kernel([p], z)(pressures[:, None])[0][:, 0]
    fits = [ca.polyval(ca.DM(np.polyfit(places, y, 12)), z) for y in (known[1], known[2], 1 / known[5], 1 / known[6])]
    return T, fits[0], fits[1], 1 / fits[2], 1 / fits[3]


def _single_phase(region: Callable[..., Properties], steps: int) -> Kernel:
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
    return _kernel([x, guess], _at(_at(jets, centre, arguments), unknowns, solved))


def _locator() -> Kernel:
    """(p, h) to the single-phase region, counted from 0, a guess of (v, T), and the depth into the wet region.

    Well inside that, the region is -1.
    """
    p, h = ca.SX.sym("p"), ca.SX.sym("h")
    T_sat, h_liquid, h_vapour, v_liquid, v_vapour = _rough_saturation(p)
    is_vapour = h > (h_liquid + h_vapour) / 2
    as_liquid, as_ideal_gas = (
        273.15 + h / (4190 + 1.1e-16 * h**3),
        273.15 + (h - 2501e3) / (1860 + 1.3e-4 * (h - 2501e3)),
    )
    at_low_pressure = ca.vertcat(
        is_vapour, 0, ca.if_else(is_vapour, ca.fmax(as_ideal_gas, T_sat), ca.fmin(as_liquid, T_sat))
    )

    cold, hot = if97.region_1(p, ca.SX(REGION_3_TEMPERATURE)), if97.region_2(p, if97.boundary_2_3_temperature(p))
    # Region 3 starts from a line between the known states on either side: its edges, or saturation.
    subcritical = p < HIGHEST_SATURATION_PRESSURE
    left = ca.if_else(
        subcritical * is_vapour, ca.vertcat(h_vapour, v_vapour, T_sat), ca.vertcat(cold.h, cold.v, cold.T)
    )
    right = ca.if_else(subcritical > is_vapour, ca.vertcat(h_liquid, v_liquid, T_sat), ca.vertcat(hot.h, hot.v, hot.T))
    share = ca.fmin(ca.fmax((h - left[0]) / ca.fmax(right[0] - left[0], 1), 0), 1)
    guess = ca.vertcat(left[1] * (right[1] / left[1]) ** share, left[2] + share * (right[2] - left[2]))
    at_high_pressure = ca.if_else(
        h <= cold.h,
        ca.vertcat(0, 0, ca.fmin(as_liquid, cold.T)),
        ca.if_else(h >= hot.h, ca.vertcat(1, 0, ca.fmax(as_ideal_gas, hot.T)), ca.vertcat(2, guess)),
    )
    located = ca.if_else(p > REGION_3_PRESSURE, at_high_pressure, at_low_pressure)
    depth = ca.if_else(subcritical, ca.fmin(h - h_liquid, h_vapour - h), -np.inf)
    return _kernel([ca.vertcat(p, h)], ca.if_else(depth > _NEAR_SATURATION, -1, located[0]), located[1:], depth)


def _two_phase() -> Kernel:
    """(p, h), the depth, the saturation jet and the nearest single phase's jet, to the jet of T, s and v."""
    x, at, saturated, single = ca.SX.sym("x", 2), ca.SX.sym("at", 2), ca.SX.sym("sat", 21), ca.SX.sym("single", 18)
    T, h_liquid, h_vapour, s_liquid, s_vapour, v_liquid, v_vapour = polynomials(saturated, [x[0] - at[0]])
    quality = (x[1] - h_liquid) / (h_vapour - h_liquid)
    s, v = s_liquid + quality * (s_vapour - s_liquid), v_liquid + quality * (v_vapour - v_liquid)

    T_single, s_single, v_single = polynomials(single, ca.vertsplit(x - at))
    outwards = ca.sign(quality - 0.5)
    t = outwards * (T_single - T) / _ROUNDING
    ramp = _ROUNDING * ca.if_else(ca.fabs(t) < 1, 3 / 16 + t / 2 + 3 * t**2 / 8 - t**4 / 16, ca.fmax(t, 0))
    # A state meant to be saturated counts as single-phase, so that rounding cannot flip its derivatives.
    wet = ca.fabs(quality - 0.5) < 0.5 - 1e-9
    kink = ca.jacobian(v_single - v, x)[1] / ca.jacobian(T_single, x)[1]  # of steam's volume, against its superheat
    kink *= 1 - (x[0] / HIGHEST_SATURATION_PRESSURE) ** 8  # near the critical point the band spans too much volume
    v_rounding = ca.if_else((quality > 0.5) * (ca.fabs(t) < 1), kink * (ramp - ca.if_else(wet, 0, _ROUNDING * t)), 0)
    near_edge = ca.vertcat(T + outwards * ramp, ca.if_else(wet, s, s_single), ca.if_else(wet, v, v_single) + v_rounding)

    depth = ca.SX.sym("depth")
    state = ca.if_else(depth > _NEAR_SATURATION, ca.vertcat(T, s, v), near_edge)
    return _kernel([x, depth, saturated, single], ca.substitute(jet(state, x), at, x))
