"""`identify`: the coefficients of a plant from several conditions, in Kler's three stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steamfit.batch.running import Batch
from steamfit.data import Readings, select
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import with_parameters
from steamfit.identification.stages import Stages
from steamfit.identification.validation import leave_one_out as predict_left_out
from steamfit.identification.validation import other_starts
from steamfit.jobs.groups_compared import Choices, identify_groups
from steamfit.loading.arguments import as_list
from steamfit.loading.exports import read_files, typical_sigmas
from steamfit.loading.observations import DataSource, load_tag, observe
from steamfit.loading.plants import PlantSource, load
from steamfit.results.coefficients import Identification
from steamfit.results.trends import Trends
from steamfit.solvers.errors import InputError, listing, place

_MOST_UNKNOWNS = 150_000  # beyond this many in all conditions, some are picked unless the user says how many
_PICKED = 30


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
    starts: int = 1,
    leave_one_out: bool = False,
    by: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> Identification | Trends:
    """Fit the plant's coefficients to the rows of `data`.

    `free` adds coefficients to those that the plant file marks, and `pin` holds some, at their values or at given
    ones; both take patterns such as `*.efficiency`. `exclude` sets aside sensors (`TAG`) or readings (`TAG@LABEL`).
    `conditions` picks that many rows over the load range, and `steady` first averages steady periods.
    `stages` may leave out 1, or stop early; stage 3 needs stage 2's psi, and runs it. `starts` above 1 also fits from
    random coefficients, and `leave_one_out` predicts each condition from the others.

    `data` may be a list of files. `by` (day, week, month, load or file) fits each group of rows and gives the trends.
    `jobs` processes, or the workers of the Dask `scheduler`, share the groups; with `out`, a killed run resumes.
    """
    batch = Batch(jobs, scheduler, out)
    if not stages or not set(stages) <= {1, 2, 3} or starts < 1:
        raise InputError("the stages are 1, 2 and 3, and there is at least one start.")
    plant, names, pinned = choose_coefficients(load(plant, fit), free, pin)
    readings, files = read_files(plant, data, reading)
    if by is not None:
        if starts > 1 or leave_one_out or set(stages) != {1, 2, 3}:
            raise InputError("--by runs all three stages from one start, and leaves no condition out.")
        with batch:
            return identify_groups(
                plant, readings, files, by, Choices(names, keep_all, exclude, conditions, steady), batch
            )
    readings = choose_conditions(plant, readings, conditions, steady)
    if leave_one_out and len(readings) < 2:
        raise InputError("leaving one condition out needs at least two.")
    run = Stages.of(plant, observe(plant, readings, exclude), names, keep_all)
    if 1 in stages:
        run.first()
    optima: list[float] = []
    if max(stages) >= 2:
        run.second()
        optima = _try_other_starts(run, starts - 1)
    if 3 in stages:
        run.third()
    left_out = (
        predict_left_out(run.campaign, run.start, run.sifted.point.used) if leave_one_out and run.sifted else None
    )
    result = Identification(run, readings.labels, readings.notes, pinned, optima, left_out)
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


def choose_conditions(plant: Plant, readings: Readings, count: int | None, steady: bool) -> Readings:
    empty = readings.values[plant.sensors.data_tags].isna().all(axis="columns").to_numpy()
    if empty.all():
        raise InputError(f"{readings.source} has no readings.")
    notes = [f"Left out, as they have no readings: {listing(np.array(readings.labels)[empty])}."] * bool(empty.any())
    readings = readings.take(~empty)
    if count is None and len(readings) * (plant.model.size - len(plant.model.outputs)) > _MOST_UNKNOWNS:
        count = _PICKED
        notes.append(f"{len(readings)} rows are more than a fit needs. Choose another number with --conditions.")
    if count is not None or steady:
        sigmas = typical_sigmas(plant, readings)
        selection = select(readings, load=load_tag(plant, readings), sigmas=sigmas, count=count, steady=steady)
        return replace(selection.readings, notes=readings.notes + notes + selection.notes)
    return replace(readings, notes=readings.notes + notes)


def _try_other_starts(run: Stages, count: int) -> list[float]:
    """The sum of squares reached from each start, NaN for none. Stage 2 runs again from a better one."""
    if not count or run.sifted is None:
        return []
    points = [run.sifted.point, *other_starts(run.campaign, run.start, run.sifted.point.used, count)]
    best = min(filter(None, points), key=lambda point: point.objective)
    if best.objective < run.sifted.point.objective - 0.1:
        run.second(best)
    return [point.objective if point else np.nan for point in points]
