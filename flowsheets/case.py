"""A steady point of a plant, and which of its values are held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from steamfit.flowsheets.controls import Loop, acting, as_run, grouped, loops_at
from steamfit.flowsheets.plant import Control, Plant
from steamfit.flowsheets.topology import NO_FLOW
from steamfit.solvers.errors import InputError, nearest
from steamfit.solvers.problem import Problem


@dataclass(frozen=True)
class Case:
    """A steady point, and which of its values are held."""

    plant: Plant
    values: np.ndarray
    held: tuple[str, ...]  # beside the parameters
    released: tuple[str, ...] = ()  # parameters that are solved for
    errors: np.ndarray | None = None  # of a reconciled baseline: each column is what one sigma of an error does
    set_points: Mapping[str, float] = field(default_factory=dict)  # by lever, of the controls that act
    ceilings: Mapping[str, float] = field(default_factory=dict)  # by lever: in the place of its range's high end
    stopped: tuple[str, ...] = ()  # quantities that are zero because equipment is out of service
    asked: tuple[tuple[str, ...], tuple[str, ...]] | None = None  # `held` and `released` before controls and outages

    @property
    def free(self) -> np.ndarray:
        free = self.plant.free.copy()
        free[self.plant.indices(self.plant.internal)] = False
        free[self.plant.indices(self.released)] = True
        free[self.plant.indices(self.held)] = False
        return free

    @property
    def controls(self) -> list[Control]:
        """Those that act, with this case's set points and ranges."""
        return acting(self.plant, self.set_points, self.ceilings)

    def loops(self) -> list[Loop]:
        return loops_at(self.plant, self.set_points, self.values, self.ceilings)

    def problem(self) -> Problem:
        plant = self.plant
        return Problem(plant.model, self.values, self.free, lower=plant.lower, redundant_rows=plant.redundant_rows)

    def as_asked(self) -> "Case":
        """With only what the user holds: nothing that a control or an outage does."""
        plant, (held, released) = self.plant, self.asked or (self.held, self.released)
        controlled = plant.indices(name for c in self.controls for name in (c.hold, c.lever))
        held = tuple(name for name in held if plant.quantities[name].index not in controlled)
        return replace(self, held=held, released=released, stopped=(), asked=(held, released))

    def holding(self, name: str) -> "Case":
        return replace(self, held=(*self.held, name))

    def releasing(self, name: str) -> "Case":
        if name in self.held:
            return replace(self, held=tuple(other for other in self.held if other != name))
        return replace(self, released=(*self.released, name))

    def with_loops(self, loops: Sequence[Loop]) -> "Case":
        """Holding also what these loops hold."""
        case = self
        for loop in loops:
            first = loop.controls[0]
            if loop.holder is not None:
                case = case.holding(first.hold)
            if first.is_check_valve:
                case = case if loop.holder is None else case.releasing(first.lever)
            else:
                case = replace(
                    case, held=(*case.held, *(c.lever for k, c in enumerate(loop.controls) if k != loop.holder))
                )
        return case


def design_case(plant: Plant) -> Case:
    return Case(plant, plant.start, tuple(plant.inputs), set_points={c.lever: c.set_point for c in plant.controls})


def measured_case(plant: Plant, values: np.ndarray) -> Case:
    """A reconciled state, with the set points at which it was run."""
    case = replace(design_case(plant), values=_with_idle_lines_as_designed(plant, values))
    if not plant.controls:
        return case
    set_points, ceilings = as_run(plant, case.values, case.as_asked().free)
    return replace(case, set_points=set_points, ceilings=ceilings)


def _with_idle_lines_as_designed(plant: Plant, values: np.ndarray) -> np.ndarray:
    """No reading shows the temperature of what carries nothing, so a fit leaves it anywhere."""
    values, inputs = values.copy(), plant.indices(plant.inputs)
    for c in plant.connections:
        if c.kind == "water":
            T, h = plant.indices([f"{c.name}.T", f"{c.name}.h"])
            if (T in inputs or h in inputs) and not _flows(plant, values, h):
                values[[T, h]] = plant.start[[T, h]]
    return values


def _flows(plant: Plant, values: np.ndarray, enthalpy: int) -> bool:
    """Whether any stream in this state has a flow. The branches of a header share one state."""
    alike = [c for c in plant.connections if c.kind == "water" and plant.quantities[f"{c.name}.h"].index == enthalpy]
    return bool((values[plant.indices(f"{c.name}.m" for c in alike)] >= NO_FLOW).any())


def rearranged(base: Case, changes: Mapping[str, float], free: Sequence[str]) -> Case:
    """What is asked when `changes` are held and the inputs or parameters in `free` are not."""
    plant, changed = base.plant, base.plant.indices(changes)
    if len(set(changed)) < len(changes):
        raise InputError(f"one input too many: two of {', '.join(changes)} are the same quantity.")
    if both := [name for name in free if plant.quantity(name).index in changed]:
        raise InputError(f"{both[0]} cannot be both set and free.")
    case, free = _with_controls_overridden(base.as_asked(), changes, free)
    constant = {plant.quantities[name].index: name for name in (*plant.parameters, *plant.internal)}
    held = {plant.quantities[name].index: name for name in case.held}
    released = list(case.released)
    for name in free:
        index = plant.quantity(name).index
        if index in constant:
            released.append(constant[index])
        elif held.pop(index, None) is None:
            raise InputError(
                f"{name} is not an input or a coefficient, so it is free already.{nearest(name, base.held)}"
            )
    controlled = plant.indices(c.hold for c in case.controls)
    for name, index in zip(changes, changed, strict=True):
        if index not in constant and index not in controlled:
            held.setdefault(index, name)
    asked = tuple(held.values()), tuple(released)
    return Case(plant, base.values, *asked, set_points=case.set_points, ceilings=case.ceilings, asked=asked)


def _with_controls_overridden(case: Case, changes: Mapping[str, float], free: Sequence[str]) -> tuple[Case, list[str]]:
    """To set or free a lever puts its control on manual. To set a controlled quantity moves its set point.

    If more is freed than is newly set, a controlled quantity that is set is held by what was freed instead.
    """
    plant, set_points, held = case.plant, dict(case.set_points), list(case.held)
    new_values = dict(zip(plant.indices(changes).tolist(), changes.values(), strict=True))
    freed, loops = (
        set(plant.indices(free).tolist()),
        grouped(plant, case.controls),
    )
    known = plant.indices([*held, *plant.parameters, *plant.internal, *set_points, *(loop[0].hold for loop in loops)])
    spare = len(freed) - len(set(new_values) - set(known))
    for controls in loops:
        quantity = plant.quantities[controls[0].hold].index
        touched = [c for c in controls if plant.quantities[c.lever].index in freed | set(new_values)]
        if quantity in freed or (quantity in new_values and spare > 0):
            touched, spare = controls, spare - 1
            free = [name for name in free if plant.quantities[name].index != quantity]
        for control in touched:
            del set_points[control.lever]
            held.append(control.lever)
        acting = [c.lever for c in controls if c.lever in set_points]
        if acting and quantity in new_values:
            shift = new_values[quantity] - set_points[acting[0]]
            set_points |= {lever: set_points[lever] + shift for lever in acting}
    return replace(case, held=tuple(held), set_points=set_points), list(free)
