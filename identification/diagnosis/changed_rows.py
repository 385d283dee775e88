"""Reconcile rows on a plant that may have changed, so that its faults are not blamed on sound sensors."""

from dataclasses import replace

import numpy as np

from steamfit.flowsheets.baseline import LEVEL, covariance_root
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.period import Period
from steamfit.identification.diagnosis.posterior import Posterior, Scenario, weigh_faults
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.errors import SolveError

_NAMED = 0.2  # the probability from which a row names a fault


def reconsidered(model: FaultModel, estimate: Estimate) -> Estimate:
    """With the plant's faults weighed beside the sensors'. In doubt, the sigmas cover both."""
    rows = Observations.of([estimate.observations])
    try:
        if (period := Period.of(model, rows, np.array([estimate.point]))) is None:
            return estimate
        posterior = weigh_faults(model, period, solves=3, beam=3)
    except SolveError:
        return estimate
    if (likely := likely_scenario(posterior)).changes_the_plant:
        (found,), _, _ = with_faults(posterior, rows)
        if found.point is not None:
            return found
    return replace(estimate, sigmas=np.hypot(estimate.sigmas, model.into_plants_order(posterior.doubt(likely), 0)))


def likely_scenario(posterior: Posterior) -> Scenario:
    """The likeliest with a fault of the plant, if the plant has probably changed. Else the likeliest without."""
    has_changed = sum(s.probability for s in posterior.scenarios if s.changes_the_plant) > 0.5
    return next(s for s in posterior.scenarios if s.changes_the_plant == has_changed)


def with_faults(posterior: Posterior, rows: Observations) -> tuple[list[Estimate], np.ndarray, np.ndarray]:
    """Each row with the likely faults allowed for.

    Also, for the leaky plant: the values of the rows that were weighed, and the sigmas of the one of middle load.
    """
    scenario, model, period = likely_scenario(posterior), posterior.first.model, posterior.first.period
    hypotheses, faults, leaky = model.hypotheses, scenario.faults, model.leaky
    is_faulty = period.failed.copy()
    for h in (hypotheses[k] for k in faults.members):
        if h.sensor is not None and posterior.probabilities.get(h.label, 0) > 0.5:
            is_faulty[h.sensor] = leaky.sensors.removable[h.sensor]
    starts = np.full((len(rows), leaky.model.size), np.nan)
    starts[period.numbers], moves = scenario.fit.checks.points, model.moves_of(faults)
    starts[:, model.index] = model.values_of(moves)
    reconciler, doubt, named = model.reconciler, np.zeros(leaky.model.size), {}
    if scenario.changes_the_plant:
        reconciler, doubt = Reconciler(_changed_plant(scenario)), posterior.doubt(scenario)
        own, of_plant = {hypotheses[k].label for k in faults.members}, {h.label for h in hypotheses if h.steps}
        named = {x: p for x, p in posterior.probabilities.items() if x in of_plant and (p > _NAMED or x in own)}

    estimates, states = [], []
    for k, start in enumerate(starts):
        row, aside = rows[k], is_faulty & rows.usable[k]
        start = start if scenario.changes_the_plant else model.into_plants_order(start, model.plant.start)
        excluded = aside if row.excluded is None else aside | row.excluded
        found = reconciler.reconcile(replace(row, excluded=excluded), start)
        reasons = dict.fromkeys(np.flatnonzero(aside).tolist(), "a faulty sensor, by all the rows together")
        found = replace(found, observations=row, removed=found.removed | reasons)
        state = np.array([found.values, found.sigmas])
        if scenario.changes_the_plant:
            found = model.into_plant(replace(found, sigmas=np.hypot(found.sigmas, doubt), faults=named))
        else:
            state = np.where(model.from_plant >= 0, model.into_leaky(state), np.nan)
        states.append(state)
        estimates.append(found)
    values, sigmas = np.array(states)[period.numbers].transpose(1, 0, 2)
    return estimates, values, np.nan_to_num(sigmas[scenario.fit.by_load(1)[0]])


def _changed_plant(scenario: Scenario) -> Plant:
    """The leaky plant with one scenario's faults, each as unsure as the scenario leaves it."""
    model, faults, variances = scenario.fit.model, scenario.faults, scenario.fit.unsteady.variances
    moves, members = model.moves_of(faults), list(faults.members)
    steps, start = model.steps[:, members] * model.growth(moves)[:, None], model.leaky.start.copy()
    start[model.index] = model.values_of(moves)
    moved = np.flatnonzero(steps.any(axis=1))
    root = steps[moved] @ covariance_root(faults.covariance + np.diag([variances.get(k, 0) for k in members]))
    baseline = model.baseline.scaled(model.growth(moves)[: len(model.baseline.names)])
    baseline = baseline.with_terms([model.parameters[k] for k in moved], np.full(len(moved), LEVEL), root)
    assert model.plant.fit
    changed = replace(model.leaky, start=start, fit=replace(model.plant.fit, baseline=baseline))
    changed.tangent_to_nothing = model.leaky.tangent_to_nothing  # which is slow to set up
    return changed
