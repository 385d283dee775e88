"""How wrong a plant's laws may be, before any readings: which coefficients, by how much, and with which weather."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import LEVEL, LOAD, LOAD_AND_WEATHER, LOAD_BEND, Baseline, Span
from steamfit.flowsheets.faults import Degradation
from steamfit.flowsheets.plant import Plant
from steamfit.solvers.errors import InputError, nearest

UNDECLARED = Degradation("change", "", 0.1, either_way=True, odds=0.3)  # of a coefficient that no block lists
_WARMEST_WEATHER = 333.15  # K
_EXPOSED = 0.1  # the share of a block's flow or pressure that the weather must move to matter


def load_of(plant: Plant, values: np.ndarray) -> np.ndarray:
    """In one point of the model or many. Zero for a plant that has no load."""
    return values[..., plant.quantities[plant.load].index] if plant.load else np.zeros(values.shape[:-1])


def shapes_at(plant: Plant, span: Span, values: np.ndarray, within_span: bool = False) -> np.ndarray:
    """Of the baseline's terms, in one point of the model or many; or at the nearest load and weather that it saw."""
    load = load_of(plant, values)
    weather = values[..., plant.quantities[span.weather].index] if span.weather else np.zeros(load.shape)
    if within_span:
        load, weather = np.clip(load, *span.loads), np.clip(weather, *span.weathers)
    return span.shapes(load, weather)


def weather_inputs(plant: Plant) -> list[str]:
    """As the plant file lists them, or else the atmosphere and the temperatures of the cold things that come in."""
    if (stated := plant.file.diagnose.weather) is not None:
        with plant.document.at("diagnose", "weather"):
            for name in set(stated) - set(plant.inputs):
                raise InputError(f"'{name[:80]}' is not one of the inputs.{nearest(name, plant.inputs)}")
        return stated
    sources = plant.indices(f"{name}.outlet.T" for name, part in plant.parts.items() if part.kind == "source")
    outdoors = {*sources[plant.start[sources] < _WARMEST_WEATHER], *plant.indices({"atmosphere"} & {*plant.quantities})}
    return [name for name in plant.inputs if plant.quantities[name].index in outdoors]


def typical_changes(plant: Plant, fitted: Sequence[str]) -> dict[str, float]:
    """The coefficients whose laws may be wrong, each with the SI size of its usual fault. Plain equations have none."""
    if not plant.has_equipment:
        return {}
    values = dict(zip(plant.parameters, plant.start[plant.indices(plant.parameters)], strict=True))
    sizes = {name: abs(UNDECLARED.typical * values[name]) for name in fitted}
    for owner, faults in plant.faults.items():
        for fault in (fault for fault in faults if isinstance(fault, Degradation) and not fault.whole):
            if (name := f"{owner}.{fault.coefficient}") in values:
                sizes[name] = abs(fault.amount or fault.typical * values[name])
    return {name: size for name, size in sizes.items() if size}


def weather_exposure(plant: Plant) -> tuple[str, dict[str, float]]:
    """The temperature that stands for the weather, and how far it moves each block from where it was, at most 1.

    A law's error depends on the flows and pressures of its own block. So it follows the weather where those do.
    """
    inputs = plant.indices(plant.inputs)
    outdoors = {name: name for name in weather_inputs(plant) if name != "atmosphere"}
    for block in (block for block, part in plant.parts.items() if part.kind == "condenser"):
        outdoors |= {
            name: f"{block}.outlet.T"  # where its pressure is given, that is all that is known of the weather
            for name, index in zip(plant.inputs, inputs, strict=True)
            if index == plant.quantities[f"{block}.p"].index
        }
    if not (outdoors and plant.file.equipment):
        return "", {}
    directions, scale = plant.tangent_to_nothing.at(plant.start)[0], plant.model.scale(plant.start)
    moves = directions @ np.linalg.pinv(directions[inputs] / scale[inputs, None], rcond=1e-9)
    found: dict[str, dict[str, float]] = {}
    for name, temperature in outdoors.items():
        own = moves[:, plant.inputs.index(name)]
        shares = np.abs(own / scale * ASSUME.weather_span / (own[plant.quantities[temperature].index] or np.inf))
        exposure = found.setdefault(temperature, {})
        for c in (c for c in plant.connections if c.kind in ("water", "gas")):
            share = min(shares[plant.indices([f"{c.name}.m", f"{c.name}.p"])].max(), 1)
            for block in (c.source, c.target) if share > _EXPOSED else ():
                exposure[block] = max(exposure.get(block, 0), share)
    return max(found.items(), key=lambda pair: round(sum(pair[1].values()), 6))


