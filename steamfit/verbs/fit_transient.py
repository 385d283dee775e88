"""`fit_transient`: a dynamic plant's parameters from a record in time."""

from collections.abc import Sequence
from typing import Any

from steamfit.identification.dynamic.transient import fit_record
from steamfit.loading.arguments import as_list, verb
from steamfit.loading.observations import DataSource, observe, read
from steamfit.loading.plants import PlantSource, load
from steamfit.loading.samples import elapsed_seconds
from steamfit.results.transient_fit import TransientFit
from steamfit.solvers.errors import InputError


@verb
def fit_transient(
    plant: PlantSource,
    data: DataSource = None,
    *,
    free: Sequence[str] = (),
    keep_all: bool = False,
    exclude: Sequence[str] = (),
    **reading: Any,
) -> "TransientFit":
    """Fit a dynamic plant's parameters to a record in time.

    The noise and drift of the plant's `track` section apply. After a gap in time the states start afresh, so several
    experiments may follow one another.

    Args:
        plant: A plant file, a bundled example's name, or a plant already loaded.
        data: A file or a DataFrame whose first column holds times or seconds. By default, the plant file's own.
        free: Names or patterns of the parameters to fit. By default, those marked `fit`.
        keep_all: Set no reading aside.
        exclude: Sensors to leave out, as for `reconcile`.
        **reading: How to read the data, as for `reconcile`.
    """
    plant = load(plant)
    chosen = [name for pattern in as_list(free) for name in plant.matching_parameters(pattern)]
    names = list(dict.fromkeys(chosen)) or [name for name, parameter in plant.parameters.items() if parameter.fit]
    if not names:
        raise InputError(f"{plant.name} has nothing to fit. Mark a parameter with 'fit: true', or name it in 'free'.")
    readings = read(plant, data, reading)
    seconds, observations = elapsed_seconds(readings), observe(plant, readings, exclude)
    if len(seconds) < 3 or readings.values.isna().all(axis=None):
        raise InputError(f"{readings.source}: a transient needs readings at three times or more.")
    return TransientFit(plant, readings, fit_record(plant, names, seconds, observations, keep_all))
