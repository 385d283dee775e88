"""Totals and figures of merit of a whole plant, from what its blocks account for."""

from collections.abc import Iterable
from typing import Any

from steamfit.flowsheets.equipment.base import Equipment

COAL_EQUIVALENT = 29.3076e6  # J/kg: 7000 kcal/kg


def total(blocks: Iterable[Equipment], ledger: str) -> Any:
    """None if no block adds to this ledger."""
    amounts = [amount for block in blocks for amount in block.accounts[ledger]]
    return sum(amounts) if amounts else None


def indicators(blocks: list[Equipment]) -> dict[str, tuple[Any, str]]:
    """Name to expression and unit, for those that this plant has."""
    gross, auxiliary, steam, fuel = (
        total(blocks, ledger) for ledger in ("gross_power", "auxiliary_power", "heat_to_steam", "fuel_heat")
    )
    powers = {"gross_power": gross, "auxiliary_power": auxiliary, "heat_to_steam": steam, "fuel_heat": fuel}
    found = {name: (amount, "MW") for name, amount in powers.items() if amount is not None}
    if fuel is not None and steam is not None:
        found["boiler_efficiency"] = steam / fuel, "%"
    if gross is not None:
        net, heat = gross - auxiliary, steam if fuel is None else fuel
        found["net_power"] = net, "MW"
        if heat is not None:
            found["heat_rate"] = heat / net, "kJ/kWh"
            found["gross_heat_rate"] = heat / gross, "kJ/kWh"
            found["net_efficiency"] = net / heat, "%"
        if fuel is not None:
            found["specific_fuel"] = fuel / COAL_EQUIVALENT / net, "g/kWh"
    return found
