"""The sensors' lasting errors as constant states, by Friedland's "Treatment of Bias in Recursive Filtering".

The filter runs on corrected readings, and carries along how its estimate depends on the offsets and what its residuals
say of them. Their prior is applied afterwards, so it may change as the scatter is learnt.

Readings are weighed and tested by their whole sigmas. With only a small random part for that, every error of the model
would pass for information. The sigmas of the results then count only the scatter that is really there.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import normal_limit
from steamfit.reconciliation.dynamic.horizon import Node
from steamfit.reconciliation.dynamic.innovations import ALARM_CONFIDENCE
from steamfit.reconciliation.dynamic.offset_prior import OffsetPrior
from steamfit.reconciliation.dynamic.update import Lasting, Update

# Samples. As the point of linearisation jitters with the noise, offsets that nothing shows seem to show a little. That
# must not add up for ever.
MEMORY = 300


class Offsets:
    """They are `mean`, give or take `root`, counted as in their `prior`."""

    def __init__(self, prior: OffsetPrior, linear: bool) -> None:
        self.prior, self.mean, self.root = prior, prior.mean, prior.root
        self._kept = 1 if linear else 1 - 1 / MEMORY

    def correct(self, node: Node) -> None:
        """Bring a node's readings and prediction to the offsets as they are now estimated."""
        if node.assumed is not self.mean or self.prior.baseline:
            node.assumed, node.loading = self.mean, self.prior.loading(node.point)
            row = node.readings
            node.corrected = Observations(
                row.values - row.sigmas * (node.loading @ self.mean), row.sigmas, row.in_range
            )
        prediction, past = node.prediction, node.prediction.lasting
        if past and past.assumed is not self.mean:
            target = prediction.target - prediction.carried @ (past.effect @ (self.mean - past.assumed))
            node.prediction = replace(prediction, target=target, lasting=replace(past, assumed=self.mean))

    def carry(self, node: Node, update: Update) -> None:
        """Work out `update.lasting`."""
        assert node.loading is not None
        prediction, used, count = update.prediction, update.used, len(self.mean)
        past = prediction.lasting or Lasting.at_start(self.mean, np.zeros((0, count)))
        unit_errors = update.whitening * update.sigmas
        inherited = prediction.whitened(prediction.mix @ prediction.carried)
        errors = np.concatenate([unit_errors @ node.loading[used], inherited @ past.effect])
        effect = update.basis.T @ errors
        signatures = errors - update.basis @ effect

        # What each reading's error, and each error handed on, adds to the evidence and to the update's errors.
        taken = np.concatenate([signatures, update.basis], axis=1).T
        from_readings = taken[:, : len(unit_errors)] @ unit_errors
        from_past = self._kept * np.eye(len(taken), past.excess.shape[1])
        from_past[:, count:] = taken[:, len(unit_errors) :] @ inherited
        excess = self.prior.excess.compress(used, 1).compress(used, 2)
        update.lasting = Lasting(
            self.mean,
            effect,
            from_readings @ excess @ from_readings.T + from_past @ past.excess @ from_past.T,
            self._kept * past.information + signatures.T @ signatures,
            self._kept * past.evidence + (update.residuals + signatures @ self.mean) @ signatures,
        )

    def estimate(self, known: Lasting) -> None:
        """From what the residuals say, and the prior as it now is."""
        prior = self.prior.root
        precision = prior.T @ known.information @ prior + np.eye(prior.shape[1])
        self.root = lapack.dtrtrs(lapack.dpotrf(precision)[0], prior.T, 0, 1)[0].T
        evidence = known.evidence - known.information @ self.prior.mean
        self.mean = self.prior.mean + self.root @ (evidence @ self.root)

    def applied(self, update: Update) -> tuple[np.ndarray, np.ndarray]:
        """The values with the offsets as they are now estimated, and their sigmas."""
        assert update.lasting
        known, factor = update.lasting, update.factor
        lasting = factor @ (known.effect @ self.root)
        moves = np.concatenate([-lasting @ self.root.T, factor], axis=1)
        excess, doubtful = np.einsum("kij,ij->ki", moves @ known.excess, moves)
        change = np.einsum("ij,ij->i", lasting, lasting) - doubtful
        # A lasting error is the worse for a level, and a random one for a rate. In doubt, each value takes its worse.
        if len(certain := self.prior.certain) < len(self.mean):
            lasting = factor @ (known.effect[:, certain] @ self.root[certain])
        change = np.maximum(change, np.einsum("ij,ij->i", lasting, lasting)) - excess
        values = update.mean - update.factor @ (known.effect @ (self.mean - known.assumed))
        return values, np.sqrt(np.maximum(update.spread**2 + change, 0))

    def biased(self) -> np.ndarray:
        """The sensors whose offset has moved from its prior by more than a sigma, and by far more than chance."""
        count = len(self.prior.systematic)
        moves = np.abs(self.mean - self.prior.mean)[:count]
        if moves.max() > 1:
            expected = (self.prior.root[:count] ** 2).sum(axis=1) - (self.root[:count] ** 2).sum(axis=1)
            return np.flatnonzero((moves > 1) & (moves**2 > normal_limit(ALARM_CONFIDENCE, count) ** 2 * expected))
        return np.zeros(0, int)
