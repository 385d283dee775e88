"""`simulate`: what the plant would do, and how that differs from a baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from steamfit.flowsheets import simulation
from steamfit.flowsheets.uncertainty import Propagation
from steamfit.loading.arguments import as_list, verb
from steamfit.loading.cases import Changes, Sweep, as_estimate, baseline_case, cases_asked
from steamfit.loading.observations import DataSource
from steamfit.loading.plants import PlantSource, load
from steamfit.results.what_if import Simulation
from steamfit.solvers.errors import SolveError
from steamfit.solvers.progress import counted


@verb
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
    """Work out what the plant would do with some inputs or coefficients changed. Its controls act.

    Args:
        plant: A plant file's path, an example's name, a mapping shaped like a plant file, or a loaded plant.
        set: New values by name, each a number in its own unit or a text with a unit. To set a lever overrides its
            control, to set a controlled quantity moves its set point, and `NAME.in_service` at 0 stops equipment.
        free: Inputs to solve for, one for each result that is set, such as the power.
        sweep: Lists of values for one or two names. Each combination is a row; one that fails has the status `failed`.
        fit: A fit file, or the result of `identify`.
        data: Readings, of which one reconciled row is the baseline. Without them it is the design point.
        baseline: The label of that row, by default the first.
        **reading: Options for reading `data`.
    """
    plant = load(plant, fit)
    free = as_list(free)
    asked = cases_asked(plant, set or {}, sweep or {})
    base, base_label, notes = baseline_case(plant, data, baseline, reading)
    estimates, cases, errors, near = [], list[simulation.Case | None](), {}, base
    for _, changes in counted("Simulating cases", asked):
        if near.stopped:
            near = base  # whose flows return with what was out of service in the case before
        try:
            near = simulation.simulate(near, changes, free if near is base else ())
        except SolveError as failure:
            if not sweep:
                raise
            estimates.append(as_estimate(plant, None, message=str(failure)))
            cases.append(None)
            continue
        sigmas = None
        if plant.fit:
            if (held := (near.held, near.released)) not in errors:
                errors[held] = Propagation(base, near, [*changes, *near.set_points, *near.stopped])
            sigmas = np.linalg.norm(errors[held].at(near.values), axis=1)
        estimates.append(as_estimate(plant, near.values, sigmas))
        cases.append(near)
    labels = [label or base_label for label, _ in asked]
    return Simulation(
        base, base_label, labels, estimates, [changes for _, changes in asked], list(sweep or ()), notes, cases
    )
