"""The coal unit's real readings, bad sensors and all, in this checkout and in the last release beside it.

The release comes from the repository's history. Each version runs in a process of its own, with its own fit.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import steamfit

RELEASE = "c67071e"
CHECKOUT = Path(__file__).parents[1]
READINGS = CHECKOUT.parent / "shared/data/coal-unit/readings.csv"
DAY = 144  # rows


def measure(readings: str) -> dict:
    """In the public interface alone, which both versions have. Compiling is left out."""
    plant, started = steamfit.load("coal-unit"), process_time()
    fit = steamfit.identify(plant, readings)
    str(fit)
    figures: dict = {"identify": process_time() - started}
    rows = pd.read_csv(readings, index_col=0, parse_dates=True, date_format="%m/%d/%Y %H:%M").sort_index()[-DAY:]
    fitted = steamfit.load("coal-unit", fit)
    steamfit.diagnose(fitted, rows[:3])
    started = process_time()
    steamfit.diagnose(fitted, rows)
    figures["diagnose"] = process_time() - started
    steamfit.diagnose("worn-cycle", pd.read_csv(steamfit.load("worn-cycle").own_data, index_col=0)[:3])
    started = process_time()
    steamfit.diagnose("worn-cycle", by="week")
    figures |= {"weeks": process_time() - started, "tree": steamfit.__file__}
    started = process_time()
    result = steamfit.reconcile(fitted, rows)
    figures["reconcile"] = process_time() - started
    removed = (result.sensors["state"] == "removed").groupby("tag").mean()
    return figures | {"power": result.values["gross_power"].tolist(), "S602": removed["S602"]}


def measured_in(tree: Path, folder: str) -> dict:
    settings = os.environ | {"PYTHONPATH": str(tree), "STEAMFIT_CACHE": str(Path(folder, f"cache-{tree.name}"))}
    command = [sys.executable, "-P", __file__, str(READINGS)]
    return json.loads(subprocess.run(command, env=settings, cwd=folder, stdout=subprocess.PIPE, check=True).stdout)


def run() -> list[dict]:
    from benchmarks.common import line  # the release has no such module

    if not READINGS.is_file():
        print(f"Skipped: the coal unit's readings are not at {READINGS}. See docs/coal-unit.md.", file=sys.stderr)
        return []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(Path(folder, RELEASE), filter="data")
        then, now = measured_in(Path(folder, RELEASE), folder), measured_in(CHECKOUT, folder)
    assert then["tree"] != now["tree"], "the release was not the one that ran"
    gap = np.abs(np.divide(now["power"], then["power"]) - 1).max()
    assert gap < 0.01, f"the powers differ by {gap:.2%}"
    assert min(then["S602"], now["S602"]) > 0.9, "the thermometer that is 25 K low was missed"
    return [
        line("identify: the release", then["identify"], "s"),
        line("identify: this checkout", now["identify"], "s"),
        line("identify: the release over this checkout", then["identify"] / now["identify"], "times"),
        line("a row with --fit: the release", 1e3 * then["reconcile"] / DAY, "ms"),
        line("a row with --fit: this checkout", 1e3 * now["reconcile"] / DAY, "ms"),
        line("a row with --fit: the release over this checkout", then["reconcile"] / now["reconcile"], "times"),
        line(f"diagnose over reconcile, {DAY} rows", now["diagnose"] / now["reconcile"], "times"),
        line("worn-cycle by week: this checkout", now["weeks"], "s"),
        line("worn-cycle by week: the release over this checkout", then["weeks"] / now["weeks"], "times"),
        line("largest difference in a row's gross power", 100 * gap, "%"),
    ]


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1])))
