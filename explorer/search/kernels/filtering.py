"""The hot loop: short filters applied to cache-sized blocks, and the first bound on Λ."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.intrinsics import LANES, call, largest_power, multiply_lanes
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.pruning import CHUNK, FINE, Scratch, SkyTree, Triggers, examine

BOUND_BIN = CHUNK
"""Samples in each entry of the record of the bound against time."""


class Filters(NamedTuple):
    """The short filters of one group of templates, and where in a segment each is to search."""

    spectra: Array  # (templates, block size)
    shifts: Array  # output m of a block that starts at sample b is the correlation at b + m + shift
    sigma: Array  # (templates, M): what normalises each output
    margins: Array  # (templates, M): how far |C|² between two samples may exceed both
    first: Array  # each template's first sample
    last: int
    hop: int
    guard: int  # outputs at each end of a block that only serve delays and interpolation
    offset: int  # index in the bank of the first template


class Buffers(NamedTuple):
    """One thread's aligned arrays, and the transforms of the block size."""

    spectra: Array  # (M, block size)
    product: Array
    outputs: Array  # (M, block size)
    execute: int
    forward: int
    backward: int


class Bounds(NamedTuple):
    """The largest Σ|C_I|² against time and for each template, with the sample at which the latter occurs."""

    by_time: Array
    by_template: Array
    sample: Array


@kernel
def multiply(a: Array, b: Array, out: Array) -> None:
    for n in range(len(out)):
        out[n] = a[n] * b[n]


@kernel
def _filter_block(
    spectrum: int, response: int, product: int, output: int, size: int, execute: int, plan: int, maxima: Array
) -> None:
    """Apply one filter to one block, all given by address, and find the largest power in each chunk of the output."""
    for at in range(0, 8 * size, 8 * LANES):
        multiply_lanes(spectrum + at, response + at, product + at)
    call(execute, plan, product, output)
    for n in range(len(maxima)):
        maxima[n] = largest_power(output + 8 * CHUNK * n)


@kernel
def _add_window(
    maxima: Array, low: int, high: int, scale: float, margin: float, plain: Array, generous: Array, window: Array
) -> None:
    """Add one detector's largest power over chunks ``low`` to ``high`` around each, plain and with its margin."""
    for n in range(len(window)):
        window[n] = maxima[np.uint64(n + low)]
    for offset in range(low + 1, high + 1):
        for n in range(len(window)):
            value = maxima[np.uint64(n + offset)]
            window[n] = value if value > window[n] else window[n]
    a, b = np.float32(scale), np.float32(scale * margin)
    for n in range(len(window)):
        plain[n] += a * window[n]
        generous[n] += b * window[n]


@kernel
def _record(
    plain: Array, generous: Array, first: int, last: int, by_time: Array, at: int, best: float, level: float
) -> tuple[int, int]:
    """Enter chunks in the record against time. Count those that beat ``best``, and those that may pass ``level``."""
    louder = passing = np.int32(0)
    loudest, lowest = np.float32(best), np.float32(level * (1 - 1e-6))
    for n in range(last - first):
        chunk, index = np.uint64(first + n), np.uint64(at + n)
        by_time[index] = plain[chunk] if plain[chunk] > by_time[index] else by_time[index]
        louder += np.int32(plain[chunk] > loudest)
        passing += np.int32(generous[chunk] > lowest)
    return int(louder), int(passing)


