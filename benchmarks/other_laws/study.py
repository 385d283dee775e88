"""Diagnose the weeks of one seed, and judge each against the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import steamfit
from benchmarks.other_laws import truths
from benchmarks.other_laws.truths import ROWS_A_WEEK, Cause, label_of

COSTLY = 25  # kJ/kWh
SURE = 0.9
# For each baseline: the sound case that follows it, and the weeks of that which are diagnosed.
SOUND_WEEKS = {
    "winter": ("year", slice(truths.WINTER_WEEKS, None, 2)),
    "year": ("second_year", slice(3, None, 8)),
}


@dataclass
class Trial:
    """One baseline of one seed."""

    truth: str
    baseline: str
    seed: int
    fit: Any

    def lines(self, case: str, weeks: slice = slice(None), dropped: bool = False) -> list[dict]:
        """One for each of these weeks. If `dropped`, the true cause is taken from the list of faults."""
        exact = _in_weeks(truths.case_rows(self.truth, case, self.baseline), weeks)
        readings = _in_weeks(truths.noisy_rows(self.truth, case, self.seed, self.baseline), weeks)
        cause, plant = truths.cause_of(self.truth, case), truths.plant_file(self.truth)
        if dropped:
            plant = plant | {"diagnose": plant.get("diagnose", {}) | {"drop": [cause.label]}}
        plant = steamfit.load(plant, self.fit)

        periods = _diagnosed(plant, pd.concat(readings))
        lines = [self._described(case, cause, week, dropped) for week in exact]
        for line, period in zip(lines, periods, strict=True):
            line.update(judged(period, cause))
        if cause is None:
            middles = pd.concat(week.iloc[[ROWS_A_WEEK // 2]] for week in readings)
            rows = steamfit.reconcile(plant, middles, strict=False).to_json()["rows"]
            for line, row, week in zip(lines, rows, exact, strict=True):
                found = row["variables"].get("heat_rate") or {}
                line["true_heat_rate"] = week["true_heat_rate"].iloc[ROWS_A_WEEK // 2]
                line["heat_rate"], line["heat_rate_sigma"] = found.get("value"), found.get("sigma")
        return lines

    def _described(self, case: str, cause: Cause | None, week: pd.DataFrame, dropped: bool) -> dict:
        if cause is None:
            state = "sound"
        elif cause.label is None:
            state = "unlisted"
        else:
            state = "dropped" if dropped else "listed"
        return {
            "case": case,
            "week": str(week.index[0].date()),
            "baseline": self.baseline,
            "seed": self.seed,
            "state": state,
            "cost": week["cost"].mean(),
            "cost_is_physical": truths.has_physical_cost(self.truth, case),
        }


def lines_of_seed(truth: str, seed: int) -> list[dict]:
    lines = []
    for baseline in truths.BASELINES:
        trial = Trial(truth, baseline, seed, truths.baseline_fit(truth, baseline, seed))
        lines += trial.lines(*SOUND_WEEKS[baseline])
        for case in truths.single_weeks(truth):
            [line] = trial.lines(case)
            lines.append(line)
            if baseline == "year" and line["state"] == "listed" and abs(line["cost"]) >= COSTLY:
                lines += trial.lines(case, dropped=True)
    return lines


def judged(period: dict, cause: Cause | None) -> dict:
    """What one period of `diagnose` found, and how much of that is right."""
    findings, change = period.get("findings") or [], period.get("heat_rate_change") or {}
    right = [finding for finding in findings if cause and cause.is_named_by(finding)]
    return {
        "status": period["status"],
        "change": change.get("value"),
        "sigma": change.get("sigma"),
        "named": any(_are_alike(finding, findings[0]) for finding in right),
        "sure": sum(finding["probability"] >= SURE for finding in findings),
        "sure_and_right": sum(finding["probability"] >= SURE for finding in right),
        "unexplained": period.get("unexplained"),
        "findings": "; ".join(map(_as_text, findings)),
    }


def _are_alike(one: dict, other: dict) -> bool:
    return one is other or (one["group"] is not None and one["group"] == other["group"])


def _as_text(finding: dict) -> str:
    size = (finding["size"] or {}).get("value")
    size = np.nan if size is None else size
    return f"{label_of(finding)} (p {finding['probability']:.2f}, group {finding['group']}, size {size:+.3g})"


def _in_weeks(rows: pd.DataFrame, weeks: slice) -> list[pd.DataFrame]:
    return [rows[start : start + ROWS_A_WEEK] for start in range(0, len(rows), ROWS_A_WEEK)][weeks]


def _diagnosed(plant: Any, readings: pd.DataFrame) -> list[dict]:
    """A solve that fails is a result of the study, and does not end it."""
    try:
        return steamfit.diagnose(plant, readings, by="week").to_json()["periods"]
    except steamfit.SolveError as error:
        return [{"status": f"failed: {error}"} for _ in range(len(readings) // ROWS_A_WEEK)]
