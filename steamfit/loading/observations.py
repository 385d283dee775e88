"""The readings of a plant's sensors, from a file or a DataFrame."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from steamfit.data import Readings, ReadOptions, read_several
from steamfit.data.files import Sources
from steamfit.data.options import COLUMN_OPTIONS
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.loading.arguments import as_list
from steamfit.solvers.errors import InputError, listing, nearest, place
from steamfit.solvers.progress import progress

DataSource: TypeAlias = Sources | Readings | None


def read(plant: Plant, data: DataSource, options: Mapping[str, Any], optional: Sequence[str] = ()) -> Readings:
    """The readings of a plant's sensors. Several files are joined by time. With no `data`, those the plant names."""
    return read_by_file(plant, data, options, optional)[0]


def read_truth(plant: Plant, truth: DataSource, options: Mapping[str, Any]) -> Readings:
    """True values, by the options that were given for the readings, as far as those have something to act on."""
    return read_by_file(plant, truth, options, strict=False)[0]


def read_by_file(
    plant: Plant,
    data: DataSource,
    options: Mapping[str, Any],
    optional: Sequence[str] = (),
    keep_rows: bool = False,
    strict: bool = True,
) -> tuple[Readings, dict[str, np.ndarray]]:
    """Also the positions of each file's rows. With `keep_rows`, files of the same tags follow one another."""
    if isinstance(data, Readings):
        return data, {"data 1": np.arange(len(data))}
    chosen = _options(plant, options)
    if not plant.sensors.data_tags:
        raise InputError(f"{plant.document.name}: the plant has no 'sensors', so there is nothing to read.")
    if data is None or (isinstance(data, list | tuple) and not data):
        if plant.own_data is None:
            raise InputError(
                f"{plant.name} comes without data: give a data file. {' '.join(plant.file.description.split())}".strip()
            )
        data = plant.own_data
    units = {sensor.tag: sensor.data_unit for sensor in plant.sensors.each if sensor.data_unit.name}
    # The plant file's options stand for all of its data. Those that name a column must find it all the same.
    standing = {field.name for field in fields(chosen) if options.get(field.name) is None} - set(COLUMN_OPTIONS)
    with progress("Reading the data"):
        readings, files = read_several(
            data,
            plant.sensors.data_tags,
            chosen,
            units=units,
            optional=optional,
            keep_rows=keep_rows,
            may_idle=standing if strict else [field.name for field in fields(chosen)],
        )
    floored = [
        s.tag for s in plant.sensors.each if s.smallest and 0 < readings.values[s.tag].abs().median() < s.smallest
    ]
    if floored:
        readings.notes.append(
            f"Most readings of {listing(floored)} are under a tenth of the guess or design value, so their sigmas are "
            "a share of that tenth. If such readings are sound, lower the guess or state the sigma outright."
        )
    return readings, files


def _options(plant: Plant, given: Mapping[str, Any]) -> ReadOptions:
    """Those of this run, over those of the plant file."""
    known = [field.name for field in fields(ReadOptions)]
    for name in given.keys() - set(known):
        raise TypeError(f"unexpected argument '{name}'.{nearest(name, known)}")
    with plant.document.at("reading"):
        standing = ReadOptions(**plant.file.reading.model_dump())
    return standing.overridden(given)


def observe(plant: Plant, readings: Readings, exclude: Sequence[str] = ()) -> Observations:
    """The readings in the model's terms. `exclude` holds tags, or `TAG@LABEL` for one row's reading."""
    sensors = plant.sensors
    excluded = np.zeros((len(readings), len(sensors)), bool)
    for item in as_list(exclude):
        tag, _, label = (item, "", "") if item in sensors.tags or "@" not in item else item.rpartition("@")
        with place("exclude"):
            excluded[[row_number(readings.labels, label)] if label else slice(None), sensors.number(tag)] = True
    observed = sensors.observe(readings.values[sensors.data_tags].to_numpy(float))
    return replace(observed, excluded=excluded, averaged=readings.averaged, times=seconds_of(readings))


def applying(plant: Plant, readings: Readings, exclude: Sequence[str]) -> list[str]:
    """What is to be excluded from these rows, which are some of those that `exclude` speaks of."""
    labels = set(readings.labels)
    return [item for item in as_list(exclude) if item in plant.sensors.tags or item.rpartition("@")[2] in labels]


def seconds_of(readings: Readings) -> np.ndarray:
    """Since 1970. NaN for rows without dates."""
    times = readings.values.index
    if not isinstance(times, pd.DatetimeIndex):
        return np.full(len(times), np.nan)
    return (times - pd.Timestamp(0, tz=times.tz)).total_seconds().to_numpy()


def row_number(labels: list[str], label: str) -> int:
    if label not in labels:
        raise InputError(f"there is no row '{label}'.{nearest(label, labels[:1000])}")
    return labels.index(label)


def load_tag(plant: Plant, readings: Readings) -> str | None:
    """A sensor that shows the load and has readings: one on the plant's `load`, else on its power or steam flow."""
    names = [name for name in (plant.load, "gross_power", "steam_flow") if name in plant.quantities]
    for index in plant.indices(names):
        for sensor in plant.sensors.each:
            if sensor.index == index and sensor.assumed is None and readings.values[sensor.tag].notna().any():
                return sensor.tag
    return None
