"""Identify a linear model from samples of its inputs and outputs, by least squares on the simulated outputs.

As in Magni's matrices, each output has states of its own. Its poles are those of a chain of stable sections of first
and second order. Given the poles, all else enters linearly, so only they are searched for.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, optimize, signal

from steamfit.identification.dynamic.state_space import LinearModel
from steamfit.solvers.errors import InputError, listing

_WORTH_A_STATE = 0.03  # a higher order must lower the validation variance by this share
_SAMPLES_PER_COEFFICIENT = 3
_LARGEST_ANGLE = 7.0  # keeps a pole 1e-6 inside the unit circle


def _sections(angles: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each section's F and g in x+ = F x + g v. Its first state follows v with a gain of one, and feeds the next.

    The tanh of each angle is a reflection coefficient, so any angles give a stable chain.
    """
    reflections, odd = np.tanh(angles), len(angles) % 2
    sections = [(np.array([[pole]]), np.array([1 - pole])) for pole in reflections[:odd]]
    for first, second in reflections[odd:].reshape(-1, 2):
        speed = np.sqrt((1 + second) * (1 - first))
        sections.append((np.array([[1, speed], [-speed, first * (1 + second) - 1]]), np.array([0, speed])))
    return sections


def _chain(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F and g of the whole chain."""
    sections = _sections(angles)
    F, g, start = linalg.block_diag(*(own for own, _ in sections)), np.zeros(len(angles)), 0
    g[: len(sections[0][1])] = sections[0][1]
    for (before, _), (_, feed) in zip(sections, sections[1:], strict=False):
        F[start + len(before) : start + len(before) + len(feed), start] = feed
        start += len(before)
    return F, g


def _responses(angles: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """The chain's states for each column of `signals`, shaped (samples, signals, states)."""
    states: list[np.ndarray] = []
    for F, g in _sections(angles):
        if len(g) == 1:
            own = [signal.lfilter([0, g[0]], [1, -F[0, 0]], signals, axis=0)]
        else:
            bottom = [1, -1 - F[1, 1], F[1, 1] + g[1] ** 2]
            own = [signal.lfilter(top, bottom, signals, axis=0) for top in ([0, 0, g[1] ** 2], [0, g[1], -g[1]])]
        states, signals = states + own, own[0]
    return np.stack(states, axis=-1)


@dataclass(frozen=True)
class _Samples:
    inputs: np.ndarray  # counted from the operating point
    output: np.ndarray
    from_rest: bool

    def regressors(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the inputs can cause; and what a constant and an unknown initial state can."""
        count, first = len(self.output), self.inputs[0]
        F, g = _chain(angles)
        forced = _responses(angles, self.inputs - first) + np.outer(first, np.linalg.solve(np.eye(len(g)) - F, g))
        initial = np.zeros((count, 0)) if self.from_rest else _responses(angles, signal.unit_impulse(count + 1))[1:]
        return forced.reshape(count, -1), np.column_stack([np.ones(count), initial])


def _regress(columns: np.ndarray, output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and residuals, over the samples at which the output was read."""
    read = ~np.isnan(output)
    sizes = np.maximum(np.abs(columns[read]).max(axis=0), 1e-300)
    coefficients = linalg.lstsq(columns[read] / sizes, output[read], cond=1e-10, lapack_driver="gelsy")[0] / sizes
    return coefficients, output[read] - columns[read] @ coefficients


@dataclass(frozen=True)
class _OutputModel:
    angles: np.ndarray
    gains: np.ndarray  # input by input, one for each state
    rest: float
    sigma: float

    def error_variance(self, samples: _Samples) -> float:
        """On other data, whose level and initial state are its own."""
        forced, unforced = samples.regressors(self.angles)
        return float(np.mean(_regress(unforced, samples.output - forced @ self.gains)[1] ** 2))


def _fit_orders(samples: _Samples, highest: int) -> dict[int, _OutputModel]:
    """Each order starts from the poles of the order two below it, and a new section tried at several speeds."""
    output, size = samples.output, np.nanstd(samples.output)

    def residuals(angles: np.ndarray) -> np.ndarray:
        return _regress(np.hstack(samples.regressors(angles)), output)[1] / size

    poles = np.exp(-1 / np.geomspace(0.7, len(output) / 4, 8))
    single = [np.arctanh([pole]) for pole in poles]
    double = [np.arctanh([2 * pole / (1 + pole**2), pole**2]) for pole in poles]
    models: dict[int, _OutputModel] = {}
    for order in range(1, highest + 1):
        kept = models[order - 2].angles if order > 2 else np.zeros(0)
        starts = single if order == 1 else [np.append(kept, new) for new in double]
        if order > 1 and order % 2:
            starts += [np.append(new, models[order - 1].angles) for new in single]
        starts = sorted(np.clip(starts, -_LARGEST_ANGLE, _LARGEST_ANGLE), key=lambda a: np.sum(residuals(a) ** 2))
        searches = [
            optimize.least_squares(residuals, start, bounds=(-_LARGEST_ANGLE, _LARGEST_ANGLE), ftol=1e-4, max_nfev=30)
            for start in starts[:2]
        ]
        angles = min(searches, key=lambda search: search.cost).x
        coefficients, errors = _regress(np.hstack(samples.regressors(angles)), output)
        count = order * samples.inputs.shape[1]
        models[order] = _OutputModel(angles, coefficients[:count], coefficients[count], float(np.std(errors)))
    return models


def identify_black_box(
    training: pd.DataFrame,
    validation: Mapping[str, pd.DataFrame],
    inputs: Sequence[str],
    outputs: Sequence[str],
    period: float,
    max_order: int,
    from_rest: bool,
) -> LinearModel:
    """Fit every order up to `max_order` for each output, and keep the one that best predicts the validation data."""
    _require_enough(training, validation, inputs, outputs, max_order)
    rest = training[list(inputs)].mean()

    def samples(data: pd.DataFrame, output: str) -> _Samples:
        return _Samples((data[list(inputs)] - rest).to_numpy(), data[output].to_numpy(), from_rest)

    chosen, tables = {}, {}
    for output in outputs:
        models = _fit_orders(samples(training, output), max_order)
        variances = pd.DataFrame(
            {
                name: {order: model.error_variance(samples(data, output)) for order, model in models.items()}
                for name, data in validation.items()
            }
        )
        score = variances.mean(axis=1)
        good_enough = score.min() * (1 + _WORTH_A_STATE) + 1e-12 * training[output].var()
        order = score.index[score <= good_enough][0]
        chosen[output], tables[output] = models[order], variances.assign(chosen=variances.index == order)
        if np.abs(np.linalg.eigvals(_chain(models[order].angles)[0])).max() > np.exp(-1 / len(training)):
            message = (
                f"{output} has a response slower than the data is long, so its steady gains are not to be trusted."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    # Transposed, one chain serves all the inputs of its output.
    chains = [_chain(model.angles) for model in chosen.values()]
    return LinearModel(
        A=linalg.block_diag(*(F.T for F, _ in chains)),
        B=np.vstack([model.gains.reshape(len(inputs), -1).T for model in chosen.values()]),
        C=linalg.block_diag(*(g for _, g in chains)),
        D=np.zeros((len(outputs), len(inputs))),
        period=period,
        inputs=rest.to_dict(),
        outputs={name: model.rest for name, model in chosen.items()},
        sigmas={name: model.sigma for name, model in chosen.items()},
        validation=pd.concat(tables, names=["output", "order"]),
    )


def _require_enough(
    training: pd.DataFrame,
    validation: Mapping[str, pd.DataFrame],
    inputs: Sequence[str],
    outputs: Sequence[str],
    max_order: int,
) -> None:
    if not inputs or not outputs or len({*inputs, *outputs}) < len(inputs) + len(outputs):
        raise InputError("give at least one input and one output, and name each column once.")
    if not validation:
        raise InputError("the order is chosen on data that the fit has not seen: give some as 'validation'.")
    if max_order < 1:
        raise InputError(f"max_order must be 1 or more, and is {max_order}.")
    needed = _SAMPLES_PER_COEFFICIENT * (max_order * (len(inputs) + 2) + 1)
    for name, data in [("the data", training), *validation.items()]:
        if gaps := [column for column in inputs if data[column].isna().any()]:
            raise InputError(f"{name}: an input needs a value at every sample, and {listing(gaps)} lacks some.")
        if (count := data[list(outputs)].count().min()) < needed:
            raise InputError(f"{name}: order {max_order} needs {needed} readings of each output, and one has {count}.")
    if still := [column for column in (*inputs, *outputs) if training[column].nunique() < 2]:
        raise InputError(f"the data says nothing of what never moves: {listing(still)}.")
    if np.linalg.eigvalsh(training[list(inputs)].corr())[0] < 1e-4:
        raise InputError(f"{listing(inputs)} move together, so their effects cannot be told apart. Vary each alone.")
