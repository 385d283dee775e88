"""Identified coefficients and savings by lever, each with its 95% interval."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steamfit.flowsheets.sensors import Z_95
from steamfit.reports import style
from steamfit.reports.style import as_label, key

MOST_COEFFICIENTS = 100
_WIDEST = 100.0  # percent
_LOPSIDED = 0.02  # of its half-width: an interval that is further off centre is given by its ends


def coefficients(parameters: pd.DataFrame) -> Figure | None:
    """Their units differ, so each is drawn as its change from the plant file, and its value is written beside it."""
    if parameters.empty:
        return None
    table = parameters.head(MOST_COEFFICIENTS)
    percent = 100 / table["start"].abs().replace(0, np.nan).fillna(table["value"].abs()).replace(0, np.nan)
    ends = _ends(table)
    change, low, high = (((part - table["start"]) * percent).to_numpy() for part in (table["value"], *ends))
    sizes = np.abs([change, low, high])
    reach = min(_WIDEST, 1.1 * sizes[np.isfinite(sizes)].max(initial=0)) or 1.0
    colours = np.where(table["flags"] == "", style.BLUE, style.AMBER)
    texts = list(map(_estimate, table["value"], *ends, table["unit"]))
    figure, grid = style.listed_panels(list(table.index), 25, 2)
    for axes, part in grid:
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.hlines(part, low[part].clip(-reach, reach), high[part].clip(-reach, reach), colours[part], linewidth=1.6)
        inside = part[np.abs(change[part]) <= reach]
        axes.scatter(change[inside], inside, 20, colours[inside], zorder=3)
        beyond = ("<", -reach, np.fmin(low, change) < -reach), (">", reach, np.fmax(high, change) > reach)
        for marker, edge, chosen in beyond:
            lines = part[chosen[part]]
            axes.scatter(np.full(len(lines), edge), lines, 24, colours[lines], marker=marker, zorder=3)
        axes.set_xlim(-1.04 * reach, 1.04 * reach)
        _write_beside(axes, part, [texts[k] for k in part])
    which = f" (the first {len(table)} of {len(parameters)})" if len(parameters) > len(table) else ""
    of_zero = "; where that is 0, % of the identified value" if (table["start"] == 0).any() else ""
    figure.supxlabel(f"change from the plant file's value, %{of_zero}{which}")
    keys = [key("value and 95% interval", style.BLUE, "o", "-")]
    if (sizes > reach).any():
        keys.append(key("goes on beyond the scale", style.GREY, ">"))
    drawn = table["flags"][table["value"].notna()]
    if flags := dict.fromkeys(flag for own in drawn if own for flag in own.split(", ")):
        keys.append(key(textwrap.fill(f"flagged: {'; '.join(flags)}", 100), style.AMBER, "o", "-"))
    style.legend(figure, keys)
    return figure


def _ends(table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Of the 95% intervals. An open end is infinite."""
    if "low" in table:
        return table["low"], table["high"]
    return table["value"] - Z_95 * table["sigma"], table["value"] + Z_95 * table["sigma"]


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


def _estimate(value: float, low: float, high: float, unit: str) -> str:
    if np.isnan(value):
        return "undetermined"
    unit, spread = as_label(unit, 14), (high - low) / 2
    if not spread > 0:
        return f"{value:.4g} {unit}"
    if np.isinf(spread):
        span = f"above {low:.4g}" if np.isfinite(low) else f"below {high:.4g}" if np.isfinite(high) else "any value"
        return f"{value:.4g} {unit}".strip() + f" ({span})"
    digits = int(np.clip(np.floor(np.log10(abs(value) or spread)) - np.floor(np.log10(spread)) + 2, 2, 8))
    middle, lowest, highest = (f"{float(f'{number:.{digits}g}'):.8g}" for number in (value, low, high))
    if abs(high - value - spread) < _LOPSIDED * spread:
        return f"{middle} ± {float(f'{spread:.2g}'):g} {unit}"
    return f"{middle} {unit}".strip() + f" ({lowest} to {highest})"


def _write_beside(axes: Axes, lines: np.ndarray, texts: list[str]) -> None:
    for line, text in zip(lines, texts, strict=True):
        axes.text(1.02, line, text, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
