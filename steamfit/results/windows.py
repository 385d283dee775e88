"""The result of `window_study`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from steamfit.flowsheets.plant import Plant
from steamfit.reports.subjects import Statement
from steamfit.results.base import Result

_GOOD_ENOUGH = 1.05  # times the best


class WindowStudy(Result):
    """`runs` has a line for each period in seconds, arrival cost and window."""

    command = "study"

    def __init__(self, plant: Plant, runs: pd.DataFrame, notes: Sequence[str] = ()) -> None:
        super().__init__(plant, notes)
        self.runs = runs

    @property
    def ok(self) -> bool:
        return not self.runs["failed"].any()

    def verdict(self) -> list[Statement]:
        runs, measure = self.runs, "error" if self.runs["error"].notna().any() else "sigma"
        legend = Statement(
            "info",
            "sigma is the claimed uncertainty and error the real one, in the sensors' sigmas. "
            "misfit is J for each degree of freedom: well above 1, the sigma is too hopeful.",
        )
        sound = runs[(runs["failed"] == 0) & (runs["alarms"] <= runs["alarms"].min()) & runs[measure].notna()]
        if sound.empty:
            return [Statement("bad", "Solves failed, so no choice is offered. Run track to see why."), legend]
        enough = sound[sound[measure] <= _GOOD_ENOUGH * sound[measure].min()].reset_index()
        choice = enough.sort_values(["period", "window", measure], ascending=[False, True, True]).iloc[0]
        text = (
            f"The least work within 5% of the best {measure}: a sample every {choice['period']:g} s and a window of "
            f"{choice['window']}, {'with' if choice['arrival_cost'] else 'without'} the arrival cost."
        )
        return [Statement("good", text), legend]

    def summary(self) -> dict[str, pd.DataFrame]:
        return {"Runs": self.runs.dropna(axis="columns", how="all").round(3)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self.runs}

    def _json(self) -> dict[str, Any]:
        return {"runs": self.runs.reset_index().to_dict("records")}
