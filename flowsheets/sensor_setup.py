"""Place a plant file's sensors in its model."""

from collections.abc import Mapping
from dataclasses import replace

from steamfit.flowsheets.flowsheet import Named
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Sensor, Sensors, make_sensor
from steamfit.solvers.errors import InputError


def positive_sigma(plant: Plant, name: str, written: str) -> float:
    sigma = plant.to_si(name, written, difference=True)
    if sigma <= 0:
        raise InputError("the sigma must be positive.")
    return sigma


def place_sensors(plant: Plant, measured: Mapping[str, Named], positions: Mapping[str, int]) -> Sensors:
    file, sensors = plant.file, []
    for tag, entry in file.sensors.items():
        index, own = positions[f"sensor {tag}"], measured[tag].unit
        with plant.document.at("sensors", tag):
            variable = file.variables.get(entry.measures)
            size_is_known = plant.solved or bool(file.equipment) or bool(variable and variable.guess)
            sensors.append(make_sensor(tag, entry, index, own, plant.model.typical[index] / own.factor, size_is_known))
    sensors = [replace(s, systematic=file.systematic) if s.systematic is None else s for s in sensors]
    return _correlated(plant, Sensors((*sensors, *_assumptions(plant))))


def _assumptions(plant: Plant) -> list[Sensor]:
    assumed = []
    for name, entry in plant.file.inputs.items():
        if entry.sigma is not None:
            quantity = plant.quantities[name]
            with plant.document.at("inputs", name):
                sigma = positive_sigma(plant, name, entry.sigma) / quantity.unit.factor
            value = quantity.unit.from_si(plant.to_si(name, entry.value))
            assumed.append(Sensor(f"{name} (assumed)", name, quantity.index, quantity.unit, sigma, assumed=value))
    return assumed


def _correlated(plant: Plant, sensors: Sensors) -> Sensors:
    for number, (first, second, coefficient) in enumerate(plant.file.correlations):
        with plant.document.at("correlations", number):
            sensors = sensors.with_correlation(first, second, coefficient)
    with plant.document.at("correlations"):
        sensors.require_possible_correlations()
    return sensors
