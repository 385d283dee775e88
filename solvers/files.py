"""Writing a file so that a reader sees the old one or the new one, never half of either."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from steamfit.solvers.errors import InputError, OutputError

FIT = "the fit"  # the one kind of input that an output of its own kind may replace


def require_no_input(target: str | Path, inputs: Mapping[Path, str], may_replace: str | None = None) -> None:
    """`inputs` says what each file is. A link, or another spelling of a name, is the same file."""
    for path, role in inputs.items():
        with suppress(OSError):  # one of them does not exist
            if role != may_replace and os.path.samefile(target, path):
                raise InputError(f"{target} is an input of this run ({role}). Choose another name for the output.")


def cause_of(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, path)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def saving(path: str | Path, hint: str = "") -> Iterator[Path]:
    """`replacing`, for a file that the user named: a failure is an OutputError. `hint` is for a lack of permission."""
    try:
        with replacing(Path(path)) as scratch:
            yield scratch
    except OSError as error:
        hint = hint if isinstance(error, PermissionError) else ""
        raise OutputError(f"{path} cannot be written: {cause_of(error)}.{hint}", path) from None
