"""Files with a column for each tag, which share one column of labels or have a time column each."""

import re

import numpy as np

from steamfit.data.grid import Grid
from steamfit.data.layout import (
    Column,
    Layout,
    aligned_rows,
    best_matches,
    holds,
    is_number,
    label_cells,
    note_skipped,
    one_unit,
    padded_row,
)
from steamfit.data.names import ABOUT_A_TAG, LABEL, QUALITY, TIME, UNIT, VALUE, Match, Tags, split_unit
from steamfit.data.numbers import NUMBER
from steamfit.data.stated_units import bare, look_like_units
from steamfit.data.times import CLOCK, DATE, SECONDS
from steamfit.solvers.errors import InputError

_TOTAL = r"(grand )?totals?:?|sum:?|summe:?"
_STATISTIC = rf"{_TOTAL}|(average|avg|mean|median|min|max|minimum|maximum|count|std|st\.?dev|mittelwert)\.?:?"
_QUALITY_OF_TAG = re.compile(rf"(?i)(.+?)[\s._:(\[-]+({QUALITY.pattern.removeprefix('(?i)')}|q)[)\]]?")


def read_wide(grid: Grid, header: int, names: list[str], tags: Tags, notes: list[str]) -> Layout:
    place = grid.place(grid.lines[header])
    names = names + [""] * (grid.width - len(names))
    rows = np.arange(header + 1, len(grid))
    found = best_matches(names, tags, place)
    if 0 in found and split_unit(names[0])[0] == "t" and found[0].looseness % 2 and len(found) > 1:
        del found[0]  # t is the time, not the temperature T
    beside = {column: match for column, match in found.items() if _heads_its_times(grid, rows, names, column)}
    if beside:
        # The tag stands above its times, and its readings are in the next column.
        found = {column + (column in beside): match for column, match in found.items()}
        names = ["time" if column in beside else name for column, name in enumerate(names)]
    clocks = _clocks(grid, rows, names, found)
    own_clocks = len(set(clocks.values())) > 1
    if not beside:
        rows = aligned_rows(grid, header, rows, notes, short_ok=own_clocks)
    label = min(clocks.values(), default=None)
    units, rows = _split_off_units(grid, header, rows, list(found), label, notes)
    rows = _without_repeated_headers(grid, header, rows, list(found), tags, notes)
    if label is not None and not own_clocks:
        rows = _without_footers(grid, rows, label, list(found), notes)
    elif label is None:
        totals = grid.cells(rows, min(found)).match(_STATISTIC)
        note_skipped(grid, rows[totals], notes)
        rows = rows[~totals]
    qualities = _quality_columns(grid, rows, names, found, tags)
    used = {*found, *qualities.values()}
    labels = {}
    for clock in set(clocks.values()):
        labels[clock], joined = label_cells(grid, rows, clock, set(found))
        used |= joined
    columns = []
    for column, match in found.items():
        cells = grid.cells(rows, column)
        quality = grid.cells(rows, qualities[column]) if column in qualities else None
        stated = one_unit(match.tag, [bare(match.unit), bare(units[column])], place)
        if own_clocks:
            times = labels[clocks[column]]
            kept = (times.filled() & cells.filled()) | cells.match(NUMBER) | times.match(DATE)
            quality = quality.take(kept) if quality else None
            columns.append(Column(match.tag, cells.take(kept), stated, quality, times.take(kept)))
        else:
            columns.append(Column(match.tag, cells, stated, quality))
    unused = [
        name or f"column {column + 1}"
        for column, name in enumerate(names)
        if column not in used and (name or grid.cells(rows, column).filled().any())
    ]
    label_header = "" if label is None else names[label]
    if label is not None and bare(units[label]) in SECONDS:
        label_header += f" [{bare(units[label])}]"
    return Layout(
        "a time column for each tag" if own_clocks else "a column for each tag",
        columns,
        None if own_clocks or label is None else labels[label],
        label_header,
        next((names[column] for column in qualities.values()), ""),
        unused,
    )


def _heads_its_times(grid: Grid, rows: np.ndarray, names: list[str], column: int) -> bool:
    beside = names[column + 1] if column + 1 < len(names) else "end"
    return (not beside or bool(VALUE.fullmatch(beside))) and holds(grid, rows, column, DATE)


def _clocks(grid: Grid, rows: np.ndarray, names: list[str], found: dict[int, Match]) -> dict[int, int]:
    """For each tag's column, the column that labels its rows. Empty if the rows have no labels."""
    others = [column for column in range(grid.width) if column not in found]
    times = [
        column
        for column in others
        if ((not names[column] or TIME.fullmatch(names[column])) and holds(grid, rows, column, DATE))
        or (TIME.fullmatch(names[column]) and holds(grid, rows, column, CLOCK))
        or re.fullmatch(r"(?i)(time|timestamp)(\.\d+)?( ?[\[(].*)?", names[column])
    ]
    times = [column for column in times if column - 1 not in times]
    first = next((c for c in range(min(found)) if names[c] or grid.cells(rows, c).filled().any()), None)
    if len(times) > 1 and times[0] < min(found):
        clocks = {column: max(time for time in times if time < column) for column in found}
        if len(set(clocks.values())) > 1:
            return clocks
    if len(times) > 1 and first is None and times[-1] > max(found):
        return {column: min(time for time in times if time > column) for column in found}
    # Row numbers in an unnamed first column are what pandas and R add when they save.
    if times and (first is None or (not names[first] and holds(grid, rows, first, r"\d+"))):
        first = times[0]
    if first is None:
        first = next((column for column in others if LABEL.fullmatch(names[column])), None)
    return {} if first is None else dict.fromkeys(found, first)


