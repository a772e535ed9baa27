"""A quick score of directions and times, for a wave of several harmonics.

They are added up at the phase that suits the loudest detector, and treated as one harmonic, whose best phase,
polarisation and distance have a closed form. The symbols are those of ``harmonic``.
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.inference.kernels.drawing import Directions
from explorer.inference.kernels.series import TIME_CELLS, TimeLaw, draw_time, square, time_law
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import value_at

TIME_STEP = (np.sqrt(5) - 1) / 2
_TRIED_PHASES, _TRIED_TIMES = 20, 40
"""In the first look for the anchor detector's best phase."""
_PHASE_STEP = np.exp(2j * np.pi / _TRIED_PHASES)
STIFFNESS = 2.5
"""This times tr H / SNR² is added to H in proposals. It stands in for the prior, which favours small v."""


class Overlaps(NamedTuple):
    """Of n binaries at 1 Mpc and zero phase, in M detectors."""

    values: Array  # (orders, n, 2, M, times): ⟨d|h₊⟩ and ⟨d|h×⟩ with both phases
    grams: Array  # (n, M, orders, 4): ⟨h₊|h₊⟩, ⟨h₊|h×⟩, ⟨h×|h₊⟩ and ⟨h×|h×⟩ are Re Σ these × exp(ikφ), from k = 0


class Phases(NamedTuple):
    """A grid of the orbit's phase, fine enough for a signal's SNR."""

    snr: float
    orders: Array  # of the harmonics, rising by one
    waves: Array  # (5, 2, phases): cos kφ and sin kφ at the middle of each cell

    @classmethod
    def suiting(cls, snr: float, orders: tuple[int, ...]) -> "Phases":
        count = 8 * int(np.clip(snr, 6, 128))
        angles = np.outer(np.arange(5), 2 * np.pi * (np.arange(count) + 0.5) / count)
        return cls(max(float(snr), 5.0), np.array(orders), np.stack([np.cos(angles), np.sin(angles)], axis=1))


class Scores(NamedTuple):
    """Room for the work on one binary."""

    joined: Array  # (2, M, times): the overlaps of the harmonics added up at one phase
    grams: Array  # (M, 3): theirs, as ``_gram_at`` gives them
    cumulative: Array  # (time cells + 1,)
    times: Array  # (scored,)
    log_weights: Array  # (scored,): of their direction and time
    chances: Array  # (scored, 2): of being picked, with each hand


@kernel
def empty_scores(overlaps: Overlaps, scored: int) -> Scores:
    _, _, _, detectors, length = overlaps.values.shape
    joined = np.empty((2, detectors, length), np.complex64)
    grams = np.empty((detectors, 3), np.complex128)
    return Scores(joined, grams, np.empty(TIME_CELLS + 1), np.empty(scored), np.empty(scored), np.empty((scored, 2)))


@kernel
def _gram_at(grams: Array, row: int, detector: int, turn: complex) -> tuple[float, complex, float]:
    """⟨h₊|h₊⟩, ⟨h₊|h×⟩ with both phases, and ⟨h×|h×⟩, where exp(iφ) is ``turn``."""
    plus = cross = mixed = 0j
    wave = 1 + 0j
    for k in range(grams.shape[2]):
        plus += grams[row, detector, k, 0] * wave
        mixed += grams[row, detector, k, 1] * wave + (grams[row, detector, k, 2] * wave).conjugate()
        cross += grams[row, detector, k, 3] * wave
        wave *= turn
    return plus.real, mixed / 2, cross.real


@kernel
def _best_phase(
    overlaps: Overlaps, phases: Phases, row: int, anchor: int, first: int, last: int, stride: int
) -> tuple[complex, int]:
    """exp(iφ) and the time at which the anchor detector hears most, with any mixture of the two polarisations."""
    values = overlaps.values
    best, best_turn, best_time = -1.0, 1 + 0j, first
    turn = 1 + 0j
    for _ in range(_TRIED_PHASES if len(values) > 1 else 1):
        g0, g1, g2 = _gram_at(overlaps.grams, row, anchor, turn)
        extra = STIFFNESS * (g0 + g2) / phases.snr**2 + 1e-100
        g0, g2 = g0 + extra, g2 + extra
        scale = 1 / (g0 * g2 - square(g1))
        back = turn.conjugate()
        for time in range(first, last + 1, stride):
            plus = cross = 0j
            for k in range(len(values) - 1, -1, -1):
                plus = plus * back + values[k, row, 0, anchor, time]
                cross = cross * back + values[k, row, 1, anchor, time]
            shared = plus.conjugate() * g1 * cross
            power = scale * (g2 * square(plus) + g0 * square(cross) - 2 * shared.real)
            if power > best:
                best, best_turn, best_time = power, turn, time
        turn *= _PHASE_STEP
    return best_turn, best_time


