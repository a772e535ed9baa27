"""The average over direction, time, handedness, phase, polarisation and distance, for a wave of several harmonics.

With v = (cos 2ψ, sin 2ψ) / distance, the log likelihood at a direction, time, handedness and phase φ is v·a − v·Hv/2,
where a and H are short Fourier series in φ. The harmonics are first added up at the phase that suits the loudest
detector, and treated as one, whose best phase and v have a closed form. That scores many directions and times, of which
a few are picked. For those, with the exact likelihood, φ is drawn from a grid, and then v.
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.inference.kernels.drawing import AXES, STEPS, Directions, DistancePrior, Uniforms, draw_snr, step
from explorer.inference.kernels.series import TEMPERING, TIME_CELLS, TimeLaw, draw_time, square, time_law
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import value_at

DRAW = np.dtype(
    [
        ("direction", np.int64),  # its index among the trial directions
        ("time", float),  # in the anchor detector
        ("hand", float),  # −1 for the binary's mirror image, and otherwise 1
        ("phase", float),  # of the orbit
        ("polarization", float),
        ("distance", float),  # in Mpc
        ("expected_snr", float),
        ("matched_snr", float),
        ("peak", float),  # the log likelihood at the best phase, polarisation and distance
    ]
)
"""One draw of the extrinsic parameters."""
SCORED_A_PICK = 8
"""Directions and times that are scored, with both hands, for each that is picked."""

_PHASE_AXIS, _TURN_AXIS, _DISTANCE_AXIS, _PICK_AXIS = range(AXES)
_TIME_STEP = (np.sqrt(5) - 1) / 2
_TRIED_PHASES, _TRIED_TIMES = 20, 40
"""In the first look for the anchor detector's best phase."""
_PHASE_STEP = np.exp(2j * np.pi / _TRIED_PHASES)
_STIFFNESS = 2.5
"""This times tr H / SNR² is added to H in proposals. It stands in for the prior, which favours small v."""
_DEPTH = 16.0
"""Chances below exp(−this) of the best are not worth their exponential."""
_FLOOR = 1e-3
"""The chance that all the phases share besides, so that none is ruled out."""
_TURN_SCATTER = 0.7
"""The scale of the logistic law of v's angle, times the SNR."""
_HOPELESS = 20.0
"""A map makes do with a direction's score where that is this far below the best."""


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


class _Scratch(NamedTuple):
    joined: Array  # (2, M, times): the overlaps of the harmonics added up at one phase
    grams: Array  # (M, 3): theirs, as ``_gram_at`` gives them
    cumulative: Array  # (time cells + 1,)
    times: Array  # (scored,)
    log_weights: Array  # (scored,): of their direction and time
    chances: Array  # (scored, 2): of being picked, with each hand
    a: Array  # (orders, 2): its Fourier coefficients
    h: Array  # (orders, 3): those of H₁₁, H₁₂ and H₂₂
    on_grid: Array  # (5, phases): a and H
    trials: Array  # (picks,) of DRAW
    trial_weights: Array  # (picks,), in logarithms


