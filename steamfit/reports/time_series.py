"""Estimates over many rows, with their 95% bands."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from steamfit.flowsheets.sensors import Z_95
from steamfit.reports import style
from steamfit.reports.style import key, with_unit
from steamfit.reports.subjects import RowsResult
from steamfit.reports.timeline import binned, positions
from steamfit.tables.rows import RowTables
from steamfit.tables.sensor_roles import measuring

MOST_PANELS, MOST_POINTS = 12, 300
_PIECE = 1000  # rows in memory at a time


def of_sensors(result: RowsResult) -> Figure | None:
    """Readings beside their estimates. Of many sensors, those that agree least."""
    sensors, read = result.plant.sensors, _read(result)
    if not len(read):
        return None
    misfit = pd.DataFrame(result._digest["weighted_residual"][:, read], columns=read).abs().mean().fillna(0)
    chosen, (x, name) = np.sort(misfit.nlargest(MOST_PANELS).index), positions(result)
    figure, grid = _panels(len(chosen))
    set_aside = result._digest.has_state("removed")
    for axes, k, (readings, values, sigmas) in zip(grid, chosen, _courses(result, chosen), strict=True):
        removed = set_aside[:, k]
        kept = _extremes(np.where(removed, np.nan, readings))
        axes.plot(x[kept], readings[kept], ".", color=style.GREY, markersize=2.5, alpha=0.7, rasterized=True)
        draw_band(axes, x, values, sigmas, readings[kept])
        # A wild reading is drawn at the edge, so that it does not flatten the rest.
        aside = _extremes(np.where(removed, readings, np.nan), 40)
        axes.plot(
            x[aside], readings[aside].clip(*axes.get_ylim()), "x", color=style.RED, clip_on=False, in_layout=False
        )
        axes.set_title(with_unit(sensors.tags[k], sensors.each[k].unit.name))
    which = f" (the {len(chosen)} of {len(read)} sensors that agree least)" if len(read) > len(chosen) else ""
    keys = [
        key("reading" if len(x) <= 2 * MOST_POINTS else "extreme readings", style.GREY, "."),
        key("set aside (drawn within the frame)", style.RED, "x"),
    ]
    return _finished(figure, x, name + which, keys)


def of_results(result: RowsResult) -> Figure | None:
    """The plant file's variables and the indicators that no sensor reads."""
    plant, digest = result.plant, result._digest
    names, values, read = digest.headline, digest["values"], set(plant.sensors.index[_read(result)])
    unread = [k for k, name in enumerate(names) if plant.quantities[name].index not in read]
    if not (known := [k for k in unread if np.isfinite(values[:, k]).any()]):
        return None
    ranked = sorted(known, key=lambda k: (names[k] not in plant.file.track.drift, names[k] not in plant.indicators))
    chosen = sorted(ranked[:MOST_PANELS])
    (figure, grid), (x, name) = _panels(len(chosen)), positions(result)
    for axes, k in zip(grid, chosen, strict=True):
        draw_band(axes, x, values[:, k], digest["sigmas"][:, k])
        axes.set_title(with_unit(names[k], plant.quantities[names[k]].unit.name))
    which = f" ({len(chosen)} of {len(known)} quantities)" if len(known) > len(chosen) else ""
    return _finished(figure, x, name + which, [])


def of_tests(result: RowsResult) -> Figure | None:
    """Which rows to distrust: those whose sum of squares J exceeds its limit, and those with no result."""
    ratios = np.array([(e.objective or 0) / e.limit if e.limit else np.nan for e in result.estimates])
    lost = ~result._digest["solved"]
    if np.isnan(ratios).all() and not lost.any():
        return None
    (figure, [axes]), (x, name) = style.panels(1, height=1.5), positions(result)
    shown, gaps = _extremes(ratios), _extremes(np.where(lost, 1.0, np.nan) * np.arange(len(x)), 100)
    colours = np.where(ratios[shown] > 1, style.AMBER, style.BLUE)
    axes.scatter(x[shown], ratios[shown].clip(max=3), 9, colours, linewidths=0, rasterized=True)
    axes.vlines(x[gaps], 0, 3.1, style.RED, linewidth=0.8, alpha=0.5)
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    axes.set(ylim=(0, 3.1), ylabel="J / its limit", xlabel=name)
    axes.set_yticks(range(4), ["0", "1", "2", "≥ 3"])
    axes.margins(x=0.005)
    keys = [key("passes", style.BLUE, "o"), key("fails", style.AMBER, "o"), key("no result", style.RED, "|")]
    style.legend(figure, keys)
    return figure


