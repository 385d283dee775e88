"""Which limits of an optimisation cannot all be met."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from steamfit.flowsheets.case import Case
from steamfit.flowsheets.request import Request
from steamfit.solvers.errors import SolveError, listing
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, NotConverged, Objective, Problem


def conflict(
    start: Case, problem: Problem, request: Request, targets: Mapping[str, float], failure: NotConverged
) -> SolveError:
    """Stretch every limit and target by the same share, as little as will do. Those that resist are in conflict."""
    plant, model = start.plant, start.plant.model
    lower, upper, free = np.array(problem.lower), np.array(problem.upper), problem.free.copy()
    results = np.setdiff1d(plant.indices(targets), plant.indices([*plant.inputs, *plant.parameters]))
    wanted = np.union1d(results, np.flatnonzero(problem.start != start.values))
    lower[wanted] = upper[wanted] = problem.start[wanted]
    free[wanted] = True
    below, above = np.flatnonzero(free & (lower > plant.lower)), np.flatnonzero(free & (upper < model.upper))
    index, sign = np.concatenate([below, above]), np.repeat([-1.0, 1.0], [len(below), len(above)])
    bounds, rows, scale = np.concatenate([lower[below], upper[above]]), np.arange(len(index)), model.scale(start.values)
    if not plant.has_equipment:  # a guess may be far larger than the limit
        scale[index] = np.minimum(scale[index], np.fmax(np.abs(bounds), 1))
    links = Links(
        np.tile(rows, 2),
        np.concatenate([index, np.full(len(index), model.size)]),
        np.concatenate([sign, -scale[index]]),
        np.full(len(index), -np.inf),
        sign * bounds,
    )
    stretch = Objective(np.array([model.size]), slope=1.0)
    try:
        least = solve(
            Problem(
                model,
                start.values,
                free,
                stretch,
                links=links,
                extras=np.ones(1),
                redundant_rows=problem.redundant_rows,
            )
        )
    except NotConverged:
        return SolveError(f"The optimisation did not converge. {failure}")
    # A small stretch proves nothing where a value started far above its limit, so look at the limits themselves.
    broken = sign * (least.values[0, index] - bounds) > 1e-6 * scale[index]
    if least.extras[0] < 1e-7 and not broken.any():
        return SolveError(f"The limits can be met, but the optimisation did not converge. {failure}")

    def worded(k: Any, relation: str, value: float) -> str:
        name = request.name_of(plant, k)
        return f"{name} {relation} {plant.describe(name, value) if name in plant.quantities else f'{value:.5g}'}"

    force = least.link_multipliers * scale[index] if least.extras[0] >= 1e-7 else broken.astype(float)
    parts = [
        worded(index[r], "=" if index[r] in wanted else "<=" if sign[r] > 0 else ">=", bounds[r])
        for r in np.argsort(-force)
        if force[r] > 1e-3
    ]
    pressing = np.flatnonzero((least.at_bound[:-1] != 0) & (np.abs(least.bound_multipliers[:-1]) * scale > 1e-3))
    parts += [
        worded(k, *(("<=", model.upper[k]) if least.at_bound[k] > 0 else (">=", plant.lower[k]))) for k in pressing
    ]
    return SolveError(f"No setting meets this request. In conflict: {listing(parts, 12, '; ')}.")
