"""Does `diagnose` name and price the true faults? Simulated twins with fixed sensor errors and up to two faults.

python -m benchmarks.diagnosis PLANT BASELINES [FIRST_SEED]
python -m benchmarks.diagnosis PLANT              each fault alone, also by `reconcile --fit`
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import steamfit
from benchmarks.faulty_twins import FAULTS, Fault, changes_for, plant_content, shifted, with_lines
from benchmarks.twins import Instruments, inputs_at, states, unlike

CASES, BASELINE_ROWS, ROWS = 10, 12, 10
COSTLY = 0.005  # of the heat rate


class Twin:
    """A truth, its instruments, and the baseline that `identify` makes of it while it is sound."""

    def __init__(self, name: str, seed: int) -> None:
        self.random, self.possible = np.random.default_rng(seed), FAULTS[name]
        self.lowest = 0.8 if name == "kharanor" else 0.6
        plant = steamfit.load(plant_content(name))
        self.truth = with_lines(unlike(plant, self.random), self.possible)
        self.instruments = Instruments.drawn(plant, "fixed", self.random)
        # The supercritical unit's leaving loss is so large that it has no solution with a much colder river.
        self.coldest = plant.start[plant.quantities["river.T"].index] - 3 if name == "supercritical" else 0
        sound = states(self.truth, self.inputs(np.linspace(self.lowest, 1, BASELINE_ROWS)))
        # The twin is not run within the plant file's operating limits, so the fit must not count on them.
        fit = steamfit.identify(replace(plant, limits={}), self.instruments.read(self.truth, sound), stages=(2, 3))
        self.plant = steamfit.load(plant, fit)

    def inputs(self, loads: np.ndarray) -> list[dict[str, float]]:
        rows = inputs_at(self.truth, loads, self.random)
        return [row | {"river.T": max(row["river.T"], self.coldest)} for row in rows]

    def run(
        self, sizes: dict[Fault, float], seed: int | None = None
    ) -> tuple[pd.DataFrame, float, dict[Fault, float], float]:
        """Readings with these faults; the sound heat rate; and its rise with each fault alone, and with all."""
        truth = self.truth
        if seed is not None:
            self.random = self.instruments.random = np.random.default_rng(seed)
        rows = self.inputs(self.random.uniform(self.lowest, 0.97, ROWS))

        def with_faults(own: dict[Fault, float], chosen: list[dict]) -> np.ndarray:
            return states(truth, [row | changes_for(truth, self.possible, own) for row in chosen])

        sound, values = truth.value("heat_rate", with_faults({}, rows)), with_faults(sizes, rows)
        alone = {
            f: truth.value("heat_rate", with_faults({f: size}, rows[:1]))[0] - sound[0] for f, size in sizes.items()
        }
        readings = self.instruments.read(truth, values)
        for fault in (fault for fault in sizes if fault.kind == "sensor"):
            k = truth.sensors.number(fault.names[0])
            sigma = truth.sensors.sigmas_at(truth.start[truth.sensors.index])[k] / truth.sensors.factor[k]
            readings[fault.names[0]] += fault.share * sigma
        return readings, sound.mean(), alone, (truth.value("heat_rate", values) - sound).mean()

    def drawn(self, count: int) -> dict[Fault, float]:
        """One fault in five is a sensor's. No two are in the same place."""
        sizes: dict[Fault, float] = {}
        while len(sizes) < count:
            fault = (
                shifted(self.plant, self.random)
                if self.random.random() < 0.2
                else self.possible[self.random.integers(len(self.possible))]
            )
            if not any({*fault.names} & {*other.names} for other in sizes):
                sizes[fault] = self.random.uniform(0.7, 1.4)
        return sizes


def cases(name: str, seed: int, count: int = CASES) -> Iterator[dict]:
    twin = Twin(name, seed)
    for number in range(count):
        sizes = twin.drawn((1, 0, 2, 1, 1, 2, 0, 1, 2, 1)[number % 10])
        try:
            readings, sound, alone, change = twin.run(sizes)
        except steamfit.SolveError:  # the truth cannot be run with these faults
            continue
        document = steamfit.diagnose(twin.plant, readings).to_json()
        findings = document["findings"]
        # With two faults, each must be in one of the first two groups.
        leading = list(dict.fromkeys(finding["group"] for finding in findings))[: len(sizes)]
        first = [finding for finding in findings if finding["group"] in leading]
        costly = [fault for fault in sizes if alone[fault] >= COSTLY * sound]
        yield {
            "plant": name,
            "seed": seed,
            "faults": [f"{' '.join(fault.names)}: {fault.fault} ({alone[fault]:.0f})" for fault in sizes],
            "found": [f"{' '.join(f['names'])}: {f['fault']} {f['probability']:.2f} #{f['group']}" for f in findings],
            "costly": len(costly),
            "named": sum(any(map(fault.matches, first)) for fault in costly),
            "named exactly": sum(any(map(fault.is_exactly, first)) for fault in costly),
            "sure": len(sure := [finding for finding in findings if finding["probability"] >= 0.9]),
            "sure and right": sum(any(fault.matches(finding) for fault in sizes) for finding in sure),
            "change": change,
            **document["heat_rate_change"],
        }


def summary(lines: pd.DataFrame) -> dict[str, float]:
    costly, healthy = lines[lines["costly"] > 0], lines[lines["faults"].map(len) == 0]
    errors = (costly["value"] - costly["change"]).abs()
    return {
        "cases": len(lines),
        "costly faults": costly["costly"].sum(),
        "first, %": 100 * costly["named"].sum() / costly["costly"].sum(),
        "with the very compartments, %": 100 * costly["named exactly"].sum() / costly["costly"].sum(),
        "change covered, %": 100 * (errors < 1.96 * costly["sigma"]).mean(),
        "median error, %": 100 * (errors / costly["change"]).median(),
        "findings of 0.9 or more": lines["sure"].sum(),
        "of those right, %": 100 * lines["sure and right"].sum() / lines["sure"].sum(),
        "healthy cases": len(healthy),
        "of those with such a finding, %": 100 * (healthy["sure"] > 0).mean(),
    }


def each_alone(name: str) -> pd.DataFrame:
    """Changes of the heat rate, in kJ/kWh. That of `reconcile` is the mean over its rows, less that with no fault."""
    twin, lines = Twin(name, 0), {}
    healthy = steamfit.reconcile(twin.plant, twin.run({}, seed=1)[0]).values["heat_rate"]
    for fault in twin.possible:
        readings, _, _, change = twin.run({fault: 1}, seed=1)
        found, rows = steamfit.diagnose(twin.plant, readings), steamfit.reconcile(twin.plant, readings)
        lines[f"{' '.join(fault.names)}: {fault.fault}"] = {
            "true": change,
            "diagnose": found.heat_rate_change,
            "its sigma": found.heat_rate_change_sigma,
            "reconcile": (rows.values["heat_rate"] - healthy).mean(),
            "a row's sigma": rows.sigmas["heat_rate"].mean(),
        }
    return pd.DataFrame(lines).T


if __name__ == "__main__" and len(sys.argv) == 2:
    print(each_alone(sys.argv[1]).to_string(float_format="%.0f"))
elif __name__ == "__main__":
    start = int(sys.argv[3]) if sys.argv[3:] else 0
    found = pd.DataFrame(case for seed in range(start, start + int(sys.argv[2])) for case in cases(sys.argv[1], seed))
    print(pd.Series(summary(found)).to_string(float_format="%.1f"))
