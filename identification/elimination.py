"""Serial elimination of gross errors in stage 2, now that all conditions share the coefficients.

The minimax fit is too forgiving to decide this: it spreads an error of eight sigmas over three sensors as less than
three each. So the readings are judged in the joint least-squares fit, and those of stage 1 are judged again.
"""

import numpy as np

from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.joint import JointFit
from steamfit.identification.minimax import SOUND_PSI
from steamfit.reconciliation.bad_data import (
    ErrorSearch,
    chi_square_limit,
    gross_error_limit,
    normal_limit,
    preferring,
    robust_suspects,
)
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.problem import REGULARISATION
from steamfit.solvers.problem import NotConverged

_ROUNDS = 12
_FEW_READINGS = 20
_POOR_FIT = 9  # times the degrees of freedom
_MANY_CONDITIONS = 4  # from this many on, a sensor that is off in most of them is set aside in all


def eliminate(campaign: Campaign, point: Point, candidates: np.ndarray) -> Point:
    """Least squares on the readings kept, perhaps as a trial. `point` is such a fit on some of the `candidates`."""
    joint = JointFit(campaign, point)
    if np.array_equal(point.used, candidates) and _is_sound(joint):
        return point
    point = _search(campaign, point, candidates)
    joint = JointFit(campaign, point)
    if _checked(joint, candidates).sum() < _FEW_READINGS and point.objective > _POOR_FIT * max(joint.dof, 3):
        # Among a few readings, removals that do not cure the misfit are the model's fault.
        return campaign.least_squares(point, candidates)
    return point


def _is_sound(joint: JointFit) -> bool:
    """Nothing goes from a fit that passes the global test, unless a reading is beyond all doubt."""
    confidence = joint.campaign.plant.file.confidence
    statistics = joint.statistics[_checked(joint, joint.point.used)]
    passes = joint.point.objective < chi_square_limit(joint.dof, max(confidence, 0.99))
    return passes and np.abs(statistics).max(initial=0) < gross_error_limit(confidence, len(statistics))


def _checked(joint: JointFit, candidates: np.ndarray) -> np.ndarray:
    return candidates & (joint.spread > 0.05) & joint.campaign.plant.sensors.removable


def _search(campaign: Campaign, point: Point, candidates: np.ndarray) -> Point:
    tried, limit = {point.used.tobytes(): point}, SOUND_PSI
    for _ in range(_ROUNDS):
        joint = JointFit(campaign, point, hold_bounds=True)
        limit = removal_limit(joint, candidates)
        used = _whole_sensors(joint, _single_readings(joint, candidates, limit), candidates, limit)
        if used.tobytes() in tried:
            if tried[used.tobytes()] is point:
                return point
            break
        try:
            point = tried[used.tobytes()] = campaign.trial(point, used)
        except NotConverged:
            break
    return min(tried.values(), key=lambda p: p.objective + limit**2 * (candidates & ~p.used).sum())


def scatter_factor(joint: JointFit, used: np.ndarray) -> float:
    """How many times as widely as their sigmas the readings scatter, if they are enough to tell. At least one."""
    statistics = joint.statistics[_checked(joint, used)]
    return max(1.4826 * float(np.median(np.abs(statistics))), 1) if len(statistics) >= _FEW_READINGS else 1.0


def removal_limit(joint: JointFit, candidates: np.ndarray) -> float:
    """What no sound reading should exceed. Where all scatter widely the model is at fault, and the limit grows."""
    checked = _checked(joint, candidates)
    scatter = scatter_factor(joint, candidates)
    if 0 < checked.sum() < _FEW_READINGS:
        scatter = 1.4826 * np.median(np.abs(joint.statistics[checked])) / 2  # it may be twice too large by chance
    usual = normal_limit(joint.campaign.plant.file.confidence, int(checked.sum()))
    return float(max(SOUND_PSI, usual) * max(scatter, 1.0))


