"""A long list that is kept on disk."""

import os
import pickle
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


class Spool(Sequence):
    """Its file has no name, and goes with it. It pickles as a plain list."""

    def __init__(self, folder: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._starts = array("q")
        weakref.finalize(self, self._file.close)

    def append(self, item: Any) -> None:
        self._starts.append(self._file.seek(0, os.SEEK_END))
        pickle.dump(item, self._file)

    def extend(self, items: Iterable[Any]) -> None:
        for item in items:
            self.append(item)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return [self[k] for k in range(len(self))[position]]
        self._file.seek(self._starts[position])
        return pickle.load(self._file)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
