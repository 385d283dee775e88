"""Small plants for the tests, written as short as their flow diagrams."""

from pathlib import Path

from iapws import IAPWS97

import steamfit

CASES = Path(__file__).with_name("cases")


def plant(equipment, *connections, **sections):
    return steamfit.load({"equipment": equipment, "connections": list(connections), **sections})


def block(kind, **settings):
    return {"type": kind, **settings}


def control(hold, at, lever, low=None, high=None):
    return {"hold": hold, "at": at, "with": lever, "range": [low, high]}


class Solved:
    """One simulated case, whose quantities are read by name."""

    def __init__(self, source, changes=None, **options):
        self.result = steamfit.simulate(source, changes, **options)
        self.row = self.result.to_json()["rows"][0]
        assert max(map(abs, self.row["closure"].values()), default=0) < 1e-6

    def __getitem__(self, names):
        if isinstance(names, tuple):
            return [self[name] for name in names]
        return self.result.quantity(names)["value"].item()

    @property
    def states(self):
        return [line["state"] for line in self.row["controls"].values()]


def steam(bar, celsius=None, **state):
    """The oracle's water, from bar and degC, or with `x`, `h` or `s`."""
    return IAPWS97(P=bar / 10, **(state or {"T": celsius + 273.15}))
