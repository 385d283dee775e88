"""Checks and conveniences for the arguments of the verbs."""

import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from steamfit.data import ReadOptions
from steamfit.flowsheets.plant import Plant
from steamfit.loading.plants import files_of
from steamfit.solvers.errors import nearest
from steamfit.solvers.files import FIT, require_no_input

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def as_list(names: str | Sequence[str]) -> list[str]:
    """One name may be given in the place of a list."""
    return [names] if isinstance(names, str) else list(names)


def verb(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """What every verb does around its work.

    It refuses a keyword that is neither its own nor an option for data files, and an `out` that is one of its inputs.
    Its result is told of the files that it came from, so that writing it cannot replace one either.
    """
    signature = inspect.signature(function)
    known = [name for name, parameter in signature.parameters.items() if parameter.kind != parameter.VAR_KEYWORD]
    if len(known) < len(signature.parameters):
        known += [option.name for option in fields(ReadOptions)]

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        if unknown := [name for name in kwargs if name not in known]:
            raise TypeError(
                f"{function.__name__}() got an unexpected argument '{unknown[0]}'.{nearest(unknown[0], known)}"
            )
        arguments = signature.bind(*args, **kwargs).arguments
        files = named_files({name: item for name, item in arguments.items() if name != "out"})
        if arguments.get("out") is not None:
            require_no_input(arguments["out"], files | files_of(arguments["plant"]))
        answer = function(*args, **kwargs)
        if hasattr(answer, "input_files"):
            answer.input_files = files | answer.input_files
        return answer

    return checked


def named_files(arguments: Mapping[str, Any]) -> dict[Path, str]:
    """Every file that the arguments of a verb or a command name, and what it is."""
    roles = {"plant": "the plant file", "fit": FIT, "blocks": "a file of blocks"}
    files = {path: roles.get(name, "data") for name, item in arguments.items() for path in _paths_in(item)}
    return files | dict(plant.files) if isinstance(plant := arguments.get("plant"), Plant) else files


def _paths_in(item: Any) -> Iterator[Path]:
    if isinstance(item, str | os.PathLike):
        if os.path.isfile(item):
            yield Path(item).resolve()
    elif isinstance(item, Mapping | list | tuple):
        for part in item.values() if isinstance(item, Mapping) else item:
            yield from _paths_in(part)
