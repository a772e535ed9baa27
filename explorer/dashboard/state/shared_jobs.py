"""Jobs that are run once for all who ask for the same thing, as a class does at each step of a lesson."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any

from explorer.dashboard.state.jobs import Job
from explorer.errors import Cancelled

_MOST_KEPT = 48
"""Outcomes, which is more than all the lessons' own steps ask for."""


class _CommonJob(Job):
    """Does the work for its holders. It pauses when all of them have, and stops when the last one cancels."""

    def __init__(self, work: Callable[[Job], Any], first: Job) -> None:
        self._holders = [first]
        self._lock = threading.Lock()
        super().__init__(first.kind, work, lambda _: None)
        self.outcome.add_done_callback(self._hand_out)

    @property
    def has_failed(self) -> bool:
        return self.outcome.exception() is not None if self.outcome.done() else self.cancel.is_set()

    def admit(self, holder: Job) -> bool:
        """False if it will have no outcome to give."""
        with self._lock:
            if self.has_failed:
                return False
            if self.outcome.done():
                holder.outcome.set_result(self.outcome.result())
            else:
                self._holders.append(holder)
            return True

    def _check(self) -> None:
        with self._lock:
            for holder in [holder for holder in self._holders if holder.cancel.is_set()]:
                self._holders.remove(holder)
                holder.outcome.set_exception(Cancelled())
            if not self._holders:
                self.cancel.set()
            self._paused = all(holder._paused for holder in self._holders)
        self._tell()
        super()._check()

    def report(self, stage: str, fraction: float, seconds_left: float | None = None) -> None:
        super().report(stage, fraction, seconds_left)
        self._tell()

    def _tell(self) -> None:
        for holder in list(self._holders):
            holder.partial = self.partial
            holder.status = self.status

    def _hand_out(self, outcome: Future[Any]) -> None:
        with self._lock:
            holders, self._holders = self._holders, []
        self.partial = None
        for holder in holders:
            if error := Cancelled() if holder.cancel.is_set() else outcome.exception():
                holder.outcome.set_exception(error)
            else:
                holder.outcome.set_result(outcome.result())


class SharedJobs:
    """The running jobs and the latest outcomes, by a key that holds all that they depend on."""

    def __init__(self) -> None:
        self._jobs: dict[Hashable, _CommonJob] = {}
        self._lock = threading.Lock()

    def join(self, key: Hashable, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> Job:
        """A job of the visitor's own to watch or cancel. ``work`` runs only if nobody has done it or is doing it."""
        holder = Job(kind, None, done)
        with self._lock:
            common = self._jobs.pop(key, None)
            self._jobs[key] = common if common and common.admit(holder) else _CommonJob(work, holder)
            for old in [known for known, job in self._jobs.items() if job.outcome.done()][:-_MOST_KEPT]:
                del self._jobs[old]
        return holder

    def forget(self, key: Hashable) -> None:
        """So that the next to ask has the work done again."""
        with self._lock:
            self._jobs.pop(key, None)


SHARED_JOBS = SharedJobs()
