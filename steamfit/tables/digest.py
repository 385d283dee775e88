"""What verdicts and summaries need of many rows: a few bytes for each reading, where an estimate takes kilobytes."""

from collections import Counter, defaultdict

import numpy as np

from steamfit.flowsheets.plant import Plant
from steamfit.reconciliation.bad_data import normal_limit
from steamfit.tables.rows import RowTables

_STATES = "ok", "weak", "suspect", "critical", "missing", "untested", "removed"


class Digest:
    """Indexed by name, it gives an array with a line for each row.

    By sensor: `offset` and `weighted_residual`; `implied`, the reading less what the other sensors imply, NaN
    if they hardly check it; `alarm`, whether it failed that check. By headline quantity: `values` and `sigmas`.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.headline = plant.headline
        #: Counts over the solved rows: of each group of sensors that look alike, and of each variable being unknown.
        self.groups: Counter[tuple[int, ...]] = Counter()
        self.unknown = np.zeros(len(plant.reported), int)
        self._parts: dict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, tables: RowTables) -> "Digest":
        found, solved = tables.by_sensor, np.array([e.status == "ok" for e in tables.estimates], bool)
        state, weighted = found["state"], found["weighted_residual"]
        removed = (state == "removed") & solved[:, None]
        in_use = (state == "ok") | (state == "suspect")
        # A reading in use draws the estimate towards itself, and leaves only its redundancy's share of an error.
        share = np.where(removed, 1, np.where(in_use & (found["redundancy"] > 0), found["redundancy"], np.nan))
        implied = weighted * found["sensor_sigma"] / share
        limit = normal_limit(self.plant.file.confidence) * np.hypot(found["sensor_sigma"], found["sigma"])
        parts = {
            "solved": solved,
            "state": np.select([state == name for name in _STATES], range(len(_STATES))),
            "offset": found["measured"] - found["value"],
            "weighted_residual": weighted,
            "implied": implied,
            "alarm": (state == "suspect") | (removed & (np.abs(implied) > limit)),
            "values": tables.values[:, : len(self.headline)].copy(),
            "sigmas": tables.sigmas[:, : len(self.headline)].copy(),
        }
        small = {"state": np.uint8} | dict.fromkeys(("offset", "weighted_residual", "implied"), np.float32)
        with np.errstate(over="ignore"):
            for name, part in parts.items():
                self._parts[name].append(part.astype(small.get(name, part.dtype)))
        self.groups.update(tuple(group) for estimate in tables.estimates for group in estimate.groups)
        self.unknown += np.isnan(tables.values[solved]).sum(axis=0)
        return self

    def __getitem__(self, name: str) -> np.ndarray:
        if len(parts := self._parts[name]) > 1:
            parts[:] = [np.concatenate(parts)]
        return parts[0]

    def has_state(self, state: str) -> np.ndarray:
        return self["state"] == _STATES.index(state)
