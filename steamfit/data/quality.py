"""Telling good readings from bad by a historian's quality column."""

import re
from collections.abc import Iterable

from steamfit.data.names import folded
from steamfit.data.options import ReadOptions
from steamfit.data.readings import listed
from steamfit.solvers.errors import InputError

_GOOD = re.compile(r"good.*|ok|valid|normal|gut|")
_BAD = re.compile(r"(bad|uncertain|questionable|doubtful|invalid|suspect|poor|fail|error|no data|schlecht).*")
_OPC_GOOD = {str(code) for code in range(192, 220)}


def good_codes(header: str, codes: Iterable[str], options: ReadOptions, name: str) -> set[str]:
    """Those of a file's quality codes that mean good. Vendors disagree: 0 is bad in OPC and good in Wonderware."""
    codes = set(codes)
    if options.good_quality:
        wanted = {"", *(folded(str(code)) for code in options.good_quality)}
        return {code for code in codes if folded(code) in wanted}
    good = {code for code in codes if _GOOD.fullmatch(folded(code))}
    unknown = {code for code in codes - good if not _BAD.fullmatch(folded(code))}
    whole = {code: re.sub(r"[.,]0*$", "", code) for code in unknown}
    if re.search("(?i)opc|detail", header) or "192" in whole.values():
        return good | {code for code in unknown if whole[code] in _OPC_GOOD}
    if re.search(r"(?i)conf(idence)?\W*$", header) or "100" in whole.values():
        return good | {code for code in unknown if whole[code] == "100"}
    if not unknown or (good - {""} and not any(code.isdigit() for code in unknown)):
        return good
    if codes == {"0"}:  # nobody exports only bad readings
        return codes
    raise InputError(
        f"{name}: the column '{header}' holds the quality codes {listed(sorted(unknown))}, whose meaning differs "
        "between historians. Name each one that means good with --good-quality."
    )
