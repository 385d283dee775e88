"""The samples of a window as one problem for IPOPT: copies of the compiled model, joined by linear links."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.dynamic.dynamics import Dynamics, Step
from steamfit.reconciliation.dynamic.update import Prediction, Update
from steamfit.reconciliation.linear import leading_rows
from steamfit.reconciliation.steady import least_squares
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, Objective, Problem, Solution

_ANCHOR_WEIGHT = 1e-5
MEANINGLESS = 3.0  # times its size: with a larger sigma, a value that enters nonlinearly counts as unknown


@dataclass
class Node:
    """One sample. `step` leads to it from the one before, and `prediction` is what all before it say of it."""

    readings: Observations
    used: np.ndarray
    step: Step | None
    prediction: Prediction
    point: np.ndarray
    update: Update | None = None


def solve_window(
    dynamics: Dynamics, nodes: Sequence[Node], last: Solution | None = None, warm: bool = True
) -> Solution:
    """The first node's prediction is the arrival cost. `last` is the window of one sample earlier."""
    model, sensors = dynamics.model, dynamics.plant.sensors
    start = np.array([node.point for node in nodes])
    links, noises = _links(dynamics, nodes)
    parts = [least_squares(sensors, node.readings, node.used, k * model.size) for k, node in enumerate(nodes)]
    parts += [anchor for k, node in enumerate(nodes) for anchor in _anchors(dynamics, node, k * model.size)]
    parts.append(Objective(start.size + np.arange(noises), 0.0, 1.0))
    problem = Problem(
        model,
        start,
        dynamics.free,
        Objective.sum(*parts),
        redundant_rows=dynamics.redundant_rows,
        links=links,
        extras=np.zeros(noises),
    )
    return solve(problem, _shifted(last, len(nodes), noises) if last else warm)


def _links(dynamics: Dynamics, nodes: Sequence[Node]) -> tuple[Links, int]:
    """The links, and the number of their errors. Each is an extra unknown, so a link without noise is exact."""
    size, arrival = dynamics.model.size, nodes[0].prediction
    first_extra, count = len(nodes) * size, len(arrival.mix)
    matrix = np.hstack([arrival.mix, -arrival.mix * arrival.lead, -arrival.triangle.T])
    rows, columns = np.nonzero(matrix)
    positions = np.concatenate([arrival.index, arrival.rates, first_extra + np.arange(count)])
    later, noises = step_links(dynamics, [node.step for node in nodes[1:] if node.step], first_extra + count)
    sides = np.concatenate([arrival.mix @ arrival.target, later.lower])
    return Links(
        np.concatenate([rows, count + later.rows]),
        np.concatenate([positions[columns], later.positions]),
        np.concatenate([matrix[rows, columns], later.entries]),
        sides,
        sides,
    ), count + noises


def step_links(dynamics: Dynamics, steps: Sequence[Step], first_extra: int) -> tuple[Links, int]:
    """The links from each copy to the next, and how many have noise. A noise is an extra unknown of sigma one."""
    size, shape = dynamics.model.size, (len(steps), len(dynamics.index))
    before, link = np.nonzero(~np.array([step.cut for step in steps], bool).reshape(shape))
    lead, lag, sigmas = (
        np.reshape([getattr(step, name) for step in steps], shape)[before, link] for name in ("lead", "lag", "sigmas")
    )
    value, rate, ones = before * size + dynamics.index[link], before * size + dynamics.rates[link], np.ones(len(link))
    positions = np.array([value + size, value, rate + size, rate, first_extra + np.cumsum(sigmas > 0) - 1])
    entries = np.array([ones, -ones, -lead, -lag, -sigmas])
    live = entries != 0
    return Links(np.nonzero(live)[1], positions[live], entries[live], 0 * ones, 0 * ones), int(live[-1].sum())


def _anchors(dynamics: Dynamics, node: Node, offset: int) -> list[Objective]:
    """Held lightly, the values that nothing determines keep IPOPT from wandering."""
    update, curved = node.update, dynamics.curved
    core = dynamics.model.size - len(dynamics.model.outputs)
    scale = dynamics.model.scale(node.point) if update is None else update.scale
    holds = []
    if update is None:
        holds.append((np.flatnonzero(dynamics.free[:core]), _ANCHOR_WEIGHT))
    elif update.blind.size:
        holds.append((leading_rows(update.blind[:core]), _ANCHOR_WEIGHT))
    if update and update.is_vague(curved, MEANINGLESS):
        holds.append((curved[leading_rows(update.principal_errors(curved, MEANINGLESS)[0])], MEANINGLESS**-2))
    return [Objective(held + offset, node.point[held], weight / scale[held] ** 2) for held, weight in holds]


def _shifted(last: Solution, copies: int, noises: int) -> Solution:
    """Each sample keeps its multipliers, and the new one takes those of the one before."""
    older = len(last.values)
    source = np.clip(np.arange(copies) + older + 1 - copies, 0, older - 1)
    bounds = last.bound_multipliers[: last.values.size].reshape(older, -1)[source]
    return replace(
        last, row_multipliers=last.row_multipliers[source], bound_multipliers=np.append(bounds, np.zeros(noises))
    )
