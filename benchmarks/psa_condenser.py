"""A real pilot condenser: fitted on one campaign, do the intervals hold the other two's condensing temperatures?

The readings are those of Juan Miguel Serrano and colleagues at the Plataforma Solar de Almería, in `modeling/data/` of
the repository juan11iguel/SOLhycool. Run it with the path of their folder.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit

READINGS = Path(__file__).parents[2] / "shared/data/psa-condenser"
CAMPAIGNS = "sc_exp1_exp", "sc_out_exp", "cc_out_exp"
# No accuracies are published. These are usual ones for such instruments, and the steam is taken as dry.
PLANT = {
    "equipment": {
        "steam": "source",
        "condenser": {
            "type": "condenser",
            "UA": {"value": "30 kW/K", "fit": True},
            "subcooling": {"value": "0.5 K", "fit": True},
        },
        "drain": "sink",
        "water": {"type": "source", "p": "2 bar"},
        "outfall": "sink",
    },
    "connections": ["steam -> condenser -> drain", "water -> condenser.cooling -> outfall"],
    "equations": ["steam.outlet.x == 1"],
    "inputs": {"steam.m": "250 kg/h", "water.m": "5 kg/s", "water.T": "28 degC"},
    "load": "steam.m",
    "identify": {"free": ["condenser.exponent"]},
    "sensors": {
        "mv": {"measures": "steam.m", "unit": "kg/h", "sigma": "3%"},
        "qc": {"measures": "water.outlet.volume_flow", "unit": "m3/h", "sigma": "2%"},
        "Tc_in": {"measures": "water.T", "sigma": 0.3},
        "Tc_out": {"measures": "outfall.T", "sigma": 0.3},
        "Tv": {"measures": "condenser.T_sat", "sigma": 0.5},
        "Tcond": {"measures": "drain.T", "sigma": 0.5},
    },
}


def held_out(hidden: list[str], folder: Path = READINGS) -> pd.DataFrame:
    """The thermometer's own sigma counts in the interval."""
    data = {name: pd.read_csv(folder / f"{name}.csv")[list(PLANT["sensors"])] for name in CAMPAIGNS}
    lines = {}
    for name, own in data.items():
        others = pd.concat([rows for other, rows in data.items() if other != name], ignore_index=True)
        result = steamfit.reconcile(PLANT, others, fit=steamfit.identify(PLANT, own), exclude=hidden)
        found = result.quantity("condenser.T_sat")
        errors, sigmas = found["value"].to_numpy() - others["Tv"], np.hypot(found["sigma"].to_numpy(), 0.5)
        lines[name] = (
            len(others),
            100 * (errors.abs() < 1.96 * sigmas).mean(),
            np.sqrt((errors**2).mean()),
            np.median(sigmas),
        )
    return pd.DataFrame(lines, ["rows", "covered, %", "RMS error, K", "sigma, K"]).T.rename_axis("fitted on")


if __name__ == "__main__":
    for tags in (["Tv"], ["Tv", "Tcond"]):
        print(f"Hidden: {tags}", held_out(tags, *map(Path, sys.argv[1:2])).to_string(float_format="%.2f"), sep="\n")
