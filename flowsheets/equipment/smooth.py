"""Functions that keep equations well behaved at zero flow and at a change of regime."""

from typing import Any

from pyomo.environ import Expr_if, exp, sqrt

from steamfit.flowsheets.topology import NO_FLOW


def power(x: Any, exponent: Any, small: float = 1e-4) -> Any:
    """x**exponent, made odd in x and smooth near zero, so that it has a slope at zero flow.

    Args:
        x: A number or a Pyomo expression.
        exponent: Likewise.
        small: The size of x below which the curve is rounded.
    """
    return x * (x**2 + small**2) ** ((exponent - 1) / 2)


def positive_part(x: Any, small: float) -> Any:
    return (x + sqrt(x**2 + small**2)) / 2


def ratio(a: Any, b: Any) -> Any:
    """a / b for a result. It stays finite where b is zero, or its curvature would spoil every solve there."""
    return a / (b + 1e-15)


def either(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Both branches are evaluated, so both must be finite everywhere."""
    return Expr_if(IF=condition, THEN=if_true, ELSE=if_false)


def larger(a: Any, b: Any) -> Any:
    return either(a >= b, a, b)


def smaller(a: Any, b: Any) -> Any:
    return either(a <= b, a, b)


def clipped(x: Any, low: float, high: float) -> Any:
    return either(x <= low, low, either(x >= high, high, x))


def flowing(m: Any) -> Any:
    """Zero at no flow, and one at any real flow."""
    return 1 - exp(-((m / NO_FLOW) ** 2))


def stagnant(m: Any) -> Any:
    """A trickle that exists only at no flow. In a heat balance it gives a shut line the state of its inlet."""
    return NO_FLOW * exp(-((m / NO_FLOW) ** 2))
