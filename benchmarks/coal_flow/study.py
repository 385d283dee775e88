"""Compare the earlier estimate with the filters on the simulated bench: python -m benchmarks.coal_flow.study"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import steamfit
from benchmarks.coal_flow import bench, estimators

SETTLED = 200.0  # s; nothing happens before this, while the filters find their feet
EARLIER, LAGGED, BLACK_BOX, PAPER, MILLS = "f1 + f2", "f1 on air", "black box", "EKF, request", "EKF, mills"
Filters = dict[str, Callable[[], bench.Estimator]]


def errors(experiment: bench.Experiment, filters: Filters) -> pd.DataFrame:
    """Each estimate less the true coal flow, with the loop closed on the earlier estimate."""
    readings, true = bench.run(experiment)
    rows = readings.drop(columns="coal_test").to_dict("index")
    estimates = {name: list(map(make(), rows, rows.values())) for name, make in filters.items()}
    return pd.DataFrame({EARLIER: true["feedback"], **estimates}).sub(true["coal"], axis=0).loc[SETTLED:]


def open_loop(filters: Filters) -> pd.DataFrame:
    """The variance and the mean of the error, by mill and trial."""
    lines = {}
    for mill in bench.MILLS:
        for trial, experiment in bench.trials(mill).items():
            found = errors(experiment, filters)
            lines[mill, trial] = pd.concat({"variance": found.var(skipna=False), "mean": found.mean(skipna=False)})
    return pd.DataFrame(lines).T


def ratios(table: pd.DataFrame) -> pd.DataFrame:
    """As in the paper, over the trials that change the load: each mean variance over that of the earlier estimate."""
    pooled = table["variance"].drop(index="heating value -5%", level=1).groupby(level=0).mean()
    return pooled.drop(columns=EARLIER).div(pooled[EARLIER], axis=0)


def response(experiment: bench.Experiment, feedback: bench.Estimator | str, tuning: tuple[float, float]) -> dict:
    readings, true = (table.loc[SETTLED:] for table in bench.run(experiment, feedback, tuning))
    miss = (true["coal"] - true["coal_request"]).rolling(15, center=True, min_periods=1).mean()
    return {
        "coal less request, kg/s rms": np.sqrt(((true["coal"] - true["coal_request"]) ** 2).mean()),
        "settles within 0.4 kg/s, s": miss.index[miss.abs() > 0.4].max() - SETTLED,
        "steam temperature, K rms": np.sqrt(((true["T_steam"] - 540) ** 2).mean()),
        "steam pressure, bar rms": np.sqrt(((true["p_steam"] - 250) ** 2).mean()),
        "feeder moves, kg/s rms": readings["feeder_demand"].diff().std(),
    }


def closed_loop(filters: Filters) -> pd.DataFrame:
    """On the matched mill, by experiment, feedback and tuning."""
    experiments = {
        "load step": bench.load_step(2000),
        "heating value -5%": bench.heating_value_step(2000),
    }
    lines = {}
    for label, experiment in experiments.items():
        for name in (*filters, "perfect meter"):
            for tuning in (bench.PAPER_TUNING, bench.TIGHT_TUNING):
                feedback = estimators.settled(filters[name](), experiment) if name in filters else "true"
                lines[label, name, "{:g} / {:g}".format(*tuning)] = response(experiment, feedback, tuning)
    return pd.DataFrame(lines).T


def seconds_per_step() -> float:
    """The mean over a PRBS trial, after the start."""
    rows = list(bench.run(bench.prbs(550, 24, 2200))[0].to_dict("index").items())
    estimator = estimators.extended_filter(steamfit.load("coal-flow"))
    for row in rows[:100]:
        estimator(*row)
    start = time.perf_counter()
    last = [estimator(*row) for row in rows[100:]][-1]
    seconds = (time.perf_counter() - start) / len(rows[100:])
    if not abs(last - rows[-1][1]["coal_test"]) < 1:
        raise RuntimeError(f"the filter lost the coal flow, and says {last} kg/s")
    return seconds


def run() -> list[dict]:
    step = round(1e3 * seconds_per_step(), 2)
    found = ratios(open_loop({MILLS: partial(estimators.extended_filter, steamfit.load("coal-flow"))}))[MILLS]
    results = [{"work": "A step of the furnace's extended Kalman filter", "measured": step, "unit": "ms"}]
    for mill, ratio in found.items():
        work = f"Coal flow error variance, extended filter over earlier estimate, {mill} mill"
        results.append({"work": work, "measured": round(ratio, 2), "unit": ""})
    return results


if __name__ == "__main__":
    pd.set_option("display.width", 200, "display.max_columns", 20)
    model = estimators.black_box()
    print(model.validation.round(2), flush=True)
    every: Filters = {
        LAGGED: estimators.earlier_with_air_lag,
        BLACK_BOX: partial(estimators.linear_filter, model),
        PAPER: partial(estimators.extended_filter, steamfit.load(estimators.as_in_the_paper())),
        MILLS: partial(estimators.extended_filter, steamfit.load("coal-flow")),
    }
    table = open_loop(every)
    print(table.round(3), ratios(table).round(2), sep="\n\n", flush=True)
    print(closed_loop(every).round(2))
