"""The `reading` section of a plant file: standing options for its data files."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from steamfit.flowsheets.plantfile.section import Section


def _one_or_more(entry: Any) -> Any:
    return entry if isinstance(entry, list | tuple) else [entry]


Several = Annotated[list[str], BeforeValidator(_one_or_more)]


class ReadingSection(Section):
    """Each key is a field of `ReadOptions`, which checks it."""

    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    timezone: str | None = None
    missing: Several = []
    good_quality: Several = []
    ignore_unit: Several = []
    unit_means: dict[str, str] = {}
    time_format: str | None = None
    time_column: Several = []
    tag_column: str | None = None
    value_column: str | None = None
    quality_column: Several = []
    unit_column: Several = []
    file_alias: dict[str, str] = {}
    period: str | None = None
    max_gap: str | None = None
    between: str | None = None
