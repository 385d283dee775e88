"""The rows of a wide table that hold no readings: units, descriptions, repeated headers and footers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steamfit.data.clocks import Clock
from steamfit.data.date_forms import dates_and_clocks
from steamfit.data.grid import Cells, Grid
from steamfit.data.headers import ABOUT_A_TAG, UNIT, is_time_header
from steamfit.data.layout import padded_row, second_header
from steamfit.data.names import Tags
from steamfit.data.numbers import NUMBER, READING, is_reading
from steamfit.data.options import NONE, ReadOptions
from steamfit.data.stated_units import shaped_like_units, share_of_units
from steamfit.data.survey import Survey

_TOTAL = r"(grand )?totals?:?|sum:?|summe:?|合计|合計"
STATISTIC = rf"{_TOTAL}|(average|avg|mean|median|min|max|minimum|maximum|count|std|st\.?dev|mittelwert|平均值?)\.?:?"
_MOST_HEADINGS = 20


@dataclass(frozen=True)
class Headings:
    """The header and the `rows` below it that belong to it. `timed` says that times or numbers label the readings."""

    rows: list[list[str]]
    lines: list[int]
    units: list[list[str]]
    descriptions: list[int]
    timed: bool


def are_times(labels: Cells, options: ReadOptions) -> np.ndarray:
    timed = labels.match(NUMBER)
    timed[~timed] = np.logical_or(*dates_and_clocks(labels.take(~timed), options.time_pattern))
    return timed


def find_headings(survey: Survey, header: int, columns: Sequence[int], clock: Clock | None) -> Headings:
    grid, options = survey.grid, survey.options
    below = np.arange(header + 1, min(header + 1 + _MOST_HEADINGS, len(grid)))
    label = None if clock is None else clock.columns[0]
    timed = clock is not None and _is_timed(grid, survey.rows[:1000], columns, clock, options)
    has_time = np.zeros(len(below), bool) if clock is None else are_times(clock.cells(grid, below), options)
    rows, claims = [header], dict[int, float]()
    untimed = below[: np.append(has_time, True).argmax()]
    # Numbers above a row of words, such as the ends of a range, are no readings.
    last_of_words = untimed[~_have_readings(grid, untimed, columns)].max(initial=0) if timed else 0
    for row in untimed.tolist():
        cells = padded_row(grid, row)
        name, readings = "" if label is None else cells[label], [cells[column] for column in columns]
        numbers = any(is_reading(cell) and cell != "1" for cell in readings)
        unlabelled = label is not None and (timed or not name or is_time_header(name))
        if UNIT.fullmatch(name) or (not numbers and UNIT.fullmatch(cells[0])):
            claims[row] = 2
        elif ABOUT_A_TAG.fullmatch(name) or (numbers and row < last_of_words):
            pass
        elif numbers:
            break
        elif claim := _claim_to_units(cells, columns, label, unlabelled, options):
            claims[row] = claim
        elif not unlabelled or "1" in readings:
            break
        rows.append(row)
    for row in range(max(header - 3, 0), header) if not claims else ():
        cells = padded_row(grid, row)
        name, above = "" if label is None else cells[label], [cells[column] for column in columns]
        whole_row = 2 * sum(map(bool, cells)) >= sum(map(bool, survey.names)) and not any(map(is_reading, above))
        if whole_row and (UNIT.fullmatch(name) or (any(above) and share_of_units(filter(None, cells), options) >= 0.5)):
            claims[row] = 1
    # A description may pass for a unit here and there, so a doubtful row counts only if there is no better one.
    units = [row for row, claim in claims.items() if claim >= min(1, max(claims.values()))]
    units = [] if NONE in options.unit_column else units
    return Headings(
        [padded_row(grid, row) for row in rows],
        grid.lines[rows].tolist(),
        [padded_row(grid, row) for row in units],
        [row for row in rows[1:] if row not in units],
        timed,
    )


def _is_timed(grid: Grid, rows: np.ndarray, columns: Sequence[int], clock: Clock, options: ReadOptions) -> bool:
    labels = clock.cells(grid, rows)
    timed = are_times(labels, options)
    named = ~timed & labels.filled() & ~labels.match(STATISTIC)
    return bool(timed.sum() > _have_readings(grid, rows[named], columns).sum())


def _claim_to_units(
    cells: list[str], columns: Sequence[int], label: int | None, unlabelled: bool, options: ReadOptions
) -> float:
    """From 0 to 1, judged from the whole row: its other columns may hold known units where the tags' do not."""
    own, others = [cells[column] for column in columns], [cell for at, cell in enumerate(cells) if at != label]
    share = max(share_of_units(own, options), share_of_units(others, options))
    if label is not None and unlabelled and share_of_units([cells[label]], options):
        share = max(share, 0.5)
    if label is not None and not unlabelled:  # it could also be a test without readings
        return share if share >= 0.5 else 0
    return share or 0.01 * shaped_like_units(own)


