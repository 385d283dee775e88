"""What a fit knows of the plant as it was: its coefficients, its sensors' lasting errors, and how sure both are.

As in ASME PTC 19.1, a sensor's error has a systematic part, which is the same in every row, and a random part.
The systematic part is an *offset*: a level, and a slope against load. Offsets are counted in the sigmas that the
plant file states, and the parts of an error as shares of its variance.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from steamfit.solvers.errors import InputError

DRIFT = 0.2  # of the systematic sigma: what an offset, or the model's own error, may have moved since the baseline
_FURTHEST = 2.0  # half-ranges from the middle load, beyond which a slope is not followed


@dataclass(frozen=True)
class Baseline:
    """Arrays count the plant's sensors."""

    systematic: np.ndarray  # before the fit saw the readings
    random: np.ndarray
    offsets: np.ndarray  # a line of levels, and a line of slopes
    covariance: np.ndarray  # of the coefficients in SI units, the levels, and the slopes
    biased: np.ndarray  # off by far more than the stated sigma allows
    loads: tuple[float, float] = 0.0, 0.0  # the lowest and the highest
    averaged: float = 1.0  # how many samples each row was the mean of
    usual: dict[str, tuple[float, float, float]] = field(default_factory=dict)  # of an input: level, slope, scatter
    wander: np.ndarray | float = 0.0  # the variance of each coefficient from row to row

    @cached_property
    def without_gross_errors(self) -> "Baseline":
        """A biased sensor is tested as if it had been mended since, and so is set aside for as long as it has not."""
        count, covariance = len(self.random), self.covariance.copy()
        levels = len(covariance) - 2 * count + np.flatnonzero(self.biased)
        both = np.append(levels, levels + count)
        covariance[both] = covariance[:, both] = 0
        covariance[levels, levels] = self.systematic[self.biased]
        return replace(self, offsets=np.where(self.biased, 0, self.offsets), covariance=covariance)

    def with_levels_zeroed(self, corrected: np.ndarray) -> "Baseline":
        """For readings from which these sensors' biases have been subtracted."""
        sound = self.without_gross_errors
        offsets = np.array([np.where(corrected, 0, sound.offsets[0]), sound.offsets[1]])
        return replace(sound, offsets=offsets, biased=self.biased & ~corrected)

    @cached_property
    def covariance_of_a_row(self) -> np.ndarray:
        """With the coefficients as they may be at any one time, and not as their means."""
        count, matrix = len(self.covariance) - 2 * len(self.random), self.covariance.copy()
        matrix[range(count), range(count)] += self.wander
        return matrix

    def mean_at(self, load: float) -> np.ndarray:
        return np.array([1, load_position(load, self.loads)]) @ self.offsets

    def covariance_at(self, load: float) -> np.ndarray:
        """Of the coefficients, then of the offsets at this load, with their drift since the baseline."""
        count, position = len(self.random), load_position(load, self.loads)
        known = len(self.covariance) - count
        lines = self.covariance_of_a_row[:known].copy()
        lines[known - count :] += position * self.covariance_of_a_row[known:]
        matrix = lines[:, :known].copy()
        matrix[:, known - count :] += position * lines[:, known:]
        matrix[known - count :, known - count :] += np.diag(DRIFT**2 * self.systematic)
        return matrix


def load_position(load: np.ndarray | float, loads: tuple[float, float]) -> np.ndarray:
    """From -1 at the lowest of `loads` to 1 at the highest. Zero if they hardly differ."""
    middle, half = (loads[1] + loads[0]) / 2, (loads[1] - loads[0]) / 2
    if not half > 0.025 * abs(middle):
        return np.zeros(np.shape(load))
    return np.clip((load - np.asarray(middle)) / half, -_FURTHEST, _FURTHEST)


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

    def within(self, sizes: np.ndarray) -> "FitRecord":
        """With each coefficient known to about its size at least. A linear error means nothing beyond that."""
        count, vague = len(self.names), np.flatnonzero(self.covariance.diagonal() > (2 * sizes) ** 2)
        if not len(vague):
            return self
        root = covariance_root(self.baseline.covariance if self.baseline else self.covariance)
        _, strengths, turned = np.linalg.svd(root[vague] / sizes[vague, None])
        root = root @ turned.T / np.hypot(1, np.pad(strengths, (0, len(turned) - len(strengths))))
        joint = root @ root.T
        return replace(
            self, covariance=joint[:count, :count], baseline=self.baseline and replace(self.baseline, covariance=joint)
        )


def require_covariance(matrix: np.ndarray) -> None:
    sizes = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
    correlation = matrix / np.outer(sizes, sizes)
    if not np.allclose(correlation, correlation.T, atol=1e-6) or np.linalg.eigvalsh(correlation).min(initial=0) < -1e-6:
        raise InputError("this is not a covariance: it must be symmetric, with no negative variance.")


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """Its columns are independent errors, each of one sigma."""
    sigmas = np.sqrt(covariance.diagonal())
    sizes = np.where(sigmas > 0, sigmas, 1)
    variances, directions = np.linalg.eigh(covariance / np.outer(sizes, sizes))
    return sigmas[:, None] * directions * np.sqrt(np.maximum(variances, 0))
