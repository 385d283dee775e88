"""Many rows as a few conditions, one for each band of load, and what the baseline expects of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage

from steamfit.flowsheets.baseline import DRIFT, load_position
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.measurements import load_of, random_shares

_BANDS = 5
_UNAVERAGED = 0.1  # of the scatter's variance: on a real plant, neighbouring rows share that much
_CHANCE = 1.5  # times the expected variance: what a few rows' scatter may reach with no change of the plant
_SPIKE, _LONGEST_SPIKE = 5.0, 2  # sigmas from the sensor's usual residual, and rows


@dataclass
class Conditions:
    """Arrays have a line for each condition. `rows.sigmas` are those of the random error that is left in a mean."""

    rows: Observations
    units: np.ndarray  # the stated sigmas, in which offsets are counted
    start: np.ndarray  # states of the leaky plant
    weights: np.ndarray  # their shares of the rows
    other_inputs: np.ndarray  # the mean of their rows' inputs, less their own
    shapes: np.ndarray  # how much of each part of an offset there is: of the level, and perhaps of the slope
    means: np.ndarray  # the baseline's offsets, part after part
    covariance: np.ndarray  # of the fitted coefficients and those offsets

    @property
    def used(self) -> np.ndarray:
        return self.rows.present


def condense(model: FaultModel, estimates: Sequence[Estimate]) -> Conditions:
    """A band's condition is its middle row's state, with the mean of its rows' residuals added to the readings.

    Means of the readings themselves would not obey the equations, which are curved. The `estimates`' points are
    states of the leaky plant.
    """
    plant, sensors = model.leaky, model.leaky.sensors
    baseline = model.plant.fit.baseline if model.plant.fit else None
    points = np.array([estimate.point for estimate in estimates])
    residuals = np.array([estimate.observations.values for estimate in estimates]) - points[:, sensors.index]
    units, loads = sensors.sigmas_at(points[:, sensors.index]), load_of(plant, points)
    random = np.array([random_shares(model.plant, estimate.observations) for estimate in estimates])
    usable = _usable(estimates, residuals / units, baseline.biased if baseline else False)
    # Rows in which other equipment is in service are another condition, whatever their load.
    switches = np.isin(sensors.index, [*plant.indices(plant.read_by_row), *sensors.switches()])
    in_service = np.nan_to_num([estimate.observations.values for estimate in estimates])[:, switches]
    line_ups = np.unique(in_service, axis=0, return_inverse=True)[1].ravel()

    lines, middles, weights, others = [], [], [], []
    inputs = points[:, plant.indices(plant.inputs)]
    for line_up in np.unique(line_ups):
        own = np.flatnonzero(line_ups == line_up)
        bands = min(len(own), max(round(_BANDS * len(own) / len(estimates)), 1))
        for band in np.array_split(own[np.argsort(loads[own], kind="stable")], bands):
            middle, counts = band[_most_typical(inputs[band], loads[band])], usable[band].sum(axis=0)
            seen, own_residuals = np.where(counts > 0, counts, np.nan), residuals[band]
            # Each row has put a part of its residuals into coefficients and faults of its own.
            if (absorbed := (points[band] - points[middle])[:, model.index]).any():
                own_residuals += absorbed @ _misfits(model, points[middle], units[middle], counts > 0).T
            mean = np.where(usable[band], own_residuals, 0).sum(axis=0) / seen
            # A plant that changes within the rows scatters them, and each band then holds another part of the change.
            scatter = np.where(usable[band], (own_residuals - mean) ** 2, 0).sum(axis=0) / np.maximum(counts - 1, 1)
            variance = np.fmax(random[band].mean(axis=0) * units[middle] ** 2, scatter / _CHANCE)
            share = np.minimum(1 / np.maximum(counts, 1) + _UNAVERAGED, 1)
            lines.append((points[middle, sensors.index] + mean, np.sqrt(share * variance)))
            middles.append(middle)
            others.append(inputs[band].mean(axis=0) - inputs[middle])
            weights.append(len(band) / len(estimates))
    values, sigmas = np.transpose(lines, (1, 0, 2))
    rows = Observations(values, sigmas, np.isfinite(values))
    return Conditions(
        rows, units[middles], points[middles], np.array(weights), np.array(others), *_expected(model, loads[middles])
    )


def _misfits(model: FaultModel, values: np.ndarray, sigmas: np.ndarray, used: np.ndarray) -> np.ndarray:
    """What each parameter does to the readings that no other state of the plant could do."""
    leaky, (directions, effects) = model.leaky, model.tangent.at(values)
    fit = LinearFit(directions, leaky.model.scale(values), leaky.sensors, sigmas, used)
    return fit.left_by_refit(effects[leaky.sensors.index], leaky.sensors.index)


def _most_typical(inputs: np.ndarray, loads: np.ndarray) -> int:
    """The row nearest to the mean, above all in load."""
    spread = np.where(inputs.std(axis=0) > 1e-6 * np.abs(inputs).max(axis=0), inputs.std(axis=0), np.inf)
    distances = (((inputs - inputs.mean(axis=0)) / spread) ** 2).sum(axis=1) / max(inputs.shape[1], 1)
    distances += ((loads - loads.mean()) / (loads.std() or 1)) ** 2
    return int(np.argmax(distances < distances.min() + 1e-6))  # two rows always tie, and rounding must not choose


def _usable(estimates: Sequence[Estimate], deviations: np.ndarray, biased: np.ndarray | bool) -> np.ndarray:
    """All readings but lone spikes, and those of a sensor that was biased in the baseline and still is."""
    candidates = np.array([estimate.observations.screened()[0] for estimate in estimates])
    aside = candidates & ~np.array([estimate.used for estimate in estimates])
    usual = np.ma.median(np.ma.array(deviations, mask=~candidates), axis=0).filled(0)
    far = aside & (np.abs(deviations - usual) > _SPIKE)
    lasting = ndimage.binary_opening(far, np.ones((_LONGEST_SPIKE + 1, 1)))
    return candidates & ~(far & ~lasting) & ~(biased & (2 * aside.sum(axis=0) > candidates.sum(axis=0)))


def _expected(model: FaultModel, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shapes, means and covariance of `Conditions`. Without a baseline, each sensor may be off by its sigma."""
    record, sensors = model.plant.fit, model.plant.sensors
    assert record
    count, fitted = len(sensors), [record.names.index(name) for name in model.fitted]
    shapes, drift = np.ones((len(loads), 1)), np.full(count, DRIFT**2)
    if record.baseline is None:
        lasting = np.where(np.isnan(sensors.systematic), float(model.plant.has_equipment), sensors.systematic)
        offsets = np.diag(lasting + drift)
        return shapes, np.zeros(count), linalg.block_diag(record.covariance[np.ix_(fitted, fitted)], offsets)
    baseline = record.baseline.without_gross_errors
    if len(loads) == 1:
        means, covariance = baseline.mean_at(loads[0]), baseline.covariance_at(loads[0])
        drift *= np.maximum(1 - baseline.systematic, 0.01)
    else:
        shapes = np.column_stack([shapes, load_position(loads, baseline.loads)])
        means, covariance, drift = baseline.offsets.ravel(), baseline.covariance_of_a_row, np.append(drift, drift / 4)
    chosen = np.append(fitted, len(record.names) + np.arange(len(means))).astype(int)
    return shapes, means, covariance[np.ix_(chosen, chosen)] + np.diag(np.pad(drift, (len(fitted), 0)))
