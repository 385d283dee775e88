"""The same simulated readings, written in random ways, are read rightly or refused with the cause."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from steamfit.solvers.errors import InputError

UNITS = {"FT-101": "t/h", "TT2": "degC", "p 3": "bar"}
POUND = 0.45359237
# How to turn a reading into each spelling. A spelling with a third entry must be refused until it is explained so.
SPELLINGS = {
    "FT-101": [("t/h", lambda v: v), ("mt/h", lambda v: v), ("Tonnes/Hr", lambda v: v), ("KG/S", lambda v: v / 3.6)]
    + [("klb/hr", lambda v: v / POUND), ("Mlb/hr", lambda v: v / POUND, "klb/h"), ("ton/hr", lambda v: v, "t/h")],
    "TT2": [("°C", lambda v: v), ("degreeC", lambda v: v), ("oF", lambda v: 1.8 * v + 32), ("K", lambda v: v + 273.15)]
    + [("DEG F", lambda v: 1.8 * v + 32), ("Gr.F", lambda v: 1.8 * v + 32, "degF")],
    "p 3": [("BARA", lambda v: v), ("bar(g)", lambda v: v - 1.01325), ("MPA", lambda v: v / 10)]
    + [("kg/cm²", lambda v: v / 0.980665), ("psig", lambda v: (v - 1.01325) / 0.0689475729317)],
}
HEADERS = {
    "time": ["time", "Timestamp", "t_stamp", "IP_TREND_TIME", "TimeString", "时间", "Zeit", "", "when", "x1"],
    "tag": ["tag", "TagName", "VarName", "NAME", "point", "x2", "what"],
    "value": ["value", "VarValue", "IP_TREND_VALUE", "Wert", "x3", "PV"],
    "quality": ["quality", "TagQuality", "Status", "IP_TREND_QSTATUS", "Q", "x4", "health", ""],
    "unit": ["unit", "EngUnits", "UoM", "x5"],
    "number": ["No", "", "id", "#", "x6"],
    "remark": ["remark", "comment", "x7"],
}
CLOCKS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%d-%b-%y %H:%M:%S.0"),
    *("%a %b %d %H:%M:%S UTC %Y", "%Y年%m月%d日 %H:%M", "%Y/%m/%d %H:%M", "%Y%m%dT%H%M%S", 1, 10**3, 10**6, 10**9),
]
VERDICTS = [("Good", "Bad"), ("GOOD", "Uncertain"), ("192", "0"), ("OK", "Bad"), ("", "Bad"), ("True", "False")]
CAUSES = ("--dates", "--decimal", "--quality-column", "--good-quality", "--value-column")


def random_export(choose):
    """The text of a file, the readings that it holds, and the spellings that it leaves unexplained."""
    tags, count = choose.sample(list(UNITS), choose.randint(1, 3)), choose.randint(2, 6)
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=choose.randrange(500_000))
    times = pd.date_range(start, periods=count, freq=f"{choose.choice([1, 10, 1440])}min")
    truth = pd.DataFrame([[choose.uniform(20, 500) for _ in tags] for _ in times], times, tags)
    clock, mark, verdicts = choose.choice(CLOCKS), choose.choice(".,"), choose.choice([None, *VERDICTS])
    spelled = {tag: choose.choice(SPELLINGS[tag]) for tag in tags}
    stamps = [time.strftime(clock) if isinstance(clock, str) else int(time.timestamp()) * clock for time in times]
    values = {tag: [f"{spelled[tag][1](v):.9f}".replace(".", mark) for v in truth[tag]] for tag in tags}
    bad = {tag: [bool(verdicts) and row > 0 and choose.random() < 0.4 for row in range(count)] for tag in tags}
    names = {role: choose.choice(choices) for role, choices in HEADERS.items()}
    layout = choose.choice([long_columns, wide_columns])
    columns, rows = layout(choose, names, stamps, values, {tag: spelled[tag][0] for tag in tags}, bad, verdicts)
    extras = [
        ("number", range(1, rows + 1)),
        ("remark", [choose.choice(["", "soot blowing", "test"]) for _ in range(rows)]),
    ]
    headings = len(columns[0]) - rows - 1
    columns += [[names[role], *[""] * headings, *cells] for role, cells in extras if choose.random() < 0.4]
    choose.shuffle(columns)
    text = io.StringIO()
    csv.writer(text, delimiter=choose.choice(",;\t")).writerows(zip(*columns, strict=True))
    unexplained = {spelling[0]: spelling[2] for spelling in spelled.values() if len(spelling) > 2}
    return text.getvalue(), truth.mask(pd.DataFrame(bad, times)), unexplained


def long_columns(choose, names, stamps, values, units, bad, verdicts):
    rows = [
        {"time": stamp, "tag": tag, "value": values[tag][row], "unit": units[tag]}
        | ({"quality": verdicts[bad[tag][row]]} if verdicts else {})
        for row, stamp in enumerate(stamps)
        for tag in values
    ]
    choose.shuffle(rows)
    return [[names[role], *(row[role] for row in rows)] for role in rows[0]], len(rows)


def wide_columns(choose, names, stamps, values, units, bad, verdicts):
    place, ending = choose.choice(["header", "row", "column"]), choose.choice([" Quality", "_Q", ".status", " x"])
    blank = [""] if place == "row" else []
    columns = [[names["time"], *blank, *stamps]]
    for tag, cells in values.items():
        heads = {"header": [f"{tag} [{units[tag]}]"], "row": [tag, units[tag]], "column": [tag]}
        columns.append([*heads[place], *cells])
        if place == "column":
            columns.append([f"{tag} unit", *[units[tag]] * len(cells)])
        if verdicts:
            columns.append([tag + ending, *blank, *(verdicts[flag] for flag in bad[tag])])
    return columns, len(stamps)


def outcome(read, seed):
    text, truth, unexplained = random_export(random.Random(seed))
    try:
        if unexplained:
            with pytest.raises(InputError, match="|".join([*CAUSES, "--unit-means"])):
                read(text, list(truth), UNITS)
        values = read(text, list(truth), UNITS, unit_means=unexplained).values
    except InputError as error:
        assert any(cause in str(error) for cause in CAUSES), text
        return "refused"
    assert isinstance(values.index, pd.DatetimeIndex), text
    assert values.index.tz_localize(None).tolist() == truth.index.tolist(), text
    np.testing.assert_allclose(values, truth, rtol=1e-7, err_msg=text)
    return "read"


def test_none_is_misread_and_most_are_read(read):
    outcomes = [outcome(read, seed) for seed in range(200)]
    assert outcomes.count("read") >= 155
