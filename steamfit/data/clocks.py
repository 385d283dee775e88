"""Finding the columns that give a table's times or labels."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.date_forms import standard
from steamfit.data.grid import Cells, Grid
from steamfit.data.headers import is_just_time, is_label_header, is_time_header, time_unit, words
from steamfit.data.numbers import NUMBER
from steamfit.data.numeric_times import form_of
from steamfit.data.survey import Survey
from steamfit.data.times import label_numbers
from steamfit.solvers.errors import InputError

_HINT_OF_TIME = re.compile(r"t( ?[\[(].*)?|(?i:seconds|minutes|hours)")
_MIDNIGHT = r"[ T]0?0:00(:00)?$"  # which a workbook adds to a date
_CALENDAR = {
    "year|yyyy|jahr|年": "",
    "month|monat|月": "-",
    "day|tag|日": "-",
    "hour|hh|stunde|时|時": " ",
    "minute|min|分": ":",
    "second|sec|sekunde|秒": ":",
}


@dataclass(frozen=True)
class Clock:
    """The columns that together name a row, such as a date and a time of day. `joints` come after each."""

    columns: tuple[int, ...]
    header: str
    joints: tuple[str, ...] = ()
    excel: bool = False  # a day and a time of day, either of which may be a number of Excel's days

    def cells(self, grid: Grid, rows: np.ndarray) -> Cells:
        parts = [grid.cells(rows, column) for column in self.columns]
        if len(parts) == 1:
            return parts[0]
        if self.excel:
            parts = [_as_excel_shows(parts[0], slice(0, 10)), _as_excel_shows(parts[1], slice(11, 19))]
        texts = [parts[0].replaced(_MIDNIGHT, "").text, *(part.text for part in parts[1:])]
        pieces = [
            piece for pair in zip_longest(texts, map(_scalar, self.joints), fillvalue=_scalar("")) for piece in pair
        ]
        text = pc.binary_join_element_wise(*pieces, _scalar(""))
        return Cells(pc.utf8_trim(text, " -:"), parts[0].lines, np.zeros(len(rows), bool))


def _as_excel_shows(cells: Cells, shown: slice) -> Cells:
    """Numbers of days as that part of `2024-03-14T10:00:00`. Other cells stay as they are."""
    days = cells.match(r"\d{5}|0|0?[.,]\d+|\d([.,]\d+)?e-\d+")
    seconds = np.round(86_400 * cells.take(days).replaced(",", ".").text.cast(pa.float64()).to_numpy())
    written = np.datetime_as_string(np.datetime64("1899-12-30") + seconds.astype("m8[s]"))
    text = pa.array([time[shown] for time in written], pa.large_string())
    return replace(cells, text=pc.replace_with_mask(cells.text, days, text))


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
    times_of_day, clocks = [column for column in free if survey.clocks[column]], _calendar(survey, free)
    for column in free:
        numeric = survey.numbers[column] and is_time_header(survey.names[column])
        if survey.dates[column] or (numeric and holds_numeric_dates(survey, column)):
            clocks.append(_with_time_of_day(survey, column, times_of_day, free))
            times_of_day = [other for other in times_of_day if other not in clocks[-1].columns]
    return sorted(clocks, key=lambda clock: min(clock.columns))


def _with_time_of_day(survey: Survey, day: int, times_of_day: list[int], free: Collection[int]) -> Clock:
    """A column of dates, joined to the time of day if it has none itself."""
    header, cells = survey.names[day], standard(survey.cells(day)).replaced(_MIDNIGHT, "")
    if cells.match(r".*\d:\d.*|\d{9,}.*|\d+[.,]\d*[1-9]\d*").any():
        return single(survey, day)
    beside = [other for other in (day + 1, day - 1) if other in times_of_day]
    headed = [other for other in times_of_day if is_time_header(survey.names[other])]
    if beside or len(headed) == 1:
        return Clock((day, (beside or headed)[0]), header, (" ",), excel=True)
    if hours := _calendar_columns(survey, free, list(_CALENDAR)[3:]):
        return Clock((day, *hours), header, (" ", ":", ":")[: len(hours)] if hours[1:] else (" ", ":00"))
    after = survey.names[day + 1] if day + 1 in free and survey.numbers[day + 1] else ""
    if not is_just_time(after) or time_unit(after):
        return single(survey, day)
    if not survey.cells(day + 1).match(r"0|0?[.,]\d+|.*e-\d+").mean() > 0.9:
        raise InputError(
            f"{survey.place}: the numbers under '{after}' may be seconds or times of day. For seconds, give "
            f"`--time-column '{after}'`. Else give `--time-column '{header}' --time-column '{after}'`, and their "
            "--time-format."
        )
    return Clock((day, day + 1), header, (" ",), excel=True)


def _calendar_columns(survey: Survey, free: Collection[int], patterns: list[str]) -> list[int]:
    """As many of these as there are, from the first on."""
    found = ([c for c in free if survey.numbers[c] and re.fullmatch(p, words(survey.names[c]))] for p in patterns)
    return [columns[0] for columns in takewhile(bool, found) if not survey.has_fractions(columns[0])]


def _calendar(survey: Survey, free: Collection[int]) -> list[Clock]:
    """Year, month, day and so on in columns of their own, as loggers write them."""
    columns = _calendar_columns(survey, free, list(_CALENDAR))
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
    """A heat flow in watts is as large, but is seldom whole or in order. A long file need not be in order."""
    found = []
    for column in free:
        large = survey.numbers[column] and survey.cells(column).match(r"\d{9,}.*|\d[.,]\d+e\+?\d\d?").any()
        if large and holds_numeric_dates(survey, column):
            values = _numbers(survey, column)
            ordered = not survey.wide or abs(np.sign(np.diff(values)).sum()) == len(values) - 1
            if ordered and (values % 1 == 0).all():
                found.append(single(survey, column))
    return found
