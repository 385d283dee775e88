"""What a reader of an identification should know first."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from steamfit.identification.diagnosis.advice import BIAS, DRIFT, FREE, LOAD
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reports.subjects import Statement
from steamfit.solvers.errors import count_of, listing

_SHOWN_ADVICE = 6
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
        f"psi = {result.psi:.2f}, sum of squares = {result.objective:.4g}, k = {result.k:.4g}."
    )
    said = [Statement("info" if result.model_error else "good", text)]
    warnings = _misfit(result)
    for flag in ("undetermined", "weakly determined", "at a bound"):
        if names := [name for name, flags in result.parameters["flags"].items() if flag in flags]:
            warnings.append(f"Coefficients {flag}: {listing(names)}.")
    held = {result.plant.model.names[index] for estimate in result.estimates for index in estimate.at_bound}
    if held:
        warnings.append(f"At a bound or limit in some condition: {listing(sorted(held))}.")
    dropped = Counter(sensor for estimate in result.estimates for sensor in estimate.removed)
    if (
        len(whole := [result.plant.sensors.tags[k] for k, rows in dropped.items() if rows == len(result.labels) > 1])
        > 1
    ):
        warnings.append(
            f"Set aside in every condition: {listing(whole)}. Another choice of sensors may fit nearly as well with "
            "other coefficients, and the standard errors do not cover that."
        )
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
    found, dof, confidence = [], result.dof, result.plant.file.confidence
    if result.model_error:
        found.append(f"Stage 2 leaves psi {result.model_error:.2f} above 3: that much is model error.")
    if dof == 0:
        found.append("There are no more readings than unknowns, so nothing tests the fit.")
    elif dof and 3 in result.stages.index and result.objective > chi_square_limit(dof, confidence):
        found.append(
            f"The sum of squares is too large for {dof} degrees of freedom. The standard errors come from the stated "
            f"sigmas, and may be too small by a factor of {np.sqrt(result.objective / dof):.1f}."
        )
    return found


def _advice(line: pd.Series) -> str:
    claim = _CLAIMS[line["kind"]].format(name=line["name"], amount=f"{line['change']:+.3g} {line['unit']}".strip())
    others = f" The data cannot tell this from: {line['or']}." if line["or"] else ""
    return f"{claim}: that explains {line['gain']:.0f} of the misfit.{others}"
