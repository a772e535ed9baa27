"""Timing the passage of the noise from one spell's spectrum to the next one's: a step, or a ramp of some seconds."""

from math import ceil

import numpy as np
import scipy  # its ndimage module loads on first use
from scipy import fft

from explorer.arrays import Array, Real
from explorer.data.conditioning.sensitivity import Sensitivity
from explorer.data.conditioning.spectrogram import Spell
from explorer.data.spectra import Whitener

_BLOCKS_A_SECOND = 32
_REACH = 3.0
"""Seconds by which a passage may reach into each spell."""
_STAGES = 25
"""Spectra, evenly spaced in their logarithm, that are tried for each block."""
_MOST_A_BLOCK = 4.5
"""In log likelihood. One block says no more against a spectrum, so that a chirp or a glitch cannot move a step."""
_LEFT_TO_CHIRPS = 0.3
"""The lowest frequencies, with this part of the information on a change, are not used. Chirps linger there."""
_BURST_BLOCKS = (1, 4, 16)
"""Over which power is summed, to find what is too loud for either spectrum."""
_BURST_SIGMAS = 4.0
_CHIRP_BLOCKS = 16
"""Before such a burst, so many blocks hold the rest of the chirp."""
_NARROW_HZ = 150.0
"""That outweighs the noise if the change lies in a narrower band than this, and is then left out too."""
_SHORTEST_RAMP = 0.25
"""Seconds."""
_RAMPS_TRIED = 20
_RAMP_PENALTY = 4.0
"""In log likelihood, for a passage that is no step."""
_RAMP_KNOTS = 9
_GUARD = 0.125
"""Seconds that a step takes on its quiet side, so that no loud sample gets the quiet side's gain."""
_SMOOTH_JOIN = 0.08
"""Spells that meet within this, in the logarithm of the gain, are parts of one drift."""


def _in_bursts(energy: Real, values_a_block: float) -> Array:
    """Which blocks hold a chirp or a glitch, from their energy in noise of so many unit values a block, or quieter."""
    loud = np.zeros(len(energy), bool)
    for width in _BURST_BLOCKS:
        rest = np.where(loud, 1.0, energy / values_a_block)  # or a wide sum would spread a short burst
        means = scipy.ndimage.uniform_filter1d(rest, width, mode="constant")
        variance = 2 / (9 * width * values_a_block)  # of the cube root of a mean square, which is close to Gaussian
        loud |= np.cbrt(means) > 1 - variance + _BURST_SIGMAS * np.sqrt(variance)
    return loud


def _block_costs(samples: Real, whitener: Whitener, frequencies: Real, log_gains: Real) -> Real:
    """Minus the log likelihood of each block of samples if each row of ``log_gains`` whitens it; (gains, blocks).

    A burst would pass for the louder spectrum, and so costs nothing under any.
    """
    rate = whitener.sample_rate
    size = fft.next_fast_len(len(samples) + rate, real=True)
    f = fft.rfftfreq(size, 1 / rate)
    responses = np.array([np.interp(f, frequencies, row) for row in log_gains])
    in_band = whitener.weight(f) > 0
    information = np.cumsum(in_band * (responses[-1] - responses[0]) ** 2)
    in_band &= information >= _LEFT_TO_CHIRPS * information[-1]
    spectrum = fft.rfft(samples, size)
    filtered = fft.irfft(spectrum * np.exp(responses) * in_band, size)[:, : len(samples)]
    costs = filtered**2 / 2 - np.mean(responses * in_band, axis=1, keepdims=True)
    block = rate // _BLOCKS_A_SECOND
    by_block = costs.reshape(len(log_gains), -1, block).sum(axis=2)
    change = np.abs(responses[-1] - responses[0]) * in_band
    changing = in_band & (change >= change.max() / 2)
    disturbed = np.zeros(by_block.shape[1], bool)
    for band in (in_band, changing):
        at_loudest = fft.irfft(spectrum * np.exp(responses.min(axis=0)) * band, size)[: len(samples)]
        disturbed |= _in_bursts(np.sum(at_loudest.reshape(-1, block) ** 2, axis=1), block * band.mean())
    if changing.mean() * rate / 2 < _NARROW_HZ:
        disturbed = np.convolve(disturbed, np.ones(_CHIRP_BLOCKS + 1))[_CHIRP_BLOCKS:] > 0
    by_block[:, disturbed] = 0
    return np.minimum(by_block - by_block.min(axis=0), _MOST_A_BLOCK)


