"""What `simulate` and `optimize` share: the baseline, the changes asked for, and sweeps over them."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from steamfit.flowsheets.outages import switched_off
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import Case, design_case, simulate
from steamfit.loading.observations import DataSource, observe, read, row_number
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.errors import InputError, SolveError, listing

DESIGN = "design"
MOST_CASES = 10_000
Changes = Mapping[str, float | str]
Sweep = Mapping[str, Sequence[float | str]]


def baseline_case(
    plant: Plant, data: DataSource, row: str | None, reading: Mapping[str, Any]
) -> tuple[Case, str, list[str]]:
    """The design point, or a reconciled row of data (the first by default), with its label and notes on it."""
    if row == DESIGN or (data is None and row is None):
        case = design_case(plant)  # which was sized with everything running
        return simulate(case, {}) if plant.solved and switched_off(plant, case.values) else case, DESIGN, []
    readings = read(plant, data, reading)
    number = 0 if row is None else row_number(readings.labels, row)
    label = readings.labels[number]
    reconciler = Reconciler(plant)
    case, notes = reconciled_case(reconciler, label, reconciler.reconcile(observe(plant, readings)[number]))
    return case, label, notes


def reconciled_case(reconciler: Reconciler, label: str, estimate: Estimate) -> tuple[Case, list[str]]:
    plant = reconciler.plant
    if estimate.point is None:
        raise SolveError(f"The baseline '{label}' could not be reconciled. {estimate.message}")
    notes = [f"The baseline is the reconciled row '{label}'."]
    if estimate.removed:
        notes.append(f"Set aside in it: {listing(plant.sensors.tags[k] for k in estimate.removed)}.")
    if estimate.passed is False:
        notes.append("Its readings and the model disagree, so the baseline is doubtful.")
    if unknown := [name for name in plant.inputs if np.isnan(estimate.values[plant.quantities[name].index])]:
        notes.append(f"Its readings do not show {listing(unknown)}, so values near the plant file's are assumed.")
    return reconciler.case(estimate), notes


def cases_asked(plant: Plant, changes: Changes, sweep: Sweep) -> list[tuple[str, dict[str, float]]]:
    """A label and the SI values of each case: one for every combination in the sweep."""
    if len(sweep) > 2 or not 0 < np.prod([len(values) for values in sweep.values()]) <= MOST_CASES:
        raise InputError(f"a sweep has one or two names, and from 1 to {MOST_CASES} cases in all.")
    if both := changes.keys() & sweep.keys():
        raise InputError(f"{listing(both)} cannot be both set and swept.")
    fixed = {name: plant.to_si(name, written) for name, written in changes.items()}
    cases = []
    for combination in product(*sweep.values()):
        swept = {name: plant.to_si(name, written) for name, written in zip(sweep, combination, strict=True)}
        for name, value in (fixed | swept).items():
            plant.require_within_bounds(name, value)
        label = ", ".join(f"{name} = {plant.describe(name, value)}" for name, value in (swept or fixed).items())
        cases.append((label, fixed | swept))
    return cases


def solved(case: Case) -> Case:
    """A case whose values satisfy the equations, as those of a plant that has only guesses do not yet."""
    return case if case.plant.solved or case.values is not case.plant.start else simulate(case, {})


def as_estimate(
    plant: Plant, values: np.ndarray | None, sigmas: np.ndarray | None = None, message: str = ""
) -> Estimate:
    """A computed state, or a failure, in the form that results hold."""
    nothing = plant.sensors.observe(np.full(len(plant.sensors.data_tags), np.nan)).without(np.array(True))
    if values is None:
        return Estimate.unknown(plant.model.size, nothing, "failed", message)
    return Estimate(values, np.full(len(values), np.nan) if sigmas is None else sigmas, nothing, point=values)


def extrapolations(plant: Plant, values: np.ndarray, names: Sequence[str] | None = None) -> list[str]:
    """Quantities that lie clearly outside the conditions on which the fit was made."""
    found = []
    for name, (low, high) in plant.fit.seen.items() if plant.fit else ():
        value, margin = values[plant.quantities[name].index], 0.1 * (high - low) + 1e-3 * abs(high)
        if (names is None or name in names) and not low - margin <= value <= high + margin:
            now, least, most = (plant.describe(name, number) for number in (value, low, high))
            found.append(f"{name} = {now} (seen: {least} to {most})")
    return found
