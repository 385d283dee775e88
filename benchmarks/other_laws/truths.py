"""The simulated plants, what is wrong in each of their cases, and what their sensors read."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
from ruamel.yaml import YAML
from scipy.signal import lfilter

import steamfit

HERE = Path(__file__).parent
PLANT_FILES = {
    "plain": HERE / "first" / "plain.yaml",
    "careful": HERE / "first" / "careful.yaml",
    "second": HERE / "second" / "plant.yaml",
    "third": HERE / "third" / "plant.yaml",
}
BASELINES = "winter", "year"
LONG_CASES = "year", "second_year", "year_fouling"  # every other case is one week

STEP = pd.Timedelta(hours=8)
ROWS_A_WEEK = 21
WINTER_WEEKS = 4
TIMES = pd.date_range("2025-01-06", "2027-02-01", freq=STEP)

OFFSET, SCATTER, WALK = 0.9, 0.25, 0.3  # in sigmas; the walk is that of a year
SCATTER_TIME = pd.Timedelta(hours=12)


@dataclass(frozen=True)
class Cause:
    """`label` is a pattern, as in the plant file's `drop`. A fault that steamfit has no hypothesis for has none."""

    label: str | None = None
    sign: int | None = None

    def is_named_by(self, finding: dict) -> bool:
        if self.label is None or not fnmatchcase(label_of(finding), self.label):
            return False
        return self.sign is None or self.sign * (finding["size"]["value"] or 0) > 0


def label_of(finding: dict) -> str:
    joint = " to " if finding["kind"] == "leak" else ", "
    return f"{joint.join(finding['names'])}: {finding['fault']}"


@cache
def plant_file(truth: str) -> dict:
    return YAML(typ="safe").load(PLANT_FILES[truth])


@cache
def exact_rows(truth: str) -> pd.DataFrame:
    """What perfect sensors would read, with each row's `case`, `cost` and `true_heat_rate`."""
    return pd.read_csv(PLANT_FILES[truth].with_name("rows.csv.gz"), index_col="time", parse_dates=True)


@cache
def _answers(truth: str) -> dict:
    return YAML(typ="safe").load(PLANT_FILES[truth].with_name("causes.yaml"))


def single_weeks(truth: str) -> list[str]:
    return [case for case in exact_rows(truth)["case"].unique() if case not in LONG_CASES]


def cause_of(truth: str, case: str) -> Cause | None:
    """None if the plant is sound."""
    if not case_rows(truth, case)["cost"].any():
        return None
    _, _, fault = case.partition("_")
    return Cause(**_answers(truth)["causes"][fault])


def has_physical_cost(truth: str, case: str) -> bool:
    return case not in _answers(truth).get("unphysical_costs", [])


def case_rows(truth: str, case: str, baseline: str = "winter") -> pd.DataFrame:
    """A case's exact rows. For the year's baseline, a single week is moved on by a year, so that it comes later."""
    rows = exact_rows(truth)
    rows = rows[rows["case"] == case]
    if baseline == "year" and case not in LONG_CASES:
        return rows.shift(freq=pd.Timedelta(weeks=52))
    return rows


def noisy_rows(truth: str, case: str, seed: int, baseline: str = "winter") -> pd.DataFrame:
    """The readings of a case, to be judged against that baseline of the same seed."""
    sensors = plant_file(truth)["sensors"]
    exact = case_rows(truth, case, baseline)[list(sensors)]
    sigmas = pd.DataFrame({tag: _sigmas(sensor["sigma"], exact[tag]) for tag, sensor in sensors.items()})
    errors = pd.DataFrame(_errors(seed, len(sensors), case, exact.index[0]), TIMES, exact.columns)
    return exact + sigmas * errors.loc[exact.index]


def baseline_rows(truth: str, baseline: str, seed: int) -> pd.DataFrame:
    rows = noisy_rows(truth, "year", seed)
    return {"winter": rows[: WINTER_WEEKS * ROWS_A_WEEK], "year": rows}[baseline]


def baseline_fit(truth: str, baseline: str, seed: int) -> Any:
    return steamfit.identify(PLANT_FILES[truth], baseline_rows(truth, baseline, seed))


def _sigmas(sigma: float | str, readings: pd.Series) -> pd.Series:
    if isinstance(sigma, str):
        return float(sigma.removesuffix("%")) / 100 * readings.abs()
    return pd.Series(sigma, readings.index)


def _errors(seed: int, sensors: int, case: str, start: pd.Timestamp) -> np.ndarray:
    """In sigmas, at all TIMES. The cases of a seed share offsets and drift, and each one's scatter goes its own way."""
    random, shape = np.random.default_rng(seed), (len(TIMES), sensors)
    offsets = OFFSET * random.normal(size=sensors)
    walk = WALK * np.sqrt(STEP / pd.Timedelta(days=365)) * random.normal(size=shape).cumsum(axis=0)
    shocks = random.normal(size=shape)
    if case not in LONG_CASES:
        first = TIMES.get_loc(start)
        shocks[first:] = np.random.default_rng([seed, crc32(case.encode())]).normal(size=shape)[first:]
    return offsets + walk + SCATTER * lasting(shocks, SCATTER_TIME / STEP)


def lasting(shocks: np.ndarray, rows: float) -> np.ndarray:
    """From independent shocks: noise of unit variance that lasts for about this many rows."""
    memory = np.exp(-1 / rows)
    shocks = np.concatenate([shocks[:1], np.sqrt(1 - memory**2) * shocks[1:]])
    return lfilter([1], [1, -memory], shocks, axis=0)
