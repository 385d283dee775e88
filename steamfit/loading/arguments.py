"""Checks and conveniences for the arguments of the verbs."""

from collections.abc import Sequence


def as_list(names: str | Sequence[str]) -> list[str]:
    """One name may be given in the place of a list."""
    return [names] if isinstance(names, str) else list(names)
