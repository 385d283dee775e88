"""Finding the columns that give a table's times or labels."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.date_forms import standard
from steamfit.data.grid import Cells, Grid
from steamfit.data.headers import is_just_time, is_label_header, is_time_header, words
from steamfit.data.numbers import NUMBER
from steamfit.data.numeric_times import form_of
from steamfit.data.survey import Survey
from steamfit.data.times import label_numbers
from steamfit.solvers.errors import InputError

_HINT_OF_TIME = re.compile(r"t( ?[\[(].*)?|(?i:seconds|minutes|hours)")
_CALENDAR = {
    "year|yyyy|jahr|年": "",
    "month|monat|月": "-",
    "day|tag|日": "-",
    "hours?|hh|stunde|时|時": " ",
    "minutes?|min|分": ":",
    "seconds?|sec|sekunde|秒": ":",
}


@dataclass(frozen=True)
class Clock:
    """The columns that together name a row, such as a date and a time of day. `joints` come after each."""

    columns: tuple[int, ...]
    header: str
    joints: tuple[str, ...] = ()

    def cells(self, grid: Grid, rows: np.ndarray) -> Cells:
        parts = [grid.cells(rows, column) for column in self.columns]
        if len(parts) == 1:
            return parts[0]
        # A workbook gives a date as its midnight.
        texts = [parts[0].replaced(r"[ T]0?0:00(:00)?$", "").text, *(part.text for part in parts[1:])]
        pieces = [
            piece for pair in zip_longest(texts, map(_scalar, self.joints), fillvalue=_scalar("")) for piece in pair
        ]
        text = pc.binary_join_element_wise(*pieces, _scalar(""))
        return Cells(pc.utf8_trim(text, " -:"), parts[0].lines, np.zeros(len(rows), bool))


def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


def single(survey: Survey, column: int) -> Clock:
    return Clock((column,), survey.names[column])


def named_clock(survey: Survey) -> list[Clock] | None:
    """What --time-column says, if it is given: one clock, or none."""
    if (columns := survey.named("time_column")) is None:
        return None
    if len(columns) > 1:
        return [Clock(tuple(columns), survey.names[columns[0]], (" ",) * (len(columns) - 1))]
    return [single(survey, column) for column in columns]


def dated_clocks(survey: Survey, free: Collection[int]) -> list[Clock]:
    """Those among the `free` columns that hold dates, however they are written, from left to right."""
    clocks = []
    times_of_day = [column for column in free if survey.clocks[column]]
    for column in (column for column in free if survey.dates[column]):
        beside = [other for other in (column + 1, column - 1) if other in times_of_day]
        partners = beside or (times_of_day if len(times_of_day) == 1 else [])
        if partners and not standard(survey.cells(column)).replaced(r"[ T]0?0:00(:00)?$", "").match(r".*\d:\d.*").any():
            clocks.append(Clock((column, partners[0]), survey.names[column], (" ",)))
            times_of_day.remove(partners[0])
        else:
            clocks.append(single(survey, column))
    numeric = [c for c in free if survey.numbers[c] and not survey.dates[c] and is_time_header(survey.names[c])]
    for column in (column for column in numeric if holds_numeric_dates(survey, column)):
        days = len(times_of_day) == 1 and survey.cells(column).match(r"\d{8}").any()
        clocks.append(
            Clock((column, times_of_day[0]), survey.names[column], (" ",)) if days else single(survey, column)
        )
    return sorted([*clocks, *_calendar(survey, free)], key=lambda clock: min(clock.columns))


def _calendar(survey: Survey, free: Collection[int]) -> list[Clock]:
    """Year, month, day and so on in columns of their own, as loggers write them."""
    columns: list[int] = []
    for pattern in _CALENDAR:
        found = [c for c in free if survey.numbers[c] and re.fullmatch(pattern, words(survey.names[c]))]
        if not found:
            break
        columns.append(found[0])
    if len(columns) < 3:
        return []
    joints = tuple(_CALENDAR.values())[1 : len(columns)]
    if len(columns) == 3 and (times := [column for column in free if survey.clocks[column]]):
        return [Clock((*columns, times[0]), "date", (*joints, " "))]
    return [Clock(tuple(columns), "date", (*joints, ":00") if len(columns) == 4 else joints)]


def holds_numeric_dates(survey: Survey, column: int) -> bool:
    values = _numbers(survey, column)
    return bool(len(values)) and form_of(values, survey.names[column]) is not None


def _numbers(survey: Survey, column: int) -> np.ndarray:
    cells = survey.cells(column).without_repeats()[0]
    try:
        values = label_numbers(survey.grid, cells.take(cells.match(NUMBER)), survey.options.decimal)
    except InputError:  # it is told if the column is chosen
        return np.zeros(0)
    return values[np.isfinite(values)]


def undated_clocks(survey: Survey, free: Collection[int]) -> list[Clock]:
    """Times of day, and numbers under a header that says time and nothing else."""
    timed = [c for c in free if survey.clocks[c] or (is_just_time(survey.names[c]) and not survey.dates[c])]
    return [single(survey, column) for column in timed if survey.filled[column]]


def best_clock(survey: Survey, free: Collection[int], first: int | None) -> Clock | None:
    """Dates win, then other times, then the `first` column. Names of tests stay if dates tell no more rows apart."""

    def variety(clock: Clock) -> int:
        return len(clock.cells(survey.grid, survey.rows).text.unique())

    labelled = [single(survey, column) for column in free if is_label_header(survey.names[column])]
    times = undated_clocks(survey, free) or _hinted_times(survey, free)
    dated = dated_clocks(survey, free) or ([] if times or labelled else _unnamed_unix_times(survey, free))
    # Dates in words win over the same in numbers.
    best = max(dated or times, key=lambda clock: (variety(clock), survey.dates[clock.columns[0]]), default=None)
    if first is not None and not (labelled and _counts_rows(survey, first) and not survey.names[first]):
        fallback: Clock | None = single(survey, first)
    else:
        fallback = next(iter(labelled), None)
    if best is None:
        return fallback
    for rival in [*labelled[:1], *(times if dated else [])]:
        column = rival.columns[0]
        names_tests = rival in labelled and column == first and not survey.numbers[column]
        if column not in best.columns and variety(rival) + names_tests > variety(best):
            return rival
    constant = variety(best) == 1 and fallback is not None and variety(fallback) > 1
    return fallback if constant and not is_just_time(best.header) else best


def _counts_rows(survey: Survey, column: int) -> bool:
    return bool(survey.cells(column).match(r"\d*").all())


def _hinted_times(survey: Survey, free: Collection[int]) -> list[Clock]:
    """Rising numbers under `t` or `minutes`, and text under a header that speaks of time."""
    rising = [c for c in free if survey.numbers[c] and _HINT_OF_TIME.fullmatch(survey.names[c])]
    texts = [c for c in free if not survey.any_number[c] and survey.filled[c] and is_time_header(survey.names[c])]
    texts = [c for c in texts if survey.cells(c).match(r".*\d.*").mean() > 0.5]
    return [single(survey, c) for c in [*(c for c in rising if (np.diff(_numbers(survey, c)) > 0).all()), *texts]]


def _unnamed_unix_times(survey: Survey, free: Collection[int]) -> list[Clock]:
    large = [c for c in free if survey.numbers[c] and survey.cells(c).match(r"\d{9,}.*|\d[.,]\d+e\+?\d\d").any()]
    return [single(survey, column) for column in large if holds_numeric_dates(survey, column)]
