"""The work behind `identify --by`: fitting each group, and linearising each about the same coefficients."""

from dataclasses import dataclass

import numpy as np

from steamfit.batch.work import Work
from steamfit.flowsheets.plant import HEAT_RATE, Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.flowsheets.simulation import design_case, with_parameters
from steamfit.identification.stages import Method, run_stages
from steamfit.reconciliation.estimate import Estimate
from steamfit.results.coefficients import Identification
from steamfit.results.trends import FIGURES, GroupFit
from steamfit.solvers.sensitivity import Tangent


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
