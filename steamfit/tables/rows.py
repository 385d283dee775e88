"""Estimates as tables and JSON, in the units that users chose."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import normal_limit
from steamfit.reconciliation.estimate import Estimate
from steamfit.tables.sensor_roles import declared

_WEAK = 0.01  # with less redundancy, an error must exceed some 25 sigmas to be noticed
_VDI_FLOOR = 0.1  # VDI 2048 takes a correction's variance as no less than this share of its reading's


class RowTables:
    def __init__(self, plant: Plant, labels: Sequence[str], estimates: Sequence[Estimate]) -> None:
        self.plant, self.estimates = plant, estimates
        self.index = pd.Index(labels, name="label", dtype=str)
        self.names, self.tags = plant.reported, plant.sensors.tags
        self._units = [plant.quantities[name].unit for name in self.names]
        self._values, self._sigmas = (
            np.array([getattr(estimate, part) for estimate in estimates]).reshape(-1, plant.model.size)
            for part in ("values", "sigmas")
        )
        places, factor = plant.indices(self.names), np.array([unit.factor for unit in self._units])
        self.values = (self._values[:, places] - [unit.offset for unit in self._units]) / factor
        self.sigmas = self._sigmas[:, places] / factor
        self._read, self._read_sigmas = self._values[:, plant.sensors.index], self._sigmas[:, plant.sensors.index]
        for row, estimate in enumerate(estimates):
            for key, (value, sigma) in estimate.apart.items():
                if isinstance(key, int):
                    self._read[row, key], self._read_sigmas[row, key] = value, sigma
                elif key in self.names:
                    column, unit = self.names.index(key), plant.quantities[key].unit
                    self.values[row, column], self.sigmas[row, column] = unit.from_si(value), sigma / unit.factor

    def wide(self, numbers: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(numbers, self.index, self.names)

    def units(self) -> dict[str, dict[str, str]]:
        return {
            "sensors": {sensor.tag: sensor.unit.name for sensor in self.plant.sensors.each},
            "variables": {name: unit.name for name, unit in zip(self.names, self._units, strict=True)},
        }

    @cached_property
    def by_sensor(self) -> dict[str, np.ndarray]:
        """Arrays with a line for each row and a column for each sensor."""
        sensors, shape = self.plant.sensors, (len(self.estimates), len(self.tags))

        def stacked(parts: list[Any]) -> np.ndarray:
            return np.array([np.full(shape[1], np.nan) if part is None else part for part in parts]).reshape(shape)

        seen = Observations(
            *(
                stacked([getattr(e.observations, name) for e in self.estimates])
                for name in ("values", "sigmas", "in_range")
            )
        )
        redundancy = stacked([estimate.redundancy for estimate in self.estimates])
        weighted = (seen.values - self._read) / seen.sigmas
        normalised = weighted / np.sqrt(np.where(redundancy > 0, redundancy, np.nan))
        single_test = np.abs(weighted) / np.sqrt(np.maximum(redundancy, _VDI_FLOOR))
        against_baseline = stacked([estimate.normalised for estimate in self.estimates])
        normalised = np.where(np.isnan(against_baseline) | (redundancy == 0), normalised, against_baseline)
        single_test = np.where(
            np.isnan(against_baseline),
            single_test,
            np.abs(against_baseline) * np.sqrt(redundancy / np.maximum(redundancy, _VDI_FLOOR)),
        )
        state = np.full(shape, "ok", object)
        state[redundancy < _WEAK] = "weak"
        state[single_test > normal_limit(self.plant.file.confidence)] = "suspect"
        state[redundancy == 0] = "critical"
        state[~seen.present] = "missing"
        for line, estimate in zip(state, self.estimates, strict=True):
            if estimate.status != "ok":
                line[line == "ok"] = "untested"
            line[list(estimate.removed)] = "removed"
        return {
            "measured": np.round(sensors.as_read(seen), 11),
            "sensor_sigma": np.where(seen.present, seen.sigmas / sensors.factor, np.nan),
            "value": sensors.from_si(self._read),
            "sigma": self._read_sigmas / sensors.factor,
            "weighted_residual": weighted,
            "normalised_residual": normalised,
            "single_test": single_test,
            "redundancy": redundancy,
            "state": state,
        }

    def rows(self) -> pd.DataFrame:
        lines = [
            (e.status, e.objective, e.dof, e.limit, e.passed, ", ".join(self.tags[k] for k in e.removed), e.message)
            for e in self.estimates
        ]
        types = {
            "status": str,
            "objective": float,
            "dof": "Int64",
            "limit": float,
            "passed": "boolean",
            "removed": str,
            "message": str,
        }
        return pd.DataFrame(lines, self.index, list(types)).astype(types)

    def sensors(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([self.index, self.tags], names=["label", "tag"])
        units = np.tile([sensor.unit.name for sensor in self.plant.sensors.each], len(self.index))
        reasons = [e.removed.get(k, "") for e in self.estimates for k in range(len(self.tags))]
        columns = {name: part.ravel() for name, part in self.by_sensor.items()}
        table = pd.DataFrame({"unit": units, **columns, "reason": reasons}, index)
        return table[np.tile(declared(self.plant.sensors), len(self.index))]

    def main(self) -> pd.DataFrame:
        """One line for each row: its tests, then each sensor's and each variable's estimate and sigma."""
        columns: dict[str, np.ndarray] = {}
        for sensor, value, sigma in zip(
            self.plant.sensors.each, self.by_sensor["value"].T, self.by_sensor["sigma"].T, strict=True
        ):
            if sensor.assumed is None:
                columns |= _pair(sensor.tag, sensor.unit.name, value, sigma)
        for name, unit, value, sigma in zip(self.names, self._units, self.values.T, self.sigmas.T, strict=True):
            # A tag may bear a variable's name and yet measure something else.
            same = name not in self.tags or self.plant.sensors.each[self.tags.index(name)].measures == name
            columns |= _pair(name if same else f"{name} (variable)", unit.name, value, sigma)
        return pd.concat([self.rows(), pd.DataFrame(columns, self.index)], axis="columns", sort=False)

    def headline(self, row: int) -> pd.DataFrame:
        """The plant file's own variables and the indicators, in one row."""
        columns = {"value": self.values[row], "sigma": self.sigmas[row], "unit": [unit.name for unit in self._units]}
        return pd.DataFrame(columns, pd.Index(self.names, name="quantity"))[: len(self.plant.headline)]

    def streams(self, row: int) -> pd.DataFrame:
        plant, values = self.plant, self._values[row]
        lines = {}
        for connection in plant.connections:
            if connection.kind in ("water", "gas"):
                known = {
                    k: f"{connection.name}.{k}"
                    for k in ("m", "p", "T", "h")
                    if f"{connection.name}.{k}" in plant.quantities
                }
                line = {k: plant.value(name, values) for k, name in known.items()}
                if connection.kind == "water" and np.isfinite(line["p"] + line["h"]):
                    p, h = values[plant.indices([known["p"], known["h"]])]
                    quality = water.quality(p, h) if p < water.HIGHEST_SATURATION_PRESSURE else np.nan
                    line |= {
                        "s": water.entropy(p, h) / 1e3,
                        "x": round(quality, 9) + 0 if -1e-9 < quality < 1 + 1e-9 else np.nan,
                    }
                lines[connection.name] = {
                    "to": f"{connection.target}.{connection.target_port}",
                    "fluid": connection.kind,
                    **line,
                }
        headers = {"m": "m [kg/s]", "p": "p [bar]", "T": "T [degC]", "h": "h [kJ/kg]", "s": "s [kJ/(kg K)]", "x": "x"}
        table = pd.DataFrame.from_dict(lines, orient="index").reindex(columns=["to", "fluid", *headers])
        return table.rename(columns=headers).rename_axis("stream")

    def documents(self) -> list[dict[str, Any]]:
        """The `rows` of `--json`."""
        keys, real = list(self.by_sensor), len(self.plant.sensors.data_tags)
        assumed, documents = real + np.flatnonzero(declared(self.plant.sensors)[real:]), []
        for row, (label, e) in enumerate(zip(self.index, self.estimates, strict=True)):
            lines = zip(*(part[row].tolist() for part in self.by_sensor.values()), strict=True)
            sensors = [(tag, dict(zip(keys, line, strict=True))) for tag, line in zip(self.tags, lines, strict=True)]
            pairs = zip(self.names, self.values[row].tolist(), self.sigmas[row].tolist(), strict=True)
            documents.append(
                {
                    "label": label,
                    "status": e.status,
                    "message": e.message,
                    "objective": e.objective,
                    "dof": e.dof,
                    "limit": e.limit,
                    "passed": e.passed,
                    "removed": [self.tags[k] for k in e.removed],
                    "reasons": {self.tags[k]: reason for k, reason in e.removed.items()},
                    "rivals": {self.tags[k]: [self.tags[j] for j in others] for k, others in e.rivals.items()},
                    "groups": [[self.tags[k] for k in group] for group in e.groups],
                    "critical": [tag for tag, line in sensors[:real] if line["state"] == "critical"],
                    "faults": e.faults,
                    "implausible": self.plant.implausible(e.values),
                    "at_bound": [self.plant.model.names[index] for index in e.at_bound],
                    "sensors": dict(sensors[:real]),
                    "assumptions": {self.plant.sensors.each[k].measures: sensors[k][1] for k in assumed},
                    "variables": {name: {"value": value, "sigma": sigma} for name, value, sigma in pairs},
                }
            )
        return documents


def _pair(name: str, unit: str, value: np.ndarray, sigma: np.ndarray) -> dict[str, np.ndarray]:
    suffix = f" [{unit}]" if unit else ""
    return {f"{name}{suffix}": value, f"{name} sigma{suffix}": sigma}
