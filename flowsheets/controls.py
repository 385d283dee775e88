"""Controls that saturate: which of them hold their set points, and which have met an end of their range.

A control that holds fixes its quantity and frees its lever. One at an end fixes its lever, and the quantity floats.
Which it is follows from the plant's linear response, and is checked again at each solution.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.plant import Control, Plant
from steamfit.flowsheets.response import Response

_TOLERANCE = 1e-7  # of a lever's size
_NEAR = 0.01  # likewise: a measured lever this near an end is at it
_MOST_SWEEPS = 10


@dataclass(frozen=True)
class Loop:
    """The controls on one quantity. They act in order: a lever rests at its low end until those before it run out."""

    controls: tuple[Control, ...]
    holder: int | None  # the one that holds the quantity
    settings: tuple[float, ...]  # of the other levers

    def with_set_points(self, set_points: Sequence[float]) -> "Loop":
        controls = (replace(c, set_point=value) for c, value in zip(self.controls, set_points, strict=True))
        return replace(self, controls=tuple(controls))


def grouped(plant: Plant, controls: Sequence[Control]) -> list[list[Control]]:
    by_quantity: dict[int, list[Control]] = {}
    for control in controls:
        by_quantity.setdefault(plant.quantities[control.hold].index, []).append(control)
    return list(by_quantity.values())


def acting(plant: Plant, set_points: Mapping[str, float], ceilings: Mapping[str, float]) -> list[Control]:
    """The controls that have `set_points`, each with its ceiling if it has one. Both go by the lever."""
    return [
        replace(c, set_point=set_points[c.lever], high=ceilings.get(c.lever, c.high))
        for c in plant.controls
        if c.lever in set_points
    ]


def loops_at(
    plant: Plant, set_points: Mapping[str, float], values: np.ndarray, ceilings: Mapping[str, float] | None = None
) -> list[Loop]:
    """A first guess for the controls that act: on each quantity, the first that is within its range holds."""
    loops = []
    for controls in grouped(plant, acting(plant, set_points, ceilings or {})):
        levers = values[plant.indices(c.lever for c in controls)]
        inside = [k for k, c in enumerate(controls) if not c.end_at(levers[k], plant.size_of(c.lever))]
        loops.append(Loop(tuple(controls), inside[0] if inside else 0, tuple(levers)))
    return loops


def check_valves_at(plant: Plant, free: np.ndarray, loops: Sequence[Loop], values: np.ndarray) -> list[Loop]:
    """The non-return valves whose flow is left to the plant, each open or shut as it is in `values`."""
    taken = plant.indices(name for loop in loops for c in loop.controls for name in (c.hold, c.lever))
    found = []
    for valve in plant.check_valves:
        flow, back_pressure = plant.indices([valve.hold, valve.lever])
        if free[flow] and not free[back_pressure] and flow not in taken:
            found.append(Loop((valve,), 0 if values[back_pressure] > 0 else None, (0.0,)))
    return found


def arranged(
    plant: Plant, loops: Sequence[Loop], free: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`free` and `target` with what the loops hold and release."""
    free, target = free.copy(), target.copy()
    for loop in loops:
        quantity, levers = plant.quantities[loop.controls[0].hold].index, plant.indices(c.lever for c in loop.controls)
        free[levers], target[levers], free[quantity] = False, loop.settings, loop.holder is None
        if loop.holder is not None:
            free[levers[loop.holder]], target[quantity] = True, loop.controls[loop.holder].set_point
    return free, target


def settled(response: Response, loops: Sequence[Loop], free: np.ndarray, target: np.ndarray) -> list[Loop]:
    """The loops as they will be at `target`, to first order. Each is decided in turn, until none changes."""
    loops = list(loops)
    for _ in range(_MOST_SWEEPS):
        before = list(loops)
        for k, loop in enumerate(loops):
            trial = _Trial(response, loops[:k] + loops[k + 1 :], free, target)
            loops[k] = trial.check_valve(loop) if loop.controls[0].is_check_valve else trial.in_order(loop)
        if loops == before:
            break
    return loops


