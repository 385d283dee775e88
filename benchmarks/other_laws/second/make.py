"""Simulate truth.yaml, and write what the sensors of plant.yaml would read if they were perfect.

python -m benchmarks.other_laws.second.make
"""

from pathlib import Path

import numpy as np
import pandas as pd

import steamfit
from benchmarks.other_laws.truths import ROWS_A_WEEK, TIMES, plant_file
from steamfit.flowsheets.simulation import design_case, simulate

HERE = Path(__file__).parent
YEAR, SECOND_YEAR = TIMES[: 56 * ROWS_A_WEEK], TIMES[56 * ROWS_A_WEEK : 103 * ROWS_A_WEEK]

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


class Truth:
    def __init__(self) -> None:
        self.plant, self.sensors = steamfit.load(HERE / "truth.yaml"), plant_file("second")["sensors"]
        self.design = design_case(self.plant)

    def rows(self, inputs: pd.DataFrame) -> pd.DataFrame:
        plant, states = self.plant, []
        for _, row in inputs.iterrows():
            changes = {name: plant.quantity(name).unit.to_si(value) for name, value in row.items()}
            states.append(simulate(self.design, changes).values)
        names = {tag: sensor["measures"] for tag, sensor in self.sensors.items()} | {"true_heat_rate": "heat_rate"}
        rows = pd.DataFrame({tag: plant.value(name, np.array(states)) for tag, name in names.items()}, inputs.index)
        in_millibar = [tag for tag, sensor in self.sensors.items() if sensor.get("unit") == "mbar"]
        rows[in_millibar] *= 1000
        return rows


def labelled(case: str, rows: pd.DataFrame, sound: pd.DataFrame) -> pd.DataFrame:
    cost = rows["true_heat_rate"] - sound["true_heat_rate"]
    return pd.concat([pd.DataFrame({"case": case, "cost": cost}), rows], axis=1)


def main() -> None:
    truth, random = Truth(), np.random.default_rng(160)
    inputs = operation(YEAR.append(SECOND_YEAR), random)
    sound = truth.rows(inputs)
    year, second_year = sound.loc[YEAR], sound.loc[SECOND_YEAR]
    fouling = 1 - 0.35 * np.clip((np.arange(len(YEAR)) / ROWS_A_WEEK - 14) / 30, 0, 1)
    cases = [
        labelled("year", year, year),
        labelled("second_year", second_year, second_year),
        labelled("year_fouling", truth.rows(inputs.loc[YEAR].assign(state_MC=fouling)), year),
    ]
    for month, (monday, faults) in WEEKS.items():
        first = TIMES.get_loc(pd.Timestamp(monday))
        week = operation(TIMES[first : first + ROWS_A_WEEK], random)
        sound = truth.rows(week)
        cases.append(labelled(month, sound, sound))
        cases += [labelled(f"{month}_{fault}", truth.rows(week.assign(**FAULTS[fault])), sound) for fault in faults]
    rows = pd.concat(cases).rename_axis("time")
    rows.to_csv(HERE / "rows.csv.gz", float_format="%.6g", compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    main()
