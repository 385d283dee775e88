"""Reading the cells that name the rows: dates, numbers or text."""

import re
from dataclasses import replace
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.grid import Cells, Grid
from steamfit.data.names import TIME, split_unit
from steamfit.data.numbers import NUMBER, NumberReader
from steamfit.data.options import ReadOptions
from steamfit.flowsheets.units import unit
from steamfit.solvers.errors import InputError

_MONTH_NAMES = "jan|ene|gen feb|fév mar|mär|mrz apr|avr|abr may|mai|mag jun|juin|giu jul|juil|lug aug|aoû|ago sep|set"
_MONTHS = [*_MONTH_NAMES.split(), "oct|okt|ott|out", "nov", "dec|dez|déc|dic"]
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-zéû]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_GAP = "[-/., ]+"
_YEAR = r"(?:\d{4}|\d{2})"
_DAY = (
    rf"\d{{4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?{_GAP}{_MONTH}{_GAP}{_YEAR}|{_MONTH}{_GAP}\d\d?{_GAP}{_YEAR}"
)
CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?[ \x{a0}\x{202f}]*(?P<half>[ap]\.?m\.?)?"
_ZONE = r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)"
_END_OF_INTERVAL = r"(?: +(?:-|–|to|bis) +\d.*\d:\d\d.*)?"
DATE = rf"{_WEEKDAY}(?P<day>{_DAY})(?:(?:t|_|,? +){CLOCK} ?{_ZONE}?)?{_END_OF_INTERVAL}"
_SERIAL_DAYS = (29_221, 73_051)  # 1980 to 2100, as Excel counts
SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600}


