"""`diagnose`: what has changed in the plant since the baseline, how sure that is, and what it costs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from steamfit.batch.running import Batch
from steamfit.batch.spool import Spool
from steamfit.batch.work import Failure
from steamfit.flowsheets.model_error import weather_inputs
from steamfit.flowsheets.plant import Plant
from steamfit.jobs.each_period import Diagnosing
from steamfit.jobs.each_row import Reconciling, rows_of
from steamfit.loading.arguments import verb
from steamfit.loading.exports import MOST_ROWS, Screened, chosen, grouped, require_grouping, screen, spread_over
from steamfit.loading.faults import fault_model
from steamfit.loading.observations import DataSource, read
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.prices import fuel_price as price_of
from steamfit.results.base import PIECE
from steamfit.results.losses import Diagnosis
from steamfit.results.periods import Period
from steamfit.solvers.errors import InputError
from steamfit.solvers.progress import progress

_FEW_TIMES = 4  # a period with no more takes its step from all the rows


@verb
def diagnose(
    plant: PlantSource,
    data: DataSource = None,
    *,
    fit: Any = None,
    by: str | None = None,
    fuel_price: float | str | None = None,
    exclude: Sequence[str] = (),
    steady: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | Path | None = None,
    **reading: Any,
) -> Diagnosis:
    """Weigh faults of the equipment, leaks and shifts of the sensors against one another, and price them.

    Args:
        plant: A plant file, a bundled example's name, a mapping shaped like a plant file, or a loaded plant.
        data: A data file, several, or a DataFrame. By default, the file that the plant names.
        fit: The baseline: a fit file, or the result of `identify`. By default, the one that the plant file names.
        by: day, week or month: diagnose each period, and say when each fault began and what it has cost.
        fuel_price: For each GJ of fuel heat, or a text such as "9.5 EUR/MWh" or "80 USD/t".
        exclude: Sensors (`TAG`) or single readings (`TAG@LABEL`) to set aside.
        steady: Use the means of steady periods instead of the rows.
        jobs: The number of processes that share the periods.
        scheduler: The address of a Dask scheduler, whose workers share them instead.
        out: A file for the tables. The same call resumes a run that was killed.
        **reading: The options for data files, such as `decimal` and `dates`.
    """
    batch = Batch(jobs, scheduler, out)
    require_grouping(by, ("day", "week", "month"))
    plant = load(plant, fit)
    if plant.fit is None and plant.file.diagnose.fit:
        plant = load(plant, Path(plant.document.name).parent / plant.file.diagnose.fit)
    if plant.fit is None:
        raise InputError(
            "diagnose compares the plant with a baseline, and none was given. Make one from a period in which the "
            "plant was sound, with: steamfit identify PLANT DATA --save FILE. Then give --fit FILE."
        )
    price, weather = price_of(plant, fuel_price), weather_inputs(plant)
    screened = screen(plant, read(plant, data, reading))
    hours = {name: _running_hours(screened, own) for name, own in _periods(plant, screened, by).items()}
    if steady:
        screened = screen(plant, chosen(plant, screened.running(), steady=True), keep_all=True)
    readings, rows = screened.readings, rows_of(plant, screened, exclude)
    if screened.stopped.all() or readings.values.isna().all(axis=None):
        raise InputError(f"{readings.source} has no row in which the plant runs and is read. Give other rows.")
    groups = _periods(plant, screened, by)
    taken = [spread_over(readings, own[~screened.stopped[own]]) for own in groups.values()]
    notes = list(readings.notes)
    if any(len(own) == MOST_ROWS for own in taken):
        notes.append(f"Of a period with more rows, {MOST_ROWS} are taken, evenly spread.")

    model = fault_model(plant)
    items = [rows.take(own) for own in taken]
    periods = list[Period]()
    estimates: Any = Spool(batch.out and batch.out.parent) if sum(map(len, taken)) > PIECE else []
    with batch, progress("Diagnosing"):
        outcomes = batch.map(Diagnosing(model), items, plant, *rows.arrays, *taken)
        for name, item, outcome in zip(groups, items, outcomes, strict=True):
            failed = isinstance(outcome, Failure)
            verdict, found = (
                (None, [Reconciling(plant).estimate(row, outcome) for row in item[:]]) if failed else outcome
            )
            periods.append(Period.of(plant, name, verdict, found, hours.get(name, np.nan)))
            estimates.extend(found)
        labels = [readings.labels[k] for own in taken for k in own]
        result = Diagnosis(plant, labels, estimates, periods, by, price, weather, [*notes, *model.notes])
        result.raise_if_nothing_solved()
        batch.finish(result)
    return result


def _periods(plant: Plant, screened: Screened, by: str | None) -> dict[str, np.ndarray]:
    return grouped(plant, screened, by) if by else {"all rows": np.arange(len(screened.readings))}


def _running_hours(screened: Screened, rows: np.ndarray) -> float:
    """Each time stands for the usual step between times, so a gap in the data costs nothing. NaN without dates."""
    times = screened.readings.values.index
    if not isinstance(times, pd.DatetimeIndex) or times.nunique() < 2:
        return np.nan
    own = times[rows] if times[rows].nunique() > _FEW_TIMES else times
    step = own.unique().sort_values().diff().median()
    return times[rows[~screened.stopped[rows]]].nunique() * step / pd.Timedelta(hours=1)
