"""Forms of time, and cells as a spreadsheet shows them."""

import zipfile
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from steamfit.data import read_data, read_table
from steamfit.solvers.errors import InputError

LOCAL = [
    *("Thu Mar 14 14:05:06 2024", "Mar 14, 2024, 2:05:06\u202fPM", "14MAR2024:14:05:06", "14:05:06 14.03.2024"),
    *(
        "2024年3月14日 14:05:06",
        "2024年03月14日14时05分06秒",
        "2024年3月14日(木) 午後2時5分6秒",
        "2024/3/14 下午 02:05:06",
    ),
    *("2024. 3. 14. 오후 2:05:06", "2024년 3월 14일 목요일 14시 5분 6초", "２０２４／０３／１４　１４：０５：０６"),
    *("20240314T140506", "20240314 14:05:06", "20240314140506", "2024-03-14_14-05-06", "14.3.2024 14.05.06"),
    *("14-MAR-24 02.05.06.000000 PM", "2024-03-14 14:05:06:000", "45365.58687500", "Thu Mar 14 14:05:06 CST 2024"),
]
UNIVERSAL = [
    *("1710425106", "1710425106.0", "1710425106000", "1710425106000000", "1710425106000000000", "1.710425106E+12"),
    *("Thu Mar 14 15:05:06 CET 2024", "Thu Mar 14 10:05:06 EDT 2024", "Thu Mar 14 22:05:06 GMT+08:00 2024"),
    *("2024-03-14T15:05:06+01:00[Europe/Berlin]", "Thu, 14 Mar 2024 14:05:06 GMT", "20240314T140506Z"),
    "Thu Mar 14 2024 19:35:06 GMT+0530 (India Standard Time)",
]


def time_of(read, written, header="time", **options):
    return read(f"{header}\tF1\n{written}\t1\n", ["F1"], **options).values.index[0]


@pytest.mark.parametrize("written", LOCAL)
def test_local_times(read, written):
    assert time_of(read, written) == pd.Timestamp("2024-03-14 14:05:06")


@pytest.mark.parametrize("written", UNIVERSAL)
def test_times_that_fix_an_instant(read, written):
    assert time_of(read, written) == pd.Timestamp("2024-03-14 14:05:06Z")


@pytest.mark.parametrize(
    ("written", "options", "time"),
    [
        ("074/2024 14h05", {"time_format": "%j/%Y %Hh%M"}, pd.Timestamp("2024-03-14 14:05")),
        ("2024031414", {"time_format": "%Y%m%d%H"}, pd.Timestamp("2024-03-14 14:00")),
        ("24/03/14 14:05", {"dates": "year-first"}, pd.Timestamp("2024-03-14 14:05")),
        ("86400000", {"time_format": "unix-ms"}, pd.Timestamp("1970-01-02 00:00Z")),
        ("45365", {"time_format": "excel"}, pd.Timestamp("2024-03-14")),
        ("1710425106", {"time_format": "seconds"}, 1710425106),
        ("2024-03-14", {"time_format": "text"}, "2024-03-14"),
        ("1710425000", {"header": "time [ms]"}, 1710425),
        ("1710425106", {"header": "test"}, 1710425106),
        ("45365586875,0", {"header": "Time_ms"}, pd.Timestamp("2024-03-14 14:05:06")),
    ],
)
def test_the_form_can_be_stated(read, written, options, time):
    assert time_of(read, written, **options) == time


@pytest.mark.parametrize(
    ("written", "options", "message"),
    [
        ("2024031414", {}, "two ways.*--time-format"),
        ("638460219060000000", {}, "line 2.*--time-format"),
        ("14.03.2024", {"time_format": "%Y-%m-%d"}, "line 2.*does not fit"),
        ("23/12/31\t1\n24/01/01", {}, "--dates year-first"),
        ("2024-03-14 10:00 IST\t1\n2024-03-14 11:00 CST", {}, "'IST'.*--timezone"),
        ("1", {"time_format": "dd.MM.yyyy"}, "takes a pattern"),
    ],
)
def test_doubtful_times_are_refused(read, written, options, message):
    with pytest.raises(InputError, match=message):
        time_of(read, written, **options)


