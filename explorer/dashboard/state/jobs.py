"""Work off the server's event loop. Threads never touch a page: they leave results for a periodic callback."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from explorer.dashboard.state.remedies import for_page
from explorer.errors import Cancelled, InputError, WorkerError

Value = TypeVar("Value")
_TURN_SECONDS = 2.0
"""That a job computes before it makes way: long enough for most of a lesson's searches to end in one turn."""
_PAUSED_POLL_SECONDS = 0.2
_PATIENCE = 0.04
"""Seconds that a page waits for a short computation before it goes on without it."""


def explain(error: BaseException) -> str:
    """Any failure, in words for the page."""
    if isinstance(error, InputError | WorkerError):
        return for_page(str(error))
    if isinstance(error, Pending):
        return "The data are still being prepared. Try again in a moment."
    if isinstance(error, Cancelled):
        return "Cancelled. Earlier results are kept."
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Use less data, or a narrower search. Earlier results are kept."
    if isinstance(error, OSError):
        return f"The server could not read or write a file: {error.strerror}. Earlier results are kept."
    logging.getLogger(__name__).error("Unexpected failure", exc_info=error)
    return (
        f"Something failed unexpectedly ({type(error).__name__}); the server's log has details. Your scenario is kept."
    )


class Queue:
    """A number of places, given out in the order in which they were asked for."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._line: deque[object] = deque()
        self._changed = threading.Condition()

    @property
    def crowded(self) -> bool:
        return len(self._line) > self._places

    def holders(self) -> list[Any]:
        with self._changed:
            return list(self._line)

    def enter(self, holder: object, waiting: Callable[[int], None]) -> None:
        """Wait for a place. ``waiting`` is told the position in the line now and then, and may raise."""
        with self._changed:
            self._line.append(holder)
            while (position := self._line.index(holder) - self._places + 1) > 0:
                waiting(position)
                self._changed.wait(0.1)

    def leave(self, holder: object) -> None:
        with self._changed:
            if holder in self._line:
                self._line.remove(holder)
            self._changed.notify_all()


_ADMITTED = Queue(6)
_RUNNING = Queue(2)
"""Six jobs may hold their data in memory. Two of them compute, and make way for the others every two seconds."""


@dataclass(frozen=True)
class Status:
    """How far a job has got."""

    stage: str
    fraction: float = 0.0
    seconds_left: float | None = None


class Job:
    """A long task on a thread of its own. ``work`` calls ``report`` often, which is where it pauses or is cancelled.

    With no ``work`` it stands for a task that runs elsewhere, and whoever made it keeps it up to date.
    """

    is_own = True
    """False if the visitor only waits for another's, and so can neither cancel it nor see it grow."""

    def __init__(self, kind: str, work: Callable[["Job"], Any] | None, done: Callable[[Any], None]) -> None:
        self.kind = kind
        self.done = done
        self.status = Status("Starting")
        self.cancel = threading.Event()
        self.partial: Any = None
        """The latest that there is to plot."""
        self.outcome: Future[Any] = Future()
        self._turn_ends = 0.0
        self._paused = False
        if work:
            threading.Thread(target=self._run, args=(work,), name="chirp-explorer-job", daemon=True).start()

    def _check(self) -> None:
        if self.cancel.is_set():
            raise Cancelled

    def _waiting(self, position: int) -> None:
        self._check()
        self.status = Status(f"Waiting for a turn, number {position} in line", self.status.fraction)

    def _take_turn(self) -> None:
        _RUNNING.leave(self)
        _RUNNING.enter(self, self._waiting)
        self._turn_ends = time.monotonic() + _TURN_SECONDS

    def set_paused(self, paused: bool) -> None:
        """A paused job keeps what it has done, and gives up its place to others."""
        self._paused = paused

    def _wait_out_pause(self) -> None:
        _RUNNING.leave(self)
        _ADMITTED.leave(self)
        while self._paused:
            self.cancel.wait(_PAUSED_POLL_SECONDS)
            self._check()
        _ADMITTED.enter(self, self._waiting)
        self._take_turn()

    def report(self, stage: str, fraction: float, seconds_left: float | None = None) -> None:
        self._check()
        if self._paused:
            self._wait_out_pause()
        elif _RUNNING.crowded and time.monotonic() > self._turn_ends:
            self._take_turn()
        self.status = Status(stage, fraction, seconds_left)

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            _ADMITTED.enter(self, self._waiting)
            self._take_turn()
            self.outcome.set_result(work(self))
        except Exception as error:
            self.outcome.set_exception(error)
        finally:
            _RUNNING.leave(self)
            _ADMITTED.leave(self)


def cancel_all() -> None:
    """Stop every visitor's job, as the server shuts down."""
    for job in _ADMITTED.holders():
        job.cancel.set()


class Pending(Exception):
    """What a plot needs is still being computed. It is drawn again when that is done."""


_POOL = ThreadPoolExecutor(3, "chirp-explorer-page")


class Memo:
    """The latest value of each kind that a visitor's pages asked for, computed in the background."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[Any, Future[Any]]] = {}
        self.awaited: set[Future[Any]] = set()

    def get(self, kind: str, compute: Callable[..., Value], *arguments: Any) -> Value:
        """``compute(*arguments)``, which runs again only when they change. Raises ``Pending`` until it is done."""
        known, future = self._latest.get(kind, (None, None))
        # One at a time of each kind, so that dragging a slider queues no stale work.
        if future is None or (known != arguments and (future.done() or future.cancel())):
            future = _POOL.submit(compute, *arguments)
            self._latest[kind] = (known := arguments, future)
            wait([future], _PATIENCE)
        if known != arguments or not future.done():
            self.awaited.add(future)
            raise Pending
        return future.result()

    def any_arrived(self) -> bool:
        arrived = {future for future in self.awaited if future.done()}
        self.awaited -= arrived
        return bool(arrived)

    def clear(self) -> None:
        for _, future in self._latest.values():
            future.cancel()
        self._latest.clear()
        self.awaited.clear()
