"""What the faults do to the heat rate, and how the gap from the expected heat rate to the actual one is made up."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.baseline import load_position
from steamfit.flowsheets.case import Case, measured_case
from steamfit.flowsheets.controls import loops_at
from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.simulation import simulate
from steamfit.identification.diagnosis.fault_model import FaultModel
from steamfit.identification.diagnosis.hypothesis_fit import HypothesisFit
from steamfit.identification.diagnosis.posterior import Posterior, Scenario
from steamfit.reconciliation.measurements import load_of
from steamfit.solvers.errors import InputError, SolveError, nearest
from steamfit.solvers.ipopt import solve

HEAT_RATE = "heat_rate"
_PRICED_ROWS = 24
_WARMEST_WEATHER = 333.15  # K


def _slopes(fit: HypothesisFit, condition: int, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the heat rate with these values held: against each of them, and against each parameter."""
    leaky, own = fit.model.leaky, fit.fits[condition]
    index, effects = leaky.quantities[HEAT_RATE].index, fit.effects[condition]
    of_held = own.directions[index] @ np.linalg.pinv(own.directions[held] / own.scale[held, None], rcond=1e-9)
    of_held /= own.scale[held]
    return of_held, effects[index] - of_held @ effects[held]


def _as_run(leaky: Plant, values: np.ndarray) -> Case:
    case = measured_case(leaky, values)
    return case.as_asked().with_loops(loops_at(leaky, case.set_points, values))


def fault_slopes(fit: HypothesisFit) -> np.ndarray:
    """The rise of the mean heat rate for a unit amount of each fault, with each condition's inputs as they are."""
    leaky, total = fit.model.leaky, np.zeros(len(fit.model.parameters))
    for k, (values, weight) in enumerate(zip(fit.values, fit.conditions.weights, strict=True)):
        total += weight * _slopes(fit, k, np.flatnonzero(leaky.free & ~_as_run(leaky, values).free))[1]
    return total @ fit.model.steps


def changed(case: Case, changes: Mapping[str, float]) -> Case:
    """Like `simulate`. A reconciled state may lie at a bound, such as a pump's rise of zero, which must not stop it."""
    plant = case.plant
    try:
        return simulate(case, changes)
    except SolveError:
        start, lower = case.values.copy(), plant.model.lower
        start[plant.indices(changes)] = list(changes.values())
        lower = np.where((lower <= 0) & np.isinf(plant.model.upper), -np.inf, lower)
        return replace(
            case, values=solve(replace(_as_run(plant, case.values).problem(), start=start, lower=lower)).values[0]
        )


def _mended(model: FaultModel, values: np.ndarray, amounts: np.ndarray) -> Case:
    """A state at its own inputs, with these amounts of the faults taken away."""
    moves, bounds = model.steps @ amounts, model.leaky.model
    healthy = np.clip(values[model.index] - moves, bounds.lower[model.index], bounds.upper[model.index])
    changes = {name: value for name, value, move in zip(model.parameters, healthy, moves, strict=True) if move}
    case = measured_case(model.leaky, values)
    return changed(case, changes) if changes else case


def between_conditions(posterior: Posterior, best: "Prices") -> float:
    """By what share the faults cost more at the rows' own inputs than at those of the few conditions."""
    model, conditions = best.fit.model, best.fit.conditions
    if posterior.rows is None or len(posterior.rows[0]) <= len(conditions.weights):
        return 0.0
    (states, amounts), index = posterior.rows, model.leaky.quantities[HEAT_RATE].index
    chosen = np.argsort(load_of(model.leaky, states))[
        np.unique(np.linspace(0, len(states) - 1, _PRICED_ROWS).round().astype(int))
    ]
    at_conditions = best.secants * best.fit.amounts + best.slopes * (amounts - best.fit.amounts)
    try:
        at_rows = np.mean([values[index] - _mended(model, values, amounts).values[index] for values in states[chosen]])
    except (SolveError, InputError):
        return 0.0
    return float(np.clip((at_rows - at_conditions.sum()) / (np.abs(at_conditions).sum() or np.inf), -1, 1))


