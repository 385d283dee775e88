"""Kler's three stages, with the sensors' systematic errors allowed for in the last two."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.baseline import Baseline
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.identification.advice import Advice, advise
from steamfit.identification.baseline_fit import fit_baseline
from steamfit.identification.biases import Biases, find_biases
from steamfit.identification.campaign import Campaign, Point
from steamfit.identification.coefficients import Coefficients
from steamfit.identification.elimination import eliminate, scatter_factor
from steamfit.identification.error_split import ASSUMED
from steamfit.identification.joint import JointFit, converged
from steamfit.identification.minimax import SOUND_PSI, Screening, largest_deviation, screen
from steamfit.identification.sensor_faults import failed_sensors
from steamfit.identification.validation import other_starts
from steamfit.identification.worst_conditions import joint_minimax
from steamfit.reconciliation.bad_data import chi_square_limit, gross_error_limit, normal_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.losses import Loss
from steamfit.reconciliation.solved_row import WILD
from steamfit.solvers.errors import InputError, listing
from steamfit.solvers.problem import NotConverged
from steamfit.solvers.progress import counted, progress
from steamfit.solvers.sensitivity import redundant_rows

CAPS = "sound", "kler", "none"
_CAP_MARGIN = 1.02  # stage 3 needs a little room above stage 2's psi


@dataclass(frozen=True)
class Method:
    stages: Sequence[int] = (1, 2, 3)
    keep_all: bool = False
    cap: str = "sound"
    starts: int = 1
    loss: Loss | None = None

    @property
    def eliminates(self) -> bool:
        return not self.keep_all and self.loss is None


@dataclass
class Stages:
    """What each stage found. What a stage that did not run would have found is left empty."""

    campaign: Campaign  # with the split of errors that the last stage used
    candidates: np.ndarray  # readings that are present, in range and not excluded
    unfit: list[dict[int, str]]
    start: np.ndarray
    failed: np.ndarray  # the sensors that do not follow the plant at all
    rows: Observations  # from which the baseline is learnt: the conditions, or more of the same period
    screenings: list[Screening] = field(default_factory=list)
    optima: list[float] = field(default_factory=list)  # the sum of squares from each start, if there were several
    biases: Biases | None = None
    minimax: Point | None = None
    minimax_failure: str = ""  # if there is one, `minimax` is the least-squares fit
    advice: list[Advice] = field(default_factory=list)
    final: Point | None = None
    binding_cap: float | None = None

    @cached_property
    def joint(self) -> JointFit | None:
        point = self.final or self.minimax
        return JointFit(self.campaign, point) if point else None

    @cached_property
    def coefficients(self) -> Coefficients | None:
        if self.joint is None:
            return None
        count = len(self.campaign.names)
        wander = self.baseline.wander[:count] if self.campaign.plant.has_equipment else np.zeros(count)
        return Coefficients.of(self.joint, self.biases, wander)

    @cached_property
    def baseline(self) -> Baseline:
        assert self.joint
        with progress("Fitting the model of the errors"):
            return fit_baseline(self.joint, self.rows, self.biases, self.failed)

    @property
    def sound_psi(self) -> float:
        """What the largest deviation of so many sound readings stays within."""
        return max(
            SOUND_PSI, normal_limit(self.campaign.plant.file.confidence, _tested(self.campaign, self.candidates))
        )

    def estimates(self) -> list[Estimate]:
        """Each condition's state. After stage 1 alone, each has coefficients of its own."""
        if self.joint:
            found_biases, rivals = self.biases, []
            if found_biases:
                pairs = zip(found_biases.rivals, found_biases.doubts, strict=True)
                rivals = [doubt * (rival.point.values - found_biases.best.point.values) for rival, doubt in pairs]
            return _estimates(self.joint, self._reasons(self.joint), rivals)
        found = []
        for k, screening in enumerate(self.screenings):
            if screening.point is None:
                size, row = self.campaign.plant.model.size, self.campaign.observations[k]
                found.append(Estimate.unknown(size, row, "no_data", f"Stage 1 was skipped: {screening.skipped}"))
            else:
                joint = JointFit(self.campaign.subset(np.array([k])), screening.point)
                found += _estimates(joint, [self.unfit[k] | screening.removed], [])
        return found

    def _reasons(self, joint: JointFit) -> list[dict[int, str]]:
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


