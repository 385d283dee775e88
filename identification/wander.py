"""How far the coefficients move from row to row, as with air in a condenser or soot between two blowings."""

import numpy as np

from steamfit.identification.evidence import left_over
from steamfit.identification.joint import JointFit
from steamfit.reconciliation.bad_data import chi_square_limit

_FEWEST_ROWS = 8
_FALSE_ALARM = 0.01  # the chance that any is found to wander where none does
_FURTHEST = 0.5  # of its size: beyond this, a linear estimate means nothing


def wander(joint: JointFit) -> np.ndarray:
    """The variance of each coefficient about its fitted value, in SI units. Zero unless the rows clearly show one.

    Each row alone says how far a coefficient is off. If those amounts scatter more than the sensors explain, the rest
    is the coefficient's own. The clearest is taken first, and what it explains is taken from the others.
    """
    campaign, count = joint.campaign, len(joint.sizes)
    variances = np.zeros(count)
    if len(joint.fits) < _FEWEST_ROWS or not campaign.plant.has_equipment:
        return variances
    parts = zip(joint.fits, joint.design, joint.residuals, strict=True)
    tables = [np.column_stack([design[:, :count], left_over(fit, residuals)]) for fit, design, residuals in parts]
    while True:
        precisions = np.array([(table[:, :-1] ** 2).sum(axis=0) for table in tables])
        seen = precisions > 1e-6
        squares = np.array([table[:, :-1].T @ table[:, -1] for table in tables]) ** 2 / np.where(
            seen, precisions, np.inf
        )
        dof = np.maximum(seen.sum(axis=0) - 1, 1)
        excess = squares.sum(axis=0) - [chi_square_limit(own, 1 - _FALSE_ALARM / count) for own in dof.tolist()]
        if not excess.max() > 0:
            return variances * joint.sizes**2
        # Where a row has one reading to spare, all explain it alike. Then the least change is the likeliest.
        needed = (squares.sum(axis=0) - dof) / np.maximum(precisions.sum(axis=0), 1e-300)
        k = int(np.argmin(np.where(excess > (1 - 1e-6) * excess.max(), needed, np.inf)))
        variances[k] = min(needed[k], _FURTHEST**2)
        for table, precision in zip(tables, precisions[:, k], strict=True):
            table -= np.outer(table[:, k], table[:, k] @ table) / max(precision, 1e-6)
            table[:, k] = 0
