"""The `track` command."""

from typing import Annotated, Any

from typer import Option

import steamfit
from steamfit.cli.options import Data, Exclude, Fit, KeepAll, Plant, command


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
    fit: Fit = None,
    keep_all: KeepAll = False,
    exclude: Exclude = None,
    **reading: Any,
) -> Any:
    """Follow the plant through time, with a moving horizon or a Kalman filter."""
    choices = {"method": method, "window": window, "scheme": scheme, "arrival_cost": arrival_cost, "fit": fit}
    return steamfit.track(plant, data, keep_all=keep_all, exclude=exclude or (), strict=False, **choices, **reading)
