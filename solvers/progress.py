"""Show on a terminal what a long run is doing. Elsewhere, and once it is done, nothing is shown."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_display: ContextVar[Any] = ContextVar("display", default=None)
_hidden = ContextVar("hidden", default=False)
_TERMINAL = threading.Lock()
Item = TypeVar("Item")


@contextmanager
def progress(title: str, total: int | None = None, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A line for one stage, beneath those of the stages around it. Yields a function that counts items done."""
    with ExitStack() as stack:
        display = None if _hidden.get() or total in (0, 1) else _display.get() or _opened(stack)
        if display is None:
            yield lambda count: None
            return
        line = display.add_task(title, total=total, completed=done)
        if len(display.tasks) > 1:
            stack.callback(display.remove_task, line)
        yield lambda count: display.advance(line, count)


def counted(title: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, each counted as done when the next is asked for."""
    with progress(title, len(items)) as advance:
        for item in items:
            yield item
            advance(1)


@contextmanager
def hidden_progress() -> Iterator[None]:
    """For work that is itself one item of a stage."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)


def _opened(stack: ExitStack) -> Any:
    """A new display, unless there is no terminal or another thread has it."""
    if not (sys.stderr and sys.stderr.isatty() and _TERMINAL.acquire(blocking=False)):
        return None
    stack.callback(_TERMINAL.release)
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn("{task.completed:,.0f}/{task.total:,}"),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=3,
        redirect_stdout=False,
    )
    stack.callback(_display.set, None)
    _display.set(display)
    return stack.enter_context(display)
