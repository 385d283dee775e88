"""The turbines' expansion line on an h-s chart: what the sensors say against what the model calculates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.topology import NO_FLOW
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports import style
from steamfit.reports.style import as_label, key

_ISOBARS = 0.02, 0.05, 0.2, 1, 3, 10, 30, 100, 200  # bar
_MOST_NAMED = 16
_TOP = water.HIGHEST_SATURATION_PRESSURE


@dataclass(frozen=True)
class Expansion:
    """The ends of one compartment, each a pressure and an enthalpy in SI units, or NaN where unknown."""

    inlet: tuple[float, float]
    outlet: tuple[float, float]

    @property
    def known(self) -> bool:
        return bool(np.isfinite([self.inlet, self.outlet]).all())

    @cached_property
    def efficiency(self) -> float:
        if not self.known or self.outlet[0] >= self.inlet[0]:
            return np.nan
        ideal = water.enthalpy(self.outlet[0], s=water.entropy(*self.inlet))
        return float((self.inlet[1] - self.outlet[1]) / (self.inlet[1] - ideal))

    @property
    def impossible(self) -> bool:
        """The steam would lose entropy, or gain enthalpy or pressure."""
        return self.known and not 0 <= self.efficiency <= 1 + 1e-6

    def on_chart(self) -> tuple[list[float], list[float]]:
        ends = [end for end in (self.inlet, self.outlet) if np.isfinite(end).all()]
        return [water.entropy(p, h) / 1e3 for p, h in ends], [h / 1e3 for _, h in ends]


def calculated(plant: Plant, estimate: Estimate) -> dict[str, Expansion]:
    def state(port: str) -> tuple[float, float]:
        p, h = estimate.values[plant.indices([f"{port}.p", f"{port}.h"])]
        return p, h

    running = [name for name in _turbines(plant) if not plant.value(f"{name}.inlet.m", estimate.values) < NO_FLOW]
    return {name: Expansion(state(f"{name}.inlet"), state(f"{name}.outlet")) for name in running}


def measured(plant: Plant, estimate: Estimate) -> dict[str, Expansion]:
    """From the readings alone, those set aside included. A temperature does not fix the state of wet steam."""
    seen = estimate.observations
    real = seen.present & seen.in_range & (np.arange(len(plant.sensors)) < len(plant.sensors.data_tags))

    def reading(name: str) -> tuple[float, float]:
        """With its sigma. Several sensors in one place give their weighted mean."""
        here = real & (plant.sensors.index == plant.quantities[name].index)
        here = here & estimate.used if (here & estimate.used).any() else here
        if not here.any():
            return np.nan, np.nan
        weights = seen.sigmas[here] ** -2
        return np.average(seen.values[here], weights=weights), weights.sum() ** -0.5

    def state(port: str, model: tuple[float, float]) -> tuple[float, float]:
        (p, p_sigma), (T, T_sigma) = reading(f"{port}.p"), reading(f"{port}.T")
        if not (water.PRESSURE_RANGE[0] < p < water.PRESSURE_RANGE[1] and np.isfinite(T)):
            return np.nan, np.nan
        # Where the model's steam is wet, the readings must show beyond doubt that it is dry.
        doubt = 3 if _wet(*model) else 0
        dry = p >= _TOP or T - doubt * T_sigma > water.saturation_temperature(min(p + doubt * p_sigma, _TOP))
        return (p, water.enthalpy(p, T)) if dry else (np.nan, np.nan)

    return {
        name: Expansion(state(f"{name}.inlet", model.inlet), state(f"{name}.outlet", model.outlet))
        for name, model in calculated(plant, estimate).items()
    }


def _turbines(plant: Plant) -> list[str]:
    return [name for name, part in plant.parts.items() if part.kind == "turbine"]


def _wet(p: float, h: float) -> bool:
    return bool(np.isfinite(h) and p < _TOP and water.quality(p, h) < 1)


def chart(plant: Plant, rows: Sequence[tuple[str, Estimate]]) -> Figure | None:
    """For each row the chart, and below it each compartment's efficiency."""
    lines = [(label, calculated(plant, estimate), measured(plant, estimate)) for label, estimate in rows]
    points = [e.on_chart() for _, *both in lines for line in both for e in line.values() if e.known]
    if not points:
        return None
    s, h = np.ravel([s for s, _ in points]), np.ravel([h for _, h in points])
    limits = {"xlim": (s.min() - 0.22, s.max() + 0.22), "ylim": (h.min() - 100, h.max() + 130)}
    figure = style.ReportFigure(layout="constrained")
    if len(lines) == 1:
        figure.set_size_inches(style.WIDTH, 5.2)
        grid = figure.subplots(1, 2, width_ratios=[3, 2]).reshape(2, 1)
    else:
        figure.set_size_inches(style.WIDTH, 6.8)
        grid = figure.subplots(2, len(lines), height_ratios=[3, 1], sharey="row")
    for (label, model, read), (upper, lower) in zip(lines, grid.T, strict=True):
        upper.set(**limits, title=as_label(label), xlabel="entropy [kJ/(kg K)]")
        _background(upper)
        _expansion(upper, model, read)
        _efficiencies(lower, model, read)
    grid[0, 0].set_ylabel("enthalpy [kJ/kg]")
    grid[1, 0].set_ylabel("isentropic efficiency")
    keys = [key("calculated", style.BLUE, "o", "-")]
    if any(e.on_chart()[0] for _, _, read in lines for e in read.values()):
        keys += [
            key("measured, where p and T of dry steam are read", style.INK, "s", "--", markerfacecolor="white"),
            key("impossible: efficiency above 1 or below 0", style.RED, "s", "-", linewidth=2.5),
        ]
    style.legend(figure, [*keys, key("saturation", style.GREY, line="-", linewidth=0.9)])
    return figure


