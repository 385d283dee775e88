"""Simulated readings for the tracking examples and tests. Run it to write the examples' data files again."""

import numpy as np
import pandas as pd

import steamfit
from steamfit.examples import folders
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Problem

TANK_CASES = {"a": (0.1, 0.01), "b": (0.3, 0.01), "c": (1.0, 0.01), "d": (1.0, 0.1)}  # period and swing
DRUM_STEADY = np.array([0.765, 786.0])
RAMP = 120, 600  # seconds: from 70% to full load, at 3.75% a minute on average


def table(times, columns):
    return pd.DataFrame(columns, pd.Index(np.round(times, 9), name="time"))


def noisy(truth, plant, seed):
    sigmas = pd.Series({sensor.tag: sensor.floor for sensor in steamfit.load(plant).sensors.each})
    return truth + np.random.default_rng(seed).normal(size=truth.shape) * sigmas[truth.columns].to_numpy()


def tank(times, swing=0.01):
    """A sine for the level, a random outflow, and the inflow from the exact derivative."""
    angle, outflow = np.pi / 2 * times, np.random.default_rng(0).uniform(98, 100, len(times))
    inflow = outflow + 1000 * swing * np.pi / 2 * np.cos(angle)
    return table(times, {"h": 0.1 + swing * np.sin(angle), "m_in": inflow, "m_out": outflow})


def tank_case(name):
    period, swing = TANK_CASES[name]
    return tank(period * np.arange(100), swing)


def drum(steps, runs, process_sigmas, seed):
    """Level and temperature by (run, step), from the nonlinear equations with the paper's forward difference."""
    random, states = np.random.default_rng(seed), [np.tile(DRUM_STEADY, (runs, 1))]
    for _ in range(steps - 1):
        level, T = states[-1].T
        rates = (0.1 - 0.228665 * 0.5 * np.sqrt(level)) / 20, (0.1 * (513 - T) + 95.55e6 / 3.5e6) / (20 * level)
        states.append(states[-1] + 0.1 * np.transpose(rates) + random.normal(size=(runs, 2)) * process_sigmas)
    return np.swapaxes(states, 0, 1)


def drum_readings(steps, seed):
    return table(0.1 * np.arange(steps), dict(zip(("LT", "TT"), drum(steps, 1, [5e-4, 0.05], seed)[0].T, strict=True)))


def _train_inputs(time):
    """Pressures slide with the load. Levels sag while their controllers catch up, and the drum's swells."""

    def ramp(delay):
        return (1 - np.cos(np.pi * np.clip((time - delay - RAMP[0]) / (RAMP[1] - RAMP[0]), 0, 1))) / 2

    load, swing = 0.7 + 0.3 * ramp(0), np.sin(np.pi * ramp(30)) ** 2
    return {
        "steam_flow": 180 * load,
        "condensate.T": 119 + 11 * ramp(20),
        "deaerator.p": 4.9 + 2.1 * ramp(40),
        "deaerator_steam.T": 350,
        "H1.p": 20 * load,
        "H1_steam.T": 450,
        "H2.p": 40 * load,
        "H2_steam.T": 360 + 10 * ramp(0),
        "drum.p": 120 + 30 * ramp(0),
        "deaerator.level": 1.8 - 0.04 * swing,
        "H1.level": 0.8 + 0.04 * swing,
        "H2.level": 0.8 + 0.04 * swing,
        "drum.level": 1.2 + 0.04 * swing,
    }


def feedwater_train(times):
    """Pressures and levels fix what is stored, so its rates come from a fine central difference, not from a scheme."""
    plant = steamfit.load("feedwater-train")
    states, rates = np.transpose(list(plant.derivatives.values()))
    free, point, rows = plant.free.copy(), plant.start, []
    free[plant.indices(plant.inputs)] = False

    def solved(start, time, rates_of_change):
        start = start.copy()
        start[rates] = rates_of_change
        for name, value in _train_inputs(time).items():
            start[plant.quantities[name].index] = plant.quantities[name].unit.to_si(value)
        return solve(Problem(plant.model, start, free), warm=True).values[0]

    for time in times:
        before, after = (solved(point, time + shift, 0)[states] for shift in (-0.25, 0.25))
        point = solved(point, time, (after - before) / 0.5)
        rows.append(plant.sensors.from_si(point[plant.sensors.index]))
    return table(times, dict(zip(plant.sensors.tags, np.transpose(rows), strict=True)))


def example_files(train_samples=160):
    train = feedwater_train(5 * np.arange(train_samples))
    return {
        **{("tank", f"case-{name}.csv"): tank_case(name) for name in TANK_CASES},
        ("tank", "data.csv"): noisy(tank(0.1 * np.arange(200)), "tank", 1),
        ("drum", "data.csv"): noisy(drum_readings(300, 2), "drum", 3),
        ("feedwater-train", "truth.csv"): train,
        ("feedwater-train", "data.csv"): noisy(train, "feedwater-train", 4),
    }


if __name__ == "__main__":
    for (example, file), readings in example_files().items():
        readings.to_csv(folders()[example] / file, float_format="%.8g" if "case" in file else "%.5g")
