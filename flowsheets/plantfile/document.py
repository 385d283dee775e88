"""Read a YAML file as plain text, lists and mappings, remembering the line of each entry."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from ruamel.yaml import YAML, YAMLError, events

from steamfit.flowsheets.plantfile.decoding import read_text
from steamfit.solvers.errors import InputError, nearest, place

_NUMBERS = re.compile(r"(?<=\n  - ')[-+.e\d ]{200,}(?='\r?\n)")
MAX_BYTES = 1_000_000
MAX_DEPTH = 12
MAX_ENTRIES = 60_000  # counting each use of an alias in full

Schema = TypeVar("Schema", bound=BaseModel)


@dataclass
class Document:
    name: str
    content: Any
    lines: dict[tuple, int] = field(default_factory=dict)
    elsewhere: dict[tuple, str] = field(default_factory=dict)  # the places of entries that came from another file
    notes: list[str] = field(default_factory=list)

    def where(self, *path: str | int) -> str:
        if path[:2] in self.elsewhere:
            return f"{self.elsewhere[path[:2]]} ({' > '.join(map(str, path[1:]))})"
        known = next((path[:end] for end in range(len(path), 0, -1) if path[:end] in self.lines), None)
        line = f", line {self.lines[known]}" if known else ""
        steps = " > ".join(f"item {step + 1}" if isinstance(step, int) else step[:80] for step in path)
        return f"{self.name}{line}" + (f" ({steps})" if steps else "")

    def at(self, *path: str | int) -> AbstractContextManager[None]:
        """Name this place in any InputError raised inside."""
        return place(self.where(*path))

    def validated(self, schema: type[Schema]) -> Schema:
        try:
            return schema.model_validate(self.content)
        except ValidationError as error:
            problem = error.errors()[0]
            cause = str(problem["ctx"]["error"]) if problem["type"] == "value_error" else _CAUSES.get(problem["type"])
            reason = problem.get("ctx", {}).get("error")
            path = (*problem["loc"], reason.key) if isinstance(reason, _UnknownKey) else problem["loc"]
            raise InputError(f"{self.where(*path)}: {cause or problem['msg'] + '.'}") from None


_CAUSES = {
    "missing": "this is required.",
    "dict_type": "this must be a mapping of names to entries.",
    "model_type": "this must be a mapping of names to entries.",
    "list_type": "this must be a list.",
    "tuple_type": "this must be a list in square brackets.",
    "string_type": "this must be one number or one piece of text.",
    "float_parsing": "this must be a number, with a point as the decimal mark.",
}


class _UnknownKey(ValueError):
    def __init__(self, key: str, hint: str) -> None:
        super().__init__(f"unknown key '{key[:80]}'.{hint}")
        self.key = key


def refuse_unknown_keys(entry: Any, known: Any) -> None:
    for key in entry if isinstance(entry, dict) else ():
        if key not in known:
            hint = " Use a point as the decimal mark." if str(key)[:1].isdigit() else nearest(str(key), known)
            raise _UnknownKey(str(key), hint)


def read_document(path: Path, max_bytes: int = MAX_BYTES) -> Document:
    text = read_text(path, max_bytes=max_bytes)
    # Word processors and mail put non-breaking spaces where spaces were.
    reader = _Reader(str(path), text.replace("\u00a0", " "))
    try:
        return Document(str(path), reader.whole(), reader.lines)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or "it is not text in YAML form"
        hint = " Indent with spaces, not tabs." if "\\t" in cause else ""
        raise InputError(f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML: {cause}.{hint}") from None


def yaml_writer() -> YAML:
    """It keeps the order of keys, and breaks no line."""
    yaml = YAML(typ="safe", pure=True)
    yaml.width, yaml.sort_base_mapping_type_on_output = 1_000_000, False  # type: ignore[assignment]
    return yaml


class _Reader:
    """Builds from the parser's events, so that limits apply at once and every scalar stays as it was written."""

    def __init__(self, name: str, text: str) -> None:
        # A fit file's long lines of numbers need no parsing, and would take the parser seconds.
        self._numbers = {f"\ue000{k}": line for k, line in enumerate(_NUMBERS.findall(text))}
        tokens = iter(self._numbers)
        self.name, self.events = name, YAML(typ="safe", pure=True).parse(_NUMBERS.sub(lambda _: next(tokens), text))
        self.lines: dict[tuple, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.entries = 0

    def whole(self) -> Any:
        found = [self.node(event, ()) for event in self.events if isinstance(event, events.NodeEvent)]
        found = [content for content in found if content is not None]
        if len(found) != 1:
            raise InputError(f"{self.name}: the file is {'several YAML documents; join them' if found else 'empty'}.")
        return found[0]

    def refuse(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.name}, line {event.start_mark.line + 1}: {cause}")

    def node(self, event: Any, path: tuple) -> Any:
        before = self.entries
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(
                    event, f"no anchor &{event.anchor} is complete before this. Quote text that starts with *."
                )
            content, size = self.anchors[event.anchor]
            self.count(event, size)
            return content
        self.count(event, 1)
        if len(path) > MAX_DEPTH:
            raise self.refuse(event, f"nested more than {MAX_DEPTH} deep.")
        if event.tag is not None:
            raise self.refuse(event, "YAML tags such as !!python are not allowed.")
        if isinstance(event, events.ScalarEvent):
            content = (
                None
                if not event.style and event.value in ("", "~", "null")
                else self._numbers.get(event.value, event.value)
            )
        elif isinstance(event, events.SequenceStartEvent):
            content = []
            while not isinstance(item := next(self.events), events.SequenceEndEvent):
                content.append(self.node(item, (*path, len(content))))
        else:
            content = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = content, self.entries - before
        return content

    def mapping(self, path: tuple) -> dict[str, Any]:
        own: dict[str, Any] = {}
        while not isinstance(key := next(self.events), events.MappingEndEvent):
            if not isinstance(key, events.ScalarEvent):
                raise self.refuse(key, "a key must be plain text.")
            if key.value in own:
                raise self.refuse(key, f"'{key.value}' stands here for the second time.")
            self.lines[(*path, key.value)] = key.start_mark.line + 1
            own[key.value] = self.node(next(self.events), (*path, key.value))
        inherited = own.pop("<<", {})
        if not isinstance(inherited, dict):
            raise self.refuse(key, "<< takes the alias of one mapping.")
        return inherited | own

    def count(self, event: Any, entries: int) -> None:
        self.entries += entries
        if self.entries > MAX_ENTRIES:
            raise self.refuse(event, f"the file holds more than {MAX_ENTRIES} entries.")
