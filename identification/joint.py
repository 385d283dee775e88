"""The joint fit, linearised. Each condition's own unknowns are eliminated, which leaves one small matrix to factor."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg

from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.error_split import Deviations
from steamfit.reconciliation.checks import Checks
from steamfit.reconciliation.linear import LinearFit, holding
from steamfit.reconciliation.problem import REGULARISATION
from steamfit.reconciliation.steady import pressing_bounds

_SEEN = (
    1e-6  # a combination of coefficients that, changed by its own size, moves the readings by fewer sigmas is unseen
)
_MOST_RESTARTS = 60


class JointFit:
    """The shared unknowns are the coefficients, counted in `campaign.sizes`, and then the offsets that act.

    With `hold_bounds`, whatever presses against a bound stays there, as suits a search for bad readings. Without, the
    bounds are ignored, so that they never make an estimate look sharper than the data do.
    """

    def __init__(self, campaign: Campaign, point: Point, hold_bounds: bool = False) -> None:
        self.campaign, self.point = campaign, point
        plant, count = campaign.plant, len(campaign.names)
        self._index = plant.sensors.index
        #: The readings less the model and the offsets, and their sigmas, widened where a robust loss weighs them down.
        self.residuals, self.noise = np.nan_to_num(campaign.residuals(point.values, point.offsets)), campaign.noise
        offset_whitening = campaign.offset_whitening
        if loss := campaign.loss:
            weights = loss.weights((self.residuals / np.where(self.noise > 0, self.noise, 1)).ravel()).reshape(
                self.noise.shape
            )
            self.noise = self.noise / np.sqrt(np.where(plant.sensors.removable, weights, 1))
            offset_whitening = (
                np.sqrt(loss.weights(offset_whitening @ point.offsets[campaign.acting]))[:, None] * offset_whitening
            )
        pressing = pressing_bounds(plant, point.solution) & hold_bounds
        self.sizes = campaign.sizes * ~pressing[0, campaign.index]
        pressing[:, campaign.index] = False

        self.fits: list[LinearFit] = []
        self.coefficient_effects: list[np.ndarray] = []  # on every value of the model
        effects = []
        for condition, values in enumerate(point.values):
            directions, held = campaign.tangent.at(values, point.solution.jacobian[condition])
            scale, stuck = plant.model.scale(values), np.flatnonzero(pressing[condition])
            if len(stuck) and directions.size:
                held = (
                    held
                    - directions
                    @ np.linalg.lstsq(
                        directions[stuck] / scale[stuck, None], held[stuck] / scale[stuck, None], rcond=1e-9
                    )[0]
                )
                directions = holding(directions, scale, stuck)
            self.fits.append(LinearFit(directions, scale, plant.sensors, self.noise[condition], point.used[condition]))
            self.coefficient_effects.append(held[:, :count] * self.sizes)
            effects.append(held[self._index])
        #: The effect of each parameter, fitted or not, on each reading: (conditions, sensors, parameters).
        self.effects = np.array(effects)
        self._shared = np.concatenate(
            [self.effects[:, :, :count] * self.sizes, self._offset_effects(campaign.acting)], axis=2
        )
        self._left = self._after_local_fits(self._shared)
        self.design = self.whitened(self._left)
        self.prior = linalg.block_diag(np.diag(self.sizes / campaign.prior_sigmas), offset_whitening)

        _, strengths, turned = np.linalg.svd(np.vstack([*self.design, self.prior]), full_matrices=False)
        self.rank = int(np.count_nonzero(strengths > _SEEN))
        #: The covariance of the shared unknowns is root @ root.T, but for the combinations in `unseen`.
        self.root, self.unseen = turned[: self.rank].T / strengths[: self.rank], turned[self.rank :].T

    def _offset_effects(self, chosen: np.ndarray) -> np.ndarray:
        parts, sensors = np.nonzero(chosen)
        return self.campaign.loadings[:, parts, sensors][:, None, :] * np.eye(len(self._index))[:, sensors]

    @cached_property
    def to_own_units(self) -> np.ndarray:
        """Turns the shared unknowns into the coefficients in SI units, then every level and every slope."""
        acting = self.campaign.acting.ravel()
        return linalg.block_diag(np.diag(self.campaign.sizes), np.eye(len(acting))[:, acting])

    def random_root(self) -> np.ndarray:
        """Like `root`, of the part of the covariance that comes from the readings' random errors."""
        return self.root @ linalg.qr(np.vstack(self.design) @ self.root, mode="r")[0][: self.rank].T

    def deviations(self, used: np.ndarray) -> Deviations:
        """The fit as the split of errors is learnt from it: before any offset, and about the priors' centres."""
        campaign, count = self.campaign, len(self.sizes)
        with_prior, effects = np.isfinite(campaign.prior_sigmas), self.effects[:, :, :count]
        from_prior = np.where(with_prior, (self.point.values[0] - campaign.plant.start)[campaign.index], 0)
        residuals = np.nan_to_num(self.point.deviations * campaign.observations.sigmas) + effects @ from_prior
        parts = effects * self.sizes, self._offset_effects(np.ones_like(campaign.acting)), residuals[:, :, None]
        checks = Checks.at(
            campaign.plant, campaign.tangent.holding(campaign.index[:0]), campaign.observations, used, self.point.values
        )
        sigmas = np.where(self.noise > 0, self.noise / np.sqrt(campaign.split.random), checks.units)
        return Deviations(
            replace(checks, units=sigmas),
            np.concatenate(parts, axis=2),
            np.where(with_prior, campaign.prior_sigmas / self.sizes, REGULARISATION**-0.5),
        )

    def _after_local_fits(self, changes: np.ndarray) -> np.ndarray:
        pairs = zip(self.fits, changes, strict=True)
        return np.array([fit.left_by_refit(change, self._index) for fit, change in pairs])

    def whitened(self, changes: np.ndarray) -> list[np.ndarray]:
        return [fit.whitening @ change[fit.used] for fit, change in zip(self.fits, changes, strict=True)]

    def remainder(self, changes: np.ndarray) -> np.ndarray:
        """What a refit leaves of changes to the readings, shaped (conditions, sensors, cases).

        It is whitened, as one column for each case over the readings used and the priors.
        """
        left = self._after_local_fits(changes)
        pull = sum(design.T @ part for design, part in zip(self.design, self.whitened(left), strict=True))
        shift = self.root @ (self.root.T @ pull)
        return np.vstack([*self.whitened(left - self._left @ shift), -self.prior @ shift])

    @property
    def dof(self) -> int:
        return sum(fit.dof for fit in self.fits) + int(self.prior.any(axis=1).sum()) - self.rank

    @cached_property
    def spread(self) -> np.ndarray:
        """The variance of each residual over that of its reading: below one if it is used, above one if it is not."""
        local = np.array([(fit.factor[self._index] ** 2).sum(axis=1) for fit in self.fits])
        share = (local + ((self._left @ self.root) ** 2).sum(axis=2)) / np.where(
            self.noise > 0, self.noise, np.nan
        ) ** 2
        return np.where(self.point.used, np.where(share < 1 - 1e-9, 1 - share, 0), 1 + share)

    @cached_property
    def statistics(self) -> np.ndarray:
        """Each reading's deviation in its own standard deviations. Zero where nothing checks it."""
        return np.nan_to_num(self.residuals / self.noise / np.sqrt(np.where(self.spread > 1e-6, self.spread, np.inf)))

    def value_sigmas(self, condition: int) -> np.ndarray:
        fit, effects = self.fits[condition], self.coefficient_effects[condition]
        effects = np.pad(effects, ((0, 0), (0, len(self.root) - effects.shape[1])))
        effects = effects - fit.factor @ (fit.gain @ self._shared[condition][fit.used])
        affected = np.abs(effects @ self.unseen).max(axis=1, initial=0) > 1e-5 * fit.scale
        affected[self.campaign.plant.sensors.idle(self.point.values[condition])] = True
        return np.where(affected, np.nan, np.hypot(fit.value_sigmas(), np.linalg.norm(effects @ self.root, axis=1)))


