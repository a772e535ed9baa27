"""What a class has in common: its answers, who is where, and the screen of the lecturer whom it follows."""

import hmac
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from explorer.dashboard.apps.lessons.answers import Poll
from explorer.dashboard.apps.lessons.class_book import ClassBook, class_files, new_class_file
from explorer.dashboard.apps.lessons.files import Lesson
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.apps.lessons.steps import Settings
from explorer.dashboard.state.jobs import Pending, explain
from explorer.dashboard.widgets.figures import FIGURES, drawn_or_words, names_in
from explorer.errors import InputError

SAME_CLASS_HOURS = 12
"""A server that starts within this time of the last answer goes on with that class."""
ABSENT_MINUTES = 2
"""After the lecturer's page has gone, the class is let go."""
_STEADY_SECONDS = 0.3
"""For which a setting must rest before the class is brought to it, so that a drag is sent once."""


@dataclass(frozen=True)
class Place:
    """What is asked of the class. When it changes, a student's draft and tries no longer apply."""

    name_of_lesson: str
    lesson: Lesson
    step_index: int
    seed: int
    level: int
    vote: int


@dataclass(frozen=True)
class Lead:
    """The lecturer's screen."""

    place: Place
    revealed: bool
    job_kind: str
    settings: Settings
    is_working: bool
    """A figure may say so in place of something that it will show."""
    figures: Mapping[str, Any] = field(compare=False, default_factory=dict)
    """Drawn once for all. Those that wait for the job are missing."""


class Room:
    """``secret`` turns browsers into students' ids, and rounds into seeds."""

    def __init__(self, folder: Path, secret: bytes) -> None:
        self.folder = folder
        self._secret = secret
        latest = max(class_files(folder), key=lambda path: path.stat().st_mtime, default=None)
        is_recent = latest and time.time() - latest.stat().st_mtime < 3600 * SAME_CLASS_HOURS
        try:
            self.book = ClassBook(latest if latest and is_recent else new_class_file(folder))
        except (InputError, OSError) as error:  # the lecture must still begin
            self.book = ClassBook(new_class_file(folder))
            self.book.trouble = f"This is a new class, as the last one cannot be read. {explain(error)}"
        self.leader: LessonStore | None = None
        self.leader_seen = 0.0
        self.lead: Lead | None = None
        self.present: Counter[tuple[str, int]] = Counter()
        """Students, by lesson and the index of their step."""
        self._second_votes: set[Poll] = set()
        self._rounds = 0
        self._resting: tuple[Lead | None, float] = (None, 0.0)

    def open_class(self, path: Path) -> None:
        self.book = ClassBook(path)
        self._second_votes.clear()

    def _digest(self, *words: object) -> str:
        return hmac.new(self._secret, repr(words).encode(), "sha256").hexdigest()[:16]

    def ids(self, browser: str) -> tuple[str, str]:
        """A student's id for now, and their other one. No file ties answers under a name to those without."""
        wanted = self.book.names_wanted
        return self._digest(browser, self.book.path.name, wanted), self._digest(
            browser, self.book.path.name, not wanted
        )

    def vote(self, ballot: Poll | None) -> int:
        return 2 if ballot and (ballot in self._second_votes or self.book.to(ballot, 2)) else 1

    def vote_again(self, ballot: Poll) -> None:
        self._second_votes.add(ballot)

    def next_seed(self) -> int:
        """For a round: one that no student can have tried."""
        self._rounds += 1
        return int(self._digest(self.book.path.name, self.book.changes, self._rounds), 16) % 10**6

    # Leading

    def lead_by(self, leader: LessonStore | None) -> None:
        """None lets the class go."""
        self.leader = leader
        self.leader_seen = time.monotonic()
        if leader is None:
            self.lead = None

    def tend(self) -> None:
        """Mark what can now be marked, and take the lecturer's screen if it has changed."""
        self.book.mark_waiting()
        if self.leader and time.monotonic() - self.leader_seen > 60 * ABSENT_MINUTES:
            self.lead_by(None)
        if not (store := self.leader):
            return
        place = Place(store.name_of_lesson, store.lesson, store.step_index, store.seed, store.level, store.vote)
        is_working = not store.job and not all(future.done() for future in store.memo.awaited)
        now = Lead(place, store.revealed, store.job.kind if store.job else "", store.settings(), is_working)
        if now != self.lead and self._has_come_to_rest(now):
            with suppress(Pending):  # the lecturer has no picture yet either
                self.lead = replace(now, figures=_figures(store))

    def _has_come_to_rest(self, now: Lead) -> bool:
        last = self.lead
        if last is None or (last.place, last.revealed, last.job_kind) != (now.place, now.revealed, now.job_kind):
            return True
        if now != self._resting[0]:
            self._resting = (now, time.monotonic())
        return time.monotonic() - self._resting[1] >= _STEADY_SECONDS


def _figures(store: LessonStore) -> dict[str, Any]:
    names = [name for name in names_in(store.plots) if not (store.job and FIGURES[name].source)]
    return {name: drawn_or_words(FIGURES[name], store) for name in names}
