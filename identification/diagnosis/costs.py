"""What the faults do to the heat rate, and how the gap from the expected heat rate to the actual one is made up."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.baseline import load_position
from steamfit.flowsheets.case import Case, measured_case
from steamfit.flowsheets.controls import loops_at
from steamfit.flowsheets.outages import outage_of, switched_off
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
    index, inputs = leaky.quantities[HEAT_RATE].index, leaky.indices(plant.inputs)
    if prices.healthy is None or any(own.unobservable[index] for own in fit.fits):
        return None
    is_load = inputs == (leaky.quantities[plant.load].index if plant.load else -1)
    # A band's other rows differ a little from its middle one, in load and in all else.
    others = np.where([own.unobservable[inputs] for own in fit.fits], 0, fit.conditions.other_inputs)
    usual, lines = _usual_inputs(plant), []
    shifts = np.where(is_load, 0, _shifts(fit, prices.healthy, usual, others))
    for k, (healthy, shift) in enumerate(zip(prices.healthy, shifts, strict=True)):
        actual, slopes = healthy.values[inputs], _slopes(fit, k, inputs)[0]
        expected = np.clip(actual - shift, leaky.lower[inputs], leaky.model.upper[inputs])
        parts, within = slopes * shift, slopes * (actual - expected)
        with suppress(SolveError, InputError):  # and then the linear parts stand
            changes = dict(zip(plant.inputs, expected, strict=True))
            whole = healthy.values[index] - changed(healthy, changes).values[index]
            parts += (whole - within.sum()) * np.abs(within) / (np.abs(within).sum() or np.inf)
        lines.append((actual + others[k] - shift, actual + others[k], parts, slopes * others[k]))
    weights = fit.conditions.weights
    means = np.tensordot(weights, np.array(lines), 1)
    today = float(weights @ [case.values[index] for case in prices.healthy] + means[3].sum())
    found = [
        InputPart(name, means[0, k], means[1, k], usual[k, 2], means[2, k])
        for k, name in enumerate(plant.inputs)
        if not is_load[k]
    ]
    return today - means[2].sum(), today, found


def _usual_inputs(plant: Plant) -> np.ndarray:
    """A line for each: its level, its slope with load, and its scatter. Without a baseline, the plant file's value."""
    known = plant.fit.baseline.usual if plant.fit and plant.fit.baseline else {}
    lines = [known.get(name) or (plant.start[plant.quantities[name].index], 0, 0) for name in plant.inputs]
    return np.reshape(lines, (-1, 3))


def _shifts(fit: HypothesisFit, healthy: list[Case], usual: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By band: how far each input is taken to lie above what is usual.

    It is the mean over the bands, so that an input that swings about its usual value, as it always has, costs nothing.
    """
    plant, leaky, weights = fit.model.plant, fit.model.leaky, fit.conditions.weights
    baseline, inputs = plant.fit.baseline if plant.fit else None, leaky.indices(plant.inputs)
    positions = load_position(load_of(leaky, fit.values), baseline.loads) if baseline else np.zeros(len(weights))
    actual = np.array([case.values[inputs] for case in healthy]) + others
    gaps = actual - usual[:, 0] - np.outer(positions, usual[:, 1])
    outages = [outage_of(leaky, switched_off(leaky, case.values)) for case in healthy]
    running = ~np.array([np.isin(inputs, leaky.indices(outage.flows + outage.duties)) for outage in outages])
    # The temperature of what carries nothing is arbitrary, and so is a mean that it has a part in.
    idle = [any(name.rpartition(".")[0] in outage.places for outage in outages) for name in plant.inputs]
    unknown = np.any([own.unobservable[inputs] for own in fit.fits], axis=0)
    gaps[:, unknown | (np.array(idle, bool) & running.all(axis=0))] = 0
    shifts = np.where(running, weights @ gaps / np.maximum(weights @ running, 1e-9), 0)
    is_switch = [name.endswith(".in_service") for name in plant.inputs]
    return np.where(is_switch, actual - usual[:, 0].round(), shifts)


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
