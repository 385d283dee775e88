"""For writing blocks of your own, and for using steamfit's properties and solver in any Pyomo or IDAES model.

Every block that a plant file can name is here under its class's name, such as `Turbine`, to be subclassed.
Importing this module registers `SolverFactory("steamfit")`.
"""

from steamfit.flowsheets.equipment import TYPES
from steamfit.flowsheets.equipment.base import PRESSURE_DIFFERENCE, TEMPERATURE_DIFFERENCE, Equipment
from steamfit.flowsheets.equipment.laws import mean_temperature_difference, passage
from steamfit.flowsheets.equipment.smooth import power
from steamfit.flowsheets.faults import Degradation, Leak
from steamfit.flowsheets.properties import water
from steamfit.flowsheets.properties.packages import GasProperties, SteamProperties
from steamfit.solvers.pyomo_plugin import PyomoSolver

_BLOCKS = {block.__name__: block for block in TYPES.values()}
globals().update(_BLOCKS)

__all__ = [
    "PRESSURE_DIFFERENCE",
    "TEMPERATURE_DIFFERENCE",
    "Degradation",
    "Equipment",
    "GasProperties",
    "Leak",
    "PyomoSolver",
    "SteamProperties",
    "mean_temperature_difference",
    "passage",
    "power",
    "water",
]
__all__ += sorted(_BLOCKS)