def _have_readings(grid: Grid, rows: np.ndarray, columns: Sequence[int]) -> np.ndarray:
    return grid.columns(rows, columns).match(READING).reshape(len(columns), len(rows)).sum(axis=0) > 0


def not_readings(
    grid: Grid,
    rows: np.ndarray,
    columns: Sequence[int],
    clock: Clock | None,
    headings: Headings,
    tags: Tags,
    options: ReadOptions,
) -> np.ndarray:
    """Which of the rows below the headings repeat them, or are remarks or totals."""
    labels = grid.cells(rows, columns[0]) if clock is None else clock.cells(grid, rows)
    ordinary = are_times(labels, options) if headings.timed else np.zeros(len(rows), bool)
    odd = rows[~ordinary]
    labels, read = labels.take(~ordinary), _have_readings(grid, odd, columns)
    unlabelled = ~labels.filled()
    if clock is None:
        dropped = labels.match(STATISTIC) | grid.cells(odd, 0).match(STATISTIC)
    elif headings.timed:
        dropped = ~read | labels.match(STATISTIC) | (unlabelled & grid.cells(odd, 0).match(STATISTIC))
    else:  # among names of tests, "max" may be one of them, and so may a test without readings
        dropped = (labels.match(_TOTAL) & (len(rows) > 1)) | (~read & labels.match("|#.*"))
    headless = dropped & ~read
    repeated = _repeated_headings(grid, odd, columns, headings, tags)
    for row in odd[headless & ~np.isin(odd, repeated)][:1000]:
        cells = padded_row(grid, row)
        if cells not in headings.rows and share_of_units([cells[c] for c in columns if c], options) >= 0.5:
            raise second_header(grid.place(grid.lines[row]), headings.lines[0])
    return np.isin(rows, [*odd[dropped], *repeated])


def _repeated_headings(
    grid: Grid, rows: np.ndarray, columns: Sequence[int], headings: Headings, tags: Tags
) -> list[int]:
    """Joined exports repeat their headings. Different ones would put readings under the wrong tag or unit."""
    cells = grid.columns(rows, columns[:2])  # the first tag's place may be taken by a column that is not used
    wordy = cells.filled() & ~cells.stored & ~cells.match(NUMBER)
    texts, which = cells.take(wordy).distinct()
    header = headings.rows[0]
    suspect = np.array([tags.match(text) is not None or text == header[columns[0]] for text in texts], bool)
    repeated: list[int] = []
    for row in np.unique(np.tile(rows, len(columns[:2]))[wordy][suspect[which]]).tolist():
        again = range(row, min(row + len(headings.rows), len(grid)))
        written = [_trimmed(grid.row(line)) for line in again]
        if written == [_trimmed(heading) for heading in headings.rows[: len(again)]]:
            repeated += again
        elif tags.among(grid.row(row)) & tags.among(header) or written[0] == _trimmed(header):
            raise second_header(grid.place(grid.lines[row]), headings.lines[0])
    return repeated


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
