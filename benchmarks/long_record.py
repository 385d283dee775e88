"""Time and memory of whole commands on a year of hourly rows, made from the simulated months of `worn-cycle`."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit
from benchmarks.batches import measure
from benchmarks.common import line

PLANT = "worn-cycle"
HALF_YEAR = 26 * 7 * 24  # rows
SCATTER = 0.2  # sigmas, so that no reading repeats


def hourly_rows(halves: int) -> pd.DataFrame:
    """The example's six months, so many times over, with each row held for its eight hours."""
    plant = steamfit.load(PLANT)
    sensors, rows = plant.sensors, pd.read_csv(plant.own_data, index_col=0, parse_dates=True)
    values = np.resize(rows[sensors.data_tags].to_numpy().repeat(8, axis=0), (halves * HALF_YEAR, rows.shape[1]))
    sigmas = (sensors.observe(values).sigmas / sensors.factor)[:, : values.shape[1]]
    values += SCATTER * sigmas * np.random.default_rng(0).normal(size=values.shape)
    times = pd.date_range(rows.index[0], periods=len(values), freq="h", name="time")
    return pd.DataFrame(values, times, sensors.data_tags)


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        half, year = Path(folder, "half.csv"), Path(folder, "year.csv")
        hourly_rows(1).to_csv(half)
        hourly_rows(2).to_csv(year)
        steamfit.diagnose(PLANT, hourly_rows(1)[:3])  # this fills the cache
        (half_seconds, _), (seconds, memory) = (
            measure("diagnose", data, "--by", "week", plant=PLANT) for data in (half, year)
        )
    return [
        line("diagnose --by week, a year of hourly rows", seconds, "s"),
        line("the same over half a year", seconds / half_seconds, "times"),
        line("its peak memory", memory, "MB"),
    ]