@kernel
def scan_blocks(
    coarse: Array, filters: Filters, buffers: Buffers, sky: SkyTree, scratch: Scratch,
    stride: int, cell: int, floor: Array, triggers: Triggers, bounds: Bounds, stop: Array,
) -> None:  # fmt: skip
    """Run a group's templates over the dechirped data of a segment, ``coarse``, by overlap-save."""
    detectors, size = buffers.spectra.shape
    product, outputs, hop, guard = buffers.product, buffers.outputs, filters.hop, filters.guard
    chunks, lead = hop // CHUNK, guard // CHUNK
    maxima, window = np.empty(chunks + 2 * lead, np.float32), np.empty(chunks, np.float32)
    plain, generous = np.empty(chunks, np.float32), np.empty(chunks, np.float32)
    by_time, row = bounds.by_time, 8 * size
    spectra, responses = int(np.int64(buffers.spectra.ctypes.data)), int(np.int64(filters.spectra.ctypes.data))
    work, results = int(np.int64(product.ctypes.data)), int(np.int64(outputs.ctypes.data))
    for start in range(
        (filters.first - filters.shifts).min() - guard, filters.last - filters.shifts.min() - guard, hop
    ):
        if stop[0]:
            return
        for i in range(detectors):
            at = start % coarse.shape[1]
            for n in range(size):
                product[n] = coarse[i, at]
                at = at + 1 if at + 1 < coarse.shape[1] else 0
            call(buffers.execute, buffers.forward, work, spectra + i * row)
        for j in range(len(filters.shifts)):
            shift = start + filters.shifts[j]
            first, last = max(guard, filters.first[j] - shift), min(guard + hop, filters.last - shift)
            if first >= last:
                continue
            for n in range(chunks):
                plain[n] = generous[n] = 0
            for i in range(detectors):
                _filter_block(
                    spectra + i * row, responses + j * row, work, results + i * row, size,
                    buffers.execute, buffers.backward, maxima,
                )  # fmt: skip
                low = lead + sky.earliest[0, i] // (FINE * CHUNK)
                high = lead - (-(sky.latest[0, i] + FINE) // (FINE * CHUNK))
                sigma = filters.sigma[j, i]
                _add_window(
                    maxima,
                    low,
                    high,
                    1 / sigma**2 if sigma > 0 else 0.0,
                    filters.margins[j, i],
                    plain,
                    generous,
                    window,
                )
            lowest = floor[(first + shift) // cell : (last - 1 + shift) // cell + 1].min()
            low, high, at = (first - guard) // CHUNK, (last - guard + CHUNK - 1) // CHUNK, (first + shift) // BOUND_BIN
            louder, passing = _record(plain, generous, low, high, by_time, at, bounds.by_template[j], lowest)
            for chunk in range(low, high if louder or passing else low):
                begin = max(first, guard + chunk * CHUNK)
                if plain[chunk] > bounds.by_template[j]:
                    bounds.by_template[j], bounds.sample[j] = plain[chunk], begin + shift + CHUNK // 2
                if generous[chunk] > lowest:
                    end = min(last, guard + (chunk + 1) * CHUNK)
                    if generous[chunk] > min(floor[(begin + shift) // cell], floor[(end - 1 + shift) // cell]):
                        examine(
                            outputs, begin, end, shift, filters.offset + j, filters.sigma[j], filters.margins[j],
                            sky, scratch, stride, cell, floor, triggers,
                        )  # fmt: skip


@kernel
def finish_filters(ratios: Array, low: int, taper: Array, shifts: Array, turns: Array, out: Array) -> None:
    """Make short filters from templates divided by their reference chirp, given in the band from bin ``low``.

    Outside the band each goes on at a constant delay and fades out, which keeps it short. ``turns`` holds the roots
    of unity, with which each is advanced by its shift.
    """
    size, count = out.shape[1], ratios.shape[1]
    for j in range(len(out)):
        row = out[j]
        row[:] = 0
        for n in range(count):
            row[low + n] = np.conj(ratios[j, n]) * turns[((low + n) * shifts[j]) & (size - 1)]
        for edge, step in ((low, -1), (low + count - 1, 1)):
            value, turn = complex(row[edge]), complex(row[edge]) * np.conj(complex(row[edge - step]))
            if abs(turn) > 0:
                turn /= abs(turn)
                for n in range(len(taper)):
                    value *= turn
                    row[(edge + step * (n + 1)) & (size - 1)] = value * taper[n]
