"""Where the solve of a row starts."""

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import LinearFit
from steamfit.solvers.model import CompiledModel

_MOST_HELD = 6  # values that are put back on a bound, the one furthest beyond it first


def start_from_readings(plant: Plant, observations: Observations, used: np.ndarray) -> np.ndarray:
    """Plain equations have only guesses to start from, and readings are better. A flowsheet has its design point."""
    start = plant.start.copy()
    if not plant.has_equipment:
        measured = used & plant.free[plant.sensors.index]
        start[plant.sensors.index[measured]] = observations.values[measured]
    return start


def predicted(model: CompiledModel, fit: LinearFit, values: np.ndarray, residuals: np.ndarray) -> np.ndarray | None:
    """The linear fit's step from a solution, within the bounds. None if it is too long to be trusted."""
    core = slice(model.size - len(model.outputs))
    free = moved = values + fit.factor @ (fit.gain @ residuals[fit.used])
    held: list[int] = []
    for _ in range(_MOST_HELD + 1):
        inside = np.clip(moved, model.lower, model.upper)
        beyond = np.abs(moved - inside)[core] - 1e-9 * fit.scale[core]
        if not beyond.max() > 0:
            return inside if (np.abs(inside - values) < fit.scale)[core].all() else None
        held.append(int(np.argmax(beyond / np.fmax(fit.spread, 1e-9 * fit.scale)[core])))
        sizes = fit.scale[held]
        pushes = np.linalg.lstsq(fit.factor[held] / sizes[:, None], (inside - free)[held] / sizes, rcond=1e-9)[0]
        moved = free + fit.factor @ pushes
    return None
