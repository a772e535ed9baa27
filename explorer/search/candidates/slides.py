"""Time slides: the rate of false alarms, measured by shifting the detectors' data against one another."""

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np

from explorer.errors import InputError
from explorer.physics import statistics
from explorer.physics.constants import YEAR
from explorer.search.candidates.events import Event, follow_up, subtract
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.scan import scan
from explorer.search.planning.plan import Plan, Stretch
from explorer.search.results import Background, Candidate
from explorer.search.runtime.progress import always, relay
from explorer.search.runtime.workers import Workers

_SHORTEST_SHIFT = 0.1
_EVENTS_A_SLIDE = 3
_PROBED_SECONDS = 32.0
_CLEAR_SNR = 4.5


def check_slides(plan: Plan, stretches: Sequence[Stretch]) -> None:
    """Refuse, before the search, slides that these data cannot give."""
    slides = plan.settings.slides
    room = max(
        (int((s.end - s.start) / _SHORTEST_SHIFT / (len(s.rows) - 1)) for s in stretches if len(s.rows) > 1), default=0
    )
    if slides and not room:
        raise InputError("Time slides need two or more detectors with data at the same time. Set slides to 0.")
    if slides and slides >= room:
        raise InputError(f"These data allow at most {room - 1} independent time slides, not {slides}. Lower slides.")


def _is_clear_signal(event: Event) -> bool:
    heard = sum(m.snr >= _CLEAR_SNR and not m.vetoed for m in event.measurements.values())
    return not event.failing and heard >= 2


def _slid(residual: Residual, stretch: Stretch, slide: int, slides: int) -> Residual:
    """Each detector's data turned round the stretch, so that every pair is out of step by a new amount."""
    data = residual.data
    first, stop = (round(edge * data.sample_rate) for edge in (stretch.start, stretch.end))
    whitened = np.zeros_like(data.whitened)
    unit = (stop - first) / (slides * (len(stretch.rows) - 1) + 1)
    for index, row in enumerate(stretch.rows):
        whitened[row, first:stop] = np.roll(residual.samples(row, first, stop - first), round(index * slide * unit))
    return Residual(replace(data, whitened=whitened))


def _noise_level(
    plan: Plan, slid: Residual, stretch: Stretch, seconds: float, workers: Workers
) -> Generator[float, None, float]:
    """The L that a few events pass in ``seconds``, so that the background has some to show but is quick to measure."""
    first = max(float(stretch.first_time(plan.bank.durations[0])), stretch.last_time - _PROBED_SECONDS)
    segments = list(plan.segments(stretch, first))
    lowest = float(np.sqrt(10 * len(stretch.rows) + 8))  # below this the bound prunes little, and a scan crawls
    for level in np.arange(min(plan.threshold, 8.0), lowest, -0.4).tolist():
        summary = yield from relay(scan(plan.with_threshold(level), slid, segments, workers), always(0.0))
        if len(summary.triggers) >= _EVENTS_A_SLIDE:
            longer = max(1.0, seconds / (stretch.last_time - first))
            return float(np.sqrt(summary.triggers[_EVENTS_A_SLIDE - 1].snr ** 2 + 2 * np.log(longer))) + 0.1
    return lowest


def measure_background(
    plan: Plan, residual: Residual, stretches: Sequence[Stretch], events: Sequence[Event], workers: Workers
) -> Generator[float, None, Background]:
    """Search the slides just as the data were searched. Yields the fraction done.

    Clear signals among ``events`` are subtracted first: left in, each would be found again in every slide.
    """
    slides, residual = plan.settings.slides, residual.copy()
    stretches = [
        s for s in stretches if len(s.rows) > 1 and s.end - s.start > _SHORTEST_SHIFT * slides * (len(s.rows) - 1)
    ]
    seconds = plan.analysed_seconds(stretches)
    dof, grid_points = plan.network.degrees_of_freedom, len(plan.bank) * plan.sky_points
    certain = statistics.threshold(1.0, dof, grid_points)
    for event in events:
        if _is_clear_signal(event) and event.fit.snr >= certain:
            subtract(plan, residual, event.fit)
    longest = max(stretches, key=lambda stretch: stretch.end - stretch.start)
    lowered = yield from _noise_level(plan, _slid(residual, longest, 1, slides), longest, seconds, workers)
    plan, rankings = plan.with_threshold(min(plan.threshold, lowered)), []
    for slide in range(1, slides + 1):
        for stretch in stretches:
            slid, done = _slid(residual, stretch, slide, slides), (slide - 1) / slides
            summary = yield from relay(scan(plan, slid, plan.segments(stretch), workers), always(done))
            found = yield from relay(follow_up(plan, slid, summary.triggers, workers), always(done))
            rankings += [event.ranking for event in found if not event.failing]
    return Background(slides, slides * seconds, plan.threshold, tuple(sorted(rankings, reverse=True)))


def with_measured_rate(candidate: Candidate, background: Background) -> Candidate:
    """The candidate with the rate of background events that rank as high. One louder than all gets a limit."""
    if candidate.vetoed:
        return candidate
    louder = sum(ranking >= candidate.ranking for ranking in background.rankings)
    return replace(
        candidate,
        false_alarm_rate_per_year=max(louder, 1) / background.seconds * YEAR,
        false_alarm_source="measured",
        false_alarm_is_limit=louder == 0,
    )
