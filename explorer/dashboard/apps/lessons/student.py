"""A student in a class, whose answers go to the lecturer, and who may be following them."""

from pathlib import Path
from typing import Any

from explorer.dashboard.apps.lessons.answers import LONGEST_NAME, Answer, AnswerBook, answers_file
from explorer.dashboard.apps.lessons.files import Lesson
from explorer.dashboard.apps.lessons.marking import Attempts
from explorer.dashboard.apps.lessons.room import Lead, Room
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.state.jobs import Job, Pending, Status
from explorer.dashboard.widgets.figures import Component
from explorer.errors import InputError


class StudentStore(LessonStore):
    """It hears of the room only in ``catch_up``."""

    def __init__(self, lessons: dict[str, Lesson], room: Room) -> None:
        super().__init__(lessons)
        self.room = room
        self.browser = self.own_id
        self.lead: Lead | None = None
        self._heard = (room.book, room.book.names_wanted)

    # Following

    @property
    def is_behind(self) -> bool:
        room = self.room
        return self.lead is not room.lead or self._heard != (room.book, room.book.names_wanted)

    def catch_up(self) -> None:
        room = self.room
        with self.acting(quietly=True):
            if self._heard[0] is not room.book:
                self.seen.clear()
            self._heard = (room.book, room.book.names_wanted)
            if room.lead and (self.lead is not room.lead or not self.name_of_lesson):
                self._follow(room.lead)
            elif self.lead and not room.lead:
                self._go_free()

    def _follow(self, lead: Lead) -> None:
        place = lead.place
        if self.lead is None or self.lead.place != place:
            self.attempts = Attempts()
            self.draft = None
            self.message = ""
            self.moves += (place.name_of_lesson, place.step_index) != (self.name_of_lesson, self.step_index)
        self.lead = lead
        self.following = True
        self.lessons = self.lessons | {place.name_of_lesson: place.lesson}
        self.param.update({name: getattr(place, name) for name in ("name_of_lesson", "step_index", "seed", "level")})
        self.restore(lead.settings)
        self.revealed = lead.revealed
        self.reveal_is_due = False
        if lead.revealed and (ballot := self.ballot):
            self.seen.add(ballot)
        if lead.job_kind:
            job = Job(lead.job_kind, None, lambda _: None)
            job.is_own = False
            job.status = Status(f"Waiting for the lecturer's {lead.job_kind}")
            self.watch_job(job)

    def _go_free(self) -> None:
        """The student stays where the lecturer left them."""
        self.lead = None
        self.following = False
        if self.job and not self.job.is_own:
            self.go(self.name_of_lesson, self.step_index)
        elif self.predicting and self.vote_cast:
            self.reveal()

    def _refuse_while_following(self) -> None:
        if self.following:
            raise InputError("The class is following the lecturer. You can move on once you are let go.")

    def move_to(self, name: str, index: int) -> None:
        self._refuse_while_following()
        super().move_to(name, index)

    def open_lesson(self, path: Path) -> None:
        self._refuse_while_following()
        super().open_lesson(path)

    def _drawn(self, name: str) -> Any:
        """The lecturer's own picture, until the student changes something."""
        if not (self.lead and self.lead.settings == self.settings()) or (self.job and self.job.is_own):
            return super()._drawn(name)
        if name not in self.lead.figures:
            raise Pending
        drawn = self.lead.figures[name]
        return super()._drawn(name) if isinstance(drawn, Component) else drawn  # it keeps count with its own page

    # Answering

    @property
    def vote(self) -> int:
        return self.lead.place.vote if self.lead else 1

    @property
    def book(self) -> AnswerBook:
        is_private = self.name_of_lesson in self.dropped_lessons and not self.following
        return self.own_book if is_private else self.room.book

    @property
    def ids(self) -> tuple[str, ...]:
        return self.room.ids(self.browser)

    def own_answers(self) -> list[Answer]:
        """Without the one that the lecturer has yet to reveal, whose mark would give it away."""
        held = self.ballot if self.following and not self.revealed else None
        return [answer for answer in (*self.room.book.by(self.ids), *super().own_answers()) if answer.poll != held]

    def saved_answers(self) -> bytes:
        names = self.room.book.names
        return answers_file(self.own_answers(), {student: names[student] for student in self.ids if student in names})

    @property
    def judged(self) -> list[Answer]:
        return [answer for answer in self.own_answers() if answer.part == "round"] if self.following else super().judged

    @property
    def given_name(self) -> str:
        return self.room.book.names.get(self.ids[0], "")

    def give_name(self, name: str) -> None:
        name = " ".join("".join(letter if letter.isprintable() else " " for letter in name).split())
        if len(name) > LONGEST_NAME:
            raise InputError(f"A name has at most {LONGEST_NAME} characters.")
        if self.room.book.names_wanted:
            self.room.book.name(self.ids[0], name)
