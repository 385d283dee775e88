"""Splitting text into cells at whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from steamfit.data.grid import HEAD_ROWS, Grid, from_rows
from steamfit.data.names import Tags
from steamfit.solvers.errors import InputError


def split_text(text: str, name: str, tags: Tags) -> Grid:
    lines = text.split("\n")
    if declared := re.fullmatch(r'(?i)"?sep=(.)"?[,; ]*', lines[0]):
        separator, lines[0] = declared[1], ""
    else:
        sample = [line for line in lines[: 10 * HEAD_ROWS] if line.strip()][:HEAD_ROWS]
        used = [mark for mark in "\t;|," if any(mark in line for line in sample)]
        # A semicolon stands for "no separator", as in one column of decimal commas.
        candidates = [*used, ";"] if used else [",", " "]
        separator = max(candidates, key=lambda candidate: _fit(sample, candidate, tags))
    if separator == " ":
        lines = [line.strip() for line in lines]
    return from_rows(name, _records(lines, separator, name), separator)


def _fit(sample: list[str], separator: str, tags: Tags) -> tuple[int, int, int]:
    """Higher for a separator that reveals more tags, and then for one that gives rows of equal width."""
    rows: list[list[str]] = []
    for line in sample:
        with suppress(csv.Error):
            rows += csv.reader([line], delimiter=separator, skipinitialspace=True)
    widths = Counter(len(row) for row in rows)
    found = [tags.among(cell.strip() for cell in row) for row in rows]
    if any(found):
        width = len(rows[max(range(len(rows)), key=lambda row: len(found[row]))])
        return len(set().union(*found)), widths[width], width
    width = max(widths, key=lambda width: widths[width] * (width > 1), default=1)
    return 0, widths[width] * (width > 1), 0


def _records(lines: list[str], separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                _check_quotes(lines[done : reader.line_num], separator, len(cells))
            yield done + 1, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(f"{name}, line {done + 1}: a quotation mark is not closed, or a cell is too long.") from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """A quoted cell may span lines, but a stray quote would swallow whole rows."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    if width > 1 and min(lines[0].count(separator), lines[-1].count(separator)) >= width - 1:
        raise csv.Error
