"""The ways in which a block says that it can go wrong. It lists them as `FAULTS`, and `diagnose` weighs them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Degradation:
    """A coefficient of the block leaves its baseline value.

    Args:
        fault: What an engineer calls it, such as "fouling".
        coefficient: Its name in the block. Where a plant's block has none of this name, the fault does not apply.
        typical: The usual size, as a share of the coefficient. Its sign is the way that it goes.
        either_way: The coefficient may also move the other way.
        whole: It happens by just the `typical` amount or not at all, as a heater is taken out of service.
        odds: How likely it is, against a usual fault.
        amount: The usual size in SI units, in the place of the share `typical`. For a coefficient that may be zero.
    """

    fault: str
    coefficient: str
    typical: float
    either_way: bool = False
    whole: bool = False
    odds: float = 1.0
    amount: float = 0.0


# No block lists this, since only the flow diagram tells a reheater from another tube bank.
REHEATER_LOSS = Degradation("pressure loss", "pressure_ratio", -0.03)


@dataclass(frozen=True)
class Leak:
    """Part of the stream at one port of the block reaches another, by a path that the flow diagram lacks.

    Args:
        fault: What an engineer calls it, such as "tube leak".
        source: The port whose stream leaks.
        target: The port whose stream it joins, or one that takes any number of connections.
        typical: The usual size, as a share of the stream at `source`.
        odds: How likely it is, against a usual fault.
    """

    fault: str
    source: str
    target: str
    typical: float
    odds: float = 1.0
