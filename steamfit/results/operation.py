"""What a computed state says of the plant's controls, and of what is out of service."""

import pandas as pd

from steamfit.flowsheets.case import Case
from steamfit.flowsheets.controls import grouped
from steamfit.flowsheets.outages import switched_off
from steamfit.solvers.errors import listing

HOLDING, MANUAL, STOPPED = "holding", "manual", "out of service"
_COLUMNS = ["hold", "set_point", "value", "unit", "setting", "lever_unit", "state"]


def control_table(case: Case) -> pd.DataFrame:
    """A line for each control, by its lever. Its state is holding, lower end, upper end, manual or out of service."""
    plant, free, lines = case.plant, case.free, {}
    for control in plant.controls:
        hold, lever = plant.quantities[control.hold], plant.quantities[control.lever]
        if lever.index in plant.indices(case.stopped):
            state = STOPPED
        elif control.lever not in case.set_points:
            state = MANUAL
        elif free[lever.index]:
            state = HOLDING
        else:
            at_rest = abs(case.values[lever.index] - control.rest) < 1e-6 * plant.size_of(control.lever)
            state = "lower end" if at_rest and control.rest < control.high else "upper end"
        lines[control.lever] = (
            control.hold,
            hold.unit.from_si(case.set_points.get(control.lever, float("nan"))),
            plant.value(control.hold, case.values),
            hold.unit.name,
            plant.value(control.lever, case.values),
            lever.unit.name,
            state,
        )
    return pd.DataFrame(lines.values(), pd.Index(lines, name="lever"), _COLUMNS)


def out_of_service(case: Case) -> list[str]:
    return [switch.name.rpartition(".")[0] for switch in switched_off(case.plant, case.values)]


def shut_check_valves(case: Case) -> list[str]:
    """The ports at which a non-return valve keeps the flow from running backwards."""
    stops = {switch.stop for switch in switched_off(case.plant, case.values)}
    valves = [valve for valve in case.plant.check_valves if valve.lever in case.released and valve.lever not in stops]
    return [valve.hold.rpartition(".")[0] for valve in valves]


def saturations(case: Case) -> list[str]:
    """A sentence for each quantity that has left its set point, and for each non-return valve that is shut."""
    plant, said, states = case.plant, [], control_table(case)["state"]
    for controls in grouped(plant, [c for c in plant.controls if states[c.lever] not in (MANUAL, STOPPED)]):
        name, index = controls[0].hold, plant.quantities[controls[0].hold].index
        if case.free[index]:
            ends = (f"{c.lever} is at its {states[c.lever]}" for c in controls)
            now, wanted = (plant.describe(name, v) for v in (case.values[index], case.set_points[controls[0].lever]))
            said.append(f"{listing(ends)}, so {name} is {now} and not its set point of {wanted}.")
    for port in shut_check_valves(case):
        said.append(f"The non-return valve at {port} is shut, or the flow would reverse.")
    return said


def operation_json(case: Case) -> dict[str, object]:
    return {
        "controls": control_table(case).to_dict("index"),
        "out_of_service": out_of_service(case),
        "shut_check_valves": shut_check_valves(case),
    }
