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
def marginalise(
    series: Series, places: Array, times: Array, fine: Array, coarse: Array, radial: Array, peak: float, reach: int
) -> Array:
    """For each longitude and latitude: the log posterior density, up to a constant, and the mean of r and of r².

    Each row of ``fine`` and ``coarse`` is an orientation: its weight, and the four numbers that turn the Gram matrix
    and the projections of C into its squared SNR. The coarse rule serves where Λ is far below the ``peak``.
    ``radial[k]`` holds the three integrals over distance at a matched SNR of k × TABLE_STEP, without exp(SNR²/2).
    The prior favours each orientation by its SNR at a fixed distance to the power ``reach``.
    """
    detectors = len(series.sigma)
    result, geometry, terms = np.empty((len(places), 3)), np.empty((3, detectors)), np.empty((len(times), 5))
    inverse, size, prior = np.empty(len(fine)), np.empty(len(fine)), np.empty(len(fine))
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
        for k in range(len(rule)):
            power = rule[k, 1] * aa + rule[k, 2] * bb + rule[k, 3] * ab + 1e-300
            inverse[k], size[k] = 1 / power, np.sqrt(power)
            prior[k] = rule[k, 0] * size[k] ** reach
        total = first = second = 0.0
        for n in range(len(times)):
            if terms[n, 4] < best - (_NEGLIGIBLE if near else 6.0):
                continue
            for k in range(len(rule)):
                square = rule[k, 1] * terms[n, 0] + rule[k, 2] * terms[n, 1] + rule[k, 3] * terms[n, 2]
                square = min(max((square + rule[k, 4] * terms[n, 3]) * inverse[k], 0.0), best)
                position = np.sqrt(square) / TABLE_STEP
                row = min(int(position), len(radial) - 2)
                part = position - row
                weight = prior[k] * np.exp(max((square - best) / 2, -600.0))
                total += weight * (radial[row, 0] + part * (radial[row + 1, 0] - radial[row, 0]))
                first += weight * size[k] * radial[row + (part > 0.5), 1]
                second += weight * size[k] ** 2 * radial[row + (part > 0.5), 2]
        total += 1e-305
        result[point, 0], result[point, 1], result[point, 2] = np.log(total) + best / 2, first / total, second / total
    return result