class LabelReader:
    def __init__(self, grid: Grid, options: ReadOptions, notes: list[str]) -> None:
        self._grid, self._options, self._notes = grid, options, notes

    def read(self, cells: Cells, header: str, mark: str | None, series: np.ndarray | None = None) -> pd.Index:
        """An index for the rows. `series` tells the tags apart, where each has its own run of times."""
        series = np.zeros(len(cells), int) if series is None else series
        different, which = cells.without_repeats()
        dates, numbers = different.match(DATE)[which], different.match(NUMBER)[which]
        if dates.all():
            return self._dates(cells, series)
        if numbers.all():
            return self._numbers(cells, header, mark, series)
        if cells.match(CLOCK).all():
            self._notes.append("The times have no date, and count as seconds from midnight.")
            return pd.Index(self._seconds_of_day(cells, _parts(cells.text, CLOCK)))
        usual, kind = (dates, "a date") if dates.any() else (numbers, "a number")
        if usual.mean() >= 0.5:
            odd = usual.argmin()
            problem = f"{self._grid.place(cells.lines[odd])}: '{cells[odd][:60]}' is not {kind} like the other labels"
            if dates.mean() >= 0.9:
                raise InputError(f"{problem}. Mend the row or remove it.")
            self._notes.append(f"{problem}, so all are taken as text.")
        return pd.Index([label or str(row) for row, label in enumerate(cells.text.to_pylist(), 1)])

    def _numbers(self, cells: Cells, header: str, mark: str | None, series: np.ndarray) -> pd.Index:
        try:  # tests may be numbered 1.1, 1.2 whatever the readings' decimal mark
            values = NumberReader(self._grid, [cells], None).read(cells)
        except InputError:
            values = NumberReader(self._grid, [cells], mark).read(cells)
        if np.isinf(values).any():
            return pd.Index(cells.text.to_pylist())
        name, stated = split_unit(header)
        whole = bool((values % 1 == 0).all())
        in_range = _SERIAL_DAYS[0] < values.min() and values.max() < _SERIAL_DAYS[1]
        named_date = re.search(r"(?i)date|datum|stamp", name)
        if in_range and not stated and (named_date or (not whole and (not name or TIME.fullmatch(name)))):
            self._notes.append("The times are read as Excel's serial days. If they are seconds, head them 'time [s]'.")
            days = pd.to_timedelta(np.round(values * 86_400), unit="s")
            return self._in_zone(pd.DatetimeIndex(pd.Timestamp("1899-12-30") + days), cells, series)
        if stated and (TIME.fullmatch(name) or name == "t") and (factor := _seconds_in(stated)) != 1:
            self._notes.append(f"The times were converted from {stated} to seconds.")
            return pd.Index(values * factor)
        return pd.Index(values.astype(np.int64) if whole and abs(values).max() < 2**53 else values)

    def _dates(self, cells: Cells, series: np.ndarray) -> pd.DatetimeIndex:
        times, which_time = cells.without_repeats()  # a long file repeats each time for every tag
        parts = _parts(times.text, DATE)
        days, which_day = replace(times, text=parts["day"]).without_repeats()
        clock = np.round(self._seconds_of_day(times, parts) * 1e6).astype("timedelta64[us]")
        local = pd.DatetimeIndex((self._days(days)[which_day] + clock)[which_time])
        zones, which = replace(cells, text=parts["zone"].take(which_time)).distinct()
        if zones == [""]:
            return self._in_zone(local, cells, series)
        if "" in zones:
            line = cells.lines[(which == zones.index("")).argmax()]
            raise InputError(f"{self._grid.place(line)}: this time has no offset from UTC, but others have one.")
        minutes = np.array([_offset_minutes(zone) for zone in zones])
        own = timezone(timedelta(minutes=int(minutes[0]))) if len(set(minutes)) == 1 else "UTC"
        universal = (local - minutes[which].astype("timedelta64[m]")).tz_localize("UTC")
        return universal.tz_convert(self._options.timezone or own)

    def _days(self, cells: Cells) -> np.ndarray:
        """The dates in cells such as 2024-02-01, 1/2/24 and 1-Feb-24."""
        tokens = [re.findall(r"\w+", day) for day in cells.text.to_pylist()]
        day_first = self._day_comes_first(cells, tokens)
        days = []
        for at, (first, second, third) in enumerate(tokens):
            if len(first) == 4 and first.isdigit():
                year, month, day = first, second, third
            elif not second.isdigit() or (first.isdigit() and day_first):
                day, month, year = first, second, third
            else:
                month, day, year = first, second, third
            number = (
                int(month) if month.isdigit() else [bool(re.match(m, month, re.I)) for m in _MONTHS].index(True) + 1
            )
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            try:
                days.append(np.datetime64(f"{century + int(year):04}-{number:02}-{int(day):02}", "us"))
            except ValueError:
                order = f" when read {'day' if day_first else 'month'} first (--dates)" if len(first) < 3 else ""
                raise InputError(f"{self._grid.place(cells.lines[at])}: '{cells[at]}' is no date{order}.") from None
        return np.array(days)

    def _day_comes_first(self, cells: Cells, tokens: list[list[str]]) -> bool:
        if self._options.dates:
            return self._options.dates == "day-first"
        pairs = {at: (int(a), int(b)) for at, (a, b, _) in enumerate(tokens) if len(a) < 3 and (a + b).isdigit()}
        years = {tokens[at][2] for at in pairs}
        if len({first for first, _ in pairs.values()}) == 1 < len(years) and all(len(year) == 2 for year in years):
            raise InputError(
                f"{self._grid.place(cells.lines[0])}: '{cells[0]}' may have its year first. If so, write years with "
                "four digits. If not, give `--dates day-first` or `--dates month-first`."
            )
        for first, second in pairs.values():
            if max(first, second) > 12:
                self._notes.append(f"Dates are read {'day' if first > 12 else 'month'} first.")
                return first > 12
        for at, (first, second) in pairs.items():
            if first != second:
                raise InputError(
                    f"{self._grid.place(cells.lines[at])}: the date '{cells[at]}' can be read two ways. "
                    "Give `--dates day-first` or `--dates month-first`."
                )
        return True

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

    def _in_zone(self, local: pd.DatetimeIndex, cells: Cells, series: np.ndarray) -> pd.DatetimeIndex:
        zone = self._options.timezone
        if zone is None:
            return local
        summer = np.ones(len(local), bool)
        if (skipped := local.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna()).any():
            at = skipped.argmax()
            raise InputError(
                f"{self._grid.place(cells.lines[at])}: the clocks of {zone} skip '{cells[at]}'. Check --timezone."
            )
        doubled = np.flatnonzero(local.tz_localize(zone, ambiguous="NaT").isna())
        if len(doubled):
            newest_first = np.sign(np.diff(local.asi8)).sum() < 0
            latest: dict[tuple[int, object], pd.Timestamp] = {}
            for row in doubled[::-1] if newest_first else doubled:
                night = (series[row], local[row].date())
                summer[row] = night not in latest or local[row] > latest[night]
                latest[night] = max(local[row], latest.get(night, local[row]))
            self._notes.append("In the doubled autumn hour, a time is summer time until the clock has passed it once.")
        return local.tz_localize(zone, ambiguous=summer)


def iso_labels(index: pd.DatetimeIndex) -> list[str]:
    if index.tz is not None or index.microsecond.any():
        return [time.isoformat() for time in index]
    return np.datetime_as_string(index.to_numpy(), unit="D" if index.is_normalized else "s").tolist()


def _parts(text: pa.Array, pattern: str) -> dict[str, pa.Array]:
    found = pc.extract_regex(text, f"(?i)^(?:{pattern})$")
    return {field.name: found.field(field.name) for field in found.type}


def _offset_minutes(zone: str) -> int:
    offset = re.search(r"([-+])(\d\d):?(\d\d)?", zone)
    if offset is None:
        return 0
    minutes = 60 * int(offset[2]) + int(offset[3] or 0)
    if minutes > 15 * 60:
        raise InputError(f"'{zone}' is no offset from UTC. Write an interval with spaces around its dash.")
    return -minutes if offset[1] == "-" else minutes


def _seconds_in(stated: str) -> float:
    if stated.lower() in SECONDS:
        return SECONDS[stated.lower()]
    try:
        unit(stated).require_like(unit("s"))
    except InputError as error:
        raise InputError(f"the time column: {error}") from None
    return unit(stated).factor
