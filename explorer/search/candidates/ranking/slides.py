"""Time slides: the rate of false alarms, measured by shifting the detectors' data against one another."""

from collections.abc import Sequence
from itertools import count, pairwise
from math import ceil, isqrt

import numpy as np

from explorer.arrays import Array, Real
from explorer.errors import InputError
from explorer.limits import MAX_SLIDES
from explorer.search.candidates.ranking.coincidences import Ring, clustered
from explorer.search.planning.plan import Plan
from explorer.search.planning.stretches import Span, Stretch, merged
from explorer.search.results import Background

_SHORTEST_SHIFT = 0.1
"""Seconds: well above the longest delay and the width of a peak, so that no two slides share a coincidence."""
_LONGEST_RING = 4200.0
"""Seconds. A ring's correlations are held in memory, and this is already years of background."""
_TRIALS_A_SECOND = 300.0
"""Gaussian noise passes a score x about this many times exp(−x) a second."""
_EVENTS_A_SLIDE, _FULL_SLIDES = 2, 16
"""The first so many slides keep about so many events each. Slide k beyond them keeps only those above a floor that is
higher by ln(k / _FULL_SLIDES), so every rate rests on a like number of events and the cost hardly grows with k."""
_DIRECTION_COST, _MOST_LOWERED = 7.0, 3.5
"""What a typical event of noise pays for its direction and orientation, and how far a floor may follow it down."""
_PEAKS_A_SECOND = 200.0
"""One template in one detector passes an evidence x about this many times exp(−x) a second."""
_SEED_SCORE = 6.25
"""A peak is a seed if its evidence and its template's prior pass this, as one in two seconds does in a detector."""
_MOST_SEEDS = 4.0
"""However low the threshold, one template has no more seeds than this in a second."""
_SEEDED_SHARE, _SEEDED_TEMPLATES = 0.04, 200
"""In long data the level rises until only this part of the bank, or so many templates, have a seed."""
_SCORE_OFFSET = 11.0
"""What a typical source pays for its template and direction. Adding it back puts a ranking on the scale of an SNR."""


def ranking_of(plan: Plan, score: Real) -> Real:
    """A score on the scale of an SNR."""
    offset = _SCORE_OFFSET if plan.settings.ranking == "evidence" else np.log(len(plan.bank))
    return np.round(np.sqrt(2 * np.maximum(score + offset, 0)), 4)  # FFTW's rounding varies in the later digits


def seed_snrs(plan: Plan, log_priors: Real, seconds: float) -> Real:
    """For each template, the SNR from which a peak in one detector is a seed."""
    trials = _PEAKS_A_SECOND * seconds * len(plan.network)
    budget = max(_SEEDED_TEMPLATES, _SEEDED_SHARE * len(log_priors))
    # A source at the threshold has at least this evidence in one of the detectors.
    shared_evenly = max(plan.trigger_threshold**2 / len(plan.network) / 2, np.log(trials / seconds / _MOST_SEEDS))
    for rise in np.arange(0.0, 40.0, 0.25):
        evidence = np.minimum(_SEED_SCORE + rise - log_priors, shared_evenly + 3 * rise)
        if np.sum(-np.expm1(-trials * np.exp(-evidence))) <= budget:
            break
    return np.sqrt(2 * evidence)


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, isqrt(number) + 1))


def most_slides(seconds: float, detectors: int) -> int:
    """The slides that a ring of this length allows."""
    turns = next((n for n in range(int(seconds / _SHORTEST_SHIFT), detectors - 1, -1) if _is_prime(n)), 1)
    return min(turns - 1, MAX_SLIDES) if detectors > 1 else 0


def plan_rings(plan: Plan, stretches: Sequence[Stretch]) -> list[Ring]:
    """The rings of a search, with the slides that were asked for. Refuses slides that these data cannot give."""
    settings, spans = plan.settings, []
    for stretch in stretches:
        edges = np.linspace(stretch.first, stretch.last, ceil((stretch.last - stretch.first) / _LONGEST_RING) + 1)
        spans += [
            (stretch, first, last, most_slides(last - first, len(stretch.rows)))
            for first, last in pairwise(edges.tolist())
        ]
    room = max(most for *_, most in spans)
    slides = room if settings.all_slides else settings.slides
    if slides and not room:
        raise InputError("Time slides need two or more detectors with data at the same time. Set slides to 0.")
    if slides > room:
        raise InputError(f"These data allow at most {room} independent time slides, not {slides}. Lower slides.")
    seconds = sum(last - first for _, first, last, _ in spans)
    lowest = np.log(_TRIALS_A_SECOND * seconds / max(_EVENTS_A_SLIDE, 1.5 * settings.least_candidates))
    # A threshold that is low enough to list noise needs a background that reaches as far down.
    at_threshold = plan.threshold**2 / 2 - np.log(len(plan.bank)) - _DIRECTION_COST
    lowest = float(np.clip(at_threshold, lowest - _MOST_LOWERED, lowest))
    rings = []
    for stretch, first, last, most in spans:
        own = min(slides, most)
        turns = next(n for n in count(max(own + 1, len(stretch.rows))) if _is_prime(n))
        floors = lowest + np.log(np.maximum(np.arange(1, own + 1) / _FULL_SLIDES, 1))
        rings.append(Ring(stretch, first, last, turns, (lowest - 2, *floors.tolist())))
    return rings


def outside(ring: Ring, found: Array, excluded: Sequence[Span]) -> Array:
    """The coincidences of which no detector's part lies in an excluded span."""
    edges = np.ravel(merged(excluded))
    return found[~np.any(np.searchsorted(edges, ring.times(found)) % 2, axis=1)]


def measure_background(plan: Plan, scored: Sequence[tuple[Ring, Array]], excluded: Sequence[Span]) -> Background | None:
    """The background from the slides of some rings, without whatever touches an excluded span."""
    scores, seconds = [], []
    floors: list[float] = []
    for ring, found in scored:
        span = ring.last - ring.first
        lost = sum(max(0.0, min(end, ring.last) - max(start, ring.first)) for start, end in merged(excluded))
        scores.append(
            clustered(ring, outside(ring, found[found["slide"] > 0], excluded), plan.settings.cluster_window)["score"]
        )
        floors += ring.floors[1:]
        seconds += [span * (1 - lost / span) ** len(ring.stretch.rows)] * len(ring.floors[1:])
    if not sum(seconds):
        return None
    # An event could have been kept by every slide whose floor is below it, and stands for one in so many seconds.
    order, score = np.argsort(floors), -np.sort(-np.concatenate(scores))
    watched = np.cumsum(np.array(seconds)[order])[
        np.maximum(np.searchsorted(np.array(floors)[order], score, side="right") - 1, 0)
    ]
    rankings, threshold = ranking_of(plan, score), float(ranking_of(plan, np.array(max(floors))))
    complete = rankings >= threshold  # as they are stored, which is rounded
    return Background(
        slides=max(len(ring.floors) - 1 for ring, _ in scored),
        seconds=sum(seconds),
        threshold=threshold,
        rankings=tuple(rankings[complete].tolist()),
        quieter=tuple(zip(rankings[~complete].tolist(), np.maximum(watched[~complete], 1e-3).tolist(), strict=True)),
        floor=float(ranking_of(plan, np.array(min(floors)))),
    )
