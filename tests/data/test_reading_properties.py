import csv
import io

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from steamfit.data import read_table
from steamfit.solvers.errors import InputError

seeded = settings(derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck))
TAGS = ["FT-101", "1FW/T.2@A", "Tür", "p 1"]
CLOCKS = {
    "%Y-%m-%dT%H:%M:%S": None,
    "%d.%m.%Y %H:%M": "day-first",
    "%m/%d/%y %I:%M:%S %p": "month-first",
    "%d-%b-%y %H:%M": None,
    "%b %d, %Y %H:%M": None,
}


@st.composite
def exports(draw):
    """A table, a file that holds it in some form, and the options that describe the form."""
    tags = draw(st.lists(st.sampled_from(TAGS), min_size=1, unique=True))
    minutes = draw(st.lists(st.integers(0, 10**6), min_size=1, max_size=4, unique=True))
    times = pd.Timestamp("2023-01-01") + pd.to_timedelta(sorted(minutes), unit="min")
    reading = st.integers(-(10**9), 10**9).map(lambda number: number / 1000)
    gappy = st.one_of(reading, reading, st.just(np.nan))
    table = pd.DataFrame([[draw(gappy if row else reading) for _ in tags] for row in range(len(times))], times, tags)
    decimal, clock = draw(st.sampled_from(".,")), draw(st.sampled_from(list(CLOCKS)))
    style, word = draw(st.sampled_from(["", ".3f", ",.3f", ".12e"])), draw(st.sampled_from(["", "Bad Input"]))
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    cells = table.map(lambda value: word if np.isnan(value) else format(value, style).translate(marks))
    wide = [["time", *tags], *([time.strftime(clock), *row] for time, row in zip(times, cells.values, strict=True))]
    layouts = {
        "wide": wide,
        "transposed": [["tag", *(row[0] for row in wide[1:])], *list(zip(*wide, strict=True))[1:]],
        "long": [["time", "tag", "value"], *([r[0], tag, r[at]] for r in wide[1:] for at, tag in enumerate(tags, 1))],
        "paired": [[cell for value in row[1:] for cell in (row[0], value)] for row in wide],
    }
    rows = draw(st.sampled_from([[], [["Unit 3 export"], []]])) + layouts[draw(st.sampled_from(list(layouts)))]
    text = io.StringIO()
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t|"))).writerows(rows)
    content = text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return table, content, {"decimal": decimal, "dates": CLOCKS[clock]}


@seeded
@given(exports())
def test_an_export_is_read_exactly_or_refused_with_the_option_that_settles_it(read, export):
    table, content, options = export
    try:
        readings = read(content, list(table.columns))
    except InputError as error:
        assert "--decimal" in str(error) or "--dates" in str(error)
        readings = read(content, list(table.columns), **options)
    assert readings.values.index.tolist() == table.index.tolist()
    np.testing.assert_array_equal(readings.values, table)


PIECES = ["F1", "T", "T [K]", "time", "tag", "value", "unit", "quality", "Tag1", "1", "2.5", "1e999", "K", "", "Total"]
PIECES += ["2024-01-13", "10:00", "13/01/2024 10:00", "45000.5", '"', "Bad", "-", "\xa0", "1 000", "#"]
jumbles = st.builds(
    lambda rows, separator: "\n".join(separator.join(row) for row in rows),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(st.sampled_from(PIECES), min_size=width, max_size=width + 1), max_size=5)
    ),
    st.sampled_from(",; "),
)


@seeded
@given(st.one_of(jumbles, jumbles, st.binary(max_size=40)))
def test_any_file_gives_a_sound_table_or_a_message(read, tmp_path, content):
    try:
        readings = read(content)
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert readings.values.shape == (len(readings.labels), 2) and len(readings)
        assert not np.isinf(readings.values.to_numpy()).any()
    try:
        assert all(record.row > 1 and all(record.values()) for record in read_table(tmp_path / "data.csv"))
    except InputError as error:
        assert "data.csv" in str(error)
