"""Arithmetic from a plant file. It is parsed into a tree and rebuilt from a short list of operations, never run."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from steamfit.flowsheets.units import split_quantity
from steamfit.solvers.errors import InputError, nearest

MAX_LENGTH, MAX_DEPTH = 20_000, 60
NAME = re.compile(r"[^\W\d]\w*")
DOTTED_NAME = re.compile(rf"{NAME.pattern}(?:\.{NAME.pattern})*")
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{DOTTED_NAME.pattern})|\*\*|[-+*/()]|(?P<other>\S)"
)
_BINARY: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_HINTS = {"^": " Write a power as **.", ",": " Use a point as the decimal mark."}
_ALLOWED = "Only numbers, names, + - * / **, brackets, exp, log, sqrt and der are allowed."


def sides(equation: str) -> tuple[str, str]:
    left, *right = equation.split("==")
    if len(right) != 1:
        raise InputError(f"an equation has the form 'left == right', with one ==, which '{equation[:80]}' lacks.")
    return left, right[0]


def names_in(text: str) -> list[str]:
    return [token["name"] for token in _TOKEN.finditer(text) if token["name"]]


def build(
    text: str,
    value_of: Callable[[str], Any],
    functions: Mapping[str, Callable[[Any], Any]],
    derivative_of: Callable[[str], Any],
) -> Any:
    """The value of `text`, in whatever kind of number or symbol `value_of` gives for a name."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than {MAX_LENGTH} characters. Split it with a variable.")
    # Python's parser sees only placeholders, so its keywords are valid names and its other syntax is out of reach.
    leaves: list[str | float] = []
    pieces = []
    for token in _TOKEN.finditer(text.replace("\u2212", "-")):
        if token["other"]:
            raise InputError(f"'{token[0]}' is not arithmetic. {_ALLOWED}{_HINTS.get(token[0], '')}")
        if token["name"] or token["number"]:
            leaves.append(token["name"] or float(token["number"]))
        pieces.append(f"_{len(leaves) - 1}" if token["name"] or token["number"] else token[0])

    def leaf(node: ast.expr) -> str | float | None:
        return leaves[int(node.id[1:])] if isinstance(node, ast.Name) else None

    def walk(node: ast.expr, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise InputError(f"the expression is nested more than {MAX_DEPTH} deep. Split it with a variable.")
        if isinstance(node, ast.BinOp):
            chain = []  # a long sum leans left, and is no deeper for being long
            while isinstance(node, ast.BinOp):
                chain.append(node)
                node = node.left
            result = walk(node, depth + 1)
            for step in reversed(chain):
                result = _real(_BINARY[type(step.op)](result, walk(step.right, depth + 1)))
            return result
        if isinstance(node, ast.UnaryOp):
            operand = walk(node.operand, depth + 1)
            return -operand if isinstance(node.op, ast.USub) else operand
        if isinstance(node, ast.Call) and isinstance(name := leaf(node.func), str) and len(node.args) == 1:
            if name == "der":
                if not isinstance(argument := leaf(node.args[0]), str):
                    raise InputError("der takes the name of one variable. Define a variable for the expression.")
                return derivative_of(argument)
            if name not in functions:
                raise InputError(f"unknown function '{name}'.{nearest(name, [*functions, 'der'])} {_ALLOWED}")
            return _real(functions[name](walk(node.args[0], depth + 1)))
        if (written := leaf(node)) is None:
            raise SyntaxError
        return value_of(written) if isinstance(written, str) else _real(written)

    try:
        return walk(ast.parse(" ".join(pieces), mode="eval").body, 0)
    except InputError:
        raise
    except (RecursionError, MemoryError):
        raise InputError("the expression is too long or too deeply nested. Split it with a variable.") from None
    except SyntaxError:
        raise InputError(
            f"'{text.strip()[:80]}' is not arithmetic: an operator or a bracket is amiss. {_ALLOWED}"
        ) from None
    except (ArithmeticError, ValueError):
        raise InputError(f"part of '{text.strip()[:80]}' has no finite real value, as in 1/0 or log(0).") from None


def _real(result: Any) -> Any:
    if isinstance(result, complex) or (isinstance(result, float) and not math.isfinite(result)):
        raise ArithmeticError
    return result


def is_law(setting: str) -> bool:
    """Whether a coefficient is given as an expression."""
    return setting not in ("size", "free") and split_quantity(setting) is None
