"""`identify`: the coefficients of a plant from several conditions, in Kler's three stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steamfit.batch.running import Batch
from steamfit.data import Readings, select
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.simulation import with_parameters
from steamfit.identification.stages import CAPS, Method, run_stages
from steamfit.identification.validation import leave_one_out as predict_left_out
from steamfit.jobs.groups_compared import Choices, identify_groups
from steamfit.loading.arguments import as_list, verb
from steamfit.loading.exports import chosen as chosen_rows
from steamfit.loading.exports import read_files, screen, spread_over, typical_sigmas
from steamfit.loading.observations import DataSource, applying, load_tag, observe
from steamfit.loading.plants import PlantSource, load
from steamfit.reconciliation.losses import compile_loss
from steamfit.results.coefficients import Identification
from steamfit.results.trends import Trends
from steamfit.solvers.errors import InputError, listing, place

_MOST_UNKNOWNS = 150_000  # beyond this many in all conditions, some are picked unless the user says how many
_PICKED = 30


@verb
def identify(
    plant: PlantSource,
    data: DataSource | Sequence[DataSource] = None,
    *,
    fit: Any = None,
    keep_all: bool = False,
    free: Sequence[str] = (),
    pin: Mapping[str, float | str | None] | Sequence[str] = (),
    exclude: Sequence[str] = (),
    conditions: int | None = None,
    steady: bool = False,
    stages: Sequence[int] = (1, 2, 3),
    cap: str = "sound",
    loss: str | Callable[[Any], Any] | None = None,
    starts: int = 1,
    leave_one_out: bool = False,
    by: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> Identification | Trends:
    """Fit the plant's coefficients to the rows of `data`. The result is a baseline for the other verbs.

    Args:
        plant: A plant file, a bundled example's name, a mapping shaped like a plant file, or a loaded plant.
        data: A data file, several, or a DataFrame. By default, the file that the plant names.
        fit: An earlier fit to start from.
        keep_all: Set no reading aside.
        free: Coefficients to fit beside those that the plant file marks. Patterns such as `*.efficiency` work.
        pin: Coefficients or patterns to hold, at their values or at given ones.
        exclude: Sensors (`TAG`) or single readings (`TAG@LABEL`) to set aside.
        conditions: Pick this many rows over the load range.
        steady: Average the steady periods first.
        stages: May leave out 1, or stop early. Stage 3 needs stage 2's psi, and runs it.
        cap: Stage 3's limit on every deviation: "sound" leaves sound data alone, "kler" is stage 2's psi or 3, and
            "none" is plain least squares.
        loss: "huber", "fair", "cauchy", or a function of a deviation in sigmas, written with Pyomo's operators.
            It weighs gross errors down, in the place of setting them aside and of the cap.
        starts: Above 1, also fit from random coefficients.
        leave_one_out: Predict each condition from the others.
        by: day, week, month, load or file: fit each group of rows, and give the trends.
        jobs: The number of processes that share the groups.
        scheduler: The address of a Dask scheduler, whose workers share them instead.
        out: A file for the tables. With `by`, the same call resumes a run that was killed.
        **reading: The options for data files, such as `decimal` and `dates`.
    """
    batch = Batch(jobs, scheduler, out)
    if not stages or not set(stages) <= {1, 2, 3} or starts < 1:
        raise InputError("the stages are 1, 2 and 3, and there is at least one start.")
    if cap not in CAPS:
        raise InputError(f"the cap is one of {listing(CAPS)}, and not '{cap}'.")
    method = Method(tuple(stages), keep_all, cap, starts, compile_loss(loss))
    plant, names, pinned = choose_coefficients(load(plant, fit), free, pin)
    readings, files = read_files(plant, data, reading)
    if by is not None:
        if starts > 1 or leave_one_out or set(stages) != {1, 2, 3}:
            raise InputError("--by runs all three stages from one start, and leaves no condition out.")
        with batch:
            return identify_groups(
                plant, readings, files, by, Choices(names, method, exclude, conditions, steady), batch
            )
    whole, readings = readings, choose_conditions(plant, readings, conditions, steady, keep_all)
    if leave_one_out and len(readings) < 2:
        raise InputError("leaving one condition out needs at least two.")
    rows = baseline_rows(plant, whole, steady, exclude) if plant.has_equipment and len(whole) > len(readings) else None
    run = run_stages(plant, observe(plant, readings, exclude), names, method, rows)
    left_out = predict_left_out(run.campaign, run.start, run.joint.point.used) if leave_one_out and run.joint else None
    result = Identification(run, readings.labels, readings.notes, pinned, left_out)
    if out:
        result.write(out)
    return result


def choose_coefficients(
    plant: Plant, free: Sequence[str], pin: Mapping[str, float | str | None] | Sequence[str]
) -> tuple[Plant, list[str], list[str]]:
    """The plant with pinned values in place, the coefficients to fit, and those held by request or by a fit."""
    chosen = {name for name, parameter in plant.parameters.items() if parameter.fit}
    for pattern in as_list(free):
        with place("free"):
            chosen.update(plant.matching_parameters(pattern))
    pins = pin if isinstance(pin, Mapping) else dict.fromkeys(as_list(pin))
    pinned = {}
    for pattern, written in pins.items():
        with place("pin"):
            for name in plant.matching_parameters(pattern):
                pinned[name] = (
                    plant.start[plant.quantities[name].index] if written is None else plant.to_si(name, written)
                )
                plant.require_within_bounds(name, pinned[name])
    names = [name for name in plant.parameters if name in chosen and name not in pinned]
    if not names:
        raise InputError(
            f"{plant.document.name}: there is no coefficient to identify. Add 'parameters', write 'fit: true' on a "
            f"coefficient, or name some with --free, such as: {listing(plant.health or plant.parameters, 6) or 'none'}."
        )
    held = [*pinned, *(plant.fit.names if plant.fit else ())]
    return with_parameters(plant, pinned) if pinned else plant, names, held


def baseline_rows(plant: Plant, readings: Readings, steady: bool, exclude: Sequence[str]) -> Observations:
    """The model of the errors is quick to fit, so it sees the seasons and loads that the conditions leave out."""
    running = screen(plant, readings).running()
    running = chosen_rows(plant, running, steady=True) if steady else running
    running = running.take(spread_over(running, np.flatnonzero(running.values.notna().any(axis="columns"))))
    return observe(plant, running, applying(plant, running, exclude))


def choose_conditions(
    plant: Plant, readings: Readings, count: int | None, steady: bool, keep_all: bool = False
) -> Readings:
    empty = readings.values[plant.sensors.data_tags].isna().all(axis="columns").to_numpy()
    if empty.all():
        raise InputError(f"{readings.source} has no readings.")
    notes = [f"Left out, as they have no readings: {listing(np.array(readings.labels)[empty])}."] if empty.any() else []
    readings = readings.take(~empty)
    if count is None and len(readings) * (plant.model.size - len(plant.model.outputs)) > _MOST_UNKNOWNS:
        count = _PICKED
        notes.append(f"{len(readings)} rows are more than a fit needs. Choose another number with --conditions.")
    if count is not None or steady:
        sigmas = typical_sigmas(plant, readings)
        selection = select(readings, load=load_tag(plant, readings), sigmas=sigmas, count=count, steady=steady)
        return replace(selection.readings, notes=readings.notes + notes + selection.notes)
    if plant.has_equipment and (stopped := screen(plant, readings, keep_all).stopped).any():
        notes.append(f"Left out, as the plant was shut down: {listing(np.array(readings.labels)[stopped])}.")
        readings = readings.take(~stopped)
    return replace(readings, notes=readings.notes + notes)
