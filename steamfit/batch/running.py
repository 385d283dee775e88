"""One run of a verb over many items: here, in other processes or on a cluster, and always with the same outcomes."""

import contextlib
import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

from threadpoolctl import threadpool_limits

from steamfit.batch.journal import Journal, fingerprint
from steamfit.batch.processes import Processes
from steamfit.batch.work import Failure, Work, WorkerDied
from steamfit.data import check_output
from steamfit.data.writing import Tables, write_pieces
from steamfit.flowsheets.plant import Plant
from steamfit.solvers.errors import InputError, OutputError
from steamfit.solvers.files import cause_of
from steamfit.solvers.progress import progress

MOST_JOBS = 256
_AHEAD = 6  # chunks in hand for each worker: enough that a slow one holds nobody up, few enough for flat memory
_DIED = Failure(
    "The worker ended without an answer each time it tried this. It may have run out of memory.", accident=True
)
_log = logging.getLogger("steamfit")


class Batch:
    """Use it in a `with` block. Finished chunks are kept in the folder `OUT.partial` until `out` is written."""

    def __init__(self, jobs: int = 1, scheduler: str | None = None, out: str | Path | None = None) -> None:
        if jobs not in range(1, MOST_JOBS + 1):
            raise InputError(f"--jobs takes a whole number from 1 to {MOST_JOBS}, and not {jobs!r}.")
        if scheduler is not None and (jobs > 1 or not scheduler.strip()):
            raise InputError("--scheduler takes an address, and no --jobs: the cluster's own workers are used.")
        if out is not None:
            check_output(out)
        self.jobs, self.scheduler, self.out = int(jobs), scheduler, None if out is None else Path(out)
        self._journal: Journal | None = None
        self._open, self._written = ExitStack(), False
        self._earlier: set[str] = set()

    def __enter__(self) -> Self:
        if self.out:
            self._folder = self.out.with_name(f"{self.out.name}.partial")
            try:
                self._folder.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"the folder {self._folder} cannot be made: {error.strerror}.") from None
            self._journal = Journal(self._folder / "journal.sqlite")
            self._earlier = self._journal.runs()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()
        if self._journal and self.out:
            with closing(self._journal):
                needed = not self._written and self._journal.runs()
            if not needed:
                with contextlib.suppress(OSError):
                    self._journal.path.unlink()
                    (self._folder / self.out.name).unlink(missing_ok=True)
                    self._folder.rmdir()

    def write(self, pieces: Iterable[Tables]) -> None:
        """Go through `pieces`, and write them to `out` if there is one. That file appears whole or not at all."""
        if self.out is None:
            deque(pieces, maxlen=0)
            return
        growing = self._folder / self.out.name
        try:
            write_pieces(pieces, growing)
            with growing.open("rb+") as written:
                os.fsync(written.fileno())
            os.replace(growing, self.out)
        except OSError as error:
            with contextlib.suppress(OSError):
                growing.unlink()  # the room that it takes may be needed
            hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
            raise OutputError(
                f"{self.out} cannot be written: {cause_of(error)}.{hint} "
                "What was solved is kept, and the same command goes on from there.",
                self.out,
            ) from None
        self._written = True

    def finish(self, result: Any) -> None:
        """Write a result that is already whole."""
        if self.out:
            with result._writing(self.out):
                self.write(result._table_pieces())

    def map(self, work: Work, items: Any, plant: Plant, *inputs: Any) -> Iterator[Any]:
        """Each item's outcome or Failure, in order. `items` has a length and gives slices.

        `plant` and `inputs` must hold all that the outcomes depend on: only a run with the same ones is resumed.
        """
        run = fingerprint(plant, type(work).__name__, work.chunk, *inputs) if self._journal else ""
        return self._open.enter_context(closing(self._outcomes(work, items, run)))

    def _outcomes(self, work: Work, items: Any, run: str) -> Any:
        journal, starts = self._journal, range(0, len(items), work.chunk)
        done = journal.finished(run) if journal else set()
        left = [start for start in starts if start not in done]
        count = len(items) - sum(min(work.chunk, len(items) - start) for start in left)
        if done:
            _log.warning(f"Resuming from {self._folder}: {count:,} of {len(items):,} are done.")
        elif self._earlier:
            _log.warning(f"{self._folder} holds a run with another plant, fit, data or options, which is not used.")
        self._earlier = set()
        with closing(self._workers(work, len(starts))) as workers, progress(work.title, len(items), count) as advance:
            solved = _in_order(workers, (items[start : start + work.chunk] for start in left))
            for start in starts:
                if journal and start in done:
                    yield from journal.read(run, start, (Failure, *work.outcomes))
                    continue
                outcomes = next(solved)
                if journal and not any(isinstance(item, Failure) and item.accident for item in outcomes):
                    journal.add(run, start, outcomes)
                advance(len(outcomes))
                yield from outcomes

    def _workers(self, work: Work, chunks: int) -> Any:
        if self.scheduler is None:
            return Processes(work, min(self.jobs, chunks)) if min(self.jobs, chunks) > 1 else _Here(work)
        try:
            from steamfit.batch.cluster import Cluster
        except ImportError:
            raise InputError("--scheduler needs Dask. Install steamfit with its extra: steamfit[dask].") from None
        return Cluster(work, self.scheduler)


class _Here:
    """No workers: each chunk is done at once, in this process."""

    size = 0

    def __init__(self, work: Work) -> None:
        self._work, self._limits = work, threadpool_limits(1)

    def submit(self, items: Sequence[Any]) -> Future:
        future: Future = Future()
        future.set_result(self._work.do(items))
        return future

    def close(self) -> None:
        self._limits.restore_original_limits()


def _in_order(workers: Any, chunks: Iterable[Sequence[Any]]) -> Iterator[list[Any]]:
    in_hand: deque[tuple[Sequence[Any], Any]] = deque()
    for chunk in chunks:
        in_hand.append((chunk, workers.submit(chunk)))
        if len(in_hand) > _AHEAD * workers.size:
            yield _settled(workers, *in_hand.popleft())
    while in_hand:
        yield _settled(workers, *in_hand.popleft())


def _settled(workers: Any, chunk: Sequence[Any], pending: Any, may_be_accident: bool = True) -> list[Any]:
    """A death may be an accident, so the chunk gets a second try. After that it is halved until the cause is found."""
    with contextlib.suppress(WorkerDied):
        return pending.result()
    if may_be_accident:
        return _settled(workers, chunk, workers.submit(chunk), False)
    if len(chunk) == 1:
        return [_DIED]
    halves = chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]
    return [outcome for half in halves for outcome in _settled(workers, half, workers.submit(half), False)]
