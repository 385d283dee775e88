"""Averaging tags that were logged at their own times onto one period."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from steamfit.data.export import Export
from steamfit.data.grid import check_size
from steamfit.data.joining import DisagreementError, common_axis, differ
from steamfit.data.options import ReadOptions
from steamfit.data.readings import Readings, counted, listed
from steamfit.data.times import iso_labels
from steamfit.solvers.errors import InputError

_STEPS_IN_A_GAP = 3
_ALWAYS_A_GAP = 7200.0  # seconds
_LEAST_COVER = 0.5
_DAY = 86_400


def averaged(exports: Sequence[Export], period: float, options: ReadOptions) -> tuple[Readings, list[np.ndarray]]:
    """Each tag's mean over time in each period, under the period's start; and the rows that each file reaches."""
    for export in exports:
        if export.written is None or pd.api.types.is_string_dtype(export.index):
            raise InputError(f"{export.name} has no times, so --period has nothing to act on. See --time-column.")
    axes = common_axis([export.index for export in exports], [export.name for export in exports])
    tags = list(dict.fromkeys(tag for export in exports for tag in export.trends))
    starts, edges, seconds = _periods(axes, period, len(tags))
    table, samples, gappy = np.empty((len(tags), len(starts))), np.full(len(starts), np.iinfo(int).max), []
    for tag, column in zip(tags, table, strict=True):
        times, values = _one_series(tag, exports, axes, seconds)
        column[:] = time_means(times, values, edges, options.seconds("max_gap"), options.between == "line")
        count = np.diff(np.searchsorted(times[~np.isnan(values)], edges))
        samples = np.where(np.isnan(column), samples, np.minimum(samples, count))  # the fewest, to claim no more
        if missing := int(np.isnan(column).sum()):
            gappy.append(f"{tag} {missing:,}")
    kept = np.flatnonzero(~np.isnan(table).all(axis=0))
    if not len(kept):
        raise InputError(f"no period of {period:g} s is half covered by readings. Shorten --period, or give --max-gap.")
    notes = [f"Averaged by time onto {counted(len(kept), 'period')} of {period:g} s, each named by its start."]
    if gappy:
        notes.append(f"Periods left missing, as readings cover less than half of them: {listed(gappy)}. See --max-gap.")
    if len(kept) < len(starts):
        notes.append(f"Left out {counted(len(starts) - len(kept), 'period')} in which no tag has a mean.")
        table = table[:, kept]
    index = starts[kept]
    labels = iso_labels(index) if isinstance(index, pd.DatetimeIndex) else [f"{start:.15g}" for start in index]
    rows = [np.flatnonzero((edges[kept + 1] > own.min()) & (edges[kept] <= own.max())) for own in seconds]
    frame = pd.DataFrame(table.T, index, tags, copy=False)
    return Readings(frame, labels, notes, averaged=np.maximum(samples[kept], 1)), rows


def time_means(
    times: np.ndarray, values: np.ndarray, edges: np.ndarray, max_gap: float | None, linear: bool
) -> np.ndarray:
    """The mean between each pair of edges of readings at rising `times`. NaN where they cover less than half.

    A reading holds until the next, or runs to it in a straight line. Before a gap, and at the end, it holds for the
    tag's usual step. A missing reading ends the one before it.
    """
    period, steps = edges[1] - edges[0], np.diff(times, append=np.inf)
    usual = np.quantile(steps[:-1], 0.5, method="lower") if len(times) > 1 else period
    longest = max_gap or max(period, min(_STEPS_IN_A_GAP * usual, _ALWAYS_A_GAP))
    bridged, present = steps <= longest * (1 + 1e-9), ~np.isnan(values)
    span = np.where(bridged, steps, min(usual, period, longest)) * present
    # About one of the readings, so that the running sum loses few digits.
    level = values[present.argmax()] if present.any() else 0.0
    start = np.nan_to_num(values - level)
    slope = np.nan_to_num(np.diff(values, append=np.nan) / steps) * bridged if linear else np.zeros(len(times))
    last = np.maximum(np.searchsorted(times, edges, side="right") - 1, 0)
    into = np.clip(edges - times[last], 0, span[last])
    area = _before(start * span + slope * span**2 / 2)[last] + start[last] * into + slope[last] * into**2 / 2
    cover = np.diff(_before(span)[last] + into)
    enough = cover >= _LEAST_COVER * np.diff(edges) * (1 - 1e-9)
    return np.where(enough, level + np.diff(area) / np.where(enough, cover, 1), np.nan)


def _before(amounts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(amounts[:-1])])


def _periods(axes: list[pd.Index], period: float, tags: int) -> tuple[pd.Index, np.ndarray, list[np.ndarray]]:
    """The periods' starts; then their edges and each file's times, in seconds. They count from the first midnight."""
    first, last = min(axis.min() for axis in axes), max(axis.max() for axis in axes)
    if isinstance(first, pd.Timestamp):
        origin = first.normalize()
        seconds = [(axis - origin).total_seconds().to_numpy() for axis in axes]
        first, last = (first - origin).total_seconds(), (last - origin).total_seconds()
    else:
        origin, seconds = None, [axis.to_numpy(float) for axis in axes]
    before, count = np.floor(first / period + 1e-9), int((last - first) // period) + 3
    check_size(f"a table with a period of {period:g} s", count * tags)
    edges = (before + np.arange(count + 1)) * period
    if origin is None:
        starts = pd.Index(edges)
    elif period % _DAY:
        starts = (origin + pd.to_timedelta(edges.round(6), unit="s")).as_unit("us")
    else:  # days keep to the calendar when clocks change
        starts = pd.date_range(origin, periods=count + 1, freq=pd.DateOffset(days=int(period // _DAY))).as_unit("us")
        edges = (starts - origin).total_seconds().to_numpy()
    used = int(np.searchsorted(edges, last, side="right"))
    return starts[:used], edges[: used + 1], seconds


def _one_series(
    tag: str, exports: Sequence[Export], axes: list[pd.Index], seconds: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """A tag's readings from all files by time. Readings that one file gives for one time count as their mean."""
    parts: list[tuple[int, pd.Series]] = []
    for number, export in enumerate(exports):
        if tag not in export.trends:
            continue
        values, at = export.trends.pop(tag)
        own = pd.Series(values, seconds[number][at])
        own = own if own.index.is_monotonic_increasing and own.index.is_unique else own.groupby(level=0).mean()
        for other, earlier in parts:
            both = earlier.index.intersection(own.index)
            for time in both[differ(earlier[both].to_numpy(), own[both].to_numpy())][:1]:
                when = axes[number][(seconds[number] == time).argmax()]
                raise DisagreementError(tag, when, (exports[other].name, export.name), (earlier[time], own[time]))
        parts.append((number, own))
    whole = parts[0][1] if len(parts) == 1 else pd.concat([own for _, own in parts]).groupby(level=0).mean()
    return whole.index.to_numpy(float), whole.to_numpy()