@dataclass
class Prices:
    """The heat rate that faults cost near one fit: `secants` up to the fit's own amounts, and `slopes` beyond."""

    fit: HypothesisFit
    slopes: np.ndarray
    secants: np.ndarray
    healthy: list[Case] | None
    correction: float = 0.0  # see `between_conditions`

    @classmethod
    def of(cls, fit: HypothesisFit, at_first: np.ndarray, in_full: bool) -> "Prices":
        slopes, healthy = fault_slopes(fit), None
        secants, index = (slopes + at_first) / 2, fit.model.leaky.quantities[HEAT_RATE].index
        with suppress(SolveError, InputError):
            healthy = (
                [_mended(fit.model, values, fit.amounts) for values in fit.values]
                if in_full and (fit.solved or not fit.amounts.any())
                else None
            )
        if healthy and (parts := np.abs(secants * fit.amounts)).any():
            whole = fit.conditions.weights @ (fit.values[:, index] - [case.values[index] for case in healthy])
            secants += (whole - secants @ fit.amounts) * parts / parts.sum() / np.where(fit.amounts, fit.amounts, 1)
        return cls(fit, slopes, secants, healthy)

    def of_faults(self, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each of a scenario's faults, and the covariance of those costs."""
        members, faults = list(scenario.faults.members), scenario.faults
        own, slopes = self.fit.amounts[members], self.slopes[members]
        costs = self.secants[members] * own + slopes * (faults.amounts - own)
        return costs + self.correction * np.abs(costs), faults.covariance * np.outer(slopes, slopes)

    def of_the_rest(self, scenario: Scenario) -> tuple[float, float]:
        """The cost of the unexplained change, and its variance."""
        return (
            self.fit.wandering(scenario.unexplained, scenario.faults, self.slopes) if scenario.unexplained else (0, 0)
        )


@dataclass
class InputPart:
    """SI units, as means over the rows."""

    name: str
    expected: float
    actual: float
    scatter: float  # of the baseline's rows about the expected value
    heat_rate: float


def expectation(prices: Prices) -> tuple[float, float, list[InputPart]] | None:
    """The baseline's heat rate at today's load with its usual inputs and with today's, and each input's part."""
    fit, plant, leaky = prices.fit, prices.fit.model.plant, prices.fit.model.leaky
    if prices.healthy is None:
        return None
    baseline, weights = plant.fit.baseline if plant.fit else None, fit.conditions.weights
    index, inputs = leaky.quantities[HEAT_RATE].index, leaky.indices(plant.inputs)
    usual = np.array(
        [
            (baseline.usual.get(name) if baseline else None) or (plant.start[plant.quantities[name].index], 0, 0)
            for name in plant.inputs
        ]
    ).reshape(-1, 3)
    is_load = inputs == (leaky.quantities[plant.load].index if plant.load else -1)
    lines = []
    for k, healthy in enumerate(prices.healthy):
        actual = healthy.values[inputs]
        position = load_position(load_of(leaky, fit.values[k]), baseline.loads) if baseline else 0
        expected = np.clip(usual[:, 0] + usual[:, 1] * position, leaky.lower[inputs], leaky.model.upper[inputs])
        expected = np.where(is_load | fit.fits[k].unobservable[inputs], actual, expected)
        slopes = _slopes(fit, k, inputs)[0]
        parts = slopes * (actual - expected)
        with suppress(SolveError, InputError):  # and then the linear parts stand
            changes = dict(zip(plant.inputs, expected, strict=True))
            whole = healthy.values[index] - changed(healthy, changes).values[index]
            parts += (whole - parts.sum()) * np.abs(parts) / (np.abs(parts).sum() or np.inf)
        # The band's other rows differ a little from its middle one, in load and in all else.
        others = np.where(fit.fits[k].unobservable[inputs], 0, fit.conditions.other_inputs[k])
        lines.append((expected, actual + others, parts + slopes * others * ~is_load, slopes * others))
    means = np.tensordot(weights, np.array(lines), 1)
    today = float(weights @ [case.values[index] for case in prices.healthy] + means[3].sum())
    found = [
        InputPart(name, means[0, k], means[1, k], usual[k, 2], means[2, k])
        for k, name in enumerate(plant.inputs)
        if not is_load[k]
    ]
    return today - means[2].sum(), today, found


def weather_inputs(plant: Plant) -> list[str]:
    """As the plant file lists them, or else the atmosphere and the temperatures of the cold things that come in."""
    if (stated := plant.file.diagnose.weather) is not None:
        with plant.document.at("diagnose", "weather"):
            for name in set(stated) - set(plant.inputs):
                raise InputError(f"'{name[:80]}' is not one of the inputs.{nearest(name, plant.inputs)}")
        return stated
    sources = plant.indices(f"{name}.outlet.T" for name, part in plant.parts.items() if part.kind == "source")
    outdoors = {*sources[plant.start[sources] < _WARMEST_WEATHER], *plant.indices({"atmosphere"} & {*plant.quantities})}
    return [name for name in plant.inputs if plant.quantities[name].index in outdoors]
