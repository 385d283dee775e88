"""The `baseline` section of a fit file: the statistical model of the readings, and the inputs' usual values."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from steamfit.flowsheets.baseline import (
    LEVEL,
    LOAD,
    LOAD_AND_WEATHER,
    Baseline,
    Span,
    covariance_root,
    load_position,
    require_covariance,
    within,
)
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.section import Section
from steamfit.flowsheets.sensors import Sensor
from steamfit.solvers.errors import InputError

Terms = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # source, shape, mean and root, as in a `Baseline`


class SensorState(Section):
    """`sigma` is the stated one at `reading`. The sensor's terms are counted in it."""

    measures: str
    unit: str = ""
    reading: float
    sigma: float = Field(gt=0)
    bias: float = 0.0
    systematic: float = Field(ge=0)
    random: float = Field(gt=0)
    biased: bool = False

    def describes(self, sensor: Sensor, sigma: float) -> bool:
        """A sigma ten times larger or smaller is taken for another instrument."""
        return (self.measures, self.unit) == (sensor.measures, sensor.unit.name) and 0.1 < sigma / self.sigma < 10


class _Common(Section):
    model_config = ConfigDict(str_strip_whitespace=False)

    loads: tuple[float, float]
    averaged: float = Field(1, ge=1)
    usual: dict[str, tuple[float, float, float]] = {}


class BaselineSection(_Common):
    """Of format 3. SI units."""

    weather: str = ""
    weathers: tuple[float, float] = 0.0, 0.0
    time: float | None = None
    coefficients: dict[str, Annotated[float, Field(ge=0)]]  # each one's sigma from row to row
    sensors: dict[str, SensorState]
    term_count: int = Field(ge=0)
    terms: list[str]


class _SensorOfFormat2(SensorState):
    level: float
    slope: float


class BaselineOfFormat2(_Common):
    sensors: dict[str, _SensorOfFormat2]
    wander: list[Annotated[float, Field(ge=0)]] = []  # each coefficient's sigma from row to row, in its unit
    covariance: list[str]


def baseline_content(plant: Plant, baseline: Baseline, values: np.ndarray) -> dict[str, Any]:
    """`values` has a line for each condition."""
    sensors, span = plant.sensors, baseline.span
    typical = np.ma.median(np.ma.masked_invalid(values[:, sensors.index]), axis=0).filled(0)
    readings = sensors.from_si(typical)
    sigmas = sensors.sigmas_at(typical) / sensors.factor
    states = {}
    for k, sensor in enumerate(sensors.each):
        numbers = {"reading": readings[k], "sigma": sigmas[k], "bias": sensor.bias}
        numbers |= {"systematic": baseline.systematic[k], "random": baseline.random[k]}
        states[sensor.tag] = {"measures": sensor.measures, "unit": sensor.unit.name, "biased": bool(baseline.biased[k])}
        states[sensor.tag] |= {name: float(f"{number:.12g}") for name, number in numbers.items()}
    lines = zip(baseline.source, baseline.shape, baseline.mean, baseline.root, strict=True)
    return {
        "loads": list(map(float, span.loads)),
        "weather": span.weather,
        "weathers": list(map(float, span.weathers)),
        **({} if np.isnan(span.time) else {"time": span.time}),
        "averaged": baseline.averaged,
        "coefficients": dict(zip(baseline.names, np.sqrt(baseline.wander).tolist(), strict=True)),
        "sensors": states,
        "usual": {name: list(map(float, line)) for name, line in baseline.usual.items()},
        "term_count": len(baseline.mean),
        "terms": [
            " ".join([f"{source} {shape} {mean:.10g}", *(f"{x:.8g}" for x in line[: k + 1].tolist())])
            for k, (source, shape, mean, line) in enumerate(lines)
        ],
    }


def unknown_tags(plant: Plant, section: BaselineSection | BaselineOfFormat2) -> list[str]:
    """The fit knows nothing of a sensor that is new, moved, replaced or re-scaled."""
    return [tag for tag, (state, _) in zip(plant.sensors.tags, _states(plant, section), strict=True) if state is None]


def _states(plant: Plant, section: BaselineSection | BaselineOfFormat2) -> list[tuple[SensorState | None, float]]:
    """For each of the plant's sensors: what is stored of it, and its present sigma at that reading."""
    sensors, states = plant.sensors, [section.sensors.get(sensor.tag) for sensor in plant.sensors.each]
    readings = np.array([state.reading if state else 0.0 for state in states])
    sigmas = sensors.sigmas_at(readings * sensors.factor + sensors.offset) / sensors.factor
    return [
        (state if state and state.describes(sensor, sigma) else None, sigma)
        for sensor, state, sigma in zip(sensors.each, states, sigmas, strict=True)
    ]


