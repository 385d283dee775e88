"""Start values for the parameters of plain equations, which users may have guessed wrong by orders of magnitude.

Levenberg and Marquardt's method is far more patient with such a start than an interior-point method. It works on the
parameters alone: each condition is reconciled for them by a few Gauss-Newton steps. IPOPT then has the last word.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.sensors import Observations
from steamfit.reconciliation.bad_data import chi_square_limit

_LARGEST = 2e7  # entries in the dense Jacobians of all conditions
_UNMEASURED = 1e4  # times the least accurate sensor's share: the sigma that lets a value follow the equations
_FAR = 1e30  # stands for a deviation that is not a number


class _Reduced:
    """The readings' deviations as a function of the parameters."""

    def __init__(self, plant: Plant, rows: Observations, used: np.ndarray, names: list[str], start: np.ndarray) -> None:
        self.model = model = plant.model
        self.index, self.start = plant.indices(names), np.array([model.with_outputs(values) for values in start])
        self.free = np.flatnonzero(plant.free)
        self.equations = np.delete(np.arange(len(model.equations)), plant.redundant_rows)
        self.prior_means = plant.start[self.index]
        self.prior_weights = np.array([1 / (plant.parameters[name].prior_sigma or np.inf) for name in names])

        weights, totals = np.zeros((2, *start.shape))
        own = np.where(used, rows.sigmas**-2.0, 0)
        np.add.at(weights.T, plant.sensors.index, own.T)
        np.add.at(totals.T, plant.sensors.index, (own * np.nan_to_num(rows.values)).T)
        self.measured = weights[:, self.free] > 0
        self.targets = np.nan_to_num(np.where(weights > 0, totals / weights, self.start))[:, self.free]
        scale, sigmas = np.fmax(model.typical[self.free], np.abs(self.targets)), weights[:, self.free] ** -0.5
        self.sigmas = np.where(self.measured, sigmas, _UNMEASURED * scale * (sigmas / scale)[self.measured].max())
        self._last: tuple[bytes, np.ndarray, np.ndarray, np.ndarray] | None = None

    def at(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The deviations, their slopes, and the values of each condition."""
        if self._last is None or self._last[0] != parameters.tobytes():
            self._last = parameters.tobytes(), *self._reconciled(parameters)
        return self._last[1:]

    def _reconciled(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        model, values, moves = self.model, self.start.copy(), np.zeros(self.targets.shape)
        values[:, self.index], values[:, self.free] = parameters, self.targets
        jacobian, slopes = (
            np.zeros((len(values), len(model.equations), model.size)),
            np.zeros((*moves.shape, len(parameters))),
        )
        for _ in range(12):
            state = model.evaluator(len(values)).at(values)
            jacobian[:, model.jacobian_rows, model.jacobian_columns] = state.jacobian
            own = jacobian[:, self.equations][:, :, self.free] * self.sigmas[:, None, :]
            misfit = state.residuals[:, self.equations] - np.einsum("kij,kj->ki", own, moves * self.measured)
            sides = np.concatenate([misfit[:, :, None], jacobian[:, self.equations][:, :, self.index]], axis=2)
            if not (np.isfinite(own).all() and np.isfinite(sides).all()):
                moves, slopes = np.full(moves.shape, _FAR), 0 * slopes
                break
            sizes = np.abs(own).max(axis=2, keepdims=True, initial=1e-300)
            solved = -np.linalg.pinv(own / sizes, rcond=1e-13) @ (sides / sizes)
            before, moves, slopes = moves, solved[:, :, 0] + moves * ~self.measured, solved[:, :, 1:]
            values[:, self.free] = self.targets + moves * self.sigmas
            if np.abs(moves - before).max() < 1e-7 * (1 + np.abs(moves).max()):
                break
        deviations = np.append(moves[self.measured], (parameters - self.prior_means) * self.prior_weights)
        slopes = np.vstack([slopes[self.measured], np.diag(self.prior_weights)])
        return np.clip(np.nan_to_num(deviations, nan=_FAR), -_FAR, _FAR), np.nan_to_num(slopes), values

    def searches(self, first: np.ndarray) -> Iterator[np.ndarray]:
        """Where each of several forms of the method ends. They fail on different problems."""
        bounds = self.model.lower[self.index], self.model.upper[self.index]
        unbounded = not np.isfinite(bounds).any()
        forms: list[tuple[str, Any]] = [("lm", "jac")] if unbounded else []
        forms += [("trf", np.where(first != 0, np.abs(first), 1)), ("trf", 1.0), ("trf", "jac")]
        for method, scale in forms:
            with suppress(ValueError, np.linalg.LinAlgError):
                yield least_squares(
                    lambda x: self.at(x)[0],
                    first,
                    lambda x: self.at(x)[1],
                    bounds,
                    method,
                    ftol=1e-12,
                    xtol=1e-12,
                    gtol=1e-12,
                    x_scale=scale,
                    max_nfev=1500,
                ).x


def levenberg_marquardt(
    plant: Plant, rows: Observations, used: np.ndarray, names: list[str], start: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each condition's values at the best parameters found, and how far each parameter can move for one sigma."""
    model = plant.model
    if start.size * len(model.equations) > _LARGEST or not (used & plant.free[plant.sensors.index]).any():
        return None
    with np.errstate(all="ignore"):
        reduced = _Reduced(plant, rows, used, names, start)
        first = best = start[0, reduced.index]
        least = np.sum(reduced.at(first)[0] ** 2)
        dof = reduced.measured.sum() - len(start) * (len(reduced.free) - len(reduced.equations)) - len(names)
        for found in reduced.searches(first):
            if (squares := np.sum(reduced.at(found)[0] ** 2)) < least * (1 - 1e-6):
                best, least = found, squares
            if least < chi_square_limit(dof, 0.7):
                break
        _, slopes, values = reduced.at(best)
        if not (least < _FAR**2 and np.isfinite(values).all()):
            return None
        return np.clip(values, model.lower, model.upper), 1 / np.linalg.norm(slopes, axis=0)
