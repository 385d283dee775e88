"""Spellings of units that have two meanings, and that plant files of the first release may hold."""

import re
from dataclasses import replace
from typing import Any

from steamfit.flowsheets.plantfile.document import Document

# As that release read them. It refused ton/h, and read mlb as a millipound, which no plant means.
_MEANT = {"ton": "ston", "tons": "ston", "Mlb": "MMlb", "MBtu": "MMBtu"}
_SPELLING = re.compile(rf"(?<![^\W\d])({'|'.join(_MEANT)})\b(?<!ton(?=/h\b))")
_QUANTITY = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*[^\W\d][\w/*^(). ]*")
_PROSE = "name", "description", "data", "reading", "measures"


def with_plain_units(document: Document) -> Document:
    """Each such spelling keeps the meaning that it had, and a note says so."""
    notes = []

    def plain(entry: Any, *path: str | int) -> Any:
        if isinstance(entry, dict):
            return {key: own if key in _PROSE else plain(own, *path, str(key)) for key, own in entry.items()}
        if isinstance(entry, list):
            return [plain(own, *path, number) for number, own in enumerate(entry)]
        if not isinstance(entry, str) or not (path[-1:] == ("unit",) or _QUANTITY.fullmatch(entry)):
            return entry
        if (meant := _SPELLING.sub(lambda found: _MEANT[found[1]], entry)) != entry:
            notes.append(
                f"{document.where(*path)}: '{entry}' can be read two ways, and is taken as '{meant}'. Write that, or "
                "else t for metric tonnes, and klb or kBtu for thousands."
            )
        return meant

    content = plain(document.content)
    return replace(document, content=content, notes=notes) if notes else document
