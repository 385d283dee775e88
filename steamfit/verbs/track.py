"""`track`: the best estimate of a plant's state at each time, from the readings up to then."""

from collections.abc import Sequence
from typing import Any

from steamfit.loading.arguments import verb
from steamfit.loading.observations import DataSource, observe, read
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.samples import elapsed_seconds
from steamfit.reconciliation.dynamic.follower import Follower
from steamfit.results.time_course import Tracking
from steamfit.tracker import reporting_drift, settings


@verb
def track(
    plant: PlantSource,
    data: DataSource = None,
    *,
    method: str | None = None,
    window: int | None = None,
    scheme: str | None = None,
    arrival_cost: bool | None = None,
    fit: Any = None,
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    strict: bool = True,
    **reading: Any,
) -> "Tracking":
    """Estimate the plant's state at each sample, from the readings up to it.

    What is left None comes from the plant file's `track` section.

    Args:
        plant: A plant file, a bundled example's name, or a plant already loaded.
        data: A file or a DataFrame whose first column holds times or seconds. By default, the plant file's own.
        method: `mhe`, `kalman` or `ekf`.
        window: The steps in the moving horizon.
        scheme: `trapezoid` or `backward`.
        arrival_cost: Whether the moving horizon keeps what came before its window.
        fit: A fit file or the result of a fit. Its errors are carried along.
        keep_all: Set no reading aside.
        exclude: Sensors to leave out, as for `reconcile`.
        strict: Raise `SolveError` if no sample could be solved.
        **reading: How to read the data, as for `reconcile`.
    """
    plant = reporting_drift(load(plant, fit))
    chosen = settings(plant, method=method, window=window, scheme=scheme, arrival_cost=arrival_cost)
    follower = Follower(plant, chosen, keep_all)
    readings = read(plant, data, reading)
    seconds, observations = elapsed_seconds(readings), observe(plant, readings, exclude)
    result = Tracking(plant, readings, follower.follow(seconds, observations), follower, seconds, observations)
    if strict:
        result.raise_if_nothing_solved()
    return result
