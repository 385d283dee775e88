"""Finding a file's layout from where the plant's tags stand in it."""

import re
from dataclasses import replace

import numpy as np

from steamfit.data.date_forms import dates_and_clocks
from steamfit.data.grid import Grid, stacked
from steamfit.data.headers import TAG, is_just_value, is_label_header, is_value_header
from steamfit.data.layout import Header, Layout, second_header
from steamfit.data.long import long_layout
from steamfit.data.names import Tags, folded, with_nearest
from steamfit.data.numbers import is_number, is_reading
from steamfit.data.options import Applied, ReadOptions
from steamfit.data.readings import listed
from steamfit.data.sources import Source
from steamfit.data.survey import Survey
from steamfit.data.tall import Roles, find_roles
from steamfit.data.transposed import transposed_layout
from steamfit.data.wide import wide_layout
from steamfit.solvers.errors import InputError

_ALIAS = re.compile(r"(?i)tag ?\d+")
_TAG_COLUMNS = 30


def find_layout(source: Source, tags: Tags, options: ReadOptions, applied: Applied) -> Layout:
    grid = source.first
    named = _named_tag_column(grid, options, applied)
    if named is None and (aliased := _aliased_header(grid, tags)):
        row, names = aliased
        header = replace(Header.at(grid, row), names=names + [""] * (grid.width - len(names)))
        return wide_layout(source, row, header, tags, options, applied)
    across = [len(tags.among(row)) for row in grid.head]
    row = across.index(max(across))
    while across[row] > 1 and across[row + 1 : row + 2] == [across[row]] and _is_title(grid, row):
        row += 1
    if named is None and across[row] == 1:  # a header such as `t` may happen to be a tag
        headed = [column for column, cell in enumerate(grid.head[row]) if TAG.fullmatch(cell) and not tags.match(cell)]
        named = next((column for column in headed if _tag_column(grid, tags, column)[1]), None)
    # Two tags side by side settle it, unless more run down a column. Only otherwise is the whole block searched.
    searched = grid.take(np.arange(len(grid.head))) if across[row] > 1 and named is None else grid
    column, down = _tag_column(searched, tags, named)
    tall = down > across[row] or (down == across[row] == 1 and _is_tall(grid, row, column))
    if named is None and across[row] and not tall:
        return wide_layout(source, row, Header.at(grid, row), tags, options, applied)
    for block in () if down else source.later():  # a long file may begin with a year of some other tag
        column, down = _tag_column(block, tags, named)
        if down:
            grid = stacked([grid.take(np.arange(len(grid.head))), block])
            break
    if not down:
        raise _no_tags(grid, tags)
    return _tall_layout(source, grid, column, tags, options, applied)


def _is_title(grid: Grid, row: int) -> bool:
    """A title such as `Tags:` may list the tags just above the header."""
    return not any(map(is_number, grid.head[row + 1]))


def _named_tag_column(grid: Grid, options: ReadOptions, applied: Applied) -> int | None:
    if options.tag_column is None:
        return None
    name = str(options.tag_column)
    headed = [column for cells in grid.head for column, cell in enumerate(cells) if folded(cell) == folded(name)]
    numbered = [int(name) - 1] if name.isdecimal() and 0 < int(name[:9]) <= grid.width else []
    if found := numbered or headed:
        applied.add(("tag_column", name))
    return found[0] if found else None


def _tag_column(grid: Grid, tags: Tags, named: int | None) -> tuple[int, int]:
    """The column that holds the most tags, and their number."""
    counts = {}
    for column in range(min(grid.width, _TAG_COLUMNS)) if named is None else [named]:
        texts = grid.cells(np.arange(len(grid)), column).text.unique()
        # Far more different texts than a historian exports tags are readings or times.
        counts[column] = len(tags.among(texts[: 20_000 if len(texts) < len(grid) / 2 else 5000].to_pylist()))
    return max(counts.items(), key=lambda entry: entry[1], default=(0, 0))


def _is_tall(grid: Grid, row: int, column: int) -> bool:
    """With a single tag, whether its row holds readings or headings."""
    below = grid.cells(np.arange(row + 1, len(grid.head)), column).text.to_pylist()
    if any(column < len(above) and TAG.fullmatch(above[column]) for above in grid.head[:row]):
        return True
    beside = np.delete(np.arange(grid.widths[row]), column)
    dated = dates_and_clocks(grid.cells(row, beside))[0].any()
    return (
        row > 0
        and bool(dated or any(is_reading(grid.head[row][c]) for c in beside))
        and not any(map(is_reading, below))
    )


