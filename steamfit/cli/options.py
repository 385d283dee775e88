"""Arguments and flags that several commands share, and the delivery of a result."""

import inspect
import json
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import steamfit
from steamfit.cli.data_options import READING
from steamfit.solvers.errors import InputError, OutputError, SolveError
from steamfit.solvers.files import FIT, require_no_input
from steamfit.solvers.progress import progress

Plant = Annotated[str, Argument(help="A plant file, or the name of a bundled example.", metavar="PLANT")]
Fit = Annotated[Path | None, Option(help="Use the coefficients that identify saved.", metavar="FILE")]
KeepAll = Annotated[bool, Option("--keep-all", help="Remove no reading.")]
Exclude = Annotated[list[str] | None, Option(help="Set aside a sensor, or one reading.", metavar="TAG[@ROW]")]
Settings = Annotated[list[str] | None, Option("--set", help="Change an input or a coefficient.", metavar="NAME=VALUE")]
Sweeps = Annotated[
    list[str] | None,
    Option(help="Repeat over values, for one or two names.", metavar="NAME=FROM:TO:COUNT|NAME=A,B,..."),
]
Baseline = Annotated[str | None, Option(help="The label of the baseline's row, or 'design'.", metavar="ROW")]
Steady = Annotated[bool, Option("--steady", help="Average the steady periods first.")]
Jobs = Annotated[int, Option(help="Share the work among this many processes.", metavar="N")]
Scheduler = Annotated[str | None, Option(help="Share the work on this Dask cluster.", metavar="ADDRESS")]
Out = Annotated[
    Path | None, Option(help="Write tables: .csv, .xlsx or .parquet. A killed run resumes.", metavar="FILE")
]

_OUTPUT: dict[str, tuple[Any, Any]] = {
    "as_json": (Annotated[bool, Option("--json", help="Print one JSON document.")], False),
    "out": (Annotated[Path | None, Option(help="Write tables: .csv, .xlsx or .parquet.", metavar="FILE")], None),
    "report": (Annotated[Path | None, Option(help="Write a report that works offline.", metavar="FILE.html")], None),
}
_BLOCKS = {
    "blocks": (
        Annotated[list[Path] | None, Option(help="Run this file, for equipment types of your own.", metavar="FILE.py")],
        None,
    )
}
_WRITERS = {"save": "save", "out": "write", "report": "report"}  # a flag, and the result's method that serves it
_FAILED: dict[str, Any] = {
    "status": "failed",
    "removed": [],
    "objective": None,
    "dof": None,
    "passed": None,
    "sensors": {},
    "variables": {},
}


def command(function: Callable[..., Any]) -> Callable[..., None]:
    """Make a command of a function that returns a result.

    It gains --json, --out and --report; --blocks if it takes a `plant`; and the flags for data files if it takes
    `**reading`. A function that takes `out` or `save` writes that file itself.
    """
    own = dict(inspect.signature(function).parameters)
    added = (_BLOCKS if "plant" in own else {}) | _OUTPUT | (READING if own.pop("reading", None) else {})

    @wraps(function)
    def run(as_json: bool, **arguments: Any) -> None:
        targets = {flag: arguments[flag] for flag in _WRITERS if arguments.get(flag)}
        given = {
            name: item for name, item in arguments.items() if name in own or (name in READING and item is not None)
        }
        left, failures = {flag: path for flag, path in targets.items() if flag not in own}, list[InputError]()
        try:
            with progress(f"Running {function.__name__}"):  # loading the libraries alone takes seconds
                _check_targets(targets, {name: item for name, item in arguments.items() if name not in _WRITERS})
                if arguments.get("blocks"):
                    given["plant"] = steamfit.load(given["plant"], blocks=arguments["blocks"])
                result = function(**given)
        except SolveError as error:
            if as_json:
                print(json.dumps({"rows": [{"label": function.__name__, **_FAILED, "message": str(error)}]}))
            raise
        except OutputError as error:
            if error.result is None:
                raise
            result, failures = error.result, [error]
            left = {flag: path for flag, path in targets.items() if path != error.path}
        _deliver(result, as_json, left, failures)

    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(n, keyword, default=d, annotation=a) for n, (a, d) in added.items() if n not in own]
    run.__dict__["__signature__"] = inspect.Signature([*own.values(), *flags])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own.values(), *flags)}
    return run


