"""Scoring an event by the waveform that fits it, where no template of the grid can speak for it."""

from collections.abc import Generator, Sequence
from dataclasses import replace

import numpy as np

from explorer.search.candidates.events import Event
from explorer.search.candidates.ranking.grading import Scores
from explorer.search.candidates.ranking.scoring import Scorer
from explorer.search.candidates.ranking.seconding import with_clear_second
from explorer.search.filtering.residual import Residual
from explorer.search.planning.bank import Bank

_ALTERNATIVE_COST = 5.0
"""What an event pays for lying outside the bank: its odds fall e⁵, or 150, times."""
_PRECESSION_TRIALS = 4.0
"""ln of the rates of precession that are tried."""
_MOST_FROM_HARMONICS = 12.0
"""Beyond such odds against noise, power that no template fits is as likely a glitch that came at the same time."""


def _confirmed_by_harmonics(event: Event) -> float:
    """What the harmonics in the other detectors add. Seen edge-on, they may hold most of one detector's signal."""
    if event.harmonics is None:
        return 0.0
    others = np.delete(event.harmonics.evidence, np.argmax(np.abs(event.fit.correlations)))
    return float(np.clip(others.sum() - _PRECESSION_TRIALS, 0, _MOST_FROM_HARMONICS))


def from_fits(
    scorer: Scorer, residual: Residual, events: Sequence[Event]
) -> Generator[float, None, dict[Event, Scores]]:
    """The evidence for each event with its best fit as the only template, and the prior of its grid template."""
    plan = scorer.plan
    scores = {}
    for event in events:
        fit = event.fit
        durations = np.array([fit.model.duration(fit.binary, plan.network.f_low)])
        alone = replace(plan, bank=Bank(plan.bank.waveform, fit.binary.row, durations, fit.model))
        at_fit = replace(event, trigger=replace(event.trigger, template=0, time=event.time))
        cleaned = residual.copy()
        if event.harmonics:
            event.harmonics.take_out_of(cleaned)
        found = (yield from Scorer(alone, scorer.workers).from_triggers(cleaned, [at_fit]))[at_fit]
        prior = float(scorer.log_priors[event.trigger.template]) - _ALTERNATIVE_COST * event.is_alternative
        added = _confirmed_by_harmonics(event)
        found = replace(
            found, score=found.score + prior + added, confirmation=found.confirmation + added, alone=found.alone + prior
        )
        scores[event] = with_clear_second(residual, event, found)
    return scores
