"""A long list whose items are made as they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any


class Computed(Sequence):
    """`item` gives the one at a position."""

    def __init__(self, length: int, item: Callable[[int], Any]) -> None:
        self._positions, self._item = range(length), item

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self._item(k) for k in self._positions[position]]
        return self._item(self._positions[position])
