"""Finding a file's layout from where the plant's tags stand in it."""

import re

import numpy as np

from steamfit.data.grid import Grid
from steamfit.data.layout import Layout, is_number
from steamfit.data.names import TAG, Tags, with_nearest
from steamfit.data.readings import listed
from steamfit.data.tall import read_tall
from steamfit.data.wide import read_wide
from steamfit.solvers.errors import InputError

_ALIAS = re.compile(r"(?i)tag ?\d+")
_TAG_COLUMNS = 12


def find_layout(grid: Grid, tags: Tags, notes: list[str]) -> Layout:
    if aliased := _aliased_header(grid, tags):
        return read_wide(grid, *aliased, tags, notes)
    across = [len(tags.among(row)) for row in grid.head]
    header = across.index(max(across))
    while across[header] > 1 and across[header + 1 : header + 2] == [across[header]] and _is_title(grid, header):
        header += 1
    # Two tags side by side settle it, unless more run down a column. Only otherwise is the whole file searched.
    rows = np.arange(len(grid) if across[header] < 2 else len(grid.head))
    down = [_tags_down(grid, rows, column, tags) for column in range(min(grid.width, _TAG_COLUMNS))]
    column = down.index(max(down))
    if not across[header] and not down[column]:
        raise _no_tags(grid, tags)
    if down[column] > across[header] or (across[header] == 1 and down[column] and _is_tall(grid, header, column, tags)):
        return read_tall(grid, column, tags, notes)
    return read_wide(grid, header, grid.head[header], tags, notes)


def _is_title(grid: Grid, row: int) -> bool:
    """A title such as `Tags:` may list the tags just above the header."""
    return not any(map(is_number, grid.head[row + 1]))


def _tags_down(grid: Grid, rows: np.ndarray, column: int, tags: Tags) -> int:
    texts = grid.cells(rows, column).text.unique()
    # Far more different texts than a plant has tags are readings or times.
    return len(tags.among(texts[:20_000].to_pylist()))


def _is_tall(grid: Grid, row: int, column: int, tags: Tags) -> bool:
    """With a single tag, whether its row holds readings or headings."""
    if any(column < len(above) and TAG.fullmatch(above[column]) for above in grid.head[:row]):
        return True
    below = grid.cells(np.arange(row + 1, len(grid.head)), column).text.to_pylist()
    return row > 0 and any(map(is_number, grid.head[row][column + 1 :])) and not any(map(is_number, below))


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
