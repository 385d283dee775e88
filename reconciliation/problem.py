"""The one estimation problem: copies of a plant, readings, shared coefficients, priors, links between copies, a loss.

A steady row is one copy. An identification is a copy for each condition, which share the coefficients. A moving
horizon is a copy for each sample, linked to the next. Positions count as in `solvers.problem`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.losses import Loss
from steamfit.solvers.ipopt import solve
from steamfit.solvers.model import CompiledModel
from steamfit.solvers.problem import Links, Objective, Problem, Solution

REGULARISATION = 1e-3  # the cost of moving a value by its own size: it decides only what the readings leave open


@dataclass
class EstimationProblem:
    """`start` and the bounds have a line for each copy. What is left None is the plant's own."""

    plant: Plant
    start: np.ndarray
    free: np.ndarray | None = None
    shared: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # indices with one value in all copies
    loss: Loss | None = None  # of each reading's deviation, in the place of its square
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    model: CompiledModel | None = None
    redundant_rows: np.ndarray | None = None
    #: The parts of the objective and the linear constraints, by what they stand for.
    terms: dict[str, list[Objective]] = field(default_factory=dict)
    links: dict[str, list[Links]] = field(default_factory=dict)
    #: Unknowns outside the copies, in the order of their positions: a name, start values and their size.
    unknowns: list[tuple[str, np.ndarray, float]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.start = np.atleast_2d(self.start)
        self._next_position = self.start.size

    def positions(self, copy: int, index: np.ndarray) -> np.ndarray:
        return copy * self.start.shape[1] + index

    def add_unknowns(self, name: str, start: np.ndarray, size: float = 1.0) -> np.ndarray:
        """Returns their positions."""
        self.unknowns.append((name, start, size))
        self._next_position += len(start)
        return np.arange(self._next_position - len(start), self._next_position)

    def add_term(self, name: str, term: Objective) -> None:
        self.terms.setdefault(name, []).append(term)

    def add_links(self, name: str, links: Links) -> None:
        self.links.setdefault(name, []).append(links)

    def add_equations(self, name: str, matrix: np.ndarray, positions: np.ndarray, sides: np.ndarray) -> None:
        """matrix @ values[positions] == sides."""
        rows, columns = np.nonzero(matrix)
        self.add_links(name, Links(rows, positions[columns], matrix[rows, columns], sides, sides))

    def add_readings(
        self,
        copy: int,
        row: Observations,
        used: np.ndarray,
        weight: np.ndarray | float = 1.0,
        offsets: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        """The deviations of one row from one copy. `weight` may have a value for each sensor.

        `offsets` holds positions and loadings, each with a column for each sensor. A sensor then reads the model's
        value plus the sum of its loadings times the unknowns at its positions.
        """
        sensors = self.plant.sensors
        positions, targets = self.positions(copy, sensors.index[used]), row.values[used]
        weights, robust = (weight * np.ones(len(used)))[used], sensors.removable[used] & (self.loss is not None)
        if offsets is None and not sensors.correlations:
            self.add_term("readings", Objective(positions, targets, weights / row.sigmas[used] ** 2, robust=robust))
            return
        matrix = np.sqrt(weights)[:, None] * sensors.whitening(row.sigmas, used)
        if offsets is not None:
            places, loadings = (part[:, used] for part in offsets)
            acting = loadings != 0
            matrix = np.hstack([matrix, matrix[:, np.nonzero(acting)[1]] * loadings[acting]])
            positions, targets = np.append(positions, places[acting]), np.append(targets, np.zeros(acting.sum()))
        self.add_squares("readings", matrix, positions, targets, robust)

    def add_squares(
        self,
        name: str,
        matrix: np.ndarray,
        positions: np.ndarray,
        targets: np.ndarray,
        robust: np.ndarray | None = None,
    ) -> None:
        """The squares of matrix @ (values[positions] - targets), or their losses for the lines marked `robust`."""
        if robust is not None and robust.any():
            alone = robust & (np.count_nonzero(matrix, axis=1) == 1)
            rows, columns = np.nonzero(matrix[alone])
            self.add_term(
                name, Objective(positions[columns], targets[columns], matrix[alone][rows, columns] ** 2, robust=True)
            )
            mixed, matrix = matrix[robust & ~alone], matrix[~robust]
            at_start = np.concatenate([self.start.ravel(), *(start for _, start, _ in self.unknowns)])[positions]
            deviations = self.add_unknowns("deviation", mixed @ (at_start - targets))
            equations = np.hstack([mixed, -np.eye(len(mixed))])
            self.add_equations("deviations", equations, np.append(positions, deviations), mixed @ targets)
            self.add_term(name, Objective(deviations, 0.0, 1.0, robust=True))
        self.add_term(name, Objective.quadratic(positions, targets, matrix.T @ matrix))

    def add_priors(self, positions: np.ndarray, means: np.ndarray | float, sigmas: np.ndarray | float) -> None:
        self.add_term("priors", Objective(positions, means, 1 / np.square(sigmas)))

    def regularise(self, positions: np.ndarray, sizes: np.ndarray, weight: float = REGULARISATION) -> None:
        """Hold these values lightly at their start, so that IPOPT cannot wander where nothing determines them."""
        if len(positions):
            self.add_term("regularisation", Objective(positions, self.start.ravel()[positions], weight / sizes**2))

    def nlp(self) -> Problem:
        plant, terms = self.plant, [term for parts in self.terms.values() for term in parts]
        free = (plant.free if self.free is None else self.free).copy()
        free[..., self.shared] = True
        return Problem(
            self.model or plant.model,
            self.start,
            free,
            terms[0] if len(terms) == 1 else Objective.sum(*terms or [Objective()]),
            self.lower,
            self.upper,
            self.shared,
            plant.redundant_rows if self.redundant_rows is None else self.redundant_rows,
            _stacked([links for parts in self.links.values() for links in parts]),
            extras=np.concatenate([[], *(start for _, start, _ in self.unknowns)]),
            extra_scale=np.concatenate([[], *(np.full(len(start), size) for _, start, size in self.unknowns)]),
            loss=self.loss,
            independent=plant.tangent_to_nothing.independent if plant.has_equipment and self.model is None else None,
        )

    def solve(
        self, warm: Solution | bool = False, options: Mapping[str, Any] | None = None, retry: bool = True
    ) -> Solution:
        return solve(self.nlp(), warm, options, retry)


def _stacked(parts: list[Links]) -> Links:
    if len(parts) < 2:
        return parts[0] if parts else Links()
    first_rows = np.cumsum([0, *(len(part.lower) for part in parts[:-1])])
    return Links(
        np.concatenate([part.rows + first for part, first in zip(parts, first_rows, strict=True)]),
        *(np.concatenate([getattr(part, key) for part in parts]) for key in ("positions", "entries", "lower", "upper")),
    )
