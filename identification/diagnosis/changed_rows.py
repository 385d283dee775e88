"""Reconcile rows on a plant that may have changed, so that its faults are not blamed on sound sensors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from steamfit.flowsheets.baseline import FitRecord
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.conditions import condense
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.posterior import Posterior, Scenario, weigh_faults
from steamfit.identification.evidence import Explanation
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.measurements import load_of
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.errors import SolveError

_FIRST_LOOK = 5  # rows
_LARGE_SHIFT = 0.5  # of a typical one: from this on, a row starts without the sensor
_NAMED = 0.2  # the probability from which a row names a fault


def reconsidered(model: FaultModel, estimate: Estimate) -> Estimate:
    """With the plant's faults weighed beside the sensors'. In doubt, the sigmas cover both."""
    as_it_was = model.into_leaky(estimate)
    try:
        posterior = weigh_faults(model, condense(model, [as_it_was]), solves=3, beam=8)
    except SolveError:
        return estimate
    if (changed := ChangedPlant.if_likely(posterior)) and (
        found := changed.reconcile(estimate.observations)
    ).point is not None:
        return changed.reported(found, posterior)
    spread = posterior.state(0, np.asarray(as_it_was.point))[model.to_plant]
    return replace(
        estimate, sigmas=np.maximum(estimate.sigmas, np.where(model.to_plant >= 0, np.nan_to_num(spread), 0))
    )


def diagnose_rows(model: FaultModel, rows: Sequence[Observations]) -> tuple[Posterior | None, list[Estimate]]:
    """The faults that these rows show, and each row's state with the likely ones allowed for.

    A few rows show the large faults. All are then reconciled with those, which leaves residuals that can be averaged.
    """
    reconciler = Reconciler(model.plant)
    few = (
        range(len(rows)) if len(rows) <= _FIRST_LOOK else np.linspace(0, len(rows) - 1, _FIRST_LOOK).round().astype(int)
    )
    plain = {k: reconciler.reconcile(rows[k]) for k in few}
    first = [model.into_leaky(estimate) for estimate in plain.values() if estimate.point is not None]
    posterior = (
        weigh_faults(model, condense(model, first), *((5, 12) if len(rows) > _FIRST_LOOK else ())) if first else None
    )
    changed = posterior and ChangedPlant.if_likely(posterior)
    estimates = [
        changed.reconcile(row) if changed else plain.get(k) or reconciler.reconcile(row) for k, row in enumerate(rows)
    ]
    solved = [e if changed else model.into_leaky(e) for e in estimates if e.point is not None]
    if len(rows) > _FIRST_LOOK and solved:
        posterior = weigh_faults(model, condense(model, solved), amounts=changed.amounts if changed else None)
        now = ChangedPlant.if_likely(posterior)
        if (now and now.members) != (changed and changed.members):
            changed, estimates = now, [(now or reconciler).reconcile(row) for row in rows]
    if not (changed and posterior):
        return posterior, estimates
    posterior.rows = np.array([e.point for e in estimates if e.point is not None]), changed.amounts
    return posterior, [changed.reported(estimate, posterior) for estimate in estimates]


class ChangedPlant:
    """The plant with one scenario's faults, each as unsure as the scenario leaves it."""

    def __init__(self, scenario: Scenario) -> None:
        model, faults, fit = scenario.fit.model, scenario.faults, scenario.fit
        self._model, self.amounts = model, faults.spread(len(model.hypotheses)) * model.of_plant
        self.members = np.flatnonzero(self.amounts).tolist()
        origin, leaky = fit.values[len(fit.values) // 2], model.leaky
        start = origin.copy()
        ends = leaky.model.lower[model.index], leaky.model.upper[model.index]
        start[model.index] = np.clip(leaky.start[model.index] + model.steps @ self.amounts, *ends)
        changed = model.with_fit(start, _record_with(model, faults))
        # A fault that the fit has and the scenario lacks would stay in every row.
        suits = fit.solved and not fit.amounts[self.amounts == 0].any()
        self.reconcile = Reconciler(changed, origin=origin if suits else None).reconcile
        self._doubts: dict[int, np.ndarray] = {}

    @classmethod
    def if_likely(cls, posterior: Posterior) -> "ChangedPlant | None":
        """With the likeliest faults, if the plant has more likely changed than not."""
        of_plant = posterior.first.model.of_plant
        changed = [s for s in posterior.scenarios if of_plant[list(s.faults.members)].any()]
        return cls(changed[0]) if sum(s.probability for s in changed) > 0.5 else None

    def reported(self, estimate: Estimate, posterior: Posterior) -> Estimate:
        """One of its own estimates, in the terms of the user's plant and with the doubt between the scenarios."""
        model, states = self._model, posterior.scenarios[0].fit.values
        if estimate.point is None:
            return model.into_plant(estimate)
        nearest = int(np.argmin(np.abs(load_of(model.leaky, states) - load_of(model.leaky, estimate.point))))
        if nearest not in self._doubts:
            own = next(s for s in posterior.scenarios if model.of_plant[list(s.faults.members)].any())
            about = own.fit.state(nearest, own.unexplained, own.faults)[0]
            self._doubts[nearest] = np.nan_to_num(posterior.state(nearest, about))
        named = {model.hypotheses[k].label for k in self.members}
        faults = {label: p for label, p in posterior.faults_of_the_plant.items() if p > _NAMED or label in named}
        return model.into_plant(
            replace(estimate, sigmas=np.maximum(estimate.sigmas, self._doubts[nearest]), faults=faults)
        )


def _record_with(model: FaultModel, faults: Explanation) -> FitRecord:
    """The baseline, with the parameters that these faults move among its coefficients."""
    record, steps = model.plant.fit, model.steps[:, list(faults.members)]
    assert record
    moved = np.flatnonzero(steps.any(axis=1) | (np.arange(len(steps)) < len(model.fitted)))
    known = record.baseline.covariance_of_a_row if record.baseline else record.covariance
    added, own = np.arange(len(moved) - len(model.fitted)), slice(len(moved))
    order = [*map(record.names.index, model.fitted), *len(known) + added, *range(len(record.names), len(known))]
    joint = np.pad(known, (0, len(added)))[np.ix_(order, order)]
    joint[own, own] += steps[moved] @ faults.covariance @ steps[moved].T
    joint[own, own] += np.diag(1e-6 * (steps[moved] ** 2).sum(axis=1))  # a cylinder's compartments move all but as one
    baseline = record.baseline
    if baseline:
        biased = baseline.biased.copy()
        for k, amount in zip(faults.members, faults.amounts, strict=True):
            if (sensor := model.hypotheses[k].sensor) is not None and abs(amount) > _LARGE_SHIFT:
                biased[sensor] = model.plant.sensors.removable[sensor]
        baseline = replace(baseline, covariance=joint, biased=biased, wander=0.0)
    return FitRecord(tuple(model.parameters[k] for k in moved), joint[own, own], baseline=baseline)
