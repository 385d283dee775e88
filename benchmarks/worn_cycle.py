"""Write the simulated readings and the baseline of the example `worn-cycle`."""

import numpy as np
import pandas as pd

import steamfit
from benchmarks.faulty_twins import changes_for, leaking, with_lines, worn
from benchmarks.twins import Instruments, inputs_at, states, unlike
from steamfit.examples import folders

FOULING = worn("condenser", "fouling or air", "UA", -0.3)  # grows from 1 March, and reaches this at the end
LEAK = leaking("boiler.outlet", "steam leak", "condenser.cascade", 0.012)  # from 5 May
WEAR = worn("HP1 HP2", "efficiency", "efficiency", -0.025)  # from 9 June
SHIFT = "T_feed", -3.0, "2025-04-07"


def write() -> None:
    random, plant = np.random.default_rng(0), steamfit.load("reference-cycle")
    truth, instruments = with_lines(unlike(plant, random), [LEAK]), Instruments.drawn(plant, "fixed", random)
    times = pd.date_range("2025-01-06", "2025-08-03 23:00", freq="8h", name="time")
    days = (times - times[0]).total_seconds().to_numpy() / 86400
    loads = np.clip(0.8 - 0.17 * np.cos(2 * np.pi * (days - 0.05)) + 0.06 * random.normal(size=len(days)), 0.55, 1)
    rows = inputs_at(truth, loads, random)
    for row, time, day in zip(rows, times, days, strict=True):
        row["river.T"] = 273.15 + 17 - 5 * np.cos(2 * np.pi * (day - 15) / 365) + random.normal()
        row["reheater.outlet.T"] -= 8 * (time >= pd.Timestamp("2025-07-01"))
        fouled = np.clip((time - pd.Timestamp("2025-03-01")) / (times[-1] - pd.Timestamp("2025-03-01")), 0, 1)
        sizes = {
            FOULING: fouled,
            LEAK: max(time >= pd.Timestamp("2025-05-05"), 1e-5),
            WEAR: time >= pd.Timestamp("2025-06-09"),
        }
        row |= changes_for(truth, [LEAK], sizes)
    readings = instruments.read(truth, states(truth, rows)).set_index(times)
    readings.loc[SHIFT[2] :, SHIFT[0]] += SHIFT[1]
    folder = folders()["worn-cycle"]
    readings[:"2025-02-02"].to_csv(folder / "baseline.csv", float_format="%.5g")
    readings["2025-02-03":].to_csv(folder / "data.csv", float_format="%.5g")
    steamfit.identify("worn-cycle", folder / "baseline.csv", conditions=30).save(folder / "baseline.fit")


if __name__ == "__main__":
    write()
