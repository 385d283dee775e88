"""Workers on a Dask cluster. Dask is an extra, so this module is imported only when a scheduler is named."""

import contextlib
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from threadpoolctl import threadpool_limits

import steamfit
from steamfit.batch.work import Work, WorkerDied
from steamfit.solvers.errors import InputError, SolveError

_CONNECT_SECONDS, _WORKER_SECONDS, _POLL_SECONDS = 5, 120, 2
_ONE_AT_A_TIME = threading.Lock()  # IPOPT's linear solver cannot run in two threads of one process
_RESUME = "With --out, the same command takes the run up again."
_LOST = f"The Dask scheduler was lost. {_RESUME}"
_log = logging.getLogger("steamfit")


class _Shipment(WorkerPlugin):
    """The scheduler gives this to every worker once, also to one that joins later."""

    def __init__(self, work: Work) -> None:
        self.version, self.packed = steamfit.__version__, pickle.dumps(work)

    def setup(self, worker: Any) -> None:
        if self.version != steamfit.__version__:
            raise ImportError(f"a worker has steamfit {steamfit.__version__}")
        self.work = pickle.loads(self.packed)


def _do(shipment: str, packed_items: bytes) -> list[Any]:
    plugin: Any = get_worker().plugins[shipment]
    with _ONE_AT_A_TIME, threadpool_limits(1):
        return plugin.work.do(pickle.loads(packed_items))


class _Pending:
    def __init__(self, future: Any, client: Any) -> None:
        self._future, self._client = future, client

    def result(self) -> list[Any]:
        try:
            while not _ended(self._future):
                self._require_a_worker()
            return self._future.result()
        except SolveError:
            raise
        except KilledWorker:
            raise WorkerDied from None
        except (CancelledError, OSError):
            raise SolveError(_LOST) from None
        except Exception as error:
            raise SolveError(f"A Dask worker could not take part: {type(error).__name__}: {error}") from None

    def _require_a_worker(self) -> None:
        """Dask itself would wait for ever. One that was only restarted, or is on its way, gets time to join."""
        if self._client.nthreads():
            return
        _log.warning(f"The Dask cluster has no worker left. Waiting {_WORKER_SECONDS:g} s for one to join.")
        deadline = time.monotonic() + _WORKER_SECONDS
        while not (_ended(self._future) or self._client.nthreads()):
            if time.monotonic() > deadline:
                raise SolveError(f"The Dask cluster has no worker left. {_RESUME}")


def _ended(future: Any) -> bool:
    """Waits a little for it."""
    with contextlib.suppress(TimeoutError):
        future.exception(timeout=_POLL_SECONDS)
    return future.done()


class Cluster:
    def __init__(self, work: Work, address: str) -> None:
        self._name = f"steamfit-{uuid.uuid4().hex}"
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
            self._client.register_plugin(_Shipment(work), self._name)
        except Exception as error:
            self.close()
            raise InputError(
                f"the cluster at '{address}' cannot be used: {error}. It needs at least one worker, "
                f"and steamfit {steamfit.__version__} on the scheduler and on every worker."
            ) from None

    @property
    def size(self) -> int:
        """Asked anew each time, since a cluster may grow."""
        try:
            return max(1, len(self._client.nthreads()))
        except Exception:
            raise SolveError(_LOST) from None

    def submit(self, items: Sequence[Any]) -> _Pending:
        if self._client.status != "running":
            raise SolveError(_LOST)
        return _Pending(self._client.submit(_do, self._name, pickle.dumps(items), pure=False), self._client)

    def close(self) -> None:
        with contextlib.suppress(Exception), self._client:  # the scheduler may be gone
            self._client.unregister_worker_plugin(self._name)
