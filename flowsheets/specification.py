"""Whether a set of inputs fixes a plant's state: which of them conflict, and which are missing."""

import numpy as np

from steamfit.flowsheets.advice import candidate_inputs, header_advice, misplaced_figures
from steamfit.flowsheets.plant import Plant
from steamfit.solvers.errors import InputError, count_of, listing
from steamfit.solvers.sensitivity import Tangent, nudged


def require_square(plant: Plant, held: list[str], released: list[str]) -> None:
    """`held` must fix every degree of freedom once. `released` parameters count as unknowns."""
    free = plant.free.copy()
    free[plant.indices(released)] = True
    held = held + [name for name in plant.read_by_row if name in plant.internal and name not in released]
    point = plant.start if plant.solved else nudged(plant.model, plant.start, free)
    tangent = Tangent(plant.model, point, free) if released else plant.tangent
    directions = tangent.at(point)[0] / plant.model.scale(point)[:, None]
    left, strengths, right = np.linalg.svd(directions[plant.indices(held)])
    rank = int(np.count_nonzero(strengths > 1e-9))

    if rank < len(held):
        weight = np.abs(left[:, rank:]).max(axis=1)
        involved = [held[k] for k in np.argsort(-weight, kind="stable") if weight[k] > 1e-6]
        involved = [name for name in involved if name not in plant.internal]
        raise InputError(
            f"{plant.name}: {count_of(len(held) - rank, 'input')} too many. These determine one another, the most "
            f"strongly tied first: {listing(involved, 20)}. Release {len(held) - rank} with --free NAME."
        )
    if rank < directions.shape[1]:
        shortage = count_of(directions.shape[1] - rank, "input")
        raise InputError(f"{plant.name}: {shortage} too few. {_what_to_give(plant, directions @ right[rank:].T, held)}")


def _what_to_give(plant: Plant, loose: np.ndarray, held: list[str]) -> str:
    """`loose` has a column for each way in which the plant can still move."""
    undetermined = np.flatnonzero(np.abs(loose).max(axis=1) > 1e-7)
    candidates = candidate_inputs(plant, undetermined)
    # A design run that was whole has a figure that sizes nothing, where the plant file lacks an input.
    as_written = plant.solved and not plant.square and set(plant.inputs) <= set(held)
    if as_written and (to_move := _independent(plant, misplaced_figures(plant), loose)):
        return f"Move {listing(to_move)} from 'design' to 'inputs'."
    chosen = _independent(plant, candidates, loose)
    others = [name for name in candidates if name not in chosen]
    return (
        f"Give {listing(chosen or candidates, 20)}, under 'inputs' or with --set NAME=VALUE."
        + (f" Other candidates, the likeliest first: {listing(others, 16)}." if others and chosen else "")
        + header_advice(plant, undetermined)
    )


def _independent(plant: Plant, names: list[str], loose: np.ndarray) -> list[str]:
    """The first of the `names` that together stop every loose way. Those that barely move are a last resort."""
    chosen: list[str] = []
    largest = np.nanmax(np.abs(loose[plant.indices(names)]), initial=0)
    for least in (0.02 * largest, 1e-7):
        for name in names:
            rows = np.nan_to_num(loose[plant.indices([*chosen, name])])
            if np.linalg.matrix_rank(rows, tol=max(least, 1e-7)) > len(chosen):
                chosen.append(name)
    return chosen
