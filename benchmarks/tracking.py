"""Time of one tracking step on simulated data, and the same work in do-mpc and FilterPy where they are installed."""

import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import steamfit
from steamfit.examples import folders

WINDOW, TANK_PERIOD = 10, 0.1
LONG_RUN = 100_000


def samples(example: str) -> list[tuple[float, dict[str, float]]]:
    return list(pd.read_csv(folders()[example] / "data.csv", index_col=0).to_dict("index").items())


def in_turn(steps: list[Callable[..., Any]], arguments: Iterable[tuple]) -> tuple[np.ndarray, list[list[Any]]]:
    """Each step's median milliseconds of process time, and its answers. They take turns, to share the same load."""
    times, answers = [[] for _ in steps], [[] for _ in steps]
    for given in arguments:
        for step, own_times, own_answers in zip(steps, times, answers, strict=True):
            started = process_time()
            own_answers.append(step(*given))
            own_times.append(process_time() - started)
    return 1e3 * np.median(times, axis=1), answers


def step_time(example: str, method: str) -> float:
    (milliseconds,), (answers,) = in_turn([steamfit.Tracker(example, method, WINDOW).step], samples(example))
    if any(sample.status != "ok" for sample in answers):
        raise RuntimeError(f"{example} was not tracked.")
    return milliseconds


def do_mpc_tank() -> Callable[[float, dict[str, float]], float]:
    """The tank by backward differences, with no arrival cost: do-mpc has no automatic one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import do_mpc
    warnings.filterwarnings("ignore", category=FutureWarning, module="casadi")

    model = do_mpc.model.Model("discrete")
    level = model.set_variable("_x", "level")
    inflow, outflow = (model.set_variable("_u", name) for name in ("inflow", "outflow"))
    model.set_rhs("level", level + TANK_PERIOD * (inflow - outflow) / 1000)
    for name, quantity in (("h", level), ("m_in", inflow), ("m_out", outflow)):
        model.set_meas(name, quantity)
    model.setup()
    horizon = do_mpc.estimator.MHE(model)
    horizon.settings.n_horizon, horizon.settings.t_step = WINDOW + 1, TANK_PERIOD  # it counts samples, and we steps
    horizon.settings.meas_from_data = True
    horizon.settings.supress_ipopt_output()
    horizon.set_default_objective(np.zeros((1, 1)), np.diag([1e6, 1, 1]))
    horizon.bounds["lower", "_x", "level"] = 0
    horizon.setup()
    horizon.x0, horizon.u0 = np.array([0.1]), np.array([99.0, 99.0])
    horizon.set_initial_guess()
    return lambda _, readings: horizon.make_step(np.array([[*readings.values()]]).T).item()


def against_do_mpc() -> tuple[float, float]:
    """On the very same problem, and with our defaults."""
    same = steamfit.Tracker("tank", "mhe", WINDOW, scheme="backward", arrival_cost=False, keep_all=True)
    steps = [lambda *sample: same.step(*sample).values["level"], do_mpc_tank(), steamfit.Tracker("tank").step]
    (ours, theirs, by_default), answers = in_turn(steps, samples("tank"))
    np.testing.assert_allclose(answers[0][WINDOW + 1 :], answers[1][WINDOW + 1 :], atol=1e-6)
    return theirs / ours, theirs / by_default


def filterpy_step(A: np.ndarray, C: np.ndarray, Q: np.ndarray, R: np.ndarray, x0: np.ndarray, P0: np.ndarray) -> Any:
    from filterpy.kalman import KalmanFilter

    peer = KalmanFilter(len(A), len(C))
    peer.F, peer.H, peer.Q, peer.R, peer.x, peer.P = A, C, Q, R, x0, P0

    def step(y: np.ndarray) -> np.ndarray:
        peer.update(y)
        estimate = peer.x
        peer.predict()
        return estimate

    return step


def against_filterpy(states: int, readings: int) -> float:
    random = np.random.default_rng(0)
    A = 0.95 * np.linalg.qr(random.normal(size=(states, states)))[0]
    C, unit = random.normal(size=(readings, states)), np.eye(states)
    model = A, C, 0.1 * unit, np.eye(readings), np.zeros(states), unit
    steps = [steamfit.KalmanFilter(*model).step, filterpy_step(*model)]
    (ours, theirs), answers = in_turn(steps, zip(random.normal(size=(5000, readings))))
    np.testing.assert_allclose(*answers, atol=1e-9)
    return theirs / ours


def long_run() -> float:
    """The mean normalised innovation squared, for each degree of freedom, over the last tenth of a long run."""
    random, tracker, state, tests = np.random.default_rng(0), steamfit.Tracker("drum", "ekf"), (0.765, 786.0), []
    for number, (*process, of_level, of_T) in enumerate(random.normal(size=(LONG_RUN, 4)) * [5e-4, 0.05, 5e-3, 1]):
        level, T = state
        sample = tracker.step(0.1 * number, {"LT": level + of_level, "TT": T + of_T})
        if sample.status != "ok":
            raise RuntimeError(f"step {number} failed: {sample.message}")
        tests.append((sample.objective, sample.dof))
        rates = (0.1 - 0.1143325 * level**0.5) / 20, (0.1 * (786 - T)) / (20 * level)
        state = state + 0.1 * np.array(rates) + process
    objective, dof = np.sum(tests[-LONG_RUN // 10 :], axis=0)
    return objective / dof


def run() -> list[dict]:
    results = [
        ("Moving-horizon step, tank, window 10", step_time("tank", "mhe"), "ms"),
        ("Moving-horizon step, feedwater train, window 10", step_time("feedwater-train", "mhe"), "ms"),
        ("Kalman filter step from a plant file, drum", step_time("drum", "kalman"), "ms"),
        ("Extended filter step, drum", step_time("drum", "ekf"), "ms"),
        ("Extended filter step, feedwater train", step_time("feedwater-train", "ekf"), "ms"),
        ("J for each degree of freedom after 100,000 extended filter steps", long_run(), ""),
    ]
    if find_spec("do_mpc"):
        for kind, ratio in zip(("the same problem", "with our arrival cost"), against_do_mpc(), strict=True):
            results.append((f"Moving-horizon step on the tank, against do-mpc, {kind}", ratio, "times as fast"))
    if find_spec("filterpy"):
        for size in ((2, 2), (9, 2), (30, 10)):
            work = "KalmanFilter step, {} states and {} readings, against FilterPy".format(*size)
            results.append((work, against_filterpy(*size), "times as fast"))
    return [{"work": w, "measured": round(float(m), 2), "unit": u} for w, m, u in results]


if __name__ == "__main__":
    for result in run():
        print(result)
