"""A frame: all that a step's screen shows for one setting of its controls, with the right answer."""

import time
from collections.abc import Callable
from concurrent.futures import wait
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from explorer.dashboard.apps.lessons import wording
from explorer.dashboard.apps.lessons.files import Lesson
from explorer.dashboard.apps.lessons.marking import truth_words
from explorer.dashboard.apps.lessons.state import LessonStore
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.controls.base import label_of
from explorer.dashboard.export.shelf import Shelf
from explorer.dashboard.pages import costs
from explorer.dashboard.state.jobs import Job, Pending, Status, explain
from explorer.dashboard.state.shared_jobs import SharedJobs
from explorer.dashboard.widgets.figures import (
    FIGURES,
    Component,
    Figure,
    Listing,
    NothingToShow,
    drawn_or_words,
    names_in,
    shape_of,
)
from explorer.errors import InputError
from explorer.plots import markup
from explorer.plots.drawing.chart import Chart
from explorer.search.results import Progress, SearchResult

Value = TypeVar("Value")
_WATCH_SECONDS = 0.01
_MOST_MOMENTS = 6
"""That are kept of one search."""
_JOB_WEIGHTS = {"search": 1, "download": 0}
"""About how many of a lesson's searches each takes. Any other takes two or more."""


@dataclass
class Recordings:
    """What one export has computed, which later steps may need again."""

    jobs: SharedJobs = field(default_factory=SharedJobs)
    courses: dict[SearchResult, list[tuple[float, Status, Progress | None]]] = field(default_factory=dict)
    """Moments of each search, in seconds from its start."""


