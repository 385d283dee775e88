"""One step of the recursion behind every method: least squares on the readings and on what the past predicts.

Covariances are kept as square roots. Directions about which nothing is known are listed apart, and not given a large
variance, so the start is exactly diffuse.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, lapack

from steamfit.flowsheets.sensors import Observations, Sensors
from steamfit.reconciliation.linear import LinearFit
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import Linearisation

EXACT_SHARE = 1e-12  # of its size: the sigma that makes a link exact in all but name


@dataclass
class Lasting:
    """What the samples so far say of the sensors' offsets, and what those do to an update.

    Its errors are `factor @ a`. Of a, `effect` is the part due to each offset. `excess` holds two parts of the
    covariance of `evidence` and a together: what the weights count as scatter although it is none, and what they count
    so although it may be none.
    """

    assumed: np.ndarray  # the offsets for which the update holds
    effect: np.ndarray
    excess: np.ndarray
    information: np.ndarray  # the inverse covariance of the offsets, from the residuals alone
    evidence: np.ndarray  # that, times their estimate

    @classmethod
    def at_start(cls, assumed: np.ndarray, effect: np.ndarray) -> "Lasting":
        count, both = len(assumed), len(assumed) + len(effect)
        return cls(assumed, effect, np.zeros((2, both, both)), np.zeros((count, count)), np.zeros(count))


@dataclass
class Prediction:
    """`mix @ (values[index] - lead * values[rates] - target) == triangle.T @ a`, where a is standard normal.

    `mix` brings each link to size one, and leaves out the combinations of which nothing is known.
    """

    index: np.ndarray
    rates: np.ndarray
    lead: np.ndarray
    target: np.ndarray
    mix: np.ndarray
    triangle: np.ndarray
    carried: np.ndarray  # the errors of `target` that come from the last update, a column for each of its own
    lasting: Lasting | None = None  # of that update

    @classmethod
    def of_values(cls, index: np.ndarray, values: np.ndarray, root: np.ndarray) -> "Prediction":
        """The values at `index` are these, with the covariance root @ root.T."""
        sizes = np.abs(values) + np.linalg.norm(root, axis=1)
        triangle = np.linalg.qr(np.vstack([root.T / sizes, EXACT_SHARE * np.eye(len(index))])).R
        return cls(index, index, 0 * values, values, np.diag(1 / sizes), triangle, np.zeros((len(index), 0)))

    def whitened(self, mixed: np.ndarray) -> np.ndarray:
        return lapack.dtrtrs(self.triangle, mixed, 0, 1)[0] if mixed.size else mixed


class Update(LinearFit):
    """The values are `mean`, give or take `factor`, and unknown along `blind`.

    `objective` is the normalised innovation squared: chi-square with `dof` degrees of freedom if all is well.
    """

    lasting: Lasting | None = None

    def __init__(
        self, about: Linearisation, prediction: Prediction, sensors: Sensors, readings: Observations, used: np.ndarray
    ) -> None:
        origin, directions, p = about.origin, about.directions, prediction
        links = p.mix @ (directions[p.index] - p.lead[:, None] * directions[p.rates])
        super().__init__(directions, about.scale, sensors, readings.sigmas, used, (links, p.whitened(links)))
        of_links = p.whitened(p.mix @ (p.target - origin[p.index] + p.lead * origin[p.rates]))
        misfit = np.concatenate([self.whitening @ (readings.values[used] - origin[self.index]), of_links])
        if not np.isfinite(misfit.sum()):
            raise SolveError("A measured quantity has no value here. Give bounds or guesses.")
        explained = misfit @ self.basis
        self.prediction, self.mean = prediction, origin + self.factor @ explained
        self.deviations = readings.values[used] - self.mean[self.index]
        self.residuals = misfit - self.basis @ explained
        self.objective = float(self.residuals @ self.residuals) if self.dof else 0.0

    def unit_errors(self) -> np.ndarray:
        """A column for each reading used, and then for each link."""
        of_links = self.prediction.whitened(self.prediction.mix)
        return block_diag(super().unit_errors(), of_links / np.maximum(np.linalg.norm(of_links, axis=0), 1e-300))

    def is_vague(self, among: np.ndarray, share: float) -> bool:
        """Whether any of these values has a sigma above this share of its size."""
        return len(among) > 0 and (self.spread / self.scale)[among].max() > share

    def principal_errors(self, among: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The independent errors whose sigma, as a share of the values `among`, is above `least`.

        Returns their shapes among those values, their sigmas, and what one sigma of each does to every value.
        """
        shapes, sigmas, turned = np.linalg.svd(self.factor[among] / self.scale[among, None], full_matrices=False)
        large = sigmas > least
        return shapes[:, large], sigmas[large], self.factor @ turned[large].T
