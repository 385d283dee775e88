"""A station of ten units against one of them: the first solve, with building and compiling, and later ones."""

import os
import tempfile
from time import process_time
from unittest.mock import patch

import steamfit
from benchmarks.common import line, median_seconds
from steamfit.flowsheets.simulation import design_case, simulate


def station(units: int) -> dict:
    """Each unit is a condensing cycle with one feedwater heater."""
    plant: dict = {"equipment": {}, "connections": [], "inputs": {}, "design": {}}
    for k in range(units):
        plant["equipment"] |= {
            f"boiler{k}": "heat_input",
            f"HP{k}": "turbine",
            f"LP{k}": "turbine",
            f"condenser{k}": "condenser",
            f"river{k}": {"type": "source", "p": "2 bar"},
            f"outfall{k}": "sink",
            f"pump{k}": "pump",
            f"heater{k}": "heater",
        }
        plant["connections"] += [
            f"boiler{k} -> HP{k} -> LP{k} -> condenser{k} -> pump{k} -> heater{k} -> boiler{k}",
            f"river{k} -> condenser{k}.cooling -> outfall{k}",
            f"HP{k}.extraction -> heater{k}.steam",
            f"heater{k}.drain -> condenser{k}.cascade",
        ]
        plant["inputs"] |= {f"HP{k}.inlet.m": 50, f"boiler{k}.outlet.T": 520, f"river{k}.T": 20, f"river{k}.m": 3000}
        plant["design"] |= {f"HP{k}.inlet.p": 90, f"HP{k}.outlet.p": 6, f"condenser{k}.p": 0.06, f"heater{k}.ttd": 3}
    return plant


def seconds(units: int) -> tuple[float, float, float]:
    """Also the power of the first unit's LP turbine at the last load."""
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, STEAMFIT_CACHE=cache):
        started = process_time()
        plant = steamfit.load(station(units))
        cases, first = [design_case(plant)], process_time() - started

    def solve(flow: float) -> None:
        cases.append(simulate(cases[-1], {f"HP{k}.inlet.m": flow for k in range(units)}))

    return first, median_seconds(solve, [47.5, 45.0, 42.5, 45.0] * 5)[0], plant.value("LP0.power", cases[-1].values)


def run() -> list[dict]:
    seconds(1)  # imports, and the steam tables
    small, large = seconds(1), seconds(10)
    assert abs(large[2] / small[2] - 1) < 1e-6, "a unit gives another power among nine others"
    return [
        line("ten units: first solve", large[0], "s"),
        line("ten units over one: first solve", large[0] / small[0], "times"),
        line("ten units: later solves", 1e3 * large[1], "ms"),
        line("ten units over one: later solves", large[1] / small[1], "times"),
    ]
