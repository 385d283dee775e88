import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from steamfit.data import check_output, write_tables
from steamfit.solvers.errors import InputError

LABELS = ["=1+1", "@SUM(A1)", "-2+3", "-5", "https://example.org", "a\r=1"]
TABLE = pd.DataFrame({"+T": [-1.5, np.nan, np.inf, 0, 1, 2], "ok": True}, pd.Index(LABELS, name="label"))


def test_csv_neutralises_formulas_but_not_numbers(tmp_path):
    write_tables({"first": TABLE, "second": TABLE.T}, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert rows[:2] == [["label", "'+T", "ok"], ["'=1+1", "-1.5", "True"]]
    assert [row[0] for row in rows[2:]] == ["'@SUM(A1)", "'-2+3", *LABELS[3:]]
    assert TABLE.index.tolist() == LABELS


def test_excel_keeps_text_as_text(tmp_path):
    times = pd.DataFrame({"x": [1]}, pd.to_datetime(["2024-02-01 10:00"]))
    write_tables({"a/b": TABLE[:5], "A:B": times, "zoned": times.tz_localize("UTC")}, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["a_b", "A_B 2", "zoned"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in book["a_b"]["A"][1:]] == [
        (label, "s", None) for label in LABELS[:5]
    ]
    assert [cell.value for cell in book["a_b"]["B"]] == ["+T", -1.5, None, "inf", 0, 1]
    assert book["A_B 2"]["A2"].value == times.index[0]
    assert book["zoned"]["A2"].value == "2024-02-01 10:00:00+00:00"


def test_parquet_round_trip(tmp_path):
    write_tables({"first": TABLE}, tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), TABLE.reset_index())


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.parquet"
    path.write_text("old")
    with pytest.raises(InputError, match="two columns"):
        write_tables({"first": pd.DataFrame([[1, 2]], columns=["a", "a"])}, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("name", "message"), [("a.txt", ".xlsx"), ("no/a.csv", "no folder"), ("b.csv", "is a folder")])
def test_a_bad_path_is_refused_early(tmp_path, name, message):
    (tmp_path / "b.csv").mkdir()
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name)
