"""What the faults do to the heat rate, and how the gap from the expected heat rate to the actual one is made up."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from steamfit.flowsheets.assumptions import ASSUME
from steamfit.flowsheets.case import Case, measured_case
from steamfit.flowsheets.controls import loops_at
from steamfit.flowsheets.model_error import shapes_at, typical_changes
from steamfit.flowsheets.outages import outage_of, switched_off
from steamfit.flowsheets.plant import HEAT_RATE
from steamfit.flowsheets.simulation import simulate
from steamfit.identification.diagnosis.hypothesis_fit import HypothesisFit
from steamfit.identification.diagnosis.posterior import Scenario
from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.ipopt import solve

_SIMULATED_ROWS = 3  # on which the linear costs of all rows are corrected


def slopes(fit: HypothesisFit) -> tuple[np.ndarray, np.ndarray]:
    """Of each row's heat rate at its own inputs: against each input, and against a move of each parameter."""
    model, checks = fit.model, fit.checks
    inputs, scale = slice(checks.used.shape[1], -1), model.leaky.model.scale(checks.points)[:, model.watched[:-1]]
    inverse = np.linalg.pinv(np.nan_to_num(checks.directions[:, inputs]) / scale[:, :, None], rcond=1e-9)
    of_inputs = checks.directions[:, -1:] @ inverse / scale[:, None]
    return of_inputs[:, 0], fit.of_moves[:, -1] - (of_inputs @ fit.of_moves[:, inputs])[:, 0]


def changed(case: Case, changes: Mapping[str, float]) -> Case:
    """Like `simulate`. A reconciled state may lie at a bound, such as a pump's rise of zero, which must not stop it."""
    plant = case.plant
    try:
        return simulate(case, changes)
    except SolveError:
        start, lower = case.values.copy(), plant.model.lower
        start[plant.indices(changes)] = list(changes.values())
        lower = np.where((lower <= 0) & np.isinf(plant.model.upper), -np.inf, lower)
        as_run = case.as_asked().with_loops(loops_at(plant, case.set_points, case.values))
        return replace(case, values=solve(replace(as_run.problem(), start=start, lower=lower)).values[0])


def _corrected(parts: np.ndarray, error: float) -> np.ndarray:
    """Linear parts that add up to this much too little, with the larger ones taking more of it."""
    return parts + error * np.abs(parts) / (np.abs(parts).sum() or np.inf)


