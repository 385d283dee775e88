"""How often the 95% intervals of `track feedwater-train` hold the truth, with simulated fixed, mixed and white errors.

Run it with: python -m benchmarks.track_coverage
"""

import numpy as np
import pandas as pd

import steamfit
from steamfit.examples import folders

SIZES = {"fixed": (1, 0.2), "mixed": (0.5**0.5, 0.5**0.5), "white": (0, 1)}  # lasting and scattering, in sigmas
SEEDS = 12


def coverage(method: str, lasting: float, scatter: float) -> dict[str, float]:
    plant, truth = (
        steamfit.load("feedwater-train"),
        pd.read_csv(folders()["feedwater-train"] / "truth.csv", index_col=0),
    )
    sigmas, errors, alarms = np.array([sensor.floor for sensor in plant.sensors.each]), [], 0
    for seed in range(100, 100 + SEEDS):
        random = np.random.default_rng(seed)
        readings = truth + sigmas * (
            lasting * random.normal(size=len(sigmas)) + scatter * random.normal(size=truth.shape)
        )
        result = steamfit.track(plant, readings, method=method)
        errors.append((result.sensors["value"] - truth.to_numpy().ravel()) / result.sensors["sigma"])
        alarms += result.rows["alarm"].sum()
    return {"covered": (np.abs(errors) < 1.96).mean(), "rms": np.sqrt(np.mean(np.square(errors))), "alarms": alarms}


if __name__ == "__main__":
    lines = {(method, kind): coverage(method, *sizes) for method in ("mhe", "ekf") for kind, sizes in SIZES.items()}
    print(pd.DataFrame(lines).T.round(3))
