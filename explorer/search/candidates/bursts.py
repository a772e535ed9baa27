"""Finding short bursts of excess power in whitened data."""

from dataclasses import dataclass

import numpy as np

from explorer.search.filtering.residual import Residual

_STEP = 1 / 64
_WIDTHS = (1, 4, 16)
"""Steps over which the excess is summed."""
_LONGEST = 4.0


@dataclass(frozen=True)
class Burst:
    """A span of one detector's data, in seconds after the epoch, and the root of its excess energy."""

    row: int
    start: float
    end: float
    peak: float
    snr: float


def loudest_burst(
    residual: Residual, row: int, start: float, end: float, skip: list[tuple[float, float]] | None = None
) -> Burst:
    """The loudest quarter second or less between two times, extended to where the power is back to the noise's."""
    data = residual.data
    detector, size = data.network.detectors[row], round(_STEP * data.sample_rate)
    first, count = int(np.floor(start / _STEP)), max(_WIDTHS[-1], int(np.ceil((end - start) / _STEP)))
    samples = residual.samples(row, first * size, count * size).reshape(count, size)
    noise = 2 * (detector.f_high - detector.f_low) * _STEP
    excess = np.einsum("ns,ns->n", samples, samples).astype(float) - noise
    for begin, finish in skip or ():
        excess[max(0, int(begin / _STEP) - first) : max(0, int(finish / _STEP) + 1 - first)] = 0
    # Four standard deviations of the noise's own energy are discounted, so that noise alone gives about zero.
    sums = [np.convolve(excess, np.ones(width), "same") - 4 * np.sqrt(2 * noise * width) for width in _WIDTHS]
    width, centre = divmod(int(np.argmax(sums)), count)
    half = _WIDTHS[width] // 2
    nearby = slice(max(0, centre - half), centre + half + 1)
    peak = nearby.start + int(np.argmax(excess[nearby]))
    quiet = np.flatnonzero(np.convolve(excess, np.ones(3), "same") < 3 * np.sqrt(6 * noise))
    before = max(quiet[quiet < peak].max(initial=0), peak - _LONGEST / _STEP)
    after = min(quiet[quiet > peak].min(initial=count), peak + _LONGEST / _STEP)
    began, ended, loudest = ((first + np.array([before, after + 1, peak + 0.5])) * _STEP).tolist()
    return Burst(row, began, ended, loudest, snr=float(np.sqrt(max(0.0, sums[width][centre]))))
