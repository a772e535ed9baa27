"""What the lecturer has on the screen, and what they can do with the class."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from explorer.dashboard.apps.lessons.answers import read_answers
from explorer.dashboard.apps.lessons.class_book import new_class_file
from explorer.dashboard.apps.lessons.files import Lesson
from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.state.recognising import FileKind
from explorer.errors import InputError

_NEWS_SECONDS = 0.3
"""Between two redrawings for the class's sake."""


class LecturerStore(LessonStore):
    """What it shows of the class is on this page alone, so a second one can serve to look in private."""

    votes = False

    def __init__(self, lessons: dict[str, Lesson], room: Room) -> None:
        super().__init__(lessons)
        self.room = room
        self.tally_shown = False
        self.class_shown = False
        """Who is where, the scores and the files, in place of the step."""
        self._heard: tuple[Any, ...] = ()
        self._heard_at = 0.0

    def _news(self) -> tuple[Any, ...]:
        room = self.room
        return room.book, room.book.changes, room.present, room.leader, self.vote

    @property
    def is_behind(self) -> bool:
        return time.monotonic() - self._heard_at > _NEWS_SECONDS and self._heard != self._news()

    def catch_up(self) -> None:
        self._heard = self._news()
        self._heard_at = time.monotonic()
        if self.tally_shown or self.class_shown:
            self.revision += 1
        else:  # which redraws the words, and not the figures
            self.frame += 1

    def go(self, name: str, index: int) -> None:
        super().go(name, index)
        self.tally_shown = self.class_shown = False

    # Leading

    @property
    def is_leading(self) -> bool:
        return self.room.leader is self

    @property
    def in_round(self) -> bool:
        return self.is_leading

    @property
    def vote(self) -> int:
        return self.room.vote(self.ballot)

    def lead(self, wanted: bool) -> None:
        if wanted or self.is_leading:
            self.room.lead_by(self if wanted else None)
        if wanted and self.lesson.blind and self.revealed and self.ballot not in self.seen:
            self.go(self.name_of_lesson, self.step_index)

    def reveal(self) -> None:
        super().reveal()
        if not self.is_leading:  # a rehearsal, after which the step must still open on its question
            self.seen.discard(self.ballot)
        self.tally_shown = self.class_shown = False

    def vote_again(self) -> None:
        """Bring the class here, and ask the prediction anew."""
        assert self.ballot is not None
        self.room.vote_again(self.ballot)
        self.seen.discard(self.ballot)
        self.go(self.name_of_lesson, self.step_index)
        self.lead(True)

    def start_round(self) -> None:
        """Bring the class to the challenge, with data that none of them has seen."""
        blind = [name for name, lesson in self.lessons.items() if lesson.blind]
        self.lead(True)
        self.seed = self.room.next_seed()
        self.move_to(*((self.name_of_lesson, self.step_index) if self.lesson.blind else (blind[0], 0)))
        if not self.has_searched:
            self.search()

    # The class's answers

    def open_class(self, path: Path | None) -> None:
        """None starts a new one."""
        self.room.open_class(path or new_class_file(self.room.folder))
        self.seen.clear()
        self.receipt = ()
        self.go(self.name_of_lesson, self.step_index)
        self.class_shown = True

    @property
    def takes(self) -> frozenset[FileKind]:
        return super().takes | {FileKind.ANSWERS}

    def open_answers(self, paths: Sequence[Path]) -> None:
        """One file that cannot be read keeps none of the others out."""
        counts = []
        faults = []
        has_names = False
        for path in paths:
            try:
                handed_in = read_answers(path)
            except InputError as error:
                faults.append(str(error))
            else:
                counts.append((self.room.book.take_in(handed_in, path.name), len(handed_in.answers)))
                has_names |= any(handed_in.names.values())
        new = sum(added for added, _ in counts)
        known = sum(held for _, held in counts) - new
        read = f"Read {len(counts)} file{'s' * (len(counts) != 1)}, with {new} new answer{'s' * (new != 1)}."
        left_out = f"{known} more were here already, or belong to a round." if known else ""
        if has_names and not self.room.book.names_wanted:
            left_out = (
                f"{left_out} Names were left out. To keep them, tick Ask for names and read the files again.".strip()
            )
        self.receipt = (f"{read} {left_out}".strip(), *faults)
        self.message = " ".join(faults)[:600]
        self.class_shown = True
