"""A leak that a plant file, or `diagnose`, puts into a line."""

from steamfit.flowsheets.equipment.base import Equipment
from steamfit.flowsheets.equipment.laws import tapped


class LeakPoint(Equipment):
    """A `share` of the water or steam leaves by the port `leak`, in the state that it has in the line."""

    KIND = "leak"

    def equations(self) -> None:
        inlet, outlet, leak = self.inlet_port(), self.outlet_port(), self.outlet_port("leak")
        share = self.coefficient("share", 0, bounds=(0, 1))

        self.equation("leak", leak.m == share * inlet.m)
        self.equation("mass balance", outlet.m == inlet.m - leak.m)
        tapped(self, "outlet", outlet, inlet)
        tapped(self, "leak", leak, inlet)
