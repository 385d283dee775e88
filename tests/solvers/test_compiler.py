"""The compiled model is the user's model: its values and derivatives are Pyomo's own."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import Expr_ifExpression, ExpressionReplacementVisitor
from pyomo.core.expr.calculus.diff_with_pyomo import reverse_ad

import steamfit
from steamfit import examples
from steamfit.flowsheets import building
from steamfit.modelling import water
from steamfit.solvers.compiler import compile_model

UNARY = (
    lambda a: -a,
    lambda a: a**2,
    lambda a: pyo.sin(a),
    lambda a: pyo.cos(a),
    lambda a: pyo.atan(a),
    lambda a: pyo.exp(pyo.sin(a)),
    lambda a: pyo.log(1 + a**2),
    lambda a: pyo.sqrt(2 + a**2),
)
BINARY = (
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: pyo.Expr_if(a <= b + 0.5, a * b, a - b),
    lambda a, b: a / (1 + b**2),
    lambda a, b: (2 + pyo.sin(a)) ** pyo.cos(b),
)


class Compiled(Exception):
    """Ends the building of a plant once it is compiled."""


def random_expression(random, leaves, depth):
    """Terms that cancel are common, since those are what a simplifier gets wrong."""

    def pick(choices):
        return choices[random.integers(len(choices))]

    def deeper():
        return random_expression(random, leaves, depth - 1)

    if depth == 0:
        return pick(leaves)
    kind = random.random()
    if kind < 0.3:
        terms = [pick(leaves) for _ in range(random.integers(1, 6))]
        return sum(terms) - sum(terms) + deeper() - deeper()
    return pick(UNARY)(deeper()) if kind < 0.5 else pick(BINARY)(deeper(), deeper())


class BranchesTaken(ExpressionReplacementVisitor):
    """Pyomo cannot differentiate a choice, so each is replaced by the branch that applies."""

    def exitNode(self, node, data):
        node = super().exitNode(node, data)
        return node.args[1 if pyo.value(node.args[0]) else 2] if isinstance(node, Expr_ifExpression) else node


def by_pyomo(expressions, places):
    """Values and Jacobian. `places` lists the components that stand for each column."""
    jacobian = np.zeros((len(expressions), len(places)))
    column = {id(component): k for k, group in enumerate(places) for component in group}
    for row, expression in enumerate(expressions):
        for component, slope in reverse_ad(expression).items():
            if id(component) in column:
                jacobian[row, column[id(component)]] += slope
    return np.array([pyo.value(expression) for expression in expressions]), jacobian


def move(places, point):
    for group, value in zip(places, point, strict=False):
        for component in group:
            if component.is_variable_type():
                component.set_value(float(value), skip_validation=True)
            else:
                component.set_value(float(value))


def dense(rows, columns, entries, shape):
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows, columns), entries)
    return matrix


def assert_compiled_as_written(compilation, point, random):
    model, places = compilation.model, compilation.members
    sides = [c.expr.args[0] - c.expr.args[1] if c.equality else c.body for c in compilation.constraints]
    rows, count, scale = len(sides), len(places), model.scale(point)
    move(places, point)
    sides = [BranchesTaken().walk_expression(side) for side in sides]
    values, jacobian = by_pyomo(sides, places)
    state = model.evaluator().at(point)
    sizes = np.fmax(model.row_scale(state.jacobian[0], scale)[:rows], 1e-3)
    compiled = dense(model.jacobian_rows, model.jacobian_columns, state.jacobian[0], (len(model.equations), model.size))
    assert np.abs((state.residuals[0, :rows] - values) / sizes).max() < 1e-10
    assert np.abs((compiled[:rows, :count] - jacobian) * scale[:count] / sizes[:, None]).max() < 1e-10

    # Second derivatives, along one direction, against differences of Pyomo's first.
    multipliers = np.zeros(len(model.equations))
    multipliers[:rows] = random.normal(size=rows) / sizes
    lower = dense(model.hessian_rows, model.hessian_columns, state.hessian(multipliers)[0], (model.size,) * 2)
    direction, gradients = random.normal(size=model.size) * scale, []
    for step in (1e-7, -1e-7):
        move(places, point + step * direction)
        gradients.append(multipliers[:rows] @ by_pyomo(sides, places)[1])
    change = ((lower + np.tril(lower, -1).T) @ direction * scale)[:count]
    assert change == pytest.approx((gradients[0] - gradients[1]) / 2e-7 * scale[:count], rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_random_expressions(seed):
    random, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x, m.p = pyo.Var(range(8), initialize=1), pyo.Param(initialize=1.0, mutable=True)
    m.rows = pyo.ConstraintList()
    for variable in m.x.values():
        m.rows.add(variable == random_expression(random, [*m.x.values(), m.p], random.integers(1, 4)))
    compilation = compile_model(m)
    assert_compiled_as_written(compilation, random.uniform(-2, 2, compilation.model.size), random)


def test_steam_calls_that_cancel():
    random, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.p, m.h = pyo.Var(range(4), initialize=30e5), pyo.Var(range(4), initialize=3.1e6)
    T = [water.temperature(m.p[k], m.h[k]) for k in range(4)]
    m.one = pyo.Constraint(expr=(T[0] + T[1]) - (T[0] + T[1]) + T[2] - T[3] == 0)
    m.two = pyo.Constraint(expr=T[2] * T[3] == 1)
    compilation = compile_model(m)
    assert_compiled_as_written(compilation, compilation.values() * random.uniform(0.95, 1.05, 8), random)


@pytest.mark.parametrize("name", sorted(examples.folders()))
def test_bundled_plants_at_random_points(name, monkeypatch):
    """The plant's own compilation is caught, with its merged variables and its outputs."""

    def caught(model, outputs, **choices):
        raise Compiled(compile_model(model, outputs, **choices), outputs)

    random, plant = np.random.default_rng(0), steamfit.load(name)
    monkeypatch.setattr(building, "compile_model", caught)
    with pytest.raises(Compiled) as stopped:
        building.build_plant(plant.document, {})
    compilation, outputs = stopped.value.args
    size = plant.model.size
    point = plant.start * random.uniform(0.99, 1.01, size) + plant.model.typical * random.uniform(0, 0.001, size)

    move(compilation.members, point)
    found = compilation.model.with_outputs(point)[[compilation.positions[name] for name in outputs]]
    assert found == pytest.approx([pyo.value(item) for item in outputs.values()], rel=1e-9, abs=1e-6)
    compilation.model.typical = plant.model.typical
    assert_compiled_as_written(compilation, point, random)


def test_a_sum_that_cancels():
    plant = {
        "variables": {name: {"guess": 1} for name in "abcdfpyz"},
        "equations": ["z == 0.6 * f * p", "y == (a + b + c + d) - (a + b + c + d) + f - p"],
        "inputs": {"a": 1, "b": 2, "c": 3, "d": 4, "f": 14, "p": 14},
    }
    assert steamfit.simulate(plant).values["y"].item() == pytest.approx(0, abs=1e-12)


def test_flows_that_cancel():
    plant = {
        "equipment": {
            "gas": "gas_source",
            "eco": "economizer",
            "stack": "stack",
            "feed": "source",
            "drum": "drum",
            "out": "sink",
        },
        "connections": ["gas -> eco.gas -> stack", "feed -> eco -> drum -> out"],
        "variables": {"imbalance": {"equals": "gas.outlet.m - stack.inlet.m + feed.m - out.m"}},
        "inputs": {"gas.m": 100, "gas.T": 300, "feed.m": 20, "drum.p": 50, "feed.T": 50},
        "design": {"eco.outlet.T": 150},
    }
    assert steamfit.simulate(plant).values["imbalance"].item() == pytest.approx(0, abs=1e-8)
