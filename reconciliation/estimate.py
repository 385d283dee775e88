"""The state of a plant in one condition or at one instant, with the tests on it."""

from dataclasses import dataclass, field

import numpy as np

from steamfit.flowsheets.sensors import Observations


@dataclass
class Estimate:
    """In SI units. `values` and `sigmas` count the model's values, and are NaN where unknown. Sensors go by number."""

    values: np.ndarray
    sigmas: np.ndarray
    observations: Observations
    status: str = "ok"  # or failed, or no_data
    message: str = ""
    objective: float | None = None
    dof: int | None = None
    limit: float | None = None  # of the objective in the chi-square test
    passed: bool | None = None  # None if there is nothing to test
    removed: dict[int, str] = field(default_factory=dict)  # with the reason
    rivals: dict[int, list[int]] = field(default_factory=dict)  # sensors that may be at fault in a removed one's place
    groups: list[list[int]] = field(default_factory=list)  # sensors in use that cannot be told apart
    redundancy: np.ndarray | None = None  # by sensor, NaN if not in use
    at_bound: list[int] = field(default_factory=list)
    point: np.ndarray | None = None  # a solution of the equations, arbitrary where `values` is unknown
    normalised: np.ndarray | None = None  # each reading's measurement test, where a baseline has a part in it
    faults: dict[str, float] = field(default_factory=dict)  # of the plant, that the state allows for: the probability
    #: Value and sigma, by a quantity's name or a sensor's number, where a leak parts what the model holds as one.
    apart: dict[str | int, list[float]] = field(default_factory=dict)

    @classmethod
    def unknown(cls, size: int, observations: Observations, status: str, message: str) -> "Estimate":
        nothing = np.full(size, np.nan)
        return cls(nothing, nothing, observations, status, message)

    @property
    def used(self) -> np.ndarray:
        used = self.observations.present
        used[list(self.removed)] = False
        return used
