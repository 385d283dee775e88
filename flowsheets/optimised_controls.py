"""Controls under an optimisation: which it takes over, and how far the others stay in their states."""

import numpy as np

from steamfit.flowsheets.outages import switched_off
from steamfit.flowsheets.request import Interval
from steamfit.flowsheets.simulation import Case, simulate
from steamfit.solvers.errors import InputError
from steamfit.solvers.problem import Solution
from steamfit.solvers.sensitivity import Tangent

_OVERSTEP = 2e-3  # of a quantity's size


def taken_over(case: Case, levers: list[str]) -> tuple[Case, list[str]]:
    """The same point with the controls on these levers put on manual, and the names that can then be set at will."""
    plant, wanted, settings = case.plant, case.plant.indices(levers), []
    stopped = plant.indices(case.stopped)
    for control in plant.controls:
        hold, lever = plant.indices([control.hold, control.lever])
        if control.lever in case.set_points and lever not in stopped and (lever in wanted or hold in wanted):
            manual = {control.lever: case.values[lever]}
            # Another control on the same quantity takes it over where it is.
            others = [c for c in plant.controls if c != control and plant.quantities[c.hold].index == hold]
            if not case.free[hold] and any(c.lever in case.set_points for c in others):
                manual[control.hold] = case.values[hold]
            try:
                case = simulate(case, manual)
            except InputError:  # nothing else can hold the quantity, so this lever must follow the others
                settings += [name for name in levers if plant.quantities[name].index == hold]
            else:
                settings += [] if lever in wanted else [control.lever]
    held = plant.indices([*case.as_asked().held, *plant.parameters])
    own = [name for name in levers if (k := plant.quantities[name].index) in held and k not in stopped]
    return case, [name for name in dict.fromkeys(own + settings) if not case.free[plant.quantities[name].index]]


def control_bounds(case: Case) -> dict[str, Interval]:
    """Within these, each control stays as it is: holding, or at an end with its quantity on one side."""
    plant, free, bounds = case.plant, case.free, dict[str, Interval]()
    for control in plant.controls:
        hold, lever = plant.indices([control.hold, control.lever])
        if control.lever not in case.set_points:
            bounds[control.lever] = control.low, control.high
        elif free[lever]:
            bounds[control.lever] = control.low, case.ceilings.get(control.lever, control.high)
        elif free[hold] and lever not in plant.indices(case.stopped):
            (low, high), set_point = bounds.get(control.hold, (-np.inf, np.inf)), case.set_points[control.lever]
            above = case.values[hold] > set_point
            bounds[control.hold] = (max(low, set_point), high) if above else (low, min(high, set_point))
    for valve in plant.check_valves:
        if valve.lever in case.released and not any(
            switch.stop == valve.lever for switch in switched_off(plant, case.values)
        ):
            bounds[valve.lever] = 0.0, np.inf
        elif free[plant.quantities[valve.hold].index]:
            bounds.setdefault(valve.hold, (0.0, np.inf))
    return bounds


def over_the_edge(best: Case, solution: Solution, edge: int, levers: np.ndarray) -> np.ndarray | None:
    """Values of the `levers` that take the value at `edge` just past its bound. None if they cannot move it."""
    plant, scale, outwards = best.plant, best.plant.model.scale(best.values), solution.at_bound[edge]
    slopes = Tangent(plant.model, best.values, best.free, levers).at(best.values)[1][edge] * scale[levers]
    slopes[solution.at_bound[levers] * slopes * outwards > 0] = 0  # these can go no further
    if np.abs(slopes).max(initial=0) < 1e-6 * scale[edge]:
        return None
    step = _OVERSTEP * outwards * scale[edge] * slopes / (slopes @ slopes) * scale[levers]
    return np.clip(best.values[levers] + step, plant.lower[levers], plant.model.upper[levers])
