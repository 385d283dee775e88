"""Simulated twins of a plant: a truth unlike the plant file, and readings with lasting and random errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import design_case, simulate, with_parameters

#: The sigmas of the lasting and of the random error, as shares of the stated one.
ERRORS = {"white": (0.0, 1.0), "fixed": (1.0, 0.2), "mixed": (0.5**0.5, 0.5**0.5)}
#: How far the inputs that a plant has wander from row to row, in their own units.
WANDERING = {"river.T": 4.0, "ambient.T": 3.0, "boiler.outlet.T": 3.0, "reheater.outlet.T": 3.0}


def unlike(plant: Plant, random: np.random.Generator) -> Plant:
    """The plant with other values of the coefficients that are fitted. One that has a prior is drawn from it."""
    drawn = {}
    for name, parameter in plant.parameters.items():
        if parameter.fit:
            index = plant.quantities[name].index
            value, low, high = plant.start[index], plant.model.lower[index], plant.model.upper[index]
            share = 0.05 if name.endswith("UA") else 0.01
            step = (parameter.prior_sigma or share * abs(value)) * random.normal()
            drawn[name] = np.clip(value + step, value + 0.9 * (low - value), value + 0.9 * (high - value))
    return with_parameters(plant, drawn)


def inputs_at(plant: Plant, loads: np.ndarray, random: np.random.Generator) -> list[dict[str, float]]:
    """For each share of the design load, the inputs of one row in SI units."""
    design = {name: plant.start[plant.quantities[name].index] for name in plant.inputs}
    return [
        {name: design[name] + spread * random.normal() for name, spread in WANDERING.items() if name in design}
        | {plant.load: load * design[plant.load]}
        for load in loads
    ]


def states(truth: Plant, rows: list[dict[str, float]]) -> np.ndarray:
    """The truth's values for each row of inputs."""
    found, case = np.zeros((len(rows), truth.model.size)), design_case(truth)
    for k in np.argsort([-row[truth.load] for row in rows]):
        case = simulate(case, rows[k])
        found[k] = case.values
    return found


@dataclass
class Instruments:
    """Each sensor's lasting error is drawn once. It is a share of the reading where the sigma is one."""

    offsets: np.ndarray
    scatter: float
    random: np.random.Generator

    @classmethod
    def drawn(cls, plant: Plant, errors: str, random: np.random.Generator) -> "Instruments":
        lasting, scatter = ERRORS[errors]
        return cls(lasting * random.normal(size=len(plant.sensors.data_tags)), scatter, random)

    def read(self, truth: Plant, values: np.ndarray) -> pd.DataFrame:
        sensors, count = truth.sensors, len(self.offsets)
        true = values[:, sensors.index]
        errors = self.offsets + self.scatter * self.random.normal(size=(len(values), count))
        readings = sensors.from_si(true)[:, :count] + errors * (sensors.sigmas_at(true) / sensors.factor)[:, :count]
        return pd.DataFrame(readings, columns=sensors.data_tags)
