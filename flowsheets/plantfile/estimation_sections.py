"""The parts of a plant file that say what is measured, and how it is fitted."""

from typing import Annotated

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
    systematic: float | None = Field(None, ge=0, le=1)  # the share of the variance that is the same in every row
    random: str | None = None  # or the sigma of the rest


class IdentifySection(Section):
    free: list[str] = []


class AddedFault(Section):
    """A `coefficient` that may change, or a leak `from` a port `to` another. `typical` is a share of either."""

    fault: str = ""
    coefficient: str | None = None
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    typical: float = Field(gt=-1, lt=1)
    either_way: bool = False


class DiagnoseSection(Section):
    fit: str | None = None  # the baseline, where none is given
    add: list[AddedFault] = []
    drop: list[str] = []  # patterns such as "H?: tube leak"
    odds: dict[str, Annotated[float, Field(gt=0, le=50)]] = {}  # by such a pattern, against a usual fault
    cylinders: list[list[str]] | None = None
    weather: list[str] | None = None
    fuel_price: str | None = None


class EstimationSections(Section):
    systematic: float | None = Field(None, ge=0, le=1)  # for the sensors that do not say
    identify: IdentifySection = IdentifySection()
    diagnose: DiagnoseSection = DiagnoseSection()