def _ramp_shapes(log_rise: float) -> list[Real]:
    """How far the logarithm of the ASD has come at each knot of a ramp: evenly, or as a line or an S in the ASD."""
    even = np.linspace(0, 1, _RAMP_KNOTS)
    return [even, *(np.log1p(np.expm1(log_rise) * part) / log_rise for part in (even, np.sin(np.pi / 2 * even) ** 2))]


def _best_ramp(costs: Real, log_rise: float) -> tuple[float, Real, Real]:
    """Its cost, and the blocks and the progress of its knots."""
    blocks = costs.shape[1]
    before = np.append(0, np.cumsum(costs[0]))
    after = np.append(np.cumsum(costs[-1, ::-1])[::-1], 0)
    trials = []
    for length in np.unique(np.geomspace(_SHORTEST_RAMP * _BLOCKS_A_SECOND, blocks, _RAMPS_TRIED).astype(int)):
        knots = np.linspace(0, length, _RAMP_KNOTS)
        starts = np.arange(blocks - length + 1)
        for shape in _ramp_shapes(log_rise):
            stages = np.rint(np.interp(np.arange(length) + 0.5, knots, shape) * (_STAGES - 1)).astype(int)
            within = costs[stages, starts[:, None] + np.arange(length)].sum(axis=1)
            totals = before[starts] + within + after[starts + length]
            trials.append((float(totals.min()), np.argmin(totals) + knots, shape))
    return min(trials, key=lambda trial: trial[0])


def time_passage(
    whitened: Real, sensitivity: Sensitivity, frequencies: Real, before: Spell, after: Spell
) -> tuple[Real, Real]:
    """Some times, and how far the logarithm of the spectrum has come at each, from 0 to 1."""
    cut = (before.end + after.start) / 2
    early, late = before.log_gain(before.end), after.log_gain(after.start)
    change = early - late
    # Each spell keeps its middle, so that passages never overlap.
    start = max(before.end - _REACH, (before.start + before.end) / 2 + 2 * _GUARD)
    end = min(after.start + _REACH, (after.start + after.end) / 2 - 2 * _GUARD)
    gaps = [(stop, resume) for stop, resume in sensitivity.deaf if start < stop and resume < end]
    if long_gaps := [gap for gap in gaps if gap[1] - gap[0] > _REACH]:
        return np.array(long_gaps[0]), np.array([0.0, 1.0])
    if np.abs(change).max() < _SMOOTH_JOIN:
        return np.array([cut - _GUARD, cut + _GUARD]), np.array([0.0, 1.0])

    first, stop = ceil(start * _BLOCKS_A_SECOND), int(end * _BLOCKS_A_SECOND)
    block = sensitivity.whitener.sample_rate // _BLOCKS_A_SECOND
    samples = whitened[first * block : stop * block]
    costs = _block_costs(samples, sensitivity.whitener, frequencies, np.linspace(early, late, _STAGES))
    costs *= np.searchsorted(np.ravel(sensitivity.live), (np.arange(first, stop) + 0.5) / _BLOCKS_A_SECOND) % 2
    log_rise = float(change[np.argmax(np.abs(change))])
    ramp_cost, knots, progress = _best_ramp(costs, log_rise)
    step_costs = np.append(0, np.cumsum(costs[0] - costs[-1])) + costs[-1].sum()
    if ramp_cost + _RAMP_PENALTY < step_costs.min():
        return (first + knots) / _BLOCKS_A_SECOND, progress
    # Where a burst hides the step, the noise is taken to be loud.
    tied = np.flatnonzero(step_costs == step_costs.min())
    step = (first + tied[0 if log_rise > 0 else -1]) / _BLOCKS_A_SECOND
    into_the_quiet = -np.sign(log_rise) * (1 / _BLOCKS_A_SECOND + np.array([0, _GUARD]))
    return np.sort(step + into_the_quiet), np.array([0.0, 1.0])
