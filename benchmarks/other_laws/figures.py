"""The study's figures, from its lines."""

import numpy as np
import pandas as pd

from benchmarks.other_laws.study import COSTLY, SURE

Z95 = 1.96


def figures(lines: pd.DataFrame) -> pd.DataFrame:
    """A cost or a heat rate that was not found counts as outside its interval."""
    usual = lines[lines["state"].isin(["sound", "listed"])]
    winter = usual[(usual["case"] == "year") & (usual["baseline"] == "winter")]
    costly = usual[(usual["baseline"] == "year") & (usual["cost"].abs() >= COSTLY)]
    priced, sound = usual[usual["cost_is_physical"]], usual[usual["state"] == "sound"]
    dropped = lines[lines["state"] == "dropped"]
    unlisted = lines[lines["state"] == "unlisted"]
    table = [
        _share(f"Sound weeks with a finding of {SURE} or more, winter baseline", winter["sure"] > 0),
        _share(f"Faults and repairs of {COSTLY} kJ/kWh or more named, year's baseline", costly["named"]),
        _count(f"Findings of {SURE} or more that are right", usual["sure_and_right"].sum(), usual["sure"].sum()),
        _coverage("Change of the heat rate within its 95% interval", priced, "change", "sigma", "cost"),
        _share(f"Fault dropped from the list, and a wrong cause at {SURE} or more", dropped["sure"] > 0),
        _share(f"Fault with no hypothesis, and a wrong cause at {SURE} or more", unlisted["sure"] > 0),
        _coverage(
            "Reconciled heat rate within its 95% interval", sound, "heat_rate", "heat_rate_sigma", "true_heat_rate"
        ),
        _share("Weeks that could not be diagnosed", lines["status"] != "ok"),
    ]
    return pd.DataFrame(table).set_index("figure")


def _count(figure: str, count: int, of: int) -> dict:
    return {"figure": figure, "count": count, "of": of, "%": 100 * count / of if of else np.nan}


def _share(figure: str, outcomes: pd.Series) -> dict:
    return _count(figure, outcomes.sum(), len(outcomes))


def _coverage(figure: str, lines: pd.DataFrame, found: str, sigma: str, true: str) -> dict:
    errors, sigmas = lines[found].astype(float) - lines[true], lines[sigma].astype(float)
    spread = {"median sigma": sigmas.median(), "RMS error": np.sqrt((errors**2).mean())}
    return _share(figure, errors.abs() <= Z95 * sigmas) | spread
