"""How a solved plant responds to small changes, whichever of its values are held."""

import numpy as np

from steamfit.flowsheets.plant import Plant

_SINGULAR = 1e-9


class Response:
    def __init__(self, plant: Plant, values: np.ndarray) -> None:
        self.plant, self.values, self.scale = plant, values, plant.model.scale(values)
        self._constants = plant.tangent_to_constants.held
        self._directions, self._effects = plant.tangent_to_constants.at(values)

    def _moves(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A column for each way in which the plant can move, and the indices of the values that may not."""
        released = free[self._constants]
        moves = np.hstack([self._directions, self._effects[:, released] * self.scale[self._constants[released]]])
        return moves, np.flatnonzero(self.plant.free & ~free)

    def predict(self, free: np.ndarray, target: np.ndarray) -> np.ndarray | None:
        """Every value, when those that are not `free` are at `target`. None if they cannot be set independently."""
        moves, held = self._moves(free)
        change = np.where(free, 0, target - self.values)
        values = self.values + self._effects @ change[self._constants]
        rows = self._independent(moves, held)
        if rows is None:
            return None
        matrix, sizes = rows
        return values + moves @ np.linalg.lstsq(matrix, (target - values)[held] / sizes, rcond=None)[0]

    def is_square(self, free: np.ndarray) -> bool:
        """Whether the values that are not `free` fix the plant's state, with none to spare."""
        moves, held = self._moves(free)
        return len(held) == moves.shape[1] and self._independent(moves, held) is not None

    def follows(self, index: int, others: np.ndarray, adjustable: np.ndarray) -> bool:
        """Whether one value cannot move unless some of the `others` do, even by the `adjustable` constants."""
        free = self.plant.free.copy()
        free[adjustable] = True
        return self._independent(self._moves(free)[0], np.append(others, index).astype(int)) is None

    def _independent(self, moves: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The rows of the `held` values, each divided by its size, and those sizes."""
        sizes = np.fmax(np.abs(moves[held]).max(axis=1, initial=0), self.scale[held])
        matrix = moves[held] / sizes[:, None]
        if len(held) > moves.shape[1] or not np.isfinite(matrix).all():
            return None
        return (matrix, sizes) if not len(held) or np.linalg.svd(matrix, compute_uv=False)[-1] > _SINGULAR else None
