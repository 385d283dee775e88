"""The `coal-unit` example on its real readings: rows that converge, hidden power, and what `diagnose` makes of them.

Run it with the path of the readings, or keep them in ../shared/data/coal-unit beside the checkout.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit
from steamfit.flowsheets.case import measured_case
from steamfit.identification.diagnosis import costs
from steamfit.reconciliation.steady import Reconciler

READINGS = Path(__file__).parents[2] / "shared/data/coal-unit/readings.csv"
POWER_METERS = ["1JT66801S", "1LDC-GROSS-MW"]
METER_SIGMA = 0.005
FAULTS = {"HP: efficiency": {"HP.efficiency": 0.965}, "condenser: fouling or air": {"condenser.UA": 0.7}}


def split_in_time(path: Path, share: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = pd.read_csv(path, index_col=0, parse_dates=True, date_format="%m/%d/%Y %H:%M").sort_index()
    count = int(share * len(rows))
    return rows[:count], rows[count:]


def power_error(predicted: np.ndarray, rows: pd.DataFrame) -> float:
    """Root mean square, in % of the mean of the two meters. NaN if any row has no prediction."""
    return float(100 * np.sqrt(np.mean((predicted / rows[POWER_METERS].mean(axis=1).to_numpy() - 1) ** 2)))


def model_power(fit: object, rows: pd.DataFrame) -> pd.DataFrame:
    return steamfit.reconcile("coal-unit", rows, fit=fit, exclude=POWER_METERS).quantity("gross_power")


def coverage(power: pd.DataFrame, rows: pd.DataFrame) -> float:
    """The share in % of both meters' readings that lie within the 95% interval, with the meter's own sigma counted."""
    read = rows[POWER_METERS].to_numpy()
    sigmas = np.hypot(power[["sigma"]].to_numpy(), METER_SIGMA * read)
    return float(100 * np.mean(np.abs(read - power[["value"]].to_numpy()) < 1.96 * sigmas))


def alternate_days(path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = split_in_time(path, 1)[0]
    is_odd = rows.index.day_of_year % 2 == 1
    return rows[is_odd], rows[~is_odd]


def with_fault(fit: object, rows: pd.DataFrame, factors: dict[str, float]) -> tuple[pd.DataFrame, float]:
    """Real rows plus the simulated effect of coefficients changed by these factors, and the heat rate's mean rise."""
    plant = steamfit.load("coal-unit", fit)
    sensors, changed, rises = plant.sensors, rows.copy(), []
    reconciler = Reconciler(plant)
    for label, readings in rows[sensors.data_tags].iterrows():
        before = reconciler.reconcile(sensors.observe(readings.to_numpy())).point
        changes = {name: factor * before[plant.quantities[name].index] for name, factor in factors.items()}
        after = costs.changed(measured_case(plant, before), changes).values
        changed.loc[label, sensors.data_tags] += (after - before)[sensors.index] / sensors.factor
        rises.append(plant.value("heat_rate", after) - plant.value("heat_rate", before))
    return changed, float(np.mean(rises))


def regression_power(earlier: pd.DataFrame, later: pd.DataFrame) -> np.ndarray:
    """Least squares on all the tags that the model has."""
    tags = [tag for tag in steamfit.load("coal-unit").sensors.data_tags if tag not in POWER_METERS]
    known, asked = (rows[tags].assign(constant=1.0).to_numpy() for rows in (earlier, later))
    return asked @ np.linalg.lstsq(known, earlier[POWER_METERS].mean(axis=1))[0]


def figure(work: str, measured: float, unit: str) -> dict:
    return {"work": f"Coal unit: {work}", "measured": round(float(measured), 2), "unit": unit}


def whole_file(path: Path) -> list[dict]:
    rows = steamfit.reconcile("coal-unit", path, fit=steamfit.identify("coal-unit", path)).rows
    return [figure(f"rows that converge, of {len(rows)}", 100 * (rows["status"] == "ok").mean(), "%")]


def hidden_power(path: Path, share: float = 0.7) -> list[dict]:
    earlier, later = split_in_time(path, share)
    fit = steamfit.identify("coal-unit", earlier)
    power, work = model_power(fit, later), f"hidden power on the last {1 - share:.0%} of the rows"
    print(steamfit.diagnose("coal-unit", later, fit=fit), file=sys.stderr)
    return [
        figure(f"{work}, by the model", power_error(power["value"].to_numpy(), later), "% RMS"),
        figure(f"{work}, within the 95% intervals", coverage(power, later), "%"),
        figure(f"{work}, by regression", power_error(regression_power(earlier, later), later), "% RMS"),
    ]


def diagnosis(path: Path) -> list[dict]:
    baseline, rows = alternate_days(path)
    fit, rows = steamfit.identify("coal-unit", baseline), rows[::4]
    found = steamfit.diagnose("coal-unit", rows, fit=fit)
    print(found, file=sys.stderr)
    lines = [figure("alternate days, change of the heat rate", found.heat_rate_change, "kJ/kWh")]
    lines.append(figure("alternate days, the likeliest finding", max(found.findings["probability"], default=0), ""))
    for label, factors in FAULTS.items():
        changed, rise = with_fault(fit, rows, factors)
        found = steamfit.diagnose("coal-unit", changed, fit=fit)
        lines += [
            figure(f"with '{label}' added, its probability", found.findings["probability"].get(label, 0), ""),
            figure(f"with '{label}' added, the change found of {rise:.0f}", found.heat_rate_change, "kJ/kWh"),
        ]
    return lines


def shuffled(path: Path) -> list[dict]:
    """Rows are labelled with text here, so that no date puts them back in order."""
    baseline, later = (rows.set_axis("at " + rows.index.astype(str)) for rows in alternate_days(path))
    found = []
    for seed in (None, 1):
        own = [rows if seed is None else rows.sample(frac=1, random_state=seed) for rows in (baseline, later[::8])]
        fit = steamfit.identify("coal-unit", own[0])
        found.append(
            (set(fit.bad_sensors.index), steamfit.diagnose("coal-unit", own[1], fit=fit).findings["probability"])
        )
    (biased, findings), (other_biased, other_findings) = found
    gap = max(findings.sub(other_findings, fill_value=0).abs(), default=0)
    return [
        figure("shuffled rows, biased sensors that differ", len(biased ^ other_biased), ""),
        figure("shuffled rows, largest change of a probability", gap, ""),
    ]


def run(path: Path = READINGS) -> list[dict]:
    if not path.is_file():
        print(f"Skipped: the coal unit's readings are not at {path}. See docs/coal-unit.md.", file=sys.stderr)
        return []
    return whole_file(path) + hidden_power(path) + diagnosis(path) + shuffled(path)


if __name__ == "__main__":
    for result in run(*map(Path, sys.argv[1:2])):
        print(result)
