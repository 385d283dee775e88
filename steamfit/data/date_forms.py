"""The ways in which dates and times of day are written."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from steamfit.data.grid import Cells

_MONTH_NAMES = "jan|ene|gen feb|fév|fev mar|mär|mrz apr|avr|abr may|mai|mag jun|juin|giu jul|juil|lug aug|aoû|ago"
MONTHS = [*_MONTH_NAMES.split(), "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|dic"]
_MONTH = f"(?:{'|'.join(MONTHS)})[a-zéûä]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_GAP = "[-/., ]+"
_YEAR = r"(?:\d{4}|\d{2})"
_DAY = (
    rf"\d{{4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?{_GAP}{_MONTH}{_GAP}{_YEAR}|{_MONTH}{_GAP}\d\d?{_GAP}{_YEAR}"
)
CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?[ \x{a0}\x{202f}]*(?P<half>[ap]\.?m\.?)?"
_ZONE = r"(?P<zone>(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|z|utc|gmt|(?-i:[A-Z]{1,4}T|MES?Z|MSK|WIB))"
_REGION = r"(?: ?\[(?P<region>[\w/+-]+)\]| \([^()]*\))?"
_END_OF_INTERVAL = r"(?: +(?:-|–|~|to|bis) +\d.*\d:\d\d.*)?"
DATE = rf"{_WEEKDAY}(?P<day>{_DAY})(?:(?:t|_|,? +){CLOCK} ?(?:{_ZONE}{_REGION}|uhr)?)?{_END_OF_INTERVAL}"

_TIME = r"\d\d?:\d\d?(?::\d\d?(?:[.,]\d+)?)?"
_EASTERN_DAYS = "月火水木金土日월화수목금토일"
# Each turns another form into one that DATE or CLOCK knows, in this order.
_REWRITES = [
    (rf"^{_WEEKDAY}({_MONTH}) +(\d\d?) ({_TIME})( \S+)? (\d{{4}})$", r"\1 \2 \5 \3\4"),  # Java and C
    (rf" *(?:[(（][{_EASTERN_DAYS}][)）]|[{_EASTERN_DAYS}](?:曜日|요일))", " "),
    (r" *(?:星期|周|週)[一二三四五六日天]", " "),
    (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일号號] *", r"\1-\2-\3 "),
    (r"^(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.(?: +|$)", r"\1-\2-\3 "),  # Korea and Hungary
    (r"^(\d\d?)\. (\d\d?)\. (\d{4})", r"\1.\2.\3"),
    (r"(\d\d?) ?[时時点點시] ?(\d\d?) ?[分분] ?(\d\d?(?:\.\d+)?) ?[秒초]$", r"\1:\2:\3"),
    (r"(\d\d?) ?[时時点點시] ?(\d\d?) ?[分분]$", r"\1:\2"),
    (r"(\d\d?) ?[时時点點시]$", r"\1:00"),
    (r"：", ":"),
    (rf"(?:上午|午前|오전) *({_TIME})$", r"\1 am"),
    (rf"(?:下午|午後|오후) *({_TIME})$", r"\1 pm"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)([t _-]\d\d:?\d\d)", r"\1-\2-\3\4"),  # ISO 8601 without separators
    (r"^(\d{4}-\d\d-\d\d)[t _-](\d\d)[-.]?(\d\d)[-.]?(\d\d)((?:\.\d+)?(?:z|[-+]\d{4})?)$", r"\1 \2:\3:\4\5"),
    (r"^(\d{4}-\d\d-\d\d)[t _](\d\d)(\d\d)(z?)$", r"\1 \2:\3\4"),
    (rf"^(\d\d)({_MONTH})({_YEAR})[: ]", r"\1 \2 \3 "),  # SAS
    (rf"^({_DAY}) (\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)?(?: ?[ap]m)?)$", r"\1 \2:\3:\4"),  # Finland, and Oracle
    (r"(\d:\d\d:\d\d):(\d{3})$", r"\1.\2"),
    (rf"^({_TIME}(?: ?[ap]m)?),? +({_DAY})$", r"\2 \1"),
    (r"^ +| +$", ""),
]


def standard(cells: Cells) -> Cells:
    """The cells, with dates and times of day that are written otherwise in a form that DATE or CLOCK knows."""
    other = ~cells.stored & ~cells.match(DATE) & cells.match(r".*\d\D+\d.*")
    if not other.any():
        return cells
    rewritten = cells.take(other)
    for pattern, replacement in _REWRITES:
        rewritten = rewritten.replaced(pattern, replacement)
    return replace(cells, text=pc.replace_with_mask(cells.text, other, rewritten.text))


def dates_and_clocks(cells: Cells, pattern: str | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are dates, in a known form or in the user's `pattern`, and which are only a time of day."""
    different, which = cells.without_repeats()
    known = standard(different)
    dates = known.match(DATE) | (by_pattern(different, pattern).notna() if pattern else False)
    return dates[which], (known.match(CLOCK) & ~dates)[which]


def by_pattern(cells: Cells, pattern: str) -> pd.DatetimeIndex:
    """NaT where a cell does not fit."""
    zoned = "%z" in pattern.lower()
    return pd.to_datetime(cells.text.to_pylist(), format=pattern, errors="coerce", utc=zoned).as_unit("us")
