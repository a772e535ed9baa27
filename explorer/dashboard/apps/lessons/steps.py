"""Opening a lesson's steps. Whatever a step computes is computed once, for all who open it."""

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import wait
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar
from weakref import WeakSet

import param

from explorer.dashboard import settings
from explorer.dashboard.apps.lessons.files import Lesson, Step, usable_value
from explorer.dashboard.controls import CONTROLS
from explorer.dashboard.controls.estimate import start_estimate
from explorer.dashboard.state.data import DataKind
from explorer.dashboard.state.estimation import Estimation
from explorer.dashboard.state.jobs import Job, Pending
from explorer.dashboard.state.loading import event_strains
from explorer.dashboard.state.provenance import Inputs
from explorer.dashboard.state.shared_jobs import SHARED_JOBS
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.data.strain import Strain, StrainSource
from explorer.errors import InputError
from explorer.scenario import Injection, Scenario
from explorer.studies.simulation import simulate
from explorer.studies.teaching.challenge import LEVELS, Hidden, hide

Value = TypeVar("Value")
_PARAMETERS = ("scenario", "strains", "notes", "result", "volumes", "grades_shown", "noise_shown")
_COMMON_STRAINS: WeakSet[StrainSource] = WeakSet()
"""The lessons' own. Work on a visitor's files is never shared."""


@dataclass(frozen=True)
class Settings:
    """All that a step's figures and answers depend on. Outcomes of jobs are equal only if they are the same."""

    parameters: Mapping[str, Any]
    probe: Injection
    view: Mapping[str, Any]
    estimation: Mapping[str, Any]
    made_from: Mapping[str, Inputs] = field(compare=False)
    hidden: Hidden | None = field(compare=False)


@lru_cache(maxsize=32)
def _hidden(scenario: Scenario, seed: int, level: int) -> tuple[Hidden, list[Strain]]:
    hidden = hide(scenario, seed, level)
    strains = simulate(hidden.scenario)
    _COMMON_STRAINS.update(strains)
    return hidden, strains


