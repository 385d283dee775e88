"""Which figures each command gets."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from reconciliation.estimate import Estimate
from steamfit.reports import deviations, expansion, intervals, sweeps, trends
from steamfit.reports.style import styled
from steamfit.results import SHOWN_ROWS, Result, RowsResult

Figures = dict[str, Figure | None]  # None where there is nothing to draw
Rows = list[tuple[str, Estimate]]


@styled()
def figures_of(result: Result) -> dict[str, Figure]:
    """A result adds figures of its own by a method `extra_figures`."""
    found = _BY_COMMAND[result.command](result) if result.command in _BY_COMMAND else {}
    if hasattr(result, "extra_figures"):
        found |= result.extra_figures()
    return {title: figure for title, figure in found.items() if figure is not None}


def _check(result: Any) -> Figures:
    return {"How well each sensor is checked": deviations.redundancy(result.sensors)}


def _simulate(result: Any) -> Figures:
    swept = {f"Results against {' and '.join(result.swept)}": sweeps.of_simulation(result)} if result.swept else {}
    return swept | _expansion_lines(result, _shown_rows(result, 1))


def _reconcile(result: RowsResult) -> Figures:
    rows = _shown_rows(result, SHOWN_ROWS)
    return _readings(result) | _expansion_lines(result, rows)


def _identify(result: Any) -> Figures:
    rows = _shown_rows(result, SHOWN_ROWS)
    return _coefficients(result) | _deviations(result) | _expansion_lines(result, rows)


def _optimize(result: Any) -> Figures:
    if len(result.labels) > 1:
        return dict(sweeps.of_optimization(result))
    savings = intervals.savings(result.savings(), result.goal) if result.ok else None
    return {"Saving by lever": savings} | _expansion_lines(result, _shown_rows(result, 1))


def _coefficients(result: Any) -> Figures:
    return {"Coefficients with their intervals": intervals.coefficients(result.parameters)}


def _deviations(result: RowsResult) -> Figures:
    draw = deviations.by_condition if len(result.labels) <= SHOWN_ROWS else deviations.over_rows
    return {"Deviations by sensor and condition": draw(result)}


def _readings(result: RowsResult) -> Figures:
    if len(result.labels) <= SHOWN_ROWS:
        return _deviations(result)
    return {
        "Trends of the results": trends.of_results(result),
        "Trends of the readings": trends.of_sensors(result),
    } | _deviations(result)


def _shown_rows(result: RowsResult, most: int) -> Rows:
    """The rows that have a result, or of many rows the last such."""
    solved = [(label, e) for label, e in zip(result.labels, result.estimates, strict=True) if e.status == "ok"]
    return solved if len(result.labels) <= most else solved[-1:]


def _expansion_lines(result: Result, rows: Rows) -> Figures:
    titles = "Expansion line", "Expansion line, continued"
    return {title: expansion.chart(result.plant, rows[3 * k : 3 * k + 3]) for k, title in enumerate(titles)}


_BY_COMMAND: dict[str, Callable[[Any], Figures]] = {
    "check": _check,
    "simulate": _simulate,
    "reconcile": _reconcile,
    "track": _reconcile,
    "identify": _identify,
    "fit_transient": _coefficients,
    "optimize": _optimize,
}