@kernel
def join(overlaps: Overlaps, phases: Phases, row: int, anchor: int, reach: float, scores: Scores) -> TimeLaw:
    """Add up one binary's harmonics at the anchor's best phase, into the scores. Returns the law of the time."""
    values, joined = overlaps.values, scores.joined
    orders, _, _, detectors, length = values.shape
    first, last = length // 2 - int(reach), length // 2 + int(reach)
    stride = max((last - first) // _TRIED_TIMES, 1)
    _, peak = _best_phase(overlaps, phases, row, anchor, first, last, stride)
    turn, peak = _best_phase(overlaps, phases, row, anchor, max(peak - stride, first), min(peak + stride, last), 1)
    joined[:] = 0
    for i in range(detectors):
        scores.grams[i, 0], scores.grams[i, 1], scores.grams[i, 2] = _gram_at(overlaps.grams, row, i, turn)
        back = 1 + 0j
        for k in range(orders):
            factor = np.complex64(back)
            for side in range(2):
                for time in range(length):
                    joined[side, i, time] += factor * values[k, row, side, i, time]
            back *= turn.conjugate()

    g0, g1, g2 = _gram_at(overlaps.grams, row, anchor, turn)
    extra = STIFFNESS * (g0 + g2) / phases.snr**2 + 1e-100
    g0, g2 = g0 + extra, g2 + extra
    u0 = g2 * joined[0, anchor, peak] - g1 * joined[1, anchor, peak]
    u1 = g0 * joined[1, anchor, peak] - g1.conjugate() * joined[0, anchor, peak]
    shared = u0.conjugate() * g1 * u1
    norm = np.sqrt(g0 * square(u0) + g2 * square(u1) + 2 * shared.real) + 1e-300
    mixed = np.empty(length, np.complex64)
    for time in range(length):
        mixed[time] = (u0.conjugate() * joined[0, anchor, time] + u1.conjugate() * joined[1, anchor, time]) / norm
    return time_law(mixed, 1.0, reach, scores.cumulative)


@kernel
def _score(a1: complex, a2: complex, h11: float, h12: float, h22: float, snr: float) -> float:
    """About ln of one harmonic's likelihood, averaged over φ and v with a prior uniform in volume."""
    trace = h11 + h22 + 1e-100
    h11 += STIFFNESS * trace / snr**2
    h22 += STIFFNESS * trace / snr**2
    rest = h22 - h12 * h12 / h11
    a2 -= h12 / h11 * a1
    swing = np.sqrt(square(a1 * a1 / h11 + a2 * a2 / rest))
    best = (square(a1) / h11 + square(a2) / rest + swing) / 4
    return best + 0.5 * np.log(trace**3 * (trace / h11) * (trace / rest) / (1 + swing))


@kernel
def score_all(phases: Phases, law: TimeLaw, sky: Directions, place: Array, scores: Scores) -> float:
    """Draw times, and score them in directions ``place[0] + k × place[1]``, with both hands. Returns the best score."""
    _, detectors, length = scores.joined.shape
    flat = scores.joined.reshape(-1)
    grams = scores.grams
    top = -np.inf
    for k in range(len(scores.times)):
        point = int(place[0] + k * place[1])
        time, chance = draw_time(law, (place[2] + k * TIME_STEP) % 1)
        scores.times[k] = time
        scores.log_weights[k] = sky.log_weights[point] + np.log(law.width / chance)
        even1 = even2 = odd1 = odd2 = 0j
        h11 = h12 = h22 = odd11 = odd12 = 0.0
        for i in range(detectors):
            fp, fx = sky.patterns[point, i].real, sky.patterns[point, i].imag
            at = i * length + time + sky.delays[point, i]
            plus, cross = value_at(flat, at), value_at(flat, at + detectors * length)
            even1 += fp * plus
            even2 += fx * plus
            odd1 += fx * cross
            odd2 -= fp * cross
            g0, g1, g2 = grams[i, 0].real, 2 * grams[i, 1].real, grams[i, 2].real
            h11 += fp * fp * g0 + fx * fx * g2
            h22 += fx * fx * g0 + fp * fp * g2
            h12 += fp * fx * (g0 - g2)
            odd11 += fp * fx * g1
            odd12 += (fx * fx - fp * fp) * g1 / 2
        for side in range(2):
            hand = 1.0 - 2 * side
            a1, a2 = even1 + hand * odd1, even2 + hand * odd2
            score = _score(a1, a2, h11 + hand * odd11, h12 + hand * odd12, h22 - hand * odd11, phases.snr)
            scores.chances[k, side] = score + scores.log_weights[k]
            top = max(top, scores.chances[k, side])
    return top
