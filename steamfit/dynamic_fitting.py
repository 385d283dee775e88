"""Dynamic models from transient data: `fit_transient` for a plant file, `fit_linear_model` for a black box."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from flowsheets.plant import Plant
from identification.dynamic.black_box import identify_black_box
from identification.dynamic.state_space import LinearModel
from identification.dynamic.transient import FittedRecord, fit_record
from reconciliation.bad_data import chi_square_limit
from solvers.errors import InputError, count_of, listing, place
from steamfit.data import Readings, ReadOptions, read_data
from steamfit.fitfile import fit_content, write_fit
from steamfit.loading import DataSource, PlantSource, as_list, load, observe, read
from steamfit.results import Result, Statement
from steamfit.verbs.identification import STRONG_CORRELATION
from steamfit.verbs.track import elapsed_seconds

Samples: TypeAlias = str | Path | pd.DataFrame


def fit_linear_model(
    data: Samples,
    inputs: Sequence[str],
    outputs: Sequence[str],
    validation: Samples | Sequence[Samples] | Mapping[str, Samples],
    *,
    max_order: int = 6,
    from_rest: bool = False,
    **reading: Any,
) -> LinearModel:
    """Identify a stable state-space model from evenly spaced samples of the columns `inputs` and `outputs`.

    Each output gets up to `max_order` states: as many as best predict `validation`, which is one or more other records,
    perhaps at other loads. Set `from_rest` if each record starts with the plant at rest: its initial state is then not
    fitted, which makes the slow response much surer. `reading` takes the options for data files.
    """
    inputs, outputs = as_list(inputs), as_list(outputs)
    if not isinstance(validation, Mapping):
        several = [validation] if isinstance(validation, Samples) else validation
        validation = {f"validation {number}": source for number, source in enumerate(several, 1)}

    def samples(source: Samples) -> tuple[pd.DataFrame, float]:
        readings = read_data(source, list(dict.fromkeys([*inputs, *outputs])), ReadOptions(**reading))
        steps = np.diff(elapsed_seconds(readings))
        if not len(steps) or not np.allclose(steps, np.median(steps), rtol=0.02, atol=0):
            raise InputError(f"{readings.source}: a linear model needs evenly spaced samples. Resample the data.")
        return readings.values, float(steps.mean())

    (training, period), others = samples(data), {}
    for name, source in validation.items():
        with place(name):
            others[name], own = samples(source)
            if abs(own / period - 1) > 0.02:
                raise InputError(f"it has a sample every {own:g} s, and the data every {period:g} s.")
    return identify_black_box(training, others, inputs, outputs, period, max_order, from_rest)


def fit_transient(
    plant: PlantSource,
    data: DataSource = None,
    *,
    free: Sequence[str] = (),
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    **reading: Any,
) -> "TransientFit":
    """Fit a dynamic plant's adjustable parameters, or just those that `free` names or matches, to a record in time.

    The noise and drift of the plant's `track` section apply. After a gap in time the states start afresh, so several
    experiments may follow one another. Spikes are set aside unless `keep_all`. The rest is as for `track`.
    """
    plant = load(plant)
    chosen = [name for pattern in as_list(free) for name in plant.matching_parameters(pattern)]
    names = list(dict.fromkeys(chosen)) or [name for name, parameter in plant.parameters.items() if parameter.fit]
    if not names:
        raise InputError(f"{plant.name} has nothing to fit. Mark a parameter with 'fit: true', or name it in 'free'.")
    readings = read(plant, data, reading)
    seconds, observations = elapsed_seconds(readings), observe(plant, readings, exclude)
    if len(seconds) < 3 or readings.values.isna().all(axis=None):
        raise InputError(f"{readings.source}: a transient needs readings at three times or more.")
    return TransientFit(plant, readings, fit_record(plant, names, seconds, observations, keep_all))


class TransientFit(Result):
    """Pass it as `fit=`, or `save` it for `--fit`. `objective` has `dof` degrees of freedom if the model is right."""

    command = "fit_transient"

    def __init__(self, plant: Plant, readings: Readings, record: FittedRecord) -> None:
        super().__init__(plant, readings.notes)
        self._record, self._times = record, readings.values.index.rename("time")
        self.objective, self.dof = record.objective, record.dof

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each parameter in its own unit, with its standard error. NaN where the data cannot determine it."""
        plant, record, lines = self.plant, self._record, {}
        sigmas = np.where(record.undetermined, np.nan, np.sqrt(np.abs(record.covariance.diagonal())))
        correlation = record.covariance / np.outer(sigmas, sigmas) - np.eye(len(sigmas))
        for k, name in enumerate(record.names):
            unit = plant.quantities[name].unit
            strong = np.flatnonzero(np.abs(correlation[k]) > STRONG_CORRELATION)
            lines[name] = (
                np.nan if record.undetermined[k] else plant.value(name, record.values[0]),
                sigmas[k] / unit.factor,
                unit.name,
                plant.value(name, plant.start),
                "undetermined" if record.undetermined[k] else "at a bound" if record.at_bound[k] else "",
                listing((f"{record.names[j]} ({correlation[k, j]:+.2f})" for j in strong), 3),
            )
        columns = ["value", "sigma", "unit", "start", "flags", "correlated_with"]
        return pd.DataFrame(lines.values(), pd.Index(lines, name="coefficient"), columns)

    @property
    def deviations(self) -> pd.DataFrame:
        """Each reading less the fitted model, in sigmas, by time."""
        return pd.DataFrame(self._record.deviations, self._times, self.plant.sensors.tags)

    @property
    def sensors(self) -> pd.DataFrame:
        """By sensor: the readings used, the spikes set aside, and the root mean square deviation in sigmas."""
        record, rms = self._record, (self.deviations.where(self._record.used) ** 2).mean() ** 0.5
        counts = {"used": record.used.sum(axis=0), "spikes": record.spikes.sum(axis=0), "rms": rms}
        return pd.DataFrame(counts).rename_axis("tag")

    def fit_content(self) -> dict[str, Any]:
        record, summary = self._record, {"samples": len(self._times), "objective": round(self.objective, 3)}
        # An undetermined value has no error to give. It is held, since the others suit the data only together with it.
        known, names = ~record.undetermined, self.parameters.index
        return fit_content(
            self.plant,
            list(names[known]),
            record.values,
            record.covariance[np.ix_(known, known)],
            held=list(names[~known]),
            notes=self.parameters["flags"].to_dict(),
            summary=summary,
        )

    def save(self, path: str | Path) -> None:
        """Write the fit file that `fit=` and `--fit` take."""
        write_fit(self.fit_content(), path)

    def verdict(self) -> list[Statement]:
        record = self._record
        passed = self.dof > 0 and self.objective <= chi_square_limit(self.dof, self.plant.file.confidence)
        text = (
            f"Fitted {count_of(len(record.names), 'parameter')} to {len(self._times)} samples in "
            f"{count_of(record.pieces, 'run')}, with {count_of(int(record.spikes.sum()), 'spike')} set aside: "
            f"sum of squares = {self.objective:.5g} for {self.dof} degrees of freedom."
        )
        warnings = []
        if not self.dof:
            warnings.append("There are no more readings than unknowns, so nothing tests the fit.")
        elif not passed:
            warnings.append(
                f"That is too large: the model does not match the data, least of all {self.sensors['rms'].idxmax()}. "
                f"The standard errors may be too small by a factor of {np.sqrt(self.objective / self.dof):.1f} or more."
            )
        for flag, group in self.parameters.query("flags != ''").groupby("flags"):
            warnings.append(f"Parameters {flag}: {listing(group.index)}.")
        return [Statement("good" if passed else "info", text), *(Statement("warning", w) for w in warnings)]

    def summary(self) -> dict[str, pd.DataFrame]:
        return {"Parameters": self.parameters, "Sensors": self.sensors}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"parameters": self.parameters, "sensors": self.sensors, "deviations": self.deviations}

    def _json(self) -> dict[str, Any]:
        return {"parameters": self.parameters.to_dict("index"), "objective": self.objective, "dof": self.dof}
