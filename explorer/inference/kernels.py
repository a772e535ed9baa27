"""The compiled loops of the posterior. Times are in samples of the correlations.

A wave's polarisation is held as two circular amplitudes, v = ((1 + cos ε)² e^(2iψ), (1 − cos ε)² e^(−2iψ)) / 4. With
G = σ (F₊ + iF×) at ψ = 0, a detector's signal at 1 Mpc is v₀ G* + v₁ G. So the network's SNR² is v†Hv, with
H = [[T, S], [S*, T]], T = Σ|G|² and S = ΣG², and its overlap with the data is v†w, with w = (ΣGC, ΣG*C).
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import value_at

SKY, TIME, COSINE, POLARIZATION, DISTANCE, PHASE, EXPECTED_SNR, MATCHED_SNR = range(8)
"""The columns of a draw: the index of its direction, the time in the anchor detector, cos ε, ψ, Mpc, and the argument
of the overlap, which is twice the best orbital phase."""

_TIME_CELLS = 64
_TIME_DEPTH = 14.0
"""Times are drawn where the anchor's |C|²/2 is within this of its peak: over five standard deviations."""
_TEMPERING = 0.7
"""Times and orientations are drawn from the likelihood to this power, so that no weight in its tails is large."""
_ONE_POLARISATION = 1e-6
"""det H / T² below which the network hears a single polarisation, and the data say little of the orientation."""
_FACE_ON_SHARE = 0.6
"""Of the draws of cos ε that ignore the data, this part goes as cos² ε, since volume favours face-on sources."""
_SNR_SCATTER = 0.62
"""The scale of the logistic law that is closest to a unit Gaussian."""
_STEPS = (0.856674883854503, 0.733891856627126, 0.628706721037809, 0.538597257223610)
"""Powers of the inverse root of x⁵ = x + 1. Their multiples fill a cube more evenly than random points do."""


class Directions(NamedTuple):
    """Trial directions, shape (directions, M) but for the weights."""

    patterns: Array  # F₊ + iF× at ψ = 0
    delays: Array  # after the anchor detector
    log_weights: Array  # the prior's density over that from which they were drawn


class DistancePrior(NamedTuple):
    log_distances: Array  # evenly spaced
    log_volume: Array  # the prior for each unit of them
    faintest_snr: float


@kernel
def align(ratios: Array, nodes: Array, weights: Array, pivot: int, slopes: Array) -> tuple[Array, Array]:
    """Take the best straight line out of the phases of ``ratios`` (n, nodes).

    ``slopes`` are radians a hertz at the ``pivot``. Returns the conjugates, and the seconds that each was advanced.
    """
    aligned, advance = np.empty(ratios.shape, np.complex64), np.zeros(len(ratios))
    phase = np.zeros(len(nodes))
    for row in range(len(ratios)):
        phase[pivot] = 0.0
        for step in (1, -1):
            slope = slopes[row]
            for node in range(pivot + step, len(nodes) if step > 0 else -1, step):
                width = nodes[node] - nodes[node - step]
                turn = np.angle(ratios[row, node] * np.conj(ratios[row, node - step]))
                turn += 2 * np.pi * np.rint((slope * width - turn) / (2 * np.pi))
                phase[node], slope = phase[node - step] + turn, turn / width
        centre = np.sum(weights[row] * nodes) / (np.sum(weights[row]) + 1e-300)
        levers = weights[row] * (nodes - centre)
        slope = np.sum(levers * phase) / (np.sum(levers * (nodes - centre)) + 1e-300)
        advance[row] = -slope / (2 * np.pi)
        for node in range(len(nodes)):
            angle = slope * nodes[node]
            aligned[row, node] = np.conj(ratios[row, node]) * complex(np.cos(angle), np.sin(angle))
    return aligned, advance


@kernel
def _square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def _peak(values: Array, low: float, high: float) -> tuple[float, float]:
    """The place and the height of the largest |value|² between two times."""
    first, last = max(int(low), 3), min(int(high) + 1, len(values) - 5)
    best, height = first, -1.0
    for index in range(first, last + 1):
        if _square(values[index]) > height:
            best, height = index, _square(values[index])
    before, after = _square(values[best - 1]), _square(values[best + 1])
    place = best + min(max((after - before) / max(4 * height - 2 * before - 2 * after, 1e-300), -0.5), 0.5)
    return place, _square(value_at(values, place))


