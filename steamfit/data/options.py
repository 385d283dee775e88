"""The options for data files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from steamfit.solvers.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What a file may leave open. Each field is also a command-line flag."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    missing: Sequence[float | str] = ()
    good_quality: Sequence[str] = ()
    ignore_unit: Sequence[str] = ()
    file_alias: Mapping[str, str] | Sequence[str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal takes . or , and not '{self.decimal}'.")
        if self.dates not in (None, "day-first", "month-first"):
            raise InputError(f"--dates takes day-first or month-first, and not '{self.dates}'.")
        if self.timezone is not None:
            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise InputError(f"--timezone takes a name such as Europe/Berlin, not '{self.timezone}'.") from None
        for name in ("missing", "good_quality", "ignore_unit"):
            given = getattr(self, name)
            several = (given,) if isinstance(given, str | int | float) else () if given is None else tuple(given)
            object.__setattr__(self, name, several)
        if not isinstance(self.file_alias, Mapping):
            object.__setattr__(self, "file_alias", dict(item.split("=", 1) for item in self.file_alias))
