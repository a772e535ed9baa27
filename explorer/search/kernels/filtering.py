"""The hot loop: short filters applied to cache-sized blocks, and the first bound on Λ."""

from typing import NamedTuple

import numpy as np

from explorer.arrays import Array
from explorer.search.kernels.intrinsics import (
    LANES,
    RUNS,
    call,
    fold_lanes,
    largest_powers,
    largest_powers_of_halves,
    multiply_lanes,
)
from explorer.search.kernels.jit import kernel
from explorer.search.kernels.pruning import CHUNK, FINE, Scratch, SkyTree, Triggers, examine

BOUND_BIN = CHUNK
"""Samples in each entry of the record of the bound against time."""
_CREDIT = 16
"""A block that the sparse bound clears earns one, up to this many, and a block that it does not clear costs two."""


class Filters(NamedTuple):
    """The short filters of one group of templates, and where in a segment each is to search."""

    spectra: Array  # (templates, block size)
    shifts: Array  # output m of a block that starts at sample b is the correlation at b + m + shift
    sigma: Array  # (templates, M): what normalises each output
    margins: Array  # (2, templates, M): how far |C|² between two samples may exceed both, and between two even ones
    level: float  # the least Λ of a trigger
    first: Array  # each template's first sample
    last: int
    hop: int
    guard: int  # outputs at each end of a block that only serve delays and interpolation
    offset: int  # index in the bank of the first template


class Buffers(NamedTuple):
    """One thread's aligned arrays."""

    spectra: Array  # (M, block size)
    product: Array
    outputs: Array  # (M, block size)
    maxima: Array  # of the power in each chunk of a block


class Transforms(NamedTuple):
    """Addresses: of FFTW's function, of its plans for a block and for half of one, and of two of the buffers."""

    execute: int
    forward: int
    backward: int
    halved: int
    work: int
    maxima: int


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
def _filter_block(spectrum: int, response: int, output: int, size: int, sparse: int, fft: Transforms) -> None:
    """Apply one filter to one block, all given by address, and find the largest power in each chunk of the output.

    With ``sparse``, the halves of the spectrum are added first, which gives exactly the even outputs at half the cost.
    """
    if sparse:
        for at in range(0, 4 * size, 8 * LANES):
            fold_lanes(spectrum + at, response + at, fft.work + at, 4 * size)
        call(fft.execute, fft.halved, fft.work, output)
        for n in range(0, size // CHUNK, RUNS):
            largest_powers_of_halves(output + 4 * CHUNK * n, fft.maxima + 4 * n)
    else:
        for at in range(0, 8 * size, 8 * LANES):
            multiply_lanes(spectrum + at, response + at, fft.work + at)
        call(fft.execute, fft.backward, fft.work, output)
        for n in range(0, size // CHUNK, RUNS):
            largest_powers(output + 8 * CHUNK * n, fft.maxima + 4 * n)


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
def _count_above(values: Array, first: int, last: int, level: float) -> int:
    count, lowest = np.int32(0), np.float32(level)
    for n in range(last - first):
        count += np.int32(values[np.uint64(first + n)] > lowest)
    return int(count)


@kernel
def scan_blocks(
    coarse: Array, filters: Filters, buffers: Buffers, fft: Transforms, sky: SkyTree, scratch: Scratch,
    stride: int, cell: int, floor: Array, triggers: Triggers, bounds: Bounds, stop: Array,
) -> None:  # fmt: skip
    """Run a group's templates over the dechirped data of a segment, ``coarse``, by overlap-save.

    A block is first bounded from every other sample, for as long as that mostly clears it.
    """
    detectors, size = buffers.spectra.shape
    product, outputs, maxima, hop, guard = buffers.product, buffers.outputs, buffers.maxima, filters.hop, filters.guard
    chunks, lead = hop // CHUNK, guard // CHUNK
    window, plain, generous = np.empty(chunks, np.float32), np.empty(chunks, np.float32), np.empty(chunks, np.float32)
    by_time, row = bounds.by_time, 8 * size
    credit = _CREDIT if filters.level < np.inf else 0  # bounds that are wanted for their own sake use every sample
    spectra, responses = int(np.int64(buffers.spectra.ctypes.data)), int(np.int64(filters.spectra.ctypes.data))
    results = int(np.int64(outputs.ctypes.data))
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
            call(fft.execute, fft.forward, fft.work, spectra + i * row)
        if filters.level < np.inf:
            credit = max(credit, 1)  # so that one loud event does not end the attempts
        for j in range(len(filters.shifts)):
            shift = start + filters.shifts[j]
            first, last = max(guard, filters.first[j] - shift), min(guard + hop, filters.last - shift)
            if first >= last:
                continue
            low, high = (first - guard) // CHUNK, (last - guard + CHUNK - 1) // CHUNK
            for sparse in range(1 if credit > 0 else 0, -1, -1):
                for n in range(chunks):
                    plain[n] = generous[n] = 0
                for i in range(detectors):
                    _filter_block(spectra + i * row, responses + j * row, results + i * row, size, sparse, fft)
                    before = lead + sky.earliest[0, i] // (FINE * CHUNK)
                    after = lead - (-(sky.latest[0, i] + (1 + sparse) * FINE) // (FINE * CHUNK))
                    scale = 1 / filters.sigma[j, i] ** 2 if filters.sigma[j, i] > 0 else 0.0
                    _add_window(maxima, before, after, scale, filters.margins[sparse, j, i], plain, generous, window)
                if sparse and not _count_above(generous, low, high, filters.level * (1 - 1e-6)):
                    credit = min(_CREDIT, credit + 1)
                    break
                credit -= 2 * sparse
            lowest = floor[(first + shift) // cell : (last - 1 + shift) // cell + 1].min()
            at = (first + shift) // BOUND_BIN
            louder, passing = _record(plain, generous, low, high, by_time, at, bounds.by_template[j], lowest)
            for chunk in range(low, high if louder or passing else low):
                begin = max(first, guard + chunk * CHUNK)
                if plain[chunk] > bounds.by_template[j]:
                    bounds.by_template[j], bounds.sample[j] = plain[chunk], begin + shift + CHUNK // 2
                if generous[chunk] > lowest:
                    end = min(last, guard + (chunk + 1) * CHUNK)
                    if generous[chunk] > min(floor[(begin + shift) // cell], floor[(end - 1 + shift) // cell]):
                        examine(
                            outputs, begin, end, shift, filters.offset + j, filters.sigma[j], filters.margins[0, j],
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
