"""Walk Pyomo expressions once, and rebuild them as CasADi expressions."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import count
from typing import Any

import casadi as ca
import pyomo.core.expr as nodes
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor
from pyomo.environ import value

from steamfit.solvers.errors import InputError
from steamfit.solvers.jets import JetFunction, Symbol, jet_width, polynomials

_FUNCTIONS = {
    name: getattr(ca, name)
    for name in "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh".split()  # noqa: SIM905
} | {"abs": ca.fabs}

_OPERATORS: list[tuple[type, Callable[..., Symbol]]] = [
    (nodes.SumExpression, lambda *terms: reduce(operator.add, terms, ca.SX(0))),
    (nodes.ProductExpression, operator.mul),
    (nodes.DivisionExpression, operator.truediv),
    (nodes.PowExpression, operator.pow),
    (nodes.NegationExpression, operator.neg),
    (nodes.Expr_ifExpression, ca.if_else),
    (nodes.EqualityExpression, ca.eq),
]
_SERIAL_NUMBERS = count()


def new_symbol(stem: str, size: int = 1) -> Symbol:
    """CasADi's merging of common terms can take two symbols of one name for each other, so no two share a name."""
    return ca.SX.sym(f"{stem}{next(_SERIAL_NUMBERS)}", size)


def _below(low: Symbol, high: Symbol, strict: bool) -> Symbol:
    return ca.lt(low, high) if strict else ca.le(low, high)


@dataclass
class Call:
    """A jet function at one set of arguments. Calls of lower `depth` may feed those arguments."""

    function: JetFunction
    arguments: Symbol
    point: Symbol
    coefficients: Symbol
    outputs: list[Symbol]
    depth: int


class Translator(StreamBasedExpressionVisitor):
    """`symbol_of` gives the CasADi symbol of a Pyomo variable or mutable parameter."""

    def __init__(self, symbol_of: Callable[[Any], Symbol]) -> None:
        super().__init__()
        self._symbol_of = symbol_of
        self._done: dict[int, tuple[Any, Symbol]] = {}
        self.calls: dict[tuple, Call] = {}
        self.named_expressions: list[Any] = []

    def __call__(self, expression: Any) -> Symbol:
        return ca.SX(self.walk_expression(expression))

    def initializeWalker(self, expression: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, _parent: Any, node: Any, _position: int) -> tuple[bool, Any]:
        if not hasattr(node, "is_expression_type"):
            return False, ca.SX(float(node))
        if id(node) in self._done:
            return False, self._done[id(node)][1]
        if node.is_expression_type():
            return True, None
        if node.is_variable_type() or (node.is_parameter_type() and not node.is_constant()):
            return False, self._symbol_of(node)
        return False, ca.SX(float(value(node)))

    def exitNode(self, node: Any, arguments: list[Symbol]) -> Symbol:
        result = self._apply(node, arguments)
        self._done[id(node)] = node, result  # the node is kept so that its id is not reused
        return result

    def _apply(self, node: Any, arguments: list[Symbol]) -> Symbol:
        if node.is_named_expression_type():
            self.named_expressions.append(node)
            return arguments[0]
        for kind, operation in _OPERATORS:
            if isinstance(node, kind):
                return operation(*arguments)
        if isinstance(node, nodes.InequalityExpression):
            return _below(arguments[0], arguments[1], node.strict)
        if isinstance(node, nodes.RangedExpression):
            low, middle, high = arguments
            return ca.logic_and(_below(low, middle, node.strict[0]), _below(middle, high, node.strict[1]))
        if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS:
            return _FUNCTIONS[node.getname()](*arguments)
        if isinstance(node, nodes.ExternalFunctionExpression) and hasattr(node._fcn, "jet_output"):
            function, output = node._fcn.jet_output
            return self._call(function, arguments[: function.arguments]).outputs[output]
        raise InputError(f"'{node.getname()}' is not a smooth function that steamfit can differentiate.")

    def _call(self, function: JetFunction, arguments: list[Symbol]) -> Call:
        key = (function.name, *(argument.element_hash() for argument in arguments))
        if key not in self.calls:
            stacked = ca.vertcat(*arguments)
            feeding = [] if stacked.is_valid_input() else self.calls.values()
            depth = max((call.depth + 1 for call in feeding if ca.depends_on(stacked, call.coefficients)), default=0)
            point = new_symbol("point", function.arguments)
            coefficients = new_symbol("jet", len(function.outputs) * jet_width(function.arguments))
            outputs = polynomials(coefficients, ca.vertsplit(stacked - point))
            self.calls[key] = Call(function, stacked, point, coefficients, outputs, depth)
        return self.calls[key]
