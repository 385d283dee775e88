import runpy
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from steamfit.examples import folders


@pytest.fixture(scope="session")
def simulation():
    return SimpleNamespace(**runpy.run_path(Path(__file__).with_name("simulation.py")))


@pytest.fixture(scope="session")
def bundled():
    """Read one of an example's data files."""
    return lambda example, file="data.csv": pd.read_csv(folders()[example] / file, index_col=0)
