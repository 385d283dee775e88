"""The innovation test: tell a gross error in a reading from a change that the model did not foresee."""

from dataclasses import dataclass, field

import numpy as np

from steamfit.reconciliation.bad_data import ErrorSearch, normal_limit
from steamfit.reconciliation.dynamic.update import Update

#: Tests that act are made at every sample, so a sound one must pass them almost always.
ALARM_CONFIDENCE = 1 - 1e-5
_LINK_PREFERENCE = 1.5  # after a jump, a link stays blamed if it explains nearly as much as a reading would


@dataclass
class GrossErrors:
    readings: dict[int, float] = field(default_factory=dict)  # by sensor: how far off, in standard deviations
    rivals: dict[int, list[int]] = field(default_factory=dict)
    links: list[int] = field(default_factory=list)


def innovation_test(update: Update, removable: np.ndarray, changes: np.ndarray, jumping: np.ndarray) -> GrossErrors:
    """The fewest readings without which the rest agree. Among near equals, the one that `changes` most goes.

    The links of the values `jumping` are blamed before readings.
    """
    numbers = np.flatnonzero(update.used).tolist()
    count, links = len(numbers), len(update.prediction.index)
    price = normal_limit(ALARM_CONFIDENCE, count) ** 2
    if update.objective < price:
        return GrossErrors()
    signatures, is_link = update.signatures, np.append(np.zeros(count, bool), np.isin(update.prediction.index, jumping))
    search = ErrorSearch(signatures.T @ signatures, update.residuals @ signatures, update.objective, is_link)
    preference = np.append(1 + 0.01 * np.log1p(changes[numbers]), np.full(links, _LINK_PREFERENCE))
    blamed = search.best_near(np.zeros(0, int), price, preference).bad if len(jumping) else []
    search.removable = np.append(removable[numbers], is_link[count:])
    best = search.best_near(np.array(blamed, int), price, preference)
    rivals = {bad: [numbers[k] for k in others if k < count] for bad, others in search.rivals(best).items()}
    return GrossErrors(
        {numbers[k]: float(np.sqrt(cost)) for k, cost in zip(best.bad, best.costs, strict=True) if k < count},
        {numbers[k]: others for k, others in rivals.items() if k < count and others},
        [k - count for k in best.bad if k >= count],
    )
