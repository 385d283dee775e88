"""Warm reconciliation of one row, with its tests and uncertainties, and one optimisation."""

import steamfit
from benchmarks.common import line, median_seconds, simulated_readings
from steamfit.reconciliation.steady import Reconciler


def warm_row(name: str) -> tuple[float, float]:
    """Median seconds for a row, and that time over the solver's in the same rows."""
    plant = steamfit.load(name)
    rows, reconciler = plant.sensors.observe(simulated_readings(plant, [1.0] * 200)), Reconciler(plant)

    def timed(row: int) -> float:
        before = reconciler.solver_seconds
        assert reconciler.reconcile(rows[row]).status == "ok"
        return reconciler.solver_seconds - before

    whole, inside = median_seconds(timed, range(len(rows)))
    return whole, whole / sorted(inside)[len(inside) // 2]


def run() -> list[dict]:
    kharanor = warm_row("kharanor")
    fitted = steamfit.load("kharanor", fit=steamfit.identify("kharanor"))
    return [
        line("al-doura, warm row", 1e3 * warm_row("al-doura")[0], "ms"),
        line("al-doura-published, warm row", 1e3 * warm_row("al-doura-published")[0], "ms"),
        line("kharanor, warm row", 1e3 * kharanor[0], "ms"),
        line("kharanor, whole row over its solve", kharanor[1], "times"),
        line("kharanor, optimize with baseline and savings", median_seconds(steamfit.optimize, [fitted] * 5)[0], "s"),
    ]
