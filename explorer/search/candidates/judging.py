"""From the triggers and seeds of a scan to ranked and graded candidates, with their rates."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from explorer.arrays import Array, Real
from explorer.physics import statistics
from explorer.physics.constants import YEAR
from explorer.physics.response import estimate_orientation, sky_from_direction
from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking import slides
from explorer.search.candidates.ranking.coincidences import Ring, clustered, score_ring
from explorer.search.candidates.ranking.grading import Scores, grade, is_clear
from explorer.search.filtering.residual import Residual
from explorer.search.filtering.seeds import SEED
from explorer.search.filtering.triggers import Trigger
from explorer.search.planning.plan import Plan
from explorer.search.planning.population import log_priors
from explorer.search.planning.stretches import Span, merged
from explorer.search.results import Background, Candidate, Grade
from explorer.search.runtime.progress import always, relay
from explorer.search.runtime.workers import Workers

_SAME_PEAK = 0.12
"""Seconds within which two templates' coalescence times belong to one peak."""
_SURROUNDINGS = 13.0
"""Seconds on each side of an event without a seed from which its noise level and its detectors' glitches are taken."""
_TRIGGER_REACH = 0.02
"""Seconds beyond the longest delay within which a trigger has its peak in each detector."""
_SIGNAL_MARGIN = 1.0
"""Seconds on each side of a clear signal that are left out of the slides: it would be found again in every one."""


def _evidence(found: Array, seeded: bool) -> Scores:
    return Scores(**{name: float(found[name]) for name in ("score", "confirmation", "alone", "burst")}, seeded=seeded)


@dataclass(eq=False)
class Judge:
    """Scores the events of one search."""

    plan: Plan
    workers: Workers
    masks: Sequence[Span]
    scored: list[tuple[Ring, Array]] = field(default_factory=list)
    """The coincidences of each ring, in step and slid."""

    @cached_property
    def log_priors(self) -> Real:
        return log_priors(self.plan.bank, self.plan.network, self.plan.settings)

    def score_rings(self, residual: Residual, rings: Sequence[Ring], seeds: Array) -> Generator[float, None, None]:
        """Score the seeds in step and in every slide. Yields the fraction done."""
        for number, ring in enumerate(rings):
            steps = score_ring(self.plan, residual, ring, seeds, self.log_priors, self.workers)
            found = yield from relay(steps, lambda done, number=number: (number + done) / len(rings))  # type: ignore[misc]
            self.scored.append((ring, slides.outside(ring, found, self.masks)))

    def in_order(self, triggers: Sequence[Trigger]) -> list[Trigger]:
        """What to refine: a trigger for each coincidence in step, best first, and then the scan's other triggers."""
        ranked, times = [], np.array([trigger.time for trigger in triggers])
        for ring, found in self.scored:
            for each in clustered(ring, found[found["slide"] == 0], self.plan.settings.cluster_window):
                # The scan's own trigger is the better start, as its template fits best.
                same = np.flatnonzero(np.abs(times - each["time"]) < _SAME_PEAK)
                own = Trigger(
                    min(float(each["snr"]), 0.999 * self.plan.trigger_threshold),
                    int(each["template"]),
                    float(each["time"]),
                    None,
                    ring.stretch,
                )
                ranked.append((each["score"], triggers[same[0]] if len(same) else own))
        return list(
            dict.fromkeys([trigger for _, trigger in sorted(ranked, key=lambda pair: -pair[0])] + list(triggers))
        )

    def _seeded(self, event: Event) -> Scores | None:
        for ring, found in self.scored:
            if ring.stretch is event.trigger.stretch:
                near = found[(found["slide"] == 0) & (np.abs(found["time"] - event.trigger.time) < _SAME_PEAK)]
                if len(near):
                    return _evidence(near[np.argmax(near["score"])], seeded=True)
        return None

    def _unseeded(
        self, residual: Residual, events: Sequence[Event], ranking: str
    ) -> Generator[float, None, dict[Event, Scores]]:
        """Score events from their own triggers, with a seed forced in each detector."""
        plan = replace(self.plan, settings=self.plan.settings.replace(ranking=ranking))
        priors = (
            self.log_priors
            if ranking == self.plan.settings.ranking
            else log_priors(plan.bank, plan.network, plan.settings)
        )
        evidence = dict.fromkeys(events, Scores(-np.inf, 0.0, -np.inf, 0.0))
        for stretch in dict.fromkeys(event.trigger.stretch for event in events):
            own = [event for event in events if event.trigger.stretch is stretch]
            for first, last in merged([(e.trigger.time - _SURROUNDINGS, e.trigger.time + _SURROUNDINGS) for e in own]):
                inside = [event for event in own if first < event.trigger.time < last]
                seeds = np.array(
                    [(row, e.trigger.template, e.trigger.time, 0.0) for e in inside for row in stretch.rows], SEED
                )
                ring, reach = (
                    Ring(stretch, max(first, stretch.first), min(last, stretch.last)),
                    stretch.reach + _TRIGGER_REACH,
                )
                found = yield from relay(
                    score_ring(plan, residual, ring, seeds, priors, self.workers, reach), always(1.0)
                )
                for event in inside:
                    near = found[
                        (found["template"] == event.trigger.template)
                        & (np.abs(found["time"] - event.trigger.time) < _SAME_PEAK)
                    ]
                    evidence.update(
                        {event: _evidence(near[np.argmax(near["score"])], seeded=False)} if len(near) else {}
                    )
        return evidence

    def candidates(
        self, gated: Residual, events: Sequence[Event], subtracted: Sequence[Event] = ()
    ) -> Generator[float, None, tuple[list[tuple[Event, Candidate]], Background | None]]:
        """The candidates, best first, and the background. ``subtracted`` events were taken out before the scan."""
        plan, by_evidence = self.plan, self.plan.settings.ranking == "evidence"
        seeded = {event: found for event in events if event not in subtracted and (found := self._seeded(event))}
        # Grades always rest on the evidence, whatever orders the list.
        unknown = [event for event in events if not (by_evidence and event in seeded)]
        evidence = seeded | ((yield from self._unseeded(gated, unknown, "evidence")) if unknown else {})
        clear = [event.time for event in events if not event.failing and is_clear(evidence[event])]
        excluded = [*self.masks, *((time - _SIGNAL_MARGIN, time + _SIGNAL_MARGIN) for time in clear)]
        background = slides.measure_background(plan, self.scored, excluded)
        judged = []
        for event in events:
            own = {"snr": event.fit.snr, "reweighted": event.reweighted_snr}.get(plan.settings.ranking)
            ranking = float(slides.ranking_of(plan, np.array(evidence[event].score))) if own is None else own
            # The slides' events are not refined, so a candidate is set against them as it was before refining.
            compared = float(slides.ranking_of(plan, np.array(seeded[event].score))) if event in seeded else ranking
            measurable = (event in seeded or event in subtracted) and len(event.fit.stretch.rows) > 1
            outranked = background is not None and measurable and by_evidence and background.rate(compared) * YEAR > 1
            candidate = _candidate(plan, event, ranking, *grade(event, evidence[event], outranked))
            # A chirp in one detector meets itself in every slide, so the slides say nothing of it.
            lone = candidate.grade == "one-detector"
            if plan.settings.slides or plan.settings.all_slides:
                candidate = _with_measured_rate(candidate, background if measurable and not lone else None, compared)
            judged.append((event, candidate))
        return sorted(judged, key=lambda pair: (pair[1].vetoed, -pair[1].ranking)), background


