"""The result of `fit_transient`."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from steamfit.data import Readings
from steamfit.flowsheets.plant import Plant
from steamfit.identification.dynamic.transient import FittedRecord
from steamfit.loading.fitfile import fit_content, write_fit
from steamfit.reconciliation.bad_data import chi_square_limit
from steamfit.reports.subjects import Statement
from steamfit.results.base import Result
from steamfit.results.coefficients import STRONG_CORRELATION
from steamfit.results.time_course import on_lasting_errors
from steamfit.solvers.errors import count_of, listing
from steamfit.solvers.files import FIT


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
        """What `save` writes."""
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
        """Write the fit file that `fit=` and `--fit` take.

        Args:
            path: The file to write.
        """
        with self._writing(path, may_replace=FIT):
            write_fit(self.fit_content(), path)

    def estimation_model(self) -> Any:
        """The estimation problem as a Pyomo model, with a copy of the plant for each sample, started at the fit."""
        from steamfit.reconciliation.as_pyomo import as_pyomo

        return as_pyomo(self._record.problem)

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
        said = [Statement("good" if passed else "info", text), *(Statement("warning", w) for w in warnings)]
        return said + on_lasting_errors(self.plant, record.offsets) if record.offsets else said

    def summary(self) -> dict[str, pd.DataFrame]:
        return {"Parameters": self.parameters, "Sensors": self.sensors}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"parameters": self.parameters, "sensors": self.sensors, "deviations": self.deviations}

    def _json(self) -> dict[str, Any]:
        return {"parameters": self.parameters.to_dict("index"), "objective": self.objective, "dof": self.dof}
