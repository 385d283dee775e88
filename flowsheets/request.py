"""What an optimisation is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from steamfit.flowsheets.plant import Plant

Interval = tuple[float, float]


@dataclass(frozen=True)
class Request:
    """SI units. A lever that is neither an input nor a coefficient follows from those that are, within its range."""

    goal: str
    levers: Mapping[str, Interval]
    limits: Mapping[str, Interval]
    hold: Sequence[str]  # results that stay as they are, such as the power

    def name_of(self, plant: Plant, index: int) -> str:
        """Of the names that share a place in the model, the one that the request or a control uses."""
        names = [*self.limits, *self.levers, *(name for c in plant.controls for name in (c.hold, c.lever))]
        return next((name for name in names if plant.quantities[name].index == index), plant.model.names[index])