def read_baseline(plant: Plant, section: BaselineSection) -> Baseline:
    count, names = section.term_count, list(section.coefficients)
    if len(section.terms) != count:
        raise InputError(f"it must have {count} terms. The file may have been cut short.")
    table = _triangle(section.terms, 4, "terms")
    source, shape, sources = table[:, 0], table[:, 1], len(names) + len(section.sensors)
    if not (np.isin(source, np.arange(sources)).all() and np.isin(shape, np.arange(LOAD_AND_WEATHER + 1)).all()):
        raise InputError(f"a term begins with a source below {sources}, and a shape from 0 to {LOAD_AND_WEATHER}.")
    if section.weather:
        plant.quantity(section.weather)
    span = Span(section.loads, section.weather, section.weathers, np.nan if section.time is None else section.time)
    terms = source.astype(int), shape.astype(int), table[:, 2], table[:, 3:]
    return _for_plant(plant, section, names, span, terms, np.square(list(section.coefficients.values())))


def read_format_2(
    plant: Plant,
    section: BaselineOfFormat2,
    names: list[str],
    of_coefficients: np.ndarray,
    factors: np.ndarray,
    sizes: np.ndarray,
) -> Baseline:
    """It has the fitted coefficients, and each sensor's level and its slope over half the range of load."""
    count, stored, span = len(names), list(section.sensors.values()), Span(section.loads)
    if len(section.covariance) != 2 * len(stored):
        raise InputError(f"its covariance must have {2 * len(stored)} lines. The file may have been cut short.")
    if len(section.wander) not in (0, count):
        raise InputError(f"'wander' must have a number for each of the {count} coefficients.")
    matrix = np.pad(_triangle(section.covariance, count + 1, "covariance"), ((count, 0), (0, 0)))
    matrix[:, :count] *= factors
    matrix += np.tril(matrix, -1).T
    matrix[:count, :count] = of_coefficients
    require_covariance(matrix)

    highest = np.array(section.loads[1])
    per_span = load_position(highest, section.loads) / (span.shapes(highest, np.zeros(()))[LOAD] or 1)
    shape = np.repeat([LEVEL, LOAD], [count + len(stored), len(stored)])
    source, units = (
        np.append(np.arange(count + len(stored)), count + np.arange(len(stored))),
        np.where(shape == LOAD, per_span, 1),
    )
    mean = np.concatenate([np.zeros(count), [state.level for state in stored], [state.slope for state in stored]])
    terms = source, shape, units * mean, units[:, None] * covariance_root(within(matrix, sizes))
    wander = (np.array(section.wander or [0.0]) * factors) ** 2
    return replace(_for_plant(plant, section, names, span, terms, wander), has_tested_laws=False)


def _triangle(lines: list[str], first: int, name: str) -> np.ndarray:
    """Each line has one number more than the last."""
    matrix = np.zeros((len(lines), len(lines) + first - 1))
    for k, line in enumerate(lines):
        try:
            matrix[k, : first + k] = np.array(line.split(), float).reshape(first + k)
        except ValueError:
            matrix[k] = np.nan
        if not np.isfinite(matrix[k]).all():
            raise InputError(
                f"line {k + 1} of its {name} must be {first + k} numbers. The file may have been cut short."
            )
    return matrix


def _for_plant(
    plant: Plant,
    section: BaselineSection | BaselineOfFormat2,
    names: list[str],
    span: Span,
    terms: Terms,
    wander: np.ndarray,
) -> Baseline:
    """For the plant's present coefficients and sensors, some of which the fit may not know."""
    source, shape, mean, root = terms
    usual = np.median([(state.systematic, state.random) for state in section.sensors.values()] or [(0, 1)], axis=0)
    systematic = np.where(np.isnan(plant.sensors.systematic), usual[0], plant.sensors.systematic)
    random, biased = np.maximum(1 - systematic, usual[1]), np.zeros(len(systematic), bool)

    kept = [k for k, name in enumerate(names) if name in plant.parameters]
    places, ratios = np.full(len(names) + len(section.sensors), -1), np.ones(len(names) + len(section.sensors))
    places[kept], levels = np.arange(len(kept)), np.zeros(len(systematic))
    for k, (sensor, (state, sigma)) in enumerate(zip(plant.sensors.each, _states(plant, section), strict=True)):
        if state:
            stored = len(names) + list(section.sensors).index(sensor.tag)
            places[stored], ratios[stored] = len(kept) + k, state.sigma / sigma
            levels[k], systematic[k], biased[k] = (state.bias - sensor.bias) / sigma, state.systematic, state.biased
            random[k] = 1 if state.random == 1 else state.random * ratios[stored] ** 2  # a scatter seen keeps its size
    # Each sensor gets one more level: a change of its stated bias, or the whole offset of one that is new.
    is_new, known = ~np.isin(len(kept) + np.arange(len(levels)), places), places[source] >= 0
    added = np.flatnonzero(is_new | (levels != 0))
    root = np.pad((ratios[source, None] * root)[known], ((0, len(added)), (0, len(added))))
    root[known.sum() :, root.shape[1] - len(added) :] = np.diag(np.sqrt(systematic * is_new)[added])
    return Baseline(
        tuple(names[k] for k in kept),
        span,
        np.append(places[source][known], len(kept) + added),
        np.append(shape[known], np.full(len(added), LEVEL)),
        np.append((ratios[source] * mean)[known], levels[added]),
        root,
        systematic,
        random,
        biased,
        wander[kept],
        section.averaged,
        {name: line for name, line in section.usual.items() if name in plant.quantities},
    )
