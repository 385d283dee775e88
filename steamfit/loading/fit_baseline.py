"""The `baseline` section of a fit file: the sensors' offsets and scatter, and the inputs' usual values."""

from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from steamfit.flowsheets.baseline import Baseline, require_covariance
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.section import Section
from steamfit.flowsheets.sensors import Sensor
from steamfit.solvers.errors import InputError


class SensorState(Section):
    """`sigma` is the stated one at `reading`, and `level` and `slope` are counted in it."""

    measures: str
    unit: str = ""
    reading: float
    sigma: float = Field(gt=0)
    bias: float = 0.0
    systematic: float = Field(ge=0)
    random: float = Field(gt=0)
    level: float
    slope: float
    biased: bool = False

    def describes(self, sensor: Sensor, sigma: float) -> bool:
        """A sigma ten times larger or smaller is taken for another instrument."""
        return (self.measures, self.unit) == (sensor.measures, sensor.unit.name) and 0.1 < sigma / self.sigma < 10


class BaselineSection(Section):
    model_config = ConfigDict(str_strip_whitespace=False)

    loads: tuple[float, float]
    averaged: float = Field(1, ge=1)
    sensors: dict[str, SensorState]
    usual: dict[str, tuple[float, float, float]] = {}
    wander: list[Annotated[float, Field(ge=0)]] = []  # each coefficient's sigma from row to row, in its unit
    covariance: list[str]


def baseline_content(plant: Plant, baseline: Baseline, factors: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    """`factors` turn the coefficients' own units into SI, and `values` has a line for each condition."""
    sensors = plant.sensors
    typical = np.ma.median(np.ma.masked_invalid(values[:, sensors.index]), axis=0).filled(0)
    readings = sensors.from_si(typical)
    sigmas = sensors.sigmas_at(typical) / sensors.factor
    covariance = baseline.covariance[len(factors) :] / np.append(factors, np.ones(2 * len(sensors)))
    states = {}
    for k, sensor in enumerate(sensors.each):
        numbers = {"reading": readings[k], "sigma": sigmas[k], "bias": sensor.bias, "level": baseline.offsets[0, k]}
        numbers |= {"slope": baseline.offsets[1, k], "systematic": baseline.systematic[k], "random": baseline.random[k]}
        states[sensor.tag] = {"measures": sensor.measures, "unit": sensor.unit.name, "biased": bool(baseline.biased[k])}
        states[sensor.tag] |= {name: float(f"{number:.12g}") for name, number in numbers.items()}
    return {
        "loads": list(baseline.loads),
        "averaged": baseline.averaged,
        "sensors": states,
        "wander": (np.sqrt(baseline.wander) / factors).tolist(),
        "usual": {name: list(map(float, line)) for name, line in baseline.usual.items()},
        "covariance": [
            " ".join(f"{x:.11g}" for x in line[: len(factors) + k + 1]) for k, line in enumerate(covariance)
        ],
    }


def unknown_tags(plant: Plant, section: BaselineSection) -> list[str]:
    """The fit knows nothing of a sensor that is new, moved, replaced or re-scaled."""
    states, sigmas = _states_and_sigmas(plant, section)
    return [
        sensor.tag
        for sensor, state, sigma in zip(plant.sensors.each, states, sigmas, strict=True)
        if not (state and state.describes(sensor, sigma))
    ]


def _states_and_sigmas(plant: Plant, section: BaselineSection) -> tuple[list[SensorState | None], np.ndarray]:
    """For each of the plant's sensors: what is stored under its tag, and its present sigma at that reading."""
    sensors, states = plant.sensors, [section.sensors.get(sensor.tag) for sensor in plant.sensors.each]
    readings = np.array([state.reading if state else 0.0 for state in states])
    return states, sensors.sigmas_at(readings * sensors.factor + sensors.offset) / sensors.factor


def read_baseline(plant: Plant, section: BaselineSection, of_coefficients: np.ndarray, factors: np.ndarray) -> Baseline:
    """For the plant's present sensors, some of which the fit may not know."""
    count, each, stored = len(factors), plant.sensors.each, list(section.sensors.values())
    covariance = _joint_covariance(section.covariance, of_coefficients, factors, count + 2 * len(stored))
    usual = np.median([(state.systematic, state.random) for state in stored] or [(0, 1)], axis=0)
    stated = plant.sensors.systematic
    systematic = np.where(np.isnan(stated), usual[0], stated)
    random, offsets, biased = np.maximum(1 - systematic, usual[1]), np.zeros((2, len(each))), np.zeros(len(each), bool)

    states, sigmas = _states_and_sigmas(plant, section)
    mapping = np.zeros((count + 2 * len(each), len(covariance)))
    mapping[:count, :count] = np.eye(count)
    unknown = np.ones(len(each), bool)
    for k, (sensor, state) in enumerate(zip(each, states, strict=True)):
        if state and state.describes(sensor, sigmas[k]):
            ratio, place = state.sigma / sigmas[k], list(section.sensors).index(sensor.tag)
            mapping[count + k, count + place] = mapping[count + len(each) + k, count + len(stored) + place] = ratio
            offsets[:, k] = ratio * state.level - (sensor.bias - state.bias) / sigmas[k], ratio * state.slope
            systematic[k] = state.systematic
            random[k] = min(state.random * ratio**2, 1) if state.random < 1 else 1  # a scatter seen keeps its size
            biased[k], unknown[k] = state.biased, False
    covariance = mapping @ covariance @ mapping.T
    levels = count + np.flatnonzero(unknown)
    covariance[levels, levels] = systematic[unknown]
    inputs = {name: line for name, line in section.usual.items() if name in plant.quantities}
    if len(section.wander) not in (0, count):
        raise InputError(f"'wander' must have a number for each of the {count} coefficients.")
    wander = (np.array(section.wander or [0.0]) * factors) ** 2
    return Baseline(systematic, random, offsets, covariance, biased, section.loads, section.averaged, inputs, wander)


def _joint_covariance(lines: list[str], of_coefficients: np.ndarray, factors: np.ndarray, size: int) -> np.ndarray:
    count, matrix = len(factors), np.zeros((size, size))
    try:
        for k, line in zip(range(count, size), lines, strict=True):
            matrix[k, : k + 1] = np.array(line.split(), float).reshape(k + 1)
    except ValueError:
        raise InputError(
            f"its covariance must be {size - count} lines of {count + 1} to {size} numbers. "
            "The file may have been cut short."
        ) from None
    matrix[:, :count] *= factors
    matrix += np.tril(matrix, -1).T
    matrix[:count, :count] = of_coefficients
    require_covariance(matrix)
    return matrix
