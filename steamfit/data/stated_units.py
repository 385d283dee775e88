"""Units that a data file states, and conversion from them to the sensors' units."""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from steamfit.data.names import folded
from steamfit.data.options import Applied, ReadOptions
from steamfit.data.readings import listed
from steamfit.flowsheets.units import AmbiguousUnitError, Unit, unit
from steamfit.solvers.errors import InputError

# These stand for "nothing here", although some would pass as units: N/A is newtons per ampere.
_NOTHING = re.compile(r"(?i)[-–—?]*|#?n/?a|nan|null|none")
# What historians write under a tag to say how it was sampled, or in the place of a reading.
_NO_UNIT = re.compile(r"(?i)avg|min|max|sum|tot|std|smp|raw|act|val|pv|sp|ai|ao|di|int|bad|ok|on|off|err|yes|no|#.*!")
_UNIT_SHAPED = re.compile(r"(?i)\S{1,6} ?/ ?\S{1,8}|\S{0,6}[°º%²³]\S{0,6}|(deg|grad)\w* ?\w{1,2}|[^\W\d]\w{0,2}")


def bare(cell: str) -> str:
    """The unit in a cell, without brackets around it."""
    text = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
    return "" if _NOTHING.fullmatch(text) else text


def share_of_units(cells: Iterable[str], options: ReadOptions) -> float:
    """How many of these cells, which no heading explains, are units and not descriptions or status words."""
    texts = {bare(cell) for cell in cells} - {"", "1"}
    if all(map(_NO_UNIT.fullmatch, texts)):
        return 0.0
    named = {folded(spelling) for spelling in (*options.unit_means, *options.ignore_unit)}
    return sum(folded(text) in named or _is_unit(text) for text in texts) / len(texts)


def shaped_like_units(cells: Iterable[str]) -> bool:
    """Whether most of the cells are written as units are, though none may be known."""
    texts = [cell for cell in set(cells) if bare(cell) not in ("", "1")]
    shaped = [text != bare(text) or (_UNIT_SHAPED.fullmatch(text) and not _NO_UNIT.fullmatch(text)) for text in texts]
    return bool(texts) and 2 * sum(map(bool, shaped)) >= len(texts)


@lru_cache(maxsize=4096)
def _is_unit(text: str) -> bool:
    try:
        return text not in ("OK", "Ok", "ok") and bool(unit(text))  # oK is kelvin
    except InputError as error:
        return isinstance(error, AmbiguousUnitError)


def one_unit(stated: Iterable[str]) -> str:
    """The unit of a tag, for which a file may have several places."""
    different = list(dict.fromkeys(filter(None, map(bare, stated))))
    if len({_identity(text) for text in different}) > 1:
        raise InputError(f"it is given in several units: {listed(different)}. Keep to one.")
    return different[0] if different else ""


def _identity(text: str) -> object:
    try:
        return unit(text).factor, unit(text).offset, unit(text).dimension
    except InputError:
        return text.lower().replace(" ", "")


def convert(
    values: np.ndarray, stated: str, own: str | Unit, options: ReadOptions, applied: Applied
) -> tuple[np.ndarray, str]:
    """The values in the sensor's `own` unit, and a phrase that says what was done, if anything."""
    name = own if isinstance(own, str) else own.name
    if not stated:
        return values, ""
    if (ignored := _among(stated, options.ignore_unit)) is not None:
        applied.add(("ignore_unit", ignored))
        return values, "" if stated == name else f"Taken as they are, ignoring the unit {stated}"
    meant = stated
    if (spelling := _among(stated, options.unit_means)) is not None:
        applied.add(("unit_means", spelling))
        meant = options.unit_means[spelling]
    if meant == name:
        return values, ""
    if not name:
        return values, f"Taken as they are, in {stated}, since the plant file gives no unit"
    # By its name, since a unit that only labels a plain number carries no factor.
    wanted = unit(name).as_difference() if isinstance(own, Unit) and own.interval else unit(name)
    try:
        given = unit(meant)
        given.require_like(wanted)
        if wanted.gauge and not (given.gauge or given.absolute):
            raise InputError(f"the unit '{meant}' does not say whether it is gauge or absolute.")
    except InputError as error:
        raise InputError(
            f"{error} Say what it means with `--unit-means '{stated}=UNIT'`, or, if the numbers are in {name}, give "
            f"`--ignore-unit '{stated}'`."
        ) from None
    given = given.as_for(wanted)
    if np.allclose((given.factor, given.offset), (wanted.factor, wanted.offset), rtol=1e-14, atol=0):
        return values, ""
    caveat = ", assuming the standard atmosphere" if given.gauge != wanted.gauge else ""
    return wanted.from_si(given.to_si(values)), f"Converted from {meant} to {name}{caveat}"


def _among(stated: str, spellings: Iterable[str]) -> str | None:
    """The user's spelling of a unit: the very same, or else one in another letter case."""
    alike = [spelling for spelling in spellings if folded(spelling) == folded(stated)]
    return stated if stated in alike else next(iter(alike), None)