def _split_off_units(
    grid: Grid, header: int, rows: np.ndarray, columns: list[int], label: int | None, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    """The row of units, empty if there is none, and the rows below the last heading."""
    units, headings, start = None, [], 0
    timed = label is not None and re.fullmatch(f"{TIME.pattern}|t|", padded_row(grid, header)[label])
    for row in rows[:20]:
        cells = padded_row(grid, row)
        name = "" if label is None else cells[label]
        readings = [cells[column] for column in columns]
        named = UNIT.fullmatch(name) or (timed and bare(name) in SECONDS)
        numbers = any(is_number(cell) and cell != "1" for cell in readings)
        if is_number(name) or grid.cells(int(row), label or 0).match(DATE).any():
            break
        if units is None and not numbers and (named or look_like_units(readings, 0.5 if name or label is None else 0)):
            units = cells
        elif ABOUT_A_TAG.fullmatch(name) or (
            not any(map(is_number, readings)) and label is not None and (not name or TIME.fullmatch(name))
        ):
            headings.append(row)
        else:
            break
        start += 1
    for row in range(max(header - 3, 0), header):
        cells = padded_row(grid, row)
        name, above = "" if label is None else cells[label], [cells[column] for column in columns]
        if units is None and (not name or UNIT.fullmatch(name)) and all(above) and look_like_units(above):
            units = cells
    note_skipped(grid, np.array(headings, int), notes)
    return units or [""] * grid.width, rows[start:]


def _without_repeated_headers(
    grid: Grid, header: int, rows: np.ndarray, columns: list[int], tags: Tags, notes: list[str]
) -> np.ndarray:
    """Joined exports repeat their headings. Different ones would put readings under the wrong tag or unit."""
    if not len(rows):
        return rows
    headings = [padded_row(grid, row) for row in range(header, rows[0])]
    in_header = tags.among(headings[0])
    wordy = grid.cells(rows, columns[0])
    wordy_rows = rows[wordy.filled() & ~wordy.stored & ~wordy.match(NUMBER)]
    texts, which = grid.cells(wordy_rows, columns[0]).distinct()
    suspects = [at for at, text in enumerate(texts) if tags.match(text) or text == headings[0][columns[0]]]
    if len(columns) > 1:  # the first tag's place may be taken by a column that is not used
        second = grid.cells(wordy_rows, columns[1])
        suspects += list(which[~second.match(NUMBER) & second.filled() & _are_tags(second.distinct(), tags)])
    repeated: list[int] = []
    for row in wordy_rows[np.isin(which, suspects)]:
        if not tags.among(padded_row(grid, row)) & in_header and padded_row(grid, row) != headings[0]:
            continue
        again = range(row, min(row + len(headings), len(grid)))
        if [padded_row(grid, line) for line in again] != headings:
            raise InputError(
                f"{grid.place(grid.lines[row])}: a second header differs from the one on line {grid.lines[header]}. "
                "Keep one table in a file."
            )
        repeated += again
    note_skipped(grid, np.array(repeated, int), notes)
    return rows[~np.isin(rows, repeated)]


def _are_tags(distinct: tuple[list[str], np.ndarray], tags: Tags) -> np.ndarray:
    return np.array([tags.match(text) is not None for text in distinct[0]], bool)[distinct[1]]


def _without_footers(grid: Grid, rows: np.ndarray, label: int, columns: list[int], notes: list[str]) -> np.ndarray:
    labels = grid.cells(rows, label)
    regular = labels.match(DATE) | labels.match(NUMBER) | labels.match(CLOCK)
    statistics = labels.match(_STATISTIC)
    others = ~regular & ~statistics
    read = np.zeros(others.sum(), bool)
    for column in columns:
        read |= grid.cells(rows[others], column).match(NUMBER)
    if regular.sum() > read.sum():
        dropped = statistics.copy()
        dropped[others] = ~read
    else:
        # Among names of tests, "max" may be one of them, and so may a test without readings.
        dropped = labels.match(_TOTAL) & (len(rows) > 1)
        dropped[others] = ~read & labels.take(others).match("|#.*")
    note_skipped(grid, rows[dropped], notes)
    return rows[~dropped]


def _quality_columns(
    grid: Grid, rows: np.ndarray, names: list[str], found: dict[int, Match], tags: Tags
) -> dict[int, int]:
    """For each tag's column that has one, the column of its quality."""
    where = {match.tag: column for column, match in found.items()}
    qualities = {}
    plain = [c for c, name in enumerate(names) if c not in found and QUALITY.fullmatch(re.sub(r"\.\d+$", "", name))]
    if len(plain) > 1:
        qualities = {column - 1: column for column in plain if column - 1 in found}
    # A lone "status" may be the state of the plant.
    elif plain and (names[plain[0]].lower() != "status" or holds(grid, rows, plain[0], "(good|bad).*")):
        qualities = dict.fromkeys(found, plain[0])
    for column, name in enumerate(names):
        parts = _QUALITY_OF_TAG.fullmatch(name[:400]) if column not in found else None
        if parts and (match := tags.match(parts[1])) and match.tag in where:
            qualities[where[match.tag]] = column
    # Fractions are a measured quantity, such as the quality of steam.
    fractions = {c for c in set(qualities.values()) if holds(grid, rows, c, r"\d*[.,]\d*[1-9]\d*")}
    return {column: quality for column, quality in qualities.items() if quality not in fractions}
