"""Simulated data for the tests of batches."""

import json

import numpy as np
import pandas as pd
import pytest

import steamfit

SPLITTER = {
    "variables": {"gross_power": {"guess": 100}, "F2": {"guess": 60}, "F3": {"guess": 40}},
    "parameters": {"split": {"value": 0.6, "bounds": [0, 1]}},
    "equations": ["gross_power == F2 + F3", "F2 == split * gross_power"],
    "sensors": {
        "W": {"measures": "gross_power", "sigma": 1},
        "W2": {"measures": "gross_power", "sigma": 1},
        "A": {"measures": "F2", "sigma": 0.5},
        "B": {"measures": "F3", "sigma": 0.5},
    },
}


@pytest.fixture(scope="session")
def splitter(tmp_path_factory):
    (path := tmp_path_factory.mktemp("splitter") / "plant.yaml").write_text(json.dumps(SPLITTER))
    return steamfit.load(path)


@pytest.fixture
def splitter_file(tmp_path, splitter):
    """The same plant, so commands find it in the cache."""
    (tmp_path / "plant.yaml").write_text(json.dumps(SPLITTER))
    return tmp_path / "plant.yaml"


@pytest.fixture(scope="session")
def splitter_data():
    def make(rows, step="h", split=0.6, load=None, seed=0):
        random = np.random.default_rng(seed)
        load = 80 + 20 * np.sin(np.arange(rows) * np.pi / 12) if load is None else load
        true = np.column_stack([load, load, split * load, (1 - split) * load])
        times = pd.date_range("2024-01-01", periods=rows, freq=step, name="time")
        return pd.DataFrame(true + random.normal(size=true.shape) * [1, 1, 0.5, 0.5], times, list(SPLITTER["sensors"]))

    return make
