"""Scoring one template's seeds against the other detectors, with the data in step and slid apart.

A score is the logarithm of the odds of a source against noise and glitches, up to a constant. The likelihood is summed
over a fixed sample of directions and orientations, so a source pays for lying in a detector's blind spot.
"""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.lanes import WIDTH, load, splat, store
from explorer.search.kernels.pruning import TAPS, projected_power

CELL_RATE = 32
"""Cells a second, in which the noise level and glitches are recorded."""
STEPS = 8
"""Arrival times are tried at this many to a sample."""
EVIDENCE, REWEIGHTED, PLAIN = range(3)
_CLIPPED_POWER, _CLIPPED_MEAN = 10.0, 1.9865
"""|C|² is clipped here in measuring the noise level, so that signals do not raise it; and its mean in noise then."""
_DRIFT_SECONDS, _DRIFT = 12, 0.06
"""The noise level is measured over so long on each side, and drawn towards 1 as if it drifted by this part."""
_BRIEF_CELLS, _OWN_CELLS, _BRIEF_SIGMAS = 20, 3, 2.5
"""A brief rise is measured over so many cells on each side, less the event's own, and counts beyond this much."""
_LOUD_EVIDENCE = 40.0
"""Above this a signal's own side lobes would pass for a brief rise."""
_LEAST_VARIANCE = 0.85
_TESTED_EVIDENCE = 8.0
"""Below an SNR of 4, χ² says nothing."""
_CHI2_SIGMAS = 2.0
"""χ² lowers the evidence only beyond this much of its own scatter, so that it costs little in Gaussian noise."""
_STAGES, _STAGE_ERRORS = (256, 1280, 1 << 30), (2.5, 1.0, 0.0)
"""The sum is taken over more and more sources, and a coincidence is dropped once it lies this far below the floor."""
_BETWEEN_SAMPLES = 1.15
"""|C|² between samples is taken to exceed that at the nearest by at most this factor."""
_CONFIRMED, _WELL_CONFIRMED = 8.0, 16.0
"""Over this range of confirmation the charge for looking like a chirp is given back: glitches do not come in pairs."""


class Streams(NamedTuple):
    """One template's correlations, with unit variance in each quadrature. Sample 0 is the start of cell 0."""

    values: Array  # (M, samples)
    rate: int
    power: Array  # (M, knots): the template's squared SNR around each knot
    edges: Array  # (knots + 1,): of those bands, in Hz
    leads: Array  # (knots,): seconds before coalescence
    bandwidths: Array  # (M,): independent values of C in a second
    log_prior: float
    knee: float
    growth: float
    lookback: int  # cells before a coalescence in which a glitch would be taken for it


class Background(NamedTuple):
    """What is known of each detector's cells, whatever the template."""

    charges: Array  # (M, 3, cells): for bursts, for the loudest chirp, and the glitchiness
    has_data: Array  # (M, history + cells)
    history: int


class Sources(NamedTuple):
    """A sample of directions and orientations, drawn in proportion to the volume that the network hears."""

    steps: Array  # (M, M, n): arrival at the second detector after the first, in steps
    factors: Array  # (2, M, n): real and imaginary parts of what multiplies the template
    weights: Array  # (n,): 1 / the density with which each was drawn
    patterns: Array  # (2, M, n): F₊ and F×
    lags: Array  # (M, M): the longest delay, in samples


class Rules(NamedTuple):
    """How to score, and which slides to make."""

    ranking: int
    any_delay: bool  # the score is a mean over the whole sky
    bins: int
    misfit: float  # the part of ρ² in χ² that is put down to the template
    veto: Array  # (2, dof): the χ² limit, and its growth with ρ²
    null_limit: float  # Λ − L² that noise seldom passes
    taps: Array  # (TAPS, 2, 2 × STEPS): what a sample's real part, and its imaginary part, add to both at each step
    partial_sums: Array  # (rate, rate): row k sums the lowest k bins of 1 Hz of a second of samples
    lowest_bin: int
    first: int  # the samples that are turned round in a ring
    span: int
    turns: int  # a prime: slide k moves detector i by (i k mod turns) / turns of the ring
    floors: Array  # the least score that is recorded in each slide; slide 0 is the data as they are
    reach: int  # samples on each side of a seed's time within which its peak lies


@kernel
def charge(evidence: float, knee: float, growth: float) -> float:
    """ln(1 + exp(evidence − knee)), less a part that keeps louder events ahead."""
    excess = np.logaddexp(0.0, evidence - knee)
    return excess - growth * np.log1p(excess / growth)