def converged(campaign: Campaign, start: Point | np.ndarray, used: np.ndarray) -> Point:
    """Least squares that owes nothing to the start.

    The design run gives equipment's coefficients their true size. A user's parameter may start at 1 and end at 1e6,
    and a regularisation of its first size would hold it back. So its size grows to its value and its standard error.
    """
    model, index = campaign.plant.model, campaign.index
    is_users = np.array([name in campaign.plant.file.parameters for name in campaign.names])
    point, before = campaign.least_squares(start, used), np.inf
    for _ in range(_MOST_RESTARTS if is_users.any() else 0):
        joint = JointFit(campaign, point)
        direct = np.linalg.norm(
            joint.effects[:, :, : len(index)][used] / campaign.observations.sigmas[used, None], axis=0
        )
        alone = np.linalg.norm(np.vstack([*joint.design, joint.prior]), axis=0)[: len(index)] / campaign.sizes
        errors = np.maximum(
            campaign.sizes * np.linalg.norm(joint.root[: len(index)], axis=1),
            1 / np.where(alone > 1e-9 * direct, alone, np.inf),
        )
        wanted = np.minimum(np.maximum(np.abs(point.values[0, index]), errors), (model.upper - model.lower)[index])
        grown = is_users & (wanted > 2 * campaign.sizes)
        if not grown.any() and (before - point.objective < 1e-3 or (np.isinf(before) and campaign.plant.has_equipment)):
            break
        campaign.sizes = np.where(grown, wanted, campaign.sizes)
        point, before = campaign.least_squares(point, used), point.objective
    return point
