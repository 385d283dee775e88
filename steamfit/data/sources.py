"""Opening text, workbooks, Parquet and DataFrames as blocks of rows. A file's content tells its kind."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from steamfit.data.delimited import find_separator, numbered, split_text
from steamfit.data.frames import frame_grids, parquet_grids
from steamfit.data.grid import Grid, stacked
from steamfit.data.names import Tags
from steamfit.data.options import ReadOptions
from steamfit.data.workbook import WORKBOOK_MARKS, open_sheet
from steamfit.flowsheets.plantfile.decoding import TextFile, opener
from steamfit.solvers.errors import InputError

File: TypeAlias = str | Path | pd.DataFrame

BLOCK_CHARACTERS = 3_000_000


@dataclass(frozen=True)
class Source:
    """Only the `first` block is held, so that a file needs little more memory than its readings do."""

    first: Grid
    later: Callable[[], Iterator[Grid]]
    is_workbook: bool = False

    def blocks(self) -> Iterator[Grid]:
        yield self.first
        yield from filter(len, self.later())

    def whole(self) -> Grid:
        return stacked(list(self.blocks()))


def open_source(
    file: File, tags: Tags, options: ReadOptions, notes: list[str], frame_name: str = "DataFrame"
) -> Source:
    if isinstance(file, pd.DataFrame):
        source = _from_grids(lambda: frame_grids(file, frame_name, tags))
    else:
        source = _from_path(Path(file), tags, options, notes)
    if not len(source.first) or not source.first.width:
        raise InputError(f"{source.first.name} is empty.")
    return source


def _from_path(path: Path, tags: Tags, options: ReadOptions, notes: list[str]) -> Source:
    open_file, name = opener(path), str(path)
    with open_file() as file:
        head = file.read(1000)
        if head.startswith(WORKBOOK_MARKS):
            return Source(open_sheet(head + file.read(), name, options.sheet, tags, notes), lambda: iter(()), True)
    if head.startswith(b"PAR1") and b"\0" in head:
        return _from_grids(lambda: parquet_grids(open_file, name, tags))
    text = TextFile(open_file, name, options.encoding, tags.names)
    if text.guessed:
        notes.append(f"The file is not UTF-8 and was read as {text.guessed}. If names look wrong, give --encoding.")
    separator = find_separator(next(text.blocks(), ""), tags)

    def grids(skipped: int) -> Iterator[Grid]:
        for line, block in islice(numbered(text.blocks(BLOCK_CHARACTERS)), skipped, None):
            yield split_text(block, line, separator, name)

    return Source(next(grids(0)), lambda: grids(1))


def _from_grids(grids: Callable[[], Iterator[Grid]]) -> Source:
    return Source(next(grids()), lambda: islice(grids(), 1, None))
