"""The statistical model of the readings: what a fit knows of the plant as it was, and how sure that is.

A reading is the model's value, plus what the errors of the model's coefficients do to it, plus the sensor's offset,
plus scatter. Those errors and offsets last. Each is a sum of a few terms, which follow load and weather, and the
terms have one joint normal distribution. Offsets are counted in the sigmas that the plant file states.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.solvers.errors import InputError

#: The shapes of the terms, in the order of `Span.shapes`.
LEVEL, LOAD, LOAD_BEND, WEATHER, WEATHER_BEND, LOAD_AND_WEATHER = range(6)
YEAR = 365.25 * 86400  # s


@dataclass(frozen=True)
class Span:
    """The lowest and the highest load and weather that a baseline saw, and the middle of its time. SI units."""

    loads: tuple[float, float] = 0.0, 0.0
    weather: str = ""  # the temperature that stands for it
    weathers: tuple[float, float] = 0.0, 0.0
    time: float = np.nan

    def shapes(self, load: np.ndarray, weather: np.ndarray) -> np.ndarray:
        """Along a last axis. All but the first are zero in the middle of the span."""
        x = (load - np.mean(self.loads)) / (ASSUME.load_span * np.abs(self.loads).max() or np.inf)
        w = (weather - np.mean(self.weathers)) / ASSUME.weather_span
        return np.stack([np.ones_like(x), x, x**2, w, w**2, x * w], axis=-1)


@dataclass(frozen=True)
class Baseline:
    """The *sources* of lasting errors are the coefficients in `names`, in SI units, and then the plant's sensors."""

    names: tuple[str, ...]
    span: Span
    source: np.ndarray  # of each term
    shape: np.ndarray
    mean: np.ndarray
    root: np.ndarray  # of the terms' covariance
    systematic: np.ndarray  # each sensor's share of its stated variance, before the fit saw the readings
    random: np.ndarray
    biased: np.ndarray  # off by far more than the stated sigma allows
    wander: np.ndarray  # the variance of each coefficient from row to row
    averaged: float = 1.0  # how many samples each row was the mean of
    usual: dict[str, tuple[float, float, float]] = field(default_factory=dict)  # of an input: level, slope, scatter
    has_tested_laws: bool = True  # fits of formats 1 and 2 have not

    @classmethod
    def of_coefficients(cls, record: "FitRecord", systematic: np.ndarray, span: Span) -> "Baseline":
        """For a fit that knows nothing of the sensors."""
        root, count = linalg.block_diag(record.root, np.diag(np.sqrt(systematic))), len(systematic)
        terms = np.arange(len(root)), np.full(len(root), LEVEL), np.zeros(len(root)), root
        sensors = systematic, np.ones(count), np.zeros(count, bool)
        return cls(record.names, span, *terms, *sensors, np.zeros(len(record.names)), has_tested_laws=False)

    def summing(self, shapes: np.ndarray) -> sparse.csr_array:
        """The matrix that turns the terms into each source's error, where the shapes have these values."""
        size = len(self.names) + len(self.random), len(self.source)
        return sparse.csr_array((shapes[self.shape], (self.source, np.arange(size[1]))), size)

    @property
    def failed(self) -> np.ndarray:
        """The sensors that did not follow the plant at all. Their scatter is given as that of wild readings."""
        return self.random > ASSUME.wild[0]

    @property
    def mean_offsets(self) -> np.ndarray:
        """The terms' means, with those of the coefficients left out."""
        return np.where(self.source < len(self.names), 0, self.mean)

    def drift(self, time: float) -> np.ndarray:
        """The variance by which each offset may have moved. An unknown time counts as the baseline's own."""
        years = np.nan_to_num(abs(time - self.span.time) / YEAR)
        return (ASSUME.drift**2 + ASSUME.drift_in_a_year**2 * years) * self.systematic

    def with_terms(self, names: Sequence[str], shape: np.ndarray, root: np.ndarray) -> "Baseline":
        """With a further term for each of these coefficients, independent of the present ones."""
        every = tuple(dict.fromkeys([*self.names, *names]))
        added = len(every) - len(self.names)
        source = np.where(self.source < len(self.names), self.source, self.source + added)
        return replace(
            self,
            names=every,
            source=np.append(source, [every.index(name) for name in names]).astype(int),
            shape=np.append(self.shape, shape).astype(int),
            mean=np.pad(self.mean, (0, len(names))),
            root=linalg.block_diag(self.root, root),
            wander=np.pad(self.wander, (0, added)),
        )

    def scaled(self, factors: np.ndarray) -> "Baseline":
        """For coefficients that have changed by these factors: their errors change with them."""
        of_terms = np.append(factors, np.ones(len(self.random)))[self.source]
        root, wander = of_terms[:, None] * self.root, factors**2 * self.wander
        return replace(self, mean=of_terms * self.mean, root=root, wander=wander)

    def as_if_mended(self, mended: np.ndarray) -> "Baseline":
        """With nothing known of these sensors but their stated accuracy."""
        forgotten = np.isin(self.source, len(self.names) + np.flatnonzero(mended))
        levels = np.flatnonzero(forgotten & (self.shape == LEVEL))
        own = np.zeros((len(self.root), len(levels)))
        own[levels, np.arange(len(levels))] = np.sqrt(self.systematic[self.source[levels] - len(self.names)])
        return replace(
            self,
            mean=np.where(forgotten, 0, self.mean),
            root=np.hstack([np.where(forgotten[:, None], 0, self.root), own]),
            random=np.where(mended, np.minimum(self.random, 1), self.random),
        )

    @cached_property
    def without_gross_errors(self) -> "Baseline":
        """A biased sensor is tested as if it had been mended since, and so is set aside for as long as it has not."""
        return self.as_if_mended(self.biased)

    def with_levels_zeroed(self, corrected: np.ndarray) -> "Baseline":
        """For readings from which these sensors' biases have been subtracted."""
        sound = self.without_gross_errors
        zeroed = np.isin(sound.source, len(self.names) + np.flatnonzero(corrected)) & (sound.shape == LEVEL)
        return replace(sound, mean=np.where(zeroed, 0, sound.mean), biased=self.biased & ~corrected)

    def given_exact_laws(self, fitted: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """For an estimator that takes the model as right but for the `fitted` coefficients.

        The means of the sensors' levels and slopes, and a root of the covariance of those coefficients and these.
        """
        sensors, units = len(self.names) + np.arange(len(self.random)), np.eye(LOAD_AND_WEATHER + 1)
        levels, slopes = (self.summing(units[shape]).toarray() for shape in (LEVEL, LOAD))
        wanted = np.vstack([levels[[self.names.index(name) for name in fitted]], levels[sensors], slopes[sensors]])
        sizes = np.linalg.norm(self.root, axis=1) + 1e-100
        exact, root = ~wanted.any(axis=0), self.root / sizes[:, None]
        held = exact | wanted[: len(fitted)].any(axis=0)
        mean = self.mean - self.root @ np.linalg.lstsq(root[held], (self.mean / sizes)[held], rcond=1e-7)[0]
        left = wanted @ self.root @ (linalg.null_space(root[exact], 1e-7) if exact.any() else np.eye(root.shape[1]))
        return wanted[len(fitted) :] @ mean, covariance_root(left @ left.T)


def load_position(load: np.ndarray | float, loads: tuple[float, float]) -> np.ndarray:
    """From -1 at the lowest of `loads` to 1 at the highest, and at most twice that. Zero if they hardly differ."""
    middle, half = (loads[1] + loads[0]) / 2, (loads[1] - loads[0]) / 2
    if not half > 0.025 * abs(middle):
        return np.zeros(np.shape(load))
    return np.clip((load - np.asarray(middle)) / half, -2, 2)


@dataclass(frozen=True)
class FitRecord:
    """What an applied fit knows beyond the values of its coefficients. SI units."""

    names: tuple[str, ...]
    covariance: np.ndarray
    seen: dict[str, tuple[float, float]] = field(default_factory=dict)  # each quantity's range over the conditions
    biases: dict[str, float] = field(default_factory=dict)  # by tag, in the sensor's own unit
    baseline: Baseline | None = None  # a fit of format 1, or of a transient, has none

    @cached_property
    def root(self) -> np.ndarray:
        return covariance_root(self.covariance)


def within(covariance: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """With each of the first values known to about its size at least. A linear error means nothing beyond that."""
    vague = np.flatnonzero(covariance.diagonal()[: len(sizes)] > (2 * sizes) ** 2)
    if not len(vague):
        return covariance
    root = covariance_root(covariance)
    _, strengths, turned = np.linalg.svd(root[vague] / sizes[vague, None])
    root = root @ turned.T / np.hypot(1, np.pad(strengths, (0, len(turned) - len(strengths))))
    return root @ root.T


def require_covariance(matrix: np.ndarray) -> None:
    sizes = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    correlation = matrix / np.outer(sizes, sizes)
    if not np.allclose(correlation, correlation.T, atol=1e-6) or np.linalg.eigvalsh(correlation).min(initial=0) < -1e-6:
        raise InputError("this is not a covariance: it must be symmetric, with no negative variance.")


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """Its columns are independent errors, each of one sigma."""
    sigmas = np.sqrt(covariance.diagonal())
    sizes = np.where(sigmas > 0, sigmas, 1)
    correlation = covariance / np.outer(sizes, sizes)
    try:
        return sigmas[:, None] * np.linalg.cholesky(correlation + np.diag(sigmas == 0))
    except np.linalg.LinAlgError:
        variances, directions = np.linalg.eigh(correlation)
        return sigmas[:, None] * directions * np.sqrt(np.maximum(variances, 0))