def run_stages(
    plant: Plant, observations: Observations, names: Sequence[str], method: Method, rows: Observations | None = None
) -> Stages:
    """`rows` are those from which the conditions were picked, if they were."""
    _require_independent(plant, names)
    screened = [observations[row].screened(method.keep_all) for row in range(len(observations))]
    candidates, unfit = np.array([usable for usable, _ in screened]), [reasons for _, reasons in screened]
    failed = np.zeros(len(plant.sensors), bool)
    if method.eliminates and plant.has_equipment:
        wild, failed = failed_sensors(plant, observations, candidates)
        for condition, sensor in np.argwhere(wild | (candidates & failed)).tolist():
            unfit[condition][sensor] = WILD if wild[condition, sensor] else "it does not follow the plant"
        candidates &= ~wild & ~failed
    campaign, start = Campaign.started(plant, observations, names, candidates)
    run = Stages(campaign, candidates, unfit, start, failed, rows or observations)
    if 1 in method.stages:
        lines = counted("Stage 1: each condition alone", [np.array([k]) for k in range(len(start))])
        screenings = [screen(campaign.subset(k), start[k], candidates[k], not method.eliminates) for k in lines]
        run = replace(run, screenings=screenings)
    if max(method.stages) < 2:
        return run
    with progress("Stage 2: all conditions together"):
        run, fitted = _second(run, method)
    with progress("Stage 3: least squares"):
        return _third(run, fitted, method) if 3 in method.stages else run


def _second(run: Stages, method: Method) -> tuple[Stages, Point]:
    """Also the least-squares fit on the readings that it keeps."""
    campaign, candidates, used = run.campaign, run.candidates, run.candidates.copy()
    for in_use, screening in zip(used, run.screenings, strict=False):
        in_use[list(screening.removed)] = False
    point, optima = converged(campaign, run.start, used), []
    if method.eliminates:
        point = eliminate(campaign, point, candidates)
    if method.starts > 1:
        points = [point, *other_starts(campaign, run.start, point.used, method.starts - 1)]
        optima, best = (
            [p.objective if p else np.nan for p in points],
            min(filter(None, points), key=lambda p: p.objective),
        )
        if best.objective < point.objective - 0.1:
            point = eliminate(campaign, best, candidates) if method.eliminates else best
    campaign = independent = campaign.about(point)
    biases = None
    if method.loss:
        campaign = replace(campaign, loss=method.loss)
        point = campaign.least_squares(point, point.used)
    if len(used) > 1 and (campaign.plant.has_equipment or np.nansum(campaign.plant.sensors.systematic) > 0):
        biases = find_biases(campaign, point, candidates, not method.eliminates)
        campaign, point = _without_gross_biases(campaign, biases)
    elif method.eliminates and campaign.plant.has_equipment:
        point = campaign.least_squares(point, point.used)

    advice = advise(campaign, point, candidates, biases)
    try:
        minimax, failure = joint_minimax(independent, point), ""
    except NotConverged as error:
        minimax, failure = point, str(error)
    if largest_deviation(minimax) > largest_deviation(point) + 0.1:  # a local optimum, on an ill-conditioned problem
        minimax = point
    found = {"optima": optima, "biases": biases, "advice": advice, "minimax": minimax, "minimax_failure": failure}
    return replace(run, campaign=campaign, **found), point  # type: ignore[arg-type]


