"""Splitting text into cells at whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from steamfit.data.grid import BLANKS, HEAD_ROWS, Grid, from_rows, plain_digits
from steamfit.data.names import Tags
from steamfit.solvers.errors import InputError

_MOST_LINES_IN_A_CELL = 100
_DECLARED = re.compile(r'(?i)\A"?sep=(.)"?[,; ]*(?=\n|$)')


def find_separator(text: str, tags: Tags) -> str:
    if declared := _DECLARED.match(text):
        return declared[1]
    sample = [line for line in text.split("\n", 10 * HEAD_ROWS)[: 10 * HEAD_ROWS] if line.strip()][:HEAD_ROWS]
    used = [mark for mark in "\t;|,，" if any(mark in line for line in sample)]
    # A semicolon stands for "no separator", as in one column of decimal commas.
    candidates = [*used, ";"] if used else [",", " "]
    fits = {candidate: _fit(sample, candidate, tags) for candidate in candidates}
    if used and not any(fit[0] for fit in fits.values()) and _fit(sample, " ", tags)[0]:
        return " "  # the commas are decimal marks
    return max(fits, key=fits.__getitem__)


def numbered(blocks: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Blocks that do not end within a quoted cell, each with the number of its first line."""
    held, line = "", 1
    for number, text in enumerate(blocks):
        if number == 0:
            held = _DECLARED.sub("", text, count=1)
            continue
        end = _end_of_record(held)
        if end:
            yield line, held[:end]
        held, line = held[end:] + text, line + held.count("\n", 0, end)
    yield line, held


def _end_of_record(text: str) -> int:
    """The last end of a line before which all quotes are closed. A stray quote, as for inches, never is."""
    end, quotes = len(text), text.count('"')
    for _ in range(_MOST_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end
        start = text.rfind("\n", 0, max(end - 1, 0)) + 1
        end, quotes = start, quotes - text.count('"', start, end)
    return len(text)


def split_text(text: str, first_line: int, separator: str, name: str) -> Grid:
    if separator != " " and (grid := _split_plainly(text, first_line, separator, name)) is not None:
        return grid
    lines = [line.strip() for line in text.split("\n")] if separator == " " else text.split("\n")
    return from_rows(name, _records(lines, first_line, separator, name), separator)


def _split_plainly(text: str, first_line: int, separator: str, name: str) -> Grid | None:
    """The quick way, which is right unless quotation marks hide a separator, a line's end or another mark."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    rows = pc.split_pattern(lines, separator)
    flat = rows.flatten()
    if quotes := text.count('"'):
        enclosed = pc.and_(pc.and_(pc.starts_with(flat, '"'), pc.ends_with(flat, '"')), pc.not_equal(flat, '"'))
        if 2 * pc.sum(enclosed).as_py() != quotes:
            return None
        flat = pc.ascii_trim(flat, '"')
    ends = rows.offsets.to_numpy().astype(int)
    grid = Grid(
        name, plain_digits(flat), ends[:-1], np.diff(ends), first_line + np.arange(len(rows)), separator=separator
    )
    return grid.take(pc.binary_length(pc.utf8_ltrim(lines, f'{BLANKS}{separator}"')).to_numpy() > 0)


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
    return 0, max((count for width, count in widths.items() if width > 1), default=0), 0


def _records(lines: list[str], first_line: int, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:
                _check_quotes(lines[done : reader.line_num], separator, len(cells))
            yield first_line + done, cells
            done = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {first_line + done}: a quotation mark is not closed, or a cell is too long."
        ) from None


def _check_quotes(lines: list[str], separator: str, width: int) -> None:
    """A quoted cell may span lines, but a stray quote would swallow whole rows."""
    list(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
    if width > 1 and min(lines[0].count(separator), lines[-1].count(separator)) >= width - 1:
        raise csv.Error
