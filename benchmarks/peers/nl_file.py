"""Warm reconciliation of a Kharanor row, and the same Pyomo model sent through an NL file to POUNCE.

An NL file cannot hold steamfit's steam functions. So each call is written out as the forward equations of the region
that its state is in at the design point, which spares POUNCE the search for the region.
"""

import operator
from functools import cache
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
import pyomo_pounce  # noqa: F401  (registers the solver)
from pyomo.core.expr import ExternalFunctionExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor

import steamfit
from benchmarks.common import in_turns, line, simulated_readings
from steamfit.flowsheets.properties import if97, water
from steamfit.reconciliation.steady import Reconciler

_OPERATIONS = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NEG: operator.neg,
    ca.OP_SQ: lambda x: x**2,
    ca.OP_INV: lambda x: 1 / x,
    ca.OP_TWICE: lambda x: 2 * x,
    ca.OP_SQRT: pyo.sqrt,
    ca.OP_LOG: pyo.log,
}


def in_pyomo(function: ca.Function, *arguments: Any) -> list[Any]:
    work, outputs = {}, {}
    for k in range(function.n_instructions()):
        operation, source, target = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if operation == ca.OP_OUTPUT:
            outputs[target[0]] = work[source[0]]
        elif operation in (ca.OP_INPUT, ca.OP_CONST):
            work[target[0]] = arguments[source[0]] if operation == ca.OP_INPUT else function.instruction_constant(k)
        else:
            work[target[0]] = _OPERATIONS[operation](*(work[index] for index in source))
    return [outputs[k] for k in range(len(outputs))]


@cache
def forward(is_vapour: bool) -> ca.Function:
    p, T = ca.SX.sym("p"), ca.SX.sym("T")
    state = (if97.region_2 if is_vapour else if97.region_1)(p, T)
    return ca.Function("forward", [p, T], [state.h, state.s, state.v])


class WrittenOut(ExpressionReplacementVisitor):
    def __init__(self, model: Any) -> None:
        super().__init__()
        self.model, self.known, self.done = model, {}, {}
        model.parts = pyo.Expression(pyo.Any)
        model.temperatures, model.inversions = pyo.VarList(), pyo.ConstraintList()

    def beforeChild(self, node: Any, child: Any, index: int) -> Any:
        """A part that occurs again is named, so that the file holds it once."""
        if id(child) not in self.done or not child.is_numeric_type():
            return super().beforeChild(node, child, index)
        if id(child) not in self.model.parts:
            self.model.parts[id(child)] = self.done[id(child)][1]
        return False, self.model.parts[id(child)]

    def exitNode(self, node: Any, data: Any) -> Any:
        self.done[id(node)] = node, self.written(super().exitNode(node, data), node)
        return self.done[id(node)][1]

    def written(self, node: Any, original: Any) -> Any:
        if not isinstance(node, ExternalFunctionExpression):
            return node
        function, output = node._fcn.jet_output
        arguments = node.args[: function.arguments]
        key = tuple(map(id, original.args[: function.arguments]))
        if key not in self.known:
            self.known[key] = self.saturated(*arguments) if len(arguments) == 1 else self.state(*arguments)
        return self.known[key][output]

    def saturated(self, p: Any) -> list[Any]:
        symbol, T = ca.SX.sym("p"), self.model.temperatures.add()
        (boiling,) = in_pyomo(ca.Function("boiling", [symbol], [if97.saturation_temperature(symbol)]), p)
        T.set_value(pyo.value(boiling))
        self.model.inversions.add(boiling == T)
        liquid, vapour = in_pyomo(forward(False), p, T), in_pyomo(forward(True), p, T)
        return [T, *(part for pair in zip(liquid, vapour, strict=True) for part in pair)]

    def state(self, p: Any, h: Any) -> list[Any]:
        at = pyo.value(p), pyo.value(h)
        quality = water.quality(*at)
        if 1e-6 < quality < 1 - 1e-6:
            T, h1, h2, s1, s2, v1, v2 = self.saturated(p)
            return [T, s1 + (h - h1) / (h2 - h1) * (s2 - s1), v1 + (h - h1) / (h2 - h1) * (v2 - v1)]
        T = self.model.temperatures.add()
        T.set_value(water.temperature(*at))
        enthalpy, s, v = in_pyomo(forward(quality > 0.5), p, T)
        self.model.inversions.add(enthalpy == h)
        return [T, s, v]


def run() -> list[dict]:
    plant = steamfit.load("kharanor")
    sensors, model = plant.sensors, plant.pyomo_model()
    rows = sensors.observe(simulated_readings(plant, [0.97] * 26))
    model.specified.clear()
    for name in plant.inputs:
        if model.quantity(name).is_variable_type():
            model.quantity(name).unfix()
    for name in plant.parameters:
        if not model.quantity(name).is_variable_type():
            model.specified[name] = model.quantity(name) == float(plant.start[plant.quantities[name].index])
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    write_out = WrittenOut(model).walk_expression
    for constraint in constraints:
        constraint.set_value(write_out(constraint.expr))
    model.reading = pyo.Param(range(len(sensors)), mutable=True, initialize=0.0)
    measured = [write_out(model.quantity(sensor.measures)) for sensor in sensors.each]
    model.squares = pyo.Objective(
        expr=sum(((y - model.reading[k]) / rows.sigmas[0, k]) ** 2 for k, y in enumerate(measured))
    )
    solver, reconciler = pyo.SolverFactory("pounce"), Reconciler(plant, keep_all=True)

    def through_a_file(row: int) -> float:
        model.reading.store_values(dict(enumerate(rows.values[row].tolist())))
        results = solver.solve(model, options={"mu_init": 1e-6, "bound_push": 1e-8, "tol": 1e-6})
        assert pyo.check_optimal_termination(results), results.solver.message
        return pyo.value(model.squares)

    def compiled(row: int) -> float:
        return reconciler.reconcile(rows[row]).objective

    through_a_file(0), compiled(0)
    theirs, ours, gap = in_turns(through_a_file, compiled, np.arange(1, len(rows)).reshape(-1, 5))
    assert gap < 0.02, f"the sums of squares differ by {gap:.1%}"
    return [
        line("kharanor, warm row: NL file and POUNCE, the solve alone", 1e3 * theirs, "ms"),
        line("kharanor, warm row: steamfit, with tests and uncertainties", 1e3 * ours, "ms"),
        line("NL file and POUNCE over steamfit", theirs / ours, "times"),
        line("largest difference in the sum of squares", 100 * gap, "%"),
    ]
