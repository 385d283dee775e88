"""The parts of a plant file that say how the plant is run: its controls, and what is in service."""

from typing import Any

from pydantic import Field

from steamfit.flowsheets.plantfile.section import Interval, Section


class ControlEntry(Section):
    hold: str
    at: str
    lever: str = Field(alias="with")
    range: Interval = None, None


class StatusEntry(Section):
    tag: str
    above: str | None = None

    @classmethod
    def from_shorthand(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"tag": entry}
