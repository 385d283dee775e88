"""Recognising tags in a file's headers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))", re.DOTALL)
_WITH_ENDING = re.compile(r"(?i)(.+?)(?:\|\|\w+|[\s._:]+valuey?)")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_LONGEST_NAME = 400


class Match(NamedTuple):
    tag: str
    unit: str
    looseness: int


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit in `T [degC]` or `T (degC)`."""
    plain = header if header.isascii() else header.translate(_WIDE_BRACKETS)
    parts = _WITH_UNIT.fullmatch(plain) if plain.endswith(("]", ")")) and len(plain) < _LONGEST_NAME else None
    return (parts[1], (parts[2] or parts[3] or "").strip()) if parts else (header, "")


def with_nearest(tags: Iterable[str], names: Sequence[str]) -> list[str]:
    """Each tag, followed by the most similar of `names` if any is alike."""
    by_lower_case = {name.lower()[:80]: name[:80] for name in names[:2000]}
    close = {tag: get_close_matches(tag.lower(), by_lower_case, n=1, cutoff=0.5) for tag in tags}
    return [f"{tag} (nearest: '{by_lower_case[near[0]]}')" if near else tag for tag, near in close.items()]


class Tags:
    """The wanted tags. Names are opaque, so the only liberties are case, spaces, a unit and a historian's ending."""

    def __init__(self, tags: Iterable[str], file_names: Iterable[str] = ()) -> None:
        """In a file that goes by one of `file_names`, the tag `NAME:COLUMN` is the column `COLUMN`."""
        self.names = list(dict.fromkeys(tags))
        self._exact = {tag.strip(): tag for tag in self.names}
        for prefix in (f"{name}:" for name in file_names):
            self._exact |= {tag.removeprefix(prefix).strip(): tag for tag in self.names if tag.startswith(prefix)}
        self._folded: dict[str, str | None] = {}
        for spelling, tag in self._exact.items():
            # Tags that differ only in case must be spelled exactly.
            self._folded[folded(spelling)] = None if folded(spelling) in self._folded else tag

    def match(self, cell: str) -> Match | None:
        if not cell or len(cell) > _LONGEST_NAME:
            return None
        name, unit = split_unit(cell)
        ending = _WITH_ENDING.fullmatch(name) if "|" in name or "value" in name[-6:].lower() else None
        spellings = [(cell, ""), *([(name, unit)] if name != cell else []), *([(ending[1], unit)] if ending else [])]
        for rank, (spelling, stated) in enumerate(spellings):
            if spelling in self._exact:
                return Match(self._exact[spelling], stated, 2 * rank)
            if tag := self._folded.get(folded(spelling)):
                return Match(tag, stated, 2 * rank + 1)
        return None

    def among(self, cells: Iterable[str]) -> set[str]:
        return {match.tag for cell in cells if (match := self.match(cell))}
