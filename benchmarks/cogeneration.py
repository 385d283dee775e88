"""Three real turbines: fit on the first day, and reconcile the other two with each power meter hidden in turn.

python -m benchmarks.cogeneration FOLDER, where the folder holds the three files that the example `cogeneration` names.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import steamfit

SECOND_DAY = "2020-09-05"
METERS = {
    "m1:ExtCondensTurbineOP.": "extraction-condensing 1",
    "m2:ExtCondensTurbineOP.": "extraction-condensing 2",
    "BackPresTurbineOP.": "back-pressure",
}


def days(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The first day of each file, and the other two."""
    files = {path.stem: pd.read_csv(path, index_col=0, parse_dates=True) for path in sorted(folder.glob("*.csv"))}
    first = {name: table[table.index < SECOND_DAY] for name, table in files.items()}
    return first, {name: table[table.index >= SECOND_DAY] for name, table in files.items()}


def period_means(result: Any, files: dict[str, pd.DataFrame], machine: str) -> pd.DataFrame:
    """A machine's own columns, as means over the steady half hours of a result."""
    stem = {"m1": "eturb_m1", "m2": "eturb_m2"}.get(machine[:2], "bturb")
    table = next(table for name, table in files.items() if name.startswith(stem))
    means = table.rolling(30).mean().shift(-29).loc[pd.to_datetime(result.labels)]
    return means.rename(columns=lambda column: column.partition(".")[2])


def regression_error(first: pd.DataFrame, later: pd.DataFrame, columns: list[str]) -> float:
    known, asked = (table[columns].assign(constant=1.0) for table in (first, later))
    slopes = np.linalg.lstsq(known, first["electricity_generation"], rcond=None)[0]
    return rms(asked @ slopes - later["electricity_generation"])


def rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def study(folder: Path) -> tuple[Any, pd.DataFrame]:
    """The later days reconciled, and the RMS error in MW of each hidden meter."""
    first, later = days(folder)
    fit = steamfit.identify("cogeneration", first, steady=True)
    plant, lines = steamfit.load("cogeneration", fit=fit), {}
    reconciled = steamfit.reconcile(plant, later, steady=True)
    for machine, name in METERS.items():
        meter = f"{machine}electricity_generation"
        hidden = steamfit.reconcile(plant, later, steady=True, exclude=[meter]).sensors.xs(meter, level="tag")
        before, after = period_means(fit, first, machine), period_means(reconciled, later, machine)
        others = [column for column in before if column != "electricity_generation"]
        lines[name] = {
            "mean": after["electricity_generation"].mean(),
            "model": rms(hidden["value"].to_numpy() - after["electricity_generation"].to_numpy()),
            "stated sigma": hidden["sigma"].median(),
            "regression on flows": regression_error(before, after, [c for c in others if "flow" in c]),
            "regression on all": regression_error(before, after, others),
        }
    return reconciled, pd.DataFrame(lines).T


if __name__ == "__main__":
    result, errors = study(Path(sys.argv[1]))
    rows = result.rows
    print(f"{len(rows)} steady periods: {(rows['status'] == 'ok').sum()} solved, {rows['passed'].sum()} pass the test")
    print(errors.round(3).to_string())
