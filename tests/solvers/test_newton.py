"""Newton's steps before IPOPT change the work, and never the answer."""

import numpy as np
import pyomo.environ as pyo
import pytest

import steamfit
from steamfit.flowsheets.simulation import design_case
from steamfit.solvers.compiler import compile_model
from steamfit.solvers.ipopt import solve
from steamfit.solvers.newton import Newton
from steamfit.solvers.problem import Objective, Problem


@pytest.fixture(scope="module")
def plant():
    return steamfit.load("reference-cycle")


def load_step(plant):
    problem = design_case(plant).problem()
    problem.start = plant.start.copy()
    problem.start[plant.quantities["steam_flow"].index] *= 0.95
    return problem


def noisy_readings(plant):
    """Simulated: the inputs and the power, each out by about 0.2%."""
    index = plant.indices([*plant.inputs, "gross_power"])
    true = plant.start[index]
    readings = true * (1 + 0.002 * np.random.default_rng(0).normal(size=len(index)))
    squares = Objective(index, readings, (0.002 * true) ** -2)
    return Problem(plant.model, plant.start, plant.free, squares, redundant_rows=plant.redundant_rows)


@pytest.mark.parametrize("make", [load_step, noisy_readings])
def test_ipopt_only_confirms_what_it_would_have_found(plant, make):
    confirmed, by_ipopt = solve(make(plant), warm=True), solve(make(plant))
    assert confirmed.iterations == 0 < by_ipopt.iterations
    assert np.abs((confirmed.values - by_ipopt.values) / plant.model.scale(plant.start)).max() < 1e-7


def test_ipopt_has_the_last_word(plant, monkeypatch):
    monkeypatch.setattr(Newton, "converge", lambda self: True)  # at the start, which is no solution
    solution = solve(load_step(plant), warm=True)
    assert solution.iterations > 0
    assert np.abs(plant.model.scaled(solution.values[0])[0]).max() < 1e-9


def nearest_on_parabola(point, start, highest=None):
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var(initialize=start**2), pyo.Var(initialize=start, bounds=(None, highest))
    m.curve = pyo.Constraint(expr=m.y == m.x**2)
    compiled = compile_model(m)
    return solve(Problem(compiled.model, compiled.values(), np.ones(2, bool), Objective([1, 0], point, 1.0)), True)


def test_a_start_beside_a_largest_sum_of_squares_ends_at_a_least():
    assert nearest_on_parabola([0, 2], start=0.01).values[0] == pytest.approx([1.5, 1.5**0.5])


def test_a_bound_in_the_way_is_kept():
    solution = nearest_on_parabola([1.1, 1.21], start=1.0, highest=1.05)
    assert solution.values[0] == pytest.approx([1.05**2, 1.05]) and solution.at_bound.tolist() == [0, 1]


def test_the_estimate_near_a_point_errs_by_the_cube_of_the_distance(plant):
    evaluator, errors = plant.model.evaluator(), []
    direction = np.zeros(plant.model.size)
    live = plant.indices(["HP1.inlet.p", "HP1.inlet.h"])
    direction[live] = plant.start[live]
    for distance in (0.02, 0.01):
        estimate = evaluator.at(plant.start).near(plant.start + distance * direction).residuals.copy()
        errors.append(np.abs(estimate - evaluator.at(plant.start + distance * direction).residuals).max())
    assert errors[0] / errors[1] == pytest.approx(8, rel=0.1)
