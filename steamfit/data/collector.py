"""Gathering a file's readings block by block, as numbers, so that none of its text has to be kept."""

import mmap
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from steamfit.data.grid import Cells, Grid, check_size, joined_cells
from steamfit.data.layout import Layout, Piece, Series
from steamfit.data.numbers import PERCENT_SIGN, READING, NumberReader
from steamfit.data.options import ReadOptions
from steamfit.solvers.errors import InputError

JUNK = 1e25
_MOST_CODES = 2**16
_MOST_REASONS = 1000


class Growing:
    """An array that is added to. It has pages of its own, since memory freed within the heap is not given back."""

    def __init__(self, dtype: type) -> None:
        self._room: np.ndarray = np.empty(0, dtype)
        self._length = 0

    @property
    def array(self) -> np.ndarray:
        return self._room[: self._length]

    def extend(self, more: np.ndarray) -> None:
        end = self._length + len(more)
        if end > len(self._room):
            room = np.frombuffer(mmap.mmap(-1, 2 * end * self._room.itemsize), self._room.dtype)
            room[: self._length] = self.array
            self._room = room
        self._room[self._length : end], self._length = more, end


@dataclass
class Gathered:
    """One series. `labels` are positions among the file's different labels, and `codes` among its quality codes."""

    values: Growing = field(default_factory=lambda: Growing(np.float64))
    labels: Growing = field(default_factory=lambda: Growing(np.int32))
    codes: defaultdict[int, Growing] = field(default_factory=lambda: defaultdict(lambda: Growing(np.uint16)))
    in_percent: list[np.ndarray] = field(default_factory=list)
    units: dict[str, None] = field(default_factory=dict)
    no_number: Counter[str] = field(default_factory=Counter)


class Collector:
    """Goes through all the pieces of a layout."""

    def __init__(self, grid: Grid, layout: Layout, options: ReadOptions) -> None:
        self.numbers = NumberReader(
            grid, lambda: (_numbers_alone(p.cells)[0] for p in layout.pieces()), options.decimal
        )
        self.series: defaultdict[Series, Gathered] = defaultdict(Gathered)
        self.codes: dict[str, int] = {}
        self.skipped: list[tuple[int, str]] = []
        self.unused: dict[str, None] = {}
        self._grid, self._own_labels = grid, layout.own_labels
        self._placeholders = pd.to_numeric([str(value).replace(",", ".") for value in options.missing], errors="coerce")
        self._label_numbers: dict[str, int] = {}
        self._labels: list[Cells] = []
        self.count = 0
        for piece in layout.pieces():
            self._add(piece)
        # Each different label if the tags have their own, and else each row's.
        self.labels = joined_cells(self._labels) if self._labels else None
        del self._label_numbers, self._labels
        pa.default_memory_pool().release_unused()

    def _add(self, piece: Piece) -> None:
        self.count += len(piece.cells)
        check_size(self._grid.name, self.count)
        self.skipped += piece.skipped
        self.unused |= dict.fromkeys(piece.unused)
        for series, unit in piece.units:
            self.series[series].units[unit] = None
        cells, in_percent = _numbers_alone(piece.cells)
        values = self.numbers.read(cells)
        values[(abs(values) >= JUNK) | np.isin(values, self._placeholders)] = np.nan
        self._count_reasons(piece, np.isnan(values))
        codes, labels = [self._code_numbers(quality) for quality in piece.qualities], self._keep_labels(piece.labels)
        order = np.argsort(piece.which.astype(np.min_scalar_type(len(piece.series))), kind="stable")
        ends = np.cumsum(np.bincount(piece.which, minlength=len(piece.series)))
        for series, own in zip(piece.series, np.split(order, ends[:-1]), strict=False):
            gathered = self.series[series]
            if in_percent[own].any():
                gathered.in_percent.append(len(gathered.values.array) + np.flatnonzero(in_percent[own]))
            gathered.values.extend(values[own])
            if labels is not None:
                gathered.labels.extend(labels[own])
            for column, numbers in enumerate(codes):
                gathered.codes[column].extend(numbers[own])

    def _count_reasons(self, piece: Piece, missing: np.ndarray) -> None:
        texts, which = piece.cells.take(missing).distinct()
        pairs, counts = np.unique(piece.which[missing] * len(texts) + which, return_counts=True)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
            reasons, text = self.series[piece.series[pair // len(texts)]].no_number, texts[pair % len(texts)]
            reason = f"'{text}'" if text else "empty"
            reasons[reason if reason in reasons or len(reasons) < _MOST_REASONS else "other"] += count

    def _code_numbers(self, quality: Cells) -> np.ndarray:
        texts, which = quality.distinct()
        numbers = [self.codes.setdefault(text, len(self.codes)) for text in texts]
        if len(self.codes) > _MOST_CODES:
            raise InputError(f"{self._grid.name}: a quality column holds no codes. Give --quality-column.")
        return np.array(numbers, np.uint16)[which]

    def _keep_labels(self, labels: Cells | None) -> np.ndarray | None:
        """If the tags have their own labels, each one's position among the different ones."""
        if labels is None:
            return None
        if not self._own_labels:
            self._labels.append(labels)
            return None
        if not labels.filled().all():
            raise InputError(
                f"{self._grid.place(labels.lines[labels.filled().argmin()])}: a reading has no time or label."
            )
        different, which = labels.without_repeats()
        known, before = self._label_numbers, len(self._label_numbers)
        texts = different.text.to_numpy(zero_copy_only=False)
        numbers = np.array([known.setdefault(text, len(known)) for text in texts], np.int32)
        self._labels.append(different.take(numbers >= before))
        return numbers[which]


def _numbers_alone(cells: Cells) -> tuple[Cells, np.ndarray]:
    """The cells without the percent sign after a number, and which had one."""
    in_percent = cells.ends_with("%")
    if not in_percent.any():
        return cells, in_percent
    return cells.replaced(f"{PERCENT_SIGN}$", ""), in_percent & cells.match(READING)
