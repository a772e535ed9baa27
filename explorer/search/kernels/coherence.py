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
from explorer.search.kernels.weighing import (
    BURST_LEAD,
    CELL_RATE,
    EVIDENCE,
    KEPT,
    OWN_CHARGE,
    PLAIN,
    RAW,
    SIGMA,
    CellRecords,
    Rules,
    Streams,
    judge,
    largest_between,
    survey,
)

STEPS = 8
"""Arrival times are tried at this many to a sample."""
_STAGES, _STAGE_ERRORS = (256, 1280, 1 << 30), (2.5, 1.0, 0.0)
"""The sum is taken over more and more sources, and a coincidence is dropped once it lies this far below the floor."""
_BETWEEN_SAMPLES = 1.15
"""|C|² between samples is taken to exceed that at the nearest by at most this factor."""
_CONFIRMED, _WELL_CONFIRMED = 8.0, 16.0
"""Over this range of confirmation the charge for looking like a chirp is given back: glitches do not come in pairs."""


class Sources(NamedTuple):
    """A sample of directions and orientations, drawn in proportion to the volume that the network hears."""

    steps: Array  # (M, M, n): arrival at the second detector after the first, in steps
    factors: Array  # (2, M, n): real and imaginary parts of what multiplies the template
    weights: Array  # (n,): 1 / the density with which each was drawn
    patterns: Array  # (2, M, n): F₊ and F×
    lags: Array  # (M, M): the longest delay, in samples


@kernel
def _column(verdicts: Array, column: int) -> tuple[float, float, int]:
    """A column's sum, its least value, and the row of its largest."""
    total, least, row = 0.0, np.inf, 0
    for i in range(len(verdicts)):
        total, least = total + verdicts[i, column], min(least, verdicts[i, column])
        row = i if verdicts[i, column] > verdicts[row, column] else row
    return total, least, row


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
    records: CellRecords,
    sources: Sources,
    rules: Rules,
    detectors: Array,
    samples: Array,
    stop: Array,
) -> list[tuple[int, int, int, float, float, float, float, float]]:
    """Score seeds, given by their detectors and samples, in every slide.

    For each coincidence above its slide's floor, gives the slide, the seed's detector and its sample, the score, by how
    much the other detectors raise it, √Σ|C|², the score of the best detector alone, and the loudest one's BURST_LEAD.
    """
    count, size = len(streams.values), streams.rate // CELL_RATE
    cells, widest = streams.values.shape[1] // size, max(sources.lags.max() + 1, rules.reach)
    peaks, totals, counts = (
        np.empty((count, cells), np.float32),
        np.zeros((count, cells + 1)),
        np.zeros((count, cells + 1)),
    )
    survey(streams, records, peaks, totals, counts)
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
        judge(
            streams,
            records,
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
                    bound += largest_between(
                        peaks[i], (positions[i] - lag) // size, (positions[i] + lag + 1) // size + 1
                    )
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
                    judge(
                        streams,
                        records,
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
                alone, burst = verdicts[best, KEPT], verdicts[loudest_row, BURST_LEAD]
                returned = min(max((total - alone - _CONFIRMED) / (_WELL_CONFIRMED - _CONFIRMED), 0.0), 1.0)
                score = streams.log_prior + total + returned * _column(verdicts, OWN_CHARGE)[0]
                found.append(
                    (slide, seed, whole, score, total - alone, np.sqrt(2 * raw), streams.log_prior + alone, burst)
                )
    return found[1:]  # the first only told numba their type