class StepStore(Store):
    """Each step starts afresh from its lesson's scenario."""

    name_of_lesson = param.String("")
    step_index = param.Integer(0)
    seed = param.Integer(1, bounds=(0, 10**9), doc="Of the blind challenge.")
    level = param.Selector(objects=list(LEVELS), doc="Of the blind challenge.")
    shared_jobs = SHARED_JOBS

    def __init__(self, lessons: dict[str, Lesson]) -> None:
        super().__init__(next(iter(lessons.values())).scenario)
        self.lessons = lessons
        self.hidden: Hidden | None = None
        self.revealed = False
        """What the step asks to have predicted, or what its challenge hides, is on show."""
        self.reveal_is_due = False
        """It will be, once the running job has ended."""

    @property
    def lesson(self) -> Lesson:
        return self.lessons[self.name_of_lesson]

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.step_index]

    @property
    def predicting(self) -> bool:
        return self.step.predict is not None and not self.revealed

    @property
    def plots(self) -> tuple[str, ...]:
        """The rows of figures that are on show."""
        return self.step.predict.rows if self.step.predict and not self.revealed else self.step.plots

    def data_label(self) -> tuple[DataKind, str]:
        if self.lesson.blind:  # its simulation is held as strain, so that no figure knows what is in it
            return "simulated", "Simulated data"
        return super().data_label()

    # Opening a step

    def go(self, name: str, index: int) -> None:
        """Open a step in the state that its file describes, keeping the data and any result that still fits."""
        if name not in self.lessons or not 0 <= index < len(self.lessons[name].steps):
            raise InputError(f"There is no step {index + 1} in a lesson {name!r:.40}.")
        arriving = name != self.name_of_lesson or self.running("download")
        self.param.update(name_of_lesson=name, step_index=index)
        self._prepare(() if arriving else self.strains, look_for_event=arriving)

    def _prepare(self, real_strains: tuple[Strain, ...], look_for_event: bool = False) -> None:
        result = self.result
        made_from = self.made_from.get("search")
        self.view = View()
        self.revealed = self.reveal_is_due = False
        self.grades_shown = self.step.grades and not self.lesson.blind
        self._open_data(real_strains)
        self._put(self.step.set)
        if result and made_from and (made_from.scenario, made_from.strains) == (self.scenario, self.strains):
            self.show_result(result, made_from)
        if self.lesson.event and look_for_event:
            self.fetch_event(download=False)
        elif self.step.estimate:
            start_estimate(self)
        elif self.step.search and not self.result:
            self.search()

    def _put(self, values: Mapping[str, Any]) -> None:
        for control, value in values.items():
            CONTROLS[control].put(self, usable_value(control, value))

    def _open_data(self, real_strains: tuple[Strain, ...]) -> None:
        scenario = self.step.scenario_from(self.lesson.scenario)
        self.open(scenario)
        if self.lesson.blind:
            self.hidden, strains = _hidden(scenario, self.seed, self.level)
            self.use_strains(strains, scenario.replace(search=self.hidden.scenario.search))
        elif real_strains:
            self.use_strains(list(real_strains), scenario)
            self.view.event = self.lesson.event

    def fetch_event(self, download: bool) -> None:
        """Put the lesson's real data in place of its stand-in, if they can be had."""
        event = self.lesson.event
        key = ("download", event, download, settings.folder(settings.DATA))

        def done(strains: list[Strain]) -> None:
            if not strains:
                self.shared_jobs.forget(key)
            _COMMON_STRAINS.update(strains)
            shown = self.revealed or self.reveal_is_due
            self._prepare(tuple(strains))
            if shown:
                self.reveal()

        self.drop_job()
        self._join(key, "download", lambda job: event_strains(event, job, download), done)

    def reveal(self) -> None:
        """End the prediction, and make the changes that it was about."""
        self.reveal_is_due = bool(self.predicting and self.job)
        if not (self.revealed or self.reveal_is_due):
            self.revealed = True
            self._put(self.step.predict.then if self.step.predict else {})

    # Jobs

    def _job_key(self, kind: str) -> Hashable | None:
        """All that a job depends on, if others may share it."""
        inputs = (kind, self.scenario, self.strains, self.notes)
        estimation = self.estimation
        if not all(strain in _COMMON_STRAINS for strain in self.strains):
            return None
        if kind == "estimate":
            measured = (self.result, self.candidate_index, estimation.of(self.candidate))
            return *inputs, *measured, estimation.settings, estimation.left_out
        return inputs if kind in ("search", "comparison") else None

    def start(self, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        key = self._job_key(kind)
        if key is None or self.job:
            super().start(kind, work, done)
        else:
            self._join((key, work.__qualname__), kind, work, done)

    def _join(self, key: Hashable, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        self.watch_job(job := self.shared_jobs.join(key, kind, work, done))
        if job.outcome.done():
            self._end(job)

    def watch_job(self, job: Job) -> None:
        """Show a job that runs elsewhere, on the present settings, as the store's own."""
        self._job_inputs = self.inputs(job.kind)
        self.job = job

    def _end(self, job: Job) -> None:
        try:
            super()._end(job)
        finally:
            if self.reveal_is_due:
                self.reveal()

    def finish_jobs(self) -> None:
        """Wait for them here, where there is no page. Raises what they raise."""
        while self.job:
            wait([self.job.outcome])
            self._end(self.job)

    def patiently(self, compute: Callable[[], Value]) -> Value:
        """What ``compute`` gives once it is no longer ``Pending``, where there is no page."""
        while True:
            try:
                return compute()
            except Pending:
                if not self.memo.awaited:
                    raise
                wait(self.memo.awaited)
                self.memo.any_arrived()

    # Copying the screen

    def settings(self) -> Settings:
        parameters = {name: getattr(self, name) for name in _PARAMETERS}
        estimation = dict(vars(self.estimation))
        return Settings(parameters, self.probe, self.view.changed(), estimation, dict(self.made_from), self.hidden)

    def restore(self, taken: Settings) -> None:
        """Take settings, which may be another store's, with their results."""
        self.drop_job()
        self.param.update(taken.parameters, sweep="")
        self.probe = taken.probe
        self.view = View(**taken.view)
        self.estimation = Estimation()
        vars(self.estimation).update(taken.estimation)
        self.made_from = dict(taken.made_from)
        self.hidden = taken.hidden
