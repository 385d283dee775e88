import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import steamfit


@pytest.fixture
def restless():
    """Python changes threads at every chance."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def test_threads_that_share_a_plant_get_the_answers_of_one_thread(restless):
    plant = steamfit.load("reference-cycle")

    def answer(flow):
        if flow:
            return steamfit.simulate(plant, {"steam_flow": flow}).to_json()
        return steamfit.reconcile(plant).to_json()

    flows = [120, None, None, 140, None, None, 160, None]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(answer, flows))
    assert together == [answer(flow) for flow in flows]
