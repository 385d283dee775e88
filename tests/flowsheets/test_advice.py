"""Advice on inputs is tested by following it."""

import re
from copy import deepcopy

import pytest

import steamfit
from steamfit.flowsheets.plantfile.document import read_document
from tests.flowsheets.sketch import CASES, Solved


def refusal(content):
    with pytest.raises(steamfit.InputError) as caught:
        steamfit.simulate(content)
    return str(caught.value)


def moved(content, name, source, target):
    content = deepcopy(content)
    value = content[source].pop(name)
    return content | {target: content.get(target, {}) | {name: value}} if target else content


@pytest.fixture(scope="module")
def cycle():
    return steamfit.load("reference-cycle").document.content


def test_a_pressure_that_sizes_a_turbine_is_to_be_moved_to_design():
    content = read_document(CASES / "textbook-advice.yaml").content
    assert "decides boiler.outlet.p at other loads: move it to 'design'" in refusal(content)
    assert Solved(moved(content, "boiler.outlet.p", "inputs", "design"))["T1.inlet.p"] == pytest.approx(80)


@pytest.mark.parametrize("name", ["condenser.p", "HP2.outlet.p"])
def test_a_design_figure_among_the_inputs_is_found(cycle, name):
    assert f"decides {name} at other loads" in refusal(moved(cycle, name, "design", "inputs"))


def test_an_input_among_the_design_figures_is_found(cycle):
    assert "Move river.T from 'design' to 'inputs'" in refusal(moved(cycle, "river.T", "inputs", "design"))


@pytest.mark.parametrize(
    ("section", "name"), [("inputs", "river.T"), ("inputs", "reheater.outlet.T"), ("design", "IP2.outlet.p")]
)
def test_what_is_missing_comes_first(cycle, section, name):
    assert f"Give {name} under '{section}'" in refusal(moved(cycle, name, section, None))


def test_the_input_that_plants_seldom_give_is_the_one_to_remove(cycle):
    assert refusal(cycle | {"inputs": cycle["inputs"] | {"outfall.h": 120}}).endswith("Remove outfall.h.")


def test_lines_that_meet_in_a_mixer_are_to_be_joined_with_a_header():
    content = read_document(CASES / "cogeneration.yaml").content
    bare = content | {"equations": []}
    mixers = re.search("join these with a header: give (.*) the type 'header'", refusal(bare))[1].split(", ")
    joined = bare | {"equipment": content["equipment"] | dict.fromkeys(mixers, "header")}
    assert Solved(joined)["gross_power"] == pytest.approx(Solved(content)["gross_power"])


def test_lines_side_by_side_need_valves():
    equipment = {"a": "source", "A": "header", "B": "header", "b": "sink"}
    equipment |= {name: {"type": "pipe", "pressure_ratio": 0.9} for name in ("X", "Y", "Z")}
    connections = ["a -> A -> X -> B -> b", "A -> Y -> B", "A -> Z -> B"]
    content = {"equipment": equipment, "connections": connections, "inputs": {"a.T": 20, "A.p": 9}}
    assert "put a valve into each" in refusal(content)
