"""Laying the series of one file out as a table, with a row for each time or label."""

import numpy as np
import pandas as pd

from steamfit.data.export import Export
from steamfit.data.grid import check_size
from steamfit.data.readings import Readings, counted
from steamfit.data.times import iso_labels


def as_table(export: Export) -> Readings:
    """The series are taken out of `export` one by one, so that the readings are never held twice."""
    tags, notes = list(export.trends), []
    if export.own_labels:
        instant, first_row, entries = _rows(export)
    else:
        entries = np.arange(len(export.index))
    check_size(export.name, len(entries) * len(tags))
    table, count = np.empty((len(tags), len(entries))), 0
    for tag, column in zip(tags, table, strict=True):
        values, at = export.trends.pop(tag)
        column[:] = np.nan
        column[first_row[instant[at]] + repeats_before(instant[at]) if export.own_labels else at] = values
        count += len(values)
    if count < table.size:
        notes.append(
            f"The tags' times differ, so {1 - count / table.size:.0%} of the table is empty. Nothing was interpolated. "
            "To average them onto common times, give --period."
        )
    index = export.index[entries] if export.own_labels else export.index
    labels = _labels(index, export, entries)
    frame = pd.DataFrame(table.T, index, tags, copy=False)
    return Readings(frame, labels, [*notes, *_order_notes(index, labels)], export.name)


def instants(index: pd.Index) -> np.ndarray:
    """Each entry's rank among the different ones: times and numbers as they rise, and names as they come."""
    return pd.factorize(index, sort=not pd.api.types.is_string_dtype(index))[0]


def repeats_before(instant: np.ndarray) -> np.ndarray:
    """How often each has stood before."""
    if np.bincount(instant).max(initial=0) < 2:
        return np.zeros(len(instant), int)
    return pd.Series(instant).groupby(instant).cumcount().to_numpy()


def _rows(export: Export) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each entry's instant, each instant's first row, and each row's entry of the index.

    A tag's second reading at one time opens a second row, so that none is lost.
    """
    instant = instants(export.index)
    rows = np.zeros(instant.max() + 1, int)
    for trend in export.trends.values():
        rows = np.maximum(rows, np.bincount(instant[trend.at], minlength=len(rows)))
    return instant, np.cumsum(rows) - rows, np.repeat(np.unique(instant, return_index=True)[1], rows)


def _labels(index: pd.Index, export: Export, entries: np.ndarray) -> list[str]:
    if isinstance(index, pd.DatetimeIndex):
        return iso_labels(index)
    if export.written is None or pd.api.types.is_string_dtype(index):
        return index.astype(str).tolist()
    return export.written.take(entries).text.to_pylist()


def _order_notes(index: pd.Index, labels: list[str]) -> list[str]:
    notes, dated = [], isinstance(index, pd.DatetimeIndex)
    if (repeated := index.duplicated()).any():
        hint = " If clocks went back an hour, give --timezone." if dated and index.tz is None else ""
        notes.append(
            f"{counted(repeated.sum(), 'row')} with a repeated {'time' if dated else 'label'}, "
            f"first {labels[repeated.argmax()]}; all are kept.{hint}"
        )
    if not pd.api.types.is_string_dtype(index) and not index.is_monotonic_increasing:
        back = labels[(index[1:] < index[:-1]).argmax() + 1]
        order = "run backward" if index.is_monotonic_decreasing else f"are not in order (first step back: {back})"
        notes.append(f"The {'times' if dated else 'labels'} {order}; the rows keep the file's order.")
    return notes
