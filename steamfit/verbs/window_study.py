"""`window_study`: what the window and the sampling period of the moving horizon buy, and what they cost."""

from collections.abc import Sequence
from itertools import product
from numbers import Integral
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

from steamfit.data import Readings
from steamfit.loading.arguments import verb
from steamfit.loading.observations import DataSource, observe, read, read_truth
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.samples import elapsed_seconds
from steamfit.results.time_course import Tracking
from steamfit.results.windows import WindowStudy
from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.progress import counted
from steamfit.verbs.track import track

MOST_SAMPLES, FEWEST_SAMPLES = 300, 10  # in one run


@verb
def window_study(
    plant: PlantSource,
    data: DataSource = None,
    *,
    windows: Sequence[int] = (1, 3, 10),
    every: Sequence[int] = (1, 3, 10),
    truth: DataSource = None,
    scheme: str | None = None,
    arrival_cost: bool | None = None,
    fit: Any = None,
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    **reading: Any,
) -> "WindowStudy":
    """Track the start of the data with several windows and sampling periods, and compare accuracy and cost.

    Args:
        plant: A plant file, a bundled example's name, or a plant already loaded.
        data: A file or a DataFrame whose first column holds times or seconds. By default, the plant file's own.
        windows: The numbers of steps to try.
        every: Take every sample, every third and so on.
        truth: The same readings without noise, to measure the real errors.
        scheme: `trapezoid` or `backward`.
        arrival_cost: Try only with the arrival cost, or only without. By default, both.
        fit: A fit file or the result of a fit. Its errors are carried along.
        keep_all: Set no reading aside.
        exclude: Sensors to leave out, as for `reconcile`.
        **reading: How to read the data, as for `reconcile`.
    """
    plant = load(plant, fit)
    if not (len(windows) and len(every) and all(isinstance(k, Integral) and int(k) > 0 for k in every)):
        raise InputError("a study needs at least one window, and whole numbers from 1 up in 'every'.")
    readings = read(plant, data, reading)
    seconds, observations = elapsed_seconds(readings), observe(plant, readings, exclude)
    true_values = None if truth is None else observe(plant, read_truth(plant, truth, reading)).values
    if true_values is not None and len(true_values) != len(readings):
        raise InputError(f"the true values have {len(true_values)} rows, and need {len(readings)}.")
    if not (strides := [k for k in every if len(readings) >= k * FEWEST_SAMPLES]):
        raise InputError(f"a study needs {min(every) * FEWEST_SAMPLES} samples, and the data has {len(readings)}.")
    hidden = np.broadcast_to(
        False if observations.excluded is None else observations.excluded, observations.values.shape
    )
    tags = plant.sensors.data_tags
    readings = Readings(readings.values[tags].mask(hidden[:, : len(tags)]), readings.labels, readings.notes)

    lines = []
    runs = list(product(strides, (True, False) if arrival_cost is None else [arrival_cost], windows))
    for stride, arrival, window in counted("Trying windows", runs):
        rows, started = slice(0, stride * MOST_SAMPLES, stride), process_time()
        choices: dict[str, Any] = {"scheme": scheme, "arrival_cost": arrival, "keep_all": keep_all, "strict": False}
        run = track(plant, readings.take(rows), method="mhe", window=window, **choices)
        line = {"period": float(f"{np.median(np.diff(seconds[rows])):.6g}"), "arrival_cost": arrival, "window": window}
        cost = {"step_ms": 1e3 * (process_time() - started) / len(run.labels)}
        lines.append(line | _accuracy(run, None if true_values is None else true_values[rows]) | cost)
    result = WindowStudy(plant, pd.DataFrame(lines).set_index(["period", "arrival_cost", "window"]), readings.notes)
    if result.runs["sigma"].isna().all():
        raise SolveError("No run of the study gave an estimate. Run track to see why.")
    return result


def _accuracy(run: Tracking, true_values: np.ndarray | None) -> dict[str, float]:
    """For each sensor a root mean square in its own sigmas, and then the geometric mean, in which any gain shows."""
    index = run.plant.sensors.index
    values, sigmas = (np.array([getattr(e, part)[index] for e in run.estimates]) for part in ("values", "sigmas"))
    of_sensors = np.array([np.where(e.observations.present, e.observations.sigmas, np.nan) for e in run.estimates])

    def size(amounts: np.ndarray) -> float:
        squares = pd.DataFrame((amounts / of_sensors) ** 2).mean()
        return float(np.exp(np.log(squares[squares > 0]).mean() / 2))

    rows = run.rows
    return {
        "sigma": size(sigmas),
        "error": np.nan if true_values is None else size(values - true_values),
        "misfit": rows["objective"].sum() / (rows["dof"].sum() or np.nan),
        "alarms": int(rows["alarm"].sum()),
        "failed": int((rows["status"] == "failed").sum()),
    }
