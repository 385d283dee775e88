"""A problem as IPOPT sees it: only the free unknowns, measured from their start, with everything of size one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from steamfit.solvers.model import State
from steamfit.solvers.problem import Problem

# A measured value is scaled by its magnitude, kept within this many sigmas, so that no weight swamps the rest.
_SIGMAS_PER_UNIT = 1.0, 100.0


@dataclass
class Sizes:
    """A scale to use in the place of the one that the start and the model's typical values give. By position."""

    magnitude: np.ndarray
    ceiling: np.ndarray  # however wide a value's sigma, its scale stays below this
    objective_scale: float


class ScaledProblem:
    """Provides the callbacks that cyipopt asks for."""

    def __init__(self, problem: Problem, sizes: Sizes | None = None) -> None:
        self.problem, self.model, self._sizes = problem, problem.model, sizes
        start = np.atleast_2d(problem.start)
        self.shape = start.shape
        self.copies, self.cells = len(start), start.size
        self.evaluator = self.model.evaluator(self.copies)
        self.origin = np.concatenate([start.ravel(), problem.extras])
        self.lower = self.spread(self.model.lower if problem.lower is None else problem.lower, -np.inf)
        self.upper = self.spread(self.model.upper if problem.upper is None else problem.upper, np.inf)
        self.iterations, self._serial = 0, object()
        self._choose_unknowns()
        self._scale_unknowns()
        self._lay_out_constraints()
        self._lay_out_objective()

    def spread(self, per_copy: np.ndarray, for_extras: np.ndarray | float) -> np.ndarray:
        spread = np.empty(len(self.origin), per_copy.dtype)
        spread[: self.cells].reshape(self.shape)[:] = per_copy
        spread[self.cells :] = for_extras
        return spread

    def per_copy(self, by_position: np.ndarray) -> np.ndarray:
        return by_position[: self.cells].reshape(self.shape)

    def _choose_unknowns(self) -> None:
        problem, model = self.problem, self.model
        free = self.spread(problem.free, True)

        # An output that nothing weighs, bounds or links is worked out after the solve.
        wanted = ~free | np.isfinite(self.lower) | np.isfinite(self.upper)
        wanted[problem.objective.positions] = wanted[problem.links.positions] = True
        self.idle_outputs = ~self.per_copy(wanted)[:, model.outputs]
        self.per_copy(free)[:, model.outputs] &= ~self.idle_outputs
        self.imposed = np.ones((self.copies, len(model.equations)), bool)  # the rows that a solution must hold
        self.imposed[:, model.output_rows] = ~self.idle_outputs
        if problem.minimize_row is not None:
            self.imposed[:, problem.minimize_row] = False
        active = self.imposed.copy()
        active[:, problem.redundant_rows] = False
        self.rows = np.flatnonzero(active)

        self.per_copy(self.origin)[1:, problem.shared] = self.origin[problem.shared]
        self.per_copy(free)[1:, problem.shared] = False
        self.unknowns = np.flatnonzero(free)
        self.column = np.full(len(free), -1)
        self.column[self.unknowns] = np.arange(len(self.unknowns))
        self.per_copy(self.column)[1:, problem.shared] = self.column[problem.shared]
        self.moving = np.flatnonzero(self.column >= 0)
        self.origin[self.moving] = np.clip(self.origin[self.moving], self.lower[self.moving], self.upper[self.moving])

    def _scale_unknowns(self) -> None:
        objective = self.problem.objective
        if self._sizes:
            self.magnitude = self._sizes.magnitude
        else:
            self.magnitude = self.spread(self.model.scale(self.per_copy(self.origin)), self.problem.extra_scale)
        weight = np.bincount(objective.positions, objective.weight, len(self.origin))
        weighed = np.flatnonzero(weight > 0)
        sigma = weight[weighed] ** -0.5
        self.widest = np.full(len(self.origin), np.inf)
        self.widest[weighed] = _SIGMAS_PER_UNIT[1] * sigma
        self.scale = np.minimum(self.magnitude, self.widest)
        self.scale[weighed] = np.maximum(self.scale[weighed], _SIGMAS_PER_UNIT[0] * sigma)
        if self._sizes:
            self.scale = np.minimum(self.scale, np.maximum(self._sizes.ceiling, self.magnitude))
        self._moving_columns = self.column[self.moving]
        self.scale[self.moving] = self._moving_scale = self.scale[self.unknowns][self._moving_columns]

    def _lay_out_constraints(self) -> None:
        model, links, count = self.model, self.problem.links, len(self.rows)
        jacobian = self.evaluator.at(self.per_copy(self.origin)).jacobian
        self.row_scale = model.row_scale(jacobian, self.per_copy(self.magnitude)).ravel()
        self._scale_of_rows = self.row_scale[self.rows]
        row_number = np.full(len(self.row_scale), -1)
        row_number[self.rows] = np.arange(count)
        copy = np.arange(self.copies)[:, None]
        rows = (model.jacobian_rows + copy * len(model.equations)).ravel()
        positions = (model.jacobian_columns + copy * model.size).ravel()
        self._entries = np.flatnonzero((row_number[rows] >= 0) & (self.column[positions] >= 0))
        rows, positions = rows[self._entries], positions[self._entries]
        self._entry_scale = self.scale[positions] / self.row_scale[rows]

        live = self.column[links.positions] >= 0
        self._link_rows, self._link_columns = links.rows[live], self.column[links.positions[live]]
        entries = (links.entries * self.scale[links.positions])[live]
        self.link_scale = np.zeros(len(links.lower))
        np.maximum.at(self.link_scale, self._link_rows, np.abs(entries))
        self.link_scale[self.link_scale == 0] = 1.0
        self._link_entries = entries / self.link_scale[self._link_rows]
        at_start = np.bincount(links.rows, links.entries * self.origin[links.positions], len(links.lower))

        def row_bounds(of_model: np.ndarray, of_links: np.ndarray) -> np.ndarray:
            own = of_model[self.rows % max(len(of_model), 1)] / self._scale_of_rows
            return np.concatenate([own, (of_links - at_start) / self.link_scale])

        self.row_lower = row_bounds(model.row_lower, links.lower)
        self.row_upper = row_bounds(model.row_upper, links.upper)
        self._jacobian_structure = (
            np.concatenate([row_number[rows], count + self._link_rows]),
            np.concatenate([self.column[positions], self._link_columns]),
        )

    def _lay_out_objective(self) -> None:
        problem, model, objective = self.problem, self.model, self.problem.objective
        live = self.column[objective.positions] >= 0
        self._term_columns = np.where(live, self.column[objective.positions], 0)
        self._term_scale = self.scale[objective.positions] * live
        self._robust = np.flatnonzero(objective.robust) if problem.loss else np.zeros(0, int)
        self._robust_factor = np.sqrt(np.asarray(objective.weight)[self._robust])
        self._term_offset = self.origin[objective.positions] - objective.target

        in_row = model.jacobian_rows == problem.minimize_row
        self._cost_entries = np.flatnonzero(in_row & (self.column[model.jacobian_columns] >= 0))
        self._cost_positions = model.jacobian_columns[self._cost_entries]
        cost_slopes = self.evaluator.jacobian[0, self._cost_entries] * self.scale[self._cost_positions]
        steepest = np.abs(np.concatenate([objective.slope * self._term_scale, np.nan_to_num(cost_slopes)]))
        # Squares are already in sigmas. A plain cost has any unit, so it is scaled by its slope.
        self.has_squares = bool(np.any(objective.weight))
        self.has_objective = self.has_squares or bool(np.any(objective.slope)) or problem.minimize_row is not None
        self.objective_scale = 0.1 if self.has_squares else 10 / (steepest.max(initial=0) or 10.0)
        if self._sizes:
            self.objective_scale = self._sizes.objective_scale

        offset = np.arange(self.copies)[:, None] * model.size
        first, second = (model.hessian_rows + offset).ravel(), (model.hessian_columns + offset).ravel()
        self._curvatures = np.flatnonzero((self.column[first] >= 0) & (self.column[second] >= 0))
        first, second = first[self._curvatures], second[self._curvatures]
        self._curvature_scale = self.scale[first] * self.scale[second]
        terms = np.arange(len(live))
        i, j = np.concatenate([terms, objective.pairs[0]]), np.concatenate([terms, objective.pairs[1]])
        weights = np.concatenate([np.asarray(objective.weight), objective.pair_weight])
        # A pair that falls on one unknown lands on the diagonal from both sides.
        weights = weights * np.where((i != j) & (self._term_columns[i] == self._term_columns[j]), 2, 1)
        self._term_curvature = 2 * self.objective_scale * weights * self._term_scale[i] * self._term_scale[j]
        one = np.concatenate([self.column[first], self._term_columns[i]])
        other = np.concatenate([self.column[second], self._term_columns[j]])
        self._hessian_structure = np.maximum(one, other), np.minimum(one, other)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        origin, scale = self.origin[self.unknowns], self.scale[self.unknowns]
        return (self.lower[self.unknowns] - origin) / scale, (self.upper[self.unknowns] - origin) / scale

    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, columns and entries."""
        return self._link_rows, self._link_columns, self._link_entries

    def values(self, step: np.ndarray) -> np.ndarray:
        values = self.origin.copy()
        values[self.moving] += step[self._moving_columns] * self._moving_scale
        return values

    def _move(self, step: np.ndarray) -> None:
        if (key := (self._serial, step.tobytes())) != self.evaluator.key:
            self.evaluator.at(self.values(step)[: self.cells]).key = key

    def _deviations(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The objective's d, and its weight matrix times d."""
        objective = self.problem.objective
        deviation = self._term_offset + self._term_scale * (step[self._term_columns] if len(step) else 0)
        weighted = objective.weight * deviation
        if len(objective.pair_weight):
            weighted += self._pairs @ deviation
        return deviation, weighted

    @cached_property
    def _pairs(self) -> sparse.coo_array | np.ndarray:
        objective = self.problem.objective
        cells, count = np.hstack([objective.pairs, objective.pairs[::-1]]), len(objective.positions)
        weights = np.tile(objective.pair_weight, 2)
        if 10 * len(weights) > count**2:
            return np.bincount(cells[0] * count + cells[1], weights, count**2).reshape(count, count)
        return sparse.coo_array((weights, tuple(cells)), (count, count))

    def _beyond_squares(self, deviation: np.ndarray) -> np.ndarray:
        """What the loss adds to each robust term's square, and to its first and second derivative in d."""
        assert self.problem.loss
        z = deviation[self._robust] * self._robust_factor
        return (self.problem.loss(z) - [z**2, 2 * z, 2 + 0 * z]) * self._robust_factor ** np.arange(3)[:, None]

    def objective(self, step: np.ndarray) -> float:
        deviation, weighted = self._deviations(step)
        total = deviation @ (weighted + self.problem.objective.slope)
        if len(self._robust):
            total += self._beyond_squares(deviation)[0].sum()
        if self.problem.minimize_row is not None:
            self._move(step)
            total += self.problem.minimize_sign * self.evaluator.residuals[0, self.problem.minimize_row]
        return float(total * self.objective_scale)

    def gradient(self, step: np.ndarray) -> np.ndarray:
        deviation, weighted = self._deviations(step)
        slopes = 2 * weighted + self.problem.objective.slope
        if len(self._robust):
            slopes[self._robust] += self._beyond_squares(deviation)[1]
        gradient = np.bincount(self._term_columns, slopes * self._term_scale, len(step)).astype(float)
        if self.problem.minimize_row is not None:
            self._move(step)
            slopes = self.evaluator.jacobian[0, self._cost_entries] * self.scale[self._cost_positions]
            gradient[self.column[self._cost_positions]] += self.problem.minimize_sign * slopes
        return gradient * self.objective_scale

    def state(self, step: np.ndarray) -> State:
        self._move(step)
        return State(self.evaluator.residuals, self.evaluator.jacobian)

    def constraints(self, step: np.ndarray, state: State | None = None) -> np.ndarray:
        own = (state or self.state(step)).residuals.ravel()[self.rows] / self._scale_of_rows
        if not len(self.link_scale):
            return own
        linked = np.bincount(self._link_rows, self._link_entries * step[self._link_columns], len(self.link_scale))
        return np.concatenate([own, linked])

    def jacobianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._jacobian_structure

    def jacobian(self, step: np.ndarray, state: State | None = None) -> np.ndarray:
        own = (state or self.state(step)).jacobian.ravel()[self._entries] * self._entry_scale
        return np.concatenate([own, self._link_entries])

    def lagrangian_gradient(self, step: np.ndarray, multipliers: np.ndarray, state: State | None = None) -> np.ndarray:
        rows, columns = self._jacobian_structure
        return self.gradient(step) + np.bincount(columns, self.jacobian(step, state) * multipliers[rows], len(step))

    def curvature_of_squares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, columns and entries of the lower triangle of the Hessian of the objective's squares."""
        rows, columns = (index[len(self._curvatures) :] for index in self._hessian_structure)
        return rows, columns, self._term_curvature

    def hessianstructure(self) -> tuple[np.ndarray, np.ndarray]:
        return self._hessian_structure

    def hessian(self, step: np.ndarray, multipliers: np.ndarray, objective_factor: float) -> np.ndarray:
        self._move(step)
        by_row = np.zeros(len(self.row_scale))
        by_row[self.rows] = multipliers[: len(self.rows)] / self._scale_of_rows
        if self.problem.minimize_row is not None:
            by_row[self.problem.minimize_row] = objective_factor * self.objective_scale * self.problem.minimize_sign
        curvature = self.evaluator.hessian(by_row).ravel()[self._curvatures] * self._curvature_scale
        of_terms = objective_factor * self._term_curvature
        if len(self._robust):
            added = self._beyond_squares(self._deviations(step)[0])[2] * self._term_scale[self._robust] ** 2
            of_terms[self._robust] += objective_factor * self.objective_scale * added
        return np.concatenate([curvature, of_terms])

    def intermediate(self, _mode: int, iteration: int, *_: float) -> None:
        self.iterations = iteration
