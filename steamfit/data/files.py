"""Reading one data file, or several as one, into `Readings`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TypeAlias

import numpy as np
import pandas as pd

from steamfit.data.averaging import averaged
from steamfit.data.export import Export, read_export
from steamfit.data.joining import are_alike, in_turn, joined
from steamfit.data.names import Tags, with_nearest
from steamfit.data.options import Applied, ReadOptions, refuse_idle
from steamfit.data.pivot import as_table
from steamfit.data.readings import Readings, counted, listed
from steamfit.data.sources import File, open_source
from steamfit.flowsheets.units import Unit
from steamfit.solvers.errors import InputError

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
    may_idle: Collection[str] = (),
) -> tuple[Readings, dict[str, np.ndarray]]:
    """As `read_data`, with the positions of each file's rows.

    With `keep_rows`, files of the same tags follow one another. An option that has nothing to act on in any of the
    files is refused, unless it is among those that `may_idle`.
    """
    files, applied, period = _named(sources), Applied(), options.seconds("period")
    if not files:
        raise InputError("no data file is given.")
    exports, parts, notes, wanted = list[Export](), list[Readings](), list[str](), [*tags, *optional]
    for name, file in files.items():
        own: list[str] = []
        export = _read_file(file, name, len(files) > 1, wanted, units, options, applied, own)
        found = len(export.trends.keys() & set(tags))
        if tags and not found:
            raise InputError(f"{export.name} holds none of the plant's tags. {_missing(tags, export.unused)}")
        exports.append(export)
        if period is None:
            parts.append(as_table(export))
            size, own = counted(len(parts[-1]), "row"), own + parts[-1].notes
        else:
            size = counted(sum(len(trend.values) for trend in export.trends.values()), "reading")
            applied |= {("max_gap", str(options.max_gap)), ("between", str(options.between))}
        notes += [f"Read {size} and {found} of {counted(len(tags), 'tag')} from {export.name} ({export.form}).", *own]
    source = exports[0].name if len(files) == 1 else ", ".join(files)
    notes += refuse_idle((entry for entry in options.asked() - applied if entry[0] not in may_idle), source)
    if period is not None:
        whole, rows = averaged(exports, period, options)
    elif len(parts) == 1:
        whole, rows = replace(parts[0], notes=[]), [np.arange(len(parts[0]))]
    else:
        whole, rows = in_turn(parts) if keep_rows and are_alike(parts) else joined(parts)
    notes += whole.notes
    unused = list(dict.fromkeys(name for export in exports for name in export.unused))
    if absent := [tag for tag in tags if tag not in whole.values]:
        notes.append(_missing(absent, unused))
    if unused:
        notes.append(f"Not used: {listed(unused)}.")
    values = whole.values.reindex(columns=[tag for tag in dict.fromkeys(wanted) if tag in tags or tag in whole.values])
    return replace(whole, values=values, notes=notes, source=source), dict(zip(files, rows, strict=True))


def _read_file(
    file: File,
    name: str,
    one_of_several: bool,
    wanted: Sequence[str],
    units: Mapping[str, str | Unit],
    options: ReadOptions,
    applied: Applied,
    notes: list[str],
) -> Export:
    aliases = [alias for alias, pattern in options.file_alias.items() if _fits(name, pattern)]
    applied |= {("file_alias", alias) for alias in aliases}
    tags = Tags(wanted, [name, Path(name).stem, *aliases])
    source = open_source(file, tags, options, notes, name if one_of_several else "DataFrame")
    if source.is_workbook:
        applied.add(("sheet", str(options.sheet)))
    return read_export(source, tags, units, options, applied, notes)


def _fits(name: str, pattern: str) -> bool:
    return any(fnmatch(part, pattern) for part in (name, Path(name).name, Path(name).stem))


def _named(sources: Sources) -> dict[str, File]:
    if isinstance(sources, Mapping):
        return {str(name): file for name, file in sources.items()}
    files = [sources] if isinstance(sources, str | PathLike | pd.DataFrame) else list(sources)
    paths = [Path(f"data {k}") if isinstance(file, pd.DataFrame) else Path(file) for k, file in enumerate(files, 1)]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("a data file is given twice.")
    names = [path.name for path in paths] if len({path.name for path in paths}) == len(paths) else map(str, paths)
    return dict(zip(names, files, strict=True))


def _missing(absent: Sequence[str], unused: list[str]) -> str:
    return f"Tags not in the file: {', '.join(with_nearest(absent, unused))}."
