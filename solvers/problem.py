"""What is asked of a compiled model, and what comes back.

A problem holds one or more copies of a model (conditions, or instants) and perhaps a few extra unknowns. A *position*
counts through all of them: value `i` of copy `k` is at `k * model.size + i`, and the extras follow the last copy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from steamfit.solvers.errors import SolveError
from steamfit.solvers.model import CompiledModel
from steamfit.solvers.statuses import Status


def _no_positions() -> np.ndarray:
    return np.zeros(0, int)


def _no_numbers() -> np.ndarray:
    return np.zeros(0)


@dataclass
class Objective:
    """With d = values[positions] - target: sum(weight * d**2 + slope * d) + sum(2 * pair_weight * d[i] * d[j]).

    `pairs` holds the i and the j, as two rows of indices into `positions`. A position may be listed more than once.
    For a term that is `robust`, the problem's loss of sqrt(weight) * d stands in the place of weight * d**2.
    """

    positions: np.ndarray = field(default_factory=_no_positions)
    target: np.ndarray | float = 0.0
    weight: np.ndarray | float = 0.0
    slope: np.ndarray | float = 0.0
    pairs: np.ndarray = field(default_factory=lambda: np.zeros((2, 0), int))
    pair_weight: np.ndarray = field(default_factory=_no_numbers)
    robust: np.ndarray | bool = False

    def __post_init__(self) -> None:
        self.positions = np.asarray(self.positions, int)
        zeros = np.zeros(len(self.positions))
        self.target, self.weight, self.slope = zeros + self.target, zeros + self.weight, zeros + self.slope
        self.robust = np.broadcast_to(self.robust, zeros.shape)

    @classmethod
    def quadratic(cls, positions: np.ndarray, target: np.ndarray, matrix: np.ndarray) -> "Objective":
        """d' matrix d, for a symmetric matrix."""
        pairs = np.array(np.nonzero(np.tril(matrix, -1)))
        return cls(positions, target, matrix.diagonal(), 0.0, pairs, matrix[pairs[0], pairs[1]])

    @classmethod
    def sum(cls, *parts: "Objective") -> "Objective":
        offsets = np.cumsum([0, *(len(part.positions) for part in parts)])
        joined = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("positions", "target", "weight", "slope", "pair_weight", "robust")
        }
        return cls(pairs=np.hstack([p.pairs + offset for p, offset in zip(parts, offsets, strict=False)]), **joined)


@dataclass
class Links:
    """Linear constraints `lower <= A @ values <= upper`, with A given by its entries."""

    rows: np.ndarray = field(default_factory=_no_positions)
    positions: np.ndarray = field(default_factory=_no_positions)
    entries: np.ndarray = field(default_factory=_no_numbers)
    lower: np.ndarray = field(default_factory=_no_numbers)
    upper: np.ndarray = field(default_factory=_no_numbers)


@dataclass
class Problem:
    """`start`, `free`, `lower` and `upper` have a row for each copy, or one row for all."""

    model: CompiledModel
    start: np.ndarray  # also the value of whatever is not free
    free: np.ndarray
    objective: Objective = field(default_factory=Objective)
    lower: np.ndarray | None = None  # default: the model's bounds
    upper: np.ndarray | None = None
    shared: np.ndarray = field(default_factory=_no_positions)  # indices that have one value in all copies
    redundant_rows: np.ndarray = field(default_factory=_no_positions)  # left out, and checked afterwards
    links: Links = field(default_factory=Links)
    extras: np.ndarray = field(default_factory=_no_numbers)  # start values of the extra unknowns
    extra_scale: np.ndarray | float = 1.0
    minimize_row: int | None = None  # a row whose residual, times `minimize_sign`, adds to the objective
    minimize_sign: float = 1.0
    loss: Callable[[np.ndarray], np.ndarray] | None = None  # gives three rows: its value, slope and curvature
    independent: np.ndarray | None = None  # free values from which, in each copy, the equations give the others


@dataclass
class Solution:
    """A converged point. A multiplier is the fall of the objective for a unit rise of the bound that it belongs to."""

    values: np.ndarray  # (copies, size)
    extras: np.ndarray
    objective: float
    jacobian: np.ndarray  # (copies, entries)
    row_multipliers: np.ndarray  # (copies, equations)
    link_multipliers: np.ndarray
    bound_multipliers: np.ndarray  # by position; positive at an upper bound, negative at a lower one
    at_bound: np.ndarray  # by position: 1 at the upper bound, -1 at the lower, else 0
    iterations: int
    seconds: float  # of the iterations, function evaluations included

    @classmethod
    def joined(cls, parts: Sequence["Solution"], copies: np.ndarray) -> "Solution":
        """Of problems that were solved apart, without their extras and links. `copies` numbers their copies in turn."""

        def by_copy(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in parts])[np.argsort(copies)]

        def by_position(name: str) -> np.ndarray:
            lines = [getattr(part, name)[: part.values.size].reshape(part.values.shape) for part in parts]
            return np.concatenate(lines)[np.argsort(copies)].ravel()

        return cls(
            values=by_copy("values"),
            extras=_no_numbers(),
            objective=sum(part.objective for part in parts),
            jacobian=by_copy("jacobian"),
            row_multipliers=by_copy("row_multipliers"),
            link_multipliers=_no_numbers(),
            bound_multipliers=by_position("bound_multipliers"),
            at_bound=by_position("at_bound"),
            iterations=sum(part.iterations for part in parts),
            seconds=sum(part.seconds for part in parts),
        )


@dataclass
class Outcome:
    """Where IPOPT stopped, in the terms of the scaled problem."""

    status: Status
    step: np.ndarray
    row_multipliers: np.ndarray
    lower_multipliers: np.ndarray
    upper_multipliers: np.ndarray
    iterations: int = 0
    seconds: float = 0.0


class NotConverged(SolveError):
    """Holds the last point, from which a caller may say more or try again. It is not a solution."""

    def __init__(self, message: str, values: np.ndarray | None = None, status: Status | None = None) -> None:
        super().__init__(message)
        self.values, self.status = values, status
