"""Where many rows stand along an axis, and how they are pooled to keep a figure small."""

from typing import Any

import numpy as np
import pandas as pd

from steamfit.reports.subjects import RowsResult


def positions(result: RowsResult) -> tuple[np.ndarray, str]:
    """Times or numbers if the rows' labels are such and rise, else the rows' numbers; and the name of the axis."""
    times = getattr(result, "times", None)
    if isinstance(times, pd.TimedeltaIndex):
        times = times.total_seconds()
    if times is not None and pd.api.types.is_numeric_dtype(times):
        return times.to_numpy(float), "time [s]"
    labels = pd.Series(result.labels)
    numbers = pd.to_numeric(labels, errors="coerce").astype(float)
    if np.isfinite(numbers).all():
        if numbers.is_monotonic_increasing and numbers.is_unique:
            return numbers.to_numpy(), "label of the row"
    else:
        dates = pd.to_datetime(labels, errors="coerce", format="ISO8601", utc=True)
        if dates.notna().all() and dates.is_monotonic_increasing and dates.is_unique:
            first = pd.Timestamp(result.labels[0])
            if first.tzinfo is None:
                return dates.dt.tz_localize(None).to_numpy(), "time"
            # The labels' own clock. Only the doubled autumn hour runs backward on it: then the first offset holds.
            local = pd.to_datetime(labels.str[:-6], format="ISO8601")
            if local.is_monotonic_increasing and local.is_unique:
                return local.to_numpy(), f"time ({first.tzname()})" if labels.str[-6:].nunique() == 1 else "local time"
            return dates.dt.tz_convert(first.tzinfo).dt.tz_localize(None).to_numpy(), f"time ({first.tzname()})"
    return np.arange(1.0, len(labels) + 1), "row"


def binned(numbers: np.ndarray, most: int) -> Any:
    """The rows in at most `most` runs of neighbours, as pandas groups."""
    count = len(numbers)
    return pd.DataFrame(numbers).groupby(np.arange(count) * min(most, count) // count)
