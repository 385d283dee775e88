"""Getting an export ready for a batch: joining files, marking shutdowns and frozen sensors, and forming groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from steamfit.data import Readings, group_rows, select
from steamfit.data.readings import counted
from steamfit.data.selection import shutdowns
from steamfit.flowsheets.plant import Plant
from steamfit.loading.observations import DataSource, load_tag, read_by_file, seconds_of
from steamfit.solvers.errors import InputError, nearest

MOST_ROWS = 240  # of a period: what they have in common is no surer for more
_RARELY = 0.05  # a sensor that is low in more of the running rows, as a spray is, says nothing of a shutdown


def read_files(plant: Plant, data: DataSource, options: Mapping[str, Any]) -> tuple[Readings, dict[str, np.ndarray]]:
    """The rows to fit, and the positions of each file's. Files of the same tags follow one another."""
    return read_by_file(plant, data, options, keep_rows=True)


@dataclass
class Screened:
    """`readings` are as they came, with notes on what was found. The masks have a line for each of their rows."""

    readings: Readings
    stopped: np.ndarray
    frozen: np.ndarray  # a column for each of the plant's `data_tags`

    def running(self) -> Readings:
        """Without the shutdowns and the frozen readings."""
        return replace(self.readings, values=self.readings.values.mask(self.frozen)).take(~self.stopped)


def screen(plant: Plant, readings: Readings, keep_all: bool = False) -> Screened:
    """Named tests were chosen by someone, so only rows with times or numbers are screened."""
    readings = replace(readings, values=readings.values[plant.sensors.data_tags])
    stopped, frozen = np.zeros(len(readings), bool), np.zeros(readings.values.shape, bool)
    if keep_all or pd.api.types.is_string_dtype(readings.values.index):
        return Screened(readings, stopped, frozen)
    notes = []
    if (load := load_tag(plant, readings)) and (stopped := _stopped(readings, load)).any():
        notes.append(f"Left out {counted(stopped.sum(), 'row')} of shutdown, with {load} below a tenth of full load.")
    running = readings.take(~stopped) if stopped.any() else readings
    alive = select(running)
    frozen[~stopped] = running.values.notna().to_numpy() & alive.readings.values.isna().to_numpy()
    return Screened(replace(readings, notes=[*readings.notes, *notes, *alive.notes]), stopped, frozen)


def _stopped(readings: Readings, load: str) -> np.ndarray:
    """The load is low, and another sensor is too. Alone, the load's meter may have failed, which is for the tests."""
    low, seconded = shutdowns(readings, load), np.zeros(len(readings), bool)
    if low.any() and not low.all():
        for tag in readings.values.columns[readings.values.notna().any()].drop(load):
            also = shutdowns(readings, tag)
            seconded |= also & (also[~low].mean() < _RARELY)
    return low & seconded


def typical_sigmas(plant: Plant, readings: Readings) -> dict[str, float]:
    """Each sensor's sigma at its median reading, in its own unit."""
    typical = plant.sensors.observe(readings.values[plant.sensors.data_tags].median().to_numpy()).sigmas
    return dict(zip(plant.sensors.data_tags, typical / plant.sensors.factor, strict=False))


def chosen(plant: Plant, running: Readings, steady: bool, count: int | None = None) -> Readings:
    """Of rows that were screened: the means of the `steady` periods, and `count` conditions over the load range."""
    load, sigmas = load_tag(plant, running), typical_sigmas(plant, running)
    least = -np.inf if load else None  # the shutdowns are gone already
    found = select(running, load=load, sigmas=sigmas, count=count, steady=steady, min_load=least, keep_frozen=True)
    return replace(found.readings, notes=list(dict.fromkeys([*running.notes, *found.notes])))


def spread_over(readings: Readings, rows: np.ndarray) -> np.ndarray:
    """At most MOST_ROWS of these rows, evenly spread in time. Without dates, their order plays no part."""
    if len(rows) <= MOST_ROWS:
        return rows
    order = np.lexsort([*readings.values.to_numpy(float)[rows].T, np.nan_to_num(seconds_of(readings)[rows])])
    return np.sort(rows[order[np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int)]])


def require_grouping(by: str | None, known: Sequence[str]) -> None:
    if by is not None and by not in known:
        raise InputError(f"--by takes {', '.join(known[:-1])} or {known[-1]}, and not '{by}'.{nearest(by, known)}")


def grouped(plant: Plant, screened: Screened, by: str) -> dict[str, np.ndarray]:
    """The row positions of each group. Shutdowns belong to no band of load."""
    readings = screened.readings
    if by != "load":
        return group_rows(readings, by)
    if (load := load_tag(plant, readings)) is None:
        raise InputError(f"--by load needs readings of a sensor on the load. Name that under 'load:' in {plant.name}.")
    running = np.flatnonzero(~screened.stopped)
    return {name: running[rows] for name, rows in group_rows(readings.take(running), by, load).items()}
