"""A plant, compiled: everything that the solving commands need, as numbers. It pickles, and needs no Pyomo."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from steamfit.flowsheets.baseline import Baseline, FitRecord, Span
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.plantfile.schema import PlantFile
from steamfit.flowsheets.sensors import Sensors
from steamfit.flowsheets.topology import NO_FLOW, Connection, Part
from steamfit.flowsheets.units import Unit, to_si
from steamfit.solvers.errors import InputError, listing, nearest, place
from steamfit.solvers.model import CompiledModel
from steamfit.solvers.sensitivity import Tangent, nudged

HEAT_RATE = "heat_rate"


@dataclass(frozen=True)
class Quantity:
    """A name's place in the model's vector, which is in SI units, and the unit in which users see it."""

    index: int
    unit: Unit


@dataclass(frozen=True)
class Parameter:
    """A value shared by all conditions. Its value is in `Plant.start` and its bounds are the model's."""

    fit: bool = False
    prior_sigma: float | None = None  # SI
    sized: bool = False  # worked out by the design run
    kind: str = ""  # as its block declares it

    @property
    def rated(self) -> bool:
        """Whether it is a reference, such as a rated flow or a price, which says nothing of the equipment's health."""
        return self.kind in ("rated", "price")


@dataclass(frozen=True)
class Control:
    """Moves a lever between `low` and `high`, to hold a quantity at its set point. SI units."""

    hold: str
    lever: str
    set_point: float
    low: float
    high: float
    is_check_valve: bool = False  # which holds a flow at zero by the pressure that it keeps back

    @property
    def rest(self) -> float:
        """Where the lever is when it has nothing to do."""
        return self.low if np.isfinite(self.low) else min(0.0, self.high)

    def end_at(self, lever: float, size: float, near: float = 1e-6) -> str:
        """The end of the range at which the lever is, lower or upper, or nothing."""
        return "lower" if lever < self.low + near * size else "upper" if lever > self.high - near * size else ""


@dataclass(frozen=True)
class Switch:
    """Takes equipment out of service by stopping a flow. See `Equipment.switch`. Names are the plant's."""

    owner: str
    name: str
    flow: str
    stop: str | None


