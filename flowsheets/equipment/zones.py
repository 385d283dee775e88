"""Heat transfer in counterflow, in zones that end where either stream starts or stops boiling."""

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

from pyomo.environ import log

from steamfit.flowsheets.equipment.base import TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.smooth import either, larger, smaller
from steamfit.flowsheets.equipment.streams import Gas, Water
from steamfit.flowsheets.properties import gas, water

_CLOSEST = 0.01  # K. Streams count as at least this far apart, so that the law has a value at every guess.
_CORNER = 0.003  # of the heat
_CROSSING = 0.1  # K by which streams may cross before it is told


@dataclass
class WaterSide:
    """A position runs from 0 at the cold end to 1 at the hot end, in step with the heat."""

    cold_end: Water
    hot_end: Water
    one_phase: bool = False  # for certain, which saves the work of looking for zones

    def T(self, position: Any) -> Any:
        a, b = self.cold_end, self.hot_end
        return water.temperature(a.p + position * (b.p - a.p), a.h + position * (b.h - a.h))

    def phase_changes(self) -> list[Any]:
        """The two positions of saturation, in order. One that the stream does not reach lies at an end."""
        if self.one_phase:
            return []
        found = []
        for saturated in (water.liquid_enthalpy, water.vapour_enthalpy):
            start, end = (stream.h - saturated(stream.p) for stream in (self.cold_end, self.hot_end))
            found.append(_within_ends(start / either(abs(start - end) <= 1e-3, -1e-3, start - end)))
        return [smaller(*found), larger(*found)]


@dataclass
class GasSide:
    cold_end: Gas
    hot_end: Gas

    def T(self, position: Any) -> Any:
        """The line bends a little, since hot gas has the larger heat capacity."""
        cold, hot = (gas.heat_capacity_flow(end.flows, end.T) + 1e-3 for end in (self.cold_end, self.hot_end))
        share = position + position * (1 - position) * (hot - cold) / (hot + cold)
        return self.cold_end.T + share * (self.hot_end.T - self.cold_end.T)

    def phase_changes(self) -> list[Any]:
        return []


def _within_ends(position: Any) -> Any:
    """Clipped to 0 and 1 with rounded corners, or a fit would hop about a bank that is just about to boil."""
    low, high = position + _CORNER, 1 + _CORNER - position
    near_start = either(low <= 0, 0, low**2 / (4 * _CORNER))
    near_end = either(high <= 0, 1, 1 - high**2 / (4 * _CORNER))
    return either(position < _CORNER, near_start, either(position > 1 - _CORNER, near_end, position))


def log_mean(one_end: Any, other_end: Any) -> Any:
    """The logarithmic mean. It falls steeply where the streams meet, so a surface cannot make them cross."""

    def integral(difference: Any) -> Any:
        return log(larger(difference, _CLOSEST)) + smaller(difference / _CLOSEST - 1, 0)

    middle = larger((one_end + other_end) / 2, _CLOSEST)
    alike = abs(one_end - other_end) <= 1e-4 * middle
    return either(alike, middle, (one_end - other_end) / either(alike, 1, integral(one_end) - integral(other_end)))


def mean_difference(hot_T: Any, cold_T: Any, inner: list[Any], ends: tuple[Any, Any]) -> tuple[Any, Any]:
    """The mean temperature difference over all zones, and the least difference.

    `hot_T` and `cold_T` give a temperature at each of the `inner` positions. `ends` holds the differences at 0 and 1.
    """
    inside = [hot_T(position) - cold_T(position) for position in inner]
    zones = zip(pairwise([0, *inner, 1]), pairwise([ends[0], *inside, ends[1]]), strict=True)
    resistance = sum((end - start) / log_mean(*differences) for (start, end), differences in zones)
    return 1 / resistance, reduce(smaller, [*ends, *inside])


def counterflow_by_zones(block: Equipment, hot: WaterSide | GasSide, cold: WaterSide, hot_name: str) -> Any:
    """The mean temperature difference. The block also gets the result `pinch`, the least difference."""
    inner = cold.phase_changes()
    if others := hot.phase_changes():
        second, third = larger(inner[0], others[0]), smaller(inner[1], others[1])
        inner = [
            smaller(inner[0], others[0]),
            smaller(second, third),
            larger(second, third),
            larger(inner[1], others[1]),
        ]
    at_cold_end, at_hot_end = hot.cold_end.T - cold.cold_end.T, hot.hot_end.T - cold.hot_end.T
    way = either(hot.hot_end.T >= cold.cold_end.T, 1, -1)  # heat runs back if the hot stream comes in the colder
    mean, least = mean_difference(
        lambda position: way * hot.T(position),
        lambda position: way * cold.T(position),
        inner,
        (way * at_cold_end, way * at_hot_end),
    )
    at_ends, flow = smaller(at_cold_end, at_hot_end), smaller(hot.hot_end.m, cold.cold_end.m)
    block.result("pinch", either(way >= 0, least, at_ends), TEMPERATURE_DIFFERENCE)
    block.expect(at_hot_end + _CROSSING, f"the {hot_name} enters colder than what it heats leaves", flow)
    block.expect(at_cold_end + _CROSSING, f"the {hot_name} leaves colder than what it heats enters", flow)
    block.expect(
        either(at_ends >= -_CROSSING, least + _CROSSING, 1),
        f"the {hot_name} is colder than the water at the pinch, where a stream is saturated: no surface can do this",
        flow,
    )
    return way * mean
