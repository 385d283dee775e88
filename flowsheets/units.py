"""Units of measure as plants write them. Models work in SI; a `Unit` converts to and from it."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from steamfit.flowsheets import unit_names
from steamfit.solvers.errors import InputError, nearest

STANDARD_ATMOSPHERE = 101_325.0

_USUAL = "degC degF K bar barg kPa MPa psia psig kg/s t/h MW kW mbar kgf/cm2 inHg inWC mmHg kg/h klb/hr lb/hr m3/h GPM"
_USUAL += " kJ/kg kcal/kg Btu/lb kW/K percent"
_PRESSURE = "[length]^-1 [mass]^1 [time]^-2"
_FREQUENCY = "[time]^-1"
TEMPERATURE = "[temperature]^1"
_MARKS = "|".join((*unit_names.GAUGE, *unit_names.ABSOLUTE, *unit_names.DIFFERENTIAL))
_MARK = re.compile(rf"(?i)[ ,._-]*[(\[]?({_MARKS})\.?[)\]]?")
_POWER = r"\^-?\d(?:\.\d{1,3})?"
_OPERATOR = re.compile(rf"([/*()]|(?<=\)){_POWER})")
_NAME_AND_POWER = re.compile(rf"(.+?)({_POWER}|-?\d)?")
_BETWEEN_NAMES = re.compile(r"[ ·⋅]+|(?<!\^\d)\.|-(?!\d)")
_DEGREE_SIZES = {"degC": "kelvin", "kelvin": "kelvin", "degF": "degR", "degR": "degR"}
_LONGEST = 60


class AmbiguousUnitError(InputError):
    """Plants use this spelling for several units."""


@dataclass(frozen=True)
class Unit:
    """SI value = factor * value + offset."""

    name: str = ""
    factor: float = 1.0
    offset: float = 0.0
    dimension: str = ""
    gauge: bool = False
    interval: bool = False
    absolute: bool = False  # a pressure that says so, as psia does
    angular: bool = False  # counts radians in SI, as rpm does and Hz does not

    def to_si(self, value: Any) -> Any:
        return self.factor * value + self.offset

    def from_si(self, value: Any) -> Any:
        return (value - self.offset) / self.factor

    def as_difference(self) -> "Unit":
        """The same unit for an interval, such as a sigma or a temperature difference."""
        return replace(self, offset=0.0, gauge=False, absolute=False, interval=True)

    def as_for(self, own: "Unit") -> "Unit":
        """What this unit means for a quantity in `own`. A difference has no offset, and a shaft's Hz are turns."""
        meant = self.as_difference() if own.interval else self
        if self.dimension == _FREQUENCY and self.angular != own.angular:
            return replace(meant, factor=self.factor * math.tau if own.angular else self.factor / math.tau)
        return meant

    def require_like(self, other: "Unit") -> None:
        if self.dimension != other.dimension:
            wanted = f"a unit like '{other.name}'" if other.name else "a plain number"
            raise InputError(f"the unit '{self.name}' does not fit here: this quantity takes {wanted}.")


@cache
def unit(text: str) -> Unit:
    """Read a unit such as `DEG F`, `kgf/cm2`, `psig` or `kW/K`. A gauge unit refers to the standard atmosphere."""
    name = text.strip()
    if not name:
        return Unit()
    plain = unicodedata.normalize("NFKC", name.replace("˚", "°")).replace("−", "-").replace("**", "^")
    plain = re.sub(r"(?i) per ", "/", unit_names.MARKED_PRESSURES.get(plain.lower(), plain))
    if re.match(r"k?(nm|sm|нм)\^?3|(k|m|mm)?scf", _key(plain)):
        raise InputError(
            f"'{name}' is a standard volume, which stands for a mass. Define a variable with no unit that 'equals' the "
            "mass flow over the gas's standard density, as in 'burner.fuel * 3600 / 0.78', and measure that."
        )
    found = (_marked_pressure(name, plain) or _measure(name, plain)) if len(plain) <= _LONGEST else None
    if found is None:
        raise InputError(f"unknown unit '{name[:_LONGEST]}'.{nearest(name, _USUAL.split())}")
    return found


def usual_units(like: Unit) -> list[Unit]:
    """The units that plants commonly use for this kind of quantity."""
    return [
        other.as_for(like) for other in map(unit, [*_USUAL.split(), "Pa", "W"]) if other.dimension == like.dimension
    ]


def _key(text: str) -> str:
    return text.lower().replace(" ", "")


def _marked_pressure(name: str, plain: str) -> Unit | None:
    """A pressure that says what it is measured from, as `psig`, `bar(a)` and `psid` do."""
    for end in range(len(plain) - 1, 0, -1):
        mark = _MARK.fullmatch(plain[end:])
        base = _measure(name, plain[:end]) if mark else None
        if mark and base and base.dimension == _PRESSURE:
            if mark[1].lower() in unit_names.GAUGE:
                return replace(base, offset=STANDARD_ATMOSPHERE, gauge=True)
            return replace(base, absolute=True) if mark[1].lower() in unit_names.ABSOLUTE else base.as_difference()
    return None


