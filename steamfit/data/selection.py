"""Choosing the rows worth solving: running, alive, steady, and spread over the load range."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pandas as pd

from steamfit.data.frozen import Frozen, blank_frozen
from steamfit.data.readings import Readings, counted, listed
from steamfit.data.steady import average, elapsed_seconds, full_load, steady_periods, usual_step
from steamfit.solvers.errors import InputError, nearest

SHUTDOWN_SHARE = 0.1
GROUPINGS = ("day", "week", "month", "load")


@dataclass(frozen=True, eq=False)
class Selection:
    """`scatter` is the standard deviation within each averaged period, and NaN where nothing was averaged.

    `rows` gives, for each chosen condition, the positions of its rows in the readings that were given.
    """

    readings: Readings
    scatter: pd.DataFrame
    rows: list[np.ndarray]
    frozen: list[Frozen]
    notes: list[str]


def select(
    readings: Readings,
    *,
    load: str | None = None,
    sigmas: Mapping[str, float] = MappingProxyType({}),
    count: int | None = None,
    steady: bool = False,
    minutes: float = 30.0,
    tolerance: float = 0.005,
    min_load: float | None = None,
    keep_frozen: bool = False,
    seconds: bool = False,
) -> Selection:
    """Drop shutdowns, blank frozen sensors, average `steady` periods, and pick `count` conditions, in that order.

    `sigmas` and `min_load` are in the readings' units. `seconds` says that numeric labels are times.
    """
    if (count is not None and count < 1) or not 0 < minutes < 1e6 or not tolerance > 0:
        raise InputError("the number of conditions, a steady period's minutes and its tolerance must be above zero.")
    notes: list[str] = []
    kept = _running(readings, load, min_load, notes)
    chosen, frozen = readings.take(kept), list[Frozen]()
    if not keep_frozen:
        chosen, frozen = blank_frozen(chosen)
        notes += _frozen_notes(chosen, frozen)
    periods = steady_periods(chosen, load, sigmas, minutes, tolerance, seconds) if steady else None
    if periods is None:
        rows = list(kept[:, None])
        scatter = pd.DataFrame(np.nan, chosen.values.index, chosen.values.columns)
        unrest = _load_change(chosen, load, seconds)
        if steady:
            notes.append("The rows have no times, or lie hours apart, so each is assumed to be a steady condition.")
    else:
        if not periods:
            raise InputError(
                f"{readings.source} has no steady period of {minutes:g} minutes without a gap. "
                "Shorten the period, or use the rows as they are."
            )
        rows = [kept[period] for period in periods]
        covered = f"{sum(map(len, periods)):,} of {counted(len(kept), 'row')}"
        notes.append(f"Averaged {counted(len(periods), 'steady period')}, which hold {covered}.")
        chosen, scatter = average(chosen, periods)
        unrest = scatter[load].to_numpy() if load else None
    if count is not None and count < len(chosen):
        picked = pick_conditions(chosen, count, load, unrest)
        chosen, scatter, rows = chosen.take(picked), scatter.iloc[picked], [rows[at] for at in picked]
        spread = f"{load} from {chosen.values[load].min():.4g} to {chosen.values[load].max():.4g}" if load else ""
        notes.append(f"Picked {counted(len(picked), 'condition')}, spread over {spread or 'the rows'}.")
    return Selection(chosen, scatter, rows, frozen, notes)


def shutdowns(readings: Readings, load: str, min_load: float | None = None) -> np.ndarray:
    """Which rows have a load below `min_load`, by default a tenth of full load."""
    values = _load(readings, load)
    return (values < (SHUTDOWN_SHARE * full_load(values) if min_load is None else min_load)).to_numpy()


def pick_conditions(
    readings: Readings, count: int, load: str | None = None, unrest: np.ndarray | None = None
) -> np.ndarray:
    """The positions of `count` rows at evenly spaced loads: near each, the most complete, then the least `unrest`."""
    level = _load(readings, load).to_numpy() if load else np.arange(len(readings), dtype=float)
    missing = readings.values.isna().sum(axis="columns").to_numpy()
    unrest = np.zeros(len(level)) if unrest is None else np.nan_to_num(unrest, nan=np.inf)
    free = ~np.isnan(level)
    # Dates put rows in order. Without them, the order must decide no tie.
    is_dated = isinstance(readings.values.index, pd.DatetimeIndex)
    content = np.zeros(len(level)) if is_dated else np.nansum(readings.values.to_numpy(float), axis=1)
    # The ends leave out the odd spike or half-finished start-up.
    low, high = np.quantile(level[free], [0.005, 0.995], method="nearest")
    targets = np.linspace(low, high, count) if count > 1 else np.array([np.median(level[free])])
    reach = (high - low) / max(count - 1, 5) / 4
    picked = []
    for target in [targets[-1], *targets[:-1]][: free.sum()]:
        distance = np.where(free, abs(level - target), np.inf)
        near = np.flatnonzero(distance <= distance.min() + reach)
        picked.append(near[np.lexsort((content[near], distance[near], unrest[near], missing[near]))[0]])
        free[picked[-1]] = False
    return np.sort(picked)


def group_rows(readings: Readings, by: str, load: str | None = None, bands: int = 4) -> dict[str, np.ndarray]:
    """The row positions of each day, ISO week, month or equally wide load band, by name and in rising order."""
    if by not in GROUPINGS:
        raise InputError(f"rows cannot be grouped by '{by}'.{nearest(by, GROUPINGS)}")
    if by == "load":
        return _load_bands(readings, load, bands)
    index = readings.values.index
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"{readings.source} has no dates in its first column, so it cannot be grouped by {by}.")
    which, days = pd.factorize(index.tz_localize(None).normalize())
    names = days.strftime({"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}[by]).to_numpy()[which]
    return dict(sorted(pd.Series(names).groupby(names).indices.items()))


def _load_bands(readings: Readings, load: str | None, bands: int) -> dict[str, np.ndarray]:
    if load is None or bands < 1:
        raise InputError("grouping by load needs the tag of the load, and at least one band.")
    level = _load(readings, load).to_numpy()
    edges = np.linspace(np.nanmin(level), np.nanmax(level), bands + 1)
    which = np.where(np.isnan(level), bands, np.digitize(level, edges[1:-1]))
    digits = next((n for n in range(4, 17) if len({f"{edge:.{n}g}" for edge in edges}) == len(set(edges))), 17)
    shown = [f"{float(f'{edge:.{digits}g}'):.15g}" for edge in edges]
    names = [*(f"{low} to {high}" for low, high in zip(shown, shown[1:], strict=False)), "load unknown"]
    return {names[band]: np.flatnonzero(which == band) for band in np.unique(which)}


def _load(readings: Readings, load: str) -> pd.Series:
    if load not in readings.values:
        raise InputError(f"the load tag '{load}' is not among the tags.{nearest(load, readings.values.columns)}")
    if readings.values[load].isna().all():
        raise InputError(f"{readings.source} has no readings of the load tag '{load}'.")
    return readings.values[load]


def _running(readings: Readings, load: str | None, min_load: float | None, notes: list[str]) -> np.ndarray:
    if load is None:
        if min_load is not None:
            raise InputError("a least load needs the tag of the load.")
        return np.arange(len(readings))
    stopped = shutdowns(readings, load, min_load)
    limit = "a tenth of full load" if min_load is None else f"{min_load:g}"
    if stopped.all():
        raise InputError(f"{readings.source}: '{load}' is below {limit} in every row.")
    if stopped.any():
        notes.append(f"Dropped {counted(stopped.sum(), 'row')} of shutdown, with {load} below {limit}.")
    if unknown := readings.values[load].isna().sum():
        notes.append(f"{load} is missing in {counted(unknown, 'row')}, which cannot be checked for a shutdown.")
    return np.flatnonzero(~stopped)


def _load_change(readings: Readings, load: str | None, seconds: bool) -> np.ndarray | None:
    """How far each row's load is from that of the rows just before and after it. NaN beside a gap."""
    times = elapsed_seconds(readings, seconds)
    if load is None or times is None:
        return None
    order = np.argsort(times, kind="stable")
    adjacent = np.diff(times[order]) <= 1.5 * usual_step(times)
    steps = np.where(adjacent, abs(np.diff(readings.values[load].to_numpy()[order])), np.nan)
    change = np.empty(len(times))
    change[order] = np.maximum(np.append(steps, np.nan), np.append(np.nan, steps))
    return change


def _frozen_notes(readings: Readings, frozen: list[Frozen]) -> list[str]:
    notes = []
    for tag in dict.fromkeys(stretch.tag for stretch in frozen):
        own = [stretch for stretch in frozen if stretch.tag == tag]
        when = listed((f"at {s.value:g} from {s.start} to {s.end}" for s in own), 3)
        notes.append(f"{tag} was frozen {when}: {counted(sum(s.rows for s in own), 'reading')} set aside.")
    values = readings.values
    constant = values.columns[(values.max() == values.min()) & (values.count() >= 20)]
    if 0 < len(constant) < values.notna().any().sum():
        notes.append(f"These never change, and are kept; check that they are not frozen: {listed(constant)}.")
    return notes