def _without_gross_biases(campaign: Campaign, biases: Biases) -> tuple[Campaign, Point]:
    slight = [k for k in biases.best.biased if k not in biases.gross]
    point = biases.best.point
    used = point.used.copy()
    used[:, biases.gross] = False
    campaign = replace(campaign, split=biases.split.with_gross(slight))
    if sharp := _descended(campaign, point, used):
        return campaign, sharp
    # A slight scatter makes much of any kink in the model. With the whole sigma, the fit is only less sharp.
    whole = np.ones(used.shape[1])
    cautious = replace(
        campaign, split=replace(campaign.split, random=whole, basis=np.full(len(whole), ASSUMED, object))
    )
    point = cautious.least_squares(cautious.with_best_offsets(point, used), used)
    return (campaign, sharp) if (sharp := _descended(campaign, point, used)) else (cautious, point)


def _descended(campaign: Campaign, point: Point, used: np.ndarray) -> Point | None:
    """The fit from this point, unless it fails or jumps to a false optimum, which is worse than its start."""
    start = campaign.with_best_offsets(point, used)
    with suppress(NotConverged):
        found = campaign.least_squares(start, used)
        if campaign.loss or found.objective < start.objective + 1:
            return found
    return None


def _third(run: Stages, fitted: Point, method: Method) -> Stages:
    assert run.minimax
    campaign, used = run.campaign, fitted.used
    # Solving from the answer moves the regularisation there, so that it pulls on nothing.
    final = converged(campaign, fitted, used)
    # A reading that is far off for its lasting offset has been weighed for that already.
    if method.cap == "none" or method.loss or (method.cap == "sound" and campaign.acting.any()):
        return replace(run, final=final)
    least, confidence = SOUND_PSI, campaign.plant.file.confidence
    if method.cap == "sound" and largest_deviation(final) > SOUND_PSI:
        joint = JointFit(campaign, final)
        if final.objective < chi_square_limit(joint.dof, confidence):
            return replace(run, final=final)
        least = gross_error_limit(confidence, _tested(campaign, used)) * scatter_factor(joint, used)
    cap = max(least, _CAP_MARGIN * max(largest_deviation(run.minimax), run.minimax.psi))
    if largest_deviation(final) <= cap:
        return replace(run, final=final)
    with suppress(NotConverged):
        return replace(run, final=campaign.least_squares(final, used, cap), binding_cap=cap)
    return replace(run, final=campaign.least_squares(run.minimax, used, cap), binding_cap=cap)


def _tested(campaign: Campaign, used: np.ndarray) -> int:
    return int((used & campaign.plant.sensors.removable).sum())


def _estimates(joint: JointFit, reasons: list[dict[int, str]], rivals: Sequence[np.ndarray]) -> list[Estimate]:
    """A condition's degrees of freedom are its share of those of the whole fit. `rivals` are shifts of the values."""
    campaign, point = joint.campaign, joint.point
    objectives = campaign.sum_of_squares(point.deviations * campaign.observations.sigmas, point.used)
    at_bound = point.solution.at_bound[: point.values.size].reshape(point.values.shape) != 0
    at_bound[:, campaign.index] = False
    found = []
    for k, (values, used) in enumerate(zip(point.values, point.used, strict=True)):
        sigmas = np.sqrt(joint.value_sigmas(k) ** 2 + sum(shift[k] ** 2 for shift in rivals))
        dof = round(float(joint.spread[k, used].sum()))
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


def _require_independent(plant: Plant, names: Sequence[str]) -> None:
    if plant.has_equipment or not len(plant.redundant_rows):
        return
    free = plant.free.copy()
    free[plant.indices(names)] = True
    if len(redundant_rows(plant.model, plant.start, free)) < len(redundant_rows(plant.model, plant.start, plant.free)):
        equations = listing(plant.model.equations[row] for row in plant.redundant_rows)
        raise InputError(
            f"{plant.document.name}: {equations} ties the parameters to one another. "
            "Make one of them a variable, so that it follows from the rest."
        )
