import math
import operator

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steamfit import InputError
from steamfit.flowsheets.plantfile.expressions import build
from steamfit.flowsheets.units import to_si, unit

VALUES = {"x": 1.5, "lambda": 0.25, "HP1.outlet.T": 2.0, "расход": 3.0}
FUNCTIONS = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def value(text):
    def value_of(name):
        if name not in VALUES:
            raise InputError(name)
        return VALUES[name]

    return build(text, value_of, FUNCTIONS, lambda name: 0.0)


trees = st.recursive(
    st.one_of(st.sampled_from(list(VALUES.items())), st.floats(0, 100).map(lambda number: (repr(number), number))),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(list(OPERATIONS)), inner).map(
            lambda t: (f"({t[0][0]} {t[1]} {t[2][0]})", OPERATIONS[t[1]](t[0][1], t[2][1]))
        ),
        inner.map(lambda t: (f"-{t[0]}", -t[1])),
        inner.map(lambda t: (f"sqrt(1 + ({t[0]})**2)", math.sqrt(1 + t[1] ** 2))),
    ),
    max_leaves=15,
)


@settings(derandomize=True, deadline=None)
@given(trees)
def test_a_random_expression_has_its_value(tree):
    assert value(tree[0]) == pytest.approx(tree[1])


@settings(derandomize=True, deadline=None, max_examples=1500)
@given(
    st.lists(st.sampled_from([*"x+-*/()0 9.e,[]'_=", "**", "exp", "log", "der", "if", "1e999"]), max_size=12).map(
        "".join
    )
)
def test_any_text_gives_a_real_number_or_an_input_error(text):
    try:
        assert math.isfinite(value(text))
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize(
    ("text", "expected"), [("-2**2", -4), ("2**3**2", 512), ("8/4/2", 1), ("2-3-4", -5), ("2**-1", 0.5)]
)
def test_precedence(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.__class__()",
        "[x]",
        "x if x else 1",
        "x < 1",
        "x^2",
        "x // 2",
        "2x",
        "9**9**9",
        "1/0",
        "(-1)**0.5",
        "exp(*x)",
        "exp(**x)",
        "(*x)",
        "()",
        "exp(x)(x)",
        "(" * 500 + "x" + ")" * 500,
        "-" * 5000 + "x",
        "x+" * 50_000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(InputError):
        value(text)


def test_a_long_sum_is_not_deep():
    assert value(" + ".join(["x"] * 600)) == 900


@pytest.mark.parametrize(
    ("written", "own", "si"),
    [
        ("212 DEG F", "degC", 373.15),
        ("100", "degC", 373.15),
        ("0 psig", "bar", 101325),
        ("1 kgf/cm2", "bar", 98066.5),
        ("1 kcal/kg", "kJ/kg", 4186.8),
        ("3.6 t/h", "kg/s", 1),
        ("1 klb/hr", "kg/s", 0.12599788),
        ("29.92126 IN HG", "bar", 101325),
        ("85 %", "", 0.85),
    ],
)
def test_units(written, own, si):
    assert to_si(written, unit(own)) == pytest.approx(si, rel=1e-6)


def test_a_difference_has_no_offset():
    assert to_si("9 degF", unit("degC"), difference=True) == pytest.approx(5)
