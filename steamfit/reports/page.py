"""The HTML of a result: the verdict, the figures, the short tables, then the notes."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from steamfit import __version__
from steamfit.reports.subjects import Result
from steamfit.reports.text import shortened
from steamfit.solvers.errors import InputError
from steamfit.solvers.files import saving

PAGE_LINES, NOTEBOOK_LINES, MOST_COLUMNS, MOST_NOTES = 300, 80, 24, 100
_LONGEST_CELL, _LONGEST_HEADER = 160, 44
_MARKED_STATES = "removed", "suspect", "failed"


@dataclass
class _Table:
    title: str
    headers: list[str]
    numeric: list[bool]
    lines: list[tuple[str, list[str]]]  # a state to mark, and the cells
    left_out: str


def write_report(result: Result, path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name must end in .html.")
    page = page_html(result)
    with saving(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def page_html(result: Result) -> str:
    from steamfit.reports.catalogue import figures_of
    from steamfit.reports.style import as_svg

    drawn = enumerate(figures_of(result).items())
    return _render(
        "page.html",
        result,
        PAGE_LINES,
        figures=[(title, _inline(as_svg(figure), f"f{number}-")) for number, (title, figure) in drawn],
        made=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        version=__version__,
    )


def notebook_html(result: Result) -> str:
    return _render("notebook.html", result, NOTEBOOK_LINES)


def _render(template: str, result: Result, most_lines: int, **more: Any) -> str:
    notes = result.notes[:MOST_NOTES]
    if len(result.notes) > MOST_NOTES:
        notes.append(f"{len(result.notes) - MOST_NOTES} more notes are in the output of --json.")
    tables = [_table(title, frame, most_lines) for title, frame in result.summary().items() if len(frame)]
    page = _templates().get_template(template)
    return page.render(result=result, plant=result.plant, verdict=result.verdict(), tables=tables, notes=notes, **more)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("steamfit.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["shortened"] = shortened
    return environment


def _table(title: str, frame: pd.DataFrame, most_lines: int) -> _Table:
    frame = frame if frame.index.names == [None] else frame.reset_index(allow_duplicates=True)
    shown = frame.iloc[:most_lines, :MOST_COLUMNS]
    states = [k for k, name in enumerate(shown.columns) if name in ("state", "status")]
    lines = [[shortened(cell, _LONGEST_CELL) for cell in line] for line in shown.itertuples(index=False)]
    cuts = zip(shown.shape, frame.shape, ("lines", "columns"), strict=True)
    return _Table(
        title,
        [shortened(name, _LONGEST_HEADER) for name in shown.columns],
        [dtype.kind in "fiu" for dtype in shown.dtypes],
        [(next((line[k] for k in states if line[k] in _MARKED_STATES), ""), line) for line in lines],
        " and ".join(f"{part} of {whole:,} {what}" for part, whole, what in cuts if part < whole),
    )


def _inline(svg: str, prefix: str) -> Markup:
    """Matplotlib has escaped the text. Names within a figure get a prefix, since the figures share one page."""

    def mended(tag: re.Match[str]) -> str:
        text = re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}", " ".join(tag[0].split()))
        return re.sub(r' d="[^"]*"| [xy]="[^"]*"', lambda place: re.sub(r"(\.\d\d)\d+", r"\1", place[0]), text)

    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", svg[: svg.index(">")]) + svg[svg.index(">") :]
    return Markup(re.sub(r">\n\s*<", "><", re.sub(r"<[^>]*>", mended, svg)))
