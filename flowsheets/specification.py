"""Whether a set of inputs fixes a plant's state: which of them conflict, and which are missing."""

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.solvers.errors import InputError, count_of, listing
from steamfit.solvers.sensitivity import Tangent, nudged


def candidate_inputs(plant: Plant, undetermined: np.ndarray) -> list[str]:
    """Names for undetermined values, those that users most often give coming first."""
    open_places = set(undetermined.tolist())
    for names in ([*plant.file.variables, *plant.usually_given, "gross_power"], plant.reported):
        found: dict[int, str] = {}
        for name in names:
            if name in plant.quantities and plant.quantities[name].index in open_places:
                found.setdefault(plant.quantities[name].index, name)
        if found:
            return list(found.values())
    return []


def require_square(plant: Plant, held: list[str], released: list[str]) -> None:
    """`held` must fix every degree of freedom once. `released` parameters count as unknowns."""
    free = plant.free.copy()
    free[plant.indices(released)] = True
    point = plant.start if plant.solved else nudged(plant.model, plant.start, free)
    tangent = Tangent(plant.model, point, free) if released else plant.tangent
    directions = tangent.at(point)[0] / plant.model.scale(point)[:, None]
    left, strengths, right = np.linalg.svd(directions[plant.indices(held)])
    rank = int(np.count_nonzero(strengths > 1e-9))

    if rank < len(held):
        weight = np.abs(left[:, rank:]).max(axis=1)
        involved = [held[k] for k in np.argsort(-weight, kind="stable") if weight[k] > 1e-6]
        raise InputError(
            f"{plant.name}: {count_of(len(held) - rank, 'input')} too many. These determine one another, the most "
            f"strongly tied first: {listing(involved, 20)}. Release {len(held) - rank} with --free NAME."
        )
    if rank < directions.shape[1]:
        undetermined = np.flatnonzero(np.abs(directions @ right[rank:].T).max(axis=1) > 1e-7)
        shortage = directions.shape[1] - rank
        raise InputError(
            f"{plant.name}: {count_of(shortage, 'input')} too few. Give {shortage} of these, under 'inputs' or with "
            f"--set NAME=VALUE: {listing(candidate_inputs(plant, undetermined), 20)}."
        )
