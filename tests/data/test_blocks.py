"""A large file is read a block at a time, and what settles it may stand in any block."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from steamfit.data import read_data
from steamfit.solvers.errors import InputError

pytestmark = pytest.mark.usefixtures("small_blocks")
TIMES = pd.date_range("2024-03-12 22:00", periods=150, freq="min", name="time").as_unit("us")
TABLE = pd.DataFrame(np.random.default_rng(0).normal(100, 5, (150, 3)).round(2), TIMES, ["other", "F1", "T"])
LONG = TABLE.reset_index().melt("time", var_name="tag")


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(date_format="%d/%m/%Y %H:%M"),
        TABLE.to_csv(lineterminator="\r\r\n", quoting=1, decimal=","),
        TABLE.to_csv(lineterminator="\r"),
        TABLE.assign(note="two\nlines").to_csv(),
        "".join(TABLE[start : start + 5].to_csv().replace("T\n", "T\n,-,kg/s,K\n") for start in range(0, 150, 5)),
        LONG.to_csv(index=False),
        LONG.sort_values("time").to_csv(),
        TABLE.T.rename_axis("tag").to_csv(),
    ],
    ids=["day first", "quoted", "CR", "cells of two lines", "many headers", "by tag", "by time", "transposed"],
)
def test_text(read, text):
    pd.testing.assert_frame_equal(read(text).values, TABLE[["F1", "T"]], check_names=False, check_freq=False)


def test_frames_and_parquet(tmp_path):
    for frame in (TABLE, LONG):
        frame.to_parquet(tmp_path / "a.parquet")
        for source in (frame, tmp_path / "a.parquet"):
            values = read_data(source, ["F1", "T"]).values
            pd.testing.assert_frame_equal(values, TABLE[["F1", "T"]], check_names=False, check_freq=False)


def test_the_last_line_may_settle_the_decimal_mark_and_the_code_page(read):
    text = "test;F1;note\n" + "a;1,234;\n" * 300 + "b;2,5;Kühler\n"
    assert read(text.encode("cp1252")).values["F1"].tolist() == [1.234] * 300 + [2.5]


def test_a_fault_is_named_by_its_line(read):
    with pytest.raises(InputError, match="line 152 has 5 cells"):
        read(TABLE.to_csv() + "2024-03-14,1,2,3,4\n")


def test_a_late_mark_of_bad_quality_is_not_overlooked(read):
    text = LONG.assign(x=[""] * 449 + ["Bad"]).to_csv(index=False)
    with pytest.raises(InputError, match="--quality-column 'x'"):
        read(text)
    assert_array_equal(read(text, quality_column="x").values["T"], [*TABLE["T"][:-1], nan])
