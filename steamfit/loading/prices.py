"""The price of fuel, as users write it."""

import re

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.units import split_quantity, unit
from steamfit.solvers.errors import InputError

_FORM = "a fuel price is a number for each GJ, or has the form '9.5 EUR/MWh' or '80 USD/t'"


def fuel_price(plant: Plant, written: float | str | None) -> tuple[float, str] | None:
    """For each joule of fuel heat, and the currency. Without one, the plant file's, if it has one."""
    if (written := plant.file.diagnose.fuel_price if written is None else written) is None:
        return None
    price, suffix = split_quantity(str(written)) or (-1, "")
    currency, _, per = (part.strip() for part in re.sub(r"\bper\b", "/", suffix).partition("/"))
    if not 0 < price < 1e30 or not re.fullmatch(r"[^\d.,]*", currency):
        raise InputError(f"{_FORM}, and not '{str(written)[:80]}'.")
    amount = unit(per or "GJ")
    if amount.dimension == unit("GJ").dimension:
        return price / amount.factor, currency
    if amount.dimension != unit("kg").dimension:
        raise InputError(f"{_FORM}, and '{per[:80]}' is neither an energy nor a mass.")
    if (heat := heating_value(plant)) is None:
        raise InputError(f"{plant.name} has no one heating value, so give the fuel price for an energy, such as a GJ.")
    return price / amount.factor / heat, currency


def heating_value(plant: Plant) -> float | None:
    """In J/kg, if the plant burns one fuel."""
    fired = (
        f"{name}.heating_value" for name, part in plant.parts.items() if part.kind in ("furnace", "boiler", "burner")
    )
    values = {float(plant.start[plant.quantities[name].index]) for name in fired if name in plant.quantities}
    return values.pop() if len(values) == 1 else None
