"""Finding the score of a refined event: among the coincidences of the seeds, or afresh from its own trigger."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from explorer.arrays import Array, Real
from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking import slides
from explorer.search.candidates.ranking.coincidences import SlideInterval, clustered, score_interval
from explorer.search.candidates.ranking.glitches import Bursts
from explorer.search.candidates.ranking.grading import Scores
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.seeds import SEED
from explorer.search.filtering.triggers import Trigger
from explorer.search.planning.plan import Plan
from explorer.search.planning.population import log_priors
from explorer.search.planning.stretches import Span, Stretch, merged
from explorer.search.runtime.workers import Workers

_SAME_PEAK = 0.12
"""Seconds within which two templates' coalescence times belong to one peak."""
_SURROUNDINGS = 13.0
"""Seconds on each side of an event without a seed from which its noise level is taken."""
_TRIGGER_REACH = 0.02
"""Seconds beyond the longest delay within which a trigger has its peak in each detector."""
_NO_SOURCE = Scores(score=-np.inf, confirmation=0.0, alone=-np.inf, burst=0.0)


def _best_at(coincidences: Array, time: float) -> Scores | None:
    """The scores of the best coincidence of the peak at some time."""
    at_peak = coincidences[np.abs(coincidences["time"] - time) < _SAME_PEAK]
    if not len(at_peak):
        return None
    best = at_peak[np.argmax(at_peak["score"])]
    return Scores(float(best["score"]), float(best["confirmation"]), float(best["alone"]), float(best["burst"]))


def _in_step(coincidences: Array) -> Array:
    return coincidences[coincidences["slide"] == 0]


@dataclass(eq=False)
class Scorer:
    """Holds the scored seeds of one search."""

    plan: Plan
    workers: Workers
    coincidences: dict[SlideInterval, Array] = field(default_factory=dict)
    """Of each interval, in step and slid, scored by the search's own ranking."""

    @cached_property
    def log_priors(self) -> Real:
        return log_priors(self.plan.bank, self.plan.network, self.plan.settings)

    def score_seeds(
        self, residual: Residual, intervals: Sequence[SlideInterval], seeds: Array, masks: Sequence[Span]
    ) -> Generator[float, None, None]:
        """Score the seeds in step and in every slide. Yields while it works."""
        bursts = Bursts(residual)
        for interval in intervals:
            found = yield from score_interval(
                self.plan, residual, interval, seeds, self.log_priors, self.workers, bursts=bursts
            )
            self.coincidences[interval] = slides.outside(interval, found, masks)

    def best_first(self, triggers: Sequence[Trigger]) -> list[Trigger]:
        """What to refine: a trigger for each coincidence in step, best first, and then the scan's other triggers."""
        times = np.array([trigger.time for trigger in triggers])
        scored = []
        for interval, found in self.coincidences.items():
            for coincidence in clustered(interval, _in_step(found), self.plan.settings.cluster_window):
                # The scan's own trigger is the better start, as its template fits best.
                same = np.flatnonzero(np.abs(times - coincidence["time"]) < _SAME_PEAK)
                trigger = triggers[same[0]] if len(same) else self._as_trigger(coincidence, interval.stretch)
                scored.append((coincidence["score"], trigger))
        scored.sort(key=lambda pair: -pair[0])
        return list(dict.fromkeys([*(trigger for _, trigger in scored), *triggers]))

    def _as_trigger(self, coincidence: Array, stretch: Stretch) -> Trigger:
        """The scan gave no trigger here, so L is below its threshold, whatever √Σ|C|² may be."""
        snr = min(float(coincidence["snr"]), 0.999 * self.plan.trigger_threshold)
        return Trigger(snr, int(coincidence["template"]), float(coincidence["time"]), None, stretch)

    def from_seeds(self, events: Sequence[Event]) -> dict[Event, Scores]:
        """The scores of those events that had a seed, and so were found just as the events of the slides were."""
        scores: dict[Event, Scores] = {}
        for interval, found in self.coincidences.items():
            in_step = _in_step(found)
            for event in events:
                unscored = event.trigger.stretch is interval.stretch and event not in scores
                if unscored and (best := _best_at(in_step, event.trigger.time)):
                    scores[event] = best
        return scores

    def from_triggers(self, residual: Residual, events: Sequence[Event]) -> Generator[float, None, dict[Event, Scores]]:
        """The evidence for events, whatever the search's ranking, with a seed forced on each in every detector."""
        if not events:
            return {}
        if self.plan.settings.ranking != "evidence":
            by_evidence = replace(self.plan, settings=self.plan.settings.replace(ranking="evidence"))
            return (yield from Scorer(by_evidence, self.workers).from_triggers(residual, events))
        scores = {}
        bursts = Bursts(residual)
        for interval, neighbours in _neighbourhoods(events):
            stretch = interval.stretch
            triggers = [event.trigger for event in neighbours]
            seeds = np.array(
                [(row, trigger.template, trigger.time, 0.0) for trigger in triggers for row in stretch.rows], SEED
            )
            reach = stretch.reach + _TRIGGER_REACH
            found = yield from score_interval(
                self.plan, residual, interval, seeds, self.log_priors, self.workers, reach, bursts
            )
            for event in neighbours:
                of_template = found[found["template"] == event.trigger.template]
                scores[event] = _best_at(of_template, event.trigger.time) or _NO_SOURCE
        return scores


def _neighbourhoods(events: Sequence[Event]) -> Generator[tuple[SlideInterval, list[Event]], None, None]:
    """Events whose surroundings overlap, and the interval, without slides, that holds those surroundings."""
    for stretch in dict.fromkeys(event.trigger.stretch for event in events):
        times = {event: event.trigger.time for event in events if event.trigger.stretch is stretch}
        # A best fit may lie just outside the stretch in which its trigger was found.
        earliest, latest = min(times.values()) - _TRIGGER_REACH, max(times.values()) + _TRIGGER_REACH
        holding = replace(stretch, first=min(stretch.first, earliest), last=max(stretch.last, latest))
        for first, last in merged((time - _SURROUNDINGS, time + _SURROUNDINGS) for time in times.values()):
            interval = SlideInterval(holding, max(first, holding.first), min(last, holding.last))
            yield interval, [event for event, time in times.items() if first < time < last]
