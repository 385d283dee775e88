"""How a plant is run, from its plant file: the controls, the switches, and the tags that say what is in service."""

import numpy as np

from steamfit.flowsheets.case import design_case
from steamfit.flowsheets.controls import grouped
from steamfit.flowsheets.flowsheet import Flowsheet
from steamfit.flowsheets.outages import outage_of
from steamfit.flowsheets.plant import Control, Plant, Switch
from steamfit.flowsheets.plantfile.estimation_sections import SensorEntry
from steamfit.flowsheets.stepping import step_to
from steamfit.solvers.errors import InputError, SolveError, nearest


def assign_controls(plant: Plant, sheet: Flowsheet) -> list[str]:
    """A value that the file gives for a lever or a controlled quantity holds in the design run only. Returns those."""
    used: dict[int, str] = {}
    for number, entry in enumerate(plant.file.controls):
        with plant.document.at("controls", number):
            hold, lever = plant.indices([entry.hold, entry.lever]).tolist()
            if lever in used or used.get(hold) == "lever" or hold == lever:
                raise InputError("a lever belongs to one control, and no control may hold it.")
            if entry.lever in plant.quantities and sheet.names[entry.lever].role == "internal":
                raise InputError(f"{entry.lever} is on or off, and no lever.")
            used |= {hold: "hold", lever: "lever"}
            low, high = plant.interval(entry.lever, entry.range)
            low, high = max(low, plant.model.lower[lever]), min(high, plant.model.upper[lever])
            if not low < high:
                raise InputError(f"this range leaves {entry.lever} no room to move.")
            set_point = plant.to_si(entry.hold, entry.at)
            plant.require_within_bounds(entry.hold, set_point)
            plant.controls.append(Control(entry.hold, entry.lever, set_point, low, high))
    for controls in grouped(plant, plant.controls):
        for control in controls[1:]:
            if not np.isfinite(control.low):
                where = plant.document.where("controls", plant.controls.index(control))
                raise InputError(f"{where}: {control.lever} rests at the low end of its 'range', so give one.")

    settings = {f"{owner}.{name}" for owner, entry in plant.file.equipment.items() for name in entry.settings}
    written = {*settings, *plant.file.parameters, *plant.file.design}
    constants = [name for name in plant.parameters if plant.quantities[name].index in used]
    figures = [name for name in constants if name in written and not plant.parameters[name].sized]
    figures += [name for name in plant.inputs if plant.quantities[name].index in used]
    plant.parameters = {name: parameter for name, parameter in plant.parameters.items() if name not in constants}
    plant.inputs = [name for name in plant.inputs if name not in figures]
    return figures


def settle_controls(plant: Plant) -> None:
    """Let the controls act on the design run's solution, which may have a lever beyond its range."""
    if plant.controls and plant.solved and plant.square:
        case = design_case(plant).as_asked()
        try:
            settled = step_to(case, plant.start, case.loops())
        except SolveError as failure:
            plant.failure = str(failure).replace(f"{plant.name} cannot do this. ", "Its controls cannot settle. ")
        else:
            plant.start = plant.start if settled.released else settled.values


def status_tags(sheet: Flowsheet) -> dict[str, str | None]:
    """The tag for each switch that the data decide. One that the plant file does not list as a sensor is added."""
    file = sheet.file
    switches = [name for name, named in sheet.names.items() if name.endswith(".in_service") and named.role != "result"]
    tags: dict[str, str | None] = {
        entry.measures: tag
        for tag, entry in file.sensors.items()
        if entry.measures in switches and entry.measures not in file.inputs
    }
    for subject, entry in file.status.items():
        with sheet.document.at("status", subject):
            if (name := f"{subject}.in_service") not in switches:
                subjects = [switch.rpartition(".")[0] for switch in switches]
                raise InputError(f"'{subject[:80]}' cannot be taken out of service.{nearest(subject, subjects)}")
            tags[name] = entry.tag
            file.sensors.setdefault(entry.tag, SensorEntry.model_validate({"measures": name, "exact": True}))
    return tags


def assign_switches(plant: Plant, sheet: Flowsheet, tags: dict[str, str | None]) -> dict[str, str | None]:
    """Returns `tags`, with None for each switch that the plant file leaves off for good."""
    for owner, block in sheet.blocks.items():
        plant.internal |= {
            f"{owner}.{name}": name in block.switches
            for name, item in block.declared.items()
            if item.role == "internal"
        }
        plant.switches += [
            Switch(owner, f"{owner}.{name}", f"{owner}.{flow}", stop and f"{owner}.{stop}")
            for name, (flow, stop) in block.switches.items()
        ]
        plant.check_valves += [
            Control(f"{owner}.{flow}", f"{owner}.{lever}", 0.0, 0.0, np.inf, is_check_valve=True)
            for lever, flow in block.check_valves.items()
        ]
    plant.inputs = [name for name in plant.inputs if name not in plant.internal]
    tags = dict(tags)
    for switch in plant.switches:
        with plant.document.at("equipment", switch.owner):
            value = plant.start[plant.quantities[switch.name].index]
            plant.require_within_bounds(switch.name, value)
        if not value:
            tags.setdefault(switch.name, None)
        if switch.name in tags:
            released = [switch.stop, *outage_of(plant, [switch]).banking]
            plant.read_by_row += [name for name in (switch.name, *released) if name and name not in plant.read_by_row]
    for name in tags.keys() - plant.internal.keys():  # a heater's own equations know of its switch
        index = plant.quantities[name].index
        plant.model.lower[index], plant.model.upper[index] = -1e-3, 1 + 1e-3  # so that no reading lies on a bound
        plant.parameters.pop(name, None)
        plant.inputs += [] if name in plant.inputs else [name]
    return tags
