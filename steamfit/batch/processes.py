"""Workers on this machine. Run as a module, this file is one worker.

Each is a plain subprocess behind a pipe. Unlike those of multiprocessing, it does not run the user's script again, it
ends when its parent is killed, and its death costs the other workers nothing.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from steamfit.batch.work import Work, WorkerDied
from steamfit.solvers.errors import SolveError

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class Processes:
    def __init__(self, work: Work, count: int) -> None:
        self.size = count
        self._work, self._closed = pickle.dumps(work), False
        self._threads, self._own = ThreadPoolExecutor(count), threading.local()
        self._started: list[subprocess.Popen] = []

    def submit(self, items: Sequence[Any]) -> Future:
        return self._threads.submit(self._do, items)

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._started:
            process.kill()
        self._threads.shutdown()
        for process in self._started:
            _end(process)

    def _do(self, items: Sequence[Any]) -> list[Any]:
        if getattr(self._own, "process", None) is None:
            self._own.process = self._start()
        try:
            return _ask(self._own.process, pickle.dumps(items))
        except WorkerDied:
            self._own.process = None
            raise

    def _start(self) -> subprocess.Popen:
        """A second try tells a worker that was killed while starting from one that cannot start."""
        environment = os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        command = [sys.executable, "-P", "-m", __name__]
        for _ in range(2):
            if self._closed:
                break
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
            self._started.append(process)
            with contextlib.suppress(WorkerDied):
                _ask(process, self._work)
                return process
        raise SolveError("The workers end as soon as they start. Try fewer --jobs, in case memory is short.")


def _ask(process: subprocess.Popen, message: bytes) -> Any:
    assert process.stdin and process.stdout
    try:
        process.stdin.write(message)
        process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        _end(process)
        raise WorkerDied from None


def _end(process: subprocess.Popen) -> None:
    with contextlib.suppress(OSError), process:  # closes the pipes, and waits
        process.kill()


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    # Whatever a library prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), answers:
        work, answer = pickle.load(sys.stdin.buffer), None
        while True:
            pickle.dump(answer, answers)
            answers.flush()
            answer = work.do(pickle.load(sys.stdin.buffer))


if __name__ == "__main__":
    _serve()
