"""How far each reading lies from the model, and how well each sensor is checked."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from steamfit.reports import style
from steamfit.reports.style import as_label, key
from steamfit.reports.subjects import RowsResult
from steamfit.reports.timeline import binned
from steamfit.tables.sensor_roles import measuring

MOST_SENSORS = 120
_WIDEST = 6.0  # sigmas
_AXIS = "reading less estimate, in sigmas of the sensor"


def by_condition(result: RowsResult) -> Figure | None:
    """A line for each sensor, with a mark for each of a few rows."""
    parts = result._tables.by_sensor
    chosen, which = _worst(result, parts["weighted_residual"], MOST_SENSORS)
    if not len(chosen):
        return None
    deviations, states = parts["weighted_residual"][:, chosen], parts["state"][:, chosen]
    figure, grid = style.listed_panels([result.plant.sensors.tags[k] for k in chosen], 22, 3)
    for axes, part in grid:
        axes.axvspan(-3, 3, color=style.BLUE, alpha=0.06, linewidth=0)
        axes.axvline(0, color=style.GREY, linewidth=0.6)
        for row, marker in enumerate(style.MARKERS[: len(deviations)]):
            colours = [style.STATE_COLOURS.get(state, style.BLUE) for state in states[row, part]]
            heights = part + 0.5 * ((row + 0.5) / len(deviations) - 0.5)
            places = deviations[row, part].clip(-_WIDEST, _WIDEST)
            axes.scatter(places, heights, 20, colours, marker=marker, edgecolors="white", linewidths=0.4, zorder=3)
        for k in part:
            for side, align in ((1, "left"), (-1, "right")):
                if (size := np.nanmax(side * deviations[:, k])) > _WIDEST:
                    text = f"{side * size:+.0f}" if size < 1000 else f"{side * size:+.0e}"
                    axes.text(side * (_WIDEST + 0.4), k, text, ha=align, va="center", fontsize=7)
        reach = _WIDEST + 2.2 if np.nanmax(np.abs(deviations)) > _WIDEST else _WIDEST + 0.4
        axes.set(xlim=(-reach, reach), xticks=[-6, -3, 0, 3, 6])
    figure.supxlabel(_AXIS + which)
    keys = [key(as_label(label, 28), style.BLUE, m) for label, m in zip(result.labels, style.MARKERS, strict=False)]
    keys += [
        key(style.STATE_WORDS[s], colour, line="-", linewidth=5, solid_capstyle="butt")
        for s, colour in style.STATE_COLOURS.items()
    ]
    style.legend(figure, keys, 5 if len(keys) < 6 else 4)
    return figure


def over_rows(result: RowsResult) -> Figure | None:
    """A map of sensors against many rows, on which a drifting sensor shows as a stripe."""
    deviations = result._digest["weighted_residual"]
    chosen, which = _worst(result, deviations, 50)
    if not len(chosen):
        return None
    means = binned(deviations[:, chosen].clip(-_WIDEST, _WIDEST), 400).mean()
    figure, [(axes, _)] = style.listed_panels([result.plant.sensors.tags[k] for k in chosen], 50, 1)
    count = len(result.labels)
    extent = (0.5, count + 0.5, len(chosen) - 0.5, -0.5)
    image = axes.imshow(
        means.T, "RdBu_r", vmin=-_WIDEST, vmax=_WIDEST, aspect="auto", extent=extent, interpolation="none"
    )
    axes.set_facecolor("#c9ced4")
    axes.set_ylim(extent[2:])
    axes.grid(False)
    marked = np.unique(np.linspace(0, count - 1, 4).astype(int))
    axes.set_xticks(marked + 1, [as_label(result.labels[row], 25) for row in marked])
    pooled = f", as means of about {count / len(means):.3g} rows" if count > len(means) else ""
    axes.set_xlabel(f"{_AXIS}{pooled}; grey is unknown{which}")
    figure.colorbar(image, ticks=[-6, -3, 0, 3, 6], pad=0.015, aspect=4 + len(chosen))
    return figure


def redundancy(sensors: pd.DataFrame, critical: list[str]) -> Figure | None:
    shares = sensors["redundancy"].dropna().sort_values(kind="stable")
    if shares.empty:
        return None
    figure, grid = style.listed_panels(list(shares.index[:MOST_SENSORS]), 22, 3)
    for axes, part in grid:
        axes.barh(part, shares.iloc[part], 0.65, color=style.BLUE)
        axes.set_xlim(0, 1)
        axes.grid(False, axis="y")
        for k in part[shares.index[part].isin(critical)]:
            axes.text(0.01, k, "critical", color=style.AMBER, va="center", fontsize=8)
    which = f" (the lowest {MOST_SENSORS} of {len(shares)})" if len(shares) > MOST_SENSORS else ""
    figure.supxlabel(f"redundancy: the share of a sensor's error that shows in its residual{which}")
    return figure


def _worst(result: RowsResult, deviations: np.ndarray, most: int) -> tuple[np.ndarray, str]:
    """The sensors to show, in the plant file's order, and words that say so if some are left out."""
    sizes = pd.DataFrame(deviations).abs().mean()[measuring(result.plant.sensors)].dropna()
    words = f" (the worst {most} of {len(sizes)} sensors)" if len(sizes) > most else ""
    return np.sort(sizes.nlargest(most).index.to_numpy()), words
