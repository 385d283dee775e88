"""The `track` command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import steamfit
from steamfit.cli.data_options import Data
from steamfit.cli.options import Exclude, Fit, KeepAll, Plant, command
from steamfit.solvers.errors import InputError


@command
def track(
    plant: Plant,
    data: Data = None,
    method: Annotated[str | None, Option(help="Default: mhe, the moving horizon.", metavar="mhe|kalman|ekf")] = None,
    window: Annotated[int | None, Option(help="The steps in the moving horizon. Default: 10.", metavar="N")] = None,
    scheme: Annotated[str | None, Option(help="Default: trapezoid.", metavar="trapezoid|backward")] = None,
    arrival_cost: Annotated[
        bool | None, Option("--arrival-cost/--no-arrival-cost", help="Keep what came before the window. Default: on.")
    ] = None,
    study: Annotated[bool, Option("--study", help="Compare windows and sampling periods instead.")] = False,
    truth: Annotated[Path | None, Option(help="True values, against which the study measures.", metavar="FILE")] = None,
    fit: Fit = None,
    keep_all: KeepAll = False,
    exclude: Exclude = None,
    **reading: Any,
) -> Any:
    """Follow the plant through time, with a moving horizon or a Kalman filter."""
    shared = {"scheme": scheme, "arrival_cost": arrival_cost, "fit": fit, "exclude": exclude or (), **reading}
    if not study:
        if truth:
            raise InputError("--truth goes with --study.")
        return steamfit.track(plant, data, method=method, window=window, keep_all=keep_all, strict=False, **shared)
    if method not in (None, "mhe"):
        raise InputError("--study compares windows, which only the method mhe has.")
    windows = {} if window is None else {"windows": [window]}
    return steamfit.window_study(plant, data, truth=truth, keep_all=keep_all, **windows, **shared)
