"""Speed and memory of `reconcile` and `optimize` on many rows of the reference cycle. The data is simulated."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit

PLANT = "reference-cycle"
FEW, MANY = 150, 1500
FEW_OPTIMA, MANY_OPTIMA = 30, 300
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


def measure(verb: str, *arguments: str | Path, plant: str = PLANT) -> tuple[float, float]:
    """The whole command's seconds, and the peak memory in MB of its largest process. Needs Linux or macOS."""
    command = [sys.executable, "-m", "steamfit", verb, plant, *arguments]
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", LAUNCHER, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def run() -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        data = {rows: Path(folder, f"{rows}.csv") for rows in (FEW, MANY, FEW_OPTIMA, MANY_OPTIMA)}
        for rows, path in data.items():
            write_export(path, rows)  # this also fills the cache
        alone, shared = Path(folder, "alone.csv"), Path(folder, "shared.csv")
        few_seconds, few_memory = measure("reconcile", data[FEW], "--out", alone)
        seconds, memory = measure("reconcile", data[MANY], "--out", alone)
        shared_seconds, _ = measure("reconcile", data[MANY], "--out", shared, "--jobs", "2")
        if alone.read_bytes() != shared.read_bytes():
            raise RuntimeError("one worker and two gave different files")
        few_json, many_json = (measure("reconcile", data[rows], "--json")[1] for rows in (FEW, MANY))
        few_optima, many_optima = (
            measure("optimize", "--data", data[rows], "--baseline", "all", "--json")[1]
            for rows in (FEW_OPTIMA, MANY_OPTIMA)
        )
    optimize = f"optimize --baseline all --json: peak memory for {MANY_OPTIMA} rows"
    lines = [
        (f"Reconcile {MANY:,} rows of the reference cycle into a CSV file", seconds, "s"),
        ("The same with two workers, as a multiple of the speed of one", seconds / shared_seconds, "times"),
        (f"Time for {MANY:,} rows over that for {FEW}", seconds / few_seconds, "times"),
        (f"Peak memory for {MANY:,} rows", memory, "MB"),
        (f"Peak memory for {MANY:,} rows over that for {FEW}", memory / few_memory, "times"),
        (f"reconcile --json: peak memory for {MANY:,} rows", many_json, "MB"),
        (f"The same over that for {FEW}", many_json / few_json, "times"),
        (optimize, many_optima, "MB"),
        (f"The same over that for {FEW_OPTIMA}", many_optima / few_optima, "times"),
    ]
    return [{"work": w, "measured": round(m, 2), "unit": unit} for w, m, unit in lines]


if __name__ == "__main__":
    for result in run():
        print(f"{result['work']}: {result['measured']:g} {result['unit']}")
