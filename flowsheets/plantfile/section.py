"""The base of the parts of our YAML files."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from steamfit.flowsheets.plantfile.document import refuse_unknown_keys


def _pair(entry: Any) -> Any:
    if not isinstance(entry, list | tuple) or len(entry) != 2:
        raise ValueError("this must be [lowest, highest], with null for an open end.")
    return [None if str(end).lower().lstrip("+-.") == "inf" else end for end in entry]


Interval = Annotated[tuple[str | None, str | None], BeforeValidator(_pair)]


class Section(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, entry: Any) -> Any:
        entry = cls.from_shorthand(entry)
        refuse_unknown_keys(entry, [field.alias or name for name, field in cls.model_fields.items()])
        return {key: item for key, item in entry.items() if item is not None} if isinstance(entry, dict) else entry

    @classmethod
    def from_shorthand(cls, entry: Any) -> Any:
        return {} if entry is None else entry
