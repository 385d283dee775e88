"""Laws that several blocks share."""

from collections.abc import Sequence
from typing import Any

from pyomo.environ import exp

from steamfit.flowsheets.equipment.base import FRACTION, POSITIVE, PRESSURE_DIFFERENCE, Equipment, numbered_port
from steamfit.flowsheets.equipment.smooth import power, stagnant
from steamfit.flowsheets.equipment.streams import Gas, Stream, Water
from steamfit.flowsheets.properties import water

_CP_GAS = 1100  # J/(kg K), roughly


def flow_factor(relative_flow: Any, exponent: Any) -> Any:
    """How a heat-transfer coefficient follows the flow. It is exactly one at the rated flow."""
    return ((relative_flow**2 + 1e-6) / (1 + 1e-6)) ** (exponent / 2)


def conductance(block: Equipment, flow_name: str, flow: Any, guess: float, exponent: float) -> Any:
    """`UA` at this flow. The arguments after it are the start of `UA` in kW/K, and the default of `exponent`."""
    UA = block.sized("UA", "kW/K", guess)
    power_of_flow = block.coefficient("exponent", exponent, bounds=(0, 1.2), kind="exponent", possible=POSITIVE)
    return UA * flow_factor(block.relative(flow_name, flow), power_of_flow)


def mean_temperature_difference(one_end: Any, other_end: Any) -> Any:
    """The logarithmic mean in Chen's form of Underwood's approximation, which stays finite if temperatures cross.

    Args:
        one_end: The difference between the streams at one end, in kelvin.
        other_end: That at the other.
    """
    return power((power(one_end, 0.3275, 0.1) + power(other_end, 0.3275, 0.1)) / 2, 1 / 0.3275)


def warming(T_sat: Any, inlet: Water, UA: Any, cp: Any) -> Any:
    """How much warmer a stream gets in tubes on which steam condenses."""
    return (T_sat - inlet.T) * (1 - exp(-UA / ((inlet.m + stagnant(inlet.m)) * cp)))


def heat_given_up(inlet: Gas, outlet: Gas) -> Any:
    return inlet.H - outlet.H + stagnant(inlet.m) * _CP_GAS * (inlet.T - outlet.T)


def mixing(block: Equipment, inlets: Sequence[Water], outlets: Sequence[Water]) -> None:
    """Mass and energy of streams that join, and leave in the state of the first outlet."""
    at_rest = stagnant(mass(inlets)) * (inlets[0].h - outlets[0].h)
    block.equation("mass balance", mass(outlets) == mass(inlets))
    block.equation("energy balance", energy(inlets) + at_rest == energy(outlets))


def mass(streams: Sequence[Stream]) -> Any:
    return sum(stream.m for stream in streams)


def energy(streams: Sequence[Stream]) -> Any:
    return sum(stream.H for stream in streams)


def same_flow(block: Equipment, inlet: Water | Gas, outlet: Water | Gas, side: str = "") -> None:
    block.passages.append((inlet, outlet))
    if isinstance(inlet, Gas) and isinstance(outlet, Gas):
        for species in inlet.flows:
            block.equation(f"{side}{species} balance", outlet.flows[species] == inlet.flows[species])
    else:
        block.equation(f"{side}mass balance", outlet.m == inlet.m)


def passage(block: Equipment, inlet: Water | Gas, outlet: Water | Gas, side: str = "", lift: Any = 0) -> None:
    """The flow passes unchanged. It loses a share of its pressure, or a drop that grows with its square, if given.

    Args:
        block: The block that gets the two equations, and the coefficients `pressure_ratio` and `pressure_drop`.
        inlet: The stream that enters.
        outlet: The stream that leaves.
        side: Goes before the names, in a block with more than one passage, as `gas_` does.
        lift: A further loss of pressure, in Pa.
    """
    same_flow(block, inlet, outlet, side)
    pressure_loss(block, inlet, outlet, side, lift)


