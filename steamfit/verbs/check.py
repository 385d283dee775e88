"""`check`: what a plant is made of, whether its inputs fix it, and what its sensors can see."""

from typing import Any

from steamfit.loading.arguments import verb
from steamfit.loading.observations import DataSource, read
from steamfit.loading.plants import PlantSource, load
from steamfit.results.structure import Check


@verb
def check(
    plant: PlantSource, data: DataSource = None, *, fit: Any = None, target: str | None = None, **reading: Any
) -> "Check":
    """Examine a plant at its design point.

    Args:
        plant: A plant file's path, an example's name, a mapping shaped like a plant file, or a loaded plant.
        data: Readings. With them, only the sensors that have some count.
        fit: A fit file, or the result of `identify`.
        target: The result says which added sensor would most sharpen this quantity, by default the heat rate.
        **reading: Options for reading `data`.
    """
    plant = load(plant, fit)
    if target is not None:
        plant.quantity(target)
    readings = None if data is None else read(plant, data, reading)
    return Check(plant, readings, target or ("heat_rate" if "heat_rate" in plant.quantities else None))
