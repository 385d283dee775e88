"""Reading data files, choosing rows from them, and writing tables of results."""

from steamfit.data.files import read_data, read_several
from steamfit.data.options import ReadOptions
from steamfit.data.readings import Readings
from steamfit.data.selection import Selection, group_rows, select
from steamfit.data.table import Record, read_table
from steamfit.data.writing import check_output, write_tables

__all__ = [
    "ReadOptions",
    "Readings",
    "Record",
    "Selection",
    "check_output",
    "group_rows",
    "read_data",
    "read_several",
    "read_table",
    "select",
    "write_tables",
]
