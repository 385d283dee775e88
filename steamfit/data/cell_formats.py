"""How a workbook shows its cells, which the reader of their values does not tell."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # row and column, from 0

_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@dataclass(frozen=True)
class Formats:
    """`percent` gives the power of ten by which each cell that shows a percent sign is scaled."""

    percent: dict[Place, int] = field(default_factory=dict)
    split_seconds: bool = False
    known: bool = True


def read_formats(content: bytes, sheet: str) -> Formats:
    if not content.startswith(b"PK"):
        return _summary(_xls_codes(content, sheet))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _ods_formats(archive.read("content.xml"), sheet)
        if "xl/workbook.bin" in archive.namelist():
            return Formats(known=False)
        styles = b"".join(archive.read(member) for member in archive.namelist() if member.endswith("styles.xml"))
    # Most workbooks have no such format, and are spared a second reading. 9, 10 and 47 are Excel's own.
    if not re.search(rb"""numFmtId=["'](9|10|47)["']|formatCode="[^"]*(%|[sS][.,]0)""", styles):
        return Formats()
    return _summary(_xlsx_codes(content, sheet))


def _summary(codes: Iterator[tuple[Place, str]]) -> Formats:
    percent, split_seconds = {}, False
    for place, code in codes:
        active = _LITERAL.sub("", code)
        if "%" in active:
            percent[place] = 2
        elif re.search(r'"\s*%\s*"|\\%', code):  # the sign is only written after the number
            percent[place] = 0
        split_seconds |= bool(re.search(r"(?i)s[.,]0", active))
    return Formats(percent, split_seconds)


def _xlsx_codes(content: bytes, sheet: str) -> Iterator[tuple[Place, str]]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about parts of the file that play no role here
        cells = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[sheet]
        cells.reset_dimensions()
        for row in cells.iter_rows():
            yield from (((cell.row - 1, cell.column - 1), cell.number_format) for cell in row if cell.value is not None)


def _xls_codes(content: bytes, sheet: str) -> Iterator[tuple[Place, str]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO())
    cells = book.sheet_by_name(sheet)
    for row in range(cells.nrows):
        for column, cell in enumerate(cells.row(row)):
            yield (row, column), book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""


def _ods_formats(xml: bytes, sheet: str) -> Formats:
    tables = ElementTree.fromstring(xml).iter(f"{_ODS_TABLE}table")
    table = next(table for table in tables if table.get(f"{_ODS_TABLE}name") == sheet)
    percent, top = dict[Place, int](), 0
    for row in table.iter(f"{_ODS_TABLE}table-row"):
        bottom, left = top + int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1)), 0
        for cell in row:
            right = left + int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1))
            if cell.get(f"{_ODS_OFFICE}value-type") == "percentage":
                percent |= {(line, column): 2 for line in range(top, bottom) for column in range(left, right)}
            left = right
        top = bottom
    return Formats(percent, bool(re.search(rb"<number:seconds[^>]*decimal-places=\"[1-9]", xml)))