@dataclass
class _Trial:
    """Tries the states of one loop while the others stay as they are."""

    response: Response
    others: list[Loop]
    free: np.ndarray
    target: np.ndarray

    def predicted(self, loop: Loop, name: str) -> float | None:
        plant = self.response.plant
        values = self.response.predict(*arranged(plant, [*self.others, loop], self.free, self.target))
        return None if values is None else values[plant.quantities[name].index]

    def in_order(self, loop: Loop) -> Loop:
        settings, overrun = [c.rest for c in loop.controls], None
        for k, control in enumerate(loop.controls):
            holding = Loop(loop.controls, k, tuple(settings))
            needed = self.predicted(holding, control.lever)
            if needed is None:  # the lever has no effect here
                continue
            settings[k] = float(np.clip(needed, control.low, control.high))
            if abs(settings[k] - needed) <= _TOLERANCE * self.response.plant.size_of(control.lever):
                return holding
            if overrun is None or needed > control.high:
                overrun = holding
        floating = Loop(loop.controls, None, tuple(settings))
        # Some quantities cannot float, as a header's pressure cannot when every flow is fixed.
        return floating if self.predicted(floating, loop.controls[0].hold) is not None else overrun or loop

    def check_valve(self, loop: Loop) -> Loop:
        valve, opened, shut = loop.controls[0], replace(loop, holder=None), replace(loop, holder=0)
        flow = self.predicted(opened, valve.hold)
        if flow is not None and flow > -_TOLERANCE * self.response.plant.size_of(valve.hold):
            return opened
        back_pressure = self.predicted(shut, valve.lever)
        return shut if back_pressure is not None and back_pressure > 0 else opened


def lever_bounds(plant: Plant, controls: Sequence[Control]) -> tuple[np.ndarray, np.ndarray]:
    """The model's bounds, narrowed to the ranges of these controls."""
    lower, upper = plant.lower, plant.model.upper.copy()
    for control in controls:
        index = plant.quantities[control.lever].index
        lower[index], upper[index] = max(lower[index], control.low), min(upper[index], control.high)
    return lower, upper


def overrun(plant: Plant, loops: Sequence[Loop], values: np.ndarray) -> Control | None:
    """A control that holds only by going beyond its range."""
    for loop in loops:
        if loop.holder is not None:
            control = loop.controls[loop.holder]
            lever, slack = values[plant.quantities[control.lever].index], 10 * _TOLERANCE * plant.size_of(control.lever)
            if not control.low - slack <= lever <= control.high + slack:
                return control
    return None


def as_run(plant: Plant, values: np.ndarray, free: np.ndarray) -> tuple[dict[str, float], dict[str, float]]:
    """The set points of a measured state, and the ceilings of levers that gave way to the next before their end.

    A quantity is at its set point, whatever the file says, unless its levers have run out. Both go by the lever.
    """
    written = loops_at(plant, {c.lever: c.set_point for c in plant.controls}, values)
    set_points, ceilings = dict[str, float](), dict[str, float]()
    for loop, as_written in zip(written, settled(Response(plant, values), written, free, values), strict=True):
        ends = [c.end_at(at, plant.size_of(c.lever), _NEAR) for c, at in zip(loop.controls, loop.settings, strict=True)]
        inside = [k for k, end in enumerate(ends) if not end]
        holder = inside[-1] if inside else as_written.holder
        quantity = values[plant.quantities[loop.controls[0].hold].index]
        offset = 0.0 if holder is None else quantity - loop.controls[holder].set_point
        set_points |= {c.lever: c.set_point + offset for c in loop.controls}
        for k in range(inside[-1] if inside else 0):
            ceilings[loop.controls[k].lever] = max(float(loop.settings[k]), loop.controls[k].low)
    return set_points, ceilings
