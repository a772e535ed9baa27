"""The lessons app: words, controls, figures and a question."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any
from urllib.parse import parse_qsl

import panel as pn

from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.controls import answer_controls
from explorer.dashboard.apps.lessons.files import Lesson, all_lessons, shipped_lessons
from explorer.dashboard.apps.lessons.pacing import pacer_of
from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.apps.lessons.student import StudentStore
from explorer.dashboard.controls import Buttons, Form
from explorer.dashboard.frame.session import query
from explorer.dashboard.frame.shell import Shell
from explorer.dashboard.state.jobs import explain
from explorer.dashboard.widgets import plain
from explorer.dashboard.widgets.figures import FigureGrid
from explorer.errors import InputError

_KEYS = {"ArrowRight": 1, "PageDown": 1, "ArrowLeft": -1, "PageUp": -1}


def _padded(html: str) -> str:
    return f'<div class="lesson-words">{html}</div>'


def _words(name: str) -> Any:
    return pn.pane.LaTeX(renderer="katex", sizing_mode="stretch_width", margin=0, css_classes=[name])


def _follow_address(store: LessonStore, arguments: Mapping[str, str]) -> None:
    """Go to the step that an address names, unless the student is there already, or is following the lecturer."""
    if store.following:
        return
    before = (store.name_of_lesson, store.step_index, store.seed, store.level)
    for name in ("seed", "level"):
        with suppress(ValueError):
            setattr(store, name, int(arguments.get(name, getattr(store, name))))
    step = arguments.get("step", "1")
    lesson = arguments.get("lesson", next(iter(store.lessons)))
    index = int(step[:4]) - 1 if step.isdecimal() else -1
    if (lesson, index, store.seed, store.level) != before:
        store.go(lesson, index)


def _read_lessons() -> tuple[dict[str, Lesson], str]:
    """The lessons, and what is wrong with the lecturer's if they cannot be read."""
    try:
        return all_lessons(), ""
    except InputError as error:
        return shipped_lessons(), explain(error)


class Lessons(Shell):
    """The text and controls are in ``side``, the figures in ``main``, and the question in ``foot``."""

    route = "lessons"
    side_width = 29
    holds_files = False
    drawer = ""
    store: LessonStore

    def new_store(self) -> LessonStore:
        return StudentStore(shipped_lessons(), self.room) if self.room else LessonStore(shipped_lessons())

    def __init__(self, room: Room | None = None) -> None:
        self.room = room
        super().__init__(["lesson.presenter", "lesson.back", "lesson.next"])
        store = self.store
        lessons, problem = _read_lessons()
        lessons = lessons | store.dropped_lessons
        if store.lessons.get(store.name_of_lesson) != lessons.get(store.name_of_lesson):
            store.name_of_lesson = ""  # the lecturer has edited it, so the step starts again
        store.lessons = lessons
        store.presenter = query().get("presenter") == "1"
        if isinstance(store, StudentStore):
            store.browser = self._visit.browser
            store.catch_up()
        with store.acting():
            _follow_address(store, query())
        if not store.name_of_lesson:
            store.go(next(iter(lessons)), 0)
        store.message = store.message or problem
        self._text = _words("lesson-text")
        self._question = _words("question")
        self._reply = _words("reply")
        self._head = Form(store, ["lesson", "lesson.class", "lesson.name", "lesson.data", "lesson.download"])
        self._link = Form(store, ["lesson.workbench lesson.save", "files.anywhere"])
        self._controls = Form(store, ())
        self._typing = Form(store, ())
        self._buttons = Buttons(store)
        asking = (self._question, self._typing.layout, self._buttons.widget)
        self.foot.objects = [
            plain.Column(*asking, sizing_mode="stretch_width", margin=0, css_classes=["asking"]),
            self._reply,
            self._link.layout,
        ]
        self._board = FigureGrid(store, (), store.figure)
        self.main.objects = [self._board.layout]
        self._shown: tuple[Any, ...] = ()
        if room:
            pacer_of(room).add(self)

    def plots(self) -> Sequence[str]:
        return self.store.plots

    def text(self) -> str:
        return wording.text(self.store)

    def side_parts(self) -> list[Any]:
        return [self._head.layout, self._text, self._controls.layout]

    def refresh(self) -> None:
        store = self.store
        shown = (store.name_of_lesson, store.step_index, store.step, store.predicting, store.ballot, store.vote)
        moved = shown[:4] != self._shown[:4]
        asked_anew = shown != self._shown
        self._shown = shown
        rearranged = moved or self._board.rows != tuple(self.plots())
        # Bokeh would otherwise list all the page's models again for each part that is replaced.
        with self._document.models.freeze() if rearranged and self._document else nullcontext():
            # An answer may still be on its way to the old question, and must not be marked against the new one.
            if asked_anew:
                stacked = bool(store.predicting and store.step.predict and store.step.predict.choices)
                self._buttons.offer(answer_controls(store)[1], stacked)
            if moved:
                self._replace_forms()
            if rearranged:
                self._board.arrange(self.plots())
                plain.fill(self.side, self.side_parts())
            self._board.refresh()
            self._text.object = _padded(self.text())
            self._question.object, self._reply.object = map(_padded, wording.question_and_reply(store))
            for form in (self._head, self._controls, self._typing, self._buttons, self._link):
                form.sync()

    def _replace_forms(self) -> None:
        store = self.store
        self._controls.arrange(() if store.predicting else store.step.controls)
        self._typing.arrange(answer_controls(store)[0])
        is_prediction = store.predicting or bool(store.step.predict and not store.step.question)
        self.foot.css_classes = ["foot", *["predicts"] * is_prediction]

    def address(self) -> tuple[Mapping[str, str], str]:
        store = self.store
        arguments = {"lesson": store.name_of_lesson, "step": str(store.step_index + 1)}
        if store.lesson.blind:
            arguments |= {"seed": str(store.seed), "level": str(store.level)}
        if store.presenter:
            arguments["presenter"] = "1"
        return arguments, ""

    def moves(self) -> int:
        return self.store.moves

    def receive(self, message: Mapping[str, Any]) -> None:
        if message.get("key") in _KEYS:
            self.store.message = ""
            self.store.move(_KEYS[message["key"]])
        elif "address" in message:
            _follow_address(self.store, dict(parse_qsl(str(message["address"]))))
