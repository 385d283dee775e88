"""Stage 1: each condition alone, with every coefficient free. A reading that no coefficients can suit is wrong."""

from dataclasses import dataclass, field

import numpy as np

from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.joint import JointFit
from steamfit.solvers.problem import NotConverged

SOUND_PSI = 3.0  # the three-sigma rule
_TRIED = 4  # suspects solved again in each round
_TIE = 1.05  # two values of psi within this factor count as the same
_IDLE = 1e-3  # a share in holding psi up
_LEAST_DOF = 2  # with one, an error is seen but could be in any reading


@dataclass
class Screening:
    """Of one condition. Sensors go by number."""

    skipped: str = ""
    point: Point | None = None
    psi_before: float = np.nan
    removed: dict[int, str] = field(default_factory=dict)


def largest_deviation(point: Point) -> float:
    return float(np.abs(point.deviations[point.used]).max(initial=0))


def screen(alone: Campaign, start: np.ndarray, candidates: np.ndarray, keep_all: bool) -> Screening:
    """`alone` has one condition, and `start` and `candidates` have one line."""
    if _too_few(alone, start[0], candidates[0]):
        return Screening("it has too few readings to check one another once the coefficients are free")
    try:
        return _screened(alone, start, candidates, keep_all)
    except NotConverged as failure:
        return Screening(f"it did not converge. {failure}")


def _screened(alone: Campaign, start: np.ndarray, candidates: np.ndarray, keep_all: bool) -> Screening:
    point, multipliers = alone.minimax(start, candidates)
    result = Screening(point=point, psi_before=largest_deviation(point))
    while not keep_all and (psi := largest_deviation(point)) > SOUND_PSI:
        found = _culprit(alone, point, multipliers)
        if found is None:
            break
        sensor, point, multipliers = found
        result.removed[sensor] = f"it held psi up at {psi:.1f}"
    # A reading that went early may have been standing in for one that went later.
    for sensor in list(result.removed)[:-1]:
        again = _with(alone, point, sensor, True)
        if again and largest_deviation(again[0]) <= max(SOUND_PSI, 1.01 * largest_deviation(point)):
            point = again[0]
            del result.removed[sensor]
    if point is not result.point:
        result.point = alone.minimax(point, point.used)[0]
    return result


def _too_few(alone: Campaign, values: np.ndarray, used: np.ndarray) -> bool:
    directions, held = alone.tangent.at(values)
    without_prior = np.isinf(alone.prior_sigmas)
    moves = np.hstack([directions, (held[:, : len(alone.names)] * alone.sizes)[:, without_prior]])
    index = alone.plant.sensors.index[used]
    rank = (
        np.linalg.matrix_rank(moves[index] / alone.plant.model.scale(values)[index, None], tol=1e-7)
        if used.any()
        else 0
    )
    return bool(used.sum() - rank < _LEAST_DOF)


def _with(alone: Campaign, point: Point, sensor: int, in_use: bool) -> tuple[Point, np.ndarray] | None:
    used = point.used.copy()
    used[0, sensor] = in_use
    try:
        return alone.minimax(point, used, trial=True)
    except NotConverged:
        return None


def _culprit(alone: Campaign, point: Point, multipliers: np.ndarray) -> tuple[int, Point, np.ndarray] | None:
    """Most readings that hold psi up are sound. Solve again without the likeliest, and see which it was."""
    weight = multipliers[0] * alone.plant.sensors.removable
    suspects = [int(k) for k in np.argsort(-weight)[:_TRIED] if weight[k] > 0.2 * weight.max()]
    gains = _gains_in_squares(alone, point)
    # Where another error then holds psi up, several trials tie. The sum of squares tells them apart.
    suspects.sort(key=lambda k: -round(gains[k], 3))
    best = None
    for sensor in suspects:
        # A reading that does not hold psi up once the best is gone cannot bring it lower than that one did.
        if best and (largest_deviation(best[1]) < SOUND_PSI or best[2][0, sensor] < _IDLE):
            continue
        trial = _with(alone, point, sensor, False)
        if trial and (not best or _TIE * largest_deviation(trial[0]) < largest_deviation(best[1])):
            best = sensor, *trial
    if best and (_TIE * largest_deviation(best[1]) < largest_deviation(point) or gains[best[0]] > SOUND_PSI**2):
        return best
    return None


def _gains_in_squares(alone: Campaign, point: Point) -> np.ndarray:
    """By how much the least sum of squares would fall without each reading."""
    sigmas = np.nan_to_num(alone.observations.sigmas[0])
    changes = np.column_stack([np.diag(sigmas), np.nan_to_num(point.deviations[0]) * sigmas])
    left = JointFit(alone, point).remainder(changes[None])
    return (left[:, -1] @ left[:, :-1]) ** 2 / np.maximum((left[:, :-1] ** 2).sum(axis=0), 1e-6)
