"""Simulate truth.yaml, and write what the sensors of plant.yaml would read if they were perfect.

python -m benchmarks.other_laws.third.make
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.other_laws.making import WEEKS_INTO_YEAR, write_rows
from benchmarks.other_laws.truths import lasting

FAULTS = {
    "HP": {"state_HD": 0.965},
    "nozzles": {"nozzle_erosion": 0.06},
    "IP": {"state_MD": 0.972},
    "LP": {"state_ND": 0.98},
    "LP_tips": {"tip_wear": 0.025},
    "scale": {"scale": 0.7},
    "air": {"air": 0.3},
    "better_HP": {"state_HD": 1.028},
    "better_IP": {"state_MD": 1.022},
    "better_LP": {"state_ND": 1.018},
    "better_condenser": {"scale": 0, "air": 0.005},
    "HV7": {"state_HV7": 0.4},
    "better_HV7": {"state_HV7": 1.4},
    "partition": {"partition.share": 0.3},
    "burst_tube": {"burst_tube_flow": 14},
    "live_drain": {"live_drain_flow": 2.2},
    "hot_bypass": {"hot_bypass_flow": 3.5},
    "dump": {"emergency_drain.share": 0.45},
    "packing": {"HD2.leak_area": 6.5e-4},
    "recirculation": {"recirculation_flow": 65},
    "reheater_dp": {"reheater_friction": 0.125},
    "bleed_valve": {"bleed_friction": 0.27},
    "pegging": {"pegging_flow": 7},
    "intercept": {"intercept_loss": 0.08},
    "train_bypass": {"train_bypass.share": 0.16},
}
# Each week's Monday, and the faults that are tried in it.
WEEKS = {
    "march": ("2025-03-03", ["nozzles", "IP", "live_drain", "better_LP", "partition", "recirculation", "intercept"]),
    "june": ("2025-06-02", ["HP", "LP_tips", "air", "better_IP", "dump", "bleed_valve", "pegging"]),
    "july": ("2025-07-21", ["scale", "better_condenser", "HV7", "hot_bypass", "packing", "train_bypass", "intercept"]),
    "november": ("2025-11-17", ["LP", "better_HP", "better_HV7", "burst_tube", "reheater_dp", "pegging", "air"]),
}


def spells(count: int, rows: float, random: np.random.Generator) -> np.ndarray:
    return lasting(random.normal(size=count), rows)


def operation(times: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    """The inputs. Wind pushes the load down for days, and so does the morning sun in summer."""
    count, hour = len(times), times.hour.to_numpy()
    summer = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 200) / 365)
    usual = np.select([hour == 0, hour == 8], [0.8, 0.76 - 0.14 * summer], 0.94)
    load = np.clip(usual - 0.11 * spells(count, 7, random) + random.normal(0, 0.04, count), 0.45, 1)
    wet_bulb = 6 + 13 * summer + 3 * spells(count, 12, random) + np.where(hour == 16, 2.5, -1.2)
    # In a frost, part of the water bypasses the tower's fill, which keeps the basin above 13 degC.
    basin = 13 + np.logaddexp(0, 0.62 * wet_bulb + 5 * load - 1.5)
    return pd.DataFrame(
        {
            "steam_flow": 340 * load,
            "steam_generator.outlet.p": np.clip(172 * load / 0.85, 110, 172) + random.normal(0, 0.9, count),
            "steam_generator.outlet.T": 544 + 1.5 * spells(count, 20, random) + random.normal(0, 1.5, count),
            "resuperheater.outlet.T": random.normal(559, 2.5, count) - 110 * np.maximum(0.9 - load, 0) ** 2,
            "basin.T": basin,
            "basin.m": 11200 * (1 + 0.012 * summer + 0.008 * spells(count, 30, random)),
        },
        times,
    )


def main() -> None:
    # Scale settles in the warm months, and levels off.
    fouling = {"scale": 0.12 + 0.65 * -np.expm1(-np.maximum(WEEKS_INTO_YEAR - 17, 0) / 12)}
    write_rows("third", partial(operation, random=np.random.default_rng(400)), fouling, FAULTS, WEEKS)


if __name__ == "__main__":
    main()
