"""All the state of one visitor. Pages read it, and controls change it inside ``acting``."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import param

from explorer.arrays import Real
from explorer.dashboard.state.jobs import Job, Memo, Status, explain
from explorer.dashboard.state.uploads import Uploads
from explorer.dashboard.state.view import View
from explorer.data.conditioning import with_detectors_of
from explorer.data.strain import Strain
from explorer.errors import InputError
from explorer.physics.network import Network
from explorer.physics.response import sky_from_direction
from explorer.scenario import DetectorSpec, Injection, Scenario, editing
from explorer.search.results import Candidate, SearchResult, SearchSize
from explorer.studies.analysis import search_size, stream_search
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection


class Store(param.Parameterized):
    """``revision`` rises once for each action, and ``frame`` for each step of a running job."""

    scenario = param.ClassSelector(class_=Scenario)
    strains = param.Parameter((), doc="From files. Empty while the data are simulated.")
    notes = param.Parameter((), doc="On how the visitor's files were read.")
    result = param.ClassSelector(class_=SearchResult)
    campaign = param.Parameter(None)
    job = param.ClassSelector(class_=Job)
    message = param.String("", doc="The last thing that went wrong.")
    theme = param.Selector(objects=["light", "dark"])
    presenter = param.Boolean(False, doc="Large type.")
    text_size = param.Integer(13)
    sweep = param.Selector(objects=["", "ring", "earth"])
    visitor = param.String("", regex=r"^\w{0,40}$", doc="Kept by the browser, so that its campaigns can be resumed.")
    revision = param.Integer(0)
    frame = param.Integer(0)

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario=scenario)
        self.view, self.memo, self.uploads = View(), Memo(), Uploads()
        self.probe = editing.probe_source(scenario)
        """Stands in for the injection on the geometry pages while there is none."""
        self._simulated = scenario
        self._searched: tuple[Strain, ...] = ()
        self._seen: Status | None = None

    @contextmanager
    def acting(self, quietly: bool = False) -> Iterator[None]:
        """One action of the visitor. If it fails, the page says why."""
        self.message = self.message if quietly else ""
        try:
            yield
        except Exception as error:
            self.message = explain(error)
        self.revision += 1

    def close(self) -> None:
        """Stop all work, and let go of all data."""
        if self.job:
            self.job.cancel.set()
        self.memo.clear()
        self.uploads.clear()
        self.param.update(strains=(), result=None, campaign=None, job=None, sweep="")
        self._searched = ()

    # The scenario

    @property
    def network(self) -> Network:
        return self.scenario.network()

    def adopt(self, scenario: Scenario) -> None:
        """Take a changed scenario, unless its network is unusable."""
        scenario.network()
        self.scenario = scenario
        if scenario.injections:
            self.view.subject = ""

    def edit(self, **changes: Any) -> None:
        self.adopt(self.scenario.replace(**changes))

    def open(self, scenario: Scenario) -> None:
        """Start afresh from a scenario."""
        self.adopt(scenario)
        self.param.update(strains=(), notes=(), result=None, sweep="")
        self.probe, self.view.subject, self.view.event = editing.probe_source(scenario), "", ""

    def replace_item(self, part: str, index: int, **changes: Any) -> None:
        items = list(getattr(self.scenario, part))
        items[index] = items[index].replace(**changes)
        self.edit(**{part: items})

    @property
    def detector_index(self) -> int:
        names = [spec.name for spec in self.scenario.detectors]
        return names.index(self.view.detector) if self.view.detector in names else 0

    @property
    def detector(self) -> DetectorSpec:
        return self.scenario.detectors[self.detector_index]

    @property
    def injection_index(self) -> int:
        return min(self.view.injection, len(self.scenario.injections) - 1)

    @property
    def source(self) -> Injection:
        """The injection that is being edited, or the probe."""
        return self.scenario.injections[self.injection_index] if self.scenario.injections else self.probe

    def edit_source(self, **changes: Any) -> None:
        if self.scenario.injections:
            self.replace_item("injections", self.injection_index, **changes)
        else:
            self.probe = self.probe.replace(**changes)

    def place_source(self, direction: Real) -> None:
        ra, dec = np.degrees(sky_from_direction(direction, self.source.time)).tolist()
        self.edit_source(ra_deg=round(ra, 3), dec_deg=round(dec, 3))

    def shift_time(self, seconds: float) -> None:
        self.probe = self.probe.replace(time=self.probe.time + seconds)
        self.adopt(editing.shifted(self.scenario, seconds))

    @property
    def shown_source(self) -> Injection:
        """What the geometry pages draw: the source, moved to the chosen candidate's direction if there is one."""
        chosen = self.candidate if self.scenario.injections and self.view.subject.startswith("candidate") else None
        return editing.moved_to(self.source, chosen.time, chosen.ra_deg, chosen.dec_deg) if chosen else self.source

    # Data and results

    def use_strains(self, strains: list[Strain], scenario: Scenario | None = None) -> None:
        self._simulated = self._simulated if self.strains else self.scenario
        self.open(with_detectors_of(scenario or self.scenario, strains))
        self.strains, self.probe = tuple(strains), self.probe.replace(time=(strains[0].start + strains[0].end) / 2)

    def use_simulation(self) -> None:
        self.uploads.forget("strain")
        if self.strains:
            self.open(self._simulated)

    @property
    def chosen_strains(self) -> tuple[Strain, ...] | None:
        """Those of the detectors that are switched on, or None for simulated data."""
        chosen = tuple(strain for strain in self.strains if strain.detector in self.network.names)
        if self.strains and not chosen:
            raise InputError(
                "No detector that is switched on has a strain file. Switch one on, or go back to simulation."
            )
        return chosen or None

    def show_result(self, result: SearchResult, strains: tuple[Strain, ...] = ()) -> None:
        self.result, self._searched = result, strains
        self.view.left_out = []
        if not self.view.subject.startswith("glitch") and not self.view.trial_xi:
            self.choose_subject("candidate 1" if result.candidates else "")

    @property
    def candidate_index(self) -> int:
        kind, _, number = self.view.subject.partition(" ")
        known = self.result and kind == "candidate" and self.view.subject in self.subjects()
        return int(number) - 1 if known else 0

    @property
    def candidate(self) -> Candidate | None:
        return self.result.candidates[self.candidate_index] if self.result and self.result.candidates else None

    def subjects(self) -> dict[str, Any]:
        """Whatever can be looked at closely, by name."""
        result, scenario = self.result, self.scenario
        groups = {
            "injection": scenario.injections,
            "glitch": scenario.glitches,
            "candidate": result.candidates if result else (),
            "gate": result.gates if result else (),
        }
        return {f"{kind} {n}": item for kind, items in groups.items() for n, item in enumerate(items, 1)}

    @property
    def subject(self) -> str:
        subjects = self.subjects()
        return next(
            (
                name
                for name in (self.view.subject, f"injection {self.injection_index + 1}", *subjects)
                if name in subjects
            ),
            "",
        )

    def choose_subject(self, name: str) -> None:
        self.view.param.update(subject=name, trial_ra=0.0, trial_dec=0.0, trial_xi=0.0)
        if name.startswith("injection"):
            self.view.param.update(injection=int(name.split()[1]) - 1, subject="")
        elif name.startswith("candidate") and (chosen := self.candidate):
            self.probe = editing.moved_to(self.probe, chosen.time, chosen.ra_deg, chosen.dec_deg)

    def inspection(self) -> Inspection:
        """The data around the subject. A candidate is shown in the data in which it was found."""
        scenario, strains = self.scenario, self.chosen_strains
        if self.result and self.subject.startswith(("candidate", "gate")):
            scenario, strains = self.result.scenario, self._searched or None
            if self.result.strain_files and not strains:
                raise InputError(
                    f"A saved result holds no strain. To see it, open {', '.join(self.result.strain_files):.300} "
                    "and search again."
                )
        data = self.memo.get("data", Data.of, scenario, strains)
        return self.memo.get(
            "inspection",
            lambda data, item: Inspection(data, InspectedEvent.of(item, data)),
            data,
            self.subjects().get(self.subject),
        )

    def size(self) -> SearchSize:
        sized = self.scenario.replace(
            injections=(), glitches=(), data={} if self.scenario.search.sky_position_deg else {"start": 0}
        )
        return self.memo.get("size", search_size, sized, self.chosen_strains)

    # Jobs

    def start(self, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        if self.job:
            raise InputError(f"Wait for the {self.job.kind} to end, or cancel it.")
        self.job = Job(kind, work, done)

    def search(self) -> None:
        scenario, strains, notes = self.scenario, self.chosen_strains, self.notes

        def work(job: Job) -> SearchResult:
            with closing(stream_search(scenario, strains, cancel=job.cancel, live=True)) as steps:
                for step in steps:
                    job.partial = step if step.traces else job.partial
                    job.report(step.stage, step.fraction, step.seconds_left)
            assert step.result is not None
            return replace(step.result, notes=(*notes, *step.result.notes))

        self.start("search", work, lambda result: self.show_result(result, strains or ()))

    @property
    def busy(self) -> bool:
        return bool(self.job or self.memo.awaited or self.sweep)

    def poll(self) -> None:
        """Take in what the threads have finished, and move a sweep on."""
        job = self.job
        finished = bool(job and job.outcome.done())
        if job and job.kind == "campaign":  # its trials stay on the page, however it ends
            self.campaign = job.partial or self.campaign
        if finished:
            with self.acting(quietly=True):
                self.job = None
                job.done(job.outcome.result())
        elif self.sweep and not self.memo.awaited:
            with self.acting(quietly=True):
                kind, self.sweep = self.sweep, ""
                if kind == "earth":
                    self.shift_time(300)
                else:
                    self.place_source(editing.along_ring(self.network, self.source.direction))
                self.sweep = kind
        elif self.memo.any_arrived():
            self.revision += 1
        elif job and job.status is not self._seen:
            self._seen = job.status
            self.frame += 1
