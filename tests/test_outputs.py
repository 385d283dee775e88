"""No output replaces an input, an output that fails costs no other, and no keyword is dropped."""

import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import steamfit
from steamfit.cli import app

PLANT = """\
variables: [F1, F2, F3]
parameters: {split: {value: 0.6, bounds: [0, 1]}}
equations: [F1 == F2 + F3, F2 == split * F1]
inputs: {F1: 100}
optimize: {minimize: F3, levers: {F1: [50, 150]}}
sensors: sensors.csv
data: own.csv
"""
DATA = "test,A,B\none,100.3,65\ntwo,80,52.1\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The fit and the plant have names that an output could have. Afterwards every input must be as it was."""
    monkeypatch.chdir(tmp_path)
    texts = {"plant.html": PLANT, "sensors.csv": "tag,measures,sigma\nA,F1,1\nB,F2,0.5\n"}
    for name, text in (texts | dict.fromkeys(["own.csv", "other.csv", "truth.csv"], DATA)).items():
        Path(name).write_text(text)
    steamfit.identify("plant.html").save("fit.csv")
    os.link("own.csv", "link.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    yield tmp_path
    assert {path: path.read_bytes() for path in before} == before


def run(*arguments):
    return CliRunner().invoke(app, arguments)


def refused(call, *arguments, **keywords):
    with pytest.raises(steamfit.InputError, match="is an input"):
        call(*arguments, **keywords)


@pytest.mark.parametrize("target", ["own.csv", "link.csv", "sensors.csv", "fit.csv", "other.csv"])
@pytest.mark.parametrize("verb", ["reconcile", "identify", "optimize"])
def test_out_replaces_no_input(folder, verb, target):
    refused(getattr(steamfit, verb), "plant.html", data="other.csv", fit="fit.csv", out=folder / target)
    data = ["--data", "other.csv"] if verb == "optimize" else ["other.csv"]
    assert "is an input" in str(run(verb, "plant.html", *data, "--fit", "fit.csv", "--out", target).exception)


def test_a_result_remembers_its_inputs_wherever_it_is_written_from(folder, monkeypatch):
    plant = steamfit.load("plant.html", fit="fit.csv")
    reconciled = steamfit.reconcile(plant, "other.csv", truth="truth.csv")
    results = [reconciled, steamfit.simulate(plant), steamfit.check(plant), steamfit.optimize(plant, minimize="2 * F2")]
    monkeypatch.chdir(folder.parent)
    for name in ("other.csv", "truth.csv"):
        refused(reconciled.write, folder / name)
    for result in results:
        for name in ("own.csv", "sensors.csv", "fit.csv"):
            refused(result.write, folder / name)
        refused(result.report, folder / "plant.html")


def test_a_fit_may_replace_only_the_fit_that_it_started_from(folder):
    steamfit.identify("plant.html").save("again.fit")
    result = steamfit.identify("plant.html", "other.csv", fit="again.fit")
    for name in ("plant.html", "own.csv", "other.csv", "sensors.csv"):
        refused(result.save, name)
    result.save("again.fit")
    assert run("identify", "plant.html", "--fit", "again.fit", "--save", "./again.fit").exit_code == 0
    assert "a file of its own" in str(run("identify", "plant.html", "--save", "x.csv", "--out", "x.csv").exception)


def test_a_failed_out_loses_neither_the_fit_nor_the_answer(folder, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("steamfit.data.writing.write_pieces", full)
    done = run("identify", "plant.html", "--out", "out.csv", "--save", "kept.fit", "--json")
    assert "out.csv cannot be written: No space left" in str(done.exception)
    saved = steamfit.load("plant.html", fit="kept.fit")
    assert saved.value("split", saved.start) == pytest.approx(json.loads(done.stdout)["parameters"]["split"]["value"])


FULL_DISK = """
import resource, steamfit
result = steamfit.reconcile("plant.html")
result.write("before.xlsx")
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
for name in ("out.csv", "out.parquet", "out.xlsx"):
    for write in (result.write, lambda name: steamfit.reconcile("plant.html", out=name)):
        try:
            write(name)
        except steamfit.InputError as error:
            print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files, and /dev/full")
def test_a_full_disk_is_told_in_a_sentence(folder):
    done = subprocess.run([sys.executable, "-B", "-c", FULL_DISK], capture_output=True, text=True)
    assert done.stdout.count("cannot be written") == 6 and not done.stderr
    assert not [path for path in folder.glob("*out*") if path.is_file()]
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "steamfit", "simulate", "plant.html", "--json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.endswith("No space left on device.\n")


def reads_data(name):
    item = getattr(steamfit, name)
    return inspect.isfunction(item) and "reading" in inspect.signature(item).parameters


@pytest.mark.parametrize("name", [name for name in steamfit.__all__ if reads_data(name)])
def test_every_verb_refuses_a_keyword_that_it_does_not_know(name):
    with pytest.raises(TypeError, match="unexpected argument 'decimals'. Did you mean 'decimal'"):
        getattr(steamfit, name)("plant", decimals=",")


def test_the_nearest_keyword_is_offered():
    with pytest.raises(TypeError, match="Did you mean 'limits'"):
        steamfit.optimize("reference-cycle", limit={"steam_flow": (0, 1)})
    with pytest.raises(TypeError, match="Did you mean 'set'"):
        steamfit.simulate("reference-cycle", sets={"steam_flow": 150})
