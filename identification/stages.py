"""Kler's three stages in order, and what they say of the coefficients."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.campaign import Campaign, Point, parameter_sizes
from steamfit.identification.diagnosis.advice import Advice, advise
from steamfit.identification.joint import JointFit, settled
from steamfit.identification.minimax import SOUND_PSI, Screening, largest_deviation, screen
from steamfit.identification.sifting import Sifted, removal_limit, sift
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.solvers.errors import InputError, listing
from steamfit.solvers.problem import NotConverged
from steamfit.solvers.sensitivity import redundant_rows

CAP_MARGIN = 1.02  # stage 3 needs a little room above stage 2's psi


@dataclass
class Stages:
    """Run `first`, `second` and `third` in this order. Each keeps what it found."""

    campaign: Campaign
    candidates: np.ndarray  # readings that are present, in range and not excluded
    unfit: list[dict[int, str]]
    keep_all: bool
    start: np.ndarray
    screenings: list[Screening] = field(default_factory=list)
    sifted: Sifted | None = None
    minimax: Point | None = None
    minimax_failure: str = ""  # if there is one, `minimax` is the least-squares fit, and stage 3 has no real cap
    advice: list[Advice] = field(default_factory=list)
    cap: float | None = None
    final: Point | None = None

    @classmethod
    def of(cls, plant: Plant, observations: Observations, names: Sequence[str], keep_all: bool = False) -> "Stages":
        _require_independent(plant, names)
        candidates, unfit = zip(
            *(observations[row].screened(keep_all) for row in range(len(observations))), strict=True
        )
        campaign = Campaign.of(plant, observations, names)
        return cls(campaign, np.array(candidates), list(unfit), keep_all, campaign.first_guess(np.array(candidates)))

    def first(self) -> None:
        lines, start = np.arange(len(self.start))[:, None], self.start
        if not self.campaign.plant.file.equipment:  # plain parameters may start far from any fit
            with suppress(NotConverged):
                start = settled(self.campaign, start, self.candidates).values
        self.screenings = [screen(self.campaign.subset(k), start[k], self.candidates[k], self.keep_all) for k in lines]

    def second(self, start: Point | None = None) -> None:
        used = self.candidates.copy()
        for in_use, screening in zip(used, self.screenings, strict=False):
            in_use[list(screening.removed)] = False
        point = start or settled(self.campaign, self.start, used)
        if self.keep_all:
            self.sifted = Sifted(point, removal_limit(JointFit(self.campaign, point), self.candidates))
        else:
            self.sifted = sift(self.campaign, point, self.candidates)
        point = self.sifted.point
        self.advice = advise(JointFit(self.campaign, point, hold_bounds=True), self.candidates, self.sifted.limit)
        try:
            self.minimax, self.minimax_failure = self.campaign.minimax(point, point.used)[0], ""
        except NotConverged as failure:
            self.minimax, self.minimax_failure = point, str(failure)

    def third(self) -> None:
        assert self.sifted and self.minimax
        self.cap = max(SOUND_PSI, CAP_MARGIN * max([largest_deviation(self.minimax), *self.minimax.solution.extras]))
        # Solving from the answer moves the tethers there, so that they pull on nothing.
        self.final = settled(self.campaign, self.sifted.point, self.sifted.point.used)
        if largest_deviation(self.final) > self.cap:
            try:
                self.final = self.campaign.least_squares(self.final, self.final.used, self.cap)
            except NotConverged:
                self.final = self.campaign.least_squares(self.minimax, self.final.used, self.cap)

    def screened_estimates(self) -> list[Estimate]:
        """Each condition's state after stage 1, with coefficients of its own."""
        found = []
        for k, screening in enumerate(self.screenings):
            if screening.point is None:
                size, row = self.campaign.plant.model.size, self.campaign.observations[k]
                found.append(Estimate.unknown(size, row, "no_data", f"Stage 1 was skipped: {screening.skipped}"))
            else:
                joint = JointFit(self.campaign.subset(np.array([k])), screening.point)
                found += estimates(joint, [self.unfit[k] | screening.removed])
        return found

    def reasons(self, joint: JointFit) -> list[dict[int, str]]:
        """Why each reading that is present and not used was set aside."""
        aside = self.candidates & ~joint.point.used
        persistent = (2 * aside.sum(axis=0) > self.candidates.sum(axis=0)) & (aside.sum(axis=0) > 1)
        found = [dict(unfit) for unfit in self.unfit]
        for condition, sensor in np.argwhere(aside).tolist():
            reason = f"{abs(joint.statistics[condition, sensor]):.1f} standard deviations from what the others imply"
            if persistent[sensor]:
                share = f"{aside[:, sensor].sum()} of {self.candidates[:, sensor].sum()}"
                reason += f"; off in {share} conditions, so a biased sensor or a fault of the model"
            if self.screenings and sensor in self.screenings[condition].removed:
                reason += f"; in stage 1, {self.screenings[condition].removed[sensor]}"
            found[condition][sensor] = reason
        return [dict(sorted(reasons.items())) for reasons in found]