class Recorder(LessonStore):
    """A store with no page, which notes how its searches run."""

    def __init__(self, lessons: dict[str, Lesson], recordings: Recordings) -> None:
        super().__init__(lessons)
        self.shared_jobs = recordings.jobs
        self.courses = recordings.courses
        self.effort = 0
        """Of the jobs that it has waited for, in searches."""
        self.has_just_searched = False

    def start(self, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        self.has_just_searched |= kind == "search"
        super().start(kind, work, done)

    def _drawn(self, name: str) -> Any:
        if name == "costs":  # which would tell students the speed of the lecturer's machine as their own
            return costs.paper_estimate(self) + markup.paragraphs(["Timing a search needs the full program."], "note")
        return super()._drawn(name)

    def completely(self, compute: Callable[[], Value]) -> Value:
        """Some words say "working…" in place of raising ``Pending``, and must not be stored so."""
        while True:
            value = self.patiently(compute)
            if not self.memo.awaited:
                return value
            wait(self.memo.awaited)
            self.memo.any_arrived()

    def finish_jobs(self) -> None:
        while job := self.job:
            self.effort += _JOB_WEIGHTS.get(job.kind, 2)
            if job.kind == "search":
                self._watch(job)
            wait([job.outcome])
            self._end(job)

    def _watch(self, job: Job) -> None:
        began = time.perf_counter()
        moments: list[tuple[float, Status, Progress | None]] = []
        last = None
        while wait([job.outcome], _WATCH_SECONDS).not_done:
            if job.partial is not last:
                last = job.partial
                moments.append((time.perf_counter() - began, job.status, replace(last, traces=deepcopy(last.traces))))
        kept = np.unique(np.linspace(0, len(moments) - 1, min(len(moments), _MOST_MOMENTS)).round().astype(int))
        course = [(0.0, Status("Starting"), None), *(moments[n] for n in kept)]
        self.courses[job.outcome.result()] = [*course, (time.perf_counter() - began, job.status, None)]


def drawn_figure(store: Recorder, figure: Figure) -> Any:
    return store.completely(lambda: drawn_or_words(figure, store))


def is_storable(drawn: Any) -> bool:
    """Not the 3-D plots, whose library is larger than many lessons, nor components that talk to the server."""
    return isinstance(drawn, Chart | Listing | str) or (isinstance(drawn, Component) and "ingredients" in drawn.values)


def stored_figure(shelf: Shelf, name: str, figure: Figure, drawn: Any) -> int:
    title = name.replace("-", " ").capitalize()
    content: dict[str, Any]
    if not is_storable(drawn):
        drawn = '<p class="empty">This figure needs the full program.</p>'
    if isinstance(drawn, Chart):
        content = {"chart": shelf.chart(drawn, taps=bool(figure.tap), selects=bool(figure.select))}
    elif isinstance(drawn, Listing):
        content = {"listing": drawn.described(title), "selected": drawn.selected}
    elif isinstance(drawn, Component):
        content = {"scene": {"ingredients": drawn.values["ingredients"], "trial": drawn.values["trial"]}}
    else:
        content = {"html": shelf.words(drawn), "title": title}
    return shelf.figure(content | {"shape": shape_of(drawn)})


def options_of(store: LessonStore, name: str) -> dict[str, Any]:
    """The values of a list or of a group of boxes, by their labels."""
    options = CONTROLS[name].choices(store)
    return options if isinstance(options, dict) else {str(option): option for option in options}


def _control(store: Recorder, shelf: Shelf, name: str) -> dict[str, Any] | None:
    """None if it is not shown."""
    control = CONTROLS[name]
    if not control.shown(store):
        return None
    state: dict[str, Any] = {"label": label_of(control, store)}
    if control.kind in ("button", "download", "drop"):
        return state
    value = store.completely(lambda: control.get(store))
    if control.kind == "words":
        return {"figure": shelf.figure({"html": shelf.words(value)})}
    if control.kind not in ("choice", "several"):
        return state | {"value": value}
    options = options_of(store, name)
    chosen = [label for label, known in options.items() if known in (value if control.kind == "several" else [value])]
    return state | {"options": list(options), "value": chosen if control.kind == "several" else next(iter(chosen), "")}


def _control_or_none(store: Recorder, shelf: Shelf, name: str) -> dict[str, Any] | None:
    try:
        return store.patiently(lambda: _control(store, shelf, name))
    except (Pending, InputError):  # the plots beside it say why
        return None


def _truth(store: Recorder) -> dict[str, Any] | None:
    """What an answer to the step's question or challenge is marked against."""
    if store.lesson.blind and store.hidden and store.ballot:
        outcomes = {choice: wording.challenge_outcome(store, choice) for choice in store.ballot_choices()}
        challenge = {"question": store.ballot.question, "points": store.level, "outcomes": outcomes}
        return challenge | {"choices": list(outcomes), "value": store.hidden.answer}
    if store.predicting or not store.step.question:
        return None
    quantity = store.quantity
    choices: dict[str, Any] = {"choices": list(quantity.choices(store))} if quantity.choices else {}
    try:
        try:
            store.patiently(lambda: quantity.value(store))
        except NothingToShow:
            store.truth()  # which words it for the student
        value = store.truth()
    except (Pending, InputError) as error:
        return choices | {"problem": explain(error)}
    return (choices or {"margin": quantity.margin(value)}) | {"value": value, "words": truth_words(quantity, value)}


def frame_of(store: Recorder, shelf: Shelf) -> dict[str, Any]:
    figures = {name: store.figure(name) for name in names_in(store.plots)}
    reasons = {name: store.outdated(figure.source, figure.live) for name, figure in figures.items()}
    controls = () if store.predicting else " ".join(store.step.controls).split()
    return {
        "figures": {name: stored_figure(shelf, name, f, drawn_figure(store, f)) for name, f in figures.items()},
        "outdated": {name: reason for name, reason in reasons.items() if reason},
        "controls": {name: _control_or_none(store, shelf, name) for name in controls},
        "truth": _truth(store),
    }


def replay_of(store: Recorder, shelf: Shelf, pressed: bool = False) -> list[dict[str, Any]]:
    """The live figures through the search that the store has just asked for, if it has. The last moment is its end.

    Where no figure is live, only a search whose button was ``pressed`` is worth waiting for.
    """
    course = store.courses.get(store.result, []) if store.has_just_searched else []
    store.has_just_searched = False
    live = {name: FIGURES[name] for name in names_in(store.plots) if FIGURES[name].live}
    moments = []
    for seconds, status, partial in course[:-1]:
        job = Job("search", None, lambda _: None)
        job.partial = partial
        store.watch_job(job)
        figures = {name: stored_figure(shelf, name, f, drawn_figure(store, f)) for name, f in live.items()}
        moments.append({"seconds": seconds, "stage": status.stage, "fraction": status.fraction, "figures": figures})
        store.drop_job()
    return [*moments, {"seconds": course[-1][0]}] if course and (live or pressed) else []
