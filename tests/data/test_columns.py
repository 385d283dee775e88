"""Columns are known by their content as well as their name. The samples are made up."""

import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from steamfit.solvers.errors import InputError

A, B = "2024-03-14 10:00", "2024-03-14 10:01"
TIMES = ["2024-03-14T10:00:00", "2024-03-14T10:01:00"]


def long(header, *rows):
    """Four readings, of which the first and the last are bad. Each of `rows` is a pattern for one quality."""
    good, bad = rows
    readings = [(bad, A, "F1", 1), (good, A, "T", 2), (good, B, "F1", 3), (bad, B, "T", 4)]
    return "\n".join([header, *(row.format(t=t, n=n, v=v, k=k) for k, (row, t, n, v) in enumerate(readings))])


MARKED_BAD = {
    "nameless columns": long("a,b,c,d", "Good,{v},{n},{t}", "Bad,{v},{n},{t}"),
    "OPC codes under any name": long("x,y,z,w", "{t},{n},192,{v}", "{t},{n},24,{v}"),
    "OPC in hexadecimal": long("time,tag,value,code", "{t},{n},{v},0xC0", "{t},{n},{v},0x00"),
    "OPC UA": long("SourceTimestamp,NodeId,Value,StatusCode", "{t},{n},{v},0", "{t},{n},{v},2147483648"),
    "PI's flags": long(
        "Name,Timestamp,Value,Good,Questionable,Substituted",
        "{n},{t},{v},True,False,True",
        "{n},{t},{v},True,True,False",
    ),
    "IP.21 with a level": long(
        "NAME,IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS,IP_TREND_QLEVEL",
        "{n},{t},{v},Good,Good",
        "{n},{t},{v},No Status,Suspect",
    ),
    "Ignition's table": long("tagpath,intvalue,floatvalue,dataintegrity,t_stamp", "{n},,{v},192,{t}", "{n},,{v},0,{t}"),
    "OK or not": long("a,b,c,d", "{t},{n},{v},OK", "{t},{n},{v},Error"),
    "initials": long("a,b,c,d", "{t},{n},{v},G", "{t},{n},{v},B"),
    "German": long("Nr,Messstelle,Zeitpunkt,Messwert,Zustand", "{k},{n},{t},{v},gut", "{k},{n},{t},{v},schlecht"),
    "only the bad are marked": long("time,tag,value,", "{t},{n},{v},", "{t},{n},{v},Bad"),
    "after each tag, nameless": f"time,F1,,T,\n{A},1,Bad,2,Good\n{B},3,Good,4,Bad\n",
    "beside a dead tag's": f"time,F1,Q,X,Q,T,Q\n{A},1,Bad,No Data,Bad,2,Good\n{B},3,Good,No Data,Bad,4,Bad\n",
    "before each tag": f"time,Q,F1,Q,T\n{A},Bad,1,Good,2\n{B},Good,3,Bad,4\n",
    "named after the tag": f"T_qc,F1,time,T,F1.Flag\n192,1,{A},2,Bad\n0,3,{B},4,Good\n",
    "the tag last in the name": f"time,F1,T,Quality T,Valid F1\n{A},1,2,Good,0\n{B},3,4,Bad,1\n",
    "beside an unused tag's": "time,X,X Quality,F1,F1Quality,T,T Quality\n"
    f"{A},0,Good,1,Bad,2,Good\n{B},0,Bad,3,Good,4,Bad",
    "a test sheet": f"tag,{A},status,{B},status\nF1,1,Bad,3,Good\nT,2,Good,4,Bad\n",
}


@pytest.mark.parametrize("form", MARKED_BAD)
def test_a_reading_that_is_marked_bad_is_missing(read, form):
    readings = read(MARKED_BAD[form])
    assert readings.labels == TIMES
    assert_array_equal(readings.values, [[nan, 2], [3, nan]])


