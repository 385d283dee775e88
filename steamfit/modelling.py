"""For writing blocks of your own, and for using steamfit's properties and solver in any Pyomo or IDAES model.

Importing this module registers `SolverFactory("steamfit")`.
"""

from flowsheets.equipment.base import Equipment
from flowsheets.equipment.laws import mean_temperature_difference, passage, power
from flowsheets.properties import water
from flowsheets.properties.packages import GasProperties, SteamProperties
from solvers.pyomo_plugin import PyomoSolver

__all__ = [
    "Equipment",
    "GasProperties",
    "PyomoSolver",
    "SteamProperties",
    "mean_temperature_difference",
    "passage",
    "power",
    "water",
]
