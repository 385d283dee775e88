"""Time zones: those that a file writes, and the one that the user names."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from steamfit.data.grid import Cells, Grid
from steamfit.data.options import is_zone
from steamfit.data.readings import listed
from steamfit.solvers.errors import InputError

# Hours east of Greenwich. CST, IST, BST, AST and others stand for several zones, and are left out.
_HOURS = {
    "Z": 0,
    "UT": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "SAST": 2,
    "PKT": 5,
    "WIB": 7,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_TOLD_BY_ITS_PAIR = {("CST", "CDT"): -6, ("BST", "GMT"): 1}


def with_written_zones(
    local: pd.DatetimeIndex, zones: Cells, regions: Sequence[str], named: str | None, grid: Grid, notes: list[str]
) -> pd.DatetimeIndex:
    """Times with the offset or abbreviation that follows each, shown in the `named` zone or else in the file's."""
    written, which = zones.distinct()
    if written == [""]:
        return local
    if "" in written:
        line = zones.lines[(which == written.index("")).argmax()]
        raise InputError(f"{grid.place(line)}: this time has no offset from UTC, but others have one.")
    written = [zone.upper() for zone in written]
    offsets = [_minutes(zone, written, local[(which == at).argmax()], named) for at, zone in enumerate(written)]
    if None in offsets:
        doubtful = written[offsets.index(None)]
        if named is None and len(written) == 1:
            notes.append(f"'{doubtful}' names no one zone, so the times are kept as local times. --timezone names it.")
            return local
        line = zones.lines[(which == offsets.index(None)).argmax()]
        advice = f"It is not a name of {named}." if named else "Name it with --timezone."
        raise InputError(f"{grid.place(line)}: '{doubtful}' among {listed(written)} names no one zone. {advice}")
    minutes = np.array(offsets)
    own = timezone(timedelta(minutes=int(minutes[0]))) if len(set(minutes)) == 1 else "UTC"
    region = regions[0] if len(regions) == 1 and regions[0] and is_zone(regions[0]) else None
    universal = (local - minutes[which].astype("timedelta64[m]")).tz_localize("UTC")
    return universal.tz_convert(named or region or own)


def _minutes(zone: str, others: Sequence[str], when: pd.Timestamp, named: str | None) -> int | None:
    if offset := re.search(r"([-+])(\d\d?)(?::?(\d\d))?$", zone):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        if minutes > 15 * 60:
            raise InputError(f"'{zone}' is no offset from UTC. Write an interval with spaces around its dash.")
        return -minutes if offset[1] == "-" else minutes
    for summer in (True, False) if named else ():
        there = when.tz_localize(named, ambiguous=summer, nonexistent="shift_forward")
        if there.tzname() == zone:
            return int(there.utcoffset().total_seconds() // 60)
    paired = [hours for (name, other), hours in _TOLD_BY_ITS_PAIR.items() if name == zone and other in others]
    hours = paired[0] if paired else _HOURS.get(zone)
    return None if hours is None else int(60 * hours)


def in_named_zone(
    local: pd.DatetimeIndex, zone: str, runs: Sequence[np.ndarray], cells: Cells, grid: Grid, notes: list[str]
) -> pd.DatetimeIndex:
    """The times in `zone`, and after them the second pass of those in a doubled hour.

    Each of `runs` gives one tag's times as positions in `local`, in the file's order. Those of a second pass are moved.
    """
    first = local.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="NaT")
    for at in np.flatnonzero(first.isna())[:1]:
        raise InputError(f"{grid.place(cells.lines[at])}: the clocks of {zone} skip '{cells[at]}'. Check --timezone.")
    doubled = local.tz_localize(zone, ambiguous="NaT").isna()
    if not doubled.any():
        return first
    second, clock = len(local) + np.cumsum(doubled) - 1, local.to_numpy()
    for run in runs:
        newest_first = np.sign(np.diff(clock[run]).astype(int)).sum() < 0
        latest: dict[np.datetime64, np.datetime64] = {}
        for at in np.flatnonzero(doubled[run])[:: -1 if newest_first else 1]:
            time = clock[run[at]]
            night = time.astype("datetime64[D]")
            if night in latest and time <= latest[night]:
                run[at] = second[run[at]]
            latest[night] = max(time, latest.get(night, time))
    notes.append("In the doubled autumn hour, a time is summer time until the clock has passed it once.")
    return first.append(local[doubled].tz_localize(zone, ambiguous=np.zeros(doubled.sum(), bool)))
