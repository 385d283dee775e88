"""Stage 2's minimax on the worst conditions alone, against the whole problem. The readings are simulated."""

import numpy as np
import pytest

import steamfit
from steamfit.identification.campaign import Campaign
from steamfit.identification.minimax import largest_deviation
from steamfit.identification.worst_conditions import joint_minimax


@pytest.fixture(autouse=True)
def however_small(monkeypatch):
    monkeypatch.setattr("steamfit.identification.worst_conditions._SMALL", 0)


@pytest.fixture(scope="module")
def cycle():
    return steamfit.load("reference-cycle")


@pytest.fixture(scope="module")
def data(cycle, twin):
    data = twin(cycle, [0.6, 0.8, 1.0] * 10, seed=0)[0]
    return data.mask(np.random.default_rng(0).random(data.shape) < 0.05)


def test_psi_is_that_of_all_conditions_solved_together(cycle, data, monkeypatch):
    rows = cycle.sensors.observe(data.to_numpy())
    names = [name for name, parameter in cycle.parameters.items() if parameter.fit]
    campaign, start = Campaign.started(cycle, rows, names, rows.present)
    fitted = campaign.least_squares(start, rows.present)
    whole = campaign.minimax(fitted, rows.present)[0]

    sizes, minimax = [], Campaign.minimax
    monkeypatch.setattr(Campaign, "minimax", lambda *given: sizes.append(len(given[2])) or minimax(*given))
    found = joint_minimax(campaign, fitted)
    assert len(sizes) > 1 and max(sizes) < len(data)
    assert largest_deviation(found) == pytest.approx(largest_deviation(whole), abs=1e-3)
    assert largest_deviation(found) == pytest.approx(found.psi, abs=1e-4)
    assert not np.ptp(found.values[:, campaign.index], axis=0).any()
    assert max(np.abs(cycle.model.scaled(values)[0]).max() for values in found.values) < 1e-7


def test_the_joined_solution_serves_as_a_result_and_as_klers_cap(cycle, data):
    minimax, capped = (steamfit.identify(cycle, data, stages=stages, cap="kler") for stages in ([2], [2, 3]))
    assert minimax.rows["status"].eq("ok").all() and minimax.parameters["sigma"].gt(0).all()
    assert minimax.psi <= capped.psi <= max(3, 1.02 * minimax.psi) + 1e-6
    assert capped.objective < minimax.objective
