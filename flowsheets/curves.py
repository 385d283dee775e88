"""A coefficient given as a maker gives it: as a table of points against another quantity."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from scipy.interpolate import PchipInterpolator

from steamfit.flowsheets.equipment.smooth import either
from steamfit.solvers.errors import InputError

_RUN_OUT = 0.1  # of the table's width: the distance beyond an end over which the curve levels off


def curve(x: Any, points: Sequence[tuple[float, float]]) -> Any:
    """Passes through the points without a kink, and does not overshoot between them."""
    xs, ys = zip(*sorted(points), strict=True)
    if any(a == b for a, b in pairwise(xs)):
        raise InputError("two points of the table lie at the same place.")
    spline = PchipInterpolator(xs, ys)

    def beyond(end: int) -> Any:
        distance = x - xs[end]
        return ys[end] + float(spline(xs[end], 1)) * distance / (1 + abs(distance) / (_RUN_OUT * (xs[-1] - xs[0])))

    value = beyond(-1)
    for k in reversed(range(len(xs) - 1)):
        a, b, c, d = spline.c[:, k].tolist()
        t = x - xs[k]
        value = either(x <= xs[k + 1], ((a * t + b) * t + c) * t + d, value)
    return either(x <= xs[0], beyond(0), value)


def within(x: Any, points: Sequence[tuple[float, float]]) -> Any:
    """Negative beyond the ends of the table, unless `x` is zero, as it is where equipment stands idle."""
    low, high = min(points)[0], max(points)[0]
    position = (x - low) / (high - low)
    return either(abs(x) <= 1e-5 * (high - low), 1, 0.501 - abs(position - 0.5))
