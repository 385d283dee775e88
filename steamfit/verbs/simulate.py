"""`simulate`: what the plant would do, and how that differs from a baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from steamfit.flowsheets import simulation
from steamfit.flowsheets.uncertainty import Propagation
from steamfit.loading.arguments import as_list
from steamfit.loading.cases import Changes, Sweep, as_estimate, baseline_case, cases_asked
from steamfit.loading.observations import DataSource
from steamfit.loading.plants import PlantSource, load
from steamfit.results.what_if import Simulation
from steamfit.solvers.errors import SolveError


def simulate(
    plant: PlantSource,
    set: Changes | None = None,
    *,
    free: Sequence[str] = (),
    sweep: Sweep | None = None,
    fit: Any = None,
    data: DataSource = None,
    baseline: str | None = None,
    **reading: Any,
) -> "Simulation":
    """Solve with the inputs or coefficients in `set` changed, each a number in its own unit or a text with a unit.

    To set a result, such as the power, name an input to `free` in its place. `sweep` gives lists of values for one or
    two names, and makes a row for each combination; one that fails gets the status `failed`. The baseline is the
    design point, or with `data` or `baseline` the reconciled row of that label, by default the first.
    """
    plant = load(plant, fit)
    free = as_list(free)
    asked = cases_asked(plant, set or {}, sweep or {})
    base, base_label, notes = baseline_case(plant, data, baseline, reading)
    estimates, errors, near = [], None, base
    for _, changes in asked:
        try:
            near = simulation.simulate(near, changes, free if near is base else ())
        except SolveError as failure:
            if not sweep:
                raise
            estimates.append(as_estimate(plant, None, message=str(failure)))
            continue
        sigmas = None
        if plant.fit:
            errors = errors or Propagation(base, near, changes)
            sigmas = np.linalg.norm(errors.at(near.values), axis=1)
        estimates.append(as_estimate(plant, near.values, sigmas))
    labels = [label or base_label for label, _ in asked]
    return Simulation(base, base_label, labels, estimates, [changes for _, changes in asked], list(sweep or ()), notes)