def draw_band(
    axes: Axes, x: np.ndarray, values: np.ndarray, sigmas: np.ndarray, also: np.ndarray | None = None
) -> None:
    """A line in its 95% band, on a scale that shows `also` too. Pooled rows give their means, and their range."""
    runs = binned(np.column_stack([values, values - Z_95 * sigmas, values + Z_95 * sigmas]), MOST_POINTS)
    line, low, high = (runs[k].mean() for k in range(3))
    middles = x[(runs.size().cumsum() - (runs.size() + 1) // 2).to_numpy()]
    axes.fill_between(middles, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
    if len(middles) < len(x):
        axes.vlines(middles, runs[0].min(), runs[0].max(), style.BLUE, alpha=0.35, linewidth=0.5, rasterized=True)
    axes.plot(middles, line, color=style.BLUE, linewidth=1.1)
    if (alone := (line.notna() & line.shift().isna() & line.shift(-1).isna()).to_numpy()).any():
        axes.plot(middles[alone], line[alone], ".", color=style.BLUE)
        axes.vlines(middles[alone], low[alone], high[alone], color=style.BLUE, alpha=0.3)
    axes.set_xlim(x[0], x[-1])
    # The band of a filter's first samples can be far wider than all that follows.
    usual = 3 * Z_95 * pd.Series(sigmas).median()
    shown = np.concatenate([values, low.clip(line.min() - usual), high.clip(upper=line.max() + usual)])
    shown = pd.Series(shown if also is None else np.concatenate([shown, also])).dropna()
    if len(shown):
        margin = max(0.06 * (shown.max() - shown.min()), 1e-5 * shown.abs().max()) or 1.0
        axes.set_ylim(shown.min() - margin, shown.max() + margin)


def _read(result: RowsResult) -> np.ndarray:
    """The numbers of the sensors that have a reading in some row."""
    sensors = result.plant.sensors
    read = measuring(sensors) & ~result._digest.has_state("missing").all(axis=0)
    return np.flatnonzero(read[: len(sensors.data_tags)])


def _courses(result: RowsResult, chosen: np.ndarray) -> np.ndarray:
    """For each chosen sensor: its readings, estimates and sigmas. The rows of a long run stay on disk."""
    pieces = []
    for start in range(0, len(result.labels), _PIECE):
        rows = slice(start, start + _PIECE)
        parts = RowTables(result.plant, result.labels[rows], result.estimates[rows]).by_sensor
        pieces.append([parts[name][:, chosen] for name in ("measured", "value", "sigma")])
    return np.concatenate(pieces, axis=1).transpose(2, 0, 1)


def _extremes(readings: np.ndarray, runs: int = MOST_POINTS) -> np.ndarray:
    """The rows of the lowest and the highest reading in each run."""
    rows = np.flatnonzero(np.isfinite(readings))
    if len(rows) <= 2 * runs:
        return rows
    groups = binned(readings[rows], runs)[0]
    return rows[np.union1d(groups.idxmin(), groups.idxmax())]


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    return style.panels(count, 1 if count < 4 else 2 if count < 9 else 3, 1.8, sharex=True)


def _finished(figure: Figure, x: np.ndarray, name: str, keys: list) -> Figure:
    pooled = len(x) > MOST_POINTS
    line = key(
        f"estimate, mean of about {len(x) / MOST_POINTS:.3g} rows" if pooled else "estimate", style.BLUE, line="-"
    )
    band = Patch(color=style.BLUE, alpha=0.2, linewidth=0, label="95% band of one row" if pooled else "95% band")
    extent = [key("their range", style.BLUE, "|", alpha=0.5, markersize=9)] if pooled else []
    style.legend(figure, [line, *extent, band, *keys])
    figure.supxlabel(name)
    return figure
