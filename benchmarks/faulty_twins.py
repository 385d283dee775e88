"""Simulated plants with faults. The truth is a plant file with leak lines of its own, made of splitters and mixers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import steamfit
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import with_parameters

SUPERCRITICAL = Path(__file__).parents[2] / "shared/cases/plants/supercritical.yaml"


@dataclass(frozen=True)
class Fault:
    """At its usual size, it changes coefficients by a share, opens a line by a share, or shifts a sensor."""

    kind: str
    names: tuple[str, ...]
    fault: str
    share: float  # for a sensor, the shift in sigmas
    coefficients: tuple[str, ...] = ()
    line: tuple[str, str] = field(default=("", ""))  # the port whose stream is tapped, and where the tap goes

    def matches(self, finding: dict) -> bool:
        """The same fault in the same place. A turbine's compartments may be named with their neighbours, or in part."""
        same_place = (
            {*finding["names"]} & {*self.names} if self.kind == "equipment" else finding["names"][0] == self.names[0]
        )
        return (finding["kind"], finding["fault"]) == (self.kind, self.fault) and bool(same_place)

    def is_exactly(self, finding: dict) -> bool:
        return self.matches(finding) and (self.kind != "equipment" or {*finding["names"]} == {*self.names})


def worn(names: str, fault: str, coefficient: str, share: float) -> Fault:
    return Fault("equipment", tuple(names.split()), fault, share, tuple(f"{n}.{coefficient}" for n in names.split()))


def leaking(port: str, fault: str, target: str, share: float) -> Fault:
    return Fault("leak", (port.partition(".")[0],), fault, share, line=(port, target))


def _of_a_cycle(main: str, hot: str, cylinders: Sequence[str], heaters: Sequence[str]) -> list[Fault]:
    top, second = heaters[:2]
    return [
        *(worn(names, "efficiency", "efficiency", -0.035) for names in cylinders),
        worn(cylinders[0].split()[0], "flow capacity", "cone", 0.04),
        worn("condenser", "fouling or air", "UA", -0.3),
        worn(top, "fouling", "UA", -0.45),
        worn(top, "out of service", "in_service", -1),
        worn(heaters[2], "out of service", "in_service", -1),
        leaking(f"{main}.outlet", "steam leak", "condenser.cascade", 0.02),
        leaking(f"{hot}.outlet", "steam leak", "condenser.cascade", 0.02),
        leaking(f"{heaters[2]}.drain", "drain dump", "condenser.cascade", 0.3),
        leaking(f"{second}.drain", "drain dump", "condenser.cascade", 0.3),
        leaking(f"{main}.outlet", "steam lost", "lost", 0.01),
    ]


FAULTS = {
    "reference-cycle": _of_a_cycle(
        "boiler", "reheater", ["HP1 HP2", "IP1 IP2 IP3 IP4", "LP1 LP2 LP3"], ["H7", "H6", "H5"]
    ),
    "supercritical": _of_a_cycle(
        "boiler", "reheater", ["HP1 HP2", "IP1 IP2", "LP1 LP2 LP3 LP4 LP5"], ["H8", "H7", "H6"]
    ),
    "kharanor": [
        *_of_a_cycle("convective", "RH3", ["C1 C2", "C3 C4 C5 C6", "C7 C8 C9"], ["HPH6", "HPH5", "HPH4"]),
        worn("furnace", "slagging", "area", -0.15),
        worn("AH2", "fouling", "UA", -0.25),
    ],
}


def plant_content(name: str) -> dict:
    """The supercritical cycle has no sensors, and gets a station's usual ones."""
    if name != "supercritical":
        return dict(steamfit.load(name).document.content)
    content = dict(steamfit.load(SUPERCRITICAL).document.content)
    sigmas = {"gross_power": "0.25%", "boiler.inlet.m": "0.7%", "HP1.inlet.m": "1%", "condenser.outlet.m": "1%"}
    sigmas |= {"river.m": "3%", "river.T": "0.2", "outfall.T": "0.2", "condenser.p": "2%", "condenser.outlet.T": "0.5"}
    for port in ("HP1.inlet", "HP1.outlet", "HP2.outlet", "IP1.inlet", "IP1.outlet", "IP2.outlet", "LP1.outlet"):
        sigmas |= {f"{port}.p": "0.5%", f"{port}.T": "1.5"}
    sigmas |= {f"{block}.outlet.T": "0.7" for block in ("H2", "H4", "DA", "FP", "H6", "H7", "H8")}
    content["sensors"] = {name.replace(".", "_"): {"measures": name, "sigma": sigma} for name, sigma in sigmas.items()}
    return content | {
        "identify": {
            "free": [
                "HP?.efficiency",
                "IP?.efficiency",
                "LP5.efficiency",
                "HP1.cone",
                "IP1.cone",
                "condenser.UA",
                "H[678].UA",
            ]
        }
    }


def with_lines(plant: Plant, faults: Sequence[Fault]) -> Plant:
    """The plant with a splitter in each line that may leak. `tapN.share2` is an input, and starts all but shut."""
    lines = [fault.line for fault in faults if fault.kind == "leak"]
    content = dict(plant.document.content)
    equipment, inputs = dict(content["equipment"]), dict(content["inputs"])
    chains = []
    for c in plant.connections:
        taps = [f"tap{k}" for k, (port, _) in enumerate(lines) if port == c.name]
        chains.append(" -> ".join([c.ends[0].rstrip("0123456789"), *taps, c.ends[1].rstrip("0123456789")]))
    for k, (_, target) in enumerate(lines):
        equipment[f"tap{k}"], inputs[f"tap{k}.share2"] = "splitter", "1e-7"
        chains.append(f"tap{k} -> {target}")
    equations = list(content.get("equations") or [])
    if any(target == "lost" for _, target in lines):
        equipment |= {"lost": "sink", "top_up": {"type": "source", "p": "3 bar", "T": "15 degC"}}
        equations.append("top_up.m == lost.m")
        chains.append("top_up -> condenser.cascade")
    leaky = steamfit.load(
        content | {"equipment": equipment, "connections": chains, "inputs": inputs, "equations": equations}
    )
    return with_parameters(leaky, {name: plant.start[plant.quantities[name].index] for name in plant.parameters})


def changes_for(truth: Plant, possible: Sequence[Fault], sizes: dict[Fault, float]) -> dict[str, float]:
    """What to set for these faults, each at a multiple of its usual size."""
    changes, lines = {}, [fault for fault in possible if fault.kind == "leak"]
    for fault, size in sizes.items():
        if fault.kind == "leak":
            changes[f"tap{lines.index(fault)}.share2"] = fault.share * size
        for name in fault.coefficients:
            changes[name] = truth.start[truth.quantities[name].index] * (
                0 if fault.share == -1 else 1 + fault.share * size
            )
    return changes


def shifted(plant: Plant, random: np.random.Generator) -> Fault:
    tag = str(random.choice(plant.sensors.data_tags))
    return Fault("sensor", (tag,), "shift", float(random.choice([-5, 5])))