def _single_readings(joint: JointFit, candidates: np.ndarray, limit: float) -> np.ndarray:
    """Search each condition in turn, with what the others say of the coefficients as its prior."""
    campaign, point = joint.campaign, joint.point
    sensors, count = campaign.plant.sensors, len(campaign.names)
    residuals = np.nan_to_num(point.deviations * campaign.observations.sigmas)
    effects = joint.effects[:, :, :count] * joint.sizes
    from_design = (
        np.abs(campaign.observations.values - campaign.plant.start[sensors.index]) / campaign.observations.sigmas
    )

    def fit_of(condition: int, used: np.ndarray) -> tuple[LinearFit, np.ndarray]:
        """The condition's fit, and its whitened coefficient effects and residuals, less what it can absorb itself."""
        known = joint.fits[condition]
        same = np.array_equal(used, known.used)
        fit = (
            known
            if same
            else LinearFit(known.directions, known.scale, sensors, campaign.observations.sigmas[condition], used)
        )
        columns = fit.whitening @ np.column_stack([effects[condition], residuals[condition]])[used]
        return fit, columns - fit.basis @ (fit.basis.T @ columns)

    def information(columns: np.ndarray) -> np.ndarray:
        return columns[:, :count].T @ columns

    prior_residuals = (campaign.plant.start - point.values[0])[campaign.index] / campaign.prior_sigmas
    used = point.used.copy()
    parts = [information(fit_of(condition, in_use)[1]) for condition, in_use in enumerate(used)]
    total = (
        sum(parts)
        + information(np.column_stack([joint.prior, prior_residuals]))
        + REGULARISATION * np.eye(count, count + 1)
    )
    for condition in np.argsort(-np.abs(joint.statistics * used).max(axis=1), kind="stable"):
        fit, columns = fit_of(condition, candidates[condition])
        others = total - parts[condition]
        everything = others + information(columns)
        inverse, design = np.linalg.inv(everything[:, :count]), columns[:, :count]
        left = columns[:, count] - design @ (inverse @ everything[:, count])
        shared = design.T @ fit.signatures
        overlap = fit.signatures.T @ fit.signatures - shared.T @ inverse @ shared
        search = ErrorSearch(overlap, fit.signatures.T @ left, 0.0, sensors.removable[fit.used])
        starts = np.flatnonzero(~used[condition][fit.used]), robust_suspects(fit.basis, left), np.zeros(0, int)
        preference = preferring(from_design[condition, fit.used])
        options = [search.best_near(start, limit**2, preference) for start in starts]
        best = min(options, key=lambda option: round(option.objective + limit**2 * len(option.bad), 6))
        used[condition] = candidates[condition]
        used[condition, np.flatnonzero(fit.used)[best.bad]] = False
        parts[condition] = information(fit_of(condition, used[condition])[1])
        total = others + parts[condition]
    return used


def _whole_sensors(joint: JointFit, used: np.ndarray, candidates: np.ndarray, limit: float) -> np.ndarray:
    """A sensor that is off in every condition drags the coefficients along, and so looks sound in each one alone."""
    campaign, point = joint.campaign, joint.point
    sensors, present = campaign.plant.sensors, candidates.sum(axis=0)
    if np.count_nonzero(_checked(joint, candidates).any(axis=0)) < 2:
        return used  # with no second sensor to go by, a curve that misses the readings is the curve's fault
    if np.array_equal(used, point.used) and len(used) > 1:
        offsets = (
            np.broadcast_to(np.eye(len(sensors)), (*used.shape, len(sensors)))
            * campaign.observations.sigmas[:, :, None]
        )
        residuals = np.nan_to_num(point.deviations * campaign.observations.sigmas)[:, :, None]
        whitened = joint.remainder(np.concatenate([offsets, residuals], axis=2))
        gains = (whitened[:, :-1].T @ whitened[:, -1]) ** 2 / np.maximum((whitened[:, :-1] ** 2).sum(axis=0), 1e-6)
        margins = (gains - limit**2 * used.sum(axis=0)) * sensors.removable
        if margins.max() > 0:
            used[:, np.argmax(margins)] = False
    # Keeping just the readings that happen to be nearest would bias the fit.
    used[:, (present >= _MANY_CONDITIONS) & (2 * used.sum(axis=0) < present)] = False
    return used
