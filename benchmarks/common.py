"""Timing, and simulated readings to time on."""

from collections.abc import Callable, Iterable, Sequence
from time import perf_counter
from typing import Any

import numpy as np

import steamfit
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import design_case, simulate


def line(work: str, measured: float, unit: str) -> dict:
    return {"work": work, "measured": float(measured), "unit": unit}


def median_seconds(work: Callable[[Any], Any], items: Iterable[Any]) -> tuple[float, list[Any]]:
    """The median time of `work` over the items, and what it returned for each."""
    seconds, results = [], []
    for item in items:
        started = perf_counter()
        results.append(work(item))
        seconds.append(perf_counter() - started)
    return float(np.median(seconds)), results


def in_turns(
    theirs: Callable[[Any], float], ours: Callable[[Any], float], rounds: Iterable[Sequence[Any]]
) -> tuple[float, float, float]:
    """The median seconds of each for an item, and the largest relative gap between their answers.

    They take turns at each round of items, since a shared machine's speed changes from second to second.
    """
    turns = [(median_seconds(theirs, items), median_seconds(ours, items)) for items in rounds]
    their_seconds, our_seconds = np.median([(their[0], our[0]) for their, our in turns], axis=0)
    return their_seconds, our_seconds, max(np.abs(np.divide(our[1], their[1]) - 1).max() for their, our in turns)


def simulated_readings(plant: Plant, loads: Iterable[float], seed: int = 0) -> np.ndarray:
    """A noisy row of readings for each share of the design steam flow, or about the first row of its data."""
    sensors, loads, exact = plant.sensors, list(loads), {}
    count = len(sensors.data_tags)
    for load in set(loads):
        if plant.solved:
            values = simulate(design_case(plant), {"steam_flow": load * plant.value("steam_flow", plant.start)}).values
        else:
            values = steamfit.reconcile(plant).estimates[0].values
        exact[load] = sensors.from_si(values[sensors.index])[:count]
    rows = np.array([exact[load] for load in loads])
    sigmas = (sensors.observe(rows).sigmas / sensors.factor)[:, :count]
    return rows + np.random.default_rng(seed).normal(size=rows.shape) * sigmas
