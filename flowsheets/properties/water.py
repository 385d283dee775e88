"""Water and steam from pressure and enthalpy, in any phase.

These functions take numbers, arrays or Pyomo expressions, in SI units.
"""

from typing import Any

from steamfit.flowsheets.properties import water_tables
from steamfit.solvers.errors import InputError
from steamfit.solvers.jets import JetFunction

PRESSURE_RANGE, HIGHEST_SATURATION_PRESSURE = water_tables.PRESSURE_RANGE, water_tables.HIGHEST_SATURATION_PRESSURE
ENTHALPY_RANGE = 0.0, 4160e3

_state = JetFunction("water", 2, ("T", "s", "v"), water_tables.state_table)
_saturation = JetFunction("saturation", 1, ("T", "h'", "h''", "s'", "s''", "v'", "v''"), water_tables.saturation_table)


def temperature(p: Any, h: Any) -> Any:
    """The temperature in K.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("T", p, h)


def entropy(p: Any, h: Any) -> Any:
    """The entropy in J/(kg K).

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("s", p, h)


def volume(p: Any, h: Any) -> Any:
    """The specific volume in m3/kg.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return _state("v", p, h)


def saturation_temperature(p: Any) -> Any:
    """The temperature of boiling, in K.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("T", p)


def liquid_enthalpy(p: Any) -> Any:
    """The enthalpy of saturated water, in J/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("h'", p)


def vapour_enthalpy(p: Any) -> Any:
    """The enthalpy of saturated steam, in J/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("h''", p)


def liquid_volume(p: Any) -> Any:
    """The specific volume of saturated water, in m3/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("v'", p)


def vapour_volume(p: Any) -> Any:
    """The specific volume of saturated steam, in m3/kg.

    Args:
        p: The pressure in Pa.
    """
    return _saturation("v''", p)


def quality(p: Any, h: Any) -> Any:
    """The share of vapour, carried on below 0 for subcooled water and above 1 for superheated steam.

    Args:
        p: The pressure in Pa.
        h: The enthalpy in J/kg.
    """
    return (h - liquid_enthalpy(p)) / (vapour_enthalpy(p) - liquid_enthalpy(p))


def enthalpy(p: float, T: float | None = None, s: float | None = None) -> float:
    """For numbers only: the enthalpy at a pressure and either a temperature or an entropy. NaN if there is none.

    Args:
        p: The pressure in Pa.
        T: The temperature in K.
        s: The entropy in J/(kg K).
    """
    from scipy.optimize import brentq

    if any(hasattr(given, "is_potentially_variable") for given in (p, T, s)):
        raise InputError("water.enthalpy takes numbers. In an equation, write temperature(p, h) == T for a variable h.")
    function, wanted = (entropy, s) if T is None else (temperature, T)
    try:
        return brentq(lambda h: function(p, h) - wanted, *ENTHALPY_RANGE, xtol=1e-7, rtol=1e-14)
    except ValueError:
        return float("nan")
