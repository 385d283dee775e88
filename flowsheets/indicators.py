"""Totals and figures of merit of a whole plant, from what its blocks account for."""

from collections.abc import Iterable
from typing import Any

from steamfit.flowsheets.equipment.base import Equipment
from steamfit.flowsheets.equipment.smooth import ratio

COAL_EQUIVALENT = 29.3076e6  # J/kg: 7000 kcal/kg


def total(blocks: Iterable[Equipment], ledger: str) -> Any:
    """None if no block adds to this ledger."""
    amounts = [amount for block in blocks for amount in block.accounts[ledger]]
    return sum(amounts) if amounts else None


def indicators(blocks: list[Equipment]) -> dict[str, tuple[Any, str]]:
    """Name to expression and unit, for those that this plant has."""
    ledgers = "gross_power", "auxiliary_power", "heat_to_steam", "fuel_heat", "useful_heat"
    powers = {ledger: total(blocks, ledger) for ledger in ledgers}
    if powers["gross_power"] is None:  # with no generator, the turbines' power is the plant's
        powers["gross_power"] = total(blocks, "turbine_power")
    gross, auxiliary, steam, fuel, useful = powers.values()
    found = {name: (amount, "MW") for name, amount in powers.items() if amount is not None}
    outside = total(blocks, "outside_heat")
    heat = steam if fuel is None else fuel if outside is None else fuel + outside
    if fuel is not None and steam is not None:
        found["boiler_efficiency"] = ratio(steam, heat), "%"
    net = (0 if gross is None else gross) - (0 if auxiliary is None else auxiliary)
    if gross is not None:
        found["net_power"] = net, "MW"
        if heat is not None:
            found["heat_rate"] = ratio(heat, net), "kJ/kWh"
            found["gross_heat_rate"] = ratio(heat, gross), "kJ/kWh"
            found["net_efficiency"] = ratio(net, heat), "%"
        if fuel is not None:
            found["specific_fuel"] = ratio(fuel / COAL_EQUIVALENT, net), "g/kWh"
    if useful is not None and heat is not None:
        found["utilisation"] = ratio(net + useful, heat), "%"
    return found
