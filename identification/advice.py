"""What would explain the misfit that remains: a biased sensor, or a coefficient freed or made to depend on load."""

from dataclasses import dataclass, field, replace

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.model_error import UNDECLARED, load_of, typical_changes
from steamfit.identification.biases import Biases, with_steady_outcasts
from steamfit.identification.campaign import Campaign, Point, parameter_sizes
from steamfit.identification.evidence import Explanation, SizePriors, explanations, rivals
from steamfit.identification.joint import JointFit
from steamfit.reconciliation.checks import diagonal

BIAS, DRIFT, FREE, LOAD = "bias", "bias with load", "free", "load-dependent"


@dataclass
class Advice:
    """`change` is in SI units: a constant, or for the kinds that follow load, the change from least to most load."""

    kind: str
    name: str  # a sensor's tag or a coefficient
    change: float
    gain: float = 0.0  # the fall of the sum of squares
    alike: list["Advice"] = field(default_factory=list)  # explanations that the data cannot tell from this one


def advise(campaign: Campaign, point: Point, candidates: np.ndarray, biases: Biases | None) -> list[Advice]:
    """The likeliest set of explanations, the one that explains most first.

    Biased sensors come back in with a sound one's prior, so that their errors are among what is to be explained.
    Readings count with their whole sigma, and slopes with a slight one: advice is about the model's own errors.
    """
    sensors, joint = campaign.plant.sensors, JointFit(campaign, point)
    split = biases.split if biases else campaign.split
    split = replace(split, random=np.ones(len(sensors)), with_load=np.minimum(split.with_load, 0.1))
    deviations = joint.deviations(
        with_steady_outcasts(point, candidates) | (biases.best.point.used if biases else False)
    )
    cases, effects, odds = _explanations(joint)
    known, changes = deviations.changes.shape[2] - 1, deviations.changes
    deviations = replace(deviations, changes=np.concatenate([changes[:, :, :-1], effects, changes[:, :, -1:]], axis=2))
    root = np.pad(deviations.root(split), ((0, len(cases)), (0, 0)))
    evidence = deviations.evidence(split).integrated(root, known + np.arange(len(cases)))[0]

    # Where it has been settled which sensors are biased, another one's bias is at most an alternative.
    biased = {sensors.tags[k] for k in biases.best.biased} if biases else set(sensors.tags)
    eligible = np.array([case.kind != BIAS or case.name in biased for case in cases], bool)
    best = explanations(evidence, SizePriors.either_way(odds * eligible))[0]

    def advice(k: int, within: Explanation) -> Advice:
        place = within.members.index(k)
        amount, variance = within.amounts[place], within.covariance[place, place]
        return replace(cases[k], change=amount * cases[k].change, gain=amount**2 / variance)

    found = []
    for k in best.members:
        alike = rivals(evidence, SizePriors.either_way(odds), best, k)
        found.append(replace(advice(k, best), alike=[advice(*pair) for pair in alike[:4]]))
    return sorted(found, key=lambda one: -one.gain)


def _explanations(joint: JointFit) -> tuple[list[Advice], np.ndarray, np.ndarray]:
    """Each one at its typical size, its effect on the readings, and its odds."""
    campaign, plant, sensors = joint.campaign, joint.campaign.plant, joint.campaign.plant.sensors
    names = [*campaign.names, *(name for name in plant.parameters if name not in campaign.names)]
    load = load_of(plant, joint.point.values)
    varies = np.ptp(load) > 0.05 * np.abs(load).max()
    tilt, odds = (load - load.mean()) / np.ptp(load) if varies else load, ASSUME.unlisted_odds

    found: list[tuple[Advice, np.ndarray, float]] = []
    typical = typical_changes(plant, ())
    for k, (name, value) in enumerate(zip(names, parameter_sizes(plant, names), strict=True)):
        size = ASSUME.tail * typical.get(name, UNDECLARED.typical * value / ASSUME.tail)  # a guess is worse than wear
        kind, effect = plant.parameters[name].kind, joint.effects[:, :, k] * size
        if name not in campaign.names and kind not in ("rated", "switch"):
            found.append((Advice(FREE, name, size), effect, 2 * odds))
        # What nobody thought to fit is the less likely to follow the load.
        if varies and kind not in ("rated", "switch", "exponent"):
            found.append((Advice(LOAD, name, size), effect * tilt[:, None], odds * (1 + (name in campaign.names))))
    sizes = ASSUME.gross_bias * np.median(campaign.units, axis=0)
    for k, effect in enumerate(diagonal(np.broadcast_to(sizes, campaign.units.shape)).transpose(2, 0, 1)):
        if len(load) > 1 and not sensors.each[k].exact:
            found.append((Advice(BIAS, sensors.tags[k], sizes[k]), effect, 1.0))
            if varies and len(load) > 2:
                found.append((Advice(DRIFT, sensors.tags[k], sizes[k]), effect * tilt[:, None], 2 * odds))
    effects = np.reshape([effect for _, effect, _ in found], (len(found), *campaign.units.shape)).transpose(1, 2, 0)
    return [case for case, _, _ in found], effects, np.array([own for _, _, own in found])