def law_errors(plant: Plant, fitted: Sequence[str]) -> tuple[str, dict[str, np.ndarray]]:
    """What stands for the weather; and for each coefficient, the prior sigma of its error's term of each shape."""
    (weather, exposure), found = weather_exposure(plant), {}
    for name, size in typical_changes(plant, fitted).items():
        exposed = exposure.get(name.partition(".")[0], 0.0)
        by_weather = ASSUME.law_with_weather * exposed
        by_load = max(ASSUME.law_with_load, by_weather)  # load moves the cold end as much as weather does
        bends = ASSUME.bend * by_load, ASSUME.bend * by_weather
        found[name] = size * np.array([ASSUME.law_level + by_weather, by_load, bends[0], by_weather, *2 * bends[1:]])
    return weather, found


def span_of(plant: Plant, weather: str, points: np.ndarray) -> Span:
    loads, weathers = load_of(plant, points), points[:, plant.quantities[weather].index] if weather else np.zeros(1)
    return Span((loads.min(), loads.max()), weather, (weathers.min(), weathers.max()))


def prior_baseline(plant: Plant, fitted: Sequence[str], points: np.ndarray) -> Baseline:
    """What is known before any readings, about these states. Each sensor may be off by its whole sigma."""
    weather, laws = law_errors(plant, fitted)
    names, count = tuple(dict.fromkeys([*fitted, *laws])), len(plant.sensors)
    sigmas = np.zeros((len(names) + count, LOAD_AND_WEATHER + 1))
    sigmas[: len(fitted), LEVEL], sigmas[len(names) :, LEVEL] = plant.model.typical[plant.indices(fitted)], 1
    for name, own in laws.items():
        sigmas[names.index(name)] = own
    if plant.has_equipment and plant.load:
        sigmas[len(names) :, [LOAD, LOAD_BEND]] = ASSUME.offset_with_load * np.array([1, ASSUME.bend])
    source, shape = np.nonzero(sigmas)
    terms = source, shape, np.zeros(len(source)), np.diag(sigmas[source, shape])
    sensors = np.ones(count), np.ones(count), np.zeros(count, bool)
    return Baseline(names, span_of(plant, weather, points), *terms, *sensors, np.zeros(len(names)))


def with_assumed_laws(plant: Plant, baseline: Baseline, seen: dict[str, tuple[float, float]]) -> Baseline:
    """An older fit's baseline, with what its offsets' levels and slopes cannot have taken up of the laws' errors."""
    weather, errors = law_errors(plant, baseline.names)
    terms = [(name, shape, sigma) for name, sigmas in errors.items() for shape, sigma in enumerate(sigmas)]
    terms = [term for term in terms if term[1] not in (LEVEL, LOAD) and term[2]]
    if not terms:
        return baseline
    names, shapes, sigmas = zip(*terms, strict=True)
    widened = baseline.with_terms(names, np.array(shapes), ASSUME.law_of_older_fit * np.diag(sigmas))
    if not weather:
        return widened
    at_design = plant.start[plant.quantities[weather].index]
    weathers = seen.get(weather, (at_design, at_design))
    return replace(widened, span=replace(widened.span, weather=weather, weathers=weathers))
