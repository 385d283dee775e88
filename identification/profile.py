"""Profile-likelihood intervals, for coefficients whose linearised ones cannot be trusted."""

from dataclasses import replace

import numpy as np

from steamfit.flowsheets.sensors import Z_95
from steamfit.identification.campaign import Campaign, Point
from steamfit.solvers.problem import NotConverged

_STEPS = 9
_CLOSE = 0.05  # of the wanted rise's root
_FAR = 30.0  # sizes: an interval that reaches this far is open
_Place = tuple[float, float]  # a distance, and the root of the rise there


def profile_end(campaign: Campaign, point: Point, number: int, sigma: float, side: int) -> float:
    """Where the sum of squares, with all else refitted, has risen by 3.84. A bound, or infinite, if it never does."""
    index, model = campaign.index[number], campaign.plant.model
    value, bound = point.values[0, index], (model.upper if side > 0 else model.lower)[index]
    size = max(abs(value), campaign.sizes[number])
    room = min(0.98 * abs(bound - value), _FAR * size)
    inside, outside = (0.0, 0.0), (np.inf, np.inf)
    earlier = inside
    distance, near = min(Z_95 * sigma, 0.8 * room), point
    for _ in range(_STEPS):
        if inside[0] >= 0.8 * room and (np.isinf(bound) or inside[0] == room):
            return bound
        start = near.values.copy()
        start[:, index] = value + side * distance
        try:
            moved = replace(near, solution=replace(near.solution, values=start))
            trial = campaign.least_squares(moved, point.used, held=index)
            root = np.sqrt(max(trial.objective - point.objective, 0))
        except NotConverged:
            trial, root = near, np.inf
        if abs(root / Z_95 - 1) < _CLOSE:
            return value + side * distance
        if root < Z_95:
            earlier, inside, near = inside, (distance, root), trial
        else:
            outside = distance, root
        distance = _next_distance(earlier, inside, outside, room)
    return value + side * (distance if np.isfinite(outside[1]) else outside[0]) if np.isfinite(outside[0]) else bound


def _next_distance(earlier: _Place, inside: _Place, outside: _Place, room: float) -> float:
    if np.isinf(outside[0]):
        # A profile that levels off is followed along its last slope.
        along = inside[0] + (Z_95 - inside[1]) * (inside[0] - earlier[0]) / max(inside[1] - earlier[1], 1e-9)
        return min(max(inside[0] * (Z_95 / max(inside[1], 1e-9)) ** 2, min(along, 4 * inside[0])), room)
    share = (Z_95 - inside[1]) / (outside[1] - inside[1]) if np.isfinite(outside[1]) else 0.5
    return inside[0] + float(np.clip(share, 0.3, 0.9)) * (outside[0] - inside[0])
