"""The samples are made up, after the forms that historians are known to export."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from steamfit.data import ReadOptions, read_data, read_table
from steamfit.flowsheets.units import unit
from steamfit.solvers.errors import InputError

TIMES = ["2016-12-13T19:12:00", "2016-12-13T19:22:00"]
VALUES = [[101.91, 535.5], [99.0, 1536.25]]
A, B = "2016-12-13 19:12", "2016-12-13 19:22"
COAL = Path(__file__).parents[3] / "shared/data/coal-unit/readings.csv"

FORMS = {
    "plain": f"time,F1,T\n{A},101.910,535.500\n{B},99.000,1536.250\n",
    "PI with titles": "Unit 3\nfrom,10-Dec-16\n\n,F1,T\n13-Dec-16 19:12,101.91,535.5\n13-Dec-16 19:22,99,1536.25\n",
    "PI serials": "Timestamp,F1,T\n42717.8,101.91,535.5\n42717.80694444,99,1536.25\n",
    "PI compressed": f"Time,F1,Time,T\n{A},101.91,{B},1536.25\n{B},99,{A},535.5\n",
    "PI tag above its times": f"F1,,T,\n{A},101.91,{A},535.5\n{B},99,{B},1536.25\n",
    "times after the readings": f"F1,Time,T,Time\n101.91,{A},1536.25,{B}\n99,{B},535.5,{A}\n",
    "Wonderware": f"DateTime,TagName,Value,vValue,Quality,OPCQuality\n{B},F1,99,99,0,192\n{A},F1,101.91,x,0,192\n"
    f"{A},X,NULL,,1,0\n{A},T,535.5,x,0,192\n{B},t,1536.25,x,0,192\n",
    "SPPA-T3000": "Analog report;;;\nTag1;F1||XQ01;Dampf für Turbine;avg\nTag2;T||XQ01;;avg\n\n;Time;;Tag1;;Tag2;\n"
    ";13.12.2016 19:12:00 - 13.12.2016 19:22:00;;101,91;;535,5;\n"
    ";13.12.2016 19:22:00 - 13.12.2016 19:32:00;;99;;1536,25;\n",
    "date and time apart": 'Date,Time,F1,T\n12/13/2016,7:12 PM,101.91,535.5\n12/13/2016,7:22 PM,99,"1,536.25"\n',
    "German": f"Zeit; f1 ;T;\n\n{A};101,91;535,5;\n;;;\n{B};99;1.536,25;\n",
    "tabs and headings": f"time\tF1\tT\n\tfeed flow\tmain steam\n\tkg/s\tdegC\n{A}\t101.91\t535.5\n{B}\t99\t1536.25\n",
    "joined, with a footer": f"time,F1,T\n{A},101.91,535.5\ntime,F1,T\n{B},99,1536.25\nAverage,100,1035\nEnd\n",
    "saved by pandas": f",time,F1,T\n0,{A},101.91,535.5\n1,{B},99,1536.25\n",
    "transposed": f"tag,description,unit,{A},{B}\nX,other,m,1,2\nF1,flow,kg/s,101.91,99\nT,steam,degC,535.5,1536.25\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_file(read, form):
    readings = read(FORMS[form].encode("latin-1"))
    assert readings.labels == TIMES
    assert readings.values.index.tolist() == [pd.Timestamp(time) for time in TIMES]
    assert_array_equal(readings.values, VALUES)


@pytest.mark.parametrize(
    "word",
    ["Bad Input", "I/O Timeout", "[-11059] No Good Data For Calculation", "#N/A", "#BEZUG!", "2.38572E+30", "NULL"]
    + ["?12.5", "inf", "1_000", "12 bar"],
)
def test_a_word_is_a_missing_reading_and_is_counted(read, word):
    readings = read(f"time,F1,T\n{A},{word},{word}\n{B},1.5,2\n")
    assert_array_equal(readings.values, [[nan, nan], [1.5, 2]])
    assert f"F1: 1 of 2 readings missing (1 '{word}')." in readings.notes


def test_tags_are_opaque(read):
    tags = ["1FW/FT.01@NET0", "FT.01 (A)", "101", "p", "P"]
    readings = read("Ovation\nunit,1\nDate/Time,P,p,101,FT.01 (A),1FW/FT.01@NET0\na,5,4,3,2,1\n", tags)
    assert_array_equal(readings.values, [[1, 2, 3, 4, 5]])


def test_tags_settle_the_code_page(read):
    assert_array_equal(read("время;Тпп\na;1,5\n".encode("cp1251"), ["Тпп"]).values, [[1.5]])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"time,F1,F1 Confidence,T,T Confidence\n{A},0,-1,2,100\n{B},3,100,600,0\n", {}),
        (f"time,F1,Quality,T,Quality\n{A},1,Bad,2,Good\n{B},3,Good,4,Uncertain\n", {}),
        (f"time,tag,value,OPCQuality\n{A},F1,1,0\n{A},T,2,192\n{B},F1,3,216\n{B},T,4,64\n", {}),
        (f"time,tag,value,quality\n{A},F1,1,1\n{A},T,2,0\n{B},F1,3,0\n{B},T,4,16\n", {"good_quality": ["0"]}),
        (f"time,F1,T\n{A},0,2\n{B},3,-9999.0\n", {"missing": [0, "-9999"]}),
        (f"Time,F1,Time,T\n{B},3,{A},2\n", {}),
    ],
)
def test_bad_and_absent_readings_are_missing(read, text, options):
    assert_array_equal(read(text, **options).values, [[nan, 2], [3, nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,F1,T\n01/02/2024,1,2\n", "line 2.*--dates day-first"),
        ("time,F1,T\n24/03/14,1,2\n24/03/15,1,2\n", "year first"),
        ("time,F1,T\n13/02/2024,1,2\n02/14/2024,1,2\n", "line 3.*no date"),
        ("time,F1,T\n2024-02-30,1,2\n", "no date"),
        ("time,F1,T\n2024-02-03 25:00,1,2\n", "no time of day"),
        ("time,F1,T\n2024-02-03 10:00Z,1,2\n2024-02-03 11:00,1,2\n", "line 3.*offset"),
        ("l;F1;T\na;1,234;2\n", "line 2.*--decimal ,"),
        ("l\tF1\tT\na\t1.234\t2\n", "--decimal \\."),
        ('l,F1,T\na,1.5,"1,234"\n', "two ways"),
        ("l;F1;T\na;1,5;101.910\n", "two ways"),
        ("l;F1;T\na;1,5;2\nb;1.5;2\n", "decimal mark"),
        ("l,F1,T\na,1,2\nb,1,5,2\n", "line 3 has 4 cells"),
        ("l,F1,T\na,1,2\nb,2\n", "line 3 has 2 cells"),
        ("l,F1,T,note\na,1,2,\nb,1,5,2,\n", "line 3 has 5 cells"),
        ("F1,T\n1,5,2,5\n", "line 2 has 4 cells"),
        ('l,F1,T\n"a,1,2\nb,3,4\n', "line 2.*quotation"),
        ('l,F1,T,note\na,1,2,"\nb,3,4,"\n', "line 2.*quotation"),
        ("l,F1,T,F1\na,1,2,3\n", "'F1' stands twice"),
        ("tag,one,two\nF1,1,2\nT,1,2\nF1,3,4\n", "'F1' stands twice"),
        ("l,F1,T\na,1,2\nl,T,F1\nb,2,1\n", "line 3.*second header"),
        ("l,F1,T\n,kg/s,K\na,1,2\nl,F1,T\n,t/h,K\nb,2,1\n", "second header"),
        (f"time,tag,value,quality\n{A},F1,1,0\n{B},F1,1,1\n", "--good-quality"),
        (f"time,tag,value,unit\n{A},T,1,K\n{B},T,1,degC\n", "several units"),
        (f"time,tag,min,max\n{A},T,1,2\n{B},T,1,2\n", "Head that column"),
        ("l,F_1,Temp\na,1,2\n", "none of the plant's tags.*nearest: 'F_1'"),
        ("l,F1,T\n", "no rows"),
        ("\n\n", "empty"),
        ("PK\x03\x04 cut short", "workbook"),
        ("PAR1\0 cut short", "Parquet"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_what_is_ambiguous(read):
    text = "time;F1;T\n01/02/2024;1,234;2\n"
    german, american = read(text, decimal=",", dates="day-first"), read(text, decimal=".", dates="month-first")
    assert (german.labels, german.values["F1"].item()) == (["2024-02-01"], 1.234)
    assert (american.labels, american.values["F1"].item()) == (["2024-01-02"], 1234)


@pytest.mark.parametrize("wrong", [{"decimal": ";"}, {"dates": "us"}, {"timezone": "Mars/Olympus"}])
def test_wrong_options_are_named(wrong):
    with pytest.raises(InputError, match=f"--{next(iter(wrong))}"):
        ReadOptions(**wrong)


@pytest.mark.parametrize(
    "text",
    [
        "l,F1 [t/h],T (DEG F)\na,36,212\n",
        "l,F1,T\nunits,t/h,[°F]\na,36,212\n",
        ",t/h,degF\nl,F1,T\na,36,212\n",
        "tag,,a\nF1,t/h,36\nT,degF,212\n",
        f"time,tag,value,unit\n{A},F1,36,t/h\n{A},T,212,degF\n",
    ],
)
def test_stated_units_are_converted(read, text):
    readings = read(text, units={"F1": "kg/s", "T": "degC"})
    assert_allclose(readings.values, [[10, 100]])
    assert "Converted from t/h to kg/s: F1." in readings.notes


def test_a_difference_has_no_offset(read):
    assert_allclose(read("l,T [degF]\na,9\n", ["T"], units={"T": unit("K").as_difference()}).values, [[5]])


@pytest.mark.parametrize(("stated", "own"), [("bar", "kg/s"), ("TPH", "t/h"), ("bar", "barg"), ("avg", "K")])
def test_a_unit_that_does_not_fit_is_refused_until_it_is_ignored(read, stated, own):
    text = f"l,F1 [{stated}]\na,5\n"
    with pytest.raises(InputError, match="--ignore-unit"):
        read(text, units={"F1": own})
    assert read(text, units={"F1": own}, ignore_unit=[stated]).values["F1"].item() == 5


@pytest.mark.parametrize(
    ("text", "index", "labels"),
    [
        ("F1,T\n5,6\n7,8\nTotal,14\n", [1, 2], ["1", "2"]),
        ("Tags:,T,F1\ntime,F1,T\n0,5,6\n", [0], ["0"]),
        ("F1\n5,5\n7,5\n", [1, 2], ["1", "2"]),
        ("test,F1\n007,5\n010,6\n", [7, 10], ["007", "010"]),
        ("time [min],F1\n0.5,5\n1.0,6\n", [30, 60], ["0.5", "1.0"]),
        ("time,F1\nh,-\n1,5\n2,6\n", [3600, 7200], ["1", "2"]),
        ("t,F1\n45000,5\n45060,6\n", [45000, 45060], ["45000", "45060"]),
        ("test;F1\n1.1;5,5\n1.2;6\n", [1.1, 1.2], ["1.1", "1.2"]),
        ("case,F1\nmin,1\nmax,\n", ["min", "max"], ["min", "max"]),
        ("case  F1\n  a  5\n  b  6\n", ["a", "b"], ["a", "b"]),
    ],
)
def test_labels(read, text, index, labels):
    readings = read(text)
    assert (readings.values.index.tolist(), readings.labels) == (index, labels)


def test_notes_tell_what_was_missing_and_not_used(read):
    readings = read("l,T,F_1,true,spare\na,-9999,2,3,4\n", optional=["other", "true"])
    assert readings.values.columns.tolist() == ["F1", "T", "true"]
    assert readings.values["F1"].isna().all()
    assert readings.notes[-2:] == ["Tags not in the file: F1 (nearest: 'F_1').", "Not used: F_1, spare."]
    assert "--missing -9999" in readings.notes[1]


def test_rows_keep_their_order_until_sorted(read):
    readings = read(f"time,F1\n{B},1\n{A},2\n{B},3\n")
    assert readings.values["F1"].tolist() == [1, 2, 3]
    assert "repeated time" in readings.notes[1] and "not in order" in readings.notes[2]
    assert readings.by_time().values["F1"].tolist() == [2, 1, 3]
    assert readings.take([1]).labels == TIMES[:1]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(("header", "tag"), [("time,F1", ""), ("time,tag,value", "F1,")])
def test_the_doubled_autumn_hour(read, header, tag, step):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = "\n".join([header, *[f"2023-10-29 {time},{tag}{at}" for at, time in enumerate(clock)][::step]])
    assert len(read(text)) == 6 and any("--timezone" in note for note in read(text).notes)
    values = read(text, timezone="Europe/Berlin").by_time().values
    assert values["F1"].tolist() == [0, 1, 2, 3, 4, 5]
    assert values.index.tolist() == pd.date_range("2023-10-28 23:30Z", periods=6, freq="30min").tolist()


def test_offsets_from_utc(read):
    readings = read("time,F1\n2023-10-29T02:30:00+02:00,1\n2023-10-29T02:30:00+01:00,2\n")
    assert readings.labels == ["2023-10-29T00:30:00+00:00", "2023-10-29T01:30:00+00:00"]


def write_workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, 2):
                sheet.write_row(number, 1, row)
    return path


def test_a_workbook_mixes_numbers_text_and_errors(tmp_path):
    rows = [
        ["Report"],
        ["time", "F1", "T"],
        [datetime(2024, 2, 1, 10), 1.234, "2,5"],
        [datetime(2024, 2, 2), "#N/A", 3],
    ]
    path = write_workbook(tmp_path / "a.xlsx", cover=[["Unit 3"]], data=rows)
    readings = read_data(path, ["F1", "T"])
    assert readings.labels == ["2024-02-01T10:00:00", "2024-02-02T00:00:00"]
    assert_array_equal(readings.values, [[1.234, 2.5], [nan, 3]])


def test_two_sheets_with_tags_need_a_choice(tmp_path):
    sheets = {name: [["Acceptance test"], ["Tag", "Unit", "Test 1"], ["T", "K", t]] for name, t in [("a", 1), ("b", 2)]}
    path = write_workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(InputError, match="--sheet"):
        read_data(path, ["T"])
    assert read_data(path, ["T"], ReadOptions(sheet="b")).values["T"].to_dict() == {"Test 1": 2}


def test_a_sheet_too_large_to_hold_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "T")
        sheet.write("XFD100000", 1)
    with pytest.raises(InputError, match="too large"):
        read_data(tmp_path / "a.xlsx", ["T"])


def test_frames_and_parquet(tmp_path):
    frame = pd.DataFrame(VALUES, pd.to_datetime(TIMES), ["F1", "T"])
    frame.to_parquet(tmp_path / "a.parquet")
    long = frame.rename_axis("time").reset_index().melt("time", var_name="tag")
    filtered = frame.reset_index().set_axis([4, 9])
    for source in (frame, frame.reset_index(), filtered, frame.T, long, frame.astype(str), tmp_path / "a.parquet"):
        readings = read_data(source, ["F1", "T"])
        assert readings.labels == TIMES
        assert_array_equal(readings.values, VALUES)


@pytest.mark.skipif(not COAL.exists(), reason="the coal unit's data is not beside the checkout")
def test_the_coal_unit_reads_as_pandas_reads_it():
    expected = pd.read_csv(COAL, index_col=0)
    values = read_data(COAL, list(expected.columns)).values
    assert_allclose(values, expected, rtol=1e-14)
    assert np.array_equal(values.index, pd.to_datetime(expected.index, format="%m/%d/%Y %H:%M"))


def test_a_sensor_list(tmp_path):
    path = tmp_path / "sensors.csv"
    path.write_text("Unit 3\n Tag ;Measures;Sigma;Note\n1,5;F1;0,5 %;a, b\n\n007;T;1,25\nP;p;2,5 bar;\n")
    records = read_table(path)
    assert records == [
        {"tag": "1,5", "measures": "F1", "sigma": "0.5 %", "note": "a, b"},
        {"tag": "007", "measures": "T", "sigma": "1.25"},
        {"tag": "P", "measures": "p", "sigma": "2.5 bar"},
    ]
    assert [record.row for record in records] == [3, 5, 6]
    book = write_workbook(tmp_path / "a.xlsx", list=[["Title"], ["TAG", "sigma"], [101, 1.234]])
    assert [(record, record.row) for record in read_table(book)] == [({"tag": "101", "sigma": "1.234"}, 5)]


def test_a_guessed_code_page_in_a_sensor_list_is_told(tmp_path, caplog):
    (tmp_path / "sensors.csv").write_bytes("tag,sigma\n-,-\nTür,1\n".encode("cp1252"))
    assert read_table(tmp_path / "sensors.csv") == [{"tag": "Tür", "sigma": "1"}]
    assert "read as cp1252" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [("name,sigma\na,1\n", "no column headed"), ("tag,sigma\na,1,5\n", "3 cells"), ("tag,a,A\nx,1,2\n", "two columns")],
)
def test_a_bad_sensor_list(tmp_path, text, message):
    (tmp_path / "sensors.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "sensors.csv")
