"""The result of `check`: a plant's parts, and what its sensors can see."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from steamfit.data import Readings
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.specification import require_square
from steamfit.loading.observations import observe
from steamfit.reconciliation.placement import best_additions, design_fit
from steamfit.reports.subjects import Statement
from steamfit.results.base import Result
from steamfit.solvers.errors import InputError, listing
from steamfit.tables.sensor_roles import measuring


class Check(Result):
    """What `check` returns."""

    command = "check"

    def __init__(self, plant: Plant, readings: Readings | None, target: str | None) -> None:
        super().__init__(plant, readings.notes if readings else ())
        self.target = target
        #: Why `simulate` cannot run as the plant file stands, or None.
        self.input_problem = _input_problem(plant)
        self._point, self._fit = design_fit(plant, _in_use(plant, readings))
        sigmas, tags = self._fit.value_sigmas(), plant.sensors.tags
        self.dof = self._fit.dof
        self.unobservable = [name for name in plant.reported if np.isnan(sigmas[plant.quantities[name].index])]
        self.groups = [[tags[k] for k in group] for group in self._fit.groups()]
        redundancy = np.full(len(tags), np.nan)
        redundancy[self._fit.used] = self._fit.redundancy
        shown = measuring(plant.sensors)
        self.critical = [tag for k, tag in enumerate(plant.sensors.data_tags) if shown[k] and redundancy[k] == 0]
        self.sensors = pd.DataFrame(
            {
                "measures": [sensor.measures for sensor in plant.sensors.each],
                "unit": [sensor.unit.name for sensor in plant.sensors.each],
                "estimate_sigma": sigmas[plant.sensors.index] / plant.sensors.factor,
                "redundancy": redundancy.round(4),
            },
            pd.Index(tags, name="tag"),
        )[shown]
        self.target_sigma = (
            sigmas[plant.quantity(target).index] / plant.quantity(target).unit.factor if target else None
        )

    @property
    def ok(self) -> bool:
        """Whether the plant file's own inputs can all hold."""
        return not self.plant.failure

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each value held in all conditions, and where it came from: given, sized by the design run, or a default."""
        plant, file = self.plant, self.plant.file
        given = {f"{owner}.{name}" for owner, entry in file.equipment.items() for name in entry.settings}
        given |= {*file.parameters, *file.design}
        fitted = plant.fit.names if plant.fit else ()
        lines = {
            name: (
                plant.value(name, plant.start),
                plant.quantities[name].unit.name,
                "fit" if name in fitted else "sized" if parameter.sized else "given" if name in given else "default",
                parameter.fit,
            )
            for name, parameter in plant.parameters.items()
        }
        return pd.DataFrame(
            lines.values(), pd.Index(lines, name="coefficient"), ["value", "unit", "source", "identified"]
        )

    @cached_property
    def additions(self) -> pd.DataFrame:
        """Places for one more sensor, with the sigma assumed for it and the target's sigma that would result."""
        plant, lines = self.plant, {}
        for candidate in best_additions(plant, self._point, self._fit, self.target) if self.target else ():
            unit, target_unit = plant.quantities[candidate.name].unit, plant.quantity(str(self.target)).unit
            lines[candidate.name] = (
                candidate.sensor_sigma / unit.factor,
                unit.name,
                candidate.target_sigma / target_unit.factor,
            )
        return pd.DataFrame(lines.values(), pd.Index(lines, name="measure"), ["sensor_sigma", "unit", "target_sigma"])

    def verdict(self) -> list[Statement]:
        plant, model = self.plant, self.plant.model
        kinds = Counter(entry.type for entry in plant.file.equipment.values())
        parts = [f"{count} {kind}" for kind, count in kinds.items()]
        parts += [f"{len(model.equations) - len(model.outputs)} equations", f"{len(plant.sensors.data_tags)} sensors"]
        said = [Statement("good", f"{plant.name} is a valid plant: {', '.join(parts)}.")]
        if plant.failure:
            said = [Statement("bad", f"{plant.name} has no solution at its own inputs. {plant.failure}")]
        elif self.input_problem:
            said.append(Statement("warning" if plant.inputs else "info", f"To simulate {self.input_problem}"))
        else:
            said.append(Statement("good", f"Its {len(plant.inputs)} inputs fix its state, so it can be simulated."))
        if plant.unsized:
            words = "With no design figures, these follow the inputs and say nothing of part load"
            said.append(Statement("info", f"{words}: {listing(plant.unsized)}."))
        if plant.solved:
            said += [Statement("bad", f"At the design point: {text}") for text in plant.implausible(plant.start)]
        if len(plant.redundant_rows):
            repeated = listing(model.equations[row] for row in plant.redundant_rows)
            said.append(Statement("info", f"These follow from the other equations, and are only checked: {repeated}."))
        if not plant.sensors.data_tags:
            return said
        said.append(
            Statement("good" if self.dof else "warning", f"The sensors leave {self.dof} degrees of freedom for tests.")
        )
        for level, words, names in (
            ("warning", "Unobservable", self.unobservable),
            ("info", "Critical (nothing checks them)", self.critical),
            ("info", "A fault could not be told apart within", ["/".join(group) for group in self.groups]),
        ):
            if names:
                said.append(Statement(level, f"{words}: {listing(names)}."))
        if self.target and self.target_sigma is not None:
            now = f"has a sigma of {self.target_sigma:.3g} {plant.quantity(self.target).unit.name}".strip()
            best = self.additions.head(1)["target_sigma"]
            advice = "".join(f" A sensor on {name} would bring it to {sigma:.3g}." for name, sigma in best.items())
            said.append(
                Statement("info", f"{self.target} {'is unobservable' if np.isnan(self.target_sigma) else now}.{advice}")
            )
        return said

    def summary(self) -> dict[str, pd.DataFrame]:
        plant, coefficients = self.plant, self.coefficients
        inputs = [(plant.value(name, plant.start), plant.quantities[name].unit.name) for name in plant.inputs]
        of_note = coefficients["identified"] | (coefficients["source"] != "default")
        return {
            "Inputs": pd.DataFrame(inputs, pd.Index(plant.inputs, name="input"), ["value", "unit"]),
            "Coefficients, less defaults and rated flows": coefficients[
                of_note & np.array([not p.rated for p in plant.parameters.values()], bool)
            ],
            "Sensors": self.sensors,
            f"Added sensors that would most sharpen {self.target}": self.additions.head(5),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"sensors": self.sensors, "coefficients": self.coefficients, "additions": self.additions}

    def _json(self) -> dict[str, Any]:
        plant = self.plant
        return {
            "equipment": {name: entry.type for name, entry in plant.file.equipment.items()},
            "inputs": {name: plant.value(name, plant.start) for name in plant.inputs},
            "input_problem": self.input_problem,
            "failure": plant.failure or None,
            "dof": self.dof,
            "unobservable": self.unobservable,
            "critical": self.critical,
            "groups": self.groups,
            "target": {"name": self.target, "sigma": self.target_sigma} if self.target else None,
            **{name: table.to_dict("index") for name, table in self.tables().items()},
        }


def _in_use(plant: Plant, readings: Readings | None) -> np.ndarray:
    """The sensors that read at the design point, as those on idle equipment do not, and that the data has."""
    sensors, count = plant.sensors, len(plant.sensors.data_tags)
    at_design = np.nan_to_num(sensors.from_si(plant.reference[sensors.index])[:count])
    in_use = sensors.observe(at_design).present
    if readings:
        in_use[:count] &= observe(plant, readings).present[:, :count].any(axis=0)
    return in_use


def _input_problem(plant: Plant) -> str | None:
    try:
        require_square(plant, plant.inputs, [])
    except InputError as error:
        return str(error)
    return None