@kernel
def peaks(values: Array, sigma: Array, anchor: int, reach: float, light_travel: Array) -> tuple[Array, Array]:
    """The time and the SNR² of each detector's peak, shape (n, M), within ``light_travel`` of the anchor's."""
    times, powers = np.empty(sigma.shape), np.empty(sigma.shape)
    middle = values.shape[2] // 2
    for row in range(len(values)):
        time, _ = _peak(values[row, anchor], middle - reach, middle + reach)
        for i in range(sigma.shape[1]):
            times[row, i], height = _peak(values[row, i], time - light_travel[i] - 1, time + light_travel[i] + 1)
            powers[row, i] = height / (sigma[row, i] ** 2 + 1e-300)
    return times, powers


@kernel
def _time_law(values: Array, sigma: float, reach: float, cumulative: Array) -> tuple[float, float]:
    """Fill ``cumulative`` with the chance of drawing each of equal cells of time. Returns their start and width."""
    middle, scale = len(values) // 2, 0.5 / (sigma * sigma + 1e-300)
    place, height = _peak(values, middle - reach, middle + reach)
    low, high = middle - reach, middle + reach
    for _ in range(4):  # each pass closes in on the peak, however loud and narrow it is
        start, width = low, (high - low) / _TIME_CELLS
        low, high = place - width, place + width
        for cell in range(_TIME_CELLS):
            time = start + (cell + 0.5) * width
            cumulative[cell + 1] = scale * (_square(value_at(values, time)) - height)
            if cumulative[cell + 1] > -_TIME_DEPTH:
                low, high = min(low, time - width), max(high, time + width)
        low, high = max(low, middle - reach), min(high, middle + reach)
        if high - low > 0.5 * width * _TIME_CELLS:
            break
    cumulative[0] = 0.0
    for cell in range(_TIME_CELLS):
        cumulative[cell + 1] = cumulative[cell] + np.exp(_TEMPERING * min(cumulative[cell + 1], 5.0)) + 1e-3
    cumulative /= cumulative[-1]
    return start, width


@kernel
def _orientation(
    total: float, skew: complex, w0: complex, w1: complex, first: float, second: float
) -> tuple[float, complex, float, complex, float]:
    """Draw an orientation from two uniform numbers, given T, S and w.

    Seen in an orthonormal basis of the helicity plane, a polarisation at angle γ from the best one has matched
    SNR² = Λ (1 − s), with s = sin²γ uniform over the sphere of polarisations. So the likelihood is exponential in s.
    Half of the draws follow it. The others follow the prior, which is sharply peaked at circular polarisation.

    Returns cos ε, e^(−4iψ), v†Hv, v†w without its factor e^(−2iψ), and the prior's density over the draw's.
    """
    determinant = total * total - _square(skew)
    informed = 0.5 if determinant > _ONE_POLARISATION * total * total else 0.0
    # H = LL†, with L = [[a, 0], [b, c]]. The data in the orthonormal basis are e = L⁻¹w.
    a = np.sqrt(total)
    b, c = np.conj(skew) / a, np.sqrt(max(determinant, _ONE_POLARISATION * total * total)) / a
    e0 = w0 / a
    e1 = (w1 - b * e0) / c
    best = _square(e0) + _square(e1) + 1e-9
    rate = _TEMPERING * best / 2
    covered = -np.expm1(-rate)
    turn = complex(np.cos(2 * np.pi * second), np.sin(2 * np.pi * second))
    if first < informed:
        s = min(-np.log1p(-covered * first / informed) / rate, 1.0)
        along, across = np.sqrt(1 - s), np.sqrt(s) * turn
        v1 = (along * e1 + across * np.conj(e0)) / c
        v0 = (along * e0 - across * np.conj(e1) - np.conj(b) * v1) / a
        size0, size1 = np.sqrt(_square(v0)), np.sqrt(_square(v1))
        cosine = (np.sqrt(size0) - np.sqrt(size1)) / (np.sqrt(size0) + np.sqrt(size1) + 1e-300)
        turn = v1 * np.conj(v0) / (size0 * size1 + 1e-300)
    else:
        u = (first - informed) / (1 - informed)
        if u < _FACE_ON_SHARE:
            cosine = np.cbrt(2 * u / _FACE_ON_SHARE - 1)
        else:
            cosine = 2 * (u - _FACE_ON_SHARE) / (1 - _FACE_ON_SHARE) - 1
    right, left = (1 + cosine) ** 2 / 4, (1 - cosine) ** 2 / 4
    power = max(total * (right * right + left * left) + 2 * right * left * (skew * turn).real, 1e-12 * total)
    overlap = right * w0 + left * np.conj(turn) * w1
    density = (1 - informed) * (1 - _FACE_ON_SHARE + 3 * _FACE_ON_SHARE * cosine * cosine)
    if informed:
        s = max(1 - _square(overlap) / (power * best), 0.0)
        jacobian = determinant * (1 - cosine * cosine) ** 3 / (16 * power * power)
        density += informed * rate * np.exp(-rate * s) / covered * jacobian
    return cosine, turn, power, overlap, 1 / density


