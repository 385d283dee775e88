"""Work that goes wrong on purpose. Workers import it, so it is a module of its own."""

import os
from dataclasses import dataclass
from pathlib import Path

from steamfit.batch.work import Work


@dataclass
class Summing(Work):
    """A running sum within each chunk, which shows where chunks began."""

    marker: Path

    title = "Summing"
    chunk = 4

    def prepare(self, items):
        self.total = 0

    def __call__(self, item):
        print("a library's chatter")
        if item == "raises":
            raise ZeroDivisionError("on purpose")
        if item == "kills" or (item == "kills once" and not self.marker.exists()):
            self.marker.touch()
            os._exit(9)
        self.total += 1
        return self.total
