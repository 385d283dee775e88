"""Reading one data file, in whatever form it comes, into a series of readings for each tag."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from steamfit.data.collector import Collector, Gathered
from steamfit.data.detect import find_layout
from steamfit.data.grid import Cells, Grid
from steamfit.data.layout import Layout, Series
from steamfit.data.names import Tags
from steamfit.data.options import Applied, ReadOptions
from steamfit.data.quality import QualityColumn, good_codes, plain_code
from steamfit.data.readings import counted, listed
from steamfit.data.sources import Source
from steamfit.data.stated_units import convert, one_unit
from steamfit.data.times import LabelReader
from steamfit.data.zones import in_named_zone
from steamfit.flowsheets.units import Unit
from steamfit.solvers.errors import InputError

_USUAL_PLACEHOLDERS = (-999, -9999, -99999, -999.25, -32767, -32768)


class Trend(NamedTuple):
    """A tag's readings in the file's order, and the position of each one's time or label in the file's index."""

    values: np.ndarray
    at: np.ndarray


@dataclass(frozen=True)
class Export:
    """`written` has the labels of `index` as the file gave them. Unless `own_labels`, the index is the file's rows."""

    name: str
    form: str
    index: pd.Index
    written: Cells | None
    own_labels: bool
    trends: dict[str, Trend]
    unused: list[str]


def read_export(
    source: Source,
    tags: Tags,
    units: Mapping[str, str | Unit],
    options: ReadOptions,
    applied: Applied,
    notes: list[str],
) -> Export:
    """The readings of those `tags` that are there, in the sensors' `units`."""
    grid, layout = source.first, find_layout(source, tags, options, applied)
    collected = Collector(grid, layout, options)
    if not collected.count:
        raise InputError(f"{grid.name} names tags but has no rows of readings.")
    notes += _skipped_note(collected.skipped)
    gathered = _closest(collected.series, tags, grid.name)
    values = {tag: own.values.array for tag, own in gathered.items()}
    _blank_bad_quality(values, gathered, list(collected.codes), layout, options, applied, grid.name, notes)
    for tag, own in gathered.items():
        notes += _missing_notes(tag, values[tag], own)
    _convert_units(values, gathered, units, options, applied, grid.name, notes)
    rows = np.arange(len(next(iter(values.values()))))
    at = {tag: own.labels.array if layout.own_labels else rows for tag, own in gathered.items()}
    runs = list(at.values()) if layout.own_labels else [rows]
    index = _index(grid, layout, collected, runs, options, applied, notes)
    if not layout.own_labels and not isinstance(index, pd.RangeIndex):
        index, at = index[rows], dict.fromkeys(at, np.arange(len(rows)))
    form = layout.description + (", decimal comma" if collected.numbers.mark == "," else "")
    trends = {tag: Trend(values[tag], at[tag]) for tag in values}
    return Export(
        grid.name, form, index, collected.labels, layout.own_labels, trends, [*collected.unused, *layout.unused]
    )


def _skipped_note(skipped: list[tuple[int, str]]) -> list[str]:
    shown = [f"{line} ('{start}')" for line, start in skipped[:5]]
    more = f" and {len(skipped) - 5:,} more" if len(skipped) > 5 else ""
    return [f"Rows left out as headings, remarks or totals: {listed(shown)}{more}."] if skipped else []


def _closest(every: Mapping[Series, Gathered], tags: Tags, name: str) -> dict[str, Gathered]:
    """For each tag, in the plant's order, the series whose name is closest to it."""
    by_tag = defaultdict(list)
    for series in every:
        by_tag[series.tag].append(series)
    chosen = {}
    for tag in (tag for tag in tags.names if tag in by_tag):
        closest = [one for one in by_tag[tag] if one.looseness == min(other.looseness for other in by_tag[tag])]
        if len(closest) > 1:
            raise InputError(
                f"{name}: the tag '{tag}' could be any of {listed(one.written or tag for one in closest)}."
            )
        chosen[tag] = every[closest[0]]
    return chosen


