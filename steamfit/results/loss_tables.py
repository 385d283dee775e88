"""The short tables of a diagnosis, for a reader."""

from collections.abc import Sequence

import pandas as pd

from steamfit.flowsheets.plant import HEAT_RATE
from steamfit.identification.diagnosis.hypotheses import SENSOR
from steamfit.results.groups import rounded
from steamfit.results.periods import Period


def causes_by_cost(findings: pd.DataFrame, currency: str) -> pd.DataFrame:
    """Rivals follow the likeliest of them with an "or", since their costs must not be added up."""
    money = currency or "money"
    costs = {
        HEAT_RATE: ("kJ/kWh", 1),
        "heat_rate_sigma": ("+/-", 1),
        "power": ("MW", 2),
        "fuel": ("GJ/h", 1),
        "money": (f"{money}/h", 0),
        "fuel_so_far": ("GJ so far", 0),
        "money_so_far": (f"{money} so far", 0),
    }
    table = pd.DataFrame({"probability": findings["probability"].astype(float).round(2)})
    for header, name in (("size", "size"), ("+/- ", "size_sigma")):
        table[header] = findings[name].map(lambda number: rounded(number, 3))
    table["unit"] = findings["unit"]
    for name, (header, digits) in costs.items():
        if name in findings and (own := findings[name].astype(float).where(findings["kind"] != SENSOR)).notna().any():
            table[header] = own.round(digits)
    if "since" in findings:
        table["since"] = findings["since"]
    is_rival = findings["group"].duplicated()
    table.index = pd.Index([f"or {label}" if rival else label for label, rival in is_rival.items()], name="cause")
    weights = (findings["probability"] * findings[HEAT_RATE]).astype(float).groupby(findings["group"]).transform("sum")
    order = pd.DataFrame({"weight": -weights, "group": findings["group"]}).reset_index(drop=True)
    return table.iloc[order.sort_values(["weight", "group"]).index]


def course(table: pd.DataFrame, periods: Sequence[Period]) -> pd.DataFrame:
    """The `table` of the periods, with the causes that come and go in each, in the place of all that are there."""
    new, gone, before = [], [], list[str]()
    for period in periods:
        now = [finding.label for finding in period.findings if finding.probability > 0.5] if period.verdict else before
        new.append("; ".join(label for label in now if label not in before))
        gone.append("; ".join(label for label in before if label not in now))
        before = now
    shown = table.drop(columns=["causes", "message"]).dropna(axis="columns", how="all").round(1)
    shown = shown.rename(columns={"heat_rate_change": "change, kJ/kWh"})
    return shown.assign(**{header: own for header, own in (("newly seen", new), ("no longer seen", gone)) if any(own)})
