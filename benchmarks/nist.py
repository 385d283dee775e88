"""`identify --keep-all` on NIST's Statistical Reference Datasets for nonlinear regression, from both starts.

    python -m benchmarks.nist FOLDER

The folder holds NIST's `.dat` files, which are not bundled. ENSO and Roszman1 need functions that plant files lack.
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import steamfit

_DECAYS = "y == b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
_PEAKS = "y == b1*exp(-b2*x) + b3*exp(-(x - b4)**2/b5**2) + b6*exp(-(x - b7)**2/b8**2)"
_CUBICS = "y == (b1 + b2*x + b3*x**2 + b4*x**3)/(1 + b5*x + b6*x**2 + b7*x**3)"
MODELS = {
    "Bennett5": "y == b1*(b2 + x)**(-1/b3)",
    "BoxBOD": "y == b1*(1 - exp(-b2*x))",
    "Chwirut1": "y == exp(-b1*x)/(b2 + b3*x)",
    "Chwirut2": "y == exp(-b1*x)/(b2 + b3*x)",
    "DanWood": "y == b1*x**b2",
    "Eckerle4": "y == b1/b2*exp(-0.5*((x - b3)/b2)**2)",
    **dict.fromkeys(("Gauss1", "Gauss2", "Gauss3"), _PEAKS),
    **dict.fromkeys(("Hahn1", "Thurber"), _CUBICS),
    "Kirby2": "y == (b1 + b2*x + b3*x**2)/(1 + b4*x + b5*x**2)",
    **dict.fromkeys(("Lanczos1", "Lanczos2", "Lanczos3"), _DECAYS),
    "MGH09": "y == b1*(x**2 + x*b2)/(x**2 + x*b3 + b4)",
    "MGH10": "y == b1*exp(b2/(x + b3))",
    "MGH17": "y == b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Misra1a": "y == b1*(1 - exp(-b2*x))",
    "Misra1b": "y == b1*(1 - (1 + b2*x/2)**(-2))",
    "Misra1c": "y == b1*(1 - (1 + 2*b2*x)**(-0.5))",
    "Misra1d": "y == b1*b2*x/(1 + b2*x)",
    "Nelson": "y == b1 - b2*x1*exp(-b3*x2)",  # of the logarithm of NIST's y
    "Rat42": "y == b1/(1 + exp(b2 - b3*x))",
    "Rat43": "y == b1/(1 + exp(b2 - b3*x))**(1/b4)",
}


def attempt(path: Path, start: int) -> dict:
    text = path.read_text()
    table = np.array(re.findall(r"^\s*b\d =\s+(\S+)\s+(\S+)\s+(\S+)\s+(\S+)", text, re.MULTILINE), float)
    header, *lines = text[text.rindex("Data:") + 5 :].strip().splitlines()
    data = pd.DataFrame(np.loadtxt(lines), columns=header.split())
    if path.stem == "Nelson":
        data["y"] = np.log(data["y"])
    sigma = float(re.findall(r"Residual Standard Deviation:\s+(\S+)", text)[0])
    plant = {
        "variables": {name: {"guess": float(data[name].median()) or 1.0} for name in data},
        "parameters": {f"b{k + 1}": {"value": float(line[start])} for k, line in enumerate(table)},
        "equations": [MODELS[path.stem]],
        "sensors": {n: {"measures": n, **({"sigma": sigma} if n == "y" else {"exact": True})} for n in data},
    }
    line = {"problem": path.stem, "start": start + 1}
    try:
        result = steamfit.identify(plant, data, keep_all=True)
    except steamfit.SolveError as error:
        return line | {"reached": False, "warned": True, "message": str(error)[:70]}
    error = np.abs(result.parameters["value"].to_numpy() / table[:, 2] - 1).max()
    warnings = [statement.text for statement in result.verdict() if statement.level in ("warning", "bad")]
    return line | {
        "reached": bool(error < 1e-4),
        "error": error,
        "sigma error": np.abs(result.parameters["sigma"].to_numpy() / table[:, 3] - 1).max(),
        "warned": bool(warnings),
        "message": " ".join(warnings)[:70],
    }


if __name__ == "__main__":
    names = sys.argv[2:] or MODELS
    found = pd.DataFrame(attempt(Path(sys.argv[1], f"{name}.dat"), start) for name in names for start in (0, 1))
    print(found.to_string(float_format="%.1e"))
    silent = (~found["reached"] & ~found["warned"]).sum()
    print(f"{found['reached'].sum()} of {len(found)} reach four digits; {silent} are wrong without a warning.")
