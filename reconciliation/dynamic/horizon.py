"""The samples of a window as one estimation problem: copies of the plant, joined by linear links."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.dynamic.dynamics import Dynamics, Step
from steamfit.reconciliation.dynamic.update import Prediction, Update
from steamfit.reconciliation.linear import leading_rows
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.solvers.problem import Links, NotConverged, Objective, Solution

_REGULARISATION = 1e-5
VAGUE = 0.1  # of its size: a sigma beyond which an estimate is a poor point to linearise about
_ASTRAY = 10.0  # in the sum of squares, above what the filter found for the same samples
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
    #: Where sensors have offsets: those assumed, each sensor's error for each, and the readings less those errors.
    assumed: np.ndarray | None = None
    loading: np.ndarray | None = None
    corrected: Observations | None = None


def linked_copies(
    dynamics: Dynamics, start: np.ndarray, steps: Sequence[Step], noises: np.ndarray | float = 0.0
) -> EstimationProblem:
    """A copy for each line of `start`. Each link's noise is an unknown of sigma one, so a link without any is exact."""
    model, shape = dynamics.model, (len(steps), len(dynamics.index))
    problem = EstimationProblem(
        dynamics.plant, start, dynamics.free, model=model, redundant_rows=dynamics.redundant_rows
    )
    before, link = np.nonzero(~np.array([step.cut for step in steps], bool).reshape(shape))
    lead, lag, sigmas = (
        np.reshape([getattr(step, name) for step in steps], shape)[before, link] for name in ("lead", "lag", "sigmas")
    )
    noise, ones = np.zeros(len(link), int), np.ones(len(link))
    noise[sigmas > 0] = _standard_errors(problem, "process_noise", np.zeros(np.count_nonzero(sigmas)) + noises)
    value, rate = before * model.size + dynamics.index[link], before * model.size + dynamics.rates[link]
    positions = np.array([value + model.size, value, rate + model.size, rate, noise])
    entries = np.array([ones, -ones, -lead, -lag, -sigmas])
    live = entries != 0
    problem.add_links("steps", Links(np.nonzero(live)[1], positions[live], entries[live], 0 * ones, 0 * ones))
    return problem


def _standard_errors(problem: EstimationProblem, name: str, start: np.ndarray) -> np.ndarray:
    positions = problem.add_unknowns(name, start)
    problem.add_term(name, Objective(positions, 0.0, 1.0))
    return positions


def window_problem(dynamics: Dynamics, nodes: Sequence[Node], loosest: float = MEANINGLESS) -> EstimationProblem:
    """The first node's prediction is the arrival cost. No value is left looser than this share of its size."""
    start, arrival = np.array([node.point for node in nodes]), nodes[0].prediction
    problem = linked_copies(dynamics, start, [node.step for node in nodes[1:] if node.step])
    errors = _standard_errors(problem, "arrival_error", np.zeros(len(arrival.mix)))
    matrix = np.hstack([arrival.mix, -arrival.mix * arrival.lead, -arrival.triangle.T])
    positions = np.concatenate([arrival.index, arrival.rates, errors])
    problem.add_equations("arrival", matrix, positions, arrival.mix @ arrival.target)
    for copy, node in enumerate(nodes):
        problem.add_readings(copy, node.corrected or node.readings, node.used)
        _regularise(problem, dynamics, copy, node.update, loosest)
    return problem


def solve_window(dynamics: Dynamics, nodes: Sequence[Node], last: Solution | None) -> Solution:
    """`last` is the window of one sample earlier."""
    problem = window_problem(dynamics, nodes)
    noises = sum(len(start) for _, start, _ in problem.unknowns)
    solution = problem.solve(_shifted(last, len(nodes), noises) if last else True)
    updates = [node.update for node in nodes if node.update]
    astray = solution.objective > sum(update.objective for update in updates) + _ASTRAY
    if astray and any(update.is_vague(dynamics.curved, VAGUE) for update in updates):
        # A value that the sensors barely see can lead IPOPT over a kink, such as boiling, to a poor local optimum.
        with suppress(NotConverged):
            held = window_problem(dynamics, nodes, VAGUE).solve(True)
            solution = held if held.objective < solution.objective else solution
    return solution


def _regularise(
    problem: EstimationProblem, dynamics: Dynamics, copy: int, update: Update | None, loosest: float
) -> None:
    model, curved = dynamics.model, dynamics.curved
    core = model.size - len(model.outputs)
    scale = update.scale if update else model.scale(problem.start[copy])
    unknown = leading_rows(update.blind[:core]) if update else np.flatnonzero(dynamics.free[:core])
    problem.regularise(problem.positions(copy, unknown), scale[unknown], _REGULARISATION)
    if update and update.is_vague(curved, loosest):
        vague = curved[leading_rows(update.principal_errors(curved, loosest)[0])]
        problem.regularise(problem.positions(copy, vague), scale[vague], loosest**-2)


def _shifted(last: Solution, copies: int, noises: int) -> Solution:
    """Each sample keeps its multipliers, and the new one takes those of the one before."""
    older = len(last.values)
    source = np.clip(np.arange(copies) + older + 1 - copies, 0, older - 1)
    bounds = last.bound_multipliers[: last.values.size].reshape(older, -1)[source]
    return replace(
        last, row_multipliers=last.row_multipliers[source], bound_multipliers=np.append(bounds, np.zeros(noises))
    )
