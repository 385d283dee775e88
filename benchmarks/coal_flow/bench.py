"""The simulated test bench: the unit, its sensors, the coal flow loop and the experiments.

The bench was fixed before any filter was tuned. Do not change it to improve a figure.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, signal

from benchmarks.coal_flow.unit import COAL, HEATING_VALUE, POWER, SAMPLE, STATES, functions

#: One sigma of each sensor, in MW, kg/s, degC and bar. `coal_test` is a meter that is there only for identification.
NOISE = {
    "power": 0.5,
    "air": 2.0,
    "T_air": 0.5,
    "recirculation": 0.5,
    "feedwater": 1.0,
    "p_feed": 0.2,
    "T_feed": 0.2,
    "T_water": 0.3,
    "T_metal": 1.0,
    "coal_test": 0.1,
}
#: The earlier estimate knows the mill and nothing else, so its error is a matter of how well it matches the mill.
MILLS = {"matched": 1.0, "worn": 1.5}
PAPER_TUNING, TIGHT_TUNING = (1.0, 200.0), (5.2, 600.0)  # Kp and Ti

#: Takes the time and the readings, and gives the coal flow.
Estimator = Callable[[float, dict[str, float]], float]


@dataclass(frozen=True)
class Experiment:
    """A value for each sample. The unit starts at rest, at the first request."""

    request: np.ndarray  # MW
    heating_value: np.ndarray | float = 1.0  # as a share of the usual one
    dither: np.ndarray | float = 0.0  # kg/s, added to the coal request
    seed: int = 0
    wear: float = 1.0


def _times(seconds: float) -> np.ndarray:
    return np.arange(0, seconds, SAMPLE)


def _bits(seconds: float, bit: float, shift: int) -> np.ndarray:
    """A maximum-length sequence, after 200 s of zeros."""
    times, sequence = _times(seconds) - 200, np.roll(signal.max_len_seq(6)[0], -shift)
    return np.where(times < 0, 0, sequence[(times // bit).astype(int) % len(sequence)])


def prbs(low: float, shift: int, seconds: float = 4000) -> Experiment:
    return Experiment(low + 40.0 * _bits(seconds, 150, shift), seed=shift)


def identification(low: float = 550, shift: int = 3, seconds: float = 4000) -> Experiment:
    """Coal that only ever follows the request cannot be told from it, so the coal request gets a PRBS of its own."""
    return Experiment(prbs(low, shift, seconds).request, dither=3.0 * _bits(seconds, 70, shift + 29), seed=shift)


def load_step(seconds: float = 3000) -> Experiment:
    return Experiment(np.where(_times(seconds) < 200, 550.0, 590.0), seed=101)


def load_steps() -> Experiment:
    return Experiment(np.where((_times(3200) - 200) // 1500 == 0, 590.0, 550.0), seed=102)


def heating_value_step(seconds: float = 3000) -> Experiment:
    times = _times(seconds)
    return Experiment(np.full(len(times), 570.0), np.where(times < 200, 1.0, 0.95), seed=103)


def trials(mill: str) -> dict[str, Experiment]:
    """The experiments on which estimators are judged. None may be used to identify or tune one."""
    experiments = {
        "load steps, 550-590 MW": load_steps(),
        "PRBS, 460-500 MW": prbs(460, 11),
        "PRBS, 550-590 MW": prbs(550, 24),
        "PRBS, 600-640 MW": prbs(600, 41),
        "heating value -5%": heating_value_step(),
    }
    return {name: replace(experiment, wear=MILLS[mill]) for name, experiment in experiments.items()}


class EarlierEstimate:
    """The paper's f1 + f2, where the primary air follows the feeders' demand."""

    def __init__(self, lead: float = 80, washout: float = 200, delay: float = 60, grinding: float = 200) -> None:
        f1, f2 = ([lead, 0], [washout, 1]), ([-delay, 1], np.polymul([delay, 1], [grinding, 1]))
        top = np.polyadd(np.polymul(f1[0], f2[1]), np.polymul(f2[0], f1[1]))
        top, self.bottom, _ = signal.cont2discrete((top, np.polymul(f1[1], f2[1])), SAMPLE)
        self.top, self.memory = top[0], None

    def over(self, demand: np.ndarray) -> np.ndarray:
        if self.memory is None:
            self.memory = signal.lfilter_zi(self.top, self.bottom) * demand[0]
        estimate, self.memory = signal.lfilter(self.top, self.bottom, demand, zi=self.memory)
        return estimate

    def __call__(self, time: float, readings: dict[str, float]) -> float:
        return float(self.over(np.array([readings["feeder_demand"]]))[0])


@cache
def at_rest(request: float, wear: float) -> tuple[np.ndarray, float]:
    """The state and the feeder demand at which nothing moves."""
    advance, signals, names = functions()
    wanted, state, demand = names.index("coal_request"), np.hstack(list(STATES.values())), COAL
    for k in range(1000):
        share = min(k / 600, 1)
        given = [POWER + share * (request * 1e6 - POWER), demand, HEATING_VALUE, 1 + share * (wear - 1)]
        state = advance(state, given).full().ravel()
        demand = float(signals(state, given)[wanted])
    scale = np.fmax(np.abs(np.append(state, demand)), 1)

    def motion(scaled: np.ndarray) -> np.ndarray:
        point = scaled * scale
        given = [request * 1e6, point[-1], HEATING_VALUE, wear]
        return (np.append(advance(point[:-1], given).full(), float(signals(point[:-1], given)[wanted])) - point) / scale

    found = optimize.root(motion, np.append(state, demand) / scale, tol=1e-12)
    if np.abs(found.fun).max() > 1e-9:
        raise RuntimeError(f"the bench finds no rest at {request} MW")
    return (found.x * scale)[:-1], float(found.x[-1] * scale[-1])


def run(
    experiment: Experiment,
    feedback: Estimator | str = "earlier",
    tuning: tuple[float, float] = PAPER_TUNING,
    noise: bool = True,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings and the true values, by time in seconds.

    The coal flow loop is a PI controller from the coal request, less `feedback`, to the feeders' demand.
    `feedback` is an estimator, "earlier" for the paper's f1 + f2, or "true" for a perfect meter.
    """
    advance, signals, names = functions()
    estimator = EarlierEstimate() if feedback == "earlier" else feedback
    (state, demand), (gain, reset) = at_rest(float(experiment.request[0]), experiment.wear), tuning
    integral, random = demand, np.random.default_rng(experiment.seed)
    course = np.broadcast_arrays(experiment.request, experiment.heating_value, experiment.dither)
    read, true = [], []
    for k, (request, quality, dither) in enumerate(zip(*course, strict=True)):
        given = [request * 1e6, demand, quality * HEATING_VALUE, experiment.wear]
        now = dict(zip(names, signals(state, given).full().ravel().tolist(), strict=True))
        shown = now | {"coal_test": now["coal"]}
        readings = {tag: shown[tag] + noise * sigma * random.normal() for tag, sigma in NOISE.items()}
        readings |= {"request": request, "feeder_demand": demand}
        online = {tag: reading for tag, reading in readings.items() if tag != "coal_test"}
        now["feedback"] = now["coal"] if isinstance(estimator, str) else estimator(k * SAMPLE, online)
        read.append(readings)
        true.append(now)

        error = now["coal_request"] + dither - now["feedback"]
        integral += gain * error * SAMPLE / reset
        demand = given[1] = float(np.clip(integral + gain * error, 0.3 * COAL, 1.3 * COAL))
        integral = demand - gain * error  # no wind-up at the feeders' limits
        state = advance(state, given)
    index = pd.Index(np.arange(len(read)) * SAMPLE, name="time")
    return pd.DataFrame(read, index), pd.DataFrame(true, index)
