"""All the state of one visitor. Pages read it, and controls change it inside ``acting``."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import param

from explorer.dashboard import settings
from explorer.dashboard.state import data as strain_data
from explorer.dashboard.state.allowance import Allowance
from explorer.dashboard.state.estimation import Estimation
from explorer.dashboard.state.jobs import Job, Memo, Pending, Status, explain
from explorer.dashboard.state.memory import release_memory
from explorer.dashboard.state.moments import moment_of, time_of
from explorer.dashboard.state.provenance import Inputs, changes, outdated_words
from explorer.dashboard.state.recognising import FileKind
from explorer.dashboard.state.scenario_state import ScenarioState
from explorer.dashboard.state.uploads import Uploads
from explorer.data.conditioning import with_detectors_of
from explorer.data.strain import StrainSource
from explorer.data.strain_files import StoredStrain
from explorer.errors import InputError
from explorer.limits import MAX_CLASSROOM_DURATION
from explorer.physics.network import Network
from explorer.plots.wording import noise
from explorer.scenario import Injection, Scenario, SearchSettings, editing
from explorer.search.results import Candidate, Gate, SearchResult, SearchSize
from explorer.studies.analysis import search_size, stream_search
from explorer.studies.preparing import is_long
from explorer.studies.teaching.inspection import Data, InspectedEvent, Inspection

_EARTH_STEP_SECONDS = 300
"""By which each frame of the sweep turns the Earth: a day takes about half a minute."""


class Store(ScenarioState):
    """``revision`` rises once for each action, and ``frame`` for each step of a running job."""

    strains = param.Parameter((), doc="From files. Empty while the data are simulated.")
    notes = param.Parameter((), doc="On how the visitor's files were read.")
    receipt = param.Parameter((), doc="Sentences on what became of the files that were last dropped.")
    result = param.ClassSelector(class_=SearchResult)
    campaign = param.Parameter(None)
    volumes = param.Dict(None, doc="From the comparison of rankings: each one's sensitive volume, by kind of noise.")
    grades_shown = param.Boolean(True, doc="Off where a lesson leaves the judgement to the student.")
    noise_shown = param.Boolean(False, doc="The table of candidates lists those too that are only noise.")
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
        super().__init__(scenario)
        self.allowance = Allowance()
        self.estimation = Estimation()
        self.memo = Memo()
        self.uploads = Uploads(self.allowance, self._files_in_use)
        self.matched: dict[str, StrainSource] = {}
        """By detector, the part of a reopened result's strain that has arrived."""
        self.made_from: dict[str, Inputs] = {}
        """For each kind of job, the inputs of the outcome that is held."""
        self._job_inputs = Inputs(scenario)
        self._set_aside: tuple[Job, Inputs] | None = None
        """A job that goes on unseen while files are read, and its inputs."""
        self.unchosen_searches: set[SearchSettings] = set()
        """Settings that the visitor did not choose, and that newly opened strain may replace with ones that suit it."""
        self._last_simulated = scenario
        self._last_status: Status | None = None

    @contextmanager
    def acting(self, quietly: bool = False) -> Iterator[None]:
        """One action of the visitor. If it fails, the page says why. A quiet one leaves an earlier message up."""
        self.message = self.message if quietly else ""
        try:
            yield
        except Exception as error:
            self.message = explain(error)
        self.revision += 1

    def close(self) -> None:
        """Stop all work, and let go of all data."""
        self.drop_job()
        self.memo.clear()
        self.uploads.clear()
        self.made_from.clear()
        self.matched.clear()
        self.estimation = Estimation()
        self.allowance.release()
        self.param.update(strains=(), result=None, campaign=None, sweep="")

    def open(self, scenario: Scenario) -> None:
        """Start afresh from a scenario. A running job belongs to the old one, so it stops."""
        self.adopt(scenario)
        self.drop_job()
        if self.strains:
            self._let_go_of_strain()
        self.param.update(strains=(), notes=(), receipt=(), result=None, campaign=None, volumes=None, sweep="")
        for kind in ("search", "campaign", "comparison"):
            self.made_from.pop(kind, None)
        self.probe = editing.probe_source(scenario)
        self.estimation = Estimation()
        self.matched.clear()
        self.view.param.update(subject="", event="", files="")

    def _let_go_of_strain(self) -> None:
        """What was worked out from the strain holds it too, and so do the inputs of earlier jobs."""
        self.memo.clear()
        self.made_from = {kind: inputs.without_strain() for kind, inputs in self.made_from.items()}
        release_memory()

    # The data

    def use_strains(self, strains: Sequence[StrainSource], scenario: Scenario | None = None) -> None:
        """Start afresh on strain from files, with the settings of ``scenario`` or the present ones."""
        self.allowance.claim_samples(strain_data.samples_held(strains))
        if not self.strains and not self.view.files:
            self._last_simulated = self.scenario
        # Files may come in several drops. A detector whose file is late keeps its place and its settings.
        scenario = scenario or self.scenario
        names = {strain.detector for strain in strains}
        late = [spec for spec in self._last_simulated.detectors if spec.name in names and not spec.aligned_with]
        specs = {spec.name: spec for spec in (*late, *scenario.detectors) if spec.name in names}
        known = editing.with_detectors(scenario, list(specs.values())) if specs else scenario
        self.open(with_detectors_of(known, strains))
        self._hold(strains)

    def restore_strains(self, strains: Sequence[StrainSource]) -> None:
        """Put the strain that a reopened result searched back under it."""
        self.allowance.claim_samples(strain_data.samples_held(strains))
        self.made_from["search"] = replace(self.made_from["search"], strains=tuple(strains))
        self._hold(strains)
        self.choose_subject(self.view.subject)

    def _files_in_use(self) -> set[Path]:
        """Hours of strain stay in their files."""
        stored = (strain for strain in (*self.strains, *self.matched.values()) if isinstance(strain, StoredStrain))
        return {extent.file.path for strain in stored for extent in strain.extents}

    def _hold(self, strains: Sequence[StrainSource]) -> None:
        self.strains = tuple(strains)
        self.uploads.discard(())
        self.probe = self.probe.replace(time=(strains[0].start + strains[0].end) / 2)
        self.view.files = strain_data.listed(strain.source or strain.detector for strain in strains)

    @property
    def takes(self) -> frozenset[FileKind]:
        """The kinds of file that this app opens."""
        return frozenset(FileKind) - {FileKind.TABLE, FileKind.LESSON, FileKind.ANSWERS}

    # An app that ``takes`` one of those three kinds defines how it opens them.
    open_table: Callable[..., None]
    open_lesson: Callable[..., None]
    open_answers: Callable[..., None]

    def use_simulation(self) -> None:
        if self.strains or self.view.files:
            self.open(self._last_simulated)
        self.uploads.forget_strain()

    @property
    def lacks_strain(self) -> bool:
        """The scenario came from a link or a saved result that was made with files, and those are not open."""
        return bool(self.view.files) and not self.strains

    @property
    def awaits_strain(self) -> bool:
        """A reopened result is shown, and strain that arrives is meant for it."""
        return self.lacks_strain and self.result is not None

    @property
    def changing_strain(self) -> bool:
        """New files are on their way to take the place of the present data."""
        arriving = self.running("reading") or self.running("download") or self.uploads.question
        return bool(arriving) and not self.awaits_strain

    @property
    def chosen_strains(self) -> tuple[StrainSource, ...] | None:
        """Those of the detectors that are switched on, or None for simulated data."""
        if self.lacks_strain and self.running("reading"):
            raise Pending
        if self.lacks_strain:
            raise InputError(f"This needs strain that is not open: {self.view.files}. Drop it on this page.")
        chosen = self.inputs("search").strains
        if self.strains and not chosen:
            raise InputError(
                "No detector that is switched on has a strain file. Switch one on, or go back to simulation."
            )
        return chosen or None

    def data_label(self) -> tuple[strain_data.DataKind, str]:
        """What the header says of the data."""
        if self.estimation.alone and self.view.page == "Estimate":
            return "missing", "A saved estimate, without its data"
        if self.lacks_strain:
            return "missing", "No data: strain files not open"
        if self.strains:
            return strain_data.strain_label(self.inputs("search").strains, self.view.event)
        return "simulated", "Simulated data"

    def claim_memory(self) -> None:
        """Refuse data that would take all visitors together past the server's limit."""
        if settings.is_classroom() and not self.strains and self.scenario.data.duration > MAX_CLASSROOM_DURATION:
            raise InputError(f"A classroom server simulates at most {MAX_CLASSROOM_DURATION:,.0f} s. Use less data.")
        samples = strain_data.samples_held(self.strains) or strain_data.samples_simulated(self.scenario)
        self.allowance.claim_samples(samples)

    @property
    def measured_scenario(self) -> Scenario:
        """The scenario, with the spectra of any strain in place of its noise curves. May raise ``Pending``."""
        if not (strains := self.chosen_strains):
            return self.scenario
        specs = self.memo.get("spectra", strain_data.measured_detectors, strain_data.band_of(self.scenario), strains)
        return self.scenario.replace(detectors=specs)

    @property
    def network(self) -> Network:
        """The detectors with the noise that a search would use. May raise ``Pending``."""
        return self.measured_scenario.network()

    # Where outcomes came from

    def other_inputs(self, kind: str) -> Mapping[str, object]:
        """What a kind of job depends on besides the scenario and the strain, under the words that name it."""
        return {}

    def inputs(self, kind: str) -> Inputs:
        """Those that a job of this kind would have if it started now."""
        strains = tuple(strain for strain in self.strains if strain.detector in self.names)
        return Inputs(self.scenario, strains, self.other_inputs(kind))

    def outdated(self, source: str, live: bool = False) -> str:
        """Why a figure with this ``source`` is out of date, or nothing. A ``live`` one shows the running job.

        The source is a kind of job, or ``subject``: whatever is being looked at, which a search may have found.
        """
        kind = source
        if source == "subject":
            kind = "search" if self.subject_was_found else ""
        then = self._job_inputs if live and self.running(kind) else self.made_from.get(kind)
        if then and self.changing_strain and kind in ("search", "check"):
            return f"Out of date: this is from the {kind} before the files that are being opened."
        changed = changes(kind, then, self.inputs(kind)) if then else []
        return outdated_words(kind, changed) if changed else ""

    # The result, and what is looked at closely

    def show_result(self, result: SearchResult, inputs: Inputs | None = None) -> None:
        """``inputs`` are for a result that no job of this store has just made."""
        self.result = result
        if inputs:
            self.made_from["search"] = inputs
        self.estimation.keep_for(result.candidates)
        self.noise_shown = False
        self.view.left_out = []
        if not self.view.subject.startswith("glitch") and not self.view.trial_xi:
            self.choose_subject(f"candidate {noise.leading(result) + 1}" if result.candidates else "")

    @property
    def candidate_index(self) -> int:
        kind, _, number = self.view.subject.partition(" ")
        known = self.result and kind == "candidate" and self.view.subject in self.subjects()
        return int(number) - 1 if known else 0

    @property
    def candidate(self) -> Candidate | None:
        return self.result.candidates[self.candidate_index] if self.result and self.result.candidates else None

    @property
    def shown_source(self) -> Injection:
        """What the geometry pages draw: the source, moved to the chosen candidate's direction if there is one."""
        chosen = self.candidate if self.scenario.injections and self.view.subject.startswith("candidate") else None
        return editing.moved_to(self.source, chosen.time, chosen.ra_deg, chosen.dec_deg) if chosen else self.source

    def subjects(self) -> dict[str, Any]:
        """Whatever can be looked at closely, by name."""
        result = self.result
        scenario = self.scenario
        groups = {
            "injection": scenario.injections,
            "glitch": scenario.glitches,
            "candidate": result.candidates if result else (),
            "gate": result.gates if result else (),
        }
        named = {f"{kind} {n}": item for kind, items in groups.items() for n, item in enumerate(items, 1)}
        moment = moment_of(self.view.subject)
        return named | ({self.view.subject: moment} if moment else {})

    @property
    def subject(self) -> str:
        """The name of the chosen one, else of the injection that is being edited, else of the first."""
        subjects = self.subjects()
        preferred = (self.view.subject, f"injection {self.injection_index + 1}", *subjects)
        return next((name for name in preferred if name in subjects), "")

    @property
    def subject_was_found(self) -> bool:
        return self.subject.startswith(("candidate", "gate"))

    def choose_subject(self, name: str) -> None:
        self.view.param.update(subject=name, trial_ra=0.0, trial_dec=0.0, trial_xi=0.0)
        if name.startswith("injection"):
            self.view.param.update(injection=int(name.split()[1]) - 1, subject="")
        elif name.startswith("candidate") and (chosen := self.candidate):
            self.probe = editing.moved_to(self.probe, chosen.time, chosen.ra_deg, chosen.dec_deg)

    def data(self, searched: bool = False, time: float | None = None) -> Data:
        """The present data, raw and whitened, or those in which the result was found. May raise ``Pending``.

        Of long data they are the surroundings of a GPS ``time``, or else the first minutes.
        """
        scenario = self.scenario
        strains = self.chosen_strains
        if searched:
            scenario = self.result.scenario
            strains = self.made_from["search"].strains or None
        else:
            self.claim_memory()
        if is_long(scenario, strains):
            return self.memo.get("data", strain_data.prepared_near, scenario, strains, time)
        return self.memo.get("data", strain_data.prepared, scenario, strains)

    def inspection(self, subject: str = "") -> Inspection:
        """The data around a subject, by default the chosen one. A candidate is shown as its search saw it."""
        item = self.subjects().get(subject or self.subject)
        data = self.data(isinstance(item, Candidate | Gate), time_of(item))
        gates = self.result.gates if isinstance(item, Candidate) else ()
        return self.memo.get("inspection", _inspection, data, item, gates)

    def size(self) -> SearchSize:
        """Of the search that would run now. May raise ``Pending``."""
        # Without what the size does not depend on, the scenario stays the same while a source or the Earth moves.
        dates = {} if self.scenario.search.sky_position_deg else {"start": 0}
        sized = self.measured_scenario.replace(injections=(), glitches=(), data=dates)
        return self.memo.get("size", search_size, sized, self.chosen_strains)

    # Jobs

    def start(self, kind: str, work: Callable[[Job], Any], done: Callable[[Any], None]) -> None:
        """Run ``work`` on a thread, and give what it returns to ``done`` on the page's own."""
        if self.job:
            raise InputError(f"Wait for the {self.job.kind} to end, or cancel it.")
        self._job_inputs = self.inputs(kind)
        self.job = Job(kind, work, done)

    def running(self, kind: str) -> bool:
        return bool(self.job and self.job.kind == kind)

    def drop_job(self) -> None:
        """Stop any job, and take no notice of how it ends."""
        if self.job:
            self.job.cancel.set()
        if self._set_aside:
            self._set_aside[0].cancel.set()
        self.job = None
        self._job_inputs = Inputs(self.scenario)
        self._set_aside = None

    def make_way_for_reading(self) -> None:
        """A running job goes on unseen, and comes back unless the files that are read take the place of its data."""
        if self.running("reading"):
            self.job.cancel.set()
        elif self.job:
            self._set_aside = (self.job, self._job_inputs)
        self.job = None

    @property
    def has_searched(self) -> bool:
        """There is a result, or one is on its way."""
        jobs = filter(None, (self.job, self._set_aside and self._set_aside[0]))
        return bool(self.result) or any(job.kind == "search" for job in jobs)

    def search(self) -> None:
        scenario = self.scenario
        strains = self.chosen_strains
        notes = self.notes
        self.claim_memory()

        def work(job: Job) -> SearchResult:
            early: tuple[Candidate, ...] = ()
            timeline = None
            with closing(stream_search(scenario, strains, cancel=job.cancel, live=True)) as steps:
                for step in steps:
                    early = step.candidates or early
                    timeline = step.timeline or timeline
                    job.partial = replace(step, candidates=early, timeline=timeline) if step.traces else job.partial
                    job.report(step.stage, step.fraction, step.seconds_left)
            assert step.result is not None
            return replace(step.result, notes=(*notes, *step.result.notes))

        self.start("search", work, self.show_result)

    @property
    def busy(self) -> bool:
        return bool(self.job or self.memo.awaited or self.sweep)

    def poll(self) -> None:
        """Take in what the threads have finished, and move a sweep on."""
        job = self.job
        finished = bool(job and job.outcome.done())
        if self.running("campaign") and job.partial:  # its trials stay on the page, however it ends
            self.campaign = job.partial
            self.made_from["campaign"] = self._job_inputs
        if finished:
            with self.acting(quietly=True):
                self._end(job)
        elif self.sweep and not self.memo.awaited:
            with self.acting(quietly=True):
                self.step_sweep()
        elif self.memo.any_arrived():
            self.revision += 1
        elif job and job.status is not self._last_status:
            self._last_status = job.status
            self.frame += 1

    def _end(self, job: Job) -> None:
        self.job = None
        try:
            outcome = job.outcome.result()
            self.made_from[job.kind] = self._job_inputs
            job.done(outcome)
        finally:
            if self._set_aside and not self.job:
                self.job, self._job_inputs = self._set_aside
                self._set_aside = None

    def step_sweep(self) -> None:
        kind = self.sweep
        self.sweep = ""  # so that a step that fails ends the sweep
        if kind == "earth":
            self.shift_time(_EARTH_STEP_SECONDS)
        else:
            self.place_source(editing.along_ring(self.scenario.network(), self.source.direction))
        self.sweep = kind


def _inspection(data: Data, subject: Any, gates: tuple[Gate, ...]) -> Inspection:
    return Inspection(data.gated(gates), InspectedEvent.of(subject, data))
