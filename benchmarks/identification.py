"""The three stages on the real Kharanor conditions, and on many simulated ones."""

from dataclasses import replace

import numpy as np
import pandas as pd

import steamfit
from benchmarks.common import line, median_seconds, simulated_readings
from steamfit.flowsheets.plant import Plant


def seconds_for(plant: Plant, count: int) -> float:
    """The readings are simulated with the plant's own coefficients, which the fit must find again."""
    loads = np.resize(np.linspace(0.8, 1.0, 10), count)
    data = pd.DataFrame(simulated_readings(plant, loads), columns=plant.sensors.data_tags)
    # The simulated sprays do not follow load, so the steam temperatures leave their operating limits.
    seconds, [fit] = median_seconds(
        lambda rows: steamfit.identify(replace(plant, limits={}), rows, conditions=count), [data]
    )
    errors = fit.parameters.eval("abs(value - start) / sigma")
    assert errors.max() < 4, f"{errors.idxmax()} is {errors.max():.1f} sigmas from the truth"
    assert fit.stages.loc[2, "psi"] < 0.9 * fit.psi, "the minimax fit was not found"
    return seconds


def run() -> list[dict]:
    plant = steamfit.load("kharanor")
    seconds = {count: seconds_for(plant, count) for count in (30, 300)}
    return [
        line("kharanor, three real conditions", median_seconds(steamfit.identify, [plant] * 3)[0], "s"),
        line("kharanor, 30 simulated conditions", seconds[30], "s"),
        line("kharanor, 300 simulated conditions", seconds[300], "s"),
        line("300 over 30", seconds[300] / seconds[30], "times"),
    ]
