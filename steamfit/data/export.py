"""Reading a data file, in whatever form it comes, into `Readings`."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from steamfit.data.detect import find_layout
from steamfit.data.grid import Cells, Grid, check_size
from steamfit.data.layout import Column, Layout
from steamfit.data.names import Tags
from steamfit.data.numbers import NumberReader
from steamfit.data.options import ReadOptions
from steamfit.data.quality import good_codes
from steamfit.data.readings import Readings, counted, listed
from steamfit.data.sources import open_grid
from steamfit.data.stated_units import convert
from steamfit.data.times import LabelReader, iso_labels
from steamfit.flowsheets.units import Unit
from steamfit.solvers.errors import InputError

JUNK = 1e25
_USUAL_PLACEHOLDERS = (-999, -9999, -99999, -999.25, -32767, -32768)


def read_export(
    source: str | Path | pd.DataFrame, wanted: Tags, options: ReadOptions, units: Mapping[str, str | Unit]
) -> tuple[Readings, str, list[str]]:
    """The readings of the tags that are there, the file's form, and what in it was not used."""
    notes = list[str]()
    grid = open_grid(source, wanted, options, notes)
    layout = find_layout(grid, wanted, notes)
    if not any(len(column.cells) for column in layout.columns):
        raise InputError(f"{grid.name} names tags but has no rows of readings.")
    numbers = NumberReader(grid, (column.cells for column in layout.columns), options.decimal)
    values = _values(grid, layout, numbers, options, notes)
    _convert_units(grid, layout, values, units, options, notes)
    frame, labels = _table(grid, layout, values, LabelReader(grid, options, notes), numbers.known_mark, notes)
    notes += _order_notes(frame.index, labels)
    comma = ", decimal comma" if numbers.mark == "," else ""
    return Readings(frame, labels, notes, grid.name), layout.description + comma, layout.unused


def _values(
    grid: Grid, layout: Layout, numbers: NumberReader, options: ReadOptions, notes: list[str]
) -> dict[str, np.ndarray]:
    codes = {code for column in layout.columns if column.quality for code in column.quality.distinct()[0]}
    good = good_codes(layout.quality_header, codes, options, grid.name) if codes else set()
    if codes:
        notes.append(f"Quality codes taken as good: {listed(sorted(code or 'empty' for code in good)) or 'none'}.")
    placeholders = pd.to_numeric([str(value).replace(",", ".") for value in options.missing], errors="coerce")
    return {column.tag: _screened(column, numbers, good, placeholders, notes) for column in layout.columns}


def _screened(
    column: Column, numbers: NumberReader, good: set[str], placeholders: np.ndarray, notes: list[str]
) -> np.ndarray:
    """A tag's numbers, with NaN and a note for whatever is not a reading."""
    values = numbers.read(column.cells)
    values[(abs(values) >= JUNK) | np.isin(values, placeholders)] = np.nan
    texts, which = column.cells.take(np.isnan(values)).distinct()
    reasons = Counter({f"'{t}'" if t else "empty": n for t, n in zip(texts, np.bincount(which), strict=True)})
    if column.quality:
        codes, which = column.quality.distinct()
        bad = ~np.array([code in good for code in codes])[which] & ~np.isnan(values)
        reasons.update({f"of quality {codes[at]}": n for at, n in enumerate(np.bincount(which[bad])) if n})
        values[bad] = np.nan
    if reasons:
        causes = listed((f"{count:,} {reason}" for reason, count in reasons.most_common()), 5)
        notes.append(f"{column.tag}: {reasons.total():,} of {counted(len(values), 'reading')} missing ({causes}).")
    for value in np.unique(values[np.isin(values, _USUAL_PLACEHOLDERS)]):
        notes.append(f"{column.tag} holds {value:g}, kept as a reading. If it means none, give `--missing {value:g}`.")
    return values


def _convert_units(
    grid: Grid,
    layout: Layout,
    values: dict[str, np.ndarray],
    units: Mapping[str, str | Unit],
    options: ReadOptions,
    notes: list[str],
) -> None:
    done: dict[str, list[str]] = {}
    for column in layout.columns:
        try:
            values[column.tag], phrase = convert(values[column.tag], column.unit, units.get(column.tag, ""), options)
        except InputError as error:
            raise InputError(f"{grid.name}, tag '{column.tag}': {error}") from None
        done.setdefault(phrase, []).append(column.tag)
    notes += [f"{phrase}: {listed(converted)}." for phrase, converted in done.items() if phrase]


def _table(
    grid: Grid, layout: Layout, values: dict[str, np.ndarray], reader: LabelReader, mark: str | None, notes: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    own = [column.labels for column in layout.columns if column.labels is not None]
    if own:
        return _pivot(grid, layout, own, values, reader, mark, notes)
    frame = pd.DataFrame(values)
    if layout.labels is None:
        frame.index = pd.RangeIndex(1, len(frame) + 1)
        return frame, [str(number) for number in frame.index]
    frame.index = reader.read(layout.labels, layout.label_header, mark)
    return frame, _labels(frame.index, layout.labels)


def _pivot(
    grid: Grid,
    layout: Layout,
    own: list[Cells],
    values: dict[str, np.ndarray],
    reader: LabelReader,
    mark: str | None,
    notes: list[str],
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each time. A tag's second reading at one time opens a second row, so that none is lost."""
    cells = Cells(
        pa.concat_arrays([part.text for part in own]),
        np.concatenate([part.lines for part in own]),
        np.concatenate([part.stored for part in own]),
    )
    if not cells.filled().all():
        raise InputError(f"{grid.place(cells.lines[cells.filled().argmin()])}: a reading has no time or label.")
    series = np.repeat(np.arange(len(own)), [len(part) for part in own])
    index = reader.read(cells, layout.label_header, mark, series)
    instant = pd.factorize(index, sort=not pd.api.types.is_string_dtype(index))[0]
    repeat = pd.Series(instant).groupby(instant * len(own) + series).cumcount().to_numpy()
    _, first, row = np.unique(instant * (repeat.max() + 1) + repeat, return_index=True, return_inverse=True)
    check_size(grid.name, len(first) * len(own))
    table = np.full((len(first), len(own)), np.nan)
    table[row, series] = np.concatenate(list(values.values()))
    if len(row) < table.size:
        notes.append(
            f"The tags' times differ, so {1 - len(row) / table.size:.0%} of the table is empty. "
            "Nothing was interpolated."
        )
    return pd.DataFrame(table, index[first], list(values)), _labels(index[first], cells.take(first))


def _labels(index: pd.Index, cells: Cells) -> list[str]:
    if isinstance(index, pd.DatetimeIndex):
        return iso_labels(index)
    return index.tolist() if pd.api.types.is_string_dtype(index) else cells.text.to_pylist()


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
