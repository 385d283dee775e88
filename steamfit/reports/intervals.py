"""Identified coefficients and savings by lever, each with its 95% interval."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steamfit.flowsheets.sensors import Z_95
from steamfit.reports import style
from steamfit.reports.style import as_label, key

MOST_COEFFICIENTS = 100
_WIDEST = 100.0  # percent


def coefficients(parameters: pd.DataFrame) -> Figure | None:
    """Their units differ, so each is drawn as its change from the plant file, and its value is written beside it."""
    if parameters.empty:
        return None
    table = parameters.head(MOST_COEFFICIENTS)
    percent = 100 / table["start"].abs().replace(0, np.nan).fillna(table["value"].abs()).replace(0, np.nan)
    change = ((table["value"] - table["start"]) * percent).to_numpy()
    spread = (Z_95 * table["sigma"] * percent).to_numpy()
    reach = min(_WIDEST, 1.1 * np.nan_to_num(np.abs(change) + np.nan_to_num(spread)).max()) or 1.0
    colours = np.where(table["flags"] == "", style.BLUE, style.AMBER)
    texts = [_estimate(line.value, Z_95 * line.sigma, line.unit) for line in table.itertuples()]
    figure, grid = style.listed_panels(list(table.index), 25, 2)
    for axes, part in grid:
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.hlines(part, (change - spread)[part], (change + spread)[part], colours[part], linewidth=1.6)
        for marker, chosen in (("o", np.abs(change) <= reach), (">", change > reach), ("<", change < -reach)):
            lines = part[chosen[part]]
            axes.scatter(change[lines].clip(-reach, reach), lines, 20, colours[lines], marker=marker, zorder=3)
        axes.set_xlim(-1.04 * reach, 1.04 * reach)
        _write_beside(axes, part, [texts[k] for k in part])
    which = f" (the first {len(table)} of {len(parameters)})" if len(parameters) > len(table) else ""
    of_zero = "; where that is 0, % of the identified value" if (table["start"] == 0).any() else ""
    figure.supxlabel(f"change from the plant file's value, %{of_zero}{which}")
    doubtful = key("weakly determined, or at a bound", style.AMBER, "o", "-")
    style.legend(figure, [key("value ± 95% interval", style.BLUE, "o", "-"), doubtful])
    return figure


def savings(table: pd.DataFrame, goal: str) -> Figure | None:
    amounts, spread = table["saving_percent"].to_numpy(), Z_95 * table["sigma_percent"].to_numpy()
    if np.isnan(amounts).all():
        return None
    figure, [(axes, lines)] = style.listed_panels(list(table.index), len(table), 1)
    figure.set_figheight(1.1 + 0.3 * len(table))
    colours = [style.GREEN if amount >= 0 else style.AMBER for amount in amounts[:-2]] + [style.GREY, style.BLUE]
    axes.barh(lines, np.nan_to_num(amounts), 0.65, color=colours)
    axes.hlines(lines, amounts - spread, amounts + spread, style.INK, linewidth=1)
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    _write_beside(axes, lines, list(map(_saving, amounts.tolist(), spread.tolist())))
    intervals = ", with 95% intervals" if np.isfinite(spread).any() else ""
    axes.set_xlabel(f"saving of {as_label(goal)} when each lever is moved alone, %{intervals}")
    return figure


def _saving(amount: float, spread: float) -> str:
    if np.isnan(amount):
        return "unknown alone"
    interval = "" if np.isnan(spread) else f" ± {spread:.3f}"
    return f"{round(amount, 3) + 0:.3f}{interval} %"


def _estimate(value: float, spread: float, unit: str) -> str:
    if np.isnan(value):
        return "undetermined"
    if not 0 < spread < np.inf:
        return f"{value:.4g} {as_label(unit, 14)}"
    digits = int(np.clip(np.floor(np.log10(abs(value) or spread)) - np.floor(np.log10(spread)) + 2, 2, 8))
    return f"{float(f'{value:.{digits}g}'):.8g} ± {float(f'{spread:.2g}'):g} {as_label(unit, 14)}"


def _write_beside(axes: Axes, lines: np.ndarray, texts: list[str]) -> None:
    for line, text in zip(lines, texts, strict=True):
        axes.text(1.02, line, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
