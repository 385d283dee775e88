"""Learn, as the samples arrive, how much of each sensor's variance is random and how much is systematic.

Random errors make a record rough: each reading lies off the line through its two neighbours. A plant that jitters
does the same, but the model explains that. So a sensor counts as no more random than both its readings and its
residuals show.
"""

import numpy as np

BATCH = 8  # second differences that are taken in together. With fewer in all, nothing is learnt of a sensor

# The scatter's variance as a share of the stated one. Far above one, it says nothing of what lasts.
_SHARES = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 1.0, 3.0, 10.0])
_RANDOM = np.minimum(_SHARES, 1)
_SYSTEMATIC = np.where(_SHARES > 1, 1, 1 - _SHARES)
_ALIKE = 0.8  # the probability that a sensor has the share that is usual in its plant
_SPIKES, _SPIKE_VARIANCE = 0.02, 25.0
_OVERLAP = 0.5  # second differences share readings, and so each is worth about half an independent one


class Scatter:
    """`random` and `systematic` are shares of each sensor's stated variance. `learnt` marks those not assumed."""

    def __init__(self, count: int) -> None:
        self._times: list[float] = []
        self._waiting: list[np.ndarray] = []
        self._counts, self._log_likelihood = np.zeros((2, count)), np.zeros((2, count, len(_SHARES)))
        self.random, self.systematic = np.full(count, _RANDOM[0]), np.full(count, _SYSTEMATIC[0])
        self.learnt = np.zeros(count, bool)

    def add(self, seconds: float, readings: np.ndarray, sigmas: np.ndarray, residuals: np.ndarray) -> bool:
        """NaN where there is none. The residuals are normalised. Returns whether the shares were worked out anew."""
        self._times.append(seconds)
        self._waiting.append(np.array([readings, residuals, sigmas]))
        if len(self._times) < BATCH + 2:
            return False
        steps, samples = np.diff(self._times)[:, None, None], np.array(self._waiting)
        del self._times[:-2], self._waiting[:-2]
        late, series = steps[:-1] / (steps[:-1] + steps[1:]), samples[:, :2]
        off_line = series[1:-1] - (1 - late) * series[:-2] - late * series[2:]
        off_line[:, 0] /= samples[1:-1, 2]
        squares = np.minimum(off_line**2 / (1 + late**2 + (1 - late) ** 2), 4 * _SPIKE_VARIANCE)[..., None]
        density = _normal(squares, _SHARES) + _SPIKES * _normal(squares, _SPIKE_VARIANCE)
        self._log_likelihood += _OVERLAP * np.nansum(np.log(density), axis=0)
        self._counts += np.isfinite(off_line).sum(axis=0)

        odds = self._posterior()
        self.learnt = (self._counts[0] >= BATCH) & (self._counts[1].max() >= BATCH)
        self.random = np.where(self.learnt, (odds @ _RANDOM).min(axis=0), _RANDOM[0])
        self.systematic = np.where(self.learnt, (odds @ _SYSTEMATIC).max(axis=0), _SYSTEMATIC[0])
        return True

    def _posterior(self) -> np.ndarray:
        """The probability of each share. A sensor has either the plant's usual one, or any of its own."""
        likelihood = np.exp(self._log_likelihood - self._log_likelihood.max(axis=2, keepdims=True))
        own = (1 - _ALIKE) / len(_SHARES) * likelihood
        given_usual = _ALIKE * likelihood + own.sum(axis=2, keepdims=True)
        usual = np.log(given_usual).sum(axis=1, keepdims=True)
        usual = np.exp(usual - usual.max(axis=2, keepdims=True))
        weights = usual / usual.sum(axis=2, keepdims=True) / given_usual
        return _ALIKE * likelihood * weights + own * weights.sum(axis=2, keepdims=True)


def _normal(squares: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return np.exp(squares * (-0.5 / variance)) * variance**-0.5
