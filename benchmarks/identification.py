"""The three stages on the real Kharanor conditions, and on many simulated ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

import steamfit
from benchmarks.common import line, median_seconds, simulated_readings


def run() -> list[dict]:
    plant = steamfit.load("kharanor")
    # The simulated sprays do not follow load, so the steam temperatures leave their operating limits.
    unlimited, seconds = replace(plant, limits={}), {}
    for count in (30, 300):
        loads = np.resize(np.linspace(0.8, 1.0, 10), count)
        data = pd.DataFrame(simulated_readings(plant, loads), columns=plant.sensors.data_tags)
        seconds[count] = median_seconds(lambda rows: steamfit.identify(unlimited, rows, conditions=len(rows)), [data])[
            0
        ]
    return [
        line("kharanor, three real conditions", median_seconds(steamfit.identify, [plant] * 3)[0], "s"),
        line("kharanor, 30 simulated conditions", seconds[30], "s"),
        line("kharanor, 300 simulated conditions", seconds[300], "s"),
        line("300 over 30", seconds[300] / seconds[30], "times"),
    ]
