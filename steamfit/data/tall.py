"""Files whose tags run down a column: long ones with a row for each reading, and test sheets."""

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
    one_unit,
    padded_row,
)
from steamfit.data.names import ABOUT_A_TAG, QUALITY, TAG, TIME, UNIT, VALUE, Tags, split_unit
from steamfit.data.numbers import NUMBER
from steamfit.data.readings import listed
from steamfit.data.stated_units import bare, look_like_units
from steamfit.data.times import DATE
from steamfit.solvers.errors import InputError


def read_tall(grid: Grid, column: int, tags: Tags, notes: list[str]) -> Layout:
    texts, which = grid.cells(np.arange(len(grid)), column).distinct()
    tagged = np.flatnonzero(np.array([tags.match(text) is not None for text in texts])[which])
    header = _header_row(grid, column, int(tagged[0]))
    if header is None:
        raise InputError(
            f"{grid.place(grid.lines[tagged[0]])}: tags run down column {column + 1}, but no header stands above them. "
            "Add one, such as 'time,tag,value' or 'tag,test 1,test 2'."
        )
    names = padded_row(grid, header)
    rows = aligned_rows(grid, header, np.arange(header + 1, len(grid)), notes)
    tagged = tagged[np.isin(tagged, rows)]
    dated = [other for other in range(min(grid.width, 30)) if holds(grid, tagged, other, DATE)]
    repeats = len(set(which[tagged])) < len(tagged)
    timed = bool(dated or _headed(names, TIME))
    if (repeats and timed) or (_headed(names, VALUE) and (repeats or timed)):
        return _read_long(grid, names, rows, tagged, column, dated, tags)
    return _read_transposed(grid, header, rows, tagged, column, tags)


def _header_row(grid: Grid, column: int, first_tag: int) -> int | None:
    above = grid.head[:first_tag]
    named = [row for row, cells in enumerate(above) if column < len(cells) and TAG.fullmatch(cells[column])]
    if named:
        return named[-1]
    # Titles fill fewer cells than a header does, and rows of tags that are not used come after it.
    filled = [sum(map(bool, cells[column + 1 :])) + sum(map(bool, cells[:column])) for cells in above]
    return filled.index(max(filled)) if any(filled) else None


def _headed(names: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [column for column, name in enumerate(names) if pattern.fullmatch(split_unit(name)[0])]


def _read_long(
    grid: Grid, names: list[str], rows: np.ndarray, tagged: np.ndarray, column: int, dated: list[int], tags: Tags
) -> Layout:
    units = _headed(names, UNIT)[:1]
    qualities = sorted(_headed(names, QUALITY), key=lambda c: not re.search("(?i)opc|detail", names[c]))[:1]
    free = [c for c in range(grid.width) if c not in {column, *units, *dated, *_headed(names, QUALITY)}]
    values = sorted(_headed(names, VALUE), key=lambda c: names[c].lower() == "vvalue")[:1]
    values = values or [c for c in free if holds(grid, tagged, c, NUMBER)]
    if len(values) != 1:
        raise InputError(f"{grid.name}: which of {listed(names)} holds the readings? Head that column 'value'.")
    clocks = dated or _headed(names, TIME) or [c for c in free if c not in values]
    if not clocks:
        raise InputError(f"{grid.name}: tags stand several times, but no column gives a time or a label.")
    labels, used = label_cells(grid, tagged, clocks[0], {column, *values})
    texts, which = grid.cells(tagged, column).distinct()
    spellings: dict[str, list[int]] = {}
    matches = [match for text in texts if (match := tags.match(text))]
    for at, match in enumerate(matches):
        spellings.setdefault(match.tag, []).append(at)
    columns = []
    for tag, spelled in spellings.items():
        # Case and spaces may vary, but `T` and `T (raw)` are different series.
        closest = min(matches[at].looseness // 2 for at in spelled)
        spelled = [at for at in spelled if matches[at].looseness // 2 == closest]
        if len({texts[at].partition("||")[2] for at in spelled}) > 1:
            raise InputError(f"{grid.name}: the tag '{tag}' could be any of {listed(texts[at] for at in spelled)}.")
        own = np.flatnonzero(np.isin(which, spelled))
        stated = [split_unit(names[values[0]])[1], *(matches[at].unit for at in spelled)]
        stated += grid.cells(tagged[own], units[0]).distinct()[0] if units else []
        quality = grid.cells(tagged[own], qualities[0]) if qualities else None
        unit = one_unit(tag, [bare(text) for text in stated], grid.name)
        columns.append(Column(tag, grid.cells(tagged[own], values[0]), unit, quality, labels.take(own)))
    used |= {column, *values, *units, *qualities}
    unused = [text for text in grid.cells(rows[~np.isin(rows, tagged)], column).distinct()[0] if text]
    unused += [name for at, name in enumerate(names) if name and at not in used]
    quality_header = names[qualities[0]] if qualities else ""
    return Layout("a row for each reading", columns, None, names[clocks[0]], quality_header, unused)


def _read_transposed(grid: Grid, header: int, rows: np.ndarray, tagged: np.ndarray, column: int, tags: Tags) -> Layout:
    names = padded_row(grid, header)
    written = grid.cells(rows, column).text.to_pylist()
    found = best_matches(written, tags, grid.name)
    units, tests = _headed(names, UNIT), list[int]()
    # Numbers to the left of the tags are usually row numbers.
    for other in range(column + 1, grid.width) if any(names[column + 1 :]) else range(column):
        cells = grid.cells(tagged, other)
        texts = cells.text.to_pylist()
        if (
            other in units
            or holds(grid, tagged, other, DATE)
            or ABOUT_A_TAG.fullmatch(names[other])
            or QUALITY.fullmatch(names[other])
        ):
            continue
        if any(is_number(text) and text != "1" for text in texts) or (tests and names[other]):
            tests.append(other)
        elif not units and look_like_units(texts):
            units = [other]
        elif "1" in texts:
            tests.append(other)
    if len(units) > 1:
        raise InputError(f"{grid.place(grid.lines[header])}: there are {len(units)} columns of units. Keep one.")
    chosen = np.array(tests, int)
    qualities = _headed(names, QUALITY) if len(tests) == 1 else []
    columns = []
    for at, match in found.items():
        row = int(rows[at])
        stated = [match.unit, *(grid.cells(row, unit)[0] for unit in units)]
        stated += [split_unit(names[test])[1] for test in tests if VALUE.fullmatch(split_unit(names[test])[0])]
        unit = one_unit(match.tag, [bare(text) for text in stated], grid.place(grid.lines[row]))
        quality = grid.cells(row, qualities[0]) if qualities else None
        columns.append(Column(match.tag, grid.cells(row, chosen), unit, quality))
    unused = [text for at, text in enumerate(written) if text and at not in found]
    unused += [name for at, name in enumerate(names) if name and at not in {column, *tests, *units, *qualities}]
    quality_header = names[qualities[0]] if qualities else ""
    return Layout("a row for each tag", columns, grid.cells(header, chosen), names[column], quality_header, unused)
