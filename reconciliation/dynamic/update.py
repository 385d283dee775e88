"""One step of the recursion behind every method: least squares on the readings and on what the past predicts.

Covariances are kept as square roots. Directions about which nothing is known are listed apart, and not given a large
variance, so the start is exactly diffuse.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from steamfit.flowsheets.sensors import Observations, Sensors
from steamfit.reconciliation.dynamic.linearisation import Linearisation
from steamfit.solvers.errors import SolveError

_SEEN = 1e-9  # a direction that moves nothing known by this share of its size is unobservable
AFFECTED = 1e-6


@dataclass
class Belief:
    """The values are `mean + root @ a + blind @ b`, where a is standard normal and b is anything."""

    mean: np.ndarray
    root: np.ndarray
    blind: np.ndarray
    scale: np.ndarray

    @cached_property
    def spread(self) -> np.ndarray:
        return np.sqrt(np.einsum("ij,ij->i", self.root, self.root))

    @cached_property
    def unobservable(self) -> np.ndarray:
        return ~(np.abs(self.blind).max(axis=1, initial=0) < AFFECTED * self.scale)

    def is_vague(self, among: np.ndarray, share: float) -> bool:
        """Whether any of these values has a sigma above this share of its size."""
        return len(among) > 0 and (self.spread / self.scale)[among].max() > share

    def principal_errors(self, among: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The independent errors whose sigma, as a share of the values `among`, is above `least`.

        Returns their shapes among those values, their sigmas, and what one sigma of each does to every value.
        """
        shapes, sigmas, turned = np.linalg.svd(self.root[among] / self.scale[among, None], full_matrices=False)
        large = sigmas > least
        return shapes[:, large], sigmas[large], self.root @ turned[large].T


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

    @classmethod
    def of_values(cls, known: dict[int, tuple[float, float]]) -> "Prediction":
        """From a value and a sigma for each index."""
        index, (values, sigmas) = np.array(list(known), int), np.reshape(list(known.values()), (-1, 2)).T
        sizes = np.abs(values) + sigmas
        return cls(index, index, np.zeros(len(index)), values, np.diag(1 / sizes), np.diag(sigmas / sizes))

    def whitened(self, mixed: np.ndarray) -> np.ndarray:
        return lapack.dtrtrs(self.triangle, mixed, 0, 1)[0] if mixed.size else mixed


def seen_and_unseen(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal columns for the directions that these rows, each of about size one, do and do not depend on."""
    _, strengths, turned = np.linalg.svd(rows, len(rows) < rows.shape[1])
    rank = np.count_nonzero(strengths > _SEEN * strengths.max(initial=1))
    return turned[:rank].T, turned[rank:].T


def _sees_all(rows: np.ndarray) -> bool:
    """The usual case, for which no singular vectors are needed."""
    if not 0 < rows.shape[1] <= len(rows):
        return False
    strengths = lapack.dgesdd(rows, compute_uv=0)[1]
    return bool(strengths[-1] > _SEEN * max(strengths[0], 1))


class Update:
    """`objective` is the normalised innovation squared: chi-square with `dof` degrees of freedom if all is well."""

    def __init__(
        self, about: Linearisation, prediction: Prediction, sensors: Sensors, readings: Observations, used: np.ndarray
    ) -> None:
        self.prediction, self.used = prediction, used
        self._whitening, self._sigmas = sensors.whitening(readings.sigmas, used), readings.sigmas[used]
        origin, directions, p = about.origin, about.directions, prediction
        measured = sensors.index[used]
        count = len(measured)

        # The last column is the right-hand side.
        rows = np.empty((count + len(p.mix), directions.shape[1] + 1))
        rows[:count, :-1], rows[:count, -1] = directions[measured], readings.values[used] - origin[measured]
        rows[count:, :-1] = p.mix @ (directions[p.index] - p.lead[:, None] * directions[p.rates])
        rows[count:, -1] = p.mix @ (p.target - origin[p.index] + p.lead * origin[p.rates])
        weighted = np.concatenate([self._whitening @ rows[:count], p.whitened(rows[count:])])
        if not np.isfinite(weighted.sum()):
            raise SolveError("A measured quantity has no value or no slope here. Give bounds or guesses.")
        design, wanted = weighted[:, :-1], weighted[:, -1]

        # The rank is judged without the sigmas, so that one very accurate row cannot hide the others.
        rows[:count] /= about.scale[measured, None]
        blind = directions[:, :0]
        if not _sees_all(rows[:, :-1]):
            seen, unseen = seen_and_unseen(rows[:, :-1])
            design, directions, blind = design @ seen, directions @ seen, directions @ unseen

        self._basis, root = np.zeros_like(design), directions
        if design.size:
            # Householder's method is stable for very unequal weights if the heavy rows lead and columns are pivoted.
            heaviest_first = np.abs(design).max(axis=1).argsort()[::-1]
            packed, order, reflectors, _, _ = lapack.dgeqp3(design[heaviest_first])
            self._basis[heaviest_first] = lapack.dorgqr(packed, reflectors)[0]
            root = lapack.dtrtrs(packed[: len(order)], directions.T[order - 1], 0, 1)[0].T
        explained = wanted @ self._basis
        self.residuals = wanted - self._basis @ explained
        self.belief = Belief(origin + root @ explained, root, blind, about.scale)
        self.dof = len(design) - design.shape[1]
        self.objective = float(self.residuals @ self.residuals) if self.dof else 0.0

    def signatures(self) -> np.ndarray:
        """What an error of about one sigma does to `residuals`: a column for each reading used, then for each link."""
        count, of_links = len(self._sigmas), self.prediction.whitened(self.prediction.mix)
        errors = np.zeros((len(self.residuals), count + of_links.shape[1]))
        errors[:count, :count] = self._whitening * self._sigmas
        errors[count:, count:] = of_links / np.maximum(np.linalg.norm(of_links, axis=0), 1e-300)
        return errors - self._basis @ (self._basis.T @ errors)
