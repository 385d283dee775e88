"""Files whose tags run down a column: what their other columns are, and whether they are long files or test sheets."""

import re
from dataclasses import dataclass

import numpy as np

from steamfit.data.clocks import Clock, best_clock, named_clock
from steamfit.data.companions import names_machines
from steamfit.data.headers import (
    ABOUT_A_TAG,
    counts_rows,
    is_just_value,
    is_quality_header,
    is_unit_header,
    is_value_header,
    may_be_quality_header,
    words,
)
from steamfit.data.numbers import is_number
from steamfit.data.quality import QualityColumn, are_flags, are_opc_codes, are_verdicts, good_codes, plain_code
from steamfit.data.stated_units import shaped_like_units, share_of_units
from steamfit.data.survey import Survey
from steamfit.solvers.errors import InputError


@dataclass(frozen=True)
class Roles:
    """`values` are the columns that could hold the readings, and `spare` all that have no role."""

    tag: int
    clock: Clock | None
    values: list[int]
    units: list[int]
    qualities: list[tuple[int, QualityColumn]]
    spare: list[int]


def find_roles(survey: Survey, tag: int) -> Roles:
    """What is named outright comes first, then what a header and the content agree on, then the content alone."""
    names, named_values, named_time = survey.names, survey.named("value_column"), named_clock(survey)
    units, qualities = survey.named("unit_column"), survey.named("quality_column")
    taken = {tag, *(named_values or ()), *(units or ()), *(qualities or ())}
    taken |= {column for clock in named_time or () for column in clock.columns}
    free = [column for column in survey.columns if column not in taken]
    headed = [c for c in free if is_value_header(names[c]) and not (survey.dates[c] or is_unit_header(names[c]))]
    free = [column for column in free if column not in headed]
    clock = best_clock(survey, free, None) if named_time is None else next(iter(named_time), None)
    free = [column for column in free if clock is None or column not in clock.columns]
    if units is None:
        units = [column for column in free if _holds_units(survey, tag, column)]
        units = [column for column in units if is_unit_header(names[column])] or units
    free = [column for column in free if column not in units]
    if qualities is None:
        numeric = [column for column in free if survey.any_number[column]]
        qualities = [c for c in free if _holds_quality(survey, c, bool(named_values or headed) or numeric != [c])]
    free = [column for column in free if column not in qualities]
    values = named_values or _likeliest_values(survey, headed, free)
    spare = [column for column in sorted([*free, *headed]) if column not in values]
    return Roles(tag, clock, values, units, _understood(survey, qualities), spare)


def _holds_units(survey: Survey, tag: int, column: int) -> bool:
    name, texts = survey.names[column], survey.texts(column)
    if any(is_number(text) and text != "1" for text in texts):
        return False
    if is_unit_header(name):
        return not names_machines(texts)
    if survey.dates[column] or ABOUT_A_TAG.fullmatch(name) or may_be_quality_header(name) or are_flags(texts):
        return False
    if all(re.fullmatch(r"[A-Z]\d|", text) for text in texts):
        return False  # machines, such as T1 and M2
    # A single letter may be a phase or a mode, but C, F and K are taken to be what they seem.
    usual = set(texts) <= {"", "-", "%", "C", "F", "K", "m"}
    letters = all(len(text) < 2 for text in texts) and (not usual or _varies(survey, tag, column))
    signs = any(re.search("[/°%]", text) for text in texts) and shaped_like_units(texts)
    return not letters and (share_of_units(texts, survey.options) >= 0.5 or signs)


def _holds_quality(survey: Survey, column: int, readings_elsewhere: bool) -> bool:
    name, texts = survey.names[column], survey.texts(column)
    if survey.dates[column] or (survey.any_number[column] and survey.has_fractions(column)):
        return False
    if is_quality_header(name) or words(name) == "status":
        return True
    if may_be_quality_header(name, alone=True) and survey.numbers[column] and readings_elsewhere:
        return True
    return are_verdicts(texts, surely=bool(ABOUT_A_TAG.fullmatch(name))) or (
        readings_elsewhere and are_opc_codes(texts)
    )


def _understood(survey: Survey, columns: list[int]) -> list[tuple[int, QualityColumn]]:
    """OPC's codes first. Codes of a vendor's own are left aside where another column says the same plainly."""
    every = [(column, QualityColumn.headed(survey.title(column))) for column in columns]
    every.sort(key=lambda entry: entry[1].scheme != "opc")
    if len(every) < 2 or survey.options.quality_column:
        return every
    if every[0][1].scheme == "opc" or survey.options.good_quality:
        return every[:1]
    clear = []
    for column, quality in every:
        try:
            good_codes(quality, survey.texts(column), survey.grid.name)
        except InputError:
            continue
        if set(map(plain_code, survey.texts(column))) != {"0"} or quality.scheme:
            clear.append((column, quality))
    return clear if any(survey.filled[column] for column, _ in clear) else every


def _likeliest_values(survey: Survey, headed: list[int], free: list[int]) -> list[int]:
    names = survey.names
    if plain := [column for column in headed if is_just_value(names[column])]:
        return [column for column in plain if names[column].lower() != "vvalue"] or plain
    if numeric := [column for column in headed if survey.any_number[column]]:
        return numeric
    numeric = [column for column in free if survey.any_number[column]]
    measured = [c for c in numeric if not (_is_harmless(names[c]) or is_unit_header(names[c]))]
    return measured or headed


def refuse_unexplained_flags(survey: Survey, roles: Roles) -> None:
    """A yes or no beside each reading may well be its quality, and then which is good cannot be guessed."""
    if survey.options.quality_column:
        return
    for column in roles.spare if not roles.qualities else ():
        name = survey.names[column]
        explained = _is_harmless(name) or is_value_header(name)
        if not explained and are_flags(survey.texts(column)) and _varies(survey, roles.tag, column):
            raise InputError(
                f"{survey.place}: the column '{name or column + 1}' may mark readings as good or bad. If so, give "
                f"`--quality-column '{name or column + 1}'` and --good-quality. If not, give `--quality-column none`."
            )


def _varies(survey: Survey, tag: int, column: int) -> bool:
    """Whether any tag has more than one text in this column."""
    tags, texts = survey.cells(tag).distinct()[1], survey.cells(column).distinct()[1]
    return len(np.unique(tags * (texts.max() + 1) + texts)) > len(np.unique(tags))


def _is_harmless(header: str) -> bool:
    """A count of rows, or one of AVEVA PI's flags that do not make a reading bad."""
    return counts_rows(header) or words(header) in ("substituted", "annotated")
