"""The joint fit, linearised. Each condition's own unknowns are eliminated, which leaves one small matrix to factor."""

from functools import cached_property

import numpy as np

from steamfit.identification.campaign import Campaign, Point
from steamfit.reconciliation.linear import LinearFit, holding
from steamfit.reconciliation.steady import pressing_bounds

_SEEN = (
    1e-6  # a combination of coefficients that, changed by its own size, moves the readings by fewer sigmas is unseen
)
_MOST_RESTARTS = 60


class JointFit:
    """Changes of coefficients are counted in units of `campaign.sizes`.

    With `hold_bounds`, whatever presses against a bound stays there, as suits a search for bad readings. Without, the
    bounds are ignored, so that they never make an estimate look sharper than the data do.
    """

    def __init__(self, campaign: Campaign, point: Point, hold_bounds: bool = False) -> None:
        self.campaign, self.point = campaign, point
        plant, count = campaign.plant, len(campaign.names)
        self._index = plant.sensors.index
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
            sigmas = campaign.observations.sigmas[condition]
            self.fits.append(LinearFit(directions, scale, plant.sensors, sigmas, point.used[condition]))
            self.coefficient_effects.append(held[:, :count] * self.sizes)
            effects.append(held[self._index])
        #: The effect of each parameter, fitted or not, on each reading: (conditions, sensors, parameters).
        self.effects = np.array(effects)
        self._left = self._after_local_fits(self.effects[:, :, :count] * self.sizes)
        self.design = self.whitened(self._left)
        self.prior = np.diag(self.sizes / campaign.prior_sigmas)

        _, strengths, turned = np.linalg.svd(np.vstack([*self.design, self.prior]), full_matrices=False)
        self.rank = int(np.count_nonzero(strengths > _SEEN))
        #: The covariance of the coefficients is root @ root.T, but for the combinations in `unseen`.
        self.root, self.unseen = turned[: self.rank].T / strengths[: self.rank], turned[self.rank :].T

    def _after_local_fits(self, changes: np.ndarray) -> np.ndarray:
        pairs = zip(self.fits, changes, strict=True)
        return np.array([change - fit.factor[self._index] @ (fit.gain @ change[fit.used]) for fit, change in pairs])

    def whitened(self, changes: np.ndarray) -> list[np.ndarray]:
        return [fit.whitening @ change[fit.used] for fit, change in zip(self.fits, changes, strict=True)]

    def remainder(self, changes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a refit leaves of changes to the readings, shaped (conditions, sensors, cases).

        Returns it for every sensor, and whitened as one column for each case over the readings used and the priors.
        """
        left = self._after_local_fits(changes)
        shift = self._shift(left)
        left -= self._left @ shift
        return left, np.vstack([*self.whitened(left), -self.prior @ shift])

    def coefficient_shifts(self, changes: np.ndarray) -> np.ndarray:
        """How far a refit moves each coefficient, in SI units, for each case of changes to the readings."""
        return self.sizes[:, None] * self._shift(self._after_local_fits(changes))

    def _shift(self, left: np.ndarray) -> np.ndarray:
        pull = sum(design.T @ part for design, part in zip(self.design, self.whitened(left), strict=True))
        return self.root @ (self.root.T @ pull)

    @property
    def dof(self) -> int:
        return sum(fit.dof for fit in self.fits) + int(np.count_nonzero(self.prior)) - self.rank

    @cached_property
    def spread(self) -> np.ndarray:
        """The variance of each residual over that of its reading: below one if it is used, above one if it is not."""
        sigmas = self.campaign.observations.sigmas
        local = np.array([(fit.factor[self._index] ** 2).sum(axis=1) for fit in self.fits])
        share = (local + ((self._left @ self.root) ** 2).sum(axis=2)) / sigmas**2
        return np.where(self.point.used, np.where(share < 1 - 1e-9, 1 - share, 0), 1 + share)

    @cached_property
    def statistics(self) -> np.ndarray:
        """Each reading's deviation in its own standard deviations. Zero where nothing checks it."""
        return np.nan_to_num(self.point.deviations) / np.sqrt(np.where(self.spread > 1e-6, self.spread, np.inf))

    def value_sigmas(self, condition: int) -> np.ndarray:
        fit, effects = self.fits[condition], self.coefficient_effects[condition]
        unseen = effects @ self.unseen
        unseen -= fit.factor @ (fit.gain @ unseen[fit.index])
        affected = np.abs(unseen).max(axis=1, initial=0) > 1e-5 * fit.scale
        return np.where(affected, np.nan, fit.value_sigmas(effects @ self.root))


def settled(campaign: Campaign, start: Point | np.ndarray, used: np.ndarray) -> Point:
    """Least squares that owes nothing to the start.

    The design run gives equipment's coefficients their true size. A user's parameter may start at 1 and end at 1e6,
    and a tether of its first size would hold it back. So its size grows to its value and its standard error.
    """
    model, index = campaign.plant.model, campaign.index
    is_users = np.array([name in campaign.plant.file.parameters for name in campaign.names])
    point, before = campaign.least_squares(start, used), np.inf
    for _ in range(_MOST_RESTARTS if is_users.any() else 0):
        joint = JointFit(campaign, point)
        direct = np.linalg.norm(
            joint.effects[:, :, : len(index)][used] / campaign.observations.sigmas[used, None], axis=0
        )
        alone = np.linalg.norm(np.vstack([*joint.design, joint.prior]), axis=0) / campaign.sizes
        errors = np.maximum(
            campaign.sizes * np.linalg.norm(joint.root, axis=1), 1 / np.where(alone > 1e-9 * direct, alone, np.inf)
        )
        wanted = np.minimum(np.maximum(np.abs(point.values[0, index]), errors), (model.upper - model.lower)[index])
        grown = is_users & (wanted > 2 * campaign.sizes)
        if not grown.any() and (
            before - point.objective < 1e-3 or (np.isinf(before) and campaign.plant.file.equipment)
        ):
            break
        campaign.sizes = np.where(grown, wanted, campaign.sizes)
        point, before = campaign.least_squares(point, used), point.objective
    return point
