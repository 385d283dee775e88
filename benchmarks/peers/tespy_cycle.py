"""Off-design re-solves of the reference cycle, in 5% steps of load, in TESPy and in steamfit."""

import logging
import tempfile
from pathlib import Path
from typing import Any

from tespy.components import (
    Condenser,
    CycleCloser,
    Merge,
    Pump,
    SimpleHeatExchanger,
    Sink,
    Source,
    Splitter,
    Turbine,
    Valve,
)
from tespy.connections import Connection
from tespy.networks import Network

import steamfit
from benchmarks.common import in_turns, line
from steamfit.flowsheets.simulation import design_case, simulate

FLOWS = [179.5 * percent / 100 for percent in range(100, 45, -5)]
STAGES = {  # outlet pressure in bar, efficiency, and what the extraction feeds
    "HP1": (41, 0.84, "H7"),
    "HP2": (27.5, 0.84, "H6"),
    "IP1": (12.5, 0.9, "H5"),
    "IP2": (6.5, 0.9, "deaerator"),
    "IP3": (3, 0.9, "H4"),
    "IP4": (1.4, 0.9, "H3"),
    "LP1": (0.6, 0.87, "H2"),
    "LP2": (0.22, 0.87, "H1"),
    "LP3": (0.05, 0.82, None),
}
CASCADE = {"H7": "H6", "H6": "H5", "H5": "deaerator", "H4": "H3", "H3": "H2", "H2": "H1", "H1": "condenser"}


def tespy_cycle(plant: Any) -> tuple[Network, Connection, list[Turbine]]:
    """TESPy is given steamfit's design point as its start values, which costs it nothing in the timed solves."""
    network = Network(iterinfo=False)

    def join(source: Any, outlet: str, target: Any, inlet: str, like: str, **given: Any) -> Connection:
        m, p, h = plant.start[plant.indices(f"{like}.{name}" for name in "mph")]
        connection = Connection(source, outlet, target, inlet, m0=m, p0=p, h0=h, **given)
        network.add_conns(connection)
        return connection

    exchangers = {
        name: Condenser(name, pr1=1, pr2=0.99, ttd_u=3, design=["ttd_u"], offdesign=["kA"]) for name in CASCADE
    }
    condenser = exchangers["condenser"] = Condenser("condenser", pr1=1, pr2=0.98, offdesign=["kA"])
    merges = {name: Merge(f"into {name}", num_in=3 if name == "deaerator" else 2) for name in CASCADE.values()}
    for name, exchanger in exchangers.items():
        if name in merges:
            join(merges[name], "out1", exchanger, "in1", f"{name}.{'inlet' if name == 'condenser' else 'steam'}")
        if name in CASCADE:
            valve = Valve(f"{name} drain")
            join(exchanger, "out1", valve, "in1", f"{name}.drain")
            join(valve, "out1", merges[CASCADE[name]], "in2", f"{name}.drain")

    boiler, reheater, closer = (
        SimpleHeatExchanger("boiler", pr=0.85),
        SimpleHeatExchanger("reheater", pr=0.9),
        CycleCloser("loop"),
    )
    live = join(
        boiler, "out1", closer, "in1", "HP1.inlet", m=179.5, p=127.5e5, T=808.15, fluid={"water": 1}, design=["p"]
    )
    turbines, last, port = [], closer, "out1"
    for name, (pressure, efficiency, feeds) in STAGES.items():
        turbines.append(Turbine(name, eta_s=efficiency, offdesign=["cone"]))
        join(last, port, turbines[-1], "in1", f"{name}.inlet", **({"T": 808.15} if name == "IP1" else {}))
        last = Splitter(f"after {name}") if feeds else merges["condenser"]
        join(turbines[-1], "out1", last, "in1", f"{name}.outlet", p=pressure * 1e5, design=["p"])
        if feeds:
            join(last, "out2", merges.get(feeds) or exchangers[feeds], "in1", f"{name}.extraction")
        if name == "HP2":
            join(last, "out1", reheater, "in1", "reheater.inlet")
            last = reheater

    train = {"condensate_pump": Pump("condensate pump", eta_s=0.78), "deaerator": merges["deaerator"], "boiler": boiler}
    train |= {"feed_pump": Pump("feed pump", eta_s=0.8)} | exchangers
    last, port = condenser, "out1"
    for name in ("condensate_pump", "H1", "H2", "H3", "H4", "deaerator", "feed_pump", "H5", "H6", "H7", "boiler"):
        inlet = "in2" if name in exchangers else "in3" if name == "deaerator" else "in1"
        join(last, port, train[name], inlet, f"{name}.inlet", **({"x": 0} if name == "feed_pump" else {}))
        last, port = train[name], "out2" if name in exchangers else "out1"
    join(Source("river"), "out1", condenser, "in2", "river.outlet", m=7358.7, p=2e5, T=293.15, fluid={"water": 1})
    join(condenser, "out2", Sink("outfall"), "in1", "outfall.inlet")
    return network, live, turbines


def run() -> list[dict]:
    logging.getLogger("TESPyLogger").setLevel(logging.CRITICAL)
    plant = steamfit.load("reference-cycle")
    network, live, turbines = tespy_cycle(plant)
    cases = [design_case(plant)]

    def in_steamfit(flow: float) -> float:
        cases.append(simulate(cases[-1], {"steam_flow": flow}))
        return plant.value("gross_power", cases[-1].values)

    with tempfile.TemporaryDirectory() as folder:
        design = str(Path(folder) / "design.json")
        network.solve("design")
        network.save(design)

        def in_tespy(flow: float) -> float:
            live.set_attr(m=flow)
            network.solve("offdesign", design_path=design)
            assert network.converged
            return -0.985 * sum(turbine.P.val_SI for turbine in turbines) / 1e6

        in_tespy(179.5)
        theirs, ours, gap = in_turns(in_tespy, in_steamfit, [FLOWS[1:], FLOWS[-2::-1]] * 3)
    assert gap < 2e-3, f"the powers differ by {gap:.2%}"
    return [
        line("reference-cycle, 5% load step: TESPy", 1e3 * theirs, "ms"),
        line("reference-cycle, 5% load step: steamfit", 1e3 * ours, "ms"),
        line("TESPy over steamfit", theirs / ours, "times"),
        line("largest difference in gross power", 100 * gap, "%"),
    ]
