"""The `track` section of a plant file."""

from typing import Literal

from pydantic import Field

from steamfit.flowsheets.plantfile.section import Section

LONGEST_WINDOW = 1000


class Initial(Section):
    value: str
    sigma: str


class TrackSection(Section):
    method: Literal["mhe", "kalman", "ekf"] = "mhe"
    window: int = Field(default=10, ge=1, le=LONGEST_WINDOW)
    scheme: Literal["trapezoid", "backward"] = "trapezoid"
    arrival_cost: bool = True
    noise: dict[str, str] = {}  # by state: the sigma that it gains, in the time `per`, beyond what its equation says
    drift: dict[str, str] = {}  # by input or parameter: the sigma of its random walk in that time
    per: str = "1 s"
    initial: dict[str, Initial] = {}

    def names(self) -> list[str]:
        """The quantities that this section mentions, so that they are checked and compiled with the plant."""
        return [*self.noise, *self.drift, *self.initial]
