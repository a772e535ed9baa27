"""A student's place in the lessons, their predictions and answers, and their score in the challenge."""

import secrets
from dataclasses import replace
from pathlib import Path
from typing import Any

import param

from explorer.dashboard.apps.lessons.answers import (
    LONGEST_QUESTION,
    MOST_TRIES,
    Answer,
    AnswerBook,
    Part,
    Poll,
    answers_file,
)
from explorer.dashboard.apps.lessons.files import Lesson, read_lesson
from explorer.dashboard.apps.lessons.marking import Attempts, meant
from explorer.dashboard.apps.lessons.quantities import QUANTITIES, Quantity
from explorer.dashboard.apps.lessons.solutions import Solution, solution_of
from explorer.dashboard.apps.lessons.steps import StepStore
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.recognising import FileKind
from explorer.dashboard.widgets.figures import FIGURES, Figure, NothingToShow, figure
from explorer.errors import InputError
from explorer.plots import tapping
from explorer.plots.drawing.chart import Chart
from explorer.studies.teaching.challenge import ANSWERS
from explorer.studies.teaching.typed_numbers import read_quantity


@figure("predict-first")
def predict_first(_: Any) -> str:
    raise NothingToShow("Make your prediction first. The plots come after it.")


class LessonStore(StepStore):
    """A student who works alone."""

    moves = param.Integer(0, doc="From step to step, by the page's own controls and keys.")
    following = False
    """The lecturer chooses the step, and when an answer is revealed."""
    votes = True
    """False for the lecturer."""

    def __init__(self, lessons: dict[str, Lesson]) -> None:
        super().__init__(lessons)
        self.dropped_lessons: dict[str, Lesson] = {}
        """This visitor's own."""
        self.attempts = Attempts()
        self.draft: tuple[float, float] | None = None
        """A tap that has not been sent."""
        self.seen: set[Poll] = set()
        """Those whose answers have been revealed."""
        self.own_book = AnswerBook()
        self.own_id = secrets.token_hex(8)

    @property
    def takes(self) -> frozenset[FileKind]:
        """Data only in a step that has a control to open them."""
        has_opener = any(CONTROLS[name].kind == "drop" for name in " ".join(self.step.controls).split())
        return (super().takes if has_opener else frozenset()) | {FileKind.LESSON}

    def open_lesson(self, path: Path) -> None:
        name = f"own-{path.stem}"[:255]
        self.dropped_lessons[name] = read_lesson(path)
        self.lessons = self.lessons | self.dropped_lessons
        self.name_of_lesson = ""  # so that it starts afresh
        self.move_to(name, 0)

    # Moving

    def go(self, name: str, index: int) -> None:
        super().go(name, index)
        self.attempts = Attempts()
        self.draft = None
        if self.step.predict:
            if not self.running("download"):
                solution_of(self, retry=True)  # so that it is ready in time
            if self.ballot in self.seen or self.vote_cast:
                self.reveal()

    def neighbour(self, offset: int) -> tuple[str, int] | None:
        """The step before or after this one, across lessons."""
        places = [(name, index) for name, lesson in self.lessons.items() for index in range(len(lesson.steps))]
        position = places.index((self.name_of_lesson, self.step_index)) + offset
        return places[position] if 0 <= position < len(places) else None

    def move_to(self, name: str, index: int) -> None:
        """Go to a step so that the browser's Back button returns from it."""
        self.moves += 1
        self.go(name, index)

    def move(self, offset: int) -> None:
        if place := self.neighbour(offset):
            self.move_to(*place)

    # Keeping answers

    @property
    def book(self) -> AnswerBook:
        """Where answers to the present step go."""
        return self.own_book

    @property
    def ids(self) -> tuple[str, ...]:
        """Under which this student's answers stand. New ones take the first."""
        return (self.own_id,)

    def poll_on(self, part: Part, question: str) -> Poll:
        return Poll(self.name_of_lesson, self.step_index + 1, part, question[:LONGEST_QUESTION].strip())

    def _answer_to(self, poll: Poll, **values: Any) -> Answer:
        return Answer(student=self.ids[0], **poll._asdict(), **values)

    def own_answers(self) -> list[Answer]:
        self.own_book.mark_waiting()
        return list(self.own_book.by(self.ids))

    def saved_answers(self) -> bytes:
        """The file that the lecturer's view reads."""
        return answers_file(self.own_answers(), {})

    # Predicting

    @property
    def in_round(self) -> bool:
        """A challenge is taken by the whole room."""
        return self.following

    @property
    def ballot(self) -> Poll | None:
        """The step's prediction or challenge, which takes one answer before the truth is shown."""
        if self.lesson.blind:
            return self.poll_on("round" if self.in_round else "challenge", f"Level {self.level}, seed {self.seed}")
        return self.poll_on("prediction", self.step.predict.question) if self.step.predict else None

    @property
    def vote(self) -> int:
        """The number of the vote that is open."""
        return 1

    @property
    def vote_cast(self) -> Answer | None:
        """The student's answer to the ballot: in the open vote, or else their latest."""
        ballot = self.ballot
        votes = (self.vote,) if self.following and not self.revealed else (2, 1)
        return ballot and next(filter(None, (self.book.find(self.ids, ballot, vote) for vote in votes)), None)

    @property
    def may_vote(self) -> bool:
        is_open = self.ballot is not None and not (self.revealed or self.reveal_is_due)
        return self.votes and is_open and not (self.following and self.vote_cast)

    def ballot_choices(self) -> list[str]:
        """None for a number or a tap."""
        prediction = self.step.predict
        if prediction is None:
            return list(ANSWERS) if self.lesson.blind else []
        named = QUANTITIES[prediction.answer].choices if prediction.answer else None
        return list(named(self)) if named else [choice.text for choice in prediction.choices]

    def solution(self) -> Solution:
        """Of the ballot. May raise ``Pending``."""
        if self.lesson.blind and self.hidden:
            return Solution(self.hidden.answer)
        if not (solution := solution_of(self)).done():
            self.memo.awaited.add(solution)
            raise Pending
        self.book.mark_waiting()
        return solution.result()

    def reveal(self) -> None:
        super().reveal()
        if ballot := self.ballot:
            self.seen.add(ballot)

    def predict(self, given: str) -> None:
        """Take a choice, a number as it was typed, or with no words the tap that is drafted."""
        prediction = self.step.predict
        ballot = self.ballot
        assert prediction is not None and ballot is not None
        if self.running("download"):
            raise Pending
        values: dict[str, Any] = {"given": given, "vote": self.vote, "seen": ballot in self.seen}
        place: tuple[float, ...] = ()
        if prediction.tap and self.draft:
            place = self.draft
            values |= {"given": tapping.place_words(self._drawn(prediction.tap.figure), *place), "tap": place}
        elif not self.ballot_choices():
            self.attempts.typed = given
            unit = QUANTITIES[prediction.answer].unit
            place = tuple(read_quantity(given, unit))
            values |= {"given": given.strip(), "value": place[0], "unit": unit}
            self.attempts.typed = ""
        answer = self._answer_to(ballot, **values)

        def marks(solution: Solution) -> dict[str, Any]:
            value = None if solution.number is None else meant(place, solution.number)
            return {"right": solution.accepts(given, place), "value": value}

        self.book.add_and_mark(answer, solution_of(self), marks)
        if not self.following:
            self.reveal()

    def commit(self, given: str) -> None:
        """Take the answer to a challenge. Only the first for each level and seed is scored."""
        ballot = self.ballot
        assert self.hidden is not None and ballot is not None
        right = given == self.hidden.answer
        self.book.add(self._answer_to(ballot, given=given, right=right, points=right * self.level))
        self.attempts.typed = given
        if not self.following:
            self.reveal()

    @property
    def judged(self) -> list[Answer]:
        """The challenges that count in the score."""
        return [answer for answer in self.own_answers() if answer.part == "challenge"]

    @property
    def score(self) -> int:
        """A right answer scores the number of its level."""
        return sum(answer.points for answer in self.judged)

    # The figures

    def _drawn(self, name: str) -> Any:
        return FIGURES[name].draw(self)

    def figure(self, name: str) -> Figure:
        """As the step shows it. During a prediction it takes no clicks, but for the one that is asked for."""
        tap = self.step.predict and self.step.predict.tap
        is_tapped = bool(tap and tap.figure == name)
        drawn = (lambda _: self._with_tap(name)) if is_tapped else (lambda _: self._drawn(name))
        if not self.predicting:
            return replace(FIGURES[name], draw=drawn)
        return replace(FIGURES[name], draw=drawn, tap=LessonStore._draft if is_tapped else None, select=None)

    def _with_tap(self, name: str) -> Any:
        drawn = self._drawn(name)
        tap = self.step.predict and self.step.predict.tap
        if not (tap and isinstance(drawn, Chart)):
            return drawn
        drawn = tapping.without(drawn, [tap.layer, *tap.hide]) if self.predicting else drawn
        place = cast.tap if (cast := self.vote_cast) else self.draft
        return tapping.with_own_tap(drawn, *place) if place else drawn

    def _draft(self, x: float, y: float) -> None:
        tap = self.step.predict and self.step.predict.tap
        if tap and self.may_vote and tapping.is_on(self._drawn(tap.figure), x, y):
            self.draft = (float(x), float(y))

    # Answering the step's question

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.step.answer]

    def truth(self) -> Any:
        """The right answer, for what is on the screen."""
        if self.outdated(self.quantity.source):
            raise InputError("The plots are from before your change. Search again, and then answer.")
        try:
            if self.running(self.quantity.source):
                raise Pending
            return self.quantity.value(self)
        except (Pending, NothingToShow):
            raise InputError(
                "The answer comes from the plots, which are not ready yet. Wait for them, or run the search."
            ) from None

    def answer(self, given: str) -> None:
        """Mark a choice, or a number as it was typed."""
        self.attempts.typed = given
        if not given.strip():
            return
        seen = self.attempts.explained
        truth = self.truth()
        right = self.attempts.mark(given, self.quantity, truth)
        self.attempts.settings = self.settings()
        if right is not None:
            self._keep_try(given.strip(), truth, right, seen)

    def _keep_try(self, given: str, truth: Any, right: bool, seen: bool) -> None:
        poll = self.poll_on("question", self.step.question)
        earlier = [answer for n in range(1, MOST_TRIES + 1) if (answer := self.book.find(self.ids, poll, n))]
        repeated = earlier and (earlier[-1].given, earlier[-1].right) == (given, right)  # Enter sends it twice
        if len(earlier) < MOST_TRIES and not repeated:
            unit = self.quantity.unit
            value = None if self.quantity.choices else meant(read_quantity(given, unit), truth)
            details = {"value": value, "unit": unit, "right": right, "seen": seen or poll in self.seen}
            self.book.add(self._answer_to(poll, given=given, vote=len(earlier) + 1, **details))
        if self.attempts.explained:
            self.seen.add(poll)

    def help(self) -> None:
        """Give the hint, and when asked again the answer."""
        if self.attempts.hinted or self.attempts.explained:
            self.attempts.reveal(self.quantity, self.truth())
            self.attempts.settings = self.settings()
            self.seen.add(self.poll_on("question", self.step.question))
        self.attempts.hinted = True

    @property
    def verdict(self) -> str:
        """On the last answer, as HTML, for as long as the settings are those for which it was given."""
        return self.attempts.verdict if self.attempts.settings == self.settings() else ""
