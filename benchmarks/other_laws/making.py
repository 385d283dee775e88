"""What the make.py of each simulated plant shares: simulate its truth, and write its cases."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

import steamfit
from benchmarks.other_laws.truths import PLANT_FILES, ROWS_A_WEEK, TIMES
from steamfit.flowsheets.simulation import design_case, simulate

YEAR, SECOND_YEAR = TIMES[: 56 * ROWS_A_WEEK], TIMES[56 * ROWS_A_WEEK : 103 * ROWS_A_WEEK]
WEEKS_INTO_YEAR = np.arange(len(YEAR)) / ROWS_A_WEEK


class Truth:
    """The truth.yaml beside a plant file, read through that file's sensors."""

    def __init__(self, name: str) -> None:
        self.plant = steamfit.load(PLANT_FILES[name].with_name("truth.yaml"))
        self.sensors, self.design = steamfit.load(PLANT_FILES[name]).sensors.each, design_case(self.plant)

    def rows(self, inputs: pd.DataFrame) -> pd.DataFrame:
        plant, states = self.plant, []
        for _, row in inputs.iterrows():
            changes = {name: plant.quantity(name).unit.to_si(value) for name, value in row.items()}
            states.append(simulate(self.design, changes).values)
        values = np.array(states)
        read = {s.tag: s.unit.from_si(values[:, plant.quantity(s.measures).index]) for s in self.sensors}
        return pd.DataFrame(read | {"true_heat_rate": plant.value("heat_rate", values)}, inputs.index)


def labelled(case: str, rows: pd.DataFrame, sound: pd.DataFrame) -> pd.DataFrame:
    cost = rows["true_heat_rate"] - sound["true_heat_rate"]
    return pd.concat([pd.DataFrame({"case": case, "cost": cost}), rows], axis=1)


def write_rows(
    name: str,
    operation: Callable[[pd.DatetimeIndex], pd.DataFrame],
    fouling: Mapping[str, np.ndarray],
    faults: Mapping[str, Mapping[str, float]],
    weeks: Mapping[str, tuple[str, Sequence[str]]],
) -> None:
    """Simulate every case, and write rows.csv.gz beside the plant file.

    Args:
        name: The plant's key in PLANT_FILES.
        operation: Draws the inputs at these times.
        fouling: The parameters that move in `year_fouling`, with a value for each row of YEAR.
        faults: The parameters that each fault sets.
        weeks: For each month, a Monday and the faults that are tried in its week.
    """
    truth, inputs = Truth(name), operation(YEAR.append(SECOND_YEAR))
    sound = truth.rows(inputs)
    year, second_year = sound.loc[YEAR], sound.loc[SECOND_YEAR]
    cases = [
        labelled("year", year, year),
        labelled("second_year", second_year, second_year),
        labelled("year_fouling", truth.rows(inputs.loc[YEAR].assign(**fouling)), year),
    ]
    for month, (monday, tried) in weeks.items():
        first = TIMES.get_loc(pd.Timestamp(monday))
        week = operation(TIMES[first : first + ROWS_A_WEEK])
        sound = truth.rows(week)
        cases.append(labelled(month, sound, sound))
        cases += [labelled(f"{month}_{fault}", truth.rows(week.assign(**faults[fault])), sound) for fault in tried]
    rows, path = pd.concat(cases).rename_axis("time"), PLANT_FILES[name].with_name("rows.csv.gz")
    rows.to_csv(path, float_format="%.6g", compression={"method": "gzip", "mtime": 0})
