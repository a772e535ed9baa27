"""Each detector's correlation against time: lining it up, its peak, and drawing times from it."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import value_at

TIME_CELLS = 64
_TIME_PASSES = 4
"""Each closes in on the peak, however loud and narrow it is."""
_TIME_DEPTH = 14.0
"""Times are drawn where the anchor's |C|²/2 is within this of its peak: over five standard deviations."""
TEMPERING = 0.7
"""Times and orientations are drawn from the likelihood to this power, so that no weight in its tails is large."""


class Peaks(NamedTuple):
    """Of each detector's correlation, shape (n, M)."""

    times: Array
    powers: Array  # SNR²


class TimeLaw(NamedTuple):
    """Equal cells of time, and the chance of drawing each."""

    cumulative: Array  # at their edges, from 0 to 1
    start: float
    width: float


@kernel
def align(ratios: Array, nodes: Array, weights: Array, pivot: int, slopes: Array) -> tuple[Array, Array]:
    """Take the best straight line out of the phases of ``ratios`` (n, nodes).

    ``slopes`` are radians a hertz at the ``pivot``. Returns the conjugates, and the seconds that each was advanced.
    """
    aligned = np.empty(ratios.shape, np.complex64)
    advance = np.zeros(len(ratios))
    phase = np.zeros(len(nodes))
    for row in range(len(ratios)):
        phase[pivot] = 0.0
        for step in (1, -1):
            slope = slopes[row]
            for node in range(pivot + step, len(nodes) if step > 0 else -1, step):
                width = nodes[node] - nodes[node - step]
                turn = np.angle(ratios[row, node] * np.conj(ratios[row, node - step]))
                turn += 2 * np.pi * np.rint((slope * width - turn) / (2 * np.pi))
                phase[node] = phase[node - step] + turn
                slope = turn / width
        centre = np.sum(weights[row] * nodes) / (np.sum(weights[row]) + 1e-300)
        levers = weights[row] * (nodes - centre)
        slope = np.sum(levers * phase) / (np.sum(levers * (nodes - centre)) + 1e-300)
        advance[row] = -slope / (2 * np.pi)
        for node in range(len(nodes)):
            angle = slope * nodes[node]
            aligned[row, node] = np.conj(ratios[row, node]) * complex(np.cos(angle), np.sin(angle))
    return aligned, advance


@kernel
def square(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def peak_between(values: Array, low: float, high: float) -> tuple[float, float]:
    """The place and the height of the largest |value|² between two times."""
    first, last = max(int(low), 3), min(int(high) + 1, len(values) - 5)
    best = first
    height = -1.0
    for index in range(first, last + 1):
        if square(values[index]) > height:
            best = index
            height = square(values[index])
    before, after = square(values[best - 1]), square(values[best + 1])
    place = best + min(max((after - before) / max(4 * height - 2 * before - 2 * after, 1e-300), -0.5), 0.5)
    return place, square(value_at(values, place))


@kernel
def peaks(values: Array, sigma: Array, anchor: int, reach: float, light_travel: Array) -> Peaks:
    """Each detector's peak within ``light_travel`` of the anchor's."""
    times = np.empty(sigma.shape)
    powers = np.empty(sigma.shape)
    middle = values.shape[2] // 2
    for row in range(len(values)):
        time, _ = peak_between(values[row, anchor], middle - reach, middle + reach)
        for i in range(sigma.shape[1]):
            times[row, i], height = peak_between(values[row, i], time - light_travel[i] - 1, time + light_travel[i] + 1)
            powers[row, i] = height / (sigma[row, i] ** 2 + 1e-300)
    return Peaks(times, powers)


@kernel
def time_law(values: Array, sigma: float, reach: float, cumulative: Array) -> TimeLaw:
    """From one detector's correlation. The law takes over the array ``cumulative``."""
    middle = len(values) // 2
    scale = 0.5 / (sigma * sigma + 1e-300)
    place, height = peak_between(values, middle - reach, middle + reach)
    low, high = middle - reach, middle + reach
    for _ in range(_TIME_PASSES):
        start = low
        width = (high - low) / TIME_CELLS
        low, high = place - width, place + width
        for cell in range(TIME_CELLS):
            time = start + (cell + 0.5) * width
            cumulative[cell + 1] = scale * (square(value_at(values, time)) - height)
            if cumulative[cell + 1] > -_TIME_DEPTH:
                low, high = min(low, time - width), max(high, time + width)
        low, high = max(low, middle - reach), min(high, middle + reach)
        if high - low > 0.5 * width * TIME_CELLS:
            break
    cumulative[0] = 0.0
    for cell in range(TIME_CELLS):
        cumulative[cell + 1] = cumulative[cell] + np.exp(TEMPERING * min(cumulative[cell + 1], 5.0)) + 1e-3
    cumulative /= cumulative[-1]
    return TimeLaw(cumulative, start, width)


@kernel
def draw_time(law: TimeLaw, uniform: float) -> tuple[float, float]:
    """A time, and the chance of its cell."""
    cell = min(int(np.searchsorted(law.cumulative, uniform, "right")) - 1, TIME_CELLS - 1)
    chance = law.cumulative[cell + 1] - law.cumulative[cell]
    return law.start + law.width * (cell + (uniform - law.cumulative[cell]) / chance), chance
