"""The two ways in which a run can fail."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file or an argument is wrong. The message names the place and the cause."""


class SolveError(RuntimeError):
    """A solve did not converge. The message says why and what to try."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name closest to a wrong one, with a leading space."""
    by_lower_case = {candidate.lower(): candidate for candidate in valid}
    close = get_close_matches(name.lower()[:200], by_lower_case, n=1, cutoff=0.3)
    if close:
        return f" Did you mean '{by_lower_case[close[0]]}'?"
    return f" Valid names include: {', '.join(list(by_lower_case.values())[:12])}." if by_lower_case else ""
