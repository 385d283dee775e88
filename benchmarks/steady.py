"""Warm reconciliation of one row, with its tests and uncertainties, and one optimisation."""

from collections.abc import Callable
from time import perf_counter
from typing import Any
from unittest.mock import patch

import steamfit
from benchmarks.common import line, median_seconds, simulated_readings
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.scaled import ScaledProblem


def warm_row(name: str) -> tuple[float, float]:
    """Median seconds for a row, and that time over IPOPT's own in the same rows."""
    plant = steamfit.load(name)
    rows, reconciler = plant.sensors.observe(simulated_readings(plant, [1.0] * 200)), Reconciler(plant)

    def timed(row: int) -> float:
        before = reconciler.solver_seconds
        assert reconciler.reconcile(rows[row]).status == "ok"
        return reconciler.solver_seconds - before

    whole, inside = median_seconds(timed, range(len(rows)))
    return whole, whole / sorted(inside)[len(inside) // 2]


def over_ipopt_alone(name: str) -> float:
    """Whole rows over the time inside IPOPT less that of its calls back for values and derivatives."""
    plant, in_callbacks = steamfit.load(name), []
    rows, reconciler = plant.sensors.observe(simulated_readings(plant, [1.0] * 200)), Reconciler(plant, keep_all=True)

    def timed(callback: Callable) -> Callable:
        def call(*arguments: Any) -> Any:
            started = perf_counter()
            result = callback(*arguments)
            in_callbacks.append(perf_counter() - started)
            return result

        return call

    callbacks = {
        name: timed(getattr(ScaledProblem, name)) for name in ("gradient", "constraints", "jacobian", "hessian")
    }
    with patch.multiple(ScaledProblem, **callbacks):
        whole = median_seconds(lambda rows: [reconciler.reconcile(rows[k]) for k in range(len(rows))], [rows])[0]
    return whole / (reconciler.solver_seconds - sum(in_callbacks))


def run() -> list[dict]:
    kharanor = warm_row("kharanor")
    fitted = steamfit.load("kharanor", fit=steamfit.identify("kharanor"))
    return [
        line("al-doura, warm row", 1e3 * warm_row("al-doura")[0], "ms", "15"),
        line("al-doura-published, warm row", 1e3 * warm_row("al-doura-published")[0], "ms", "15"),
        line("kharanor, warm row", 1e3 * kharanor[0], "ms"),
        line("kharanor, whole row over IPOPT's solve with its function calls", kharanor[1], "times", "2 or less"),
        line("the same, over IPOPT without those calls", over_ipopt_alone("kharanor"), "times", "2 or less"),
        line(
            "kharanor, optimize with baseline and savings", median_seconds(steamfit.optimize, [fitted] * 5)[0], "s", "1"
        ),
    ]
