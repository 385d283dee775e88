"""Many points at once give what each gives alone."""

import pickle

import casadi as ca
import numpy as np
import pytest

import steamfit
from steamfit.flowsheets.properties.water_tables import state_table
from steamfit.solvers.kernel import Kernel
from steamfit.solvers.translate import _FUNCTIONS


@pytest.mark.parametrize("count", [0, 1, 5, 6, 33, 600])
def test_a_kernel_gives_the_closed_form_for_any_number_of_points(count):
    x, y = ca.SX.sym("x", 2), ca.SX.sym("y")
    outputs = [ca.vertcat(ca.if_else(y > 0, ca.log(y), x[0] ** 3), 2, x[1]), ca.SX(0, 1), 1 / ca.fmax(x[0], 0.5)]
    kernel = pickle.loads(pickle.dumps(Kernel(ca.Function("f", [x, y], outputs))))
    a, b, c = np.random.default_rng(count).normal(size=(3, count))
    first, nothing, last = kernel(np.column_stack([a, b]), c[:, None])
    assert first == pytest.approx(np.column_stack([np.where(c > 0, np.log(np.abs(c)), a**3), 2 + 0 * a, b]))
    assert last[:, 0] == pytest.approx(1 / np.maximum(a, 0.5))
    assert nothing.shape == (count, 0)


def test_every_operation_that_a_model_may_hold_runs_in_lanes():
    x = ca.SX.sym("x", 2)
    a, b = ca.vertsplit(x)
    pairs = [(a, b), (a, ca.SX(0.5)), (ca.SX(2), b), (a, ca.SX(-3))]
    terms = [function(a) for function in _FUNCTIONS.values()]
    terms += [operation(*pair) for operation in (ca.power, ca.rdivide, ca.minus, ca.fmax) for pair in pairs]
    terms += [ca.if_else(test(*pair), *pair) for test in (ca.lt, ca.le, ca.eq) for pair in pairs]
    terms += [ca.if_else(ca.logic_and(a > 0, b < 1), ca.sqrt(a), 0)]
    function = ca.Function("f", [x], [ca.densify(ca.vertcat(*terms, ca.vec(ca.jacobian(ca.vertcat(*terms), x))))])
    points = np.random.default_rng(0).normal(size=(40, 2)).round(1)
    assert np.allclose(Kernel(function)(points)[0], function(points.T).full().T, rtol=1e-12, equal_nan=True)


def test_a_state_of_water_does_not_depend_on_its_company():
    random = np.random.default_rng(0)
    pressures = np.append(10 ** random.uniform(3, 7.9, 700), random.uniform(16e6, 24e6, 300))
    states = np.column_stack([pressures, random.uniform(1e5, 4e6, 1000)])
    states[0] = np.nan
    alone = np.concatenate([state_table()(state[None]) for state in states])
    assert np.isfinite(alone[1:]).all()
    assert np.allclose(state_table()(states), alone, rtol=1e-10, atol=0, equal_nan=True)


def test_copies_of_a_plant_are_evaluated_as_each_would_be_alone_and_repeat_to_the_bit():
    plant, random = steamfit.load("reference-cycle"), np.random.default_rng(1)
    points = plant.start * random.uniform(0.99, 1.01, (300, plant.model.size))
    multipliers = random.normal(size=(len(points), len(plant.model.equations)))
    together = plant.model.evaluator(len(points)).at(0.9 * points).at(points)
    hessians = together.hessian(multipliers)
    for k in (0, 255, 256, 299):
        alone = plant.model.evaluator().at(points[k])
        assert together.jacobian[k] == pytest.approx(alone.jacobian[0], rel=1e-8)
        assert hessians[k] == pytest.approx(alone.hessian(multipliers[k])[0], rel=1e-6)
    afresh = pickle.loads(pickle.dumps(plant.model)).evaluator(len(points)).at(points)
    assert np.array_equal(afresh.residuals, together.residuals)
