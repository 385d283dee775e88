"""`track`: the best estimate of a plant's state at each time, from the readings up to then."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from steamfit.loading.observations import DataSource, observe, read
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.samples import elapsed_seconds
from steamfit.reconciliation.dynamic.follower import Follower
from steamfit.results.time_course import Tracking
from steamfit.tracker import reporting_drift, settings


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
    """Follow the plant through `data`, whose first column holds times or seconds.

    `method` is mhe, kalman or ekf. The moving horizon spans `window` steps, and keeps what came before them unless
    `arrival_cost` is off. `scheme` is trapezoid or backward. What is left None comes from the plant file's `track`
    section. Spikes are set aside unless `keep_all`. The rest is as for `reconcile`.
    """
    plant = reporting_drift(load(plant, fit))
    chosen = settings(plant, method=method, window=window, scheme=scheme, arrival_cost=arrival_cost)
    follower = Follower(plant, chosen, keep_all)
    readings = read(plant, data, reading)
    seconds, observations = elapsed_seconds(readings), observe(plant, readings, exclude)
    if len(seconds) > 1:
        follower.expect(float(np.median(np.diff(seconds[:16]))))
    estimates = [follower.step(time, observations[row]) for row, time in enumerate(seconds.tolist())]
    result = Tracking(plant, readings, estimates, follower)
    if strict:
        result.raise_if_nothing_solved()
    return result
