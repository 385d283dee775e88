"""Sentences and short tables about rows of estimates, which several verbs share."""

from collections import Counter

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import EXCLUDED, OUT_OF_RANGE, Sensor
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import ALIKE
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.solvers.errors import listing
from steamfit.tables.sensor_roles import measuring

_FAR = 0.25  # of the baseline's range of load, beyond either end


def row_verdict(plant: Plant, label: str, e: Estimate) -> list[Statement]:
    tags = plant.sensors.tags
    if e.status != "ok":
        return [Statement("bad", f"{label}: no result. {e.message}")]
    test = f"J = {e.objective:.4g}" + (f", limit {e.limit:.4g} for {e.dof} degrees of freedom" if e.limit else "")
    aside = f" after setting aside {listing((tags[k] for k in e.removed), 20)}" if e.removed else ""
    if e.passed is None:
        said = [Statement("warning", f"{label}: no reading is checked by another{aside}, so nothing can be tested.")]
    elif e.passed:
        said = [Statement("warning" if e.removed else "good", f"{label}: the readings agree{aside} ({test}).")]
    else:
        said = [
            Statement(
                "bad", f"{label}: the readings and the model disagree{aside} ({test}). Do not rely on the estimates."
            )
        ]
    rejected = sum(reason not in (OUT_OF_RANGE, EXCLUDED) for reason in e.removed.values())
    if rejected > 3 and rejected > 0.1 * len(tags):
        cure = "Try diagnose, or identify again" if plant.fit else "Try identify, then --fit"
        said.append(Statement("bad", f"{label}: so many rejected readings suggest that the model is off. {cure}."))
    said += [Statement("warning", f"{label}: {sentence}") for sentence in plant.implausible(e.values)]
    if e.rivals:
        doubts = listing(
            (f"{tags[bad]} or {listing((tags[k] for k in others), 4)}" for bad, others in e.rivals.items()), 3, "; "
        )
        said.append(
            Statement("warning", f"{label}: cannot tell which is at fault: {doubts}. The sigmas include that doubt.")
        )
    if e.at_bound:
        said.append(Statement("info", f"{label}: at a bound: {listing(plant.model.names[k] for k in e.at_bound)}."))
    return said


def far_loads(plant: Plant, loads: np.ndarray) -> str:
    """A sentence, if some of these loads lie far outside those of the fit."""
    if plant.fit is None or plant.load not in plant.fit.seen:
        return ""
    low, high = plant.fit.seen[plant.load]
    margin = _FAR * (high - low) + 0.02 * abs(high)
    if not (outside := int(((loads < low - margin) | (loads > high + margin)).sum())):
        return ""
    span = f"{plant.describe(plant.load, low)} to {plant.describe(plant.load, high)}"
    return f"In {outside} of {len(loads)} rows, {plant.load} is far outside the baseline's {span}."


def plant_at_fault(result: RowsResult) -> list[Statement]:
    """Where the equipment, and not a sensor, is or may be the cause of what the rows show."""
    plant, faults, lost, solved = result.plant, Counter[str](), Counter[int](), 0
    for e in result.estimates:
        solved += e.status == "ok"
        faults.update(list(e.faults)[:1])
        lost.update(np.flatnonzero(e.observations.screened()[0] & ~e.used).tolist())
    if faults:
        likeliest = listing((f"{label} ({count})" for label, count in faults.most_common()), 4, "; ")
        text = (
            f"In {faults.total()} of {solved} rows a change of the plant explains the readings best, and is allowed for"
        )
        return [
            Statement("warning", f"{text}: {likeliest}. diagnose weighs the rows together, and says what it costs.")
        ]
    lasting = [plant.sensors.each[k] for k, count in lost.items() if count > max(solved / 2, 1)]
    if plant.fit or not plant.file.equipment or not lasting:
        return []
    places = Counter(block for sensor in lasting for block in _blocks_at(plant, sensor))
    shared = [block for block, count in places.most_common() if count > 1]
    where = f", such as {listing(shared, 3)}," if shared else ""
    text = (
        f"Set aside row after row: {listing(sensor.tag for sensor in lasting)}. The equipment{where} may be the cause"
    )
    return [Statement("warning", f"{text} rather than a sensor. With a baseline from identify, diagnose tells which.")]


