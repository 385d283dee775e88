"""Test sheets, with a row for each tag and a column for each test."""

import numpy as np

from steamfit.data.headers import ABOUT_A_TAG, is_just_value, may_be_quality_header
from steamfit.data.layout import Header, Layout, Piece, Series, best_matches, described, remarks
from steamfit.data.names import Tags, split_unit
from steamfit.data.sources import Source
from steamfit.data.survey import Survey
from steamfit.data.tall import Roles
from steamfit.solvers.errors import InputError


def transposed_layout(source: Source, header: Header, survey: Survey, roles: Roles, tags: Tags) -> Layout:
    grid, names = source.whole(), header.names
    rows = np.flatnonzero(grid.lines > header.line)
    odd = remarks(grid, header, rows)
    skipped, rows = described(grid, rows[odd]), rows[~odd]
    written = grid.cells(rows, roles.tag).text.to_pylist()
    found = best_matches(written, tags, grid.name)
    if len(roles.units) > 1:
        raise InputError(f"{header.place}: there are {len(roles.units)} columns of units. Name one with --unit-column.")
    # A test in which every sensor says `Bad` is a test all the same.
    qualities = [entry for entry in roles.qualities if _judges_readings(survey, entry[0])]
    tests = _tests(survey, roles.tag, {*roles.units, *(column for column, _ in qualities)})
    tagged, series, units = rows[list(found)], [Series(match.tag) for match in found.values()], []
    in_header = [split_unit(names[test])[1] for test in tests if is_just_value(split_unit(names[test])[0])]
    for one, row, match in zip(series, tagged, found.values(), strict=True):
        units += [(one, unit) for unit in (match.unit, *in_header, *(grid.cells(row, c)[0] for c in roles.units))]
    each_row, each_test = np.repeat(tagged, len(tests)), np.tile(np.array(tests, int), len(tagged))
    judges = _judges(tests, [column for column, _ in qualities], grid.width)
    piece = Piece(
        grid.cells(each_row, each_test),
        series,
        np.repeat(np.arange(len(series)), len(tests)),
        grid.cells(int(np.searchsorted(grid.lines, header.line)), np.array(tests, int)),
        units,
        [grid.cells(each_row, np.tile(columns, len(tagged))) for columns in judges],
        skipped,
        [text for at, text in enumerate(written) if text and at not in found],
    )
    used = {roles.tag, *tests, *roles.units, *(column for column, _ in qualities)}
    unused = [name for column, name in enumerate(names) if name and column not in used]
    kinds = [quality for _, quality in qualities][: len(judges)]
    return Layout("a row for each tag", lambda: iter([piece]), lambda tag: kinds, names[roles.tag], False, unused)


def _judges_readings(survey: Survey, column: int) -> bool:
    if survey.options.quality_column or may_be_quality_header(survey.names[column], alone=True):
        return True
    return not survey.any_number[column] and any(text.lower() in ("good", "ok") for text in survey.texts(column))


def _tests(survey: Survey, tag: int, taken: set[int]) -> list[int]:
    names, tests = survey.names, list[int]()
    # Numbers to the left of the tags are usually row numbers.
    right = [column for column in survey.columns if column > tag and column not in taken and names[column]]
    any_right = any(survey.any_number[column] and not ABOUT_A_TAG.fullmatch(names[column]) for column in right)
    for column in survey.columns[tag + 1 :] if any_right else survey.columns[:tag]:
        about = column in taken or survey.dates[column] or ABOUT_A_TAG.fullmatch(names[column])
        if not about and (survey.any_number[column] or (tests and names[column])):
            tests.append(column)
    return tests


def _judges(tests: list[int], qualities: list[int], no_column: int) -> list[np.ndarray]:
    """For each test, its quality column. One such column judges every test; of several, each judges the one before."""
    if len(qualities) < 2 or len(tests) < 2:
        return [np.full(len(tests), column) for column in qualities]
    step = 1 if qualities[0] > tests[0] else -1
    return [np.array([test + step if test + step in qualities else no_column for test in tests], int)]