@kernel
def raise_peaks(series: Array, peaks: Array) -> None:
    """Raise each of ``peaks`` to the largest |z|² in its equal share of ``series``."""
    size = len(series) // len(peaks)
    for offset in range(size):
        for cell in range(len(peaks)):
            value = series[np.uint64(cell * size + offset)]
            peaks[cell] = max(peaks[cell], value.real**2 + value.imag**2)


@kernel
def _largest(values: Array, first: int, last: int) -> float:
    best = 0.0
    for n in range(max(first, 0), min(last, len(values))):
        best = max(best, values[n])
    return best


@kernel
def _read_off(x: float, xs: Array, ys: Array) -> float:
    """Linear interpolation in a rising table. NumPy's takes seconds to compile."""
    k = 0
    while k < len(xs) - 2 and xs[k + 1] < x:
        k += 1
    return ys[k] + (ys[k + 1] - ys[k]) * min(max((x - xs[k]) / max(xs[k + 1] - xs[k], 1e-30), 0.0), 1.0)


@kernel
def _column(verdicts: Array, column: int) -> tuple[float, float, int]:
    """A column's sum, its least value, and the row of its largest."""
    total, least, row = 0.0, np.inf, 0
    for i in range(len(verdicts)):
        total, least = total + verdicts[i, column], min(least, verdicts[i, column])
        row = i if verdicts[i, column] > verdicts[row, column] else row
    return total, least, row


@kernel
def _survey(streams: Streams, background: Background, peaks: Array, totals: Array, counts: Array) -> None:
    """Each cell's largest |C|², and running sums of its clipped mean and of the cells that have data."""
    size = streams.rate // CELL_RATE
    for i in range(len(peaks)):
        parts = streams.values[i].view(np.float32)
        for cell in range(peaks.shape[1]):
            largest = total = np.float32(0)
            for n in range(cell * size, (cell + 1) * size):
                power = parts[np.uint64(2 * n)] ** 2 + parts[np.uint64(2 * n + 1)] ** 2
                largest, total = max(largest, power), total + min(power, np.float32(_CLIPPED_POWER))
            counted = background.has_data[i, background.history + cell]
            peaks[i, cell] = largest
            totals[i, cell + 1] = totals[i, cell] + counted * total / (size * _CLIPPED_MEAN)
            counts[i, cell + 1] = counts[i, cell] + counted


@kernel
def _around(running: Array, cell: int, half: int) -> float:
    """The sum over ``half`` cells on each side of one, less the event's own cells, from a running sum."""
    last = len(running) - 1
    wide = running[min(last, cell + half + 1)] - running[max(0, cell - half)]
    return wide - running[min(last, cell + _OWN_CELLS + 1)] + running[max(0, cell - _OWN_CELLS)]


@kernel
def _variance(totals: Array, counts: Array, cell: int, bandwidth: float, evidence: float) -> float:
    """The variance of C around a cell, over what the spectrum predicts."""
    total, cells = _around(totals, cell, _DRIFT_SECONDS * CELL_RATE), _around(counts, cell, _DRIFT_SECONDS * CELL_RATE)
    variance = 1 + (total - cells) / (cells + CELL_RATE / (bandwidth * _DRIFT**2))
    cells = _around(counts, cell, _BRIEF_CELLS)
    if cells > 0 and evidence < _LOUD_EVIDENCE:
        brief = _around(totals, cell, _BRIEF_CELLS) / cells
        variance = max(variance, brief / (1 + _BRIEF_SIGMAS * np.sqrt(CELL_RATE / (bandwidth * cells))))
    return max(variance, _LEAST_VARIANCE)


@kernel
def _heard(streams: Streams, background: Background, i: int, cell: int, out: Array) -> float:
    """The running sum over the knots of the squared SNR that lies within the data. Returns its total."""
    out[0] = 0
    for k in range(len(streams.leads)):
        at = background.history + cell - int(max(streams.leads[k], 0.0) * CELL_RATE)
        out[k + 1] = out[k] + (streams.power[i, k] if at >= 0 and background.has_data[i, at] else 0.0)
    return out[-1]