def _background(axes: Axes) -> None:
    axes.grid(False)
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    enthalpies = np.linspace(max(low, 200), min(high, water.ENTHALPY_RANGE[1] / 1e3), 60)
    for bar in _ISOBARS:
        entropies = water.entropy(np.full_like(enthalpies, bar * 1e5), enthalpies * 1e3) / 1e3
        axes.plot(entropies, enthalpies, color="#d3d9df", linewidth=0.7, zorder=0)
        top = min(high - 0.01 * (high - low), np.interp(right, entropies, enthalpies))
        at = np.interp(top, enthalpies, entropies)
        if at > left + 0.12 * (right - left) and top > low + 0.05 * (high - low):
            axes.text(at, top, f"{bar:g} bar", color=style.GREY, fontsize=6.5, ha="right", va="top")
    pressures = np.geomspace(1e3, 2e7, 60)
    dry = water.vapour_enthalpy(pressures)
    axes.plot(water.entropy(pressures, dry) / 1e3, dry / 1e3, color=style.GREY, linewidth=0.9, zorder=1)


def _expansion(axes: Axes, model: dict[str, Expansion], read: dict[str, Expansion]) -> None:
    for name, expansion in model.items():
        (s, h), (read_s, read_h) = expansion.on_chart(), read[name].on_chart()
        axes.plot(s, h, "o-", color=style.BLUE, markersize=3.5)
        if read[name].impossible:
            axes.plot(read_s, read_h, "s-", color=style.RED, linewidth=2.5, markersize=4, zorder=4)
        else:
            axes.plot(read_s, read_h, "s--", color=style.INK, linewidth=0.9, markersize=4, markerfacecolor="white")
        if expansion.known and len(model) <= _MOST_NAMED:
            colour = style.RED if read[name].impossible else style.INK
            place = min(np.mean(s), np.mean(read_s or s)), float(np.mean(h))
            offset: dict[str, Any] = {"xytext": (-7, -1), "textcoords": "offset points"}
            axes.annotate(as_label(name, 12), place, ha="right", va="center", fontsize=8, color=colour, **offset)


def _efficiencies(axes: Axes, model: dict[str, Expansion], read: dict[str, Expansion]) -> None:
    axes.axhline(1, color=style.RED, linewidth=0.7)
    axes.plot([expansion.efficiency for expansion in model.values()], "o", color=style.BLUE)
    for k, expansion in enumerate(read.values()):
        colour, face = (style.RED, style.RED) if expansion.impossible else (style.INK, "white")
        efficiency = expansion.efficiency
        place = float(np.clip(efficiency, -0.2, 1.5))
        axes.plot(k, place, "s", color=colour, markerfacecolor=face, zorder=1.9)
        if expansion.impossible and np.isfinite(efficiency):
            offset: dict[str, Any] = {"xytext": (0, 4), "textcoords": "offset points"}
            axes.annotate(f"{efficiency:.2f}", (k, place), ha="center", fontsize=8, color=style.RED, **offset)
    names, step = [as_label(name, 12) for name in model], -(-len(model) // _MOST_NAMED)
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90 if len("".join(names)) > 30 else 0)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.margins(y=0.2)
