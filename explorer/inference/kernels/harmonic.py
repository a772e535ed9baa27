"""The average over direction, time, handedness, phase, polarisation and distance, for a wave of several harmonics.

With v = (cos 2ψ, sin 2ψ) / distance, the log likelihood at a direction, time, handedness and phase φ is v·a − v·Hv/2,
where a and H are short Fourier series in φ. Of the many directions and times that ``scoring`` rates, a few are
picked. For those, with the exact likelihood, φ is drawn from a grid, and then v.
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.inference.kernels.drawing import AXES, STEPS, Directions, DistancePrior, Uniforms, draw_snr, step
from explorer.inference.kernels.scoring import (
    STIFFNESS,
    TIME_STEP,
    Overlaps,
    Phases,
    Scores,
    empty_scores,
    join,
    score_all,
)
from explorer.inference.kernels.series import TEMPERING, square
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
_DEPTH = 16.0
"""Chances below exp(−this) of the best are not worth their exponential."""
_FLOOR = 1e-3
"""The chance that all the phases share besides, so that none is ruled out."""
_TURN_SCATTER = 0.7
"""The scale of the logistic law of v's angle, times the SNR."""
_HOPELESS = 20.0
"""A map makes do with a direction's score where that is this far below the best."""


class _Scratch(NamedTuple):
    scores: Scores
    a: Array  # (orders, 2): its Fourier coefficients
    h: Array  # (orders, 3): those of H₁₁, H₁₂ and H₂₂
    on_grid: Array  # (5, phases): a and H
    trials: Array  # (picks,) of DRAW
    trial_weights: Array  # (picks,), in logarithms


@kernel
def _scratch(overlaps: Overlaps, phases: Phases, picks: int) -> _Scratch:
    orders = len(phases.orders)
    return _Scratch(
        empty_scores(overlaps, picks * SCORED_A_PICK),
        np.empty((orders, 2), np.complex128),
        np.empty((orders, 3), np.complex128),
        np.empty((5, phases.waves.shape[2])),
        np.zeros(picks, DRAW),
        np.empty(picks),
    )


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
    extra = STIFFNESS * (scratch.h[0, 0].real + scratch.h[0, 2].real) / phases.snr**2 + 1e-100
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
    chances = scratch.scores.chances.reshape(-1)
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
        _coefficients(overlaps, row, sky, point, scratch.scores.times[scored], hand, scratch)
        draw = scratch.trials[pick]
        log_weight = _complete(phases, prior, uniform, scratch, draw) + scratch.scores.log_weights[scored]
        scratch.trial_weights[pick] = log_weight + np.log(spacing / (chances[k] * len(chances)))
        draw["direction"] = point
        draw["time"] = scratch.scores.times[scored]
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
    spacing = len(sky.delays) / len(scratch.scores.times)
    for row in range(count):
        law = join(overlaps, phases, row, anchor, reach, scratch.scores)
        uniform = uniforms.starts[row].copy()
        # The times need a random start of their own, which the later digits of another provide.
        place = np.array([uniforms.sky_offsets[row] * spacing, spacing, 1e6 * uniform[_PICK_AXIS] % 1])
        top = score_all(phases, law, sky, place, scratch.scores)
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
        law = join(overlaps, phases, row, anchor, reach, scratch.scores)
        place[2] = (0.5 + row * SCORED_A_PICK * TIME_STEP) % 1
        for point in range(len(scores)):
            place[0] = point
            scores[point] = score_all(phases, law, sky, place, scratch.scores)
        best = np.argmax(scores)
        for point in range(len(scores)):
            if scores[point] > scores[best] - _HOPELESS:
                place[0] = point
                for axis in range(AXES):
                    uniform[axis] = (0.5 + row * STEPS[axis]) % 1
                top = score_all(phases, law, sky, place, scratch.scores)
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
