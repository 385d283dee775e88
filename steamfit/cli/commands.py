"""The commands. Each passes its flags to the verb of the same name."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import steamfit
from steamfit.cli.options import Data, Exclude, Fit, KeepAll, Plant, command


def _print_version(asked: bool) -> None:
    if asked:
        print(f"steamfit {steamfit.__version__}")
        raise typer.Exit


def version(
    _: Annotated[bool, Option("--version", help="Show the version.", is_eager=True, callback=_print_version)] = False,
) -> None:
    """Know the true state of a thermal power plant."""


@command
def check(
    plant: Plant,
    data: Data = None,
    fit: Fit = None,
    target: Annotated[
        str | None, Option(help="Find the added sensor that would most sharpen this.", metavar="NAME")
    ] = None,
    **reading: Any,
) -> Any:
    """Say what a plant is made of, and what its sensors can see."""
    return steamfit.check(plant, data, fit=fit, target=target, **reading)


@command
def reconcile(
    plant: Plant,
    data: Data = None,
    fit: Fit = None,
    keep_all: KeepAll = False,
    exclude: Exclude = None,
    explain: Annotated[
        list[str] | None, Option(help="List the sensors behind its uncertainty.", metavar="NAME")
    ] = None,
    truth: Annotated[Path | None, Option(help="True values, for the indices Se and Sm.", metavar="FILE")] = None,
    **reading: Any,
) -> Any:
    """Estimate the plant's true state from each row, and find bad readings."""
    choices = {"keep_all": keep_all, "exclude": exclude or (), "explain": explain or (), "truth": truth}
    return steamfit.reconcile(plant, data, fit=fit, strict=False, **choices, **reading)


def example(
    name: Annotated[str | None, Argument(help="The example to copy.", metavar="[NAME]")] = None,
    directory: Annotated[Path | None, Argument(help="Where to put it. Default: NAME.", metavar="[DIR]")] = None,
) -> None:
    """List the examples, or copy one out to edit."""
    found = steamfit.example(name, directory)
    if name:
        print(f"Copied {name} to {found}")
        return
    for known, description in found.items():
        print(f"{known:<20}{description.split('. ')[0].rstrip('.')}.")


ALL = [check, reconcile, example]
