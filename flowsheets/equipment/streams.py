"""What flows through a port, under the short names that equations and plant files use. All in SI units."""

from typing import Any, ClassVar

from steamfit.flowsheets.equipment.smooth import either, ratio
from steamfit.flowsheets.properties import gas, water


class Stream:
    """`UNITS` lists the quantities that a plant file may name; the first `REPORTED` of them appear in results."""

    KIND: ClassVar[str]
    UNITS: ClassVar[dict[str, str]]
    REPORTED: ClassVar[int] = 0
    m: Any = 0.0
    H: Any  # energy flow

    def __init__(self, state: Any) -> None:
        self.state = state


class Water(Stream):
    KIND, REPORTED = "water", 4
    UNITS = {
        "m": "kg/s",
        "p": "bar",
        "T": "degC",
        "h": "kJ/kg",
        "s": "kJ/(kg K)",
        "v": "m3/kg",
        "x": "",
        "T_sat": "degC",
        "volume_flow": "m3/s",
    }

    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self.m, self.p, self.h = state.flow_mass, state.pressure, state.enth_mass
        self.T, self.s, self.v = state.temperature, state.entr_mass, water.volume(self.p, self.h)
        self.H, self.volume_flow = self.m * self.h, self.m * self.v

    @property
    def x(self) -> Any:
        return water.quality(self.p, self.h)

    @property
    def T_sat(self) -> Any:
        return water.saturation_temperature(self.p)

    @property
    def cp(self) -> Any:
        """Of water by a short fit, and of steam as the mean over the next 10 kJ/kg. Wet steam's is all but infinite."""
        of_steam = 1e4 / (water.temperature(self.p, self.h + 1e4) - self.T + 1e-6)
        return either(self.is_liquid, liquid_cp(self.h), of_steam)

    @property
    def is_liquid(self) -> Any:
        return self.v <= 0.0025


def liquid_cp(h: Any) -> Any:
    """Within 2% up to 250 degC. It only gives meaning to coefficients that are sized or fitted."""
    return 4180 + 5e-16 * h**3


class Gas(Stream):
    KIND, REPORTED = "gas", 4
    UNITS = {"m": "kg/s", "p": "bar", "T": "degC", "O2": "%", "O2_wet": "%", "volume_flow": "m3/s"}

    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self.flows, self.m, self.p, self.T = state.flow_mass_comp, state.flow_mass, state.pressure, state.temperature
        self.H = gas.enthalpy_flow(self.flows, self.T)
        oxygen, moles = self.flows["O2"] / gas.MOLAR_MASS["O2"], gas.molar_flow(self.flows)
        self.O2, self.O2_wet = ratio(oxygen, gas.molar_flow(self.flows, dry=True)), ratio(oxygen, moles)
        self.volume_flow = moles * gas.MOLAR_GAS_CONSTANT * self.T / self.p


class Heat(Stream):
    """`Q` is what this receiver takes of the `total` that a furnace radiates."""

    KIND, UNITS = "heat", {"Q": "MW", "total": "MW"}

    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self.Q = self.H = state["Q"]
        self.total = state["total"]


class Shaft(Stream):
    KIND, UNITS = "shaft", {"power": "MW"}

    def __init__(self, state: Any) -> None:
        super().__init__(state)
        self.power = self.H = state["power"]
