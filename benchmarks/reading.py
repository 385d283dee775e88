"""Time to read and screen data files. The data is simulated."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from steamfit.data import read_data, select

TAGS = [f"TAG-{number:03}" for number in range(100)]
MINUTES_IN_A_YEAR = 525_600


def write_export(path: Path, rows: int) -> None:
    """A daily load cycle with noise, month-first times, a status word in one cell of 500, and one frozen sensor."""
    random = np.random.default_rng(0)
    load = np.clip(170 + 80 * np.sin(np.arange(rows) * 2 * np.pi / 1440), 110, 220)
    times = pa.array(pd.date_range("2023-01-20", periods=rows, freq="min").as_unit("s"))
    columns = {"time": pc.strftime(times, "%m/%d/%Y %H:%M")}
    for number, tag in enumerate(TAGS):
        values = (load + number + random.normal(0, 0.5, rows)).round(4)
        if number == 1:
            values[rows // 3 : rows // 2] = values[rows // 3]
        columns[tag] = pc.if_else(random.random(rows) < 0.002, "I/O Timeout", pa.array(values).cast(pa.string()))
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        small, year = Path(folder, "small.csv"), Path(folder, "year.csv")
        write_export(small, 10)
        write_export(year, MINUTES_IN_A_YEAR)
        start = time.perf_counter()
        read_data(small, TAGS)
        small_read = time.perf_counter()
        readings = read_data(year, TAGS)
        chosen = select(readings, load=TAGS[0], sigmas=dict.fromkeys(TAGS, 0.5), steady=True, count=30)
        end = time.perf_counter()
    if (len(readings), len(chosen.readings), [s.tag for s in chosen.frozen]) != (MINUTES_IN_A_YEAR, 30, TAGS[1:2]):
        raise RuntimeError(f"the year was misread: {chosen.notes}")
    return [
        {"work": "Read 10 rows of 100 tags", "measured": round(small_read - start, 3), "unit": "s", "target": None},
        {
            "work": "Read and screen a year of one-minute data, 100 tags",
            "measured": round(end - small_read, 1),
            "unit": "s",
            "target": 60,
        },
    ]


if __name__ == "__main__":
    for result in run():
        print(result)
