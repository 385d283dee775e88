"""Files with a column for each tag, which share one column of labels or have a time column each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from steamfit.data.clocks import Clock, best_clock, named_clock
from steamfit.data.companions import Companions, find_companions, own_clocks
from steamfit.data.grid import Grid, joined_cells
from steamfit.data.headers import is_just_value, time_unit
from steamfit.data.headings import Headings, are_times, find_headings, not_readings
from steamfit.data.layout import (
    Header,
    Layout,
    Piece,
    Series,
    best_matches,
    blocks_below,
    described,
    refuse_unowned_quality,
    remarks,
)
from steamfit.data.names import Match, Tags, split_unit
from steamfit.data.numbers import READING
from steamfit.data.options import Applied, ReadOptions
from steamfit.data.sources import Source
from steamfit.data.stated_units import bare
from steamfit.data.survey import Survey

_NO_COLUMN = 2**30  # beyond the end of any row, where cells are empty


def wide_layout(source: Source, row: int, header: Header, tags: Tags, options: ReadOptions, applied: Applied) -> Layout:
    grid, names = source.first, header.names
    survey = Survey(grid, header, np.arange(row + 1, len(grid)), options, applied, wide=True)
    found = best_matches(names, tags, header.place)
    for column in [column for column, match in found.items() if match.looseness % 2 and len(found) > 1]:
        timed = column == 0 or survey.dates[column] or names[column] in options.time_column
        if timed and split_unit(names[column])[0] == "t":
            del found[column]  # t is the time, not the temperature T
    beside = [column for column in found if _heads_its_times(survey, column)]
    if beside:
        # The tag stands above its times, and its readings are in the next column.
        found = {column + (column in beside): match for column, match in found.items()}
        survey.names = ["time" if column in beside else name for column, name in enumerate(names)]
    clocks = _clocks(survey, found)
    clock = min(clocks.values(), key=lambda clock: clock.columns, default=None)
    used = {column for clock in clocks.values() for column in clock.columns}
    headings = find_headings(survey, row, list(found), clock)
    survey.rows = survey.rows[grid.lines[survey.rows] > headings.lines[-1]]
    companions = find_companions(survey, found, used)
    table = _Table(source, header, found, clocks, headings, companions, tags, options, ragged=bool(beside))
    used |= {*found, *companions.columns()}
    qualities = {found[column].tag: [quality for _, quality in own] for column, own in companions.qualities.items()}
    return Layout(
        "a time column for each tag" if table.own_clocks else "a column for each tag",
        table.pieces,
        lambda tag: qualities.get(tag, []),
        _label_header(clock, headings),
        table.own_clocks,
        [survey.title(c) for c in survey.columns if c not in used and (survey.names[c] or survey.filled[c])],
    )


def _heads_its_times(survey: Survey, column: int) -> bool:
    beside = survey.names[column + 1] if column + 1 < len(survey.names) else "end"
    return (not beside or is_just_value(beside)) and bool(survey.dates[column])


def _clocks(survey: Survey, found: dict[int, Match]) -> dict[int, Clock]:
    """For each tag's column, what labels its rows. Empty if nothing does."""
    if (named := named_clock(survey)) is not None:
        return dict.fromkeys(found, named[0]) if named else {}
    if own := own_clocks(survey, found):
        return own
    first = next((column for column in range(min(found)) if survey.names[column] or survey.filled[column]), None)
    if first is not None and first in find_companions(survey, found, ()).columns():
        first = None
    clock = best_clock(survey, [column for column in survey.columns if column not in found], first)
    return {} if clock is None else dict.fromkeys(found, clock)


def _label_header(clock: Clock | None, headings: Headings) -> str:
    if clock is None:
        return ""
    stated = [bare(row[clock.columns[0]]) for row in headings.units]
    known = [unit for unit in stated if time_unit(f"any [{unit}]")]
    return f"{split_unit(clock.header)[0] or 'time'} [{known[0]}]" if known else clock.header


@dataclass(frozen=True)
class _Table:
    source: Source
    header: Header
    found: dict[int, Match]
    clocks: dict[int, Clock]
    headings: Headings
    companions: Companions
    tags: Tags
    options: ReadOptions
    ragged: bool

    @property
    def own_clocks(self) -> bool:
        return len(set(self.clocks.values())) > 1

    def pieces(self) -> Iterator[Piece]:
        for grid, rows in blocks_below(self.source, self.headings.lines[-1]):
            skipped = list(self.headings.descriptions) if grid is self.source.first else []
            if not self.ragged:
                odd = remarks(grid, self.header, rows, short_ok=self.own_clocks)
                skipped, rows = [*skipped, *rows[odd]], rows[~odd]
            clock = None if self.own_clocks else next(iter(self.clocks.values()), None)
            headings = replace(self.headings, timed=False) if self.own_clocks else self.headings
            odd = not_readings(grid, rows, list(self.found), clock, headings, self.tags, self.options)
            skipped, rows = [*skipped, *rows[odd]], rows[~odd]
            refuse_unowned_quality(grid, self.header, rows, self.companions.doubtful)
            piece = replace(self._piece(grid, rows), skipped=described(grid, skipped))
            yield self._with_own_times(piece, grid, rows) if self.own_clocks else piece

    def _piece(self, grid: Grid, rows: np.ndarray) -> Piece:
        series, units = [Series(match.tag) for match in self.found.values()], []
        for one, (column, match) in zip(series, self.found.items(), strict=True):
            stated = [match.unit, *(row[column] for row in self.headings.units)]
            stated += grid.columns(rows, self.companions.units.get(column, [])).distinct()[0]
            units += [(one, unit) for unit in stated]
        own = [[column for column, _ in self.companions.qualities.get(tagged, [])] for tagged in self.found]
        qualities = [
            grid.columns(rows, [columns[k] if k < len(columns) else _NO_COLUMN for columns in own])
            for k in range(max(map(len, own)))
        ]
        shared = None if self.own_clocks else next(iter(self.clocks.values()), None)
        labels = None if shared is None else shared.cells(grid, rows)
        which = np.repeat(np.arange(len(series)), len(rows))
        return Piece(grid.columns(rows, list(self.found)), series, which, labels, units, qualities)

    def _with_own_times(self, piece: Piece, grid: Grid, rows: np.ndarray) -> Piece:
        """A tag with fewer readings than the others leaves its cells empty."""
        times = joined_cells([self.clocks[column].cells(grid, rows) for column in self.found])
        kept = times.filled() & piece.cells.filled()
        kept[~kept] = piece.cells.take(~kept).match(READING) | are_times(times.take(~kept), self.options)
        qualities = [quality.take(kept) for quality in piece.qualities]
        return replace(
            piece, cells=piece.cells.take(kept), which=piece.which[kept], labels=times.take(kept), qualities=qualities
        )
