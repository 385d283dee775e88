"""The fit file: identified coefficients with their covariance, as versioned YAML."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict

from steamfit.flowsheets.baseline import Baseline, FitRecord, require_covariance, within
from steamfit.flowsheets.model_error import with_assumed_laws
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document, read_document, yaml_writer
from steamfit.flowsheets.plantfile.section import Section
from steamfit.flowsheets.simulation import with_parameters
from steamfit.flowsheets.units import Unit, unit
from steamfit.loading.fit_baseline import (
    BaselineOfFormat2,
    BaselineSection,
    baseline_content,
    read_baseline,
    read_format_2,
    unknown_tags,
)
from steamfit.solvers.errors import InputError, listing, nearest
from steamfit.solvers.files import saving

FIT_FORMAT = 3  # format 1 is the same without a baseline, and format 2 with a simpler one
_MAX_BYTES = 50_000_000


class Amount(Section):
    value: float
    unit: str = ""
    sigma: float | None = None
    note: str = ""


class Span(Section):
    low: float
    high: float
    unit: str = ""


class _Common(Section):
    model_config = ConfigDict(str_strip_whitespace=False)

    steamfit_fit: int
    plant: str
    structure: str
    summary: dict[str, str] = {}
    coefficients: dict[str, Amount]
    held: dict[str, Amount] = {}
    seen: dict[str, Span] = {}
    sensor_biases: dict[str, Amount] = {}
    covariance: list[str]


class FitFile(_Common):
    baseline: BaselineSection | None = None


class OlderFitFile(_Common):
    baseline: BaselineOfFormat2 | None = None


def structure_of(plant: Plant) -> str:
    """A fingerprint of the flow diagram, or of plain equations. Sensors, inputs and limits may change under a fit."""
    parts = [f"{name}:{entry.type}" for name, entry in plant.file.equipment.items()]
    parts += [f"{c.source}.{c.source_port}>{c.target}.{c.target_port}" for c in plant.connections]
    parts = parts or ["".join(equation.split()) for equation in plant.file.equations]
    return hashlib.sha256("\n".join(sorted(parts)).encode()).hexdigest()[:16]


def fit_content(
    plant: Plant,
    names: Sequence[str],
    values: np.ndarray,
    covariance: np.ndarray,
    *,
    held: Sequence[str] = (),
    notes: Mapping[str, str] | None = None,
    biases: Mapping[str, tuple[float, float]] | None = None,
    summary: Mapping[str, Any] | None = None,
    baseline: Baseline | None = None,
) -> dict[str, Any]:
    """What a fit file holds. `values` has a line of the model's values for each condition; all is in SI units.

    The sized coefficients are held with it, since a fitted one means nothing apart from them. `biases` gives value
    and sigma in each sensor's own unit.
    """
    factors = np.array([plant.quantities[name].unit.factor for name in names])
    covariance = covariance / np.outer(factors, factors)

    def entry(own: Unit, **fields: Any) -> dict[str, Any]:
        numbers = {key: item if isinstance(item, str) else float(item) for key, item in fields.items() if item != ""}
        return numbers | ({"unit": own.name} if own.name else {})

    def amount(name: str, **fields: Any) -> dict[str, Any]:
        return entry(plant.quantities[name].unit, value=np.nanmedian(plant.value(name, values)), **fields)

    sigmas = dict(zip(names, np.sqrt(covariance.diagonal()), strict=True))
    kept = [
        name for name, parameter in plant.parameters.items() if name not in names and (parameter.sized or name in held)
    ]
    ranged = [name for name in dict.fromkeys([*plant.inputs, plant.load, "gross_power"]) if name in plant.quantities]
    spans = {name: plant.value(name, values) for name in map(str, ranged)}
    return {
        "steamfit_fit": FIT_FORMAT if baseline else 1,
        "plant": plant.name,
        "structure": structure_of(plant),
        "summary": dict(summary or {}),
        "coefficients": {name: amount(name, sigma=sigmas[name], note=(notes or {}).get(name, "")) for name in names},
        "held": {name: amount(name) for name in kept},
        "seen": {
            name: entry(plant.quantities[name].unit, low=np.nanmin(span), high=np.nanmax(span))
            for name, span in spans.items()
            if np.isfinite(span).any()
        },
        "sensor_biases": {
            tag: entry(plant.sensors.each[plant.sensors.number(tag)].unit, value=value, sigma=sigma)
            for tag, (value, sigma) in (biases or {}).items()
        },
        "covariance": [" ".join(f"{number:.15g}" for number in line) for line in covariance],
    } | ({"baseline": baseline_content(plant, baseline, values)} if baseline else {})


def write_fit(content: dict[str, Any], path: str | Path) -> None:
    """The covariances are written by hand, so that each of their lines stays one line."""
    with saving(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        yaml_writer().dump({key: part for key, part in content.items() if key not in ("covariance", "baseline")}, file)
        file.write("# A line for each coefficient, in the order and the units above.\ncovariance:\n")
        file.writelines(f"- '{line}'\n" for line in content["covariance"])
        if baseline := dict(content.get("baseline", {})):
            lines = baseline.pop("terms")
            yaml_writer().dump({"baseline": baseline}, file)
            file.write("  # Each term: its source, its shape, its mean, and its line of the covariance's lower root.\n")
            file.write("  terms:\n")
            file.writelines(f"  - '{line}'\n" for line in lines)


def apply_fit(plant: Plant, source: Any) -> Plant:
    """`source` is a path, or a result that has `fit_content`."""
    is_path = isinstance(source, str | Path)
    document = read_document(Path(source), _MAX_BYTES) if is_path else Document("the fit", source.fit_content())
    version = str(document.content.get("steamfit_fit", "")) if isinstance(document.content, dict) else ""
    if version not in map(str, range(1, FIT_FORMAT + 1)):
        cause = (
            f"has format {version[:20]}; upgrade steamfit"
            if version
            else "is not a fit file; make one with identify --save"
        )
        raise InputError(f"{document.name} {cause}.")
    fit: FitFile | OlderFitFile = (
        document.validated(FitFile) if version == str(FIT_FORMAT) else document.validated(OlderFitFile)
    )
    if fit.structure != structure_of(plant):
        raise InputError(
            f"{document.name} does not suit {plant.name}: it was made for a plant named {fit.plant} with other "
            f"{'equipment or connections' if plant.file.equipment else 'equations'}. Run identify again."
        )

    values, factors = {}, []
    for section, entries in (("coefficients", fit.coefficients), ("held", fit.held)):
        for name, amount in entries.items():
            with document.at(section, name):
                if name not in plant.parameters:
                    raise InputError(f"{plant.name} has no such coefficient.{nearest(name, plant.parameters)}")
                own = _unit_of(plant, name, amount.unit)
                values[name] = own.to_si(amount.value)
                plant.require_within_bounds(name, values[name], slack=1e-9)
                factors.append(own.factor)
    with document.at("covariance"):
        count = len(fit.coefficients)
        covariance = _covariance(fit.covariance, count) * np.outer(factors[:count], factors[:count])
    seen = {}
    for name, span in fit.seen.items():
        if name in plant.quantities:
            with document.at("seen", name):
                own = _unit_of(plant, name, span.unit)
                seen[name] = own.to_si(span.low), own.to_si(span.high)
    biases = {}
    for sensor in plant.sensors.each:
        if bias := fit.sensor_biases.get(sensor.tag):
            with document.at("sensor_biases", sensor.tag):
                biases[sensor.tag] = bias.value * (
                    1 if bias.unit == sensor.unit.name else unit(bias.unit).factor / sensor.unit.factor
                )
    names, sizes, baseline = list(fit.coefficients), np.zeros(0), None
    if plant.has_equipment:
        sizes = np.maximum(np.abs(list(values.values())), plant.model.typical[plant.indices(values)])[:count]
    with document.at("baseline"):
        if isinstance(fit.baseline, BaselineSection):
            baseline = read_baseline(plant, fit.baseline)
        elif fit.baseline:
            baseline = read_format_2(plant, fit.baseline, names, covariance, np.array(factors[:count]), sizes)
        elif fit.steamfit_fit > 1:
            raise InputError("it is missing. The file may have been cut short.")
    record = FitRecord(tuple(names), within(covariance, sizes), seen, biases, baseline)
    # A parameter of plain equations may be of quite another size than its start was.
    typical, sigmas = plant.model.typical.copy(), np.sqrt(record.covariance.diagonal())
    for name, sigma in zip(record.names, sigmas, strict=True):
        if name in plant.file.parameters and (values[name] or sigma):
            typical[plant.quantities[name].index] = max(abs(values[name]), sigma)
    notes = [*plant.document.notes, *document.notes]
    if fit.baseline and (unknown := [t for t in unknown_tags(plant, fit.baseline) if t in plant.sensors.data_tags]):
        notes.append(f"New or changed since {document.name} was made, so it has no offsets for: {listing(unknown)}.")
    noted = replace(plant.document, notes=list(dict.fromkeys(notes)))
    plant = replace(plant, document=noted, model=replace(plant.model, typical=typical))
    plant = with_parameters(plant, values)
    if baseline and not baseline.has_tested_laws:
        record = replace(record, baseline=with_assumed_laws(plant, baseline, seen))
    return replace(plant, fit=record)


def _unit_of(plant: Plant, name: str, written: str) -> Unit:
    own = plant.quantities[name].unit
    if written == own.name:
        return own
    unit(written).require_like(own)
    return unit(written).as_difference() if own.interval else unit(written)


def _covariance(lines: list[str], count: int) -> np.ndarray:
    try:
        matrix = np.array([line.split() for line in lines], float).reshape(len(lines), count)
    except ValueError:
        matrix = np.zeros((0, 0))
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise InputError(f"this must be {count} lines of {count} numbers. The file may have been cut short.")
    require_covariance(matrix)
    return matrix
