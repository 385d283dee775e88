"""Compile a Pyomo block: translate it, merge variables that are plainly equal, and differentiate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import casadi as ca
import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.environ import Block, Constraint, Objective, Suffix
from pyomo.network import Arc
from scipy.cluster.hierarchy import DisjointSet

from steamfit.solvers.errors import InputError, place
from steamfit.solvers.jets import Symbol
from steamfit.solvers.kernel import Kernel
from steamfit.solvers.model import CompiledModel, Lookup
from steamfit.solvers.translate import Call, Translator, new_symbol

_NEEDS_DISCRETISING = "DerivativeVar", "Integral"  # pyomo.dae turns them into a Var and an Expression


@dataclass
class Compilation:
    """A compiled model, and how its vector maps to the Pyomo components."""

    model: CompiledModel
    members: list[list[Any]]  # the variables or parameter that each place in the vector stands for
    constraints: list[Any]  # in the order of the rows
    positions: dict[str, int]  # of the expressions that were asked for by name
    named_expressions: list[Any]

    def values(self) -> np.ndarray:
        """The vector as the Pyomo components now hold it."""
        values = np.zeros(self.model.size)
        values[: len(self.members)] = [_start_value(group[0]) for group in self.members]
        return self.model.with_outputs(values)


def compile_model(
    block: Any, expressions: Mapping[str, Any] | None = None, mergeable: Callable[[Any], bool] = lambda _: False
) -> Compilation:
    """Compile the active constraints of `block`. Each of `expressions` gets a place in the vector.

    Where a constraint says only that two `mergeable` variables are equal, they share one place.
    """
    require_smooth(block)
    constraints, groups = _merge_equal_variables(block, mergeable)
    members: list[list[Any]] = []
    symbols: list[Symbol] = []
    known: dict[int, int] = {}

    def position_of(component: Any) -> int:
        if id(component) not in known:
            members.append(groups.get(id(component), [component]))
            symbols.append(new_symbol("x"))
            known.update({id(member): len(symbols) - 1 for member in members[-1]})
        return known[id(component)]

    translate = Translator(lambda component: symbols[position_of(component)])
    rows, row_bounds = [], []
    for constraint in constraints:
        with place(constraint.name):
            if constraint.equality:
                left, right = constraint.expr.args[:2]
                rows.append(translate(left) - translate(right))
            else:
                rows.append(translate(constraint.body))
            row_bounds.append((0, 0) if constraint.equality else bounds_of(constraint))

    expressions = expressions or {}
    positions = {name: position_of(item) for name, item in expressions.items() if _is_variable(item)}
    definitions = {name: translate(item) for name, item in expressions.items() if name not in positions}
    names = [group[0].name for group in members]
    equations = [constraint.name for constraint in constraints]
    output_of: dict[int, int] = {}
    for name, definition in definitions.items():
        if definition.element_hash() not in output_of:
            output_of[definition.element_hash()] = len(symbols)
            symbols.append(new_symbol("y"))
            rows.append(symbols[-1] - definition)
            names.append(name)
            equations.append(name)
        positions[name] = output_of[definition.element_hash()]

    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    for position, group in enumerate(members):
        lows, highs = zip(*map(bounds_of, group), strict=True)
        lower[position], upper[position] = max(lows), min(highs)
    row_lower, row_upper = np.array(row_bounds + [(0, 0)] * len(output_of), float).reshape(-1, 2).T
    model = CompiledModel(
        names=names,
        equations=equations,
        lower=lower,
        upper=upper,
        typical=np.ones(len(names)),
        row_lower=row_lower,
        row_upper=row_upper,
        outputs=np.arange(len(members), len(names)),
        output_rows=np.arange(len(constraints), len(equations)),
        **_differentiate(_column(symbols), _column(rows), list(translate.calls.values())),
    )
    compilation = Compilation(model, members, constraints, positions, translate.named_expressions)
    magnitudes = np.abs(np.nan_to_num(compilation.values(), posinf=0, neginf=0))
    model.typical = np.where(magnitudes > 0, magnitudes, 1.0)
    return compilation


def require_smooth(block: Any) -> None:
    """Refuse whatever restricts the model and would not be translated, rather than solve another model."""
    if not (isinstance(block, Block | BlockData) and block.parent_component().is_constructed()):
        raise InputError("steamfit solves a ConcreteModel, an instance of an AbstractModel, or a Block of one.")
    for component in block.component_objects(active=True):
        kind = component.ctype
        if kind in (Block, Constraint, Objective, Suffix) or not isinstance(component, ActiveComponent):
            if kind.__name__ in _NEEDS_DISCRETISING:
                raise InputError(f"{component.name} is a derivative or an integral. Discretise the model first.")
        elif any(part.active for part in component.values()):
            advice = "Apply 'network.expand_arcs' first." if kind is Arc else "IPOPT solves smooth problems only."
            raise InputError(f"{component.name} is an active {kind.__name__}, which steamfit cannot solve. {advice}")


def bounds_of(component: Any) -> tuple[float, float]:
    low, high = getattr(component, "lb", None), getattr(component, "ub", None)
    return -np.inf if low is None else low, np.inf if high is None else high


def _is_variable(item: Any) -> bool:
    return hasattr(item, "is_variable_type") and item.is_variable_type()


def _start_value(component: Any) -> float:
    if component.value is not None:
        return component.value
    if getattr(component, "fixed", True):
        raise InputError(f"{component.name} is fixed but has no value.")
    return float(np.clip(1.0, *bounds_of(component)))


def _merge_equal_variables(block: Any, mergeable: Callable[[Any], bool]) -> tuple[list[Any], dict[int, list[Any]]]:
    """The constraints that remain, and for each merged variable's id the variables that it is merged with."""
    remaining, variables, sets = [], {}, DisjointSet()
    for constraint in block.component_data_objects(Constraint, active=True):
        sides = constraint.expr.args
        if constraint.equality and all(_is_variable(side) and mergeable(side) for side in sides):
            for side in sides:
                variables[id(side)] = side
                sets.add(id(side))
            sets.merge(*map(id, sides))
        else:
            remaining.append(constraint)
    by_root: dict[int, list[Any]] = {}
    for key, variable in variables.items():
        by_root.setdefault(sets[key], []).append(variable)
    return remaining, {key: by_root[sets[key]] for key in variables}


