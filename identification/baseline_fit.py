"""Fit the statistical model of the readings to a baseline's rows, with the coefficients held at their fitted values."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.baseline import LEVEL, LOAD, LOAD_AND_WEATHER, WEATHER, Baseline, load_position
from steamfit.flowsheets.model_error import load_of, prior_baseline, typical_changes
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.simulation import with_parameters
from steamfit.identification.biases import Biases
from steamfit.identification.error_split import STATED
from steamfit.identification.evidence import Evidence
from steamfit.identification.joint import JointFit
from steamfit.identification.minimax import SOUND_PSI
from steamfit.identification.scatter import learn_scatter, row_weight, unsteadiness
from steamfit.reconciliation.checks import Checks, diagonal, outer
from steamfit.reconciliation.problem import REGULARISATION
from steamfit.reconciliation.settling import is_wild
from steamfit.reconciliation.steady import Reconciler


def fit_baseline(joint: JointFit, rows: Observations, biases: Biases | None, failed: np.ndarray) -> Baseline:
    """The `rows` are the conditions of the `joint` fit, or more of the same period.

    The `failed` sensors say nothing at all. One that the fit blamed is cleared if errors of the laws explain it better.
    """
    campaign, point = joint.campaign, joint.point
    plant, split, sensors = campaign.plant, campaign.split, campaign.plant.sensors
    candidates = campaign.observations.usable & ~is_wild(plant, campaign.observations, point.values[:, sensors.index])
    biased = failed | (candidates.any(axis=0) & ~point.used.any(axis=0) & (candidates.sum(axis=0) > 1))
    used, points = point.used, point.values
    if plant.has_equipment:
        plant = with_parameters(plant, dict(zip(campaign.names, points[0, campaign.index], strict=True)))
    if plant.has_equipment and len(rows) > len(used):
        solved, points = Reconciler(replace(plant, fit=None)).points(rows, rows.usable & ~biased)
        rows = rows[solved]
        used = rows.usable & ~failed & ~is_wild(plant, rows, points[:, sensors.index])
    else:
        rows, used = campaign.observations, used | (candidates & biased & ~failed)

    blamed = sorted({*np.flatnonzero(biased & ~failed).tolist(), *(biases.best.biased if biases else ())})
    baseline = _prior(joint, prior_baseline(plant, campaign.names, points), blamed)
    tangent = campaign.tangent.holding(plant.indices(baseline.names))
    checks = Checks.at(plant, tangent, rows, used, points, plant.indices(plant.inputs))
    averaged = 1.0 if rows.averaged is None else float(np.median(rows.averaged))
    span = replace(baseline.span, time=rows.middle_time)
    baseline = replace(baseline, span=span, averaged=averaged)

    of_terms = checks.of_terms(baseline, checks.read)
    changes = np.concatenate([of_terms, (checks.residuals - of_terms @ baseline.mean)[:, :, None]], axis=2)
    noise = checks.scatter(checks.units * np.sqrt(split.random) if plant.has_equipment else joint.noise)
    if plant.has_equipment:
        typical = typical_changes(plant, campaign.names)
        sizes = np.array([typical.get(name, 0.0) for name in baseline.names])
        learnt = sensors.removable & (split.basis != STATED)
        checks, noise, baseline = _with_scatter(checks, changes, noise, baseline, sizes, learnt)
    evidence = Evidence.of(checks.whitening(noise)[0] @ changes, 0)
    root = baseline.root
    if plant.has_equipment:
        evidence = replace(evidence, products=evidence.products * row_weight(len(changes)))
        root = root * _widths(evidence, baseline, len(campaign.names), blamed)[:, None]
    lasting = evidence.integrated(np.hstack([root, _doubts(joint, baseline, biases)]), np.zeros(0, int))[1]
    mean, root = baseline.mean + lasting.means(np.zeros(0)), linalg.qr(lasting.root.T, mode="r")[0][: len(root)].T
    levels = baseline.summing(np.eye(LOAD_AND_WEATHER + 1)[LEVEL])[len(baseline.names) :] @ mean
    biased = failed | (biased & (np.abs(levels) > SOUND_PSI))
    random = np.where(failed, ASSUME.wild[0] ** 2, baseline.random)
    baseline = replace(baseline, mean=mean, root=root, biased=biased, random=random)
    moves = checks.refit[0] @ (checks.residuals - of_terms @ baseline.mean_offsets)[:, :, None]
    return replace(baseline, usual=_usual(checks, moves[:, :, 0], span.loads))


def _prior(joint: JointFit, prior: Baseline, biased: list[int]) -> Baseline:
    """With what the joint fit has found of the sensors, and with no more known of its coefficients than it knew."""
    campaign, count = joint.campaign, len(joint.sizes)
    plant, split, values = campaign.plant, campaign.split, joint.point.values[0, campaign.index]
    mean, sigmas = prior.mean.copy(), prior.root.diagonal().copy()
    fitted = (prior.source < count) & (prior.shape == LEVEL)
    vague, has_prior = campaign.sizes / np.sqrt(REGULARISATION), np.isfinite(campaign.prior_sigmas)
    if plant.has_equipment:  # a linear error holds only near the fit, and means nothing beyond a coefficient's own size
        own = campaign.sizes * np.linalg.norm(np.hstack([joint.root, joint.unseen])[:count], axis=1)
        ranges = (plant.model.upper - plant.model.lower)[campaign.index]
        largest = np.minimum(np.maximum(np.abs(values), campaign.sizes), ranges / np.sqrt(12))
        vague = np.minimum(np.hypot(sigmas[fitted], ASSUME.tail * own), largest + 1e-9 * campaign.sizes)
    sigmas[fitted] = np.where(has_prior, campaign.prior_sigmas, vague)
    mean[fitted] = np.where(has_prior, plant.start[campaign.index] - values, 0)

    levels, errors = np.sqrt(split.systematic), np.ma.median(np.ma.masked_invalid(joint.point.deviations), axis=0)
    levels[biased] = np.clip(np.abs(errors.filled(0)[biased]), ASSUME.gross_bias, ASSUME.wild[0])
    half_range = max(prior.span.shapes(np.array(prior.span.loads[1]), np.zeros(()))[LOAD], 0.1)
    slopes = np.maximum(levels, np.sqrt(split.with_load) / half_range / ASSUME.offset_with_load)
    offsets = np.flatnonzero(prior.source >= len(prior.names))
    sensor, is_level = prior.source[offsets] - len(prior.names), prior.shape[offsets] == LEVEL
    sigmas[offsets] *= np.where(is_level, levels[sensor], slopes[sensor])
    root = np.diag(sigmas)
    root[np.ix_(offsets[is_level], offsets[is_level])] @= np.linalg.cholesky(plant.sensors.correlation)
    return replace(prior, mean=mean, root=root, systematic=np.minimum(split.systematic, 1), random=split.random)


def _doubts(joint: JointFit, baseline: Baseline, biases: Biases | None) -> np.ndarray:
    """A column for each rival choice of biased sensors: how far it would move the levels."""
    index, levels = joint.campaign.index, baseline.summing(np.eye(LOAD_AND_WEATHER + 1)[LEVEL]).T
    columns = np.zeros((levels.shape[1], len(biases.rivals) if biases else 0))
    for column, rival, doubt in zip(columns.T, biases.rivals, biases.doubts, strict=True) if biases else ():
        assert biases
        column[: len(index)] = doubt * (rival.point.values - biases.best.point.values)[0, index]
        column[len(baseline.names) :] = doubt * (rival.point.offsets - biases.best.point.offsets)[0]
    return levels @ columns


def _with_scatter(
    checks: Checks, changes: np.ndarray, noise: np.ndarray, baseline: Baseline, sizes: np.ndarray, learnt: np.ndarray
) -> tuple[Checks, np.ndarray, Baseline]:
    """Without the spikes, and with the coefficients' wander and the sensors' scatter as far as the rows show them."""
    lasting = Evidence.of(checks.whitening(noise)[0] @ changes, 0).integrated(baseline.root, np.zeros(0, int))[1]
    residuals = changes @ np.append(-lasting.means(np.zeros(0)), 1)
    least = np.where(learnt, ASSUME.least_scatter**2, baseline.random)
    whitening = checks.whitening(checks.scatter(checks.units * np.sqrt(least)))[0]
    causes = whitening @ np.concatenate([checks.read * sizes, diagonal(checks.units)], axis=2)
    is_sensor, left = np.arange(causes.shape[2]) >= len(sizes), (whitening @ residuals[:, :, None])[:, :, 0]
    found = unsteadiness(causes, np.ones(len(is_sensor)), is_sensor, left, checks.dof)
    checks = checks.without(found.spikes & checks.plant.sensors.removable)
    wander = np.array([found.variances.get(k, 0.0) for k in range(len(sizes))]) * sizes**2
    of_wander = outer(checks.read * np.sqrt(wander))
    start = np.where(learnt, found.factor * least, least)
    random, _, dof = learn_scatter(checks, changes, baseline.root, start, learnt, of_wander)
    if not dof:
        return checks, noise, baseline
    noise = checks.scatter(checks.units * np.sqrt(random)) + of_wander
    return checks, noise, replace(baseline, random=random, wander=wander)


def _widths(evidence: Evidence, baseline: Baseline, fitted: int, blamed: list[int]) -> np.ndarray:
    """A factor on each term's prior sigma, by MacKay's evidence framework.

    The laws' levels share one, as do their terms of load and those of weather. Beyond that, any one source may be far
    more wrong than the others, as under a Student prior.
    """
    source, shape, prior = baseline.source, baseline.shape, np.linalg.norm(baseline.root, axis=1)
    is_law = (source < len(baseline.names)) & ((source >= fitted) | (shape != LEVEL))
    is_blamed, kind = np.isin(source - len(baseline.names), blamed), np.searchsorted([LOAD, WEATHER], shape, "right")
    adapts = (is_law | is_blamed | (shape != LEVEL)) & (prior > 0)
    # A blamed sensor's terms start as wide as its bias. They may shrink to those of a sound sensor.
    levels = np.bincount(source, prior * (shape == LEVEL))[source]
    start = np.where(is_blamed, levels**2, 1)
    usual, shared, own = np.where(prior > 0, prior**2 / start, 1), np.ones(len(source)), start

    def learnt(groups: np.ndarray, squares: np.ndarray, shown: np.ndarray, weight: float) -> np.ndarray:
        ratios = (np.bincount(groups, squares * adapts) + weight) / (np.bincount(groups, shown * adapts) + weight)
        return ratios[groups]

    for _ in range(12):
        lasting = evidence.integrated(baseline.root * np.sqrt(shared * own / start)[:, None], np.zeros(0, int))[1]
        squares = lasting.means(np.zeros(0)) ** 2 / usual
        shown = 1 - (lasting.root**2).sum(axis=1) / (usual * shared * own)
        shared = np.where(is_law, learnt(np.where(is_law, kind, 3), squares / own, shown, ASSUME.law_weight), 1)
        shared[shape == LEVEL] = shared[shape == LEVEL].clip(1)  # those that matter most are the least checked
        own = np.where(adapts, np.maximum(learnt(3 * source + kind, squares / shared, shown, ASSUME.tail), 1), 1)
    return np.sqrt(shared * own / start)


def _usual(checks: Checks, moves: np.ndarray, loads: tuple[float, float]) -> dict[str, tuple[float, float, float]]:
    """Each input against load: the level, slope and scatter of a straight line. A slope that may be chance is none."""
    plant, points, found = checks.plant, checks.points, {}
    for name, index, own in zip(plant.inputs, plant.indices(plant.inputs), moves.T, strict=True):
        rows = np.array([index not in plant.sensors.idle(values) for values in points])
        rows |= ~rows.any()
        values, position = (points[:, index] + own)[rows], load_position(load_of(plant, points[rows]), loads)
        found[name] = values.mean(), 0.0, values.std()
        if len(values) > 2 and np.ptp(position) > 0:
            (slope, level), covariance = np.polyfit(position, values, 1, cov="unscaled")
            scatter = np.sqrt(np.sum((values - level - slope * position) ** 2) / (len(values) - 2))
            if abs(slope) > 3 * scatter * np.sqrt(covariance[0, 0]):
                found[name] = level, slope, scatter
    return found
