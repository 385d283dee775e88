"""Which figures each command gets."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from steamfit.reports import deviations, expansion, intervals, sweeps, time_series
from steamfit.reports.diagram import FlowDiagram
from steamfit.reports.style import styled
from steamfit.reports.subjects import SHOWN_ROWS, Result, RowsResult
from steamfit.tables.rows import RowTables

Figures = dict[str, Figure | None]  # None where there is nothing to draw


@styled()
def figures_of(result: Result) -> dict[str, Figure]:
    """A result may bring figures of its own by a method `extra_figures`. They come first."""
    found: Figures = dict(result.extra_figures()) if hasattr(result, "extra_figures") else {}
    if result.command in _BY_COMMAND:
        found |= _BY_COMMAND[result.command](result)
    return {title: figure for title, figure in found.items() if figure is not None}


def _check(result: Any) -> Figures:
    plant, diagram = result.plant, {}
    if plant.file.equipment:
        values = plant.start if plant.solved else np.full(plant.model.size, np.nan)
        in_use = set(result.sensors["redundancy"].dropna().index)
        read = {sensor.index for sensor in plant.sensors.each if sensor.assumed is None and sensor.tag in in_use}
        diagram["Flow diagram: design point"] = FlowDiagram(plant).figure(values, read, {})
    return diagram | {"How well each sensor is checked": deviations.redundancy(result.sensors, result.critical)}


def _simulate(result: Any) -> Figures:
    swept = {f"Results against {' and '.join(result.swept)}": sweeps.of_simulation(result)} if result.swept else {}
    return swept | _with_states(result, {}, most=1)


def _reconcile(result: RowsResult) -> Figures:
    if len(result.labels) <= SHOWN_ROWS:
        return _with_states(result, _deviations(result))
    over_time = {
        "Trends of the results": time_series.of_results(result),
        "Trends of the readings": time_series.of_sensors(result),
        "Test of each row": time_series.of_tests(result),
    }
    return over_time | _deviations(result) | _with_states(result, {})


def _identify(result: Any) -> Figures:
    return _coefficients(result) | _with_states(result, _deviations(result))


def _optimize(result: Any) -> Figures:
    first: Figures = {}
    if result.swept:
        first |= sweeps.of_optimization(result)
    elif result.ok:
        first["Saving by lever"] = intervals.savings(result.savings(), result.goal)
    return first | _with_states(result, {}, most=1, prefix="best settings at ")


def _coefficients(result: Any) -> Figures:
    return {"Coefficients with their intervals": intervals.coefficients(result.parameters)}


def _deviations(result: RowsResult) -> Figures:
    draw = deviations.by_condition if len(result.labels) <= SHOWN_ROWS else deviations.over_rows
    return {"Deviations by sensor and condition": draw(result)}


def _with_states(result: RowsResult, between: Figures, most: int = SHOWN_ROWS, prefix: str = "") -> Figures:
    """Diagrams and expansion lines of the rows that have a result or, of more than `most` rows, of the last such."""
    plant = result.plant
    solved = np.flatnonzero(result._digest["solved"]).tolist()
    rows = solved if len(result.labels) <= most else solved[-1:]
    if not (rows and plant.file.equipment):
        return between
    named = [(prefix + result.labels[row], result.estimates[row]) for row in rows]
    layout, real = FlowDiagram(plant), slice(len(plant.sensors.data_tags))
    diagrams: Figures = {}
    for row, (label, estimate) in zip(rows, named, strict=True):
        states = dict(zip(plant.sensors.tags, RowTables(plant, [label], [estimate]).by_sensor["state"][0], strict=True))
        read = set(plant.sensors.index[real][estimate.used[real]])
        title = f"Flow diagram: {label}"
        if len(result.labels) > most:
            title += " (the last row with a result)"
        if estimate.passed is False:
            title += ", where readings and model disagree"
        diagrams[f"{title} (row {row + 1})" if title in diagrams else title] = layout.figure(
            estimate.values, read, states
        )
    lines = {
        "Expansion line": expansion.chart(plant, named[:3]),
        "Expansion line, continued": expansion.chart(plant, named[3:]),
    }
    return dict(list(diagrams.items())[:1]) | between | lines | diagrams


_BY_COMMAND: dict[str, Callable[[Any], Figures]] = {
    "check": _check,
    "simulate": _simulate,
    "reconcile": _reconcile,
    "track": _reconcile,
    "identify": _identify,
    "fit_transient": _coefficients,
    "optimize": _optimize,
}
