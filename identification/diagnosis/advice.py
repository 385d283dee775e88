"""What would explain the misfit that remains: a biased sensor, or a coefficient freed or made to depend on load.

Each explanation is one more unknown in the linearised joint fit. Its gain is the fall of the sum of squares, in which
a reading that was set aside counts as no more than the price of setting it aside.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from steamfit.identification.campaign import parameter_sizes
from steamfit.identification.diagnosis.hypotheses import EQUIPMENT, SENSOR, Hypothesis
from steamfit.identification.joint import JointFit
from steamfit.reconciliation.bad_data import normal_limit

BIAS, DRIFT, FREE, LOAD = "bias", "bias with load", "free", "load-dependent"
_MOST = 10
_BARELY_CHECKED = 1e-3  # with less redundancy, only an absurd bias would explain anything
_STRETCH = 3  # a surface that saturates does more, as it shrinks, than its slope suggests


@dataclass
class Advice:
    """`change` is in SI units: a constant, or for the kinds that follow load, the change from least to most load."""

    hypothesis: Hypothesis
    gain: float
    change: float
    alike: list["Advice"] = field(default_factory=list)  # explanations that the data cannot tell from this one

    @property
    def kind(self) -> str:
        return self.hypothesis.fault

    @property
    def name(self) -> str:
        """A sensor's tag or a coefficient."""
        return self.hypothesis.names[0]


def advise(
    joint: JointFit, candidates: np.ndarray, limit: float, biased: Collection[str] | None = None
) -> list[Advice]:
    """The best explanation, then the best for what that leaves, and so on while they are significant.

    Where it has been settled which sensors are `biased`, another one's bias is at most an alternative.
    """
    campaign, point = joint.campaign, joint.point
    cases, changes, ranges = _explanations(joint)
    aside = candidates & ~point.used
    aside_sigmas = np.maximum(joint.noise * np.sqrt(joint.spread), campaign.observations.sigmas)[aside]
    left, whitened = joint.remainder(
        np.concatenate([changes, joint.residuals[:, :, None]], axis=2), last_is_residual=True
    )
    # Lines are the readings kept, then those set aside. The last column is the residual.
    table, kept = np.vstack([whitened, left[aside] / aside_sigmas[:, None]]), len(whitened)

    of_sensor = np.array([case.kind == SENSOR for case in cases])
    reach = np.where(of_sensor, _within_bounds(joint, changes), _STRETCH * ranges)

    eligible = np.array([h.fault != BIAS or biased is None or h.name in biased for h in cases])
    # Of two that explain as much, what nobody thought to fit is the less likely to follow the load.
    preference = eligible * np.array([0.9 if h.fault == LOAD and h.name not in campaign.names else 1 for h in cases])
    found: list[Advice] = []
    while len(found) < _MOST:
        gains, amounts = _gains(table[:kept], table[kept:], reach, limit**2)
        told = np.clip(amounts, *ranges)
        best = int(np.argmax(gains * preference))
        after = table[:, -1] - amounts[best] * table[:, best]
        if gains[best] < normal_limit(0.99, len(cases)) ** 2:
            break
        useful = np.flatnonzero(gains > 0.3 * gains[best])
        columns = table[:, useful] / np.linalg.norm(table[:, useful], axis=0)
        likeness = np.abs(columns.T @ table[:, best]) / np.linalg.norm(table[:, best])
        as_good = gains[useful] > 0.6 * gains[best]  # linearising alone can cost this much
        alike = [k for k in useful[likeness > np.where(as_good, 0.9, 0.97)] if k != best]
        alike = sorted(alike, key=lambda k: -gains[k])[:4]
        first, *others = (Advice(cases[k], gains[k], told[k]) for k in (best, *alike))
        first.alike = others
        found.append(first)

        explained = np.append(np.ones(kept, bool), np.abs(after[kept:]) < limit)
        chosen = table[:, best].copy()
        table -= np.outer(chosen, chosen[explained] @ table[explained] / (chosen[explained] @ chosen[explained]))
        table[kept:][explained[kept:]] = 0  # or the error of the linearisation would call for a second explanation
    return found


