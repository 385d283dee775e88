"""Writing tables of results as CSV, Excel or Parquet. Users' text stays text."""

import math
import re
import tempfile
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import pandas as pd

from steamfit.solvers.errors import InputError
from steamfit.solvers.files import saving

Tables = Mapping[str, pd.DataFrame]

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH, _TITLE_LENGTH = 1_048_576, 16_384, 32_767, 31
_ROW_GROUP_BYTES = 8_000_000  # small groups make a Parquet file's index, which stays in memory, grow with the rows
_FORMULA = re.compile(r"[\t\r]|\s*[-=+@＝＋－＠]")
_SIGNED_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def check_output(path: str | Path) -> None:
    """Refuse a path that `write_tables` could not write."""
    path = Path(path)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: the name must end in .csv, .xlsx or .parquet.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        if not path.parent.is_dir():
            raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def write_tables(tables: Tables, path: str | Path) -> None:
    """Excel gets a sheet for each table; CSV and Parquet get the first. An index is written unless it only counts."""
    path = Path(path)
    check_output(path)
    with saving(path, " Is it open in another program?") as scratch:
        write_pieces([tables], scratch)


def write_pieces(pieces: Iterable[Tables], path: Path) -> None:
    """Each piece adds lines to the tables that it names, so that none has to fit in memory."""
    _WRITERS[path.suffix.lower()](({name: _flat(table) for name, table in piece.items()} for piece in pieces), path)


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its index among the columns, and one row of headers."""
    if table.index.names != [None] or not pd.api.types.is_integer_dtype(table.index):
        table = table.rename_axis("label") if table.index.names == [None] else table
        table = table.reset_index(allow_duplicates=True)
    headers = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in table.columns]
    return table.set_axis(headers, axis="columns").reset_index(drop=True)


def _inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    dangerous = isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell) and cell != "-"
    return f"'{cell}" if dangerous else cell


def _main_table(pieces: Iterator[Tables]) -> Iterator[pd.DataFrame]:
    name = None
    for piece in pieces:
        name = next(iter(piece)) if name is None else name
        if name in piece:
            yield piece[name]


def _write_csv(pieces: Iterator[Tables], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, piece in enumerate(_main_table(pieces)):
            table = piece.rename(columns=_inert)
            for position, dtype in enumerate(table.dtypes):
                if dtype.kind not in "fiubMm":
                    table.isetitem(position, table.iloc[:, position].astype(object).map(_inert))
            # Both CR and LF are quoted only if both end a line.
            table.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")
            file.flush()


def _row_groups(tables: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    held: list[pd.DataFrame] = []
    for table in tables:
        if table.columns.has_duplicates:
            raise InputError(f"Parquet cannot hold two columns named '{table.columns[table.columns.duplicated()][0]}'.")
        mixed = [name for name in table if pd.api.types.infer_dtype(table[name]) in ("mixed", "mixed-integer")]
        held.append(table.astype(dict.fromkeys(mixed, "string")) if mixed else table)
        if 8 * sum(part.size for part in held) > _ROW_GROUP_BYTES:
            yield pd.concat(held)
            held = []
    if held:
        yield pd.concat(held)


def _write_parquet(pieces: Iterator[Tables], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    groups = _row_groups(_main_table(pieces))
    first = pa.Table.from_pandas(next(groups), preserve_index=False)
    with pq.ParquetWriter(path, first.schema, use_dictionary=False, write_statistics=False) as writer:
        writer.write_table(first)
        for table in groups:
            writer.write_table(pa.Table.from_pandas(table, first.schema, preserve_index=False))


def _write_excel(pieces: Iterator[Tables], path: Path) -> None:
    from xlsxwriter.exceptions import FileCreateError

    try:
        _write_workbook(pieces, path)
    except FileCreateError as error:
        cause = error.args[0]  # the OSError that it wraps
        _close_archives(cause)
        raise cause from None


def _close_archives(error: OSError) -> None:
    """xlsxwriter leaves its archive open when it fails, and Python would print a traceback on collecting that."""
    for frame, _ in traceback.walk_tb(error.__traceback__):
        for item in frame.f_locals.values():
            if isinstance(item, ZipFile):
                with suppress(OSError, ValueError):
                    item.close()


def _write_workbook(pieces: Iterator[Tables], path: Path) -> None:
    import xlsxwriter

    settings = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss", "use_zip64": True}
    with tempfile.TemporaryDirectory() as scratch, xlsxwriter.Workbook(path, settings | {"tmpdir": scratch}) as book:
        bold, places = book.add_format({"bold": True}), dict[str, tuple[Any, int]]()
        for name, table in chain.from_iterable(piece.items() for piece in pieces):
            if table.shape[1] > _SHEET_COLUMNS:
                raise InputError(f"Excel holds at most {_SHEET_COLUMNS:,} columns. Write .csv or .parquet.")
            sheet, row = places.get(name) or (_new_sheet(book, name, table.columns, bold), 1)
            for cells in table.to_numpy(object):
                if row == _SHEET_ROWS:  # a table too long for one sheet runs on in the next
                    sheet, row = _new_sheet(book, name, table.columns, bold), 1
                for column, cell in enumerate(cells):
                    _write_cell(sheet, row, column, cell)
                row += 1
            places[name] = sheet, row


def _new_sheet(book: Any, name: str, headers: Iterable[str], bold: Any) -> Any:
    sheet = book.add_worksheet(_title(name, {sheet.name.lower() for sheet in book.worksheets()}))
    sheet.freeze_panes(1, 1)
    for column, header in enumerate(headers):
        sheet.set_column(column, column, min(max(len(header) + 2, 20 if column == 0 else 12), 40))
        sheet.write_string(0, column, _plain(header), bold)
    return sheet


def _write_cell(sheet: Any, row: int, column: int, cell: Any) -> None:
    if pd.isna(cell) is True:
        return
    if pd.api.types.is_bool(cell):
        sheet.write_boolean(row, column, bool(cell))
    elif (pd.api.types.is_float(cell) or pd.api.types.is_integer(cell)) and math.isfinite(cell):
        sheet.write_number(row, column, cell)
    elif isinstance(cell, datetime) and cell.tzinfo is None:
        sheet.write_datetime(row, column, cell)
    else:
        sheet.write_string(row, column, _plain(str(cell)))


def _plain(text: str) -> str:
    """xlsxwriter passes text within <r> and </r> into the sheet as markup, unless something follows it."""
    text = text[: _CELL_LENGTH - 1]
    return text + " " if text.startswith("<r>") and text.endswith("</r>") else text


def _title(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name) or "table"
    title, number = stem[:_TITLE_LENGTH], 1
    while title.lower() in taken:
        number += 1
        title = f"{stem[: _TITLE_LENGTH - 5]} {number}"
    return title


_WRITERS: dict[str, Callable[[Iterator[Tables], Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_excel,
    ".parquet": _write_parquet,
}
