"""The result of `track`: the plant's state at each time."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.data import Readings
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import normal_limit
from steamfit.reconciliation.dynamic.follower import Follower, TrackedEstimate
from steamfit.reconciliation.dynamic.offset_prior import OffsetPrior
from steamfit.reconciliation.estimate import Estimate
from steamfit.reports.subjects import Statement
from steamfit.results.base import RowsResult
from steamfit.results.summaries import blind_spots, sensor_record, value_ranges
from steamfit.solvers.errors import count_of, listing
from steamfit.tables.rows import RowTables
from steamfit.tables.sensor_roles import measuring

_SOURCES = {
    "stated": "As stated",
    "fitted": "From the fit",
    "learnt": "Learnt from the scatter",
    "assumed": "Assumed, since too few samples were checked to learn it",
}


class Tracking(RowsResult):
    """A row for each sample. Its tables are keyed by `times`: dates with times, or seconds."""

    command = "track"

    def __init__(
        self,
        plant: Plant,
        readings: Readings,
        estimates: Sequence[TrackedEstimate],
        follower: Follower,
        seconds: np.ndarray,
        observations: Observations,
    ) -> None:
        super().__init__(plant, readings.labels, estimates, readings.notes)
        self.times = readings.values.index.rename("time")
        self._tracked, self._alarms = list(estimates), np.array([estimate.alarm for estimate in estimates])
        self._follower, self._record = follower, (seconds, observations)
        self._settings, self._linear = follower.settings, follower.dynamics.linear
        self._held = [plant.model.names[index] for index in follower.filter.hidden.held]
        self._differenced = np.array(follower.dynamics.names)[follower.differenced].tolist()

    @cached_property
    def _tables(self) -> RowTables:
        return _TimedTables(self.plant, self.labels, self.estimates, self.times, self._alarms)

    @property
    def rows(self) -> pd.DataFrame:
        """Status, tests and alarm of each sample."""
        return self._tables.rows()

    @property
    def innovations(self) -> pd.DataFrame:
        """The mean, rms and autocorrelation of each sensor's normalised residual, less its offset.

        If the model and the sigmas are right they are near 0, 1 and 0, or the rms is lower where errors last.
        """
        residuals = pd.DataFrame(self._tables.by_sensor["normalised_residual"], columns=self.plant.sensors.tags)
        squares = (residuals**2).mean()
        columns = {
            "mean": residuals.mean(),
            "rms": squares**0.5,
            "autocorrelation": (residuals * residuals.shift()).mean() / squares,
        }
        return pd.DataFrame(columns).rename_axis("tag")[measuring(self.plant.sensors)]

    @property
    def offsets(self) -> pd.DataFrame:
        """By sensor, at the last sample: its lasting error and the sigma of that, in its own unit.

        `systematic` is the share of its variance that lasts, and `source` says whether that was stated, fitted, learnt
        or assumed. The table is empty if every error is taken as independent.
        """
        sensors, offsets = self.plant.sensors, self._follower.offsets
        if offsets is None:
            return pd.DataFrame(columns=["offset", "sigma", "unit", "systematic", "source"]).rename_axis("tag")
        point = next((e.point for e in self._tracked[::-1] if e.point is not None), self.plant.start)
        sizes = pd.DataFrame(self._tables.by_sensor["sensor_sigma"]).ffill().iloc[-1].to_numpy()
        loading = sizes[:, None] * offsets.prior.loading(point)
        columns = {
            "offset": loading @ offsets.mean,
            "sigma": np.linalg.norm(loading @ offsets.root, axis=1),
            "unit": [sensor.unit.name for sensor in sensors.each],
            "systematic": offsets.prior.systematic,
            "source": offsets.prior.sources,
        }
        return pd.DataFrame(columns, pd.Index(sensors.tags, name="tag"))[measuring(sensors)]

    def estimation_model(self, row: int | str = -1) -> Any:
        """One sample's estimation problem as a Pyomo model, to read, change and solve.

        It has a copy of the plant for each sample of the window, or one for a filter. Readings are less their offsets.

        Args:
            row: The sample, by number or by label. For any but the last, the record is tracked again up to it.
        """
        from steamfit.reconciliation.as_pyomo import as_pyomo

        follower, count = self._follower, range(len(self.labels))[self._position(row)] + 1
        if count < len(self.labels):
            follower = Follower(self.plant, follower.settings, follower.keep_all)
            follower.follow(*self._record, count)
        return as_pyomo(follower.problem())

    def _row_json(self, row: int) -> dict[str, Any]:
        return {"label": self.labels[row], "alarm": self._alarms[row]}

    def _json(self) -> dict[str, Any]:
        chosen = self._settings
        horizon = {
            name: getattr(chosen, name) if chosen.method == "mhe" else None for name in ("window", "arrival_cost")
        }
        document: dict[str, Any] = {"method": chosen.method, "scheme": chosen.scheme} | horizon | super()._json()
        return document | {"innovations": self.innovations.to_dict("index"), "offsets": self.offsets.to_dict("index")}

    def verdict(self) -> list[Statement]:
        said = self._on_the_tests() + self._on_the_samples() + self._on_the_offsets()
        return said + self._on_the_method() + self._on_what_is_unknown()

    def _on_the_tests(self) -> list[Statement]:
        chosen, tested = self._settings, [e for e in self.estimates if e.dof]
        name = {"kalman": "the Kalman filter", "ekf": "the extended Kalman filter"}.get(chosen.method)
        text = f"Tracked {len(self.estimates)} samples with {name or f'a moving horizon of {chosen.window} steps'}"
        if not tested:
            return [Statement("warning", f"{text}. No reading is checked by another, so nothing can be tested.")]
        ratio = sum(e.objective or 0 for e in tested) / sum(e.dof or 0 for e in tested)
        failing = sum(e.passed is False for e in tested) / len(tested)
        text += f": {failing:.1%} fail the test, where chance fails {1 - self.plant.file.confidence:.1%}"
        usual = "near 1, or less as far as errors last" if self._follower.offsets else "near 1"
        said = [Statement("info", f"{text}. J is {ratio:.2f} for each degree of freedom, and should be {usual}.")]
        if len(alike := self._lingering()):
            text = "So the sigmas are too hopeful: the model, or a sensor, has an error that lasts."
            said.append(Statement("warning", f"Residuals are alike from sample to sample in {listing(alike)}. {text}"))
        if not self._alarms.any():
            return [*said, Statement("good", "No alarm.")]
        alarms = f"Alarms at {self._some(self._alarms)}."
        if self._alarms.mean() < 0.2:
            return [*said, Statement("warning", alarms)]
        advice = "Look for a faulty sensor, sample faster, or allow for the model's error under 'track: noise'."
        return [*said, Statement("bad", f"{alarms} The readings and the model disagree. {advice}")]

    def _lingering(self) -> pd.Index:
        """Sensors whose residuals are correlated in time, both beyond chance and enough to matter."""
        counts = np.isfinite(self._tables.by_sensor["normalised_residual"]).sum(axis=0)
        chance = normal_limit(0.999, len(counts)) / np.sqrt(np.maximum(counts, 1))
        correlation = self.innovations["autocorrelation"]
        if self._follower.offsets:  # with little scatter, residuals far too small to matter can be alike
            correlation = correlation * np.minimum(self.innovations["rms"], 1) ** 2
        return correlation.index[correlation > np.maximum(chance, 0.15)]

    def _some(self, chosen: Sequence[bool] | np.ndarray) -> str:
        labels = [self.labels[row] for row in np.flatnonzero(chosen)]
        return f"{count_of(len(labels), 'sample')} ({listing(labels, 4)})"

    def _on_the_samples(self) -> list[Statement]:
        estimates, said = self._tracked, []
        if any(failed := [e.status == "failed" for e in estimates]):
            said.append(Statement("bad", f"No result at {self._some(failed)}. {estimates[failed.index(True)].message}"))
        if removals := Counter(self.plant.sensors.tags[k] for e in estimates for k in e.removed).most_common():
            often = listing((f"{tag} ({count})" for tag, count in removals), 8)
            said.append(Statement("warning", f"Set aside, with the number of samples: {often}."))
        for level, words, chosen in (
            (
                "warning",
                "The plant or a sensor jumped. The readings were believed",
                [bool(e.jumped) for e in estimates],
            ),
            ("warning", "Another sensor may be the one at fault", [bool(e.rivals) for e in estimates]),
            ("info", "No valid reading, and so only predictions,", [e.status == "no_data" for e in estimates]),
            ("info", "A gap ends", [e.after_gap for e in estimates]),
            ("info", "A value is at a bound", [bool(e.at_bound) for e in estimates]),
        ):
            if any(chosen):
                said.append(Statement(level, f"{words} at {self._some(chosen)}."))
        return said

    def _on_the_offsets(self) -> list[Statement]:
        if not (offsets := self._follower.offsets):
            return []
        said, table = on_lasting_errors(self.plant, offsets.prior), self.offsets
        if len(biased := table.iloc[offsets.biased()]):
            sizes = listing(f"{tag} ({line.offset:+.3g} {line.unit})" for tag, line in biased.iterrows())
            text = f"Off all along by far more than their sigmas allow, or else the model is: {sizes}."
            said.insert(0, Statement("warning", f"{text} The sigmas of the results are too hopeful."))
        return said

    def _on_the_method(self) -> list[Statement]:
        plant, chosen, said = self.plant, self._settings, []
        if chosen.method == "kalman" and not self._linear:
            text = "The model is not linear, and was linearised at the first sample. If the plant moves far, use ekf."
            said.append(Statement("warning", text))
        values, model = self._tables._values, plant.model
        if chosen.method != "mhe" and (beyond := ((values < model.lower) | (values > model.upper)).any(axis=0)).any():
            names = listing(model.names[index] for index in np.flatnonzero(beyond))
            said.append(Statement("warning", f"Beyond their bounds at times, which only mhe keeps: {names}."))
        if self._held:
            text = "They were started at the design point or the guess, and the sigmas leave out the error of that."
            said.append(Statement("warning", f"No sensor shows these states: {listing(self._held)}. {text}"))
        if self._differenced and chosen.scheme == "trapezoid":
            names = listing(self._differenced, 6)
            said.append(Statement("info", f"Backward differences were taken where no sensor shows the rate: {names}."))
        if plant.fit:
            text = "The fit's coefficients are tracked as constants, so the sigmas include their errors."
            said.append(Statement("info", f"{text} Other coefficients that do not drift count as exact."))
        elif plant.parameters.keys() - chosen.drift.keys() and plant.has_equipment:
            said.append(Statement("info", "The sigmas take the coefficients that do not drift as exact."))
        return said

    def _on_what_is_unknown(self) -> list[Statement]:
        """The first samples cannot know a rate or a hidden state, and that is no news."""
        rows = slice(min(len(self.plant.derivatives) + len(self._settings.drift), len(self.estimates) // 2), None)
        return blind_spots(RowsResult(self.plant, self.labels[rows], self.estimates[rows]))

    def summary(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Sensors over all samples": sensor_record(self).drop(columns="in sigmas"),
            "Normalised residuals, which should be near 0, 1 and 0": self.innovations.dropna(how="all").round(2),
        }
        if len(offsets := self.offsets.dropna()):
            tables["Lasting errors at the last sample"] = offsets.round({"systematic": 2})
        return tables | {"Results over all samples": value_ranges(self)}


def on_lasting_errors(plant: Plant, offsets: OffsetPrior) -> list[Statement]:
    """Where the split of the sensors' errors came from."""
    told = offsets.read & plant.sensors.removable
    shares, said = pd.Series(offsets.systematic, plant.sensors.tags)[told], []
    for source, own in shares.groupby(offsets.sources[told]):
        ends = f"{own.min():.0%}", f"{own.max():.0%}"
        who = "each sensor" if len(own) == len(shares) else listing(own.index, 6)
        text = f"{' to '.join(dict.fromkeys(ends))} of the variance of {who} is systematic, and does not average away"
        said.append(Statement("info", f"{_SOURCES[str(source)]}: {text}."))
    return said


class _TimedTables(RowTables):
    def __init__(
        self, plant: Plant, labels: list[str], estimates: Sequence[Estimate], times: pd.Index, alarms: np.ndarray
    ) -> None:
        super().__init__(plant, labels, estimates)
        self.index, self._alarms = times, alarms

    def rows(self) -> pd.DataFrame:
        rows = super().rows()
        rows.insert(rows.columns.get_loc("removed"), "alarm", self._alarms)
        return rows

    def sensors(self) -> pd.DataFrame:
        return super().sensors().rename_axis(["time", "tag"])