@kernel
def _distance(prior: DistancePrior, size: float, matched: float, uniform: float) -> tuple[float, float]:
    """Draw the expected SNR ρ of a source that has SNR ``size`` at 1 Mpc. Returns it, and ln of its weight.

    The weight holds the likelihood averaged over the phase, I₀(ρx) exp(−ρ²/2) for a ``matched`` SNR x.
    """
    grid, log_size = prior.log_distances, np.log(size)
    least, most = max(prior.faintest_snr, size * np.exp(-grid[-1])), size * np.exp(-grid[0])
    if least >= most:
        return 1.0, -np.inf
    likeliest = matched - 4 / max(matched, 2.0)  # the prior falls as about ρ⁻⁴
    centre = min(max(likeliest, least), most)
    scale = min(_SNR_SCATTER, (most - least) / 4, 1 / (abs(likeliest - centre) + 1e-9))
    uniform = min(max(uniform, 1e-12), 1 - 1e-12)
    snr = centre + scale * np.log(uniform / (1 - uniform))
    if not least < snr < most:
        return 1.0, -np.inf
    place = (log_size - np.log(snr) - grid[0]) / (grid[1] - grid[0])
    below = min(max(int(place), 0), len(grid) - 2)
    volume = prior.log_volume[below] + (place - below) * (prior.log_volume[below + 1] - prior.log_volume[below])
    product = max(snr * matched, 0.5)
    bessel = (1 + 1 / (8 * product)) / np.sqrt(2 * np.pi * product)  # I₀ e⁻ˣ, within 0.1 % from 9 up
    return snr, volume + snr * (matched - snr / 2) + np.log(bessel * scale / (snr * uniform * (1 - uniform)))


@kernel
def _draw(
    values: Array,
    sigma: Array,
    sky: Directions,
    point: int,
    law: tuple[Array, float, float],
    prior: DistancePrior,
    uniform: Array,
    out: Array,
) -> float:
    """Fill ``out`` with a draw for one binary and one direction, from four uniform numbers. Returns ln(weight)."""
    cumulative, start, width = law
    cell = min(np.searchsorted(cumulative, uniform[0], "right") - 1, _TIME_CELLS - 1)
    chance = cumulative[cell + 1] - cumulative[cell]
    time = start + width * (cell + (uniform[0] - cumulative[cell]) / chance)
    total, skew, w0, w1 = 1e-100, 0j, 0j, 0j
    for i in range(len(sigma)):
        pattern, overlap = sky.patterns[point, i], value_at(values[i], time + sky.delays[point, i])
        total += sigma[i] * sigma[i] * _square(pattern)
        skew += sigma[i] * sigma[i] * pattern * pattern
        w0 += pattern * overlap
        w1 += np.conj(pattern) * overlap
    cosine, turn, power, overlap, weight = _orientation(total, skew, w0, w1, uniform[1], uniform[2])
    size, matched = np.sqrt(power), np.sqrt(_square(overlap) / power)
    snr, log_weight = _distance(prior, size, matched, uniform[3])
    out[SKY], out[TIME], out[COSINE], out[DISTANCE] = point, time, cosine, size / snr
    out[EXPECTED_SNR], out[MATCHED_SNR] = snr, matched
    # Angles are slow to take, so the numbers that give them wait here for the few draws that are kept.
    out[POLARIZATION], out[-2], out[PHASE], out[-1] = turn.real, turn.imag, overlap.real, overlap.imag
    return log_weight + np.log(weight * width / chance) + sky.log_weights[point]


