"""The lecturer's page: the lessons' own, under a row of the class's controls."""

from collections.abc import Sequence
from typing import Any

from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.app import Lessons
from explorer.dashboard.apps.lessons.files import shipped_lessons
from explorer.dashboard.apps.lessons.lecturer.state import LecturerStore
from explorer.dashboard.apps.lessons.room import Room
from explorer.dashboard.controls import Bound, Form
from explorer.dashboard.frame.shell import APPS

_DESK = ("class.follow", "class.tally", "class.again", "class.reveal", "class.round", "class.page", "class.status")


class Lecturer(Lessons):
    """A tally takes the place of the step's figures, and only when the lecturer asks for it."""

    route = "lecturer"
    links = APPS | {"lecturer": "Lecturer"}
    store: LecturerStore

    def new_store(self) -> LecturerStore:
        assert self.room is not None
        return LecturerStore(shipped_lessons(), self.room)

    def __init__(self, room: Room | None) -> None:
        super().__init__(room)
        self._desk = [
            Bound(self.store, name, sizing_mode="stretch_width" if name == "class.status" else None, align="center")
            for name in _DESK
        ]
        self.pages.objects = [control.widget for control in self._desk]
        self._records = Form(self.store, ["class.which", "class.names", "class.csv", "class.files", "class.receipt"])

    def plots(self) -> Sequence[str]:
        store = self.store
        step = store.step
        if store.class_shown:
            return ("class.places:3 class.scores:2",)
        if not store.tally_shown:
            return store.plots
        if store.lesson.blind:
            cells = ["class.ballot:3", "class.scores:2"]
        elif step.question and not store.predicting:
            cells = ["class.ballot"] * bool(step.predict) + ["class.question"]
        else:
            cells = ["class.ballot"]
        return " ".join(cells), "class.caveats /0"

    def _explains_choices(self) -> bool:
        """Beside a revealed tally stand the reasons for the wrong choices. The right one's is under the question."""
        store = self.store
        return bool(store.tally_shown and store.revealed and store.step.predict and store.step.predict.choices)

    def text(self) -> str:
        prediction = self.store.step.predict
        if prediction and self._explains_choices():
            return wording.reasons(prediction, (self.store.solution().choice,))
        return super().text()

    def side_parts(self) -> list[Any]:
        if self.store.class_shown:
            return [self._records.layout]
        return [self._text] if self._explains_choices() else super().side_parts()

    def refresh(self) -> None:
        super().refresh()
        self.foot.visible = not self.store.class_shown
        self._records.sync()
        for control in self._desk:
            control.sync()