def estimates(joint: JointFit, reasons: list[dict[int, str]]) -> list[Estimate]:
    """Each condition's state. Its degrees of freedom are its share of those of the whole fit."""
    campaign, point = joint.campaign, joint.point
    objectives = campaign.sum_of_squares(point.deviations * campaign.observations.sigmas, point.used)
    at_bound = point.solution.at_bound[: point.values.size].reshape(point.values.shape) != 0
    at_bound[:, campaign.index] = False
    found = []
    for k, (values, used) in enumerate(zip(point.values, point.used, strict=True)):
        sigmas, dof = joint.value_sigmas(k), round(float(joint.spread[k, used].sum()))
        limit = chi_square_limit(dof, campaign.plant.file.confidence) if dof else None
        found.append(
            Estimate(
                values=np.where(np.isnan(sigmas), np.nan, values),
                sigmas=sigmas,
                observations=campaign.observations[k],
                objective=float(objectives[k]),
                dof=dof,
                limit=limit,
                passed=None if limit is None else bool(objectives[k] <= limit),
                removed=reasons[k],
                redundancy=np.where(used, joint.spread[k], np.nan),
                at_bound=np.flatnonzero(at_bound[k] & ~np.isnan(sigmas)).tolist(),
                point=values,
            )
        )
    return found


@dataclass
class Coefficients:
    """SI units. A combination that the data cannot see has the variance of the coefficients' own sizes."""

    names: list[str]
    values: np.ndarray
    covariance: np.ndarray
    unseen: np.ndarray  # the data fix it only in combination with others, or not at all
    weak: np.ndarray  # its standard error is as large as itself, or as half its range
    at_bound: np.ndarray

    @classmethod
    def of(cls, joint: JointFit) -> "Coefficients":
        campaign, model = joint.campaign, joint.campaign.plant.model
        root = np.hstack([joint.root, joint.unseen]) * campaign.sizes[:, None]
        values, sigmas = joint.point.values[0, campaign.index], np.linalg.norm(root, axis=1)
        extent = np.minimum(
            np.maximum(np.abs(values), parameter_sizes(campaign.plant, campaign.names)),
            (model.upper - model.lower)[campaign.index] / 2,
        )
        unseen = np.abs(joint.unseen).max(axis=1, initial=0) > 1e-4
        at_bound = joint.point.solution.at_bound[campaign.index] != 0
        return cls(campaign.names, values, root @ root.T, unseen, (sigmas > extent) & ~unseen, at_bound)

    @property
    def sigmas(self) -> np.ndarray:
        return np.where(self.unseen, np.nan, np.sqrt(self.covariance.diagonal()))

    @property
    def correlation(self) -> np.ndarray:
        sigmas = np.sqrt(self.covariance.diagonal())
        return self.covariance / np.outer(sigmas, sigmas)


def _require_independent(plant: Plant, names: Sequence[str]) -> None:
    if plant.file.equipment or not len(plant.redundant_rows):
        return
    free = plant.free.copy()
    free[plant.indices(names)] = True
    if len(redundant_rows(plant.model, plant.start, free)) < len(redundant_rows(plant.model, plant.start, plant.free)):
        equations = listing(plant.model.equations[row] for row in plant.redundant_rows)
        raise InputError(
            f"{plant.document.name}: {equations} ties the parameters to one another. "
            "Make one of them a variable, so that it follows from the rest."
        )