@kernel
def _scratch(overlaps: Overlaps, phases: Phases, picks: int) -> _Scratch:
    scored = picks * SCORED_A_PICK
    orders = len(phases.orders)
    _, _, _, detectors, length = overlaps.values.shape
    return _Scratch(
        np.empty((2, detectors, length), np.complex64),
        np.empty((detectors, 3), np.complex128),
        np.empty(TIME_CELLS + 1),
        np.empty(scored),
        np.empty(scored),
        np.empty((scored, 2)),
        np.empty((orders, 2), np.complex128),
        np.empty((orders, 3), np.complex128),
        np.empty((5, phases.waves.shape[2])),
        np.zeros(picks, DRAW),
        np.empty(picks),
    )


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
        extra = _STIFFNESS * (g0 + g2) / phases.snr**2 + 1e-100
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
def _join(overlaps: Overlaps, phases: Phases, row: int, anchor: int, reach: float, scratch: _Scratch) -> TimeLaw:
    """Add up one binary's harmonics at the anchor's best phase, into the scratch. Returns the law of the time."""
    values, joined = overlaps.values, scratch.joined
    orders, _, _, detectors, length = values.shape
    first, last = length // 2 - int(reach), length // 2 + int(reach)
    stride = max((last - first) // _TRIED_TIMES, 1)
    _, peak = _best_phase(overlaps, phases, row, anchor, first, last, stride)
    turn, peak = _best_phase(overlaps, phases, row, anchor, max(peak - stride, first), min(peak + stride, last), 1)
    joined[:] = 0
    for i in range(detectors):
        scratch.grams[i, 0], scratch.grams[i, 1], scratch.grams[i, 2] = _gram_at(overlaps.grams, row, i, turn)
        back = 1 + 0j
        for k in range(orders):
            factor = np.complex64(back)
            for side in range(2):
                for time in range(length):
                    joined[side, i, time] += factor * values[k, row, side, i, time]
            back *= turn.conjugate()

    g0, g1, g2 = _gram_at(overlaps.grams, row, anchor, turn)
    extra = _STIFFNESS * (g0 + g2) / phases.snr**2 + 1e-100
    g0, g2 = g0 + extra, g2 + extra
    u0 = g2 * joined[0, anchor, peak] - g1 * joined[1, anchor, peak]
    u1 = g0 * joined[1, anchor, peak] - g1.conjugate() * joined[0, anchor, peak]
    shared = u0.conjugate() * g1 * u1
    norm = np.sqrt(g0 * square(u0) + g2 * square(u1) + 2 * shared.real) + 1e-300
    mixed = np.empty(length, np.complex64)
    for time in range(length):
        mixed[time] = (u0.conjugate() * joined[0, anchor, time] + u1.conjugate() * joined[1, anchor, time]) / norm
    return time_law(mixed, 1.0, reach, scratch.cumulative)


@kernel
def _score(a1: complex, a2: complex, h11: float, h12: float, h22: float, snr: float) -> float:
    """About ln of one harmonic's likelihood, averaged over φ and v with a prior uniform in volume."""
    trace = h11 + h22 + 1e-100
    h11 += _STIFFNESS * trace / snr**2
    h22 += _STIFFNESS * trace / snr**2
    rest = h22 - h12 * h12 / h11
    a2 -= h12 / h11 * a1
    swing = np.sqrt(square(a1 * a1 / h11 + a2 * a2 / rest))
    best = (square(a1) / h11 + square(a2) / rest + swing) / 4
    return best + 0.5 * np.log(trace**3 * (trace / h11) * (trace / rest) / (1 + swing))


@kernel
def _score_all(phases: Phases, law: TimeLaw, sky: Directions, place: Array, scratch: _Scratch) -> float:
    """Draw times, and score them in directions ``place[0] + k × place[1]``, with both hands. Returns the best score."""
    _, detectors, length = scratch.joined.shape
    flat = scratch.joined.reshape(-1)
    grams = scratch.grams
    top = -np.inf
    for k in range(len(scratch.times)):
        point = int(place[0] + k * place[1])
        time, chance = draw_time(law, (place[2] + k * _TIME_STEP) % 1)
        scratch.times[k] = time
        scratch.log_weights[k] = sky.log_weights[point] + np.log(law.width / chance)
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
            scratch.chances[k, side] = score + scratch.log_weights[k]
            top = max(top, scratch.chances[k, side])
    return top


@kernel
def _coefficients(
    overlaps: Overlaps, row: int, sky: Directions, point: int, time: float, hand: float, scratch: _Scratch
) -> None:
    """Fill those of a and H, with all harmonics."""
    orders, rows, _, detectors, length = overlaps.values.shape
    flat = overlaps.values.reshape(-1)
    a, h, grams = scratch.a, scratch.h, overlaps.grams
    a[:] = 0
    h[:] = 0
    for i in range(detectors):
        fp, fx = sky.patterns[point, i].real, sky.patterns[point, i].imag
        for k in range(orders):
            at = ((k * rows + row) * 2 * detectors + i) * length + time + sky.delays[point, i]
            plus, cross = value_at(flat, at), hand * value_at(flat, at + detectors * length)
            a[k, 0] += fp * plus + fx * cross
            a[k, 1] += fx * plus - fp * cross
            g0, g1, g2 = grams[row, i, k, 0], hand * (grams[row, i, k, 1] + grams[row, i, k, 2]), grams[row, i, k, 3]
            h[k, 0] += fp * fp * g0 + fp * fx * g1 + fx * fx * g2
            h[k, 1] += fp * fx * (g0 - g2) + (fx * fx - fp * fp) * g1 / 2
            h[k, 2] += fx * fx * g0 - fp * fx * g1 + fp * fp * g2


@kernel
def _draw_phase(phases: Phases, extra: float, uniform: float, scratch: _Scratch) -> tuple[float, float, float]:
    """A phase, the prior's density over that from which it was drawn, and the best log likelihood of any."""
    waves, grid = phases.waves, scratch.on_grid
    count = waves.shape[2]
    grid[:] = 0
    for k in range(len(phases.orders)):
        for part in range(5):
            order = phases.orders[k] if part < 2 else k
            term = scratch.a[k, part] if part < 2 else np.conj(scratch.h[k, part - 2])
            for cell in range(count):
                grid[part, cell] += term.real * waves[order, 0, cell] + term.imag * waves[order, 1, cell]
    for cell in range(count):
        a1, a2, h11, h12, h22 = (
            grid[0, cell],
            grid[1, cell],
            grid[2, cell] + extra,
            grid[3, cell],
            grid[4, cell] + extra,
        )
        grid[0, cell] = (a1 * a1 * h22 - 2 * a1 * a2 * h12 + a2 * a2 * h11) / (2 * (h11 * h22 - h12 * h12))
    top = grid[0].max()
    total = 0.0
    for cell in range(count):
        fall = TEMPERING * (top - grid[0, cell])
        grid[1, cell] = _FLOOR / count + (np.exp(-fall) if fall < _DEPTH else 0.0)
        total += grid[1, cell]
    left = uniform * total
    cell = 0
    while cell < count - 1 and left >= grid[1, cell]:
        left -= grid[1, cell]
        cell += 1
    return 2 * np.pi * (cell + left / grid[1, cell]) / count, total / (count * grid[1, cell]), top


@kernel
def _complete(phases: Phases, prior: DistancePrior, uniform: Array, scratch: _Scratch, draw: Array) -> float:
    """Draw the phase, polarisation and distance for the coefficients of a and H. Returns ln(weight)."""
    extra = _STIFFNESS * (scratch.h[0, 0].real + scratch.h[0, 2].real) / phases.snr**2 + 1e-100
    phase, weight, top = _draw_phase(phases, extra, uniform[_PHASE_AXIS], scratch)
    turn = complex(np.cos(phase), np.sin(phase))
    wave = 1 + 0j
    lowest = turn ** phases.orders[0]
    a1 = a2 = h11 = h12 = h22 = 0.0
    for k in range(len(phases.orders)):
        a1 += (scratch.a[k, 0] * np.conj(lowest * wave)).real
        a2 += (scratch.a[k, 1] * np.conj(lowest * wave)).real
        h11 += (scratch.h[k, 0] * wave).real
        h12 += (scratch.h[k, 1] * wave).real
        h22 += (scratch.h[k, 2] * wave).real
        wave *= turn

    # With H + extra = LLᵀ, the vector Lᵀv scatters evenly about e = L⁻¹a. Its angle from e is drawn.
    l11 = np.sqrt(max(h11, 0.0) + extra)
    l21 = h12 / l11
    l22 = np.sqrt(max(h22 + extra - l21 * l21, extra))
    e = complex(a1 / l11, (a2 - l21 * a1 / l11) / l22)
    size = np.sqrt(square(e)) + 1e-100
    scale = _TURN_SCATTER / max(size, 1.0)
    tail = 1 / (1 + np.exp(min(np.pi / scale, 30.0)))
    share = tail + (1 - 2 * tail) * uniform[_TURN_AXIS]
    angle = scale * np.log(share / (1 - share))
    e *= complex(np.cos(angle), np.sin(angle)) / size
    v2 = e.imag / l22
    v1 = (e.real - l21 * v2) / l11
    length = np.sqrt(v1 * v1 + v2 * v2) + 1e-100
    weight *= scale * (1 - 2 * tail) / (share * (1 - share) * 2 * np.pi * l11 * l22 * length * length)

    v1, v2 = v1 / length, v2 / length
    snr_at_1_mpc = np.sqrt(max(h11 * v1 * v1 + 2 * h12 * v1 * v2 + h22 * v2 * v2, 1e-6 * extra))
    matched = (a1 * v1 + a2 * v2) / snr_at_1_mpc
    snr, log_weight = draw_snr(prior, snr_at_1_mpc, matched, uniform[_DISTANCE_AXIS], False)
    draw["phase"] = phase
    draw["polarization"] = np.arctan2(v2, v1) / 2
    draw["distance"] = snr_at_1_mpc / snr
    draw["expected_snr"] = snr
    draw["matched_snr"] = matched
    draw["peak"] = top
    return log_weight + np.log(weight)


@kernel
def _pick(
    overlaps: Overlaps,
    phases: Phases,
    row: int,
    sky: Directions,
    place: Array,
    top: float,
    prior: DistancePrior,
    uniform: Array,
    scratch: _Scratch,
) -> None:
    """Fill the trials from what was scored. The sum of their weights is an unbiased average of the likelihood."""
    chances = scratch.chances.reshape(-1)
    for k in range(len(chances)):
        chances[k] = np.exp(-min(TEMPERING * (top - chances[k]), _DEPTH))
    spacing = chances.sum() / len(scratch.trials)
    left = uniform[_PICK_AXIS] * spacing
    k = 0
    for pick in range(len(scratch.trials)):
        while k < len(chances) - 1 and left >= chances[k]:
            left -= chances[k]
            k += 1
        scored = k // 2
        point = int(place[0] + scored * place[1])
        hand = 1.0 - 2 * (k % 2)
        _coefficients(overlaps, row, sky, point, scratch.times[scored], hand, scratch)
        draw = scratch.trials[pick]
        log_weight = _complete(phases, prior, uniform, scratch, draw) + scratch.log_weights[scored]
        scratch.trial_weights[pick] = log_weight + np.log(spacing / (chances[k] * len(chances)))
        draw["direction"] = point
        draw["time"] = scratch.times[scored]
        draw["hand"] = hand
        left += spacing
        step(uniform)


@kernel
def integrate(
    overlaps: Overlaps,
    phases: Phases,
    anchor: int,
    reach: float,
    sky: Directions,
    prior: DistancePrior,
    picks: int,
    uniforms: Uniforms,
) -> tuple[Array, Array, Array, Array]:
    """As ``dominant.integrate``, and also about the best log likelihood of each binary."""
    count = len(overlaps.grams)
    log_means = np.full(count, -np.inf)
    effective = np.zeros(count)
    peaks = np.zeros(count)
    kept = np.zeros(uniforms.picks.shape, DRAW)
    scratch = _scratch(overlaps, phases, picks)
    spacing = len(sky.delays) / len(scratch.times)
    for row in range(count):
        law = _join(overlaps, phases, row, anchor, reach, scratch)
        uniform = uniforms.starts[row].copy()
        # The times need a random start of their own, which the later digits of another provide.
        place = np.array([uniforms.sky_offsets[row] * spacing, spacing, 1e6 * uniform[_PICK_AXIS] % 1])
        top = _score_all(phases, law, sky, place, scratch)
        _pick(overlaps, phases, row, sky, place, top, prior, uniform, scratch)
        top = scratch.trial_weights.max()
        if not np.isfinite(top):
            continue
        totals = scratch.trial_weights
        total = squares = 0.0
        for pick in range(picks):
            weight = np.exp(totals[pick] - top)
            total += weight
            squares += weight * weight
            totals[pick] = total
            peaks[row] = max(peaks[row], scratch.trials[pick]["peak"])
        log_means[row] = top + np.log(total)
        effective[row] = total * total / squares
        for copy, pick in enumerate(uniforms.picks[row]):
            kept[row, copy] = scratch.trials[min(np.searchsorted(totals, pick * total, "right"), picks - 1)]
    return log_means, effective, peaks, kept


@kernel
def over_sky(
    overlaps: Overlaps,
    phases: Phases,
    offsets: Array,
    anchor: int,
    reach: float,
    sky: Directions,
    prior: DistancePrior,
) -> Array:
    """For each binary and direction, ln of the likelihood less ``offsets``, and a distance; shape (2, n, directions).

    Every direction gets the same evenly spread draws, so that the result is smooth.
    """
    result = np.ones((2, len(offsets), len(sky.delays)))
    scratch = _scratch(overlaps, phases, 1)
    scores = np.empty(len(sky.delays))
    uniform = np.empty(AXES)
    place = np.zeros(3)
    for row in range(len(offsets)):
        law = _join(overlaps, phases, row, anchor, reach, scratch)
        place[2] = (0.5 + row * SCORED_A_PICK * _TIME_STEP) % 1
        for point in range(len(scores)):
            place[0] = point
            scores[point] = _score_all(phases, law, sky, place, scratch)
        best = np.argmax(scores)
        for point in range(len(scores)):
            if scores[point] > scores[best] - _HOPELESS:
                place[0] = point
                for axis in range(AXES):
                    uniform[axis] = (0.5 + row * STEPS[axis]) % 1
                top = _score_all(phases, law, sky, place, scratch)
                _pick(overlaps, phases, row, sky, place, top, prior, uniform, scratch)
                result[0, row, point] = scratch.trial_weights[0] - offsets[row]
                result[1, row, point] = scratch.trials[0]["distance"]
        for point in range(len(scores)):
            if not scores[point] > scores[best] - _HOPELESS:
                result[0, row, point] = result[0, row, best] + scores[point] - scores[best]
                result[1, row, point] = result[1, row, best]
    return result


def compile_all() -> None:
    """Compile the kernels, or load them from the cache, by running each on nothing."""
    overlaps = Overlaps(np.empty((1, 0, 2, 1, 1), np.complex64), np.empty((0, 1, 1, 4), complex))
    phases = Phases.suiting(10.0, (2,))
    table = np.empty((0, 1))
    line = np.empty(0)
    sky = Directions(np.empty((0, 1), complex), table, line)
    prior = DistancePrior(line, line, 1.0)
    integrate(overlaps, phases, 0, 1.0, sky, prior, 1, Uniforms(table, line, table))
    over_sky(overlaps, phases, line, 0, 1.0, sky, prior)
