"""Telling good readings from bad by a historian's quality column."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from steamfit.data.headers import words
from steamfit.data.names import folded
from steamfit.data.readings import listed
from steamfit.solvers.errors import InputError

_SURELY_GOOD = re.compile(r"good.*|gut")
_SURELY_BAD = re.compile(r"(bad|uncertain|questionable|doubtful|invalid|suspect|schlecht|ungültig).*")
_GOOD = re.compile(rf"{_SURELY_GOOD.pattern}|ok|valid|normal|gültig|bon|bueno|g|良好|正常|好|норма|")
_BAD = re.compile(
    rf"{_SURELY_BAD.pattern}|(poor|fail|fault|error|no data|not? ?good|not ?ok|nok|mauvais|malo|坏).*|b|u"
)
_TRUE, _FALSE = {"1", "-1", "true", "yes", "y", "wahr", "ja"}, {"0", "false", "no", "n", "falsch", "nein"}
_OPC_GOOD = {str(code) for code in range(192, 220)}
_OPC = {str(code) for code in (*range(0, 33, 4), 64, 68, *range(80, 91), *range(192, 196), 216)}  # those in use
_OPC_UA_NOT_GOOD = 0x4000_0000
_SCHEMES = {
    "opc": r"opc|detail",
    "confidence": r"\bconf(idence)?$",
    "true is bad": r"\b(questionable|invalid|bad|error|fault)\b",
    "true is good": r"\b(good|valid|validity|ok)\b",
}


class QualityColumn(NamedTuple):
    """`scheme` is what the header says of the codes, if anything."""

    header: str
    scheme: str

    @classmethod
    def headed(cls, header: str, telling_part: str | None = None) -> "QualityColumn":
        said = words(header if telling_part is None else telling_part)
        return cls(header, next((scheme for scheme, pattern in _SCHEMES.items() if re.search(pattern, said)), ""))


def plain_code(code: str) -> str:
    """`192.0` and `0xC0` are 192."""
    text = folded(code)
    return str(int(text, 16)) if re.fullmatch(r"0x[0-9a-f]{1,8}", text) else re.sub(r"(?<=\d)[.,]0*$", "", text)


def are_verdicts(texts: Iterable[str], surely: bool = False) -> bool:
    """Whether a column's different texts are words such as Good and Bad. `surely` asks for more than OK or Normal."""
    codes = {plain_code(text) for text in texts} - {""}
    sure = [code for code in codes if _SURELY_GOOD.fullmatch(code) or _SURELY_BAD.fullmatch(code)]
    known = [code for code in codes if _GOOD.fullmatch(code) or _BAD.fullmatch(code)]
    if any(code[0].isdigit() for code in codes):
        return False
    if {"good", "bad"} & codes or ({"g", "b"} <= codes <= {"g", "b", "u"} and not surely):
        return 4 * len(known) >= len(codes)
    return bool(sure or (not surely and set(known) - {"normal", "g", "b", "u"})) and 2 * len(known) >= len(codes)


def are_opc_codes(texts: Iterable[str]) -> bool:
    codes = {plain_code(text) for text in texts} - {""}
    return "192" in codes and codes <= _OPC


def are_flags(texts: Iterable[str]) -> bool:
    codes = {plain_code(text) for text in texts} - {""}
    return bool(codes) and codes <= _TRUE | _FALSE


def marks_some_bad(texts: Collection[str]) -> bool:
    """Whether a column sets some rows apart as bad. A dead tag, which says `Bad Input` throughout, does not."""
    codes = {plain_code(text) for text in texts}
    if are_opc_codes(texts):
        return bool(codes - _OPC_GOOD - {""})
    good, bad = ({code for code in codes if kind.fullmatch(code)} for kind in (_GOOD, _BAD))
    return are_verdicts(texts, surely=True) and (bool(good - {""} and codes - good) or ("" in good and "bad" in bad))


def good_codes(column: QualityColumn, codes: Collection[str], name: str) -> set[str]:
    """Those of a column's codes that mean good. Vendors disagree: 0 is bad in OPC and good in Wonderware."""
    good = {code for code in codes if _GOOD.fullmatch(plain_code(code))}
    unknown = {code: plain_code(code) for code in codes if code not in good and not _BAD.fullmatch(plain_code(code))}
    numbers = [int(code) for code in unknown.values() if code.isdecimal() and len(code) < 20]
    if max(numbers, default=0) >= _OPC_UA_NOT_GOOD:
        meant = {str(number) for number in numbers if number < _OPC_UA_NOT_GOOD}
    elif column.scheme == "opc" or 192 in numbers:
        meant = _OPC_GOOD
    elif column.scheme == "confidence" or 100 in numbers:
        meant = {"100"}
    elif column.scheme in ("true is good", "true is bad"):
        meant = _TRUE if column.scheme == "true is good" else _FALSE
    elif not unknown or (good - {""} and not numbers):
        meant = set()
    elif set(map(plain_code, codes)) == {"0"}:  # nobody exports only bad readings
        meant = {"0"}
    else:
        raise InputError(
            f"{name}: the column '{column.header}' holds the quality codes {listed(sorted(unknown))}, whose meaning "
            "differs between historians. Name each one that means good with --good-quality, or give "
            "`--quality-column none`."
        )
    return good | {code for code, plain in unknown.items() if plain in meant}
