"""For writing blocks of your own, and for using steamfit's properties and solver in any Pyomo or IDAES model.

Importing this module registers `SolverFactory("steamfit")`.
"""

from steamfit.flowsheets.equipment.base import Equipment
from steamfit.flowsheets.equipment.laws import mean_temperature_difference, passage, power
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.properties.packages import GasProperties, SteamProperties
from steamfit.solvers.pyomo_plugin import PyomoSolver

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
