"""Speed and memory of `steamfit reconcile --out` on many rows of the reference cycle. The data is simulated."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit

PLANT = "reference-cycle"
FEW, MANY = 300, 3000
# A child's peak memory starts from its parent's, so a small process stands between this one and the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_export(path: Path, rows: int) -> None:
    """Ten-minute readings over a daily cycle of load, with the noise that the plant file states."""
    plant, loads = steamfit.load(PLANT), np.linspace(110, 180, 36)
    states = steamfit.simulate(plant, sweep={"steam_flow": loads[::-1].tolist()}).estimates[::-1]
    level = np.rint((len(loads) - 1) * (1 + np.sin(np.arange(rows) * 2 * np.pi / 144)) / 2).astype(int)
    sensors = plant.sensors
    true = sensors.from_si(np.array([state.values[sensors.index] for state in states]))[level]
    noise = np.random.default_rng(0).normal(size=true.shape) * sensors.observe(true).sigmas / sensors.factor
    times = pd.date_range("2024-01-01", periods=rows, freq="10min", name="time")
    pd.DataFrame(true + noise, times, sensors.tags).to_csv(path)


def measure(data: Path, out: Path, jobs: int) -> tuple[float, float]:
    """The whole command's seconds, and the peak memory in MB of its largest process. Needs Linux or macOS."""
    command = [sys.executable, "-m", "steamfit", "reconcile", PLANT, data, "--out", out, "--jobs", str(jobs)]
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        few, many, alone, shared = (Path(folder, f"{name}.csv") for name in ("few", "many", "alone", "shared"))
        write_export(few, FEW)  # this also fills the cache
        write_export(many, MANY)
        few_seconds, few_memory = measure(few, alone, 1)
        seconds, memory = measure(many, alone, 1)
        shared_seconds, _ = measure(many, shared, 2)
        if alone.read_bytes() != shared.read_bytes():
            raise RuntimeError("one worker and two gave different files")
    lines = [
        (f"Reconcile {MANY:,} rows of the reference cycle into a CSV file", seconds, "s", None),
        ("The same with two workers, as a multiple of the speed of one", seconds / shared_seconds, "times", 1.6),
        (f"Time for {MANY:,} rows over that for {FEW}", seconds / few_seconds, "times", 11),
        (f"Peak memory for {MANY:,} rows", memory, "MB", None),
        (f"Peak memory for {MANY:,} rows over that for {FEW}", memory / few_memory, "times", 1.2),
    ]
    return [{"work": w, "measured": round(m, 2), "unit": unit, "target": target} for w, m, unit, target in lines]


if __name__ == "__main__":
    for result in run():
        print(result)
