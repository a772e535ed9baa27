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
from explorer.search.kernels.pruning import (
    CHUNK,
    EXAMINED_TEMPLATES,
    FILTERED,
    FINE,
    Scratch,
    SkyTree,
    Triggers,
    examine,
)

BOUND_BIN = CHUNK
"""Samples in each entry of the record of the bound against time."""
GAIN_CELL = 64
"""Samples that share one gain."""
COHERENT = 1
"""The mark of a block in which a template is to look for triggers."""
_SEED_REACH = 3
"""A seed is the loudest of its template and detector within this many chunks."""
_SPARSE_SEED = 0.6
"""A block is filtered at every sample if an even one reaches this part of a seed's level."""
_CREDIT = 16
"""A block that the sparse bound clears earns one, up to this many, and a block that it does not clear costs two."""


class Filters(NamedTuple):
    """The short filters of some templates of one group, and where in a segment they are to search."""

    spectra: Array  # (templates, block size)
    members: Array  # the index of each in the group
    shifts: Array  # output m of a block that starts at sample b is the correlation at b + m + shift
    sigma: Array  # (templates, M): what normalises each output
    margins: Array  # (2, templates, M): how far |C|² between two samples may exceed both, and between two even ones
    seed_levels: Array  # the |C|² at which one detector alone gives a seed
    wanted: Array  # (blocks, templates of the group): COHERENT, and the seed_bit of each detector
    needed: Array  # (blocks,): any template wants it
    gains: Array  # (M, cells): factors on |C|² where a template reaches outside the data
    partial: bool  # any of them is above 1
    level: float  # the least Λ of a trigger
    start: int  # of the first block
    first: int  # the samples to search
    last: int
    hop: int
    guard: int  # outputs at each end of a block that only serve delays and interpolation
    offset: int  # index in the bank of the group's first template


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
def seed_bit(detector: int) -> int:
    """The mark of a block in which a template is to look for seeds in one detector."""
    return 2 << detector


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
def _is_peak(values: Array, at: int) -> bool:
    return not _count_above(values, max(0, at - _SEED_REACH), min(len(values), at + _SEED_REACH + 1), values[at])


@kernel
def copy_wrapped(series: Array, start: int, out: Array) -> None:
    """Fill ``out`` with the samples from ``start`` of a series that wraps around."""
    source, target = series.view(np.int64), out.view(np.int64)
    done = 0
    while done < len(out):
        at = (start + done) % len(series)
        count = min(len(out) - done, len(series) - at)
        for n in range(count):
            target[np.uint64(done + n)] = source[np.uint64(at + n)]
        done += count


