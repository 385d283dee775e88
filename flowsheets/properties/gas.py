"""Air and flue gas as an ideal mixture, in SI units. The functions take numbers or Pyomo expressions."""

from collections.abc import Mapping
from typing import Any

MOLAR_MASS = {"N2": 0.02801348, "O2": 0.0319988, "CO2": 0.0440098, "H2O": 0.018015268, "SO2": 0.0640638}
SPECIES = tuple(MOLAR_MASS)  # of every plant
MOLAR_MASS["Ar"] = 0.039948  # a species only in a plant that names it
MOLAR_GAS_CONSTANT = 8.314462618
REFERENCE_TEMPERATURE = 298.15  # of enthalpies and heating values
TEMPERATURE_RANGE = 230.0, 2700.0
OXYGEN_IN_DRY_AIR = 0.2314  # by mass; with argon counted as nitrogen

# cp in J/(kg K) as a polynomial in T / 1000 K. Fitted, within 0.5% from 240 to 2400 K, to the ideal-gas part of each
# gas's reference equation of state as CoolProp evaluates it.
_HEAT_CAPACITY = {
    "N2": (1130.488, -691.5044, 1659.405, -1409.297, 587.9077, -119.6264, 9.291866),
    "O2": (962.1067, -674.5088, 2548.013, -3124.901, 1863.205, -545.8193, 62.97073),
    "CO2": (414.0353, 1952.729, -2095.052, 1466.266, -648.8607, 161.7288, -17.07603),
    "H2O": (1879.81, -498.6416, 1888.863, -1452.625, 603.595, -144.857, 15.65922),
    "SO2": (410.2122, 809.924, -203.5638, -522.8831, 522.6288, -189.6517, 24.74415),
    "Ar": (520.3304,),
}


def _integral(species: str, T: Any) -> Any:
    t, total = T / 1000, 0.0
    for power, coefficient in reversed(list(enumerate(_HEAT_CAPACITY[species], start=1))):
        total = (total + 1000 * coefficient / power) * t
    return total


def enthalpy_flow(flows: Mapping[str, Any], T: Any) -> Any:
    """Sensible heat above the reference temperature, for the mass flow of each species."""
    return sum(flows[j] * (_integral(j, T) - _integral(j, REFERENCE_TEMPERATURE)) for j in flows)


def heat_capacity_flow(flows: Mapping[str, Any], T: Any) -> Any:
    total = 0.0
    for j in flows:
        cp = 0.0
        for coefficient in reversed(_HEAT_CAPACITY[j]):
            cp = cp * (T / 1000) + coefficient
        total += flows[j] * cp
    return total


def molar_flow(flows: Mapping[str, Any], dry: bool = False) -> Any:
    return sum(flows[j] / MOLAR_MASS[j] for j in flows if not (dry and j == "H2O"))
