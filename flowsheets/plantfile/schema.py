"""What a plant file may hold. Numbers stay text here, since a unit may follow them."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from steamfit.flowsheets.plantfile.estimation_sections import EstimationSections, SensorEntry
from steamfit.flowsheets.plantfile.operation_sections import ControlEntry, StatusEntry
from steamfit.flowsheets.plantfile.reading_section import ReadingSection
from steamfit.flowsheets.plantfile.section import Interval, Section
from steamfit.flowsheets.plantfile.track_section import TrackSection

FORMAT = 1
MAX_EQUIPMENT, MAX_EQUATIONS, MAX_POINTS = 1000, 3000, 100


class Variable(Section):
    guess: str | None = None
    bounds: Interval = None, None
    unit: str | None = None
    equals: str | None = None
    description: str = ""


class Input(Section):
    value: str
    sigma: str | None = None

    @classmethod
    def from_shorthand(cls, entry: Any) -> Any:
        return entry if isinstance(entry, dict) else {"value": entry}


class Coefficient(Input):
    bounds: Interval = None, None
    fit: bool = False


class Setting(Coefficient):
    """A value on a piece of equipment: a number, an expression, `size` or `free`; or `points` `against` a quantity."""

    value: str = ""
    against: str | None = None
    points: list[tuple[str, str]] = Field([], max_length=MAX_POINTS)

    @model_validator(mode="after")
    def _value_or_table(self) -> "Setting":
        is_table = bool(self.against) and len(self.points) > 1 and not self.value
        if not is_table and (self.against or self.points or not self.value):
            raise ValueError("give a 'value', or a table: 'against' a quantity, and two or more 'points' as [x, y].")
        return self


class Parameter(Coefficient):
    fit: bool = True
    unit: str = ""
    description: str = ""


class EquipmentEntry(BaseModel):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Setting] = Field(init=False)
    type: str

    @model_validator(mode="before")
    @classmethod
    def _type_alone(cls, entry: Any) -> Any:
        return {"type": entry} if isinstance(entry, str) else entry

    @property
    def settings(self) -> dict[str, Setting]:
        return self.__pydantic_extra__


class OptimizeSection(Section):
    minimize: str | None = None
    hold: list[str] | None = None
    levers: dict[str, Interval] = {}


class PlantFile(EstimationSections):
    format: int = FORMAT
    name: str = ""
    description: str = ""
    data: str | list[str] | None = None
    reading: ReadingSection = ReadingSection()
    equipment: dict[str, EquipmentEntry] = Field({}, max_length=MAX_EQUIPMENT)
    connections: list[str] = []
    variables: dict[str, Variable] = Field({}, max_length=MAX_EQUATIONS)
    parameters: dict[str, Parameter] = Field({}, max_length=MAX_EQUATIONS)
    equations: list[str] = Field([], max_length=MAX_EQUATIONS)
    inputs: dict[str, Input] = {}
    design: dict[str, str] = {}
    controls: list[ControlEntry] = Field([], max_length=MAX_EQUIPMENT)
    status: dict[str, StatusEntry] = {}
    prices: dict[str, str] = {}
    bounds: dict[str, Interval] = {}
    limits: dict[str, Interval] = {}
    sensors: dict[str, SensorEntry] = Field({}, max_length=MAX_EQUATIONS)
    correlations: list[tuple[str, str, float]] = []
    confidence: float = Field(0.95, gt=0.5, lt=1)
    atmosphere: str | None = None
    load: str | None = None
    optimize: OptimizeSection = OptimizeSection()
    track: TrackSection = TrackSection()

    @model_validator(mode="before")
    @classmethod
    def _readable_format(cls, entry: Any) -> Any:
        written = str(entry.get("format", "")) if isinstance(entry, dict) else ""
        if written.isdecimal() and float(written) > FORMAT:
            raise ValueError(
                f"this file has format {written}, and this steamfit reads up to {FORMAT}. Upgrade steamfit."
            )
        return entry

    @field_validator("variables", mode="before")
    @classmethod
    def _names_alone(cls, entry: Any) -> Any:
        names_only = isinstance(entry, list) and all(isinstance(name, str) for name in entry)
        return dict.fromkeys(entry) if names_only else entry
