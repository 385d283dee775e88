"""A diagnosis for a morning meeting: the losses ranked, the waterfall, the time line, and the faults on the diagram."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Z_95
from steamfit.identification.diagnosis.findings import Finding
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports import style
from steamfit.reports.diagram import FlowDiagram
from steamfit.reports.style import as_label, key
from steamfit.reports.text import likelihood

COLOURS = {
    "operation": style.BLUE,
    "weather": "#0d98a8",
    "equipment": "#d9730d",
    "leak": style.RED,
    "sensor": "#8a4fa8",
    "unexplained": style.GREY,
}
# On the time line, the causes of one kind take these in turn.
_SHADES = {
    "equipment": (COLOURS["equipment"], "#7a5a3a", "#e8b530", "#9a9130", "#f2a988"),
    "leak": (COLOURS["leak"], "#701828", "#e87b9c"),
    "sensor": (COLOURS["sensor"], "#4b3a8c", "#c39bd8"),
}
_MOST = 12
_SLIGHT = 0.03  # of the largest part: smaller ones are drawn as one
_MARKED = 0.2  # the probability from which a cause is on the diagram and the time line


def _keys(kinds: Sequence[str]) -> list[Patch]:
    return [Patch(color=colour, label=kind) for kind, colour in COLOURS.items() if kind in set(kinds)]


def losses(findings: pd.DataFrame, currency: str) -> Figure | None:
    """A bar is as strong as its cause is likely."""
    table = findings[(findings["kind"] != "sensor") & findings["heat_rate"].notna()]
    if table.empty:
        return None
    table = table.iloc[np.argsort(-(table["probability"] * table["heat_rate"]).to_numpy(), kind="stable")[:_MOST]]
    figure, [axes] = style.panels(1, height=0.7 + 0.36 * len(table))
    for k, line in enumerate(table.itertuples()):
        spread = Z_95 * line.heat_rate_sigma
        axes.barh(k, line.heat_rate, 0.62, color=COLOURS[line.kind], alpha=0.2 + 0.8 * line.probability)
        axes.hlines(k, line.heat_rate - spread, line.heat_rate + spread, style.INK, linewidth=1)
        words = [likelihood(line.probability), f"{line.heat_rate:.0f} kJ/kWh"]
        if np.isfinite(line.power):
            words.append(f"{line.power:.2f} MW")
        if "money" in table:
            words.append(f"{line.money:,.0f} {as_label(currency, 12)}/h" if currency else f"{line.money:,.0f} per h")
        if "since" in table:
            words.append(f"since {line.since}")
        axes.text(1.02, k, ",  ".join(words), transform=axes.get_yaxis_transform(), va="center")
    axes.set_yticks(range(len(table)), [as_label(label, 44) for label in table.index])
    axes.set(
        ylim=(len(table) - 0.4, -0.6), xlabel="rise of the heat rate if the cause is there, kJ/kWh, with 95% intervals"
    )
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
    style.legend(figure, _keys(table["kind"]))
    return figure


def waterfall(breakdown: pd.DataFrame) -> Figure | None:
    if breakdown.empty:
        return None
    (expected, *_, actual), parts = breakdown["heat_rate"], breakdown.iloc[1:-1]
    slight = parts["heat_rate"].abs() < max(_SLIGHT * parts["heat_rate"].abs().max(), 0.5)
    moves = {line.name: _move(line) for line in parts.dropna(subset="actual").itertuples()}
    parts = parts.assign(name=parts["name"].mask(slight, parts["category"] + ": smaller parts"))
    sums = parts.groupby(["category", "name"], sort=False)["heat_rate"].sum()
    sums = sums[(sums.abs() >= 0.5) | (sums.index.get_level_values("category") == "unexplained")]
    levels = expected + np.append(0, sums.cumsum())
    figure, [axes] = style.panels(1, height=0.6 + 0.33 * (len(sums) + 2))
    names = ["expected at this load"]
    for k, ((category, name), part) in enumerate(sums.items(), start=1):
        axes.barh(k, part, 0.62, left=levels[k - 1], color=COLOURS[category])
        axes.vlines(levels[k - 1], k - 1, k, style.GREY, linewidth=0.6)
        axes.annotate(
            f"{round(part) + 0:+d}", (max(levels[k - 1 : k + 1]), k), (5, 0), textcoords="offset points", va="center"
        )
        names.append("unexplained" if category == "unexplained" else as_label(name, 44) + moves.get(name, ""))
    axes.vlines(levels[-1], len(sums), len(sums) + 1, style.GREY, linewidth=0.6)
    for k, level in ((0, expected), (len(sums) + 1, actual)):
        axes.plot(level, k, "D", color=style.INK, markersize=7)
        axes.annotate(f"{level:,.0f}", (level, k), (8, 0), textcoords="offset points", va="center", weight="bold")
    room = 0.1 * max(np.ptp(levels), 10)
    axes.set_yticks(range(len(sums) + 2), [*names, "actual"])
    axes.set(ylim=(len(sums) + 1.6, -0.6), xlim=(levels.min() - room, levels.max() + room))
    axes.set_xlabel("heat rate, kJ/kWh; each cause is weighed by its probability")
    axes.grid(False, axis="y")
    axes.tick_params(axis="y", length=0)
    style.legend(figure, _keys(sums.index.get_level_values("category")))
    return figure


def _move(line: Any) -> str:
    """How an input differs from the baseline's."""
    unit = as_label(line.unit.replace("degC", "°C"), 14)
    return f"\n{line.actual:.4g} {unit}".rstrip(" ") + f", usually {line.expected:.4g}"


