"""Opening a workbook's sheet as a grid, in which a cell means what the spreadsheet shows."""

import io
import re
import zipfile
import zlib
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from steamfit.data.cell_formats import Formats, read_formats
from steamfit.data.frames import as_text, is_stored_number
from steamfit.data.grid import Grid, check_size, from_rows
from steamfit.data.names import Tags, folded
from steamfit.data.readings import listed
from steamfit.flowsheets.plantfile.decoding import MAX_BYTES
from steamfit.solvers.errors import InputError, nearest

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MIDNIGHT = datetime(1899, 12, 30)
_SECOND, _TENTH, _MILLISECOND = timedelta(seconds=1), timedelta(seconds=0.1), timedelta(milliseconds=1)


def open_sheet(content: bytes, name: str, wanted: str | None, tags: Tags, notes: list[str]) -> Grid:
    """The sheet asked for, or else the visible one that holds tags."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = _sheets(book, name, wanted)
        except CalamineError:
            if not content.startswith(b"PK"):
                raise
            content = _repacked(content)
            sheets = _sheets(CalamineWorkbook.from_filelike(io.BytesIO(content)), name, wanted)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{name} cannot be read as a workbook ({error}). Is it damaged or locked?") from None
    title = _choose(sheets, name, tags, notes)
    try:
        formats = read_formats(content, title)
    except Exception:  # the values are sound, whatever other readers make of the styles
        formats = Formats(known=False)
    if not formats.known:
        notes.append(f"The cell formats of {name} cannot be read, so a cell that shows 1% counts as 0.01.")
    return _as_shown(sheets[title], formats, f"{name}, sheet '{title}'")


def _sheets(book: Any, name: str, wanted: str | None) -> dict[str, Any]:
    from python_calamine import SheetVisibleEnum

    titles = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    if wanted is not None:
        titles = [title for title in book.sheet_names if folded(title) == folded(str(wanted))]
        if not titles:
            raise InputError(f"{name} has no sheet '{wanted}'.{nearest(str(wanted), book.sheet_names)}")
    return {title: book.get_sheet_by_name(title) for title in titles}


def _repacked(content: bytes) -> bytes:
    """Some writers give a part's date differently in the archive's two headers. Excel does not mind; calamine does."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        for member in dict.fromkeys(old.namelist()):
            new.writestr(member, old.read(member))
    return packed.getvalue()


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


def _choose(sheets: dict[str, Any], name: str, tags: Tags, notes: list[str]) -> str:
    filled = [title for title, sheet in sheets.items() if sheet.start is not None]
    if not filled:
        raise InputError(f"{name} is empty.")
    if len(filled) == 1:
        return filled[0]
    with_tags = [title for title in filled if tags.among(_names_in(sheets[title]))]
    if len(with_tags) > 1:
        raise InputError(f"{name}: the sheets {listed(with_tags)} all hold tags. Choose one with --sheet.")
    chosen = with_tags[0] if with_tags else max(filled, key=lambda title: sheets[title].height * sheets[title].width)
    notes.append(f"Sheets not used: {listed(title for title in filled if title != chosen)}.")
    return chosen


def _names_in(sheet: Any) -> set[str]:
    return {as_text(cell).strip() for row in sheet.to_python() for cell in row}


def _as_shown(sheet: Any, formats: Formats, name: str) -> Grid:
    rows, (top, left) = sheet.to_python(), sheet.start
    step = _time_step(rows, formats)
    texts = [[as_text(_rounded(cell, step)) for cell in row] for row in rows]
    for (row, column), power in formats.percent.items():
        inside = 0 <= row - top < len(rows) and 0 <= column - left < len(rows[0])
        if inside and type(rows[row - top][column - left]) in (int, float):
            texts[row - top][column - left] = f"{Decimal(texts[row - top][column - left]).scaleb(power):f}%"
    grid = from_rows(name, enumerate(texts, top + 1))
    stored = np.fromiter((is_stored_number(cell) for line in grid.lines for cell in rows[line - top - 1]), bool)
    return replace(grid, stored=stored)


def _time_step(rows: list[list[Any]], formats: Formats) -> timedelta:
    """Whole seconds, as Excel shows them, unless it shows their parts or different times would become one."""
    times = {cell for row in rows for cell in row if isinstance(cell, datetime | time | timedelta)}
    merged = len({_rounded(cell, _SECOND) for cell in times}) < len({_rounded(cell, _TENTH) for cell in times})
    return _MILLISECOND if formats.split_seconds or merged else _SECOND


def _rounded(cell: Any, step: timedelta) -> Any:
    if isinstance(cell, timedelta):
        return (cell + step / 2) // step * step
    if isinstance(cell, datetime):
        return _MIDNIGHT + _rounded(cell - _MIDNIGHT, step) if cell.date() < date.max else cell
    if isinstance(cell, time):
        return _rounded(datetime.combine(_MIDNIGHT, cell), step).time()
    return cell
