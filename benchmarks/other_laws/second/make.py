"""Simulate truth.yaml, and write what the sensors of plant.yaml would read if they were perfect.

python -m benchmarks.other_laws.second.make
"""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.other_laws.making import WEEKS_INTO_YEAR, write_rows
from benchmarks.other_laws.truths import TIMES

FAULTS = {
    "HP": {"state_A": 0.97},
    "IP": {"state_B": 0.975},
    "LP": {"state_C": 0.975},
    "condenser": {"state_MC": 0.68},
    "better_HP": {"state_A": 1.03},
    "better_IP": {"state_B": 1.02},
    "better_LP": {"state_C": 1.025},
    "better_condenser": {"state_MC": 1.5},
    "E6": {"state_E6": 0.5},
    "leak": {"main_drain.share": 0.008},
    "dump": {"dump.share": 0.35},
    "packing": {"A2.leak_area": 3.2e-4},
    "reheater_dp": {"reheater_loss": 0.11},
    "bleed_valve": {"bleed_loss": 0.17},
    "subcooling": {"MC.subcooling": 4},
    "reheat_spray": {"spray.share": 0.03},
    "bypass_valve": {"bypass.share": 0.025},
    "crossover": {"crossover.pressure_ratio": 0.88},
}
# Each week's Monday, and the faults that are tried in it.
WEEKS = {
    "february": ("2025-02-10", ["HP", "LP", "leak", "better_IP", "E6", "reheater_dp", "reheat_spray"]),
    "may": ("2025-05-12", ["IP", "dump", "packing", "better_LP", "subcooling", "bypass_valve", "crossover"]),
    "august": ("2025-08-18", ["HP", "LP", "condenser", "better_condenser", "bleed_valve", "reheat_spray", "crossover"]),
    "october": ("2025-10-13", ["IP", "condenser", "leak", "better_HP", "bypass_valve"]),
}


def operation(times: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    """The inputs. The load is low at night and at weekends, and the tide moves the cooling flow."""
    days, count = ((times - TIMES[0]) / pd.Timedelta(days=1)).to_numpy(), len(times)
    season = -np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 48) / 365)
    spells = np.convolve(random.normal(size=count + 29), np.ones(30) / np.sqrt(30), "valid")
    load = np.where(times.hour == 0, 0.68, 0.88) - 0.08 * (times.day_of_week >= 5) - 0.03 * season
    return pd.DataFrame(
        {
            "steam_flow": 132 * np.clip(load + random.normal(0, 0.08, count), 0.52, 1.01),
            "SG.outlet.p": random.normal(140, 0.8, count),
            "SG.outlet.T": random.normal(537, 2.5, count),
            "RH.outlet.T": random.normal(538, 2.5, count) - 25 * np.maximum(0.8 - load, 0),
            "sea.T": 17 + 8.5 * season + 0.9 * spells,
            "sea.m": 5400 * (1 + 0.025 * np.sin(2 * np.pi * days / 0.5175)),
        },
        times,
    )


def main() -> None:
    fouling = {"state_MC": 1 - 0.35 * np.clip((WEEKS_INTO_YEAR - 14) / 30, 0, 1)}
    write_rows("second", partial(operation, random=np.random.default_rng(160)), fouling, FAULTS, WEEKS)


if __name__ == "__main__":
    main()
