"""The price of fuel, as users write it."""

import re

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.units import AmbiguousUnitError, unit
from steamfit.solvers.errors import InputError, place

_FORM = "a fuel price is a number for each GJ, or has the form '9.5 EUR/MWh' or '80 USD/t'"
_CURRENCY = r"[^\d\s.,/+-]{1,12}"
_PRICE = re.compile(
    rf"(?P<before>{_CURRENCY})?\s*(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<after>{_CURRENCY})?"
    r"\s*(?:/\s*(?P<per>.+))?"
)


def fuel_price(plant: Plant, written: float | str | None) -> tuple[float, str] | None:
    """For each joule of fuel heat, and the currency. Without one, the plant file's, if it has one."""
    if written is not None:
        return _price(plant, str(written))
    if plant.file.diagnose.fuel_price is None:
        return None
    with plant.document.at("diagnose", "fuel_price"):
        return _price(plant, plant.file.diagnose.fuel_price)


def _price(plant: Plant, written: str) -> tuple[float, str]:
    parts = _PRICE.fullmatch(re.sub(r"(?i)\bper\b", "/", written).strip())
    if not parts or (parts["before"] and parts["after"]) or not 0 < float(parts["number"]) < 1e30:
        hint = " Use a point as the decimal mark, and none between thousands." if re.search(r"\d,\d", written) else ""
        raise InputError(f"{_FORM}, and not '{written[:80]}'.{hint}")
    price, currency = float(parts["number"]), parts["before"] or parts["after"] or ""
    if not parts["per"] and _is_amount_of_fuel(currency):
        raise InputError(f"{_FORM}. For a price for each {currency}, write '{parts['number']}/{currency}'.")
    with place("the fuel price"):
        amount = unit(parts["per"] or "GJ")
    if amount.dimension == unit("GJ").dimension:
        return price / amount.factor, currency
    if amount.dimension != unit("kg").dimension:
        raise InputError(f"{_FORM}, and '{parts['per'][:80]}' is neither an energy nor a mass.")
    if (heat := heating_value(plant)) is None:
        raise InputError(f"{plant.name} has no one heating value, so give the fuel price for an energy, such as a GJ.")
    return price / amount.factor / heat, currency


def _is_amount_of_fuel(word: str) -> bool:
    """Taken for a currency, it would turn a price for each MWh into one for each GJ."""
    try:
        return unit(word).dimension in (unit("GJ").dimension, unit("kg").dimension)
    except InputError as error:
        return isinstance(error, AmbiguousUnitError)


def heating_value(plant: Plant) -> float | None:
    """In J/kg, if the plant burns one fuel."""
    fired = (
        f"{name}.heating_value" for name, part in plant.parts.items() if part.kind in ("furnace", "boiler", "burner")
    )
    values = {float(plant.start[plant.quantities[name].index]) for name in fired if name in plant.quantities}
    return values.pop() if len(values) == 1 else None
