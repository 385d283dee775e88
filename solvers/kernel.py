"""Evaluate a scalar CasADi function at many points.

CasADi interprets a function one instruction at a time, and to fetch an instruction costs some twenty times its
arithmetic. So the instructions are replayed on vectors, with a point in each *lane*.

The two ways may round differently. The choice hangs on the number of points alone, so that a run repeats to the bit.
"""

import threading
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

# Held while CasADi builds something or IPOPT runs: both keep state that all threads share.
NATIVE = threading.RLock()

_WIDTHS = 32, 64, 256  # lanes
_FEWEST = 6  # points: fewer are quicker one by one
_LONG, _FEWEST_IF_LONG = 3000, 16  # instructions, and points: to lay a long function out in lanes takes a while


class _Bound(NamedTuple):
    """A function with the arrays that it reads and writes."""

    inputs: list[np.ndarray]
    outputs: list[np.ndarray]
    run: Any
    buffer: Any  # which `run` needs alive


class PerThread(threading.local):
    """Each thread has its own, and a copy or a pickle starts with none."""

    def __init__(self) -> None:
        self.by_count: dict[int, Any] = {}

    def __reduce__(self) -> tuple[type, tuple]:
        return PerThread, ()


class Kernel:
    """Takes and returns arrays with a line for each point."""

    def __init__(self, function: Any) -> None:
        self.function, self._bound = function, PerThread()
        self._fewest = _FEWEST_IF_LONG if function.n_instructions() > _LONG else _FEWEST
        self._sizes = [function.nnz_out(k) for k in range(function.n_out())]

    def __reduce__(self) -> tuple[type, tuple]:
        return Kernel, (self.function,)

    def __call__(self, *arguments: np.ndarray) -> list[np.ndarray]:
        count = len(arguments[0])
        results = [np.empty((count, size)) for size in self._sizes]
        lanes = 1 if count < self._fewest else next((width for width in _WIDTHS if count <= width), _WIDTHS[-1])
        for first in range(0, count, lanes):
            inputs, outputs, run, _ = self._bound.by_count.get(lanes) or self._bind(lanes)
            points, filled = slice(first, first + lanes), min(lanes, count - first)
            for place, argument in zip(inputs, arguments, strict=True):
                place[:filled] = argument[points]
            run()
            for result, place in zip(results, outputs, strict=True):
                result[points] = place[:filled]
        return results

    def _bind(self, lanes: int) -> _Bound:
        with NATIVE:
            function = _in_lanes(self.function, lanes) if lanes > 1 else self.function
            inputs = [np.zeros((lanes, self.function.nnz_in(k)), order="F") for k in range(function.n_in())]
            outputs = [np.zeros((lanes, size), order="F") for size in self._sizes]
            buffer, run = function.buffer()
        for position, array in enumerate(inputs):
            buffer.set_arg(position, array.ravel("F").data)
        for position, array in enumerate(outputs):
            buffer.set_res(position, array.ravel("F").data)
        self._bound.by_count[lanes] = _Bound(inputs, outputs, run, buffer)
        return self._bound.by_count[lanes]


def _in_lanes(function: Any, lanes: int) -> Any:
    """The same instructions on columns, one for each of the function's scalars."""
    inputs = [ca.MX.sym(f"input{k}", lanes, function.nnz_in(k)) for k in range(function.n_in())]
    columns, work = [ca.horzsplit(matrix) for matrix in inputs], dict[int, Any]()
    # One more, so that an output with no entries still has its lanes.
    outputs = [[ca.MX(lanes, 0)] * (function.nnz_out(k) + 1) for k in range(function.n_out())]
    dense = ca.Sparsity.dense(lanes)
    for k in range(function.n_instructions()):
        operation = function.instruction_id(k)
        source, target = function.instruction_input(k), function.instruction_output(k)
        if operation == ca.OP_CONST:
            work[target[0]] = ca.MX(function.instruction_constant(k))
        elif operation == ca.OP_INPUT:
            work[target[0]] = columns[source[0]][source[1]]
        elif operation == ca.OP_OUTPUT:
            column = work[source[0]]
            outputs[target[0]][target[1]] = column if column.numel() == lanes else ca.MX(dense, column)
        else:
            apply = ca.MX.unary if len(source) == 1 else ca.MX.binary
            work[target[0]] = apply(operation, *(work[place] for place in source))
    return ca.Function("lanes", inputs, [ca.densify(ca.horzcat(*output)) for output in outputs])
