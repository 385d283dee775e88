"""Compile a plant from a name, a path or a mapping."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from steamfit import examples, flowsheets, solvers
from steamfit.data import read_table
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document, read_document
from steamfit.flowsheets.plantfile.estimation_sections import SensorEntry
from steamfit.flowsheets.plantfile.schema import PlantFile
from steamfit.loading.blocks import BlockSource, blaming, files_among, installed_types, own_types
from steamfit.loading.older_units import with_plain_units
from steamfit.solvers.cache import cached
from steamfit.solvers.errors import InputError, nearest
from steamfit.solvers.files import FIT
from steamfit.solvers.kernel import NATIVE
from steamfit.solvers.progress import progress

PlantSource: TypeAlias = Plant | str | Path | Mapping[str, Any]


def load(plant: PlantSource, fit: Any = None, *, blocks: BlockSource | None = None) -> Plant:
    """Compile a plant, or take it from the cache.

    Args:
        plant: A path, a bundled example's name, a mapping shaped like a plant file, or a plant already loaded.
        fit: A fit file, or the result of `identify`, whose coefficients replace the plant's own.
        blocks: Equipment types of your own: classes by type name, or the path of a Python file that defines them, or
            several paths. In a file, the class `LaggedPipe` is the type `lagged_pipe`.
    """
    if not isinstance(plant, Plant):
        document, files = _document(plant)
        code = files_among(blocks or {})
        with blaming(code):
            plant = compiled(document, own_types(blocks or {}))
        plant.files = {path.resolve(): "a file of blocks" for path in code} | files
    elif blocks and blocks != plant.own_types:
        raise InputError(f"{plant.name} is already compiled. Give blocks with the plant file.")
    if fit is None:
        return plant
    from steamfit.loading.fitfile import apply_fit

    fitted = apply_fit(plant, fit)
    return replace(fitted, files={Path(fit).resolve(): FIT, **plant.files}) if isinstance(fit, str | Path) else fitted


def files_of(plant: PlantSource) -> dict[Path, str]:
    """The files that a plant is made from or names, and what each is, without compiling it."""
    return dict(plant.files) if isinstance(plant, Plant) else _document(plant)[1]


def compiled(document: Document, blocks: Mapping[str, type], base: Document | None = None) -> Plant:
    """`blocks` adds to our own types. Installed packages are asked for those that the plant needs beyond these.

    `base` is the plant file to which this one only adds shut branches. Its design then serves for both.
    """

    def build() -> Plant:
        designed = compiled(base, blocks) if base else None
        with progress(f"Compiling {Path(document.name).name}"):
            from steamfit.flowsheets.building import build_plant
            from steamfit.flowsheets.equipment import TYPES

            used = {entry.type for entry in document.validated(PlantFile).equipment.values()}
            types = installed_types(used - TYPES.keys() - blocks.keys()) | dict(blocks)
            built = build_plant(document, types, designed)
        built.own_types = types
        return built

    # A user's block can change without the plant file changing, so such a plant is never cached.
    code = [Path(package.__path__[0]) for package in (flowsheets, solvers)]
    key = repr((document.content, base.content) if base else document.content)
    with NATIVE:
        plant = build() if blocks else cached(key, code, build, lambda built: not built.own_types)
    plant.document = document
    plant.name = plant.file.name or Path(document.name).stem
    return plant


def _document(source: str | Path | Mapping[str, Any]) -> tuple[Document, dict[Path, str]]:
    """Also the files behind it."""
    if isinstance(source, Mapping):
        document, folder, files = Document("plant", dict(source)), Path(), {}
    else:
        path = _plant_file(source)
        document, folder, files = read_document(path), path.parent, {path.resolve(): "the plant file"}
    for key, role in (("sensors", "the table of sensors"), ("data", "the data that the plant file names")):
        named = document.content.get(key) if isinstance(document.content, dict) else None
        for name in named if isinstance(named, list) else [named]:
            if isinstance(name, str | Path) and os.path.isfile(folder / name):
                files[(folder / name).resolve()] = role
    return with_plain_units(_with_sensor_table(document, folder)), files


def _plant_file(source: str | Path) -> Path:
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
    return path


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
