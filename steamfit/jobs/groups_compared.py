"""`identify --by`: one fit for each group of rows, and then the search for what changed between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steamfit.batch.running import Batch
from steamfit.batch.work import Failure
from steamfit.data import Readings
from steamfit.data.selection import GROUPINGS
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.simulation import with_parameters
from steamfit.identification.diagnosis.changes import Cause, Comparison, linearised
from steamfit.identification.diagnosis.hypotheses import SENSOR
from steamfit.identification.stages import Method
from steamfit.jobs.each_group import Fitting
from steamfit.loading.arguments import as_list
from steamfit.loading.exports import chosen, grouped, require_grouping, screen
from steamfit.loading.faults import fault_model
from steamfit.loading.observations import applying, observe
from steamfit.results.trends import Group, GroupFit, Trends
from steamfit.solvers.errors import InputError, listing

CONDITIONS = 30  # in each group, unless the user says how many
_DRIFTING = "its error changes from group to group"


@dataclass
class Choices:
    names: list[str]
    method: Method
    exclude: Sequence[str]
    conditions: int | None
    steady: bool


def identify_groups(
    plant: Plant, readings: Readings, files: dict[str, np.ndarray], by: str, choices: Choices, batch: Batch
) -> Trends:
    require_grouping(by, (*GROUPINGS, "file"))
    if choices.conditions is not None and choices.conditions < 1:
        raise InputError("the number of conditions must be above zero.")
    groups, notes = _groups(plant, readings, files, by, choices)
    fitting = Fitting(plant, choices.names, choices.method)
    _fit(fitting, groups, batch)
    causes, unexplained = _compare(fitting, groups, by)
    drifting = [c.suspect.name for c in causes if all(s.kind == SENSOR for s in (c.suspect, *c.rivals))]
    if drifting and choices.method.eliminates:
        _fit(fitting, groups, batch, drifting)
        notes.append(f"The groups were fitted again without {listing(drifting)}, lest it drag the coefficients along.")
    result = Trends(plant, by, choices.names, groups, causes, unexplained, notes)
    batch.finish(result)
    return result


def _groups(
    plant: Plant, readings: Readings, files: dict[str, np.ndarray], by: str, choices: Choices
) -> tuple[list[Group], list[str]]:
    """All rows are screened at once: a week alone cannot show that the plant stood still, or a sensor did."""
    exclude = as_list(choices.exclude)
    if exclude:
        observe(plant, readings, exclude)  # refuses an unknown tag or row
    screened, count, groups = screen(plant, readings, choices.method.keep_all), choices.conditions or CONDITIONS, []
    blanked = replace(screened.readings, values=screened.readings.values.mask(screened.frozen))
    usable = ~screened.stopped & blanked.values.notna().any(axis="columns").to_numpy()
    for place, (name, rows) in enumerate((files if by == "file" else grouped(plant, screened, by)).items()):
        groups.append(group := Group(name, len(rows), place))
        if not usable[rows].any():
            stopped = screened.stopped[rows].any()
            group.status, group.message = ("shutdown", "The plant is shut down.") if stopped else _no_data()
            continue
        try:
            own = chosen(plant, replace(blanked, source=name).take(rows[usable[rows]]), choices.steady, count)
        except InputError as error:
            group.status, group.message = _no_data(str(error))
            continue
        group.labels, group.observations = own.labels, observe(plant, own, applying(plant, own, exclude))
        if by not in ("load", "file"):
            group.place = own.values.index.mean().timestamp()
    if not any(group.labels for group in groups):
        raise InputError(f"{readings.source}: no group can be fitted. {groups[0].message}")
    taken = "the means of steady periods" if choices.steady else "rows"
    picked = f"Each group is fitted to at most {count} {taken}, spread over its loads. --conditions changes that."
    return groups, [*screened.readings.notes, picked]


def _no_data(message: str = "No valid reading.") -> tuple[str, str]:
    return "no_data", message


def _fit(fitting: Fitting, groups: list[Group], batch: Batch, without: Sequence[str] = ()) -> None:
    hidden = np.isin(fitting.plant.sensors.tags, without)
    given: list[tuple[Group, Observations]] = [(g, g.observations) for g in groups if g.observations is not None]
    items = [replace(rows, excluded=np.asarray(rows.excluded) | hidden) for _, rows in given]
    method = fitting.method
    loss = method.loss and method.loss.samples()
    outcomes = list(batch.map(fitting, items, fitting.plant, fitting.names, method.keep_all, method.cap, loss, *items))
    if all(isinstance(outcome, Failure) and outcome.bad_input for outcome in outcomes):
        raise InputError(outcomes[0].message)
    for (group, _), outcome in zip(given, outcomes, strict=True):
        if isinstance(outcome, Failure):
            group.status, group.message, group.fit = "failed", outcome.message, None
            continue
        for estimate in outcome.estimates:
            estimate.removed |= {k: _DRIFTING for k in estimate.removed if hidden[k]}
        group.status, group.message, group.fit = "ok", "", outcome


def _compare(fitting: Fitting, groups: list[Group], by: str) -> tuple[list[Cause], float]:
    """The causes, and how much the groups differ beyond them. Each group that takes part gets its `biases`."""
    fits: list[tuple[Group, GroupFit]] = [(group, group.fit) for group in groups if group.fit]
    if not fits:
        return [], 1.0
    plant, names = fitting.plant, fitting.names
    common = np.median([np.asarray(fit.estimates[0].point)[plant.indices(names)] for _, fit in fits], axis=0)
    plant = replace(with_parameters(plant, dict(zip(names, common, strict=True))), fit=None)
    model = fault_model(plant, names)
    tested = [(g, fit, checks) for g, fit in fits if g.observations and (checks := linearised(model, g.observations))]
    if not tested:
        return [], 1.0
    comparison = Comparison(
        model, [checks for *_, checks in tested], np.array([g.place for g, *_ in tested]), by == "load"
    )
    causes = comparison.causes()
    changing = [*names, *(cause.suspect.name for cause in causes)]
    for number, (group, fit, _) in enumerate(tested):
        aside = np.mean([e.observations.present & ~e.used for e in fit.estimates], axis=0) > 0.5
        group.biases = comparison.sensor_biases(number, changing, aside)
    return causes, comparison.unexplained
