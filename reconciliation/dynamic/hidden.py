"""States of a nonlinear model that the sensors cannot see, such as the water in a vessel with no level gauge.

As the point of linearisation jitters with the noise, such a state seems to show. A filter left to itself then grows
sure of a wrong value, since an empty vessel explains noisy pressures best. So it is started at a fixed value, and
is not reported.
"""

from dataclasses import dataclass

import numpy as np

from steamfit.reconciliation.dynamic.dynamics import Dynamics
from steamfit.reconciliation.linear import AFFECTED, leading_rows, seen_and_unseen
from steamfit.solvers.sensitivity import Linearisation


@dataclass
class Hidden:
    held: np.ndarray  # as few states as fix the rest, by their index in the model
    affected: np.ndarray  # marks the values that depend on them

    @classmethod
    def nothing(cls, size: int) -> "Hidden":
        return cls(np.zeros(0, int), np.zeros(size, bool))

    def holding(self, point: np.ndarray, scale: np.ndarray) -> dict[int, tuple[float, float]]:
        """A value and a sigma for each held state."""
        return {index: (point[index], 1e-6 * scale[index]) for index in self.held.tolist()}


def hidden_states(dynamics: Dynamics, about: Linearisation, measured: np.ndarray, given: np.ndarray) -> Hidden:
    """`measured` values are read at every sample, and `given` ones are known at the start."""
    states, rates = dynamics.index[dynamics.is_state], dynamics.rates[dynamics.is_state]
    moves = about.directions / about.scale[:, None]
    moves = moves @ seen_and_unseen(moves[np.append(measured, dynamics.index[~dynamics.is_state])])[1]

    # A move stays unseen only if the change that it causes in the states is one that is unseen too.
    per_second = (about.scale[rates] / about.scale[states])[:, None]
    while moves.size:
        showing = seen_and_unseen(moves[states].T)[1].T @ (per_second * moves[rates])
        seen, unseen = seen_and_unseen(showing)
        if not seen.size:
            break
        moves = moves @ unseen
    open_at_start = (moves @ seen_and_unseen(moves[given])[1])[states]
    held = states[leading_rows(seen_and_unseen(open_at_start.T)[0])]
    return Hidden(held, (np.abs(moves).max(axis=1, initial=0) > AFFECTED) & (len(held) > 0))
