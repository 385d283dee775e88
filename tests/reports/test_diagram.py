from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import steamfit
from steamfit.reports.diagram import FlowDiagram
from steamfit.reports.diagram.cards import cards
from steamfit.reports.diagram.network import Network, Node
from steamfit.reports.diagram.routing import bundle, centre
from steamfit.results.states import Reconciliation

LINE = """
equipment: {well: {type: source, p: 5 bar, T: 20 degC}, line: {type: pipe, pressure_drop: 1 bar}, out: sink}
connections: [well -> line -> out]
variables: {spare: {guess: 1}, flow: {equals: line.outlet.m}}
inputs: {well.m: 10, spare: 1}
sensors:
  F1: {measures: well.m, sigma: 0.1}
  F2: {measures: line.inlet.m, sigma: 0.1}
  "<b>Расход $x$ после насоса, очень длинное имя</b>": {measures: flow, sigma: 0.1}
  S1: {measures: spare, sigma: 0.1, valid: [0, 5]}
"""


def wires_are_sound(diagram):
    """Each joins its own two cards at right angles, passes through no card, and runs along no other wire."""
    inside = {
        (centre(row) + down, centre(column) + across): node
        for node, (row, column) in diagram.cells.items()
        for down in (-1, 0, 1)
        for across in (-1, 0, 1)
    }
    assert len(set(diagram.cells.values())) == len(diagram.cells)
    assert {link.connection for link in diagram.wires} >= set(diagram.network.plant.connections)
    owners = {}
    for link, corners in diagram.wires.items():
        points = [corners[0]]
        for a, b in pairwise(corners):
            assert a[0] == b[0] or a[1] == b[1]
            points += map(tuple, np.linspace(a, b, np.abs(np.subtract(a, b)).sum() + 1).round().astype(int)[1:])
        assert [inside[point] for point in points if point in inside] == [link.source, link.target]
        for step in pairwise(points):
            owner = bundle(diagram.network, link)
            assert owners.setdefault(frozenset(step), owner) == owner


def test_kharanor_is_laid_out_as_an_engineer_would(kharanor):
    diagram = FlowDiagram(kharanor.plant)
    wires_are_sound(diagram)
    turbines = [diagram.cells[Node(f"C{k}")] for k in range(1, 10)]
    heaters = [diagram.cells[Node(name)] for name in ("HPH6", "HPH5", "HPH4", "deaerator", "LPH3", "LPH2", "LPH1")]
    for row in (turbines, heaters):
        assert row == sorted(row) and row[0][0] == row[-1][0]
    assert diagram.cells[Node("furnace")][0] < diagram.cells[Node("drum")][0] < turbines[0][0] < heaters[0][0]


def test_kharanor_can_be_read_on_one_screen_and_one_page(kharanor, opened):
    row = max(range(3), key=lambda row: len(kharanor.estimates[row].removed))  # the most crowded
    page = opened(Reconciliation(kharanor.plant, [kharanor.labels[row]], [kharanor.estimates[row]]))
    assert page.overlaps("figure.diagram svg") == []
    svg = page.locator("figure.diagram svg")
    text = svg.text_content()
    assert all(name in text for name in kharanor.plant.file.equipment)
    assert f"{kharanor.values['main_steam_T'].iloc[row]:.0f} °C" in text
    removed = [kharanor.plant.sensors.tags[k] for k in kharanor.estimates[row].removed]
    assert removed and all(f"✕ {tag}" in text for tag in removed)
    font_pixels = svg.evaluate("svg => 8 * svg.getScreenCTM().a")
    assert font_pixels > 8 and svg.bounding_box()["height"] < 850

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 1047, "height": 718})  # A4 less its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 1047
    assert max(figure.bounding_box()["height"] for figure in page.locator("figure").all()) <= 718

    # The check for overlaps can fail.
    page.add_style_tag(content="text { font-size: 16px !important }")
    assert page.overlaps("figure.diagram svg")


@pytest.mark.parametrize(
    ("tag", "node"),
    [
        ("T_main", Node("convective")),
        ("p_c5_in", Node("C4")),
        ("Tg_rh1_out", Node("RH1", gas_side=True)),
        ("p_cond", Node("condenser")),
        ("W_gross", Node("generator")),
    ],
)
def test_a_doubtful_sensor_is_marked_on_the_card_that_shows_its_value(kharanor, tag, node):
    lines, elsewhere = cards(Network(kharanor.plant), kharanor.plant.start, (), {tag: "suspect"})
    marks = {place: [line.text for line in card if line.mark] for place, card in lines.items()}
    assert {place: texts for place, texts in marks.items() if texts} == {node: [f"! {tag}"]}
    assert not elsewhere


def test_three_blocks_with_awkward_tags(plant_file, opened):
    plant = steamfit.load(plant_file(LINE))
    data = pd.DataFrame([[10, 10.1, 15, 9], [10, 10, 10, None]], ["a", "b"], plant.sensors.data_tags)
    page = opened(steamfit.reconcile(plant, data))
    assert page.titles == ["Flow diagram: a", "Deviations by sensor and condition", "Flow diagram: b"]
    first, second = page.locator("figure.diagram svg").all_text_contents()
    assert "✕ <b>Расход" in first and "On no block:✕ S1" in first
    assert "10 kg/s" in second and "✕" not in second
    assert page.overlaps() == []


def test_150_blocks(plant_file, opened):
    branches = [
        [f"branch{k}_pipe{j}" for j in range(length)] for k, length in enumerate([45, 30, 12] + [7] * 7 + [5] * 2)
    ]
    equipment = "".join(f"  {name}: pipe\n" for branch in branches for name in branch)
    chains = "".join(f"  - header -> {' -> '.join(branch)} -> join\n" for branch in branches)
    plant = steamfit.load(
        plant_file(
            f"equipment:\n  well: source\n  header: splitter\n  join: mixer\n  out: sink\n{equipment}"
            f"connections:\n  - well -> header\n  - join -> out\n{chains}"
        )
    )
    assert len(plant.file.equipment) == 150
    diagram = FlowDiagram(plant)
    wires_are_sound(diagram)
    page = opened(steamfit.check(plant))
    assert page.overlaps("figure.diagram svg") == []
    assert "? °C" in page.locator("figure.diagram svg").text_content()
    assert page.size < 600_000
