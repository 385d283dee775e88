"""Functions that carry their own first and second derivatives.

A *jet* lists, for each output of a function, its value, its gradient and the upper triangle of its Hessian. A steam
table is costly to differentiate and has branches, so it is differentiated once, here. A model then sees it as the
second-order polynomial that its jet describes, which has the same derivatives at that point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations_with_replacement
from typing import Any

import casadi as ca
import numpy as np

Symbol = Any  # a CasADi expression


def jet_width(arguments: int) -> int:
    return 1 + arguments + arguments * (arguments + 1) // 2


def jet(outputs: Symbol, arguments: Symbol, unknowns: Symbol = None, residuals: Symbol = None) -> Symbol:
    """The jet of `outputs`. They may depend on `unknowns`, which `residuals == 0` ties to the arguments."""
    if unknowns is not None:
        slope = -ca.solve(ca.jacobian(residuals, unknowns), ca.jacobian(residuals, arguments))

    def derivative(column: Symbol) -> Symbol:
        direct = ca.jacobian(column, arguments)
        return direct if unknowns is None else direct + ca.jacobian(column, unknowns) @ slope

    count, size = arguments.numel(), outputs.numel()
    first = ca.densify(derivative(outputs))
    second = derivative(ca.vec(first))
    upper = [second[i * size : (i + 1) * size, j] for i, j in combinations_with_replacement(range(count), 2)]
    return ca.cse(ca.densify(ca.vec(ca.horzcat(outputs, first, *upper).T)))


def polynomials(coefficients: Symbol, step: Sequence[Symbol]) -> list[Symbol]:
    """Each output of a jet, a `step` away from the point at which the jet was taken."""
    pairs = combinations_with_replacement(range(len(step)), 2)
    terms = ca.vertcat(1, *step, *(step[i] * step[j] * (0.5 if i == j else 1) for i, j in pairs))
    return [ca.dot(part, terms) for part in ca.vertsplit(coefficients, terms.numel())]


@dataclass(frozen=True)
class JetFunction:
    """Several outputs of the same arguments. `build` returns a table: lines of arguments to lines of jets."""

    name: str
    arguments: int
    outputs: tuple[str, ...]
    build: Callable[[], Callable[[np.ndarray], np.ndarray]]

    def jets(self, *arguments: Any) -> np.ndarray:
        """Numbers, shaped (points, outputs, jet width)."""
        points = np.column_stack([np.ravel(column) for column in np.broadcast_arrays(*arguments)]).astype(float)
        return self.build()(points).reshape(len(points), len(self.outputs), jet_width(self.arguments))

    def __call__(self, output: str, *arguments: Any) -> Any:
        """One output: a number or an array for numbers, and a Pyomo expression for Pyomo arguments."""
        position = self.outputs.index(output)
        if any(hasattr(argument, "is_potentially_variable") for argument in arguments):
            return external_function(self, position)(*arguments)
        values = self.jets(*arguments)[:, position, 0]
        shape = np.broadcast(*arguments).shape
        return values.reshape(shape) if shape else float(values[0])


@lru_cache(maxsize=1024)
def _jet_at(function: JetFunction, *arguments: float) -> list[list[float]]:
    """Pyomo asks for one output at a time, and again wherever a stream's property appears."""
    return function.jets(*arguments)[0].tolist()


@cache
def external_function(function: JetFunction, output: int) -> Any:
    """One output of a jet function, as Pyomo can evaluate it and `Translator` can recognise it."""
    from pyomo.environ import ExternalFunction  # a plant from the cache does without Pyomo

    def value_gradient_hessian(arguments: list[float], *_: Any) -> tuple[float, list[float], list[float]]:
        numbers = _jet_at(function, *arguments)[output]
        return numbers[0], numbers[1 : 1 + function.arguments], numbers[1 + function.arguments :]

    external = ExternalFunction(fgh=value_gradient_hessian, name=function.outputs[output])
    external.jet_output = function, output
    return external
