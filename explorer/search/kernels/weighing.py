"""Weighing one detector's peak: how much of its evidence survives χ², the noise level and the glitches around it."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel

CELL_RATE = 32
"""Cells a second, in which the noise level and glitches are recorded."""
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
RAW, KEPT, OWN_CHARGE, BURST_LEAD, SIGMA = range(5)
"""Columns of a verdict on one detector: its evidence, what is left of that, the charge for looking like a chirp, how
much more evidence a burst has, and σ."""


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


class CellRecords(NamedTuple):
    """What is known of each detector's cells, whatever the template."""

    charges: Array  # (M, 4, cells): for bursts and for the loudest chirp; the glitchiness; the bursts' evidence
    has_data: Array  # (M, history + cells)
    history: int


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
def largest_between(values: Array, first: int, last: int) -> float:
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
def survey(streams: Streams, records: CellRecords, peaks: Array, totals: Array, counts: Array) -> None:
    """Each cell's largest |C|², and running sums of its clipped mean and of the cells that have data."""
    size = streams.rate // CELL_RATE
    for i in range(len(peaks)):
        parts = streams.values[i].view(np.float32)
        for cell in range(peaks.shape[1]):
            largest = total = np.float32(0)
            for n in range(cell * size, (cell + 1) * size):
                power = parts[np.uint64(2 * n)] ** 2 + parts[np.uint64(2 * n + 1)] ** 2
                largest, total = max(largest, power), total + min(power, np.float32(_CLIPPED_POWER))
            counted = records.has_data[i, records.history + cell]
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
def _heard(streams: Streams, records: CellRecords, i: int, cell: int, out: Array) -> float:
    """The running sum over the knots of the squared SNR that lies within the data. Returns its total."""
    out[0] = 0
    for k in range(len(streams.leads)):
        at = records.history + cell - int(max(streams.leads[k], 0.0) * CELL_RATE)
        out[k + 1] = out[k] + (streams.power[i, k] if at >= 0 and records.has_data[i, at] else 0.0)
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
def judge(
    streams: Streams, records: CellRecords, rules: Rules, totals: Array, counts: Array, i: int, position: float,
    evidence: float, heard: Array, verdict: Array,
) -> None:  # fmt: skip
    """Fill in the verdict on a peak in detector ``i``. A vetoed one keeps −1."""
    sample = round(position)
    cell = sample * CELL_RATE // streams.rate
    verdict[OWN_CHARGE] = verdict[BURST_LEAD] = 0
    verdict[RAW], verdict[KEPT], verdict[SIGMA] = (
        evidence,
        evidence,
        np.sqrt(_heard(streams, records, i, cell, heard)),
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
        bursts = largest_between(records.charges[i, 0], cell - streams.lookback, cell + _OWN_CELLS)
        chirps = largest_between(records.charges[i, 1], cell - _OWN_CELLS, cell + _OWN_CELLS + 1)
        burst = largest_between(records.charges[i, 3], cell - streams.lookback, cell + _OWN_CELLS)
        own = charge(evidence, streams.knee - records.charges[i, 2, cell], streams.growth)
        left = max(0.0, evidence - max(own, bursts, chirps)) / max(evidence, 1e-9)
        left *= (
            verdict[KEPT] / max(evidence, 1e-9) / _variance(totals[i], counts[i], cell, streams.bandwidths[i], evidence)
        )
        verdict[KEPT], verdict[OWN_CHARGE], verdict[BURST_LEAD] = left * evidence, own, burst - evidence
