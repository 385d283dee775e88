"""A plant with room for all its faults, and the passage of states between it and the plant as the user wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from steamfit.flowsheets.baseline import FitRecord
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.topology import Connection
from steamfit.identification.diagnosis.hypotheses import Hypothesis, catalogue
from steamfit.identification.diagnosis.leak_paths import LeakPath, leak_block
from steamfit.identification.evidence import SizePriors
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.unobservable import Unobservable
from steamfit.solvers.sensitivity import Tangent

_LEEWAY = 1e-4  # of its size: how far a flow that a fault stops may pass its bound of zero


@dataclass
class FaultModel:
    """`leaky` is the `plant` with every possible leak put in and shut. They have the same sensors."""

    plant: Plant
    leaky: Plant
    hypotheses: list[Hypothesis]
    from_plant: np.ndarray  # for each value of `leaky`, its index in the plant, or -1
    to_plant: np.ndarray  # and the reverse
    notes: list[str]

    @classmethod
    def of(
        cls,
        plant: Plant,
        leaky: Plant,
        paths: Sequence[LeakPath],
        places: Mapping[str, Connection],
        fitted: Sequence[str],
        notes: Sequence[str] = (),
    ) -> "FaultModel":
        """`places` has the connection in which each added block stands."""
        tags = {sensor.tag: sensor.index for sensor in leaky.sensors.each}
        each = [
            replace(s, index=tags[s.tag] if s.tag in tags else leaky.quantities[s.measures].index)
            for s in plant.sensors.each
        ]
        pairs = [
            (index, leaky.pyomo_index[name]) for name, index in plant.pyomo_index.items() if name in leaky.pyomo_index
        ]
        pairs += [
            (index, leaky.expectations[words])
            for words, index in plant.expectations.items()
            if words in leaky.expectations
        ]
        pairs += [(sensor.index, own.index) for sensor, own in zip(plant.sensors.each, each, strict=True)]
        # Of the names that share a place in the plant, the last one here speaks for it.
        names = [*plant.quantities, *(f"{c.name}.{x}" for c in plant.connections for x in "mph"), *plant.file.variables]
        pairs += [
            (plant.quantities[n].index, leaky.quantities[n].index)
            for n in names
            if n in plant.quantities and n in leaky.quantities
        ]
        from_plant, to_plant = np.full(leaky.model.size, -1), np.full(plant.model.size, -1)
        for own, other in pairs:
            from_plant[other], to_plant[own] = own, other
        for block, line in places.items():
            for name in "mph" if line.kind == "water" else "":
                from_plant[leaky.quantities[f"{block}.outlet.{name}"].index] = plant.quantities[
                    f"{line.name}.{name}"
                ].index

        start = np.where(from_plant >= 0, plant.start[from_plant], leaky.start)
        model = replace(leaky.model, lower=_lower_bounds(plant, leaky, from_plant, len(paths)))
        leaky = replace(leaky, model=model, start=model.with_outputs(start), solved=plant.solved, fit=None)
        leaky.sensors, leaky.limits = replace(plant.sensors, each=tuple(each)), {}
        return cls(plant, leaky, catalogue(plant, leaky, paths, fitted), from_plant, to_plant, list(notes))

    @cached_property
    def fitted(self) -> list[str]:
        """The coefficients whose baseline values have an error."""
        record = self.plant.fit
        return (
            [name for name, variance in zip(record.names, record.covariance.diagonal(), strict=True) if variance > 0]
            if record
            else []
        )

    @cached_property
    def parameters(self) -> list[str]:
        """The fitted ones, and then the others that a fault moves."""
        return list(dict.fromkeys([*self.fitted, *(name for h in self.hypotheses for name, _ in h.steps)]))

    @cached_property
    def index(self) -> np.ndarray:
        return self.leaky.indices(self.parameters)

    @cached_property
    def steps(self) -> np.ndarray:
        """What each hypothesis does to each parameter."""
        matrix = np.zeros((len(self.parameters), len(self.hypotheses)))
        for column, hypothesis in enumerate(self.hypotheses):
            for name, step in hypothesis.steps:
                matrix[self.parameters.index(name), column] = step
        return matrix

    @cached_property
    def of_plant(self) -> np.ndarray:
        """Marks the hypotheses that are not about a sensor."""
        return np.count_nonzero(self.steps, axis=0) > 0

    @cached_property
    def shares(self) -> np.ndarray:
        return np.abs([hypothesis.share for hypothesis in self.hypotheses])

    @cached_property
    def priors(self) -> SizePriors:
        return SizePriors(
            *(np.array([getattr(h, name) for h in self.hypotheses]) for name in ("odds", "one_way", "whole"))
        )

    @cached_property
    def tangent(self) -> Tangent:
        return Tangent(self.leaky.model, self.leaky.reference, self.leaky.free, self.index)

    @cached_property
    def unobservable(self) -> Unobservable:
        return Unobservable(self.leaky)

    def with_fit(self, start: np.ndarray, record: FitRecord) -> Plant:
        """The leaky plant with other coefficients. It borrows the tangent, which takes long to set up."""
        changed, columns = replace(self.leaky, start=start, fit=record), list(map(self.parameters.index, record.names))
        borrowed: Any = _SomeColumns(self.tangent, columns)
        changed.tangent = borrowed
        return changed

    def shifts(self, values: np.ndarray) -> np.ndarray:
        """What each hypothesis about a sensor does to the readings in this state."""
        sensors = self.leaky.sensors
        matrix, usual = np.zeros((len(sensors), len(self.hypotheses))), sensors.from_si(self._reference[sensors.index])
        growth = np.divide(
            sensors.from_si(values[sensors.index]), usual, out=np.ones(len(usual)), where=np.abs(usual) > 1e-9
        )
        for column, h in enumerate(self.hypotheses):
            if (k := h.sensor) is not None:
                matrix[k, column] = h.size * sensors.factor[k] * (growth[k] if h.proportional else 1)
        return matrix

    @cached_property
    def _reference(self) -> np.ndarray:
        return self.leaky.reference

    def into_leaky(self, estimate: Estimate) -> Estimate:
        """With its point as a state of `leaky`, in which nothing leaks."""
        point = np.where(self.from_plant >= 0, np.asarray(estimate.point)[self.from_plant], self.leaky.start)
        return replace(estimate, point=self.leaky.model.with_outputs(point))

    def into_plant(self, estimate: Estimate) -> Estimate:
        """An estimate of `leaky` as one of the plant. What a leak parts from its namesakes is listed apart."""
        plant, leaky, known = self.plant, self.leaky, self.to_plant >= 0
        values, sigmas = (np.where(known, own[self.to_plant], np.nan) for own in (estimate.values, estimate.sigmas))
        places: list[tuple[str | int, int, int]] = list(
            zip(range(len(plant.sensors)), plant.sensors.index, leaky.sensors.index, strict=True)
        )
        places += [
            (name, q.index, leaky.quantities[name].index)
            for name, q in plant.quantities.items()
            if name in leaky.quantities
        ]
        apart = {
            key: [float(estimate.values[other]), float(estimate.sigmas[other])]
            for key, own, other in places
            if other != self.to_plant[own] and abs(estimate.values[other] - values[own]) > 1e-7 * abs(values[own])
        }
        point = None if estimate.point is None else np.where(known, estimate.point[self.to_plant], plant.start)
        return replace(estimate, values=values, sigmas=sigmas, point=point, at_bound=[], apart=apart)


@dataclass
class _SomeColumns:
    """A tangent that gives the effects of only some of its held values."""

    tangent: Tangent
    columns: list[int]

    @property
    def independent(self) -> np.ndarray:
        return self.tangent.independent

    def at(self, values: np.ndarray, jacobian: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        directions, effects = self.tangent.at(values, jacobian)
        return directions, effects[:, self.columns]


def _lower_bounds(plant: Plant, leaky: Plant, from_plant: np.ndarray, leaks: int) -> np.ndarray:
    """A fault may take a coefficient below what a sound plant is bounded by, and may stop a flow."""
    lower = np.where(from_plant >= 0, np.minimum(plant.model.lower[from_plant], leaky.model.lower), leaky.model.lower)
    worn = leaky.indices(name for name in plant.health if name in leaky.quantities)
    lower[worn] = np.minimum(lower[worn], 0.01 * np.abs(leaky.start[worn]))
    flows = leaky.indices(f"{c.name}.m" for c in leaky.connections if c.kind == "water")
    lower[flows] = np.where(lower[flows] == 0, -_LEEWAY * leaky.model.typical[flows], lower[flows])
    shut = (f"{leak_block(k)}{end}" for k in range(leaks) for end in (".leak.m", "_makeup.m"))
    lower[leaky.indices(name for name in shut if name in leaky.quantities)] = -np.inf
    return lower