def _tall_layout(source: Source, grid: Grid, column: int, tags: Tags, options: ReadOptions, applied: Applied) -> Layout:
    texts, which = grid.cells(np.arange(len(grid)), column).distinct()
    tagged = np.flatnonzero(np.array([tags.match(text) is not None for text in texts])[which])
    row = _header_row(grid, column, int(tagged[0]), options)
    if row is None:
        raise InputError(
            f"{grid.place(grid.lines[tagged[0]])}: tags run down column {column + 1}, but no header stands above them. "
            "Add one, such as 'time,tag,value' or 'tag,test 1,test 2'."
        )
    header = Header.at(grid, row)
    for above in (above for above in range(row) if sorted(grid.head[above]) == sorted(grid.head[row])):
        if grid.head[above] != grid.head[row]:
            raise second_header(header.place, grid.lines[above])
    survey = Survey(grid, header, tagged, options, applied, wide=False)
    roles = find_roles(survey, column)
    layout = long_layout if _is_long(survey, roles, len(set(which[tagged])) < len(tagged)) else transposed_layout
    return layout(source, header, survey, roles, tags)


def _is_long(survey: Survey, roles: Roles, repeats: bool) -> bool:
    values = [survey.names[column] for column in roles.values]
    if survey.options.value_column:
        return repeats or roles.clock is not None
    if roles.clock is None or is_label_header(roles.clock.header):
        return repeats and any(map(is_value_header, values))
    # A test sheet may give the day on which each instrument was calibrated, but no time of day.
    timed = roles.clock.cells(survey.grid, survey.rows).match(r".*\d[:：时時]\d.*|[\d.,e+]{9,}").any()
    return repeats or any(map(is_just_value, values)) or (len(values) == 1 and bool(timed))


def _header_row(grid: Grid, column: int, first_tag: int, options: ReadOptions) -> int | None:
    above = grid.head[:first_tag]
    heads = [cells[column] if column < len(cells) else "" for cells in above]
    named = [row for row, head in enumerate(heads) if TAG.fullmatch(head) or head == options.tag_column]
    if named:
        return named[-1]
    # Titles fill fewer cells than a header does. Rows of tags that are not used come after it, and hold numbers.
    filled = [sum(bool(cell) for at, cell in enumerate(cells) if at != column) for cells in above]
    if not any(filled):
        return None
    row = filled.index(max(filled))
    numbers = [any(map(is_reading, cells)) for cells in above]
    while (
        numbers[row] and row > 0 and len(above[row - 1]) == len(above[row]) and 2 * filled[row - 1] >= filled[row] > 1
    ):
        row -= 1
    return row if not numbers[row] else filled.index(max(filled))


def _aliased_header(grid: Grid, tags: Tags) -> tuple[int, list[str]] | None:
    """SPPA-T3000 heads its columns Tag1, Tag2... and gives their names in a block of any length above."""
    meanings: dict[str, str] = {}
    for row in range(len(grid)):
        if row >= len(grid.head) + len(meanings):
            break
        cells = grid.head[row] if row < len(grid.head) else grid.row(row)
        filled = [cell for cell in cells if cell]
        if len(filled) > 1 and _ALIAS.fullmatch(filled[0]) and filled[0] not in meanings:
            if not tags.match(filled[0]):
                meanings[filled[0]] = next(filter(tags.match, filled[1:]), filled[1])
        elif meanings.keys() & filled and tags.among(meanings.values()):
            return row, [meanings.get(cell, cell) for cell in cells]
    return None


def _no_tags(grid: Grid, tags: Tags) -> InputError:
    words = [[cell for cell in row if cell and not is_number(cell)] for row in grid.head]
    names = list(dict.fromkeys(cell[:80] for row in words for cell in row))[:2000]
    widest = max(words, key=len)
    wanted = ", ".join(with_nearest(tags.names[:5], names)) + (", ..." if tags.names[5:] else "")
    return InputError(
        f"{grid.name} holds none of the plant's tags: {wanted}. Its columns are: {listed(widest) or 'not named'}."
    )
