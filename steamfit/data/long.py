"""Long files, with a row for each reading."""

from collections.abc import Iterator

import numpy as np

from steamfit.data.clocks import Clock, single
from steamfit.data.grid import Grid
from steamfit.data.layout import (
    Header,
    Layout,
    Piece,
    Series,
    blocks_below,
    described,
    refuse_unowned_quality,
    remarks,
    second_header,
)
from steamfit.data.names import Tags, split_unit
from steamfit.data.readings import listed
from steamfit.data.sources import Source
from steamfit.data.survey import Survey
from steamfit.data.tall import Roles, refuse_unexplained_flags
from steamfit.solvers.errors import InputError


def long_layout(source: Source, header: Header, survey: Survey, roles: Roles, tags: Tags) -> Layout:
    if len(roles.values) != 1:
        raise InputError(
            f"{source.first.name}: which of {listed(map(survey.title, roles.values or survey.columns))} holds the "
            "readings? Head that column 'value', or name it with --value-column."
        )
    labels = [column for column in roles.spare if survey.filled[column]]
    if roles.clock is None and not labels:
        raise InputError(f"{source.first.name}: tags stand several times, but no column gives a time or a label.")
    clock = roles.clock or single(survey, labels[0])
    spare = [column for column in roles.spare if column not in clock.columns]
    refuse_unexplained_flags(survey, roles)
    doubtful = [] if survey.options.quality_column else [column for column in spare if not survey.filled[column]]
    qualities = [quality for _, quality in roles.qualities]

    def pieces() -> Iterator[Piece]:
        for grid, rows in blocks_below(source, header.line):
            yield _piece(grid, rows, header, roles, clock, doubtful, tags)

    unused = [survey.title(column) for column in spare if survey.names[column] or survey.filled[column]]
    return Layout("a row for each reading", pieces, lambda tag: qualities, clock.header, True, unused)


def _piece(
    grid: Grid, rows: np.ndarray, header: Header, roles: Roles, clock: Clock, doubtful: list[int], tags: Tags
) -> Piece:
    odd = remarks(grid, header, rows)
    skipped, rows = described(grid, rows[odd]), rows[~odd]
    texts, which = grid.cells(rows, roles.tag).distinct()
    matches = [tags.match(text) for text in texts]
    unused = [text for text, match in zip(texts, matches, strict=True) if text and not match]
    for text in set(unused) & set(header.names) - {header.names[roles.tag]}:
        row = rows[(which == texts.index(text)).argmax()]
        if header.names[roles.tag] in grid.row(row):
            raise second_header(grid.place(grid.lines[row]), header.line)
    # Case and spaces may vary, but `T` and `T (raw)` are different series, and so are `T||XQ01` and `T||XQ02`.
    named = [
        Series(match.tag, match.looseness // 2, text if "||" in text else "") if match else None
        for text, match in zip(texts, matches, strict=True)
    ]
    series = list(dict.fromkeys(filter(None, named)))
    position = {one: at for at, one in enumerate(series)}
    which = np.array([position[one] if one else -1 for one in named], int)[which]
    rows, which = rows[which >= 0], which[which >= 0]
    refuse_unowned_quality(grid, header, rows, doubtful)
    units = [(one, match.unit) for one, match in zip(named, matches, strict=True) if one and match]
    units += [(one, split_unit(header.names[roles.values[0]])[1]) for one in series]
    for column in roles.units:
        stated, where = grid.cells(rows, column).distinct()
        units += [
            (series[pair // len(stated)], stated[pair % len(stated)]) for pair in np.unique(which * len(stated) + where)
        ]
    qualities = [grid.cells(rows, column) for column, _ in roles.qualities]
    unused = [text for text in unused if text != header.names[roles.tag]]
    return Piece(
        grid.cells(rows, roles.values[0]), series, which, clock.cells(grid, rows), units, qualities, skipped, unused
    )
