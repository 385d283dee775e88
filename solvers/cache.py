"""A disk cache of compiled things. It is safe to delete, and a run goes on without it if it cannot be used."""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from platformdirs import user_cache_path

from steamfit.solvers.files import replacing

Built = TypeVar("Built")
_LIBRARIES = "casadi", "numpy", "scipy", "pyomo", "idaes-pse"
_MOST_ENTRIES = 200


def cached(
    key: str, code: Iterable[Path], build: Callable[[], Built], keep: Callable[[Built], bool] = lambda _: True
) -> Built:
    """`build()`, or its earlier result for the same key, source folders in `code`, and library versions.

    A result that `keep` refuses is built anew each time.
    """
    digest = hashlib.sha256(repr((key, sys.version, [version(name) for name in _LIBRARIES])).encode())
    for source in sorted(path for folder in code for path in folder.rglob("*.py")):
        digest.update(source.read_bytes())
    folder = Path(os.environ.get("STEAMFIT_CACHE") or user_cache_path("steamfit"))
    entry = folder / f"{digest.hexdigest()[:40]}.compiled"
    with contextlib.suppress(Exception):  # absent, cut short or unreadable: build it again
        return pickle.loads(entry.read_bytes())
    built = build()
    if not keep(built):
        return built
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(entry) as scratch:
            scratch.write_bytes(pickle.dumps(built))
        for old in sorted(folder.glob("*.compiled"), key=os.path.getmtime)[:-_MOST_ENTRIES]:
            old.unlink()
    return built
