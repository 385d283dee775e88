"""Robust losses: functions of a deviation z, in sigmas, that equal z**2 near zero and grow more slowly beyond."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from steamfit.solvers.errors import InputError, nearest

# Each width gives 95% of the efficiency of least squares where the errors are normal.


def huber(z: Any, width: float = 1.345) -> Any:
    from pyomo.environ import Expr_if

    return Expr_if(z**2 <= width**2, z**2, 2 * width * abs(z) - width**2)


def fair(z: Any, width: float = 1.3998) -> Any:
    from pyomo.environ import Expr_if, log

    size = Expr_if(z >= 0, z, -z) / width  # abs has no slope at zero, and so would hide the curvature there
    return 2 * width**2 * (size - log(1 + size))


def cauchy(z: Any, width: float = 2.3849) -> Any:
    from pyomo.environ import log

    return width**2 * log(1 + (z / width) ** 2)


LOSSES: dict[str, Callable[[Any], Any]] = {"huber": huber, "fair": fair, "cauchy": cauchy}


@dataclass
class Loss:
    """`formula` takes a Pyomo variable. Less `at_zero` and times `factor`, it is z**2 near zero."""

    name: str
    formula: Callable[[Any], Any] | None
    compiled: Any
    at_zero: float = 0.0
    factor: float = 1.0

    def __call__(self, z: np.ndarray) -> np.ndarray:
        """Three lines: the value, the slope and the curvature."""
        if not len(z):
            return np.zeros((3, 0))
        return (np.array(self.compiled(z[None, :])) - [[self.at_zero], [0], [0]]) * self.factor

    def expression(self, z: Any) -> Any:
        assert self.formula
        return (self.formula(z) - self.at_zero) * self.factor

    def weights(self, z: np.ndarray) -> np.ndarray:
        """With each reading's weight multiplied by these, least squares has the same optimum."""
        z = np.where(np.abs(z) > 1e-4, z, 1e-4)
        return np.clip(self(z)[1] / (2 * z), 1e-8, None)

    def samples(self) -> np.ndarray:
        """Numbers that tell it from another loss."""
        return self(np.linspace(-20, 20, 81))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "formula": None}  # a lambda does not pickle, and a worker needs only the numbers


def compile_loss(loss: str | Callable[[Any], Any] | None) -> Loss | None:
    """From a name in LOSSES, or a function written with Pyomo's operators. None and "squares" are least squares."""
    if loss is None or loss == "squares":
        return None
    if isinstance(loss, str) and loss not in LOSSES:
        raise InputError(f"there is no loss '{loss[:80]}'.{nearest(loss, [*LOSSES, 'squares'])}")
    from pyomo.environ import Var

    from steamfit.solvers.translate import Translator

    formula, z, variable = LOSSES[loss] if isinstance(loss, str) else loss, ca.SX.sym("z"), Var(initialize=0.0)
    variable.construct()
    try:
        value = Translator(lambda _: z)(formula(variable))
    except Exception as error:
        raise InputError(
            f"a loss builds a Pyomo expression of its one argument, as with pyomo.environ.log or Expr_if: {error}"
        ) from None
    curvature, slope = ca.hessian(value, z)
    found = Loss(
        getattr(formula, "__name__", "own"), formula, ca.Function("loss", [z], [ca.vertcat(value, slope, curvature)])
    )
    probes = np.array([0, -1e-6, 1e-6, -0.5, 0.5, -3, 3, -30, 30])
    values, slopes, curvatures = numbers = found(probes)
    if not (np.isfinite(numbers).all() and abs(slopes[0]) < 1e-9 and curvatures[1] > 0 and min(slopes * probes) >= 0):
        raise InputError("a loss must be smooth and curved at zero, least there, and never fall as |z| grows.")
    found.at_zero, found.factor = values[0], 2 / curvatures[1]
    return found
