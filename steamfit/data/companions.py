"""Columns that go with a column of readings in a wide table: its quality, its unit and its own times."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from steamfit.data.clocks import Clock, dated_clocks, undated_clocks
from steamfit.data.headers import (
    ABOUT_A_TAG,
    counts_rows,
    is_quality_header,
    is_time_header,
    is_unit_header,
    may_be_quality_header,
    words,
)
from steamfit.data.names import folded, split_unit
from steamfit.data.quality import QualityColumn, are_flags, are_opc_codes, are_verdicts, marks_some_bad
from steamfit.data.stated_units import share_of_units
from steamfit.data.survey import Survey

_SEPARATORS = " ._:/|([-)]"
_VALUE_ENDING = re.compile(r"(?i)\|\|\w+$|[\s._:]+valuey?$")
_OF_ONE_ROW = re.compile(r"start|end|begin|from|to|utc|gmt|local")


@dataclass
class Companions:
    """By the column of a tag. `doubtful` columns are not used, and may yet turn out to mark readings as bad."""

    qualities: dict[int, list[tuple[int, QualityColumn]]] = field(default_factory=dict)
    units: dict[int, list[int]] = field(default_factory=dict)
    doubtful: list[int] = field(default_factory=list)

    def columns(self) -> set[int]:
        return {c for own in self.qualities.values() for c, _ in own} | {c for own in self.units.values() for c in own}


class Owners:
    """Finds the column that a header such as `FT-101 Quality` belongs to."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._columns = {folded(_VALUE_ENDING.sub("", split_unit(name)[0])): c for c, name in enumerate(names) if name}
        self._columns |= {folded(name): column for column, name in enumerate(names) if name}

    def of(self, column: int, says_role: Callable[[str], bool]) -> tuple[int, str] | None:
        """The owner, and the rest of the header. That is one word, or else `says_role`."""
        name = self._names[column][:400]
        for cut in range(len(name) - 1, 0, -1):
            parted = name[cut] in _SEPARATORS or name[cut - 1] in _SEPARATORS
            for owner, rest in ((name[:cut], name[cut:]), (name[-cut:], name[:-cut])):
                rest = rest.strip(_SEPARATORS)
                found = self._columns.get(folded(owner), column)
                one_word = parted and name.startswith(owner) and rest.isalpha()
                if found != column and (one_word or (says_role(rest) and not re.search(r"^\d|\d$", rest))):
                    return found, rest
        return None


def find_companions(survey: Survey, tagged: Collection[int], taken: Collection[int]) -> Companions:
    """The quality and unit columns of the `tagged` ones. Those `taken` give times or labels."""
    names, owners, found = survey.names, Owners(survey.names), Companions()
    named_units, named_qualities = survey.named("unit_column"), survey.named("quality_column")
    free = [column for column in survey.columns if column not in tagged and column not in taken]
    units = [c for c in free if _holds_units(survey, c, owners)] if named_units is None else named_units
    free = [column for column in free if column not in units]
    qualities = [c for c in free if _holds_quality(survey, c, owners)] if named_qualities is None else named_qualities
    others = [column for column in free if column not in qualities and _is_other_tag(survey, column)]
    alone = len(tagged) == 1 and not survey.any_number[others].any()

    unit_owners = _owned(units, owners, is_unit_header, tagged, others)
    for column in units:
        of_all = alone or named_units or is_unit_header(names[column])
        for owner in unit_owners.get(column, tagged if of_all else ()):
            found.units.setdefault(owner, []).append(column)

    quality_owners = _owned(qualities, owners, _says_quality, tagged, others)
    for column in qualities:
        of_all, named_after = alone or named_qualities or _says_quality(names[column]), owners.of(column, _says_quality)
        quality = QualityColumn.headed(survey.title(column), named_after[1] if named_after else None)
        for owner in quality_owners.get(column, tagged if of_all else ()):
            found.qualities.setdefault(owner, []).append((column, quality))

    if named_qualities is None:
        unowned = set(free) - found.columns() - quality_owners.keys()
        wordy = [column for column in sorted(unowned) if column in qualities or not survey.any_number[column]]
        found.doubtful = [column for column in wordy if not owners.of(column, _says_quality)]
    return found


