"""Compile a plant from a name, a path or a mapping."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from steamfit import examples, flowsheets, solvers
from steamfit.data import read_table
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document, read_document
from steamfit.flowsheets.plantfile.estimation_sections import SensorEntry
from steamfit.solvers.cache import cached
from steamfit.solvers.errors import InputError, nearest

PlantSource: TypeAlias = Plant | str | Path | Mapping[str, Any]


def load(plant: PlantSource, fit: Any = None, *, blocks: Mapping[str, type] | None = None) -> Plant:
    """Compile a plant, or take it from the cache.

    `plant` is a path, a bundled example's name, a mapping shaped like a plant file, or a plant already loaded.
    `fit` is a fit file or the result of `identify`. `blocks` adds equipment types of your own, by name.
    """
    loaded = plant if isinstance(plant, Plant) else compiled(_document(plant), blocks or {})
    if fit is None:
        return loaded
    from steamfit.loading.fitfile import apply_fit

    return apply_fit(loaded, fit)


def compiled(document: Document, blocks: Mapping[str, type]) -> Plant:
    def build() -> Plant:
        from steamfit.flowsheets.building import build_plant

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
