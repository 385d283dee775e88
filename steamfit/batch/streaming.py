"""Writing tables piece by piece, in the forms of `write_tables`, so that none has to fit in memory."""

import io
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from steamfit.data.writing import (
    _SHEET_COLUMNS,
    _SHEET_ROWS,
    Tables,
    _flat,
    _plain,
    _title,
    _write_cell,
    _write_csv,
    _write_excel,
    _write_parquet,
)

_ROW_GROUP_BYTES = 8_000_000  # small groups make a Parquet file's index, which stays in memory, grow with the rows


def write_pieces(pieces: Iterable[Tables], path: Path) -> None:
    """Each piece adds lines to the tables that it names. CSV and Parquet get the first piece's first table."""
    flat = ({name: _flat(table) for name, table in piece.items()} for piece in pieces)
    {".csv": _csv, ".parquet": _parquet, ".xlsx": _excel}[path.suffix.lower()](flat, path)


def _main(pieces: Iterator[Tables]) -> Iterator[Tables]:
    name = None
    for piece in pieces:
        name = name or next(iter(piece))
        if name in piece:
            yield {name: piece[name]}


def _in_memory(writer: Any, tables: Tables) -> io.BytesIO:
    writer(tables, buffer := io.BytesIO())
    return buffer


def _csv(pieces: Iterator[Tables], path: Path) -> None:
    with path.open("wb") as file:
        header = None
        for piece in _main(pieces):
            if header is None:
                header = file.write(_in_memory(_write_csv, {n: table[:0] for n, table in piece.items()}).getvalue())
            file.write(_in_memory(_write_csv, piece).getvalue()[header:])
            file.flush()


def _parquet(pieces: Iterator[Tables], path: Path) -> None:
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    def row_groups() -> Iterator[pd.DataFrame]:
        held: list[pd.DataFrame] = []
        for piece in _main(pieces):
            held += piece.values()
            if 8 * sum(table.size for table in held) > _ROW_GROUP_BYTES:
                yield pd.concat(held)
                held = []
        yield from [pd.concat(held)] if held else ()

    groups = row_groups()
    first = next(groups)
    schema = pq.read_schema(_in_memory(_write_parquet, {"": first}))
    with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
        for table in chain([first], groups):
            writer.write_table(pa.Table.from_pandas(table, schema, preserve_index=False))


def _excel(pieces: Iterator[Tables], path: Path) -> None:
    import xlsxwriter

    settings = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss", "use_zip64": True}
    with (
        tempfile.TemporaryDirectory() as scratch,
        path.open("wb") as file,
        xlsxwriter.Workbook(file, settings | {"tmpdir": scratch}) as book,
    ):
        bold, places = book.add_format({"bold": True}), dict[str, tuple[Any, int]]()
        for name, table in chain.from_iterable(piece.items() for piece in pieces):
            if table.shape[1] > _SHEET_COLUMNS:
                _write_excel({name: table}, path)  # refuses it
            sheet, row = places.get(name) or (_new_sheet(book, name, table.columns, bold), 1)
            for cells in table.to_numpy(object):
                if row == _SHEET_ROWS:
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