def _measure(name: str, plain: str) -> Unit | None:
    """None if a part is unknown. Only a temperature that stands alone has an offset."""
    alone = _temperature(plain.strip("() "))
    expression = alone or unit_names.WHOLE_UNITS.get(_key(plain).replace("^", "")) or _expression(name, plain)
    if expression is None:
        return None
    try:
        zero, one = (_registry().Quantity(value, expression).to_base_units() for value in (0.0, 1.0))
    except Exception:  # pint's parser fails in many ways, and each means the same to the user
        return None
    dimension = " ".join(f"{base}^{round(power, 6):g}" for base, power in sorted(one.dimensionality.items()))
    factor = {"degC": 1.0, "degF": 5 / 9}.get(expression, float(one.magnitude - zero.magnitude))
    return Unit(name, factor, float(zero.magnitude), dimension, angular="radian" in str(one.units))


def _expression(name: str, plain: str) -> str | None:
    """The unit in pint's words. Names that stand together bind first, so `kJ/kg K` is `kJ/(kg*K)`."""
    words: list[str] = []
    for piece in filter(None, map(str.strip, _OPERATOR.split(plain))):
        if piece in ("/", "*", "(", ")") or re.fullmatch(_POWER, piece) or (piece == "1" and not words):
            words.append(piece)
            continue
        below = "/" in words
        together = _factor(name, _as_one_name(piece), below)
        factors = [together] if together else [_factor(name, part, below) for part in _BETWEEN_NAMES.split(piece)]
        if None in factors:
            return None
        words.append(f"({'*'.join(map(str, factors))})")
    return " ".join(words).replace("^", "**")


def _as_one_name(piece: str) -> str:
    """Words such as `IN HG`, `cu. ft` or `deg C` run together. `m s` stays apart, since it is not `ms`."""
    key = re.sub(r"[ ._]", "", piece.lower())
    listed = key in unit_names.NAMES or key in unit_names.AMBIGUOUS or _temperature(key)
    return key if listed and len(key) > 2 else piece


def _factor(name: str, text: str, below: bool) -> str | None:
    """One name with its power. `below` the line, a temperature may be run on to it, as in `W/m2K`."""
    parts = _NAME_AND_POWER.fullmatch(text)
    if parts is None:
        return None
    if not (below and text == "mK") and (known := _pint_name(name, parts[1])):
        return f"{known}**{parts[2].lstrip('^')}" if parts[2] else known
    for end in range(1, len(text)) if below else ():
        if (degree := _temperature(text[end:])) and (first := _factor(name, text[:end], below=False)):
            return f"{first}*{_DEGREE_SIZES[degree]}"
    return None


def _pint_name(name: str, word: str) -> str | None:
    key = word.lower()
    if key in unit_names.AMBIGUOUS:
        choices = unit_names.AMBIGUOUS[key]
        raise AmbiguousUnitError(f"the unit '{name}' can be read two ways: for '{word}', write {choices}.")
    if degree := _temperature(key):
        return _DEGREE_SIZES[degree]
    if key in unit_names.NAMES:
        return unit_names.NAMES[key]
    return word.replace("Nm", "N*m") if unit_names.SI_SYMBOL.fullmatch(word) else _spelled_out(word)


def _temperature(text: str) -> str | None:
    return next((name for name, spelled in unit_names.TEMPERATURES.items() if spelled.fullmatch(_key(text))), None)


def _spelled_out(word: str) -> str | None:
    """A name in full, such as `Kilograms`. pint's own short forms are not taken: it reads `mlb` as a millipound."""
    for written in (word, word.lower()):
        for prefix, stem, _ in _registry().parse_unit_name(written) if written.isidentifier() else ():
            full = prefix + stem
            spellings = {full, full.replace("meter", "metre").replace("liter", "litre")}
            if written in spellings or written.removesuffix("s") in spellings or (not prefix and len(written) > 4):
                return full.replace("calorie", "international_calorie") if stem == "calorie" else full
    return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


_NUMBER_AND_UNIT = re.compile(r"((?>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))\s*((?:[^\W\d]|[°%℃℉]|1/).*)?")


def split_quantity(written: float | str) -> tuple[float, str] | None:
    """The number and the unit's text in `535 degC`, or None if this is not a number with an optional unit."""
    if not isinstance(written, str):
        return float(written), ""
    match = _NUMBER_AND_UNIT.fullmatch(written.strip().replace("\u2212", "-"))
    return (float(match[1]), match[2] or "") if match else None


def to_si(written: float | str, own: Unit, difference: bool = False, atmosphere: float = STANDARD_ATMOSPHERE) -> float:
    """The SI value of `written`. A bare number is in the quantity's `own` unit."""
    parts = split_quantity(written)
    if parts is None or not math.isfinite(parts[0]):
        hint = " Use a point as the decimal mark." if re.search(r"\d,\d", str(written)) else ""
        raise InputError(f"'{str(written)[:60]}' is not a number, or a number with a unit.{hint}")
    given = unit(parts[1]) if parts[1] else own
    given.require_like(own)
    given = given.as_for(own)
    if difference:
        return given.factor * parts[0]
    return given.to_si(parts[0]) + (atmosphere - STANDARD_ATMOSPHERE) * given.gauge
