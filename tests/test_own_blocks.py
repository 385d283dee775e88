"""A user's blocks, from a file or an installed package, and a user's modules beside ours. All data is simulated."""

import copy
import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import steamfit
from steamfit import modelling
from steamfit.cli import app
from steamfit.flowsheets.equipment import TYPES
from steamfit.loading.blocks import type_name
from steamfit.reconciliation.steady import Reconciler

BLOCKS = """\
from steamfit.modelling import Degradation, Equipment, Pump, passage, water


class LaggedPipe(Equipment):
    FAULTS = (Degradation("wet lagging", "loss", 0.5),)

    def equations(self):
        inlet, outlet = self.inlet_port(), self.outlet_port()
        drop = self.variable("drop", "kJ/kg", 10, bounds=(0, 500))
        passage(self, inlet, outlet)
        self.equation("loss", drop * inlet.m == self.coefficient("loss", 100, "kW"))
        self.equation("heat balance", inlet.h - outlet.h == drop)


class HPPump(Pump):
    def equations(self):
        super().equations()
        self.result("margin", self.coefficient("rating", 2, "MW") * 1.0, "MW")
"""
PLANT = {
    "equipment": {"a": "source", "line": "lagged_pipe", "b": "sink"},
    "connections": ["a -> line -> b"],
    "inputs": {"a.m": "10 kg/s", "a.p": "40 bar", "a.h": "3300 kJ/kg"},
    "sensors": {"F": {"measures": "a.m", "sigma": 0.1}, "D": {"measures": "line.drop", "sigma": 0.1}},
}
DATA = pd.DataFrame({"F": [4.0, 5, 8, 10] * 10, "D": [25.0, 20, 12.5, 10] * 10})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(BLOCKS)
    Path("plant.yaml").write_text(json.dumps(PLANT))
    return tmp_path


def run(*arguments):
    return CliRunner().invoke(app, arguments)


def test_a_file_of_blocks_on_the_command_line_and_in_a_batch(folder):
    DATA.to_csv("data.csv", index_label="test")
    done = run("reconcile", "plant.yaml", "data.csv", "--blocks", "mine.py", "--jobs", "2", "--json")
    rows = json.loads(done.stdout)["rows"]
    assert [row["sensors"]["D"]["value"] for row in rows] == pytest.approx(DATA["D"].tolist())
    assert all(row["dof"] == 1 for row in rows)
    assert "lagged_pipe" in str(run("simulate", "plant.yaml").exception)
    assert "is an input" in str(run("identify", "plant.yaml", "--blocks", "mine.py", "--save", "mine.py").exception)


def test_one_of_our_blocks_is_subclassed(folder):
    assert all(getattr(modelling, block.__name__) is block for block in TYPES.values())
    assert {block.__name__ for block in TYPES.values()} | {"Degradation", "Leak"} <= set(modelling.__all__)

    def pumped(kind):
        plant = {
            "equipment": {"a": "source", "P": kind, "b": "sink"},
            "connections": ["a -> P -> b"],
            "inputs": {"a.m": 10, "a.p": 2, "a.T": 50, "b.p": 80},
        }
        return steamfit.simulate(steamfit.load(plant, blocks="mine.py"))

    theirs, ours = pumped("hp_pump"), pumped("pump")
    assert theirs.quantity("b.h")["value"].item() == ours.quantity("b.h")["value"].item()
    assert theirs.quantity("P.margin")["value"].item() == pytest.approx(2)


def test_copies_of_a_plant_keep_its_types(folder):
    plant = steamfit.load("plant.yaml", blocks="mine.py")
    for other in (replace(plant), copy.copy(plant), copy.deepcopy(plant)):
        assert other.own_types["lagged_pipe"] is plant.own_types["lagged_pipe"]
    assert not pickle.loads(pickle.dumps(plant)).own_types


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("passage(self,", "pasage(self,", r"mine.py, line 10: NameError"),
        ("HPPump(Pump):", "HPPump(Pump)", r"mine.py, line 15: SyntaxError"),
        ("import Degradation", "import Degredation", r"mine.py, line 1: ImportError"),
        (BLOCKS, "from steamfit.modelling import Pump", "defines no block"),
    ],
)
def test_a_fault_in_the_file_is_told_by_its_line(folder, old, new, words):
    Path("mine.py").write_text(BLOCKS.replace(old, new))
    with pytest.raises(steamfit.InputError, match=words):
        steamfit.load("plant.yaml", blocks="mine.py")


@pytest.mark.parametrize(("written", "name"), [("LaggedPipe", "lagged_pipe"), ("HPBypass2", "hp_bypass2")])
def test_type_names(written, name):
    assert type_name(written) == name


@pytest.mark.parametrize("entry", ["lagged_pipe = mine:LaggedPipe", "all = mine"])
def test_blocks_of_an_installed_package_are_found_and_never_cached(folder, monkeypatch, entry):
    (record := folder / "mine-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[steamfit.blocks]\n{entry}\nunused = absent:Block\n")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for loss in (100, 250):
        Path("mine.py").write_text(BLOCKS.replace("100", str(loss)))
        result = steamfit.simulate("plant.yaml")
        del sys.modules["mine"]
        assert result.quantity("line.drop")["value"].item() == pytest.approx(loss / 10)


def test_a_run_is_not_resumed_after_the_bounds_of_a_block_change(folder, monkeypatch):
    real, count = Reconciler.reconcile, iter(range(1000))

    def interrupted(self, *row):
        if next(count) == 36:
            raise KeyboardInterrupt
        return real(self, *row)

    def plant(bounds):
        # With no source file, only the compiled model can show the change.
        exec(BLOCKS.replace("(0, 500)", bounds), names := {"__name__": "typed_in"})
        return steamfit.load(PLANT, blocks={"lagged_pipe": names["LaggedPipe"]})

    monkeypatch.setattr(Reconciler, "reconcile", interrupted)
    with pytest.raises(KeyboardInterrupt):
        steamfit.reconcile(plant("(0, 500)"), DATA, keep_all=True, out="out.csv")
    result = steamfit.reconcile(plant("(0, 22)"), DATA, keep_all=True, out="out.csv")
    assert result.quantity("line.drop")["value"].max() == pytest.approx(22)


def test_a_users_modules_may_have_the_names_of_our_layers(folder):
    for name in ("solvers", "flowsheets", "identification"):
        Path(f"{name}.py").write_text("WHOSE = 'mine'\n")
    Path("reconciliation.py").write_text(
        "import solvers, steamfit\n"
        "plant = {'variables': ['x', 'y'], 'equations': ['y == 2 * x'],\n"
        "         'sensors': {'X': {'measures': 'x', 'sigma': 1}}}\n"
        "import pandas\n"
        "result = steamfit.reconcile(plant, pandas.DataFrame({'X': [float(x) for x in range(40)]}), jobs=2)\n"
        "import flowsheets, identification\n"
        "print(solvers.WHOSE, flowsheets.WHOSE, identification.WHOSE, round(result.values['y'].sum()))\n"
    )
    done = subprocess.run([sys.executable, "reconciliation.py"], capture_output=True, text=True)
    assert done.stdout.split() == ["mine", "mine", "mine", "1560"], done.stderr
