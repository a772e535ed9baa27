"""Comparing sparsely sampled waveforms, to place a stochastic bank."""

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel

_NEIGHBOURS = 600
"""Templates tried on each side. Missing a match further away only adds a template that was not needed."""


@kernel
def matches(a: Array, b: Array, f: Array, mismatch: float) -> bool:
    """Whether two waveforms, each rows of unit-norm whitened amplitude and of phase, lie within the mismatch."""
    total = sum_f = sum_ff = sum_p = sum_pp = sum_fp = 0.0
    origin = a[1, 0] - b[1, 0]
    for n in range(len(f)):
        weight, phase = a[0, n] * b[0, n], a[1, n] - b[1, n] - origin
        total += weight
        sum_f += weight * f[n]
        sum_ff += weight * f[n] ** 2
        sum_p += weight * phase
        sum_pp += weight * phase**2
        sum_fp += weight * f[n] * phase
    if total < 1 - mismatch:
        return False
    # The best time and phase are those of a weighted straight-line fit to the phase difference.
    covariance = sum_fp - sum_f * sum_p / total
    slope = covariance / max(sum_ff - sum_f**2 / total, 1e-12)
    loss = 1 - total + (sum_pp - sum_p**2 / total - slope * covariance) / 2
    if loss <= mismatch or loss > 3 * mismatch:
        return loss <= mismatch
    intercept = origin + (sum_p - slope * sum_f) / total
    overlap = 0.0
    for n in range(len(f)):
        overlap += a[0, n] * b[0, n] * np.cos(a[1, n] - b[1, n] - intercept - slope * f[n])
    return overlap >= 1 - mismatch


@kernel
def select_uncovered(bank: Array, proposals: Array, nearest: Array, f: Array, mismatch: float) -> Array:
    """Indices of the proposals that match neither the bank nor one another. Both are sorted by effective ξ."""
    accepted = np.empty(len(proposals), np.int64)
    count = 0
    for p in range(len(proposals)):
        covered = False
        for distance in range(2 * min(_NEIGHBOURS, len(bank))):
            other = nearest[p] + (distance // 2 if distance % 2 == 0 else -1 - distance // 2)
            if 0 <= other < len(bank) and matches(proposals[p], bank[other], f, mismatch):
                covered = True
                break
        for earlier in range(count - 1, max(count - _NEIGHBOURS, 0) - 1, -1):
            if covered:
                break
            covered = matches(proposals[p], proposals[accepted[earlier]], f, mismatch)
        if not covered:
            accepted[count] = p
            count += 1
    return accepted[:count]


@kernel
def count_matches(waveforms: Array, f: Array, mismatch: float) -> Array:
    """How many of the others each waveform matches. They are sorted by effective ξ."""
    counts = np.zeros(len(waveforms), np.int64)
    for p in range(len(waveforms)):
        for other in range(max(0, p - _NEIGHBOURS // 4), p):
            if matches(waveforms[p], waveforms[other], f, mismatch):
                counts[p] += 1
                counts[other] += 1
    return counts
