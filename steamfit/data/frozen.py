"""Finding sensors that stick at one value, although they move at other times."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from steamfit.data.readings import Readings

SHORTEST_RUN = 6
SHORTEST_TIME = pd.Timedelta(minutes=30)
_FEWEST_LEVELS = 12
_CHANCE = 1e-6


@dataclass(frozen=True)
class Frozen:
    """A stretch of readings that repeat the one at `start`."""

    tag: str
    start: str
    end: str
    rows: int
    value: float


def blank_frozen(readings: Readings) -> tuple[Readings, list[Frozen]]:
    """The readings, in their own order, without the repeats of each frozen stretch; and those stretches."""
    index = readings.values.index
    if pd.api.types.is_string_dtype(index):  # named tests follow no order
        return readings, []
    order = index.argsort(kind="stable")
    values, stretches = readings.values.copy(), list[Frozen]()
    for position, tag in enumerate(values.columns):
        column = values[tag].to_numpy(copy=True)
        present = order[~np.isnan(column[order])]
        before = len(stretches)
        for start, length in _frozen_runs(column[present]):
            first, last = present[start], present[start + length - 1]
            if isinstance(index, pd.DatetimeIndex) and index[last] - index[first] < SHORTEST_TIME:
                continue
            stretches.append(Frozen(tag, readings.labels[first], readings.labels[last], length - 1, column[first]))
            column[present[start + 1 : start + length]] = np.nan
        if len(stretches) > before:
            values.isetitem(position, column)
    return replace(readings, values=values), stretches


def _frozen_runs(values: np.ndarray) -> list[tuple[int, int]]:
    """The start and length of each run of equal values that the sensor's habits do not explain."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    # Zero is what a closed valve or an idle pump rightly reads, and a count takes few values.
    moving = values[starts] != 0
    starts, lengths = starts[moving], lengths[moving]
    if lengths.max(initial=0) < SHORTEST_RUN or len(pd.unique(values)) < _FEWEST_LEVELS:
        return []
    # The habits are judged without the longest run, since a sensor may be dead for most of the file.
    longest = lengths.argmax()
    usual = np.delete(lengths, longest)
    repeats = (usual.sum() - len(usual) + 1) / (usual.sum() + 2)
    unlikely = (lengths >= SHORTEST_RUN) & (len(lengths) * repeats ** (lengths - 1.0) < _CHANCE)
    alive = np.delete(values, np.s_[starts[longest] + 1 : starts[longest] + lengths[longest]])
    steps = abs(np.diff(alive))
    resolution = np.quantile(steps[steps > 0], 0.05)
    frozen = np.zeros(len(lengths), bool)
    for length in np.unique(lengths[unlikely]):
        # A set point or a coarse sensor often holds for about as long, or moves little in that time.
        holds_often = usual[usual >= max(SHORTEST_RUN / 2, length / 4)].sum() > usual.sum() / 4
        lag = min(length, len(alive) // 2)
        sample = np.arange(0, len(alive) - lag, 1 + len(alive) // 5000)
        if not holds_often and np.median(abs(alive[sample + lag] - alive[sample])) > 3 * resolution:
            frozen |= lengths == length
    return list(zip(starts[frozen].tolist(), lengths[frozen].tolist(), strict=True))
