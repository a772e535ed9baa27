"""Where tasks run: on threads of this process, or on a dask.distributed cluster."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, Self, TypeVar

import numpy as np

from explorer.errors import Cancelled, InputError, WorkerError
from explorer.version import VERSION

Key = TypeVar("Key")
_POLL_SECONDS = 0.05
"""How soon a wait for tasks notices that it was cancelled."""
_CONNECT_SECONDS = 10


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _identity(value: Any) -> Any:
    return value


def _worker_version() -> str:
    return VERSION


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "--scheduler needs dask.distributed. Install Chirp Explorer with its [cluster] extra."
        ) from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from error
    try:
        client.wait_for_workers(1, timeout=3 * _CONNECT_SECONDS)
        versions = set(client.run(_worker_version).values())
    except Exception as error:  # a time-out, or whatever a worker without this package raises
        client.close()
        raise InputError(f"The scheduler at {scheduler} has no worker that can run Chirp Explorer: {error}") from error
    if versions != {VERSION}:
        client.close()
        raise InputError(f"The workers run Chirp Explorer {', '.join(versions)}, but this is {VERSION}.")
    return client


class Workers:
    """A pool to use in a ``with`` block. Leaving the block stops whatever still runs."""

    def __init__(
        self, threads: int | None = None, scheduler: str | None = None, cancel: threading.Event | None = None
    ) -> None:
        if threads is not None and not 1 <= threads <= 1024:
            raise InputError(f"The number of threads must be between 1 and 1024, not {threads}.")
        self.stop = np.zeros(1, np.int8)
        """Kernels return early once this is set."""
        self._cancel = cancel
        self._client = _connect(scheduler) if scheduler else None
        self.count = sum(self._client.nthreads().values()) if self._client else threads or available_cores()
        self._pool: Executor = (
            self._client.get_executor(pure=False) if self._client else ThreadPoolExecutor(self.count, "chirp-explorer")
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        if self._client:
            self._client.close()
        else:
            self._pool.shutdown(cancel_futures=True)

    def check(self) -> None:
        """Raise ``Cancelled`` if the caller has asked to stop."""
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled("The work was cancelled.")

    def share(self, value: Any) -> Any:
        """A stand-in for a large argument of many tasks. The scheduler keeps it, so it outlives any one worker."""
        return self._client.submit(_identity, value, pure=False) if self._client else value

    def run(
        self, function: Callable[..., Any], tasks: Iterable[tuple[Key, tuple[Any, ...]]]
    ) -> Iterator[tuple[Key, Any] | None]:
        """Yield each task's key and result as it ends, and None while waiting. Tasks are drawn only as needed."""
        waiting = iter(tasks)
        running: dict[Future[Any], Key] = {}
        while True:
            for key, arguments in islice(waiting, 2 * self.count + 1 - len(running)):
                running[self._pool.submit(function, *arguments)] = key
            if not running:
                return
            done = wait(running, _POLL_SECONDS, FIRST_COMPLETED).done
            self.check()
            for future in done:
                yield running.pop(future), self._result(future)
            if not done:
                if self._client and self._client.status != "running":
                    raise WorkerError("The connection to the Dask scheduler was lost.")
                yield None

    def _result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except (InputError, Cancelled):
            raise
        except Exception as error:
            if not self._client:
                raise
            raise WorkerError(f"A task failed on the cluster: {type(error).__name__}: {error}") from error
