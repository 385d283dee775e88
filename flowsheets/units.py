"""Units of measure as plants write them. Models work in SI; a `Unit` converts to and from it."""

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from steamfit.solvers.errors import InputError, nearest

STANDARD_ATMOSPHERE = 101_325.0

# Spellings, in lower case and without spaces, that pint does not know or reads as something else.
_SPELLINGS = {
    "degC": ("degc", "°c", "ºc", "℃", "c", "celsius", "deg.c", "gradc"),
    "degF": ("degf", "°f", "ºf", "℉", "f", "fahrenheit", "deg.f"),
    "degR": ("degr", "°r"),
    "K": ("k", "degk", "kelvin"),
    "Pa": ("pa",),
    "kPa": ("kpa",),
    "MPa": ("mpa",),
    "bar": ("bar",),
    "mbar": ("mbar",),
    "psi": ("psi",),
    "kgf/cm**2": ("kgf/cm2", "kg/cm2", "at", "ata", "kp/cm2", "ksc"),
    "inHg": ("inhg",),
    "mmHg": ("mmhg",),
    "inch_H2O_60F": ("inwc", "inh2o", "iwc"),
    "mmH2O": ("mmwc", "mmh2o", "kgf/m2"),
    "kg/s": ("kg/s", "kg/sec"),
    "kg/hour": ("kg/h", "kg/hr"),
    "tonne/hour": ("t/h", "t/hr"),
    "short_ton/hour": ("ston/h", "ston/hr"),
    "klb/hour": ("klb/h", "klb/hr", "kpph"),
    "lb/hour": ("lb/h", "lb/hr", "pph", "lbm/hr"),
    "gallon/minute": ("gpm",),
    "kgal/minute": ("kgal/min", "kgpm"),
    "MW": ("mw", "mwe"),
    "kW": ("kw",),
    "percent": ("%", "percent", "pct"),
    "dimensionless": ("", "1", "-"),
    "g/kWh": ("gce/kwh",),
    "MBtu/hour": ("mmbtu/h", "mmbtu/hr"),
}
_PINT_NAME = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_AMBIGUOUS = {
    "tph": "t/h (metric tonnes) or ston/h (short tons)",
    "ton/h": "t/h (metric tonnes) or ston/h (short tons)",
}
_USUAL = (
    *("degC", "degF", "K", "bar", "barg", "kPa", "MPa", "psia", "psig", "kg/s", "t/h", "MW", "kW", "mbar", "kgf/cm2"),
    *(
        "inHg",
        "inWC",
        "mmHg",
        "kg/h",
        "klb/hr",
        "lb/hr",
        "m3/h",
        "GPM",
        "kJ/kg",
        "kcal/kg",
        "Btu/lb",
        "kW/K",
        "percent",
    ),
)
_PRESSURE_REFERENCE = re.compile(r"(.+?)\(?(g|gauge|a|abs)\)?")
_POWER = r"(\^|\*\*)-?\d(\.\d{1,3})?(?![\d.^*])|(\^|\*\*)-?\d(\.\d{1,3})?(?=\*[^*])"
_PRODUCT_OF_NAMES = re.compile(rf"(?:1(?=/)|[^\W\d]|[°%/() ]|\*(?!\*)|(?<=[^\W\d])\d(?!\d)|{_POWER})+")
_PRESSURE = "[length]^-1 [mass]^1 [time]^-2"


@dataclass(frozen=True)
class Unit:
    """SI value = factor * value + offset."""

    name: str = ""
    factor: float = 1.0
    offset: float = 0.0
    dimension: str = ""
    gauge: bool = False
    interval: bool = False

    def to_si(self, value: Any) -> Any:
        return self.factor * value + self.offset

    def from_si(self, value: Any) -> Any:
        return (value - self.offset) / self.factor

    def as_difference(self) -> "Unit":
        """The same unit for an interval, such as a sigma or a temperature difference."""
        return Unit(self.name, self.factor, 0.0, self.dimension, interval=True)

    def require_like(self, other: "Unit") -> None:
        if self.dimension != other.dimension:
            wanted = f"a unit like '{other.name}'" if other.name else "a plain number"
            raise InputError(f"the unit '{self.name}' does not fit here: this quantity takes {wanted}.")


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry(on_redefinition="ignore")
    # Power engineering uses the international steam-table calorie, not pint's thermochemical one.
    registry.define("kcal = 4186.8 J")
    registry.define("Gcal = 4.1868e9 J")
    registry.define("klb = 1000 lb")
    registry.define("kgal = 1000 gallon")
    return registry


@cache
def unit(text: str) -> Unit:
    """Read a unit such as `DEG F`, `kgf/cm2`, `psig` or `kW/K`. A gauge unit refers to the standard atmosphere."""
    name = text.strip()
    if not name:
        return Unit()
    plain = name.replace("²", "2").replace("³", "3").replace("·", "*")
    key = plain.lower().replace(" ", "")
    if key in _AMBIGUOUS:
        raise InputError(f"the unit '{name}' can be read two ways: write {_AMBIGUOUS[key]}.")
    if key.startswith(("nm3", "sm3", "scf")):
        raise InputError(
            f"'{name}' is a standard volume, which stands for a mass. Define a variable with no unit that 'equals' the "
            "mass flow over the gas's standard density, as in 'burner.fuel * 3600 / 0.78', and measure that."
        )
    if key in _PINT_NAME:
        return _from_pint(name, _PINT_NAME[key])
    marked = _PRESSURE_REFERENCE.fullmatch(key)
    if marked and marked[1] in _PINT_NAME and (base := _from_pint(name, _PINT_NAME[marked[1]])).dimension == _PRESSURE:
        gauge = marked[2].startswith("g")
        return Unit(name, base.factor, STANDARD_ATMOSPHERE * gauge, base.dimension, gauge)
    try:
        if len(plain) > 60 or not _PRODUCT_OF_NAMES.fullmatch(plain):
            raise ValueError(plain)
        with_powers = re.sub(r"(?<=[A-Za-z])(\d)(?!O)", r"**\1", plain)
        return _from_pint(name, re.sub(r"\bh\b", "hour", with_powers))
    except Exception:  # pint's parser fails in many ways, and each means the same to the user
        raise InputError(f"unknown unit '{name[:60]}'.{nearest(name, _USUAL)}") from None


def _from_pint(name: str, expression: str) -> Unit:
    zero, one = (_registry().Quantity(value, expression).to_base_units() for value in (0.0, 1.0))
    dimension = " ".join(f"{base}^{round(power, 6):g}" for base, power in sorted(one.dimensionality.items()))
    factor = {"degC": 1.0, "degF": 5 / 9}.get(expression, float(one.magnitude))
    return Unit(name, factor, float(zero.magnitude), dimension)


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
    if difference or own.interval:
        return given.factor * parts[0]
    return given.to_si(parts[0]) + (atmosphere - STANDARD_ATMOSPHERE) * given.gauge
