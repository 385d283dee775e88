"""What a reader of an identification should know first."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from steamfit.identification.advice import BIAS, DRIFT, FREE, LOAD
from steamfit.identification.error_split import LEARNT, STATED
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reports.subjects import Statement
from steamfit.results.groups import rounded
from steamfit.results.summaries import close_correlations
from steamfit.solvers.errors import count_of, listing

_SHOWN_ADVICE = 6
_FLAGS = {
    "undetermined": "undetermined",
    "weakly determined": "weakly determined",
    "at a bound": "at a bound",
    "mostly its prior": "that rest more on their priors than on the data",
}
_CLAIMS = {
    BIAS: "{name} is off by {amount} in all conditions",
    DRIFT: "The error of {name} moves in step with load, by {amount} from least to most",
    FREE: "Freeing {name} would help (about {amount})",
    LOAD: "Making {name} depend on load would help (about {amount} from least to most)",
}


def identification_verdict(result: Any) -> list[Statement]:
    real = len(result.plant.sensors.data_tags)
    readings = sum(int(estimate.observations.present[:real].sum()) for estimate in result.estimates)
    aside = sum(len(estimate.removed) for estimate in result.estimates)
    text = (
        f"Fitted {count_of(len(result.parameters), 'shared coefficient')} to "
        f"{count_of(len(result.labels), 'condition')}, with {aside} of {readings} readings set aside: "
        f"largest deviation psi = {result.psi:.2f} sigmas, sum of squares = {result.objective:.4g}, "
        f"sum of sizes k = {result.k:.4g}."
    )
    misfit = _misfit(result)
    said = [Statement("info" if misfit else "good", text)]
    said += [Statement("info", text) for text in _error_split(result.sensor_errors)]
    warnings = misfit + _intervals(result.parameters) + list(map(_rival, result.rival_choices[:2]))
    warnings += close_correlations(result.plant)
    for flag, words in _FLAGS.items():
        if names := [name for name, flags in result.parameters["flags"].items() if flag in flags]:
            warnings.append(f"Coefficients {words}: {listing(names)}.")
    held = {result.plant.model.names[index] for estimate in result.estimates for index in estimate.at_bound}
    if held:
        warnings.append(f"At a bound or limit in some condition: {listing(sorted(held))}.")
    dropped = Counter(sensor for estimate in result.estimates for sensor in estimate.removed)
    if whole := [result.plant.sensors.tags[k] for k, rows in dropped.items() if rows == len(result.labels) > 1]:
        warnings.append(f"Set aside in every condition: {listing(whole)}.")
    warnings += [f"{tag}: {fault}. {detail}" for tag, fault, detail in result.bad_sensors.itertuples() if detail]
    if some := [(k, rows) for k, rows in dropped.most_common() if result.plant.sensors.tags[k] not in whole]:
        counts = listing(f"{result.plant.sensors.tags[k]} ({rows})" for k, rows in some)
        said.append(Statement("info", f"Set aside, with the number of conditions: {counts}."))
    warnings += [_advice(line) for _, line in result.advice.head(_SHOWN_ADVICE).iterrows()]
    said += [Statement("warning", warning) for warning in warnings]

    for reason, group in result.screening.query("skipped != ''").groupby("skipped"):
        which = "every condition" if len(group) == len(result.labels) else listing(group.index, 5)
        said.append(Statement("info", f"Stage 1 was skipped for {which}: {str(reason).rstrip('.')}."))
    if result.optima:
        agreeing = int((np.array(result.optima) < np.nanmin(result.optima) + 0.1).sum())
        text = f"{agreeing} of {len(result.optima)} starts reach the best sum of squares."
        said.append(Statement("good" if agreeing > 1 else "warning", text))
    return said


def _misfit(result: Any) -> list[str]:
    found, dof, run = [], result.dof, result._run
    # Offsets that were stated or learnt have their own share in the sum of squares.
    squares = run.final.objective if run.final and run.campaign.acting.any() else result.objective
    if result.model_error:
        found.append(
            f"Stage 2 leaves psi {result.model_error:.2f} above {run.sound_psi:.3g}: that much is model error."
        )
    if run.binding_cap:
        found.append(
            f"Stage 3's cap of {run.binding_cap:.3g} sigmas binds, so the furthest readings pull the coefficients "
            "away from least squares. --cap none lifts it."
        )
    if dof == 0:
        found.append("There are no more readings than unknowns, so nothing tests the fit.")
    elif dof and run.final and squares > max(chi_square_limit(dof, result.plant.file.confidence), 1.1 * dof):
        found.append(
            f"The sum of squares is too large for {dof} degrees of freedom. The standard errors come from the stated "
            f"sigmas, and may be too small by a factor of {np.sqrt(squares / dof):.1f}."
        )
    return found


def _error_split(errors: pd.DataFrame) -> list[str]:
    """What was stated, learnt or assumed of the sensors' lasting errors."""
    said = []
    for basis, own in errors.query("systematic > 0 or basis == 'learnt'").groupby("basis") if len(errors) else ():
        systematic, random = ((own[part] / own["sigma"]).median() for part in ("systematic", "random"))
        parts = f"{systematic:.2f} of a sigma is the same in every row, and {random:.2f} is scatter"
        if basis == LEARNT:
            said.append(f"Learnt from the rows: for the usual sensor, {parts}.")
        elif basis == STATED:
            usual = "for the usual one, " if (own["systematic"] / own["sigma"]).round(2).nunique() > 1 else ""
            said.append(f"As stated for {count_of(len(own), 'sensor')}: {usual}{parts}.")
        elif LEARNT not in set(errors["basis"]):
            said.append(
                "The rows cannot show how much of the sensors' errors is the same in each. Their mean is "
                "assumed to be no surer than one reading. State 'systematic' if you know better."
            )
    return said


def _intervals(parameters: pd.DataFrame) -> list[str]:
    said = []
    for name, line in parameters[parameters["flags"].str.contains("profile interval")].iterrows():
        low, high = (f"{line[end]:.4g}" if np.isfinite(line[end]) else "" for end in ("low", "high"))
        span = (
            f"{low} to {high}" if low and high else f"above {low}" if low else f"below {high}" if high else "any value"
        )
        interval = f"{span} {line['unit']}".strip() if low or high else span
        said.append(f"{name} is {interval}, at 95% by profile likelihood. Its standard error misleads.")
    if len(moving := parameters[parameters["wander"] > 0]):
        amounts = listing(
            (f"{name} by {rounded(line['wander'], 2):g} {line['unit']}".strip() for name, line in moving.iterrows()), 6
        )
        said.append(f"These move from row to row, and later rows are allowed as much: {amounts}.")
    if len(doubted := parameters.index[parameters["flags"].str.contains("in doubt")]):
        said.append(f"Too vague for a linear interval to be trusted: {listing(doubted)}.")
    return said


def _rival(choice: dict[str, Any]) -> str:
    theirs = f"{listing(choice['biased'])} biased" if choice["biased"] else "no other sensor biased"
    values = listing((f"{name} = {value:.4g}" for name, value in choice["parameters"].items()), 4)
    return (
        f"The data can be read in two ways: with {listing(choice['in_the_place_of'])} biased, as here, or with {theirs}"
        + (f", which gives {values}." if values else ".")
        + " The intervals span both."
    )


def _advice(line: pd.Series) -> str:
    claim = _CLAIMS[line["kind"]].format(name=line["name"], amount=f"{line['change']:+.3g} {line['unit']}".strip())
    others = f" The data cannot tell this from: {line['or']}." if line["or"] else ""
    return f"{claim}: that explains {line['gain']:.0f} of the misfit.{others}"
