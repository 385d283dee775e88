"""The two ways in which a run can fail."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the cause."""


class OutputError(InputError):
    """A file could not be written. `result` is what was to be written, if that is whole, so that it is not lost."""

    def __init__(self, message: str, path: str | Path = "") -> None:
        super().__init__(message)
        self.path = Path(path)
        self.result: Any = None


class SolveError(RuntimeError):
    """A solve did not converge. The message says why and what to try."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name closest to a wrong one, with a leading space."""
    by_lower_case = {candidate.lower(): candidate for candidate in valid}
    close = get_close_matches(name.lower()[:200], by_lower_case, n=1, cutoff=0.3)
    if close:
        return f" Did you mean '{by_lower_case[close[0]]}'?"
    return f" Valid names include: {listing(by_lower_case.values())}." if by_lower_case else ""


def listing(names: Iterable[str], most: int = 12, separator: str = ", ") -> str:
    """Names joined by commas, cut short where there are many."""
    every = list(names)
    return separator.join(every[:most]) + (f" and {len(every) - most} more" if len(every) > most else "")


def count_of(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"


@contextmanager
def place(where: str) -> Iterator[None]:
    """Put `where` in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
