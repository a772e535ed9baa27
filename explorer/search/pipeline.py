"""The whole search, from conditioned data to candidates, as a stream of progress."""

import time
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from explorer.data.conditioning import Conditioned
from explorer.errors import InputError
from explorer.scenario import Scenario
from explorer.search import notes
from explorer.search.candidates.events import MOST_EVENTS, Event, follow_up, rescue
from explorer.search.candidates.judging import Judge
from explorer.search.candidates.loud import LoudPass
from explorer.search.candidates.ranking.slides import plan_rings, seed_snrs
from explorer.search.candidates.snapshot import take_snapshot
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import ScanSummary, scan, whole
from explorer.search.filtering.seeds import SeedList
from explorer.search.planning.plan import Plan, make_plan
from explorer.search.planning.ranges import BLACK_HOLE_CHIRP_MASS
from explorer.search.planning.stretches import merged
from explorer.search.results import Candidate, Progress, SearchResult
from explorer.search.runtime.progress import finish, relay
from explorer.search.runtime.workers import Workers
from explorer.search.traces import Tracer

_FRAME_SECONDS, _SLOWEST_FRAME = 0.1, 1.0
_SNAPSHOTS = 10
_SCAN_BEGINS, _SCAN_ENDS = 0.05, 0.9
"""Parts of the whole search that are done, as the progress shows them."""
_LONG_WAIT = 20_000
"""With more templates than this below the black holes', those are reported before the rest is searched."""


@dataclass
class _Reporter:
    """Makes progress reports, with the time left worked out from the scan's pace.

    They come ten times a second at first and slow to once a second, so that drawing them costs a long search little.
    """

    workers: Workers
    threshold: float | None = None
    scan_began: float | None = None
    candidates: tuple[Candidate, ...] = ()
    last_stage: str = ""
    last_time: float = 0.0

    def due(self, stage: str) -> bool:
        self.workers.check()
        now = time.perf_counter()
        pause = min(_SLOWEST_FRAME, max(_FRAME_SECONDS, (now - (self.scan_began or now)) / 3))
        if stage == self.last_stage and now < self.last_time + pause:
            return False
        self.last_stage, self.last_time = stage, now
        return True

    def report(self, stage: str, scanned: float = 0.0) -> Progress:
        """``scanned`` is the part of the scan that is done."""
        scanned = min(1.0, scanned)
        left = (
            (time.perf_counter() - self.scan_began) * (1 / scanned - 1)
            if self.scan_began and 0.01 < scanned < 1
            else None
        )
        fraction = _SCAN_BEGINS + (_SCAN_ENDS - _SCAN_BEGINS) * scanned
        return Progress(stage, fraction, left, self.threshold, candidates=self.candidates)

    def __call__(self, stage: str, scanned: float = 0.0) -> Progress | None:
        return self.report(stage, scanned) if self.due(stage) else None


def _passes(plan: Plan) -> list[range]:
    """The templates to scan in turn: black holes first, if the rest would keep the user waiting."""
    count, light = len(plan.bank), np.flatnonzero(plan.bank.table[:, 0] >= BLACK_HOLE_CHIRP_MASS)
    split = int(light[-1]) + 1 if len(light) and plan.bank.waveform != "newtonian" else 0
    return [range(split), range(split, count)] if split and count - split > _LONG_WAIT else [range(count)]


