"""A user's own equipment types: from Python files that the user names, and from installed packages."""

import hashlib
import re
import sys
import traceback
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from steamfit.solvers.errors import InputError, SolveError

ENTRY_POINTS = "steamfit.blocks"
BlockSource: TypeAlias = Mapping[str, type] | str | Path | Sequence[str | Path]


def files_among(blocks: BlockSource) -> list[Path]:
    if isinstance(blocks, Mapping):
        return []
    return [Path(blocks)] if isinstance(blocks, str | Path) else [Path(path) for path in blocks]


def own_types(blocks: BlockSource) -> dict[str, type]:
    if isinstance(blocks, Mapping):
        return dict(blocks)
    types: dict[str, type] = {}
    for path in files_among(blocks):
        found = _types_in(_run(path))
        if not found:
            raise InputError(f"{path} defines no block. A block is a subclass of steamfit.modelling.Equipment.")
        for name, kind in found.items():
            if types.setdefault(name, kind) is not kind:
                raise InputError(f"{path} defines the type '{name}', which another file of blocks has too.")
    return types


def installed_types(wanted: Collection[str]) -> dict[str, type]:
    """Those of `wanted` that installed packages offer. An entry point is a class under its type's name, or a module."""
    types: dict[str, type] = {}
    for entry in entry_points(group=ENTRY_POINTS) if wanted else ():
        if entry.attr and entry.name not in wanted:
            continue
        try:
            loaded = entry.load()
        except Exception as error:
            raise InputError(f"the installed blocks '{entry.value}' cannot be loaded: {_told(error)}") from None
        if entry.attr and not _is_block(loaded):
            raise InputError(f"the installed block '{entry.value}' is not a subclass of steamfit.modelling.Equipment.")
        for name, kind in ({entry.name: loaded} if entry.attr else _types_in(loaded)).items():
            if name in wanted and types.setdefault(name, kind) is not kind:
                raise InputError(f"two installed packages offer the type '{name}'. Choose one with --blocks.")
    return types


def type_name(class_name: str) -> str:
    """LaggedPipe is lagged_pipe, and HPBypass is hp_bypass."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", class_name).lower()


@contextmanager
def blaming(files: Sequence[Path]) -> Iterator[None]:
    """An error in the code of one of `files` is bad input, and is told by its line."""
    try:
        yield
    except (InputError, SolveError):
        raise
    except Exception as error:
        by_name = {str(path.resolve()): path for path in files}
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            places.append((str(error.filename), error.lineno))
        for name, line in reversed(places):
            if name in by_name:
                raise InputError(f"{by_name[name]}, line {line or 1}: {_told(error)}") from error
        raise


def _run(path: Path) -> ModuleType:
    """Under a name of its own, so that it hides no module. Like a script, it can import the files beside it."""
    if path.suffix != ".py":
        raise InputError(f"{path}: a file of blocks is Python, and its name must end in .py.")
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    file = path.resolve()
    module = ModuleType(f"_steamfit_blocks_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__, sys.modules[module.__name__] = str(file), module
    search_path = list(sys.path)
    sys.path.append(str(file.parent))
    try:
        with blaming([path]):
            exec(compile(source, str(file), "exec"), vars(module))
    finally:
        sys.path[:] = search_path
    return module


def _types_in(module: ModuleType) -> dict[str, type]:
    return {
        type_name(name): item
        for name, item in vars(module).items()
        if _is_block(item) and not name.startswith("_") and not item.__module__.startswith("steamfit.")
    }


def _is_block(item: Any) -> bool:
    from steamfit.flowsheets.equipment.base import Equipment

    return isinstance(item, type) and issubclass(item, Equipment)


def _told(error: Exception) -> str:
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
