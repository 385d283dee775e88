"""The arguments and flags for data files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Data = Annotated[
    list[Path] | None,
    Argument(
        help="CSV, Excel or Parquet. Several files are joined by time. An example brings its own.", metavar="[DATA]..."
    ),
]
BaselineData = Annotated[
    list[Path] | None, Option(help="Readings to take the baseline from. Repeat to join files.", metavar="FILE")
]
READING: dict[str, tuple[Any, Any]] = {
    name: (Annotated[kind | None, Option(help=words, metavar=metavar)], None)
    for name, kind, metavar, words in [
        ("decimal", str, ".|,", "The data's decimal mark."),
        ("dates", str, "day-first|month-first", "The order in the data's dates."),
        ("encoding", str, "NAME", "The data's code page, such as cp1251."),
        ("sheet", str, "NAME", "The Excel sheet to read."),
        ("timezone", str, "NAME", "The zone of the data's times, such as Europe/Berlin."),
        ("missing", list[str], "VALUE", "A value that stands for no reading."),
        ("good_quality", list[str], "CODE", "A quality code that counts as good."),
        ("ignore_unit", list[str], "UNIT", "Disregard this unit where the data gives it."),
        ("file_alias", list[str], "NAME=PATTERN", "The tag NAME:COLUMN is a column of the files that fit."),
    ]
}
