"""Units that a data file states, and conversion from them to the sensors' units."""

import re
from collections.abc import Iterable

import numpy as np

from steamfit.data.names import folded
from steamfit.data.options import ReadOptions
from steamfit.flowsheets.units import Unit, unit
from steamfit.solvers.errors import InputError

# These stand for "nothing here", although some would pass as units: N/A is newtons per ampere.
_NOTHING = re.compile(r"(?i)[-–—?]*|n/?a|nan|null|none")
_SAYS_ABSOLUTE = re.compile(r"(?i).*(bar|psi|pa|cm[2²]|hg) ?\(?(a|abs)\)?|ata")


def bare(cell: str) -> str:
    """The unit in a cell, without brackets around it."""
    text = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
    return "" if _NOTHING.fullmatch(text) else text


def look_like_units(cells: Iterable[str], share: float = 0.5) -> bool:
    """Whether cells with no heading to say so are units, and not descriptions or status words."""
    texts = {bare(cell) for cell in cells} - {"", "1"}
    return sum(map(_is_unit, texts)) >= max(1, share * len(texts))


def _is_unit(text: str) -> bool:
    try:
        return not text[0].isdigit() and bool(unit(text))
    except InputError as error:
        return "two ways" in str(error)


def convert(values: np.ndarray, stated: str, own: str | Unit, options: ReadOptions) -> tuple[np.ndarray, str]:
    """The values in the sensor's `own` unit, and a phrase that says what was done, if anything."""
    name = own if isinstance(own, str) else own.name
    if not stated or stated == name:
        return values, ""
    if folded(stated) in {folded(ignored) for ignored in options.ignore_unit}:
        return values, f"Taken as they are, ignoring the unit {stated}"
    if not name:
        return values, f"Taken as they are, in {stated}, since the plant file gives no unit"
    wanted = unit(own) if isinstance(own, str) else own
    try:
        given = unit(stated)
        given.require_like(wanted)
        if wanted.gauge and not given.gauge and not _SAYS_ABSOLUTE.fullmatch(stated):
            raise InputError(f"the unit '{stated}' does not say whether it is gauge or absolute.")
    except InputError as error:
        raise InputError(f"{error} If the numbers are in {name}, give `--ignore-unit '{stated}'`.") from None
    if wanted.interval:
        given = given.as_difference()
    if (given.factor, given.offset) == (wanted.factor, wanted.offset):
        return values, ""
    caveat = ", assuming the standard atmosphere" if given.gauge != wanted.gauge else ""
    return wanted.from_si(given.to_si(values)), f"Converted from {stated} to {name}{caveat}"
