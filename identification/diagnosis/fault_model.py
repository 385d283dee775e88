"""A plant with room for all its faults, and the passage of states between it and the plant as the user wrote it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from steamfit.flowsheets.baseline import Baseline, Span, load_position
from steamfit.flowsheets.model_error import load_of, prior_baseline, with_assumed_laws
from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.flowsheets.sensors import Observations, Sensor
from steamfit.flowsheets.topology import Connection
from steamfit.identification.diagnosis.hypotheses import Hypothesis, catalogue
from steamfit.identification.diagnosis.leak_paths import LeakPath, leak_block
from steamfit.identification.evidence import Explanation, SizePriors
from steamfit.reconciliation.checks import Checks
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.steady import Reconciler
from steamfit.solvers.sensitivity import Tangent

_LEEWAY = 1e-4  # of its size: how far a flow that a fault stops may pass its bound of zero
_LEVELLED = 30  # times: how much steeper such a law is where its coefficient is smaller by a factor of e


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
        for number, path in enumerate(paths):
            for port, block in ((path.source, leak_block(number)), (path.target, f"{leak_block(number)}_join")):
                if path.is_inside and port.endswith(".inlet"):
                    each = [_moved_upstream(leaky, sensor, port, f"{block}.inlet") for sensor in each]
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
        model = replace(leaky.model, lower=_lower_bounds(plant, leaky, from_plant))
        leaky = replace(leaky, model=model, start=model.with_outputs(start), solved=plant.solved, fit=None)
        leaky.sensors, leaky.limits = replace(plant.sensors, each=tuple(each)), {}
        return cls(plant, leaky, catalogue(plant, leaky, paths, fitted), from_plant, to_plant, list(notes))

    @cached_property
    def baseline(self) -> Baseline:
        """Where the fit knows nothing of the sensors, each may be off by its whole sigma, and scatter by as much."""
        plant, stated = self.plant, self.plant.sensors.systematic
        if (record := plant.fit) is None:
            return prior_baseline(plant, (), plant.start[None])
        if record.baseline:
            return record.baseline
        span = Span(record.seen.get(str(plant.load), (0.0, 0.0)))
        known = Baseline.of_coefficients(record, np.where(np.isnan(stated), float(plant.has_equipment), stated), span)
        return with_assumed_laws(plant, known, record.seen)

    @cached_property
    def parameters(self) -> list[str]:
        """Those that the baseline doubts, and then the others that a fault moves."""
        return list(dict.fromkeys([*self.baseline.names, *(name for h in self.hypotheses for name, _ in h.steps)]))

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
    def sensor_of(self) -> np.ndarray:
        return np.array([-1 if h.sensor is None else h.sensor for h in self.hypotheses], int)

    @cached_property
    def is_offset(self) -> np.ndarray:
        """Marks each sensor's error by a constant amount."""
        return np.array([h.sensor is not None and not h.proportional for h in self.hypotheses], bool)

    @cached_property
    def may_vary(self) -> np.ndarray:
        return np.array([not (h.proportional or h.input) for h in self.hypotheses], bool)

    @cached_property
    def is_listed(self) -> np.ndarray:
        return np.array([h.listed for h in self.hypotheses], bool)

    @cached_property
    def priors(self) -> SizePriors:
        odds, one_way, whole = np.reshape([(h.odds, h.one_way, h.whole) for h in self.hypotheses], (-1, 3)).T
        return SizePriors(odds, one_way > 0, whole)

    # Faults make *moves* of the parameters, which add up. To first order, a move is the change in SI units.
    def moves_of(self, faults: Explanation) -> np.ndarray:
        return self.moves_by(faults.spread(len(self.hypotheses)))

    def moves_by(self, amounts: np.ndarray) -> np.ndarray:
        return np.where(self.priors.whole > 0, amounts != 0, amounts) @ self.steps.T

    @cached_property
    def _compounds(self) -> np.ndarray:
        return np.count_nonzero(self.steps[:, [h.compounds for h in self.hypotheses]], axis=1) > 0

    @cached_property
    def sizes(self) -> np.ndarray:
        """Of a move that is as large as the parameter itself."""
        shares = np.array([abs(h.share) or 0.1 for h in self.hypotheses])
        return np.where(self.steps.any(axis=1), np.abs(self.steps / shares).max(axis=1, initial=0), np.inf)

    def growth(self, moves: np.ndarray) -> np.ndarray:
        """The slope of each parameter against its move."""
        return np.exp(np.divide(moves, self.leaky.start[self.index], where=self._compounds, out=0 * moves))

    def values_of(self, moves: np.ndarray) -> np.ndarray:
        sound = self.leaky.start[self.index]
        return np.where(self._compounds, sound * self.growth(moves), sound + moves)

    @cached_property
    def unweighed(self) -> dict[str, str]:
        """By equipment, a coefficient whose fault no linearisation shows, since it lies where its law levels off."""
        model, smaller = self.leaky.model, self.leaky.start.copy()
        smaller[self.index] = self.values_of(-self.leaky.start[self.index] * self._compounds)
        in_laws, slopes = ~np.isin(model.jacobian_rows, model.output_rows), []
        for point in (self.leaky.start, smaller):
            entries = np.abs(model.evaluator().at(point).jacobian[0]) * in_laws
            slopes.append(np.bincount(model.jacobian_columns, entries, model.size))
        names = np.array(self.parameters)[(slopes[1] > _LEVELLED * slopes[0])[self.index]].tolist()
        return {h.names[0]: h.name for h in self.hypotheses if h.name in names and h.listed}

    @cached_property
    def tangent(self) -> Tangent:
        return self.leaky.tangent_to_nothing.holding(self.index)

    @cached_property
    def reconciler(self) -> Reconciler:
        return Reconciler(self.plant)

    @property
    def is_priced(self) -> bool:
        return HEAT_RATE in self.plant.quantities and bool(self.plant.inputs)

    @cached_property
    def watched(self) -> np.ndarray:
        """The inputs, and then the heat rate if there is one."""
        return self.leaky.indices([*self.plant.inputs, HEAT_RATE] if self.is_priced else self.plant.inputs)

    @cached_property
    def input_steps(self) -> np.ndarray:
        """What each hypothesis does to each input."""
        inputs, quantities = self.plant.inputs, self.plant.quantities
        steps = [[h.size * quantities[x].unit.factor if h.input == x else 0 for h in self.hypotheses] for x in inputs]
        return np.reshape(steps, (len(inputs), len(self.hypotheses)))

    def is_checked_input(self, name: str) -> bool:
        """Not the load, nor what is told exactly, as a status is, nor a control's lever, which answers to faults."""
        plant = self.plant
        told = {sensor.index for sensor in plant.sensors.each if sensor.exact}
        told |= {*plant.indices(filter(None, [plant.load, *(control.lever for control in plant.controls)]))}
        return plant.has_equipment and plant.quantities[name].index not in told

    def usual_inputs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At the load of each of these states, and their scatter. Without a baseline, the plant file's values."""
        plant, known = self.plant, self.baseline.usual
        lines = [known.get(name) or (plant.start[plant.quantities[name].index], 0, 0) for name in plant.inputs]
        level, slope, scatter = np.reshape(lines, (-1, 3)).T
        return level + np.outer(load_position(load_of(self.leaky, points), self.baseline.span.loads), slope), scatter

    def checks(self, rows: Observations, used: np.ndarray, points: np.ndarray) -> Checks:
        return Checks.at(self.leaky, self.tangent, rows, used, points, self.watched)

    def shifts(self, points: np.ndarray) -> np.ndarray:
        """What each hypothesis about a sensor does to the readings in each of these states."""
        sensors, own = self.leaky.sensors, np.flatnonzero(self.sensor_of >= 0)
        read = self.sensor_of[own]
        now, usual = (sensors.from_si(x[..., sensors.index])[..., read] for x in (points, self._reference))
        growth = np.divide(now, usual, out=np.ones(now.shape), where=(np.abs(usual) > 1e-9) & ~self.is_offset[own])
        matrix = np.zeros((len(points), len(sensors), len(self.hypotheses)))
        matrix[:, read, own] = growth * [self.hypotheses[k].size for k in own] * sensors.factor[read]
        return matrix

    @cached_property
    def _reference(self) -> np.ndarray:
        return self.leaky.reference

    def into_leaky(self, points: np.ndarray) -> np.ndarray:
        """States of the plant as states of `leaky`, in which nothing leaks."""
        return np.where(self.from_plant >= 0, points[..., self.from_plant], self.leaky.start)

    def into_plants_order(self, values: np.ndarray, missing: np.ndarray | float) -> np.ndarray:
        return np.where(self.to_plant >= 0, values[self.to_plant], missing)

    def into_plant(self, estimate: Estimate) -> Estimate:
        """An estimate of `leaky` as one of the plant. What a leak parts from its namesakes is listed apart."""
        plant, leaky = self.plant, self.leaky
        values, sigmas = (self.into_plants_order(own, np.nan) for own in (estimate.values, estimate.sigmas))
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
        point = None if estimate.point is None else self.into_plants_order(estimate.point, plant.start)
        return replace(estimate, values=values, sigmas=sigmas, point=point, at_bound=[], apart=apart)


def _moved_upstream(leaky: Plant, sensor: Sensor, port: str, ahead: str) -> Sensor:
    for name in (name for name in "mhT" if leaky.quantities[f"{port}.{name}"].index == sensor.index):
        return replace(sensor, index=leaky.quantities[f"{ahead}.{name}"].index)
    return sensor


def _lower_bounds(plant: Plant, leaky: Plant, from_plant: np.ndarray) -> np.ndarray:
    """A fault may take a coefficient below what a sound plant is bounded by, and may stop a flow."""
    lower = np.where(from_plant >= 0, np.minimum(plant.model.lower[from_plant], leaky.model.lower), leaky.model.lower)
    worn = leaky.indices(name for name in plant.health if name in leaky.quantities)
    lower[worn] = np.minimum(lower[worn], 0.01 * np.abs(leaky.start[worn]))
    flows = leaky.indices(f"{c.name}.m" for c in leaky.connections if c.kind == "water")
    lower[flows] = np.where(lower[flows] == 0, -_LEEWAY * leaky.model.typical[flows], lower[flows])
    return lower
