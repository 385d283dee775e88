"""The filters that the study compares, and how each is identified. They see none of the bench's trials.

To repeat the fits behind the extended filters' parameters: python -m benchmarks.coal_flow.estimators
"""

import warnings
from copy import deepcopy
from functools import cache
from typing import Any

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
    for section in [*sections, *content["track"].values()]:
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


def taking_over(estimator: bench.Estimator, start: float = 150.0) -> bench.Estimator:
    """As a loop's feedback: the earlier estimate until the filter has settled, then the filter.

    The filter's mean offset in the last 50 s is taken off, so that the change itself does not upset the unit.
    """
    earlier, offsets = bench.EarlierEstimate(), []

    def feedback(time: float, readings: dict[str, float]) -> float:
        old, new = earlier(time, readings), estimator(time, readings)
        if start - 50 <= time < start:
            offsets.append(new - old)
        return old if time < start else new - sum(offsets) / len(offsets)

    return feedback


if __name__ == "__main__":
    print(fit("coal-flow"), fit(as_in_the_paper()), sep="\n")
