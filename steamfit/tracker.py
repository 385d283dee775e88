"""`Tracker`: follow a plant as its readings arrive."""

import math
from collections.abc import Mapping
from copy import copy
from datetime import UTC, datetime, timedelta
from functools import cached_property
from numbers import Integral
from typing import Any, get_args

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.track_section import LONGEST_WINDOW, TrackSection
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.samples import out_of_order
from steamfit.reconciliation.dynamic.follower import Follower, TrackedEstimate
from steamfit.solvers.errors import InputError, nearest


def settings(plant: Plant, **choices: Any) -> TrackSection:
    """The plant file's `track` section, with the choices that are not None in the place of its own."""
    choices = {name: choice for name, choice in choices.items() if choice is not None}
    for name in choices.keys() & {"method", "scheme"}:
        if choices[name] not in (valid := get_args(TrackSection.model_fields[name].annotation)):
            raise InputError(f"the {name} is one of {', '.join(valid)}, and not '{choices[name]}'.")
    window = choices.get("window", 1)
    if not (isinstance(window, Integral) and 1 <= int(window) <= LONGEST_WINDOW):
        raise InputError(f"the window is a whole number of steps from 1 to {LONGEST_WINDOW}, and not {window!r}.")
    return plant.file.track.model_copy(update=choices)


class Sample:
    """The estimate at one time. `values` and `sigmas` go by name, in each quantity's own unit, and NaN is unknown.

    `status` is ok, no_data or failed. `objective` is the normalised innovation squared, with `dof` degrees of freedom.
    """

    def __init__(self, time: Any, estimate: TrackedEstimate, tracker: "Tracker") -> None:
        self.time, self._estimate, self._tracker = time, estimate, tracker
        self.status, self.message, self.alarm = estimate.status, estimate.message, estimate.alarm
        self.objective, self.dof, self.passed = estimate.objective, estimate.dof, estimate.passed
        self.removed = [tracker.plant.sensors.tags[k] for k in estimate.removed]

    @cached_property
    def values(self) -> dict[str, float]:
        """The estimate of each quantity."""
        return self._tracker._named(self._estimate.values, difference=False)

    @cached_property
    def sigmas(self) -> dict[str, float]:
        """The standard deviations of `values`."""
        return self._tracker._named(self._estimate.sigmas, difference=True)

    def __repr__(self) -> str:
        return f"<Sample at {self.time}: {self.status}{', alarm' if self.alarm else ''}>"


def reporting_drift(plant: Plant) -> Plant:
    """The same plant, with whatever drifts among its results."""
    if not (added := [name for name in plant.file.track.drift if name not in plant.reported]):
        return plant
    count, changed = len(plant.headline), copy(plant)
    changed.reported, changed.own_types = [*plant.reported[:count], *added, *plant.reported[count:]], plant.own_types
    changed.indicators = [*plant.indicators, *added]
    return changed


class Tracker:
    """Follows a plant one sample at a time, in constant memory.

    What is left None comes from the plant file's `track` section.

    Args:
        plant: A plant file, a bundled example's name, or a plant already loaded.
        method: `mhe`, `kalman` or `ekf`.
        window: The steps in the moving horizon.
        scheme: `trapezoid` or `backward`.
        arrival_cost: Whether the moving horizon keeps what came before its window.
        fit: A fit file or the result of a fit. Its errors are carried along.
        keep_all: Set no reading aside.
    """

    def __init__(
        self,
        plant: PlantSource,
        method: str | None = None,
        window: int | None = None,
        *,
        scheme: str | None = None,
        arrival_cost: bool | None = None,
        fit: Any = None,
        keep_all: bool = False,
    ) -> None:
        self.plant = plant = reporting_drift(load(plant, fit))
        if not plant.sensors.data_tags:
            raise InputError(f"{plant.document.name}: the plant has no 'sensors', so there is nothing to track.")
        chosen = settings(plant, method=method, window=window, scheme=scheme, arrival_cost=arrival_cost)
        self._follower = Follower(plant, chosen, keep_all)
        self._columns = {tag: column for column, tag in enumerate(plant.sensors.data_tags)}
        self._places = plant.indices(plant.reported)
        units = [plant.quantities[name].unit for name in plant.reported]
        self._factors, self._offsets = np.array([(unit.factor, unit.offset) for unit in units]).T
        self._last: tuple[Any, float] | None = None
        self._first: Any = None

    def step(self, time: float | datetime | np.datetime64, readings: Mapping[str, float]) -> Sample:
        """Take the next sample. A solve that fails does not raise: it has the status `failed`, and tracking goes on.

        Args:
            time: Seconds, or a date and time.
            readings: By tag, in each sensor's own unit. One that is left out, None or NaN is missing.
        """
        row = np.full(len(self._columns), np.nan)
        for tag, reading in readings.items():
            if tag not in self._columns:
                raise InputError(f"there is no sensor '{str(tag)[:80]}'.{nearest(str(tag), self._columns)}")
            try:
                row[self._columns[tag]] = reading
            except (TypeError, ValueError):
                raise InputError(f"the reading of {tag} must be a number, and is {str(reading)[:80]!r}.") from None
        seconds = self._seconds(time)
        if self._last and seconds <= self._last[1]:
            raise out_of_order(self._last[0], time, seconds == self._last[1])
        self._last = time, seconds
        return Sample(time, self._follower.step(seconds, self.plant.sensors.observe(row)), self)

    def estimation_model(self) -> Any:
        """The last sample's estimation problem as a Pyomo model, to read, change and solve."""
        from steamfit.reconciliation.as_pyomo import as_pyomo

        return as_pyomo(self._follower.problem())

    def _seconds(self, time: Any) -> float:
        first = time if self._last is None else self._first
        try:
            if isinstance(time, datetime) and time.tzinfo and first.tzinfo:
                elapsed = time.astimezone(UTC) - first.astimezone(UTC)  # clocks that share a zone ignore summer time
            else:
                elapsed = time - first
            if isinstance(elapsed, np.timedelta64):
                elapsed = elapsed / np.timedelta64(1, "s")
            seconds = elapsed.total_seconds() if isinstance(elapsed, timedelta) else float(elapsed)
        except (TypeError, AttributeError):
            seconds = math.nan
        if not math.isfinite(seconds):
            raise InputError(f"times are all numbers of seconds, or all dates with times, and this one is {time!r}.")
        self._first = first
        return seconds

    def _named(self, si_values: np.ndarray, difference: bool) -> dict[str, float]:
        own = (si_values[self._places] - (0 if difference else self._offsets)) / self._factors
        return dict(zip(self.plant.reported, own.tolist(), strict=True))
