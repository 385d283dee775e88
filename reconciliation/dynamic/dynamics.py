"""What ties one instant to the next: the states, the values that drift, and what is known at the start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from steamfit.flowsheets.plant import Plant
from steamfit.flowsheets.units import to_si, unit
from steamfit.reconciliation.dynamic.update import EXACT_SHARE, Prediction, Update
from steamfit.reconciliation.linear import AFFECTED, seen_and_unseen
from steamfit.solvers.errors import InputError, nearest
from steamfit.solvers.model import CompiledModel
from steamfit.solvers.sensitivity import Linearisation, nudged, redundant_rows

_SLOWEST = 1e5  # seconds: a rate is sized to change its state in no more than this


@dataclass
class Step:
    """For each link, `now - lead * rate now == before + lag * rate before`, give or take `sigmas`, unless `cut`."""

    lead: np.ndarray
    lag: np.ndarray
    sigmas: np.ndarray
    cut: np.ndarray


class Dynamics:
    """There is a *link* for each state, then for each value that drifts, then for each `fitted` coefficient.

    Only a state has a rate.
    """

    def __init__(self, plant: Plant, scheme: str, fitted: Sequence[str] = ()) -> None:
        section = plant.file.track
        if not plant.derivatives and not section.drift:
            raise InputError(
                f"{plant.document.name}: the plant has no dynamics, so there is nothing to track. Write der(x) in an "
                "equation, give a vessel its 'volume', or name a value under 'track: drift'. Or use reconcile."
            )
        self.plant, self.scheme = plant, scheme
        self.names = [*plant.derivatives, *section.drift]
        self.may_jump = plant.indices(self.names)
        self.names += [name for name in fitted if plant.quantities[name].index not in self.may_jump]
        self.index = plant.indices(self.names)
        self.is_state = np.arange(len(self.names)) < len(plant.derivatives)
        self.rates = self.index.copy()
        self.rates[self.is_state] = [rate for _, rate in plant.derivatives.values()]
        self.free = plant.free.copy()
        self.free[self.index] = self.free[self.rates] = True
        self.model = _with_sized_rates(plant)
        pairs = np.array([self.model.hessian_rows, self.model.hessian_columns])
        #: The unknowns on which the slopes of the equations depend.
        self.curved = np.unique(pairs[:, self.free[pairs].all(axis=0)])
        self.linear = not len(self.curved)
        self.redundant_rows = redundant_rows(self.model, plant.start, self.free)
        self.noise = self._noise()
        self.initial = self._initial(fitted)
        self._upper = np.triu(np.ones((len(self.names),) * 2))
        self._differenced: dict[bytes, np.ndarray] = {}

    def _noise(self) -> np.ndarray:
        """The sigma that each link gains in one second."""
        plant, section = self.plant, self.plant.file.track
        with plant.document.at("track", "per"):
            if (seconds := to_si(section.per, unit("s"))) <= 0:
                raise InputError("this must be a positive time.")
        noise = np.zeros(len(self.names))
        for key, entries in (("noise", section.noise), ("drift", section.drift)):
            for name, written in entries.items():
                with plant.document.at("track", key, name):
                    links = np.flatnonzero(self.index == plant.quantities[name].index)
                    if key == "noise" and not self.is_state[links].any():
                        raise InputError(
                            f"{name} is not a state. An input or a parameter goes under 'drift'."
                            + nearest(name, plant.derivatives)
                        )
                    if key == "drift" and self.is_state[links].any():
                        raise InputError(f"{name} is a state, which follows its equation. Put it under 'noise'.")
                    if key == "drift" and len(links) > 1:
                        raise InputError(f"{name} and {self.names[links[1]]} are the same quantity. Give it once.")
                    noise[links] = plant.to_si(name, written, difference=True)
                    if noise[links[0]] < 0:
                        raise InputError("a sigma cannot be negative.")
        return noise / np.sqrt(seconds)

    def _initial(self, fitted: Sequence[str]) -> dict[int, tuple[float, float]]:
        """Value and sigma, by index. A drifting parameter has any sigma of the plant file's, unless it was fitted."""
        plant, known = self.plant, {}
        for name in plant.file.track.drift:
            if name in plant.parameters and name not in fitted and (sigma := plant.parameters[name].prior_sigma):
                known[plant.quantities[name].index] = plant.start[plant.quantities[name].index], sigma
        for name, entry in plant.file.track.initial.items():
            with plant.document.at("track", "initial", name):
                value, sigma = plant.to_si(name, entry.value), plant.to_si(name, entry.sigma, difference=True)
                plant.require_within_bounds(name, value)
                if sigma <= 0:
                    raise InputError("the sigma must be positive.")
                if not (plant.free[plant.quantities[name].index] or plant.quantities[name].index in self.may_jump):
                    raise InputError(f"{name} is held. To estimate it, name it under 'drift' too, with 0 if constant.")
                known[plant.quantities[name].index] = value, sigma
        return known

    def start(self, readings: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Where to linearise first. Plain equations have only guesses, and readings are better."""
        plant, model = self.plant, self.model
        start = plant.start.copy() if plant.solved or self.linear else nudged(model, plant.start, plant.free)
        start[list(self.initial)] = [value for value, _ in self.initial.values()]
        if not plant.file.equipment:
            index = plant.sensors.index
            taken = used & self.free[index] & (readings > model.lower[index]) & (readings < model.upper[index])
            start[index[taken]] = readings[taken]
        return start

    def differenced(self, about: Linearisation, working: np.ndarray) -> np.ndarray:
        """The states whose rate no `working` sensor shows, so that it can only be had from their change.

        The trapezoid fixes just the sum of two such rates, and would let them swing against each other for ever.
        """
        if (key := working.tobytes()) not in self._differenced:
            if len(self._differenced) > 1000:
                self._differenced.clear()
            relative = about.directions / about.scale[:, None]
            unseen = seen_and_unseen(relative[np.append(self.plant.sensors.index[working], self.index)])[1]
            self._differenced[key] = np.abs(relative[self.rates] @ unseen).max(axis=1, initial=0) > AFFECTED
        return self._differenced[key]

    def step(self, seconds: float, differenced: np.ndarray) -> Step:
        whole = seconds * self.is_state
        lag = np.where(differenced, 0, whole / 2) if self.scheme == "trapezoid" else 0 * whole
        return Step(whole - lag, lag, self.noise * seconds**0.5, np.zeros(len(whole), bool))

    def predict(self, before: Update, step: Step) -> Prediction:
        index, rates, lag = self.index, self.rates, step.lag[:, None]
        sizes = before.scale[index] + step.lead * before.scale[rates]
        mix = np.diag(1 / sizes)
        if before.blind.shape[1] or step.cut.any():
            blind = before.blind * before.scale[:, None]
            unknown = np.hstack([mix @ (blind[index] + lag * blind[rates]), np.eye(len(mix))[:, step.cut]])
            mix = seen_and_unseen(unknown.T)[1].T @ mix
        carried = before.factor[index] + lag * before.factor[rates]
        errors = np.concatenate([mix @ carried, mix * np.maximum(step.sigmas, EXACT_SHARE * sizes)], axis=1)
        count = len(mix)
        triangle = lapack.dgeqrf(errors.T)[0][:count] * self._upper[:count, :count] if count else np.zeros((0, 0))
        target = before.mean[index] + step.lag * before.mean[rates]
        return Prediction(index, rates, step.lead, target, mix, triangle, carried, before.lasting)


def _with_sized_rates(plant: Plant) -> CompiledModel:
    """A rate is zero in the design run, which says nothing of its size. Take that of the terms beside it."""
    model, typical = plant.model, plant.model.typical.copy()
    with np.errstate(all="ignore"):
        jacobian = model.evaluator().at(plant.start).jacobian[0].copy()
        sizes = model.row_scale(jacobian, model.scale(plant.start))[model.jacobian_rows] / np.abs(jacobian)
    for state, rate in plant.derivatives.values():
        beside = min(sizes[np.isfinite(sizes) & (model.jacobian_columns == rate)], default=0)
        typical[rate] = max(beside, model.scale(plant.start)[state] / _SLOWEST)
    return replace(model, typical=typical)