def _within_bounds(joint: JointFit, changes: np.ndarray) -> np.ndarray:
    """The least and most of each error that the coefficients could follow, to three sigmas beyond their bounds."""
    model, index = joint.campaign.plant.model, joint.campaign.index
    values, slack = joint.point.values[0, index], 3 * joint.sizes * np.linalg.norm(joint.root[: len(index)], axis=1)
    room = np.array([model.lower[index] - values - slack, model.upper[index] - values + slack])
    shifts = -joint.coefficient_shifts(changes)
    moved = np.abs(shifts) > 0
    ends = room[:, :, None] / np.where(moved, shifts, 1)
    least, most = ends.min(axis=0), ends.max(axis=0)
    return np.array([least.max(axis=0, where=moved, initial=-np.inf), most.min(axis=0, where=moved, initial=np.inf)])


def _explanations(joint: JointFit) -> tuple[list[Hypothesis], np.ndarray, np.ndarray]:
    """Each one, its effect on the readings for a unit change, and how far it can change."""
    campaign, values = joint.campaign, joint.point.values
    plant, sensors = campaign.plant, campaign.plant.sensors
    names = [*campaign.names, *(name for name in plant.parameters if name not in campaign.names)]
    index, sizes = plant.indices(names), parameter_sizes(plant, names)
    load = values[:, plant.quantities[plant.load].index] if plant.load else np.zeros(len(values))
    varies = np.ptp(load) > 0.05 * np.abs(load).max()
    tilt = (load - load.mean()) / np.ptp(load) if varies else load

    found: list[tuple[Hypothesis, np.ndarray, np.ndarray]] = []
    for k, name in enumerate(names):
        if plant.parameters[name].kind in ("rated", "switch"):
            continue
        bounds = np.array([plant.model.lower[index[k]], plant.model.upper[index[k]]])
        room = np.clip(bounds - values[0, index[k]], -sizes[k], sizes[k])
        if name not in campaign.names:
            found.append((Hypothesis(EQUIPMENT, (name,), FREE), joint.effects[:, :, k], room))
        if varies and plant.parameters[name].kind != "exponent":
            found.append(
                (
                    Hypothesis(EQUIPMENT, (name,), LOAD),
                    joint.effects[:, :, k] * tilt[:, None],
                    np.abs(room).min() * np.array([-2, 2]),
                )
            )
    shapes = {BIAS: np.ones(len(values))} | ({DRIFT: tilt} if varies and len(values) > 2 else {})
    doubted = np.array([not sensor.exact and len(values) > 1 for sensor in sensors.each])
    doubted &= np.median(joint.spread, axis=0) > _BARELY_CHECKED
    for tag, own in zip(sensors.tags, np.diag(doubted), strict=True):
        found += [
            (Hypothesis(SENSOR, (tag,), kind), np.outer(shape, own), np.array([-np.inf, np.inf]))
            for kind, shape in shapes.items()
        ]
    cases, effects, ranges = zip(*found, strict=True)
    return list(cases), np.stack(effects, axis=2), np.array(ranges).T


def _gains(kept: np.ndarray, aside: np.ndarray, ranges: np.ndarray, price: float) -> tuple[np.ndarray, np.ndarray]:
    """The best gain of each explanation, and its amount. The cost is not convex, so several amounts are tried."""
    curvature, slope = (kept[:, :-1] ** 2).sum(axis=0), kept[:, :-1].T @ kept[:, -1]
    effect, residual = aside[:, :-1], aside[:, -1:]

    def refitted(counted: np.ndarray) -> np.ndarray:
        total = curvature + (counted * effect**2).sum(axis=0)
        return np.clip(
            (slope + (counted * effect * residual).sum(axis=0)) / np.where(total > 0, total, np.inf), *ranges
        )

    def gain(amounts: np.ndarray) -> np.ndarray:
        saved = np.minimum(residual**2, price) - np.minimum((residual - effect * amounts) ** 2, price)
        return 2 * amounts * slope - amounts**2 * curvature + saved.sum(axis=0)

    strongest = np.abs(effect) >= 0.5 * np.abs(effect).max(axis=0, initial=0)
    trials = [
        refitted(np.zeros(effect.shape, bool)),
        refitted(strongest),
        refitted(strongest & (effect * residual > 0)),
        refitted(strongest & (effect * residual < 0)),
    ]
    trials += [refitted((residual - effect * amounts) ** 2 < price) for amounts in trials]
    gains = np.array([gain(amounts) for amounts in trials])
    best = np.argmax(gains, axis=0), np.arange(gains.shape[1])
    return gains[best], np.array(trials)[best]