def _column(items: list[Symbol]) -> Symbol:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *items))


def _differentiate(values: Symbol, residuals: Symbol, calls: list[Call]) -> dict[str, Any]:
    """The fields of a CompiledModel that hold its functions and their sparsity."""

    def batch_of(call: Call) -> tuple[int, str]:
        return call.depth, call.function.name

    # Calls of one function at one depth are evaluated together, before the calls that they feed.
    jets, lookups = ca.SX(0, 1), []
    for _, grouped in groupby(sorted(calls, key=batch_of), batch_of):
        batch = list(grouped)
        arguments = Kernel(ca.Function("arguments", [values, jets], [_column([call.arguments for call in batch])]))
        points = slice(jets.numel(), jets.numel() + len(batch) * batch[0].function.arguments)
        jets = ca.vertcat(jets, *(call.point for call in batch), *(call.coefficients for call in batch))
        coefficients = slice(points.stop, jets.numel())
        lookups.append(Lookup(arguments, batch[0].function.build(), len(batch), points, coefficients))

    multipliers = new_symbol("multipliers", residuals.numel())
    jacobian = ca.jacobian(residuals, values)
    hessian = ca.tril(ca.hessian(ca.densify(ca.dot(multipliers, residuals)), values)[0])
    first = ca.Function("first", [values, jets], [residuals, _column(jacobian.nonzeros())], {"cse": True})
    second = ca.Function("second", [values, jets, multipliers], [_column(hessian.nonzeros())], {"cse": True})
    jacobian_rows, jacobian_columns = np.array(jacobian.sparsity().get_triplet(), int)
    hessian_rows, hessian_columns = np.array(hessian.sparsity().get_triplet(), int)
    return {
        "lookups": lookups,
        "first_order": Kernel(first),
        "second_order": Kernel(second),
        "jacobian_rows": jacobian_rows,
        "jacobian_columns": jacobian_columns,
        "hessian_rows": hessian_rows,
        "hessian_columns": hessian_columns,
    }
