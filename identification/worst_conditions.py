"""Stage 2's minimax over many conditions. Few of them hold psi up, so only the worst are solved together."""

from contextlib import suppress

import numpy as np

from steamfit.identification.campaign import Campaign, Point
from steamfit.solvers.problem import NotConverged, Solution
from steamfit.solvers.progress import counted

_ALL_AT_ONCE, _MOST_AT_FIRST = 24, 20  # conditions
_SMALL = 15_000  # values in all conditions: so few are solved sooner all at once
_SAME_PSI = 5e-4  # the tie-break of a minimax moves psi by about as much


def joint_minimax(campaign: Campaign, fitted: Point) -> Point:
    """`fitted` is a least-squares fit. The answer is that of the whole problem once no other condition exceeds psi."""
    used, count = fitted.used, len(fitted.used)
    if count <= _ALL_AT_ONCE or fitted.values.size < _SMALL or not campaign.plant.has_equipment:
        return campaign.minimax(fitted, used)[0]
    values, largest = fitted.values.copy(), np.abs(np.where(used, fitted.deviations, 0)).max(axis=1)
    worst = np.sort(np.argsort(-largest)[: min(count // 3, _MOST_AT_FIRST)])
    while True:
        together = campaign.subset(worst).minimax(values[worst], used[worst])[0]
        values[worst], values[:, campaign.index] = together.values, together.values[0, campaign.index]
        rest, psis, parts = np.setdiff1d(np.arange(count), worst), np.full(count, np.inf), [together.solution]
        for k in counted("Stage 2: the other conditions within psi", list(rest[:, None])):
            with suppress(NotConverged):
                alone = campaign.subset(k).within(values[k], used[k], together.psi)
                values[k], psis[k] = alone.values, alone.psi
                parts.append(alone.solution)
        beyond = rest[psis[rest] > together.psi + _SAME_PSI]
        if not len(beyond):
            solution = Solution.joined(parts, np.append(worst, rest))
            return campaign.point(solution, used, psi=psis[rest].max(initial=together.psi))
        worst = np.union1d(worst, beyond[np.argsort(-psis[beyond])[: len(worst) // 2]])
