"""From the pattern of the equations: what is over- or under-determined, and how to solve piece by piece."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from pyomo.contrib.incidence_analysis.dulmage_mendelsohn import dulmage_mendelsohn
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from steamfit.solvers.model import CompiledModel


@dataclass
class Imbalance:
    """What keeps a system from being square."""

    surplus: int  # equations too many
    conflicting: np.ndarray  # the held values that those equations involve
    conflicting_rows: np.ndarray
    shortage: int  # equations too few
    undetermined: np.ndarray  # the free values that they leave open


def _pattern(model: CompiledModel) -> sparse.csr_array:
    ones = np.ones(len(model.jacobian_rows))
    return sparse.csr_array((ones, (model.jacobian_rows, model.jacobian_columns)), (len(model.equations), model.size))


def _system(model: CompiledModel, free: np.ndarray, redundant: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.delete(np.arange(len(model.equations)), redundant), np.flatnonzero(free)


def imbalance(model: CompiledModel, free: np.ndarray, redundant: np.ndarray) -> Imbalance:
    rows, columns = _system(model, free, redundant)
    pattern = _pattern(model)
    by_row, by_column = dulmage_mendelsohn(sparse.coo_matrix(pattern[rows][:, columns]))
    over = rows[by_row.unmatched + by_row.overconstrained]
    return Imbalance(
        surplus=len(by_row.unmatched),
        conflicting=np.flatnonzero((pattern[over].sum(axis=0) > 0) & ~free),
        conflicting_rows=over,
        shortage=len(by_column.unmatched),
        undetermined=columns[by_column.unmatched + by_column.underconstrained],
    )


Piece = tuple[np.ndarray, np.ndarray]  # rows, and the columns that they determine


def _stages(model: CompiledModel, free: np.ndarray, redundant: np.ndarray) -> list[list[Piece]]:
    """The block triangular form, as stages of pieces that need only the stages before them."""
    rows, columns = _system(model, free, redundant)
    pattern = _pattern(model)[rows][:, columns]
    column_of_row = maximum_bipartite_matching(pattern, perm_type="column")
    matched = np.flatnonzero(column_of_row >= 0)
    rows, columns = rows[matched], columns[column_of_row[matched]]
    needs = pattern[matched][:, column_of_row[matched]].tocoo()
    count, piece_of = connected_components(needs, connection="strong")
    order = nx.DiGraph()
    order.add_nodes_from(range(count))
    order.add_edges_from((a, b) for a, b in zip(piece_of[needs.col], piece_of[needs.row], strict=True) if a != b)
    return [
        [(rows[piece_of == k], columns[piece_of == k]) for k in stage] for stage in nx.topological_generations(order)
    ]


def solve_in_pieces(model: CompiledModel, start: np.ndarray, free: np.ndarray, redundant: np.ndarray) -> np.ndarray:
    """Start values for IPOPT: each piece is solved from the pieces before it, as far as damped Newton steps get."""
    values = start.copy()
    with np.errstate(all="ignore"):
        for stage in _stages(model, free, redundant):
            values = _newton(model, values, stage)
            residuals = model.scaled(values)[0]
            for rows, columns in stage:
                if len(rows) == 1 and not abs(residuals[rows[0]]) < 1e-8:
                    values = _newton(model, _scan(model, values, rows[0], columns[0]), [(rows, columns)])
    return values


def _newton(model: CompiledModel, values: np.ndarray, pieces: list[Piece]) -> np.ndarray:
    """Independent pieces share each evaluation of the model, and each has its own step length."""
    for _ in range(60):
        residuals, jacobian = model.scaled(values)
        pieces = [(rows, columns) for rows, columns in pieces if np.abs(residuals[rows]).max() > 1e-11]
        scale = model.scale(values)
        row_scale = model.row_scale(model.evaluator().jacobian[0], scale)
        waiting, moved = [], []
        for rows, columns in pieces:
            matrix = jacobian[rows][:, columns].toarray()
            if np.isfinite(matrix).all() and np.isfinite(residuals[rows]).all():
                waiting.append((rows, columns, -np.linalg.lstsq(matrix, residuals[rows])[0] * scale[columns]))
        for length in 0.5 ** np.arange(12):
            if not waiting:
                break
            trial = values.copy()
            for _, columns, step in waiting:
                now = values[columns]
                inside = now + 0.9 * (model.lower[columns] - now), now + 0.9 * (model.upper[columns] - now)
                trial[columns] = np.clip(now + length * step, *inside)
            after = model.evaluator().at(trial).residuals[0] / row_scale
            better = [
                np.linalg.norm(after[r]) < (1 - 1e-4 * length) * np.linalg.norm(residuals[r]) for r, *_ in waiting
            ]
            values = values.copy()
            for (rows, columns, _), improved in zip(waiting, better, strict=True):
                if improved:
                    values[columns] = trial[columns]
                    moved.append((rows, columns))
            waiting = [piece for piece, improved in zip(waiting, better, strict=True) if not improved]
        pieces = moved
        if not pieces:
            break
    return values


def _scan(model: CompiledModel, values: np.ndarray, row: int, column: int) -> np.ndarray:
    """Search one unknown's range, for where Newton stalls on a flat stretch such as temperature in wet steam."""
    if not np.isfinite(model.upper[column] - model.lower[column]):
        return values
    trials = np.tile(values, (41, 1))
    trials[1:, column] = np.linspace(model.lower[column], model.upper[column], 42)[1:-1]
    residuals = np.array([model.evaluator().at(trial).residuals[0, row] for trial in trials])
    # Start on the far side of the root from where Newton stalled.
    beyond = np.sign(residuals) == -np.sign(residuals[0])
    if not beyond.any():  # the root lies outside the first or the last trial, as cold water's does
        beyond = np.isfinite(residuals)
    return trials[np.argmin(np.where(beyond, np.abs(residuals), np.inf))]
