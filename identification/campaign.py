"""Several conditions with shared coefficients, as copies of one compiled model: the least-squares and minimax fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.steady import Reconciler, anchoring, anchors, least_squares, start_from_readings
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Links, Objective, Problem, Solution
from steamfit.solvers.sensitivity import Tangent

# A move of a coefficient by its own size costs this much. It decides only what the data leave open.
TETHER = 1e-3
_TIE_BREAK = 1e-3  # weight of the mean square beside psi: a minimax optimum leaves most deviations free


@dataclass
class Point:
    """A solved fit. Arrays have a line for each condition."""

    solution: Solution
    used: np.ndarray
    deviations: np.ndarray  # (reading - model) / sigma, for every reading that is present
    objective: float  # the sum of squares, with assumptions and priors

    @property
    def values(self) -> np.ndarray:
        return self.solution.values


@dataclass
class Campaign:
    plant: Plant
    observations: Observations
    names: list[str]  # the coefficients to identify
    tangent: Tangent  # holds the coefficients first, then every other parameter
    sizes: np.ndarray  # what counts as a large change of each coefficient
    lifted: np.ndarray  # by condition and operating limit

    @classmethod
    def of(cls, plant: Plant, observations: Observations, names: Sequence[str]) -> "Campaign":
        others = [name for name in plant.parameters if name not in names]
        return cls(
            plant,
            observations,
            list(names),
            Tangent(plant.model, plant.start, plant.free, plant.indices([*names, *others])),
            parameter_sizes(plant, names),
            np.zeros((len(observations), len(plant.limits)), bool),
        )

    def subset(self, conditions: np.ndarray) -> "Campaign":
        return replace(self, observations=self.observations[conditions], lifted=self.lifted[conditions])

    @cached_property
    def index(self) -> np.ndarray:
        return self.plant.indices(self.names)

    @cached_property
    def prior_sigmas(self) -> np.ndarray:
        """Infinite where there is no prior. A prior is centred on the plant's own value."""
        return np.array([self.plant.parameters[name].prior_sigma or np.inf for name in self.names])

    @cached_property
    def _anchors(self) -> dict[bytes, np.ndarray]:
        return {}

    @cached_property
    def _reference(self) -> tuple[np.ndarray, np.ndarray]:
        plant = self.plant
        point = plant.reference
        return plant.tangent.at(point)[0], plant.model.scale(point)

    def first_guess(self, used: np.ndarray) -> np.ndarray:
        """Each condition reconciled alone with the plant's own coefficients, where that can be done.

        An operating limit that this shows to be clearly broken is lifted in that condition: a plant can be run beyond
        its limits, and to enforce one there would put the blame on sound readings.
        """
        plant, starts = self.plant, []
        reconcilers = [Reconciler(plant, keep_all=True), Reconciler(plant)] * bool(plant.file.equipment or plant.limits)
        for condition, in_use in enumerate(used):
            row = self.observations[condition].without(~in_use)
            estimate = next((e for r in reconcilers if (e := r.reconcile(row)).point is not None), None)
            starts.append(
                estimate.point if estimate and plant.file.equipment else start_from_readings(plant, row, in_use)
            )
            if estimate and plant.limits:
                index, (low, high) = plant.indices(plant.limits), np.transpose(list(plant.limits.values()))
                beyond = np.maximum(low - estimate.values[index], estimate.values[index] - high)
                self.lifted[condition] = beyond > 2 * estimate.sigmas[index]
        return np.array(starts)

    def least_squares(self, start: Point | np.ndarray, used: np.ndarray, cap: float | None = None) -> Point:
        problem = self._problem(start, used, 1.0)
        if cap is not None:
            positions, readings, sigmas = self._terms(used)
            rows = np.arange(len(positions))
            problem.links = Links(rows, positions, 1 / sigmas, readings / sigmas - cap, readings / sigmas + cap)
        warm = start.solution if isinstance(start, Point) and cap is None else False
        return self._point(solve(problem, warm), used)

    def minimax(self, start: Point | np.ndarray, used: np.ndarray) -> tuple[Point, np.ndarray]:
        """Also each reading's multiplier: its share in holding psi up."""
        positions, readings, sigmas = self._terms(used)
        problem = self._problem(start, used, _TIE_BREAK / max(len(positions), 1))
        if not len(positions):
            return self.least_squares(start, used), np.zeros(used.shape)
        psi, rows, count = problem.start.size, np.arange(2 * len(positions)), len(positions)
        largest = np.abs((problem.start.ravel()[positions] - readings) / sigmas).max()
        problem.extras, problem.extra_scale = np.array([1.1 * largest + 1]), 10.0
        problem.objective = Objective.sum(problem.objective, Objective(np.array([psi]), slope=1.0))
        problem.links = Links(
            rows=np.tile(rows, 2),
            positions=np.concatenate([positions, positions, np.full(2 * count, psi)]),
            entries=np.concatenate([1 / sigmas, -1 / sigmas, -np.ones(2 * count)]),
            lower=np.full(2 * count, -np.inf),
            upper=np.concatenate([readings / sigmas, -readings / sigmas]),
        )
        solution = solve(problem, options={"tol": 1e-6, "mu_init": 0.1 / count, "mu_strategy": "adaptive"})
        multipliers, limited = np.zeros(used.shape), self._limited(used)
        multipliers[limited] = solution.link_multipliers.reshape(2, count).sum(axis=0)[: limited.sum()]
        return self._point(solution, used), multipliers

    def _limited(self, used: np.ndarray) -> np.ndarray:
        """The readings whose deviation psi limits. One that is all but exact is held by its weight instead."""
        sizes = np.nanmax(np.abs(self.observations.values), axis=0, initial=0, where=used)
        exact = np.array([sensor.exact for sensor in self.plant.sensors.each])
        return used & ~exact & (self.observations.sigmas > 1e-6 * sizes)

    def _terms(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Position, value and sigma of each limited reading, then of each prior."""
        limited, with_prior = self._limited(used), np.isfinite(self.prior_sigmas)
        positions = self.plant.sensors.index + self.plant.model.size * np.arange(len(used))[:, None]
        return (
            np.concatenate([positions[limited], self.index[with_prior]]),
            np.concatenate([self.observations.values[limited], self.plant.start[self.index[with_prior]]]),
            np.concatenate([self.observations.sigmas[limited], self.prior_sigmas[with_prior]]),
        )

    def _problem(self, start: Point | np.ndarray, used: np.ndarray, weight: float) -> Problem:
        """The squares count with this `weight`."""
        plant, values = self.plant, start.values if isinstance(start, Point) else start
        exact, parts = used & ~self._limited(used), []
        for condition, in_use in enumerate(used):
            row, offset = self.observations[condition], condition * plant.model.size
            squares = least_squares(plant.sensors, row, in_use, offset)
            factor = np.where(exact[condition][in_use], 1.0, weight)
            parts.append(replace(squares, weight=factor * squares.weight, pair_weight=weight * squares.pair_weight))
            parts.append(anchoring(plant, self._unseen(row, in_use), values[condition], offset))
        parts.append(Objective(self.index, plant.start[self.index], weight / self.prior_sigmas**2))
        parts.append(Objective(self.index, values[0, self.index], TETHER / self.sizes**2))
        free = plant.free.copy()
        free[self.index] = True
        lower, upper = (np.tile(bounds, (len(used), 1)) for bounds in (plant.model.lower, plant.model.upper))
        for index, (low, high), lifted in zip(
            plant.indices(plant.limits), plant.limits.values(), self.lifted.T, strict=True
        ):
            lower[~lifted, index], upper[~lifted, index] = (
                max(low, plant.model.lower[index]),
                min(high, plant.model.upper[index]),
            )
        return Problem(plant.model, values, free, Objective.sum(*parts), lower, upper, self.index, plant.redundant_rows)

    def _unseen(self, row: Observations, used: np.ndarray) -> np.ndarray:
        if used.tobytes() not in self._anchors:
            self._anchors[used.tobytes()] = anchors(
                self.plant, LinearFit(*self._reference, self.plant.sensors, row.sigmas, used)
            )
        return self._anchors[used.tobytes()]

    def _point(self, solution: Solution, used: np.ndarray) -> Point:
        residuals = self.observations.values - solution.values[:, self.plant.sensors.index]
        priors = (solution.values[0, self.index] - self.plant.start[self.index]) / self.prior_sigmas
        objective = self.sum_of_squares(residuals, used).sum() + priors @ priors
        return Point(solution, used, residuals / self.observations.sigmas, float(objective))

    def sum_of_squares(self, residuals: np.ndarray, used: np.ndarray) -> np.ndarray:
        """For each condition."""
        whitening = self.plant.sensors.whitening
        rows = zip(self.observations.sigmas, residuals, used, strict=True)
        return np.array(
            [((whitening(sigmas, in_use) @ residual[in_use]) ** 2).sum() for sigmas, residual, in_use in rows]
        )


def parameter_sizes(plant: Plant, names: Sequence[str]) -> np.ndarray:
    """What counts as a large change of each: its own value; or for one that is zero, half its range or one unit."""
    index = plant.indices(names)
    span = (plant.model.upper[index] - plant.model.lower[index]) / 2
    for_zero = np.where(np.isfinite(span) & (span > 0), span, [plant.quantities[name].unit.factor for name in names])
    return np.where(plant.start[index] != 0, np.abs(plant.start[index]), for_zero)
