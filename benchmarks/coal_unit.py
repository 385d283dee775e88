"""The `coal-unit` example on its real readings: rows that converge, and power predicted with both meters hidden.

Run it with the path of the readings, or keep them in ../shared/data/coal-unit beside the checkout.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit

READINGS = Path(__file__).parents[2] / "shared/data/coal-unit/readings.csv"
POWER_METERS = ["1JT66801S", "1LDC-GROSS-MW"]
# Steam and feedwater flow, main steam pressure and temperature, reheat temperature, condenser pressure
REGRESSORS = ["1FWS-STMFLW-A", "1FWS-FWFLW-A", "S833", "S831", "S634", "S11"]


def split_in_time(path: Path, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.read_csv(path, index_col=0, parse_dates=True, date_format="%m/%d/%Y %H:%M").sort_index()
    count = int(share * len(rows))
    return rows[:count], rows[count:]


def power_error(predicted: np.ndarray, rows: pd.DataFrame) -> float:
    """Root mean square, in % of the mean of the two meters. NaN if any row has no prediction."""
    return float(100 * np.sqrt(np.mean((predicted / rows[POWER_METERS].mean(axis=1).to_numpy() - 1) ** 2)))


def model_power(fit: object, rows: pd.DataFrame) -> np.ndarray:
    return steamfit.reconcile("coal-unit", rows, fit=fit, exclude=POWER_METERS).values["gross_power"].to_numpy()


def regression_power(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    known, asked = (rows[REGRESSORS].assign(constant=1.0).to_numpy() for rows in (earlier, later))
    return asked @ np.linalg.lstsq(known, earlier[POWER_METERS].mean(axis=1))[0]


def figure(work: str, measured: float, unit: str, target: float | None = None) -> dict:
    return {"work": f"Coal unit: {work}", "measured": round(float(measured), 2), "unit": unit, "target": target}


def whole_file(path: Path) -> list[dict]:
    rows = steamfit.reconcile("coal-unit", path, fit=steamfit.identify("coal-unit", path)).rows
    return [figure(f"rows that converge, of {len(rows)}", 100 * (rows["status"] == "ok").mean(), "%", 99)]


def hidden_power(path: Path, share: float = 0.7) -> list[dict]:
    earlier, later = split_in_time(path, share)
    model = model_power(steamfit.identify("coal-unit", earlier), later)
    work = f"hidden power on the last {1 - share:.0%} of the rows"
    return [
        figure(f"{work}, by the model", power_error(model, later), "% RMS", 1),
        figure(f"{work}, by regression", power_error(regression_power(earlier, later), later), "% RMS"),
    ]


def run(path: Path = READINGS) -> list[dict]:
    if not path.is_file():
        print(f"Skipped: the coal unit's readings are not at {path}. See docs/coal-unit.md.", file=sys.stderr)
        return []
    return whole_file(path) + hidden_power(path)


if __name__ == "__main__":
    for result in run(*map(Path, sys.argv[1:2])):
        print(result)
