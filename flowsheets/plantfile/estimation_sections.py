"""The parts of a plant file that say what is measured, and how it is fitted."""

from pydantic import Field

from steamfit.flowsheets.plantfile.section import Interval, Section


class SensorEntry(Section):
    measures: str
    unit: str | None = None
    description: str = ""
    sigma: str | None = None
    interval95: str | None = None
    percent_of_reading: float | None = Field(None, ge=0)
    percent_of_range: float | None = Field(None, ge=0)
    accuracy_class: float | None = Field(None, gt=0, alias="class")
    range: str | None = None
    nominal: str | None = None
    exact: bool = False
    valid: Interval = None, None
    bias: str = "0"


class IdentifySection(Section):
    free: list[str] = []