def _check_targets(targets: dict[str, Path], arguments: dict[str, Any]) -> None:
    """Refuse before a long run, not after it, and never write over an input or another output."""
    if not targets:
        return
    from steamfit.data import check_output
    from steamfit.loading.arguments import named_files
    from steamfit.loading.plants import files_of

    inputs = named_files(arguments) | (files_of(arguments["plant"]) if "plant" in arguments else {})
    for flag, target in targets.items():
        require_no_input(target, inputs, may_replace=FIT if flag == "save" else None)
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"{target} cannot be written: give the name of a file in a folder that exists.")
    for (flag, target), (other_flag, other) in combinations(targets.items(), 2):
        if target.resolve() == other.resolve():
            raise InputError(f"--{flag} and --{other_flag} both name {target}. Give each a file of its own.")
    if "report" in targets and targets["report"].suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{targets['report']}: a report's name must end in .html.")
    if "out" in targets:
        check_output(targets["out"])


def _deliver(result: Any, as_json: bool, targets: dict[str, Path], failures: list[InputError]) -> None:
    """An output that cannot be written costs none of the others."""
    for note in result.notes:
        print(note, file=sys.stderr)
    for flag, path in targets.items():
        try:
            getattr(result, _WRITERS[flag])(path)
        except InputError as error:
            failures.append(error)
    if as_json:
        _print_json(result)
    else:
        from rich.console import Console

        from steamfit.reports.terminal import show

        show(result, Console(highlight=False))
    sys.stdout.flush()
    if failures:
        raise InputError(" ".join(map(str, failures)))
    if not result.ok:
        print("steamfit: not everything has a solution; the result says what, and why.", file=sys.stderr)
        raise typer.Exit(1)


def _print_json(result: Any) -> None:
    from steamfit.results.json_text import json_text

    # What goes to a terminal or into a pipe may be shown at once, and would mix with the progress.
    to_file = sys.stdout.seekable() and not sys.stdout.isatty()
    with progress("Writing the JSON") if to_file else nullcontext():
        sys.stdout.writelines(json_text(result._lazy_json()))
    print()


def assignments(flag: str, written: list[str] | None) -> dict[str, str]:
    """NAME=VALUE pairs."""
    found: dict[str, str] = {}
    for item in written or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not (name and value) or name in found:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, and got '{item}'.")
        found[name] = value
    return found


def ends(flag: str, written: list[str] | None) -> dict[str, tuple[str | None, str | None]]:
    """NAME=LOW:HIGH pairs. An empty end is open."""
    found = {}
    for name, value in assignments(flag, written).items():
        if value.count(":") != 1:
            raise InputError(f"{flag} takes NAME=LOW:HIGH, and got '{name}={value}'.")
        low, high = (end.strip() or None for end in value.split(":"))
        found[name] = low, high
    return found


def series(written: list[str] | None) -> dict[str, list[str]]:
    """NAME=A,B,C or NAME=FROM:TO:COUNT pairs. A unit may follow the numbers of a list, or TO."""
    from steamfit.flowsheets.units import split_quantity

    found = {}
    for name, value in assignments("--sweep", written).items():
        if ":" not in value:
            found[name] = value.split(",")
            continue
        *span, count = value.split(":")
        limits = [quantity for end in span if (quantity := split_quantity(end))]
        if (
            len(span) != 2
            or len(limits) != 2
            or not count.isdecimal()
            or not 2 <= int(count[:6]) <= 10_000
            or limits[0][1] not in ("", limits[1][1])
        ):
            raise InputError(
                f"--sweep takes NAME=FROM:TO:COUNT, with a count from 2 to 10000, and got '{name}={value}'."
            )
        (first, _), (last, unit) = limits
        found[name] = [f"{first + (last - first) * k / (int(count) - 1):.12g} {unit}" for k in range(int(count))]
    return found
