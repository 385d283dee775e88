"""Each page's examples run in order, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from steamfit.flowsheets.equipment import TYPES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(text):
    return [
        shlex.split(line, comments=True)[1:]
        for line in text.replace("\\\n", " ").splitlines()
        if line.startswith("steamfit ")
    ]


RUNNABLE = [
    page for page in PAGES if any(kind == "python" or (kind == "sh" and commands(text)) for kind, text in blocks(page))
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    from steamfit.cli import app

    monkeypatch.chdir(tmp_path)
    namespace = {}
    for kind, text in blocks(page):
        if named := re.match(r"# file: (\S+)\n", text):
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
        elif kind == "python":
            exec(text, namespace)
        elif kind == "sh":
            for arguments in commands(text):
                assert not app(arguments, standalone_mode=False), arguments
    assert capsys.readouterr().out or list(tmp_path.iterdir())


def test_the_notebook_runs(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.outputs for cell in cells)
    assert any("image/png" in output.get("data", {}) for output in cells[-1].outputs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_block_and_coefficient_is_documented():
    documented = set(re.findall(r"\w+", (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8")))
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "flowsheets" / "equipment").glob("*.py"))
    declared = re.findall(r'\.(?:coefficient|sized|variable|result)\(\s*"(\w+)"', source)
    assert {*TYPES, *declared} - documented == set()
