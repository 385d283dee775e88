"""Reading one data file, or several as one, into `Readings`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from types import MappingProxyType
from typing import TypeAlias

import numpy as np
import pandas as pd

from steamfit.data.export import read_export
from steamfit.data.joining import are_alike, in_turn, joined
from steamfit.data.names import Tags, with_nearest
from steamfit.data.options import ReadOptions
from steamfit.data.readings import Readings, counted, listed
from steamfit.flowsheets.units import Unit
from steamfit.solvers.errors import InputError

File: TypeAlias = str | Path | pd.DataFrame
Sources: TypeAlias = File | Sequence[File] | Mapping[str, File]


def read_data(
    source: Sources,
    tags: Sequence[str],
    options: ReadOptions = ReadOptions(),  # noqa: B008 (it is frozen)
    *,
    units: Mapping[str, str | Unit] = MappingProxyType({}),
    optional: Sequence[str] = (),
) -> Readings:
    """The readings of `tags`, and of those `optional` columns that are there, in the sensors' `units`.

    Give a temperature difference as a `Unit` with `interval` set, so that it is converted without an offset.
    """
    return read_several(source, tags, options, units=units, optional=optional)[0]


def read_several(
    sources: Sources,
    tags: Sequence[str],
    options: ReadOptions,
    *,
    units: Mapping[str, str | Unit],
    optional: Sequence[str] = (),
    keep_rows: bool = False,
) -> tuple[Readings, dict[str, np.ndarray]]:
    """As `read_data`, with the positions of each file's rows. With `keep_rows`, like files follow one another."""
    files = _named(sources)
    parts, notes, unused = [], [], []
    for name, file in files.items():
        aliases = [alias for alias, pattern in dict(options.file_alias).items() if fnmatch(Path(name).name, pattern)]
        part, form, spare = read_export(file, Tags([*tags, *optional], [Path(name).stem, *aliases]), options, units)
        if tags and not set(part.values) & set(tags):
            raise InputError(f"{part.source} holds none of the plant's tags. {_missing(tags, spare)}")
        size = f"{counted(len(part), 'row')} and {len(set(part.values) & set(tags))} of {counted(len(tags), 'tag')}"
        notes += [f"Read {size} from {part.source} ({form}).", *part.notes]
        parts.append(part)
        unused += spare
    if len(parts) == 1:
        whole, rows = replace(parts[0], notes=[]), [np.arange(len(parts[0]))]
    else:
        whole, rows = in_turn(parts) if keep_rows and are_alike(parts) else joined(parts)
    notes += whole.notes
    if absent := [tag for tag in tags if tag not in whole.values]:
        notes.append(_missing(absent, unused))
    if unused:
        notes.append(f"Not used: {listed(dict.fromkeys(unused))}.")
    values = whole.values.reindex(
        columns=list(dict.fromkeys([*tags, *(tag for tag in optional if tag in whole.values)]))
    )
    readings = replace(whole, values=values, notes=notes, source=whole.source or ", ".join(files))
    return readings, dict(zip(files, rows, strict=True))


def _named(sources: Sources) -> dict[str, File]:
    if isinstance(sources, Mapping):
        return dict(sources)
    files = [sources] if isinstance(sources, File) else list(sources)
    paths = [Path(f"data {k}") if isinstance(file, pd.DataFrame) else Path(file) for k, file in enumerate(files, 1)]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a data file is given twice.")
    names = [path.name for path in paths] if len({path.name for path in paths}) == len(paths) else map(str, paths)
    return dict(zip(names, files, strict=True))


def _missing(absent: Sequence[str], unused: list[str]) -> str:
    return f"Tags not in the file: {', '.join(with_nearest(absent, unused))}."
