"""Each group's evidence on the same hypotheses, linearised about coefficients that all groups have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steamfit.identification.diagnosis.changes import Search
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypotheses import SENSOR, Hypothesis
from steamfit.identification.evidence import Evidence
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.errors import SolveError

_TOGETHER = 4.0  # readings that were set aside, but lie within this many sigmas of one another, show a bias
_UNLIMITED = 1e4  # typical sizes: the prior of a sensor's bias


def for_trends(model: FaultModel, with_gains: bool) -> FaultModel:
    """With the faults that can grow by degrees. `with_gains`, any sensor may be off in proportion to its reading."""
    gradual = [h for h in model.hypotheses if not h.whole and not h.proportional]
    gains = [replace(h, proportional=True) for h in gradual if h.kind == SENSOR and with_gains]
    sensors = model.plant.sensors
    return replace(model, hypotheses=[h for h in gradual + gains if h.sensor is None or sensors.removable[h.sensor]])


def group_evidence(model: FaultModel, reconciler: Reconciler, estimates: Sequence[Estimate]) -> Evidence:
    """`estimates` come from the group's own fit, and `reconciler` has the common coefficients."""
    sensors, fits, changes = model.leaky.sensors, [], []
    reconciler.restart()
    for estimate, counted in zip(estimates, _counted(model, estimates), strict=True):
        row = estimate.observations
        if (common := reconciler.reconcile(row.without(~estimate.used))).point is None:
            continue
        point = np.asarray(model.into_leaky(common).point)
        directions, effects = model.tangent.at(point)
        fits.append(LinearFit(directions, model.leaky.model.scale(point), sensors, row.sigmas, counted))
        of_faults = effects[sensors.index] @ model.steps + model.shifts(point)
        changes.append(np.column_stack([of_faults, row.values - point[sensors.index]]))
    if not sum(fit.dof for fit in fits) or not np.isfinite((evidence := Evidence.of(fits, changes)).products).all():
        raise SolveError("No condition can be tested with the coefficients that the groups have in common.")
    return evidence


def _counted(model: FaultModel, estimates: Sequence[Estimate]) -> np.ndarray:
    """The readings that the fit kept, and those that it set aside for a lasting error rather than for a spike."""
    index = model.plant.sensors.index
    candidates = np.array([e.observations.screened()[0] for e in estimates])
    off = np.array([e.observations.values - np.asarray(e.point)[index] for e in estimates])
    spread = np.array([np.hypot(e.observations.sigmas, e.sigmas[index]) for e in estimates])
    usual = np.ma.median(np.ma.array(off, mask=~candidates), axis=0).filled(np.nan)
    return np.array([e.used for e in estimates]) | (candidates & (np.abs(off - usual) < _TOGETHER * spread))


def sensor_biases(
    model: FaultModel, search: Search, group: int, changing: Sequence[str], estimates: Sequence[Estimate]
) -> np.ndarray:
    """In one group: each sensor's bias and its sigma, in its own unit, fitted beside what is named as `changing`."""
    plant, hypotheses = model.plant, model.hypotheses
    offsets = {h.sensor: k for k, h in enumerate(hypotheses) if h.sensor is not None and not h.proportional}
    aside = np.mean([e.observations.present & ~e.used for e in estimates], axis=0)
    free = [k for k, h in enumerate(hypotheses) if h.name in changing and not h.proportional]
    free += [k for sensor, k in offsets.items() if aside[sensor] > 0.5 and k not in free]

    def prior(h: Hypothesis) -> float:
        stated = plant.parameters[h.name].prior_sigma if h.name in plant.parameters else None
        return _UNLIMITED if h.kind == SENSOR else abs(stated / h.steps[0][1] if stated else 1 / h.share)

    biases = np.full((len(plant.sensors), 2), np.nan)
    biases[list(offsets)] = search.amounts(group, list(offsets.values()), free, np.array(list(map(prior, hypotheses))))
    return biases
