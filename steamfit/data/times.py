"""Reading the cells that name the rows: dates, numbers or text."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.date_forms import CLOCK, DATE, MONTHS, by_pattern, standard
from steamfit.data.grid import Cells, Grid
from steamfit.data.headers import is_time_header, time_unit, words
from steamfit.data.numbers import NUMBER, NumberReader
from steamfit.data.numeric_times import as_dates, form_of, seconds_in
from steamfit.data.options import ReadOptions
from steamfit.data.zones import with_written_zones
from steamfit.solvers.errors import InputError, place

_TOO_LATE = 1e10  # seconds: three centuries
_DAY = np.timedelta64(1, "D")


class LabelReader:
    def __init__(self, grid: Grid, options: ReadOptions, notes: list[str]) -> None:
        self._grid, self._options, self._notes = grid, options, notes

    def read(self, cells: Cells, header: str, mark: str | None) -> pd.Index:
        """An index with an entry for each cell. Dates that state no zone get none."""
        form = self._options.time_format
        if form == "text":
            return _as_text(cells)
        if self._options.time_pattern:
            dates = by_pattern(cells, self._options.time_pattern)
            self._require(cells, dates.notna(), f"does not fit the --time-format '{form}'")
            return self._shown_in_zone(dates)
        known, numbers = standard(cells), cells.match(NUMBER)
        if form:
            self._require(cells, numbers, f"is no number, which `--time-format {form}` takes")
        if numbers.all():
            return self._numbers(cells, header, mark)
        if (dates := known.match(DATE)).all():
            return self._dates(known, header)
        if known.match(CLOCK).all():
            self._notes.append("The times have no date, and count as seconds from midnight.")
            return pd.Index(self._seconds_of_day(known, _parts(known.text, CLOCK)))
        usual, kind = (dates, "a date") if dates.any() else (numbers, "a number")
        if dates.mean() >= 0.9:
            self._require(cells, dates, "is not a date like the other labels. Mend the row or remove it")
        if usual.mean() >= 0.5:
            odd = usual.argmin()
            problem = f"{self._grid.place(cells.lines[odd])}: '{cells[odd][:60]}' is not {kind} like the other labels"
            self._notes.append(f"{problem}, so all are taken as text.")
        elif is_time_header(header) and cells.match(r".*\d.*").all():
            self._notes.append(f"'{cells[0][:60]}' is no known form of date, and is taken as text. See --time-format.")
        return _as_text(cells)

    def _require(self, cells: Cells, sound: np.ndarray, fault: str) -> None:
        for at in np.flatnonzero(~sound)[:1]:
            raise InputError(f"{self._grid.place(cells.lines[at])}: '{cells[at][:60]}' {fault}.")

    def _shown_in_zone(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return dates.tz_convert(self._options.timezone) if dates.tz and self._options.timezone else dates

    def _numbers(self, cells: Cells, header: str, mark: str | None) -> pd.Index:
        values = label_numbers(self._grid, cells, mark)
        if np.isinf(values).any():
            return _as_text(cells)
        given, stated = self._options.time_format, time_unit(header)
        with place(self._grid.name):
            form = given or form_of(values, header)
            if form not in (None, "seconds"):
                dates = self._shown_in_zone(as_dates(values, str(form)))
                if not given:
                    self._say_how(values, str(form))
                return dates
            factor = seconds_in(stated) if stated and not given else 1
        if not given and is_time_header(header):
            sound = abs(values) * factor < _TOO_LATE
            self._require(cells, sound, "is no time that is known. Say how to read it with --time-format")
        if factor != 1:
            self._notes.append(f"The times were converted from {stated} to seconds.")
            return pd.Index(values * factor)
        whole = bool((values % 1 == 0).all()) and abs(values).max() < 2**53
        return pd.Index(values.astype(np.int64) if whole else values)

    def _say_how(self, values: np.ndarray, form: str) -> None:
        if form == "%Y%m%d%H":
            raise InputError(
                f"the time {values[0]:.0f} can be read two ways. Give `--time-format {form}` or `--time-format unix-s`."
            )
        kind = f"Unix times in {form.removeprefix('unix-')}" if form.startswith("unix") else "Excel's serial days"
        kind = f"dates of the form {form}" if "%" in form else kind
        self._notes.append(f"The times are read as {kind}. If they are not, give --time-format.")

    def _dates(self, cells: Cells, header: str) -> pd.DatetimeIndex:
        parts = _parts(cells.text, DATE)
        days, which_day = replace(cells, text=parts["day"]).without_repeats()
        clock = np.round(self._seconds_of_day(cells, parts) * 1e6).astype("timedelta64[us]")
        local = pd.DatetimeIndex(self._days(days)[which_day] + clock)
        zones, regions = replace(cells, text=parts["zone"]), parts["region"].unique().to_pylist()
        named = self._options.timezone
        if named and not zones.filled().any() and re.search(r"\b(utc|gmt)$", words(header)) and "+" not in header:
            self._notes.append(f"The header says that the times are in UTC. They are shown in {named}.")
            return local.tz_localize("UTC").tz_convert(named)
        return with_written_zones(local, zones, regions, named, self._grid, self._notes)

    def _days(self, cells: Cells) -> np.ndarray:
        """The dates in cells such as 2024-02-01, 1/2/24 and 1-Feb-24."""
        tokens = [re.findall(r"\w+", day) for day in cells.text.to_pylist()]
        order = self._options.dates or self._order(cells, tokens)
        days = np.array([_day(parts, order) for parts in tokens])
        for at in np.flatnonzero(np.isnat(days))[:1]:
            how = f" when read {order.replace('-', ' ')} (--dates)" if len(tokens[at][0]) < 3 else ""
            raise InputError(f"{self._grid.place(cells.lines[at])}: '{cells[at]}' is no date{how}.")
        return days

    def _order(self, cells: Cells, tokens: list[list[str]]) -> str:
        pairs = {at: (int(a), int(b)) for at, (a, b, _) in enumerate(tokens) if len(a) < 3 and (a + b).isdigit()}
        short = [tokens[at] for at in pairs if len(tokens[at][2]) == 2]
        if _closer_year_first(short):
            raise InputError(
                f"{self._grid.place(cells.lines[0])}: '{cells[0]}' may have its year first. "
                "Give `--dates year-first`, `--dates day-first` or `--dates month-first`."
            )
        for first, second in pairs.values():
            if max(first, second) > 12:
                self._notes.append(f"Dates are read {'day' if first > 12 else 'month'} first.")
                return "day-first" if first > 12 else "month-first"
        for at, (first, second) in pairs.items():
            if first != second:
                raise InputError(
                    f"{self._grid.place(cells.lines[at])}: the date '{cells[at]}' can be read two ways. "
                    "Give `--dates day-first` or `--dates month-first`."
                )
        return "day-first"

    def _seconds_of_day(self, cells: Cells, parts: dict[str, pa.Array]) -> np.ndarray:
        hour, minute, second = (
            pc.utf8_lpad(pc.replace_substring(parts[name], ",", "."), 1, "0").cast(pa.float64()).to_numpy()
            for name in ("hour", "minute", "second")
        )
        half = replace(cells, text=parts["half"])
        seconds = 3600 * np.where(half.filled(), hour % 12 + 12 * half.match("p.*"), hour) + 60 * minute + second
        if (wrong := (seconds > 86_400) | (minute > 59) | (second >= 61) | (half.filled() & (hour > 12))).any():
            at = wrong.argmax()
            raise InputError(f"{self._grid.place(cells.lines[at])}: '{cells[at]}' is no time of day.")
        return seconds


def label_numbers(grid: Grid, cells: Cells, mark: str | None) -> np.ndarray:
    try:  # tests may be numbered 1.1, 1.2 whatever the readings' decimal mark
        return NumberReader(grid, lambda: [cells], None).read(cells)
    except InputError:
        return NumberReader(grid, lambda: [cells], mark).read(cells)


def _as_text(cells: Cells) -> pd.Index:
    return pd.Index([label or str(row) for row, label in enumerate(cells.text.to_pylist(), 1)])


def _day(tokens: list[str], order: str) -> np.datetime64:
    first, second, third = tokens
    if first.isdigit() and (len(first) == 4 or (order == "year-first" and len(third) < 3)):
        year, month, day = tokens
    elif not second.isdigit() or (first.isdigit() and order == "day-first"):
        day, month, year = tokens
    else:
        month, day, year = tokens
    number = int(month) if month.isdigit() else [bool(re.match(m, month, re.I)) for m in MONTHS].index(True) + 1
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return np.datetime64(f"{century + int(year):04}-{number:02}-{int(day):02}", "us")
    except ValueError:
        return np.datetime64("NaT", "us")


def _closer_year_first(tokens: list[list[str]]) -> bool:
    """As 24/03/14 and 24/03/15 are, which lie a day apart or a year."""
    spans = {}
    for order in ("day-first", "month-first", "year-first"):
        days = np.array([_day(parts, order) for parts in tokens], "datetime64[us]")
        spans[order] = np.ptp(days) / _DAY if len(days) and not np.isnat(days).any() else np.inf
    return 10 * spans["year-first"] < min(spans["day-first"], spans["month-first"])


def iso_labels(index: pd.DatetimeIndex) -> list[str]:
    if index.tz is not None or index.microsecond.any():
        return [time.isoformat() for time in index]
    return np.datetime_as_string(index.to_numpy(), unit="D" if index.is_normalized else "s").tolist()


def _parts(text: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(text, f"(?i)^(?:{pattern})$")
    return {field.name: found.field(field.name) for field in found.type}
