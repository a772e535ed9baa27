"""The lessons app: words, controls and a question on the left, and the figures on the right."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any

import panel as pn
from markdown_it import MarkdownIt

from explorer.dashboard.controls import Form
from explorer.dashboard.lessons.controls import ANSWERING
from explorer.dashboard.lessons.files import all_lessons, shipped_lessons
from explorer.dashboard.lessons.state import LessonStore
from explorer.dashboard.shell import Shell, query
from explorer.dashboard.state.jobs import explain
from explorer.dashboard.widgets.figures import FigureGrid
from explorer.errors import InputError

_KEYS = {"ArrowRight": 1, "PageDown": 1, "ArrowLeft": -1, "PageUp": -1}


def _html(text: str) -> str:
    """Markdown without raw HTML or pictures. Formulas are set aside, so that their underscores survive."""
    formulas = re.findall(r"\$[^$]+\$", text)
    html = MarkdownIt("commonmark", {"html": False}).disable("image").render(re.sub(r"\$[^$]+\$", "\ue000", text))
    return re.sub("\ue000", lambda _: escape(formulas.pop(0)) if formulas else "", html)


def _padded(html: str) -> str:
    return f'<div class="lesson">{html}</div>'


class Lessons(Shell):
    route = "lessons"
    side_width = 29

    def __init__(self) -> None:
        arguments, problem = query(), ""
        try:
            lessons = all_lessons()
        except InputError as error:
            lessons, problem = shipped_lessons(), explain(error)
        store = LessonStore(lessons)
        store.presenter = arguments.get("presenter") == "1"
        with store.acting():
            with suppress(ValueError):
                store.seed = int(arguments.get("seed", "1"))
            step = arguments.get("step", "1")
            store.go(arguments.get("lesson", next(iter(lessons))), int(step[:4]) - 1 if step.isdecimal() else -1)
        if not store.name_of_lesson:
            store.go(next(iter(lessons)), 0)
        store.message = store.message or problem
        super().__init__(store, ["lesson.presenter", "lesson.back", "lesson.next"])
        self._store = store
        words = partial(pn.pane.LaTeX, renderer="katex", sizing_mode="stretch_width", margin=0)
        self._text, self._question, self._reply = (
            words(css_classes=[name]) for name in ("lesson-text", "question", "reply")
        )
        self._forms = [
            Form(store, rows)
            for rows in (["lesson", "lesson.data", "lesson.download"], (), ANSWERING, ["lesson.workbench"])
        ]
        self._board: FigureGrid | None = None
        self._shown: object = None

    def refresh(self) -> None:
        store, step = self._store, self._store.step
        moved = step is not self._shown
        if moved or self._board is None:
            self._shown, self._forms[1], self._board = step, Form(store, step.controls), FigureGrid(store, step.plots)
            count = f'<span class="note">{store.step_index + 1} of {len(store.lesson.steps)}</span>'
            self._text.object = _padded(f"<h3>{escape(step.title)} {count}</h3>{_html(step.text)}")
            self._question.object = _padded(f"<b>{_html(step.question)}</b>")
        self._reply.object = _padded(store.reply and store.reply + _html(step.explanation))
        self._board.refresh()
        for form in self._forms:
            form.sync()
        if moved:
            head, controls, answers, foot = (form.layout for form in self._forms)
            self.side.objects = [head, self._text, controls, self._question, answers, self._reply, foot]
            self.main.objects = [self.banner, self._board.layout]

    def address(self) -> tuple[Mapping[str, str], str]:
        store = self._store
        extras = ({"seed": str(store.seed)} if store.lesson.blind else {}) | (
            {"presenter": "1"} if store.presenter else {}
        )
        return {"lesson": store.name_of_lesson, "step": str(store.step_index + 1)} | extras, ""

    def heard(self, message: Mapping[str, Any]) -> None:
        if message.get("key") in _KEYS:
            self._store.move(_KEYS[message["key"]])
