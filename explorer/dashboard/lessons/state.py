"""A student's place in the lessons, and their answers."""

from html import escape
from typing import Any

import param

from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.lessons.files import Lesson, Step
from explorer.dashboard.lessons.quantities import QUANTITIES
from explorer.dashboard.state.jobs import Pending
from explorer.dashboard.state.loading import event_strains
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.widgets.figures import NothingToShow
from explorer.data.strain import Strain
from explorer.errors import InputError
from explorer.studies.simulation import simulate
from explorer.studies.teaching.challenge import Hidden, hide


class LessonStore(Store):
    name_of_lesson = param.String("")
    step_index = param.Integer(0)
    seed = param.Integer(1, bounds=(0, 10**9), doc="Of the blind challenge.")
    reply = param.String("", doc="To the student's answer, as HTML.")

    def __init__(self, lessons: dict[str, Lesson]) -> None:
        super().__init__(next(iter(lessons.values())).scenario)
        self.lessons = lessons
        self.hidden: Hidden | None = None

    @property
    def lesson(self) -> Lesson:
        return self.lessons[self.name_of_lesson]

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.step_index]

    def go(self, name: str, index: int) -> None:
        """Open a step in the state that its file describes, keeping the data and any result that still fits."""
        if name not in self.lessons or not 0 <= index < len(self.lessons[name].steps):
            raise InputError(f"There is no step {index + 1} in a lesson {name!r:.40}.")
        if self.job:
            self.job.cancel.set()
        result, strains, arriving = self.result, self.strains, name != self.name_of_lesson
        self.param.update(name_of_lesson=name, step_index=index, reply="", job=None)
        self.view = View()
        self.open(self.lesson.scenario)
        if self.lesson.blind:
            self.hidden = hide(self.lesson.scenario, self.seed)
            self.use_strains(simulate(self.hidden.scenario), self.lesson.scenario)
        elif strains and not arriving:
            self.use_strains(list(strains), self.lesson.scenario)
        for control, value in self.step.set.items():
            CONTROLS[control].put(self, value)
        if result and result.scenario == self.scenario and not self.lesson.blind:
            self.show_result(result, self.strains)
        if self.lesson.event and arriving:
            self.fetch_event(download=False)
        elif self.step.search and not self.result:
            self.search()

    def fetch_event(self, download: bool) -> None:
        def done(strains: list[Strain]) -> None:
            self.strains = tuple(strains)
            self.go(self.name_of_lesson, self.step_index)

        event = self.lesson.event
        self.start("download", lambda job: event_strains(event, job, download), done)

    def neighbour(self, offset: int) -> tuple[str, int] | None:
        """The step before or after this one, across lessons."""
        places = [(name, index) for name, lesson in self.lessons.items() for index in range(len(lesson.steps))]
        position = places.index((self.name_of_lesson, self.step_index)) + offset
        return places[position] if 0 <= position < len(places) else None

    def move(self, offset: int) -> None:
        if place := self.neighbour(offset):
            self.go(*place)

    def answer(self, given: Any) -> None:
        """Mark an answer against the present state. None just asks for the answer."""
        quantity = QUANTITIES[self.step.answer]
        try:
            truth = quantity.value(self)
        except (Pending, NothingToShow):
            raise InputError(
                "The answer comes from the plots, which are not ready yet. Wait for them, or run the search."
            ) from None
        if quantity.choices:
            right, words = given == truth, str(truth)
        else:
            right, words = (
                given is not None and quantity.accepts(given, truth),
                f"{float(f'{truth:.3g}'):g} {quantity.unit}".strip(),
            )
        self._reply(given, right, f"With these settings it is {words}.")

    def commit(self, given: str) -> None:
        assert self.hidden is not None
        self._reply(given, given == self.hidden.answer, f"Seed {self.seed} hides {self.hidden.truth}.")

    def _reply(self, given: Any, right: bool, truth: str) -> None:
        opening = "" if given is None else "Right. " if right else "Not quite. "
        self.reply = (
            f'<p class="{"good" if right else "" if given is None else "warning"}">{opening}{escape(truth)}</p>'
        )
