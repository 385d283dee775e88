"""Making one table of the readings in several files."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from steamfit.data.grid import check_size
from steamfit.data.pivot import instants, repeats_before
from steamfit.data.readings import Readings, counted
from steamfit.data.times import iso_labels
from steamfit.solvers.errors import InputError

_SAME = 1e-9  # two exports of one reading may differ by the rounding of a unit's conversion


class DisagreementError(InputError):
    """Two files give different readings of one tag at one time."""

    def __init__(self, tag: str, when: object, files: Sequence[str], readings: Sequence[float]) -> None:
        super().__init__(
            f"'{tag}' at {when} reads {readings[0]:.10g} in {files[0]} and {readings[1]:.10g} in {files[1]}. If these "
            f"are two sensors, tag them 'FILE:{tag}' in the plant file, with each file's name less its suffix, or its "
            "--file-alias. If they are one, remove the overlap."
        )


def differ(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Where both have a reading, and not the same."""
    return abs(first - second) > _SAME * np.fmax(abs(first), abs(second))


def are_alike(parts: Sequence[Readings]) -> bool:
    """Whether the files hold mostly the same tags, as the exports of successive months do."""
    tags = [set(part.values.columns) for part in parts]
    return 2 * len(set.intersection(*tags)) > min(map(len, tags))


def in_turn(parts: Sequence[Readings]) -> tuple[Readings, list[np.ndarray]]:
    """Each file's rows after those of the one before, and their positions."""
    values, notes = pd.concat([part.values for part in parts]), []
    labels = [label for part in parts for label in part.labels]
    if not isinstance(values.index, pd.DatetimeIndex):
        values.index = pd.Index(labels, dtype=str)
    elif shared := sum(part.values.index.nunique() for part in parts) - values.index.nunique():
        notes.append(f"The files overlap in {counted(shared, 'time')}, and every row is kept.")
    ends = np.cumsum([len(part) for part in parts])
    return Readings(values, labels, notes), np.split(np.arange(len(values)), ends[:-1])


def joined(parts: Sequence[Readings]) -> tuple[Readings, list[np.ndarray]]:
    """One row for each time or label, and the positions of each file's rows.

    Tests that have no dates, and cannot be told apart by their labels, follow one another.
    """
    keys = common_axis([part.values.index for part in parts], [part.source for part in parts])
    if any(isinstance(part.values.index, pd.RangeIndex) for part in parts):
        reason = "Not every file has times or labels to join by."
    else:
        try:
            return _side_by_side(parts, keys)
        except DisagreementError as error:
            if isinstance(keys[0], pd.DatetimeIndex):
                raise
            reason = str(error)
    readings, rows = in_turn(parts)
    readings.notes.append(f"The files' rows follow one another. {reason}")
    return readings, rows


def common_axis(indices: Sequence[pd.Index], names: Sequence[str]) -> list[pd.Index]:
    """The files' times or labels in one form, so that they can be compared."""
    dated = [isinstance(index, pd.DatetimeIndex) for index in indices]
    if not any(dated):
        numbers = all(pd.api.types.is_numeric_dtype(index) for index in indices)
        return [index if numbers else index.astype(str) for index in indices]
    if not all(dated):
        raise InputError(
            f"{names[dated.index(False)]} has no dates, so it cannot be joined to {names[dated.index(True)]}."
        )
    zoned = [index.tz is not None for index in indices]
    if any(zoned) and not all(zoned):
        raise InputError(
            f"the times of {names[zoned.index(True)]} have a zone, and those of {names[zoned.index(False)]} have none. "
            "Name it with --timezone."
        )
    return [index.tz_convert(indices[0].tz) if all(zoned) else index for index in indices]


def _side_by_side(parts: Sequence[Readings], keys: list[pd.Index]) -> tuple[Readings, list[np.ndarray]]:
    every = keys[0].append(keys[1:])
    instant = instants(every)
    file = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    # A time that stands twice in a file, as in the autumn, meets its second standing in the others.
    repeat = repeats_before(instant * len(parts) + file)
    _, first, row = np.unique(instant * (repeat.max() + 1) + repeat, return_index=True, return_inverse=True)
    rows = [row[file == number] for number in range(len(parts))]
    written = [label for part in parts for label in part.labels]
    index = every[first]
    labels = iso_labels(index) if isinstance(index, pd.DatetimeIndex) else [written[at] for at in first]
    tags = list(dict.fromkeys(tag for part in parts for tag in part.values))
    check_size("the files together", len(index) * len(tags))
    table = np.full((len(tags), len(index)), np.nan)
    for tag, column in zip(tags, table, strict=True):
        origin = np.zeros(len(index), int)
        for number, (part, own) in enumerate(zip(parts, rows, strict=True)):
            if tag not in part.values:
                continue
            new = part.values[tag].to_numpy()
            for at in np.flatnonzero(differ(column[own], new))[:1]:
                files = parts[origin[own[at]]].source, part.source
                raise DisagreementError(tag, labels[own[at]], files, (column[own[at]], new[at]))
            present = ~np.isnan(new)
            column[own[present]], origin[own[present]] = new[present], number
    values = pd.DataFrame(table.T, index, tags, copy=False)
    return Readings(values, labels, [_summary(parts, rows, values)]), rows


def _summary(parts: Sequence[Readings], rows: list[np.ndarray], values: pd.DataFrame) -> str:
    covered = 0
    for tag in values:
        own = np.zeros(len(values), bool)
        for part, positions in zip(parts, rows, strict=True):
            own[positions] |= tag in part.values
        covered += int(own.sum())
    dated = isinstance(values.index, pd.DatetimeIndex)
    said = f"Joined {len(parts)} files by {'time' if dated else 'label'} into {counted(len(values), 'row')}."
    if covered < values.size:
        said += f" Their rows differ, so {1 - covered / values.size:.0%} of the table is empty."
        said += " To average them onto common times, give --period." if dated else ""
    return said
