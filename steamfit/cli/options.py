"""Arguments and flags that several commands share, and the delivery of a result."""

import inspect
import json
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from steamfit.cli.data_options import READING
from steamfit.solvers.errors import InputError, SolveError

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


def command(function: Callable[..., Any]) -> Callable[..., None]:
    """Make a command of a function that returns a result.

    It gains --json, --out and --report, and the flags for data files if it takes `**reading`. A function that
    takes `out` writes that file itself.
    """
    own = dict(inspect.signature(function).parameters)
    added = _OUTPUT | (READING if own.pop("reading", None) else {})

    @wraps(function)
    def run(as_json: bool, **arguments: Any) -> None:
        out, report = (arguments[name] if name in own else arguments.pop(name) for name in ("out", "report"))
        _check_targets(out, report, arguments)
        try:
            result = function(**{k: v for k, v in arguments.items() if v is not None or k not in READING})
        except SolveError as error:
            if as_json:
                failed = {"label": function.__name__, "status": "failed", "message": str(error), "removed": []}
                nothing: dict[str, Any] = {
                    "objective": None,
                    "dof": None,
                    "passed": None,
                    "sensors": {},
                    "variables": {},
                }
                print(json.dumps({"rows": [failed | nothing]}))
            raise
        _deliver(result, as_json, None if "out" in own else out, report)

    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(n, keyword, default=d, annotation=a) for n, (a, d) in added.items() if n not in own]
    run.__dict__["__signature__"] = inspect.Signature([*own.values(), *flags])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own.values(), *flags)}
    return run


def _check_targets(out: Path | None, report: Path | None, arguments: dict[str, Any]) -> None:
    """Refuse before a long run, not after it, and never write over an input."""
    given = [arguments.get(name) for name in ("plant", "data", "fit", "truth")]
    inputs = {Path(path).resolve() for item in given for path in (item if isinstance(item, list) else [item]) if path}
    for target in filter(None, (out, report, arguments.get("save"))):
        if target.resolve() in inputs and not (target is arguments.get("save") and target == arguments.get("fit")):
            raise InputError(f"{target} is an input of this run. Choose another name for the output.")
        if target.is_dir() or not target.parent.is_dir():
            raise InputError(f"{target} cannot be written: give the name of a file in a folder that exists.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html.")
    if out:
        from steamfit.data import check_output

        check_output(out)


def _deliver(result: Any, as_json: bool, out: Path | None, report: Path | None) -> None:
    for note in result.notes:
        print(note, file=sys.stderr)
    if out:
        result.write(out)
    if report:
        result.report(report)
    if as_json:
        print(json.dumps(result.to_json(), allow_nan=False))
    else:
        from rich.console import Console

        from steamfit.reports.terminal import show

        show(result, Console(highlight=False))
    if not result.ok:
        print("steamfit: some rows have no solution; their status and message say why.", file=sys.stderr)
        raise typer.Exit(1)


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