@kernel
def _chi2(values: Array, sample: int, offset: float, heard: Array, edges: Array, rules: Rules) -> tuple[float, int]:
    """χ² and its degrees of freedom, from the spectrum of the second of C around a peak at ``sample`` + ``offset``."""
    rate = len(rules.partial_sums)
    around = values[sample - rate // 2 : sample + rate // 2]
    below, last_bin, last_share, count = 0j, 0, 0.0, 0
    total, squares = 0j, 0.0
    for band in range(1, rules.bins + 1):
        edge = round(_read_off(band / rules.bins * heard[-1], heard, edges) + 0.5) - rules.lowest_bin
        share = _read_off(edge + rules.lowest_bin - 0.5, edges, heard) / heard[-1]
        if band == rules.bins:
            upto, share = complex(values[sample]), 1.0
        elif edge <= last_bin or share - last_share < 0.3 / rules.bins or share > 1 - 0.3 / rules.bins:
            continue
        else:
            summed = np.complex64(0)
            for n in range(rate):
                summed += rules.partial_sums[edge, n] * around[n]
            upto = complex(summed)
        centre = _read_off((share + last_share) / 2 * heard[-1], heard, edges)
        part = (upto - below) * np.exp(2j * np.pi * centre * offset / rate)
        total, squares = total + part, squares + abs(part) ** 2 / (share - last_share)
        below, last_bin, last_share, count = upto, edge, share, count + 1
    return squares - abs(total) ** 2, 2 * count - 2


@kernel
def _upsample(values: Array, centre: int, half: int, taps: Array, out: Array) -> int:
    """C at every step within ``half`` samples of ``centre``, into ``out`` (2, steps). Returns the loudest step."""
    count = (2 * half + 1) * STEPS
    # A vector holds the real parts of a sample's steps, then their imaginary parts.
    sums = np.empty(2 * STEPS, np.float32)
    for n in range(2 * half + 1):
        for part in range(0, 2 * STEPS, WIDTH):
            total = splat(0.0)
            for tap in range(TAPS):
                value, at = (
                    values[np.uint64(centre - half + n + tap - (TAPS // 2 - 1))],
                    np.int64(taps.ctypes.data) + 4 * (4 * STEPS * tap + part),
                )
                total = total + splat(value.real) * load(at) + splat(value.imag) * load(at + 8 * STEPS)
            store(np.int64(sums.ctypes.data) + 4 * part, total)
        for step in range(STEPS):
            out[0, np.uint64(n * STEPS + step)], out[1, np.uint64(n * STEPS + step)] = sums[step], sums[STEPS + step]
    loudest, best = half * STEPS, np.float32(0)
    for step in range(count):
        power = out[0, step] ** 2 + out[1, step] ** 2
        if power > best:
            loudest, best = step, power
    return loudest


RAW, KEPT, OWN_CHARGE, BURST_CHARGE, SIGMA = range(5)
"""Columns of a verdict on one detector: its evidence, what is left of that, the charge for looking like a chirp, how
much more a burst would charge, and σ."""


@kernel
def _judge(
    streams: Streams, background: Background, rules: Rules, totals: Array, counts: Array, i: int, position: float,
    evidence: float, heard: Array, verdict: Array,
) -> None:  # fmt: skip
    """Fill in the verdict on a peak in detector ``i``. A vetoed one keeps −1."""
    sample = round(position)
    cell = sample * CELL_RATE // streams.rate
    verdict[OWN_CHARGE] = verdict[BURST_CHARGE] = 0
    verdict[RAW], verdict[KEPT], verdict[SIGMA] = (
        evidence,
        evidence,
        np.sqrt(_heard(streams, background, i, cell, heard)),
    )
    if evidence > _TESTED_EVIDENCE and verdict[SIGMA] > 0:
        chi2, dof = _chi2(streams.values[i], sample, position - sample, heard, streams.edges, rules)
        scatter = _CHI2_SIGMAS * np.sqrt(2 * dof) if rules.ranking == EVIDENCE else 0.0
        reduced = chi2 / (max(dof, 1) + scatter + rules.misfit * 2 * evidence)
        if rules.ranking != PLAIN:
            verdict[KEPT] *= ((1 + max(reduced, 1.0) ** 3) / 2) ** (-1 / 3)
        if rules.ranking != EVIDENCE and chi2 > rules.veto[0, dof] + rules.veto[1, dof] * 2 * evidence:
            verdict[KEPT] = -1
    if rules.ranking == EVIDENCE:
        bursts = _largest(background.charges[i, 0], cell - streams.lookback, cell + _OWN_CELLS)
        chirps = _largest(background.charges[i, 1], cell - _OWN_CELLS, cell + _OWN_CELLS + 1)
        own = charge(evidence, streams.knee - background.charges[i, 2, cell], streams.growth)
        left = max(0.0, evidence - max(own, bursts, chirps)) / max(evidence, 1e-9)
        left *= (
            verdict[KEPT] / max(evidence, 1e-9) / _variance(totals[i], counts[i], cell, streams.bandwidths[i], evidence)
        )
        verdict[KEPT], verdict[OWN_CHARGE], verdict[BURST_CHARGE] = left * evidence, own, bursts - own


@kernel
def _log_mean_likelihood(
    local: Array, centres: Array, seed: int, verdicts: Array, sources: Sources, count: int, sums: Array
) -> float:
    """ln of the mean over ``count`` sources of exp(|Q·C|²/2), with each detector's noise raised as its verdict says."""
    real, imag, gain = sums[0, :count], sums[1, :count], sums[2, :count]
    for n in range(count):
        real[n], imag[n], gain[n] = 0, 0, 1e-30
    for i in range(len(centres)):
        kept = verdicts[i, KEPT] / max(verdicts[i, RAW], 1e-9)
        sigma = verdicts[i, SIGMA]
        weight, square = np.float32(kept * sigma), np.float32(kept * sigma**2)
        for n in range(count):
            at = np.uint64(centres[i] + sources.steps[seed, i, n])
            a, b, x, y = sources.factors[0, i, n], sources.factors[1, i, n], local[i, 0, at], local[i, 1, at]
            real[n] += weight * (a * x + b * y)
            imag[n] += weight * (a * y - b * x)
            gain[n] += square * (a * a + b * b)
    best = np.float32(0)
    for n in range(count):
        real[n] = (real[n] ** 2 + imag[n] ** 2) / (np.float32(2) * gain[n])
        gain[n] *= np.sqrt(gain[n]) * sources.weights[n]
        best = max(best, real[n])
    total = volume = np.float32(0)
    for n in range(count):
        # exp(−y) as (1 + y/64 + …)^−64, in arithmetic that the compiler can vectorise.
        y = min(best - real[n], np.float32(60)) / np.float32(64)
        value = np.float32(1) / (np.float32(1) + y * (np.float32(1) + y * (np.float32(0.5) + y / np.float32(6))))
        for _ in range(6):
            value *= value
        total, volume = total + gain[n] * value, volume + gain[n]
    return best + np.log(total / volume) if total > 0 else 0.0


@kernel
def _best_power(
    local: Array, centres: Array, seed: int, verdicts: Array, kept: float, sources: Sources, rules: Rules
) -> float:
    """The largest L²/2 over the sources' directions, reweighted by ``kept`` and the null SNR if the rules say so."""
    best, whole = 0.0, 0.0
    for n in range(sources.steps.shape[2] // 4):  # these need no orientations, so fewer serve
        aa = bb = ab = total = 0.0
        x = y = 0j
        for i in range(len(centres)):
            at = centres[i] + sources.steps[seed, i, n]
            a, b = verdicts[i, SIGMA] * sources.patterns[0, i, n], verdicts[i, SIGMA] * sources.patterns[1, i, n]
            real, imag = local[i, 0, at], local[i, 1, at]
            aa, bb, ab = aa + a * a, bb + b * b, ab + a * b
            x, y = x + complex(a * real, a * imag), y + complex(b * real, b * imag)
            total += real * real + imag * imag
        power = projected_power(aa, bb, ab, x, y)
        if power > best:
            best, whole = power, total
    if rules.ranking == PLAIN:
        return best / 2
    null_excess = np.sqrt(max(whole - best, 0.0)) - np.sqrt(rules.null_limit + rules.misfit * best)
    return best / 2 * kept / (1 + max(0.0, null_excess)) ** 2


@kernel
def _most_added(values: Array, centre: int, lag: int, any_delay: bool) -> float:
    """The most that a detector can add to a score, from its samples within ``lag`` of ``centre``.

    Where the score averages over delays, so does this bound. It is generous, as it charges nothing for the detector's
    phase and amplitude having to fit.
    """
    loudest = total = 0.0
    for at in range(centre - lag, centre + lag + 2):
        evidence = _BETWEEN_SAMPLES * (values[np.uint64(at)].real ** 2 + values[np.uint64(at)].imag ** 2) / 2
        loudest = max(loudest, evidence)
        total += 1 + 1.4 * evidence if evidence < 1 else np.exp(min(evidence, 50.0))
    return np.log(total / (2 * lag + 2)) if any_delay and loudest < 50 else loudest


@kernel
def score_seeds(
    streams: Streams,
    background: Background,
    sources: Sources,
    rules: Rules,
    detectors: Array,
    samples: Array,
    stop: Array,
) -> list[tuple[int, int, int, float, float, float, float, float]]:
    """Score seeds, given by their detectors and samples, in every slide.

    For each coincidence above its slide's floor, gives the slide, the seed's detector and its sample, the score, by how
    much the other detectors raise it, √Σ|C|², the score of the best detector alone, and the loudest one's BURST_CHARGE.
    """
    count, size = len(streams.values), streams.rate // CELL_RATE
    cells, widest = streams.values.shape[1] // size, max(sources.lags.max() + 1, rules.reach)
    peaks, totals, counts = (
        np.empty((count, cells), np.float32),
        np.zeros((count, cells + 1)),
        np.zeros((count, cells + 1)),
    )
    _survey(streams, background, peaks, totals, counts)
    local, sums = (
        np.empty((count, 2, STEPS * (2 * widest + 1)), np.float32),
        np.empty((3, len(sources.weights)), np.float32),
    )
    verdicts, heard = np.empty((count, 5)), np.empty(len(streams.edges))
    centres, positions = np.empty(count, np.int64), np.empty(count, np.int64)
    found, generous = [(0, 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0)], _BETWEEN_SAMPLES / 2
    for index in range(len(samples)):
        seed = detectors[index]
        centres[seed] = _upsample(streams.values[seed], samples[index], rules.reach, rules.taps, local[seed])
        whole, part = samples[index] - rules.reach + centres[seed] // STEPS, centres[seed] % STEPS
        evidence = (local[seed, 0, centres[seed]] ** 2 + local[seed, 1, centres[seed]] ** 2) / 2
        _judge(
            streams,
            background,
            rules,
            totals,
            counts,
            seed,
            whole + part / STEPS,
            evidence,
            heard,
            verdicts[seed],
        )
        if stop[0] or verdicts[seed, KEPT] < 0 or verdicts[seed, SIGMA] == 0:
            continue
        for slide in range(len(rules.floors)):
            # A well-confirmed event gets back its charges, but it is far above any floor without them.
            needed = rules.floors[slide] - streams.log_prior - verdicts[seed, KEPT]
            bound = 0.0
            for i in range(count):
                positions[i] = whole
                if i != seed:
                    if slide:
                        moved = ((i * slide) % rules.turns - (seed * slide) % rules.turns) * rules.span // rules.turns
                        positions[i] = rules.first + (whole - rules.first + moved) % rules.span
                    lag = sources.lags[seed, i]
                    bound += _largest(peaks[i], (positions[i] - lag) // size, (positions[i] + lag + 1) // size + 1)
            if bound * generous < needed:
                continue
            bound = 0.0
            for i in range(count):
                if i != seed:
                    bound += _most_added(streams.values[i], positions[i], sources.lags[seed, i], rules.any_delay)
            if bound < needed:
                continue
            for i in range(count):
                if i != seed:
                    half = sources.lags[seed, i] + 1
                    step = _upsample(streams.values[i], positions[i], half, rules.taps, local[i])
                    evidence, position = (
                        (local[i, 0, step] ** 2 + local[i, 1, step] ** 2) / 2,
                        positions[i] - half + step / STEPS,
                    )
                    _judge(
                        streams,
                        background,
                        rules,
                        totals,
                        counts,
                        i,
                        position,
                        evidence,
                        heard,
                        verdicts[i],
                    )
                    centres[i] = half * STEPS + part
            least, (kept, vetoed, best) = rules.floors[slide] - streams.log_prior, _column(verdicts, KEPT)
            if vetoed < 0 or kept < least:
                continue
            raw, _, loudest_row = _column(verdicts, RAW)
            if rules.ranking == EVIDENCE:
                for stage in range(len(_STAGES)):
                    sampled = min(_STAGES[stage], len(sources.weights))
                    total = _log_mean_likelihood(local, centres, seed, verdicts, sources, sampled, sums)
                    if total < least - _STAGE_ERRORS[stage]:
                        break
            else:
                total = _best_power(local, centres, seed, verdicts, kept / raw, sources, rules)
            if total >= least:
                alone, burst = verdicts[best, KEPT], verdicts[loudest_row, BURST_CHARGE]
                returned = min(max((total - alone - _CONFIRMED) / (_WELL_CONFIRMED - _CONFIRMED), 0.0), 1.0)
                score = streams.log_prior + total + returned * _column(verdicts, OWN_CHARGE)[0]
                found.append(
                    (slide, seed, whole, score, total - alone, np.sqrt(2 * raw), streams.log_prior + alone, burst)
                )
    return found[1:]  # the first only told numba their type
