"""The whole search, from conditioned data to candidates, as a stream of progress."""

import time
from collections.abc import Generator
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.data.conditioning import Conditioned
from explorer.errors import InputError
from explorer.scenario import Scenario
from explorer.search.candidates.events import MOST_EVENTS, follow_up, to_candidate
from explorer.search.candidates.loud import LoudPass
from explorer.search.candidates.slides import check_slides, measure_background, with_measured_rate
from explorer.search.candidates.snapshot import take_snapshot
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import ScanSummary, scan
from explorer.search.planning.plan import Plan, Stretch, make_plan
from explorer.search.results import Progress, SearchResult
from explorer.search.runtime.progress import relay
from explorer.search.runtime.workers import Workers
from explorer.search.traces import Tracer

_FRAME_SECONDS = 0.1
_SNAPSHOTS = 10


@dataclass
class _Reporter:
    """Makes progress reports, with the time left worked out from the scan's pace.

    They come ten times a second at first and slow to once a second, so that drawing them costs a long search little.
    """

    workers: Workers
    slides: int
    threshold: float | None = None
    scan_began: float | None = None
    _last: tuple[str, float] = field(default=("", 0.0))

    def due(self, stage: str) -> bool:
        self.workers.check()
        now = time.perf_counter()
        pause = min(1.0, max(_FRAME_SECONDS, (now - (self.scan_began or now)) / 3))
        if stage == self._last[0] and now < self._last[1] + pause:
            return False
        self._last = (stage, now)
        return True

    def report(self, stage: str, scans: float = 0.0) -> Progress:
        """``scans`` counts the passes through the data that are done, of one for the search and one for each slide."""
        done = min(1.0, scans / (1 + self.slides))
        left = (time.perf_counter() - self.scan_began) * (1 / done - 1) if self.scan_began and done > 0.01 else None
        return Progress(stage, 0.05 + 0.9 * done, left, self.threshold)

    def __call__(self, stage: str, scans: float = 0.0) -> Progress | None:
        return self.report(stage, scans) if self.due(stage) else None


def _usable_stretches(plan: Plan, data: Conditioned, notes: list[str]) -> list[Stretch]:
    stretches = plan.stretches(data)
    if not stretches:
        raise InputError(
            "Without their spoiled edges and gaps, the data are shorter than every template. Raise the chirp mass or "
            "f_low, or use more data."
        )
    fitting = max(stretch.last_time - stretch.start - stretch.reach for stretch in stretches)
    if unused := int(np.sum(plan.bank.durations >= fitting)):
        notes.append(f"{unused} templates last longer than the {fitting:.1f} s of usable data, and were not searched.")
    for stretch in stretches:
        if len(stretch.rows) < len(data.network) and len(notes) < 40:
            start, end = plan.epoch + stretch.first_time(0.0), plan.epoch + stretch.last_time
            notes.append(f"GPS {start:.1f} to {end:.1f} was searched with {' '.join(stretch.network.names)} alone.")
    check_slides(plan, stretches)
    return stretches


def search(
    scenario: Scenario, data: Conditioned, workers: Workers, live: bool = False
) -> Generator[Progress, None, SearchResult]:
    """Search conditioned data. With ``live``, the reports of the scan carry traces."""
    began, notes = time.perf_counter(), list(data.notes)
    say = _Reporter(workers, scenario.search.slides)
    plan = yield from relay(make_plan(data, scenario.search), lambda done: say(f"Placing the bank ({done:.0%})"))
    say.threshold = plan.threshold
    stretches = _usable_stretches(plan, data, notes)
    segments = [segment for stretch in stretches for segment in plan.segments(stretch)]

    loud = LoudPass(plan, Residual(data), workers)
    for segment in segments:
        yield from relay(loud.clean(segment), lambda _: say("Looking for loud events"))
    notes += [
        f"GPS {plan.epoch + start:.1f} to {plan.epoch + end:.1f} rings with a loud event that no template fits, and "
        "counts as its cluster."
        for start, end in loud.masks
    ]

    tracer = Tracer(plan, loud.residual, loud.events)

    def frame(summary: ScanSummary) -> Progress | None:
        if not summary.fraction or not say.due("Filtering"):
            return None
        report = say.report("Filtering", summary.fraction)
        return replace(report, traces=tracer.traces(summary)) if live else report

    say.scan_began = time.perf_counter()
    summary = yield from relay(scan(plan, loud.residual, segments, workers, masks=loud.masks), frame)
    if live:
        yield replace(say.report("Filtering", 1.0), traces=tracer.traces(summary, final=True))
    steps = follow_up(plan, loud.residual.copy(), summary.triggers, workers, loud.events)
    events = yield from relay(steps, lambda _: say("Refining candidates", 1.0))
    if len(events) >= MOST_EVENTS:
        notes.append(f"Only the {MOST_EVENTS} loudest events are listed. Raise the threshold.")
    events.sort(key=lambda event: (bool(event.failing), -event.ranking))
    candidates, background = [to_candidate(plan, event) for event in events], None

    if scenario.search.slides:
        quiet = [event for event in events if event not in loud.events]
        slides = measure_background(plan, loud.residual, stretches, quiet, workers)
        background = yield from relay(slides, lambda done: say("Time slides", 1 + done * scenario.search.slides))
        candidates = [with_measured_rate(candidate, background) for candidate in candidates]

    seconds = time.perf_counter() - began
    gated = Residual(data, gates=loud.residual.gates)
    return SearchResult(
        scenario=scenario,
        threshold=plan.threshold,
        degrees_of_freedom=plan.network.degrees_of_freedom,
        templates=len(plan.bank),
        sky_points=plan.sky_points,
        analysed_seconds=plan.analysed_seconds(stretches),
        search_seconds=seconds,
        candidates=tuple(candidates),
        traces=tracer.traces(summary, final=True),
        gates=tuple(loud.gates),
        background=background,
        notes=tuple(notes),
        strain_files=data.sources,
        snapshots=tuple(take_snapshot(plan, gated, event.fit) for event in events[:_SNAPSHOTS] if not event.failing),
    )
