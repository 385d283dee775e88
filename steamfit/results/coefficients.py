"""The result of `identify`."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.sensors import Z_95
from steamfit.identification.advice import BIAS, DRIFT, Advice
from steamfit.identification.campaign import Point
from steamfit.identification.coefficients import DISPUTED, Coefficients
from steamfit.identification.joint import JointFit
from steamfit.identification.sensor_faults import failure_of
from steamfit.identification.stages import Stages
from steamfit.loading.fitfile import fit_content, write_fit
from steamfit.reports.subjects import SHOWN_ROWS, Statement
from steamfit.results.base import RowsResult
from steamfit.results.fit_verdict import identification_verdict
from steamfit.results.summaries import blind_spots, sensor_record
from steamfit.solvers.errors import InputError, listing
from steamfit.solvers.files import FIT
from steamfit.solvers.progress import progress
from steamfit.tables.sensor_roles import measuring

STRONG_CORRELATION = 0.9


class Identification(RowsResult):
    """Holds the last stage that ran. After stage 1 alone, each condition has coefficients of its own."""

    command = "identify"

    def __init__(
        self,
        run: Stages,
        labels: Sequence[str],
        notes: Sequence[str] = (),
        held: Sequence[str] = (),
        left_out: np.ndarray | None = None,
    ) -> None:
        self._run, self._held, self._left_out = run, held, left_out
        self._real = np.arange(len(run.campaign.plant.sensors)) < len(run.campaign.plant.sensors.data_tags)
        #: The sum of squares reached from each start, if there were several.
        self.optima = run.optima
        super().__init__(run.campaign.plant, labels, run.estimates(), notes)
        for name, lifted in zip(self.plant.limits, run.campaign.lifted.T, strict=True):
            if lifted.any():
                where = listing(np.array(self.labels)[lifted], 5)
                self.notes.append(f"The readings put {name} beyond its limit, which is not enforced in: {where}.")
        last = self.stages.iloc[-1]
        #: Over the readings kept: the largest deviation in sigmas, the sum of their squares, and of their sizes.
        self.psi, self.objective, self.k = (float(last[name]) for name in ("psi", "objective", "k"))
        self.dof = run.joint.dof if run.joint else None
        self.model_error = max(0.0, self.stages["psi"].get(2, np.nan) - run.sound_psi) if run.minimax else None
        if run.minimax_failure:
            self.model_error = None
            self.notes.append(f"Stage 2's minimax failed, so its line shows least squares. {run.minimax_failure}")

    @cached_property
    def _coefficients(self) -> Coefficients | None:
        run = self._run
        if not (run.final and run.joint and run.coefficients):
            return run.coefficients
        with progress("Checking the intervals"):
            return run.coefficients.profiled(run.joint)

    def estimation_model(self) -> Any:
        """The least-squares problem of the last stage as a Pyomo model, at its solution."""
        from steamfit.reconciliation.as_pyomo import as_pyomo

        point = self._joint().point
        return as_pyomo(self._run.campaign.problem(point, point.used))

    @cached_property
    def stages(self) -> pd.DataFrame:
        """psi, the sum of squares, k and the readings set aside, after each stage."""
        run = self._run
        screened = [(s.point, np.array([k])) for k, s in enumerate(run.screenings) if s.point]
        every = np.arange(len(run.start))
        points = {1: screened} if run.screenings else {}
        points |= {stage: [(point, every)] for stage, point in ((2, run.minimax), (3, run.final)) if point}
        lines = [self._figures(parts) for parts in points.values()]
        return pd.DataFrame(lines, pd.Index(points, name="stage"), ["psi", "objective", "k", "removed"])

    def _figures(self, parts: list[tuple[Point, np.ndarray]]) -> tuple[float, float, float, int]:
        if not parts:
            return np.nan, np.nan, np.nan, 0
        campaign = self._run.campaign.subset(np.concatenate([conditions for _, conditions in parts]))
        deviations = np.vstack([point.deviations for point, _ in parts])
        used = np.vstack([point.used for point, _ in parts]) & self._real
        squares = campaign.sum_of_squares(deviations * campaign.observations.sigmas, used).sum()
        removed = (campaign.observations.present & self._real & ~used).sum()
        return np.abs(deviations[used]).max(initial=0), squares, np.abs(deviations[used]).sum(), removed

    @property
    def screening(self) -> pd.DataFrame:
        """Stage 1 by condition: psi with all readings and without the wrong ones, or why it was skipped."""
        lines = [
            (
                s.psi_before,
                self._figures([(s.point, np.array([k]))])[0] if s.point else np.nan,
                ", ".join(self.plant.sensors.tags[j] for j in s.removed),
                s.skipped,
            )
            for k, s in enumerate(self._run.screenings)
        ]
        return pd.DataFrame(
            lines, pd.Index(self.labels[: len(lines)], name="label"), ["psi_before", "psi", "removed", "skipped"]
        )

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """Each coefficient in its own unit, with its standard error and the ends of its 95% interval.

        NaN where the data cannot determine it, and infinite at an open end. `wander` is its sigma from row to row.
        """
        found, plant, lines = self._coefficients, self.plant, {}
        for k, name in enumerate(found.names if found else ()):
            assert found
            unit, correlation = plant.quantities[name].unit, found.correlation[k]
            amounts = unit.from_si(np.array([found.values[k], found.low[k], found.high[k]]))
            value, *ends = np.where(found.flags["undetermined"][k], np.nan, amounts)
            strong = [
                j for j in np.argsort(-np.abs(correlation)) if j != k and abs(correlation[j]) > STRONG_CORRELATION
            ]
            lines[name] = (
                value,
                found.sigmas[k] / unit.factor,
                unit.name,
                plant.value(name, plant.start),
                ", ".join(flag for flag, raised in found.flags.items() if raised[k]),
                listing((f"{found.names[j]} ({correlation[j]:+.2f})" for j in strong), 3),
                *ends,
                np.sqrt(found.wander[k]) / unit.factor,
            )
        columns = ["value", "sigma", "unit", "start", "flags", "correlated_with", "low", "high", "wander"]
        return pd.DataFrame(lines.values(), pd.Index(lines, name="coefficient"), columns)

    @property
    def covariance(self) -> pd.DataFrame:
        """In the coefficients' own units. NaN for one that is undetermined."""
        found, sigmas = self._shared(), self.parameters["sigma"].to_numpy()
        return pd.DataFrame(found.correlation * np.outer(sigmas, sigmas), self.parameters.index, found.names)

    @property
    def deviations(self) -> pd.DataFrame:
        """Kler's Table 1: calculated, measured and k for each reading and condition."""
        table = self.sensors.assign(k=lambda lines: lines["weighted_residual"].abs()).rename(
            columns={"value": "calculated"}
        )
        return table[["unit", "calculated", "measured", "k", "state", "reason"]]

    @property
    def exclusions(self) -> pd.DataFrame:
        """The readings that were set aside, and why."""
        return self.deviations.query("state == 'removed'").drop(columns="state")

    @property
    def advice(self) -> pd.DataFrame:
        """What would explain the misfit of stage 2, the best first. `gain` is the fall of the sum of squares."""
        lines = [
            (a.kind, a.name, *self._change(a), a.gain, ", ".join(f"{b.name} ({b.kind})" for b in a.alike))
            for a in self._run.advice
        ]
        return pd.DataFrame(lines, columns=["kind", "name", "change", "unit", "gain", "or"])

    def _change(self, advice: Advice) -> tuple[float, str]:
        sensors = self.plant.sensors
        of_sensor = advice.kind in (BIAS, DRIFT)
        unit = sensors.each[sensors.number(advice.name)].unit if of_sensor else self.plant.quantities[advice.name].unit
        return advice.change / unit.factor, unit.name

    @property
    def biases(self) -> pd.DataFrame:
        """Sensors that read off by the same amount in most conditions: the median of reading less model."""
        parts, sensors, lines = self._tables.by_sensor, self.plant.sensors, {}
        advised = {a.name for a in self._run.advice if a.kind == BIAS}
        advised |= {sensors.tags[k] for k in self._run.biases.best.biased} if self._run.biases else set()
        for k, tag in enumerate(sensors.data_tags):
            counted = self._run.candidates[:, k] & np.isfinite(parts["value"][:, k])
            offsets = (parts["measured"] - parts["value"])[counted, k] - sensors.each[k].bias
            aside = (parts["state"][counted, k] == "removed").sum()
            if len(offsets) > 1 and (tag in advised or 2 * aside > len(offsets)):
                size = np.median(offsets)  # against these coefficients, and not after a refit as in the advice
                error = np.hypot(offsets.std(ddof=1) / np.sqrt(len(offsets)), np.median(parts["sigma"][counted, k]))
                if abs(size) > 2 * error:
                    lines[tag] = size, error, sensors.each[k].unit.name
        return pd.DataFrame(lines.values(), pd.Index(lines, name="tag"), ["bias", "sigma", "unit"])

    @cached_property
    def bad_sensors(self) -> pd.DataFrame:
        """The sensors that were set aside in most conditions, and how each fails where the readings show that."""
        rows, index = self._run.campaign.observations, self.plant.sensors.index
        aside = rows.usable & ~np.array([estimate.used for estimate in self.estimates])
        bad = np.flatnonzero((2 * aside.sum(axis=0) > rows.usable.sum(axis=0)) & (aside.sum(axis=0) > 1)).tolist()
        implied = np.array([np.full(len(index), np.nan) if e.point is None else e.point[index] for e in self.estimates])
        failures = [failure_of(self.plant, k, rows, implied, bad) for k in bad]
        tags = pd.Index([self.plant.sensors.tags[k] for k in bad], name="tag")
        return pd.DataFrame([(failure.fault, failure.detail) for failure in failures], tags, ["fault", "detail"])

    @property
    def validation(self) -> pd.DataFrame:
        """With `leave_one_out`: deviations in sigmas of each condition, reconciled with a fit to the others."""
        if self._left_out is None:
            return pd.DataFrame()
        sizes = pd.DataFrame(
            self._left_out[:, self._real], pd.Index(self.labels, name="label"), self.plant.sensors.data_tags
        ).abs()
        worst = [line.idxmax() if line.notna().any() else "did not converge" for _, line in sizes.iterrows()]
        return pd.DataFrame({"rms": (sizes**2).mean(axis=1) ** 0.5, "psi": sizes.max(axis=1), "worst": worst})

    @property
    def sensor_errors(self) -> pd.DataFrame:
        """Each sensor's stated sigma and its systematic and random parts, on what `basis`, and its estimated offset.

        The offset is that at the middle load, and `with_load` is its change from the lowest load to the highest.
        """
        campaign, sensors, joint = self._run.campaign, self.plant.sensors, self._run.joint
        if joint is None or self._coefficients is None or self._run.biases is None:
            return pd.DataFrame()
        rows, split = campaign.observations, campaign.split
        sigmas = pd.DataFrame(rows.sigmas).where(rows.present).median().to_numpy() / sensors.factor
        levels = self._coefficients.joint_covariance.diagonal()[len(campaign.names) :][: len(sensors)]
        counted = np.where(joint.point.used.any(axis=0), sigmas, np.nan)
        columns = {
            "sigma": sigmas,
            "systematic": sigmas * np.sqrt(np.minimum(split.systematic, 1)),
            "random": sigmas * np.sqrt(split.random),
            "basis": split.basis,
            "offset": counted * joint.point.offsets[0],
            "offset_sigma": counted * np.sqrt(levels),
            "with_load": 2 * counted * joint.point.offsets[1],
            "unit": [sensor.unit.name for sensor in sensors.each],
        }
        return pd.DataFrame(columns, pd.Index(sensors.tags, name="tag"))[measuring(sensors)]

    @property
    def rival_choices(self) -> list[dict[str, Any]]:
        """Other choices of biased sensors that fit nearly as well, each with the coefficients that it would move."""
        biases, plant, tags = self._run.biases, self.plant, self.plant.sensors.tags
        if biases is None or self._coefficients is None:
            return []
        names, index, found = self._coefficients.names, self._run.campaign.index, []
        for rival in biases.rivals:
            moves = np.abs(rival.point.values - biases.best.point.values)[0, index]
            shifts = moves / self._coefficients.own_sigmas * self._coefficients.flags[DISPUTED]
            moved = [names[k] for k in np.argsort(-shifts) if shifts[k] > Z_95]
            found.append(
                {
                    "biased": [tags[k] for k in rival.biased if k not in biases.best.biased],
                    "in_the_place_of": [tags[k] for k in biases.best.biased if k not in rival.biased],
                    "odds": float(np.exp(rival.log_weight - biases.best.log_weight)),
                    "parameters": {name: float(plant.value(name, rival.point.values[0])) for name in moved},
                }
            )
        return found

    def _joint(self) -> JointFit:
        self._shared()
        assert self._run.joint
        return self._run.joint

    def _shared(self) -> Coefficients:
        if self._coefficients is None:
            raise InputError("stage 1 alone gives no shared coefficients. Run stage 2 or 3.")
        return self._coefficients

    def fit_content(self) -> dict[str, Any]:
        found = self._shared()
        values = np.array([estimate.values for estimate in self.estimates])
        parameters = self.plant.indices(self.plant.parameters)
        values[:, parameters] = np.asarray(self.estimates[0].point)[parameters]
        return fit_content(
            self.plant,
            found.names,
            values,
            found.covariance,
            held=self._held,
            notes=self.parameters["flags"].to_dict(),
            biases={tag: (line["bias"], line["sigma"]) for tag, line in self.biases.iterrows()},
            baseline=self._run.baseline,
            summary={
                "conditions": len(self.labels),
                **{n: round(getattr(self, n), 3) for n in ("psi", "objective", "k")},
            },
        )

    def save(self, path: str | Path) -> None:
        """Write the fit file that `fit=` and `--fit` take.

        Args:
            path: The file. An older one is replaced only once the new one is whole.
        """
        with self._writing(path, may_replace=FIT):
            write_fit(self.fit_content(), path)

    def verdict(self) -> list[Statement]:
        return identification_verdict(self) + blind_spots(self)

    def summary(self) -> dict[str, pd.DataFrame]:
        coefficients = self.parameters[["value", "sigma", "low", "high", "unit", "start", "flags", "correlated_with"]]
        coefficients = coefficients.rename(columns={"low": "95% low", "high": "95% high"})
        tables = {"After each stage": self.stages, "Coefficients": coefficients}
        if len(self.labels) > SHOWN_ROWS:
            tables["Sensors over all conditions"] = sensor_record(self)
        else:
            tables["Readings set aside"] = self.exclusions.round({"k": 1})
            tables["Calculated, measured and k"] = self._side_by_side()
        return tables | {
            "Sensor biases": self.biases,
            "Each condition predicted from the others, in sigmas": self.validation,
        }

    def _side_by_side(self) -> pd.DataFrame:
        """`deviations` with a line for each sensor, and columns for each condition."""
        parts, sensors, columns = self._tables.by_sensor, self.plant.sensors, {}
        for row, label in enumerate(self.labels):
            columns[f"calculated {label}"] = parts["value"][row]
            columns[f"measured ({row + 1})"] = parts["measured"][row]
            columns[f"k ({row + 1})"] = np.abs(parts["weighted_residual"][row]).round(2)
        return pd.DataFrame(columns, pd.Index(sensors.tags, name="tag"))[measuring(sensors)]

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {
            "parameters": self.parameters,
            "deviations": self.deviations,
            "stages": self.stages,
            "advice": self.advice,
        }
        return (
            own
            | {"biases": self.biases, "validation": self.validation}
            | super().tables()
            | {"sensor_errors": self.sensor_errors, "bad_sensors": self.bad_sensors}
        )

    def _json(self) -> dict[str, Any]:
        return super()._json() | {
            "parameters": self.parameters.to_dict("index"),
            "psi": self.psi,
            "objective": self.objective,
            "k": self.k,
            "dof": self.dof,
            "model_error": self.model_error,
            "stages": self.stages.reset_index().to_dict("records"),
            "screening": self.screening.reset_index().to_dict("records"),
            "advice": self.advice.to_dict("records"),
            "biases": self.biases.to_dict("index"),
            "bad_sensors": self.bad_sensors.to_dict("index"),
            "validation": self.validation.reset_index().to_dict("records"),
            "optima": self.optima,
            "cap": self._run.binding_cap,
            "sensor_errors": self.sensor_errors.to_dict("index"),
            "rival_choices": self.rival_choices,
        }
