"""The average over all extrinsic parameters, for a wave of one harmonic.

A wave's polarisation is held as two circular amplitudes, v = ((1 + cos ε)² e^(2iψ), (1 − cos ε)² e^(−2iψ)) / 4. With
G = σ (F₊ + iF×) at ψ = 0, a detector's signal at 1 Mpc is v₀ G* + v₁ G. So the network's SNR² is v†Hv, with
H = [[T, S], [S*, T]], T = Σ|G|² and S = ΣG², and its overlap with the data is v†w, with w = (ΣGC, ΣG*C).
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.inference.kernels.drawing import AXES, STEPS, Directions, DistancePrior, Uniforms, draw_snr, step
from explorer.inference.kernels.series import TEMPERING, TIME_CELLS, TimeLaw, align, draw_time, peaks, square, time_law
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import value_at

DRAW = np.dtype(
    [
        ("direction", np.int64),  # its index among the trial directions
        ("time", float),  # in the anchor detector
        ("cosine", float),  # of the inclination ε
        ("distance", float),  # in Mpc
        ("expected_snr", float),
        ("matched_snr", float),
        ("turn", complex),  # e^(−4iψ): angles are slow to take, so that waits for the few draws that are kept
        ("overlap", complex),  # v†w e^(2iψ), where the argument of v†w is twice the best orbital phase
    ]
)
"""One draw of the extrinsic parameters."""

_ONE_POLARISATION = 1e-6
"""det H / T² below which the network hears a single polarisation, and the data say little of the orientation."""
_FACE_ON_SHARE = 0.6
"""Of the draws of cos ε that ignore the data, this part goes as cos² ε, since volume favours face-on sources."""
_TIME_AXIS, _TILT_AXIS, _TURN_AXIS, _DISTANCE_AXIS = range(AXES)
"""Of the unit cube: what each uniform number of a draw decides."""


class _Response(NamedTuple):
    """The network's sums for one direction and time."""

    total: float  # T
    skew: complex  # S
    w0: complex
    w1: complex


class _Orientation(NamedTuple):
    cosine: float  # of ε
    turn: complex  # e^(−4iψ)
    power: float  # v†Hv
    overlap: complex  # v†w e^(2iψ)
    weight: float  # the prior's density over that from which it was drawn


@kernel
def _blind_cosine(uniform: float) -> float:
    """Draw cos ε without the data."""
    if uniform < _FACE_ON_SHARE:
        return np.cbrt(2 * uniform / _FACE_ON_SHARE - 1)
    return 2 * (uniform - _FACE_ON_SHARE) / (1 - _FACE_ON_SHARE) - 1


@kernel
def _angles(v0: complex, v1: complex) -> tuple[float, complex]:
    """cos ε and e^(−4iψ) of two circular amplitudes, whatever factor they share."""
    size0, size1 = np.sqrt(square(v0)), np.sqrt(square(v1))
    cosine = (np.sqrt(size0) - np.sqrt(size1)) / (np.sqrt(size0) + np.sqrt(size1) + 1e-300)
    return cosine, v1 * np.conj(v0) / (size0 * size1 + 1e-300)


