"""Times that are written as numbers: Unix times, Excel's days, run-together dates, and elapsed time."""

import re

import numpy as np
import pandas as pd

from steamfit.data.headers import counts_rows, is_duration_header, is_label_header, is_time_header, time_unit, words
from steamfit.data.options import UNIX_TIMES
from steamfit.flowsheets.units import unit
from steamfit.solvers.errors import InputError, place

_EXCEL_DAYS = (29_221, 73_051)  # 1980 to 2100
_UNIX_SECONDS = (7.9e8, 2.5e9)  # 1995 to 2049; the ticks of .NET would pass for nanoseconds in 1990
_RUN_TOGETHER = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DAYS_IN = {"excel": 1, "wincc": 1e-6}


def form_of(values: np.ndarray, header: str) -> str | None:
    """How these numbers stand for dates, as `--time-format` would say it. None if they do not."""
    if is_label_header(header) or counts_rows(header):
        return None
    low, high, stated = values.min(), values.max(), time_unit(header)
    whole = bool((values % 1 == 0).all())
    pattern = _RUN_TOGETHER.get(len(f"{low:.0f}")) if whole and re.match("19[7-9]|20", f"{low:.0f}") else None
    if (
        pattern
        and not stated
        and (is_time_header(header) or not header)
        and _run_together(values, pattern).notna().all()
    ):
        return pattern
    for form, seconds in UNIX_TIMES.items():
        as_stated = not stated or np.isclose(seconds_in(stated), seconds, rtol=1e-6, atol=0)
        if as_stated and _UNIX_SECONDS[0] < low * seconds and high * seconds < _UNIX_SECONDS[1]:
            return form
    if header == "Time_ms" and _EXCEL_DAYS[0] < low / 1e6 and high / 1e6 < _EXCEL_DAYS[1]:
        return "wincc"  # which counts millionths of a day under this name
    named_date = re.search(r"date|datum|stamp|fecha|дата|日", words(header))
    in_range = _EXCEL_DAYS[0] < low and high < _EXCEL_DAYS[1]
    named_time = not header or (is_time_header(header) and not is_duration_header(header))
    if in_range and not stated and (named_date or (named_time and not whole)):
        return "excel"
    return None


def as_dates(values: np.ndarray, form: str) -> pd.DatetimeIndex:
    """Unix times are in UTC, and the others are local."""
    if form not in UNIX_TIMES and form not in _DAYS_IN:
        return _run_together(values, form)
    seconds = values * UNIX_TIMES[form] if form in UNIX_TIMES else values * _DAYS_IN[form] * 86_400
    if abs(seconds).max() > 9e9:
        raise InputError(f"{values[abs(seconds).argmax()]:.15g} is no date when read as {form}. Check --time-format.")
    if form in UNIX_TIMES:
        micro = np.round(values.astype(np.longdouble) * round(UNIX_TIMES[form] * 1e9) / 1000).astype(np.int64)
        return pd.DatetimeIndex(micro.astype("datetime64[us]"), tz="UTC")
    # Days are seldom written with the digits for parts of a second, so those count only where they tell rows apart.
    digits = 3 if len(np.unique(seconds.round())) < len(np.unique(seconds.round(1))) else 0
    return pd.DatetimeIndex(np.datetime64("1899-12-30", "us") + (seconds.round(digits) * 1e6).round().astype("m8[us]"))


def seconds_in(stated: str) -> float:
    with place("the time column"):
        unit(stated).require_like(unit("s"))
    return unit(stated).factor


def _run_together(values: np.ndarray, pattern: str) -> pd.DatetimeIndex:
    return pd.to_datetime([f"{value:.0f}" for value in values], format=pattern, errors="coerce").as_unit("us")
