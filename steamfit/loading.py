"""Turn what users pass, such as names, paths, mappings and DataFrames, into plants and readings."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import flowsheets
import solvers
from flowsheets.document import Document, read_document
from flowsheets.plant import Plant
from flowsheets.plantfile import SensorEntry
from flowsheets.sensors import Observations
from solvers.cache import cached
from solvers.errors import InputError, listing, nearest, place
from steamfit import examples
from steamfit.data import Readings, ReadOptions, read_data, read_table

PlantSource: TypeAlias = Plant | str | Path | Mapping[str, Any]
DataSource: TypeAlias = str | Path | pd.DataFrame | Readings | None


def load(plant: PlantSource, fit: Any = None, *, blocks: Mapping[str, type] | None = None) -> Plant:
    """Compile a plant, or take it from the cache.

    `plant` is a path, a bundled example's name, a mapping shaped like a plant file, or a plant already loaded.
    `fit` is a fit file or the result of `identify`. `blocks` adds equipment types of your own, by name.
    """
    loaded = plant if isinstance(plant, Plant) else compiled(_document(plant), blocks or {})
    if fit is None:
        return loaded
    from steamfit.fitfile import apply_fit

    return apply_fit(loaded, fit)


def compiled(document: Document, blocks: Mapping[str, type]) -> Plant:
    def build() -> Plant:
        from flowsheets.building import build_plant

        return build_plant(document, blocks)

    # A user's block can change without the plant file changing, so such a plant is never cached.
    code = [Path(package.__path__[0]) for package in (flowsheets, solvers)]
    plant = build() if blocks else cached(repr(document.content), code, build)
    plant.document, plant.own_types = document, blocks
    plant.name = plant.file.name or Path(document.name).stem
    return plant


def _document(source: str | Path | Mapping[str, Any]) -> Document:
    if isinstance(source, Mapping):
        return _with_sensor_table(Document("plant", dict(source)), Path())
    path = Path(source)
    if not path.is_file() and str(source) in examples.folders():
        path = examples.folders()[str(source)] / examples.PLANT_FILE
    elif path.is_dir() and (path / examples.PLANT_FILE).is_file():
        path = path / examples.PLANT_FILE
    elif path.suffix.lower() in (".csv", ".xlsx", ".xls", ".parquet"):
        raise InputError(f"{path} looks like data. The plant file comes first, and the data after it.")
    elif not path.exists() and not path.suffix:
        raise InputError(
            f"'{source}' is neither a file nor a bundled example.{nearest(str(source), examples.folders())}"
        )
    return _with_sensor_table(read_document(path), path.parent)


def _with_sensor_table(document: Document, folder: Path) -> Document:
    """`sensors` may name a table with a row for each sensor and a column for each key."""
    if not isinstance(document.content, dict) or not isinstance(table := document.content.get("sensors"), str | Path):
        return document
    keys = [field.alias or name for name, field in SensorEntry.model_fields.items()]
    sensors: dict[str, dict[str, Any]] = {}
    for record in read_table(folder / table):
        cells: dict[str, Any] = {key.replace(" ", "_"): cell for key, cell in record.items()}
        if "tag" not in cells or cells["tag"] in sensors:
            raise InputError(f"{record.place}: each row needs a tag of its own.")
        if "measures" in cells:  # a plant's list also holds instruments that the model has no use for
            valid = [cells.get("valid_min"), cells.get("valid_max")]
            sensors[cells["tag"]] = {key: cells[key] for key in keys if key in cells} | {"valid": valid}
            document.elsewhere["sensors", cells["tag"]] = record.place
    if not sensors:
        raise InputError(f"{folder / table}: no row has a 'measures', which says where in the model a sensor sits.")
    return replace(document, content=document.content | {"sensors": sensors})


def read(plant: Plant, data: DataSource, options: Mapping[str, Any], optional: Sequence[str] = ()) -> Readings:
    """The readings of a plant's sensors. With no `data`, the file that the plant names."""
    if isinstance(data, Readings):
        return data
    known = [field.name for field in fields(ReadOptions)]
    for name in options.keys() - set(known):
        raise TypeError(f"unexpected argument '{name}'.{nearest(name, known)}")
    if not plant.sensors.data_tags:
        raise InputError(f"{plant.document.name}: the plant has no 'sensors', so there is nothing to read.")
    if data is None:
        if plant.own_data is None:
            raise InputError(
                f"{plant.name} comes without data: give a data file. {' '.join(plant.file.description.split())}".strip()
            )
        data = plant.own_data
    units = {sensor.tag: sensor.data_unit for sensor in plant.sensors.each if sensor.data_unit.name}
    readings = read_data(data, plant.sensors.data_tags, ReadOptions(**options), units=units, optional=optional)
    floored = [
        s.tag for s in plant.sensors.each if s.smallest and 0 < readings.values[s.tag].abs().median() < s.smallest
    ]
    if floored:
        readings.notes.append(
            f"Most readings of {listing(floored)} are under a tenth of the guess or design value, so their sigmas are "
            "a share of that tenth. If such readings are sound, lower the guess or state the sigma outright."
        )
    return readings


def observe(plant: Plant, readings: Readings, exclude: Sequence[str] = ()) -> Observations:
    """The readings in the model's terms. `exclude` holds tags, or `TAG@LABEL` for one row's reading."""
    sensors = plant.sensors
    excluded = np.zeros((len(readings), len(sensors)), bool)
    for item in as_list(exclude):
        tag, _, label = (item, "", "") if item in sensors.tags or "@" not in item else item.rpartition("@")
        with place("exclude"):
            excluded[[row_number(readings.labels, label)] if label else slice(None), sensors.number(tag)] = True
    return replace(sensors.observe(readings.values[sensors.data_tags].to_numpy(float)), excluded=excluded)


def as_list(names: str | Sequence[str]) -> list[str]:
    """One name may be given in the place of a list."""
    return [names] if isinstance(names, str) else list(names)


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
