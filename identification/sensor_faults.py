"""How a bad sensor fails, by its readings beside what the other sensors imply."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.units import usual_units
from steamfit.reconciliation.settling import first_points, is_wild, settle

SHIFT, GAIN, STUCK, ERRATIC = "shift", "gain", "stuck", "erratic"
CODE, WRONG_UNIT, SWAPPED, COPY = "error code", "wrong unit", "swapped", "copy"
_FEWEST_ROWS = 5  # that can show how a sensor follows the plant


@dataclass(frozen=True)
class Failure:
    fault: str
    detail: str = ""  # a sentence


def often(readings: np.ndarray, present: np.ndarray) -> np.ndarray:
    """For each sensor: whether these are too many of its readings to be spikes."""
    return (readings.sum(axis=0) > 1) & (4 * readings.sum(axis=0) >= present.sum(axis=0))


def failed_sensors(plant: Plant, rows: Observations, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Before any fit: the wild readings, and the sensors that do not follow the plant whatever its coefficients."""
    sensors, implied = plant.sensors, settle(plant, rows, used, first_points(plant, rows))[:, plant.sensors.index]
    wild = used & is_wild(plant, rows, implied)
    failed, errors = often(wild, used), np.ma.masked_invalid((rows.values - implied) / sensors.sigmas_at(implied))
    for k in np.flatnonzero(errors.std(axis=0).filled(0) > ASSUME.shift).tolist():
        failed[k] |= failure_of(plant, k, rows.without(~used), implied, ()).fault in (STUCK, COPY)
    return wild, failed & sensors.removable


def failure_of(plant: Plant, k: int, rows: Observations, implied: np.ndarray, suspects: Sequence[int]) -> Failure:
    """Of the sensor `k`. `implied` has each row's SI values of all sensors, found without the bad `suspects`."""
    sensors, sensor = plant.sensors, plant.sensors.each[k]
    known = rows.present[:, k] & np.isfinite(implied[:, k])
    if not known.any():
        return Failure(SHIFT)
    rows, implied = rows[known], implied[known]
    every, due = sensors.as_read(rows), sensors.from_si(implied)
    read, true, wild = every[:, k], due[:, k], is_wild(plant, rows, implied)
    sigmas = sensors.sigmas_at(implied)[:, k] / sensors.factor[k]

    def misfit(errors: np.ndarray) -> float:
        """In sigmas. What the others imply is no surer than one."""
        return max(float(np.sqrt(np.mean((errors / sigmas) ** 2))), 1)

    is_far = misfit(read - true) > ASSUME.gross_bias
    near = ASSUME.shift * sensors.sigmas_at(implied) / sensors.factor
    for other in (other for other in suspects if other != k and is_far):
        if np.nanmedian(np.abs(every[:, [k, other]] - due[:, [other, k]]) / near[:, [other, k]], axis=0).max() < 1:
            return Failure(SWAPPED, f"It reads what {sensors.tags[other]} should.")
    if wild[:, k].any() and np.ptp(read[wild[:, k]]) == 0 and (wild[:, k].sum() > 1):
        return Failure(CODE, f"It gives {read[wild[:, k]][0]:.10g}, which is no reading.")
    for unit in usual_units(sensor.unit) if is_far else ():
        if misfit(sensor.data_unit.from_si(unit.to_si(read)) - true) < ASSUME.shift:
            return Failure(WRONG_UNIT, f"It is in another unit: it fits as {unit.name}, and not as {sensor.unit.name}.")
    if len(read) < _FEWEST_ROWS:
        return Failure(SHIFT)
    for other in (other for other in range(len(sensors.data_tags)) if sensors.index[other] != sensor.index):
        factor = read @ every[:, other] / (every[:, other] @ every[:, other] or np.inf)
        if np.std(read - factor * every[:, other]) < 0.05 * min(np.std(read), sigmas.min()):
            return Failure(COPY, f"It is no measurement: it repeats {sensors.tags[other]}, times {factor:.4g}.")
    gain = read @ true / (true @ true or np.inf)
    errors = {SHIFT: read - true - np.mean(read - true), STUCK: read - read.mean(), GAIN: read - gain * true}
    # A shift is the usual fault, so another must fit clearly better. Any of them must fit at all.
    misfits = {fault: misfit(own) * (1 if fault == SHIFT else 1.2) for fault, own in errors.items()} | {ERRATIC: 2.0}
    fault = STUCK if np.ptp(read) == 0 else min(misfits, key=misfits.__getitem__)
    if fault == ERRATIC and rows.times is not None and np.isfinite(rows.times).all():
        steps = np.diff((read - true)[np.argsort(rows.times)]) / np.sqrt(2)
        if np.std(steps) < np.std(errors[SHIFT]) / 2:
            return Failure(SHIFT, "Its error began or grew within these rows.")
    details = {
        STUCK: f"It stays near {read.mean():.5g} {sensor.unit.name}".strip() + ".",
        GAIN: f"It reads {gain:.4g} times the true value.",
        ERRATIC: f"Its error changes from row to row, by {np.std(errors[SHIFT]):.2g} {sensor.unit.name}".strip() + ".",
    }
    return Failure(fault, details.get(fault, ""))