@kernel
def _advance(uniform: Array) -> None:
    """Step to the next point of an evenly spread sequence."""
    for axis in range(4):
        uniform[axis] += _STEPS[axis]
        uniform[axis] -= np.floor(uniform[axis])


@kernel
def integrate(
    values: Array,
    sigma: Array,
    anchor: int,
    reach: float,
    sky: Directions,
    prior: DistancePrior,
    draws: int,
    random: Array,
) -> tuple[Array, Array, Array]:
    """The likelihood of each of n binaries, averaged over all else by ``draws`` of importance sampling.

    ``random`` holds uniform numbers, shape (n, 5 + kept). Returns ln of the averages, which are unbiased but for a
    common factor; the effective number of draws behind each; and draws from each posterior, shape (n, kept, 8).
    """
    kept = random.shape[1] - 5
    log_means, effective = np.full(len(values), -np.inf), np.zeros(len(values))
    chosen = np.zeros((len(values), kept, 8))
    cumulative, trials, weights = np.empty(_TIME_CELLS + 1), np.empty((draws, 10)), np.empty(draws)
    for row in range(len(values)):
        start, width = _time_law(values[row, anchor], sigma[row, anchor], reach, cumulative)
        law, uniform, series, sizes = (cumulative, start, width), random[row, :4].copy(), values[row], sigma[row]
        for k in range(draws):
            point = int((k + random[row, 4]) / draws * len(sky.delays))
            weights[k] = _draw(series, sizes, sky, point, law, prior, uniform, trials[k])
            _advance(uniform)
        top = weights.max()
        if not np.isfinite(top):
            continue
        total = squares = 0.0
        for k in range(draws):
            weight = np.exp(weights[k] - top)
            total, squares = total + weight, squares + weight * weight
            weights[k] = total
        log_means[row], effective[row] = top + np.log(total / draws), total * total / squares
        for copy in range(kept):
            trial = trials[min(np.searchsorted(weights, random[row, 5 + copy] * total, "right"), draws - 1)]
            for column in range(8):
                chosen[row, copy, column] = trial[column]
            polarization = -np.arctan2(trial[-2], trial[POLARIZATION]) / 4
            chosen[row, copy, POLARIZATION] = polarization
            chosen[row, copy, PHASE] = np.arctan2(trial[-1], trial[PHASE]) - 2 * polarization
    return log_means, effective, chosen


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
    result = np.zeros((len(sky.delays), 3))
    tops = np.full(len(result), -1e300)
    cumulative, trial, uniform = np.empty(_TIME_CELLS + 1), np.empty(10), np.empty(4)
    for row in range(len(values)):
        start, width = _time_law(values[row, anchor], sigma[row, anchor], reach, cumulative)
        law, series, sizes = (cumulative, start, width), values[row], sigma[row]
        for point in range(len(result)):
            for axis in range(4):
                uniform[axis] = (0.5 + row * draws * _STEPS[axis]) % 1
            for _ in range(draws):
                log_weight = _draw(series, sizes, sky, point, law, prior, uniform, trial) - offsets[row]
                _advance(uniform)
                if log_weight > tops[point]:
                    for moment in range(3):
                        result[point, moment] *= np.exp(tops[point] - log_weight)
                    tops[point] = log_weight
                weight = np.exp(log_weight - tops[point])
                for moment in range(3):
                    result[point, moment] += weight
                    weight *= trial[DISTANCE]
    for point in range(len(result)):
        total = result[point, 0] + 1e-300
        result[point, 0] = tops[point] + np.log(total)
        result[point, 1] /= total
        result[point, 2] /= total
    return result


def compile_all() -> None:
    """Compile the kernels, or load them from the cache, by running each on nothing."""
    values, sigma, line = np.empty((0, 1, 1), np.complex64), np.empty((0, 1)), np.empty(0)
    sky, prior = Directions(np.empty((0, 1), complex), sigma, line), DistancePrior(line, line, 1.0)
    align(sky.patterns, line, sigma, 0, line)
    peaks(values, sigma, 0, 1.0, line)
    integrate(values, sigma, 0, 1.0, sky, prior, 1, np.empty((0, 6)))
    over_sky(values, sigma, line, 0, 1.0, sky, prior, 1)
