"""Everything in the API reference has a docstring that names each of its parameters, and no others."""

import inspect
import re
import runpy
from pathlib import Path

import pytest

REFERENCE = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "reference.py"))


def documented(item):
    """The names under `Args:`."""
    section = re.search(r"^Args:\n((?: .*\n?|\n)*)", inspect.getdoc(item) or "", re.MULTILINE)
    return set(re.findall(r"^    \**(\w+):", section[1], re.MULTILINE)) if section else set()


def gaps(name, item, called):
    if not inspect.getdoc(item):
        yield f"{name} has no docstring"
    elif called and callable(item) and not (inspect.isclass(item) and issubclass(item, Exception)):
        parameters = {name for name in inspect.signature(item).parameters if name != "self" and name[0] != "_"}
        if wrong := parameters ^ documented(item):
            yield f"{name}: {', '.join(sorted(wrong))}"
    for member in REFERENCE["members"](item):
        yield from gaps(f"{name}.{member}", getattr(item, member), True)


@pytest.mark.parametrize("title", REFERENCE["sections"]())
def test_every_parameter_is_documented(title):
    entries = REFERENCE["sections"]()[title]
    assert entries and [gap for entry in entries for gap in gaps(*entry)] == []


def test_a_missing_or_stale_parameter_is_noticed():
    def function(a, b):
        """Do it.

        Args:
            a: The first.
            c: No more.
        """

    assert list(gaps("function", function, True)) == ["function: b, c"]
