"""The options for data files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import timedelta
from typing import Any, TypeAlias
from zoneinfo import ZoneInfo

import pandas as pd

from steamfit.flowsheets.units import to_si, unit
from steamfit.solvers.errors import InputError, place

Applied: TypeAlias = set[tuple[str, str]]  # each option that had something to act on, and with which of its values

NONE = "none"
UNIX_TIMES = {"unix-s": 1.0, "unix-ms": 1e-3, "unix-us": 1e-6, "unix-ns": 1e-9}
NAMED_TIME_FORMATS = (*UNIX_TIMES, "excel", "seconds", "text")
COLUMN_OPTIONS = ("time_column", "tag_column", "value_column", "quality_column", "unit_column")
_CHOICES = {"decimal": (".", ","), "dates": ("day-first", "month-first", "year-first"), "between": ("hold", "line")}
_LISTS = ("missing", "good_quality", "ignore_unit", "time_column", "quality_column", "unit_column")
_PAIRS = {"file_alias": "NAME=PATTERN", "unit_means": "SPELLING=UNIT"}
# Scripts give these for every file, whether it needs them or not. Where they are idle, nothing can be misread.
_HARMLESS = "dates", "timezone", "sheet", "ignore_unit"
_WHY_IDLE = {
    "dates": "the data has no dates",
    "timezone": "the data has no dates",
    "time_format": "the data has no column of times",
    "sheet": "the data is not a workbook",
    "good_quality": "no quality column holds this code. If there is one, name it with --quality-column",
    "ignore_unit": "no tag is given in this unit",
    "unit_means": "no tag is given in this unit",
    "file_alias": "no file's name fits its pattern",
    "max_gap": "it goes with --period",
    "between": "it goes with --period",
    **dict.fromkeys(COLUMN_OPTIONS, "the data has no such column"),
}


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave open. Each field is also a command-line flag, and a key of a plant file's `reading`."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    missing: Sequence[float | str] = ()
    good_quality: Sequence[str] = ()
    ignore_unit: Sequence[str] = ()
    unit_means: Mapping[str, str] = field(default_factory=dict)
    time_format: str | None = None
    time_column: Sequence[str] = ()
    tag_column: str | None = None
    value_column: str | None = None
    quality_column: Sequence[str] = ()
    unit_column: Sequence[str] = ()
    file_alias: Mapping[str, str] = field(default_factory=dict)
    period: str | float | timedelta | None = None
    max_gap: str | float | timedelta | None = None
    between: str | None = None

    def __post_init__(self) -> None:
        for name in _LISTS:
            object.__setattr__(self, name, _several(getattr(self, name)))
        for name in _PAIRS:
            object.__setattr__(self, name, _pairs(name, getattr(self, name)))
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"{flag(name)} takes {' or '.join(choices)}, and not '{given}'.")
        if self.timezone is not None and not is_zone(self.timezone):
            raise InputError(f"--timezone takes a name such as Europe/Berlin, not '{self.timezone}'.")
        if self.time_format not in (None, *NAMED_TIME_FORMATS):
            _check_pattern(str(self.time_format))
        for meaning in self.unit_means.values():
            with place("--unit-means"):
                unit(meaning)
        self.seconds("period")
        self.seconds("max_gap")

    @property
    def time_pattern(self) -> str | None:
        """The format for `strptime`, if one is given."""
        return None if self.time_format in NAMED_TIME_FORMATS else self.time_format

    def seconds(self, name: str) -> float | None:
        """The length of `period` or `max_gap`."""
        if (given := getattr(self, name)) is None:
            return None
        with place(flag(name)):
            length = given.total_seconds() if isinstance(given, timedelta) else to_si(given, unit("s"))
            if not 1e-3 <= length <= 1e9:
                raise InputError(f"'{given}' is no length of time from 1 ms to 30 years, such as 10min.")
        return length

    def overridden(self, given: Mapping[str, Any]) -> "ReadOptions":
        """These options with others in their place. Pairs are added to."""
        chosen = {name: value for name, value in given.items() if value is not None}
        pairs = {name: getattr(self, name) | _pairs(name, chosen.get(name)) for name in _PAIRS}
        return replace(self, **chosen | pairs)

    def asked(self) -> Applied:
        """Each option that needs something to act on, with each of its values."""
        named = (option.name for option in fields(self) if option.name in _WHY_IDLE)
        return {(name, str(value)) for name in named for value in _several(getattr(self, name))} - {
            (name, NONE) for name in COLUMN_OPTIONS
        }


def refuse_idle(idle: Iterable[tuple[str, str]], source: str) -> list[str]:
    """Returns notes on those that are harmless."""
    notes = []
    for name, value in sorted(idle):
        notes.append(f"{source}: `{flag(name)} {value}` has nothing to act on: {_WHY_IDLE[name]}.")
        if name not in _HARMLESS:
            raise InputError(notes[-1])
    return notes


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def is_zone(name: str) -> bool:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    return True


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _pairs(name: str, given: Any) -> dict[str, str]:
    if isinstance(given, Mapping):
        return dict(given)
    pairs = {}
    for item in _several(given):
        key, _, value = (part.strip() for part in str(item).partition("="))
        if not (key and value) or key in pairs:
            raise InputError(f"{flag(name)} takes {_PAIRS[name]}, once for each, and got '{item}'.")
        pairs[key] = value
    return pairs


def _check_pattern(pattern: str) -> None:
    try:
        if "%" not in pattern:
            raise ValueError(pattern)
        pd.to_datetime(["?"], format=pattern, errors="coerce")
    except Exception:  # a code that stands twice fails in the module `re`
        raise InputError(
            f"--time-format takes a pattern such as '%d.%m.%Y %H:%M', or one of {', '.join(NAMED_TIME_FORMATS)}, "
            f"and not '{pattern}'."
        ) from None