def timeline(periods: pd.DataFrame, findings: pd.DataFrame) -> Figure | None:
    """The cost of each cause in each period, weighed by its probability, and below it that probability."""
    if findings.empty:
        return None
    likely = findings["probability"].unstack().reindex(periods.index).fillna(0)
    causes = likely.sum()[likely.max() >= _MARKED].sort_values(ascending=False).index[:8]
    if not len(causes):
        return None
    kinds, shades = findings["kind"].groupby("cause").first(), {kind: cycle(own) for kind, own in _SHADES.items()}
    colours = {cause: next(shades[kinds[cause]]) for cause in causes}
    heights = [0.3 + 0.26 * len(causes)]
    if is_priced := periods["heat_rate_change"].notna().any():
        heights.insert(0, 2.6)
    figure = style.ReportFigure((style.WIDTH, 0.7 + sum(heights)), layout="constrained")
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    if is_priced:
        _draw_costs(grid[0], periods, findings, colours)
        style.legend(figure, [key("the whole change, with its 95% interval", style.INK, "o", "-")])
    lower = grid[-1]
    for k, (cause, colour) in enumerate(colours.items()):
        for place, probability in enumerate(likely[cause]):
            lower.bar(place, 0.8, 0.8, bottom=k - 0.4, color=colour, alpha=float(np.clip(probability, 0, 1)))
    lower.set_yticks(range(len(causes)), [as_label(cause, 40) for cause in causes])
    lower.set(ylim=(len(causes) - 0.4, -0.6), title="the stronger the colour, the likelier the cause")
    step = -(-len(periods) // 9)
    lower.set_xticks(range(0, len(periods), step), periods.index[::step])
    lower.grid(False)
    return figure


def _draw_costs(axes: Axes, periods: pd.DataFrame, findings: pd.DataFrame, colours: dict[str, str]) -> None:
    costs = (findings["probability"] * findings["heat_rate"]).unstack().reindex(periods.index).fillna(0)
    x, stacked = np.arange(len(periods)), np.zeros(len(periods))
    for cause, colour in colours.items():
        axes.bar(x, cost := costs[cause].clip(lower=0), 0.8, bottom=stacked, color=colour)
        stacked += cost.to_numpy()
    spread = Z_95 * periods["sigma"]
    axes.errorbar(x, periods["heat_rate_change"], spread, fmt="o", color=style.INK, linewidth=0.8, markersize=3)
    axes.set_ylabel("rise of the heat rate, kJ/kWh")
    axes.grid(False, axis="x")


def on_diagram(plant: Plant, estimate: Estimate, findings: Sequence[Finding]) -> Figure | None:
    if not plant.file.equipment:
        return None
    marks, states = defaultdict[str, list[str]](list), {}
    for finding in (finding for finding in findings if finding.probability >= _MARKED):
        if finding.kind == "sensor":
            states[finding.names[0]] = "suspect"
            continue
        # On a line of its own, or "efficiency 98%" would read as a value.
        words = finding.fault, likelihood(finding.probability)
        for name in finding.names[:1] if finding.kind == "leak" else finding.names:
            marks[name] += words
    real = slice(len(plant.sensors.data_tags))
    read = set(plant.sensors.index[real][estimate.used[real]])
    return FlowDiagram(plant).figure(estimate.values, read, states, marks)
