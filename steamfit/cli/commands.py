"""The commands. Each passes its flags to the verb of the same name."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import steamfit
from steamfit.cli.data_options import BaselineData, Data
from steamfit.cli.options import (
    Baseline,
    Exclude,
    Fit,
    Jobs,
    KeepAll,
    Out,
    Plant,
    Scheduler,
    Settings,
    Steady,
    Sweeps,
    assignments,
    command,
    ends,
    series,
)
from steamfit.cli.track import track
from steamfit.solvers.errors import InputError

Loss = Annotated[str | None, Option(help="Weigh gross errors down, and remove none.", metavar="huber|fair|cauchy")]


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
def simulate(
    plant: Plant,
    settings: Settings = None,
    free: Annotated[
        list[str] | None, Option(help="Solve for this input, to set a result instead.", metavar="NAME")
    ] = None,
    sweep: Sweeps = None,
    fit: Fit = None,
    data: BaselineData = None,
    baseline: Baseline = None,
    **reading: Any,
) -> Any:
    """Work out what the plant would do, and compare it with a baseline."""
    choices = {"free": free or (), "sweep": series(sweep), "data": data, "baseline": baseline}
    return steamfit.simulate(plant, assignments("--set", settings), fit=fit, **choices, **reading)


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
    steady: Steady = False,
    correct_bias: Annotated[bool, Option("--correct-bias", help="Subtract the fit's sensor biases.")] = False,
    loss: Loss = None,
    by: Annotated[str | None, Option(help="Give biases and alarms by group.", metavar="day|week|month|load")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    **reading: Any,
) -> Any:
    """Estimate the plant's true state from each row, and find bad readings."""
    choices = {"keep_all": keep_all, "exclude": exclude or (), "explain": explain or (), "truth": truth, "loss": loss}
    batch = {"steady": steady, "correct_bias": correct_bias, "by": by, "jobs": jobs, "scheduler": scheduler, "out": out}
    return steamfit.reconcile(plant, data, fit=fit, strict=False, **choices, **batch, **reading)


@command
def identify(
    plant: Plant,
    data: Annotated[
        list[Path] | None, Argument(help="CSV, Excel or Parquet. An example brings its own.", metavar="[DATA]...")
    ] = None,
    save: Annotated[Path | None, Option(help="Write the coefficients to a fit file.", metavar="FIT")] = None,
    fit: Annotated[Path | None, Option(help="Start from an earlier fit.", metavar="FILE")] = None,
    keep_all: KeepAll = False,
    free: Annotated[
        list[str] | None, Option(help="Fit these coefficients too, as in '*.UA'.", metavar="PATTERN")
    ] = None,
    pin: Annotated[list[str] | None, Option(help="Hold these coefficients.", metavar="PATTERN[=VALUE]")] = None,
    exclude: Exclude = None,
    conditions: Annotated[
        int | None, Option(help="Pick this many rows over the load range.", metavar="N", min=1)
    ] = None,
    steady: Steady = False,
    cap: Annotated[str, Option(help="Stage 3's limit on every deviation.", metavar="sound|kler|none")] = "sound",
    loss: Loss = None,
    starts: Annotated[int, Option(help="Fit from this many starts, against a local optimum.", metavar="N", min=1)] = 1,
    leave_one_out: Annotated[bool, Option("--leave-one-out", help="Predict each condition from the others.")] = False,
    by: Annotated[str | None, Option(help="Fit each group, for trends.", metavar="day|week|month|load|file")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    **reading: Any,
) -> Any:
    """Fit the plant's coefficients to test data, in three stages."""
    if save and by:
        from steamfit.results.trends import ONE_FIT

        raise InputError(ONE_FIT)
    pins = {name.strip(): value or None for name, _, value in (item.partition("=") for item in pin or ())}
    choices = {"keep_all": keep_all, "free": free or (), "pin": pins, "exclude": exclude or ()}
    method = {
        "conditions": conditions,
        "steady": steady,
        "starts": starts,
        "leave_one_out": leave_one_out,
        "cap": cap,
        "loss": loss,
    }
    batch = {"by": by, "jobs": jobs, "scheduler": scheduler, "out": out}
    result = steamfit.identify(plant, data, fit=fit, **choices, **method, **batch, **reading)
    if save:
        result.save(save)
    return result


@command
def diagnose(
    plant: Plant,
    data: Data = None,
    fit: Annotated[Path | None, Option(help="The baseline that identify saved.", metavar="FILE")] = None,
    by: Annotated[str | None, Option(help="Diagnose each period, for a time line.", metavar="day|week|month")] = None,
    fuel_price: Annotated[str | None, Option(help="For each GJ, or as in '80 USD/t'.", metavar="PRICE")] = None,
    exclude: Exclude = None,
    steady: Steady = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    **reading: Any,
) -> Any:
    """Say what has changed since the baseline, how sure that is, and what it costs."""
    choices = {"by": by, "fuel_price": fuel_price, "exclude": exclude or (), "steady": steady}
    return steamfit.diagnose(plant, data, fit=fit, jobs=jobs, scheduler=scheduler, out=out, **choices, **reading)


@command
def optimize(
    plant: Plant,
    settings: Settings = None,
    fit: Fit = None,
    minimize: Annotated[str | None, Option(help="What to minimise. Default: fuel use.", metavar="EXPRESSION")] = None,
    lever: Annotated[
        list[str] | None, Option(help="Add a lever, or change its range.", metavar="NAME=LOW:HIGH")
    ] = None,
    limit: Annotated[list[str] | None, Option(help="Add or change a limit.", metavar="NAME=LOW:HIGH")] = None,
    sweep: Sweeps = None,
    data: BaselineData = None,
    baseline: Annotated[
        str | None, Option(help="The label of the baseline's row, 'design', or 'all' for every row.", metavar="ROW")
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Out = None,
    **reading: Any,
) -> Any:
    """Find the settings that burn the least fuel at a given power."""
    choices = {"minimize": minimize, "levers": ends("--lever", lever), "limits": ends("--limit", limit)}
    cases = {"sweep": series(sweep), "data": data, "baseline": baseline}
    batch = {"jobs": jobs, "scheduler": scheduler, "out": out}
    return steamfit.optimize(plant, assignments("--set", settings), fit=fit, **choices, **cases, **batch, **reading)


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


ALL = [check, simulate, reconcile, identify, diagnose, optimize, track, example]
