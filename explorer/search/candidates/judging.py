"""From refined events to candidates: each gets a ranking, a grade, a rate of false alarms and a p_astro."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from explorer.physics.response import estimate_orientation, sky_from_direction
from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking import p_astro, rates, slides
from explorer.search.candidates.ranking.foreground import Foreground
from explorer.search.candidates.ranking.grading import Scores, grade, is_clear
from explorer.search.candidates.ranking.rescoring import from_fits
from explorer.search.candidates.ranking.scoring import Scorer
from explorer.search.candidates.ranking.seconding import with_clear_second
from explorer.search.candidates.remarks import bank_edge, remarks_on
from explorer.search.filtering.residual import Residual
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import Span
from explorer.search.results import Background, Candidate, Grade


@dataclass(frozen=True, eq=False)
class Judge:
    """Judges the events of one search."""

    plan: Plan
    scorer: Scorer
    masks: Sequence[Span]
    """Spans that ring with a loud misfit."""
    loud_events: Sequence[Event]
    """They were fitted before the scan, and so have no seeds."""
    is_chunk: bool = False
    """Its own slides then give no rate and lower no grade, as those of all chunks will."""

    def candidates(
        self, gated: Residual, events: Sequence[Event]
    ) -> Generator[float, None, tuple[list[tuple[Event, Candidate]], Background | None]]:
        """The candidates, best first and vetoed ones last, each with its event; and the background."""
        seeded = self.scorer.from_seeds([event for event in events if not self._is_unlike_grid(event)])
        evidence = yield from self._evidence(gated, events, seeded)
        # The slides' events have no best fit, so what that adds counts for the grade, and not for ranking or rate.
        graded = {event: with_clear_second(gated, event, scores) for event, scores in evidence.items()}
        slid = slides.slid_events(self.plan, self.scorer.coincidences, self._left_out_of_slides(graded))
        background = slides.measure_background(self.plan, slid)

        judged = []
        for event in events:
            ranking = self._ranking(event, evidence[event])
            candidate = _candidate(self.plan, event, ranking, *grade(event, graded[event]))
            unmeasured = self._why_unmeasured(event, candidate, event in seeded, background)
            if not unmeasured:
                candidate = replace(candidate, slide_ranking=self._slide_ranking(ranking, seeded.get(event)))
            p = self._p_astro(gated, slid, event, candidate, evidence[event], unmeasured)
            candidate = replace(candidate, p_astro=p.value, p_astro_note=p.note)
            judged.append((event, rates.rated(candidate, None if self.is_chunk else background, self.plan.settings)))
        return sorted(judged, key=lambda pair: (pair[1].vetoed, -pair[1].ranking)), background

    def _is_unlike_grid(self, event: Event) -> bool:
        """Whether an event is judged by its best fit, as no seed speaks for it."""
        return event.is_alternative or event in self.loud_events

    def _evidence(
        self, gated: Residual, events: Sequence[Event], seeded: Mapping[Event, Scores]
    ) -> Generator[float, None, dict[Event, Scores]]:
        """The odds of a source for every event. Grades rest on these, whatever orders the list."""
        known = dict(seeded) if self.plan.settings.ranking == "evidence" else {}
        known |= yield from from_fits(self.scorer, gated, [event for event in events if self._is_unlike_grid(event)])
        return known | (yield from self.scorer.from_triggers(gated, [event for event in events if event not in known]))

    def _left_out_of_slides(self, evidence: Mapping[Event, Scores]) -> list[Span]:
        """The masks, and the surroundings of every clear signal."""
        signals = [event for event, scores in evidence.items() if is_clear(scores) and not event.failing]
        margin = slides.SIGNAL_MARGIN
        return [*self.masks, *((event.time - margin, event.time + margin) for event in signals)]

    def _ranking(self, event: Event, evidence: Scores) -> float:
        """What the list is ordered by."""
        if self.plan.settings.ranking == "snr":
            return event.fit.snr
        if self.plan.settings.ranking == "reweighted":
            return event.reweighted_snr
        return float(slides.ranking_of(self.plan, evidence.score))

    def _why_unmeasured(self, event: Event, candidate: Candidate, seeded: bool, background: Background | None) -> str:
        """Why the slides say nothing of an event, if they could not have found its like."""
        if candidate.vetoed:
            return "It is vetoed."
        if len(event.fit.stretch.rows) == 1 or candidate.grade == "one-detector":  # it meets itself in every slide
            return "Time slides cannot measure how often one detector alone glitches like this."
        if background is None:
            return "No data were left for time slides."
        survives_veto = len(event.measurements) > len(event.fit.stretch.rows)
        if survives_veto or not (seeded or self._is_unlike_grid(event)):
            return "It was not found in the way that the events of the time slides are."
        return ""

    def _slide_ranking(self, ranking: float, seeded: Scores | None) -> float:
        """The slides' events are not refined, so an event is set against them as it was before refining."""
        return float(slides.ranking_of(self.plan, seeded.score)) if seeded else ranking

    @cached_property
    def _foreground(self) -> Foreground:
        return Foreground(self.plan, self.scorer.log_priors)

    def _p_astro(
        self,
        gated: Residual,
        slid: Sequence[slides.SlidEvents],
        event: Event,
        candidate: Candidate,
        evidence: Scores,
        unmeasured: str,
    ) -> p_astro.Probability:
        if reason := p_astro.unsupported(self.plan.settings) or unmeasured:
            return p_astro.Probability(None, reason)
        if candidate.grade == "glitch":
            return p_astro.Probability(None, "It is graded a glitch.")
        return p_astro.probability(self._foreground, slid, gated, event.fit.stretch, event.time, evidence.score)


def _candidate(plan: Plan, event: Event, ranking: float, verdict: Grade, reason: str) -> Candidate:
    """The event in the user's units, with the four analytic parameters and its rate in Gaussian noise."""
    fit = event.fit
    binary = fit.binary
    time = plan.epoch + fit.time
    ra = dec = orientation = None
    if fit.located:
        ra, dec = plan.settings.sky_position_deg or np.degrees(sky_from_direction(fit.direction, time)).tolist()
        orientation = estimate_orientation(fit.stretch.network, fit.direction, fit.correlations, fit.sigma)
    candidate = Candidate(
        time=time,
        snr=fit.snr,
        null_snr=fit.null_snr,
        vetoed=bool(event.failing),
        false_alarm_rate_per_year=None if event.failing else rates.gaussian_rate(plan, fit),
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
        start_frequency_hz=fit.start_frequency,
        bank_edge=bank_edge(plan.settings, event),
        remarks=tuple(remarks_on(plan.settings, event)),
    )
    if plan.bank.waveform == "newtonian":
        return replace(candidate, mass_ratio=None, spin1=None, spin2=None)
    return candidate
