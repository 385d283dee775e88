"""DataFrames and Parquet files as grids, and the text of a cell that is stored with its type."""

import re
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from steamfit.data.grid import Grid, plain_digits
from steamfit.data.names import Tags
from steamfit.flowsheets.plantfile.decoding import Opener
from steamfit.solvers.errors import InputError

BLOCK_CELLS = 500_000


def frame_grids(frame: pd.DataFrame, name: str, tags: Tags) -> Iterator[Grid]:
    step = _block_rows(frame.shape[1])
    blocks = (frame.iloc[start : start + step] for start in range(0, max(len(frame), 1), step))
    return _grids(blocks, name, _index_holds_labels(frame, tags))


def parquet_grids(open_file: Opener, name: str, tags: Tags) -> Iterator[Grid]:
    import pyarrow.parquet as pq

    try:
        with open_file() as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=2**16)
            step = _block_rows(file.metadata.num_columns)
            if file.metadata.num_rows <= step:
                yield from frame_grids(file.read().to_pandas(), name, tags)
                return
            labelled = _index_holds_labels(next(file.iter_batches(step)).to_pandas(), tags)
            yield from _grids((batch.to_pandas() for batch in file.iter_batches(step)), name, labelled)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} cannot be read as Parquet: {error}") from None


def _block_rows(columns: int) -> int:
    return max(BLOCK_CELLS // (columns + 1), 1)


def _grids(blocks: Iterable[pd.DataFrame], name: str, labelled: bool) -> Iterator[Grid]:
    done = 0
    for block in blocks:
        columns = [(header, block.iloc[:, position]) for position, header in enumerate(block.columns)]
        if labelled:
            levels = [block.index.get_level_values(level) for level in range(block.index.nlevels)]
            columns = [(level.name, pd.Series(level)) for level in levels] + columns
        depth = block.columns.nlevels
        parts, stored = [pa.array([], pa.large_string())], [np.zeros(0, bool)]
        for header, column in columns:
            headers = [*header] if isinstance(header, tuple) and depth > 1 else [header, *[""] * (depth - 1)]
            text, numbers = _column_text(column)
            parts += [pa.array([re.sub(r"^Unnamed: \d+.*", "", as_text(part)) for part in headers], text.type), text]
            stored += [np.zeros(depth, bool), numbers]
        rows = np.arange(len(block) + depth)
        flat, widths = plain_digits(pa.concat_arrays(parts)), np.full(len(rows), len(columns))
        grid = Grid(
            name, flat, rows, widths, done + rows + 1 - depth, len(rows), np.concatenate(stored), by_program=True
        )
        yield grid.take(rows[depth:]) if done else grid
        done += len(block)


def _index_holds_labels(frame: pd.DataFrame, tags: Tags) -> bool:
    """Unnamed whole numbers are pandas' own count of rows, unless they were chosen and no column gives labels."""
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index) or frame.empty:
        return True
    return not index.equals(pd.RangeIndex(len(frame))) and tags.match(as_text(frame.columns[0])) is not None


def _column_text(column: pd.Series) -> tuple[pa.Array, np.ndarray]:
    if column.dtype.kind in "fiu" or isinstance(column.dtype, pd.StringDtype):
        text = pa.chunked_array([pa.array(column, from_pandas=True)]).combine_chunks().cast(pa.large_string())
        return text, column.notna().to_numpy() & (column.dtype.kind in "fiu")
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.CategoricalDtype):  # a long table repeats these
        which, different = pd.factorize(column, use_na_sentinel=False)
        text, numbers = _cell_by_cell(different.tolist())
        return text.take(which), numbers[which]
    return _cell_by_cell(column.tolist())


def _cell_by_cell(cells: list[Any]) -> tuple[pa.Array, np.ndarray]:
    return pa.array(map(as_text, cells), pa.large_string()), np.array([is_stored_number(cell) for cell in cells], bool)


def is_stored_number(cell: Any) -> bool:
    return isinstance(cell, int | float | np.number | timedelta) and cell == cell


def as_text(cell: Any) -> str:
    """A cell as text that reads back to exactly the same value. A time keeps the name of its zone, as in Java."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float | bool):
        return repr(float(cell)).removesuffix(".0") if cell == cell else ""
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    zone = str(getattr(cell, "tzinfo", ""))
    return f"{cell}[{zone}]" if re.fullmatch(r"\w+/[\w/+-]+", zone) else str(cell)
