"""The filters that the study compares, and how each is identified. They see none of the bench's trials.

To repeat the fits behind the extended filters' parameters: python -m benchmarks.coal_flow.estimators
"""

import math
import warnings
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import steamfit
from benchmarks.coal_flow import bench

BLACK_BOX_DRIFT = 0.05  # kg/s in one second
LOADS = {550: 3, 460: 7, 600: 15}  # MW, and the shift of each run's PRBS
_MILL = ["feeders", "feeder_demand", "primary_air", "ground", "unblown", "milled", "quality", "air_lead"]
_MILL += [f"{stage}_{what}" for stage in ("air", "grinding", "table") for what in ("lag", "behind")]


@cache
def identification_run(load: int) -> pd.DataFrame:
    return bench.run(bench.identification(load, LOADS[load]))[0]


def black_box() -> Any:
    """From request and coal to wall temperature and power. Fitted at one load, its order chosen at two others."""
    first, *others = (identification_run(load).rename(columns={"coal_test": "coal"}) for load in LOADS)
    validation = {f"{load} MW": run for load, run in zip(list(LOADS)[1:], others, strict=True)}
    # With the coal as an input, the pressure controller winds up, so the slow response of which it warns is real.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return steamfit.fit_linear_model(first, ["request", "coal"], ["T_water", "power"], validation, from_rest=True)


def walls_alone() -> dict:
    """The example's plant file without its mills."""
    content = deepcopy(steamfit.load("coal-flow").document.content)
    sections = [content[key] for key in ("variables", "parameters", "inputs", "sensors")]
    for section in [*sections, *(content["track"][key] for key in ("noise", "drift", "initial"))]:
        for name in _MILL:
            section.pop(name, None)
    return content | {"equations": content["equations"][:1]}


def as_in_the_paper() -> dict:
    """The coal follows the power request with one lag, and the gain of that may drift."""
    content = walls_alone()
    content["variables"]["request"], content["inputs"]["request"] = {"unit": "MW"}, 570
    content["sensors"]["request"] = {"measures": "request", "sigma": 0.01}
    content["parameters"] |= {"coal_per_MW": {"value": 0.0988}, "lag": {"value": "197 s", "bounds": [5, 3000]}}
    content["equations"].append("lag * der(coal) == coal_per_MW * request - coal")
    content["track"] |= {"noise": {"coal": 0.05}, "drift": {"coal_per_MW": 2e-5}}
    return content


def fit(plant: Any) -> Any:
    """Fitted to 800 s of each identification run."""
    pieces = [identification_run(load).loc[100:899] for load in LOADS]
    record = pd.concat(piece.set_axis(piece.index + 1e4 * number) for number, piece in enumerate(pieces))
    return steamfit.fit_transient(plant, record)


def linear_filter(model: Any) -> bench.Estimator:
    estimator = model.input_filter("coal", BLACK_BOX_DRIFT)
    return lambda time, readings: estimator.step(readings)[0]


def extended_filter(plant: Any) -> bench.Estimator:
    tracker = steamfit.Tracker(plant, method="ekf")
    tags = set(tracker.plant.sensors.data_tags) - {"coal_test"}
    return lambda time, readings: tracker.step(time, {tag: readings[tag] for tag in tags}).values["coal"]


def earlier_with_air_lag() -> bench.Estimator:
    """The earlier estimate with f1 on the primary air, which follows the feeders' demand with the bench's lag of 12 s.

    On the demand itself f1 answers within one sample, and any Kp above 2.5 makes that short circuit unstable.
    """
    f2, air_f1_f2, air_f2 = bench.EarlierEstimate(lead=0), bench.EarlierEstimate(), bench.EarlierEstimate(lead=0)
    air = None

    def estimate(time: float, readings: dict[str, float]) -> float:
        nonlocal air
        demand = readings["feeder_demand"]
        air = demand if air is None else demand + (air - demand) * math.exp(-bench.SAMPLE / 12)
        return f2(time, readings) + air_f1_f2(time, {"feeder_demand": air}) - air_f2(time, {"feeder_demand": air})

    return estimate


def settled(estimator: bench.Estimator, experiment: bench.Experiment, seconds: float = 400) -> bench.Estimator:
    """A filter that is to close the loop first watches the unit at rest, before the experiment begins."""
    rest = bench.Experiment(np.full(round(seconds / bench.SAMPLE), experiment.request[0]), wear=experiment.wear)
    for time, readings in bench.run(rest)[0].drop(columns="coal_test").to_dict("index").items():
        estimator(time - seconds, readings)
    return estimator


if __name__ == "__main__":
    print(fit("coal-flow"), fit(as_in_the_paper()), sep="\n")