def _with_measured_rate(candidate: Candidate, background: Background | None, ranking: float) -> Candidate:
    """The candidate with the rate of background events that rank as high. One louder than all gets a limit."""
    if background is None or candidate.vetoed:
        return replace(candidate, false_alarm_rate_per_year=None, false_alarm_source="unmeasured")
    return replace(
        candidate,
        false_alarm_rate_per_year=max(background.rate(ranking), 1 / background.seconds) * YEAR,
        false_alarm_source="measured",
        false_alarm_is_limit=not background.louder(ranking) and ranking >= background.threshold,
        false_alarm_is_floor=ranking < background.floor,
    )


def _candidate(plan: Plan, event: Event, ranking: float, verdict: Grade, reason: str) -> Candidate:
    """The event in the user's units, with the four analytic parameters and its rate in Gaussian noise."""
    fit, network = event.fit, event.fit.stretch.network
    time, binary, vetoed = plan.epoch + fit.time, fit.binary, bool(event.failing)
    ra, dec = np.degrees(sky_from_direction(fit.direction, time)).tolist() if fit.located else (None, None)
    ra, dec = plan.settings.sky_position_deg or (ra, dec)
    orientation = estimate_orientation(network, fit.direction, fit.correlations, fit.sigma) if fit.located else None
    grid_points = len(plan.bank) * len(fit.stretch.grid.directions)
    rate = float(statistics.false_alarm_rate(fit.snr, network.degrees_of_freedom, grid_points))
    candidate = Candidate(
        time=time,
        snr=fit.snr,
        null_snr=fit.null_snr,
        vetoed=vetoed,
        false_alarm_rate_per_year=None if vetoed else rate,
        chirp_mass=binary.chirp_mass,
        chirp_time=binary.chirp_time,
        ra_deg=ra,
        dec_deg=dec,
        distance_mpc=orientation.distance if orientation else None,
        inclination_deg=float(np.degrees(orientation.inclination)) if orientation else None,
        polarization_deg=float(np.degrees(orientation.polarization)) if orientation else None,
        phase_deg=float(np.degrees(orientation.phase)) if orientation else None,
        detectors=event.measurements,
        mass_ratio=binary.mass_ratio,
        spin1=binary.spin1,
        spin2=binary.spin2,
        snr_before_veto=event.snr_before_veto,
        ranking=ranking,
        grade=verdict,
        reason=reason,
    )
    return (
        replace(candidate, mass_ratio=None, spin1=None, spin2=None) if plan.bank.waveform == "newtonian" else candidate
    )
