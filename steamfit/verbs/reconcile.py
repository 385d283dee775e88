"""`reconcile`: the best estimate of a plant's state from each row of readings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from steamfit.batch.running import Batch
from steamfit.batch.spool import Spool
from steamfit.data.selection import GROUPINGS
from steamfit.flowsheets.plant import Plant
from steamfit.jobs.each_row import Reconciling, rows_of
from steamfit.loading.arguments import as_list, verb
from steamfit.loading.exports import chosen, grouped, require_grouping, screen
from steamfit.loading.observations import DataSource, observe, read, read_truth
from steamfit.loading.plants import PlantSource, load
from steamfit.reconciliation.losses import compile_loss
from steamfit.results.base import PIECE
from steamfit.results.states import Reconciliation, index_of
from steamfit.solvers.errors import InputError, listing


@verb
def reconcile(
    plant: PlantSource,
    data: DataSource = None,
    *,
    fit: Any = None,
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    explain: Sequence[str] = (),
    truth: DataSource = None,
    steady: bool = False,
    correct_bias: bool = False,
    loss: str | Callable[[Any], Any] | None = None,
    by: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    strict: bool = True,
    **reading: Any,
) -> "Reconciliation":
    """Estimate the plant's true state from each row by weighted least squares, and find the bad readings.

    A row that does not converge gets the status `failed`. Unless `keep_all`, a row of a shutdown gets the status
    `shutdown`, and frozen readings are set aside.

    Args:
        plant: A plant file, a bundled example's name, a mapping shaped like a plant file, or a loaded plant.
        data: A data file, several, or a DataFrame. By default, the file that the plant names.
        fit: A fit file, or the result of `identify`. Rows are then tested against what that baseline predicts,
            and where a fault of the plant explains a row better than a bad reading, the plant is let change.
        keep_all: Set no reading aside.
        exclude: Sensors (`TAG`) or single readings (`TAG@LABEL`) to set aside.
        explain: Quantities for which to list the sensors behind their uncertainty.
        truth: True values, in one row or one for each, for the indices Se and Sm.
        steady: Reconcile the means of steady periods instead of the rows.
        correct_bias: Subtract the biases that the fit found, so that those sensors are used.
        loss: "huber", "fair", "cauchy", or a function of a deviation in sigmas, written with Pyomo's operators.
            It weighs gross errors down, in the place of setting them aside.
        by: day, week, month or load: adds each sensor's bias and share of alarms by group.
        jobs: The number of processes that share the rows.
        scheduler: The address of a Dask scheduler, whose workers share them instead.
        out: A file that is written as the rows finish. The same call resumes a run that was killed.
        strict: Raise SolveError if no row converges.
        **reading: The options for data files, such as `decimal` and `dates`.
    """
    batch = Batch(jobs, scheduler, out)
    require_grouping(by, GROUPINGS)
    plant, robust = load(plant, fit), compile_loss(loss)
    explain = as_list(explain)
    for name in explain:
        index_of(plant, name)
    corrected, corrections = _corrected(plant) if correct_bias else (plant, [])
    screened = screen(plant, read(plant, data, reading), keep_all)
    if steady:
        screened = screen(plant, chosen(plant, screened.running(), steady=True), keep_all=True)
    readings = screened.readings
    true_values = None if truth is None else observe(plant, read_truth(plant, truth, reading)).values
    if true_values is not None and len(true_values) not in (1, len(readings)):
        raise InputError(f"the true values have {len(true_values)} rows, and need 1 or {len(readings)}.")
    rows = rows_of(plant, screened, exclude)

    estimates: Any = Spool(batch.out and batch.out.parent) if len(rows) > PIECE else []
    arguments = corrected, readings.labels, estimates, [*readings.notes, *corrections], explain, true_values, robust
    if by:
        from steamfit.results.groups import GroupedReconciliation

        result: Reconciliation = GroupedReconciliation(by, grouped(plant, screened, by), *arguments)
    else:
        result = Reconciliation(*arguments)
    may_change = bool(plant.fit) and plant.has_equipment and not keep_all and robust is None
    work = Reconciling(corrected, keep_all, robust, may_change)
    if may_change and plant.file.diagnose.model_fields_set - {"fit", "fuel_price"}:
        _ = work.faults  # so that a mistake in that section is an error of the input, and not of each row
    with batch:
        outcomes = enumerate(batch.map(work, rows, corrected, keep_all, robust and robust.samples(), *rows.arrays))
        solved = (work.estimate(rows[k : k + 1][0], outcome) for k, outcome in outcomes)
        batch.write(result._filling(estimates, solved, with_tables=out is not None))
    if strict:
        result.raise_if_nothing_solved()
    return result


def _corrected(plant: Plant) -> tuple[Plant, list[str]]:
    if plant.fit is None:
        raise InputError("--correct-bias takes the sensor biases from a fit. Give one with --fit.")
    if not (biases := plant.fit.biases):
        return plant, ["The fit holds no sensor bias, so no reading was corrected."]
    amounts = listing(
        (f"{s.tag} {biases[s.tag]:+.4g} {s.unit.name}".strip() for s in plant.sensors.each if s.tag in biases), 100
    )
    note = f"Subtracted the fit's biases, taking them as exact: {amounts}."
    record = plant.fit
    if baseline := record.baseline:
        # The baseline allows for the slighter ones already, and must not do so twice.
        sound = baseline.with_levels_zeroed(np.isin(plant.sensors.tags, list(biases)))
        record = replace(record, baseline=sound)
    return replace(plant, sensors=plant.sensors.with_biases(biases), fit=record), [note]
