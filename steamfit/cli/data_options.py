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
        ("dates", str, "ORDER", "day-first, month-first or year-first."),
        ("encoding", str, "NAME", "The data's code page, such as cp1251."),
        ("sheet", str, "NAME", "The Excel sheet to read."),
        ("timezone", str, "NAME", "The zone of the data's times, such as Europe/Berlin."),
        ("missing", list[str], "VALUE", "A value that stands for no reading."),
        ("good_quality", list[str], "CODE", "A quality code that counts as good."),
        ("ignore_unit", list[str], "UNIT", "Disregard this unit where the data gives it."),
        ("unit_means", list[str], "SPELLING=UNIT", "What a unit in the data means, as in Mlb/hr=klb/h."),
        ("time_format", str, "FORMAT", "A pattern such as '%d%m%Y %H%M', or unix-ms, excel, seconds or text."),
        ("time_column", list[str], "COLUMN", "The column of times or labels, by header or number. Repeat to join."),
        ("tag_column", str, "COLUMN", "The column that tags run down."),
        ("value_column", str, "COLUMN", "The column of readings, in a file with a row for each."),
        ("quality_column", list[str], "COLUMN", "A column of quality codes, or none."),
        ("unit_column", list[str], "COLUMN", "A column of units, or none."),
        ("period", str, "TIME", "Average the readings by time onto this period, such as 10min."),
        ("max_gap", str, "TIME", "With --period: the longest time between readings that is no gap."),
        ("between", str, "hold|line", "With --period: how a reading runs to the next. Default: hold."),
        ("file_alias", list[str], "NAME=PATTERN", "The tag NAME:COLUMN is a column of the files that fit."),
    ]
}
