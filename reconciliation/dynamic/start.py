"""What is known before the first sample: the values that the plant file gives, and the coefficients of a fit."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from steamfit.flowsheets.plant import Plant
from steamfit.reconciliation.dynamic.dynamics import Dynamics
from steamfit.reconciliation.dynamic.offset_prior import OffsetPrior
from steamfit.reconciliation.dynamic.update import Lasting, Prediction


def fitted_constants(plant: Plant) -> list[str]:
    """The coefficients of which an applied fit is not sure. They are tracked as constant states."""
    fit = plant.fit
    return (
        [name for name, variance in zip(fit.names, fit.covariance.diagonal(), strict=True) if variance] if fit else []
    )


def starting(dynamics: Dynamics, known: dict[int, tuple[float, float]], offsets: OffsetPrior | None) -> Prediction:
    """`known` holds a value and a sigma by index. It overrules the fit."""
    plant, index = dynamics.plant, np.array(list(known), int)
    values, sigmas = np.reshape(list(known.values()), (-1, 2)).T
    if not plant.fit:
        return Prediction.of_values(index, values, np.diag(sigmas))
    fitted = plant.indices(plant.fit.names)
    kept = (plant.fit.covariance.diagonal() > 0) & ~np.isin(fitted, index)
    slopes, root = offsets.coefficients() if offsets and offsets.baseline else (None, plant.fit.root)
    prediction = Prediction.of_values(
        np.append(index, fitted[kept]),
        np.append(values, plant.start[fitted[kept]]),
        block_diag(np.diag(sigmas), root[kept]),
    )
    if offsets is None or slopes is None:
        return prediction
    carried = np.vstack([np.zeros((len(index), slopes.shape[1])), -slopes[kept]])
    return replace(prediction, carried=carried, lasting=Lasting.at_start(offsets.mean, np.eye(slopes.shape[1])))
