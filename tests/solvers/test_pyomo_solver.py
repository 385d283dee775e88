import numpy as np
import pyomo.environ as pyo
import pytest

import steamfit
from steamfit.modelling import water
from steamfit.solvers.compiler import compile_model
from steamfit.solvers.problem import Objective, Problem
from steamfit.solvers.scaled import ScaledProblem


def hock_schittkowski_71():
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.radius = pyo.Param(initialize=40, mutable=True)
    m.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == m.radius)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def test_hock_schittkowski_71_has_the_published_optimum():
    m = hock_schittkowski_71()
    assert pyo.check_optimal_termination(pyo.SolverFactory("steamfit").solve(m))
    assert pyo.value(m.cost) == pytest.approx(17.0140173, rel=1e-7)
    assert [v.value for v in m.x.values()] == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], rel=1e-6)


def test_a_new_number_is_solved_warm_and_the_dual_predicts_it():
    m, solver = hock_schittkowski_71(), pyo.SolverFactory("steamfit")
    cold = solver.solve(m).solver.iterations
    cost, dual, compiled = pyo.value(m.cost), m.dual[m.sphere], solver._compilation
    m.radius = 40.01
    assert solver.solve(m).solver.iterations < cold / 2
    assert solver._compilation is compiled
    assert (pyo.value(m.cost) - cost) / 0.01 == pytest.approx(dual, rel=1e-2)


def test_a_changed_model_is_compiled_again():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.side = pyo.Expression(expr=m.x + m.y)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    m.fence = pyo.Constraint(expr=m.side == 10)
    solver = pyo.SolverFactory("steamfit")
    solver.solve(m)
    assert m.x.value == pytest.approx(5)
    m.side.set_value(2 * m.x + m.y)
    solver.solve(m)
    assert m.x.value == pytest.approx(2.5)
    m.x.fix(1)
    solver.solve(m)
    assert m.y.value == pytest.approx(8)


def test_rosenbrock_without_constraints():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=-1.2), pyo.Var(initialize=1)
    m.cost = pyo.Objective(expr=100 * (m.y - m.x**2) ** 2 + (1 - m.x) ** 2)
    pyo.SolverFactory("steamfit").solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((1, 1), abs=1e-5)


def test_scaling_is_automatic():
    m = pyo.ConcreteModel()
    m.huge, m.tiny = pyo.Var(), pyo.Var(initialize=1e-8)
    m.first = pyo.Constraint(expr=m.huge * 1e-12 == 3)
    m.second = pyo.Constraint(expr=m.tiny**2 * m.huge == 12e-6)
    pyo.SolverFactory("steamfit").solve(m)
    assert (m.huge.value, abs(m.tiny.value)) == pytest.approx((3e12, 2e-9), rel=1e-7, abs=0)


def test_a_failure_names_the_equation_and_leaves_the_values():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=2), pyo.Var(initialize=2)
    m.fine = pyo.Constraint(expr=m.y == 1)
    m.hopeless = pyo.Constraint(expr=m.x**2 == -1)
    with pytest.raises(steamfit.SolveError, match=r"Worst equations: hopeless"):
        pyo.SolverFactory("steamfit").solve(m)
    assert m.x.value == 2


def test_integers_are_refused():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers)
    m.cost = pyo.Objective(expr=(m.n - 0.4) ** 2)
    with pytest.raises(steamfit.InputError, match="n is not continuous"):
        pyo.SolverFactory("steamfit").solve(m)


def test_derivatives_through_nested_steam_calls_and_shared_values_match_differences():
    m = pyo.ConcreteModel()
    m.p, m.h, m.k = pyo.Var(initialize=30e5), pyo.Var(initialize=3.1e6), pyo.Var(initialize=1.2)
    m.one = pyo.Constraint(expr=water.entropy(m.p, m.h) * m.k**2 == 9000)
    m.two = pyo.Constraint(expr=water.temperature(2 * m.p, m.k * water.vapour_enthalpy(m.p)) == 700)
    compilation = compile_model(m)
    start = compilation.values() * np.array([[1], [1.03]])
    squares = Objective.quadratic(
        np.array([0, 2, 5]), start.ravel()[[0, 2, 5]] * 1.1, np.diag([1e-10, 5, 3]) + np.diag([0, 1], -1)
    )
    scaled = ScaledProblem(Problem(compilation.model, start, np.ones(3, bool), squares, shared=np.array([2])))
    step, multipliers = np.full(5, 0.01), np.array([0.3, -1.1, 0.7, 2.0])

    def jacobian(at):
        dense = np.zeros((4, 5))
        np.add.at(dense, scaled.jacobianstructure(), scaled.jacobian(at))
        return dense

    def differences(function):
        return np.transpose([(function(step + 1e-5 * e) - function(step - 1e-5 * e)) / 2e-5 for e in np.eye(5)])

    hessian = np.zeros((5, 5))
    np.add.at(hessian, scaled.hessianstructure(), scaled.hessian(step, multipliers, 1.0))
    assert scaled.gradient(step) == pytest.approx(differences(scaled.objective), abs=1e-7)
    assert jacobian(step) == pytest.approx(differences(scaled.constraints), abs=1e-7)
    assert hessian == pytest.approx(
        np.tril(differences(lambda at: scaled.gradient(at) + multipliers @ jacobian(at))), abs=1e-6
    )