@kernel
def _orientation(response: _Response, first: float, second: float) -> _Orientation:
    """Draw an orientation from two uniform numbers.

    Seen in an orthonormal basis of the helicity plane, a polarisation at angle γ from the best one has matched
    SNR² = Λ (1 − s), with s = sin²γ uniform over the sphere of polarisations. So the likelihood is exponential in s.
    Half of the draws follow it. The others follow the prior, which is sharply peaked at circular polarisation.
    """
    total, skew, w0, w1 = response
    determinant = total * total - square(skew)
    informed = 0.5 if determinant > _ONE_POLARISATION * total * total else 0.0
    # H = LL†, with L = [[a, 0], [b, c]]. The data in the orthonormal basis are e = L⁻¹w.
    a = np.sqrt(total)
    b = np.conj(skew) / a
    c = np.sqrt(max(determinant, _ONE_POLARISATION * total * total)) / a
    e0 = w0 / a
    e1 = (w1 - b * e0) / c
    best = square(e0) + square(e1) + 1e-9
    rate = TEMPERING * best / 2
    covered = -np.expm1(-rate)

    turn = complex(np.cos(2 * np.pi * second), np.sin(2 * np.pi * second))
    if first < informed:
        s = min(-np.log1p(-covered * first / informed) / rate, 1.0)
        along = np.sqrt(1 - s)
        across = np.sqrt(s) * turn
        v1 = (along * e1 + across * np.conj(e0)) / c
        v0 = (along * e0 - across * np.conj(e1) - np.conj(b) * v1) / a
        cosine, turn = _angles(v0, v1)
    else:
        cosine = _blind_cosine((first - informed) / (1 - informed))

    right, left = (1 + cosine) ** 2 / 4, (1 - cosine) ** 2 / 4
    power = max(total * (right * right + left * left) + 2 * right * left * (skew * turn).real, 1e-12 * total)
    overlap = right * w0 + left * np.conj(turn) * w1
    density = (1 - informed) * (1 - _FACE_ON_SHARE + 3 * _FACE_ON_SHARE * cosine * cosine)
    if informed:
        s = max(1 - square(overlap) / (power * best), 0.0)
        jacobian = determinant * (1 - cosine * cosine) ** 3 / (16 * power * power)
        density += informed * rate * np.exp(-rate * s) / covered * jacobian
    return _Orientation(cosine, turn, power, overlap, 1 / density)


@kernel
def _response(values: Array, sigma: Array, sky: Directions, point: int, time: float) -> _Response:
    """For one binary, in one of the directions, at a time in the anchor detector."""
    total = 1e-100
    skew = w0 = w1 = 0j
    for i in range(len(sigma)):
        pattern = sky.patterns[point, i]
        overlap = value_at(values[i], time + sky.delays[point, i])
        total += sigma[i] * sigma[i] * square(pattern)
        skew += sigma[i] * sigma[i] * pattern * pattern
        w0 += pattern * overlap
        w1 += np.conj(pattern) * overlap
    return _Response(total, skew, w0, w1)


@kernel
def _draw(
    values: Array,
    sigma: Array,
    sky: Directions,
    point: int,
    law: TimeLaw,
    prior: DistancePrior,
    uniform: Array,
    draw: Array,
) -> float:
    """Fill a ``DRAW`` for one binary and one direction, from a point of the unit cube. Returns ln(weight)."""
    time, chance = draw_time(law, uniform[_TIME_AXIS])
    orientation = _orientation(_response(values, sigma, sky, point, time), uniform[_TILT_AXIS], uniform[_TURN_AXIS])
    snr_at_1_mpc = np.sqrt(orientation.power)
    matched = np.sqrt(square(orientation.overlap) / orientation.power)
    snr, log_weight = draw_snr(prior, snr_at_1_mpc, matched, uniform[_DISTANCE_AXIS], True)
    draw["direction"] = point
    draw["time"] = time
    draw["cosine"] = orientation.cosine
    draw["distance"] = snr_at_1_mpc / snr
    draw["expected_snr"] = snr
    draw["matched_snr"] = matched
    draw["turn"] = orientation.turn
    draw["overlap"] = orientation.overlap
    return log_weight + np.log(orientation.weight * law.width / chance) + sky.log_weights[point]


