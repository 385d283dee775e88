import pytest
import xlsxwriter

from steamfit.data import ReadOptions, read_data


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a data file. Further keywords are `ReadOptions`."""

    def read_content(content, tags=("F1", "T"), units=None, optional=(), **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_data(path, tags, ReadOptions(**options), units=units or {}, optional=optional)

    return read_content


@pytest.fixture
def small_blocks(monkeypatch):
    """Have files of a few hundred rows read in many blocks, as large ones are."""
    monkeypatch.setattr("steamfit.data.sources.BLOCK_CHARACTERS", 700)
    monkeypatch.setattr("steamfit.data.frames.BLOCK_CELLS", 100)


@pytest.fixture
def workbook(tmp_path):
    """Write rows to a sheet, from its cell B3. A cell may be a pair of a value and a number format."""

    def write(rows):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "dd/mm/yy hh:mm:ss"}) as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(rows, 2):
                for column, cell in enumerate(cells, 1):
                    shown = (cell[0], book.add_format({"num_format": cell[1]})) if isinstance(cell, tuple) else (cell,)
                    sheet.write(row, column, *shown)
        return tmp_path / "book.xlsx"

    return write
