"""The chunks that a run has finished, on disk, so that the same run can go on after it was killed."""

import base64
import hashlib
import inspect
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

import steamfit
from steamfit.flowsheets.plant import Plant
from steamfit.solvers.errors import InputError
from steamfit.solvers.sensitivity import nudged

JOURNAL_FORMAT = 1


class Journal:
    """An SQLite file, which makes each entry whole or absent, and keeps a second run out while the first lives.

    Chunks are filed under the fingerprint of their run. They are JSON, so that reading them runs no code.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._explaining():
            self._file = sqlite3.connect(path, timeout=0, isolation_level=None)
            try:
                self._open()
            except Exception:
                self.close()
                raise

    def _open(self) -> None:
        self._file.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        if (found := self._file.execute("PRAGMA user_version").fetchone()[0]) not in (0, JOURNAL_FORMAT):
            raise InputError(f"{self.path} has format {found}. Upgrade steamfit, or delete its folder to start again.")
        self._file.executescript(
            f"PRAGMA user_version = {JOURNAL_FORMAT};"
            "CREATE TABLE IF NOT EXISTS chunks (run TEXT, number INTEGER, outcomes TEXT, PRIMARY KEY (run, number))"
        )

    def runs(self) -> set[str]:
        with self._explaining():
            return {run for (run,) in self._file.execute("SELECT DISTINCT run FROM chunks")}

    def finished(self, run: str) -> set[int]:
        with self._explaining():
            return {number for (number,) in self._file.execute("SELECT number FROM chunks WHERE run = ?", [run])}

    def add(self, run: str, number: int, outcomes: list[Any]) -> None:
        with self._explaining():
            self._file.execute("INSERT INTO chunks VALUES (?, ?, ?)", [run, number, json.dumps(_encoded(outcomes))])

    def read(self, run: str, number: int, types: tuple[type, ...]) -> list[Any]:
        with self._explaining((sqlite3.Error, ValueError, LookupError, TypeError)):
            query = self._file.execute("SELECT outcomes FROM chunks WHERE run = ? AND number = ?", [run, number])
            return _decoded(json.loads(query.fetchone()[0]), {kind.__name__: kind for kind in types})

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _explaining(self, errors: tuple[type[Exception], ...] = (sqlite3.Error,)) -> Iterator[None]:
        try:
            yield
        except errors as error:
            cause = getattr(error, "sqlite_errorname", "")
            if cause == "SQLITE_BUSY":
                raise InputError(f"another run is writing to {self.path.parent}. Wait, or change --out.") from None
            if cause.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")):
                raise InputError(f"{self.path} cannot be written: {error}.") from None
            raise InputError(f"{self.path} is damaged ({error}). Delete its folder to start again.") from None


def fingerprint(plant: Plant, *parts: Any) -> str:
    """Of a plant with its fit, and of `parts`: large arrays, or anything that a journal could hold."""
    model = plant.model
    own = steamfit.__version__, repr(plant.document.content), repr(plant.sensors), plant.start, plant.fit
    # A user's block can change without the plant file changing.
    ranges = model.lower, model.upper, model.row_lower, model.row_upper, model.typical, plant.limits
    probe = model.evaluator().at(nudged(model, plant.start, plant.free)).residuals
    blocks = model.names, probe, [_source(kind) for own_type in plant.own_types.values() for kind in own_type.__mro__]
    digest = hashlib.sha256()
    for part in (*own, *ranges, *blocks, *parts):
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode())
            for start in range(0, len(part), 1024):
                digest.update(part[start : start + 1024].tobytes())
        else:
            digest.update(json.dumps(_encoded(part)).encode())
    return digest.hexdigest()


def _source(kind: type) -> str:
    """The code of a block shows a change to a law that only acts far from the design point."""
    try:
        return "" if kind.__module__.startswith(("pyomo.", "idaes.")) else inspect.getsource(kind)
    except (OSError, TypeError):  # it was typed in, or is built in
        return ""


def _encoded(item: Any) -> Any:
    """JSON's own types. Every object has one key, which names what it stands for."""
    if isinstance(item, np.ndarray):
        return {"array": [item.dtype.str, item.shape, base64.b64encode(item.tobytes()).decode()]}
    if isinstance(item, Mapping):
        return {"dict": [[_encoded(key), _encoded(part)] for key, part in item.items()]}
    if is_dataclass(item):
        return {type(item).__name__: [_encoded(getattr(item, field.name)) for field in fields(item)]}
    if isinstance(item, list | tuple):
        return [_encoded(part) for part in item]
    return item.item() if isinstance(item, np.generic) else item


def _decoded(item: Any, types: dict[str, type]) -> Any:
    if isinstance(item, list):
        return [_decoded(part, types) for part in item]
    if not isinstance(item, dict):
        return item
    ((kind, parts),) = item.items()
    if kind == "array":
        return np.frombuffer(base64.b64decode(parts[2]), parts[0]).reshape(parts[1]).copy()
    return dict(_decoded(parts, types)) if kind == "dict" else types[kind](*_decoded(parts, types))