def _blank_bad_quality(
    values: dict[str, np.ndarray],
    gathered: dict[str, Gathered],
    codes: list[str],
    layout: Layout,
    options: ReadOptions,
    applied: Applied,
    name: str,
    notes: list[str],
) -> None:
    """Like columns are judged together, since one tag's alone may not show what its codes mean."""
    like: defaultdict[tuple[int, str], list[tuple[str, QualityColumn, np.ndarray]]] = defaultdict(list)
    for tag, own in gathered.items():
        for number, column in enumerate(layout.qualities(tag)):
            like[number, column.scheme].append((tag, column, own.codes[number].array))
        own.codes.clear()
    for (number, _), columns in like.items():
        seen = {codes[code] for _, _, own in columns for code in np.flatnonzero(np.bincount(own))}
        wanted = {plain_code(str(code)) for code in options.good_quality}
        if wanted and (number == 0 or wanted & set(map(plain_code, seen))):
            good = {code for code in seen if plain_code(code) in {"", *wanted}}
            applied |= {("good_quality", str(code)) for code in options.good_quality if good - {""}}
        else:
            good = good_codes(columns[0][1], seen, name)
        heads = listed(dict.fromkeys(f"'{column.header}'" for _, column, _ in columns), 3)
        shown = listed(sorted(code or "empty" for code in good)) or "none"
        notes.append(f"Quality codes taken as good: {shown} (in {heads}).")
        is_bad = np.array([code not in good for code in codes])
        for tag, _, marks in columns:
            bad = is_bad[marks] & ~np.isnan(values[tag])
            gathered[tag].no_number.update(
                {f"of quality {codes[c]}": n for c, n in enumerate(np.bincount(marks[bad])) if n}
            )
            values[tag][bad] = np.nan


def _missing_notes(tag: str, values: np.ndarray, gathered: Gathered) -> list[str]:
    notes, reasons = [], gathered.no_number
    if reasons:
        causes = listed((f"{count:,} {reason}" for reason, count in reasons.most_common()), 5)
        notes.append(f"{tag}: {reasons.total():,} of {counted(len(values), 'reading')} missing ({causes}).")
    for value in np.unique(values[np.isin(values, _USUAL_PLACEHOLDERS)]):
        notes.append(f"{tag} holds {value:g}, kept as a reading. If it means none, give `--missing {value:g}`.")
    return notes


def _convert_units(
    values: dict[str, np.ndarray],
    gathered: dict[str, Gathered],
    units: Mapping[str, str | Unit],
    options: ReadOptions,
    applied: Applied,
    name: str,
    notes: list[str],
) -> None:
    done: defaultdict[str, list[str]] = defaultdict(list)
    faults: defaultdict[str, list[str]] = defaultdict(list)
    for tag, own in gathered.items():
        shown = np.concatenate([np.zeros(0, int), *own.in_percent])
        percent = values[tag][shown]
        try:
            stated = one_unit(own.units)
            values[tag][:], phrase = convert(values[tag], stated, units.get(tag, ""), options, applied)
            done[phrase].append(tag)
            if len(shown) and stated != "%":  # a sensor without a unit reads fractions
                values[tag][shown], phrase = convert(percent, "%", units.get(tag) or "fraction", options, applied)
                done[phrase].append(tag)
        except InputError as error:
            faults[str(error)].append(f"'{tag}'")
    if faults:
        raise InputError(
            "\n".join(f"{name}, tag {listed(tags, 3)}: {fault}" for fault, tags in list(faults.items())[:10])
        )
    notes += [f"{phrase}: {listed(converted)}." for phrase, converted in done.items() if phrase]


def _index(
    grid: Grid,
    layout: Layout,
    collected: Collector,
    runs: list[np.ndarray],
    options: ReadOptions,
    applied: Applied,
    notes: list[str],
) -> pd.Index:
    if collected.labels is None:
        return pd.RangeIndex(1, len(runs[0]) + 1)
    index = LabelReader(grid, options, notes).read(collected.labels, layout.label_header, collected.numbers.known_mark)
    applied.add(("time_format", str(options.time_format)))
    if not isinstance(index, pd.DatetimeIndex):
        return index
    applied |= {("dates", str(options.dates)), ("timezone", str(options.timezone))}
    if options.timezone is None or index.tz is not None:
        return index
    return in_named_zone(index, options.timezone, runs, collected.labels, grid, notes)
