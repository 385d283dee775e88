"""Whatever the start, a solution holds its equations and is stationary on its own scale."""

import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import steamfit
import steamfit.modelling
from steamfit.solvers.compiler import compile_model
from steamfit.solvers.ipopt import solve
from steamfit.solvers.problem import Objective, Problem
from steamfit.solvers.statuses import Status, reason


def solved(m):
    pyo.SolverFactory("steamfit").solve(m)
    return m


@pytest.mark.parametrize("start", [30, 8, 59, -9, 1e-9])
def test_a_lever_far_from_its_best(start):
    plant = {
        "variables": {"x": {}, "cost": {}},
        "inputs": {"x": start},
        "equations": ["cost == exp(x) - 2*x"],
        "optimize": {"minimize": "cost", "levers": {"x": [-10, 60]}},
    }
    best = steamfit.optimize(plant).to_json()["rows"][-1]["variables"]
    assert best["x"]["value"] == pytest.approx(math.log(2), abs=1e-6)
    assert best["cost"]["value"] == pytest.approx(2 - 2 * math.log(2), abs=1e-8)


@pytest.mark.parametrize("start", [30, 200, 1e-12])
@pytest.mark.parametrize("bounds", [(None, None), (-10, 300)])
def test_a_cost_far_from_its_least(start, bounds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start, bounds=bounds)
    m.cost = pyo.Objective(expr=pyo.exp(m.x) - 2 * m.x)
    assert solved(m).x.value == pytest.approx(math.log(2), abs=1e-6)


@pytest.mark.parametrize("start", [1e9, 1.0, 1e-12])
def test_a_flat_least_and_a_least_of_zero(start):
    m = pyo.ConcreteModel()
    m.x, m.y, m.loss = pyo.Var(initialize=start), pyo.Var(initialize=start), pyo.Var(initialize=start)
    m.defined = pyo.Constraint(expr=m.loss == (m.y - 5) ** 2)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 4 + m.loss)
    solved(m)
    assert m.x.value == pytest.approx(3, abs=0.02)
    assert m.y.value == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize("weight", [1e6, 1e9, 1e12])
def test_a_heavy_penalty_hides_no_other_slope(weight):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=10), pyo.Var(initialize=5)
    m.cost = pyo.Objective(expr=pyo.exp(m.x) - 2 * m.x + weight * (m.y**2 - 2) ** 2)
    solved(m)
    assert (m.x.value, m.y.value) == pytest.approx((math.log(2), math.sqrt(2)), abs=1e-3)


def test_a_start_at_the_answer():
    """There the cost has no slope by which to scale it."""
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("steamfit")
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(initialize=1, bounds=(0, 9))
    m.cost = pyo.Objective(expr=pyo.exp(m.x) - 3 * m.x + (m.y**2 - 2) ** 2)
    for each in (solver, solver, solver, pyo.SolverFactory("steamfit")):
        each.solve(m)
        assert (m.x.value, m.y.value) == pytest.approx((math.log(3), math.sqrt(2)), abs=1e-6)


@pytest.mark.parametrize("start", [1e12, 1.0, 1e-12])
@pytest.mark.parametrize("root", [1e-9, 2.0, 1e9])
def test_a_root_far_from_its_guess(start, root):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Var(initialize=start, bounds=(0, None)), pyo.Var(initialize=start)
    m.first, m.second = pyo.Constraint(expr=m.b == root), pyo.Constraint(expr=m.a**2 == 4 * m.b**2)
    solved(m)
    assert (m.a.value, m.b.value) == pytest.approx((2 * root, root), rel=1e-6, abs=0)


def test_roots_at_zero_and_beside_a_constant():
    m = pyo.ConcreteModel()
    m.double, m.small = pyo.Var(initialize=1e6), pyo.Var(initialize=1)
    m.first, m.second = pyo.Constraint(expr=m.double**2 == 0), pyo.Constraint(expr=pyo.exp(m.small) - 1 == 1e-12)
    solved(m)
    assert m.double.value == pytest.approx(0, abs=1e-4)
    assert m.small.value == pytest.approx(1e-12, rel=1e-3, abs=0)


def test_a_far_start_hides_no_contradiction():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=30), pyo.Var(initialize=1e13, bounds=(None, 0.5))
    m.curve = pyo.Constraint(expr=m.y == pyo.exp(m.x) - 2 * m.x)  # never below 0.61
    with pytest.raises(steamfit.SolveError, match="curve"):
        solved(m)


def test_a_coefficient_held_at_zero_excuses_no_equation():
    m = pyo.ConcreteModel()
    m.q, m.k = pyo.Var(initialize=143), pyo.Param(initialize=0, mutable=True)
    m.law, m.reading = pyo.Constraint(expr=m.q == m.k * 1300.0**6), pyo.Constraint(expr=m.q == 143)
    with pytest.raises(steamfit.SolveError, match="law|reading"):
        solved(m)


def radiation(start, bounds=(None, None)):
    return {
        "variables": {"T": {"guess": 1450}, "q": {"guess": 200}},
        "parameters": {"k": {"value": start, "bounds": list(bounds)}},
        "equations": ["q == k*T**4"],
        "sensors": {"T": {"measures": "T", "exact": True}, "q": {"measures": "q", "sigma": 2}},
    }


@pytest.mark.parametrize(("start", "bounds"), [(0, (None, None)), (1, (None, None)), (0, (0, 1)), (1e-3, (0, 1))])
def test_a_coefficient_far_smaller_than_its_guess(start, bounds):
    data = pd.DataFrame({"T": [1300.0, 1400, 1500, 1600], "q": [143.0, 190, 256, 325]})
    x = data["T"] ** 4
    k = x @ data["q"] / (x @ x)
    fit = steamfit.identify(radiation(start, bounds), data).to_json()
    assert fit["parameters"]["k"]["value"] == pytest.approx(k, rel=1e-6, abs=0)
    assert fit["parameters"]["k"]["sigma"] == pytest.approx(2 / math.sqrt(x @ x), rel=1e-3, abs=0)
    assert fit["objective"] == pytest.approx((((data["q"] - k * x) / 2) ** 2).sum(), rel=1e-5)


@pytest.mark.parametrize("guess", [1e-14, 1.0, 1e6])
def test_an_unmeasured_value_is_fitted_from_any_guess_and_is_at_no_bound(guess):
    m = pyo.ConcreteModel()
    m.q, m.k = pyo.Var(initialize=1e7 * guess), pyo.Var(initialize=guess, bounds=(0, None))
    m.law = pyo.Constraint(expr=m.q == 1e7 * m.k)
    compiled = compile_model(m)
    solution = solve(Problem(compiled.model, compiled.values(), np.ones(2, bool), Objective([0], 3.0, 1.0)))
    assert solution.values[0] == pytest.approx([3, 3e-7], rel=1e-6, abs=0)
    assert not solution.at_bound.any()


def test_no_way_of_failing_shows_a_code():
    assert not any(character.isdigit() for status in Status for character in reason(status))
