"""`optimize`: the settings that burn the least fuel, and what the saving rests on."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from steamfit.batch.computed import Computed
from steamfit.batch.running import Batch
from steamfit.batch.spool import Spool
from steamfit.batch.work import Failure
from steamfit.data import Readings
from steamfit.flowsheets.optimisation import Optimum, optimise
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document
from steamfit.flowsheets.request import Request
from steamfit.flowsheets.simulation import design_case, with_parameters
from steamfit.jobs.each_optimum import OptimisingRows, Sweeping, with_plant
from steamfit.jobs.each_row import Reconciling, Rows
from steamfit.loading.arguments import verb
from steamfit.loading.cases import Changes, Sweep, baseline_case, cases_asked, solved
from steamfit.loading.exports import screen
from steamfit.loading.observations import DataSource, read
from steamfit.loading.plants import PlantSource, compiled, load
from steamfit.results.savings import Optimization
from steamfit.results.savings_by_row import OptimizedRows
from steamfit.solvers.errors import InputError, SolveError, place

EVERY_ROW = "all"
Ranges = Mapping[str, tuple[float | str | None, float | str | None]]


@verb
def optimize(
    plant: PlantSource,
    set: Changes | None = None,
    *,
    fit: Any = None,
    minimize: str | None = None,
    levers: Ranges | None = None,
    limits: Ranges | None = None,
    sweep: Sweep | None = None,
    data: DataSource = None,
    baseline: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> Optimization:
    """Find the settings that cost the least, or that burn the least fuel at the baseline's power.

    Args:
        plant: A plant file's path, an example's name, a mapping shaped like a plant file, or a loaded plant.
        set: Changes the power, the weather, a price or a coefficient first, fixes a lever, or stops equipment.
        fit: A fit file, or the result of `identify`.
        minimize: A name or an expression. By default `operating_cost` if the plant has prices, else the net specific
            fuel use or the heat rate.
        levers: Add to or replace those of the plant file, as (lowest, highest).
        limits: Likewise.
        sweep: Lists of values for one or two names, over which the optimisation is repeated.
        data: Readings, of which one reconciled row is the baseline. By default the plant's own.
        baseline: The label of that row, by default the first. Or "design", or "all" for every row in turn.
        jobs: The number of processes that share the rows, or the cases of a sweep.
        scheduler: The address of a Dask scheduler, whose workers share them instead.
        out: A result file, from which a killed run resumes.
        **reading: Options for reading `data`.
    """
    batch = Batch(jobs, scheduler, out)
    plant, request = prepare(load(plant, fit), minimize, levers or {}, limits or {})
    asked = cases_asked(plant, set or {}, sweep or {})
    data = plant.own_data if data is None else data
    if baseline == EVERY_ROW:
        if sweep:
            raise InputError("--sweep takes one baseline, and not all.")
        with batch:
            return optimize_rows(plant, request, asked[0][1], read(plant, data, reading), batch)
    base, label, notes = baseline_case(plant, data, baseline, reading)
    work, cases = Sweeping(solved(base), request), [changes for _, changes in asked]
    with batch:
        found = batch.map(work, cases, plant, request, work.base.values, cases) if sweep else [work(cases[0])]
        outcomes = [_received(plant, outcome) for outcome in found]
        result = Optimization(plant, request, [name or label for name, _ in asked], outcomes, list(sweep or ()), notes)
        batch.finish(result)
    return result


def prepare(plant: Plant, minimize: str | None, levers: Ranges, limits: Ranges) -> tuple[Plant, Request]:
    section = plant.file.optimize
    goals = ["operating_cost"] if plant.file.prices else ["specific_fuel", "heat_rate"]
    usual = next((name for name in goals if name in plant.quantities), None)
    if (goal := minimize or section.minimize or usual) is None:
        raise InputError(f"{plant.name} has no heat rate. Give a goal with --minimize or under 'optimize: minimize:'.")
    if goal not in plant.quantities:
        plant = _with_goal(plant, goal)
    with place("lever"):
        lever_ranges = {name: plant.interval(name, ends) for name, ends in {**section.levers, **levers}.items()}
    with place("limit"):
        limit_ranges = plant.limits | {name: plant.interval(name, ends) for name, ends in limits.items()}
    # Power that has a price is worth making or not. A turbine without a generator has no demand to meet.
    generates = "gross_power" in plant.file.variables or any(part.kind == "generator" for part in plant.parts.values())
    has_demand = (generates or goal == usual) and "power" not in plant.file.prices
    power = ["gross_power"] if has_demand and "gross_power" in plant.quantities and goal != "gross_power" else []
    hold = power if section.hold is None else section.hold
    return replace(plant, limits=limit_ranges), Request(goal, lever_ranges, limit_ranges, hold)


def _with_goal(plant: Plant, goal: str) -> Plant:
    """An expression needs a place in the compiled model."""
    content = plant.document.content
    content = content | {"optimize": {**(content.get("optimize") or {}), "minimize": goal}}
    document = Document(plant.document.name, content, elsewhere={("optimize", "minimize"): "--minimize"})
    other = plant.source.plant(document) if plant.source else compiled(document, plant.own_types)
    values = {name: plant.start[plant.quantities[name].index] for name in plant.parameters}
    return replace(with_parameters(other, values), fit=plant.fit, files=plant.files)


def _received(plant: Plant, outcome: Optimum | Failure) -> Optimum | str:
    """The optimum, or the reason why there is none."""
    if isinstance(outcome, Failure) and outcome.bad_input:
        raise InputError(outcome.message)
    return outcome.message if isinstance(outcome, Failure) else with_plant(outcome, plant)


def _stored(plant: Plant, optima: Spool, row: int) -> Optimum | str:
    return _received(plant, optima[row])


def optimize_rows(
    plant: Plant, request: Request, changes: Mapping[str, float], readings: Readings, batch: Batch
) -> "OptimizedRows":
    with suppress(SolveError):
        optimise(solved(design_case(plant)), request, changes)  # refuses a bad request before the long run
    screened = screen(plant, readings)
    values = screened.readings.values.to_numpy(float)
    rows = Rows(values, np.zeros(values.shape, bool), screened.frozen, screened.stopped)
    work = OptimisingRows(Reconciling(plant), request, changes)
    baselines, optima = (Spool(batch.out and batch.out.parent) for _ in range(2))
    for outcome in batch.map(work, rows, plant, request, changes, *rows.arrays):
        baseline, optimum = (None, None) if isinstance(outcome, Failure) else outcome
        baselines.append(baseline)
        optima.append(optimum or Failure((baseline or outcome).message))
    outcomes = Computed(len(optima), partial(_stored, plant, optima))
    result = OptimizedRows(plant, request, readings.labels, outcomes, baselines, screened.readings.notes)
    batch.finish(result)
    return result
