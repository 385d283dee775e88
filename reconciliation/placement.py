"""What a set of sensors can observe, and which added sensor would most sharpen a result."""

from dataclasses import dataclass

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.reconciliation.linear import LinearFit

# The sigma that an added sensor is taken to have: kelvin for a temperature, and otherwise a share of the value.
TEMPERATURE_SIGMA = 1.0
SHARE_SIGMAS = {"p": 0.005, "m": 0.01, "": 0.01}
_VAGUE = 1e3  # the sigma of an unobservable direction, in sizes of the values


@dataclass
class Candidate:
    name: str
    sensor_sigma: float
    target_sigma: float  # with that sensor added


def design_fit(plant: Plant, present: np.ndarray | None = None) -> tuple[np.ndarray, LinearFit]:
    """The design point, and the linear fit there of the sensors that are `present` (default: all)."""
    sensors = plant.sensors
    point = plant.reference
    readings = sensors.from_si(point[sensors.index])[: len(sensors.data_tags)]
    used = np.ones(len(sensors), bool) if present is None else present
    sigmas = sensors.observe(readings).sigmas
    return point, LinearFit(plant.tangent.at(point)[0], plant.model.scale(point), sensors, sigmas, used)


def best_additions(plant: Plant, point: np.ndarray, fit: LinearFit, target: str) -> list[Candidate]:
    """Every place that could be measured and would help, the most helpful first. SI units."""
    goal = plant.quantity(target).index
    places = [(f"{c.name}.{kind}", kind) for c in plant.connections if c.kind == "water" for kind in "mpT"]
    places += [(f"{c.name}.T", "T") for c in plant.connections if c.kind == "gas"]
    places = [(name, "") for name in plant.file.variables if not plant.file.equipment] + places
    if "gross_power" in plant.quantities:
        places.append(("gross_power", ""))
    factor = np.hstack([fit.factor, _VAGUE * fit.blind * fit.scale[:, None] * fit.unobservable[:, None]])
    before = np.linalg.norm(factor[goal])

    found: dict[int, Candidate] = {}
    for name, kind in places:
        index = plant.quantities[name].index
        sigma = TEMPERATURE_SIGMA if kind == "T" else SHARE_SIGMAS[kind] * fit.scale[index]
        # The new reading is one more noisy row, and the target keeps only the part that is at right angles to it.
        reading, own = np.append(factor[index], sigma), np.append(factor[goal], 0)
        after = float(np.linalg.norm(own - reading * (own @ reading) / (reading @ reading)))
        if after < min(0.999 * before, 0.01 * _VAGUE * fit.scale[goal]):
            found.setdefault(index, Candidate(name, sigma, after))
    return sorted(found.values(), key=lambda candidate: candidate.target_sigma)
