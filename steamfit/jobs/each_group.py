"""The work behind `identify --by`: fitting each group, and linearising each about the same coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from steamfit.batch.work import Work
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.simulation import design_case, with_parameters
from steamfit.identification.campaign import parameter_sizes
from steamfit.identification.diagnosis.causes import COEFFICIENT, SENSOR, Evidence, Suspect
from steamfit.identification.stages import Method, run_stages
from steamfit.reconciliation.estimate import Estimate
from steamfit.reconciliation.linear import LinearFit
from steamfit.reconciliation.steady import Reconciler
from steamfit.results.coefficients import Identification
from steamfit.results.trends import FIGURES, GroupFit
from steamfit.solvers.errors import SolveError
from steamfit.solvers.sensitivity import Tangent
from steamfit.tables.kinds import HEAT_RATE

_TOGETHER = 4.0  # readings that were set aside, but lie within this many sigmas of one another, show a bias


@dataclass
class Fitting(Work):
    plant: Plant
    names: list[str]
    method: Method

    title = "Fitting groups"
    outcomes = GroupFit, Estimate, Observations

    def __call__(self, observations: Observations) -> GroupFit:
        run = run_stages(self.plant, observations, self.names, self.method)
        found = Identification(run, [str(row) for row in range(len(observations))])
        parameters = found.parameters[["value", "sigma", "unit", "flags"]].to_dict("index")
        figures = {name: getattr(found, name) for name in FIGURES}
        random = np.sqrt(found._shared().random_covariance.diagonal())
        precision = {
            name: sigma / self.plant.quantities[name].unit.factor
            for name, sigma in zip(self.names, random, strict=True)
        }
        value, sigma, precision[HEAT_RATE] = self._heat_rate(found)
        return GroupFit(list(found.estimates), parameters, figures, (value, sigma), precision)

    def _heat_rate(self, found: Identification) -> tuple[float, float, float]:
        """At the same inputs for every group, since the heat rate as run follows load and weather more than health."""
        coefficients, quantity = found._shared(), self.plant.quantities.get(HEAT_RATE)
        if quantity is None:
            return np.nan, np.nan, np.nan
        plant = with_parameters(self.plant, dict(zip(self.names, coefficients.values, strict=True)))
        if not plant.solved:
            return np.nan, np.nan, np.nan
        tangent = Tangent(plant.model, plant.start, design_case(plant).free, plant.indices(self.names))
        effects = tangent.at(plant.start)[1][quantity.index] / quantity.unit.factor
        whole, random = (
            np.sqrt(effects @ c @ effects) for c in (coefficients.covariance, coefficients.random_covariance)
        )
        return plant.value(HEAT_RATE, plant.start), whole, random


def list_suspects(plant: Plant, names: Sequence[str], sigmas: np.ndarray, proportional: bool) -> list[Suspect]:
    """The fitted coefficients; held ones that stand for health, lest a sensor be blamed for them; then the sensors."""
    held = [
        name
        for name, parameter in plant.parameters.items()
        if name not in names and not parameter.rated and (parameter.sized or name in plant.health or "." not in name)
    ]
    sizes = parameter_sizes(plant, [*names, *held])
    found = [Suspect(COEFFICIENT, name, size, 0.2) for name, size in zip([*names, *held], sizes, strict=True)]
    for sensor, sigma, removable in zip(plant.sensors.each, sigmas, plant.sensors.removable, strict=True):
        if removable and np.isfinite(sigma):
            found += [Suspect(SENSOR, sensor.tag, sigma, 10, kind) for kind in (False, True)[: 1 + proportional]]
    return found


@dataclass
class Weighing(Work):
    """`plant` has the common coefficients, and `levels` each sensor's usual size, in SI units."""

    plant: Plant
    suspects: list[Suspect]
    levels: np.ndarray

    title = "Comparing groups"
    outcomes = (Evidence,)

    @cached_property
    def _tools(self) -> tuple[Reconciler, Tangent]:
        plant = self.plant
        held = plant.indices(suspect.name for suspect in self.suspects if suspect.kind == COEFFICIENT)
        return Reconciler(plant, keep_all=True), Tangent(plant.model, plant.start, plant.free, held)

    def __call__(self, estimates: Sequence[Estimate]) -> Evidence:
        (reconciler, tangent), sensors = self._tools, self.plant.sensors
        reconciler.restart()
        on_sensors = [suspect for suspect in self.suspects if suspect.kind == SENSOR]
        errors = np.eye(len(sensors))[:, [sensors.number(suspect.name) for suspect in on_sensors]]
        proportional = np.array([suspect.proportional for suspect in on_sensors], bool)
        sizes = np.array([*(suspect.size for suspect in self.suspects), 1])
        products, dof = np.zeros((len(sizes), len(sizes))), 0
        for estimate, counted in zip(estimates, self._counted(estimates), strict=True):
            row = estimate.observations
            if (point := reconciler.reconcile(row.without(~estimate.used)).point) is None:
                continue
            directions, effects = tangent.at(point)
            fit = LinearFit(directions, self.plant.model.scale(point), sensors, row.sigmas, counted)
            modelled = point[sensors.index]
            shapes = errors * np.where(proportional, (modelled / self.levels)[:, None], 1)
            columns = np.column_stack([effects[sensors.index], shapes, row.values - modelled]) * sizes
            columns = fit.whitening @ columns[counted]
            columns -= fit.basis @ (fit.basis.T @ columns)
            products += columns.T @ columns
            dof += fit.dof
        if not dof or not np.isfinite(products).all():
            raise SolveError("No condition can be tested with the coefficients that the groups have in common.")
        return Evidence(products, dof)

    def _counted(self, estimates: Sequence[Estimate]) -> np.ndarray:
        """The readings that the fit kept, and those that it set aside for a lasting error rather than for a spike."""
        index = self.plant.sensors.index
        candidates = np.array([e.observations.screened()[0] for e in estimates])
        off = np.array([e.observations.values - np.asarray(e.point)[index] for e in estimates])
        spread = np.array([np.hypot(e.observations.sigmas, e.sigmas[index]) for e in estimates])
        usual = np.ma.median(np.ma.array(off, mask=~candidates), axis=0).filled(np.nan)
        return np.array([e.used for e in estimates]) | (candidates & (np.abs(off - usual) < _TOGETHER * spread))
