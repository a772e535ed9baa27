"""The likelihood of a direction, summed over arrival time and orientation. Phase and distance come from a table."""

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.polishing import Series, fill_geometry, value_at
from explorer.search.kernels.pruning import projected_power

TABLE_STEP = 1 / 16
_NEGLIGIBLE = 24.0
"""A term whose Λ is this far below the largest adds less than 1e-5 of it."""


@kernel
def _decay(x: float) -> float:
    """exp(−x) within 1e-5 up to x = 30, and falling on to x = 600, in arithmetic that the compiler can vectorise."""
    x = (x if x < 600 else 600.0) / 256
    value = 1 / (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x / 120)))))
    for _ in range(8):
        value *= value
    return value


@kernel
def marginalise(
    series: Series, places: Array, times: Array, fine: Array, coarse: Array, radial: Array, peak: float, reach: int
) -> Array:
    """For each longitude and latitude: the log posterior density, up to a constant, and the mean of r and of r².

    Each column of ``fine`` and ``coarse`` is an orientation: its weight, and the four numbers that turn the Gram matrix
    and the projections of C into its squared SNR. The coarse rule serves where Λ is far below the ``peak``.
    ``radial[k]`` holds the three integrals over distance at a matched SNR of k × TABLE_STEP, without exp(SNR²/2).
    The prior favours each orientation by its SNR at a fixed distance to the power ``reach``, from 0 to 3.
    """
    detectors = len(series.sigma)
    result, geometry, terms = np.empty((len(places), 3)), np.empty((3, detectors)), np.empty((len(times), 5))
    most = fine.shape[1]
    inverse, size, prior, positions, weights = (
        np.empty(most),
        np.empty(most),
        np.empty(most),
        np.empty(most),
        np.empty(most),
    )
    for point in range(len(places)):
        fill_geometry(series, places[point, 0], places[point, 1], geometry)
        aa = bb = ab = best = 0.0
        for i in range(detectors):
            aa, bb, ab = aa + geometry[0, i] ** 2, bb + geometry[1, i] ** 2, ab + geometry[0, i] * geometry[1, i]
        for n in range(len(times)):
            x = y = 0j
            for i in range(detectors):
                c = value_at(series.values[i], times[n] + geometry[2, i])
                x, y = x + geometry[0, i] * c, y + geometry[1, i] * c
            cross = x * np.conj(y)
            terms[n, 0], terms[n, 1] = x.real**2 + x.imag**2, y.real**2 + y.imag**2
            terms[n, 2], terms[n, 3], terms[n, 4] = cross.real, cross.imag, projected_power(aa, bb, ab, x, y)
            best = max(best, terms[n, 4])
        near = best > peak - _NEGLIGIBLE - 10
        rule = fine if near else coarse
        count = rule.shape[1]
        for k in range(count):
            power = rule[1, k] * aa + rule[2, k] * bb + rule[3, k] * ab + 1e-300
            inverse[k], size[k] = 1 / power, np.sqrt(power)
            prior[k] = rule[0, k] * (size[k] if reach & 1 else 1.0) * (power if reach & 2 else 1.0)
        total = first = second = 0.0
        for n in range(len(times)):
            if terms[n, 4] < best - (_NEGLIGIBLE if near else 6.0):
                continue
            xx, yy, real, imag = terms[n, 0], terms[n, 1], terms[n, 2], terms[n, 3]
            for k in range(count):  # apart from the look-ups below, so that it is vectorised
                square = (rule[1, k] * xx + rule[2, k] * yy + rule[3, k] * real + rule[4, k] * imag) * inverse[k]
                square = square if square > 0 else 0.0
                square = square if square < best else best
                positions[k], weights[k] = np.sqrt(square) / TABLE_STEP, prior[k] * _decay((best - square) / 2)
            for k in range(count):
                if weights[k] > 1e-8 * total:
                    row = min(int(positions[k]), len(radial) - 2)
                    part = positions[k] - row
                    total += weights[k] * (radial[row, 0] + part * (radial[row + 1, 0] - radial[row, 0]))
                    first += weights[k] * size[k] * radial[row + (part > 0.5), 1]
                    second += weights[k] * size[k] ** 2 * radial[row + (part > 0.5), 2]
        total += 1e-305
        result[point, 0], result[point, 1], result[point, 2] = np.log(total) + best / 2, first / total, second / total
    return result