@kernel
def integrate(
    values: Array,
    sigma: Array,
    anchor: int,
    reach: float,
    sky: Directions,
    prior: DistancePrior,
    draws: int,
    uniforms: Uniforms,
) -> tuple[Array, Array, Array]:
    """The likelihood of each of n binaries, averaged over all else by ``draws`` of importance sampling.

    Returns ln of the averages, which are unbiased but for a common factor; the effective number of draws behind each;
    and a few ``DRAW`` records from each posterior, shape (n, kept).
    """
    log_means = np.full(len(values), -np.inf)
    effective = np.zeros(len(values))
    kept = np.zeros(uniforms.picks.shape, DRAW)
    trials = np.empty(draws, DRAW)
    log_weights = np.empty(draws)
    running_totals = np.empty(draws)
    cumulative = np.empty(TIME_CELLS + 1)
    for row in range(len(values)):
        law = time_law(values[row, anchor], sigma[row, anchor], reach, cumulative)
        series = values[row]
        sizes = sigma[row]
        uniform = uniforms.starts[row].copy()
        for k in range(draws):
            point = int((k + uniforms.sky_offsets[row]) / draws * len(sky.delays))
            log_weights[k] = _draw(series, sizes, sky, point, law, prior, uniform, trials[k])
            step(uniform)
        top = log_weights.max()
        if not np.isfinite(top):
            continue
        total = squares = 0.0
        for k in range(draws):
            weight = np.exp(log_weights[k] - top)
            total += weight
            squares += weight * weight
            running_totals[k] = total
        log_means[row] = top + np.log(total / draws)
        effective[row] = total * total / squares
        for copy, pick in enumerate(uniforms.picks[row]):
            kept[row, copy] = trials[min(np.searchsorted(running_totals, pick * total, "right"), draws - 1)]
    return log_means, effective, kept


@kernel
def over_sky(
    values: Array,
    sigma: Array,
    offsets: Array,
    anchor: int,
    reach: float,
    sky: Directions,
    prior: DistancePrior,
    draws: int,
) -> Array:
    """For each direction: ln of its likelihood, and the mean of distance and of its square; shape (directions, 3).

    The likelihood is summed over the binaries, each less its ``offsets``. Every direction gets the same evenly spread
    draws, so that the result is smooth.
    """
    result = np.zeros((len(sky.delays), 3))  # until the end: Σ weight × distance⁰, ¹ and ², over e^top
    tops = np.full(len(result), -1e300)
    cumulative = np.empty(TIME_CELLS + 1)
    trials = np.empty(1, DRAW)
    uniform = np.empty(AXES)
    for row in range(len(values)):
        law = time_law(values[row, anchor], sigma[row, anchor], reach, cumulative)
        series = values[row]
        sizes = sigma[row]
        for point in range(len(result)):
            for axis in range(AXES):
                uniform[axis] = (0.5 + row * draws * STEPS[axis]) % 1
            for _ in range(draws):
                log_weight = _draw(series, sizes, sky, point, law, prior, uniform, trials[0]) - offsets[row]
                step(uniform)
                if log_weight > tops[point]:
                    for moment in range(3):
                        result[point, moment] *= np.exp(tops[point] - log_weight)
                    tops[point] = log_weight
                weight = np.exp(log_weight - tops[point])
                for moment in range(3):
                    result[point, moment] += weight
                    weight *= trials[0]["distance"]
    for point in range(len(result)):
        total = result[point, 0] + 1e-300
        result[point, 0] = tops[point] + np.log(total)
        result[point, 1] /= total
        result[point, 2] /= total
    return result


def compile_all() -> None:
    """Compile the kernels, or load them from the cache, by running each on nothing."""
    values = np.empty((0, 1, 1), np.complex64)
    sigma = np.empty((0, 1))
    line = np.empty(0)
    sky = Directions(np.empty((0, 1), complex), sigma, line)
    prior = DistancePrior(line, line, 1.0)
    align(sky.patterns, line, sigma, 0, line)
    peaks(values, sigma, 0, 1.0, line)
    integrate(values, sigma, 0, 1.0, sky, prior, 1, Uniforms(sigma, line, sigma))
    over_sky(values, sigma, line, 0, 1.0, sky, prior, 1)