@dataclass
class Plant:
    """A compiled plant, as `load` returns it. Every verb takes one in the place of a plant file."""

    name: str
    document: Document
    file: PlantFile
    model: CompiledModel
    start: np.ndarray  # the design point if `solved`, else guesses; holds the value of every input and parameter
    quantities: dict[str, Quantity]
    reported: list[str]  # the plant file's variables, the indicators, then the equipment's quantities
    indicators: list[str]
    parameters: dict[str, Parameter]
    inputs: list[str]
    derivatives: dict[str, tuple[int, int]]  # a state's name: its index, and that of its rate of change
    limits: dict[str, tuple[float, float]]
    sensors: Sensors
    connections: list[Connection]
    closure: dict[str, int]  # index of the net mass_in and energy_in across the boundary
    expectations: dict[str, int]  # what is said if the value at that index is negative
    usually_given: list[str]
    atmosphere: float
    pyomo_index: dict[str, int]
    faults: dict[str, tuple[Degradation | Leak, ...]]  # as each block declares them
    parts: dict[str, Part] = field(default_factory=dict)  # what each block is
    controls: list[Control] = field(default_factory=list)
    check_valves: list[Control] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    internal: dict[str, bool] = field(default_factory=dict)  # the constants of those two, and whether each is a switch
    read_by_row: list[str] = field(default_factory=list)  # switches and stop valves that the data decide
    possible: dict[int, tuple[float, float]] = field(default_factory=dict)  # by index: wider than the model's bounds
    unsized: list[str] = field(default_factory=list)  # sizes that follow the inputs, as in a textbook cycle
    unrated: dict[str, str] = field(default_factory=dict)  # rated flows that were zero in the design run: their shares
    loosened: list[int] = field(default_factory=list)  # bounds of zero that a fit may pass by a hair: see `status`
    square: bool = False  # whether the pattern of the equations says that the inputs fix the state
    solved: bool = False
    failure: str = ""  # why the plant file's own inputs have no solution
    redundant_rows: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # with `free` as the unknowns
    fit: FitRecord | None = None
    own_types: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[Path, str] = field(default_factory=dict)  # those it was made from: no output may replace one
    source: Any = None  # the user's own Pyomo model, for a plant that has no plant file

    @property
    def has_equipment(self) -> bool:
        """Whether it is a flowsheet, and not plain equations."""
        return bool(self.file.equipment or (self.source and self.source.has_units))

    @property
    def constants(self) -> list[str]:
        return [*self.parameters, *(name for name in self.internal if name not in self.read_by_row)]

    @property
    def lower(self) -> np.ndarray:
        """A copy of the lower bounds that a computed state keeps to."""
        lower = self.model.lower.copy()
        lower[self.loosened] = 0
        return lower

    @cached_property
    def free(self) -> np.ndarray:
        """The unknowns of one steady condition: all but the constants and the rates of change."""
        free = np.ones(self.model.size, bool)
        free[self.indices(self.constants)] = False
        free[[rate for _, rate in self.derivatives.values()]] = False
        return free

    @cached_property
    def baseline(self) -> Baseline | None:
        """That of an applied fit. Where the fit knows only its coefficients, the sensors' errors are all random."""
        if self.fit is None or self.fit.baseline:
            return self.fit.baseline if self.fit else None
        return Baseline.of_coefficients(self.fit, np.zeros(len(self.sensors)), Span())

    @cached_property
    def tangent_to_nothing(self) -> Tangent:
        """The directions in which `free` can move."""
        return Tangent(self.model, self.start, self.free)

    @cached_property
    def tangent(self) -> Tangent:
        """Those directions, and the effect of the coefficients that the baseline doubts."""
        return self.tangent_to_nothing.holding(self.indices(self.baseline.names if self.baseline else ()))

    @cached_property
    def tangent_to_constants(self) -> Tangent:
        """Those directions, and the effect of every constant."""
        return self.tangent_to_nothing.holding(self.indices(self.constants))

    @cached_property
    def starts(self) -> dict[tuple[float, ...], np.ndarray | None]:
        """A store for `status.start_in_service`."""
        return {}

    @cached_property
    def load(self) -> str | None:
        """The quantity that stands for load."""
        return self.file.load or next((name for name in ("steam_flow", "gross_power") if name in self.quantities), None)

    @cached_property
    def health(self) -> list[str]:
        """The coefficients that wear and fouling change."""
        gradual = [
            f"{owner}.{fault.coefficient}"
            for owner, faults in self.faults.items()
            for fault in faults
            if isinstance(fault, Degradation) and not fault.whole
        ]
        return [name for name in self.parameters if name in gradual]

    @property
    def reference(self) -> np.ndarray:
        """Where to linearise before any readings: the design point, or a point near the guesses."""
        return self.start if self.solved else nudged(self.model, self.start, self.free)

    @property
    def headline(self) -> list[str]:
        """The first of `reported`: the plant file's variables and the indicators."""
        return self.reported[: len(self.file.variables) + len(self.indicators)]

    @property
    def own_data(self) -> Path | list[Path] | None:
        """The data file that the plant file names, or the files."""
        folder, data = Path(self.document.name).parent, self.file.data
        if not data:
            return None
        return folder / data if isinstance(data, str) else [folder / name for name in data]

    def quantity(self, name: str) -> Quantity:
        if name not in self.quantities:
            raise InputError(f"{self.name} has no quantity '{name[:80]}'.{nearest(name, self.quantities)}")
        return self.quantities[name]

    def indices(self, names: Iterable[str]) -> np.ndarray:
        return np.array([self.quantity(name).index for name in names], int)

    def size_of(self, name: str) -> float:
        """A quantity's usual magnitude in SI units."""
        return float(self.model.typical[self.quantity(name).index])

    def to_si(self, name: str, written: float | str, difference: bool = False) -> float:
        own = self.quantity(name).unit
        with place(name):
            return to_si(written, own, difference, self.atmosphere)

    def interval(self, name: str, written: tuple[Any, Any]) -> tuple[float, float]:
        """In SI units. An open end is None."""
        low = -np.inf if written[0] is None else self.to_si(name, written[0])
        high = np.inf if written[1] is None else self.to_si(name, written[1])
        if low > high:
            raise InputError(f"the lowest value of {name} is above its highest.")
        return low, high

    def require_within_bounds(self, name: str, si_value: float, slack: float = 0.0) -> None:
        if self.internal.get(name) and si_value not in (0, 1):
            raise InputError(f"{name} is 1 in service and 0 out of it, and cannot be {si_value:g}.")
        index = self.quantities[name].index
        low, high = self.possible.get(index, (self.lower[index], self.model.upper[index]))
        if not low - slack * abs(si_value) <= si_value <= high + slack * abs(si_value):
            side, bound = ("below its lower", low) if si_value < low else ("above its upper", high)
            raise InputError(
                f"{name} = {self.describe(name, si_value)} is {side} limit of {self.describe(name, bound)}."
            )

    def without_noise(self, values: np.ndarray, free: np.ndarray) -> np.ndarray:
        """IPOPT stops a hair short of a bound of zero. Only equipment has known sizes, which show what a hair is."""
        if not self.file.equipment:
            return values
        return np.where(free & (self.lower == 0) & (np.abs(values) < 1e-8 * self.model.typical), 0.0, values)

    def limits_met(self, values: np.ndarray, free: np.ndarray) -> str:
        """A sentence, with a leading space, on the bounds that hold back the `free` values of a point."""
        model, near, found = self.model, 1e-4 * self.model.scale(values), []
        for side, bounds in (("lower", self.lower), ("upper", model.upper)):
            for index in np.flatnonzero(free & (np.abs(np.nan_to_num(values) - bounds) < near) & np.isfinite(bounds)):
                if (name := model.names[index]) in self.quantities:
                    found.append(f"{name} meets its {side} limit of {self.describe(name, bounds[index])}")
        return f" There {listing(found, 4, '; ')}." if found else ""

    def matching_parameters(self, pattern: str) -> list[str]:
        """The parameter of this name, or those that match a pattern such as `*.efficiency`."""
        found = [n for n, p in self.parameters.items() if n == pattern or (fnmatchcase(n, pattern) and not p.rated)]
        if not found:
            raise InputError(f"no coefficient matches '{pattern[:80]}'.{nearest(pattern, self.parameters)}")
        return found

    def value(self, name: str, values: np.ndarray) -> Any:
        """A quantity in its own unit, from one point of the model or many."""
        quantity = self.quantity(name)
        return quantity.unit.from_si(values[..., quantity.index])

    def header(self, name: str) -> str:
        unit = self.quantity(name).unit.name
        return f"{name} [{unit}]" if unit else name

    def describe(self, name: str, si_value: float) -> str:
        unit = self.quantity(name).unit
        # Equipment has known sizes, against which a solver's rounding shows. Plain equations have only guesses.
        is_noise = bool(self.file.equipment) and abs(si_value) <= 1e-7 * self.model.typical[self.quantities[name].index]
        value = 0.0 if is_noise and name not in self.file.parameters else unit.from_si(si_value)
        return f"{value + 0:.5g} {unit.name}".strip()

    def implausible(self, values: np.ndarray) -> list[str]:
        """What a solution does that no real plant would, such as to pass heat from cold to hot."""
        return [sentence for sentence, index in self.expectations.items() if values[index] < 0] + self.needs_rating(
            values
        )

    def needs_rating(self, values: np.ndarray) -> list[str]:
        """A sentence for each line that has a flow here, but had none in the design run to rate its losses by."""
        found = []
        for rated, share in self.unrated.items():
            index = self.quantities[rated].index
            if values[index] == self.start[index] and values[index] * values[self.quantities[share].index] > NO_FLOW:
                owner, _, name = rated.partition(".")
                found.append(
                    f"{owner} carries nothing in the design run, so it has no rated flow, and its losses at any other "
                    f"flow are unknown. Give it the {name} at which its coefficients hold."
                )
        return found

    def pyomo_model(self, values: np.ndarray | None = None) -> Any:
        """A new Pyomo model at the design point, or at `values`, with its inputs and parameters fixed.

        Args:
            values: A point of the compiled model, such as a result's estimate holds.
        """
        from steamfit.flowsheets.pyomo_view import pyomo_model

        return pyomo_model(self, self.start if values is None else values)

    def __copy__(self) -> "Plant":
        return replace(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Plant":
        return Plant(**deepcopy({item.name: getattr(self, item.name) for item in fields(self)}, memo))

    def __getstate__(self) -> dict[str, Any]:
        # A user's block classes may not be importable in another process, and the compiled model does without them.
        return {**self.__dict__, "own_types": {}}

    def __repr__(self) -> str:
        return f"<Plant {self.name}: {len(self.file.equipment)} blocks, {len(self.sensors.data_tags)} sensors>"
