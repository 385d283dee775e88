"""A period's rows solved with one set of faults, and linearised there for every other set."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import LOAD, WEATHER
from steamfit.flowsheets.model_error import load_of, shapes_at
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.period import Period
from steamfit.identification.evidence import Evidence, Explanation, Follower, SizePriors
from steamfit.identification.scatter import Unsteadiness, rarity, row_weight, unsteadiness
from steamfit.reconciliation.checks import Checks, outer
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.settling import is_settled, settle
from steamfit.solvers.errors import SolveError

_UNSTEADY = 0.3  # of its typical size: a cause that varies by less from row to row is noise, and no fault


@dataclass(eq=False)
class HypothesisFit:
    """Linearised where the faults have made these `moves` of the model's parameters."""

    model: FaultModel
    period: Period
    checks: Checks
    moves: np.ndarray
    unsteady: Unsteadiness

    def __post_init__(self) -> None:
        self._integrated: dict[float, tuple[Evidence, Follower]] = {}

    @cached_property
    def of_moves(self) -> np.ndarray:
        """What a further move of each parameter does to the readings, and to the values that are watched."""
        return self.checks.effects * self.model.growth(self.moves)

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        """What each fault does to the readings, and the residuals if there were none."""
        read = self.of_moves[:, : self.checks.used.shape[1]]
        of_faults = read @ self.model.steps + self.model.shifts(self.checks.points)
        return of_faults, self.checks.residuals + read @ self.moves - self.period.expected

    @cached_property
    def _steady(self) -> tuple[np.ndarray, float]:
        return self.checks.whitening(self.period.noise)

    def unsteadiness(self) -> Unsteadiness:
        """How the rows differ from one another, beside the faults with which they were solved."""
        model, whitening, residuals = self.model, self._steady[0], self.checks.residuals - self.period.expected
        causes, left = whitening @ self._columns[0], (whitening @ residuals[:, :, None])[:, :, 0]
        found = unsteadiness(causes, model.priors.odds * model.may_vary, model.is_offset, left, self.checks.dof)
        spikes = np.zeros(self.checks.used.shape, bool)
        spikes[:, model.sensor_of[model.is_offset]] = found.spikes
        return replace(found, spikes=spikes & self.checks.used & model.leaky.sensors.removable)

    def with_unsteadiness(self, found: Unsteadiness) -> "HypothesisFit":
        other = replace(self, unsteady=found)
        other.of_moves, other._columns, other._steady = self.of_moves, self._columns, self._steady
        return other

    @cached_property
    def unsteady_causes(self) -> tuple[int, ...]:
        return tuple(sorted(self.unsteady.variances))

    @cached_property
    def varying(self) -> tuple[int, ...]:
        """The causes whose size changes much from row to row."""
        return tuple(sorted(k for k, variance in self.unsteady.variances.items() if variance > _UNSTEADY**2))

    @cached_property
    def priors(self) -> SizePriors:
        """A sensor whose error varies is at fault. Equipment that varies is so only if its mean has moved too."""
        priors, of_plant, odds = self.model.priors, self.model.of_plant, self.model.priors.odds.copy()
        odds[[k for k in self.varying if of_plant[k]]] = ASSUME.repairs / ASSUME.fault_odds
        # An outage that is not yet solved may seem a fifth larger or smaller than it is.
        whole = priors.whole * np.where(self.moves @ np.abs(self.model.steps) != 0, 1e-3, 0.2)
        given, slopes = tuple(k for k in self.varying if not of_plant[k]), np.zeros(len(odds), int)
        slopes[self._sloping] = len(odds) + np.arange(len(self._sloping))
        return SizePriors(odds, priors.one_way, whole, given, slopes if slopes.any() else None)

    @property
    def _sloping(self) -> np.ndarray:
        """No fault of a plant has just one size at all loads, since the law that it acts through is not exact."""
        return np.flatnonzero(self.model.of_plant & self.model.plant.has_equipment & (len(self.checks.used) > 1))

    def _against_usual_inputs(self) -> tuple[np.ndarray, np.ndarray]:
        """One more check for each input but the load: its mean over the rows, against its usual value.

        Most inputs may have been moved on purpose, by as much as they seem to have. Yet one that seems as usual is
        unlikely to be far off, with a fault that just hides this. Returns the columns of the terms, and the rest.
        """
        model, checks, (of_faults, residuals) = self.model, self.checks, self._columns
        own = np.flatnonzero([model.is_checked_input(name) for name in model.plant.inputs])
        gains, variances = (part[:, own] for part in checks.refit)
        usual, scatter = model.usual_inputs(checks.points)
        effects = self.of_moves[:, checks.used.shape[1] + own]
        gaps = checks.points[:, model.watched[own]] - usual[:, own] - effects @ self.moves
        gaps += (gains @ (residuals + self.period.expected - self.period.offsets)[:, :, None])[:, :, 0]
        columns = (gains @ of_faults - effects @ model.steps).mean(axis=0) + model.input_steps[own]
        # The usual values hold the laws' errors, but for those that come with other weather.
        baseline, shapes = model.baseline, shapes_at(model.leaky, model.baseline.span, checks.points)
        direct = effects[:, :, np.minimum(baseline.source, effects.shape[2] - 1)] * shapes[:, None, baseline.shape]
        of_terms = (gains @ self.period.of_terms - direct).mean(axis=0) * (baseline.shape >= WEATHER)
        drift = ASSUME.drift if model.baseline.usual else 1
        on_purpose = np.where(model.input_steps[own].any(axis=1), 0, 2 * gaps.mean(axis=0))
        sigmas = np.sqrt(scatter[own] ** 2 + drift**2 * variances.mean(axis=0) + on_purpose**2)
        gaps = gaps.mean(axis=0) - of_terms @ baseline.mean
        return of_terms / sigmas[:, None], np.column_stack([columns, gaps]) / sigmas[:, None]

    @cached_property
    def _evidence(self) -> Evidence:
        """On the faults, beside all that the baseline leaves open."""
        model, period, unsteady = self.model, self.period, self.unsteady
        (of_faults, residuals), (whitening, steady_volume) = self._columns, self._steady
        volume, varying = steady_volume, list(unsteady.variances)
        spreads = np.sqrt(list(unsteady.variances.values()))
        if varying or unsteady.factor > 1:
            noise = unsteady.factor * period.noise + outer(of_faults[:, :, varying] * spreads)
            whitening, volume = self.checks.whitening(noise)
        # An unsteady sensor pays its own odds as a member of each set.
        odds = [1 if k in self.priors.given else ASSUME.fault_odds * model.priors.odds[k] for k in varying]
        prices = rarity(spreads**2).sum() - np.log(odds).sum()
        prices -= (len(varying) + (unsteady.factor > 1)) * np.log(ASSUME.unsteady_odds)
        weight = row_weight(len(residuals))
        whitening, volume = np.sqrt(weight) * whitening, weight * (volume - steady_volume) + 2 * prices

        loads = shapes_at(model.leaky, model.baseline.span, period.sound.points)[:, LOAD]
        with_load = of_faults[:, :, self._sloping] * (loads - loads.mean())[:, None, None]
        root = linalg.block_diag(period.root, np.diag(np.sqrt(ASSUME.unaveraged) * spreads))
        lasting = whitening @ np.concatenate([period.of_terms, of_faults[:, :, varying]], axis=2)
        columns = whitening @ np.concatenate([of_faults, with_load, residuals[:, :, None]], axis=2)
        of_terms, of_inputs = self._against_usual_inputs()
        of_inputs = np.insert(of_inputs, np.full(len(self._sloping), -1), 0, axis=1)
        lasting = np.vstack([*lasting, np.pad(of_terms, ((0, 0), (0, len(spreads))))])
        return Evidence.beside(lasting, root, np.vstack([*columns, of_inputs]), int(self.checks.dof.sum()), volume)

    def integrated(self, unexplained: float) -> tuple[Evidence, Follower]:
        """The evidence on the faults, if all sensors and the plant have also moved by about `unexplained` sigmas."""
        if unexplained not in self._integrated:
            model, priors = self.model, self.model.priors
            sigmas = ASSUME.unexplained_wear * np.sqrt(priors.odds) * model.of_plant * (priors.whole == 0)
            sigmas = unexplained * (sigmas + model.is_offset / ASSUME.shift)
            sigmas = np.pad(sigmas, (0, len(self._sloping)))
            root = np.diag(sigmas)[:, sigmas > 0]
            self._integrated[unexplained] = self._evidence.integrated(root, np.arange(len(sigmas)))
        return self._integrated[unexplained]

    @cached_property
    def visibility(self) -> np.ndarray:
        """By how many sigmas each fault of typical size shows."""
        return np.sqrt(np.maximum(self._evidence.products.diagonal()[: len(self.model.hypotheses)], 0))

    def distances(self, amounts: np.ndarray) -> np.ndarray:
        """About how many sigmas the linearisation is off by, for each line of amounts."""
        return self.errors(amounts).sum(axis=-1)

    def errors(self, amounts: np.ndarray) -> np.ndarray:
        """Each parameter's part of that."""
        return (self.model.moves_by(amounts) - self.moves) ** 2 * self._curvatures

    @cached_property
    def _curvatures(self) -> np.ndarray:
        """A parameter's effect is taken to double as it moves by its own size."""
        steps, shares = np.abs(self.model.steps), np.abs([h.share for h in self.model.hypotheses])
        each = np.divide(
            shares * self.visibility / np.maximum(np.count_nonzero(steps, axis=0), 1),
            2 * steps**2,
            where=steps > 0,
            out=0 * steps,
        )
        return each.max(axis=1, initial=0)

    def distance(self, faults: Explanation) -> float:
        return float(self.distances(faults.spread(len(self.model.hypotheses))))

    def moved_to(self, faults: Explanation) -> "HypothesisFit":
        """One step of Gauss and Newton in the faults' amounts, with every row solved again."""
        model, wanted = self.model, self.model.moves_of(faults)
        longest = np.abs((wanted - self.moves) / model.sizes).max(initial=0)
        for share in np.array([1, 0.5, 0.2]) / max(longest / 1.5, 1):
            moves, start = self.moves + share * (wanted - self.moves), self.checks.points.copy()
            start[:, model.index] = model.values_of(moves)
            points = settle(model.leaky, self.period.rows, self.checks.used & ~model.baseline.biased, start)
            if is_settled(model.leaky, points).all():
                return replace(self, checks=model.checks(self.period.rows, self.checks.used, points), moves=moves)
        raise SolveError("The plant has no state with these faults.")

    def wandering(self, unexplained: float, faults: Explanation, weights: np.ndarray) -> tuple[float, float]:
        """Mean and variance of a weighted sum of the faults' amounts that are put down to the unexplained change."""
        follower = self.integrated(unexplained)[1]
        means, own = follower.means(faults.spread(len(weights))), weights @ follower.root[: len(weights)]
        return float(weights @ means[: len(weights)]), float(own @ own)

    def by_load(self, count: int) -> np.ndarray:
        """The middle rows of so many equal shares of the rows, from low load to high."""
        order = np.argsort(load_of(self.model.leaky, self.period.sound.points), kind="stable")
        return order[np.unique(((np.arange(count) + 0.5) * len(order) / count).astype(int))]

    def state(self, faults: Explanation) -> tuple[np.ndarray, np.ndarray]:
        """The values of the row of middle load if these are the faults, and the variances that their sizes leave."""
        sound, of_faults = self._state_terms
        own = of_faults[:, list(faults.members)]
        return sound + own @ faults.amounts, ((own @ faults.covariance) * own).sum(axis=1)

    @cached_property
    def _state_terms(self) -> tuple[np.ndarray, np.ndarray]:
        model, (row,), (of_faults, residuals) = self.model, self.by_load(1), self._columns
        point, used, leaky = self.checks.points[row], self.checks.used[row], self.model.leaky
        directions, effects = model.tangent.at(point)
        effects = effects * model.growth(self.moves)
        fit = LinearFit(directions, leaky.model.scale(point), leaky.sensors, self.checks.units[row], used)
        refit = fit.factor @ fit.gain
        return point - effects @ self.moves + refit @ residuals[row, used], effects @ model.steps - refit @ of_faults[
            row, used
        ]
