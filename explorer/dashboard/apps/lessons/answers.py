"""Students' answers as they are kept: by whom, to what, and in the file that a student hands in."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AwareDatetime, Field

from explorer.dashboard.state.recognising import ANSWERS_KIND
from explorer.data.json_file import check_format, read_json, strict_json
from explorer.data.table import write_csv
from explorer.errors import InputError
from explorer.scenario.model import Model

FORMAT = 1
LONGEST_NAME = 60
LONGEST_QUESTION = 1000
LONGEST_CHOICE = 300
MOST_TRIES = 10
"""That are kept, of one student at one question."""
_MOST_IN_A_FILE = 5000
Part = Literal["prediction", "question", "challenge", "round"]
"""A round is a challenge that the whole room takes at once."""
Student = Annotated[str, Field(pattern=r"^[0-9a-f]{8,32}$")]
Time = Annotated[AwareDatetime, Field(gt=datetime(1900, 1, 1, tzinfo=UTC), lt=datetime(9000, 1, 1, tzinfo=UTC))]
Name = Annotated[str, Field(max_length=LONGEST_NAME)]


class Poll(NamedTuple):
    """What is asked. Answers to an earlier wording of a question are never counted with those to the present one."""

    lesson: str
    step: int
    part: Part
    question: str


class Answer(Model):
    """One answer of one student."""

    student: Student
    time: Time = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    lesson: str = Field(max_length=255)
    step: int = Field(ge=1)
    part: Part
    question: str = Field(max_length=LONGEST_QUESTION)
    vote: int = Field(1, ge=1, le=MOST_TRIES, description="Which vote on a prediction, or which try at a question.")
    given: str = Field(max_length=LONGEST_CHOICE, description="The choice, the number as typed, or a tap's place.")
    value: float | None = Field(None, description="The number, in the question's unit.")
    unit: str = Field("", max_length=20)
    tap: tuple[float, float] | None = Field(None, description="On the plot's own axes.")
    right: bool | None = None
    points: int = Field(0, ge=0, le=10)
    seen: bool = Field(False, description="The student had been shown the answer before.")
    source: str = Field("", max_length=255, description="The file in which it was handed in.")

    @property
    def poll(self) -> Poll:
        return Poll(self.lesson, self.step, self.part, self.question)


class AnswerBook:
    """Keeps each student's first answer to each vote."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.changes = 0
        self._students: dict[str, dict[tuple[Poll, int], Answer]] = {}
        self._unmarked: list[tuple[Answer, Future[Any], Callable[[Any], dict[str, Any]]]] = []

    def add(self, answer: Answer) -> bool:
        """Whether it is new, or brings the mark that was lacking."""
        own = self._students.setdefault(answer.student, {})
        known = own.get((answer.poll, answer.vote))
        if known and not (known.right is None and answer.right is not None and known.given == answer.given):
            return False
        own[answer.poll, answer.vote] = answer
        self.changes += 1
        return True

    def add_and_mark(self, answer: Answer, solution: Future[Any], marks: Callable[[Any], dict[str, Any]]) -> None:
        """The answer is kept at once, and marked by ``mark_waiting`` if its solution has yet to be worked out."""
        self._unmarked.append((answer, solution, marks))
        if not solution.done() or solution.exception():
            self.add(answer)
        self.mark_waiting()

    def mark_waiting(self) -> None:
        for entry in [entry for entry in self._unmarked if entry[1].done()]:
            self._unmarked.remove(entry)
            answer, solution, marks = entry
            if not solution.exception():
                self.add(answer.replace(**marks(solution.result())))

    def name(self, student: str, name: str) -> None:
        self.names[student] = name
        self.changes += 1

    def find(self, students: Iterable[str], poll: Poll, vote: int) -> Answer | None:
        found = (self._students.get(student, {}).get((poll, vote)) for student in students)
        return next(filter(None, found), None)

    def by(self, students: Iterable[str]) -> Iterator[Answer]:
        for student in students:
            yield from self._students.get(student, {}).values()

    def to(self, poll: Poll, vote: int) -> list[Answer]:
        return [own[poll, vote] for own in self._students.values() if (poll, vote) in own]

    @property
    def numbers(self) -> dict[str, int]:
        """By which students are known, in the order of their first answers."""
        return {student: number for number, student in enumerate(self._students, 1)}

    def labels(self) -> dict[str, str]:
        return {student: self.names.get(student) or f"Student {number}" for student, number in self.numbers.items()}

    def as_csv(self) -> bytes:
        """With a byte-order mark, without which Excel misreads Greek letters."""
        header = "student name time_utc lesson step part question vote answer value unit right points"
        numbers = self.numbers
        marks = {True: "yes", False: "no", None: ""}
        rows = [
            [
                numbers[answer.student], self.names.get(answer.student, ""),
                f"{answer.time.astimezone(UTC):%Y-%m-%d %H:%M:%S}", answer.lesson, answer.step, answer.part,
                answer.question, answer.vote, answer.given, answer.value, answer.unit, marks[answer.right],
                answer.points, marks[answer.seen], answer.source,
            ]
            for answer in sorted(self.by(numbers), key=lambda answer: answer.time)
        ]  # fmt: skip
        table = write_csv([*header.split(), "had_seen_answer", "file"], ([*map(_as_text, row)] for row in rows))
        return table.encode("utf-8-sig")


def _as_text(cell: object) -> object:
    """Where the list separator is a semicolon or a tab, a spreadsheet starts a new cell after one, formula and all."""
    return re.sub(r'([;\t\r\n][ "]*)(?=[-=+@])', r"\1'", cell) if isinstance(cell, str) else cell


class HandedIn(Model):
    """A student's file. ``assets/scripts/offline/answers.js`` writes it too."""

    kind: str = ANSWERS_KIND
    format: int = Field(FORMAT, ge=1)
    names: dict[Student, Name] = Field({}, max_length=10)
    answers: tuple[Answer, ...] = Field(max_length=_MOST_IN_A_FILE)


def answers_file(answers: Iterable[Answer], names: Mapping[str, str]) -> bytes:
    return strict_json(HandedIn(names=dict(names), answers=tuple(answers)).to_dict()).encode()


def read_answers(path: Path) -> HandedIn:
    document = read_json(path)
    check_format(document, ANSWERS_KIND, FORMAT, path.name)
    try:
        return HandedIn.from_dict(document)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
