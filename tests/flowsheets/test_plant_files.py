import pandas as pd
import pytest

import steamfit
from steamfit.examples import folders

SPLITTER = """\
variables:
  F1: {guess: 100}
  F2: {guess: 60}
  F3: {guess: 40, bounds: [0, 200]}
parameters:
  split: {value: 0.6, bounds: [0, 1]}
equations:
  - F1 == F2 + F3
  - F2 == split * F1
sensors:
  FT-101: {measures: F1, sigma: 1.0}
  FT-102: {measures: F2, sigma: 0.5}
  FT-103: {measures: F3, sigma: 0.5}
correlations:
  - [FT-101, FT-102, 0.2]
"""
HEATED = """\
equipment:
  feed: {type: source, p: 50 bar}
  boiler: heat_input
  HP: {type: turbine, efficiency: 0.8}
  exhaust: {type: sink, p: 2 bar}
connections:
  - feed -> boiler -> HP -> exhaust
inputs:
  feed.T: 100 degC
  boiler.outlet.T: 450 degC
design:
  feed.m: 10 kg/s
"""
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "old", "new", "expected"),
    [
        (SPLITTER, "F2 + F3", "F2 + F33", r"line 8 .*unknown name 'F33'. Did you mean 'F3'"),
        (SPLITTER, "measures: F2", "measures: f2", r"line 12 .*FT-102.*Did you mean 'F2'"),
        (SPLITTER, "sigma: 1.0", "sigma: 0", r"line 11 .*FT-101.*sigma must be positive"),
        (SPLITTER, "sigma: 1.0", "sigma: -1", "sigma must be positive"),
        (SPLITTER, "sigma: 1.0", "sigma: .nan", "not a number"),
        (SPLITTER, "sigma: 1.0", "sigma: 1,5", "decimal mark"),
        (SPLITTER, "sigma: 1.0", "sigme: 1", "unknown key 'sigme'. Did you mean 'sigma'"),
        (SPLITTER, "sigma: 1.0", "class: 1", "needs a positive 'range'"),
        (SPLITTER, "sigma: 1.0", "sigma: 1, unit: kg/ss", "unknown unit 'kg/ss'. Did you mean 'kg/s'"),
        (SPLITTER, "sensors:", "sensor:", "line 10.*unknown key 'sensor'. Did you mean 'sensors'"),
        (SPLITTER, "0.2]", "1.2]", "line 15 .*between -1 and 1"),
        (
            SPLITTER,
            "0.2]",
            "0.9]\n  - [FT-101, FT-103, 0.9]\n  - [FT-102, FT-103, -0.9]",
            "FT-101, FT-102, FT-103 cannot all hold",
        ),
        (SPLITTER, "FT-102, 0.2", "FT-112, 0.2", "no sensor 'FT-112'"),
        (SPLITTER, "FT-103:", "FT-102:", "line 13.*second time"),
        (SPLITTER, "F1 == F2 + F3", "F1 = F2 + F3", "left == right"),
        (SPLITTER, "split * F1", "__import__('os').getcwd()", "not arithmetic"),
        (SPLITTER, "F1 == F2 + F3", "1 == 1", "no variable"),
        (SPLITTER, "split * F1", "F1 / 0", "no finite real value"),
        (SPLITTER, "value: 0.6", "value: 1.6", "split = 1.6 is above its upper limit of 1"),
        (SPLITTER, "[0, 200]", "[200, 0]", "lowest value of F3 is above"),
        (SPLITTER, "{guess: 100}", "!!python/object/apply:os.getcwd []", "tags"),
        (SPLITTER, "  F2: {", "\tF2: {", "line 3.*tabs"),
        (SPLITTER, "variables:", "format: 2\nnew_section: 1\nvariables:", "Upgrade"),
        (SPLITTER, "variables:", "confidence: 95\nvariables:", "confidence.*less than 1"),
        (SPLITTER, SPLITTER, "", "empty"),
        (SPLITTER, SPLITTER, "- 1", "mapping"),
        (SPLITTER, SPLITTER, "a: " + "[" * 100_000, "nested"),
        (SPLITTER, SPLITTER, BOMB, "more than 60000 entries"),
        (SPLITTER, SPLITTER, "#" * 2_000_000, "large|limit"),
        (HEATED, "type: turbine", "type: turbin", "line 4 .*Did you mean 'turbine'"),
        (HEATED, "efficiency:", "efficency:", "Did you mean 'HP.efficiency'"),
        (HEATED, "0.8}", "80}", "HP.efficiency = 80 is above its upper limit"),
        (HEATED, "50 bar", "50 kg/s", "'kg/s' does not fit.*like 'bar'"),
        (HEATED, " -> exhaust", "", "nothing is connected to HP.outlet"),
        (HEATED, "-> boiler", "-> boilr", "line 7 .*Did you mean 'boiler'"),
        (HEATED, "-> exhaust", "-> exhaust\n  - HP.extration -> exhaust", "Did you mean 'extraction'"),
        (
            HEATED,
            "-> exhaust",
            "-> exhaust\n  - HP.extraction -> exhaust",
            "exhaust.inlet is connected twice. Use a mixer",
        ),
        (HEATED, "-> exhaust", "-> HP.outlet", "wrong way"),
        (HEATED, "inputs:", "inputs:\n  boiler.Q: 30 MW", r"one input too many.*boiler.Q, feed.T, boiler.outlet.T"),
        (HEATED, "inputs:", "inputs:\n  HP.outlet.p: 3 bar", "HP.outlet.p and exhaust.p are the same quantity"),
        (HEATED, "  feed.m: 10 kg/s", "", "one design figure too few.*feed.m.*HP.cone"),
        (HEATED, "  boiler.outlet.T: 450 degC\n", "", "one input too few.*boiler.outlet.T"),
        (HEATED, "design:", "design:\n  HP.power: 5 MW", "one design figure too many.*HP.power, feed.m"),
    ],
    ids=lambda item: item[:24] if item not in (SPLITTER, HEATED) else "",
)
def test_a_wrong_plant_file_is_refused_with_place_and_cause(tmp_path, text, old, new, expected):
    assert old in text
    (tmp_path / "plant.yaml").write_text(text.replace(old, new, 1))
    with pytest.raises(steamfit.InputError, match=expected) as caught:
        steamfit.load(tmp_path / "plant.yaml")
    assert "plant.yaml" in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_plant_file_survives_windows_editors(tmp_path, encoding):
    text = "# Température à l'entrée\n" + SPLITTER.replace("sigma: 1.0", "sigma: 1.0, unit: °C")
    (tmp_path / "plant.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert steamfit.check(tmp_path / "plant.yaml").sensors.loc["FT-101", "unit"] == "°C"


def test_tags_that_look_like_other_things_stay_text(tmp_path):
    (tmp_path / "plant.yaml").write_text(
        SPLITTER.replace("FT-101", "007").replace("FT-102", "NO").replace("FT-103", "1e3")
    )
    assert list(steamfit.check(tmp_path / "plant.yaml").sensors.index) == ["007", "NO", "1e3"]


def test_sensors_may_be_a_table(tmp_path):
    (tmp_path / "plant.yaml").write_text(SPLITTER[: SPLITTER.index("sensors:")] + "sensors: list.csv\n")
    (tmp_path / "list.csv").write_text("Tag;Measures;Sigma;Cabinet\nA;F1;0,5;7\nB;F1;0,5;7\nspare;;;8\n")
    assert steamfit.check(tmp_path / "plant.yaml").sensors["estimate_sigma"].to_dict() == pytest.approx(
        {"A": 0.125**0.5, "B": 0.125**0.5}
    )
    (tmp_path / "list.csv").write_text("tag,measures,sigma\nA,F1,1\nB,F9,1\n")
    with pytest.raises(steamfit.InputError, match=r"list.csv.* 3 .*unknown name 'F9'"):
        steamfit.load(tmp_path / "plant.yaml")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("inputs:", "inputs:\n  gross_power: 200 MW", "one input too many.*gross_power, steam_flow"),
        ("  steam_flow: 179.5 kg/s\n", "", "one input too few.*steam_flow"),
        ("  H3.ttd: 3 K\n", "", "one design figure too few.*H3.ttd.*H3.UA"),
    ],
)
def test_a_closed_cycle_names_the_inputs_concerned(tmp_path, old, new, expected):
    (tmp_path / "plant.yaml").write_text((folders()["reference-cycle"] / "plant.yaml").read_text().replace(old, new, 1))
    with pytest.raises(steamfit.InputError, match=expected):
        steamfit.simulate(tmp_path / "plant.yaml")


@pytest.mark.parametrize(
    ("unit", "own", "factor"),
    [("ton/hr", "kg/s", 907.18474 / 3600), ("Mlb/hr", "t/h", 453.59237), ("MBtu/hr", "MW", 0.293071)],
)
def test_a_unit_of_two_meanings_keeps_the_one_that_the_first_release_gave_it(unit, own, factor):
    plant = {
        "description": "10 ton boiler",
        "variables": {"x": {"unit": own}},
        "sensors": {"ton": {"measures": "x", "unit": unit, "sigma": f"0.1 {unit}"}},
    }
    result = steamfit.reconcile(plant, pd.DataFrame({"ton": [2.0]}))
    assert (result.values["x"].item(), result.sigmas["x"].item()) == pytest.approx((2 * factor, 0.1 * factor), rel=1e-5)
    assert sum("can be read two ways" in note for note in result.notes) == 2
    plant["sensors"]["ton"]["unit"] = "ton/h"
    with pytest.raises(steamfit.InputError, match="two ways"):
        steamfit.load(plant)
