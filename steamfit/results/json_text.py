"""A result's document as JSON. An iterator stands for a list that need not fit in memory."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def plain(item: Any) -> Any:
    """JSON's own types, with None in the place of NaN and infinity."""
    if isinstance(item, float | np.floating):
        return float(item) if math.isfinite(item) else None
    if isinstance(item, dict):
        return {str(key): plain(part) for key, part in item.items()}
    if isinstance(item, list | tuple | np.ndarray | Iterator):
        return [plain(part) for part in item]
    return item.item() if isinstance(item, np.generic) else item


def json_text(document: Mapping[str, Any]) -> Iterator[str]:
    """The text of `json.dumps(plain(document))`, bit by bit."""
    yield "{"
    for number, (key, part) in enumerate(document.items()):
        yield f"{', ' if number else ''}{json.dumps(key)}: "
        yield from _list_text(part) if isinstance(part, Iterator) else [json.dumps(plain(part))]
    yield "}"


def _list_text(items: Iterator[Any]) -> Iterator[str]:
    yield "["
    for number, item in enumerate(items):
        yield f"{', ' if number else ''}{json.dumps(plain(item))}"
    yield "]"