@dataclass
class Prices:
    """The mean heat rate that a move of each parameter costs near one fit: on the whole, and at the margin."""

    fit: HypothesisFit
    secants: np.ndarray
    margins: np.ndarray
    of_inputs: np.ndarray  # and what each input does in each row
    healthy: list[Case] | None  # some of its rows, with the faults taken away

    @classmethod
    def of(cls, fit: HypothesisFit, at_first: np.ndarray, in_full: bool) -> "Prices":
        model, leaky, (of_inputs, margins) = fit.model, fit.model.leaky, slopes(fit)
        by_row, rows, healthy = (margins + at_first) / 2, fit.by_load(_SIMULATED_ROWS), None
        secants, index = np.nanmean(by_row, axis=0), leaky.quantities[HEAT_RATE].index
        mended = {model.parameters[k]: leaky.start[model.index[k]] for k in np.flatnonzero(fit.moves)}
        with suppress(SolveError, InputError):
            cases = [measured_case(leaky, values) for values in fit.checks.points[rows]] if in_full else []
            healthy = [changed(case, mended) if mended else case for case in cases] or None
        if healthy and mended:
            exact = fit.checks.points[rows, index] - [case.values[index] for case in healthy]
            parts = _corrected(secants * fit.moves, np.mean(exact - by_row[rows] @ fit.moves))
            secants = np.divide(parts, fit.moves, where=fit.moves != 0, out=secants)
        return cls(fit, secants, np.nanmean(margins, axis=0), np.nan_to_num(of_inputs), healthy)

    def of_faults(self, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each of a scenario's faults, and the covariance of those costs."""
        faults, steps = scenario.faults, self.fit.model.steps[:, list(scenario.faults.members)]
        of_inputs = self.of_inputs.mean(axis=0) @ self.fit.model.input_steps[:, list(faults.members)]
        costs, margins = (self.secants @ steps + of_inputs) * faults.amounts, self.margins @ steps + of_inputs
        return costs, faults.covariance * np.outer(margins, margins) + np.diag((ASSUME.cost_error * costs) ** 2)

    def of_the_rest(self, scenario: Scenario) -> tuple[float, float]:
        """The cost of the unexplained change, and its variance."""
        weights = self.margins @ self.fit.model.steps
        return self.fit.wandering(scenario.unexplained, scenario.faults, weights) if scenario.unexplained else (0, 0)


def beyond_the_baseline(fit: HypothesisFit, margins: np.ndarray | None) -> tuple[list[str], float]:
    """The equipment that cannot be judged at these loads and in this weather, and the variance of the hidden cost.

    Beyond what the baseline saw, a law's error is not known. A fault of that size would pass for such an error.
    """
    plant, leaky, baseline, points = fit.model.plant, fit.model.leaky, fit.model.baseline, fit.checks.points
    further = shapes_at(leaky, baseline.span, points) - shapes_at(leaky, baseline.span, points, within_span=True)
    unknown = baseline.summing(further.mean(axis=0))[: len(baseline.names)] @ baseline.root
    sizes = typical_changes(plant, ())
    hidden = zip(baseline.names, np.linalg.norm(unknown, axis=1), strict=True)
    unjudged = [name.partition(".")[0] for name, sigma in hidden if 3 * sigma > sizes.get(name, np.inf)]
    variance = np.nan if margins is None else np.sum((margins[: len(unknown)] @ unknown) ** 2)
    return list(dict.fromkeys(unjudged)), float(variance)


@dataclass
class InputPart:
    """SI units, as means over the rows."""

    name: str
    expected: float
    actual: float
    heat_rate: float


def input_parts(prices: Prices, values: np.ndarray) -> list[InputPart]:
    """What each input but the load adds to the heat rate, by not being as usual. `values` are the rows' states."""
    plant, leaky = prices.fit.model.plant, prices.fit.model.leaky
    index, inputs = leaky.quantities[HEAT_RATE].index, leaky.indices(plant.inputs)
    is_load = inputs == (leaky.quantities[plant.load].index if plant.load else -1)
    shifts = np.where(is_load, 0, _shifts(prices.fit, values))
    by_row, rows = prices.of_inputs * shifts, prices.fit.by_load(_SIMULATED_ROWS)
    errors = []
    for row, healthy in zip(rows, prices.healthy or (), strict=False):
        actual = healthy.values[inputs]
        expected = np.clip(actual - shifts[row], leaky.lower[inputs], leaky.model.upper[inputs])
        with suppress(SolveError, InputError):  # and then the linear parts stand
            as_usual = changed(healthy, dict(zip(plant.inputs, expected, strict=True))).values[index]
            within = np.divide(actual - expected, shifts[row], where=shifts[row] != 0, out=0 * actual)
            errors.append(healthy.values[index] - as_usual - by_row[row] @ within)
    parts = _corrected(by_row.mean(axis=0), float(np.mean(errors or 0)))
    actual = np.where(np.isnan(values), prices.fit.checks.points, values)[:, inputs].mean(axis=0)
    lines = zip(plant.inputs, actual - shifts.mean(axis=0), actual, parts, strict=True)
    return [InputPart(*line) for line, is_left_out in zip(lines, is_load, strict=True) if not is_left_out]


def _shifts(fit: HypothesisFit, values: np.ndarray) -> np.ndarray:
    """By row: how far each input is taken to lie above what is usual.

    It is the mean over the rows, so that an input that swings about its usual value, as it always has, costs nothing.
    """
    plant, leaky, points = fit.model.plant, fit.model.leaky, fit.checks.points
    inputs, (usual, scatter) = leaky.indices(plant.inputs), fit.model.usual_inputs(points)
    gaps = values[:, inputs] - usual
    for own, point in zip(gaps, points, strict=True):
        if off := switched_off(leaky, point):
            outage = outage_of(leaky, off)
            own[np.isin(inputs, leaky.indices(outage.flows + outage.duties))] = np.nan
    running = np.isfinite(gaps)
    shifts = np.where(running, np.nansum(gaps, axis=0) / np.maximum(running.sum(axis=0), 1), 0)
    # Equipment that the baseline had in service at some times and not at others is as usual either way.
    switches = [leaky.sensors.index[k] for k, s in enumerate(plant.sensors.each) if s.index in plant.sensors.switches()]
    return np.where(np.isin(inputs, switches), np.where(np.abs(gaps) > 0.5 + scatter, np.sign(gaps), 0), shifts)
