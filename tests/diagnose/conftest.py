import pytest

from benchmarks.diagnosis import Twin


@pytest.fixture(scope="session")
def cycle():
    """A simulated reference cycle with fixed sensor errors, and its baseline."""
    return Twin("reference-cycle", seed=0)