def _blocks_at(plant: Plant, sensor: Sensor) -> list[str]:
    """Those that share what it measures. The one that the plant file names comes first."""
    same = [name for name, quantity in plant.quantities.items() if quantity.index == sensor.index]
    return list(dict.fromkeys(name.partition(".")[0] for name in (sensor.measures, *same) if "." in name))


def close_correlations(plant: Plant) -> list[str]:
    """Errors that are all but one error let least squares extrapolate from their difference."""
    tags = plant.sensors.tags
    return [
        f"{tags[i]} and {tags[j]} are given a correlation of {coefficient:.7g}. The estimates lean on their errors "
        "cancelling, may lie outside both readings, and are only as sure as that correlation."
        for i, j, coefficient in plant.sensors.correlations
        if abs(coefficient) > ALIKE
    ]


def blind_spots(result: RowsResult) -> list[Statement]:
    """What the sensors cannot check or see, in any row that was solved."""
    plant, digest = result.plant, result._digest
    if not (solved := digest["solved"]).any():
        return []
    tags, said = np.array(plant.sensors.data_tags), []
    is_status = ~measuring(plant.sensors)[: len(tags)]
    critical = digest.has_state("critical")[solved, : len(tags)].mean(axis=0) * ~is_status
    for chosen, when in ((critical == 1, ""), ((critical > 0) & (critical < 1), " in some rows")):
        if chosen.any():
            said.append(Statement("info", f"Critical{when} (nothing checks them): {listing(tags[chosen])}."))
    if (weak := digest.has_state("weak")[solved, : len(tags)].all(axis=0) & ~is_status).any():
        said.append(Statement("info", f"Barely checked: {listing(tags[weak])}."))
    groups = digest.groups
    if usual := [
        "/".join(plant.sensors.tags[k] for k in group) for group, count in groups.items() if count >= solved.sum() / 2
    ]:
        said.append(Statement("info", f"A fault could not be told apart within: {listing(usual)}."))
    unknown = digest.unknown > 0
    if unknown.any():
        when = "" if (digest.unknown[unknown] == solved.sum()).all() else " in some rows"
        said.append(
            Statement(
                "warning",
                f"Unknown{when} (no sensor sees them): {listing(np.array(plant.reported)[unknown])}.",
            )
        )
    if assumed := [sensor.measures for sensor in plant.sensors.each if sensor.assumed is not None and not sensor.exact]:
        said.append(Statement("info", f"Assumed, not measured: {listing(assumed)}."))
    return said


def sensor_sheet(result: RowsResult, row: int) -> pd.DataFrame:
    parts, sensors = result._tables.by_sensor, result.plant.sensors
    columns = {name: parts[name][row] for name in ("measured", "value", "sigma")}
    columns["unit"] = np.array([sensor.unit.name for sensor in sensors.each])
    for header, name, digits in (
        ("off/sigma", "weighted_residual", 1),
        ("normalised", "normalised_residual", 1),
        ("redundancy", "redundancy", 2),
    ):
        columns[header] = parts[name][row].round(digits)
    return pd.DataFrame(columns | {"state": parts["state"][row]}, pd.Index(sensors.tags, name="tag"))[
        measuring(sensors)
    ]


def sensor_record(result: RowsResult) -> pd.DataFrame:
    parts, sensors = result._digest, result.plant.sensors
    columns = {
        "median offset": pd.DataFrame(parts["offset"]).median().to_numpy(float),
        "unit": [sensor.unit.name for sensor in sensors.each],
        "in sigmas": pd.DataFrame(parts["weighted_residual"]).median().to_numpy(float).round(1),
        **{
            f"% {state}": (100 * parts.has_state(state).mean(axis=0)).round(1)
            for state in ("removed", "suspect", "missing")
        },
    }
    return pd.DataFrame(columns, pd.Index(sensors.tags, name="tag"))[measuring(sensors)]


def value_ranges(result: RowsResult) -> pd.DataFrame:
    digest = result._digest
    units = pd.Series({name: result.plant.quantities[name].unit.name for name in digest.headline}, dtype=str)
    values, sigmas = (pd.DataFrame(digest[part], columns=digest.headline) for part in ("values", "sigmas"))
    columns = {
        "lowest": values.min(),
        "median": values.median(),
        "highest": values.max(),
        "median sigma": sigmas.median(),
    }
    return pd.DataFrame(columns | {"unit": units}).rename_axis("quantity")