def pressure_loss(block: Equipment, inlet: Water | Gas, outlet: Water | Gas, side: str = "", lift: Any = 0) -> None:
    pressure = inlet.p
    if block.given(f"{side}pressure_ratio"):
        pressure = pressure * block.coefficient(f"{side}pressure_ratio", 0.95, bounds=(0.05, 1), possible=FRACTION)
    if block.given(f"{side}pressure_drop"):
        drop = block.coefficient(f"{side}pressure_drop", 0.01 if isinstance(inlet, Gas) else 1.0, PRESSURE_DIFFERENCE)
        pressure = pressure - drop * block.relative(f"{side}flow", inlet.m) ** 2
    block.equation(f"{side}pressure loss", outlet.p == pressure - lift)


def throttled(block: Equipment, name: str, inlets: Sequence[Water], p: Any) -> None:
    """These enter through a valve that the model leaves out, which can only lower their pressure."""
    for count, inlet in enumerate(inlets):
        words = f"what enters at {numbered_port(name, count)} has too low a pressure to get in"
        block.expect(inlet.p - 0.999 * p, words, inlet.m)


def counterflow(block: Equipment, gas_in: Gas, gas_out: Gas, inlet: Gas, outlet: Gas) -> Any:
    """The mean temperature difference between a gas and the air that it heats."""
    block.expect(gas_in.T - outlet.T, "the gas enters colder than what it heats leaves", gas_in.m)
    block.expect(gas_out.T - inlet.T, "the gas leaves colder than what it heats enters", gas_in.m)
    return mean_temperature_difference(gas_in.T - outlet.T, gas_out.T - inlet.T)


def tapped(block: Equipment, name: str, tap: Water, source: Water) -> None:
    """A branch that leaves in the state of its source."""
    block.equation(f"{name} pressure", tap.p == source.p)
    block.equation(f"{name} enthalpy", tap.h == source.h)


def isentropic_enthalpy(block: Equipment, inlet: Water, outlet: Water, guess: float) -> Any:
    ideal = block.variable("h_isentropic", "kJ/kg", guess, (0, water.ENTHALPY_RANGE[1] / 1e3))
    block.equation("isentrope", water.entropy(outlet.p, ideal) == inlet.s)
    return ideal


def saturation_pressure(block: Equipment, guess: float) -> Any:
    """The pressure `p` of a vessel that holds both phases, which also gets the result `T_sat`."""
    p = block.variable("p", "bar", guess, (water.PRESSURE_RANGE[0] / 1e5, water.HIGHEST_SATURATION_PRESSURE / 1e5))
    block.result("T_sat", water.saturation_temperature(p), "degC")
    return p


def shell_pressure(block: Equipment, steam: Water, guess: float) -> Any:
    """The pressure `p` of a shell that the port `steam` feeds, through a line with a non-return valve."""
    line_ratio = block.coefficient("steam_pressure_ratio", 1.0, bounds=(0.3, 1), possible=FRACTION)
    p = saturation_pressure(block, guess)
    block.equation("shell pressure", p == line_ratio * steam.p + block.check_valve("steam"))
    return p


def vessel_balances(
    block: Equipment, p: Any, inlets: Sequence[Stream], outlets: Sequence[Stream], heat: Any = 0
) -> None:
    """Mass and energy of a vessel of saturated water and steam. It stores both if its `volume` is given."""
    mass_stored = energy_stored = 0
    if block.given("volume"):
        volume, area = block.coefficient("volume", 100, "m3"), block.sized("area", "m2", 20)
        metal = block.coefficient("metal_heat_capacity", 0, "MJ/K")
        level = block.variable("level", "m", 1.0, (0, None))
        liquid = area * level / water.liquid_volume(p)
        vapour = (volume - area * level) / water.vapour_volume(p)
        enthalpy = liquid * water.liquid_enthalpy(p) + vapour * water.vapour_enthalpy(p)
        M, U = block.variable("stored_mass", "kg", 2e4), block.variable("stored_energy", "MJ", 2e4)
        block.equation("stored mass", liquid + vapour == M)
        block.equation("stored energy", enthalpy - p * volume + metal * (water.saturation_temperature(p) - 273.15) == U)
        mass_stored, energy_stored = block.der(M), block.der(U)
        block.account("mass_in", -mass_stored)
        block.account("energy_in", -energy_stored)
    block.equation("shell mass balance", mass(inlets) - mass(outlets) == mass_stored)
    block.equation("shell energy balance", energy(inlets) - energy(outlets) + heat == energy_stored)
