"""Do the intervals hold the truth? Simulated twins with white, fixed and mixed errors.

python -m benchmarks.error_bars PLANT RUNS [FIRST_SEED]
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

import steamfit
from benchmarks.twins import ERRORS, Instruments, inputs_at, states, unlike
from steamfit.flowsheets.case import measured_case
from steamfit.flowsheets.optimisation import optimise
from steamfit.reconciliation.steady import Reconciler
from steamfit.verbs.optimize import prepare

LOWEST_LOAD = {"reference-cycle": 0.55, "kharanor": 0.8}
LATER_ROWS, OPTIMISED_ROWS = 12, 2


def one_twin(
    name: str, seed: int, counts: Sequence[int] = (4, 12, 30), errors: Sequence[str] = tuple(ERRORS)
) -> Iterator[dict]:
    """A line for each figure: its error in stated sigmas, or whether it happened."""
    random, plant = np.random.default_rng(seed), steamfit.load(name)
    truth, request = prepare(unlike(plant, random), None, {}, {})
    loads = np.append(np.linspace(LOWEST_LOAD[name], 1, max(counts)), random.uniform(LOWEST_LOAD[name], 1, LATER_ROWS))
    # An input that the plant file assumes is off by a lasting amount too.
    assumed = {
        s.measures: truth.start[s.index] + s.floor * s.unit.factor * random.normal()
        for s in plant.sensors.each
        if s.assumed
    }
    true = states(truth, [row | assumed for row in inputs_at(plant, loads, random)])
    earlier, later = true[: max(counts)], true[max(counts) :]
    savings = np.full(OPTIMISED_ROWS, np.nan)
    for k in range(OPTIMISED_ROWS):
        with suppress(steamfit.SolveError):
            savings[k] = optimise(measured_case(truth, later[k]), request, {}).total.amount

    for kind in errors:
        for count in counts:
            instruments, cell = (
                Instruments.drawn(plant, kind, random),
                {"errors": kind, "conditions": count, "seed": seed},
            )
            rows = earlier[np.linspace(0, len(earlier) - 1, count).round().astype(int)]
            # The twin is not run within the plant file's operating limits, so the fit must not count on them.
            fit = steamfit.identify(replace(plant, limits={}), instruments.read(truth, rows), stages=(2, 3))
            for figure, amount in _figures(fit, truth, instruments.read(truth, later), later, request, savings):
                yield cell | {"figure": figure, "amount": amount}


def _figures(fit, truth, readings, later, request, savings) -> Iterator[tuple[str, float]]:
    for name, line in fit.parameters.iterrows():
        error = truth.value(name, truth.start) - line["value"]
        reach = line["high"] - line["value"] if error > 0 else line["value"] - line["low"]
        yield "coefficient", error / line["sigma"] if "profile" not in line["flags"] else 1.96 * error / reach
    yield "advice", float(fit.advice["kind"].isin(["free", "load-dependent"]).any())

    fitted = steamfit.load(replace(fit.plant, limits=truth.limits), fit)
    result = steamfit.reconcile(fitted, readings)
    for error in (result.values["heat_rate"] - truth.value("heat_rate", later)) / result.sigmas["heat_rate"]:
        yield "heat rate", error
    for estimate in result.estimates:
        yield "lost", float(bool(estimate.removed))
        yield "failed", float(estimate.point is None)
    reconciler = Reconciler(fitted)
    for estimate, true in zip(result.estimates, savings, strict=False):
        if estimate.point is None:
            continue
        with suppress(steamfit.SolveError):
            found = optimise(reconciler.case(estimate), request, {}).total
            yield "saving", (found.amount - true) / found.sigma


def summary(lines: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Coverage and the root mean square error in sigmas; rows that lose a reading, and runs that get advice, in %."""
    table = {}
    for figure, own in lines.dropna().groupby("figure"):
        groups = own.groupby(by)["amount"]
        if figure in ("lost", "advice", "failed"):
            table[f"{figure} %"] = 100 * groups.mean()
        else:
            table[f"{figure} %"] = groups.agg(lambda z: 100 * (z.abs() < 1.96).mean())
            table[f"{figure} rms"] = groups.agg(lambda z: np.sqrt((z**2).mean()))
    return pd.DataFrame(table)


if __name__ == "__main__":
    first = int(sys.argv[3]) if sys.argv[3:] else 0
    found = pd.DataFrame(
        line for seed in range(first, first + int(sys.argv[2])) for line in one_twin(sys.argv[1], seed)
    )
    for keys in (["errors", "conditions"], ["errors"]):
        print(summary(found, keys).to_string(float_format="%.2f"))
