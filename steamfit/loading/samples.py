"""The times of samples, as seconds."""

import numpy as np
import pandas as pd

from steamfit.data import Readings
from steamfit.solvers.errors import InputError, listing, place


def elapsed_seconds(readings: Readings) -> np.ndarray:
    """Since the first sample."""
    times, labels = readings.values.index, readings.labels
    with place(readings.source or "the data"):
        if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
            seconds = (times - times[0]).total_seconds().to_numpy()
        elif pd.api.types.is_numeric_dtype(times):
            seconds = times.to_numpy(float) - float(times[0])
        else:
            raise InputError(
                f"the first column must hold times or seconds, and holds labels: {listing(labels, 3)}. "
                "Name the column of times with --time-column, or their form with --time-format."
            )
        if not np.isfinite(seconds).all():
            raise InputError(f"sample {np.argmin(np.isfinite(seconds)) + 1} has no time.")
        for row in np.flatnonzero(np.diff(seconds) <= 0)[:1]:
            with place(f"sample {row + 2}"):
                raise out_of_order(labels[row], labels[row + 1], seconds[row] == seconds[row + 1])
    return seconds


def out_of_order(earlier: object, later: object, repeats: bool) -> InputError:
    fault = f"the time {later} repeats" if repeats else f"the times run backwards, from {earlier} to {later}"
    return InputError(f"{fault}. To be tracked, each sample must be later than the one before.")
