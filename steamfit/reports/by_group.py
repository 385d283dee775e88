"""The figures of grouped results. Only a report imports this."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steamfit.flowsheets.plant import HEAT_RATE
from steamfit.reports.style import AMBER, BLUE, GREY, as_label, key, legend, panels, styled, with_unit
from steamfit.tables.kinds import BIAS, COEFFICIENT, RESULT

_MOST_PANELS = 12


@styled()
def trend_figures(trends: pd.DataFrame, groups: list[str], named: Sequence[str], heat_rate: str) -> dict[str, Figure]:
    """Quantities that are `named` in the verdict come first, and in their own colour."""
    known = trends.dropna(subset="value")
    parts = {
        "Coefficients by group": known[known["kind"] == COEFFICIENT],
        heat_rate: known[(known["kind"] == RESULT) & (known["name"] == HEAT_RATE)],
        "Sensor biases by group": known[known["kind"] == BIAS],
    }
    found = {title: _courses(lines, groups, list(named)) for title, lines in parts.items() if len(lines)}
    if len(tested := trends.dropna(subset="alarm_percent")):
        found["Share of alarms by sensor and group"] = _alarms(tested, groups)
    return found


def _courses(lines: pd.DataFrame, groups: list[str], named: list[str]) -> Figure:
    is_bias = lines["kind"].iloc[0] == BIAS
    level = 0 if is_bias else lines.groupby("name")["value"].transform("median")
    oddness = ((lines["value"] - level) / lines["sigma"]).pow(2).groupby(lines["name"]).mean()
    ranked = [name for name in (*named, *oddness.sort_values(ascending=False).index) if name in oddness]
    names = list(dict.fromkeys(ranked))[:_MOST_PANELS]
    figure, grid = panels(len(names), height=2.0, sharex=True)
    for axes, name in zip(grid, names, strict=True):
        own = lines[lines["name"] == name].set_index("group").reindex(groups)
        colour, half = AMBER if name in named else BLUE, own["high"] - own["value"]
        size = 3.5 if len(groups) <= 60 else 1.5
        axes.errorbar(range(len(groups)), own["value"], half, fmt="o-", color=colour, ms=size, lw=1, elinewidth=0.8)
        # One interval that is all but endless would flatten the rest, so it runs off the panel.
        if half.max() > (reach := 5 * half.median()):
            axes.set_ylim(own["value"].min() - reach, own["value"].max() + reach)
        if is_bias:
            axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_title(with_unit(name, own["unit"].dropna().iloc[0]))
        _name_groups(axes, groups, 4 if len(names) > 1 else 10)
    keys = [key("Estimate, with its 95% interval", BLUE, "o", "-")]
    if any(name in named for name in names):
        keys.append(key("Named in the verdict", AMBER, "o", "-"))
    if len(names) < len(oddness):
        keys.append(key(f"The {len(names)} of {len(oddness)} that stand out most", "none"))
    legend(figure, keys)
    return figure


def _alarms(lines: pd.DataFrame, groups: list[str]) -> Figure:
    shares = lines.pivot(index="name", columns="group", values="alarm_percent")
    shares = shares.reindex(index=lines["name"].unique(), columns=groups)
    figure, (axes,) = panels(1, height=0.6 + 0.17 * max(len(shares), 6))
    axes.grid(False)
    axes.set_facecolor("#d5d9de")
    image = axes.imshow(shares.to_numpy(float), "OrRd", vmin=0, vmax=100, aspect="auto", interpolation="none")
    axes.set_yticks(range(len(shares)), [as_label(tag, 30) for tag in shares.index])
    _name_groups(axes, groups, 10)
    figure.colorbar(image, ax=axes, label="% of the readings tested (grey: none)", aspect=30, pad=0.01)
    return figure


def _name_groups(axes: Axes, groups: list[str], most: int) -> None:
    shown = range(0, len(groups), -(-len(groups) // most))
    axes.set_xticks(shown, [as_label(groups[k], 14) for k in shown])
    axes.set_xlim(-0.5, len(groups) - 0.5)


@styled()
def saving_figures(savings: pd.Series, levers: dict[str, np.ndarray], along: pd.Series) -> dict[str, Figure]:
    """`levers` has a line of present values and one of best values for each header."""
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 3.5, "rasterized": len(along) > 500}
    saving, (axes,) = panels(1, height=2.6)
    axes.plot(along.to_numpy(), savings.to_numpy(), color=BLUE, **dots)
    axes.set(xlabel=as_label(along.name), ylabel="saving [%]")
    shown = list(levers.items())[:_MOST_PANELS]
    settings, grid = panels(len(shown), sharex=True)
    for axes, (header, (present, best)) in zip(grid, shown, strict=True):
        axes.plot(along.to_numpy(), present, color=GREY, fillstyle="none", **dots)
        axes.plot(along.to_numpy(), best, color=BLUE, **dots)
        axes.set_title(as_label(header, 48))
    settings.supxlabel(as_label(along.name))
    legend(settings, [key("Present", GREY, "o", fillstyle="none"), key("Best", BLUE, "o")])
    return {"Saving in each row": saving, "Levers in each row": settings}