@pytest.mark.parametrize(
    "text",
    [
        f"remark,F1,T,time\nstart,1,2,{A}\nsoot blowing,3,4,{B}\n",
        f"No,F1,T,x\n1,1,2,{A}\n2,3,4,{B}\n",
        "Time,F1,Date,T\n10:00,1,14.03.2024,2\n10:01,3,14.03.2024,4\n",
        "Year,Month,Day,Hour,Minute,F1,T\n2024,3,14,10,0,1,2\n2024,3,14,10,1,3,4\n",
        f"exported,F1,T,time\n2024-04-01,1,2,{A}\n2024-04-01,3,4,{B}\n",
        f"Start time,F1,End time,T\n{A},1,{B},2\n{B},3,2024-03-14 10:02,4\n",
        f"F1,T,T Time,F1 Time\n1,4,{B},{A}\n3,2,{A},{B}\n",
        f"time,F1,T,dead,mode,Coal quality\n{A},1,2,Bad Input,normal,3\n{B},3,4,Bad Input,start-up,4\n",
        f"Unit,time,tag,value\nUnit 3,{A},F1,1\nUnit 3,{A},T,2\nUnit 3,{B},F1,3\nUnit 3,{B},T,4\n",
        f"Time,F1,Time,T\n{A},1,{A},2\n{B},3,{B},4\nTotal,4,,6\n",
        f"time,F1,T,qc\n{A},1,2,100\n{B},3,4,16\n",
        f"time,tag,value,machine\n{A},F1,1,M2\n{A},T,2,T1\n{B},F1,3,M2\n{B},T,4,T1\n",
        "Date,Time,F1,T\n45365,0.41666667,1,2\n45365,0.41736111,3,4\n",
        "Date,Time,F1,T\n20240314,10:00:00,1,2\n20240314,10:01:00,3,4\n",
        "Date,Hour,Minute,F1,T\n2024-03-14,10,0,1,2\n2024-03-14,10,1,3,4\n",
        f"F1,T,time\n1,2,{A}\n3,4,{B}\nAverage,3,\n",
    ],
)
def test_the_times_are_found_wherever_they_stand(read, text):
    readings = read(text)
    assert readings.labels == TIMES
    assert_array_equal(readings.values, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("test,date,F1\nfull load,2024-03-14,1\nhalf load,2024-03-15,2\n", ["full load", "half load"]),
        ("test,date,F1\n1,2024-03-14,1\n2,2024-03-14,2\n3,2024-03-15,2\n", [1, 2, 3]),
        ("No,F1,time_min\n1,5,0\n2,6,2\n", [0, 120]),
        ("No,F1,Run time\n1,5,45000.5\n2,6,45002.5\n", [1, 2]),
        ("Versuch,F1,heat\nA,5,1200000000\nB,6,900000000\nC,7,1100000000\n", ["A", "B", "C"]),
        (
            "l,F1\n2024-03-14 10:00 full,5\n2024-03-14 11:00 half,6\n",
            ["2024-03-14 10:00 full", "2024-03-14 11:00 half"],
        ),
        ("tag,good vacuum,bad vacuum,Unit 1\nF1,5,6,7\nT,1,0,2.5\n", ["good vacuum", "bad vacuum", "Unit 1"]),
        ("tag,calibrated,test,design value\nF1,2023-01-20,535.123456,6\nT,2023-02-20,1,2\n", ["test", "design value"]),
    ],
)
def test_what_labels_the_rows(read, text, index):
    assert read(text).values.index.tolist() == index


