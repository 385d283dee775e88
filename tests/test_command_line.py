import subprocess
import sys

import pandas as pd
import pytest

PLANT = """\
variables: [F1, F2, F3]
parameters: {split: {value: 0.6, bounds: [0, 1]}}
equations: [F1 == F2 + F3, F2 == split * F1]
sensors:
  FT-101: {measures: F1, sigma: 1.0}
  "=FT-102": {measures: F2, sigma: 0.5}
"""


@pytest.fixture
def splitter(tmp_path):
    (tmp_path / "plant.yaml").write_text(PLANT)
    (tmp_path / "data.csv").write_text("test,FT-101,=FT-102\n[red]one,100.3,65\ntwo,80,52.1\n")


def test_help_imports_nothing_heavy():
    code = "import sys, steamfit.cli; print(*{'numpy', 'pandas', 'pyomo', 'casadi'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_reconcile_puts_the_verdict_first_and_a_second_run_needs_no_pyomo(cli):
    assert cli("reconcile", "al-doura").stdout.startswith("set 1: the readings agree")
    code = "import sys, steamfit; steamfit.reconcile('al-doura'); print(*{'pyomo', 'matplotlib'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_identify_save_and_fit_work_together(cli, splitter, tmp_path):
    document = cli("identify", "plant.yaml", "data.csv", "--save", "split.fit", "--json").json
    assert document["parameters"]["split"]["value"] == pytest.approx(0.6493, abs=2e-4)
    assert {"psi", "objective", "k", "rows"} <= document.keys()
    row = cli("reconcile", "plant.yaml", "data.csv", "--fit", "split.fit", "--json", "--out", "out.xlsx").json["rows"][
        0
    ]
    assert (row["label"], row["status"], row["dof"], row["passed"], row["removed"]) == ("[red]one", "ok", 1, True, [])
    assert row["sensors"]["FT-101"]["measured"] == 100.3
    assert pd.read_excel(tmp_path / "out.xlsx", engine="calamine")["=FT-102"].iloc[0] == pytest.approx(
        row["sensors"]["=FT-102"]["value"]
    )
    simulated = cli("simulate", "plant.yaml", "--fit", "split.fit", "--set", "F1=200", "--json").json["rows"][0]
    assert simulated["variables"]["F3"]["value"] == pytest.approx(70.14, abs=0.05)


def test_keep_all_removes_nothing_and_text_is_not_markup(cli, splitter):
    done = cli("reconcile", "plant.yaml", "data.csv", "--keep-all")
    assert "[red]one: the readings and the model disagree" in done.stdout and "removed" not in done.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (["reconcile", "al-dura"], 2, "Did you mean 'al-doura'"),
        (["reconcile", "plant.yaml", "absent.csv"], 2, "absent.csv"),
        (["reconcile", "plant.yaml"], 2, "give a data file"),
        (["reconcile", "plant.yaml", "data.csv", "--out", "data.csv"], 2, "is an input"),
        (["simulate", "plant.yaml"], 2, "one input too few"),
        (["simulate", "plant.yaml", "--set", "F1"], 2, "NAME=VALUE"),
        (["simulate", "reference-cycle", "--set", "steam_flow=600", "--json"], 1, "upper limit"),
    ],
)
def test_exit_status(cli, splitter, arguments, status, expected):
    assert expected in cli(*arguments, status=status).stderr


def test_an_example_is_copied_once_and_runs(cli):
    assert "kharanor" in cli("example").stdout
    cli("example", "reference-cycle", "mine")
    assert "nothing was copied" in cli("example", "reference-cycle", "mine", status=2).stderr
    sweep = cli("optimize", "mine/plant.yaml", "--sweep", "gross_power=150:200:2", "--json").json
    assert sweep["saving_percent"] > 0 and len(sweep["rows"]) == 2