def search(
    scenario: Scenario, data: Conditioned, workers: Workers, live: bool = False
) -> Generator[Progress, None, SearchResult]:
    """Search conditioned data. With ``live``, the reports of the scan carry traces."""
    began, settings, say = time.perf_counter(), scenario.search, _Reporter(workers)

    # Planning
    plan = yield from relay(make_plan(data, settings, workers), lambda done: say(f"Placing the bank ({done:.0%})"))
    say.threshold = plan.threshold
    if not (stretches := plan.stretches()):
        raise InputError("Without their spoiled edges and gaps, nothing is left of the data. Use more data.")
    rings, seconds = plan_rings(plan, stretches), sum(stretch.last - stretch.first for stretch in stretches)

    # Loud signals are subtracted and loud glitches gated, so that neither rings the whole bank.
    loud = LoudPass(plan, Residual(data), workers)
    for stretch in stretches:
        yield from relay(loud.clean(stretch), lambda _: say("Looking for loud events"))
    gated, judge = loud.residual.with_signals(), Judge(plan, workers, loud.masks)

    # Filtering
    seeding = bool(settings.slides or settings.all_slides or settings.least_candidates)
    seeds, levels = (
        (SeedList(judge.log_priors), seed_snrs(plan, judge.log_priors, seconds)) if seeding else (None, None)
    )
    summary, tracer = ScanSummary.empty(plan, data.duration, seeds), Tracer(plan, gated, loud.events)
    early: list[Event] = []
    say.scan_began = time.perf_counter()
    for templates in _passes(plan):

        def frame(summary: ScanSummary, templates: range = templates) -> Progress | None:
            if not summary.fraction or not say.due("Filtering"):
                return None
            report = say.report("Filtering", (templates.start + summary.fraction * len(templates)) / len(plan.bank))
            return replace(report, traces=tracer.traces(summary)) if live else report

        steps = scan(
            plan,
            loud.residual,
            whole(stretches),
            workers,
            templates=[templates],
            masks=loud.masks,
            seed_snrs=levels,
            summary=summary,
        )
        yield from relay(steps, frame)
        if templates.stop < len(plan.bank):
            early = finish(follow_up(plan, loud.residual.copy(), summary.triggers, workers, loud.events))
            unrated = {"false_alarm_rate_per_year": None, "false_alarm_source": "unmeasured"}
            say.candidates = tuple(replace(each, **unrated) for _, each in finish(judge.candidates(gated, early))[0])  # type: ignore[arg-type]
            yield say.report("Black holes are searched; now the lighter binaries", templates.stop / len(plan.bank))
    if live:
        yield replace(say.report("Filtering", 1.0), traces=tracer.traces(summary, final=True))

    # Candidates
    if seeds:
        if settings.exhaustive:  # the paper's method gives no seeds
            seeding_scan = scan(
                plan,
                loud.residual,
                whole(stretches),
                workers,
                bounds_only=True,
                seed_snrs=levels,
                summary=ScanSummary.empty(plan, data.duration, seeds),
            )
            yield from relay(seeding_scan, lambda _: say("Time slides", 1.0))
        yield from relay(judge.score_rings(loud.residual, rings, seeds.best()), lambda _: say("Time slides", 1.0))
    residual, triggers = loud.residual.copy(), judge.in_order(summary.triggers)
    refining = follow_up(plan, residual, triggers, workers, loud.events, settings.least_candidates, early)
    events = yield from relay(refining, lambda _: say("Refining candidates", 1.0))
    events = yield from relay(rescue(plan, residual, events, workers), lambda _: say("Refining candidates", 1.0))
    judged, background = yield from relay(
        judge.candidates(gated, events, loud.events), lambda _: say("Weighing candidates", 1.0)
    )

    said = [*data.notes, *notes.coverage_notes(plan, stretches), *notes.mask_notes(plan, loud.masks)]
    if len(events) >= MOST_EVENTS:
        said.append(f"Only the {MOST_EVENTS} loudest events are listed. Raise the threshold.")
    search_seconds = time.perf_counter() - began
    spans = merged((stretch.first, stretch.last) for stretch in stretches)
    return SearchResult(
        scenario=scenario,
        threshold=plan.threshold,
        degrees_of_freedom=plan.network.degrees_of_freedom,
        templates=len(plan.bank),
        sky_points=plan.sky_points,
        analysed_seconds=seconds,
        search_seconds=search_seconds,
        candidates=tuple(candidate for _, candidate in judged),
        traces=tracer.traces(summary, final=True),
        gates=tuple(loud.gates),
        background=background,
        notes=tuple(said),
        strain_files=data.sources,
        snapshots=tuple(take_snapshot(plan, gated, event.fit) for event, _ in judged[:_SNAPSHOTS] if not event.failing),
        searched=tuple((plan.epoch + start, plan.epoch + end) for start, end in spans),
        funnel=notes.funnel(plan, summary, seconds, len(events)),
    )
