"""Time and memory to read and screen data files. The data is simulated.

`python -m benchmarks.reading 0.1` takes a tenth of the year.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from steamfit.data import read_data, select

TAGS = [f"TAG-{number:03}" for number in range(100)]
MINUTES_IN_A_YEAR = 525_600
_ROWS_AT_ONCE = 5000


def simulated(rows: int) -> Iterator[tuple[pd.DatetimeIndex, np.ndarray]]:
    """A daily load cycle with noise, one reading in 500 missing, and one frozen sensor."""
    random = np.random.default_rng(0)
    times = pd.date_range("2023-01-20", periods=rows, freq="min").as_unit("s")
    for start in range(0, rows, _ROWS_AT_ONCE):
        minutes = np.arange(start, min(start + _ROWS_AT_ONCE, rows))
        load = np.clip(170 + 80 * np.sin(minutes * 2 * np.pi / 1440), 110, 220)
        values = (load[:, None] + np.arange(len(TAGS)) + random.normal(0, 0.5, (len(minutes), len(TAGS)))).round(4)
        values[(rows // 3 <= minutes) & (minutes < rows // 2), 1] = 171.25
        values[random.random(values.shape) < 0.002] = np.nan
        yield times[minutes], values


def write_export(path: Path, rows: int, layout: str) -> None:
    """Times come month first. A wide file has a status word for a missing reading, and a long one a quality column."""
    with path.open("wb") as file:
        for times, values in simulated(rows):
            stamps = pc.strftime(pa.array(times), "%m/%d/%Y %H:%M")
            if layout == "wide":
                texts = (pa.array(column, from_pandas=True).cast(pa.string()) for column in values.T)
                columns = {"time": stamps} | {t: c.fill_null("I/O Timeout") for t, c in zip(TAGS, texts, strict=True)}
            else:
                row, tag = np.divmod(np.arange(values.size), len(TAGS))
                columns = {"time": stamps.take(row), "tag": pa.array(TAGS).take(tag)}
                columns["value"] = np.nan_to_num(values.ravel())
                columns["quality"] = pc.if_else(np.isnan(values.ravel()), "Bad", "Good")
            options = pyarrow.csv.WriteOptions(include_header=not file.tell(), quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), file, options)


def peak_bytes() -> int:
    """Of this process. Linux's `getrusage` would count what its parent held before it began."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(path: str, rows: int, layout: str) -> dict[str, float]:
    """Read a file, and check every reading against what was written."""
    before, start = peak_bytes(), time.process_time()
    readings = read_data(path, TAGS)
    figures = {"before": before, "peak": peak_bytes(), "read": time.process_time() - start}
    for times, values in simulated(rows):
        if len(readings) != rows or not np.array_equal(readings.values.loc[times], values, equal_nan=True):
            raise RuntimeError(f"the {layout} file was misread: {readings.notes}")
    if layout == "wide":
        start = time.process_time()
        chosen = select(readings, load=TAGS[0], sigmas=dict.fromkeys(TAGS, 0.5), steady=True, count=30)
        figures["screen"] = time.process_time() - start
        if (len(chosen.readings), [stretch.tag for stretch in chosen.frozen]) != (30, TAGS[1:2]):
            raise RuntimeError(f"the year was screened wrongly: {chosen.notes}")
    return figures


def run(share: float = 1.0) -> list[dict]:
    """Each file is read by a new process, whose peak counts in full, with Python and its libraries."""
    rows, lines = int(share * MINUTES_IN_A_YEAR), []
    for layout in ("wide", "long"):
        with tempfile.TemporaryDirectory() as folder:
            write_export(Path(folder, "year.csv"), rows, layout)
            command = [sys.executable, "-m", "benchmarks.reading", str(Path(folder, "year.csv")), str(rows), layout]
            figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        work = f"{rows:,} rows of 100 tags, {layout}"
        lines += [
            (f"{work}: CPU time to read", figures["read"], "s"),
            (f"{work}: peak memory", figures["peak"] / 1e6, "MB"),
            (f"{work}: of which before reading", figures["before"] / 1e6, "MB"),
            (f"{work}: peak over its numbers as doubles", figures["peak"] / (8 * rows * len(TAGS)), "times"),
        ]
        if "screen" in figures:
            lines.append((f"{work}: CPU time to read and screen", figures["read"] + figures["screen"], "s"))
    return [dict(zip(("work", "measured", "unit"), line, strict=True)) for line in lines]


if __name__ == "__main__":
    if len(sys.argv) == 4:
        print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
    else:
        for result in run(*map(float, sys.argv[1:])):
            print(f"{result['work']}: {result['measured']:.4g} {result['unit']}")
