"""The steps that come before IPOPT: against a closed form, against SciPy, and against IPOPT alone."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize

import steamfit
from benchmarks.common import simulated_readings
from benchmarks.diagnosis import Twin
from steamfit.flowsheets.properties import water
from steamfit.identification.campaign import Campaign
from steamfit.solvers.ipopt import approach, solve
from steamfit.solvers.quadratic import ArrowMatrix, Inequalities, Whitening


def test_whitening_solves_an_arrow_as_a_dense_solver_does():
    random = np.random.default_rng(0)
    roots = random.normal(size=(3, 9, 6))
    blocks = roots.mT @ roots
    curvature = ArrowMatrix(blocks[:, :4, :4], blocks[:, :4, 4:], blocks[:, 4:, 4:].sum(axis=0))
    across = curvature.across.reshape(12, 2)
    dense = np.block([[linalg.block_diag(*curvature.local), across], [across.T, curvature.coupling]])
    gradient, whitening = random.normal(size=14), Whitening(curvature, 0.0)
    local, coupling = whitening.unwhiten(whitening.whiten_gradient(gradient[:12].reshape(3, 4), gradient[12:]))
    assert np.append(local, coupling) == pytest.approx(np.linalg.solve(dense, gradient))


@pytest.mark.parametrize("guess", [[0] * 6, [1] * 6, [1, 0, 0, 1, 0, 0]])
def test_the_least_distance_is_scipys_whichever_inequalities_are_guessed_active(guess):
    random = np.random.default_rng(1)
    matrix = random.normal(size=(6, 5))
    limits = matrix @ random.normal(size=5) + 0.1
    multipliers = Inequalities(matrix, np.arange(5)).least_distance(limits, np.array(guess, bool))
    within = optimize.LinearConstraint(matrix, ub=limits)
    expected = optimize.minimize(lambda x: x @ x, np.zeros(5), constraints=within, tol=1e-12).x
    assert expected.any() and -multipliers @ matrix == pytest.approx(expected, abs=1e-6)


def test_inequalities_that_contradict_one_another_have_no_least_distance():
    assert Inequalities(np.array([[1.0], [-1.0]]), np.arange(1)).least_distance(-np.ones(2), np.zeros(2, bool)) is None


@pytest.fixture(scope="module")
def problem(twin):
    """Three conditions share the coefficients, and a bound holds one of them away from its best."""
    plant = steamfit.load("reference-cycle")
    rows = plant.sensors.observe(twin(plant, [0.7, 0.85, 1.0], seed=3)[0].to_numpy())
    names = [name for name, parameter in plant.parameters.items() if parameter.fit]
    campaign, start = Campaign.started(plant, rows, names, rows.present)
    nlp = campaign.problem(start, rows.present).nlp()
    nlp.upper[:, campaign.index[0]] = 0.97 * start[0, campaign.index[0]]
    return nlp


def test_ipopt_only_confirms_the_answer_that_it_would_find_alone(problem):
    led, alone = solve(problem), solve(replace(problem, independent=None))
    assert led.iterations == 0 < alone.iterations
    assert led.objective == pytest.approx(alone.objective, rel=1e-6)
    assert led.values == pytest.approx(alone.values, rel=1e-5, abs=1e-5)
    pressed = problem.shared[0]
    assert led.at_bound[pressed] == 1
    assert led.bound_multipliers[pressed] == pytest.approx(alone.bound_multipliers[pressed], rel=1e-4)


def test_a_trial_comes_as_near_as_it_was_asked_to(problem):
    assert approach(problem, 0.05).objective == pytest.approx(solve(problem).objective, abs=0.05)


def test_values_that_are_not_independent_leave_the_work_to_ipopt(problem):
    assert solve(replace(problem, independent=problem.independent[1:])).iterations > 0


def test_a_fit_converges_where_steam_is_best_just_at_its_dew_line():
    """A thermometer that reads below saturation pushes the state onto the kink in its temperature."""
    plant = replace(steamfit.load("kharanor"), limits={})
    rows = plant.sensors.observe(simulated_readings(plant, np.resize(np.linspace(0.8, 1, 10), 30)))
    names = [name for name, parameter in plant.parameters.items() if parameter.fit]
    campaign, start = Campaign.started(plant, rows, names, rows.present)
    p, h = campaign.least_squares(start, rows.present).values[:, plant.indices(["C8.outlet.p", "C8.outlet.h"])].T
    assert np.abs(water.quality(p, h) - 1).min() < 1e-4


def test_steps_follow_a_dew_line_on_which_ipopt_alone_runs_out_of_iterations():
    """In this simulated twin, the volume of the steam that enters the last compartment is best just at its kink."""
    twin = Twin("kharanor", seed=1)
    fit, index = twin.plant.fit, twin.plant.indices(twin.plant.fit.names)
    errors = twin.plant.start[index] - twin.truth.start[twin.truth.indices(fit.names)]
    assert np.mean(np.abs(errors) < 1.96 * np.sqrt(fit.covariance.diagonal())) > 0.85
