import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"

# One thread each, since the tests run in parallel and the matrices are small.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Parallel workers share one cache, and the user's own is left alone."""
    base = tmp_path_factory.getbasetemp()
    os.environ["STEAMFIT_CACHE"] = str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the folder ../shared, whose data may not be copied into the project")
    return SHARED / "data"


@pytest.fixture
def cli(tmp_path):
    """Run the command line in an empty folder. The result has `.json` if --json was given."""

    def run(*arguments, status=0):
        command = [sys.executable, "-m", "steamfit", *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        done.json = json.loads(done.stdout) if "--json" in arguments and done.stdout else None
        return done

    return run


@pytest.fixture(scope="session")
def twin():
    """Simulated readings of a plant at shares of its steam flow, and the true value of each variable."""
    import numpy as np
    import pandas as pd

    import steamfit

    def make(plant, loads, seed, changes=lambda load: {}):
        full = plant.value("steam_flow", plant.start)
        runs = {load: steamfit.simulate(plant, {"steam_flow": load * full, **changes(load)}) for load in set(loads)}
        tags = plant.sensors.data_tags
        exact = np.array([runs[load].sensors["value"].to_numpy()[: len(tags)] for load in loads])
        sigmas = (plant.sensors.observe(exact).sigmas / plant.sensors.factor)[:, : len(tags)]
        data = pd.DataFrame(exact + np.random.default_rng(seed).normal(size=exact.shape) * sigmas, columns=tags)
        data.attrs["sigmas"] = sigmas.tolist()
        return data, pd.concat([runs[load].values for load in loads], ignore_index=True)

    return make


@pytest.fixture(scope="session")
def kharanor_fit():
    import steamfit

    return steamfit.identify("kharanor")