def _owned(
    columns: list[int], owners: Owners, says_role: Callable[[str], bool], tagged: Collection[int], others: list[int]
) -> dict[int, list[int]]:
    """The tag that each column belongs to by name or place, if that tells. Empty if it belongs to one of `others`."""
    by_name = {column: owner[0] for column in columns if (owner := owners.of(column, says_role))}
    by_place = _by_place([column for column in columns if column not in by_name], [*tagged, *others], tagged)
    return {column: [owner] if owner in tagged else [] for column, owner in (by_name | by_place).items()}


def _is_other_tag(survey: Survey, column: int) -> bool:
    """One that the plant does not use may be dead, or hold states in words."""
    name = survey.names[column]
    return bool(survey.any_number[column] or name) and not (counts_rows(name) or ABOUT_A_TAG.fullmatch(name))


def _says_quality(text: str) -> bool:
    return may_be_quality_header(text, alone=True)


def _holds_quality(survey: Survey, column: int, owners: Owners) -> bool:
    name = survey.names[column]
    if survey.numbers[column] and survey.has_fractions(column):
        return False  # a measured quantity, such as the quality of steam
    owner, texts = owners.of(column, _says_quality), survey.texts(column)
    role = owner[1] if owner else name
    if is_quality_header(role, alone=True) or (owner and role.lower() in ("status", "q")):
        return True
    if owner or _says_quality(role):  # a lone "status" may be the state of the plant
        in_words = bool(owner) and len(texts) > 1 and not survey.numbers[column]
        yes_or_no = are_flags(texts) and (in_words or role.lower() == "ok")
        return are_verdicts(texts) or are_opc_codes(texts) or yes_or_no
    return marks_some_bad(texts) or (are_verdicts(texts, surely=True) and "good" in map(folded, texts))


def _holds_units(survey: Survey, column: int, owners: Owners) -> bool:
    if survey.any_number[column] or not survey.filled[column] or survey.dates[column]:
        return False
    owner, texts = owners.of(column, is_unit_header), [text for text in survey.texts(column) if text]
    if is_unit_header(owner[1] if owner else survey.names[column]):
        return not names_machines(texts)
    # A single letter may be a shift or a mode, unless the header ties it to a tag.
    return len(texts) == 1 and (len(texts[0]) > 1 or bool(owner)) and share_of_units(texts, survey.options) == 1


def names_machines(texts: Sequence[str]) -> bool:
    """A column headed `Unit` may say which unit of the power station it is."""
    filled = [text for text in texts if text]
    return all(re.fullmatch(r"(?i)(unit|block|u|gt|st|#)? ?\d+[a-z]?", text) for text in filled)


def _by_place(columns: list[int], readings: list[int], tagged: Collection[int]) -> dict[int, int]:
    """Several like columns each follow the readings that they belong to, or each come before them."""
    after = {c: max((r for r in readings if r < c), default=None) for c in columns}
    before = {c: min((r for r in readings if r > c), default=None) for c in columns}
    ways = [{c: owner for c, owner in way.items() if owner is not None} for way in (after, before)]
    ways = [way for way in ways if len(way) == len(columns) and len(set(way.values())) > 1]
    return max(ways, key=lambda way: len(set(way.values()) & set(tagged)), default={})


def own_clocks(survey: Survey, tagged: Collection[int]) -> dict[int, Clock]:
    """Each tag's clock, if they have their own: named after the tag, or to its left, or to its right."""
    free = [column for column in survey.columns if column not in tagged]
    dated = [clock for clock in dated_clocks(survey, free) if not clock.header or is_time_header(clock.header)]
    clocks = dated or [clock for clock in undated_clocks(survey, free) if is_time_header(clock.header)]
    owners = Owners(survey.names)
    by_name = {owner[0]: clock for clock in clocks if (owner := owners.of(clock.columns[0], is_time_header))}
    if all(column in by_name for column in tagged):
        return {column: by_name[column] for column in tagged}
    # Two times of one row, such as its start and end, stand together or say so, or are written differently.
    starts = {min(clock.columns): clock for clock in clocks}
    starts = {start: clock for start, clock in starts.items() if not any(start - 1 in c.columns for c in clocks)}
    said = {word for clock in clocks for word in words(clock.header).split() if _OF_ONE_ROW.fullmatch(word)}
    if len(starts) < 2 or len(said) > 1 or len({bool(survey.dates[clock.columns[0]]) for clock in clocks}) > 1:
        return {}
    if min(starts) < min(tagged):
        return {c: by_name.get(c) or starts[max(start for start in starts if start < c)] for c in tagged}
    if max(starts) > max(tagged):
        return {c: by_name.get(c) or starts[min(start for start in starts if start > c)] for c in tagged}
    return {}
