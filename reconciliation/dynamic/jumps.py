"""A sensor that keeps contradicting the prediction is either at fault, or the only one to see that the plant jumped."""

from dataclasses import dataclass, replace

import numpy as np

from steamfit.reconciliation.dynamic.filtering import Absorbed, Filter
from steamfit.reconciliation.dynamic.update import Update

LONGEST_SPIKE = 4  # samples
_LONGEST_RECORD = 200
_REFUTED = 2.0  # the rise in the other readings' sum of squares at which they speak against a jump


@dataclass
class _Entry:
    usable: np.ndarray
    before: Update
    absorbed: Absorbed


class JumpTest:
    """The samples since a reading was first set aside, for as long as its sensor has not come round."""

    def __init__(self) -> None:
        self._entries: list[_Entry] = []

    def add(self, usable: np.ndarray, before: Update | None, absorbed: Absorbed) -> None:
        entries = self._entries
        if before is None or absorbed.errors.links or len(entries) >= _LONGEST_RECORD:
            entries.clear()
            return
        if entries and absorbed.node.used[list(entries[0].absorbed.errors.readings)].all():
            entries.clear()
        if entries or absorbed.errors.readings:
            entries.append(_Entry(usable, before, absorbed))

    def plant_has_jumped(self, filter: Filter) -> bool:
        """Once it is too long for a spike: suppose the first reading was right, and see if the other sensors object."""
        if sum(bool(entry.absorbed.errors.readings) for entry in self._entries) <= LONGEST_SPIKE:
            return False
        (first, *later), self._entries = self._entries, []
        trial = filter.absorb(replace(first.absorbed.node, used=first.usable), first.before, after_jump=True)
        updates = filter.replay([replace(entry.absorbed.node) for entry in later], trial.update)
        rise = sum(new.objective - old.absorbed.update.objective for new, old in zip(updates, later, strict=True))
        return bool(trial.errors.links) and rise < _REFUTED
