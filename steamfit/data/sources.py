"""Opening CSV, Excel, Parquet and DataFrames as grids. A file's content tells its kind, not its suffix."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from steamfit.data.delimited import split_text
from steamfit.data.grid import Grid, check_size, from_rows
from steamfit.data.names import Tags, folded
from steamfit.data.options import ReadOptions
from steamfit.data.readings import listed
from steamfit.flowsheets.plantfile.decoding import MAX_BYTES, decode, read_bytes
from steamfit.solvers.errors import InputError, nearest

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def open_grid(source: str | Path | pd.DataFrame, tags: Tags, options: ReadOptions, notes: list[str]) -> Grid:
    grid = _from_frame(source, "DataFrame", tags) if isinstance(source, pd.DataFrame) else None
    if grid is None:
        grid = _from_file(Path(source), tags, options, notes)
    if not len(grid) or not grid.width:
        raise InputError(f"{grid.name} is empty.")
    return grid


def _from_file(path: Path, tags: Tags, options: ReadOptions, notes: list[str]) -> Grid:
    content, name = read_bytes(path), str(path)
    if content.startswith(_WORKBOOK_MARKS):
        return _choose_sheet(_sheets(content, name, options.sheet), name, tags, notes)
    if content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content[:1000]):
        return _from_frame(_parquet(content, name), name, tags)
    text, guessed = decode(content, name, options.encoding, tags.names)
    del content
    if guessed:
        notes.append(f"The file is not UTF-8 and was read as {guessed}. If names look wrong, give --encoding.")
    return split_text(text, name, tags)


def _parquet(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_size(name, file.metadata.num_rows * file.metadata.num_columns)
        return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None


def _from_frame(frame: pd.DataFrame, name: str, tags: Tags) -> Grid:
    check_size(name, frame.size)
    columns = [(header, frame.iloc[:, position]) for position, header in enumerate(frame.columns)]
    if _index_holds_labels(frame, tags):
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        columns = [(level.name, pd.Series(level)) for level in levels] + columns
    depth = frame.columns.nlevels
    parts, stored = [pa.array([], pa.large_string())], [np.zeros(0, bool)]
    for header, column in columns:
        headers = [*header] if isinstance(header, tuple) and depth > 1 else [header, *[""] * (depth - 1)]
        text, numbers = _column_text(column)
        parts += [pa.array([re.sub(r"^Unnamed: \d+.*", "", _text(part)) for part in headers], pa.large_string()), text]
        stored += [np.zeros(depth, bool), numbers]
    rows = np.arange(len(frame) + depth)
    widths = np.full(len(rows), len(columns))
    return Grid(name, pa.concat_arrays(parts), rows, widths, rows + 1 - depth, len(rows), np.concatenate(stored))


def _index_holds_labels(frame: pd.DataFrame, tags: Tags) -> bool:
    """Unnamed whole numbers are pandas' own count of rows, unless they were chosen and no column gives labels."""
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index) or frame.empty:
        return True
    return not index.equals(pd.RangeIndex(len(frame))) and tags.match(_text(frame.columns[0])) is not None


def _column_text(column: pd.Series) -> tuple[pa.Array, np.ndarray]:
    if column.dtype.kind in "fiu" or isinstance(column.dtype, pd.StringDtype):
        text = pa.chunked_array([pa.array(column, from_pandas=True)]).combine_chunks().cast(pa.large_string())
        return text, column.notna().to_numpy() & (column.dtype.kind in "fiu")
    cells = column.tolist()
    return pa.array(map(_text, cells), pa.large_string()), np.array([_is_number(cell) for cell in cells], bool)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number | timedelta) and cell == cell


def _text(cell: Any) -> str:
    """A cell as text that reads back to exactly the same value."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float | bool):
        return repr(float(cell)).removesuffix(".0") if cell == cell else ""
    return "" if cell is None or cell is pd.NA or cell is pd.NaT else str(cell)


def _sheets(content: bytes, name: str, wanted: str | None) -> dict[str, Grid]:
    """The sheet asked for, or else all that are visible."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            titles = [title for title in book.sheet_names if folded(title) == folded(str(wanted))]
            if not titles:
                raise InputError(f"{name} has no sheet '{wanted}'.{nearest(str(wanted), book.sheet_names)}")
        return {title: _from_sheet(book.get_sheet_by_name(title), f"{name}, sheet '{title}'") for title in titles}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} cannot be read as a workbook ({error}). Is it damaged or locked?") from None


def _check_unpacked_size(content: bytes, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray cell far away could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{name} is too large: it unpacks to more than {MAX_BYTES:,} bytes.")
        for member in filter(re.compile(r"xl/worksheets/[^/]+\.xml").fullmatch, archive.namelist()):
            with archive.open(member) as sheet:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', sheet.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                check_size(name, columns * int(corner[2]))


def _from_sheet(sheet: Any, name: str) -> Grid:
    rows = sheet.to_python()
    first_line = sheet.start[0] + 1 if rows else 1
    grid = from_rows(name, ((line, [_text(cell) for cell in row]) for line, row in enumerate(rows, first_line)))
    stored = np.fromiter((_is_number(cell) for line in grid.lines for cell in rows[line - first_line]), bool)
    return replace(grid, stored=stored)


def _choose_sheet(sheets: dict[str, Grid], name: str, tags: Tags, notes: list[str]) -> Grid:
    filled = [title for title, grid in sheets.items() if len(grid)]
    if not filled:
        raise InputError(f"{name} is empty.")
    with_tags = [title for title in filled if tags.among(sheets[title].flat.unique().to_pylist())] if filled[1:] else []
    if len(with_tags) > 1:
        raise InputError(f"{name}: the sheets {listed(with_tags)} all hold tags. Choose one with --sheet.")
    chosen = with_tags[0] if with_tags else max(filled, key=lambda title: len(sheets[title].flat))
    if len(filled) > 1:
        notes.append(f"Sheets not used: {listed(title for title in filled if title != chosen)}.")
    return sheets[chosen]