@pytest.mark.parametrize(
    ("header", "written"),
    [("time", "2024-03-14 22:05:06"), ("time", "1710425106"), ("time", "Thu Mar 14 22:05:06 CST 2024")]
    + [("time", "2024-03-14T14:05:06Z"), ("time (UTC)", "2024-03-14 14:05:06")],
)
def test_the_named_zone_is_kept(read, header, written):
    readings = read(f"{header},F1\n{written},1\n", ["F1"], timezone="Asia/Shanghai")
    assert (readings.labels, str(readings.values.index.tz)) == (["2024-03-14T22:05:06+08:00"], "Asia/Shanghai")


def test_a_frame_keeps_its_zone_when_the_clocks_change():
    times = pd.date_range("2023-10-29 01:30", periods=6, freq="30min", tz="Europe/Berlin")
    index = read_data(pd.DataFrame({"F1": range(6)}, times), ["F1"]).values.index
    assert (index.tolist(), str(index.tz)) == (times.tolist(), "Europe/Berlin")


@pytest.mark.parametrize(
    ("shown", "seconds", "read_as"),
    [
        ("hh:mm:ss", [0.004, 59.7], [0, 60]),
        ("hh:mm:ss.000", [0.004, 59.7], [0.004, 59.7]),
        ("hh:mm:ss", [0.0, 0.2, 0.4], [0, 0.2, 0.4]),
    ],
)
def test_a_workbooks_times_are_rounded_as_shown_unless_rows_would_merge(workbook, shown, seconds, read_as):
    path = workbook([["time", "F1"], *([(45365.5 + s / 86400, f"yyyy-mm-dd {shown}"), 1] for s in seconds)])
    index = read_data(path, ["F1"]).values.index
    assert (index - datetime(2024, 3, 14, 12)).total_seconds().tolist() == read_as


@pytest.mark.parametrize("written", ["１２０４.２５", "１，２０４．２５", "١٢٠٤٫٢٥", "\u200e1204.25", "१२०४.२५"])
def test_any_script_has_digits(read, written):
    readings = read(f"test\tF1\n試験１\t{written}\n", ["F1"])
    assert readings.values["F1"].to_dict() == {"試験１": 1204.25}


def test_a_percent_format_counts_in_data(read, workbook):
    units = {"O2": "%", "plain": "%", "sign": "%"}
    tags = ["O2", "plain", "sign", "share"]
    path = workbook([["test", *tags], ["a", (0.035, "0.0%"), 3.5, (3.5, '0.0"%"'), (0.875, "0%")]])
    assert read_data(path, tags, units=units).values.loc["a"].tolist() == [3.5, 3.5, 3.5, 0.875]
    saved = read("test;O2;plain;sign;share\na;3,5 %;3,5;3,5%;87,5%\n", tags, units)
    assert_allclose(saved.values, [[3.5, 3.5, 3.5, 0.875]])
    with pytest.raises(InputError, match="'O2'.*'%' does not fit"):
        read_data(path, tags, units={"O2": "kg/s"})


def test_a_percent_format_counts_in_a_sensor_list(workbook):
    path = workbook(
        [["tag", "sigma", "Percent of reading"], ["A", (0.007, "0.0%"), (0.015, "0.0%")], ["B", 0.007, 1.5]]
    )
    assert read_table(path) == [
        {"tag": "A", "sigma": "0.7%", "percent of reading": "1.5"},
        {"tag": "B", "sigma": "0.007", "percent of reading": "1.5"},
    ]


def test_a_percent_format_counts_in_other_workbooks(tmp_path):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    word = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    share = '<table:table-cell office:value-type="percentage" office:value="0.01"/>'
    rows = "".join(
        f"<table:table-row>{row}</table:table-row>" for row in (word("tag") + word("sigma"), word("A") + share)
    )
    body = f'<office:body><office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:body></office:document-content>"
        )
    assert (
        read_table(tmp_path / "a.ods")
        == read_table(Path(__file__).with_name("percent.xls"))
        == [{"tag": "A", "sigma": "1%"}]
    )
