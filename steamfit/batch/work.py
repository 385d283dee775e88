"""What a worker is given, and how it goes through one chunk of it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from steamfit.solvers.errors import InputError, SolveError
from steamfit.solvers.progress import hidden_progress


@dataclass
class Failure:
    """Stands in the place of an item's outcome."""

    message: str
    bad_input: bool = False
    accident: bool = False  # it may owe nothing to the item, so a resumed run tries again


class WorkerDied(Exception):
    """The process that had a chunk ended without an answer."""


class Work(ABC):
    """The same task for many items. It is pickled and sent to each worker once."""

    title: str  # on the progress bar
    chunk = 1  # items that are done in turn after a `prepare`. Fixed, so that no outcome depends on the workers
    outcomes: tuple[type, ...] = ()  # the dataclasses in an outcome, which are all that a journal will read back

    def prepare(self, items: Sequence[Any]) -> None:  # noqa: B027 (most work has nothing to prepare)
        """Do for a whole chunk what is quicker so. Each item must also do without it."""

    @abstractmethod
    def __call__(self, item: Any) -> Any:
        """The outcome of one item."""

    def do(self, items: Sequence[Any]) -> list[Any]:
        """An outcome or a Failure for each item."""
        with suppress(Exception):  # each item then meets the fault itself, and tells of it
            self.prepare(items)
        found = []
        for item in items:
            try:
                with hidden_progress():
                    found.append(self(item))
            except (InputError, SolveError) as error:
                found.append(Failure(str(error), isinstance(error, InputError)))
            except Exception as error:
                found.append(Failure(f"An unexpected error: {type(error).__name__}: {error}", accident=True))
        return found
