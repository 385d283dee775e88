"""Results against the one or two quantities that were swept."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Z_95
from steamfit.reports import style
from steamfit.reports.style import as_label, key, with_unit

MOST_PANELS, MOST_LINES = 9, 8
_FIRST = "heat_rate", "specific_fuel", "net_power", "gross_power", "auxiliary_power", "boiler_efficiency"


class _Lines:
    """The cases along the swept name that has more values, in a line for each value of the other."""

    def __init__(self, plant: Plant, swept: pd.DataFrame, failed: int, along: str | None = None) -> None:
        swept = swept.reset_index(drop=True).map(lambda value: float(f"{value:.8g}"))
        self.plant, self.along = plant, along or str(swept.nunique().idxmax())
        self.x, self.keys = swept[self.along].to_numpy(), []
        self.remarks = [f"{failed} of {len(swept)} cases have no result"] if failed else []
        ordered = swept.dropna().sort_values(self.along, kind="stable")
        self.lines: list[tuple[np.ndarray, Any]] = [(ordered.index.to_numpy(), style.BLUE)]
        for other in swept.columns.drop(self.along):
            every = np.unique(ordered[other])
            levels = every[np.unique(np.linspace(0, len(every) - 1, MOST_LINES).round().astype(int))]
            colours = colormaps["viridis"](np.linspace(0, 0.85, len(levels)))
            self.lines = [
                (ordered.index[ordered[other] == v].to_numpy(), c) for v, c in zip(levels, colours, strict=True)
            ]
            unit = plant.quantities[other].unit.name
            self.keys = [
                key(f"{as_label(other, 24)} = {level:.5g} {as_label(unit)}", colour, line="-")
                for level, (_, colour) in zip(levels, self.lines, strict=True)
            ]
            if len(levels) < len(every):
                self.remarks.append(f"{len(levels)} of {len(every)} values of {as_label(other, 24)}")

    def draw(self, axes: Axes, values: np.ndarray, sigmas: np.ndarray | None = None, dashed: bool = False) -> None:
        for rows, colour in self.lines:
            x, y = self.x[rows], values[rows]
            colour = style.GREY if dashed and len(self.lines) == 1 else colour
            marker = "o" if len(rows) <= 30 else ""
            axes.plot(x, y, color=colour, linestyle="--" if dashed else "-", marker=marker, markersize=3.5 - dashed)
            if sigmas is not None and np.isfinite(sigmas[rows]).any():
                few = np.unique(np.linspace(0, len(rows) - 1, 100).astype(int))
                x, y, spread = x[few], y[few], Z_95 * sigmas[rows][few]
                axes.fill_between(x, y - spread, y + spread, color=colour, alpha=0.15, linewidth=0)

    def title(self, name: str) -> str:
        return with_unit(name, self.plant.quantities[name].unit.name)

    def finished(self, figure: Figure, keys: list) -> Figure:
        for axes in figure.axes:
            low, high = axes.dataLim.intervaly
            if 0 <= high - low < (least := 1e-4 * max(abs(high), 1e-2)):  # a solver's last digits are no trend
                axes.set_ylim(low - 10 * least, high + 10 * least)
        figure.supxlabel(self.title(self.along) + (f" ({'; '.join(self.remarks)})" if self.remarks else ""))
        if self.keys or keys:
            style.legend(figure, self.keys + keys, 4)
        return figure


def of_simulation(result: Any) -> Figure | None:
    plant, values, sigmas = result.plant, result.values, result.sigmas
    headline = list(result._tables.headline(0).index) or plant.reported
    ranked = dict.fromkeys([*(name for name in _FIRST if name in headline), *plant.file.variables, *headline])
    known = [name for name in ranked if name not in result.swept and values[name].notna().any()]
    moving = [name for name in known if values[name].max() - values[name].min() > 1e-7 * values[name].abs().max()]
    if not (names := (moving or known)[:MOST_PANELS]):
        return None
    lines = _Lines(plant, result.settings[result.swept], _failures(result))
    figure, grid = style.panels(len(names), 2 if len(names) == 4 else 3, sharex=True)
    for axes, name in zip(grid, names, strict=True):
        lines.draw(axes, values[name].to_numpy(), sigmas[name].to_numpy())
        axes.set_title(lines.title(name))
    return lines.finished(figure, [_band_key()] if sigmas[names].notna().any(axis=None) else [])


def of_optimization(result: Any) -> dict[str, Figure]:
    plant, cases = result.plant, result.cases
    if _failures(result) == len(cases):
        return {}
    load = next((name for name in result.swept if name in ("gross_power", "net_power", plant.load)), None)
    lines = _Lines(plant, cases[result.swept], _failures(result), load)
    unknown = np.full(plant.model.size, np.nan)
    present = np.array([unknown if isinstance(o, str) or not o.present else o.present.values for o in result._outcomes])
    keys = [key("best settings", style.BLUE, line="-"), key("present settings", style.GREY, line="--")]

    def compare(grid: list[Axes], names: list[str]) -> None:
        for axes, name in zip(grid, names, strict=False):
            lines.draw(axes, plant.value(name, present), dashed=True)
            lines.draw(axes, plant.value(name, result._tables._values))
            axes.set_title(lines.title(name))

    goals = list(dict.fromkeys(name for name in ("heat_rate", result.goal) if name in plant.quantities))
    figure, grid = style.panels(len(goals) + 1, 3, 3.0, sharex=True)
    compare(grid, goals)
    lines.draw(grid[-1], cases["saving_percent"].to_numpy(), cases["saving_sigma_percent"].to_numpy())
    grid[-1].set_title(f"saving of {as_label(result.goal, 26)} [%]")
    against = "load" if load else lines.along
    what = "heat rate" if goals[0] == "heat_rate" and result.goal in _FIRST[:2] else result.goal
    found = {f"Best {what} against {against}": lines.finished(figure, [*keys, _band_key()] if plant.fit else keys)}
    if levers := [name for name in result._request.levers if name not in result.swept][:12]:
        figure, grid = style.panels(len(levers), 3, 1.9, sharex=True)
        compare(grid, levers)
        found[f"Best settings against {against}"] = lines.finished(figure, keys)
    return found


def _failures(result: Any) -> int:
    return sum(estimate.status != "ok" for estimate in result.estimates)


def _band_key() -> Any:
    return key("95% band, from the fit", style.BLUE, line="-", linewidth=8, alpha=0.15, solid_capstyle="butt")
