"""What a fit says of the coefficients: values, covariance, intervals, and when those are not to be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.sensors import Z_95
from steamfit.identification.biases import Biases
from steamfit.identification.campaign import parameter_sizes
from steamfit.identification.joint import JointFit
from steamfit.identification.profile import profile_end

DISPUTED = "hangs on the choice of sensors"
_VAGUE = 0.25  # of its size: with a larger sigma, a coefficient's interval is profiled
_MOST_PROFILED = 3
_LINEAR = 0.25  # a profile's ends are within this share of the linear interval's half-width


@dataclass
class Coefficients:
    """SI units. A combination that the data cannot see has the variance of the coefficients' own sizes."""

    names: list[str]
    values: np.ndarray
    joint_covariance: np.ndarray  # of the coefficients, the sensors' levels and their slopes
    random_covariance: np.ndarray  # the part that does not cancel between two fits with the same sensors
    wander: np.ndarray  # each one's variance from row to row
    own_sigmas: np.ndarray  # with this choice of sensors taken as the right one
    low: np.ndarray  # the ends of the 95% intervals
    high: np.ndarray
    flags: dict[str, np.ndarray]

    @classmethod
    def of(cls, joint: JointFit, biases: Biases | None, variances: np.ndarray) -> "Coefficients":
        """`variances` are those of the coefficients from row to row."""
        campaign, model = joint.campaign, joint.campaign.plant.model
        values, count = joint.point.values[0, campaign.index], len(campaign.names)
        root = joint.to_own_units @ np.hstack([joint.root, joint.unseen])
        of_mean = np.eye(len(root), count) * np.sqrt(variances / len(joint.fits))
        root = np.hstack([root, of_mean])
        own = np.linalg.norm(root[:count], axis=1)
        unseen = np.abs(joint.unseen[:count]).max(axis=1, initial=0) > 1e-4
        low, high, disputed = values - Z_95 * own, values + Z_95 * own, np.zeros(count, bool)
        for rival, doubt in zip(biases.rivals, biases.doubts, strict=True) if biases else ():
            assert biases
            moves = (
                (rival.point.values - biases.best.point.values)[0, campaign.index] * (own < np.abs(values)) * ~unseen
            )
            theirs, shift = values + moves, np.append(moves, rival.point.offsets - biases.best.point.offsets)
            root = np.column_stack([root, doubt * shift])
            moved = np.abs(moves) > Z_95 * own
            low = np.where(moved, np.minimum(low, theirs - Z_95 * own), low)
            high = np.where(moved, np.maximum(high, theirs + Z_95 * own), high)
            disputed |= moved
        sigmas = np.linalg.norm(root[:count], axis=1)
        low, high = np.where(disputed, [low, high], [values - Z_95 * sigmas, values + Z_95 * sigmas])
        lower, upper = model.lower[campaign.index], model.upper[campaign.index]
        extent = np.maximum(np.abs(values), parameter_sizes(campaign.plant, campaign.names))
        flags = {
            "undetermined": unseen,
            "weakly determined": (own > np.minimum(extent, (upper - lower) / 2)) & ~unseen,
            "at a bound": joint.point.solution.at_bound[campaign.index] != 0,
            "mostly its prior": own**2 > campaign.prior_sigmas**2 / 2,
            DISPUTED: disputed,
        }
        random = joint.to_own_units[:count] @ np.hstack([joint.random_root(), joint.unseen])
        random = np.hstack([random, of_mean[:count]])
        low, high = np.maximum(low, lower), np.minimum(high, upper)
        return cls(campaign.names, values, root @ root.T, random @ random.T, variances, own, low, high, flags)

    def profiled(self, joint: JointFit) -> "Coefficients":
        """With profile-likelihood intervals for the vaguest coefficients, where the linearisation fails."""
        campaign, sigmas = joint.campaign, self.sigmas
        vagueness = np.nan_to_num(sigmas / np.maximum(np.abs(self.values), campaign.sizes))
        vagueness[self.flags[DISPUTED] | self.flags["mostly its prior"] | self.flags["at a bound"]] = 0
        vague = [k for k in np.argsort(-vagueness) if vagueness[k] > _VAGUE and campaign.is_nonlinear]
        low, high, (failed, unchecked) = self.low.copy(), self.high.copy(), np.zeros((2, len(sigmas)), bool)
        unchecked[vague[_MOST_PROFILED:]] = True
        for k in vague[:_MOST_PROFILED]:
            ends = [profile_end(campaign, joint.point, k, sigmas[k], side) for side in (-1, 1)]
            if np.abs(np.subtract(ends, [low[k], high[k]])).max() > _LINEAR * Z_95 * sigmas[k] or np.isinf(ends).any():
                low[k], high[k], failed[k] = *ends, True
        flags = {"profile interval": failed, "linear interval in doubt": unchecked}
        return replace(self, low=low, high=high, flags=self.flags | flags)

    @property
    def covariance(self) -> np.ndarray:
        return self.joint_covariance[: len(self.names), : len(self.names)]

    @property
    def sigmas(self) -> np.ndarray:
        """NaN where there is none to give: the coefficient is undetermined, or open-ended and all error."""
        sigmas = np.sqrt(self.covariance.diagonal())
        meaningless = np.isinf(self.high - self.low) & (sigmas > np.abs(self.values))
        return np.where(self.flags["undetermined"] | meaningless, np.nan, sigmas)

    @property
    def correlation(self) -> np.ndarray:
        sigmas = np.sqrt(self.covariance.diagonal())
        return self.covariance / np.outer(sigmas, sigmas)
