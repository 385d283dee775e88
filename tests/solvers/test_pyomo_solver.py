import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import RangedExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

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


def parabola():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=0.5, bounds=(0, 4)), pyo.Var(initialize=0.5, bounds=(0, 9))
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + m.y**2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def with_piecewise(m):
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 1, 2, 4], f_rule=[0, 3, 1, 9], pw_constr_type="EQ", pw_repn="SOS2")


def with_disjunction(m):
    m.either = Disjunction(expr=[[m.x <= 1], [m.y >= 2]])


def with_logic(m):
    m.on = pyo.BooleanVar()
    m.rule = pyo.LogicalConstraint(expr=m.on)


def with_complementarity(m):
    m.pair = Complementarity(expr=complements(m.x >= 0, m.y >= 0))


def with_arc(m):
    m.a, m.b = Port(initialize={"flow": m.x}), Port(initialize={"flow": m.y})
    m.arc = Arc(source=m.a, destination=m.b)


def with_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.z = pyo.Var(m.t)
    m.rate = DerivativeVar(m.z)


@pytest.mark.parametrize(
    ("add", "words"),
    [
        (with_piecewise, "SOSConstraint"),
        (with_disjunction, "Disjunct"),
        (with_logic, "LogicalConstraint"),
        (with_complementarity, "Complementarity"),
        (with_arc, "expand_arcs"),
        (with_derivative, "Discretise"),
    ],
)
def test_what_cannot_be_translated_is_refused_also_after_a_first_solve(add, words):
    m, solver = parabola(), pyo.SolverFactory("steamfit")
    solver.solve(m)
    add(m)
    with pytest.raises(steamfit.InputError, match=words):
        solver.solve(m)


def test_a_model_is_solved_once_it_is_made_smooth():
    m = parabola()
    for add in (with_arc, with_derivative, with_disjunction):
        add(m)
    m.either.disjuncts[0].indicator_var.fix(True)
    m.either.disjuncts[1].indicator_var.fix(False)
    for name in ("network.expand_arcs", "dae.finite_difference", "gdp.bigm"):
        pyo.TransformationFactory(name).apply_to(m)
    pyo.SolverFactory("steamfit").solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((1, 1), abs=1e-6)


def test_a_solution_is_loaded_only_when_asked():
    m = parabola()
    m.line = pyo.Constraint(expr=m.x + m.y == 4)
    results = pyo.SolverFactory("steamfit").solve(m, load_solutions=False)
    assert pyo.check_optimal_termination(results) and m.x.value == 0.5 and not m.dual
    m.solutions.load_from(results)
    assert (m.x.value, m.y.value, m.dual[m.line]) == pytest.approx((3.5, 0.5, 1), abs=1e-6)


def test_a_failure_is_a_termination_condition_when_nothing_is_to_be_loaded():
    m, solver, ending = parabola(), pyo.SolverFactory("steamfit"), pyo.TerminationCondition
    assert solver.solve(m, options={"max_iter": 1}, load_solutions=False).solver.termination_condition == (
        ending.maxIterations
    )
    assert solver.solve(m, timelimit=1e-9, load_solutions=False).solver.termination_condition == ending.maxTimeLimit
    m.hopeless = pyo.Constraint(expr=m.x + m.y == 20)
    assert solver.solve(m, load_solutions=False).solver.termination_condition == ending.infeasible


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize(
    "written",
    [
        lambda x, p: x == p,
        lambda x, p: p == x,
        lambda x, p: x <= p,
        lambda x, p: p >= x,
        lambda x, p: pyo.inequality(p, x, p),
        lambda x, p: pyo.inequality(0, x, p),
    ],
)
def test_a_dual_is_the_rise_of_the_objective_with_the_bound_however_it_is_written(written, sense):
    m = parabola()
    m.cost.set_value(sense * m.cost.expr)
    m.cost.sense, m.p = sense, pyo.Param(initialize=1, mutable=True)
    m.tie = pyo.Constraint(expr=written(m.x, m.p))
    pyo.SolverFactory("steamfit").solve(m)
    assert m.dual[m.tie] == pytest.approx(sense * 2 * (1 - 3), rel=1e-6)


@pytest.mark.parametrize("x", [1, 1.5, 2])
@pytest.mark.parametrize("strict", [(False, False), (True, False), (False, True), (True, True)])
def test_the_ends_of_a_range_in_a_condition(x, strict):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var()
    m.x.fix(x)
    choice = pyo.Expr_if(RangedExpression((1, m.x, 2), strict), 10, 20)
    m.chosen = pyo.Constraint(expr=m.y == choice)
    pyo.SolverFactory("steamfit").solve(m)
    assert m.y.value == pytest.approx(pyo.value(choice))


def test_options_are_taken_in_any_type_that_says_the_same():
    m = parabola()
    options = {"max_cpu_time": 60, "max_iter": 100.0, "tol": "1e-9", "mu_init": np.int64(1), "sb": True}
    pyo.SolverFactory("steamfit", options=options).solve(m)
    assert m.x.value == pytest.approx(3)
    with pytest.raises(steamfit.InputError, match="max_itre"):
        pyo.SolverFactory("steamfit").solve(m, options={"max_itre": 3})