@kernel
def scan_blocks(
    coarse: Array, filters: Filters, buffers: Buffers, fft: Transforms, sky: SkyTree, scratch: Scratch,
    stride: int, cell: int, floor: Array, triggers: Triggers, bounds: Bounds, stop: Array,
) -> list[tuple[int, int, int, float]]:  # fmt: skip
    """Run templates over the wanted blocks of a segment's dechirped data, ``coarse``, by overlap-save.

    A block is first bounded from every other sample, for as long as that mostly clears it. Returns the seeds: for each,
    its detector, its template in the bank, its sample and |C|².
    """
    detectors, size = buffers.spectra.shape
    outputs, maxima, hop, guard, gains = buffers.outputs, buffers.maxima, filters.hop, filters.guard, filters.gains
    chunks, lead, row = hop // CHUNK, guard // CHUNK, 8 * size
    window, plain, generous = np.empty(chunks, np.float32), np.empty(chunks, np.float32), np.empty(chunks, np.float32)
    sigma, seeds = np.empty(detectors), [(0, 0, 0, 0.0)]
    spectra, responses = int(np.int64(buffers.spectra.ctypes.data)), int(np.int64(filters.spectra.ctypes.data))
    examined = np.zeros(len(filters.shifts), np.int64)
    results, credit = int(np.int64(outputs.ctypes.data)), _CREDIT
    for block in range(len(filters.wanted)):
        start = filters.start + block * hop
        if stop[0] or not filters.needed[block]:
            continue
        for i in range(detectors):
            copy_wrapped(coarse[i], start, buffers.product)
            call(fft.execute, fft.forward, fft.work, spectra + i * row)
        # One loud event must not end the attempts. Bounds that are wanted for their own sake use every sample.
        credit = max(credit, 1) if filters.level < np.inf else 0
        for j in range(len(filters.shifts)):
            member, shift = filters.members[j], start + filters.shifts[j]
            marks, first, last = (
                filters.wanted[block, member],
                max(guard, filters.first - shift),
                min(guard + hop, filters.last - shift),
            )
            if first >= last or not marks:
                continue
            low, high = (first - guard) // CHUNK, (last - guard + CHUNK - 1) // CHUNK
            scratch.counts[FILTERED] += last - first
            for sparse in range(1 if credit > 0 else 0, -1, -1):
                for n in range(chunks):
                    plain[n] = generous[n] = 0
                seeded = False
                for i in range(detectors):
                    _filter_block(spectra + i * row, responses + j * row, results + i * row, size, sparse, fft)
                    for n in range(low, high + 2 * lead if filters.partial else low):
                        maxima[n] *= gains[i, np.uint64((shift + n * CHUNK) // GAIN_CELL)]
                    before = lead + sky.earliest[0, i] // (FINE * CHUNK)
                    after = lead - (-(sky.latest[0, i] + (1 + sparse) * FINE) // (FINE * CHUNK))
                    scale = 1 / filters.sigma[j, i] ** 2 if filters.sigma[j, i] > 0 else 0.0
                    _add_window(maxima, before, after, scale, filters.margins[sparse, j, i], plain, generous, window)
                    level = filters.seed_levels[j] * filters.sigma[j, i] ** 2 * (_SPARSE_SEED if sparse else 1.0)
                    if marks & seed_bit(i) and scale and _count_above(maxima, lead + low, lead + high, level):
                        seeded = True
                        for n in range(lead + low, lead + (low if sparse else high)):
                            if maxima[n] > level and _is_peak(maxima, n):
                                seeds.append(
                                    (i, filters.offset + member, shift + n * CHUNK + CHUNK // 2, maxima[n] * scale)
                                )
                if sparse and not seeded and not _count_above(generous, low, high, filters.level * (1 - 1e-6)):
                    credit = min(_CREDIT, credit + 1)
                    break
                credit -= 2 * sparse
            lowest = floor[(first + shift) // cell : (last - 1 + shift) // cell + 1].min()
            at = (first + shift) // BOUND_BIN
            louder, passing = _record(
                plain, generous, low, high, bounds.by_time, at, bounds.by_template[member], lowest
            )
            for chunk in range(low, high if louder or passing else low):
                begin, end = max(first, guard + chunk * CHUNK), min(last, guard + (chunk + 1) * CHUNK)
                if plain[chunk] > bounds.by_template[member]:
                    bounds.by_template[member], bounds.sample[member] = plain[chunk], begin + shift + CHUNK // 2
                if generous[chunk] > max(lowest, min(floor[(begin + shift) // cell], floor[(end - 1 + shift) // cell])):
                    for i in range(detectors):
                        sigma[i] = filters.sigma[j, i] / np.sqrt(gains[i, (begin + shift) // GAIN_CELL])
                    scratch.counts[EXAMINED_TEMPLATES] += 1 - examined[j]
                    examined[j] = 1
                    examine(
                        outputs, begin, end, shift, filters.offset + member, sigma, filters.margins[0, j],
                        sky, scratch, stride, cell, floor, triggers,
                    )  # fmt: skip
    return seeds[1:]  # the first only told numba their type


@kernel
def filter_blocks(
    spectra: Array, response: Array, scale: float, buffers: Buffers, fft: Transforms, hop: int, out: Array
) -> None:
    """One filter over the block ``spectra`` of one detector. ``out`` gets ``hop`` of each, times ``scale``."""
    size, filter_at, output = len(response), np.int64(response.ctypes.data), buffers.outputs[0].view(np.float32)
    for block in range(len(spectra)):
        data = np.int64(spectra.ctypes.data) + 8 * size * block
        for at in range(0, 8 * size, 8 * LANES):
            multiply_lanes(data + at, filter_at + at, fft.work + at)
        call(fft.execute, fft.backward, fft.work, np.int64(output.ctypes.data))
        target = out[block * hop : (block + 1) * hop].view(np.float32)
        for n in range(len(target)):
            target[n] = output[n] * np.float32(scale)