@pytest.mark.parametrize(
    "text",
    [
        f"a,b,c,d\nt/h,{A},36,F1\nDEG F,{A},212,T\n",
        f"time,F1,Unit,T,Unit\n{A},36,t/h,212,°F\n",
        f"time,T EU,F1,T,F1 unit\n{A},F,36,212,t/h\n",
        f"time,X,F1,T\nyyyy-mm-dd hh:mm,odd,t/h,oF\n,Smp,Avg,Min\n{A},1,36,212\n",
        f"Name,F1,T\nMin,0,0\nMax,100,600\nUnit,t/h,degF\n{A},36,212\n",
        f"time,F1,T\n,101,102\n,t/h,degF\n{A},36,212\n",
        f"time,F1,T\n,water,steam\n,t/h,degF\n{A},36,212\n",
        f"time,F1（t/h）,T（℉）\n{A},36,212\n",
    ],
)
def test_units_are_found_wherever_they_stand(read, text):
    assert_allclose(read(text, units={"F1": "kg/s", "T": "degC"}).values, [[10, 100]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"time,F1,T,x\n{A},1,2,Good\n{B},3,4,Bad\n", "--quality-column 'x'"),
        (long("time,tag,value,x", "{t},{n},{v},1", "{t},{n},{v},0"), "--quality-column 'x'"),
        (long("time,tag,low,high", "{t},{n},{v},5", "{t},{n},{v},6"), "--value-column"),
        (f"time,F1,T\n,kilo/Std,Gr.F\n{A},1,2\n", "unknown unit 'kilo/Std'.*--unit-means"),
        ("Date,Time,F1\n20240314,100000,1\n20240314,100100,2\n", "may be seconds or times of day"),
        ("F1,T\nkilo/Std,K°\n1,2\n", "unknown unit 'kilo/Std'"),
        (f"time,X,F1,T\n,bar,Tonnen,Fahrenh\n{A},0,1,2\n", "unknown unit 'Tonnen'"),
        (f"time,F1,T\n,kg/s,K\n{A},1,2\n,t/h,degC\n{B},3,4\n", "line 4: a second header"),
        (f"time,tag,value\n{A},F1,1\ntag,time,value\nT,{B},4\n", "line 3: a second header"),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, units={"F1": "kg/s", "T": "degC"})


def test_a_tag_may_be_a_word_that_heads_tags(read):
    assert read("time,signal\n0,5\n1,6\n", ["signal"]).values["signal"].tolist() == [5, 6]


def test_options_name_each_column(read):
    text = f"a,b,c,d,e,f,g,h\n{B},{A},T,F1,1,36,7,t/h\n{A},{B},T,F1,2,72,8,t/h\n"
    named = {"time_column": "b", "tag_column": "d", "value_column": "6", "quality_column": "g", "unit_column": "h"}
    readings = read(text, units={"F1": "kg/s"}, good_quality="7", **named)
    assert readings.labels == TIMES
    assert_allclose(readings.values, [[10, nan], [nan, nan]])


def test_a_row_that_only_looks_like_units_can_be_waved_aside(read):
    text = f"time,F1,T\n,A/B,U3\n{A},1,2\n"
    assert_array_equal(read(text, units={"F1": "kg/s"}, unit_column="none").values, [[1, 2]])


@pytest.mark.parametrize("page", ["cp1252", "gbk", "cp932", "cp949"])
def test_a_degree_sign_tells_the_code_page(read, page):
    assert_allclose(read("l,T [°F]\na,212\n".encode(page), ["T"], {"T": "degC"}).values, [[100]])


def test_a_quality_column_can_be_named_or_waved_aside(read):
    text = f"time,F1,T,x\n{A},1,2,Good\n{B},3,4,Bad\n"
    assert_array_equal(read(text, quality_column="x").values, [[1, 2], [nan, nan]])
    assert_array_equal(read(text, quality_column="none").values, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    "option",
    [
        *({f"{role}_column": "x"} for role in ("time", "tag", "value", "quality", "unit")),
        {"value_column": "F1"},
        {"good_quality": "Good"},
        {"unit_means": "TPH=t/h"},
        {"file_alias": "a=other*"},
        {"max_gap": "1h"},
        {"period": "1h"},
    ],
    ids=str,
)
def test_an_option_with_nothing_to_act_on_is_an_error(read, option):
    with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}.* nothing to act on"):
        read("test,F1,T\nfull load,1,2\n", **option)


@pytest.mark.parametrize(
    "option", [{"sheet": "a"}, {"ignore_unit": "TPH"}, {"dates": "day-first"}, {"timezone": "UTC"}]
)
def test_a_harmless_idle_option_of_the_first_release_gets_a_note(read, option):
    assert "nothing to act on" in " ".join(read("test,F1,T\nfull load,1,2\n", **option).notes)
