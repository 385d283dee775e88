"""Pyomo's units as steamfit's."""

from functools import cache
from typing import Any

from pyomo.core.base.units_container import UnitsError
from pyomo.environ import units

from steamfit.flowsheets.units import Unit, unit

# IDAES spells these out in base units.
_DERIVED = "W", "Pa", "J", "J/kg", "W/K", "J/(kg K)", "W/(m2 K)", "J/mol"


def declaration(item: Any) -> Any:
    """What one of steamfit's blocks says of this variable, or None."""
    block = item.parent_block() if item.is_variable_type() else None
    return next((known for known in getattr(block, "declared", {}).values() if known.expression is item), None)


def unit_of(item: Any) -> Unit:
    """The unit in which users see it. The variables of steamfit's blocks are in SI units, but declare another."""
    return declared.unit if (declared := declaration(item)) else pyomo_unit(item)


def pyomo_unit(item: Any) -> Unit:
    """Of a variable, a parameter or an expression. It is a plain number if its units are absent or do not agree."""
    try:
        found = units.get_units(item)
    except UnitsError:
        return Unit()
    return Unit() if found is None else _from_text(str(found))


@cache
def _from_text(text: str) -> Unit:
    one = units.pint_registry.Quantity(1.0, text).to_base_units()
    dimension = " ".join(f"{base}^{round(power, 6):g}" for base, power in sorted(one.dimensionality.items()))
    if abs(one.magnitude - 1) > 1e-12:
        return Unit(text, float(one.magnitude), 0.0, dimension)
    derived = [name for name in _DERIVED if unit(name).dimension == dimension]
    return Unit(derived[0] if derived else text, dimension=dimension) if dimension else Unit()
