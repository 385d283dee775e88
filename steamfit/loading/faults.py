"""Give a plant room for its leaks, and list what may go wrong in it."""

from collections.abc import Sequence

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.plantfile.document import Document
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.leak_paths import leak_paths, with_leaks
from steamfit.loading.plants import compiled
from steamfit.solvers.errors import InputError, SolveError


def fault_model(plant: Plant, fitted: Sequence[str] | None = None) -> FaultModel:
    """`fitted` names the coefficients that may change although no block says so. By default, those of the fit."""
    fitted = (plant.fit.names if plant.fit else ()) if fitted is None else fitted
    if not plant.file.equipment:
        return FaultModel.of(plant, plant, [], {}, fitted)
    paths = leak_paths(plant)
    content, places = with_leaks(plant, paths)
    document = Document(f"{plant.document.name} with its possible leaks", content)
    try:
        leaky = compiled(document, plant.own_types, base=plant.document)
    except (InputError, SolveError) as error:
        if any(added.source for added in plant.file.diagnose.add):
            raise
        return FaultModel.of(plant, plant, [], {}, fitted, [f"No leak could be looked for. {error}"])
    return FaultModel.of(plant, leaky, paths, places, fitted)
