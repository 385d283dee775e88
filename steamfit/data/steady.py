"""Finding periods in which the plant holds still, and averaging them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from steamfit.data.readings import Readings

FEWEST_READINGS = 3
LONGEST_STEP = 3600.0
_RESTLESS_SHARE = 0.2


def elapsed_seconds(readings: Readings, seconds: bool = False) -> np.ndarray | None:
    """Each row's time, if it has one. Numbers may count tests, so they are times only if `seconds` says so."""
    index = readings.values.index
    if isinstance(index, pd.DatetimeIndex):
        return (index - index.min()).total_seconds().to_numpy()
    return index.to_numpy(float) - index.min() if seconds and pd.api.types.is_numeric_dtype(index) else None


def usual_step(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else np.inf


def full_load(load: pd.Series) -> float:
    """The highest load, spikes apart."""
    return float(load.abs().quantile(0.995, interpolation="lower" if load.count() > 20 else "higher"))


def steady_periods(
    readings: Readings,
    load: str | None,
    sigmas: Mapping[str, float],
    minutes: float = 30.0,
    tolerance: float = 0.005,
    seconds: bool = False,
) -> list[np.ndarray] | None:
    """The row positions of each steady period, in order of time. None if the times cannot show steadiness.

    A period lasts `minutes`, or three steps of the data if that is longer, and spans no gap. In it the load's standard
    deviation is within `tolerance` of full load, or twice its noise, and at most a fifth of the other sensors scatter
    by more than twice their sigma.
    """
    times = elapsed_seconds(readings, seconds)
    if times is None:
        return None
    order = np.argsort(times, kind="stable")
    times = times[order]
    table = readings.values.iloc[order].set_axis(pd.to_timedelta(times, unit="s"))
    present = (table[load].notna() if load else table.notna().any(axis="columns")).to_numpy()
    step = usual_step(times[present])
    if step > LONGEST_STEP:
        return None
    window = max(60 * minutes, FEWEST_READINGS * step)
    span = pd.Timedelta(seconds=window - step / 100)  # a little short, as clocks jitter
    starts = table.index.searchsorted(table.index - span, side="right")
    steady = _covered(times, present, starts, window, step) & _calm(table, load, sigmas, span, tolerance)
    periods, free = [], 0
    for end in np.flatnonzero(steady):
        if starts[end] >= free:
            periods.append(order[starts[end] : end + 1])
            free = int(end) + 1
    return periods


def _covered(times: np.ndarray, present: np.ndarray, starts: np.ndarray, window: float, step: float) -> np.ndarray:
    """Which rows end a window that has readings from its start to its end, without a gap."""
    ends = np.cumsum(present) - 1
    firsts = np.minimum(ends[starts] + ~present[starts], ends.max())
    read = times[present]
    gaps = np.cumsum(np.diff(read, prepend=read[0]) > max(1.5 * step, window / 5))
    long_enough = read[ends] - read[firsts] >= window - 1.5 * step
    return present & long_enough & (ends - firsts + 1 >= FEWEST_READINGS) & (gaps[ends] == gaps[firsts])


def _calm(
    table: pd.DataFrame, load: str | None, sigmas: Mapping[str, float], span: pd.Timedelta, tolerance: float
) -> np.ndarray:
    def scatter(tag: str) -> np.ndarray:
        return table[tag].rolling(span, min_periods=2).std().to_numpy()

    restless, judged = np.zeros(len(table)), np.zeros(len(table))
    for tag in table.columns:
        if tag != load and sigmas.get(tag, 0) > 0:
            spread = scatter(tag)
            restless += spread > 2 * sigmas[tag]
            judged += ~np.isnan(spread)
    calm = restless <= _RESTLESS_SHARE * judged
    if load is None:
        return calm
    # Second differences cancel a ramp; for white noise their median size is 1.65 standard deviations.
    noise = min(table[load].dropna().diff().diff().abs().median() / 1.65, sigmas.get(load, 0.0))
    return calm & (scatter(load) <= np.fmax(tolerance * full_load(table[load]), 2 * noise))


def average(readings: Readings, periods: Sequence[np.ndarray]) -> tuple[Readings, pd.DataFrame]:
    """Each period's mean, under the label of its first row, and the standard deviation of its readings."""
    which = np.repeat(np.arange(len(periods)), [len(period) for period in periods])
    groups = readings.values.iloc[np.concatenate([np.zeros(0, int), *periods])].groupby(which)
    firsts = readings.take([period[0] for period in periods])
    index = firsts.values.index
    samples = np.ones(len(readings), int) if readings.averaged is None else readings.averaged
    averaged = np.array([samples[period].sum() for period in periods])
    return replace(firsts, values=groups.mean().set_axis(index), averaged=averaged), groups.std().set_axis(index)
