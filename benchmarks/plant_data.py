"""Write the simulated readings of three examples: python -m benchmarks.plant_data

The plant that is read is not the one in the plant file. Its coefficients differ, some of them by laws that the file
lacks, and each sensor has a lasting error beside its noise.
"""

from typing import Any

import numpy as np
import pandas as pd

import steamfit
from steamfit.examples import folders

COLD = 40.0  # what a thermometer reads on an idle boiler


def nuclear() -> list[dict[str, float]]:
    rows = []
    for k, flow in enumerate([1500, 1480, 1350, 1200, 1050, 900, 750, 600, 1510, 1420, 1280, 700]):
        row = {"steam_flow": flow, "river.T": 9 + 5 * k % 12, "LP2.efficiency": 0.532 - 0.004 * (flow / 1500 - 1) ** 2}
        rows.append(row | {"condenser.UA": 120e3, "condenser.exponent": 0.4, "HP_heater.exponent": 0.41})
    rows[6]["FP2.in_service"] = rows[7]["FP2.in_service"] = rows[10]["LP_heater.in_service"] = 0
    return rows


def heat_recovery() -> list[dict[str, float]]:
    flows = [92.6, 96, 88, 84, 80, 72, 65, 58, 50, 90, 94, 76]
    worn = {
        "evaporator.UA": 194,
        "evaporator.exponent": 0.62,
        "economizer.exponent": 0.55,
        "exhaust.H2O_by_volume": 0.078,
    }
    return [
        {"exhaust_flow": m, "exhaust.T": 500 + 7 * k % 30, "feed.T": 20 + 3 * k % 11} | worn
        for k, m in enumerate(flows)
    ]


def steam_system() -> list[dict[str, float]]:
    demands = [
        (272, 77),
        (250, 82),
        (225, 60),
        (200, 70),
        (180, 85),
        (285, 64),
        (160, 45),
        (262, 72),
        (240, 55),
        (210, 75),
    ]
    worn = {"B1.efficiency_factor": 0.99, "B2.efficiency_factor": 0.98, "T2a.efficiency": 0.778}
    rows = [
        {
            "MP_demand": mp,
            "LP_demand": lp,
            "condensing_flow": 15 + 11 * k % 30,
            "T1b.efficiency": 0.69 + 0.0008 * (11 * k % 30),
            "feed_pump.efficiency": 0.7,
        }
        | {"B1.outlet.m": 18 + 5 * k % 11, "T2a.extraction.m": 11 + 3 * k % 7 if mp < 250 else 18}
        | worn
        for k, (mp, lp) in enumerate([*demands, (230, 70), (190, 66)])
    ]
    rows[3]["B2.in_service"] = rows[8]["B2.in_service"] = rows[10]["T2a.in_service"] = 0
    del rows[10]["T2a.extraction.m"]
    return rows


def readings(name: str, rows: list[dict[str, float]], seed: int) -> pd.DataFrame:
    plant: Any = steamfit.load(name)
    random, sensors = np.random.default_rng(seed), plant.sensors.each[: len(plant.sensors.data_tags)]
    states = [steamfit.simulate(plant, row).estimates[0].values for row in rows]
    true = np.array([[sensor.unit.from_si(values[sensor.index]) for sensor in sensors] for values in states])
    sigmas = np.array(
        [sensor.floor + sensor.share * np.fmax(abs(true[:, k]), sensor.smallest) for k, sensor in enumerate(sensors)]
    ).T
    errors = 0.5 * random.normal(size=len(sensors)) + 0.85 * random.normal(size=true.shape)
    table = pd.DataFrame(
        true + sigmas * errors * [not sensor.exact for sensor in sensors], columns=plant.sensors.data_tags
    )
    for boiler in ("B2", "B3") if name == "steam-system" else ():
        table.loc[table[f"F_{boiler}"] < 5, f"T_{boiler}"] = COLD
    return table.round(9).set_axis(pd.Index([f"simulated {k + 1}" for k in range(len(rows))], name="condition"))


if __name__ == "__main__":
    for seed, (name, rows) in enumerate(
        {"nuclear": nuclear(), "heat-recovery": heat_recovery(), "steam-system": steam_system()}.items()
    ):
        readings(name, rows, seed).to_csv(folders()[name] / "data.csv", float_format="%.5g")
