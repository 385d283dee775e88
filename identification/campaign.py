"""Several conditions with shared coefficients and sensor offsets: the least-squares and minimax fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.baseline import load_position
from steamfit.flowsheets.model_error import load_of
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.error_split import ErrorSplit
from steamfit.identification.starts import levenberg_marquardt
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.measurements import whitening_of
from steamfit.reconciliation.problem import EstimationProblem
from steamfit.reconciliation.settling import first_points
from steamfit.reconciliation.steady import Reconciler
from steamfit.reconciliation.unobservable import Unobservable
from steamfit.solvers.ipopt import approach
from steamfit.solvers.problem import Links, Objective, Solution
from steamfit.solvers.sensitivity import Tangent

_WITH_OFFSETS = {
    "max_iter": 100,
    "tol": 1e-6,
    "mumps_pivtol": 1e-9,
}  # or MUMPS puts off pivots, and its factors fill up
_ROUGHLY = {"max_iter": 40, "tol": 1e-3, "compl_inf_tol": 1e-3, "constr_viol_tol": 1e-8}  # enough for a profile
_SQUARES_LEFT, _PSI_LEFT = 0.05, 0.003  # to fall, in a trial
_TIE_BREAK = 1e-3  # weight of the mean square beside psi: a minimax optimum leaves most deviations free


@dataclass
class Point:
    """A solved fit. Arrays have a line for each condition."""

    solution: Solution
    used: np.ndarray
    deviations: np.ndarray  # (reading - model) / stated sigma, for every reading that is present
    offsets: np.ndarray  # in stated sigmas: a line of levels and a line of slopes
    objective: float  # the sum of squares, with assumptions, offsets and priors
    psi: float = 0.0  # the limit that a minimax fit reached

    @property
    def values(self) -> np.ndarray:
        return self.solution.values


@dataclass
class Campaign:
    plant: Plant
    observations: Observations
    names: list[str]  # the coefficients to identify
    tangent: Tangent  # holds the coefficients first, then every other parameter
    unobservable: Unobservable
    sizes: np.ndarray  # what counts as a large change of each coefficient
    guess: np.ndarray  # each condition's values with the plant's own coefficients
    lifted: np.ndarray  # by condition and operating limit
    positions: np.ndarray  # of each condition in the range of `loads`
    loads: tuple[float, float]
    split: ErrorSplit
    #: What the offsets are counted in: the stated sigmas at the model's values. Were they taken at the readings, a
    #: large offset would soak up the scatter of a sensor whose sigma is a share of its reading.
    units: np.ndarray
    loss: Loss | None = None

    @classmethod
    def started(
        cls, plant: Plant, observations: Observations, names: Sequence[str], used: np.ndarray
    ) -> tuple["Campaign", np.ndarray]:
        """A campaign with independent errors, and start values for each condition."""
        start, lifted = _first_guess(plant, observations, used)
        index, sizes = plant.indices(names), parameter_sizes(plant, names)
        if not plant.has_equipment and (found := levenberg_marquardt(plant, observations, used, list(names), start)):
            start, reach = found
            sizes = np.where(np.isfinite(reach), np.maximum(np.abs(start[0, index]), reach), sizes)
            typical = plant.model.typical.copy()
            typical[index] = sizes
            plant = replace(plant, model=replace(plant.model, typical=typical))
        others = plant.indices(name for name in plant.parameters if name not in names)
        tangent = Tangent(plant.model, plant.start, plant.free, np.append(index, others))
        known = np.zeros(len(start)), (0.0, 0.0), ErrorSplit.independent(len(plant.sensors)), observations.sigmas
        return cls(plant, observations, list(names), tangent, Unobservable(plant), sizes, start, lifted, *known), start

    def about(self, point: Point) -> "Campaign":
        """With the loads and the offsets' units that this fit shows."""
        loads, sensors = load_of(self.plant, point.values), self.plant.sensors
        ends, units = (float(loads.min()), float(loads.max())), sensors.sigmas_at(point.values[:, sensors.index])
        return replace(self, positions=load_position(loads, ends), loads=ends, units=units)

    def subset(self, conditions: np.ndarray) -> "Campaign":
        by_condition = "observations", "guess", "lifted", "positions", "units"
        return replace(self, **{name: getattr(self, name)[conditions] for name in by_condition})

    @cached_property
    def index(self) -> np.ndarray:
        return self.plant.indices(self.names)

    @cached_property
    def prior_sigmas(self) -> np.ndarray:
        """Infinite where there is no prior. A prior is centred on the plant's own value."""
        return np.array([self.plant.parameters[name].prior_sigma or np.inf for name in self.names])

    @cached_property
    def is_nonlinear(self) -> bool:
        """Whether the equations are curved in the coefficients, and in what exact readings leave open."""
        model, sensors, unknown = self.plant.model, self.plant.sensors, self.plant.free.copy()
        unknown[self.index], unknown[sensors.index[~self._limited(self.observations.present).any(axis=0)]] = True, False
        return bool((unknown[model.hessian_rows] & unknown[model.hessian_columns]).any())

    @cached_property
    def noise(self) -> np.ndarray:
        """The sigma of the random part of each reading's error."""
        return np.nan_to_num(self.observations.sigmas) * np.sqrt(self.split.random)

    @cached_property
    def loadings(self) -> np.ndarray:
        """What one sigma of a level and of a slope do to each reading: (conditions, 2, sensors)."""
        shapes = np.column_stack([np.ones(len(self.positions)), self.positions])
        return shapes[:, :, None] * self.units[:, None, :]

    @cached_property
    def acting(self) -> np.ndarray:
        """The levels and slopes that are unknowns."""
        return self.split.sigmas > 0

    @cached_property
    def offset_whitening(self) -> np.ndarray:
        if not self.acting.any():
            return np.zeros((0, 0))
        root = self.split.root(self.plant.sensors)[self.acting.ravel()]
        return whitening_of(root @ root.T)

    def least_squares(
        self, start: Point | np.ndarray, used: np.ndarray, cap: float | None = None, held: int | None = None
    ) -> Point:
        """Within a `cap` on every deviation, or with the coefficient at the index `held` left at its start."""
        problem, options = self.problem(start, used), self._options
        if cap is not None:
            positions, readings, sigmas = self._terms(used)
            limits = readings / sigmas - cap, readings / sigmas + cap
            problem.add_links("cap", Links(np.arange(len(positions)), positions, 1 / sigmas, *limits))
        if held is not None:
            options = options | _ROUGHLY
            problem.shared = problem.shared[problem.shared != held]
        warm = start.solution if isinstance(start, Point) and cap is None else False
        return self.point(problem.solve(warm, options), used)

    def trial(self, start: Point, used: np.ndarray) -> Point:
        """Least squares, solved just well enough to compare it with others."""
        if not self.plant.has_equipment:
            return self.least_squares(start, used)
        # Without some reading, a flow may be best at infinity, and nothing can start from there.
        problem, index, sizes = self.problem(start, used), self.tangent.independent, self.plant.model.scale(self.guess)
        for k, values in enumerate(self.guess):
            problem.add_priors(problem.positions(k, index), values[index], sizes[k, index])
        return self.point(approach(problem.nlp(), _SQUARES_LEFT) or problem.solve(start.solution, self._options), used)

    @property
    def _options(self) -> dict[str, float]:
        return _WITH_OFFSETS if self.acting.any() else {}

    def minimax(self, start: Point | np.ndarray, used: np.ndarray, trial: bool = False) -> tuple[Point, np.ndarray]:
        """Also each reading's multiplier: its share in holding psi up."""
        if not (count := len(self._terms(used)[0])):
            return self.least_squares(start, used), np.zeros(used.shape)
        problem = self._minimax_problem(start, used)[0]
        solution = (approach(problem.nlp(), _PSI_LEFT) if trial else None) or problem.solve(options=_for_minimax(count))
        multipliers, limited = np.zeros(used.shape), self._limited(used)
        multipliers[limited] = solution.link_multipliers.reshape(2, count).sum(axis=0)[: limited.sum()]
        return self.point(solution, used, psi=solution.extras[-1]), multipliers

    def within(self, start: np.ndarray, used: np.ndarray, psi: float) -> Point:
        """With the coefficients held: least squares within `psi`, or within as little more as can be."""
        problem, position = self._minimax_problem(start, used)
        problem.shared = problem.shared[:0]
        problem.add_links(
            "least psi", Links(np.zeros(1, int), position, np.ones(1), np.array([psi]), np.array([np.inf]))
        )
        solution = problem.solve(options=_for_minimax(used.size))
        return self.point(solution, used, psi=solution.extras[-1])

    def _minimax_problem(self, start: Point | np.ndarray, used: np.ndarray) -> tuple[EstimationProblem, np.ndarray]:
        """Also the position of psi."""
        positions, readings, sigmas = self._terms(used)
        count = len(positions)
        problem = self.problem(start, used, _TIE_BREAK / max(count, 1))
        largest = np.abs((problem.start.ravel()[positions] - readings) / sigmas).max(initial=0)
        psi = problem.add_unknowns("psi", np.array([1.1 * largest + 1]), 10.0)
        problem.add_term("psi", Objective(psi, slope=1.0))
        within_psi = Links(
            rows=np.tile(np.arange(2 * count), 2),
            positions=np.concatenate([positions, positions, np.repeat(psi, 2 * count)]),
            entries=np.concatenate([1 / sigmas, -1 / sigmas, -np.ones(2 * count)]),
            lower=np.full(2 * count, -np.inf),
            upper=np.concatenate([readings / sigmas, -readings / sigmas]),
        )
        problem.add_links("within psi", within_psi)
        return problem, psi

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

    def problem(self, start: Point | np.ndarray, used: np.ndarray, weight: float = 1.0) -> EstimationProblem:
        """The squares count with this `weight`."""
        plant, values = self.plant, start.values if isinstance(start, Point) else start
        problem = EstimationProblem(plant, values, None, self.index, self.loss, *self._bounds())
        places = np.zeros(self.acting.shape, int)
        if self.acting.any():
            first = start.offsets[self.acting] if isinstance(start, Point) else np.zeros(self.acting.sum())
            offsets = places[self.acting] = problem.add_unknowns("offset", first)
            robust = np.full(len(offsets), self.loss is not None)
            problem.add_squares("offsets", self.offset_whitening, offsets, np.zeros(len(offsets)), robust)
        weights = np.where(self._limited(used), weight, 1.0)
        for k, in_use in enumerate(used):
            row, lasting = self.observations[k], (places, self.loadings[k] * self.acting)
            problem.add_readings(
                k, replace(row, sigmas=self.noise[k]), in_use, weights[k], lasting if self.acting.any() else None
            )
            self.unobservable.regularise(problem, k, row, in_use)
        problem.add_priors(self.index, plant.start[self.index], self.prior_sigmas / np.sqrt(weight))
        problem.regularise(self.index, self.sizes)
        return problem

    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        plant = self.plant
        lower, upper = (np.tile(bounds, (len(self.lifted), 1)) for bounds in (plant.model.lower, plant.model.upper))
        for index, (low, high), lifted in zip(
            plant.indices(plant.limits), plant.limits.values(), self.lifted.T, strict=True
        ):
            lower[~lifted, index] = max(low, plant.model.lower[index])
            upper[~lifted, index] = min(high, plant.model.upper[index])
        return lower, upper

    def residuals(self, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The readings less the model and the offsets."""
        return self.observations.values - values[:, self.plant.sensors.index] - (self.loadings * offsets).sum(axis=1)

    def with_best_offsets(self, point: Point, used: np.ndarray) -> Point:
        """The same states, with the offsets that suit them best. No optimum has a larger sum of squares."""
        offsets, residuals = np.zeros(self.acting.shape), self.residuals(point.values, np.zeros(self.acting.shape))
        information, pull = self.offset_whitening.T @ self.offset_whitening, 0
        for loadings, noise, residual, in_use in zip(self.loadings, self.noise, residuals, used, strict=True):
            whitening = self.plant.sensors.whitening(noise, in_use)
            effects = whitening @ np.hstack([np.diag(line) for line in loadings])[in_use][:, self.acting.ravel()]
            information, pull = information + effects.T @ effects, pull + effects.T @ whitening @ residual[in_use]
        offsets[self.acting] = np.linalg.solve(information, pull)
        return self.point(point.solution, used, offsets)

    def point(self, solution: Solution, used: np.ndarray, offsets: np.ndarray | None = None, psi: float = 0.0) -> Point:
        if offsets is None:
            offsets = np.zeros(self.acting.shape)
            offsets[self.acting] = solution.extras[: self.acting.sum()]
        priors = (solution.values[0, self.index] - self.plant.start[self.index]) / self.prior_sigmas
        priors = np.append(priors, self.offset_whitening @ offsets[self.acting])
        random = self.residuals(solution.values, offsets) / np.sqrt(self.split.random)
        objective = solution.objective if self.loss else self.sum_of_squares(random, used).sum() + priors @ priors
        deviations = self.residuals(solution.values, 0 * offsets) / self.observations.sigmas
        return Point(solution, used, deviations, offsets, float(objective), psi)

    def sum_of_squares(self, residuals: np.ndarray, used: np.ndarray) -> np.ndarray:
        """For each condition, in the stated sigmas."""
        whitening = self.plant.sensors.whitening
        rows = zip(self.observations.sigmas, residuals, used, strict=True)
        return np.array(
            [((whitening(sigmas, in_use) @ residual[in_use]) ** 2).sum() for sigmas, residual, in_use in rows]
        )


def _for_minimax(limits: int) -> dict[str, float | str]:
    return {"tol": 1e-6, "mu_init": 0.1 / limits, "mu_strategy": "adaptive"}


def _first_guess(plant: Plant, observations: Observations, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each condition reconciled alone with the plant's own coefficients, where that can be done, and the limits lifted.

    An operating limit that this shows to be clearly broken is lifted in that condition: a plant can be run beyond
    its limits, and to enforce one there would put the blame on sound readings.
    """
    observations = observations.without(~used)
    starts, reconcilers = first_points(plant, replace(observations, in_range=used)), []
    lifted = np.zeros((len(used), len(plant.limits)), bool)
    if plant.has_equipment or plant.limits:
        reconcilers = [
            Reconciler(replace(plant, fit=None) if plant.fit else plant, keep_all) for keep_all in (True, False)
        ]
    for condition, near in enumerate(reconcilers[0].starts(observations) if reconcilers else ()):
        row = observations[condition]
        estimate = next((e for r in reconcilers if (e := r.reconcile(row, near)).point is not None), None)
        if estimate and plant.has_equipment:
            starts[condition] = estimate.point
        if estimate and plant.limits:
            index, (low, high) = plant.indices(plant.limits), np.transpose(list(plant.limits.values()))
            beyond = np.maximum(low - estimate.values[index], estimate.values[index] - high)
            lifted[condition] = beyond > 2 * estimate.sigmas[index]
    return starts, lifted


def parameter_sizes(plant: Plant, names: Sequence[str]) -> np.ndarray:
    """What counts as a large change of each: its own value; or for one that is zero, half its range or one unit."""
    index = plant.indices(names)
    span = (plant.model.upper[index] - plant.model.lower[index]) / 2
    for_zero = np.where(np.isfinite(span) & (span > 0), span, [plant.quantities[name].unit.factor for name in names])
    return np.where(plant.start[index] != 0, np.abs(plant.start[index]), for_zero)
